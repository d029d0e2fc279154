//! `unspool write`.

use std::io::Write;
use std::path::{Path, PathBuf};

use unspool::{
    Code, CodePage, Container, FileType, Recfm, Records, Severity, WriteFormat, WriteOptions,
    Written,
};

use unspool_core::invalid_argument;

use super::args::one_of;
use super::console::printable;
use super::{Context, Status};

/// Write the files in a folder to a new image
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  unspool write cards --format ibm-sl --records text --label CARD01 --to cards.aws"
)]
pub(super) struct Args {
    /// The folder
    #[arg(value_name = "DIR", required_unless_present = "close")]
    folder: Option<PathBuf>,
    /// The format to write
    #[arg(long, ignore_case = true, value_parser = one_of(WriteFormat::ALL, WriteFormat::as_str))]
    format: WriteFormat,
    /// The image. Its extension chooses the container: .tap, .aws, .het, .iso, .cue and so on
    #[arg(long, value_name = "IMAGE")]
    to: PathBuf,
    /// The container, whatever the extension says
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = one_of(Container::ALL, Container::as_str))]
    to_container: Option<Container>,
    /// The volume's name [default: made from the folder's]
    #[arg(long)]
    label: Option<String>,
    /// Add to a disc image, and keep all that is on it
    #[arg(long)]
    append: bool,
    /// Close an STScI disk, after any files have been written
    #[arg(long)]
    close: bool,
    /// The owner of the files on an STScI disk or a STAR-100 pack [default: UNSPOOL]
    #[arg(long, value_name = "NAME")]
    owner: Option<String>,
    /// The type of the files on a STAR-100 pack [default: undefined]
    #[arg(long, value_name = "TYPE", ignore_case = true, value_parser = one_of(FileType::ALL, FileType::as_str))]
    file_type: Option<FileType>,
    /// The size of a volume, such as 140M or 2.5TB; on tape, the rest goes onto further volumes
    #[arg(long, value_name = "SIZE", value_parser = size::<u64>)]
    capacity: Option<u64>,
    /// The length of a tape block
    #[arg(long, alias = "blksize", value_name = "SIZE", value_parser = size::<u32>, help_heading = "Blocks and records")]
    block_size: Option<u32>,
    /// The record format of a labelled tape or an STScI disk [default: FB, which keeps any file byte for byte]
    #[arg(long, alias = "recfm", value_name = "FORMAT", ignore_case = true, value_parser = one_of(Recfm::ALL, Recfm::as_str), help_heading = "Blocks and records")]
    record_format: Option<Recfm>,
    /// The length of a record, or of the longest, with its descriptor
    #[arg(long, alias = "lrecl", value_name = "SIZE", value_parser = size::<u32>, help_heading = "Blocks and records")]
    record_length: Option<u32>,
    /// What the files hold: data to cut evenly, records behind descriptors, or lines [default: data]
    #[arg(long, value_name = "SHAPE", ignore_case = true, value_parser = one_of(&[Records::Data, Records::Rdw, Records::Text], Records::as_str), help_heading = "Blocks and records")]
    records: Option<Records>,
    /// The code page to write text in [default: cp037 under IBM labels, else UTF-8]
    #[arg(long, value_name = "CODEPAGE", help_heading = "Blocks and records")]
    codepage: Option<CodePage>,
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    context.console.show_progress();
    context.console.work_on(&args.to);
    let mut options = WriteOptions::new(args.format);
    (options.container, options.label, options.capacity) =
        (args.to_container, args.label, args.capacity);
    (options.block_size, options.record_format, options.record_length) =
        (args.block_size, args.record_format, args.record_length);
    (options.records, options.text) = (args.records, args.codepage);
    (options.append, options.close, options.owner, options.file_type) =
        (args.append, args.close, args.owner, args.file_type);
    options.observer = context.console.observer();
    match &args.folder {
        Some(folder) => report(folder, &unspool::write(folder, &args.to, &options)?, context),
        None if args.format == WriteFormat::Stsci => {
            report(&args.to, &unspool::close(&args.to)?, context)
        }
        None => {
            Err(invalid_argument(format!("the {} format cannot be closed", args.format)).into())
        }
    }
}

/// Names the files that were made, and shows the findings.
pub(super) fn report(
    source: &Path,
    written: &Written,
    context: &mut Context,
) -> anyhow::Result<Status> {
    report_as(source, written, written, context)
}

/// The same, with `json` as what `--json` prints.
pub(super) fn report_as(
    source: &Path,
    written: &Written,
    json: &impl serde::Serialize,
    context: &mut Context,
) -> anyhow::Result<Status> {
    // The new image is the only other record of what a name became, so every one is shown.
    let (renamed, others): (Vec<_>, Vec<_>) =
        written.findings.iter().cloned().partition(|finding| finding.code == Code::Renamed);
    renamed
        .iter()
        .for_each(|finding| context.console.say(format_args!("{}: {finding}", source.display())));
    context.console.findings(source, &others, |finding| finding.code == Code::UnreferencedData);
    context.console.finish();
    if context.json {
        context.print_json(json)?;
    } else {
        written.images.iter().try_for_each(|image| {
            writeln!(context.out, "{}", printable(&image.to_string_lossy()))
        })?;
    }
    Ok(if others.iter().any(|finding| finding.severity == Severity::Error) {
        Status::Flawed
    } else {
        Status::Well
    })
}

/// A number of bytes that is not zero, and fits its option.
pub(super) fn size<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let bytes = unspool_core::units::parse_size(text).ok().filter(|&bytes| bytes > 0);
    bytes
        .and_then(|bytes| T::try_from(bytes).ok())
        .ok_or_else(|| "give a size such as 32760, 64K, 650MiB or 2.5TB".to_owned())
}

#[cfg(test)]
mod tests {
    use super::size;

    #[test]
    fn sizes_are_binary_unless_they_end_in_a_plain_b() {
        let sizes =
            ["800", "800B", "64k", "1 MiB", "1MB", "2.5TB"].map(|text| size::<u64>(text).unwrap());
        assert_eq!(sizes, [800, 800, 65_536, 1_048_576, 1_000_000, 2_500_000_000_000]);
        assert!(["", "0", "-1", "1,5G", "1X", "8G"].iter().all(|text| size::<u32>(text).is_err()));
    }
}

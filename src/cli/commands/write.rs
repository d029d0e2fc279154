//! `unspool write` makes a new image from the files in a folder.

use std::path::PathBuf;

use unspool::{CodePage, Container, FileType, Recfm, Records, WriteFormat, WriteOptions};

use crate::cli::context::Context;
use crate::cli::exit::{ExitStatus, UsageError};
use crate::cli::options::{one_of, positive_size};
use crate::cli::outcome::report_written;

/// The values of `--records` that can be written.
const RECORD_SHAPES: &[Records] = &[Records::Data, Records::Rdw, Records::Text];

/// Write the files in a folder to a new image
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  unspool write cards --format ibm-sl --records text --label CARD01 --to cards.aws")]
pub struct Args {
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
    #[arg(
        long,
        value_name = "NAME",
        ignore_case = true,
        value_parser = one_of(Container::ALL, Container::as_str)
    )]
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
    #[arg(
        long,
        value_name = "TYPE",
        ignore_case = true,
        value_parser = one_of(FileType::ALL, FileType::as_str)
    )]
    file_type: Option<FileType>,

    /// The size of a volume, such as 140M or 2.5TB; on tape, the rest goes onto further volumes
    #[arg(long, value_name = "SIZE", value_parser = positive_size::<u64>)]
    capacity: Option<u64>,

    /// The length of a tape block
    #[arg(
        long,
        alias = "blksize",
        value_name = "SIZE",
        value_parser = positive_size::<u32>,
        help_heading = "Blocks and records"
    )]
    block_size: Option<u32>,

    /// The record format of a labelled tape or an STScI disk
    /// [default: FB, which keeps any file byte for byte]
    #[arg(
        long,
        alias = "recfm",
        value_name = "FORMAT",
        ignore_case = true,
        value_parser = one_of(Recfm::ALL, Recfm::as_str),
        help_heading = "Blocks and records"
    )]
    record_format: Option<Recfm>,

    /// The length of a record, or of the longest, with its descriptor
    #[arg(
        long,
        alias = "lrecl",
        value_name = "SIZE",
        value_parser = positive_size::<u32>,
        help_heading = "Blocks and records"
    )]
    record_length: Option<u32>,

    /// What the files hold: data to cut evenly, records behind descriptors, or lines
    /// [default: data]
    #[arg(
        long,
        value_name = "SHAPE",
        ignore_case = true,
        value_parser = one_of(RECORD_SHAPES, Records::as_str),
        help_heading = "Blocks and records"
    )]
    records: Option<Records>,

    /// The code page to write text in [default: cp037 under IBM labels, else UTF-8]
    #[arg(long, value_name = "CODEPAGE", help_heading = "Blocks and records")]
    codepage: Option<CodePage>,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.console.show_progress();
    context.console.label_progress(&args.to);

    // The folder may be left out only with `--close`.
    let Some(folder) = &args.folder else {
        if args.format != WriteFormat::Stsci {
            anyhow::bail!(UsageError::new(format!("the {} format cannot be closed", args.format)));
        }
        let written = unspool::close(&args.to)?;
        return report_written(&args.to, &written, context);
    };

    let mut options = WriteOptions::new(args.format);
    options.container = args.to_container;
    options.label = args.label;
    options.capacity = args.capacity;
    options.block_size = args.block_size;
    options.record_format = args.record_format;
    options.record_length = args.record_length;
    options.records = args.records;
    options.text = args.codepage;
    options.append = args.append;
    options.close = args.close;
    options.owner = args.owner;
    options.file_type = args.file_type;
    options.observer = context.console.observer();

    let written = unspool::write(folder, &args.to, &options)?;
    report_written(folder, &written, context)
}

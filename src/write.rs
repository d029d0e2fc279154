//! Making new images: from a folder, from another image, and the manifest of a tape set.

use std::path::Path;

use unspool_core::folder::{self, HardLinks};
use unspool_core::publish::{Written, lock_for_appending};
use unspool_core::write::{Repair, not_the_same_medium};
use unspool_core::{ConvertOptions, WriteFormat, WriteOptions, invalid_argument};
use unspool_core::{Medium, ReadOptions, Report, Result};
use unspool_formats::disc;
use unspool_layouts::{star100, stsci};
use unspool_tapefmt as tapefmt;

use crate::open::identify;

/// Writes what is in `folder` to the image `to`, and to further volumes beside it if need be.
///
/// The images appear whole or not at all, and never replace a file.
pub fn write(
    folder: impl AsRef<Path>,
    to: impl AsRef<Path>,
    options: &WriteOptions,
) -> Result<Written> {
    let (folder, to) = (folder.as_ref(), to.as_ref());
    refuse_foreign_options(options)?;
    let hard_links = if options.format == WriteFormat::Tar || options.format.is_for_discs() {
        HardLinks::Keep
    } else {
        HardLinks::Copy
    };
    let mut reading = ReadOptions::default();
    reading.observer = options.observer.clone();
    let source =
        Medium::new(folder, folder::open(folder, hard_links)?, &Report::default(), &reading)?;
    source.refuse_target_inside(to)?;
    let _lock = (options.append && to.is_file()).then(|| lock_for_appending(to)).transpose()?;
    match options.format {
        WriteFormat::Stsci => stsci::write(Some(&source), to, options),
        WriteFormat::Star100 => star100::write(&source, to, options),
        format if format.is_for_discs() => disc::write(&source, to, options),
        _ => tapefmt::write(&source, to, options),
    }
}

fn refuse_foreign_options(options: &WriteOptions) -> Result<()> {
    use WriteFormat::{Ansi, IbmSl, Star100, Stsci};
    let has_records = options.record_format.is_some()
        || options.record_length.is_some()
        || options.records.is_some();
    let rules: [(bool, &[WriteFormat], &str); 4] = [
        (
            has_records,
            &[IbmSl, Ansi, Stsci, Star100],
            "has no records to choose a format or a length for",
        ),
        (options.owner.is_some(), &[Stsci, Star100], "takes no owner"),
        (options.file_type.is_some(), &[Star100], "has no file types"),
        (options.close, &[Stsci], "cannot be closed"),
    ];
    let broken =
        rules.iter().find(|(is_given, formats, _)| *is_given && !formats.contains(&options.format));
    broken.map_or(Ok(()), |(.., why)| {
        Err(invalid_argument(format!("the {} format {why}", options.format)))
    })
}

/// Closes the image of an STScI disk, after which nothing can be added to it.
pub fn close(image: impl AsRef<Path>) -> Result<Written> {
    let mut options = WriteOptions::new(WriteFormat::Stsci);
    (options.append, options.close) = (true, true);
    let _lock = lock_for_appending(image.as_ref())?;
    stsci::write(None, image.as_ref(), &options)
}

/// Copies an image into another container, with every record, mark or sector. A tape's image can
/// go to a tape drive too, and is then read back.
///
/// If the target cannot hold all that the source has, this fails with
/// [`ErrorKind::WouldLose`](crate::ErrorKind::WouldLose), unless the options allow the loss.
pub fn convert(
    source: impl AsRef<Path>,
    to: impl AsRef<Path>,
    reading: &ReadOptions,
    options: &ConvertOptions,
) -> Result<Written> {
    let source = identify::identify(source.as_ref(), reading)?;
    let report = source.report(&reading.observer);
    match (source.tapes(), source.disc()) {
        (Some([volume]), _) if crate::is_device(&to) => {
            crate::collection::imaging::write_tape(volume, to.as_ref(), options, &report)
        }
        _ if crate::is_device(&to) => {
            Err(invalid_argument("only the image of one tape can be written to a drive")
                .in_file(&source.path))
        }
        (Some([volume]), _) => tapefmt::convert(volume, to.as_ref(), options, &report),
        (_, Some(image)) => disc::convert(image, to.as_ref(), reading, options, &report),
        _ => Err(invalid_argument("it is not the image of one tape or disc").in_file(&source.path)),
    }
}

/// Writes a new image with the best of each sector or record in `copies`, which are not changed.
///
/// Raw CD sectors are corrected from their parity, so one copy can be enough. Images of different
/// media fail with [`ErrorKind::DifferentMedia`](crate::ErrorKind::DifferentMedia).
pub fn repair(
    copies: &[impl AsRef<Path>],
    to: impl AsRef<Path>,
    options: &ReadOptions,
) -> Result<Repair> {
    let copies = identify::identify_all(&crate::open::owned(copies), options)
        .into_iter()
        .collect::<Result<Vec<_>>>()?;
    let report = Report::new(&options.observer);
    copies
        .iter()
        .flat_map(|copy| copy.report(&Default::default()).findings())
        .for_each(|finding| report.add(finding));
    let discs: Vec<_> = copies.iter().filter_map(|copy| copy.disc()).collect();
    let tapes: Vec<_> = copies.iter().filter_map(|copy| copy.tapes()).collect();
    match copies.iter().find(|copy| copy.disc().is_none() && !matches!(copy.tapes(), Some([_]))) {
        Some(other) => {
            Err(invalid_argument("it is not the image of one tape or disc").in_file(&other.path))
        }
        None if copies.is_empty() => Err(invalid_argument("no copy is given")),
        None if tapes.is_empty() => disc::repair(&discs, to.as_ref(), options, &report),
        None if discs.is_empty() => tapefmt::repair(&tapes.concat(), to.as_ref(), &report),
        None => Err(not_the_same_medium("there are both tapes and discs among them")
            .in_file(&copies[0].path)),
    }
}

/// Writes the interchange manifest of a tape, or of the volumes of a set in any order.
pub fn export_manifest(
    sources: &[impl AsRef<Path>],
    to: impl AsRef<Path>,
    options: &ReadOptions,
) -> Result<Written> {
    let volumes = crate::open::volumes(sources, options)?;
    tapefmt::manifest::export(
        &identify::open(&volumes, options)?,
        &identify::tapes(&volumes)?,
        to.as_ref(),
    )
}

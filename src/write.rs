//! Making new images from a folder or from other images, and exporting the manifest of a tape set.
//!
//! Each function here opens its sources, and hands them to the crate that writes the format.

use std::path::Path;

use unspool_core::folder::{self, HardLinks};
use unspool_core::publish::{Written, lock_for_appending};
use unspool_core::write::{Repair, not_the_same_medium};
use unspool_core::{
    ConvertOptions, Error, Medium, Observer, ReadOptions, Report, Result, WriteFormat,
    WriteOptions, invalid_argument,
};
use unspool_layouts::{star100, stsci};
use unspool_tapefmt as tapefmt;

use crate::collection::imaging::{is_device, write_tape};
use crate::open::{self, identify};

/// Writes the contents of `folder` to the image `to`, and to further volumes beside it if need be.
///
/// The images appear whole or not at all, and never replace a file.
pub fn write(
    folder: impl AsRef<Path>,
    to: impl AsRef<Path>,
    options: &WriteOptions,
) -> Result<Written> {
    let to = to.as_ref();
    check_options_suit_format(options)?;
    let source = open_folder(folder.as_ref(), options)?;
    source.refuse_target_inside(to)?;

    let _lock = if options.append && to.is_file() { Some(lock_for_appending(to)?) } else { None };
    match options.format {
        WriteFormat::Stsci => stsci::write(Some(&source), to, options),
        WriteFormat::Star100 => star100::write(&source, to, options),
        format if format.is_for_discs() => unspool_formats::write::write(&source, to, options),
        _ => tapefmt::write(&source, to, options),
    }
}

/// Opens a folder as a medium. Hard links become copies unless the target format can hold them.
fn open_folder(path: &Path, options: &WriteOptions) -> Result<Medium> {
    let has_hard_links = options.format == WriteFormat::Tar || options.format.is_for_discs();
    let hard_links = if has_hard_links { HardLinks::Keep } else { HardLinks::Copy };

    let mut read_options = ReadOptions::default();
    read_options.observer = options.observer.clone();
    Medium::new(path, folder::open(path, hard_links)?, &Report::default(), &read_options)
}

/// Fails if an option is set that means nothing in the chosen format.
fn check_options_suit_format(options: &WriteOptions) -> Result<()> {
    use WriteFormat::{Ansi, IbmSl, Star100, Stsci};

    let format = options.format;
    let refuse = |why: &str| Err(invalid_argument(format!("the {format} format {why}")));

    let has_record_options = options.record_format.is_some()
        || options.record_length.is_some()
        || options.records.is_some();
    if has_record_options && !matches!(format, IbmSl | Ansi | Stsci | Star100) {
        return refuse("has no records to choose a format or a length for");
    }
    if options.owner.is_some() && !matches!(format, Stsci | Star100) {
        return refuse("takes no owner");
    }
    if options.file_type.is_some() && format != Star100 {
        return refuse("has no file types");
    }
    if options.close && format != Stsci {
        return refuse("cannot be closed");
    }
    Ok(())
}

/// Closes the image of an STScI disk, after which nothing can be added to it.
pub fn close(image: impl AsRef<Path>) -> Result<Written> {
    let image = image.as_ref();
    let mut options = WriteOptions::new(WriteFormat::Stsci);
    options.append = true;
    options.close = true;

    let _lock = lock_for_appending(image)?;
    stsci::write(None, image, &options)
}

/// Copies an image into another container, with every record, tape mark or sector.
///
/// The image of a tape can also be written to a tape drive, and the tape is then read back.
///
/// If the target cannot hold all that the source has, this fails with
/// [`ErrorKind::WouldLose`](unspool_core::ErrorKind::WouldLose), unless the options allow the loss.
pub fn convert(
    source: impl AsRef<Path>,
    to: impl AsRef<Path>,
    reading: &ReadOptions,
    options: &ConvertOptions,
) -> Result<Written> {
    let to = to.as_ref();
    let source = identify::identify(source.as_ref(), reading)?;
    let report = source.start_report(&reading.observer);

    if is_device(to) {
        let Some([tape]) = source.tapes() else {
            let message = "only the image of one tape can be written to a drive";
            return Err(invalid_argument(message).in_file(&source.path));
        };
        return write_tape(tape, to, options, &report);
    }

    if let Some([tape]) = source.tapes() {
        tapefmt::convert(tape, to, options, &report)
    } else if let Some(image) = source.disc() {
        unspool_formats::write::convert(image, to, reading, options, &report)
    } else {
        Err(not_one_tape_or_disc(&source.path))
    }
}

/// Writes a new image with the best of each sector or record in `copies`, which are not changed.
///
/// Raw CD sectors are corrected from their parity, so one copy can be enough. Images of different
/// media fail with [`ErrorKind::DifferentMedia`](unspool_core::ErrorKind::DifferentMedia).
pub fn repair(
    copies: &[impl AsRef<Path>],
    to: impl AsRef<Path>,
    options: &ReadOptions,
) -> Result<Repair> {
    let identified = identify::identify_all(&open::to_path_bufs(copies), options);
    let copies = identified.into_iter().collect::<Result<Vec<_>>>()?;
    if copies.is_empty() {
        return Err(invalid_argument("no copy is given"));
    }

    // What was found while the copies were being opened belongs in the report of the repair.
    let report = Report::new(&options.observer);
    for copy in &copies {
        for finding in copy.start_report(&Observer::default()).findings() {
            report.add(finding);
        }
    }

    for copy in &copies {
        let is_one_tape = matches!(copy.tapes(), Some([_]));
        if !is_one_tape && copy.disc().is_none() {
            return Err(not_one_tape_or_disc(&copy.path));
        }
    }

    let discs: Vec<_> = copies.iter().filter_map(|copy| copy.disc()).collect();
    let tapes: Vec<_> = copies.iter().filter_map(|copy| copy.tapes()).collect();
    if tapes.is_empty() {
        unspool_formats::write::repair(&discs, to.as_ref(), options, &report)
    } else if discs.is_empty() {
        tapefmt::repair(&tapes.concat(), to.as_ref(), &report)
    } else {
        let error = not_the_same_medium("there are both tapes and discs among them");
        Err(error.in_file(&copies[0].path))
    }
}

fn not_one_tape_or_disc(path: &Path) -> Error {
    invalid_argument("it is not the image of one tape or disc").in_file(path)
}

/// Writes the interchange manifest of a tape, or of the volumes of a set in any order.
pub fn export_manifest(
    sources: &[impl AsRef<Path>],
    to: impl AsRef<Path>,
    options: &ReadOptions,
) -> Result<Written> {
    let volumes = open::identify_set(sources, options)?;
    let medium = identify::open(&volumes, options)?;
    let tapes = identify::tapes(&volumes)?;
    tapefmt::manifest::export(&medium, &tapes, to.as_ref())
}

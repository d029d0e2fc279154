//! Writing a folder to a disc image.
//!
//! The folder is read twice: once for its tree, from which the whole disc is laid out, and once for
//! the data of its files.

use std::iter::Peekable;
use std::path::Path;

use unspool_core::publish::Written;
use unspool_core::walk::{Listing, Sink};
use unspool_core::write::require_complete;
use unspool_core::{
    Container, DISC_SECTOR_BYTES, Entry, Error, ErrorKind, Medium, Report, Result, WriteFormat,
    WriteOptions, invalid_argument,
};

use super::earlier::EarlierDisc;
use super::target::choose_container;
use crate::cd;
use crate::container::sector_writer::Sectors;
use crate::fs::udf::RecordingKind;
use crate::fs::write::{Tree, Volume, Writer};
use crate::fs::{iso9660, udf};

/// The most sectors that a plain image may have.
const MAX_PLAIN_SECTORS: u64 = (1 << 31) - 1;

/// Writes the entries of `folder` to the image `target`, or adds them to it.
pub fn write(folder: &Medium, target: &Path, options: &WriteOptions) -> Result<Written> {
    if options.block_size.is_some_and(|size| u64::from(size) != DISC_SECTOR_BYTES) {
        return Err(invalid_argument("a disc is written in blocks of 2048 bytes"));
    }
    let container = choose_container(target, options.container)?;
    let report = folder.start_report();
    let observer = report.observer();
    let time = options.volume_time()?;

    let mut tree = Tree::new(time);
    let mut earlier = None;
    if options.append {
        earlier = Some(EarlierDisc::read(target, container, options.format, &mut tree, observer)?);
    }
    add_folder_to_tree(folder, &mut tree, &report)?;

    let volume = Volume {
        label: choose_label(options, earlier.as_ref(), folder),
        time,
        start: earlier.as_ref().map_or(0, |earlier| earlier.append_point.start),
    };
    let file_system = lay_out(options.format, &mut tree, &volume, earlier.as_ref(), &report)?;
    check_capacity(file_system.end(), container, options).map_err(|error| error.in_file(target))?;

    let mut out = match &earlier {
        Some(earlier) => Sectors::append(target, container, &earlier.append_point, observer)?,
        None => Sectors::create(target, container, observer)?,
    };
    file_system.write_before_data(&tree, &volume, &mut out)?;
    copy_file_data(folder, &tree, &mut out)?;
    file_system.write_after_data(&tree, &volume, &mut out)?;
    out.publish(&report)
}

/// Makes the first pass over `folder`, which reads no file's data.
fn add_folder_to_tree(folder: &Medium, tree: &mut Tree, report: &Report) -> Result<()> {
    let mut sink = Listing(|entry| tree.add_new(entry, report));
    folder.walk_view(folder.view(), report, &mut sink)?;
    tree.prune();
    Ok(())
}

/// Returns the label that was asked for, or else that of the existing disc or of the folder.
fn choose_label(options: &WriteOptions, earlier: Option<&EarlierDisc>, folder: &Medium) -> String {
    if let Some(label) = &options.label {
        return label.clone();
    }
    match earlier {
        Some(earlier) => earlier.label.clone(),
        None => folder.view().info().label.clone().unwrap_or_default(),
    }
}

/// Gives every structure of the file system, and every file in `tree`, its sectors.
fn lay_out(
    format: WriteFormat,
    tree: &mut Tree,
    volume: &Volume,
    earlier: Option<&EarlierDisc>,
    report: &Report,
) -> Result<Box<dyn Writer>> {
    Ok(match format {
        WriteFormat::Iso9660 => Box::new(iso9660::Plan::new(tree, volume, report)?),
        WriteFormat::Udf => {
            Box::new(udf::Plan::new(tree, volume, RecordingKind::ClosedSession, report)?)
        }
        // The only other format for discs is UDF with a virtual allocation table.
        _ => {
            let recording = match earlier.and_then(|earlier| earlier.vat_block) {
                Some(previous_vat_sector) => RecordingKind::LaterGeneration { previous_vat_sector },
                None => RecordingKind::FirstGeneration,
            };
            Box::new(udf::Plan::new(tree, volume, recording, report)?)
        }
    })
}

/// Fails if a disc of this many `sectors` exceeds the container's limit, or the caller's.
fn check_capacity(sectors: u64, container: Container, options: &WriteOptions) -> Result<()> {
    let max_sectors = if container == Container::Cue { cd::MAX_SECTORS } else { MAX_PLAIN_SECTORS };
    let max_bytes = max_sectors * DISC_SECTOR_BYTES;
    let capacity = options.capacity.unwrap_or(max_bytes).min(max_bytes);

    let bytes = sectors * DISC_SECTOR_BYTES;
    if bytes > capacity {
        let message = format!("the disc would have {bytes} bytes, and has room for {capacity}");
        return Err(Error::new(ErrorKind::Limit, message));
    }
    Ok(())
}

/// Makes the second pass over `folder`, which writes the data of the new files in `tree`.
fn copy_file_data(folder: &Medium, tree: &Tree, out: &mut Sectors) -> Result<()> {
    // The first pass has already made the findings.
    let quiet = Report::new(&folder.start_report().observer().progress_only());
    let mut sink = FileCopier { expected: tree.new_files().peekable(), out, expected_size: None };
    folder.walk_view(folder.view(), &quiet, &mut sink)?;

    if let Some(missing) = sink.expected.next() {
        let message = format!("{:?} went away while the folder was read", missing.path);
        return Err(Error::new(ErrorKind::Read, message));
    }
    Ok(())
}

/// Copies the files that have been given sectors, and skips any others.
struct FileCopier<'a, Files: Iterator<Item = &'a Entry>> {
    /// The files that are still to come. A folder gives its files in the same order each time.
    expected: Peekable<Files>,
    out: &'a mut Sectors,
    /// The size that the current file had in the first pass, or `None` if the file is skipped.
    expected_size: Option<u64>,
}

impl<'a, Files: Iterator<Item = &'a Entry>> Sink for FileCopier<'a, Files> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let expected = self.expected.next_if(|expected| expected.path == entry.path);
        self.expected_size = expected.map(|expected| expected.size);
        Ok(expected.is_some())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.out.write(bytes)
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        if let Some(size) = self.expected_size {
            require_complete(&entry, size)?;
            self.out.end_sector()?;
        }
        Ok(())
    }
}

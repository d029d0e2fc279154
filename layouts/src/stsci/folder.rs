//! Writes the files of a folder to the image of an STScI disk.
//!
//! The folder is walked twice. A file's sectors are reserved before it is written, so the first
//! walk finds how many bytes each file takes once it is framed as records. The second walk writes.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use unspool_core::publish::{Written, publish};
use unspool_core::source::Source;
use unspool_core::{
    Code, Entry, Error, ErrorKind, Medium, Observer, Place, Report, Result, Time, WriteOptions,
};

use super::contents::Contents;
use super::drive::ImageDrive;
use super::framer::Framer;
use super::geometry::{SECTOR_BYTES, usable_sectors};
use super::header::{Identity, NAME_BYTES, OWNER_BYTES};
use super::image::open_image;
use super::search::find_contents;
use super::writer::{NewFile, Writer};
use crate::flat::{self, FileSink};

/// The number of bytes that each file takes in its sectors, by the file's path.
type StoredSizes = HashMap<String, u64>;

/// Writes the files of `folder` to the disk image `target`, and closes the disk if the options say
/// so. Without a folder, no files are added.
pub fn write(folder: Option<&Medium>, target: &Path, options: &WriteOptions) -> Result<Written> {
    flat::check_container(target, SECTOR_BYTES, options)?;
    let owner = flat::choose_owner(OWNER_BYTES, options)?;
    let time = options.volume_time()?;
    let mut framer = Framer::new(options)?;
    let stored_sizes = match folder {
        Some(folder) => measure_files(folder, &mut framer, &options.observer)?,
        None => StoredSizes::new(),
    };

    let mut disk = if options.append {
        TargetDisk::reopen(target, &options.observer)?
    } else {
        TargetDisk { drive: ImageDrive::create(target)?, earlier_contents: None }
    };
    let report = Report::new(&options.observer);
    let job = Job { folder, options, owner, time, stored_sizes, report: &report };
    job.write_to(&mut disk, framer).map_err(|error| error.in_file(target))?;

    let files = disk.drive.finish()?;
    options.observer.check_cancelled()?;
    publish(files, &report)
}

/// The disk that is being written.
struct TargetDisk {
    drive: ImageDrive,
    /// What was on the disk before, or `None` if the disk is new.
    earlier_contents: Option<Contents>,
}

impl TargetDisk {
    /// Opens an existing image in order to append to it.
    fn reopen(path: &Path, observer: &Observer) -> Result<Self> {
        let findings = Report::default();
        let source = Source::open(path, &findings)?;
        let disk = open_image(&source, observer, &findings)?;

        let name_image = |error: Error| error.in_file(path);
        let contents = find_contents(&disk, observer, &findings).map_err(name_image)?;
        check_appendable(&source, &contents, &findings).map_err(name_image)?;
        let drive = ImageDrive::reopen(&source, &disk, &contents, observer).map_err(name_image)?;
        Ok(Self { drive, earlier_contents: Some(contents) })
    }
}

/// Fails unless `source` is the whole, uncompressed image of a disk, and any map of it was usable.
fn check_appendable(source: &Source, contents: &Contents, findings: &Report) -> Result<()> {
    if source.is_forward_only() || contents.is_uninitialised() {
        let message = "it is not the plain image of an STScI disk";
        return Err(Error::new(ErrorKind::Unrecognised, message));
    }
    for finding in findings.findings() {
        if matches!(finding.code, Code::SidecarIgnored | Code::ImageTruncated) {
            return Err(Error::new(ErrorKind::Malformed, finding.message));
        }
    }
    Ok(())
}

/// What is to be written, and how.
struct Job<'a> {
    folder: Option<&'a Medium>,
    options: &'a WriteOptions,
    owner: &'a str,
    /// The time for the disk's headers, and for files that have no time of their own.
    time: Time,
    stored_sizes: StoredSizes,
    report: &'a Report,
}

impl Job<'_> {
    /// Initialises or continues the disk, adds the files, and closes the disk if that is wanted.
    fn write_to(&self, disk: &mut TargetDisk, framer: Framer) -> Result<()> {
        let usable = usable_sectors(self.options.capacity);
        let mut taken_names = HashSet::new();
        let writer = if let Some(contents) = &disk.earlier_contents {
            taken_names.extend(contents.files.iter().map(|file| file.description.name()));
            Writer::resume(&mut disk.drive, contents, usable)?
        } else {
            let label = flat::choose_label(self.folder, NAME_BYTES, self.options, self.report);
            let identity = Identity::new(&label, self.owner, self.time);
            Writer::initialise(&mut disk.drive, identity, usable)?
        };

        let mut sink = WritingSink { job: self, writer, framer, taken_names, current_file: None };
        if let Some(folder) = self.folder {
            flat::walk_files(folder, self.report, &mut sink)?;
        }
        if self.options.close {
            sink.writer.close(self.time)?;
        }
        Ok(())
    }
}

/// Finds how many bytes each file of `folder` will take in its sectors.
fn measure_files(folder: &Medium, framer: &mut Framer, observer: &Observer) -> Result<StoredSizes> {
    // The findings are dropped, because the second walk makes them again.
    let quiet = Report::new(&observer.progress_only());
    let mut sink =
        MeasuringSink { framer, path: String::new(), stored_bytes: 0, sizes: StoredSizes::new() };
    flat::walk_files(folder, &quiet, &mut sink)?;
    Ok(sink.sizes)
}

/// Frames each file only to count the bytes that result.
struct MeasuringSink<'a> {
    framer: &'a mut Framer,
    /// The path of the current file.
    path: String,
    /// The count so far for the current file.
    stored_bytes: u64,
    sizes: StoredSizes,
}

impl FileSink for MeasuringSink<'_> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let must_read = self.framer.changes_bytes();
        self.path.clone_from(&entry.path);
        self.stored_bytes = if must_read { 0 } else { entry.size };
        Ok(must_read)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let count = add_length_to(&mut self.stored_bytes);
        self.framer.push(bytes, count).map_err(|error| error.in_file(&self.path))
    }

    fn end(&mut self) -> Result<()> {
        let count = add_length_to(&mut self.stored_bytes);
        self.framer.finish_file(count).map_err(|error| error.in_file(&self.path))?;
        self.sizes.insert(std::mem::take(&mut self.path), self.stored_bytes);
        Ok(())
    }
}

/// Returns a function that takes bytes from a [`Framer`] and only adds their number to `total`.
fn add_length_to(total: &mut u64) -> impl FnMut(&[u8]) -> Result<()> {
    move |bytes| {
        *total += bytes.len() as u64;
        Ok(())
    }
}

/// Frames each file and writes it to the disk.
struct WritingSink<'a> {
    job: &'a Job<'a>,
    writer: Writer<'a, ImageDrive>,
    framer: Framer,
    /// The names of all the files on the disk.
    taken_names: HashSet<String>,
    current_file: Option<NewFile>,
}

impl WritingSink<'_> {
    /// Chooses the name of the file at `path`, and notes that the name is taken. If the name was
    /// taken before, the file gets the next version of it, such as `name;2`.
    fn choose_name(&mut self, path: &str) -> String {
        // Names that start with `##` are the format's own.
        let mut wanted = path.replace("##", "#-").replace(char::is_control, "_");
        // A blank at the end could not be told from the padding of the field.
        if wanted.ends_with(' ') {
            wanted.pop();
            wanted.push('_');
        }
        let name = flat::choose_free_name(&wanted, ';', NAME_BYTES, |name| {
            !self.taken_names.contains(name)
        });
        self.taken_names.insert(name.clone());
        name
    }
}

impl FileSink for WritingSink<'_> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let path = &entry.path;
        let name = self.choose_name(path);
        let time = entry.modified.unwrap_or(self.job.time);
        let mut description = self.framer.describe(Identity::new(&name, self.job.owner, time));
        if name != *path {
            let what = format!("{path:?} is named {name:?}");
            self.job.report.add_finding(Code::Renamed, Place::default(), what);
            description.comments.clone_from(path);
        }

        let Some(&stored_bytes) = self.job.stored_sizes.get(path) else {
            let message = format!("{path:?} appeared while the folder was read");
            return Err(Error::new(ErrorKind::Read, message));
        };
        let file = self
            .writer
            .begin(description, stored_bytes)
            .map_err(|error| error.with_advice(format!("{path:?} does not fit")))?;
        self.current_file = Some(file);
        Ok(true)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let Some(file) = &mut self.current_file else {
            return Ok(());
        };
        self.framer.push(bytes, |stored| self.writer.write(file, stored))
    }

    fn end(&mut self) -> Result<()> {
        let Some(mut file) = self.current_file.take() else {
            return Ok(());
        };
        self.framer.finish_file(|stored| self.writer.write(&mut file, stored))?;
        self.writer.finish(file)
    }
}

//! Writing the files of a folder to a disk, as records.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use unspool_core::publish::{Written, publish};
use unspool_core::source::Source;
use unspool_core::walk::zeros;
use unspool_core::{
    Code, Entry, Error, ErrorKind, Medium, Place, Records, Report, Result, Time, limits,
};
use unspool_core::{Recfm, WriteOptions, invalid_argument};
use unspool_tapefmt::{RecordCutter, RecordLength};

use super::contents::{self, Contents};
use super::disk::Disk;
use super::read::PREFIX;
use super::sectors::{Description, NAME, OWNER, SECTOR, Stamp};
use super::write::{NewFile, Writer, band};
use crate::flat::{self, FileSink};

/// Writes the files of `folder` to the disk image `target`, and closes the disk if the options say so.
pub fn write(folder: Option<&Medium>, target: &Path, options: &WriteOptions) -> Result<Written> {
    flat::check_container(target, SECTOR, options)?;
    let (owner, time, band) =
        (flat::owner(OWNER, options)?, options.volume_time()?, band(options.capacity));
    let (mut framer, report) = (Framer::new(options)?, Report::new(&options.observer));
    let mut sizes =
        Sizes { framer: &mut framer, path: String::new(), bytes: 0, sizes: HashMap::new() };
    folder
        .map(|folder| {
            flat::each_file(folder, &Report::new(&options.observer.progress_only()), &mut sizes)
        })
        .transpose()?;
    let sizes = sizes.sizes;

    let (mut disk, earlier) = match options.append {
        true => reopen(target, options).map(|(disk, contents)| (disk, Some(contents)))?,
        false => (Disk::create(target)?, None),
    };
    let mut work = || {
        let mut writer = match &earlier {
            Some(contents) => Writer::resume(&mut disk, contents, band.clone())?,
            None => Writer::initialise(
                &mut disk,
                Stamp::new(&flat::label(folder, NAME, options, &report), owner, time),
                band.clone(),
            )?,
        };
        let names = earlier
            .iter()
            .flat_map(|contents| &contents.files)
            .map(|file| file.description.name())
            .collect();
        let mut files = Files {
            writer: &mut writer,
            framer: &mut framer,
            sizes: &sizes,
            names,
            owner,
            time,
            report: &report,
            file: None,
        };
        folder.map(|folder| flat::each_file(folder, &report, &mut files)).transpose()?;
        if options.close { writer.close(time) } else { Ok(()) }
    };
    work().map_err(|error| error.in_file(target))?;
    publish(disk.finish()?, &report)
}

fn reopen(target: &Path, options: &WriteOptions) -> Result<(Disk, Contents)> {
    let opening = Report::default();
    let source = Source::open(target, &opening)?;
    let platter = contents::platter(&source, &options.observer, &opening)?;
    let contents = Contents::read(&platter, &opening).map_err(|error| error.in_file(target))?;
    let obstacle = opening
        .findings()
        .into_iter()
        .find(|finding| matches!(finding.code, Code::SidecarIgnored | Code::ImageTruncated));
    match obstacle {
        _ if source.is_compressed() || contents.structures.count() == 0 => {
            Err(Error::new(ErrorKind::Unrecognised, "it is not the plain image of an STScI disk"))
        }
        Some(finding) => Err(Error::new(ErrorKind::Malformed, finding.message)),
        None => Disk::reopen(&source, &platter, &contents).map(|disk| (disk, contents)),
    }
    .map_err(|error| error.in_file(target))
}

/// Turns the bytes of a file into those of its sectors.
struct Framer {
    recfm: Recfm,
    record_length: usize,
    /// `None` where the two are the same.
    cutter: Option<RecordCutter>,
}

impl Framer {
    fn new(options: &WriteOptions) -> Result<Self> {
        let shape = options.records.unwrap_or(Records::Data);
        let recfm = match options.record_format {
            None if shape == Records::Data
                || options.record_length.is_some() && shape == Records::Text =>
            {
                Recfm::Fb
            }
            None | Some(Recfm::V | Recfm::Vb) => Recfm::V,
            Some(recfm @ (Recfm::F | Recfm::Fb)) => recfm,
            Some(other) => {
                return Err(invalid_argument(format!(
                    "an STScI disk has the record formats F, FB and V, and not {other}"
                )));
            }
        };
        let record_length = options.record_length.map_or(
            match (recfm, shape) {
                (Recfm::V, Records::Data) => 32 << 10,
                (Recfm::V, _) => limits::MAX_RECORD_BYTES,
                (Recfm::F, Records::Data) => SECTOR,
                (_, Records::Data) => 1,
                _ => 80,
            },
            |length| length as usize,
        );
        let length = match recfm {
            _ if record_length > limits::MAX_RECORD_BYTES => None,
            Recfm::V => {
                (record_length > PREFIX).then(|| RecordLength::UpTo(record_length - PREFIX))
            }
            _ => (record_length > 0).then_some(RecordLength::Fixed(record_length)),
        };
        let length = length.ok_or_else(|| {
            invalid_argument(format!(
                "a record has room for data, and {} bytes at most",
                limits::MAX_RECORD_BYTES
            ))
        })?;
        let cutter = (recfm != Recfm::Fb || shape != Records::Data)
            .then(|| RecordCutter::new(shape, length, options.text));
        Ok(Self { recfm, record_length, cutter: cutter.transpose()? })
    }

    /// Takes the next bytes of a file, or `None` at its end.
    fn push(
        &mut self,
        bytes: Option<&[u8]>,
        mut store: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let Some(cutter) = &mut self.cutter else { return store(bytes.unwrap_or_default()) };
        let mut frame = |record: &[u8]| match self.recfm {
            Recfm::V => {
                store(&((record.len() + PREFIX) as u32).to_be_bytes()).and_then(|()| store(record))
            }
            Recfm::F if record.len() < self.record_length => {
                let message = format!(
                    "its length is no multiple of {}, as the format F needs; choose FB",
                    self.record_length
                );
                Err(Error::new(ErrorKind::WouldLose, message))
            }
            Recfm::F => store(record).and_then(|()| {
                zeros((record.len().next_multiple_of(SECTOR) - record.len()) as u64)
                    .try_for_each(&mut store)
            }),
            _ => store(record),
        };
        match bytes {
            Some(bytes) => cutter.push(bytes, &mut frame),
            None => cutter.finish(&mut frame),
        }
    }
}

/// Finds how many bytes of sectors each file will take, which must be known before it is given a place.
struct Sizes<'a> {
    framer: &'a mut Framer,
    path: String,
    bytes: u64,
    sizes: HashMap<String, u64>,
}

impl Sizes<'_> {
    fn count(&mut self, bytes: Option<&[u8]>) -> Result<()> {
        let count = |stored: &[u8]| {
            self.bytes += stored.len() as u64;
            Ok(())
        };
        self.framer.push(bytes, count).map_err(|error| error.in_file(&self.path))
    }
}

impl FileSink for Sizes<'_> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let is_cut = self.framer.cutter.is_some();
        (self.path, self.bytes) = (entry.path.clone(), if is_cut { 0 } else { entry.size });
        Ok(is_cut)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.count(Some(bytes))
    }

    fn end(&mut self) -> Result<()> {
        self.count(None)?;
        self.sizes.insert(std::mem::take(&mut self.path), self.bytes);
        Ok(())
    }
}

struct Files<'a, 'd> {
    writer: &'a mut Writer<'d, Disk>,
    framer: &'a mut Framer,
    sizes: &'a HashMap<String, u64>,
    names: HashSet<String>,
    owner: &'a str,
    time: Time,
    report: &'a Report,
    file: Option<NewFile>,
}

impl Files<'_, '_> {
    /// A name that is taken gets the next version. One that starts with `##` would be the format's own.
    fn name(&mut self, path: &str) -> String {
        let wanted = path.replace("##", "#-").replace(|c: char| c.is_control(), "_");
        let wanted =
            wanted.strip_suffix(' ').map_or_else(|| wanted.clone(), |rest| format!("{rest}_"));
        flat::free_name(&wanted, ';', NAME, |name| self.names.insert(name.to_owned()))
    }

    fn store(&mut self, bytes: Option<&[u8]>) -> Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        self.framer.push(bytes, |stored| self.writer.write(file, stored))
    }
}

impl FileSink for Files<'_, '_> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let name = self.name(&entry.path);
        let record_length =
            if self.framer.recfm == Recfm::V { 0 } else { self.framer.record_length };
        let mut description = Description::new(
            Stamp::new(&name, self.owner, entry.modified.unwrap_or(self.time)),
            self.framer.recfm.as_str(),
            record_length,
        );
        if name != entry.path {
            self.report.add_finding(
                Code::Renamed,
                Place::default(),
                format!("{:?} is named {name:?}", entry.path),
            );
            description.comments.clone_from(&entry.path);
        }
        let bytes = self.sizes.get(&entry.path).ok_or_else(|| {
            Error::new(
                ErrorKind::Read,
                format!("{:?} appeared while the folder was read", entry.path),
            )
        })?;
        self.file = Some(
            self.writer
                .begin(description, *bytes)
                .map_err(|error| error.with_advice(format!("{:?} does not fit", entry.path)))?,
        );
        Ok(true)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.store(Some(bytes))
    }

    fn end(&mut self) -> Result<()> {
        self.store(None)?;
        self.file.take().map_or(Ok(()), |file| self.writer.finish(file))
    }
}

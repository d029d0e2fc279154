//! Delivering the files of a disk.

use std::ops::Range;
use std::sync::Arc;

use unspool_core::source::Source;
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{
    Code, Condition, Container, Entry, EntryKind, Error, ErrorKind, Extent, MediumKind,
    OpenedMedium, RangeSet, ReadOptions, RecordFormat, Records, Report, Result, View, ViewInfo,
    field,
};
use unspool_tapefmt::{RecordLength, RecordShaper};

use super::contents::{self, Contents, Found};
use super::sectors::{Description, HEADER_AREA, Key, SECTOR};
use crate::ledger::Ledger;
use crate::platter::Platter;
use crate::seal::text;

/// The bytes before a variable record, which give its length with their own.
pub(super) const PREFIX: usize = 4;

pub(super) fn open(
    sources: &[Source],
    options: &ReadOptions,
    report: &Report,
) -> Result<OpenedMedium> {
    let platter = Arc::new(contents::platter(&sources[0], &options.observer, report)?);
    let contents = Contents::read(&platter, report)?;
    if contents.structures.count() == 0 {
        let message =
            "the disk has not been initialised: it has no header, no directory and no file";
        return Err(
            Error::new(ErrorKind::Unrecognised, message).at(platter.place(HEADER_AREA.start))
        );
    }
    let files: RangeSet = contents.files.iter().flat_map(|file| file.description.data()).collect();
    let claimed: RangeSet = files.iter().chain(contents.structures.iter()).collect();
    let ledger =
        Ledger { blank: blank(&platter, &claimed), platter: platter.clone(), files, claimed };
    let view = Files { info: info(&contents), platter, files: contents.files };
    Ok(OpenedMedium {
        bytes: Some(ledger.files.count() * SECTOR as u64),
        audit: Some(Box::new(ledger)),
        ..Source::opened_medium(sources, MediumKind::Disc, Container::Stsci, vec![Box::new(view)])
    })
}

/// A drive fails to read a blank sector, so in the map of a rescue, which has tried them all, a run of failures is blank too.
fn blank(platter: &Platter, claimed: &RangeSet) -> RangeSet {
    const SHORTEST_RUN: u64 = 4;
    match platter.sectors_of(platter.map().untried()) {
        untried if untried.count() > 0 => untried.without(claimed),
        _ => platter
            .sectors_of(&platter.missing)
            .without(claimed)
            .iter()
            .filter(|run| run.end - run.start >= SHORTEST_RUN)
            .collect(),
    }
}

fn info(contents: &Contents) -> ViewInfo {
    let opening = contents.opening.as_ref().map(|(_, header)| header);
    let header = opening.or(contents.closing.as_ref());
    let mut info =
        ViewInfo::new("stsci", &header.map(|header| text(&header.stamp.name)).unwrap_or_default());
    for header in header.iter() {
        info.set_attribute("disk_format", text(&header.stamp.format));
        info.set_attribute("owner", text(&header.stamp.owner));
        info.set_attribute("comments", text(&header.comments));
        info.set_attribute("state", if contents.closing.is_some() { "closed" } else { "open" });
    }
    for (key, header) in [("opened", opening), ("closed", contents.closing.as_ref())] {
        header.and_then(|header| header.stamp.time()).inspect(|time| info.set_attribute(key, time));
    }
    contents
        .closing
        .iter()
        .for_each(|header| info.set_attribute("closing_comments", text(&header.comments)));
    info.set_attribute("directory_allocations", contents.allocations);
    info.set_attribute("superseded_entries", contents.superseded);
    info
}

struct Files {
    info: ViewInfo,
    platter: Arc<Platter>,
    files: Vec<Found>,
}

/// How the records of a file lie in its sectors.
#[derive(Clone, Copy)]
enum Framing {
    /// Each is `length` bytes at the start of `stride`.
    Fixed {
        length: u64,
        stride: u64,
    },
    Variable,
}

impl Framing {
    /// A file of an unknown type is taken as plain bytes.
    fn of(description: &Description) -> Self {
        let length = description.record_length.max(1);
        match description.file_type.as_str() {
            "V" => Self::Variable,
            "F" if description.record_length > 0 => {
                Self::Fixed { length, stride: length.next_multiple_of(SECTOR as u64) }
            }
            _ => Self::Fixed { length, stride: length },
        }
    }
}

impl View for Files {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        self.files.iter().try_for_each(|file| self.deliver(file, out))
    }
}

impl Files {
    /// The bytes of the image that hold a file's records.
    fn stored(&self, description: &Description) -> Vec<Range<u64>> {
        let mut ranges: Vec<_> =
            description.data().iter().map(|sectors| self.platter.bytes_of(sectors)).collect();
        if let Some(last) = ranges.last_mut().filter(|_| {
            description.file_type != "F" && (1..SECTOR as u64).contains(&description.last_bytes)
        }) {
            last.end -= SECTOR as u64 - description.last_bytes;
        }
        ranges
    }

    fn deliver(
        &self,
        Found { description, condition }: &Found,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let (stamp, framing, stored) =
            (&description.stamp, Framing::of(description), self.stored(description));
        let mut entry = Entry::new(
            EntryKind::File,
            out.decode_path(stamp.raw_name()),
            self.platter.place(description.home(Key::Header)),
        );
        (entry.modified, entry.condition) = (stamp.time(), *condition);
        entry.owner.user = Some(text(&stamp.owner)).filter(|owner| !owner.is_empty());
        entry.record_format = Some(RecordFormat::new(
            &description.file_type,
            description.record_length.try_into().unwrap_or(0),
            SECTOR as u32,
        ));
        entry.extents =
            stored.iter().map(|range| Extent::new(range.start, range.end - range.start)).collect();
        entry.set_attribute("comments", &description.comments);
        entry.set_attribute("descriptor", &description.descriptor);
        let is_fixed = matches!(framing, Framing::Fixed { .. });
        let shape =
            out.options.records.unwrap_or(if is_fixed { Records::Data } else { Records::Rdw });
        if !is_fixed || shape != Records::Data {
            entry.set_attribute("records", shape);
        }
        let is_as_stored = shape == Records::Blocks
            || shape == Records::Data
                && matches!(framing, Framing::Fixed { length, stride } if length == stride);
        entry.size =
            if is_as_stored { entry.extents.iter().map(|extent| extent.length).sum() } else { 0 };
        let mut file = out.start_file(entry)?;
        if is_as_stored {
            stored.into_iter().try_for_each(|range| self.platter.copy(range, &mut file, |_| {}))?;
        } else {
            self.unframe(stored, Unframer::new(framing, shape, &file), &mut file)?;
        }
        file.finish()
    }

    fn unframe(
        &self,
        stored: Vec<Range<u64>>,
        mut records: Unframer,
        file: &mut FileWriter<'_, '_>,
    ) -> Result<()> {
        for data in stored.into_iter().flat_map(|range| self.platter.chunks(range)) {
            file.out.report.observer().advance(data.bytes.len() as u64);
            for (bytes, condition) in data.parts() {
                if condition == Condition::Truncated {
                    return records.shaper.finish(file).map(|()| file.add_missing(condition, 0));
                }
                records.push(bytes, condition.is_loss(), file)?;
            }
            records.shaper.flush(file)?;
        }
        records.finish(file)
    }
}

/// What the next stored bytes are.
enum Expect {
    /// The rest of a prefix, of which this much has come.
    Prefix(Vec<u8>),
    /// So many bytes of a record.
    Data(u64),
    /// So many bytes that are left of a fixed record's last sector.
    Slack(u64),
    /// Whatever follows a prefix that is bad.
    Rest,
}

/// Takes records out of their framing.
struct Unframer {
    framing: Framing,
    shaper: RecordShaper,
    expect: Expect,
}

impl Unframer {
    fn new(framing: Framing, shape: Records, file: &FileWriter<'_, '_>) -> Self {
        let length = match framing {
            Framing::Fixed { length, .. } => RecordLength::Fixed(length as usize),
            Framing::Variable => RecordLength::UpTo(u32::MAX as usize),
        };
        Self {
            framing,
            shaper: RecordShaper::new(shape, length, file.out.options.text),
            expect: Self::start(framing),
        }
    }

    fn start(framing: Framing) -> Expect {
        match framing {
            Framing::Fixed { length, .. } => Expect::Data(length),
            Framing::Variable => Expect::Prefix(Vec::new()),
        }
    }

    fn push(
        &mut self,
        mut bytes: &[u8],
        is_bad: bool,
        file: &mut FileWriter<'_, '_>,
    ) -> Result<()> {
        while !bytes.is_empty() {
            let wanted = match &self.expect {
                Expect::Prefix(prefix) => (PREFIX - prefix.len()) as u64,
                Expect::Data(left) | Expect::Slack(left) => *left,
                Expect::Rest => u64::MAX,
            };
            let part;
            (part, bytes) = bytes.split_at(wanted.min(bytes.len() as u64) as usize);
            let left = wanted - part.len() as u64;
            self.expect = match std::mem::replace(&mut self.expect, Expect::Rest) {
                Expect::Prefix(prefix) => self.prefix([&prefix, part].concat(), is_bad, file)?,
                Expect::Data(_) => {
                    self.shaper.push(part, left == 0, is_bad, file)?;
                    match self.framing {
                        _ if left > 0 => Expect::Data(left),
                        Framing::Fixed { length, stride } if stride > length => {
                            Expect::Slack(stride - length)
                        }
                        framing => Self::start(framing),
                    }
                }
                Expect::Slack(_) => {
                    if !is_bad && !field::is_zero(part) {
                        let what = format!(
                            "The sectors of {:?} have bytes after their records, which --records blocks delivers",
                            file.entry.path
                        );
                        file.out.report.add_finding(Code::UnreferencedData, file.entry.place, what);
                    }
                    if left > 0 { Expect::Slack(left) } else { Self::start(self.framing) }
                }
                Expect::Rest => self.shaper.push(part, false, true, file).map(|()| Expect::Rest)?,
            };
        }
        Ok(())
    }

    fn prefix(
        &mut self,
        prefix: Vec<u8>,
        is_bad: bool,
        file: &mut FileWriter<'_, '_>,
    ) -> Result<Expect> {
        match field::array(&prefix, 0)
            .map(|word| u64::from(u32::from_be_bytes(word)).checked_sub(PREFIX as u64))
        {
            None if !is_bad => Ok(Expect::Prefix(prefix)),
            Some(Some(0)) if !is_bad => {
                self.shaper.push(&[], true, false, file).map(|()| Self::start(self.framing))
            }
            Some(Some(length)) if !is_bad => Ok(Expect::Data(length)),
            _ => {
                let what = format!(
                    "A record of {:?} has no sound length, so the rest of the file is delivered as one record",
                    file.entry.path
                );
                file.out.report.add_finding(Code::RecordDamaged, file.entry.place, what);
                self.shaper.push(&prefix, false, true, file).map(|()| Expect::Rest)
            }
        }
    }

    fn finish(mut self, file: &mut FileWriter<'_, '_>) -> Result<()> {
        let unfinished = match (&self.expect, self.framing) {
            (Expect::Prefix(prefix), _) if !prefix.is_empty() => Some(&prefix[..]),
            (Expect::Data(_), Framing::Variable) => Some(&[][..]),
            _ => None,
        };
        if let Some(rest) = unfinished {
            file.out.report.add_finding(
                Code::RecordDamaged,
                file.entry.place,
                format!("{:?} ends inside a record", file.entry.path),
            );
            self.shaper.push(rest, true, true, file)?;
            file.entry.worsen(Condition::Damaged);
        }
        self.shaper.finish(file)
    }
}

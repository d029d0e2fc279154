//! Reading a dump: two maps of inodes, the directories, the files, and an end record.

use std::collections::HashSet;

use binrw::Endian;

use super::directory::Directories;
use super::header::{self, Header, RECORD, flag, kind};
use crate::archive::salvage;
use unspool_core::source::Stream;
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{Code, Condition, Entry, EntryKind, Place, Result, field, limits, text};

pub(super) fn unpack(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    let endian = header::byte_order(stream.peek(RECORD)).unwrap_or(Endian::Little);
    let mut reader = Reader {
        stream,
        endian,
        directories: Directories::default(),
        waiting: Vec::new(),
        dumped: Vec::new(),
        seen: HashSet::new(),
        volume: 0,
        has_types: false,
        loss: None,
        is_ended: false,
    };
    reader.run(out)
}

struct Reader<'r, 's> {
    stream: &'r mut Stream<'s>,
    endian: Endian,
    directories: Directories,
    /// Directories cannot be named until all of them have been read.
    waiting: Vec<(u32, Entry)>,
    /// A bit for each inode that the dump should hold.
    dumped: Vec<u8>,
    seen: HashSet<u32>,
    volume: u32,
    has_types: bool,
    /// The worst way in which records have gone missing.
    loss: Option<Condition>,
    is_ended: bool,
}

impl Reader<'_, '_> {
    fn run(&mut self, out: &mut Output<'_>) -> Result<()> {
        let mut stray = Condition::Damaged;
        loop {
            let place = self.stream.place();
            if let Some(header) = Header::parse(self.stream.peek(RECORD)) {
                self.stream.consume(RECORD);
                stray = if header.kind == kind::VOLUME && header.volume > 1 {
                    Condition::Continued
                } else {
                    Condition::Damaged
                };
                self.section(&header, place, out)?;
            } else if let Some(gap) = self.stream.skip_gap() {
                self.loss = self.loss.max(Some(gap).filter(|&gap| gap != Condition::Continued));
            } else if self.stream.at_gap_or_end() {
                break;
            } else if !self.is_ended || self.stream.skip_zeros() == 0 {
                self.pass_stray_records(stray, out)?;
            }
        }
        if !self.is_ended {
            // A volume ends with a whole block and no mark of its own, much as a cut image does.
            let what = format!(
                "Volume {} of the dump has no end record: it is cut, or volume {} is missing",
                self.volume,
                self.volume.saturating_add(1)
            );
            out.report.add_finding(Code::ImageTruncated, self.stream.place(), what);
            self.loss = self.loss.max(Some(self.stream.missing_condition()));
        }
        self.add_directories(out)?;
        self.add_missing(out)
    }

    fn section(&mut self, header: &Header, place: Place, out: &mut Output<'_>) -> Result<()> {
        self.is_ended = header.kind == kind::END;
        match header.kind {
            kind::VOLUME => drop(self.start_volume(header, place, out)),
            kind::USED | kind::DUMPED => {
                let mut map = Vec::new();
                // There are 2^32 inodes at most.
                for _ in 0..header.count.min(1 << 19) {
                    let Some(record) = self.record(out) else { break };
                    map.extend(record);
                }
                if header.kind == kind::DUMPED && self.dumped.is_empty() {
                    self.dumped = map;
                }
            }
            kind::INODE if !header.has(flag::EXTENDED_ATTRIBUTES) => {
                self.inode(header, place, out)?
            }
            // What follows any other header has lost its start, and is salvaged.
            _ => {}
        }
        Ok(())
    }

    /// Returns whether this is the volume that should come next.
    fn start_volume(&mut self, header: &Header, place: Place, out: &Output<'_>) -> bool {
        self.has_types |= header.has(flag::NEW_INODE_FORMAT);
        let expected = std::mem::replace(&mut self.volume, header.volume).saturating_add(1);
        if header.volume > expected {
            let names = if expected == 1 { ", which has the names of the files," } else { "" };
            out.report.add_finding(
                Code::VolumeMissing,
                place,
                format!(
                    "Volume {expected} of the dump{names} is missing before volume {}",
                    header.volume
                ),
            );
            self.loss = self.loss.max(Some(Condition::Continued));
        }
        header.volume == expected
    }

    /// Whether a whole record comes next, on this volume or on the one that follows it.
    fn has_record(&mut self, out: &Output<'_>) -> bool {
        if self.stream.skip_volume_gap() {
            let place = self.stream.place();
            let Some(header) = Header::parse(self.stream.peek(RECORD)).filter(|next| {
                next.kind == kind::VOLUME && next.volume == self.volume.saturating_add(1)
            }) else {
                return false;
            };
            self.stream.consume(RECORD);
            self.start_volume(&header, place, out);
        }
        !self.stream.at_gap_or_end()
    }

    fn record(&mut self, out: &Output<'_>) -> Option<Vec<u8>> {
        let record = self.has_record(out).then(|| self.stream.peek_at(0, RECORD))??.to_vec();
        self.stream.consume(RECORD);
        Some(record)
    }

    /// Takes the next header, if it goes on with `inode` in the way that `fits`.
    fn sequel(
        &mut self,
        inode: u32,
        fits: impl Fn(&Header) -> bool,
        out: &Output<'_>,
    ) -> Option<Header> {
        let header = self.has_record(out).then(|| Header::parse(self.stream.peek(RECORD)))??;
        (header.inode == inode && fits(&header))
            .then(|| self.stream.consume(RECORD))
            .map(|()| header)
    }

    /// Why the record that was wanted is not there.
    fn shortfall(&mut self) -> Condition {
        match Header::parse(self.stream.peek(RECORD)) {
            Some(next) if next.kind == kind::VOLUME => Condition::Continued,
            _ if self.stream.peek(RECORD).len() == RECORD => Condition::Damaged,
            _ => self.stream.missing_condition(),
        }
    }

    /// Gives each stored record of a small inode to `each`. Returns the loss, if there was one.
    fn records(
        &mut self,
        first: &Header,
        out: &Output<'_>,
        mut each: impl FnMut(&mut Directories, &[u8]),
    ) -> Option<Condition> {
        let (mut next, mut loss) = (Some(first.clone()), None);
        while let Some(header) = next {
            for _ in header.records().filter(|&is_stored| is_stored) {
                self.stream.peek(RECORD);
                loss = loss.max(self.stream.is_bad(RECORD).then_some(Condition::Damaged));
                let Some(record) = self.record(out) else { return Some(self.shortfall()) };
                each(&mut self.directories, &record);
            }
            next = self.sequel(first.inode, |next| next.kind == kind::MORE, out);
        }
        loss
    }

    fn inode(&mut self, header: &Header, place: Place, out: &mut Output<'_>) -> Result<()> {
        self.seen.insert(header.inode);
        let mut entry = Entry::new(EntryKind::File, Vec::new(), place);
        header.describe(&mut entry);
        if entry.kind == EntryKind::Directory {
            let (endian, has_types) = (self.endian, self.has_types);
            let loss = self.records(header, out, |directories, record| {
                directories.read(header.inode, record, endian, has_types, out)
            });
            entry.worsen(loss.unwrap_or(Condition::Intact));
            self.extended_attributes(header.inode, &mut entry, out);
            self.waiting.push((header.inode, entry));
            return Ok(());
        }
        self.add_directories(out)?;
        let paths = self.directories.paths(header.inode);
        let further = entry.clone();
        entry.names.clone_from(&paths[0]);
        match entry.kind {
            EntryKind::File => self.file(header, entry, out)?,
            _ => self.special(header, entry, out)?,
        }
        paths[1..].iter().try_for_each(|names| {
            out.add_hard_link(
                {
                    let mut changed = further.clone();
                    changed.names = names.clone();
                    changed
                },
                &paths[0],
                Condition::Damaged,
            )
        })
    }

    fn special(&mut self, header: &Header, mut entry: Entry, out: &mut Output<'_>) -> Result<()> {
        let (target, loss) = self.small_data(header, out);
        entry.worsen(loss.unwrap_or(Condition::Intact));
        match entry.kind {
            EntryKind::Symlink => {
                entry.link_target = Some(out.decode_name(field::until_nul(&target)))
            }
            EntryKind::CharacterDevice | EntryKind::BlockDevice => entry.set_attribute(
                "device",
                format!("{},{}", header.device >> 8, header.device & 0xff),
            ),
            _ => {}
        }
        self.extended_attributes(header.inode, &mut entry, out);
        out.add_entry(entry)
    }

    fn small_data(&mut self, header: &Header, out: &Output<'_>) -> (Vec<u8>, Option<Condition>) {
        let (mut data, most) =
            (Vec::new(), header.size().min(limits::MAX_METADATA_BYTES as u64) as usize);
        let loss = self
            .records(header, out, |_, record| data.extend(record.iter().take(most - data.len())));
        (data, loss)
    }

    /// Linux follows an inode with its blocks of extended attributes, which are kept as they are.
    fn extended_attributes(&mut self, inode: u32, entry: &mut Entry, out: &Output<'_>) {
        for key in ["extended_attributes", "extended_attributes~2"] {
            let Some(header) = self.sequel(inode, |next| next.has(flag::EXTENDED_ATTRIBUTES), out)
            else {
                break;
            };
            entry.set_attribute(key, text::text_or_hex(&self.small_data(&header, out).0));
        }
    }

    fn file(&mut self, first: &Header, mut entry: Entry, out: &mut Output<'_>) -> Result<()> {
        entry.size = first.size();
        let mut file = out.start_file(entry)?;
        if first.has(flag::METADATA_ONLY) {
            let what = format!(
                "Only the metadata of {:?} changed, so its data is in an earlier dump",
                file.entry.path
            );
            file.out.report.add_finding(Code::NoData, file.entry.place, what);
            file.skip_unread(first.size());
        }
        let mut next = Some(first.clone());
        while let Some(header) = next {
            let (start, volume) = (self.stream.position(), self.volume);
            if !self.copy(&header, &mut file)? {
                break;
            }
            if volume == self.volume && !self.is_in_step(&header, start) {
                file.entry.worsen(Condition::Damaged);
                self.loss = Some(Condition::Damaged);
            }
            next = self.sequel(first.inode, |next| next.kind == kind::MORE, file.out);
        }
        file.add_missing_rest(self.shortfall());
        self.extended_attributes(first.inode, &mut file.entry, file.out);
        file.finish()
    }

    /// Copies the records that one header covers. Returns whether they were all there.
    fn copy(&mut self, header: &Header, file: &mut FileWriter<'_, '_>) -> Result<bool> {
        for is_stored in header.records() {
            let length = (file.entry.size - file.position()).min(RECORD as u64);
            if !is_stored {
                file.write_hole(length)?;
            } else if !self.has_record(file.out) || self.stream.copy(length, file)? < length {
                return Ok(false);
            } else {
                self.stream.skip(RECORD as u64 - length);
            }
        }
        Ok(true)
    }

    /// Headers number their records, so the next one shows whether any since `start` are missing.
    fn is_in_step(&mut self, header: &Header, start: u64) -> bool {
        let since = (self.stream.position() - start) as usize / RECORD + 1;
        for ahead in 0..limits::MAX_LOOKAHEAD_BYTES / RECORD {
            let Some(record) = self.stream.peek_at(ahead * RECORD, RECORD) else { break };
            if let Some(next) = Header::parse(record).filter(|next| next.date == header.date) {
                return next.record.wrapping_sub(header.record) as usize == since + ahead;
            }
        }
        true
    }

    fn pass_stray_records(&mut self, condition: Condition, out: &mut Output<'_>) -> Result<()> {
        let place = self.stream.place();
        let (path, length) = salvage(
            self.stream,
            out,
            if self.is_ended { Condition::Intact } else { condition },
            |stream| {
                if Header::parse(stream.peek(RECORD)).is_some() { 0 } else { RECORD }
            },
        )?;
        if self.is_ended {
            out.report.add_finding(
                Code::DataAfterEnd,
                place,
                format!("{length} bytes follow the end of the dump; they are in {path:?}"),
            );
        } else if condition == Condition::Damaged {
            out.report.add_finding(
                Code::HeaderDamaged,
                place,
                format!("{length} bytes have no sound dump header; they are in {path:?}"),
            );
            self.loss = Some(condition);
        }
        Ok(())
    }

    fn add_directories(&mut self, out: &mut Output<'_>) -> Result<()> {
        std::mem::take(&mut self.waiting).into_iter().try_for_each(|(inode, entry)| {
            out.add_entry({
                let mut changed = entry;
                changed.names = self.directories.paths(inode).swap_remove(0);
                changed
            })
        })
    }

    /// Lists the files that the directories name and the map promises, but that never came.
    fn add_missing(&self, out: &mut Output<'_>) -> Result<()> {
        let Some(loss) = self.loss else { return Ok(()) };
        let is_promised = |inode: u32| {
            self.dumped
                .get((inode as usize - 1) / 8)
                .is_some_and(|bits| bits >> ((inode - 1) % 8) & 1 != 0)
        };
        let missing = self
            .directories
            .named()
            .into_iter()
            .filter(|inode| is_promised(*inode) && !self.seen.contains(inode));
        for inode in missing {
            let mut entry = Entry::new(EntryKind::File, Vec::new(), Place::default());
            self.directories.modes.get(&inode).inspect(|&&mode| entry.set_unix_mode(mode));
            for names in self.directories.paths(inode) {
                out.add_entry({
                    let mut changed = entry.clone();
                    changed.names = names;
                    changed.mode = None;
                    changed.condition = loss;
                    changed
                })?;
            }
        }
        Ok(())
    }
}

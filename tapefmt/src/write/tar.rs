//! Writing GNU tar, over several volumes in the way that `tar -M` reads.

use tar::{EntryType, Header};
use unspool_core::publish::FinishedFile;
use unspool_core::walk::Sink;
use unspool_core::write::{check_whole, report_not_written};
use unspool_core::{Entry, EntryKind, Name, Report, Result, Time, field};
use unspool_core::{WriteOptions, invalid_argument};

use super::{Stacker, Writer};

const BLOCK: usize = 512;
const DEFAULT_RECORD: u32 = 20 * BLOCK as u32;

/// The length of the name and link fields of a header.
const NAME: usize = 100;

pub(super) struct TarWriter {
    stacker: Stacker,
    report: Report,
    /// The volume label, if the archive has one. Only a label can number the volumes of a set.
    label: Option<String>,
    is_set: bool,
    time: Time,
    record_size: usize,
    record: Vec<u8>,
    /// The member whose data is being written.
    member: Option<Member>,
    /// The size in the last header.
    announced: u64,
}

struct Member {
    name: Vec<u8>,
    size: u64,
    written: u64,
}

impl TarWriter {
    pub fn new(
        stacker: Stacker,
        name: &str,
        options: &WriteOptions,
        report: &Report,
    ) -> Result<Self> {
        let (record_size, is_set) =
            (options.block_size.unwrap_or(DEFAULT_RECORD) as usize, options.capacity.is_some());
        if record_size == 0 || !record_size.is_multiple_of(BLOCK) {
            return Err(invalid_argument("the block size of tar is a multiple of 512"));
        }
        // Each volume must have room for its label, a continuation header and some data.
        if !stacker.has_room(
            stacker.cost_of_file((3 * BLOCK).next_multiple_of(record_size) as u64, record_size)
                + 2 * stacker.cost(0),
        ) {
            return Err(stacker.too_small());
        }
        let label = (is_set || options.label.is_some())
            .then(|| name[..name.floor_char_boundary(NAME - 20)].to_owned());
        let time = options.volume_time()?;
        let mut writer = Self {
            stacker,
            report: report.clone(),
            label,
            is_set,
            time,
            record_size,
            record: Vec::new(),
            member: None,
            announced: 0,
        };
        writer.start_volume()?;
        Ok(writer)
    }

    fn start_volume(&mut self) -> Result<()> {
        // These headers are no part of the data of the member that they interrupt.
        let interrupted = self.member.take();
        if let Some(label) = &self.label {
            let number = if self.is_set {
                format!(" Volume {}", self.stacker.number())
            } else {
                String::new()
            };
            let mut header = header(format!("{label}{number}").as_bytes(), EntryType::new(b'V'), 0);
            header.set_mtime(self.time.unix_seconds().max(0).cast_unsigned());
            self.put_header(header)?;
        }
        if let Some(member) = interrupted {
            let mut header =
                header(&member.name, EntryType::new(b'M'), member.size - member.written);
            // The crate has no setter for the offset, which is written just as a size is.
            let offset = self::header(b"", EntryType::Regular, member.written).as_old().size;
            header.as_gnu_mut().into_iter().for_each(|gnu| gnu.offset = offset);
            self.put_header(header)?;
            self.member = Some(member);
        }
        Ok(())
    }

    fn end_volume(&mut self) -> Result<()> {
        self.stacker.tape.mark().and_then(|()| self.stacker.tape.mark())
    }

    fn put(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            if self.record.is_empty()
                && !self
                    .stacker
                    .has_room(self.stacker.cost(self.record_size) + 2 * self.stacker.cost(0))
            {
                self.end_volume()?;
                self.stacker.change()?;
                self.start_volume()?;
                continue;
            }
            let (part, rest) =
                bytes.split_at(bytes.len().min(self.record_size - self.record.len()));
            self.record.extend_from_slice(part);
            self.member.iter_mut().for_each(|member| member.written += part.len() as u64);
            self.member.take_if(|member| member.written >= member.size);
            if self.record.len() == self.record_size {
                self.stacker.tape.record(&self.record)?;
                self.record.clear();
            }
            bytes = rest;
        }
        Ok(())
    }

    fn put_header(&mut self, mut header: Header) -> Result<()> {
        header.set_cksum();
        self.put(header.as_bytes())
    }

    fn pad(&mut self, multiple: usize) -> Result<()> {
        self.put(&vec![0; self.record.len().next_multiple_of(multiple) - self.record.len()])
    }

    /// GNU's way to give a name that does not fit its field.
    fn put_long(&mut self, kind: EntryType, name: &[u8]) -> Result<()> {
        if name.len() <= NAME {
            return Ok(());
        }
        self.put_header(header(b"././@LongLink", kind, name.len() as u64 + 1))?;
        self.put(&[name, &[0]].concat())?;
        self.pad(BLOCK)
    }
}

fn header(name: &[u8], kind: EntryType, size: u64) -> Header {
    let mut header = Header::new_gnu();
    header.as_old_mut().name = field::padded(name, 0);
    header.set_entry_type(kind);
    header.set_size(size);
    header.set_mode(0o644);
    header.set_uid(0);
    header.set_gid(0);
    header
}

impl Sink for TarWriter {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let (kind, link) = match (entry.kind, &entry.hard_link, &entry.link_target) {
            (_, Some(target), _) => (EntryType::Link, target.as_bytes()),
            (EntryKind::Symlink, _, Some(target)) => (EntryType::Symlink, target.raw()),
            (EntryKind::File, ..) => (EntryType::Regular, &[][..]),
            (EntryKind::Directory, ..) => (EntryType::Directory, &[][..]),
            (EntryKind::Fifo, ..) => (EntryType::Fifo, &[][..]),
            _ => {
                report_not_written(entry, &self.report);
                return Ok(false);
            }
        };
        let mut name = entry.names.iter().map(Name::raw).collect::<Vec<_>>().join(&b'/');
        name.extend(kind.is_dir().then_some(b'/'));
        self.put_long(EntryType::GNULongLink, link)?;
        self.put_long(EntryType::GNULongName, &name)?;
        let size = if entry.has_data() { entry.size } else { 0 };
        let mut header = header(&name, kind, size);
        header.as_old_mut().linkname = field::padded(link, 0);
        header.set_mode(entry.mode.unwrap_or(if kind.is_dir() { 0o755 } else { 0o644 }));
        header.set_uid(entry.owner.uid.unwrap_or(0));
        header.set_gid(entry.owner.gid.unwrap_or(0));
        header.set_mtime(entry.modified.unwrap_or(self.time).unix_seconds().max(0).cast_unsigned());
        self.put_header(header)?;
        self.member = (size > 0).then_some(Member { name, size, written: 0 });
        self.announced = size;
        Ok(true)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.put(bytes)
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        check_whole(&entry, self.announced)?;
        self.pad(BLOCK)
    }
}

impl Writer for TarWriter {
    fn finish(mut self) -> Result<Vec<FinishedFile>> {
        self.put(&[0; 2 * BLOCK])?;
        self.pad(self.record_size)?;
        self.end_volume()?;
        self.stacker.finish()
    }
}

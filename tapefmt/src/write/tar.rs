//! Writes GNU tar, over several volumes in the form that `tar -M` reads.
//!
//! An archive is a stream of 512-byte blocks, which goes to tape in records of several blocks. Each
//! member has a header block, and then its data padded to a whole block. A volume can end after any
//! record. Each volume of a set starts with a volume label (type `V`). If the previous volume ended
//! inside a member's data, a continuation header (type `M`) follows the label.

use std::collections::HashMap;

use tar::{EntryType, Header};
use unspool_core::publish::FinishedFile;
use unspool_core::walk::Sink;
use unspool_core::write::{report_extended_attributes, report_not_written, require_complete};
use unspool_core::{
    Entry, EntryKind, Name, Report, Result, Time, WriteOptions, field, invalid_argument,
};

use crate::stacker::{FormatWriter, Stacker};

/// The length of a header, and the unit to which data is padded.
const BLOCK_BYTES: usize = 512;

/// The length of a tape record, unless the options choose another.
const DEFAULT_RECORD_BYTES: u32 = 20 * BLOCK_BYTES as u32;

/// Each volume must have room for its label, a continuation header and one block of data.
const MIN_VOLUME_BYTES: usize = 3 * BLOCK_BYTES;

/// The length of the name field of a header, and of the link name field.
const NAME_FIELD_BYTES: usize = 100;

/// The longest volume label. It leaves room in the name field for ` Volume N`.
const MAX_LABEL_BYTES: usize = NAME_FIELD_BYTES - 20;

/// GNU's type flag for a volume label.
const VOLUME_LABEL_TYPE: u8 = b'V';

/// GNU's type flag for the rest of a member that began on an earlier volume.
const CONTINUATION_TYPE: u8 = b'M';

/// The name that GNU tar gives to the member that holds the long name of the next one.
const LONG_NAME_MEMBER: &[u8] = b"././@LongLink";

/// The permissions of a folder that has none of its own.
const DEFAULT_FOLDER_MODE: u32 = 0o755;

/// The permissions of any other member that has none of its own.
const DEFAULT_FILE_MODE: u32 = 0o644;

/// A member whose header has been written, but not yet all its data.
struct UnfinishedMember {
    name: Vec<u8>,
    size: u64,
    bytes_written: u64,
}

/// A sink that writes its entries as a tar archive.
pub(super) struct TarWriter {
    stacker: Stacker,
    report: Report,
    /// The volume label, if the archive has one. A set always does, because only the label can
    /// number its volumes.
    label: Option<String>,
    /// Whether a capacity was given, so that the archive may take several volumes.
    is_multi_volume: bool,
    /// The time of the labels, which also stands in for a missing modification time.
    volume_time: Time,
    record_size: usize,
    /// The bytes that do not yet fill a record.
    partial_record: Vec<u8>,
    unfinished_member: Option<UnfinishedMember>,
    /// The size in the header of the current entry.
    announced_size: u64,
    /// The member name of each file whose path does not spell it exactly, by that path. A hard
    /// link must repeat the name, and knows its target only by the path.
    respelled_names: HashMap<String, Vec<u8>>,
}

impl TarWriter {
    /// Checks the options, and starts the first volume. `name` is the text for the volume label.
    pub fn new(
        stacker: Stacker,
        name: &str,
        options: &WriteOptions,
        report: &Report,
    ) -> Result<Self> {
        let record_size = options.block_size.unwrap_or(DEFAULT_RECORD_BYTES) as usize;
        if record_size == 0 || !record_size.is_multiple_of(BLOCK_BYTES) {
            return Err(invalid_argument("the block size of tar is a multiple of 512"));
        }
        let min_bytes = MIN_VOLUME_BYTES.next_multiple_of(record_size) as u64;
        let min_cost = stacker.cost_of_file(min_bytes, record_size) + 2 * stacker.cost_of_mark();
        if !stacker.has_room(min_cost) {
            return Err(stacker.capacity_too_small());
        }

        let is_multi_volume = options.capacity.is_some();
        let has_label = is_multi_volume || options.label.is_some();
        let label = &name[..name.floor_char_boundary(MAX_LABEL_BYTES)];
        let mut writer = Self {
            stacker,
            report: report.clone(),
            label: has_label.then(|| label.to_owned()),
            is_multi_volume,
            volume_time: options.volume_time()?,
            record_size,
            partial_record: Vec::new(),
            unfinished_member: None,
            announced_size: 0,
            respelled_names: HashMap::new(),
        };
        writer.start_volume()?;
        Ok(writer)
    }

    /// Writes the volume label, and a continuation header if a member is unfinished.
    fn start_volume(&mut self) -> Result<()> {
        // The member is set aside, so that these headers are not counted as its data.
        let interrupted = self.unfinished_member.take();
        if let Some(header) = self.volume_label_header() {
            self.append_header(header)?;
        }
        if let Some(member) = &interrupted {
            self.append_header(continuation_header(member))?;
        }
        self.unfinished_member = interrupted;
        Ok(())
    }

    /// Returns the label of the current volume, if the archive has labels.
    fn volume_label_header(&self) -> Option<Header> {
        let mut label = self.label.clone()?;
        if self.is_multi_volume {
            label = format!("{label} Volume {}", self.stacker.volume_number());
        }
        let mut header = new_header(label.as_bytes(), EntryType::new(VOLUME_LABEL_TYPE), 0);
        set_time(&mut header, self.volume_time);
        Some(header)
    }

    /// Writes the two tape marks that end a volume.
    fn end_volume(&mut self) -> Result<()> {
        self.stacker.tape.mark()?;
        self.stacker.tape.mark()
    }

    /// Returns whether the volume has room for another record, and for the marks that end it.
    fn has_room_for_record(&self) -> bool {
        self.stacker.has_room(self.stacker.cost(self.record_size) + 2 * self.stacker.cost_of_mark())
    }

    /// Adds bytes to the archive. Writes each record as it fills, and changes volumes as needed.
    fn append(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            if self.partial_record.is_empty() && !self.has_room_for_record() {
                self.end_volume()?;
                self.stacker.change_volume()?;
                self.start_volume()?;
                continue;
            }

            let free = self.record_size - self.partial_record.len();
            let (part, rest) = bytes.split_at(bytes.len().min(free));
            self.partial_record.extend_from_slice(part);
            self.count_member_data(part.len());
            if self.partial_record.len() == self.record_size {
                self.stacker.tape.record(&self.partial_record)?;
                self.partial_record.clear();
            }
            bytes = rest;
        }
        Ok(())
    }

    /// Counts `length` bytes toward the unfinished member, and forgets the member once it is whole.
    fn count_member_data(&mut self, length: usize) {
        let Some(member) = &mut self.unfinished_member else { return };
        member.bytes_written += length as u64;
        if member.bytes_written >= member.size {
            self.unfinished_member = None;
        }
    }

    /// Fills in the checksum of a header, and adds the header to the archive.
    fn append_header(&mut self, mut header: Header) -> Result<()> {
        header.set_cksum();
        self.append(header.as_bytes())
    }

    /// Adds zeros until the length of the current record is a multiple of `unit`.
    fn pad_to(&mut self, unit: usize) -> Result<()> {
        let length = self.partial_record.len();
        self.append(&vec![0; length.next_multiple_of(unit) - length])
    }

    /// Returns what a hard or symbolic link points to. For any other entry, the result is empty.
    fn link_name(&self, entry: &Entry) -> Vec<u8> {
        if let Some(target) = &entry.hard_link {
            let respelled = self.respelled_names.get(target).cloned();
            return respelled.unwrap_or_else(|| target.clone().into_bytes());
        }
        match &entry.link_target {
            Some(target) if entry.kind == EntryKind::Symlink => target.raw().to_vec(),
            _ => Vec::new(),
        }
    }

    /// If `name` does not fit its header field, adds the extra member in which GNU tar stores it.
    fn append_long_name_if_needed(&mut self, member_type: EntryType, name: &[u8]) -> Result<()> {
        if name.len() <= NAME_FIELD_BYTES {
            return Ok(());
        }
        let terminated = [name, b"\0"].concat();
        self.append_header(new_header(LONG_NAME_MEMBER, member_type, terminated.len() as u64))?;
        self.append(&terminated)?;
        self.pad_to(BLOCK_BYTES)
    }
}

impl Sink for TarWriter {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let Some(member_type) = member_type(entry) else {
            report_not_written(entry, &self.report);
            return Ok(false);
        };
        report_extended_attributes(entry, &self.report);
        let name = member_name(entry, member_type);
        if entry.has_data() && name != entry.path.as_bytes() {
            self.respelled_names.insert(entry.path.clone(), name.clone());
        }
        let link_name = &self.link_name(entry);
        self.append_long_name_if_needed(EntryType::GNULongLink, link_name)?;
        self.append_long_name_if_needed(EntryType::GNULongName, &name)?;

        let size = if entry.has_data() { entry.size } else { 0 };
        let default_mode =
            if member_type.is_dir() { DEFAULT_FOLDER_MODE } else { DEFAULT_FILE_MODE };
        let mut header = new_header(&name, member_type, size);
        header.as_old_mut().linkname = field::padded(link_name, 0);
        header.set_mode(entry.mode.unwrap_or(default_mode));
        header.set_uid(entry.owner.uid.unwrap_or(0));
        header.set_gid(entry.owner.gid.unwrap_or(0));
        set_time(&mut header, entry.modified.unwrap_or(self.volume_time));
        self.append_header(header)?;

        self.unfinished_member =
            (size > 0).then_some(UnfinishedMember { name, size, bytes_written: 0 });
        self.announced_size = size;
        Ok(true)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.append(bytes)
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        require_complete(&entry, self.announced_size)?;
        self.pad_to(BLOCK_BYTES)
    }
}

impl FormatWriter for TarWriter {
    fn finish(mut self) -> Result<Vec<FinishedFile>> {
        // Two blocks of zeros mark the end of an archive.
        self.append(&[0; 2 * BLOCK_BYTES])?;
        self.pad_to(self.record_size)?;
        self.end_volume()?;
        self.stacker.finish()
    }
}

/// Returns the type of member that stands for `entry`, or `None` if the entry cannot be written.
fn member_type(entry: &Entry) -> Option<EntryType> {
    if entry.hard_link.is_some() {
        return Some(EntryType::Link);
    }
    match entry.kind {
        EntryKind::File => Some(EntryType::Regular),
        EntryKind::Directory => Some(EntryType::Directory),
        EntryKind::Symlink if entry.link_target.is_some() => Some(EntryType::Symlink),
        EntryKind::Fifo => Some(EntryType::Fifo),
        _ => None,
    }
}

/// Returns the path of `entry` in the bytes of its source. A folder's path ends with a slash.
fn member_name(entry: &Entry, member_type: EntryType) -> Vec<u8> {
    let names: Vec<&[u8]> = entry.names.iter().map(Name::raw).collect();
    let mut path = names.join(&b'/');
    if member_type.is_dir() {
        path.push(b'/');
    }
    path
}

/// Makes a header with default permissions and owner. A name that is too long is cut off.
fn new_header(name: &[u8], member_type: EntryType, size: u64) -> Header {
    let mut header = Header::new_gnu();
    header.as_old_mut().name = field::padded(name, 0);
    header.set_entry_type(member_type);
    header.set_size(size);
    header.set_mode(DEFAULT_FILE_MODE);
    header.set_uid(0);
    header.set_gid(0);
    header
}

/// Makes the header that says how much of `member` is on earlier volumes, and how much is left.
fn continuation_header(member: &UnfinishedMember) -> Header {
    let remaining = member.size - member.bytes_written;
    let mut header = new_header(&member.name, EntryType::new(CONTINUATION_TYPE), remaining);

    // The `tar` crate has no setter for the offset, but an offset is encoded just as a size is.
    let mut scratch = Header::new_gnu();
    scratch.set_size(member.bytes_written);
    if let Some(gnu) = header.as_gnu_mut() {
        gnu.offset = scratch.as_old().size;
    }
    header
}

/// Sets the modification time of a header.
fn set_time(header: &mut Header, time: Time) {
    let seconds = time.unix_seconds();
    match u64::try_from(seconds) {
        Ok(seconds) => header.set_mtime(seconds),
        // GNU tar stores a time before 1970 as a big-endian number in two's complement.
        Err(_) => {
            let bytes = i128::from(seconds).to_be_bytes();
            let field = &mut header.as_old_mut().mtime;
            let unused_bytes = bytes.len() - field.len();
            field.copy_from_slice(&bytes[unused_bytes..]);
        }
    }
}

//! Turning the inodes of a dump into entries, and accounting for those that never come.

use std::collections::HashSet;

use binrw::Endian;
use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{
    Code, Condition, Entry, EntryKind, FileEnd, Place, Result, field, limits, text,
};

use super::directory::{Directories, EntryLayout};
use super::header::{self, Flag, Header, HeaderType, RECORD_BYTES};
use super::records::RecordReader;
use crate::archive::device::DeviceNumber;
use crate::archive::salvage::{Salvaged, salvage};

/// The attributes in which an inode's first and second block of extended attributes are kept.
const EXTENDED_ATTRIBUTE_KEYS: [&str; 2] = ["extended_attributes", "extended_attributes~2"];

/// Delivers the inodes of the dump in `stream`.
pub(super) fn unpack(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    let endian = header::byte_order(stream.peek(RECORD_BYTES)).unwrap_or(Endian::Little);
    let mut reader = Reader {
        records: RecordReader::new(stream, out.report),
        endian,
        directories: Directories::default(),
        pending_directories: Vec::new(),
        dumped_bitmap: Vec::new(),
        seen_inodes: HashSet::new(),
        is_after_end: false,
        is_at_start_of_later_volume: false,
    };
    reader.read_headers(out)?;

    if !reader.is_after_end {
        reader.report_missing_end_record(out);
    }
    reader.deliver_pending_directories(out)?;
    reader.deliver_missing_inodes(out)
}

/// A directory that has been read. Its path is not known until all directories have been read.
struct PendingDirectory {
    inode: u32,
    entry: Entry,
}

/// The data of an inode that is small enough to be held in memory, such as a link's target.
struct SmallData {
    bytes: Vec<u8>,
    condition: Condition,
}

/// The state of one pass over a dump.
struct Reader<'r, 's> {
    records: RecordReader<'r, 's>,
    /// The byte order of the first header, which is that of the directories too.
    endian: Endian,
    directories: Directories,
    pending_directories: Vec<PendingDirectory>,
    /// A bit for each inode that the dump should hold, starting with inode 1.
    dumped_bitmap: Vec<u8>,
    seen_inodes: HashSet<u32>,
    /// Whether the last header was an end record.
    is_after_end: bool,
    /// Whether the last header started a volume other than the first. Records without a header are
    /// then the rest of a file from an earlier volume, and no damage.
    is_at_start_of_later_volume: bool,
}

impl Reader<'_, '_> {
    /// Reads to the end of the stream.
    fn read_headers(&mut self, out: &mut Output<'_>) -> Result<()> {
        loop {
            let stream = &mut *self.records.stream;
            let place = stream.place();
            if let Some(header) = Header::peek(stream) {
                stream.consume(RECORD_BYTES);
                self.read_header(&header, place, out)?;
            } else if let Some(gap) = stream.skip_gap() {
                if gap != Condition::Continued {
                    self.records.note_loss(gap);
                }
            } else if stream.at_gap_or_end() {
                return Ok(());
            } else {
                self.read_stray_records(out)?;
            }
        }
    }

    /// Reads whatever the `header` at `place` announces. The header has been consumed.
    fn read_header(&mut self, header: &Header, place: Place, out: &mut Output<'_>) -> Result<()> {
        self.is_after_end = header.header_type == HeaderType::End;
        self.is_at_start_of_later_volume =
            header.header_type == HeaderType::Volume && header.volume > 1;

        match header.header_type {
            HeaderType::Volume => self.records.start_volume(header, place),
            HeaderType::UsedMap | HeaderType::DumpedMap => {
                let bitmap = self.records.read_bitmap(header);
                if header.header_type == HeaderType::DumpedMap && self.dumped_bitmap.is_empty() {
                    self.dumped_bitmap = bitmap;
                }
            }
            HeaderType::Inode if !header.has_flag(Flag::ExtendedAttributes) => {
                self.read_inode(header, place, out)?;
            }
            // Records after any other header belong to an inode whose start is lost. They are
            // salvaged as stray records.
            _ => {}
        }
        Ok(())
    }

    /// Reads an inode, and delivers it under each of its paths.
    fn read_inode(&mut self, header: &Header, place: Place, out: &mut Output<'_>) -> Result<()> {
        self.seen_inodes.insert(header.inumber);
        let mut unnamed = Entry::new(EntryKind::File, Vec::new(), place);
        header.describe(&mut unnamed);
        if unnamed.kind == EntryKind::Directory {
            self.read_directory(header, unnamed, out);
            return Ok(());
        }

        // The first inode that is not a directory shows that all directories have been read.
        self.deliver_pending_directories(out)?;

        let paths = self.directories.paths(header.inumber);
        let first_path = &paths[0];
        let mut entry = unnamed.clone();
        entry.names.clone_from(first_path);
        if entry.kind == EntryKind::File {
            self.read_file(header, entry, out)?;
        } else {
            self.read_special_file(header, entry, out)?;
        }

        for path in &paths[1..] {
            let mut link = unnamed.clone();
            link.names.clone_from(path);
            out.add_hard_link(link, first_path, Condition::Damaged)?;
        }
        Ok(())
    }

    /// Learns the names in a directory, and holds its entry back.
    fn read_directory(&mut self, header: &Header, mut entry: Entry, out: &Output<'_>) {
        let inode = header.inumber;
        let layout =
            EntryLayout { endian: self.endian, has_types: self.records.has_new_inode_format };
        let condition = self
            .records
            .visit_data(header, |record| self.directories.add_record(inode, record, layout, out));
        entry.worsen(condition);
        self.read_extended_attributes(inode, &mut entry);
        self.pending_directories.push(PendingDirectory { inode, entry });
    }

    /// Delivers a regular file.
    fn read_file(&mut self, header: &Header, mut entry: Entry, out: &mut Output<'_>) -> Result<()> {
        entry.size = header.file_size();
        let mut file = out.start_file(entry)?;
        if header.has_flag(Flag::MetadataOnly) {
            let message = format!(
                "Only the metadata of {:?} changed, so its data is in an earlier dump",
                file.entry.path
            );
            file.out.report.add_finding(Code::NoData, file.entry.place, message);
            file.skip_unwanted(header.file_size());
        }
        self.records.copy_data(header, &mut file)?;
        self.read_extended_attributes(header.inumber, &mut file.entry);
        file.finish(FileEnd::StatedSize)
    }

    /// Delivers a symbolic link, a device, a named pipe or a socket.
    fn read_special_file(
        &mut self,
        header: &Header,
        mut entry: Entry,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let data = self.read_small_data(header);
        entry.worsen(data.condition);
        match entry.kind {
            EntryKind::Symlink => {
                entry.link_target = Some(out.decode_name(field::until_nul(&data.bytes)));
            }
            EntryKind::CharacterDevice | EntryKind::BlockDevice => {
                entry.set_attribute("device", DeviceNumber::from_packed(header.dinode.rdev.into()));
            }
            _ => {}
        }
        self.read_extended_attributes(header.inumber, &mut entry);
        out.add_entry(entry)
    }

    /// Reads the data that `header` announces into memory, up to the limit for metadata.
    fn read_small_data(&mut self, header: &Header) -> SmallData {
        let max_length = header.file_size().min(limits::MAX_METADATA_BYTES as u64) as usize;
        let mut bytes = Vec::new();
        let condition = self.records.visit_data(header, |record| {
            let wanted = record.len().min(max_length - bytes.len());
            bytes.extend_from_slice(&record[..wanted]);
        });
        SmallData { bytes, condition }
    }

    /// Reads the blocks of extended attributes that Linux writes after an inode. They are kept as
    /// attributes of `entry`, without being decoded.
    fn read_extended_attributes(&mut self, inode: u32, entry: &mut Entry) {
        let has_attributes = |header: &Header| header.has_flag(Flag::ExtendedAttributes);
        for key in EXTENDED_ATTRIBUTE_KEYS {
            let Some(header) = self.records.take_header_if(inode, has_attributes) else { break };
            let data = self.read_small_data(&header);
            entry.set_attribute(key, text::text_or_hex(&data.bytes));
        }
    }

    /// Accounts for records that stand where a header should be, or that follow the end record.
    fn read_stray_records(&mut self, out: &mut Output<'_>) -> Result<()> {
        let stream = &mut *self.records.stream;
        if self.is_after_end && stream.skip_zeros() > 0 {
            return Ok(());
        }
        let place = stream.place();

        if self.is_after_end {
            let Salvaged { path, length } = salvage(stream, out, Condition::Intact, stray_length)?;
            let message =
                format!("{length} bytes follow the end of the dump; they are in {path:?}");
            out.report.add_finding(Code::DataAfterEnd, place, message);
        } else if self.is_at_start_of_later_volume {
            salvage(stream, out, Condition::Continued, stray_length)?;
        } else {
            let Salvaged { path, length } = salvage(stream, out, Condition::Damaged, stray_length)?;
            let message = format!("{length} bytes have no sound dump header; they are in {path:?}");
            out.report.add_finding(Code::HeaderDamaged, place, message);
            self.records.note_loss(Condition::Damaged);
        }
        Ok(())
    }

    /// Reports that the stream is over before the end record. A volume ends with a whole block and
    /// no mark of its own, so a missing volume cannot be told from a cut image.
    fn report_missing_end_record(&mut self, out: &Output<'_>) {
        let volume = self.records.volume;
        let message = format!(
            "Volume {volume} of the dump has no end record: it is cut, or volume {} is missing",
            volume.saturating_add(1)
        );
        out.report.add_finding(Code::ImageTruncated, self.records.stream.place(), message);
        self.records.note_loss(self.records.stream.missing_condition());
    }

    /// Delivers the directories that were held back, now that their paths are known.
    fn deliver_pending_directories(&mut self, out: &mut Output<'_>) -> Result<()> {
        for PendingDirectory { inode, mut entry } in std::mem::take(&mut self.pending_directories) {
            entry.names = self.directories.paths(inode).swap_remove(0);
            out.add_entry(entry)?;
        }
        Ok(())
    }

    /// If records were lost, lists the inodes that have a name and should be in the dump, but that
    /// never came.
    fn deliver_missing_inodes(&self, out: &mut Output<'_>) -> Result<()> {
        let Some(loss) = self.records.loss else { return Ok(()) };
        for inode in self.directories.named_inodes() {
            if !self.should_be_in_dump(inode) || self.seen_inodes.contains(&inode) {
                continue;
            }
            for path in self.directories.paths(inode) {
                let mut entry = Entry::new(EntryKind::File, path, Place::default());
                if let Some(type_bits) = self.directories.type_bits(inode) {
                    // A directory entry gives the kind of a file, but not its permissions.
                    entry.set_unix_mode(type_bits);
                    entry.mode = None;
                }
                entry.condition = loss;
                out.add_entry(entry)?;
            }
        }
        Ok(())
    }

    /// Whether the bitmap of dumped inodes has the bit for `inode`, which must not be zero.
    fn should_be_in_dump(&self, inode: u32) -> bool {
        let index = inode as usize - 1;
        self.dumped_bitmap.get(index / 8).is_some_and(|byte| byte & (1 << (index % 8)) != 0)
    }
}

/// Returns the length of the next record, or zero if that record is a header.
fn stray_length(stream: &mut Stream<'_>) -> usize {
    if Header::peek(stream).is_some() { 0 } else { RECORD_BYTES }
}

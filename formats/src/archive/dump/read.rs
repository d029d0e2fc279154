//! Turning the inodes of a dump into entries, and salvaging the records that have no header.

use binrw::Endian;
use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{
    Check, Code, Condition, Entry, EntryKind, FileEnd, Place, Result, field, limits, text,
};

use super::census::Census;
use super::directory::{self, Directories, EntryLayout};
use super::file;
use super::header::{self, Flag, FoundHeader, Header, HeaderType, RECORD_BYTES};
use super::records::{Data, RecordReader, describe_length};
use super::sequence::Sequence;
use crate::archive::device::DeviceNumber;
use crate::archive::salvage::{Salvaged, salvage};

/// The attributes in which an inode's first and second block of extended attributes are kept.
const EXTENDED_ATTRIBUTE_KEYS: [&str; 2] = ["extended_attributes", "extended_attributes~2"];

/// Delivers the inodes of the dump in `stream`, and of any dumps that follow it.
pub(super) fn unpack(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    while let Some(first) = Header::find(stream, |_| true) {
        unpack_one_dump(stream, &first, out)?;
        if !stream.at_gap_or_end() {
            out.report.add_finding(Code::DataAfterEnd, stream.place(), "Another dump follows");
        }
    }
    Ok(())
}

/// Delivers the inodes of the dump whose first surviving header is `first`.
fn unpack_one_dump(
    stream: &mut Stream<'_>,
    first: &FoundHeader,
    out: &mut Output<'_>,
) -> Result<()> {
    let first_record = stream.peek_at(first.offset, RECORD_BYTES);
    let endian = first_record.and_then(header::byte_order).unwrap_or(Endian::Little);
    let mut reader = Reader {
        records: RecordReader::new(stream, &first.header, out.report),
        endian,
        directories: Directories::default(),
        pending_directories: Vec::new(),
        census: Census::new(&first.header),
        is_at_start_of_later_volume: false,
    };
    if first.header.header_type != HeaderType::Volume {
        reader.report_lost_start(first, out);
    }
    reader.read_headers(out)?;

    if !reader.records.is_after_end {
        reader.report_missing_end_record(out);
    }
    reader.deliver_pending_directories(out)?;
    match reader.records.loss {
        Some(loss) => reader.census.deliver_lost_inodes(&reader.directories, loss, out)?,
        None => reader.census.report_disagreements(&reader.directories, out),
    }
    Ok(())
}

/// A directory that has been read. Its path is not known until all directories have been read.
struct PendingDirectory {
    inode: u32,
    entry: Entry,
}

/// The state of one pass over a dump.
struct Reader<'r, 's> {
    records: RecordReader<'r, 's>,
    /// The byte order of the first header, which is that of the directories too.
    endian: Endian,
    directories: Directories,
    pending_directories: Vec<PendingDirectory>,
    census: Census,
    /// Whether the last header started a volume other than the first. Records without a header are
    /// then the rest of a file from an earlier volume, and no damage.
    is_at_start_of_later_volume: bool,
}

impl Reader<'_, '_> {
    /// Reads to the end of the stream, or to the start of another dump.
    fn read_headers(&mut self, out: &mut Output<'_>) -> Result<()> {
        let mut is_after_volume_gap = false;
        loop {
            let place = self.records.stream.place();
            if let Some(header) = Header::peek(self.records.stream) {
                let may_be_over = self.records.is_after_end || is_after_volume_gap;
                if may_be_over && starts_another_dump(&header, &self.records.sequence) {
                    return Ok(());
                }
                if is_new(&header, &self.records.sequence, &self.census) {
                    is_after_volume_gap = false;
                    let header = self.records.take_header(header);
                    self.read_header(&header, place, out)?;
                    self.records.skip_surplus();
                    continue;
                }
            }

            if let Some(gap) = self.records.stream.skip_gap() {
                is_after_volume_gap = gap == Condition::Continued;
                if !is_after_volume_gap {
                    self.records.note_loss(gap);
                }
            } else if self.records.stream.at_gap_or_end() {
                return Ok(());
            } else {
                self.read_stray_records(out)?;
            }
        }
    }

    /// Reads whatever the `header` at `place` announces. The header has been taken.
    fn read_header(&mut self, header: &Header, place: Place, out: &mut Output<'_>) -> Result<()> {
        self.is_at_start_of_later_volume =
            header.header_type == HeaderType::Volume && header.volume > 1;

        match header.header_type {
            HeaderType::Volume | HeaderType::End => {}
            HeaderType::UsedMap => {
                // This bitmap only tells `restore` which files of an earlier dump to delete.
                self.records.read_data(header, 0);
            }
            HeaderType::DumpedMap => {
                let bitmap = self.records.read_data(header, limits::MAX_DIRECTORY_BYTES);
                if bitmap.is_sound() && self.census.bitmap.is_none() {
                    self.census.bitmap = Some(bitmap.bytes);
                }
            }
            HeaderType::Inode if !header.has_flag(Flag::ExtendedAttributes) => {
                self.read_inode(header, place, out)?;
            }
            // These belong to an inode whose start is lost, so their data is salvaged.
            HeaderType::Inode | HeaderType::MoreData => {}
            HeaderType::Unknown(code) => {
                let message = format!("A dump header has the unknown type {code}");
                out.report.add_finding(Code::NotUnderstood, place, message);
            }
        }
        Ok(())
    }

    /// Reads an inode, and delivers it under each of its paths.
    fn read_inode(&mut self, header: &Header, place: Place, out: &mut Output<'_>) -> Result<()> {
        self.census.add(header.inumber);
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
        if header.file_size() > limits::MAX_DIRECTORY_BYTES {
            let message = format!("The directory with inode {inode} is too large to be read whole");
            out.report.add_finding(Code::LimitExceeded, entry.place, message);
        }
        // After lost records, the data may be that of a file. It is then left to be salvaged.
        let next_record = self.records.stream.peek(RECORD_BYTES);
        if !directory::starts_like_directory(next_record) && self.records.is_data_doubtful() {
            entry.record_check(Check::NextHeader, false);
            self.pending_directories.push(PendingDirectory { inode, entry });
            return;
        }
        let max_length = header.file_size().min(limits::MAX_DIRECTORY_BYTES);
        let data = self.records.read_data(header, max_length);
        data.add_evidence_to(&mut entry);

        // The volume header, which gives the format, may be lost.
        self.records.has_new_inode_format |= directory::starts_with_typed_entry(&data.bytes);
        let layout =
            EntryLayout { endian: self.endian, has_types: self.records.has_new_inode_format };
        let is_well_formed = self.directories.add_directory(inode, &data, layout, out);
        if !is_well_formed && data.is_sound() {
            let message = format!("The directory with inode {inode} has malformed entries");
            out.report.add_finding(Code::DirectoryDamaged, entry.place, message);
            entry.worsen(Condition::Damaged);
        }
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
        file::copy_data(&mut self.records, header, &mut file)?;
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
        data.add_evidence_to(&mut entry);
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
    fn read_small_data(&mut self, header: &Header) -> Data {
        self.records.read_data(header, header.file_size().min(limits::MAX_METADATA_BYTES as u64))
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
        let RecordReader { stream, sequence, is_after_end, .. } = &mut self.records;
        if *is_after_end && stream.skip_zeros() > 0 {
            return Ok(());
        }
        let place = stream.place();
        let ends_stray_records = |header: &Header| {
            is_new(header, sequence, &self.census)
                || (*is_after_end && starts_another_dump(header, sequence))
        };
        let stray_length = |stream: &mut Stream<'_>| match Header::find(stream, ends_stray_records)
        {
            Some(found) => found.offset,
            None => stream.peek(limits::MAX_LOOKAHEAD_BYTES).len(),
        };

        if *is_after_end {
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

    /// Reports that the dump has no volume header before its `first` surviving header.
    fn report_lost_start(&mut self, first: &FoundHeader, out: &Output<'_>) {
        let length = describe_length(u64::from(first.header.tapea) * RECORD_BYTES as u64);
        let message = format!("The dump has lost its start: its first header comes after {length}");
        out.report.add_finding(Code::HeaderDamaged, self.records.stream.place(), message);
        self.records.note_loss(Condition::Damaged);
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
}

/// Whether `header` belongs to the dump that is being read, and is no repeat of an earlier one.
fn is_new(header: &Header, sequence: &Sequence, census: &Census) -> bool {
    let is_new_inode = header.header_type == HeaderType::Inode && !census.has(header.inumber);
    sequence.is_of_this_dump(header) && (!sequence.has_passed(header) || is_new_inode)
}

/// Whether a `header` that follows the end of a dump or of a volume belongs to another dump.
fn starts_another_dump(header: &Header, sequence: &Sequence) -> bool {
    let starts_first_volume = header.header_type == HeaderType::Volume && header.volume <= 1;
    !sequence.is_of_this_dump(header) || (starts_first_volume && sequence.has_passed(header))
}

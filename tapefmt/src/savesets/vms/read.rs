//! Turning the records of a save set into files and folders.

use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, FileEnd, Name, Records, Result};

use super::blocks::BlockReader;
use super::data::FileData;
use super::file::{self, FileRecord};
use super::header::{self, RecordType};
use super::records::RecordReader;
use super::text::TextConverter;

/// The name under which the blocks of a physical backup are delivered.
const DISK_IMAGE_NAME: &[u8] = b"disk.img";

/// Delivers the files of the save set in `stream`.
pub(super) fn unpack(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    let Some(blocks) = BlockReader::new(stream, out.report) else { return Ok(()) };
    let mut records = RecordReader::new(blocks);

    while let Some(next) = records.peek() {
        if next.record.record_type == RecordType::File {
            read_file(&mut records, out)?;
        } else {
            read_data_without_file_record(&mut records, out)?;
        }
    }
    Ok(())
}

/// Delivers the file or directory whose file record comes next.
fn read_file(records: &mut RecordReader<'_, '_>, out: &mut Output<'_>) -> Result<()> {
    let Some(next) = records.peek() else { return Ok(()) };
    // The bytes are copied, because the file's data may go on in later blocks.
    let record_bytes = next.data().to_vec();
    let file_record = FileRecord::parse(&record_bytes);

    let path = file::decode_path(file_record.specification(), out);
    let mut entry = Entry::new(EntryKind::File, path, next.block.place);
    entry.worsen(next.block.condition);
    entry.record_part_checksum(next.block.condition == Condition::Verified);
    file_record.describe(&mut entry);
    let record = next.record;
    records.consume(record);

    let following = Following::peek(records);
    if file_record.is_directory() && following != Following::Data {
        return deliver_directory(entry, out);
    }
    deliver_file(entry, &file_record, following, records, out)
}

/// What comes after a file record.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Following {
    /// A record with data of a file.
    Data,
    /// Some other record, with nothing lost before it. So the file was saved without data.
    OtherRecord,
    /// A loss or the end of the save set, either of which may have taken the file's data.
    LossOrEnd,
}

impl Following {
    /// Looks at the next record, just after a file record has been consumed.
    fn peek(records: &mut RecordReader<'_, '_>) -> Self {
        match records.peek() {
            Some(next) if next.record.record_type == RecordType::VirtualBlocks => Self::Data,
            Some(next) if !next.follows_loss => Self::OtherRecord,
            _ => Self::LossOrEnd,
        }
    }
}

/// Delivers a directory file, such as `NAME.DIR;1`, as the folder `NAME`.
fn deliver_directory(mut entry: Entry, out: &mut Output<'_>) -> Result<()> {
    if let Some(name) = entry.names.last_mut() {
        let stem = name.text().split(".DIR").next().unwrap_or_default();
        *name = Name::new(name.raw(), stem);
    }
    entry.kind = EntryKind::Directory;
    entry.record_format = None;
    out.add_entry(entry)
}

/// Delivers the file that `file_record` describes, as bytes or as lines of text.
fn deliver_file(
    mut entry: Entry,
    file_record: &FileRecord<'_>,
    following: Following,
    records: &mut RecordReader<'_, '_>,
    out: &mut Output<'_>,
) -> Result<()> {
    let attributes = file_record.record_attributes();
    let size = attributes.file_size();
    let wants_text = out.options.records == Some(Records::Text);
    let converter =
        if wants_text { TextConverter::new(attributes, out.options.text) } else { None };
    // The size of the text is not known until all of it has been converted.
    entry.size = if converter.is_some() { 0 } else { size };
    let mut file = out.start_file(entry)?;

    let is_saved_without_data = match following {
        Following::Data => false,
        // An image backup lists each further name of a file without its data.
        Following::OtherRecord => true,
        Following::LossOrEnd => file_record.is_no_backup(),
    };
    if is_saved_without_data && size > 0 {
        let message = format!("BACKUP saved {:?} without its data", file.entry.path);
        file.out.report.add_finding(Code::NoData, file.entry.place, message);
        file.skip_unwanted(size);
        return file.finish(FileEnd::StatedSize);
    }

    let data = FileData {
        record_type: RecordType::VirtualBlocks,
        specification: file_record.specification(),
        size: Some(size),
        converter,
    };
    data.copy(records, &mut file)?;
    file.finish(FileEnd::StatedSize)
}

/// Delivers the data records that come next, although no file record came before them.
///
/// They are the blocks of a whole disk, or else the data of a file whose file record is lost. Such
/// a file takes its name from the header of the block.
fn read_data_without_file_record(
    records: &mut RecordReader<'_, '_>,
    out: &mut Output<'_>,
) -> Result<()> {
    let Some(next) = records.peek() else { return Ok(()) };
    let record_type = next.record.record_type;
    let is_disk = record_type == RecordType::LogicalBlocks;
    let specification = if is_disk {
        DISK_IMAGE_NAME.to_vec()
    } else {
        header::current_file_name(&next.block.bytes).to_vec()
    };

    let path = file::decode_path(&specification, out);
    let mut entry = Entry::new(EntryKind::File, path, next.block.place);
    if !is_disk {
        entry.worsen(Condition::Damaged);
    }
    let mut file = out.start_file(entry)?;

    records.clear_loss();
    let data = FileData { record_type, specification: &specification, size: None, converter: None };
    data.copy(records, &mut file)?;
    file.finish(FileEnd::Delimiter)
}

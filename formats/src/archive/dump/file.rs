//! Copying the data of a regular file, and finding its place again after damage.
//!
//! One header covers at most 512 records of a file, so a long file has several. The records and
//! holes that one header covers are called a segment here.

use unspool_core::walk::FileWriter;
use unspool_core::{Check, Code, Condition, Result, field};

use super::header::{FoundHeader, Header, HeaderType, RECORD_BYTES};
use super::records::RecordReader;

/// The largest block of a file system. `dump` may store the whole of a file's last block.
const MAX_FILE_SYSTEM_BLOCK_BYTES: u64 = 64 << 10;

/// Copies the data of the inode whose header, `first`, has just been taken.
pub(super) fn copy_data(
    records: &mut RecordReader<'_, '_>,
    first: &Header,
    file: &mut FileWriter<'_, '_>,
) -> Result<()> {
    let mut header = first.clone();
    // The offset in the file at which the current segment ends.
    let mut segment_end = 0;
    // Once whole segments are lost, the offsets of the later ones are only estimates. This is the
    // offset in the file at which that first happened.
    let mut estimated_from = None;
    let loss = loop {
        segment_end += header.covered_bytes();
        copy_segment(records, &header, segment_end, file)?;

        let loss = records.missing_condition();
        let Some(next) = find_next_segment(records, first.inumber, file) else { break loss };
        let lost_records = records.sequence.records_before(&next.header);
        if lost_records > 0 {
            estimated_from.get_or_insert(file.position());
            segment_end += estimate_lost_bytes(lost_records, header.count.max(next.header.count));
        }
        copy_up_to_segment(records, next.offset as u64, segment_end, file)?;
        header = records.take_header(next.header);
    };

    let size = file.entry.size;
    // The estimates were right if the last segment ends where the file does.
    if let Some(start) = estimated_from
        && segment_end != size.next_multiple_of(RECORD_BYTES as u64)
    {
        file.entry.mark_damage(Condition::Damaged, start..size);
    }
    if segment_end > size.saturating_add(MAX_FILE_SYSTEM_BLOCK_BYTES) {
        let message = format!(
            "The dump has {segment_end} bytes for {:?}, whose inode gives a size of {size}",
            file.entry.path
        );
        file.out.report.add_finding(Code::HeaderDamaged, file.entry.place, message);
        file.entry.record_check(Check::DuplicateFields, false);
    }
    file.add_missing_rest(loss);
    Ok(())
}

/// Copies as much as is there of the segment that `header` covers, which ends at `segment_end`.
fn copy_segment(
    records: &mut RecordReader<'_, '_>,
    header: &Header,
    segment_end: u64,
    file: &mut FileWriter<'_, '_>,
) -> Result<()> {
    let range = file.position()..segment_end.min(file.entry.size).max(file.position());
    // Marking the segment first keeps the ranges in order if it has bad blocks as well.
    if records.is_data_doubtful() {
        file.entry.mark_damage(Condition::Damaged, range.clone());
    }

    let has_all_records = copy_records(records, header, file)?;
    if has_all_records {
        // The header that confirms the segment may be on the next volume.
        records.advance();
    }
    if records.is_data_doubtful() && header.announced_records() > 0 {
        file.entry.mark_damage(Condition::Damaged, range);
        file.entry.record_check(Check::NextHeader, false);
    }
    Ok(())
}

/// Copies the records and holes that one header covers. Returns whether all were there.
fn copy_records(
    records: &mut RecordReader<'_, '_>,
    header: &Header,
    file: &mut FileWriter<'_, '_>,
) -> Result<bool> {
    for is_stored in header.stored_flags() {
        // The file may end inside the record.
        let length = file.entry.size.saturating_sub(file.position()).min(RECORD_BYTES as u64);
        if !is_stored {
            file.write_hole(length)?;
            continue;
        }
        if !records.start_record() || records.stream.copy(length, file)? < length {
            return Ok(false);
        }
        // In a doubtful segment, what follows the file's end may be another file's data. It is
        // then left to be salvaged.
        let fill_length = RECORD_BYTES - length as usize;
        if !records.is_data_doubtful() || field::is_zero(records.stream.peek(fill_length)) {
            records.stream.skip(fill_length as u64);
        }
    }
    Ok(true)
}

/// Returns the next header of the dump, if it announces more data of `inode`.
fn find_next_segment(
    records: &mut RecordReader<'_, '_>,
    inode: u32,
    file: &FileWriter<'_, '_>,
) -> Option<FoundHeader> {
    // A file that needs nothing more gives no reason to search past any damage.
    let is_complete = file.position() >= file.entry.size;
    if is_complete && Header::peek(records.stream).is_none() {
        return None;
    }
    while records.stream.at_gap_or_end() && records.stream.missing_condition() == Condition::Damaged
    {
        records.stream.skip_gap();
        records.note_loss(Condition::Damaged);
    }

    let sequence = &records.sequence;
    let is_repeat = |header: &Header| header.inumber == inode && sequence.has_passed(header);
    let next = Header::find(records.stream, |header| {
        sequence.is_of_this_dump(header) && !is_repeat(header)
    })?;
    let is_more_data = next.header.header_type == HeaderType::MoreData;
    // A file that already has all its bytes accepts another segment only if it follows directly.
    let is_near_enough = !is_complete || next.offset == 0;
    (is_more_data && is_near_enough && next.header.inumber == inode).then_some(next)
}

/// Estimates how many bytes of a file were in `lost_records`, which are whole segments with their
/// headers. The estimate is right if they had no holes, and `segment_records` records each.
fn estimate_lost_bytes(lost_records: u64, segment_records: u32) -> u64 {
    let lost_headers = lost_records.div_ceil(u64::from(segment_records) + 1);
    (lost_records - lost_headers) * RECORD_BYTES as u64
}

/// Fills the file up to `next_start`, where the next segment starts, with the `length` bytes that
/// come before that segment's header. On a sound dump there is nothing to fill.
///
/// The bytes are most likely the last before that segment, so that is where they are put.
fn copy_up_to_segment(
    records: &mut RecordReader<'_, '_>,
    length: u64,
    next_start: u64,
    file: &mut FileWriter<'_, '_>,
) -> Result<()> {
    let room = next_start.min(file.entry.size).saturating_sub(file.position());
    if length > room {
        let message = format!(
            "{} bytes in the midst of {:?} have no sound dump header, and no place in the file",
            length - room,
            file.entry.path
        );
        file.out.report.add_finding(Code::HeaderDamaged, records.stream.place(), message);
        records.stream.skip(length - room);
    }
    if room == 0 {
        return Ok(());
    }

    file.mark_next(Condition::Damaged, room);
    if room > length {
        file.add_missing(Condition::Damaged, room - length);
    }
    records.stream.copy(length.min(room), file)?;
    Ok(())
}

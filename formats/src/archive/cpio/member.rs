//! Turning one member into an entry, with its data and the evidence for it.

use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Check, Code, Condition, Entry, EntryKind, FileEnd, Place, Result, Time, field};

use super::data::{self, DataEnd, FileSink, MemorySink};
use super::header::{Dialect, Header, MAGIC_BYTES, MAX_PATH_BYTES};
use super::links::HardLinks;
use crate::archive::{salvage, tail};

/// Returns the entry that the `header` at `place` describes, without its size.
pub(super) fn entry(header: &Header, place: Place, out: &Output<'_>) -> Entry {
    let fields = &header.fields;
    let mut entry = Entry::new(EntryKind::File, out.decode_path(&header.path), place);
    entry.set_unix_mode(fields.mode as u32);
    entry.owner.uid = Some(fields.uid);
    entry.owner.gid = Some(fields.gid);
    entry.modified = Time::unix(fields.modified.cast_signed(), 0);

    if matches!(entry.kind, EntryKind::CharacterDevice | EntryKind::BlockDevice) {
        entry.set_attribute("device", fields.device);
    }
    if let Some(number) = fields.number_in_size_field {
        entry.set_attribute("device_number", format!("{number:#x}"));
    }
    if fields.afio_flags != 0 || fields.extra_size > 0 {
        let message = format!(
            "The afio header of {:?} has the unknown flags {:#x}, and {} bytes of extra fields",
            entry.original_path(),
            fields.afio_flags,
            fields.extra_size
        );
        out.report.add_finding(Code::NotUnderstood, place, message);
    }
    // These dialects store a linked file again for each name, so only the inode shows the link.
    if fields.is_regular_file()
        && fields.link_count > 1
        && !header.dialect.stores_linked_data_once()
    {
        entry.set_attribute("inode", fields.file_id.inode);
    }
    entry
}

/// Delivers the member whose `header` has just been consumed as `entry`, and moves past its data.
pub(super) fn deliver(
    stream: &mut Stream<'_>,
    header: &Header,
    mut entry: Entry,
    links: &mut HardLinks,
    out: &mut Output<'_>,
) -> Result<DataEnd> {
    let fields = &header.fields;
    let is_short_link = entry.kind == EntryKind::Symlink && fields.size <= MAX_PATH_BYTES;
    if is_short_link || (entry.kind != EntryKind::File && fields.size == 0) {
        let end = read_into_entry(stream, header, &mut entry, out)?;
        out.add_entry(entry)?;
        return Ok(end);
    }
    if !fields.is_regular_file() {
        return deliver_unexpected_type(stream, header, entry, out);
    }
    if fields.link_count < 2 {
        return deliver_file(stream, header, entry, out);
    }

    // The file has several names. Some dialects store its data with only one of them.
    if fields.size > 0 {
        let path = entry.names.clone();
        let end = deliver_file(stream, header, entry, out)?;
        links.add_target(fields, path, out)?;
        Ok(end)
    } else if header.dialect.stores_linked_data_once() || links.has_target(fields) {
        let end = read_into_entry(stream, header, &mut entry, out)?;
        links.add_name(fields, entry, out)?;
        Ok(end)
    } else {
        deliver_file(stream, header, entry, out)
    }
}

/// Reads a member that has no data, or whose data is the target of a symbolic link.
fn read_into_entry(
    stream: &mut Stream<'_>,
    header: &Header,
    entry: &mut Entry,
    out: &mut Output<'_>,
) -> Result<DataEnd> {
    let mut sink = MemorySink { out, bytes: Vec::new(), is_bad: false };
    let end = data::read(stream, header, &mut sink)?;
    if entry.kind == EntryKind::Symlink {
        entry.link_target = Some(sink.out.decode_name(field::until_nul(&sink.bytes)));
    }
    if sink.is_bad {
        entry.worsen(Condition::Damaged);
    }
    match end {
        DataEnd::Complete => {}
        DataEnd::NoNextHeader | DataEnd::Short => entry.record_check(Check::NextHeader, false),
        DataEnd::Cut(loss) => entry.worsen(loss),
    }
    Ok(end)
}

/// Delivers a member whose type is unknown, or should have no data, as a regular file, so that
/// its data is not lost.
fn deliver_unexpected_type(
    stream: &mut Stream<'_>,
    header: &Header,
    mut entry: Entry,
    out: &mut Output<'_>,
) -> Result<DataEnd> {
    let file_type = format!("{:06o}", header.fields.file_type());
    let message = format!(
        "{:?} has the cpio type {file_type}, but is delivered as a plain file",
        entry.original_path()
    );
    out.report.add_finding(Code::NotUnderstood, entry.place, message);
    entry.set_attribute("cpio_type", file_type);

    // Later members lie in the folder, so it keeps its path, and the data gets another name.
    if entry.kind == EntryKind::Directory {
        out.add_entry(entry.clone())?;
        entry.names = salvage::path_for_next_bytes(stream);
    }
    entry.kind = EntryKind::File;
    deliver_file(stream, header, entry, out)
}

/// Delivers the data of a file, and checks it as far as the dialect allows.
fn deliver_file(
    stream: &mut Stream<'_>,
    header: &Header,
    mut entry: Entry,
    out: &mut Output<'_>,
) -> Result<DataEnd> {
    entry.size = header.fields.size;
    entry.extents.extend(stream.extent(entry.size));

    // Only the `crc` dialect has a checksum, which is the sum of the data's bytes.
    let sum = (header.dialect == Dialect::Crc).then_some(0);
    let mut sink = FileSink { file: out.start_file(entry)?, sum };
    let end = data::read(stream, header, &mut sink)?;
    let FileSink { mut file, sum } = sink;

    let mut is_confirmed = false;
    if let Some(sum) = sum
        && matches!(end, DataEnd::Complete | DataEnd::NoNextHeader)
    {
        let stated = header.fields.checksum;
        is_confirmed = u64::from(sum) == stated;
        let mismatch = (!is_confirmed).then(|| format!("its bytes add up to {sum}, not {stated}"));
        file.record_checksum(mismatch);
    }

    match end {
        DataEnd::Complete => {}
        DataEnd::Cut(loss) => file.add_missing_rest(loss),
        // If the sum matches, the file is good and only the next header is damaged. That does not
        // hold if zeros come next: zeros that were inserted into the data leave the sum unchanged.
        DataEnd::NoNextHeader if is_confirmed && !field::is_zero(stream.peek(MAGIC_BYTES)) => {}
        DataEnd::NoNextHeader | DataEnd::Short => {
            file.add_missing_rest(Condition::Damaged);
            tail::record_failure(&mut file.entry, Check::NextHeader, stream, 0);
        }
    }
    file.finish(FileEnd::StatedSize)?;
    Ok(end)
}

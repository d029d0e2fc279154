//! Telling an office document that is stored as a zip archive from a zip archive of other files.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use binrw::{BinRead, binread};
use unspool_core::field;

/// The members that mark Microsoft's formats, OpenDocument and EPUB, and Apple's formats.
const MARKER_MEMBERS: [&[u8]; 3] = [b"[Content_Types].xml", b"mimetype", b"Index/Document.iwa"];

/// The record at the end of an archive, and the longest comment that can follow it, fit in this.
const TAIL_BYTES: u64 = 22 + u16::MAX as u64;

/// The "end of central directory" record.
#[derive(BinRead)]
#[br(little, magic = b"PK\x05\x06")]
struct DirectoryEnd {
    #[br(pad_before = 6)]
    entry_count: u16,
    #[br(pad_before = 4)]
    directory_offset: u32,
}

/// One entry of the central directory.
#[binread]
#[br(little, magic = b"PK\x01\x02")]
struct DirectoryEntry {
    #[br(temp, pad_before = 24)]
    name_length: u16,
    #[br(temp)]
    extra_length: u16,
    #[br(temp, pad_after = 12)]
    comment_length: u16,
    #[br(count = name_length, pad_after = i64::from(extra_length) + i64::from(comment_length))]
    name: Vec<u8>,
}

/// Returns whether `path` is a zip archive that has the marker of an office format.
pub(super) fn is_office_file(path: &Path) -> bool {
    let Ok(file) = File::open(path) else { return false };
    let mut reader = BufReader::new(file);
    let Some(end) = read_directory_end(&mut reader) else { return false };
    if reader.seek(SeekFrom::Start(end.directory_offset.into())).is_err() {
        return false;
    }

    for _ in 0..end.entry_count {
        let Ok(entry) = DirectoryEntry::read(&mut reader) else { return false };
        if MARKER_MEMBERS.contains(&entry.name.as_slice()) {
            return true;
        }
    }
    false
}

fn read_directory_end(reader: &mut BufReader<File>) -> Option<DirectoryEnd> {
    let length = reader.seek(SeekFrom::End(0)).ok()?;
    reader.seek(SeekFrom::Start(length.saturating_sub(TAIL_BYTES))).ok()?;
    let mut tail = Vec::new();
    reader.take(TAIL_BYTES).read_to_end(&mut tail).ok()?;

    let offset = tail.windows(4).rposition(|bytes| bytes == b"PK\x05\x06")?;
    field::parse(&tail[offset..])
}

//! Recognising an archive in a tape file that has lost its first records.
//!
//! The formats look for members that run on to the end of the tape file. A disk image or a save set
//! may end with an archive too, so this file first rules out what is visibly something else.

use unspool_core::source::Stream;

use super::DAMAGED_FORMATS;
use super::format::{DetectedArchive, identify};

/// No archive is written in shorter records.
const MIN_RECORD_BYTES: usize = 512;

/// Some bytes by which the start of a file is known.
struct Signature {
    offset: usize,
    bytes: &'static [u8],
}

/// The signatures of the disk images and packages that were commonly copied to tape.
const OTHER_SIGNATURES: [Signature; 8] = [
    // A System V package, which is a header and then several cpio archives.
    Signature { offset: 0, bytes: b"# PaCkAgE DaTaStReAm" },
    // The boot sector of a FAT file system, or a PC's partition table.
    Signature { offset: 510, bytes: b"\x55\xAA" },
    // The superblock of ext2 and its successors.
    Signature { offset: 1080, bytes: b"\x53\xEF" },
    // The superblock of UFS, in both byte orders.
    Signature { offset: 9564, bytes: b"\x54\x19\x01\x00" },
    Signature { offset: 9564, bytes: b"\x00\x01\x19\x54" },
    // The first descriptor of ISO 9660, and of UDF.
    Signature { offset: 32769, bytes: b"CD001" },
    Signature { offset: 32769, bytes: b"BEA01" },
    // Apple's partition map.
    Signature { offset: 512, bytes: b"PM\0\0" },
];

/// Recognises an archive whose start is lost, if `stream` is a tape file.
pub(super) fn identify_on_tape(stream: &mut Stream<'_>) -> Option<DetectedArchive> {
    stream.place().record?;
    let starts_badly = !stream.at_gap_or_end() && stream.is_bad(1);
    if !starts_badly && (!has_records_of_an_archive(stream) || is_something_else(stream)) {
        return None;
    }
    identify(DAMAGED_FORMATS, stream)
}

/// Whether the first records are as archivers write them: all of one length, except the last.
fn has_records_of_an_archive(stream: &mut Stream<'_>) -> bool {
    let first = stream.chunk_length(0);
    if first < MIN_RECORD_BYTES {
        return false;
    }
    let mut offset = first;
    let mut second = stream.chunk_length(offset);
    // So short a record is noise, or else the last.
    if second < MIN_RECORD_BYTES {
        offset += second;
        second = stream.chunk_length(offset);
    }
    second == first || (second < first && stream.chunk_length(offset + second) == 0)
}

/// Whether `stream` is the whole of something that may hold archives.
fn is_something_else(stream: &mut Stream<'_>) -> bool {
    OTHER_SIGNATURES
        .iter()
        .any(|&Signature { offset, bytes }| stream.peek_at(offset, bytes.len()) == Some(bytes))
}

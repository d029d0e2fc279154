//! Unix `dump`, as 4.2BSD and its heirs write it, Linux among them.
//!
//! A dump is a series of 1024-byte records. Header records, which have a checksum, announce the
//! data records that follow them. After a volume header come two bitmaps of inodes, then all the
//! directories, then the other inodes, and last an end record. Headers hold inode numbers and no
//! names, so paths are worked out from the directories.

mod census;
mod directory;
mod file;
mod header;
mod read;
mod records;
mod sequence;

use unspool_core::detect::Evidence;
use unspool_core::source::Stream;
use unspool_core::{Time, VolumeLink, VolumeRank, field};

use super::chain::MAX_SEARCHED_BYTES;
use super::format::{Format, Probe};
use header::{Flag, Header, HeaderType, RECORD_BYTES};

/// The table row for the dumps that can be unpacked.
pub(super) static FORMAT: Format = Format {
    name: "dump",
    probe,
    unpack: Some(read::unpack),
    is_verbatim: true,
    // The bid rests on the magic number and the checksum of the first header.
    evidence: Evidence::Checksum,
    extensions: &[],
};

/// The table row for compressed dumps, and for those of older and of newer file systems.
///
/// The probe accepts every dump and the bid is the same, so this row must come after [`FORMAT`].
pub(super) static OTHER_DIALECTS: Format = Format {
    // The bid rests on the magic number and the checksum of the first header.
    evidence: Evidence::Checksum,
    ..Format::recognised("dump", probe_any_dialect)
};

/// The table row for a dump whose first header is lost.
pub(super) static FIRST_HEADER_LOST: Format = Format {
    probe: probe_later_headers,
    // The bid rests on a header further in, which could belong to a file inside something else.
    evidence: Evidence::InnerSignature,
    ..FORMAT
};

/// Recognises a dump that can be unpacked by its first header.
fn probe(stream: &mut Stream<'_>) -> Option<Probe> {
    describe(&Header::peek(stream)?)
}

/// Recognises a dump by a header that comes after its start.
///
/// If the first header is a volume header, a whole dump is stored inside something else. The same
/// is true if the header's number leaves no room in the dump for all the bytes before it.
fn probe_later_headers(stream: &mut Stream<'_>) -> Option<Probe> {
    for index in 0..MAX_SEARCHED_BYTES / RECORD_BYTES {
        let record = stream.peek_at(index * RECORD_BYTES, RECORD_BYTES)?;
        let Some(header) = Header::parse(record) else { continue };
        if header.header_type == HeaderType::Volume || index > header.tapea as usize {
            return None;
        }
        return describe(&header);
    }
    None
}

/// Returns what any `header` says about its dump, unless the dump is compressed.
fn describe(header: &Header) -> Option<Probe> {
    if header.has_flag(Flag::Compressed) {
        return None;
    }

    let mut probe = Probe::default();
    if let Some(date) = decode_date(header.date) {
        probe.set("date", date);
    }
    if let Some(date) = decode_date(header.ddate) {
        probe.set("since", date);
    }
    probe.set("volume", header.volume);
    probe.set("level", header.level);
    probe.set("file_system", decode_text(&header.filesys));
    probe.set("disk", decode_text(&header.dev));
    probe.set("host", decode_text(&header.host));

    let label = decode_text(&header.label);
    if label != "none" {
        probe.label = label;
    }
    if header.header_type == HeaderType::Volume {
        probe.volume_link = Some(volume_link(header));
    }
    Some(probe)
}

/// Recognises any kind of dump by its first header.
fn probe_any_dialect(stream: &mut Stream<'_>) -> Option<Probe> {
    header::byte_order(stream.peek(RECORD_BYTES)).map(|_| Probe::default())
}

/// Returns what links a volume to the others of its dump: they share the date and the disk.
fn volume_link(header: &Header) -> VolumeLink {
    VolumeLink {
        format: FORMAT.name,
        set: Some(format!("{} {}", header.date, decode_text(&header.dev))),
        is_set_unique: true,
        rank: Some(VolumeRank::numbered(header.volume.into())),
        starts_at: None,
        unmarked_start: None,
    }
}

/// Decodes seconds since 1970, where zero stands for no date.
fn decode_date(seconds: i32) -> Option<Time> {
    if seconds == 0 { None } else { Time::unix(seconds.into(), 0) }
}

/// Decodes a text field, which ends at its first NUL.
fn decode_text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(field::until_nul(bytes)).into_owned()
}

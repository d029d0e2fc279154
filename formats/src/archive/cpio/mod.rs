//! cpio: the binary form in both byte orders, POSIX's `odc`, with afio's large headers, and
//! System V's `newc` and `crc`.
//!
//! Each member is a header, then its path, then its data. The dialects differ in how they write
//! the header's numbers and in how they pad. A member named `TRAILER!!!` ends the archive. No
//! dialect has a checksum of the header, and only `crc` has one of the data.

mod data;
mod header;
mod layout;
mod links;
mod member;
mod read;
mod recover;
mod resync;
pub(super) mod swapped;
mod volume;

use unspool_core::VolumeLink;
use unspool_core::detect::Evidence;
use unspool_core::source::Stream;

use super::format::{Format, Probe};
use header::Header;

/// The table row for all dialects of cpio.
pub(super) static FORMAT: Format = Format {
    name: "cpio",
    probe,
    unpack: Some(read::unpack),
    is_verbatim: true,
    // The bid rests on the magic number at the start, and on a header that makes sense.
    evidence: Evidence::Signature,
    extensions: &["cpio"],
};

/// The table row for an archive whose start is lost, or lies on an earlier volume.
pub(super) static FIRST_HEADER_LOST: Format = Format {
    probe: probe_lost_start,
    // The bid rests on headers further in, which could belong to a file inside something else.
    evidence: Evidence::InnerSignature,
    ..FORMAT
};

/// Recognises a cpio archive by its first header.
fn probe(stream: &mut Stream<'_>) -> Option<Probe> {
    let header = Header::peek(stream, 0)?;

    // The binary magic is only two bytes long, so it also occurs by chance.
    if header.dialect.is_binary() && !resync::is_followed_by_header(stream, &header) {
        return None;
    }
    Some(describe(&header, volume::link_of_first_volume()))
}

/// Recognises a cpio archive by members that start further in, and run on to the stream's end.
fn probe_lost_start(stream: &mut Stream<'_>) -> Option<Probe> {
    let offset = resync::find_members_up_to_end(stream)?;
    let header = Header::peek(stream, offset)?;
    Some(describe(&header, volume::link_of_later_volume(stream, offset)))
}

/// Describes an archive by one of its headers.
fn describe(header: &Header, volume_link: VolumeLink) -> Probe {
    Probe { volume_link: Some(volume_link), ..Probe::with("dialect", header.dialect.name()) }
}

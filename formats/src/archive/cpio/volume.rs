//! An archive on several volumes.
//!
//! cpio simply goes on at the start of the next reel, and marks neither side of the break. The only
//! evidence that two volumes belong together is that the first header on the later one lies exactly
//! where the member that was cut off ends.
//!
//! The [`SplitPoint`] of a volume that stops in a member's data has the member's path, and the
//! number of bytes up to the next header. That of a volume that stops inside a header has the bytes
//! of the header so far, and a position of zero.

use unspool_core::limits::MAX_LOOKAHEAD_BYTES;
use unspool_core::source::Stream;
use unspool_core::{Code, MidStreamStart, Report, SplitPoint, UnmarkedStart, VolumeLink};

use super::header::{Header, MAX_HEADER_BYTES};

/// How many bytes of a volume's start are kept, to complete a header with a path of usual length.
const KEPT_START_BYTES: usize = 2048;

/// Returns the place in a set of a volume that starts with a header. It can only be the first.
pub(super) fn link_of_first_volume() -> VolumeLink {
    VolumeLink { format: "cpio", ..VolumeLink::default() }
}

/// Returns the place in a set of the volume in `stream`, whose first header is at `first_header`.
pub(super) fn link_of_later_volume(stream: &mut Stream<'_>, first_header: usize) -> VolumeLink {
    let start = MidStreamStart {
        first_bytes: stream.peek(KEPT_START_BYTES).to_vec(),
        first_header: first_header as u64,
        continues,
    };
    VolumeLink { unmarked_start: Some(UnmarkedStart::MidStream(start)), ..link_of_first_volume() }
}

/// Whether the volume that has this `start` goes on from the point `earlier_end`.
fn continues(start: &MidStreamStart, earlier_end: &SplitPoint) -> bool {
    if earlier_end.position > 0 {
        return earlier_end.position == start.first_header;
    }
    let first_part = &earlier_end.file_id;
    let Some(header) = Header::parse(&[&first_part[..], &start.first_bytes].concat()) else {
        return false;
    };
    distance_after_split_header(&header, first_part) == start.first_header
}

/// Returns how far into a volume the next header is due, if the volume before it had only the
/// `first_part` of `header`.
fn distance_after_split_header(header: &Header, first_part: &[u8]) -> u64 {
    let member_length = header.padded_size().saturating_add(header.length as u64);
    member_length.saturating_sub(first_part.len() as u64)
}

/// Goes on to the next volume, in the middle of the member of `header`, whose end is `distance`
/// bytes away. Returns false if no volume goes on with the member.
pub(super) fn resume_member(
    stream: &mut Stream<'_>,
    header: &Header,
    distance: u64,
    report: &Report,
) -> bool {
    if !stream.skip_volume_gap() {
        return false;
    }
    let does_fit = is_next_header_at(stream, header, distance);
    if !does_fit {
        let path = String::from_utf8_lossy(&header.path);
        let message = format!("The volume with the rest of {path:?} is missing");
        report.add_finding(Code::VolumeMissing, stream.place(), message);
    }
    does_fit
}

/// Completes a header of which the previous volume had the `first_part`, from the volume that comes
/// next in `stream`. Moves past the header, or returns `None` if the volume does not fit.
pub(super) fn resume_header(stream: &mut Stream<'_>, first_part: &[u8]) -> Option<Header> {
    let header = Header::parse(&[first_part, stream.peek(MAX_HEADER_BYTES)].concat())?;
    let distance = distance_after_split_header(&header, first_part);
    if !header.is_trailer() && !is_next_header_at(stream, &header, distance) {
        return None;
    }
    Some(header)
}

/// Whether the header after the member of `header` may be `distance` bytes into this volume.
///
/// If that place is out of sight, the header is checked when the reader comes to it. Until then it
/// is enough that the volume is no archive of its own.
fn is_next_header_at(stream: &mut Stream<'_>, header: &Header, distance: u64) -> bool {
    if distance <= MAX_LOOKAHEAD_BYTES as u64 {
        if let Some(next) = Header::peek(stream, distance as usize) {
            return next.dialect.matches(header.dialect);
        }
        let is_on_further_volume =
            Header::is_cut(stream, distance as usize) && stream.ending().is_none();
        if !is_on_further_volume {
            return false;
        }
    }
    Header::peek(stream, 0).is_none()
}

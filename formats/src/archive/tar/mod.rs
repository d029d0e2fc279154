//! tar: Seventh Edition, POSIX ustar and pax, GNU, star and Solaris.
//!
//! An archive is a series of 512-byte blocks. Each member is a header block, followed by its data
//! padded to whole blocks. Extension headers before a member hold what does not fit in its own
//! header, such as a long name or pax keywords. Two blocks of zeros, the end marker, close the
//! archive. Headers have a checksum, but data has none.

mod boundary;
mod data;
mod ending;
mod extension;
mod fill;
mod header;
mod history;
mod member;
mod pax;
mod read;
mod recover;
mod resync;
mod sparse;
pub(super) mod swapped;
mod volume;

use unspool_core::detect::Evidence;
use unspool_core::source::Stream;
use unspool_core::{UnmarkedStart, VolumeLink, field};

use super::chain::{self, MAX_SEARCHED_BYTES};
use super::format::{Format, Probe};
use header::{BLOCK_BYTES, Header};
use volume::Preamble;

/// How many bytes are looked at to decide that a volume holds only zeros.
const BLANK_SAMPLE_BYTES: usize = 1 << 20;

/// The table row for all dialects of tar.
pub(super) static FORMAT: Format = Format {
    name: "tar",
    probe,
    unpack: Some(read::unpack),
    is_verbatim: true,
    // The bid rests on the checksum of the first header. If that header is damaged, the bid rests
    // on its magic together with the checksum of a later header on a block boundary.
    evidence: Evidence::Checksum,
    extensions: &["tar", "tgz", "tbz", "tbz2", "txz"],
};

/// The table row for an archive whose first header is lost.
pub(super) static FIRST_HEADER_LOST: Format = Format {
    probe: probe_lost_start,
    // The bid rests on headers further in, which could belong to a file inside something else.
    evidence: Evidence::InnerSignature,
    ..FORMAT
};

/// The table row for a later volume of a set that does not start with a header.
pub(super) static UNMARKED_VOLUME: Format = Format {
    probe: probe_unmarked_volume,
    // The probe accepts plain zeros, which are no evidence, so this is the weakest bid there is.
    // The row is tried only when the file's name links it to a tar archive.
    evidence: Evidence::PlausibleLengths,
    ..FORMAT
};

/// Recognises a tar archive by its first header.
fn probe(stream: &mut Stream<'_>) -> Option<Probe> {
    let block = stream.peek_at(0, BLOCK_BYTES)?;
    if Header::parse(block).is_some() {
        return Some(describe_volume(Preamble::peek(stream)));
    }

    // A damaged first header is still known by its magic, and by the members that follow it.
    if Header::parse_unchecked(block)?.is_ustar() {
        return probe_later_members(stream);
    }
    None
}

/// Recognises a tar archive whose start is lost.
///
/// A file of its own is searched only if its name promises a tar archive. A tape file has no such
/// name and may hold anything, so its members must run on to its end.
fn probe_lost_start(stream: &mut Stream<'_>) -> Option<Probe> {
    if !chain::is_on_tape(stream) {
        return probe_later_members(stream);
    }
    resync::has_members_up_to_end(stream).then(describe_volume_without_header)
}

/// Recognises a tar archive by members that start somewhere after its first block.
fn probe_later_members(stream: &mut Stream<'_>) -> Option<Probe> {
    for offset in (BLOCK_BYTES..MAX_SEARCHED_BYTES).step_by(BLOCK_BYTES) {
        if resync::is_resync_point(stream, offset) {
            return Some(describe_volume_without_header());
        }
    }
    None
}

/// Recognises a later volume that starts with no header.
///
/// GNU tar marks a volume only if the break falls in a member's data. After a break in a long name,
/// the members start further in. After a break in the end marker, the volume holds only zeros.
fn probe_unmarked_volume(stream: &mut Stream<'_>) -> Option<Probe> {
    if !stream.at_gap_or_end() && field::is_zero(stream.peek(BLANK_SAMPLE_BYTES)) {
        return Some(describe_volume_without_header());
    }
    probe_later_members(stream)
}

/// Returns the label of a volume that starts with `preamble`, and its place in a set.
fn describe_volume(preamble: Preamble) -> Probe {
    Probe { volume_link: Some(preamble.volume_link()), label: preamble.label, ..Probe::default() }
}

/// Returns the place in a set of a volume that does not start with a header.
fn describe_volume_without_header() -> Probe {
    let volume_link = VolumeLink {
        unmarked_start: Some(UnmarkedStart::WithoutHeader),
        ..Preamble::default().volume_link()
    };
    Probe { volume_link: Some(volume_link), ..Probe::default() }
}

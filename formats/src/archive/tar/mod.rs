//! tar: Seventh Edition, POSIX ustar and pax, and GNU.

mod header;
mod member;
mod pax;
mod read;
mod recover;
mod sparse;
mod volume;

use header::{BLOCK, Header};
use volume::Preamble;

use super::{Format, Probe};
use unspool_core::detect::Evidence;
use unspool_core::field;
use unspool_core::source::Stream;

pub(super) static FORMAT: Format = Format {
    name: "tar",
    probe,
    unpack: Some(read::unpack),
    is_verbatim: true,
    evidence: Evidence::Checksum,
    extensions: &["tar", "tgz", "tbz", "tbz2", "txz"],
};

pub(super) static HEADLESS: Format = Format { probe: probe_headless, ..FORMAT };

pub(super) static SEQUEL: Format = Format {
    probe: |stream| {
        (!stream.at_gap_or_end() && field::is_zero(stream.peek(1 << 20)))
            .then(unmarked_volume)
            .or_else(|| probe_headless(stream))
    },
    ..FORMAT
};

fn probe(stream: &mut Stream<'_>) -> Option<Probe> {
    let block = stream.peek_at(0, BLOCK)?;
    // A damaged first header is still known by its magic, and by the members that follow it.
    if Header::sound(block).is_none() {
        return Header::has_magic(block).then(|| probe_headless(stream)).flatten();
    }
    let preamble = Preamble::peek(stream);
    Some(Probe {
        volume_link: Some(preamble.volume_link()),
        label: preamble.label,
        ..Probe::default()
    })
}

fn probe_headless(stream: &mut Stream<'_>) -> Option<Probe> {
    const SEARCHED_BLOCKS: usize = 8192;
    let mut offsets = (1..SEARCHED_BLOCKS).map(|block| block * BLOCK);
    offsets.any(|offset| recover::starts_members(stream, offset)).then(unmarked_volume)
}

/// GNU tar marks a volume only if it breaks in a member's data. One that breaks in a long name or
/// in the end marker starts with no header at all.
fn unmarked_volume() -> Probe {
    Probe { volume_link: Some(Preamble::default().volume_link()), ..Probe::default() }
}

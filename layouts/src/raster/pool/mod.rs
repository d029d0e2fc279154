//! GigaView pools, as described in "Performance of a Multiprocessor Multidisk CD-ROM Image Server".
//!
//! A pool is a raster that has been cut into *extents* (tiles) of about 64 KiB, which are striped
//! over several discs. A window is read from all the discs at once, and only the extents that it
//! touches are read. Each extent has a checksum, and an optional parity disc makes up for a bad
//! extent or a lost disc.
//!
//! `striping` says which extent lies on which disc, and `label` says what else a disc holds.

mod audit;
mod discs;
mod extent;
mod label;
mod medium;
mod preamble;
mod read;
mod run_length;
mod striping;
mod write;

use label::Label;
pub(super) use read::open_raster;
use unspool_core::detect::Evidence;
use unspool_core::source::Stream;
use unspool_core::{Container, VolumeLink, VolumeRank};
pub(super) use write::write;

use crate::Layout;

/// The magic number with which a label starts.
const SIGNATURE: &[u8] = b"GIGAVIEW";

/// The pool's entry in the table of layouts.
pub(crate) static LAYOUT: Layout = Layout {
    container: Container::Gigaview,
    evidence: Evidence::Signature,
    probe: |_, head| has_signature(head),
    volume_link,
    open: medium::open_medium,
};

/// Returns whether `head` starts like a disc of a pool, or at least has a good spare label.
pub(super) fn has_signature(head: &mut Stream<'_>) -> bool {
    head.peek(SIGNATURE.len()) == SIGNATURE || Label::peek(head).is_some()
}

/// Returns which pool the disc that starts with `head` belongs to, and its place in that pool.
fn volume_link(head: &mut Stream<'_>) -> Option<VolumeLink> {
    let label = Label::peek(head)?;
    Some(VolumeLink {
        format: "gigaview",
        set: Some(hex::encode(label.pool.id)),
        is_set_unique: true,
        rank: Some(VolumeRank::numbered(label.disc_index.into())),
        starts_at: None,
        unmarked_start: None,
    })
}

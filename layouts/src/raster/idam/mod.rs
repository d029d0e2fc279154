//! IDAM images, as described in "The Earth Resources Interactive Processing System (ERIPS) Image
//! Data Access Method (IDAM)".
//!
//! An image is one file with five parts, which follow each other without gaps:
//!
//! 1. A label of 512 bytes.
//! 2. The ancillary data of the raster as a whole.
//! 3. The comments, which are the raster's notes in the syntax of an ENVI header.
//! 4. The ancillary data of each line.
//! 5. The big-endian samples: every band of the first line, then of the next, and so on.
//!
//! Only the label has a checksum, so that the other parts can be updated in place.

mod label;
mod read;
mod update;
mod write;

pub(super) use label::SECTOR_SIZE;
pub(super) use read::open_raster;
use unspool_core::Container;
use unspool_core::detect::Evidence;
use unspool_core::source::Stream;
pub use update::IdamUpdate;
pub(super) use write::write;

use crate::Layout;

/// The label's magic number, and the high byte of its version.
const SIGNATURE: &[u8] = b"IDAM\0";

/// IDAM's entry in the table of layouts.
pub(crate) static LAYOUT: Layout = Layout {
    container: Container::Idam,
    evidence: Evidence::Signature,
    probe: |_, head| has_signature(head),
    volume_link: |_| None,
    open: read::open_medium,
};

/// Returns whether `head` starts like an IDAM image.
pub(super) fn has_signature(head: &mut Stream<'_>) -> bool {
    head.peek(SIGNATURE.len()) == SIGNATURE
}

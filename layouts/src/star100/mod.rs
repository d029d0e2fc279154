//! The 844 disk pack in "The Control Data STAR-100 file storage station".
//!
//! A pack has blocks of 4096 bytes:
//!
//! | Blocks       | Content                                                      |
//! |--------------|--------------------------------------------------------------|
//! | 0 and 1      | Two copies of the label                                      |
//! | 2 and 3      | The free map, with a bit for each block                      |
//! | 4 to 67      | The catalog: a hash table of 1024 modules of 256 bytes       |
//! | 68 to 23,027 | The data of files, and the overflow blocks of storage maps   |
//!
//! Each file has a descriptor in one module of the catalog. The descriptor's storage map lists the
//! file's sections, which are runs of blocks. A long storage map continues in overflow blocks.

mod allocator;
mod descriptor;
mod geometry;
mod label;
mod pack;
mod read;
mod write;

use unspool_core::detect::Evidence;
use unspool_core::source::{Source, Stream};
use unspool_core::{Container, field};
pub use write::write;

use self::geometry::BLOCK_BYTES;
use self::label::Label;
use crate::layout::Layout;

/// The STAR-100 pack's row in the table of layouts.
pub(crate) static LAYOUT: Layout = Layout {
    container: Container::Star100,
    evidence: Evidence::Signature,
    probe: is_star100_pack,
    volume_link: |_| None,
    open: read::open,
};

/// Returns whether an image starts with either copy of a pack's label.
fn is_star100_pack(_source: &Source, head: &mut Stream<'_>) -> bool {
    if has_label(head, 0) {
        return true;
    }
    // Labels in both blocks 1 and 2 belong to a pack that is stored inside some other medium.
    has_label(head, 1) && !has_label(head, 2)
}

/// Returns whether `block` starts like a label. The label's CRC is not checked.
fn has_label(head: &mut Stream<'_>, block: usize) -> bool {
    head.peek_at(block * BLOCK_BYTES, BLOCK_BYTES).and_then(field::parse::<Label>).is_some()
}

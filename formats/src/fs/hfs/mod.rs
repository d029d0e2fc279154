//! HFS ("Inside Macintosh: Files") and HFS Plus (Apple Technical Note TN1150).
//!
//! A volume may fill a disk, or lie in a partition. Its header leads to three B-trees:
//!
//! | B-tree | Holds |
//! |---|---|
//! | Catalog | A record for each file and folder, sorted by the id of its parent folder |
//! | Extents overflow | The extents of a fragmented file that do not fit in its catalog record |
//! | Attributes | Extended attributes, in HFS Plus only |
//!
//! Each file has a data fork and a resource fork. The second is delivered as an AppleDouble file.
//!
//! If the header is lost, its alternate at the end of the volume stands in. If that is lost too, or
//! is out of date, the B-trees are found by a search.
//!
//! `layout` defines the structures on the disk, and `read` makes views of them. There is no writer.

mod layout;
mod read;

use unspool_core::detect::Evidence;
use unspool_core::source::Stream;

use super::format::FileSystem;
use layout::header::{HEADER_BYTES, HEADER_OFFSET, SECTOR_BYTES, is_boot_block, is_header};

/// The row of HFS in the table of file systems.
pub(super) static FILE_SYSTEM: FileSystem =
    FileSystem { probe, views: read::views, displacement: |_, _| None };

/// Looks for the header of a volume that fills the disk.
fn probe(head: &mut Stream<'_>) -> Option<Evidence> {
    let is_found =
        head.peek_at(HEADER_OFFSET as usize, HEADER_BYTES as usize).is_some_and(is_header);
    (is_found || has_lost_header(head)).then_some(Evidence::InnerSignature)
}

/// Whether `head` starts as a volume does, and has a B-tree, but no header that leads to it.
fn has_lost_header(head: &mut Stream<'_>) -> bool {
    head.peek_at(0, SECTOR_BYTES as usize).is_some_and(is_boot_block)
        && read::has_tree_header(head.peek(read::TREE_SEARCH_BYTES))
}

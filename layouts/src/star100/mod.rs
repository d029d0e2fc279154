//! The 844 disk pack in "The Control Data STAR-100 file storage station".

mod blocks;
mod pack;
mod read;
mod write;

use blocks::{BLOCK, Label};
use unspool_core::source::{Source, Stream};
use unspool_core::{Container, field};
pub use write::write;

use crate::Layout;

pub(crate) static LAYOUT: Layout = Layout {
    container: Container::Star100,
    is_marked_at_start: true,
    probe,
    volume_link: |_| None,
    open: read::open,
};

/// The label's copy counts only where the next block is no label: in a medium that holds a pack, it would be.
fn probe(_: &Source, head: &mut Stream<'_>) -> bool {
    let mut is_label =
        |block: usize| head.peek_at(block * BLOCK, BLOCK).and_then(field::parse::<Label>).is_some();
    is_label(0) || is_label(1) && !is_label(2)
}

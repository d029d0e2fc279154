//! Wrappers: what may lie between the bytes of a file and the archive in it.
//!
//! A wrapper is opened only if an archive turns out to be inside it, so its probe may be generous.
//! To add one, write its two functions and list its row in [`WRAPPERS`].

pub mod amanda;
mod chunks;
mod compressed;
mod noise;
mod swapped;

use std::cell::Cell;
use std::rc::Rc;

use unspool_core::source::{ChunkSource, Stream};
use unspool_core::{Attributes, Report};

pub(super) use chunks::ChunksAhead;
pub(super) use swapped::swap_pairs;

/// The wrappers, in the order in which they are tried. Swapped bytes have no signature, so that
/// row comes last.
pub(super) static WRAPPERS: &[&Wrapper] =
    &[&amanda::WRAPPER, &compressed::WRAPPER, &noise::WRAPPER, &swapped::WRAPPER];

/// The most wrappers around one archive. This allows for each of them once.
pub(super) const MAX_DEPTH: usize = 4;

/// One row in the table of wrappers.
pub(super) struct Wrapper {
    pub kind: WrapperKind,
    /// Looks at the start of a stream without consuming any of it. Returns what the wrapper says
    /// about itself, or `None` if the stream cannot be in this wrapper.
    pub probe: fn(&mut Stream<'_>) -> Option<Attributes>,
    /// Starts reading what is inside a stream that the probe has accepted.
    pub open: for<'s> fn(&'s mut Stream<'_>, &Report) -> Contents<'s>,
}

/// What a wrapper does to the bytes of an archive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum WrapperKind {
    /// It comes before them, and leaves them as they are.
    Prefix,
    /// It changes their order.
    Reordering,
    /// It compresses them.
    Compression,
}

/// What is inside a wrapper.
pub(super) struct Contents<'s> {
    pub stream: Stream<'s>,
    /// Whether the wrapper's checksum of all the contents holds, if it has one. The answer is known
    /// once the stream has been read to its end.
    pub checksum_holds: Option<Rc<Cell<bool>>>,
}

impl<'s> Contents<'s> {
    /// Returns contents that have no checksum.
    fn unchecked(source: impl ChunkSource + 's) -> Self {
        Self { stream: Stream::new(source), checksum_holds: None }
    }
}

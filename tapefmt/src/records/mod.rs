//! Record formats: how the blocks of a file hold its records, and how records are delivered.
//!
//! In reading, [`Deblocker`] takes each block apart into segments, and [`RecordShaper`] writes them
//! out in the shape that the user asked for: joined, behind descriptor words, or as lines of text.
//! [`copy()`] does both for a whole file.
//!
//! In writing, [`RecordCutter`] divides a file into records, and [`Blocker`] puts them in blocks.

mod block;
mod copy;
mod cut;
mod deblock;
mod descriptor;
mod format;
mod lengths;
mod shape;
mod text;

pub(crate) use block::{Blocker, Blocking};
pub(crate) use copy::{AtGap, FileHandling, copy};
pub use cut::RecordCutter;
pub(crate) use deblock::Deblocker;
pub(crate) use descriptor::{
    ANSI_PADDING, DESCRIPTOR_BYTES, MAX_ANSI_SEGMENT, MAX_IBM_LENGTH, ansi_record_length,
    block_length,
};
pub use format::RecordLength;
pub(crate) use format::{CarriageControl, Format, RecordLayout, Segment};
pub use shape::RecordShaper;
pub(crate) use text::Printer;

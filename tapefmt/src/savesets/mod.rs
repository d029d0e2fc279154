//! The save sets and dumps of systems other than Unix.
//!
//! A save set is an archive like any other (see [`unspool_formats::archive`]), and may fill a tape
//! file or a file of its own. These formats live here because they need this crate's record
//! formats, or the boundaries of tape blocks.
//!
//! Each format that is unpacked has a folder of this shape:
//!
//! - `mod.rs` explains the layout, and holds the table row and the probe. A comment in the row says
//!   what its bid rests on.
//! - `header.rs` holds the on-disk structures.
//! - `blocks.rs` turns the stream into the format's own blocks, and says which are bad or lost.
//! - `read.rs` holds `unpack`, which turns those blocks into entries.
//!
//! Whatever else a format needs, such as a directory, has a file of its own beside these. A format
//! that is only recognised needs no more than a row and a probe in `recognised.rs`.

mod iebcopy;
mod recognised;
mod vms;

use unspool_formats::archive::Format;

/// The formats of tape files that this crate knows. Of two equal bids, the earlier one wins.
pub static FORMATS: &[&Format] = &[
    &iebcopy::FORMAT,
    &iebcopy::PDSE_OR_INCOMPLETE,
    &iebcopy::FIRST_RECORD_LOST,
    &vms::FORMAT,
    &recognised::CMS_TAPE_DUMP,
    &recognised::CMS_VMFPLC2,
    &recognised::TOPS10_BACKUP,
    &recognised::TOPS20_DUMPER,
    &recognised::MTF,
    &recognised::FITS,
];

/// What a tape file may be wrapped in, if no archive was found in it. Such a file is named in a
/// finding, because it may still hold one.
pub(crate) static UNOPENED_WRAPPERS: &[&Format] =
    &[&recognised::AMANDA, &recognised::COMPRESS, &recognised::ZSTD];

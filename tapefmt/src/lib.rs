//! Tapes: the containers that hold their records, the labels and save sets on them, and LTFS.
//!
//! Reading goes through these layers, from the bytes upward:
//!
//! 1. `container` turns an image into frames, and `dumps` does the same for a folder of files.
//! 2. `tape` turns frames into records and tape marks, and reports damage to the container.
//! 3. `volume` is one stored tape, and `volumes` mounts those of a set one after another.
//! 4. `labelled`, `dos11`, `ltfs`, `manifest` and `unlabelled` find the files. `views` chooses
//!    among them.
//! 5. `content` delivers each file, as an archive (`savesets`) or as its `records`.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.

mod amanda_parts;
mod container;
mod content;
mod dos11;
mod dumps;
mod indexed;
mod labelled;
mod labels;
mod lost_start;
mod ltfs;
pub mod manifest;
mod records;
mod savesets;
mod stacker;
mod tape;
mod unlabelled;
mod views;
mod volume;
mod volumes;
mod write;

pub use container::{Encoder, ImageContent, bid, container_for, detect_damaged, is_tape_extension};
pub use labels::serial_in_volume_label;
pub use ltfs::INDEX_FILE;
pub use records::{RecordCutter, RecordLength, RecordShaper};
pub use savesets::FORMATS;
pub use tape::{Item, Record, Tape};
pub use views::open;
pub use volume::Volume;
pub use write::{convert, repair, write};

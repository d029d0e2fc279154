//! Disc images, their file systems, and archives.
//!
//! Each folder uses only those that come before it here:
//!
//! | Folder | Holds |
//! |---|---|
//! | [`block`] | Sectors of any size, slices of them, and the account of which are claimed |
//! | [`cd`] | What only CDs have: tracks, raw sectors with their EDC and ECC, and audio |
//! | [`container`] | The ways in which files hold sectors: cue sheets, Nero, CHD and so on |
//! | [`partition`] | Partition maps |
//! | `fs` | File systems |
//! | [`archive`] | Formats that are a stream of bytes: tar, cpio and dump |
//! | [`open`] | Putting those steps together, to open a disc image as a medium |
//! | [`mod@write`] | Making, converting and repairing disc images |
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.

pub mod archive;
pub mod block;
pub mod cd;
pub mod container;
mod fs;
pub mod open;
pub mod partition;
pub mod write;

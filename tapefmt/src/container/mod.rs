//! Containers: the ways in which a file holds the records and tape marks of a tape.
//!
//! Each container has a module that defines its row of the [`table`]. The row says how to
//! recognise the container, how to write it, and which [`framing::Framing`] parses it. The code
//! that reads an image and recovers from damage, in [`deframe`], is the same for all of them.
//!
//! To add a container, write its module and list its row in the table.

mod aws;
mod chain;
mod decompress;
mod deframe;
mod frame;
mod framing;
mod ltfs_folder;
mod p7b;
mod padding;
mod simh;
mod table;
mod tpc;
mod write;

pub(crate) use frame::{Flaw, Frame, FrameReader, LocatedFrame};
pub(crate) use framing::OutputRecord;
pub(crate) use ltfs_folder::BlockFiles;
pub(crate) use table::Dialect;
pub use table::{bid, detect_damaged, is_tape_extension};
pub use write::{Encoder, ImageContent, container_for};
pub(crate) use write::{TapeWriter, max_stored_size};

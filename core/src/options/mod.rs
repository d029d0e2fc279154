//! The options by which a medium is read, written or converted.

mod read;
mod write;

pub use read::{Container, ReadOptions, Records};
pub use write::{ConvertOptions, FileType, Recfm, WriteFormat, WriteOptions};

//! The options with which the caller says how a medium is to be read, written or converted.

mod convert;
mod read;
mod write;

pub use convert::ConvertOptions;
pub use read::{Container, ReadOptions, Records};
pub use write::{FileType, Recfm, WriteFormat, WriteOptions};

//! The block layer: sectors of any size, each of them good, bad or never read.
//!
//! A container presents an image as a [`BlockDevice`]. File systems never use the device directly.
//! They read through a [`Slice`] of it, which may be the whole device or a part such as a later
//! track. All addresses in this layer are in bytes of user data, unless a name says "sector".
//!
//! A read never fails. It returns [`Data`], in which zeros stand for the bytes that the image
//! lacks, and which lists the ranges that cannot be trusted.
//!
//! While a file system is walked, it claims each sector that it uses. The claims are collected in a
//! [`SectorUsage`](unspool_core::walk::SectorUsage), and the audit reports what is left over.

mod audit;
mod data;
mod device;
mod file;
mod plain;
mod runs;
mod sector_size;
mod slice;
mod store;
mod survey;
#[cfg(test)]
mod tests;
mod usage;
mod xa_file;

pub use audit::PlainAudit;
pub use data::{Data, Flaw};
pub use device::{BlockDevice, FileData, Stretch, Unread, XA_SECTOR_BYTES};
pub use file::Inspector;
pub use plain::PlainDevice;
pub(crate) use plain::read_plain;
pub use runs::{Run, Runs};
pub use sector_size::{CHUNK_BYTES, SectorSize, split_range};
pub use slice::Slice;
pub(crate) use store::MissingFile;
pub use store::Store;
pub(crate) use survey::{FaultMap, RegionMap};
pub use usage::UnclaimedSectors;
pub(crate) use usage::{add_usage, collect_usage};

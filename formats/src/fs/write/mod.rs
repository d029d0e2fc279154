//! What the writers of ISO 9660 and UDF share.
//!
//! A disc is written in one pass, so its layout must be known first. The caller puts the entries
//! in a [`Tree`], from which a file system plans where everything goes. That plan is a [`Writer`].
//! It writes the structures that come before the files' data, the caller copies the data, and then
//! it writes the structures that come after.

mod tree;

pub(crate) use tree::{Node, NodeId, Tree};
use unspool_core::{Result, Time};

pub(crate) use crate::container::sector_writer::Sectors;

/// What a file system's writer needs to know besides the tree.
pub(crate) struct Volume {
    /// The name of the volume, which may be empty.
    pub label: String,
    /// The time that is recorded as that of the volume's creation.
    pub time: Time,
    /// The first sector that is free. This is 0 unless the disc is being added to.
    pub start: u64,
}

/// A file system that has been laid out, and can be written around the data of the new files.
pub(crate) trait Writer {
    /// Returns the sector after the last that will be written.
    fn end(&self) -> u64;

    /// Writes everything from the first free sector up to the data of the first new file.
    fn write_before_data(&self, tree: &Tree, volume: &Volume, out: &mut Sectors) -> Result<()>;

    /// Writes everything that follows the data of the last new file.
    fn write_after_data(&self, tree: &Tree, volume: &Volume, out: &mut Sectors) -> Result<()>;
}

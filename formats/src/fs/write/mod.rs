//! What the writers of file systems share.

mod tree;

pub(crate) use tree::{Node, NodeId, Tree};
use unspool_core::{Result, Time};

pub(crate) use crate::container::sector_writer::Sectors;

/// What a file system's writer needs to know besides the tree.
pub(crate) struct Volume {
    pub label: String,
    pub time: Time,
    /// The first sector that is free.
    pub start: u64,
}

/// A file system that has been laid out. The data of the new files goes between its two parts.
pub(crate) trait Writer {
    /// The sector after its last.
    fn end(&self) -> u64;
    fn before_data(&self, tree: &Tree, volume: &Volume, out: &mut Sectors) -> Result<()>;
    fn after_data(&self, tree: &Tree, volume: &Volume, out: &mut Sectors) -> Result<()>;
}

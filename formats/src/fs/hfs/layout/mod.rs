//! The structures on the disk, all big-endian. Fields that the reader does not need are skipped.
//!
//! Most structures have two forms. Those of the original HFS are called "classic" here.

pub mod attributes;
pub mod btree;
pub mod catalog;
pub mod decmpfs;
pub mod fork;
pub mod header;
pub mod time;

/// Which of the two file systems a volume has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// The original HFS.
    Classic,
    /// HFS Plus, or its case-sensitive variant HFSX.
    Plus,
}

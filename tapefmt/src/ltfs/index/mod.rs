//! Parses an LTFS index.
//!
//! An index is an `ltfsindex` element. Its first children describe the index itself (`header`), and
//! its `directory` child is the root of the tree (`tree`, `entry`). An index can be very large, so
//! it is parsed as a stream, with one file's element in memory at a time.

mod copies;
mod document;
mod entry;
mod header;
mod other_elements;
mod tree;

pub(super) use copies::{FileFingerprint, file_fingerprints, have_same_tree};
pub(super) use document::is_start_of_index;
pub(super) use entry::{Extent, ListedFile, StoredDigest};
pub(super) use header::{BlockAddress, Header};
pub(super) use tree::walk;

//! Checksum files: the `disc.iso.md5` beside an image, or the `SHA256SUMS` of a whole shelf.
//!
//! `file_name` says which files these are, and `parse` reads their lines. `claims` works out which
//! image each line is about, with the listings from `folders`. A [`ChecksumIndex`] keeps the
//! results, so that a list is parsed once however many images it names. `digests` computes the
//! values to compare.

mod checksum;
mod claims;
mod digests;
mod file_name;
mod folders;
mod index;
mod parse;

pub(crate) use checksum::{Checksum, ChecksumKind};
pub(crate) use claims::{Claim, Statement};
pub(crate) use digests::compute_checksums;
pub use file_name::is_checksum_file;
pub(crate) use folders::{Form, Subject};
pub use index::ChecksumIndex;
pub(crate) use index::indexed_path;

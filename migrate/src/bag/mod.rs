//! BagIt (RFC 8493).

mod tags;
mod verify;
mod write;

use std::path::Path;

pub use verify::{Discrepancy, DiscrepancyKind, Verification, is_complete, verify};
pub(crate) use write::{BagWriter, TagFile};

const DECLARATION: &str = "bagit.txt";
const INFO: &str = "bag-info.txt";
const PAYLOAD: &str = "data";

/// Whether `folder` is a bag, or what is left of one.
pub fn is_bag(folder: &Path) -> bool {
    folder.join(DECLARATION).exists()
        || tags::manifests(folder).is_ok_and(|found| !found.is_empty())
}

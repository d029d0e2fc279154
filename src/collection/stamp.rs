//! The stamp by which a scan notices that a copy must be read again before it is due.

use std::slice;

use unspool_catalog::{CatalogCopy, CopyKind};
use unspool_core::ChecksumFileCheck;
use unspool_core::source::ChecksumIndex;

/// Returns the check of `copy` against the checksum files beside it. Only an image has any.
pub(super) fn checksum_file_check(copy: &CatalogCopy, index: &ChecksumIndex) -> ChecksumFileCheck {
    let files = if copy.kind == CopyKind::Image { slice::from_ref(&copy.location) } else { &[] };
    ChecksumFileCheck::new(index, files)
}

/// Sums up the sizes and times of `copy`, and the checksums that are recorded beside it.
pub(super) fn present_stamp(copy: &CatalogCopy, index: &ChecksumIndex) -> Option<String> {
    let stamp = unspool_migrate::change_stamp(&copy.location)?;
    match checksum_file_check(copy, index).fingerprint() {
        Some(checksums) => Some(format!("{stamp} {checksums}")),
        None => Some(stamp),
    }
}

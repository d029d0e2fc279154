//! Checking a package against its own manifests, which archivists call checking its *fixity*.
//!
//! A check has three steps, whichever program made the package:
//!
//! 1. `contents` lists the files that are really there.
//! 2. `bag` or `ocfl` reads the manifests. It notes which digests each file should have, and
//!    reports the files that are missing or extra.
//! 3. `contents` reads the files and compares their digests.

mod bag;
mod contents;
mod ocfl;
mod verification;

use std::path::Path;

pub(crate) use contents::{Depth, PackageContents};
use unspool_core::{Error, ErrorKind, IoContext, Observer, Result};
pub use verification::{Discrepancy, DiscrepancyKind, Verification};

use crate::bag::is_bag;
use crate::ocfl::is_object;

/// Returns whether `folder` is a BagIt bag or an OCFL object, or what is left of one.
pub fn is_verifiable(folder: &Path) -> bool {
    is_object(folder) || is_bag(folder)
}

/// Checks any BagIt bag or OCFL object: every checksum, and that nothing is missing or extra.
pub fn verify(package: &Path, observer: &Observer) -> Result<Verification> {
    Ok(check(package, Depth::Content, observer)?.outcome)
}

/// Returns whether a package has all its files, and sound manifests. The payload is not read.
pub(crate) fn is_complete(package: &Path) -> bool {
    check(package, Depth::Structure, &Observer::default())
        .is_ok_and(|contents| contents.outcome.is_valid())
}

/// Checks a package as far as `depth` says, and returns its files along with the outcome.
pub(crate) fn check(package: &Path, depth: Depth, observer: &Observer) -> Result<PackageContents> {
    if !package.metadata().reading(package)?.is_dir() || !is_verifiable(package) {
        let message = "it is not a BagIt bag or an OCFL object: a folder with a bagit.txt and a \
                       manifest, or with an inventory.json";
        return Err(Error::new(ErrorKind::Unrecognised, message).in_file(package));
    }
    if is_object(package) {
        ocfl::check(package, depth, observer)
    } else {
        bag::check(package, depth, observer)
    }
}

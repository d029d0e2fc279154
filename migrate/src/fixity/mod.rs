//! Checking a package against what it says of itself.

mod stock;

use std::fmt;
use std::path::Path;

use serde::Serialize;
pub(crate) use stock::{Depth, Expected, Stock};
use unspool_core::{Error, ErrorKind, IoContext, Observer, Result};

use crate::{bag, ocfl};

unspool_core::keywords! {
    /// How a package differs from what it says of itself.
    #[non_exhaustive]
    pub enum DiscrepancyKind {
        /// The file does not have the checksum that a manifest gives.
        Changed = "changed",
        /// A manifest lists the file, and it is not there.
        Missing = "missing",
        /// The file is in the payload, and a manifest does not list it.
        Extra = "extra",
        /// The file cannot be read.
        Unreadable = "unreadable",
        /// The file breaks the rules of its format.
        Malformed = "malformed",
    }
}

/// One thing that is wrong with a package.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Discrepancy {
    /// What is wrong.
    pub kind: DiscrepancyKind,
    /// With which file, relative to the package.
    pub path: String,
    /// The particulars.
    pub detail: String,
}

/// The outcome of checking a package.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// How many files the payload has.
    pub files: u64,
    /// The sum of their sizes.
    pub bytes: u64,
    /// All that is wrong.
    pub discrepancies: Vec<Discrepancy>,
    /// The manifests that were not checked, because Unspool lacks their algorithm.
    pub unchecked_manifests: Vec<String>,
}

impl Verification {
    /// Whether the package is complete, and every checksum right.
    pub fn is_valid(&self) -> bool {
        self.discrepancies.is_empty()
    }

    pub(crate) fn add(&mut self, kind: DiscrepancyKind, path: &str, detail: impl fmt::Display) {
        self.discrepancies.push(Discrepancy {
            kind,
            path: path.to_owned(),
            detail: detail.to_string(),
        });
    }
}

/// Whether `folder` is a BagIt bag or an OCFL object, or what is left of one.
pub fn is_verifiable(folder: &Path) -> bool {
    ocfl::is_object(folder) || bag::is_bag(folder)
}

/// Checks any BagIt bag or OCFL object: every checksum, and that nothing is missing or extra.
pub fn verify(package: &Path, observer: &Observer) -> Result<Verification> {
    Ok(check(package, Depth::Content, observer)?.outcome)
}

/// Whether a package has all its files, and sound manifests. The payload is not read.
pub(crate) fn is_complete(package: &Path) -> bool {
    check(package, Depth::Structure, &Observer::default())
        .is_ok_and(|stock| stock.outcome.is_valid())
}

pub(crate) fn check(package: &Path, depth: Depth, observer: &Observer) -> Result<Stock> {
    if !package.metadata().reading(package)?.is_dir() || !is_verifiable(package) {
        let message = "it is not a BagIt bag or an OCFL object: a folder with a bagit.txt and a manifest, or with an inventory.json";
        return Err(Error::new(ErrorKind::Unrecognised, message).in_file(package));
    }
    if ocfl::is_object(package) {
        ocfl::check(package, depth, observer)
    } else {
        bag::check(package, depth, observer)
    }
}

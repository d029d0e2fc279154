//! The outcome of checking a package.

use std::fmt;

use serde::Serialize;

unspool_core::keywords! {
    /// How a package differs from its own manifests, or from its format.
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
    /// The path of the file concerned, relative to the package.
    pub path: String,
    /// An explanation for people, such as the expected and the actual checksum.
    pub detail: String,
}

/// The outcome of checking a package.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// The number of files in the payload.
    pub files: u64,
    /// The total size of the files in the payload.
    pub bytes: u64,
    /// Everything that is wrong with the package.
    pub discrepancies: Vec<Discrepancy>,
    /// The manifests that were not checked, because Unspool lacks their algorithm.
    pub unchecked_manifests: Vec<String>,
}

impl Verification {
    /// Returns whether the package is complete and every checksum is right.
    pub fn is_valid(&self) -> bool {
        self.discrepancies.is_empty()
    }

    /// Adds a discrepancy for the file at `path`.
    pub(crate) fn add(&mut self, kind: DiscrepancyKind, path: &str, detail: impl fmt::Display) {
        self.discrepancies.push(Discrepancy {
            kind,
            path: path.to_owned(),
            detail: detail.to_string(),
        });
    }
}

//! Getting files out of a medium: into a folder, or into a package that proves what it holds.
//!
//! - `extract` restores a medium's entries into an ordinary folder.
//! - `package` builds an archival package of a medium, and records it in the catalog.
//! - `fixity` checks a package against its own manifests.
//! - `bag` and `ocfl` know the two standards that a package can follow.
//! - `tree` creates files with safe names inside one folder, for `extract` and `package`.
//! - [`plan`] decides which media to migrate first.
//! - [`recall`] decides in which order to fetch files from tapes.
//! - [`refresh`] spreads packages over new volumes, and restores them from there.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.

mod bag;
mod extract;
mod fixity;
mod ocfl;
mod package;
pub mod plan;
pub mod recall;
pub mod refresh;
mod tree;

pub use extract::{ExtractOptions, extract};
pub use fixity::{Discrepancy, DiscrepancyKind, Verification, is_verifiable, verify};
pub use package::{
    Archive, IMAGING_PREFIX, Package, PackageFormat, PackageOptions, catalog_foreign_package,
    catalog_package, catalogued_fingerprint, change_stamp, checked_copy, file_digest, folder_name,
    hash_sources, image_record, is_finished, is_foreign_package, is_package, package_digest,
    package_name,
};

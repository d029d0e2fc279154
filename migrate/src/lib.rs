//! Getting files out of a medium: into a folder, or into a package that proves what it holds.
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
    Archive, IMAGING_PREFIX, Package, PackageFormat, catalog_package, digest, folder_name,
    fresh_copy, hash_sources, image_record, is_finished, is_package, name, seal, stamp,
};

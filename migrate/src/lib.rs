//! Getting files out of a medium: into a folder, or into a package that proves what it holds.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.

mod bag;
mod extract;
mod package;
mod tree;

pub use bag::{Discrepancy, DiscrepancyKind, Verification, is_bag, verify};
pub use extract::{ExtractOptions, extract};
pub use package::{
    Archive, Package, catalog_package, digest, fingerprint, hash_sources, is_finished, is_package,
    name, seal,
};

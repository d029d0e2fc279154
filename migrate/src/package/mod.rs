//! Archival packages: one folder for each medium, which proves what it holds.
//!
//! A package is a BagIt bag or an OCFL object. In the default format it looks like this:
//!
//! ```text
//! data/files/              the files of the chosen view
//! data/other-views/ID/     content that only another view has
//! data/image/              the image and its sidecars, as they came
//! metadata/medium.yaml     the medium, how it was read, and the findings (`description`)
//! metadata/dfxml.xml       every entry as the medium had it (`dfxml`)
//! metadata/premis.xml      what was done to the files, and by what (`premis`)
//! ```
//!
//! Start reading at [`Archive::migrate`]. It has `build` write the package in a staging folder and
//! read it back, publishes the package, and then has `record` enter it in the catalog.

mod archive;
mod build;
mod description;
mod dfxml;
mod fingerprint;
mod foreign;
mod format;
mod naming;
mod payload;
mod premis;
mod read_back;
mod record;
mod sources;
mod writer;

pub use archive::{Archive, Package};
pub(crate) use description::software;
pub use fingerprint::catalogued_fingerprint;
pub use foreign::{catalog_foreign_package, is_foreign_package};
pub use format::{PackageFormat, PackageOptions};
pub use naming::{IMAGING_PREFIX, folder_name, is_finished, is_package, package_name};
pub use record::{catalog_package, change_stamp, checked_copy, image_record, package_digest};
pub use sources::{file_digest, hash_sources};

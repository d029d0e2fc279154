//! The values that the catalog stores and returns. There is no SQL here.
//!
//! A [`CatalogMedium`] is a tape or a disc. Its keeper describes it in an [`Inventory`], each file
//! on it is a [`CatalogFile`], and each package or image file of it is a [`CatalogCopy`].

mod copy;
mod file;
mod inventory;
mod medium;

pub use copy::{CatalogCopy, CopyKind, CopyState, SetCopy};
pub use file::CatalogFile;
pub(crate) use file::VersionedName;
pub(crate) use inventory::{ACTIVE, RETIRED};
pub use inventory::{Field, Inventory};
pub use medium::{CatalogMedium, CatalogSource};

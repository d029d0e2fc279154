//! Looking after a collection over the years: cataloguing media, and watching over their copies.
//!
//! [`add`] takes images and packages into the catalog. [`scan`] does the same for whatever is new
//! in some folders, and reads the known copies again to find those that have decayed or vanished.
//! [`Collection`] answers questions from the catalog alone: what is at risk, what to migrate
//! first, and in which order to read files back.

mod config;
pub(crate) mod imaging;
pub(crate) mod migration;
pub(crate) mod package_search;
pub(crate) mod packages;
pub(crate) mod planning;
pub(crate) mod readings;
mod recheck;
mod scanning;
mod shelf;
mod stamp;
mod status;

use std::path::Path;

pub use config::Config;
pub use scanning::add::{accept, add};
pub use scanning::item::Added;
pub use scanning::notice::{Notice, NoticeKind};
pub use scanning::scan::{Scan, ScanOptions, scan};
pub(crate) use status::Assessment;
pub use status::{Alarm, Concern, Standing};
use unspool_catalog::Catalog;
use unspool_core::Result;
use unspool_mediacheck::Profile;

/// The media of a catalog, with the limits by which their readings are graded.
///
/// This is the entry point for the [status](Self::status), the HTML [report](Self::report),
/// migration [plans](Self::plan) and [recalls](Self::recall). None of them reads a medium or a
/// copy. Grades are not stored, so another profile applies to old readings too.
///
/// ```
/// use std::time::Duration;
///
/// use unspool::Catalog;
/// use unspool::collection::{Alarm, Collection};
/// use unspool::health::Profile;
///
/// # let folder = tempfile::tempdir()?;
/// let catalog = Catalog::open(folder.path().join("catalog.sqlite"))?;
/// let collection = Collection::new(catalog, Profile::built_in()?);
/// let standing = collection.status(Duration::from_hours(72))?;
/// assert_eq!(standing.alarm, Alarm::Ok);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Collection {
    catalog: Catalog,
    profile: Profile,
}

impl Collection {
    /// Creates the collection that `catalog` describes, whose readings are graded by `profile`.
    pub fn new(catalog: Catalog, profile: Profile) -> Self {
        Self { catalog, profile }
    }

    /// Returns the catalog of the collection.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// Returns the limits by which readings are graded.
    pub(crate) fn profile(&self) -> &Profile {
        &self.profile
    }
}

/// Opens the catalog at `path`, or the default catalog if no path is given.
fn open_catalog(path: Option<&Path>) -> Result<Catalog> {
    match path {
        Some(path) => Catalog::open(path),
        None => Catalog::open(Catalog::default_path()?),
    }
}

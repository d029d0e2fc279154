//! Gets data off obsolete tapes and discs, and proves what it got.
//!
//! Every byte of a medium is delivered, or named in a [`Finding`]. Damage is therefore never an
//! [`Error`]: reading goes on, each [`Entry`] says what [`Condition`] it is in, and each pass ends
//! with a [`Summary`].
//!
//! # Look at a medium
//!
//! ```
#![doc = include_str!("../examples/open.rs")]
//! ```
//!
//! # Read its files
//!
//! ```
#![doc = include_str!("../examples/read.rs")]
//! ```
//!
//! # Migrate a folder of media
//!
//! ```
#![doc = include_str!("../examples/migrate.rs")]
//! ```

mod campaign;
pub mod collection;
mod entries;
pub mod health;
mod identify;
mod imaging;
mod medium;
mod migration;
mod packages;
pub mod plan;
pub mod raster;
mod report;
mod sets;
mod shelf;
mod write;

use std::path::{Path, PathBuf};

pub use entries::{Entries, EntryReader};
pub use imaging::{Drive, Imaging, is_device};
pub use medium::Medium;
pub use migration::{MigrateOptions, Migration, Outcome};
pub use packages::{packages_in, refresh, restore, verify};
pub use report::ReportOptions;
pub use unspool_catalog::{
    Catalog, CatalogCopy, CatalogEvent, CatalogFile, CatalogMedium, CatalogSource, CopyKind,
    CopyState, EventKind, Field, Inventory, Listed, Merged, Query, Selection, SetCopy,
};
pub use unspool_drives::{ImageOptions, Imaged};
pub use unspool_formats::disc::{
    BadRange, Fault, Mending, Region, SectorSurvey, Session, Track, TrackMode,
};
pub use unspool_formats::source::Compression;
pub use unspool_formats::walk::{Summary, TapeCounts};
pub use unspool_formats::write::{
    ConvertOptions, FileType, Recfm, Repair, RepairCounts, WriteFormat, WriteOptions, Written,
};
pub use unspool_formats::{
    Attributes, Code, CodePage, Condition, Container, Entry, EntryKind, Error, ErrorKind, Event,
    Extent, Finding, Glob, MediumKind, Name, Observer, Owner, Place, ReadOptions, RecordFormat,
    Records, Result, Severity, Sha256, Stage, Time, ViewInfo, Zone,
};
pub use unspool_mediacheck::{Check, Verdict};
pub use unspool_migrate::refresh::{NewVolume, RefreshOptions, Restoration, Restored, VolumeSet};
pub use unspool_migrate::{
    Discrepancy, DiscrepancyKind, ExtractOptions, Package, PackageFormat, Verification,
};
pub use write::{close, convert, export_manifest, repair, write};

/// Opens an image, whatever its format, with the default options.
pub fn open(path: impl AsRef<Path>) -> Result<Medium> {
    open_with(&[path], &ReadOptions::default())
}

/// Opens one image, or the volumes of one set in any order.
pub fn open_with(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Medium> {
    identify::open(&volumes(paths, options)?, options).map(Medium::new)
}

/// Opens each medium among `sources`, one at a time. The volumes of a set are one medium.
///
/// A folder stands for the media in it. A source that should be an image and is none gives an error.
pub fn open_all(
    sources: &[impl AsRef<Path>],
    options: &ReadOptions,
) -> impl ExactSizeIterator<Item = Result<Medium>> {
    open_each(&owned(sources), options).map(|medium| medium.map(Medium::new))
}

fn open_each(
    sources: &[PathBuf],
    options: &ReadOptions,
) -> impl ExactSizeIterator<Item = Result<unspool_formats::Medium>> + use<> {
    let (shelf, options) = (shelf::survey(sources, &[], options), options.clone());
    let failures = shelf.others.into_iter().filter_map(|outcome| match outcome {
        Outcome::Failed { error, .. } => Some(Err(error)),
        _ => None,
    });
    let media: Vec<_> = shelf.media.into_iter().map(Ok).chain(failures).collect();
    media.into_iter().map(move |volumes| identify::open(&volumes?, &options))
}

fn volumes(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Vec<identify::Identified>> {
    let volumes = identify::identify_all(&owned(paths), options);
    Ok(sets::in_order(volumes.into_iter().collect::<Result<_>>()?, options))
}

fn owned(paths: &[impl AsRef<Path>]) -> Vec<PathBuf> {
    paths.iter().map(|path| path.as_ref().to_owned()).collect()
}

/// Starts to give each medium among `sources` a package in the folder `to`, and a catalog entry.
///
/// A folder stands for the media in it. The work is done as the result is iterated over.
pub fn migrate(
    sources: &[impl AsRef<Path>],
    to: impl AsRef<Path>,
    options: &MigrateOptions,
) -> Result<Migration> {
    Migration::new(&owned(sources), to.as_ref(), options)
}

//! Gets data off obsolete tapes and discs, and proves what it got.
//!
//! Every byte of a medium is delivered, or named in a [`Finding`]. Damage is therefore never an
//! [`Error`]: reading goes on, each [`Entry`] says what [`Condition`] it is in, and each pass ends
//! with a [`Summary`].
//!
//! The library never prints or exits. An [`Observer`] is told of progress and findings as they
//! happen, and a [`Cancellation`] stops long work. Option structs are `#[non_exhaustive]`: start
//! from `Default` or `new`, and set the fields that you need.
//!
//! # Where to start
//!
//! | To | Use |
//! |---|---|
//! | List, read, extract or check a medium | [`open()`], [`Medium`] |
//! | Make and check archival packages | [`migrate()`], [`verify()`] |
//! | Image a tape or a disc | [`Drive`] |
//! | Write a new image | [`write()`], [`convert()`], [`repair()`] |
//! | Find a file on any medium | [`Catalog`], [`export_catalog()`] |
//! | See what is at risk, and plan its migration | [`Collection`], [`collection`], [`plan`] |
//! | Grade scans and drive logs | [`health`] |
//! | Read and store multi-band images | [`raster`] |
//! | Handle input and output as the `unspool` command does | [`text`], [`OutputFile`] |
//!
//! # Features
//!
//! The default feature `cli` builds the `unspool` command. It adds nothing to the library, so a
//! program that depends on this crate can set `default-features = false`.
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

mod catalog_export;
pub mod collection;
pub mod health;
mod open;
mod output_file;
mod panic_hook;
pub mod plan;
pub mod raster;
mod report;
pub mod text;
mod write;

pub use catalog_export::{CatalogExportFormat, CatalogExportOptions, CatalogRows, export_catalog};
pub use collection::Collection;
pub use collection::imaging::{Drive, Imaging, is_device};
pub use collection::migration::{MigrateOptions, Migration, Outcome, migrate};
pub use collection::package_search::{PackageSearch, PassedOver, find_packages, packages_in};
pub use collection::packages::{refresh, restore, verify};
pub use open::{
    Entries, EntryReader, Media, Medium, SkipReason, Skipped, find_media, open, open_all,
    open_reader, open_seekable, open_with,
};
pub use output_file::OutputFile;
pub use panic_hook::silence_caught_panics;
pub use report::ReportOptions;
pub use unspool_catalog::{
    Catalog, CatalogCopy, CatalogEvent, CatalogFile, CatalogMedium, CatalogSource, CopyKind,
    CopyState, EventKind, Field, Inventory, Listed, Merged, Query, Selection, SetCopy,
};
pub use unspool_core::publish::Written;
pub use unspool_core::source::Compression;
pub use unspool_core::walk::{Summary, TapeCounts};
pub use unspool_core::write::{Repair, RepairCounts};
pub use unspool_core::{
    Attributes, Cancellation, Code, CodePage, Condition, Container, Entry, EntryKind, Error,
    ErrorKind, Event, Extent, Finding, Glob, MediumKind, Name, Observer, Owner, Place, ReadOptions,
    RecordFormat, Records, Result, Severity, Sha256, Stage, Time, ViewInfo, Zone,
};
pub use unspool_core::{BadRange, Fault, Mending, Region, SectorSurvey, Session, Track, TrackMode};
pub use unspool_core::{ConvertOptions, FileType, Recfm, WriteFormat, WriteOptions};
pub use unspool_drives::{ImageOptions, Imaged};
pub use unspool_mediacheck::{Check, Verdict};
pub use unspool_migrate::refresh::{NewVolume, RefreshOptions, Restoration, Restored, VolumeSet};
pub use unspool_migrate::{
    Discrepancy, DiscrepancyKind, ExtractOptions, Package, PackageFormat, Verification,
};
pub use write::{close, convert, export_manifest, repair, write};

//! The catalog: which media exist, what is on them, and where their copies are.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.
//!
//! A catalog is one SQLite file, whose tables `schema/1.sql` defines. All of Unspool's SQL is in
//! this crate. Each module may use those that are listed before it:
//!
//! 1. `model` has the values that callers see, such as a medium, a copy and a file.
//! 2. `sql`, `schema` and `database` convert values, and open the file as a [`Catalog`].
//! 3. `events` is the log that changes are written to, and `good_copies` defines a good copy.
//! 4. `folders`, `copies`, `files`, `media`, `sets`, `readings` and `memri` each look after one
//!    table, and add the methods for it to [`Catalog`].
//! 5. `record`, `inventory`, `find`, `planning` and `merge` are operations that span tables.

mod copies;
mod database;
mod events;
mod files;
mod find;
mod folders;
mod good_copies;
mod inventory;
mod media;
mod memri;
mod merge;
mod model;
mod planning;
mod readings;
mod record;
mod schema;
mod sets;
mod sql;

pub use copies::{CheckResult, MediumCopy};
pub use database::Catalog;
pub use events::{CatalogEvent, EventKind};
pub use find::{Query, Selection};
pub use folders::Folder;
pub use inventory::{Listed, type_key};
pub use merge::Merged;
pub use model::{
    CatalogCopy, CatalogFile, CatalogMedium, CatalogSource, CopyKind, CopyState, Field, Inventory,
    SetCopy,
};
pub use planning::{Coverage, Holder};
pub use readings::{NewReading, NumberedReading};
pub use record::Attachment;
pub use sets::PackagePlacement;

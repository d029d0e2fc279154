//! The model of a medium, the byte sources under it, and the formats that are not tied to tape.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.

pub mod archive;
pub mod checksum;
mod codepage;
pub mod disc;
mod error;
pub mod field;
pub mod folder;
mod glob;
mod joint;
pub mod limits;
mod medium;
mod model;
mod options;
pub mod paths;
mod ranges;
mod report;
pub mod source;
pub mod table;
pub mod text;
pub mod threads;
pub mod units;
pub mod walk;
pub mod write;
pub mod xml;
pub mod yaml;

pub use codepage::CodePage;
pub use error::{Error, ErrorKind, IoContext, Result};
pub use glob::Glob;
pub use joint::{Joint, Seam};
pub use medium::{Audit, Medium, MediumKind, Recognised, View, ViewInfo};
pub use model::{
    Attributes, Code, Condition, Entry, EntryKind, Extent, Finding, Name, Owner, Place,
    RecordFormat, SetAttribute, Severity, Sha256, Time, Whereabouts, WhereaboutsSet, Zone,
};
pub use options::{Container, ReadOptions, Records};
pub use ranges::RangeSet;
pub use report::{Event, Observer, Report, Stage};

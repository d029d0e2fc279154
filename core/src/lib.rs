//! What all of Unspool builds on: the model of a medium, the walk over its files, byte sources,
//! text, limits, and the one way to publish a file or a folder.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.

pub mod checksum;
pub mod detect;
pub mod field;
pub mod limits;
mod medium;
mod model;
mod options;
pub mod paths;
pub mod publish;
mod ranges;
mod report;
pub mod source;
mod sparse;
pub mod table;
pub mod text;
pub mod threads;
pub mod units;
pub mod walk;
pub mod write;
pub mod xml;
pub mod yaml;

pub use medium::{Audit, Medium, MediumKind, OpenedMedium, View, ViewInfo, folder, lacks_data};
pub use model::*;
pub use options::*;
pub use ranges::RangeSet;
pub use report::{Cancellation, Event, Observer, Report, Stage};
pub use text::{CodePage, Glob};

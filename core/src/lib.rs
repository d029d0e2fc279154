//! What all of Unspool builds on: the model of a medium, the walk over its files, byte sources,
//! text, limits, and the one way to publish a file or a folder.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.
//!
//! # Layers
//!
//! The modules depend one way. Each may use those that are listed before it, and none after it.
//!
//! 1. **Building blocks** know nothing of the rest of Unspool: `characters`, [`field`],
//!    [`limits`], `ranges`, `sparse` and [`threads`].
//! 2. **The model**, in `model`, has the types in which every format reports what it has read,
//!    such as [`Entry`], [`Finding`], [`Place`] and [`Time`], and the one [`Error`] type.
//! 3. **Shared tools** parse and print values, and talk to the caller: [`checksum`], [`paths`],
//!    `report`, [`table`], [`text`], [`units`], [`xml`] and [`yaml`].
//! 4. **The options**, in `options`, say how the caller wants a medium to be read or written.
//! 5. **Input and output** move the bytes. [`publish`] makes a file or a folder appear atomically,
//!    [`walk`] hands the entries of a medium to whoever receives them, and [`source`] reads images.
//! 6. **What the formats plug into** comes last. [`detect`] lets formats bid for a source,
//!    `medium` defines an opened medium and its views, and [`mod@write`] has what writers share.
//!
//! The re-exports below are for other crates. Code in this crate imports a name from the module
//! that defines it, as in `crate::model::Error`, so that its imports show which layers it uses.

mod characters;
pub mod checksum;
pub mod detect;
pub mod field;
mod late_check;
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

pub use medium::{
    Audit, ChecksumFileCheck, ConfirmedChecksum, ImageCheck, ImageCheckOutcome, Medium, MediumKind,
    OpenedMedium, View, ViewInfo, folder, missing_data_error,
};
pub use model::{
    Attributes, BadRange, Check, Code, Condition, DISC_SECTOR_BYTES, DataLocation, DataLocationSet,
    Entry, EntryKind, Error, ErrorKind, Extent, Fault, FileEnd, Finding, IoContext, Mending,
    MidStreamStart, Name, Owner, Place, PlaceField, RecordFormat, Region, Result, SectorSurvey,
    Session, SetAttribute, Severity, Sha256, SplitPoint, Time, Track, TrackMode, UnmarkedStart,
    UtcFields, VolumeLink, VolumeRank, Zone, invalid_argument,
};
pub use options::{
    Container, ConvertOptions, FileType, ReadOptions, Recfm, Records, WriteFormat, WriteOptions,
};
pub use ranges::RangeSet;
pub use report::{Cancellation, Event, Observer, Report, Stage};
pub use text::{CodePage, Glob};

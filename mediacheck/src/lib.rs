//! Judges the health of tapes and discs, from checks of their images and from the logs of
//! scanners and drives.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.
//!
//! All evidence about a medium becomes a [`Reading`], which holds what was measured at one time.
//! A [`Profile`] of limits grades each reading, and the graded readings of a medium add up to a
//! [`History`] with one [`Verdict`]. The catalog stores readings but not grades, so a change of
//! the limits applies to old readings too.
//!
//! # Layers
//!
//! The modules depend one way. Each may use those that are listed before it, and none after it.
//!
//! 1. **The vocabulary** is in `calendar`, `verdict`, `measure`, `metric` and `tape_alert`.
//! 2. **Readings** are defined in `reading`. `import` makes them from the logs of other programs,
//!    and `check` makes them by reading a whole image.
//! 3. **One reading is judged** by `grade`, against the limits in `profile`.
//! 4. **Many readings are judged** by `suspect_drives`, `trend` and `history`.
//! 5. **The results are presented** by [`plot`], for charts, and by [`memri`], a query language.
//!
//! `sampling` stands apart. It has the statistics for testing only some media of a collection.

mod calendar;
mod check;
mod grade;
mod history;
mod import;
mod measure;
pub mod memri;
mod metric;
pub mod plot;
mod profile;
mod reading;
mod sampling;
mod suspect_drives;
mod tape_alert;
mod trend;
mod verdict;

pub use check::{Check, check};
pub use grade::{Excess, Grade, Graded, Stretch};
pub use history::History;
pub use import::{LOG_PAGES, read_log};
pub use measure::Measure;
pub use metric::{Metric, Statistic, rounded};
pub use profile::Profile;
pub use reading::{Detail, LogFormat, Reading, StoredJson};
pub use sampling::{Estimate, draw, estimate, sample_size};
pub use suspect_drives::{SuspectDrive, suspect_drives};
pub use trend::Trend;
pub use verdict::Verdict;

//! The health of media: checks of images, readings from scanners and drives, and what they mean.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.

mod check;
mod drives;
mod grade;
mod history;
mod import;
mod measure;
pub mod memri;
pub mod plot;
mod profile;
mod reading;
mod sampling;
mod tape_alert;
mod trend;

pub use check::{Check, check};
pub use drives::{SuspectDrive, suspect_drives};
pub use grade::{Excess, Grade, Graded, Stretch, Verdict};
pub use history::History;
pub use import::read_log;
pub use import::scsi::LOG_PAGES;
pub use measure::{Measure, Metric, Statistic, rounded};
pub use profile::Profile;
pub use reading::{Detail, LogFormat, Reading};
pub use sampling::{Estimate, draw, estimate, sample_size};
pub use trend::Trend;

//! The one way to make a file or a folder appear whole or not at all.

mod file;
mod hidden;
pub mod staging;

use std::path::PathBuf;

pub use file::{FinishedFile, PendingFile, lock_for_appending, publish};
use serde::Serialize;

use crate::{Finding, Report};

/// What writing or converting made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Written {
    /// The files, in order.
    #[serde(serialize_with = "crate::text::serialize_paths")]
    pub images: Vec<PathBuf>,
    /// What was found in the source, and what had to change or be left out.
    pub findings: Vec<Finding>,
}

impl Written {
    #[doc(hidden)]
    pub fn new(images: Vec<PathBuf>, report: &Report) -> Self {
        Self { images, findings: report.findings() }
    }
}

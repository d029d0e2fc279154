//! Checksums that cover a whole image file, such as one in a `.md5` file beside it.
//!
//! Such a checksum cannot say which file is wrong. It is therefore computed before the files are
//! read, and if it fails, every file that has no checksum of its own is damaged.

use std::path::PathBuf;

use crate::model::Result;
use crate::report::Report;

/// Checks an image against the checksums that are recorded in it or beside it.
pub trait ImageCheck: Send + Sync {
    /// Computes the checksums, and makes a finding of each that fails or cannot be checked.
    ///
    /// This fails only if the work is cancelled through the report's observer.
    fn run(&self, report: &Report) -> Result<ImageCheckOutcome>;
}

/// What the checks of an image have come to.
#[derive(Clone, Debug, Default)]
pub struct ImageCheckOutcome {
    /// The checksums that have matched.
    pub confirmed: Vec<ConfirmedChecksum>,
    /// Whether a checksum of the data has failed, so that any file may be wrong.
    pub puts_files_in_doubt: bool,
}

/// A recorded checksum that the image was found to match.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfirmedChecksum {
    /// The file that the checksum covers.
    pub file: PathBuf,
    /// The file in which the checksum is recorded. That may be the image itself.
    pub recorded_in: PathBuf,
    /// The usual name of the algorithm, such as `SHA-1`.
    pub algorithm: &'static str,
    /// The checksum itself.
    pub value: Vec<u8>,
}

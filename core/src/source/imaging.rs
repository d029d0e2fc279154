//! The log that Unspool writes beside each image that it makes from a drive.
//!
//! The log is a YAML file. It says how the image was made and whether imaging was finished, so
//! that a part of a medium is never taken for the whole.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::model::{Result, Sha256, Time};
use crate::publish::PendingFile;
use crate::yaml;

/// The version of the log's format.
const VERSION: u32 = 1;

/// The record of how an image was made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ImagingLog {
    version: u32,
    /// Whether every part of the medium has been tried.
    pub complete: bool,
    /// How many bytes of the image are known to have reached the disk.
    pub bytes: u64,
    /// The digest of the image, once the image is complete.
    pub sha256: Option<Sha256>,
    /// Each run that has worked on the image.
    pub passes: Vec<ImagingPass>,
}

/// One run of imaging over a medium.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ImagingPass {
    /// The drive's maker, model and serial number, or else its device.
    pub drive: String,
    /// The revision of the drive's firmware.
    pub firmware: Option<String>,
    /// The path by which the drive was opened.
    pub device: String,
    /// When the run began.
    pub started: Time,
    /// How many blocks or sectors of the image were unread when the run ended.
    pub unread: u64,
    /// The TapeAlert flags that the drive raised before or during the run.
    pub tape_alerts: Vec<u8>,
}

impl Default for ImagingLog {
    fn default() -> Self {
        Self { version: VERSION, complete: false, bytes: 0, sha256: None, passes: Vec::new() }
    }
}

impl ImagingLog {
    /// The extension that is added to the name of the image to name its log.
    pub const EXTENSION: &str = "imaging";

    /// Returns whether `path` has the extension of a log.
    pub fn has_log_extension(path: &Path) -> bool {
        path.extension().is_some_and(|extension| extension == Self::EXTENSION)
    }

    /// Returns the path of the log of `image`.
    pub fn path_for_image(image: &Path) -> PathBuf {
        image.with_added_extension(Self::EXTENSION)
    }

    /// Reads the log at `path`.
    pub fn read(path: &Path) -> Result<Self> {
        yaml::read(path, VERSION)
    }

    /// Writes the log to `path`, replacing any earlier one.
    pub fn save(&self, path: &Path) -> Result<()> {
        PendingFile::write_whole(path, yaml::to_string(self)?.as_bytes())
    }
}

//! The log that lies beside an image that Unspool has made, and says whether it is finished.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::publish::PendingFile;
use crate::{Result, Sha256, Time, yaml};

const VERSION: u32 = 1;

/// How an image was made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ImagingLog {
    version: u32,
    /// Whether all of the medium has been tried.
    pub complete: bool,
    /// How many bytes of the image are known to be on the disk.
    pub bytes: u64,
    /// Their digest, once the image is complete.
    pub sha256: Option<Sha256>,
    /// Each run that has worked on it.
    pub passes: Vec<ImagingPass>,
}

/// One run over a medium.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ImagingPass {
    /// The drive's maker, model and serial number, or else its device.
    pub drive: String,
    /// The revision of its firmware.
    pub firmware: Option<String>,
    /// The path by which it was opened.
    pub device: String,
    /// When it began.
    pub started: Time,
    /// How many blocks or sectors of the image were unread when it ended.
    pub unread: u64,
    /// The TapeAlert flags that the drive raised before it or in it.
    pub tape_alerts: Vec<u8>,
}

impl Default for ImagingLog {
    fn default() -> Self {
        Self { version: VERSION, complete: false, bytes: 0, sha256: None, passes: Vec::new() }
    }
}

impl ImagingLog {
    /// What is added to the name of the image.
    pub const EXTENSION: &str = "imaging";

    /// Whether a file is named like a log.
    pub fn is_named(path: &Path) -> bool {
        path.extension().is_some_and(|extension| extension == Self::EXTENSION)
    }

    /// The path of the log of `image`.
    pub fn beside(image: &Path) -> PathBuf {
        image.with_added_extension(Self::EXTENSION)
    }

    /// Reads a log.
    pub fn read(path: &Path) -> Result<Self> {
        yaml::read(path, VERSION)
    }

    /// Puts it in the place of any earlier one.
    pub fn save(&self, path: &Path) -> Result<()> {
        PendingFile::write_whole(path, yaml::to_string(self)?.as_bytes())
    }
}

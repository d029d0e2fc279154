//! C2 files, which lie beside a raw CD image and say which bytes the drive could not correct.
//!
//! For each sector of the image, the file has one bit, called a C2 pointer, for each byte.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::extension;
use crate::model::{Code, Place};
use crate::report::Report;

/// The size of a raw sector.
const RAW_SECTOR_BYTES: u64 = 2352;

/// The size of a raw sector that is followed by its subchannel.
const RAW_SECTOR_WITH_SUBCHANNEL_BYTES: u64 = 2448;

/// The size of the pointers of one sector.
const C2_BYTES_PER_SECTOR: u64 = RAW_SECTOR_BYTES / 8;

/// An open C2 file whose length fits its image.
#[derive(Debug)]
pub(super) struct C2File(Mutex<File>);

impl C2File {
    /// Opens the C2 file among the `sidecars` of an image of `image_length` bytes. One that cannot
    /// be used gets a finding.
    pub(super) fn find(sidecars: &[PathBuf], image_length: u64, report: &Report) -> Option<Self> {
        let path = sidecars.iter().find(|path| extension(path) == "c2")?;
        match Self::open(path, image_length) {
            Ok(file) => Some(file),
            Err(reason) => {
                let message = format!("The C2 file {} is not used: {reason}", path.display());
                report.add_finding(Code::SidecarIgnored, Place::default(), message);
                None
            }
        }
    }

    /// Opens a C2 file, or returns the reason why it cannot be used.
    fn open(path: &Path, image_length: u64) -> Result<Self, String> {
        let file = File::open(path).map_err(|error| error.to_string())?;
        let length = file.metadata().map_err(|error| error.to_string())?.len();
        for sector_bytes in [RAW_SECTOR_BYTES, RAW_SECTOR_WITH_SUBCHANNEL_BYTES] {
            let sector_count = image_length / sector_bytes;
            if length == sector_count * C2_BYTES_PER_SECTOR {
                return Ok(Self(Mutex::new(file)));
            }
        }
        Err(format!(
            "it does not have {C2_BYTES_PER_SECTOR} bytes for each raw sector of the image"
        ))
    }

    /// Returns the pointers of `sectors`. Where the file cannot be read, every pointer is set,
    /// which puts every byte in doubt.
    pub(super) fn read(&self, sectors: Range<u64>) -> Vec<u8> {
        let offset = sectors.start * C2_BYTES_PER_SECTOR;
        let length = (sectors.end - sectors.start) * C2_BYTES_PER_SECTOR;

        let mut file = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut pointers = Vec::new();
        let result = file
            .seek(SeekFrom::Start(offset))
            .and_then(|_| file.by_ref().take(length).read_to_end(&mut pointers));
        if result.is_err() {
            pointers.resize(length as usize, 0xFF);
        }
        pointers
    }
}

//! C2 files: for each raw sector of an image, a bit for each byte that the drive could not correct.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

/// A drive gives one bit for each of the 2352 bytes of a raw sector.
const C2: usize = 2352 / 8;
use crate::{Code, Place, Report};

#[derive(Debug)]
pub(super) struct C2File(Mutex<File>);

impl C2File {
    /// The one among the sidecars of an image of `image_bytes`, if it fits that image.
    pub fn among(sidecars: &[PathBuf], image_bytes: u64, report: &Report) -> Option<Self> {
        /// Raw sectors, without and with their subchannel.
        const STRIDES: [u64; 2] = [2352, 2448];
        let path = sidecars.iter().find(|path| super::extension(path) == "c2")?;
        let opened = File::open(path).and_then(|file| Ok((file.metadata()?.len(), file)));
        let why = match opened {
            Ok((bytes, file))
                if STRIDES.iter().any(|stride| image_bytes / stride * C2 as u64 == bytes) =>
            {
                return Some(Self(Mutex::new(file)));
            }
            Ok(_) => format!("it does not have {C2} bytes for each raw sector of the image"),
            Err(error) => error.to_string(),
        };
        let what = format!("The C2 file {} is not used: {why}", path.display());
        report.add_finding(Code::SidecarIgnored, Place::default(), what);
        None
    }

    /// The pointers of these sectors. Where the file cannot be read, every byte is in doubt.
    pub fn read(&self, sectors: Range<u64>) -> Vec<u8> {
        let mut file = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut bytes, length) = (Vec::new(), (sectors.end - sectors.start) * C2 as u64);
        let read = file
            .seek(SeekFrom::Start(sectors.start * C2 as u64))
            .and_then(|_| (&mut *file).take(length).read_to_end(&mut bytes));
        if read.is_err() {
            bytes.resize(length as usize, 0xFF);
        }
        bytes
    }
}

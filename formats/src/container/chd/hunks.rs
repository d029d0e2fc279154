//! Reading the decompressed data of a CHD at any offset.

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use ::chd::Chd;
use ::chd::header::Header;
use unspool_core::source::Image;

use super::panic_guard::catch_panic;
use crate::block::Store;

/// The data of a CHD. Each hunk is decompressed when it is read.
pub(super) struct HunkStore {
    length: u64,
    decoder: Mutex<HunkDecoder>,
}

impl HunkStore {
    /// Takes an open CHD. The store is never longer than its hunks, whatever the header says.
    pub fn new(chd: Chd<ImageReader>, header: &Header) -> Self {
        let hunk = chd.get_hunksized_buffer();
        let bytes_in_hunks = u64::from(header.hunk_count()) * hunk.len() as u64;
        let decoder = HunkDecoder { chd, hunk, hunk_number: None, compressed: Vec::new() };
        Self { length: header.logical_bytes().min(bytes_in_hunks), decoder: Mutex::new(decoder) }
    }
}

impl fmt::Debug for HunkStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HunkStore").field("length", &self.length).finish_non_exhaustive()
    }
}

impl Store for HunkStore {
    fn length(&self) -> u64 {
        self.length
    }

    fn read(&self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        let mut decoder = self.decoder.lock().unwrap_or_else(PoisonError::into_inner);
        let hunk_bytes = decoder.hunk.len() as u64;
        while !buffer.is_empty() {
            let hunk = decoder.decode(offset / hunk_bytes)?;
            let mut rest_of_hunk = &hunk[(offset % hunk_bytes) as usize..];
            let copied = rest_of_hunk.read(buffer)?;
            offset += copied as u64;
            buffer = &mut buffer[copied..];
        }
        Ok(())
    }
}

/// Decompresses hunks, and keeps the latest one.
struct HunkDecoder {
    chd: Chd<ImageReader>,
    hunk: Vec<u8>,
    /// The number of the hunk that is in `hunk`, if that holds a whole one.
    hunk_number: Option<u64>,
    /// Working space for the `chd` crate.
    compressed: Vec<u8>,
}

impl HunkDecoder {
    /// Returns the bytes of the hunk with this `number`.
    fn decode(&mut self, number: u64) -> io::Result<&[u8]> {
        if self.hunk_number != Some(number) {
            // A failure may leave the buffer half overwritten.
            self.hunk_number = None;
            let index = u32::try_from(number).map_err(io::Error::other)?;
            catch_panic(|| {
                self.chd.hunk(index)?.read_hunk_in(&mut self.compressed, &mut self.hunk)
            })
            .map_err(io::Error::other)?;
            self.hunk_number = Some(number);
        }
        Ok(&self.hunk)
    }
}

/// Presents an [`Image`] as the seekable reader that the `chd` crate wants.
pub(super) struct ImageReader {
    image: Arc<Image>,
    position: u64,
}

impl ImageReader {
    pub fn new(image: Arc<Image>) -> Self {
        Self { image, position: 0 }
    }
}

impl Read for ImageReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let remaining = self.image.length().saturating_sub(self.position);
        let count = remaining.min(buffer.len() as u64) as usize;
        self.image.read(self.position, &mut buffer[..count])?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for ImageReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(distance) => self.image.length().checked_add_signed(distance),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

//! A file that is being written.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

use crc_fast::{CrcAlgorithm, Digest};
use unspool_core::field;
use unspool_core::walk::zeros;

/// The size and checksum of what was written, by which it is known when it is read back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Written {
    pub bytes: u64,
    pub checksum: u64,
}

/// Takes the checksum of [`Written`]. It has only accidents to catch, so a fast one does.
pub(crate) struct Tally(Digest, u64);

impl Tally {
    pub const ALGORITHM: &str = "CRC-64/NVME";

    pub fn new() -> Self {
        Self(Digest::new(CrcAlgorithm::Crc64Nvme), 0)
    }

    pub fn add(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
        self.1 += bytes.len() as u64;
    }

    pub fn finish(&self) -> Written {
        Written { bytes: self.1, checksum: self.0.finalize() }
    }
}

pub(crate) struct NewFile {
    writer: BufWriter<File>,
    /// `None` for a file that will not be read back.
    tally: Option<Tally>,
    length: u64,
    ends_in_hole: bool,
}

impl NewFile {
    /// A file that will be synced and read back is sent on its way to the disk after each so many bytes.
    const FLUSH_EVERY: u64 = 32 << 20;

    pub fn new(file: File) -> Self {
        Self {
            writer: BufWriter::with_capacity(64 << 10, file),
            tally: Some(Tally::new()),
            length: 0,
            ends_in_hole: false,
        }
    }

    #[must_use]
    pub fn without_checksum(self) -> Self {
        Self { tally: None, ..self }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.length += bytes.len() as u64;
        self.ends_in_hole &= bytes.is_empty();
        if let Some(tally) = &mut self.tally {
            tally.add(bytes);
            if self.length % Self::FLUSH_EVERY < bytes.len() as u64 {
                super::uncache(self.writer.get_ref());
            }
        }
        self.writer.write_all(bytes)
    }

    /// Leaves a hole if all of `bytes` are zeros.
    pub fn write_sparse(&mut self, bytes: &[u8]) -> io::Result<()> {
        if field::is_zero(bytes) { self.hole(bytes.len() as u64) } else { self.write(bytes) }
    }

    pub fn hole(&mut self, length: u64) -> io::Result<()> {
        self.tally.iter_mut().for_each(|tally| zeros(length).for_each(|chunk| tally.add(chunk)));
        self.length += length;
        self.ends_in_hole = true;
        self.writer.seek(SeekFrom::Start(self.length)).map(drop)
    }

    pub fn finish(self) -> io::Result<(File, Written)> {
        let file = self.writer.into_inner()?;
        if self.ends_in_hole {
            file.set_len(self.length)?;
        }
        Ok((
            file,
            self.tally.map_or(Written { bytes: self.length, checksum: 0 }, |tally| tally.finish()),
        ))
    }
}

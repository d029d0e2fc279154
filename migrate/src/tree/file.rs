//! A file that is being written.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

use crc_fast::{CrcAlgorithm, Digest};
use unspool_formats::walk::zeros;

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
    tally: Tally,
    ends_in_hole: bool,
}

impl NewFile {
    pub fn new(file: File) -> Self {
        Self {
            writer: BufWriter::with_capacity(64 << 10, file),
            tally: Tally::new(),
            ends_in_hole: false,
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.tally.add(bytes);
        self.ends_in_hole &= bytes.is_empty();
        self.writer.write_all(bytes)
    }

    /// Leaves a hole if all of `bytes` are zeros.
    pub fn write_sparse(&mut self, bytes: &[u8]) -> io::Result<()> {
        if unspool_formats::field::is_zero(bytes) {
            self.hole(bytes.len() as u64)
        } else {
            self.write(bytes)
        }
    }

    pub fn hole(&mut self, length: u64) -> io::Result<()> {
        zeros(length).for_each(|chunk| self.tally.add(chunk));
        self.ends_in_hole = true;
        self.writer.seek(SeekFrom::Start(self.tally.1)).map(drop)
    }

    pub fn finish(self) -> io::Result<(File, Written)> {
        let (file, written) = (self.writer.into_inner()?, self.tally.finish());
        if self.ends_in_hole {
            file.set_len(written.bytes)?;
        }
        Ok((file, written))
    }
}

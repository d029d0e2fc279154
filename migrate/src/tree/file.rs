//! Writing a new file from start to end, with holes, and with a checksum for reading it back.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

use cap_std::fs::{Dir, OpenOptions};
use crc_fast::{CrcAlgorithm, Digest};
use unspool_core::field;
use unspool_core::walk::zeros;

use super::host::drop_from_cache;

const BUFFER_SIZE: usize = 64 << 10;

/// A file that will be synced and read back is sent on its way to the disk each time that it has
/// grown by this many bytes.
const WRITEBACK_INTERVAL: u64 = 32 << 20;

/// The size and the checksum of a file, which show whether it reads back as it was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SizeAndCrc {
    pub size: u64,
    pub crc: u64,
}

/// Computes a [`SizeAndCrc`]. The checksum only has to catch accidents, so a fast one is enough.
pub(crate) struct CrcHasher {
    digest: Digest,
    size: u64,
}

impl CrcHasher {
    /// The name of the checksum, as a package's metadata gives it.
    pub const ALGORITHM: &str = "CRC-64/NVME";

    pub fn new() -> Self {
        Self { digest: Digest::new(CrcAlgorithm::Crc64Nvme), size: 0 }
    }

    pub fn update(&mut self, bytes: &[u8]) {
        self.digest.update(bytes);
        self.size += bytes.len() as u64;
    }

    pub fn finish(&self) -> SizeAndCrc {
        SizeAndCrc { size: self.size, crc: self.digest.finalize() }
    }
}

/// A file that is being written from start to end.
pub(crate) struct NewFile {
    writer: BufWriter<File>,
    /// This is `None` for a file that will not be read back.
    hasher: Option<CrcHasher>,
    length: u64,
    /// A seek does not make a file longer, so a hole at the end needs the length to be set.
    ends_in_hole: bool,
}

/// A file all of whose content has been handed to the system.
pub(crate) struct CompleteFile {
    pub file: File,
    /// The CRC is zero for a file that was written without a checksum.
    pub written: SizeAndCrc,
}

impl NewFile {
    /// Creates the file `name` in `folder`, or fails with `AlreadyExists`.
    pub fn create_in(folder: &Dir, name: &str) -> io::Result<Self> {
        let file = folder.open_with(name, OpenOptions::new().write(true).create_new(true))?;
        Ok(Self::with_checksum(file.into_std()))
    }

    /// Starts to write an empty file that will be read back.
    pub fn with_checksum(file: File) -> Self {
        Self { hasher: Some(CrcHasher::new()), ..Self::without_checksum(file) }
    }

    /// Starts to write an empty file that will not be read back.
    pub fn without_checksum(file: File) -> Self {
        Self {
            writer: BufWriter::with_capacity(BUFFER_SIZE, file),
            hasher: None,
            length: 0,
            ends_in_hole: false,
        }
    }

    /// Appends bytes.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let count = bytes.len() as u64;
        self.length += count;
        if count > 0 {
            self.ends_in_hole = false;
        }

        if let Some(hasher) = &mut self.hasher {
            hasher.update(bytes);
            let has_crossed_interval = self.length % WRITEBACK_INTERVAL < count;
            if has_crossed_interval {
                drop_from_cache(self.writer.get_ref());
            }
        }
        self.writer.write_all(bytes)
    }

    /// Appends bytes, as a hole if all of them are zeros.
    pub fn write_sparse(&mut self, bytes: &[u8]) -> io::Result<()> {
        if field::is_zero(bytes) { self.hole(bytes.len() as u64) } else { self.write(bytes) }
    }

    /// Appends `length` zeros as a hole.
    pub fn hole(&mut self, length: u64) -> io::Result<()> {
        if let Some(hasher) = &mut self.hasher {
            for chunk in zeros(length) {
                hasher.update(chunk);
            }
        }
        self.length += length;
        self.ends_in_hole = true;
        self.writer.seek(SeekFrom::Start(self.length))?;
        Ok(())
    }

    /// Writes out the buffer. The file is not synced.
    pub fn finish(self) -> io::Result<CompleteFile> {
        let file = self.writer.into_inner()?;
        if self.ends_in_hole {
            file.set_len(self.length)?;
        }
        let crc = self.hasher.map_or(0, |hasher| hasher.finish().crc);
        Ok(CompleteFile { file, written: SizeAndCrc { size: self.length, crc } })
    }
}

//! The bytes in which a container keeps its sectors.

use std::fmt::Debug;
use std::io;
use std::ops::Range;

use unspool_core::Condition;
use unspool_core::source::{Image, RescueMap};

/// Bytes that can be read at any offset: an image file, or what a container decodes from one.
pub trait Store: Debug + Send + Sync {
    /// The number of bytes in the store.
    fn length(&self) -> u64;

    /// Fills `buffer` with the bytes from `offset` on.
    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// The ranges that may hold something other than zeros. A scan for data skips the rest, which
    /// are holes in a sparse file.
    fn allocated_ranges(&self) -> Vec<Range<u64>> {
        std::iter::once(0..self.length()).collect()
    }

    /// The record of what the imaging program could not read, if there is one.
    fn rescue_map(&self) -> Option<&RescueMap> {
        None
    }

    /// The drive's C2 error pointers for these raw CD sectors, counted from the start of the store.
    /// The result is empty if they were not kept.
    fn c2_pointers(&self, _sectors: Range<u64>) -> Vec<u8> {
        Vec::new()
    }

    /// Whether an offset in the store is also an offset in the image file, once that file is
    /// decompressed. Only then can a finding name the byte.
    fn is_image_file(&self) -> bool {
        false
    }

    /// The best condition that the checksum of a sector with `user_data_bytes` can prove. A
    /// container that recomputes checksums from doubtful data lowers this, because such checksums
    /// always match.
    fn best_condition(&self, _user_data_bytes: usize) -> Condition {
        Condition::Verified
    }
}

impl Store for Image {
    fn length(&self) -> u64 {
        Image::length(self)
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        Image::read(self, offset, buffer)
    }

    fn allocated_ranges(&self) -> Vec<Range<u64>> {
        self.stored_ranges()
    }

    fn rescue_map(&self) -> Option<&RescueMap> {
        Some(self.map())
    }

    fn c2_pointers(&self, sectors: Range<u64>) -> Vec<u8> {
        self.c2_pointers(sectors)
    }

    fn is_image_file(&self) -> bool {
        true
    }
}

/// Stands in for a data file that a cue sheet or the like names, but that is not there.
#[derive(Debug)]
pub(crate) struct MissingFile;

impl Store for MissingFile {
    fn length(&self) -> u64 {
        0
    }

    fn read(&self, _offset: u64, _buffer: &mut [u8]) -> io::Result<()> {
        Err(io::ErrorKind::NotFound.into())
    }
}

//! Supplies the volumes of a set that is being written, and keeps track of their capacity.
//!
//! A stacker is a drive that loads blank tapes one after another. Here each tape is an image file:
//! after `a.tap` come `a-2.tap`, `a-3.tap` and so on. The *cost* of something is an upper bound on
//! the bytes that it takes in an image, with the container's framing.

use std::path::{Path, PathBuf};

use unspool_core::publish::FinishedFile;
use unspool_core::walk::Sink;
use unspool_core::write::with_suffix;
use unspool_core::{Container, Error, Result, invalid_argument};

use crate::container::{self, TapeWriter};

/// A sink that writes its entries to the volumes of a [`Stacker`], in one tape format.
pub(crate) trait FormatWriter: Sink {
    /// Ends the last volume, and returns all the images, which are not yet published.
    fn finish(self) -> Result<Vec<FinishedFile>>;
}

/// The volume that is being written, and those of the set that are already full.
pub(crate) struct Stacker {
    /// The current volume.
    pub tape: TapeWriter,
    /// The path of the first volume, from which the other paths are made.
    first_path: PathBuf,
    container: Container,
    /// The most bytes that one image may have, if there is a limit.
    capacity: Option<u64>,
    volume_number: u32,
    finished_volumes: Vec<FinishedFile>,
    /// The images that accompany the volumes, such as LTFS index partitions.
    finished_companions: Vec<FinishedFile>,
}

impl Stacker {
    /// Starts the first volume, which is to be published as `first_path`.
    pub fn new(first_path: &Path, container: Container, capacity: Option<u64>) -> Result<Self> {
        Ok(Self {
            tape: TapeWriter::create(first_path, container)?,
            first_path: first_path.to_owned(),
            container,
            capacity,
            volume_number: 1,
            finished_volumes: Vec::new(),
            finished_companions: Vec::new(),
        })
    }

    /// Returns the number of the current volume, counted from 1.
    pub fn volume_number(&self) -> u32 {
        self.volume_number
    }

    /// Returns the cost of a record of `length` bytes.
    pub fn cost(&self, length: usize) -> u64 {
        container::max_stored_size(self.container, length)
    }

    /// Returns the cost of a tape mark, which is that of an empty record.
    pub fn cost_of_mark(&self) -> u64 {
        self.cost(0)
    }

    /// Returns the cost of `bytes` of data that are written in blocks of `block_size`.
    pub fn cost_of_file(&self, bytes: u64, block_size: usize) -> u64 {
        let block_count = bytes.div_ceil(block_size as u64);
        let framing_per_block = self.cost(block_size) - block_size as u64;
        bytes + block_count * framing_per_block
    }

    /// Returns whether the current volume has room for something of this cost.
    pub fn has_room(&self, cost: u64) -> bool {
        self.capacity.is_none_or(|capacity| self.tape.length() + cost <= capacity)
    }

    /// Makes the error for a capacity so small that no volume could hold any data.
    pub fn capacity_too_small(&self) -> Error {
        invalid_argument(
            "the capacity has no room for a block besides the labels; \
             raise it, or lower the block size",
        )
    }

    /// Finishes the current volume, and starts a blank one.
    pub fn change_volume(&mut self) -> Result<()> {
        self.volume_number += 1;
        let blank = TapeWriter::create(&self.current_path(), self.container)?;
        let full = std::mem::replace(&mut self.tape, blank);
        self.finished_volumes.push(full.finish()?);
        Ok(())
    }

    /// Starts a second image for the current volume, with `suffix` before its extension. Pass the
    /// image to [`finish_companion`](Self::finish_companion) once it is written.
    pub fn create_companion(&self, suffix: &str) -> Result<TapeWriter> {
        TapeWriter::create(&with_suffix(&self.current_path(), suffix), self.container)
    }

    /// Finishes a companion image, and keeps it to be published with the volumes.
    pub fn finish_companion(&mut self, companion: TapeWriter) -> Result<()> {
        self.finished_companions.push(companion.finish()?);
        Ok(())
    }

    /// Finishes the current volume. Returns all the volumes in order, and then their companions.
    pub fn finish(self) -> Result<Vec<FinishedFile>> {
        let mut images = self.finished_volumes;
        images.push(self.tape.finish()?);
        images.extend(self.finished_companions);
        Ok(images)
    }

    /// Returns the path as which the current volume will be published.
    fn current_path(&self) -> PathBuf {
        if self.volume_number == 1 {
            self.first_path.clone()
        } else {
            with_suffix(&self.first_path, &format!("-{}", self.volume_number))
        }
    }
}

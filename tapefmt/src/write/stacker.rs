//! The volumes of a set that is being written.

use std::path::{Path, PathBuf};

use unspool_core::invalid_argument;
use unspool_core::publish::FinishedFile;
use unspool_core::write::with_suffix;
use unspool_core::{Container, Error, Result};

use crate::container::{self, TapeWriter};

/// A drive with a stack of blank tapes. After `a.tap` come `a-2.tap`, `a-3.tap` and so on.
pub(crate) struct Stacker {
    pub tape: TapeWriter,
    first: PathBuf,
    container: Container,
    capacity: Option<u64>,
    number: u32,
    volumes: Vec<FinishedFile>,
    companions: Vec<FinishedFile>,
}

impl Stacker {
    pub fn new(first: &Path, container: Container, capacity: Option<u64>) -> Result<Self> {
        let tape = TapeWriter::create(first, container)?;
        Ok(Self {
            tape,
            first: first.to_owned(),
            container,
            capacity,
            number: 1,
            volumes: Vec::new(),
            companions: Vec::new(),
        })
    }

    /// The number of the volume in hand, from 1.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// What a record of `length` takes of the capacity. A mark takes as much as an empty one.
    pub fn cost(&self, length: usize) -> u64 {
        container::cost(self.container, length)
    }

    /// What `bytes` take when they are written in blocks.
    pub fn cost_of_file(&self, bytes: u64, block_size: usize) -> u64 {
        bytes + bytes.div_ceil(block_size as u64) * (self.cost(block_size) - block_size as u64)
    }

    pub fn has_room(&self, cost: u64) -> bool {
        self.capacity.is_none_or(|capacity| self.tape.length() + cost <= capacity)
    }

    /// The error for a capacity with which no volume could hold anything.
    pub fn too_small(&self) -> Error {
        invalid_argument(
            "the capacity has no room for a block besides the labels; raise it, or lower the block size",
        )
    }

    pub fn change(&mut self) -> Result<()> {
        self.number += 1;
        let blank = TapeWriter::create(&self.path(), self.container)?;
        self.volumes.push(std::mem::replace(&mut self.tape, blank).finish()?);
        Ok(())
    }

    /// A second image for the volume in hand, which is to be given back to [`keep`](Self::keep).
    pub fn companion(&self, suffix: &str) -> Result<TapeWriter> {
        TapeWriter::create(&with_suffix(&self.path(), suffix), self.container)
    }

    pub fn keep(&mut self, companion: TapeWriter) -> Result<()> {
        self.companions.push(companion.finish()?);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<FinishedFile>> {
        self.volumes.push(self.tape.finish()?);
        self.volumes.append(&mut self.companions);
        Ok(self.volumes)
    }

    fn path(&self) -> PathBuf {
        if self.number == 1 {
            self.first.clone()
        } else {
            with_suffix(&self.first, &format!("-{}", self.number))
        }
    }
}

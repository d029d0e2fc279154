//! Writes the repaired image, and marks what could not be repaired.
//!
//! A record that stays bad gets the container's error flag. If the container has no such flag, the
//! record's bytes are listed in a ddrescue map beside the image.

use std::path::Path;

use unspool_core::publish::publish;
use unspool_core::write::{Repair, RepairCounts, rescue_map};
use unspool_core::{Code, Container, Place, RangeSet, Report, Result};

use super::copy::Block;
use crate::container::{self, ImageContent, TapeWriter};

/// The image that a repair is writing.
pub(super) struct RepairedImage<'a> {
    path: &'a Path,
    tape: TapeWriter,
    container: Container,
    /// The bytes of the image that hold bad records, if the container has no flag for them.
    bad_bytes: RangeSet,
    counts: RepairCounts,
    report: &'a Report,
}

impl<'a> RepairedImage<'a> {
    /// Starts an image in the container that the extension of `path` stands for.
    pub fn create(path: &'a Path, report: &'a Report) -> Result<Self> {
        let container = container::container_for(path, None, ImageContent::Tape)?;
        Ok(Self {
            path,
            tape: TapeWriter::create(path, container)?,
            container,
            bad_bytes: RangeSet::default(),
            counts: RepairCounts::default(),
            report,
        })
    }

    /// Returns whether no block has been written yet.
    pub fn is_empty(&self) -> bool {
        self.tape.blocks == 0
    }

    /// Counts a block that the first copy could not supply, and another copy did.
    pub fn count_taken_block(&mut self) {
        self.counts.taken += 1;
    }

    /// Writes a block that is a good record or a tape mark.
    pub fn write_sound_block(&mut self, block: &Block) -> Result<()> {
        match block {
            Block::Good(data) => self.tape.record(data),
            _ => self.tape.mark(),
        }
    }

    /// Writes a record that cannot be trusted, and adds a finding that says `what` is wrong.
    pub fn write_bad_record(&mut self, data: &[u8], place: Place, what: &str) -> Result<()> {
        self.counts.unmended += 1;
        self.report.add_finding(Code::BadRecord, place, what);
        if data.is_empty() {
            // An empty bad record would stand for a gap, and that gap is written next in any case.
            return Ok(());
        }
        if self.tape.has_error_flag() {
            return self.tape.write_flagged_record(data);
        }

        let start = self.tape.length();
        self.tape.record(data)?;
        self.bad_bytes.insert(start..self.tape.length());
        Ok(())
    }

    /// Reports that an unknown number of blocks is missing from every copy. If the container has an
    /// error flag, an empty bad record marks the spot.
    pub fn write_gap(&mut self, place: Place) -> Result<()> {
        self.counts.unmended += 1;
        let what = "Records may be missing here from every copy";
        if self.tape.has_error_flag() {
            self.report.add_finding(Code::FramingBroken, place, what);
            return self.tape.write_flagged_record(&[]);
        }

        let what = format!("{what}, which the {} container cannot show", self.container);
        self.report.add_finding(Code::FramingBroken, place, what);
        Ok(())
    }

    /// Finishes the image, and publishes it together with its map if it needs one.
    pub fn publish(self) -> Result<Repair> {
        let map = rescue_map(self.path, &self.bad_bytes, self.tape.length());
        let mut files = vec![self.tape.finish()?];
        if let Some(map) = map {
            files.push(map?);
        }
        Ok(Repair::new(publish(files, self.report)?, self.counts))
    }
}

//! Finds a file that is not where its manifest says, because the image has lost or gained a record
//! or a tape mark before it. Only a file with a digest can be found in this way.

use std::collections::HashMap;

use unspool_core::checksum::{Algorithm, DigestCheck};
use unspool_core::walk;
use unspool_core::{Observer, Result, Sha256};

use super::document::Segment;
use super::validate::PlacedSegment;
use crate::indexed::{Cursor, IndexedTape};

/// How far the segments of a file lie from the positions in the manifest.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Shift {
    tape_files: i64,
    records: i64,
}

impl Shift {
    /// The file is where the manifest says.
    pub const NONE: Self = Self { tape_files: 0, records: 0 };

    /// The shifts that are tried, the likeliest first.
    const CANDIDATES: [Self; 9] = [
        Self::NONE,
        Self { tape_files: 0, records: -1 },
        Self { tape_files: 0, records: 1 },
        Self { tape_files: -1, records: 0 },
        Self { tape_files: 1, records: 0 },
        Self { tape_files: 0, records: -2 },
        Self { tape_files: 0, records: 2 },
        Self { tape_files: -2, records: 0 },
        Self { tape_files: 2, records: 0 },
    ];

    /// Moves `cursor` to the first record of `segment`. Returns whether there is such a record.
    pub fn seek(self, segment: &Segment, cursor: &mut Cursor<'_>) -> bool {
        let tape_file = segment.tape_file.saturating_add_signed(self.tape_files);
        let record = segment.record.saturating_add_signed(self.records);
        cursor.seek_record(tape_file, record)
    }
}

/// A file whose position is to be found.
pub(super) struct ShiftSearch<'s> {
    /// The tapes that were given, by the ids of their cartridges.
    pub tapes: &'s HashMap<String, IndexedTape>,
    pub segments: &'s [PlacedSegment],
    pub size: u64,
    pub sha256: Sha256,
    pub observer: &'s Observer,
}

impl ShiftSearch<'_> {
    /// Returns the shift at which the file matches its digest, if there is one.
    pub fn run(&self) -> Result<Option<Shift>> {
        for shift in Shift::CANDIDATES {
            if self.matches_at(shift)? {
                return Ok(Some(shift));
            }
        }
        Ok(None)
    }

    /// Reads the file at `shift` without delivering it, and says whether it matches its digest.
    fn matches_at(&self, shift: Shift) -> Result<bool> {
        let mut check = DigestCheck::new(Algorithm::Sha256, self.sha256.as_bytes().to_vec());
        let mut position = 0;
        for placed in self.segments {
            let segment = &placed.segment;
            let Some(tape) = self.tapes.get(&segment.cartridge) else { return Ok(false) };
            let mut cursor = tape.cursor();
            if !shift.seek(segment, &mut cursor) {
                return Ok(false);
            }

            self.add_hole(placed.file_offset.saturating_sub(position), &mut check)?;
            let missing = cursor.read(segment.skip, segment.length, |piece| {
                check.update(piece.bytes);
                self.observer.check_cancelled()
            })?;
            if missing > 0 {
                return Ok(false);
            }
            position = placed.end();
        }
        self.add_hole(self.size.saturating_sub(position), &mut check)?;
        Ok(check.mismatch().is_none())
    }

    fn add_hole(&self, length: u64, check: &mut DigestCheck) -> Result<()> {
        for zeros in walk::zeros(length) {
            self.observer.check_cancelled()?;
            check.update(zeros);
        }
        Ok(())
    }
}

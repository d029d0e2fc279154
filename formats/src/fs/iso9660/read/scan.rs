//! Scanning the sectors that no known session accounts for, up to the next session.
//!
//! The scan ends at a set of volume descriptors that belongs where it is. On the way it collects
//! the signs of a session that has lost its descriptors.

use std::ops::{ControlFlow, Range};

use unspool_core::{DISC_SECTOR_BYTES, field};

use super::session::Session;
use super::traces::{Traces, for_each_sector};
use crate::block::Slice;
use crate::fs::iso9660::layout::descriptor::{self, FIRST_DESCRIPTOR_SECTOR, descriptor_type};

/// A session starts with a blank system area and at least two descriptors.
pub(super) const MIN_LOST_SESSION_SECTORS: u64 = FIRST_DESCRIPTOR_SECTOR + 2;

/// How far a scan goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    /// The disc is known to have ISO 9660, so the scan goes on to the end.
    WholeDisc,
    /// The disc may hold anything, so the scan gives up after much data without a directory.
    UntilUnlikely,
}

/// What a scan has found.
#[derive(Default)]
pub(super) struct Scan {
    /// The session at which the scan ended.
    pub next_session: Option<Session>,
    /// What is left of a set of descriptors that describes no volume any more.
    pub remains: Option<Session>,
    pub traces: Traces,
    /// The sectors from the first that holds data to the last, if so many blank ones come before
    /// them that a session could have started there.
    pub data_after_blanks: Option<Range<u64>>,
    /// The number of blank sectors before the first one with data.
    leading_blank_sectors: u64,
    data_sectors: u64,
    /// The sectors before this one have been dealt with already.
    resume_at: u64,
}

impl Scan {
    /// Scans `disc` from the sector `first` on.
    pub fn run(disc: &Slice, first: u64, reach: Reach) -> Self {
        /// The directories of a volume start within this many sectors of data.
        const MAX_SECTORS_BEFORE_DIRECTORIES: u64 = 4096;

        let mut scan = Self::default();
        for_each_sector(disc, first * DISC_SECTOR_BYTES..u64::MAX, |number, sector| {
            if number >= scan.resume_at {
                scan.examine(disc, number, sector);
            }
            let is_unlikely = reach == Reach::UntilUnlikely
                && scan.data_sectors > MAX_SECTORS_BEFORE_DIRECTORIES
                && scan.traces.directories.is_empty();
            if scan.next_session.is_some() || is_unlikely {
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        });
        scan
    }

    fn examine(&mut self, disc: &Slice, number: u64, sector: &[u8]) {
        self.count(number, sector);
        match descriptor::type_of(sector) {
            Some(kind) => self.examine_descriptors(disc, number, kind),
            None => self.traces.examine(number, sector),
        }
    }

    /// Keeps track of where the data lies.
    fn count(&mut self, number: u64, sector: &[u8]) {
        if field::is_zero(sector) {
            self.leading_blank_sectors += u64::from(self.data_sectors == 0);
            return;
        }
        // A session of another file system starts with a UDF descriptor or an Apple partition map.
        let starts_other_volume =
            descriptor::is_udf_descriptor(sector) || sector.starts_with(b"ER");
        if let Some(data) = &mut self.data_after_blanks {
            data.end = number + 1;
        } else if self.data_sectors == 0
            && self.leading_blank_sectors >= MIN_LOST_SESSION_SECTORS
            && !starts_other_volume
        {
            self.data_after_blanks = Some(number..number + 1);
        }
        self.data_sectors += 1;
    }

    /// Looks at the set of descriptors whose first remaining one, of type `kind`, is at `number`.
    fn examine_descriptors(&mut self, disc: &Slice, number: u64, kind: u8) {
        // The primary descriptor comes first, so at least that one is lost in front of any other.
        let lost_descriptors = u64::from(kind != descriptor_type::PRIMARY);
        let Some(start) = number.checked_sub(FIRST_DESCRIPTOR_SECTOR + lost_descriptors) else {
            return;
        };
        let session = Session::read_remains(disc, start);
        self.resume_at = session.descriptor_sectors.first().map_or(0, |sectors| sectors.end);
        if session.volumes.is_empty() {
            self.remains.get_or_insert(session);
            return;
        }
        if session.is_in_place() {
            self.next_session = Some(session);
            return;
        }

        // Data that has descriptors of its own is not the bare data of a lost session.
        self.data_after_blanks = None;
        if session.has_root_shifted_by((start * DISC_SECTOR_BYTES).cast_signed()) {
            // This is an image that is stored as a file, and its addresses count from its start.
            let volume = &session.volumes[0];
            let sectors =
                volume.blocks_to_bytes(volume.volume_space_size.get()) / DISC_SECTOR_BYTES;
            self.resume_at = self.resume_at.max(start + sectors);
        } else if session.root_address() > number * DISC_SECTOR_BYTES {
            // The addresses suit this place, so the directories are lost or cut off.
            self.next_session = Some(session);
        }
    }
}

//! Reading one extent, and rebuilding it from parity if it is bad.
//!
//! An extent is found through its index entry, which has no checksum of its own. If the extent's
//! CRC does not match, either the entry or the extent may be at fault. So each of the two is tried
//! from the disc itself and from parity, until some combination matches.

use unspool_core::{Code, Condition, field};

use super::discs::{DiscSet, Origin, place_on_disc};
use super::label::{INDEX_ENTRY_BYTES, IndexEntry, extent_crc};
use super::run_length;
use super::striping::{ExtentPosition, MAX_EXTENT_BYTES, Striping};
use crate::raster::sample::Sample;
use crate::raster::storage::ReadPass;

/// Where one attempt to read an extent gets the index entry from, and where the stored bytes.
#[derive(Clone, Copy, PartialEq)]
struct Attempt {
    entry: Origin,
    bytes: Origin,
}

/// The attempt that needs no parity.
const DIRECT: Attempt = Attempt { entry: Origin::Disc, bytes: Origin::Disc };

/// All the attempts, in the order in which they are made.
const ATTEMPTS: [Attempt; 4] = [
    DIRECT,
    Attempt { entry: Origin::Disc, bytes: Origin::Parity },
    Attempt { entry: Origin::Parity, bytes: Origin::Disc },
    Attempt { entry: Origin::Parity, bytes: Origin::Parity },
];

/// An extent that has been read.
pub(super) struct ExtentData {
    /// All the lines of the extent's first band, then those of its next band, and so on. If the
    /// extent is bad, these are the samples as they were read, or zeros if none could be decoded.
    pub samples: Vec<u8>,
    pub condition: Condition,
}

/// Reads the extents of one pool.
pub(super) struct ExtentReader {
    pub discs: DiscSet,
    pub striping: Striping,
    pub sample: Sample,
}

impl ExtentReader {
    /// Reads the entry in one `slot` of a disc's index. Returns `None` if `origin` needs a disc
    /// that is missing, or if the entry is unused or impossible.
    pub fn read_index_entry(
        &self,
        disc: usize,
        slot: u64,
        origin: Origin,
        pass: &ReadPass,
    ) -> Option<IndexEntry> {
        let offset = self.discs.pool.index_entry_offset(slot);
        let bytes = self.discs.read(disc, offset..offset + INDEX_ENTRY_BYTES, origin, pass)?;
        let entry: IndexEntry = field::parse(&bytes)?;
        let is_possible = (1..=MAX_EXTENT_BYTES).contains(&(entry.length as usize))
            && entry.offset < self.discs.pool.disc_bytes;
        is_possible.then_some(entry)
    }

    /// Reads one extent. If it is bad, this adds a finding, whether or not parity can rebuild it.
    pub fn read_extent(&self, extent: ExtentPosition, pass: &ReadPass) -> ExtentData {
        let disc = self.striping.disc_of(extent);
        let slot = self.striping.slot_of(extent);
        let number = self.striping.extent_number(extent);
        let length = self.striping.extent_bounds(extent).sample_count() * self.sample.bytes();
        let entry_on_disc = self.read_index_entry(disc, slot, Origin::Disc, pass);

        let mut first_bad_samples = None;
        for attempt in ATTEMPTS {
            let entry = match attempt.entry {
                Origin::Disc => entry_on_disc,
                Origin::Parity => self.read_index_entry(disc, slot, Origin::Parity, pass),
            };
            let Some(entry) = entry else {
                continue;
            };
            let stored = self.discs.read(disc, entry.range(), attempt.bytes, pass);
            let Some(samples) = stored.and_then(|stored| self.decode(stored, length)) else {
                continue;
            };
            if extent_crc(number, &samples) != entry.crc {
                first_bad_samples.get_or_insert(samples);
                continue;
            }

            if attempt == DIRECT {
                return ExtentData { samples, condition: Condition::Verified };
            }
            // A missing disc has been reported once already, and needs no finding for each extent.
            if self.discs.image(disc).is_some() {
                let message = format!("Extent {number} is bad, and is rebuilt from parity");
                pass.report.add_finding(Code::Repaired, place_on_disc(disc, entry.offset), message);
            }
            return ExtentData { samples, condition: Condition::Repaired };
        }

        ExtentData {
            samples: first_bad_samples.unwrap_or_else(|| vec![0; length]),
            condition: self.diagnose_loss(extent, entry_on_disc, pass),
        }
    }

    /// Converts the `stored` bytes of an extent to its `length` bytes of samples.
    fn decode(&self, stored: Vec<u8>, length: usize) -> Option<Vec<u8>> {
        if stored.len() == length {
            return Some(stored);
        }
        run_length::decode(&stored, self.sample.bytes(), length)
    }

    /// Returns why an extent could not be read, and adds a finding if the reason is damage. Discs
    /// that are missing or cut short were reported when the pool was opened.
    fn diagnose_loss(
        &self,
        extent: ExtentPosition,
        entry_on_disc: Option<IndexEntry>,
        pass: &ReadPass,
    ) -> Condition {
        let pool = &self.discs.pool;
        let disc = self.striping.disc_of(extent);
        // Without a usable entry, the fault lies in the index.
        let faulty_bytes = match entry_on_disc {
            Some(entry) => entry.range(),
            None => {
                let offset = pool.index_entry_offset(self.striping.slot_of(extent));
                offset..offset + INDEX_ENTRY_BYTES
            }
        };

        if let Some(image) = self.discs.image(disc) {
            let image_length = image.held().end;
            if faulty_bytes.end > image_length && image_length < pool.disc_bytes {
                return Condition::Truncated;
            }
        } else if self.discs.is_incomplete() {
            return Condition::Continued;
        }

        let place = place_on_disc(disc, faulty_bytes.start);
        let message = format!("Extent {} fails its checksum", self.striping.extent_number(extent));
        pass.report.add_finding(Code::ChecksumMismatch, place, message);
        Condition::Damaged
    }
}

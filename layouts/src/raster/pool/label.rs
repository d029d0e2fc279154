//! The structures on each disc of a pool. The paper gives none of them, so all are Unspool's own.
//!
//! | Sectors | Content |
//! |---|---|
//! | 0 and 15 | Two copies of the [`Label`] |
//! | From 16 | The preamble: the bands' numbers, the notes and the ancillary data |
//! | Then | The index, which has an [`IndexEntry`] for each extent on this disc |
//! | Then | The extents, each from the start of a sector |
//!
//! All discs of a pool have the same length. From sector 16 on, the parity disc holds the exclusive
//! or (XOR) of the other discs.
//!
//! The paper is "Performance of a Multiprocessor Multidisk CD-ROM Image Server".

use std::ops::Range;

use binrw::binrw;
use unspool_core::source::Stream;
use unspool_formats::block::SectorSize;

use crate::raster::sample::SampleKind;
use crate::raster::shape::LabelAxis;
use crate::seal::{self, Crc};

/// The size of a sector. A label fills one, including its CRC.
pub(super) const SECTOR_BYTES: u64 = SectorSize::DISC.bytes();
/// The offsets of the two copies of the label.
pub(super) const LABEL_OFFSETS: [u64; 2] = [0, 15 * SECTOR_BYTES];
/// The offset of the preamble, which is also where the parity starts.
pub(super) const PREAMBLE_OFFSET: u64 = 16 * SECTOR_BYTES;
/// The size of one band's number in the preamble.
pub(super) const BAND_NUMBER_BYTES: usize = size_of::<u32>();
/// The size of an [`IndexEntry`].
pub(super) const INDEX_ENTRY_BYTES: u64 = 16;
/// The most discs that a pool may have, not counting its parity disc.
pub(super) const MAX_DATA_DISCS: u16 = 64;
/// The version of the format that is written, and the newest that is read.
pub(super) const VERSION: u16 = 1;

/// The label of one disc.
#[binrw]
#[brw(big, magic = b"GIGAVIEW")]
#[derive(Clone)]
pub(super) struct Label {
    pub version: u16,
    /// Which disc this is, counted from 0. The parity disc comes after the data discs.
    pub disc_index: u16,
    pub pool: PoolDescriptor,
}

impl Label {
    /// Returns the first copy of the label in `head` whose CRC is right, and consumes nothing.
    pub fn peek(head: &mut Stream<'_>) -> Option<Self> {
        LABEL_OFFSETS.into_iter().find_map(|offset| {
            let sector = head.peek_at(offset as usize, SECTOR_BYTES as usize)?;
            seal::parse_sealed(sector)
        })
    }

    /// Returns whether the numbers of discs are possible, and this disc is one of them.
    pub fn has_valid_disc_numbers(&self) -> bool {
        (1..=MAX_DATA_DISCS).contains(&self.pool.data_discs)
            && self.pool.parity_discs <= 1
            && usize::from(self.disc_index) < self.pool.total_discs()
    }
}

/// The part of the label that is the same on every disc of a pool.
#[binrw]
#[brw(big)]
#[derive(Clone, PartialEq)]
pub(super) struct PoolDescriptor {
    /// The start of a SHA-256 over the extents' CRCs and the other fields of this structure.
    pub id: [u8; 16],
    /// The name of the raster, padded with blanks.
    pub name: [u8; 32],
    /// How many discs the extents are striped over.
    pub data_discs: u16,
    /// How many parity discs there are: 0 or 1.
    pub parity_discs: u8,
    /// Not zero if run-length coding was asked for.
    pub run_length: u8,
    /// How many discs further on each row of extents starts than the row before.
    pub row_offset: u16,
    pub sample_kind: SampleKind,
    pub sample_bytes: u8,
    pub pixels: LabelAxis,
    pub lines: LabelAxis,
    /// How many bands there are. Their numbers are in the preamble.
    pub band_count: u32,
    /// How many pixels, lines and bands a whole extent has.
    pub extent_pixels: u32,
    pub extent_lines: u32,
    pub extent_bands: u32,
    /// The size of the notes in the preamble.
    pub notes_bytes: u32,
    /// The size of the ancillary data in the preamble.
    pub ancillary_bytes: u32,
    pub preamble_crc: u32,
    /// The length of each disc.
    pub disc_bytes: u64,
}

impl PoolDescriptor {
    /// Returns whether the pool was written with a parity disc.
    pub fn has_parity(&self) -> bool {
        self.parity_discs > 0
    }

    /// Returns how many discs the pool has, including its parity disc.
    pub fn total_discs(&self) -> usize {
        usize::from(self.data_discs) + usize::from(self.parity_discs)
    }

    /// Returns whether the disc with this index is the parity disc.
    pub fn is_parity_disc(&self, disc: usize) -> bool {
        disc == usize::from(self.data_discs)
    }

    /// Returns the size of the preamble.
    pub fn preamble_bytes(&self) -> u64 {
        BAND_NUMBER_BYTES as u64 * u64::from(self.band_count)
            + u64::from(self.notes_bytes)
            + u64::from(self.ancillary_bytes)
    }

    /// Returns the offsets of the preamble on each data disc.
    pub fn preamble_range(&self) -> Range<u64> {
        PREAMBLE_OFFSET..PREAMBLE_OFFSET + self.preamble_bytes()
    }

    /// Returns whether `bytes` have the CRC of the pool's preamble.
    pub fn is_good_preamble(&self, bytes: &[u8]) -> bool {
        Crc::of(&[bytes]) == self.preamble_crc
    }

    /// Returns the offset of the entry in this `slot` of a disc's index.
    pub fn index_entry_offset(&self, slot: u64) -> u64 {
        let index_offset = PREAMBLE_OFFSET + self.preamble_bytes().next_multiple_of(SECTOR_BYTES);
        index_offset + slot * INDEX_ENTRY_BYTES
    }
}

/// Where an extent lies on its disc. A slot that no extent uses holds zeros.
#[binrw]
#[brw(big)]
#[derive(Clone, Copy)]
pub(super) struct IndexEntry {
    pub offset: u64,
    /// How many bytes are stored. If the extent's samples have more, they are run-length coded.
    pub length: u32,
    /// See [`extent_crc`].
    pub crc: u32,
}

impl IndexEntry {
    /// Returns the offsets of the extent's stored bytes.
    pub fn range(self) -> Range<u64> {
        self.offset..self.offset + u64::from(self.length)
    }
}

/// Returns the checksum of an extent: the CRC of its number, and then of its uncoded samples.
pub(super) fn extent_crc(extent_number: u64, samples: &[u8]) -> u32 {
    Crc::of(&[&extent_number.to_be_bytes(), samples])
}

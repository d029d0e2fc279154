//! What each disc says of its pool. The paper gives none of these bytes.
//!
//! After the labels come the preamble, the index of the disc's extents, and the extents. All discs
//! are of one length, and the parity disc has the exclusive or of the others from the labels on.

use binrw::binrw;
use unspool_core::source::Stream;

use crate::raster::shape::Kind;
use crate::seal::unsealed;

pub(super) const SECTOR: u64 = unspool_formats::disc::SECTOR;
pub(super) const LABEL_SECTORS: [u64; 2] = [0, 15];
pub(super) const PREAMBLE_START: u64 = 16 * SECTOR;
pub(super) const INDEX_ENTRY: u64 = 16;
pub(super) const VERSION: u16 = 1;

#[binrw]
#[brw(big, magic = b"GIGAVIEW")]
#[derive(Clone)]
pub(super) struct Label {
    pub version: u16,
    /// Which disc this is, from 0.
    pub place: u16,
    pub pool: Pool,
}

/// What is the same on every disc.
#[binrw]
#[brw(big)]
#[derive(Clone, PartialEq)]
pub(super) struct Pool {
    pub id: [u8; 16],
    pub name: [u8; 32],
    pub discs: u16,
    pub parity_discs: u8,
    pub is_run_length: u8,
    pub row_offset: u16,
    pub kind: Kind,
    pub sample_bytes: u8,
    /// The first number, the count and the skip factor.
    pub pixels: [u32; 3],
    pub lines: [u32; 3],
    pub bands: u32,
    /// In pixels, lines and bands.
    pub extent: [u32; 3],
    /// The preamble has the number of each band in four bytes, the notes, and the ancillary data.
    pub notes_bytes: u32,
    pub ancillary_bytes: u32,
    pub preamble_crc: u32,
    pub disc_bytes: u64,
}

impl Label {
    /// The first sound copy.
    pub fn at_start(head: &mut Stream<'_>) -> Option<Self> {
        LABEL_SECTORS
            .into_iter()
            .find_map(|sector| unsealed(head.peek_at((sector * SECTOR) as usize, SECTOR as usize)?))
    }
}

impl Pool {
    pub fn preamble_bytes(&self) -> u64 {
        4 * u64::from(self.bands) + u64::from(self.notes_bytes) + u64::from(self.ancillary_bytes)
    }

    pub fn index_start(&self) -> u64 {
        PREAMBLE_START + self.preamble_bytes().next_multiple_of(SECTOR)
    }
}

/// Where an extent is. One that is stored in fewer bytes than it has is coded by its runs.
#[binrw]
#[brw(big)]
#[derive(Clone, Copy)]
pub(super) struct IndexEntry {
    pub offset: u64,
    pub length: u32,
    /// Of its number in eight bytes, and then of its samples.
    pub crc: u32,
}

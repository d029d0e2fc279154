//! The preamble of a pool, which holds whatever is too long for the label.
//!
//! It consists of the number of each band in four bytes, the notes as text, and the ancillary data.
//! Every data disc has a copy.

use unspool_core::{Code, Place, Report};

use super::discs::{DiscSet, Origin};
use super::label::{BAND_NUMBER_BYTES, PREAMBLE_OFFSET};
use crate::raster::storage::ReadPass;

/// The three parts of a preamble.
pub(super) struct Preamble {
    pub band_numbers: Vec<u32>,
    /// The notes, in the syntax of an ENVI header.
    pub notes: Vec<u8>,
    pub ancillary: Vec<u8>,
}

impl Preamble {
    /// Reads the first good copy of the preamble. If there is none, this adds a finding.
    ///
    /// The caller must have bounded the sizes in the label.
    pub fn read(discs: &DiscSet, report: &Report) -> Option<Self> {
        let Some(bytes) = read_good_copy(discs) else {
            report.add_finding(
                Code::HeaderDamaged,
                Place::byte(PREAMBLE_OFFSET),
                "No disc has a sound copy of the bands' numbers, the notes and the ancillary data",
            );
            return None;
        };

        let (numbers, rest) = bytes.split_at(BAND_NUMBER_BYTES * discs.pool.band_count as usize);
        let (notes, ancillary) = rest.split_at(discs.pool.notes_bytes as usize);
        let (numbers, _) = numbers.as_chunks::<BAND_NUMBER_BYTES>();
        Some(Self {
            band_numbers: numbers.iter().copied().map(u32::from_be_bytes).collect(),
            notes: notes.to_vec(),
            ancillary: ancillary.to_vec(),
        })
    }

    /// Returns the preamble as a disc stores it.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for number in &self.band_numbers {
            bytes.extend(number.to_be_bytes());
        }
        bytes.extend_from_slice(&self.notes);
        bytes.extend_from_slice(&self.ancillary);
        bytes
    }
}

/// Tries the copy on each data disc, and at last the first disc's copy as parity rebuilds it.
fn read_good_copy(discs: &DiscSet) -> Option<Vec<u8>> {
    let pass = ReadPass::quiet();
    let read_if_good = |disc: usize, origin: Origin| {
        let copy = discs.read(disc, discs.pool.preamble_range(), origin, &pass);
        copy.filter(|bytes| discs.pool.is_good_preamble(bytes))
    };
    for disc in 0..usize::from(discs.pool.data_discs) {
        if let Some(bytes) = read_if_good(disc, Origin::Disc) {
            return Some(bytes);
        }
    }
    read_if_good(0, Origin::Parity)
}

//! The discs of a pool that were given, and rebuilding the bytes of any one disc from parity.
//!
//! The code counts discs from 0. Messages and the places of findings count them from 1.

use std::ops::Range;
use std::sync::Arc;

use unspool_core::source::Source;
use unspool_core::{Code, Error, ErrorKind, Observer, Place, Report, Result, invalid_argument};
use unspool_formats::block::{PlainDevice, SectorSize, Slice};

use super::label::{LABEL_OFFSETS, Label, PoolDescriptor, SECTOR_BYTES, VERSION};
use crate::raster::storage::ReadPass;
use crate::seal;

/// Where to get the bytes of a disc from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    /// The disc's own image.
    Disc,
    /// The XOR of all the other discs, including the parity disc.
    Parity,
}

/// The image of a disc that was given.
pub(super) struct GivenDisc<'a> {
    /// The index of the disc in its pool.
    pub index: usize,
    pub image: &'a Slice,
}

/// The discs of one pool, some of which may be missing.
pub(super) struct DiscSet {
    pub pool: PoolDescriptor,
    /// The image of each disc, or `None` if it was not given. The parity disc is the last.
    images: Vec<Option<Slice>>,
}

impl DiscSet {
    /// Opens discs of one pool, in any order, and reports those that are missing or cut short.
    pub fn open(sources: &[Source], observer: &Observer, report: &Report) -> Result<Self> {
        let mut set: Option<Self> = None;
        for source in sources {
            let device = PlainDevice::open(source, SectorSize::DISC, observer, report)?;
            let image = Slice::new(Arc::new(device));
            let label = read_label(&image, report).map_err(|error| error.in_file(source.path()))?;

            let set = set.get_or_insert_with(|| Self::without_images(label.pool.clone()));
            if set.pool != label.pool {
                let message = format!("it is not of one pool with {}", sources[0].path().display());
                return Err(invalid_argument(message).in_file(source.path()));
            }
            let disc = usize::from(label.disc_index);
            if set.images[disc].is_some() {
                let message = format!("disc {} of the pool is given twice", disc + 1);
                return Err(invalid_argument(message).in_file(source.path()));
            }
            set.images[disc] = Some(image);
        }

        let Some(set) = set else {
            return Err(invalid_argument("no disc is given"));
        };
        set.report_missing_discs(report);
        set.report_short_images(report);
        Ok(set)
    }

    /// Returns the set for `pool` in which every disc is still missing.
    fn without_images(pool: PoolDescriptor) -> Self {
        Self { images: vec![None; pool.total_discs()], pool }
    }

    /// Returns the image of the disc with this index, if it was given.
    pub fn image(&self, disc: usize) -> Option<&Slice> {
        self.images[disc].as_ref()
    }

    /// Returns the discs that were given, in order.
    pub fn given(&self) -> impl Iterator<Item = GivenDisc<'_>> {
        (0..self.images.len())
            .filter_map(|index| self.image(index).map(|image| GivenDisc { index, image }))
    }

    /// Returns the indexes of the discs that were not given, in order.
    pub fn missing(&self) -> impl Iterator<Item = usize> {
        (0..self.images.len()).filter(|&disc| self.images[disc].is_none())
    }

    /// Returns whether more discs are missing than parity can make up for.
    pub fn is_incomplete(&self) -> bool {
        self.missing().count() > usize::from(self.pool.parity_discs)
    }

    /// Reads a range of bytes of one disc. Returns `None` if `origin` needs a disc that is missing.
    ///
    /// The bytes may be wrong, so the caller must confirm them with a checksum.
    pub fn read(
        &self,
        disc: usize,
        range: Range<u64>,
        origin: Origin,
        pass: &ReadPass,
    ) -> Option<Vec<u8>> {
        match origin {
            Origin::Disc => Some(pass.read(self.image(disc)?, range).bytes),
            Origin::Parity => self.rebuild(disc, range, pass),
        }
    }

    /// Computes a range of bytes of one disc from the same range of all the others.
    fn rebuild(&self, disc: usize, range: Range<u64>, pass: &ReadPass) -> Option<Vec<u8>> {
        let is_another_missing = self.missing().any(|missing| missing != disc);
        if !self.pool.has_parity() || is_another_missing {
            return None;
        }
        let mut sum = vec![0; (range.end - range.start) as usize];
        for other in self.given() {
            if other.index != disc {
                xor_into(&mut sum, &pass.read(other.image, range.clone()).bytes);
            }
        }
        Some(sum)
    }

    /// Adds a finding for each disc that was not given.
    fn report_missing_discs(&self, report: &Report) {
        for disc in self.missing() {
            let absence = format!("Disc {} of {} was not given", disc + 1, self.pool.data_discs);
            if self.pool.is_parity_disc(disc) {
                let message = "The parity disc was not given";
                report.add_finding(Code::RedundancyLost, Place::default(), message);
            } else if self.is_incomplete() {
                report.add_finding(Code::VolumeMissing, Place::default(), absence);
            } else {
                let message = format!("{absence}, and the parity disc makes up for it");
                report.add_finding(Code::Repaired, Place::default(), message);
            }
        }
    }

    /// Adds a finding for each image that is shorter than the label says.
    fn report_short_images(&self, report: &Report) {
        let code = if self.pool.has_parity() { Code::RedundancyLost } else { Code::ImageTruncated };
        let expected = self.pool.disc_bytes;
        for disc in self.given() {
            let length = disc.image.held().end;
            if length < expected {
                let message =
                    format!("The image of this disc has {length} of its {expected} bytes");
                report.add_finding(code, place_on_disc(disc.index, length), message);
            }
        }
    }
}

/// Returns the first good copy of a disc's label, and adds a finding if the other copy is bad.
fn read_label(image: &Slice, report: &Report) -> Result<Label> {
    let mut first_good: Option<Label> = None;
    let mut bad_offsets = Vec::new();
    for offset in LABEL_OFFSETS {
        let sector = image.read(offset, SECTOR_BYTES as usize);
        match seal::parse_sealed(&sector.bytes) {
            Some(label) => first_good = first_good.or(Some(label)),
            None => bad_offsets.push(offset),
        }
    }

    let Some(label) = first_good else {
        return Err(malformed_label("it has no sound label of a pool"));
    };
    seal::check_version(label.version.into(), VERSION)?;
    if !label.has_valid_disc_numbers() {
        return Err(malformed_label("its label gives it no place in a pool"));
    }

    for offset in bad_offsets {
        let place = place_on_disc(label.disc_index.into(), offset);
        report.add_finding(Code::RedundancyLost, place, "A copy of the disc's label is bad");
    }
    Ok(label)
}

/// Returns the error for a disc whose label cannot be used.
fn malformed_label(message: &str) -> Error {
    Error::new(ErrorKind::Malformed, message).at(Place::byte(0))
}

/// Returns the place for a finding about the byte at `offset` on the disc with this index.
pub(super) fn place_on_disc(disc: usize, offset: u64) -> Place {
    let mut place = Place::byte(offset);
    place.volume = Some(disc as u32 + 1);
    place
}

/// Combines `bytes` into `sum` by exclusive or.
pub(super) fn xor_into(sum: &mut [u8], bytes: &[u8]) {
    for (sum_byte, byte) in sum.iter_mut().zip(bytes) {
        *sum_byte ^= byte;
    }
}

//! The sectors of a medium, numbered as they lie in its image.

use std::ops::Range;

use unspool_core::field;
use unspool_formats::disc::fresh::{self, C2, Quality, RAW, SUBCHANNEL};
use unspool_formats::disc::{SECTOR, Track, TrackMode};

use super::raw::Extras;
use super::toc::PREGAP;
use crate::device::DiscDrive;
use crate::scsi::{Failure, NOT_READY, UNIT_ATTENTION};

const READ_10: u8 = 0x28;
/// Every host adapter takes this much in one command.
const LONGEST_READ: usize = 64 << 10;

#[derive(Clone, Copy)]
pub(super) enum Method {
    /// Through the system's driver, in sectors of this size.
    Blocks(usize),
    /// The user data, by a command of our own. The driver would retry by itself, and stop at its idea of the end.
    Data,
    Raw(Extras),
}

/// Sectors that are read alike.
pub(super) struct Stretch {
    /// Their numbers in the image.
    pub sectors: Range<u64>,
    /// The address of the first on the medium.
    pub address: u64,
    /// Whether they are raw data sectors, which can be checked.
    is_data: bool,
}

/// A sector as the drive gave it.
pub(super) struct Sector {
    pub data: Vec<u8>,
    pub c2: Option<Vec<u8>>,
    pub subchannel: Option<[u8; SUBCHANNEL]>,
    pub quality: Quality,
}

pub(super) struct Source<'d> {
    drive: &'d mut dyn DiscDrive,
    pub method: Method,
    pub stretches: Vec<Stretch>,
}

/// Why sectors could not be read.
pub(super) struct Fault {
    pub why: String,
    /// Whether the medium or the drive has gone, so that nothing more can be read.
    pub is_fatal: bool,
}

impl<'d> Source<'d> {
    /// An image that has each of `ranges` at its own address.
    pub fn plain(
        drive: &'d mut dyn DiscDrive,
        method: Method,
        ranges: impl Iterator<Item = Range<u64>>,
    ) -> Self {
        Self {
            drive,
            method,
            stretches: ranges
                .map(|sectors| Stretch { address: sectors.start, sectors, is_data: false })
                .collect(),
        }
    }

    /// An image that has `tracks` one after another.
    pub fn raw(drive: &'d mut dyn DiscDrive, extras: Extras, tracks: &[Track]) -> Self {
        let mut stretches: Vec<Stretch> = Vec::new();
        for (index, track) in tracks.iter().enumerate() {
            // Near a change of kind, sectors may be of either.
            let end = track.start + track.sectors;
            let doubtful = if tracks.get(index + 1).is_some_and(|next| next.pregap > 0) {
                track.sectors.min(PREGAP)
            } else {
                0
            };
            let parts = [
                (track.start - track.pregap..track.start, false),
                (track.start..end - doubtful, true),
                (end - doubtful..end, false),
            ];
            for (addresses, is_sure) in
                parts.into_iter().filter(|(addresses, _)| !addresses.is_empty())
            {
                let first = stretches.last().map_or(0, |before| before.sectors.end);
                let sectors = first..first + (addresses.end - addresses.start);
                stretches.push(Stretch {
                    sectors,
                    address: addresses.start,
                    is_data: is_sure && track.mode != TrackMode::Audio,
                });
            }
        }
        Self { drive, method: Method::Raw(extras), stretches }
    }

    pub fn sector_bytes(&self) -> usize {
        match self.method {
            Method::Blocks(bytes) => bytes,
            Method::Data => SECTOR as usize,
            Method::Raw(_) => RAW,
        }
    }

    /// How many sectors are read at a time while all goes well.
    pub fn cluster(&self) -> u64 {
        let stride = if let Method::Raw(extras) = self.method {
            extras.stride()
        } else {
            self.sector_bytes()
        };
        (LONGEST_READ / stride).max(1) as u64
    }

    pub fn end(&self) -> u64 {
        self.stretches.last().map_or(0, |last| last.sectors.end)
    }

    /// The parts of `ranges` that are on the medium, none of which leaves its stretch.
    pub fn within(&self, ranges: Vec<Range<u64>>) -> Vec<Range<u64>> {
        let parts = |range: Range<u64>| {
            self.stretches
                .iter()
                .map(move |own| range.start.max(own.sectors.start)..range.end.min(own.sectors.end))
        };
        ranges.into_iter().flat_map(parts).filter(|part| !part.is_empty()).collect()
    }

    fn stretch(&self, sector: u64) -> &Stretch {
        &self.stretches[self.stretches.partition_point(|stretch| stretch.sectors.end <= sector)]
    }

    pub fn address(&self, sector: u64) -> u64 {
        let stretch = self.stretch(sector);
        stretch.address + (sector - stretch.sectors.start)
    }

    /// Reads sectors of one stretch.
    pub fn read(&mut self, sectors: Range<u64>) -> Result<Vec<Sector>, Fault> {
        let (address, count, size) =
            (self.address(sectors.start), sectors.end - sectors.start, self.sector_bytes());
        let (length, is_data) = (count as usize * size, self.stretch(sectors.start).is_data);
        let bytes = match self.method {
            Method::Blocks(_) => {
                self.drive.read(address * size as u64, length).map_err(Failure::System)
            }
            Method::Data => {
                let [a, b, c, d] = (address as u32).to_be_bytes();
                super::whole(self.drive, &[READ_10, 0, a, b, c, d, 0, 0, count as u8, 0], length)
            }
            Method::Raw(extras) => extras.read(self.drive, address..address + count),
        };
        let bytes = bytes
            .map_err(|failure| Fault { is_fatal: is_fatal(&failure), why: failure.to_string() })?;
        let Method::Raw(extras) = self.method else {
            return Ok(bytes
                .chunks(size)
                .map(|data| Sector {
                    data: data.to_vec(),
                    c2: None,
                    subchannel: None,
                    quality: Quality::Uncoded,
                })
                .collect());
        };
        let sector = |(address, bytes): (u64, &[u8])| {
            let data = if is_data {
                fresh::with_decimal_address(bytes, address)
            } else {
                field::padded(bytes, 0)
            };
            let c2 = extras.c2.map(|at| &bytes[at..at + C2]);
            let quality = match is_data {
                true => fresh::quality(&data, address, c2),
                false if c2.is_none_or(field::is_zero) => Quality::Uncoded,
                false => Quality::Damaged,
            };
            let subchannel =
                extras.subchannel.map(|at| fresh::separate_channels(&bytes[at..at + SUBCHANNEL]));
            Sector { data: data.to_vec(), c2: c2.map(<[u8]>::to_vec), subchannel, quality }
        };
        Ok((address..).zip(bytes.chunks(extras.stride())).map(sector).collect())
    }
}

/// After a change of medium, the next read would be from another disc.
fn is_fatal(failure: &Failure) -> bool {
    const MEDIUM_CHANGED: u8 = 0x28;
    /// ENXIO, ENODEV and ENOMEDIUM.
    const GONE: [i32; 3] = [6, 19, 123];
    match failure {
        Failure::Sense(NOT_READY, _) | Failure::Sense(UNIT_ATTENTION, [MEDIUM_CHANGED, _]) => true,
        Failure::Sense(..) => false,
        Failure::System(error) => error.raw_os_error().is_some_and(|code| GONE.contains(&code)),
    }
}

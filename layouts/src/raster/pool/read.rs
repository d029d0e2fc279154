//! Reading the extents that a window touches, from all the discs at once.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use unspool_core::source::Source;
use unspool_core::{Code, Condition, Error, ErrorKind, Observer, Report, Result, field, limits};

use super::PoolInfo;
use super::discs::{Discs, Origin, place};
use super::label::{INDEX_ENTRY, IndexEntry, PREAMBLE_START};
use super::run_length;
use super::striping::{Cell, EXTENT_BYTES, Striping};
use crate::platter::Data;
use crate::raster::envi::Notes;
use crate::raster::grid::{Grid, Pass};
use crate::raster::shape::MAX_BANDS;
use crate::raster::window::Region;
use crate::raster::{Axis, RasterFormat, RasterInfo, Sample, Shape};
use crate::seal::{Crc, text};

pub(super) struct Reader {
    pub discs: Discs,
    pub striping: Striping,
    pub sample: Sample,
    /// `None` if no disc has a sound preamble.
    pub ancillary: Option<Vec<u8>>,
}

pub(in crate::raster) fn open_raster(
    sources: &[Source],
    observer: &Observer,
    report: &Report,
) -> Result<(RasterInfo, Box<dyn Grid>)> {
    Reader::open(sources, observer, report).map(|(info, reader)| (info, Box::new(reader) as _))
}

pub(super) fn extent_crc(striping: &Striping, cell: Cell, samples: &[u8]) -> u32 {
    Crc::of(&[&striping.number(cell).to_be_bytes(), samples])
}

impl Reader {
    pub fn open(
        sources: &[Source],
        observer: &Observer,
        report: &Report,
    ) -> Result<(RasterInfo, Self)> {
        let discs = Discs::open(sources, observer, report)?;
        let (pool, malformed) = (&discs.pool, || {
            Error::new(
                ErrorKind::Malformed,
                "its label describes no raster that its discs could hold",
            )
        });
        let sample = Sample::of(pool.kind, pool.sample_bytes.into()).ok_or_else(malformed)?;
        let (bands, lines, pixels) = (
            (1..=pool.bands.min(MAX_BANDS as u32 + 1)).collect(),
            Axis::from_fields(pool.lines),
            Axis::from_fields(pool.pixels),
        );
        let mut shape = Shape { bands, lines, pixels, sample }.checked()?;
        let size = [pixels.count, lines.count, pool.bands].map(|count| count as usize);
        let striping = Striping {
            size,
            extent: pool.extent.map(|side| side as usize),
            discs: pool.discs.into(),
            row_offset: pool.row_offset.into(),
        };
        let extent_bytes =
            striping.extent.iter().fold(sample.bytes(), |bytes, &side| bytes.saturating_mul(side));
        if !(1..=EXTENT_BYTES).contains(&extent_bytes)
            || pool.preamble_bytes() > 3 * limits::MAX_RASTER_LINE_BYTES
            || pool.disc_bytes > limits::MAX_SPOOL_BYTES
            || striping.slots() > pool.disc_bytes / super::label::SECTOR * pool.discs as u64
        {
            return Err(malformed());
        }
        let (mut notes, mut ancillary) = (Notes::default(), None);
        if let Some(preamble) = preamble(&discs, report) {
            let (numbers, rest) = preamble.split_at(4 * shape.bands.len());
            shape.bands = numbers.as_chunks().0.iter().copied().map(u32::from_be_bytes).collect();
            (notes, ancillary) = (
                Notes::parse(&rest[..pool.notes_bytes as usize]),
                Some(rest[pool.notes_bytes as usize..].to_vec()),
            );
        }
        let about = PoolInfo {
            id: hex::encode(pool.id),
            discs: pool.discs,
            parity: pool.parity_discs > 0,
            missing: discs.missing().into_iter().map(|disc| disc as u16 + 1).collect(),
            extent: pool.extent,
            row_offset: pool.row_offset,
            run_length: pool.is_run_length != 0,
        };
        let info = RasterInfo {
            ancillary_bytes: pool.ancillary_bytes.into(),
            pool: Some(about),
            ..RasterInfo::new(RasterFormat::Gigaview, text(&pool.name), shape, notes)
        };
        Ok((info, Self { discs, striping, sample, ancillary }))
    }

    pub fn index_entry(
        &self,
        disc: usize,
        slot: u64,
        origin: Origin,
        pass: &Pass,
    ) -> Option<IndexEntry> {
        let start = self.discs.pool.index_start() + slot * INDEX_ENTRY;
        let entry: IndexEntry =
            field::parse(&self.discs.read(disc, start..start + INDEX_ENTRY, origin, pass)?)?;
        ((1..=EXTENT_BYTES).contains(&(entry.length as usize))
            && entry.offset < self.discs.pool.disc_bytes)
            .then_some(entry)
    }

    /// The samples of an extent, band after band. Its entry and its bytes may each have to come from parity.
    fn extent(&self, cell: Cell, pass: &Pass) -> (Vec<u8>, Condition) {
        let (disc, size) = (self.striping.disc(cell), self.sample.bytes());
        let (length, mut as_read) = (
            self.striping.bounds(cell).iter().map(|range| range.len()).product::<usize>() * size,
            None,
        );
        let own = self.index_entry(disc, self.striping.slot(cell), Origin::Itself, pass);
        for origins in [Origin::Itself, Origin::Parity]
            .into_iter()
            .flat_map(|entry| [[entry, Origin::Itself], [entry, Origin::Parity]])
        {
            let entry = if origins[0] == Origin::Itself {
                own
            } else {
                self.index_entry(disc, self.striping.slot(cell), Origin::Parity, pass)
            };
            let Some(IndexEntry { offset, length: stored, crc }) = entry else { continue };
            let stored =
                self.discs.read(disc, offset..offset + u64::from(stored), origins[1], pass);
            let Some(samples) = stored.and_then(|stored| {
                if stored.len() == length {
                    Some(stored)
                } else {
                    run_length::decode(&stored, size, length)
                }
            }) else {
                continue;
            };
            if extent_crc(&self.striping, cell, &samples) != crc {
                as_read.get_or_insert(samples);
            } else if origins == [Origin::Itself; 2] {
                return (samples, Condition::Verified);
            } else {
                if self.discs.platters[disc].is_some() {
                    pass.report.add_finding(
                        Code::Repaired,
                        place(disc, offset),
                        format!(
                            "Extent {} is bad, and is rebuilt from parity",
                            self.striping.number(cell)
                        ),
                    );
                }
                return (samples, Condition::Repaired);
            }
        }
        let at = own.map_or(
            self.discs.pool.index_start() + self.striping.slot(cell) * INDEX_ENTRY,
            |entry| entry.offset,
        );
        let condition = match &self.discs.platters[disc] {
            None if self.discs.is_incomplete() => Condition::Continued,
            Some(platter)
                if at + own.map_or(INDEX_ENTRY, |entry| entry.length.into()) > platter.length()
                    && platter.length() < self.discs.pool.disc_bytes =>
            {
                Condition::Truncated
            }
            _ => Condition::Damaged,
        };
        if condition == Condition::Damaged {
            pass.report.add_finding(
                Code::ChecksumMismatch,
                place(disc, at),
                format!("Extent {} fails its checksum", self.striping.number(cell)),
            );
        }
        (as_read.unwrap_or_else(|| vec![0; length]), condition)
    }

    /// Copies what `region` has of an extent into its place in `slab`.
    fn merge(
        &self,
        cell: Cell,
        (samples, condition): (Vec<u8>, Condition),
        region: &Region,
        slab: &mut Data,
    ) {
        let ([xs, ys, zs], size) = (self.striping.bounds(cell), self.sample.bytes());
        let (pixels, bands) = (
            region.pixels.within(&xs),
            region.bands.iter().enumerate().filter(|(_, band)| zs.contains(band)),
        );
        for ((index, band), line) in
            bands.flat_map(|band| region.lines.within(&ys).map(move |line| (band, line)))
        {
            let from = (((band - zs.start) * ys.len() + region.lines.at(line) - ys.start)
                * xs.len()
                + region.pixels.at(pixels.start)
                - xs.start)
                * size;
            let start =
                ((line * region.bands.len() + index) * region.pixels.count + pixels.start) * size;
            let to = start..start + pixels.len() * size;
            if region.pixels.step == 1 {
                slab.bytes[to.clone()].copy_from_slice(&samples[from..from + to.len()]);
            } else {
                let picked = samples[from..].chunks(region.pixels.step * size);
                slab.bytes[to.clone()]
                    .chunks_mut(size)
                    .zip(picked)
                    .for_each(|(sample, bytes)| sample.copy_from_slice(&bytes[..size]));
            }
            slab.flaws.extend((condition != Condition::Verified).then_some((to, condition)));
        }
    }

    /// The extents that hold a sample of `region`, by their discs.
    fn touched(&self, region: &Region) -> BTreeMap<usize, Vec<Cell>> {
        let along = |axis: usize, places: &mut dyn Iterator<Item = usize>| {
            let mut cells: Vec<_> =
                places.map(|place| place / self.striping.extent[axis]).collect();
            cells.sort_unstable();
            cells.dedup();
            cells
        };
        let (xs, ys, zs) = (
            along(0, &mut region.pixels.iter()),
            along(1, &mut region.lines.iter()),
            along(2, &mut region.bands.iter().copied()),
        );
        let mut by_disc: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (&y, &z) in ys.iter().flat_map(|y| zs.iter().map(move |z| (y, z))) {
            xs.iter().for_each(|&x| {
                by_disc.entry(self.striping.disc([x, y, z])).or_default().push([x, y, z])
            });
        }
        by_disc
    }
}

impl Grid for Reader {
    fn read(&self, region: &Region, pass: &Pass) -> Data {
        let bytes =
            vec![
                0;
                region.lines.count * region.bands.len() * region.pixels.count * self.sample.bytes()
            ];
        let slab = Mutex::new(Data { bytes, flaws: Vec::new() });
        std::thread::scope(|scope| {
            for cells in self.touched(region).into_values() {
                scope.spawn(|| {
                    for cell in cells {
                        let extent = self.extent(cell, pass);
                        self.merge(
                            cell,
                            extent,
                            region,
                            &mut slab.lock().unwrap_or_else(PoisonError::into_inner),
                        );
                    }
                });
            }
        });
        let mut slab = slab.into_inner().unwrap_or_else(PoisonError::into_inner);
        slab.flaws.sort_unstable_by_key(|flaw| flaw.0.start);
        slab
    }

    fn ancillary(&self) -> Data {
        let length = self.discs.pool.ancillary_bytes as usize;
        let flaws = Vec::from_iter(
            (self.ancillary.is_none() && length > 0).then_some((0..length, Condition::Damaged)),
        );
        Data { bytes: self.ancillary.clone().unwrap_or_else(|| vec![0; length]), flaws }
    }

    fn extent_lines(&self) -> usize {
        self.striping.extent[1]
    }

    fn has_checksums(&self) -> bool {
        true
    }
}

/// Every disc of data has the preamble.
fn preamble(discs: &Discs, report: &Report) -> Option<Vec<u8>> {
    let (range, pass) = (
        PREAMBLE_START..PREAMBLE_START + discs.pool.preamble_bytes(),
        Pass::new(Report::default()),
    );
    let origins = (0..discs.pool.discs.into())
        .map(|disc| (disc, Origin::Itself))
        .chain([(0, Origin::Parity)]);
    let mut copies =
        origins.filter_map(|(disc, origin)| discs.read(disc, range.clone(), origin, &pass));
    let sound = copies.find(|bytes| Crc::of(&[bytes]) == discs.pool.preamble_crc);
    if sound.is_none() {
        report.add_finding(
            Code::HeaderDamaged,
            unspool_core::Place::byte(PREAMBLE_START),
            "No disc has a sound copy of the bands' numbers, the notes and the ancillary data",
        );
    }
    sound
}

//! The discs of a pool that are at hand, and what their parity gives back of the others.

use std::ops::Range;
use std::sync::Arc;

use unspool_core::invalid_argument;
use unspool_core::source::Source;
use unspool_core::{Code, Error, ErrorKind, Observer, Place, Report, Result};

use super::label::{LABEL_SECTORS, Label, Pool, SECTOR, VERSION};
use crate::platter::Platter;
use crate::raster::grid::Pass;
use crate::seal::{self, unsealed};

pub(super) const MAX_DISCS: u16 = 64;

pub(super) struct Discs {
    pub pool: Pool,
    /// By their places. The parity disc, if the pool has one, is the last.
    pub platters: Vec<Option<Arc<Platter>>>,
}

/// Where to get the bytes of a disc from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Itself,
    Parity,
}

pub(super) fn place(disc: usize, offset: u64) -> Place {
    let mut place = Place::byte(offset);
    place.volume = Some(disc as u32 + 1);
    place
}

pub(super) fn xor(sum: &mut [u8], bytes: &[u8]) {
    sum.iter_mut().zip(bytes).for_each(|(sum, byte)| *sum ^= byte);
}

impl Discs {
    pub fn open(sources: &[Source], observer: &Observer, report: &Report) -> Result<Self> {
        let mut discs: Option<Self> = None;
        for source in sources {
            let platter = Platter::open(source, SECTOR as usize, observer, report)?;
            let Label { place, pool, .. } =
                label(&platter, report).map_err(|error| error.in_file(source.path()))?;
            let count = usize::from(pool.discs) + usize::from(pool.parity_discs);
            let discs = discs
                .get_or_insert_with(|| Self { pool: pool.clone(), platters: vec![None; count] });
            if discs.pool != pool {
                return Err(invalid_argument(format!(
                    "it is not of one pool with {}",
                    sources[0].path().display()
                ))
                .in_file(source.path()));
            }
            if discs.platters[usize::from(place)].replace(Arc::new(platter)).is_some() {
                return Err(invalid_argument(format!(
                    "disc {} of the pool is given twice",
                    place + 1
                ))
                .in_file(source.path()));
            }
        }
        let discs = discs.ok_or_else(|| invalid_argument("no disc is given"))?;
        discs.report_absence(report);
        Ok(discs)
    }

    /// The places of the discs that were not given.
    pub fn missing(&self) -> Vec<usize> {
        (0..self.platters.len()).filter(|&disc| self.platters[disc].is_none()).collect()
    }

    /// Whether extents are out of reach, which parity cannot make up for.
    pub fn is_incomplete(&self) -> bool {
        self.missing().len() > self.pool.parity_discs.into()
    }

    fn report_absence(&self, report: &Report) {
        let count = usize::from(self.pool.discs);
        for disc in self.missing() {
            let (code, what) = match disc {
                _ if disc == count => {
                    (Code::RedundancyLost, "The parity disc was not given".to_owned())
                }
                _ if self.is_incomplete() => {
                    (Code::VolumeMissing, format!("Disc {} of {count} was not given", disc + 1))
                }
                _ => (
                    Code::Repaired,
                    format!(
                        "Disc {} of {count} was not given, and the parity disc makes up for it",
                        disc + 1
                    ),
                ),
            };
            report.add_finding(code, Place::default(), what);
        }
        for (disc, length) in self
            .platters
            .iter()
            .enumerate()
            .filter_map(|(disc, platter)| Some((disc, platter.as_ref()?.length())))
        {
            if length < self.pool.disc_bytes {
                let code = if self.pool.parity_discs > 0 {
                    Code::RedundancyLost
                } else {
                    Code::ImageTruncated
                };
                report.add_finding(
                    code,
                    place(disc, length),
                    format!(
                        "The image of this disc has {length} of its {} bytes",
                        self.pool.disc_bytes
                    ),
                );
            }
        }
    }

    /// Bytes of a disc, which only a checksum can confirm. `None` if `origin` is not at hand.
    pub fn read(
        &self,
        disc: usize,
        range: Range<u64>,
        origin: Origin,
        pass: &Pass,
    ) -> Option<Vec<u8>> {
        if origin == Origin::Itself {
            return Some(pass.read(self.platters[disc].as_ref()?, range).bytes);
        }
        let others = self
            .platters
            .iter()
            .enumerate()
            .filter(|(other, _)| *other != disc)
            .map(|(_, platter)| platter.as_ref());
        let others: Vec<_> =
            others.collect::<Option<_>>().filter(|_| self.pool.parity_discs > 0)?;
        let mut sum = vec![0; (range.end - range.start) as usize];
        others
            .into_iter()
            .for_each(|platter| xor(&mut sum, &pass.read(platter, range.clone()).bytes));
        Some(sum)
    }
}

fn label(platter: &Platter, report: &Report) -> Result<Label> {
    let copies = LABEL_SECTORS.map(|sector| {
        unsealed::<Label>(&platter.read(platter.bytes_of(&(sector..sector + 1))).bytes)
    });
    let malformed = |why| Error::new(ErrorKind::Malformed, why).at(Place::byte(0));
    let label = copies
        .iter()
        .flatten()
        .next()
        .cloned()
        .ok_or_else(|| malformed("it has no sound label of a pool"))?;
    seal::check_version(label.version.into(), VERSION)?;
    let Pool { discs, parity_discs, .. } = label.pool;
    if !(1..=MAX_DISCS).contains(&discs)
        || parity_discs > 1
        || label.place >= discs + u16::from(parity_discs)
    {
        return Err(malformed("its label gives it no place in a pool"));
    }
    for (sector, _) in LABEL_SECTORS.into_iter().zip(copies).filter(|(_, copy)| copy.is_none()) {
        report.add_finding(
            Code::RedundancyLost,
            place(label.place.into(), sector * SECTOR),
            "A copy of the disc's label is bad",
        );
    }
    Ok(label)
}

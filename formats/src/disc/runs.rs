//! A file as runs of a disc's bytes: what every file system comes down to.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use super::sectors::{CHUNK, Data, Holding, within_sector};
use super::track::{Form, Span};
use super::{Disc, SECTOR, cd};
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{Condition, DataLocation, Entry, Extent, Result};

/// A stretch of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Run {
    Stored {
        address: u64,
        length: u64,
    },
    /// Zeros that the disc does not store.
    Hole(u64),
    /// Bytes of which the file system cannot say where they are.
    Lost(Condition, u64),
}

impl Run {
    pub fn length(self) -> u64 {
        let (Self::Stored { length, .. } | Self::Hole(length) | Self::Lost(_, length)) = self;
        length
    }

    fn part(self, skip: u64, length: u64) -> Self {
        match self {
            Self::Stored { address, .. } => {
                Self::Stored { address: address.saturating_add(skip), length }
            }
            Self::Hole(_) => Self::Hole(length),
            Self::Lost(loss, _) => Self::Lost(loss, length),
        }
    }
}

/// The runs of a file, in order, with those that touch joined.
#[derive(Clone, Debug, Default, Hash)]
pub(super) struct Runs(Vec<Run>);

impl Runs {
    pub fn one(address: u64, length: u64) -> Self {
        let mut runs = Self::default();
        runs.push(Run::Stored { address, length });
        runs
    }

    pub fn push(&mut self, run: Run) {
        match self.0.last_mut() {
            _ if run.length() == 0 => {}
            Some(last) if last.part(last.length(), run.length()) == run => {
                *last = last.part(0, last.length().saturating_add(run.length()))
            }
            _ => self.0.push(run),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Run> {
        self.0.iter().copied()
    }

    pub fn length(&self) -> u64 {
        self.iter().map(Run::length).fold(0, u64::saturating_add)
    }

    /// The runs for a part of the file. What lies past their end is lost.
    pub fn slice(&self, mut skip: u64, mut length: u64) -> Self {
        let mut slice = Self::default();
        for run in self.iter().chain([Run::Lost(Condition::Damaged, u64::MAX)]) {
            let taken = run.length().saturating_sub(skip).min(length);
            slice.push(run.part(skip, taken));
            (skip, length) = (skip.saturating_sub(run.length()), length - taken);
            if length == 0 {
                break;
            }
        }
        slice
    }

    /// The address of the first byte that is stored.
    pub fn start(&self) -> Option<u64> {
        self.stored().next().map(|range| range.start)
    }

    fn stored(&self) -> impl Iterator<Item = Range<u64>> {
        self.iter().filter_map(|run| match run {
            Run::Stored { address, length } => Some(address..address.saturating_add(length)),
            _ => None,
        })
    }
}

impl Extend<Run> for Runs {
    fn extend<I: IntoIterator<Item = Run>>(&mut self, runs: I) {
        runs.into_iter().for_each(|run| self.push(run));
    }
}

impl Disc {
    /// Notes that a view leads to the sectors under these bytes.
    pub fn claim(&self, address: u64, length: u64, out: &mut Output<'_>) {
        out.claim(self.sectors_under(address, length));
    }

    fn sectors_under(&self, address: u64, length: u64) -> Range<u64> {
        let address = address.saturating_add(self.bias);
        let end = address.saturating_add(length).checked_next_multiple_of(SECTOR);
        if length == 0 { 0..0 } else { address / SECTOR * SECTOR..end.unwrap_or(u64::MAX) }
    }

    pub fn claim_runs(&self, runs: &Runs, out: &mut Output<'_>) {
        runs.stored().for_each(|range| self.claim(range.start, range.end - range.start, out));
    }

    /// Reads a structure of a file system, whose length the caller has bounded.
    pub fn gather(&self, runs: &Runs) -> Data {
        let mut data = Data::default();
        for run in runs.iter() {
            data.append(match run {
                Run::Stored { address, length } => self.read(address, length as usize),
                Run::Hole(length) => Data::lost(length as usize, Condition::Intact),
                Run::Lost(loss, length) => Data::lost(length as usize, loss),
            });
        }
        data
    }

    /// Says in `entry` where its data is. `prefix` is what comes before that data when it is delivered.
    pub fn locate(&self, entry: &mut Entry, prefix: &[u8], runs: &Runs) {
        runs.start().inspect(|&address| entry.place = self.place(address));
        let in_image = |range: Range<u64>| match self
            .holdings(range.start..range.start.saturating_add(1))[..]
        {
            [(_, Holding::Span(span))] if span.is_linear() => {
                Some(Extent::new(self.place(range.start).offset?, range.end - range.start))
            }
            _ => None,
        };
        entry.extents = runs.stored().filter_map(in_image).collect();
        let (mut key, length) = (DefaultHasher::new(), runs.length());
        (prefix, self.bias).hash(&mut key);
        let address = match runs.0[..] {
            // ISO 9660 has 32 bits for a size, and some writers let a larger one wrap round.
            [Run::Stored { address, length }] => {
                (address, length as u32).hash(&mut key);
                Some(address)
            }
            _ => {
                runs.hash(&mut key);
                None
            }
        };
        entry.data_location = Some(DataLocation { key: key.finish(), length, address });
    }

    /// Delivers a file that is `prefix` and then `runs`.
    pub fn deliver(
        &self,
        mut entry: Entry,
        prefix: &[u8],
        runs: &Runs,
        out: &mut Output<'_>,
    ) -> Result<()> {
        self.locate(&mut entry, prefix, runs);
        let has_xa = self.tracks.iter().any(|track| track.mode == super::TrackMode::Mode2);
        let surplus: u64 =
            runs.stored().filter(|_| has_xa).map(|range| self.form2_surplus(range)).sum();
        entry.size = runs.length().saturating_add(surplus + prefix.len() as u64);
        if surplus > 0 {
            entry.set_attribute("sector_form", 2);
        }
        let mut file = out.start_file(entry)?;
        file.write(prefix)?;
        for run in runs.iter() {
            match run {
                Run::Stored { address, length } => {
                    self.copy(address..address.saturating_add(length), &mut file)?
                }
                Run::Hole(length) => file.write_hole(length)?,
                Run::Lost(loss, length) => file.add_missing(loss, length),
            }
        }
        file.finish()
    }

    /// A file system counts 2048 bytes for a sector. This is how many more those of Form 2 have.
    ///
    /// The sectors are all looked at only if one of the first is Form 2, as in any real-time file.
    fn form2_surplus(&self, range: Range<u64>) -> u64 {
        const SAMPLED: u64 = 32;
        let count = |span: &Span, numbers| {
            let mut count = 0;
            span.each_sector(numbers, |sector| {
                count += u64::from(sector.payload.len() == cd::FORM_2_DATA)
            });
            count
        };
        let is_xa = |number: u64| {
            self.tracks.iter().any(|track| {
                track.mode == super::TrackMode::Mode2 && track.range().contains(&number)
            })
        };
        let in_span = |(part, holding): (Range<u64>, Holding<'_>)| {
            let numbers = part.start.div_ceil(SECTOR)..part.end.div_ceil(SECTOR);
            let sample = numbers.start..numbers.end.min(numbers.start + SAMPLED);
            match holding {
                Holding::Span(span)
                    if span.stored.form != Form::Data
                        && is_xa(numbers.start)
                        && count(span, sample) > 0 =>
                {
                    count(span, numbers)
                }
                _ => 0,
            }
        };
        self.holdings(range).into_iter().map(in_span).sum::<u64>()
            * (cd::FORM_2_DATA - cd::FORM_1_DATA) as u64
    }

    /// Moves a stretch into `file`, or only what is known of it if nobody wants its bytes.
    fn copy(&self, wanted: Range<u64>, file: &mut FileWriter<'_, '_>) -> Result<()> {
        file.out.claim_data(self.sectors_under(wanted.start, wanted.end - wanted.start));
        for (range, holding) in self.holdings(wanted) {
            match holding {
                Holding::Absent(loss) => file.add_missing(loss, range.end - range.start),
                Holding::Span(_) if !file.is_wanted() => {
                    for part in self.unread(range.clone(), false) {
                        let at = file.position() + (part.start - range.start);
                        file.entry
                            .mark_damage(Condition::Damaged, at..at + (part.end - part.start));
                    }
                    file.skip_unread(range.end - range.start);
                }
                Holding::Span(span) => {
                    // Chunks end on sector boundaries, so that no sector is taken in two parts.
                    for start in (range.start / SECTOR * SECTOR..range.end).step_by(CHUNK as usize)
                    {
                        self.copy_chunk(
                            span,
                            range.start.max(start)..range.end.min(start + CHUNK),
                            file,
                        )?;
                    }
                }
            }
        }
        Ok(())
    }

    fn copy_chunk(
        &self,
        span: &Span,
        range: Range<u64>,
        file: &mut FileWriter<'_, '_>,
    ) -> Result<()> {
        let sectors = self.sectors_under(range.start, range.end - range.start);
        if let Some(is_confirmed) = file.out.survey().and_then(|survey| {
            super::survey::checksums_confirm(survey, sectors.start / SECTOR..sectors.end / SECTOR)
        }) {
            file.note_checked(is_confirmed && span.stored.form.has_codes());
            file.skip_checked(range.end - range.start);
            return Ok(());
        }
        let (mut data, mut is_verified) = (Data::default(), !span.is_linear());
        if span.is_linear() {
            data = self.read(range.start, (range.end - range.start) as usize);
        } else {
            span.each_sector(range.start / SECTOR..range.end.div_ceil(SECTOR), |sector| {
                let part = within_sector(sector.number, &range);
                let is_whole_form2 = sector.payload.len() == cd::FORM_2_DATA && part.start == 0;
                data.push(
                    if is_whole_form2 { sector.payload } else { &sector.payload[part] },
                    sector.condition,
                );
                is_verified &= sector.condition == Condition::Verified;
            });
        }
        file.out.report.observer().advance(range.end - range.start);
        data.write_to(file, is_verified)
    }
}

impl Data {
    /// Adds these bytes to `file`, with their flaws. `is_verified` says that checksums confirm them.
    pub fn write_to(self, file: &mut FileWriter<'_, '_>, is_verified: bool) -> Result<()> {
        let at = file.position();
        for (range, condition) in self.flaws {
            file.entry.mark_damage(condition, at + range.start as u64..at + range.end as u64);
        }
        for range in self.repaired {
            file.entry.mark_repaired(at + range.start as u64..at + range.end as u64);
        }
        file.note_checked(is_verified);
        file.write(&self.bytes)
    }
}

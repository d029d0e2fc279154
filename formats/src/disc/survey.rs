//! Checking every sector of a disc, and telling where the bad ones lie.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use unspool_core::{BadRange, Fault, Mending, Region, SectorSurvey};

use super::audit::{self, Unclaimed};
use super::cd::{self, Defect};
use super::sector::Sector;
use super::track::Span;
use super::{Disc, SECTOR, TrackMode};
use unspool_core::walk::SectorUsage;
use unspool_core::{
    Condition, Observer, RangeSet, ReadOptions, Result, Stage, View, limits, threads,
};

/// The sectors that have been found wanting so far.
#[derive(Default)]
struct Tally {
    survey: SectorSurvey,
    faults: BTreeMap<Fault, RangeSet>,
    lost: RangeSet,
}

/// Checks every sector that the image holds. The cores take turns at pieces of it, so it is still read nearly in order.
fn examine(disc: &Disc, observer: &Observer) -> Tally {
    const PIECE: u64 = 2048;
    let held = |span: &Span| span.first..span.first + span.count.min(span.stored.available());
    let total: u64 = disc.spans.iter().map(held).map(|sectors| sectors.end - sectors.start).sum();
    observer.stage(Stage::Reading, Some(total * SECTOR));
    let pieces = Mutex::new(
        disc.spans
            .iter()
            .flat_map(|span| held(span).step_by(PIECE as usize).map(move |first| (span, first))),
    );
    let next = || pieces.lock().unwrap_or_else(PoisonError::into_inner).next();
    let tallies = threads::on_all_cores(total.div_ceil(PIECE) as usize, || {
        let mut tally = Tally::default();
        while let Some((span, first)) = next() {
            span.each_sector(first..first + PIECE, |sector| tally.examine(span, &sector));
            observer.advance(PIECE.min(held(span).end - first) * SECTOR);
        }
        tally
    });
    let mut all = Tally::default();
    all.survey.total = total;
    tallies.into_iter().for_each(|tally| all.absorb(tally));
    all
}

pub(super) fn run(
    audit: &Unclaimed,
    views: &[&dyn View],
    options: &ReadOptions,
) -> Result<SectorSurvey> {
    let disc = &audit.disc;
    let mut tally = examine(disc, &options.observer);
    let sectors = |bytes: Range<u64>| bytes.start / SECTOR..bytes.end.div_ceil(SECTOR);
    for unread in disc.unread(disc.range().end..u64::MAX, false) {
        tally.add(Fault::Unread, sectors(unread));
    }
    for untried in disc.unread(0..u64::MAX, true) {
        tally.add(Fault::Untried, sectors(untried));
    }

    // Regions matter only to sectors that have a fault.
    let claims = if tally.faults.is_empty() && tally.lost.count() == 0 {
        SectorUsage::default()
    } else {
        audit::claims(views.iter().copied(), options)?
    };
    let mut regions = [&claims.file_data, &claims.claimed]
        .map(|claimed| claimed.iter().map(sectors).collect::<RangeSet>());
    let audio = disc.tracks.iter().filter(|track| track.mode == TrackMode::Audio);
    let audio: RangeSet =
        audio.map(|track| track.start.saturating_sub(track.pregap)..track.range().end).collect();
    audio
        .iter()
        .for_each(|track| regions.iter_mut().for_each(|region| region.insert(track.clone())));
    tally.excuse(audit, &regions[1], &audio);
    Ok(tally.conclude(|range| divide(range, &regions)))
}

pub(super) fn checksums_confirm(survey: &SectorSurvey, sectors: Range<u64>) -> Option<bool> {
    (!survey.irregular.overlaps(sectors.clone())).then(|| !survey.unconfirmed.overlaps(sectors))
}
/// The survey of `total` sectors that have no codes. `claimed` includes `files`.
pub fn of_plain(
    total: u64,
    unread: RangeSet,
    untried: RangeSet,
    files: RangeSet,
    claimed: RangeSet,
) -> SectorSurvey {
    let faults = BTreeMap::from([(Fault::Unread, unread.clone()), (Fault::Untried, untried)]);
    let mut survey = SectorSurvey::default();
    survey.total = total;
    let regions = [files, claimed];
    Tally { survey, faults, lost: unread }.conclude(|range| divide(range, &regions))
}
/// The parts of `range` in each region.
fn divide(range: Range<u64>, [files, claimed]: &[RangeSet; 2]) -> Vec<(Range<u64>, Region)> {
    let mut parts: Vec<_> = files.within(range.clone()).map(|part| (part, Region::Files)).collect();
    for rest in files.gaps(range) {
        parts.extend(claimed.within(rest.clone()).map(|part| (part, Region::Directories)));
        parts.extend(claimed.gaps(rest).map(|part| (part, Region::Unused)));
    }
    parts
}

impl Tally {
    fn add(&mut self, fault: Fault, sectors: Range<u64>) {
        self.faults.entry(fault).or_default().insert(sectors);
    }

    fn absorb(&mut self, Self { survey, faults, lost }: Self) {
        faults.into_iter().for_each(|(fault, sectors)| {
            self.faults.entry(fault).or_default().extend(sectors.iter())
        });
        self.lost.extend(lost.iter());
        self.survey.with_codes += survey.with_codes;
        self.survey.saved_by_parity += survey.saved_by_parity;
        self.survey.mending.add(survey.mending);
        self.survey.irregular.extend(survey.irregular.iter());
        self.survey.unconfirmed.extend(survey.unconfirmed.iter());
    }

    fn examine(&mut self, span: &Span, sector: &Sector<'_>) {
        let own = sector.number..sector.number + 1;
        match sector.condition {
            Condition::Verified | Condition::Intact if sector.payload.len() != SECTOR as usize => {
                self.survey.irregular.insert(own.clone())
            }
            Condition::Verified
                if sector.c2.is_none()
                    && span.stored.subchannel.is_none()
                    && sector.stored.try_into().is_ok_and(cd::is_flawless_mode1) =>
            {
                return self.survey.with_codes += 1;
            }
            Condition::Verified => {}
            Condition::Intact => {
                self.survey.unconfirmed.extend(span.stored.form.has_codes().then(|| own.clone()))
            }
            _ => self.survey.irregular.insert(own.clone()),
        }
        let raw = span.raw(sector);
        let mut faults =
            raw.map(|raw| cd::faults(&raw, span.expected(own.start).address)).unwrap_or_default();
        if let Some((raw, mended)) =
            raw.zip((!faults.is_empty()).then(|| span.mend(sector)).flatten())
        {
            let Defect { bytes, in_worst_codeword, longest } = Defect::between(&raw, &mended);
            let mut mending = Mending::default();
            mending.sectors = 1;
            mending.bytes_in_error = bytes;
            mending.worst_sector = bytes;
            mending.worst_codeword = in_worst_codeword;
            mending.longest_defect = longest;
            self.survey.mending.add(mending);
        }
        let subchannel =
            span.stored.subchannel.as_ref().and_then(|pieces| pieces.peek(own.start - span.first));
        let has_bad_q =
            !sector.is_unread && subchannel.is_some_and(|bytes| !cd::has_sound_q(&bytes));
        let others = [
            (Fault::Unread, sector.is_unread),
            (Fault::C2, sector.c2.is_some()),
            (Fault::Subchannel, has_bad_q),
        ];
        faults.extend(others.into_iter().filter(|(_, is_there)| *is_there).map(|(fault, _)| fault));
        faults.into_iter().for_each(|fault| self.add(fault, own.clone()));
        self.survey.with_codes += u64::from(raw.is_some());
        self.survey.saved_by_parity += u64::from(sector.condition == Condition::Repaired);
        if sector.condition == Condition::Damaged || sector.is_unread {
            self.lost.insert(own);
        }
    }

    /// Takes back the faults of the sectors that fail on any sound disc, or that nobody has tried.
    fn excuse(&mut self, audit: &Unclaimed, claimed: &RangeSet, audio: &RangeSet) {
        /// No track is shorter than four seconds.
        const SHORTEST_TRACK: u64 = 300;
        let [unread, untried] = [Fault::Unread, Fault::Untried]
            .map(|fault| self.faults.get(&fault).cloned().unwrap_or_default());
        unread.iter().for_each(|range| self.lost.insert(range));
        let end =
            unread.iter().last().map_or(0, |last| last.end).max(audit.disc.range().end / SECTOR);
        let mut excused = untried.clone();
        for run in self.lost.clone().iter() {
            let is_unused = !claimed.overlaps(run.clone());
            // The descriptors of a session come after a pregap and a system area.
            let precedes_session = audit
                .sessions
                .iter()
                .any(|&start| (run.start + 1..=run.end + cd::FIRST_PREGAP).contains(&start));
            let is_other_track =
                run.end - run.start >= SHORTEST_TRACK && (run.end == end || precedes_session);
            let parts: Vec<_> = match () {
                () if is_unused && audit.is_run_out(&(run.start * SECTOR..run.end * SECTOR)) => {
                    vec![(Fault::RunOut, run)]
                }
                () if is_unused && is_other_track => vec![(Fault::NotData, run)],
                () => audio
                    .within(run)
                    .flat_map(|part| unread.within(part))
                    .map(|part| (Fault::NotData, part))
                    .collect(),
            };
            for (fault, part) in parts {
                untried.gaps(part.clone()).for_each(|tried| self.add(fault, tried));
                excused.insert(part);
            }
        }
        let decay = self
            .faults
            .iter_mut()
            .filter(|(fault, _)| fault.is_decay())
            .map(|(_, sectors)| sectors);
        for sectors in decay.chain([&mut self.lost]) {
            *sectors = sectors.iter().flat_map(|range| excused.gaps(range)).collect();
        }
    }

    fn conclude(self, divide: impl Fn(Range<u64>) -> Vec<(Range<u64>, Region)>) -> SectorSurvey {
        let mut survey = self.survey;
        let decay = self.faults.iter().filter(|(fault, _)| fault.is_decay());
        let bad: RangeSet = decay.flat_map(|(_, sectors)| sectors.iter()).collect();
        for (sectors, counts) in
            [(&bad, &mut survey.bad_by_region), (&self.lost, &mut survey.lost_by_region)]
        {
            for (part, region) in sectors.iter().flat_map(&divide) {
                *counts.entry(region).or_default() += part.end - part.start;
            }
        }
        survey.bad = bad.count();
        survey.longest_burst = bad.iter().map(|run| run.end - run.start).max().unwrap_or(0);
        for (&kind, sectors) in self.faults.iter().filter(|(_, sectors)| sectors.count() > 0) {
            survey.faults.insert(kind, sectors.count());
            let parts = sectors.iter().flat_map(&divide).take(limits::MAX_FINDINGS_PER_CODE);
            survey
                .ranges
                .extend(parts.map(|(sectors, region)| BadRange::new(kind, sectors, region)));
        }
        survey.ranges.sort_by_key(|range| (range.start, range.kind));
        survey
    }
}

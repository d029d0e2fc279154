//! Checking every sector of a disc, and telling where the bad ones lie.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use unspool_core::{BadRange, Fault, Mending, Region, SectorSurvey};

use super::Recording;
use super::track::Span;
use crate::block::{FaultMap, RegionMap, SectorSize, Slice, Unread};
use crate::cd::Disc;
use crate::cd::span::Sector;
use crate::cd::{self, Defect};
use std::sync::Arc;
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::TrackMode;
use unspool_core::walk::SectorUsage;
use unspool_core::{
    Condition, Observer, RangeSet, ReadOptions, Result, Stage, View, limits, threads,
};

/// The sectors that have been found wanting so far.
#[derive(Default)]
struct Tally {
    survey: SectorSurvey,
    faults: FaultMap,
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

/// Checks every sector of `disc`. `usage` is called only if there are faults to locate.
pub(crate) fn run(
    disc: &Arc<Disc>,
    recording: &Recording,
    observer: &Observer,
    usage: impl FnOnce() -> Result<SectorUsage>,
) -> Result<SectorSurvey> {
    let mut tally = examine(disc, observer);
    let slice = disc.as_slice();
    for unread in slice.unread(slice.held().end..u64::MAX, Unread::All) {
        tally.add(Fault::Unread, SectorSize::DISC.sectors_of(&unread));
    }
    for untried in slice.unread(0..u64::MAX, Unread::Untried) {
        tally.add(Fault::Untried, SectorSize::DISC.sectors_of(&untried));
    }

    // Regions matter only to sectors that have a fault.
    let is_flawless = tally.faults.by_kind.is_empty() && tally.faults.lost.count() == 0;
    let usage = if is_flawless { SectorUsage::default() } else { usage()? };
    let mut regions = RegionMap::new(&usage, SectorSize::DISC);
    let audio = disc.tracks.iter().filter(|track| track.mode == TrackMode::Audio);
    let audio: RangeSet =
        audio.map(|track| track.start.saturating_sub(track.pregap)..track.range().end).collect();
    regions.files.extend(audio.iter());
    regions.claimed.extend(audio.iter());
    tally.excuse(&slice, recording, &regions.claimed, &audio);
    tally.faults.summarise(&regions, &mut tally.survey);
    Ok(tally.survey)
}

impl Tally {
    fn add(&mut self, fault: Fault, sectors: Range<u64>) {
        self.faults.add(fault, sectors);
    }

    fn absorb(&mut self, Self { survey, faults }: Self) {
        self.faults.merge(&faults);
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
            self.faults.lost.insert(own);
        }
    }

    /// Takes back the faults of the sectors that fail on any sound disc, or that nobody has tried.
    fn excuse(
        &mut self,
        disc: &Slice,
        recording: &Recording,
        claimed: &RangeSet,
        audio: &RangeSet,
    ) {
        /// No track is shorter than four seconds.
        const SHORTEST_TRACK: u64 = 300;
        let [unread, untried] = [Fault::Unread, Fault::Untried]
            .map(|fault| self.faults.by_kind.get(&fault).cloned().unwrap_or_default());
        unread.iter().for_each(|range| self.faults.lost.insert(range));
        let end = unread.iter().last().map_or(0, |last| last.end).max(disc.held().end / SECTOR);
        let mut excused = untried.clone();
        for run in self.faults.lost.clone().iter() {
            let is_unused = !claimed.overlaps(run.clone());
            // The descriptors of a session come after a pregap and a system area.
            let precedes_session = recording
                .sessions
                .iter()
                .any(|&start| (run.start + 1..=run.end + cd::FIRST_PREGAP).contains(&start));
            let is_other_track =
                run.end - run.start >= SHORTEST_TRACK && (run.end == end || precedes_session);
            let parts: Vec<_> = match () {
                () if is_unused
                    && recording.is_run_out(disc, &(run.start * SECTOR..run.end * SECTOR)) =>
                {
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
            .by_kind
            .iter_mut()
            .filter(|(fault, _)| fault.is_decay())
            .map(|(_, sectors)| sectors);
        for sectors in decay.chain([&mut self.faults.lost]) {
            *sectors = sectors.iter().flat_map(|range| excused.gaps(range)).collect();
        }
    }
}

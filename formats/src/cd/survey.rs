//! Checking every sector of a disc, for `unspool check`.
//!
//! First each sector that the image holds is examined. Then the faults that any sound disc has
//! are excused, such as the unreadable sectors at the end of a track. What is left is decay.
//! Ranges in this file are sector numbers.

use std::ops::Range;
use std::sync::Arc;

use unspool_core::walk::SectorUsage;
use unspool_core::{
    Condition, DISC_SECTOR_BYTES, Fault, Observer, RangeSet, Result, SectorSurvey, Stage,
    TrackMode, threads,
};

use super::disc::Disc;
use super::examine;
use super::raw::{FIRST_PREGAP, FORM_1_BYTES};
use super::recording::Recording;
use super::span::Sector;
use super::track::{Span, with_pregap};
use crate::block::{FaultMap, RegionMap, SectorSize, Slice, Unread, split_range};

/// How many sectors one thread examines at a time. The threads take turns, so the image is still
/// read nearly in order.
const SECTORS_PER_JOB: u64 = 2048;

/// No track is shorter than four seconds.
const MIN_TRACK_SECTORS: u64 = 300;

/// Checks every sector of `disc`.
///
/// `find_usage` walks the file systems to learn what each sector is used for. That matters only to
/// sectors that have a fault, so it is not called for a flawless disc.
pub(crate) fn run(
    disc: &Arc<Disc>,
    recording: &Recording,
    observer: &Observer,
    find_usage: impl FnOnce() -> Result<SectorUsage>,
) -> Result<SectorSurvey> {
    let Tally { mut survey, mut faults } = examine_all(disc, observer)?;
    let slice = disc.as_slice();
    for past_the_end in slice.unread(slice.held().end..u64::MAX, Unread::All) {
        faults.add(Fault::Unread, SectorSize::DISC.sectors_of(&past_the_end));
    }
    for untried in slice.unread(0..u64::MAX, Unread::Untried) {
        faults.add(Fault::Untried, SectorSize::DISC.sectors_of(&untried));
    }

    let is_disc_flawless = faults.by_kind.is_empty() && faults.lost.count() == 0;
    let usage = if is_disc_flawless { SectorUsage::default() } else { find_usage()? };
    let audio_tracks = disc.tracks.iter().filter(|track| track.mode == TrackMode::Audio);
    let audio: RangeSet = audio_tracks.map(with_pregap).collect();
    let mut regions = RegionMap::new(&usage, SectorSize::DISC);
    regions.files.extend(audio.iter());
    regions.claimed.extend(audio.iter());

    let normal =
        NormalFailures { disc: &slice, recording, claimed: &regions.claimed, audio: &audio };
    let unread = sectors_with(&faults, Fault::Unread);
    faults.lost.extend(unread.iter());
    let harmless = normal.classify(&faults.lost, &unread);
    harmless.excuse(&mut faults);
    faults.summarise(&regions, &mut survey);
    Ok(survey)
}

/// Examines every sector that the image holds, on all cores.
fn examine_all(disc: &Disc, observer: &Observer) -> Result<Tally> {
    let total = disc.held_sector_count();
    observer.begin_stage(Stage::Reading, Some(total * DISC_SECTOR_BYTES));

    let jobs = disc.spans.iter().flat_map(|span| {
        split_range(span.held_sectors(), SECTORS_PER_JOB).map(move |sectors| (span, sectors))
    });
    let max_threads = total.div_ceil(SECTORS_PER_JOB) as usize;
    let examine_job = |tally: &mut Tally, (span, sectors): (&Span, Range<u64>)| {
        span.for_each_sector(sectors.clone(), |sector| tally.examine(span, &sector));
        observer.add_progress((sectors.end - sectors.start) * DISC_SECTOR_BYTES);
        observer.check_cancelled()
    };
    let tallies = threads::for_each_in_parallel(jobs, max_threads, Tally::default, examine_job)?;

    let mut whole = Tally::default();
    whole.survey.total = total;
    for tally in &tallies {
        whole.merge(tally);
    }
    Ok(whole)
}

/// What has been found in the sectors examined so far.
#[derive(Default)]
struct Tally {
    survey: SectorSurvey,
    faults: FaultMap,
}

impl Tally {
    fn merge(&mut self, other: &Self) {
        self.faults.merge(&other.faults);
        self.survey.with_codes += other.survey.with_codes;
        self.survey.saved_by_parity += other.survey.saved_by_parity;
        self.survey.mending.add(other.survey.mending);
        self.survey.irregular.extend(other.survey.irregular.iter());
        self.survey.unconfirmed.extend(other.survey.unconfirmed.iter());
    }

    fn examine(&mut self, span: &Span, sector: &Sector<'_>) {
        if is_flawless_sector(span, sector) {
            self.survey.with_codes += 1;
            return;
        }
        let this_sector = sector.number..sector.number + 1;

        // The walk over the files that follows the survey reads only the irregular sectors again.
        let is_good = matches!(sector.condition, Condition::Verified | Condition::Intact);
        if !is_good || sector.payload.len() != FORM_1_BYTES {
            self.survey.irregular.insert(this_sector.clone());
        } else if sector.condition == Condition::Intact && span.stored.form.has_edc() {
            self.survey.unconfirmed.insert(this_sector.clone());
        }

        self.examine_codes(span, sector);
        if sector.is_unread {
            self.faults.add(Fault::Unread, this_sector.clone());
        } else if has_bad_subchannel(span, sector.number) {
            self.faults.add(Fault::Subchannel, this_sector.clone());
        }
        if sector.c2.is_some() {
            self.faults.add(Fault::C2, this_sector.clone());
        }
        if sector.condition == Condition::Repaired {
            self.survey.saved_by_parity += 1;
        }
        if sector.condition == Condition::Damaged || sector.is_unread {
            self.faults.lost.insert(this_sector);
        }
    }

    /// Checks the header, the EDC and the parity of a sector that is stored with them.
    fn examine_codes(&mut self, span: &Span, sector: &Sector<'_>) {
        let Some(raw) = span.raw(sector) else { return };
        self.survey.with_codes += 1;
        let faults = examine::faults(&raw, span.expected_address(sector.number));
        if faults.is_empty() {
            return;
        }
        if let Some(mended) = span.mend(sector) {
            self.survey.mending.add(examine::measure_mending(&raw, &mended));
        }
        for fault in faults {
            self.faults.add(fault, sector.number..sector.number + 1);
        }
    }
}

/// The quick test that nearly every sector of a raw image passes.
fn is_flawless_sector(span: &Span, sector: &Sector<'_>) -> bool {
    sector.condition == Condition::Verified
        && sector.c2.is_none()
        && span.stored.subchannel.is_none()
        && sector.stored.try_into().is_ok_and(examine::is_flawless_mode1)
}

fn has_bad_subchannel(span: &Span, number: u64) -> bool {
    let Some(subchannel) = &span.stored.subchannel else { return false };
    subchannel.peek(number - span.first).is_some_and(|bytes| !examine::has_valid_q(&bytes))
}

/// Recognises the sectors that cannot be read as data on any disc, however sound it is.
struct NormalFailures<'a> {
    disc: &'a Slice,
    recording: &'a Recording,
    /// The sectors that are used for anything.
    claimed: &'a RangeSet,
    /// The sectors of the audio tracks.
    audio: &'a RangeSet,
}

impl NormalFailures<'_> {
    /// Picks out the `lost` sectors that a sound disc would have too. `unread` holds those of them
    /// that the imaging program did not get at all.
    fn classify(&self, lost: &RangeSet, unread: &RangeSet) -> HarmlessLosses {
        let unread_end = unread.iter().last().map_or(0, |last| last.end);
        let disc_end = unread_end.max(self.disc.held().end / DISC_SECTOR_BYTES);

        let mut harmless = HarmlessLosses::default();
        for sectors in lost.iter() {
            let is_unused = !self.claimed.overlaps(sectors.clone());
            let bytes = SectorSize::DISC.bytes_of(&sectors);
            if is_unused && self.recording.is_run_out(self.disc, &bytes) {
                harmless.run_out.insert(sectors);
            } else if is_unused && self.looks_like_a_track(&sectors, disc_end) {
                harmless.not_data.insert(sectors);
            } else {
                // Unread audio is not decay. A program that reads sectors as data must fail on
                // audio, however sound the disc is.
                for audio in self.audio.within(sectors) {
                    harmless.not_data.extend(unread.within(audio));
                }
            }
        }
        harmless
    }

    /// Whether unreadable sectors are probably an audio track, or the gap before a session, in an
    /// image that has no table of contents to say so.
    fn looks_like_a_track(&self, sectors: &Range<u64>, disc_end: u64) -> bool {
        // A session's start follows a pregap, which may have been readable.
        let next_session = sectors.start + 1..=sectors.end + FIRST_PREGAP;
        let precedes_session =
            self.recording.sessions.iter().any(|start| next_session.contains(start));
        sectors.end - sectors.start >= MIN_TRACK_SECTORS
            && (sectors.end == disc_end || precedes_session)
    }
}

/// The lost sectors that are no sign of decay, by the reason why they could not be read.
#[derive(Default)]
struct HarmlessLosses {
    /// The run-out sectors at the end of a recorded track.
    run_out: RangeSet,
    /// The sectors of audio, or of the gap before a session.
    not_data: RangeSet,
}

impl HarmlessLosses {
    /// Stops these sectors, and those that nobody has tried to read, from counting as lost or as
    /// decay. Those that were tried are listed in `faults` under their harmless reason instead.
    fn excuse(&self, faults: &mut FaultMap) {
        let untried = sectors_with(faults, Fault::Untried);
        let excused: RangeSet =
            untried.iter().chain(self.run_out.iter()).chain(self.not_data.iter()).collect();
        for (fault, sectors) in &mut faults.by_kind {
            if fault.is_decay() {
                *sectors = sectors.without(&excused);
            }
        }
        faults.lost = faults.lost.without(&excused);

        faults.by_kind.insert(Fault::RunOut, self.run_out.without(&untried));
        faults.by_kind.insert(Fault::NotData, self.not_data.without(&untried));
    }
}

/// Returns a copy of the set of sectors that have `fault`.
fn sectors_with(faults: &FaultMap, fault: Fault) -> RangeSet {
    faults.by_kind.get(&fault).cloned().unwrap_or_default()
}

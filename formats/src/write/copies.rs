//! Choosing the best of each sector among several images of one disc.

use std::ops::Range;

use crate::cd::Disc;
use crate::cd::span::Sector;
use crate::cd::track::Span;
use crate::cd::{self, RAW, Suspects};

use unspool_core::write::{Agreement, RepairCounts};
use unspool_core::{Condition, Place, RangeSet, Result, field};

/// A sector of one image, mended as far as that image alone allows.
#[derive(Clone)]
pub(super) struct Version {
    pub number: u64,
    /// In the form in which it is stored.
    pub bytes: Vec<u8>,
    pub trust: Trust,
    is_mended: bool,
    /// What it can give to a combination with other bad versions.
    pieces: Option<([u8; RAW], Suspects)>,
}

/// The best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Trust {
    /// Its EDC confirms it.
    Confirmed,
    /// Nothing speaks against it.
    Plausible,
    /// It is all zeros, as is what some programs write for a sector that they cannot read.
    Blank,
    /// Its data seems right, but not what is around it.
    Flawed,
    Bad,
    Cut,
}

impl Version {
    /// Whether it is as it was read from its own place on the disc.
    pub fn has_pieces(&self) -> bool {
        self.pieces.is_some()
    }

    fn new(span: &Span, sector: &Sector<'_>) -> Self {
        let raw = span.raw(sector);
        let is_flawed = raw
            .is_some_and(|raw| !cd::faults(&raw, span.expected(sector.number).address).is_empty());
        let mended = is_flawed.then(|| span.mend(sector)).flatten();
        let trust = match sector.condition {
            _ if mended.is_some() => Trust::Confirmed,
            Condition::Truncated => Trust::Cut,
            Condition::Damaged => Trust::Bad,
            _ if is_flawed => Trust::Flawed,
            Condition::Verified => Trust::Confirmed,
            _ if field::is_zero(sector.payload) => Trust::Blank,
            _ => Trust::Plausible,
        };
        let sound = sector
            .stored
            .try_into()
            .ok()
            .filter(|_| span.stored.form.is_audio() && !sector.is_unread);
        Self {
            number: sector.number,
            bytes: mended.map_or_else(
                || sector.stored.to_vec(),
                |mended| mended[RAW - sector.stored.len()..].to_vec(),
            ),
            trust,
            is_mended: mended.is_some(),
            pieces: raw
                .filter(|raw| !span.has_slipped(sector.number, raw))
                .or(sound)
                .map(|bytes| (bytes, sector.suspects())),
        }
    }
}

/// The images, of which the first gives the layout.
pub(super) struct Copies<'d> {
    pub discs: &'d [std::sync::Arc<Disc>],
    pub agreement: Agreement,
    pub counts: RepairCounts,
    /// The sectors about which the images disagree, with nothing to tell which is right.
    pub disputed: RangeSet,
}

impl Copies<'_> {
    /// The best of each of these sectors of a span of the first image, which are few.
    pub fn best(&mut self, span: &Span, numbers: Range<u64>) -> Result<Vec<Version>> {
        let mut versions = vec![Vec::new(); (numbers.end - numbers.start) as usize];
        let others = self.discs[1..].iter().flat_map(|disc| &disc.spans);
        for span in std::iter::once(span)
            .chain(others.filter(|other| other.stored.form.bytes() == span.stored.form.bytes()))
        {
            span.each_sector(numbers.clone(), |sector| {
                versions[(sector.number - numbers.start) as usize]
                    .push(Version::new(span, &sector));
            });
        }
        versions
            .iter()
            .filter(|versions| !versions.is_empty())
            .map(|versions| self.choose(span, versions))
            .collect()
    }

    fn choose(&mut self, span: &Span, versions: &[Version]) -> Result<Version> {
        let own = &versions[0];
        let votes = |version: &Version| {
            versions
                .iter()
                .filter(|other| other.trust == version.trust && other.bytes == version.bytes)
                .count()
        };
        let best = versions
            .iter()
            .min_by_key(|version| (version.trust, std::cmp::Reverse(votes(version))))
            .unwrap_or(own);
        for other in versions
            .iter()
            .filter(|other| other.trust <= Trust::Plausible && !std::ptr::eq(*other, best))
        {
            let (place, is_same) = (
                {
                    let mut changed = Place::default();
                    changed.sector = Some(own.number);
                    changed
                },
                other.bytes == best.bytes,
            );
            // The first volume descriptor names the disc, and says when it was made.
            let names_the_disc = self.discs[0].tracks.iter().any(|track| {
                track.mode != unspool_core::TrackMode::Audio && track.start + 16 == own.number
            });
            self.agreement.note(
                place,
                is_same,
                other.trust == Trust::Confirmed || names_the_disc && versions.len() == 2,
            )?;
            if !is_same && other.trust == best.trust && votes(other) == votes(best) {
                self.disputed.insert(own.number..own.number + 1);
            }
        }
        let combined = (best.trust >= Trust::Flawed).then(|| combine(span, versions)).flatten();
        let chosen = combined.unwrap_or_else(|| best.clone());
        match chosen.trust {
            Trust::Flawed | Trust::Bad | Trust::Cut => {}
            _ if chosen.is_mended => self.counts.mended += 1,
            trust if trust < own.trust || chosen.bytes != own.bytes => self.counts.taken += 1,
            _ => {}
        }
        Ok(chosen)
    }
}

/// One good version from bad ones.
fn combine(span: &Span, versions: &[Version]) -> Option<Version> {
    let pieces: Vec<_> = versions.iter().filter_map(|version| version.pieces).collect();
    let (number, length) = (versions[0].number, span.stored.form.bytes());
    let (bytes, trust) = match pieces[..] {
        [] | [_] => return None,
        // Sound has no code. Each byte comes from a read in which the drive did not doubt it.
        _ if span.stored.form.is_audio() => {
            let undoubted =
                |at: usize| Some(pieces.iter().find(|(_, suspects)| !suspects.has(at))?.0[at]);
            ((0..RAW).map(undoubted).collect::<Option<_>>()?, Trust::Plausible)
        }
        _ => (
            cd::combine(&pieces, span.expected(number))?[RAW - length..].to_vec(),
            Trust::Confirmed,
        ),
    };
    Some(Version { number, bytes, trust, is_mended: true, pieces: None })
}

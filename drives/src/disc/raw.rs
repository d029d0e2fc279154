//! Whole CD sectors, from a drive that is believed only in what it has been seen to do.

use std::ops::Range;

use unspool_core::field;
use unspool_formats::disc::fresh::{self, C2, Quality, RAW, SUBCHANNEL};
use unspool_formats::disc::{Track, TrackMode};

use super::toc::PREGAP;
use crate::device::Scsi;
use crate::scsi::Failure;

const READ_CD: u8 = 0xBE;
/// The sync pattern, the headers, the data and the codes.
const WHOLE: u8 = 0xF8;
const WITH_C2: u8 = 0x02;
const MIXED_SUBCHANNEL: u8 = 1;

/// What comes with each sector, and where.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Extras {
    pub c2: Option<usize>,
    pub subchannel: Option<usize>,
}

impl Extras {
    /// The richest first. Drives differ in the order of the two.
    const CHOICES: [Self; 4] = [
        Self { c2: Some(RAW), subchannel: Some(RAW + C2) },
        Self { c2: Some(RAW + SUBCHANNEL), subchannel: Some(RAW) },
        Self { c2: Some(RAW), subchannel: None },
        Self { c2: None, subchannel: Some(RAW) },
    ];

    pub fn stride(self) -> usize {
        RAW + self.c2.map_or(0, |_| C2) + self.subchannel.map_or(0, |_| SUBCHANNEL)
    }

    pub fn read(self, drive: &mut dyn Scsi, sectors: Range<u64>) -> Result<Vec<u8>, Failure> {
        let ([a, b, c, d], count) =
            ((sectors.start as u32).to_be_bytes(), (sectors.end - sectors.start) as u8);
        let (fields, subchannel) = (
            WHOLE | self.c2.map_or(0, |_| WITH_C2),
            self.subchannel.map_or(0, |_| MIXED_SUBCHANNEL),
        );
        super::whole(
            drive,
            &[READ_CD, 0, a, b, c, d, 0, 0, count, fields, subchannel, 0],
            usize::from(count) * self.stride(),
        )
    }
}

/// What a drive has shown that it can do.
pub(super) struct Abilities {
    pub extras: Extras,
    /// False if it gives zeros in place of the EDC and the parity.
    pub gives_codes: bool,
}

/// How many sectors each trial reads.
const TRIAL: u64 = 4;

/// Tries the drive on a few places, and sets the modes and pregaps of `tracks`. `None` if it reads none raw.
pub(super) fn examine(drive: &mut dyn Scsi, tracks: &mut [Track]) -> Option<Abilities> {
    let (mut extras, mut qualities, mut is_able) = (None, Vec::new(), false);
    for track in tracks.iter_mut() {
        // The volume descriptors are sure not to be blank.
        let places = [16, track.sectors / 2, track.sectors / 4]
            .map(|skip| track.start + skip.min(track.sectors.saturating_sub(TRIAL)));
        for sectors in places.map(|start| start..start + TRIAL.min(track.sectors)) {
            let Ok(plain) = Extras::default().read(drive, sectors.clone()) else { continue };
            let first = &plain.as_chunks::<RAW>().0[0];
            if track.mode != TrackMode::Audio {
                match fresh::quality(
                    &fresh::with_decimal_address(first, sectors.start),
                    sectors.start,
                    None,
                ) {
                    Quality::Wrong => continue,
                    quality => qualities.push((quality, !field::is_zero(&first[24..2064]))),
                }
                track.mode = fresh::mode(first);
            }
            is_able = true;
            // Only sectors that differ from each other can show where each one starts.
            if extras.is_none() && plain.chunks(RAW).skip(1).any(|sector| sector != first) {
                extras = Some(
                    Extras::CHOICES
                        .into_iter()
                        .find(|choice| is_honoured(drive, *choice, sectors.clone(), &plain))
                        .unwrap_or_default(),
                );
            }
            if extras.is_some() {
                break;
            }
        }
    }
    set_pregaps(tracks);
    let gives_codes = qualities.iter().any(|&(quality, _)| quality != Quality::Uncoded)
        || qualities.iter().all(|&(_, has_data)| !has_data);
    is_able.then_some(Abilities { extras: extras.unwrap_or_default(), gives_codes })
}

/// Whether asking for extras moves each sector as far as it should, and gives a subchannel that is one.
fn is_honoured(drive: &mut dyn Scsi, extras: Extras, sectors: Range<u64>, plain: &[u8]) -> bool {
    extras.read(drive, sectors).is_ok_and(|bytes| {
        let sectors = || bytes.chunks(extras.stride());
        sectors().map(|sector| &sector[..RAW]).eq(plain.chunks(RAW))
            && extras.subchannel.is_none_or(|at| {
                sectors().any(|sector| fresh::is_subchannel(&sector[at..at + SUBCHANNEL]))
            })
    })
}

/// A table of contents gives no pregaps. One must lie between tracks of different kinds, and the others stay
/// with the tracks before them.
fn set_pregaps(tracks: &mut [Track]) {
    if let Some(first) = tracks.first_mut().filter(|first| first.mode == TrackMode::Audio) {
        first.pregap = first.start;
    }
    for index in 1..tracks.len() {
        let (before, track) = (&tracks[index - 1], &tracks[index]);
        if before.mode != track.mode
            && before.start + before.sectors == track.start
            && before.sectors > PREGAP
        {
            tracks[index - 1].sectors -= PREGAP;
            tracks[index].pregap = PREGAP;
        }
    }
}

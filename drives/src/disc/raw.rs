//! Reads raw CD sectors, and finds out by trial what a drive really gives with them.
//!
//! A drive may accept a request for C2 pointers or the subchannel and then ignore it, or give the
//! two in either order, or give zeros in place of a sector's EDC and ECC. So a drive is believed
//! only in what it has been seen to do.

use std::ops::Range;

use unspool_core::{Track, TrackMode, field};
use unspool_formats::cd::capture::{self, Quality};

use super::MODE_1_DATA_END;
use crate::scsi::mmc::{PREGAP_SECTORS, ReadCd};
use crate::scsi::{self, ScsiDevice, ScsiError};

/// How many sectors each trial reads.
const TRIAL_SECTORS: u64 = 4;
/// The sector of a data track at which the volume descriptors start. They are sure not to be blank.
pub(super) const VOLUME_DESCRIPTOR_SECTOR: u64 = 16;
/// The bytes of a raw data sector that are user data in Mode 1 and in Mode 2 alike.
const USER_DATA_IN_ANY_MODE: Range<usize> = 24..MODE_1_DATA_END;

/// What a drive gives after each raw sector, and in which order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct RawLayout {
    /// The offset of the C2 pointers from the start of the sector, if the drive gives them.
    c2_offset: Option<usize>,
    /// The offset of the subchannel from the start of the sector, if the drive gives it.
    subchannel_offset: Option<usize>,
}

impl RawLayout {
    /// The layout with nothing after the sector.
    const SECTOR_ONLY: Self = Self { c2_offset: None, subchannel_offset: None };

    /// The other layouts, in the order in which to try them. Those that give the most come first.
    const CANDIDATES: [Self; 4] = [
        Self {
            c2_offset: Some(capture::RAW_SECTOR_BYTES),
            subchannel_offset: Some(capture::RAW_SECTOR_BYTES + capture::C2_BYTES),
        },
        Self {
            c2_offset: Some(capture::RAW_SECTOR_BYTES + capture::SUBCHANNEL_BYTES),
            subchannel_offset: Some(capture::RAW_SECTOR_BYTES),
        },
        Self { c2_offset: Some(capture::RAW_SECTOR_BYTES), subchannel_offset: None },
        Self { c2_offset: None, subchannel_offset: Some(capture::RAW_SECTOR_BYTES) },
    ];

    /// Returns whether each sector comes with its C2 pointers.
    pub fn has_c2(self) -> bool {
        self.c2_offset.is_some()
    }

    /// Returns whether each sector comes with its subchannel.
    pub fn has_subchannel(self) -> bool {
        self.subchannel_offset.is_some()
    }

    /// Returns the size of a frame, which is a sector and all that comes with it.
    pub fn frame_bytes(self) -> usize {
        let c2_bytes = if self.has_c2() { capture::C2_BYTES } else { 0 };
        let subchannel_bytes = if self.has_subchannel() { capture::SUBCHANNEL_BYTES } else { 0 };
        capture::RAW_SECTOR_BYTES + c2_bytes + subchannel_bytes
    }

    /// Returns the C2 pointers in a frame.
    pub fn c2(self, frame: &[u8]) -> Option<&[u8]> {
        self.c2_offset.map(|offset| &frame[offset..offset + capture::C2_BYTES])
    }

    /// Returns the subchannel in a frame, with its channels interleaved.
    pub fn subchannel(self, frame: &[u8]) -> Option<&[u8]> {
        self.subchannel_offset.map(|offset| &frame[offset..offset + capture::SUBCHANNEL_BYTES])
    }

    /// Reads the frames at `addresses`.
    pub fn read(
        self,
        drive: &mut dyn ScsiDevice,
        addresses: Range<u64>,
    ) -> Result<Vec<u8>, ScsiError> {
        let mut command = ReadCd {
            logical_block_address: addresses.start as u32,
            transfer_length: (addresses.end - addresses.start) as u16,
            main_channel_selection: ReadCd::WHOLE_SECTOR,
            subchannel_selection: ReadCd::NO_SUBCHANNEL,
        };
        if self.has_c2() {
            command.main_channel_selection |= ReadCd::C2_POINTERS;
        }
        if self.has_subchannel() {
            command.subchannel_selection = ReadCd::RAW_SUBCHANNEL;
        }
        scsi::read_exact(drive, &command)
    }
}

/// What a drive has shown that it can do.
pub(super) struct Capabilities {
    pub layout: RawLayout,
    /// This is false if the drive gives zeros in place of the EDC and the ECC.
    pub gives_edc_and_ecc: bool,
}

/// What the trial reads have shown so far.
#[derive(Default)]
struct Trials {
    /// Whether any read has given the raw sectors that were asked for.
    has_read_raw: bool,
    /// Whether any data sector has come with an EDC and ECC.
    has_seen_codes: bool,
    /// Whether any data sector has held something other than zeros.
    has_seen_user_data: bool,
    /// The drive's layout, once a read has been able to show it.
    layout: Option<RawLayout>,
}

/// Tries the drive on a few places in each track, and corrects `tracks` by what it reads.
///
/// A data track gets the mode that its sectors have. Pregaps are then marked, and each one between
/// two tracks is taken off the length of the track before it.
///
/// Returns `None` if the drive gives no raw sectors.
pub(super) fn test_drive_and_correct_tracks(
    drive: &mut dyn ScsiDevice,
    tracks: &mut [Track],
) -> Option<Capabilities> {
    let mut trials = Trials::default();
    for track in tracks.iter_mut() {
        trials.try_track(drive, track);
    }
    set_pregaps(tracks);

    if !trials.has_read_raw {
        return None;
    }
    Some(Capabilities {
        layout: trials.layout.unwrap_or(RawLayout::SECTOR_ONLY),
        // Only a sector that has data and lacks the codes counts against the drive.
        gives_edc_and_ecc: trials.has_seen_codes || !trials.has_seen_user_data,
    })
}

impl Trials {
    /// Reads up to three places in a track, until the track's mode and the drive's layout are
    /// known.
    fn try_track(&mut self, drive: &mut dyn ScsiDevice, track: &mut Track) {
        let max_offset = track.sectors.saturating_sub(TRIAL_SECTORS);
        for offset in [VOLUME_DESCRIPTOR_SECTOR, track.sectors / 2, track.sectors / 4] {
            let start = track.start + offset.min(max_offset);
            let addresses = start..start + TRIAL_SECTORS.min(track.sectors);
            let Ok(sectors) = RawLayout::SECTOR_ONLY.read(drive, addresses.clone()) else {
                continue;
            };
            let first = &sectors[..capture::RAW_SECTOR_BYTES];

            if track.mode != TrackMode::Audio {
                // A drive that makes up raw sectors from their user data may write the address in
                // binary. Convert that to the binary-coded decimal that a real sector has.
                let sector = capture::with_decimal_address(first, start);
                let quality = capture::quality(&sector, start, None);
                if quality == Quality::Wrong {
                    continue;
                }
                self.has_seen_codes |= quality != Quality::Uncoded;
                self.has_seen_user_data |= !field::is_zero(&first[USER_DATA_IN_ANY_MODE]);
                track.mode = capture::track_mode(first);
            }
            self.has_read_raw = true;

            // Only sectors that differ from each other can show where each frame starts.
            if self.layout.is_none()
                && sectors.chunks(capture::RAW_SECTOR_BYTES).any(|sector| sector != first)
            {
                self.layout = Some(find_layout(drive, &addresses, &sectors));
            }
            if self.layout.is_some() {
                return;
            }
        }
    }
}

/// Returns the best layout that the drive really gives. `sectors` are the raw sectors at
/// `addresses`, as the drive gives them with nothing added.
fn find_layout(drive: &mut dyn ScsiDevice, addresses: &Range<u64>, sectors: &[u8]) -> RawLayout {
    for layout in RawLayout::CANDIDATES {
        if let Ok(frames) = layout.read(drive, addresses.clone())
            && has_layout(&frames, layout, sectors)
        {
            return layout;
        }
    }
    RawLayout::SECTOR_ONLY
}

/// Returns whether `frames` has each of the raw `sectors` where `layout` says that it should be,
/// and a valid subchannel in at least one frame if the layout has a subchannel.
fn has_layout(frames: &[u8], layout: RawLayout, sectors: &[u8]) -> bool {
    let frames = frames.chunks(layout.frame_bytes());
    let sectors_in_frames = frames.clone().map(|frame| &frame[..capture::RAW_SECTOR_BYTES]);
    if !sectors_in_frames.eq(sectors.chunks(capture::RAW_SECTOR_BYTES)) {
        return false;
    }
    if !layout.has_subchannel() {
        return true;
    }
    frames.filter_map(|frame| layout.subchannel(frame)).any(capture::is_subchannel)
}

/// Marks the pregaps that are sure to exist, since a table of contents gives none.
///
/// A pregap must lie between tracks of different modes: between audio and data, and also between
/// Mode 1 and Mode 2. Any other pregap stays a part of the track before it. Whatever comes before
/// a first audio track is that track's pregap.
fn set_pregaps(tracks: &mut [Track]) {
    if let Some(first) = tracks.first_mut()
        && first.mode == TrackMode::Audio
    {
        first.pregap = first.start;
    }

    for index in 1..tracks.len() {
        let previous = &tracks[index - 1];
        let track = &tracks[index];
        let is_adjacent = previous.start + previous.sectors == track.start;
        if is_adjacent && previous.mode != track.mode && previous.sectors > PREGAP_SECTORS {
            tracks[index - 1].sectors -= PREGAP_SECTORS;
            tracks[index].pregap = PREGAP_SECTORS;
        }
    }
}

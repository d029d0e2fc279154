//! The CD in the scripted optical drive: its sectors, its subchannel and its tables of contents.

use std::ops::Range;

use unspool_core::{DISC_SECTOR_BYTES, Sha256, field};
use unspool_formats::cd::capture;

use crate::scsi::mmc::{CONTROL_DATA_TRACK, FullTocDescriptor, Msf, TocHeader, TrackDescriptor};

/// The bytes of a raw Mode 1 sector that are its user data.
pub(crate) const USER_DATA: Range<usize> = 16..2064;
/// What the Q channel of every sector says, before its CRC.
pub(crate) const Q_CHANNEL_TEXT: &[u8; 10] = b"1234567890";

/// The ADR and control byte of an audio track.
const AUDIO_TRACK: u8 = FullTocDescriptor::ADR_POSITION << 4;
/// The ADR and control byte of a data track.
const DATA_TRACK: u8 = AUDIO_TRACK | CONTROL_DATA_TRACK;
/// The track number of the lead-out in the formatted table of contents.
const LEAD_OUT_TRACK: u8 = 0xAA;

/// A track of a scripted CD.
#[derive(Clone)]
pub(crate) struct ScriptedTrack {
    session: u8,
    adr_and_control: u8,
    addresses: Range<u64>,
}

impl ScriptedTrack {
    /// Makes a Mode 1 track in the first session.
    pub fn data(addresses: Range<u64>) -> Self {
        Self { session: 1, adr_and_control: DATA_TRACK, addresses }
    }

    /// Makes an audio track in the first session.
    pub fn audio(addresses: Range<u64>) -> Self {
        Self { session: 1, adr_and_control: AUDIO_TRACK, addresses }
    }

    /// Moves the track to another session.
    pub fn in_session(self, session: u8) -> Self {
        Self { session, ..self }
    }
}

/// A CD whose sectors are made up from their addresses.
#[derive(Default)]
pub(crate) struct ScriptedCd {
    /// The tracks in order. A blank disc has none.
    pub tracks: Vec<ScriptedTrack>,
    /// Discs with different seeds have different data at the same address.
    pub seed: u64,
}

impl ScriptedCd {
    /// Returns this part of each raw sector of all tracks, as a faultless image would have it.
    pub fn expected_image(&self, part: Range<usize>) -> Vec<u8> {
        let mut image = Vec::new();
        for address in self.tracks.iter().flat_map(|track| track.addresses.clone()) {
            image.extend_from_slice(&self.sector(address).unwrap()[part.clone()]);
        }
        image
    }

    /// Returns the address after the last sector.
    pub(super) fn end_address(&self) -> u64 {
        self.tracks.last().map_or(0, |track| track.addresses.end)
    }

    /// Returns the raw sector at `address`, or `None` if no track has that address.
    pub(super) fn sector(&self, address: u64) -> Option<[u8; capture::RAW_SECTOR_BYTES]> {
        let track = self.tracks.iter().find(|track| track.addresses.contains(&address))?;
        let digest = Sha256::of(&(address + self.seed).to_be_bytes());
        let pattern = digest.as_bytes();
        let noise: [u8; capture::RAW_SECTOR_BYTES] =
            std::array::from_fn(|index| pattern[index % pattern.len()]);
        if track.adr_and_control == AUDIO_TRACK {
            return Some(noise);
        }
        Some(capture::mode1(address, &noise[..DISC_SECTOR_BYTES as usize]))
    }

    /// Returns the formatted table of contents, which has each track and then the lead-out.
    pub(super) fn formatted_toc(&self) -> Vec<u8> {
        let mut descriptors = Vec::new();
        for (track_number, track) in (1..).zip(&self.tracks) {
            descriptors.extend(field::to_bytes(&TrackDescriptor {
                adr_and_control: track.adr_and_control,
                track_number,
                track_start_address: track.addresses.start as u32,
            }));
        }
        descriptors.extend(field::to_bytes(&TrackDescriptor {
            adr_and_control: DATA_TRACK,
            track_number: LEAD_OUT_TRACK,
            track_start_address: self.end_address() as u32,
        }));
        with_toc_header(descriptors)
    }

    /// Returns the full table of contents, which has a lead-out after the tracks of each session.
    pub(super) fn full_toc(&self) -> Vec<u8> {
        let mut descriptors = Vec::new();
        for (index, track) in self.tracks.iter().enumerate() {
            descriptors.extend(field::to_bytes(&FullTocDescriptor {
                session_number: track.session,
                adr_and_control: track.adr_and_control,
                point: index as u8 + 1,
                start: Msf::from_address(track.addresses.start),
            }));

            let next_track = self.tracks.get(index + 1);
            if next_track.is_none_or(|next| next.session != track.session) {
                descriptors.extend(field::to_bytes(&FullTocDescriptor {
                    session_number: track.session,
                    adr_and_control: AUDIO_TRACK,
                    point: FullTocDescriptor::POINT_LEAD_OUT,
                    start: Msf::from_address(track.addresses.end),
                }));
            }
        }
        with_toc_header(descriptors)
    }
}

/// Puts a header before the descriptors of a table of contents.
fn with_toc_header(descriptors: Vec<u8>) -> Vec<u8> {
    // The length includes the fields `first` and `last`.
    let header = TocHeader { data_length: descriptors.len() as u16 + 2, first: 1, last: 1 };
    [field::to_bytes(&header), descriptors].concat()
}

/// Returns the interleaved subchannel that every sector has. Only its Q channel is not zero.
pub(super) fn subchannel() -> [u8; capture::SUBCHANNEL_BYTES] {
    /// The CRC of the Q channel in ECMA-130, which the `crc` crate knows by another name.
    static Q_CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_GSM);
    /// The bit of each byte of the subchannel that belongs to the Q channel.
    const Q_BIT: u8 = 0x40;

    let mut q_channel = Q_CHANNEL_TEXT.to_vec();
    q_channel.extend(Q_CRC.checksum(Q_CHANNEL_TEXT).to_be_bytes());
    std::array::from_fn(|bit| {
        let is_set = q_channel[bit / 8] & (0x80 >> (bit % 8)) != 0;
        if is_set { Q_BIT } else { 0 }
    })
}

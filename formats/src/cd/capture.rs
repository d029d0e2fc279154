//! What imaging needs to know about the raw sectors and the tracks that a drive gives.

use unspool_core::{Condition, Track, TrackMode, field};

pub use super::examine::separate_channels;
use super::examine::{has_valid_q, q_channel};
use super::mend::mend;
use super::raw::{self, ADDRESS, FIRST_PREGAP, FORM_1_BYTES, HEADER_BYTES, MODE_OFFSET};
pub use super::raw::{C2_BYTES, RAW_SECTOR_BYTES, SUBCHANNEL_BYTES, mode1};
use super::suspects::Suspects;

/// How good one read of a raw data sector is. Later variants are worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quality {
    /// Its EDC confirms it.
    Confirmed,
    /// It has no EDC to check, and nothing speaks against it.
    Uncoded,
    /// It has errors that its parity can correct.
    Mendable,
    /// It is the right sector, but has errors that cannot be corrected.
    Damaged,
    /// It is not a data sector, or it comes from another address.
    Wrong,
}

/// Judges what a drive has given for the sector `number`, with its C2 pointers if it gave any.
pub fn quality(sector: &[u8; RAW_SECTOR_BYTES], number: u64, c2: Option<&[u8]>) -> Quality {
    let is_right_sector = raw::has_address(sector, number);
    let suspects = c2.map_or(Suspects::NONE, Suspects::new);
    let condition = raw::decode_raw(sector).condition;

    if condition != Condition::Damaged && !is_right_sector {
        Quality::Wrong
    } else if condition == Condition::Verified {
        Quality::Confirmed
    } else if condition == Condition::Intact && suspects == Suspects::NONE {
        Quality::Uncoded
    } else if field::is_zero(sector) {
        Quality::Wrong
    } else if mend(sector, suspects, Some(number)).is_some() {
        Quality::Mendable
    } else if is_right_sector {
        Quality::Damaged
    } else {
        Quality::Wrong
    }
}

/// Returns the sector `number` with its address in binary-coded decimal, as it should be.
///
/// A drive that makes up raw sectors from their user data may leave out the codes and write the
/// address in binary. Any other sector is returned as it is.
pub fn with_decimal_address(sector: &[u8], number: u64) -> [u8; RAW_SECTOR_BYTES] {
    let mut sector: [u8; RAW_SECTOR_BYTES] = field::padded(sector, 0);
    let binary_address = raw::sectors_to_msf(number + FIRST_PREGAP).map(|part| part as u8);
    let has_no_codes = field::is_zero(&sector[HEADER_BYTES + FORM_1_BYTES..]);
    if sector[ADDRESS] == binary_address && raw::has_sync(&sector) && has_no_codes {
        let header = raw::header(number, sector[MODE_OFFSET]);
        sector[..HEADER_BYTES].copy_from_slice(&header);
    }
    sector
}

/// The mode of a track, judged by the header of one of its data sectors.
pub fn track_mode(sector: &[u8]) -> TrackMode {
    if raw::has_sync(sector) && sector[MODE_OFFSET] == 2 {
        TrackMode::Mode2
    } else {
        TrackMode::Mode1
    }
}

/// Whether these bytes are a real interleaved subchannel, whose Q channel is in use and is valid.
pub fn is_subchannel(interleaved: &[u8]) -> bool {
    let channels = separate_channels(interleaved);
    !field::is_zero(q_channel(&channels)) && has_valid_q(&channels)
}

/// A track of raw sectors that starts at the sector `start`, and has no pregap.
pub fn raw_track(number: u32, session: u32, mode: TrackMode, start: u64, sectors: u64) -> Track {
    let mut track = Track::new(number, session, mode, start);
    track.sectors = sectors;
    track.sector_bytes = RAW_SECTOR_BYTES as u32;
    track
}

//! What imaging needs to know of the sectors and tracks that come fresh from a drive.

use std::path::Path;

use crate::cd::{self, Expected, Suspects};
use unspool_core::Track;
use unspool_core::TrackMode;
use unspool_core::{Condition, Result, field};

/// The bytes of a whole CD sector.
pub const RAW: usize = cd::RAW;
/// Those of its C2 pointers.
pub const C2: usize = cd::C2;
/// Those of its subchannel.
pub const SUBCHANNEL: usize = cd::SUBCHANNEL;

/// What a raw data sector is worth. Later variants are worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quality {
    /// Its EDC confirms it.
    Confirmed,
    /// It has no codes to check.
    Uncoded,
    /// Its parity can mend it.
    Mendable,
    /// It is the right one, and is hurt.
    Damaged,
    /// It is no data sector, or comes from another address.
    Wrong,
}

/// Judges what a drive has given for `address`, with its C2 pointers if it gave any.
pub fn quality(sector: &[u8; RAW], address: u64, c2: Option<&[u8]>) -> Quality {
    let is_addressed = cd::address(sector) == Some(address.cast_signed());
    let c2 = c2.filter(|pointers| !field::is_zero(pointers));
    match (cd::decode(sector).1, is_addressed) {
        (Condition::Verified, true) => Quality::Confirmed,
        (Condition::Intact, true) if c2.is_none() => Quality::Uncoded,
        (Condition::Verified | Condition::Intact, false) => Quality::Wrong,
        _ if field::is_zero(sector) => Quality::Wrong,
        _ if cd::mend(
            sector,
            c2.map_or(Suspects::NONE, Suspects::new),
            Expected { address: Some(address) },
        )
        .is_some() =>
        {
            Quality::Mendable
        }
        (_, true) => Quality::Damaged,
        (_, false) => Quality::Wrong,
    }
}

/// A drive that makes up raw sectors from their user data may leave out the codes, and write the address in
/// binary. Gives `sector` with that put right.
pub fn with_decimal_address(sector: &[u8], address: u64) -> [u8; RAW] {
    let mut sector = field::padded(sector, 0);
    let is_binary =
        cd::msf(address + cd::FIRST_PREGAP).map(|part| part as u8) == sector[12..cd::MODE];
    if is_binary && cd::has_sync(&sector) && field::is_zero(&sector[cd::HEADER + cd::FORM_1_DATA..])
    {
        let header = cd::header(address, sector[cd::MODE]);
        sector[..cd::HEADER].copy_from_slice(&header);
    }
    sector
}

/// The mode that a data sector's header gives.
pub fn mode(sector: &[u8]) -> TrackMode {
    if cd::has_sync(sector) && sector[cd::MODE] == 2 { TrackMode::Mode2 } else { TrackMode::Mode1 }
}

/// The eight channels one after another, from the subchannel as the disc mixes it.
pub fn separate_channels(mixed: &[u8]) -> [u8; SUBCHANNEL] {
    std::array::from_fn(|index| {
        let (channel, symbols) = (7 - index / 12, &mixed[index % 12 * 8..][..8]);
        symbols.iter().fold(0, |byte, symbol| byte << 1 | symbol >> channel & 1)
    })
}

/// Whether these are a mixed subchannel whose Q has something in it, and passes its CRC.
pub fn is_subchannel(mixed: &[u8]) -> bool {
    let channels = separate_channels(mixed);
    !field::is_zero(&channels[12..24]) && cd::has_sound_q(&channels)
}

/// A raw Mode 1 sector.
pub fn mode1(address: u64, data: &[u8]) -> [u8; RAW] {
    cd::mode1(address, data)
}

/// A track whose raw sectors run from `start`, with no pregap.
pub fn track(number: u32, session: u32, mode: TrackMode, start: u64, sectors: u64) -> Track {
    let mut track = Track::new(number, session, mode, start);
    track.sectors = sectors;
    track.sector_bytes = RAW as u32;
    track
}

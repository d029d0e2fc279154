//! The 2352 bytes of a CD's data sector (ISO/IEC 10149, clause 14 and annex A; CD-ROM XA).

mod disc;
mod examine;
pub mod fresh;
mod mend;
mod parity;
mod recording;
pub(crate) mod span;
pub(crate) mod survey;
mod syndromes;
pub(crate) mod track;
pub(crate) mod tracks;

use std::ops::Range;

use crc_fast::CrcAlgorithm;

pub(crate) use disc::Disc;
pub(crate) use examine::{Defect, faults, has_sound_q, is_flawless_mode1};
pub(crate) use mend::{Expected, Suspects, combine, mend};
pub(crate) use recording::Recording;

use unspool_core::{Condition, field};

pub(crate) const RAW: usize = 2352;
pub(crate) const SUBCHANNEL: usize = 96;
/// A drive's C2 pointers have a bit for each byte of a sector.
pub(crate) const C2: usize = RAW / 8;

pub(crate) const SYNC: [u8; 12] =
    [0, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0];
/// The sync pattern, the address and the mode.
pub(crate) const HEADER: usize = 16;
const ADDRESS: Range<usize> = 12..15;
pub(crate) const MODE: usize = 15;

/// In Mode 2, the subheader comes twice. This bit of its third byte marks Form 2.
const SUBHEADER: usize = 8;
const FORM_2: u8 = 0x20;
pub(crate) const FORM_1_DATA: usize = 2048;
pub(crate) const FORM_2_DATA: usize = 2324;

/// Sector 0 is two seconds into the disc, and a second has 75 sectors.
pub(crate) const FIRST_PREGAP: u64 = 150;

/// The sectors in a length of minutes, seconds and frames.
pub(crate) fn frames([minutes, seconds, frames]: [u64; 3]) -> u64 {
    (minutes * 60 + seconds) * 75 + frames
}

/// A number of sectors as minutes, seconds and frames.
pub(crate) fn msf(sectors: u64) -> [u64; 3] {
    [sectors / 4500, sectors / 75 % 60, sectors % 75]
}

/// A byte of two decimal digits. Long discs let the tens of minutes run past nine.
pub(crate) fn from_bcd(byte: u8) -> u64 {
    u64::from(byte >> 4) * 10 + u64::from(byte & 0xF)
}

/// The most sectors that the three bytes of an address can tell apart.
pub(crate) const MAX_SECTORS: u64 = 160 * 4500 - FIRST_PREGAP;

/// Whether a sector starts with the sync pattern, give or take a few damaged bytes.
pub(crate) fn has_sync(sector: &[u8]) -> bool {
    let agreeing = sector.iter().zip(SYNC).filter(|&(&byte, expected)| byte == expected).count();
    agreeing >= 10 && sector.get(MODE).is_some_and(|&mode| mode <= 2)
}

/// The address in a sector's header. It is negative in the pregap of the first track.
pub(crate) fn address(sector: &[u8]) -> Option<i64> {
    let time: [u8; 3] = field::array(sector, ADDRESS.start).filter(|_| has_sync(sector))?;
    Some(frames(time.map(from_bcd)).cast_signed() - FIRST_PREGAP.cast_signed())
}

/// The sync pattern and header of a sector.
pub(crate) fn header(address: u64, mode: u8) -> [u8; HEADER] {
    let mut header = field::padded(SYNC, mode);
    header[ADDRESS].copy_from_slice(
        &msf(address + FIRST_PREGAP).map(|part| (part / 10 * 16 + part % 10) as u8),
    );
    header
}

pub(crate) fn edc(bytes: &[u8]) -> [u8; 4] {
    (crc_fast::checksum(CrcAlgorithm::Crc32CdRomEdc, bytes) as u32).to_le_bytes()
}

/// What a sector's EDC says of the bytes that it follows.
fn check(covered: &[u8], rest: &[u8], may_be_absent: bool) -> Condition {
    match &rest[..4] {
        // Zeros pass any such check, and prove nothing.
        [0, 0, 0, 0] if field::is_zero(covered) => Condition::Intact,
        stated if stated == edc(covered) => Condition::Verified,
        // Some drives and some programs leave all the codes out.
        _ if may_be_absent && field::is_zero(rest) => Condition::Intact,
        _ => Condition::Damaged,
    }
}

/// The user data of a raw sector, and its condition.
pub(crate) fn decode(sector: &[u8]) -> (&[u8], Condition) {
    let data = &sector[HEADER..HEADER + FORM_1_DATA];
    let (covered, codes) = sector[..RAW].split_at(HEADER + FORM_1_DATA);
    match sector[MODE] {
        _ if !has_sync(sector) => (data, Condition::Damaged),
        0 => (
            data,
            if field::is_zero(&sector[HEADER..RAW]) {
                Condition::Intact
            } else {
                Condition::Damaged
            },
        ),
        1 => (data, check(covered, codes, true)),
        _ => decode_mode2(&sector[HEADER..RAW]),
    }
}

/// The user data of the 2336 bytes of a Mode 2 sector, and its condition.
pub(crate) fn decode_mode2(bytes: &[u8]) -> (&[u8], Condition) {
    let length = if bytes[2] & FORM_2 == 0 { FORM_1_DATA } else { FORM_2_DATA };
    let (covered, codes) = bytes[..RAW - HEADER].split_at(SUBHEADER + length);
    (&covered[SUBHEADER..], check(covered, codes, covered[..4] == covered[4..SUBHEADER]))
}

/// Fills in the EDC and ECC of a Mode 1 sector whose header and data are in place.
pub(crate) fn seal_mode1(sector: &mut [u8; RAW]) {
    let (covered, codes) = sector.split_at_mut(HEADER + FORM_1_DATA);
    codes.fill(0);
    codes[..4].copy_from_slice(&edc(covered));
    parity::seal(sector);
}

/// Fills in the codes of a Mode 2 sector whose subheader and data are in place.
pub(crate) fn seal_mode2(sector: &mut [u8; RAW], is_form2: bool) {
    let end = HEADER + SUBHEADER + if is_form2 { FORM_2_DATA } else { FORM_1_DATA };
    let edc = edc(&sector[HEADER..end]);
    sector[end..end + 4].copy_from_slice(&edc);
    if !is_form2 {
        without_header(sector, parity::seal);
    }
}

/// Form 1 takes its parity as if the header were zeros, so that a sector can be moved.
fn without_header<T>(sector: &mut [u8; RAW], act: impl FnOnce(&mut [u8; RAW]) -> T) -> T {
    let header: [u8; HEADER] = field::padded(&sector[..HEADER], 0);
    sector[ADDRESS.start..HEADER].fill(0);
    let result = act(sector);
    sector[..HEADER].copy_from_slice(&header);
    result
}

/// A raw Mode 1 sector.
pub(crate) fn mode1(address: u64, data: &[u8]) -> [u8; RAW] {
    let mut sector = field::padded(header(address, 1), 0);
    sector[HEADER..HEADER + FORM_1_DATA].copy_from_slice(data);
    seal_mode1(&mut sector);
    sector
}

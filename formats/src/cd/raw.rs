//! The 2352 bytes of a CD's data sector (ISO/IEC 10149, clause 14 and annex A; CD-ROM XA).
//!
//! Every data sector starts with 12 bytes of sync pattern, a 3-byte address and a mode byte. The
//! rest depends on the mode:
//!
//! | Mode | After the header |
//! |---|---|
//! | 0 | Zeros |
//! | 1 | 2048 bytes of user data, the EDC, 8 zeros, and the P and Q parity |
//! | 2, Form 1 | An 8-byte subheader, 2048 bytes of user data, the EDC, and the P and Q parity |
//! | 2, Form 2 | An 8-byte subheader, 2324 bytes of user data, and an EDC that may be left zero |
//!
//! The EDC (error detection code) is a 32-bit CRC. The parity can correct errors.

use std::ops::Range;

use crc_fast::CrcAlgorithm;
use unspool_core::{Condition, field};

use super::parity;

/// The bytes in a whole sector.
pub const RAW_SECTOR_BYTES: usize = 2352;
/// The bytes of subchannel that go with each sector.
pub const SUBCHANNEL_BYTES: usize = 96;
/// The bytes of C2 error pointers that a drive gives for a sector: one bit for each of its bytes.
pub const C2_BYTES: usize = RAW_SECTOR_BYTES / 8;

/// The pattern with which every data sector starts.
pub(crate) const SYNC: [u8; 12] =
    [0, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0];
/// Where the address lies. It has minutes, seconds and frames, in binary-coded decimal.
pub(super) const ADDRESS: Range<usize> = 12..15;
/// The offset of the mode byte.
pub(crate) const MODE_OFFSET: usize = 15;
/// The bytes in the sync pattern, the address and the mode together.
pub(crate) const HEADER_BYTES: usize = 16;
pub(super) const EDC_BYTES: usize = 4;

/// The bytes in a Mode 2 subheader, which holds two copies of the same four bytes.
pub(super) const SUBHEADER_BYTES: usize = 8;
/// The offset of the submode byte in a subheader.
const SUBMODE: usize = 2;
/// The bit of the submode byte that marks a sector as Form 2.
const SUBMODE_FORM_2: u8 = 0x20;

/// The bytes of user data in a sector of Mode 1, or of Mode 2 Form 1.
pub(crate) const FORM_1_BYTES: usize = 2048;
/// The bytes of user data in a sector of Mode 2 Form 2.
pub(crate) const FORM_2_BYTES: usize = 2324;

/// A "frame" in an address is one sector.
const FRAMES_PER_SECOND: u64 = 75;
const FRAMES_PER_MINUTE: u64 = 60 * FRAMES_PER_SECOND;
/// The sectors before sector 0, which lies two seconds into the disc.
pub(crate) const FIRST_PREGAP: u64 = 2 * FRAMES_PER_SECOND;
/// The most sectors that the three bytes of an address can tell apart.
pub(crate) const MAX_SECTORS: u64 = 160 * FRAMES_PER_MINUTE - FIRST_PREGAP;

/// The user data of a sector, and what its EDC says about that data.
pub(crate) struct Decoded<'a> {
    pub data: &'a [u8],
    /// `Verified` if the EDC matches, `Intact` if there is none to check, and otherwise `Damaged`.
    pub condition: Condition,
}

/// Converts minutes, seconds and frames to a number of sectors.
pub(crate) fn msf_to_sectors([minutes, seconds, frames]: [u64; 3]) -> u64 {
    minutes * FRAMES_PER_MINUTE + seconds * FRAMES_PER_SECOND + frames
}

/// Converts a number of sectors to minutes, seconds and frames.
pub(crate) fn sectors_to_msf(sectors: u64) -> [u64; 3] {
    [sectors / FRAMES_PER_MINUTE, sectors / FRAMES_PER_SECOND % 60, sectors % FRAMES_PER_SECOND]
}

/// Decodes a byte of two decimal digits. On long discs the tens of minutes run past nine.
pub(crate) fn from_bcd(byte: u8) -> u64 {
    u64::from(byte >> 4) * 10 + u64::from(byte & 0xF)
}

fn to_bcd(number: u64) -> u8 {
    (number / 10 * 16 + number % 10) as u8
}

/// Whether a sector starts with the sync pattern and a valid mode. Two bytes may be damaged.
pub(crate) fn has_sync(sector: &[u8]) -> bool {
    let matching = sector.iter().zip(SYNC).filter(|&(&byte, expected)| byte == expected).count();
    matching >= SYNC.len() - 2 && sector.get(MODE_OFFSET).is_some_and(|&mode| mode <= 2)
}

/// The sector number in a sector's header. It is negative in the pregap of the first track.
pub(crate) fn address(sector: &[u8]) -> Option<i64> {
    if !has_sync(sector) {
        return None;
    }
    let digits: [u8; 3] = field::array(sector, ADDRESS.start)?;
    Some(msf_to_sectors(digits.map(from_bcd)).cast_signed() - FIRST_PREGAP.cast_signed())
}

/// Whether a sector's header says that it is the sector `number`.
pub(super) fn has_address(sector: &[u8], number: u64) -> bool {
    address(sector) == Some(number.cast_signed())
}

/// Builds the sync pattern and header of the sector `number`.
pub(crate) fn header(number: u64, mode: u8) -> [u8; HEADER_BYTES] {
    let mut header = [0; HEADER_BYTES];
    header[..SYNC.len()].copy_from_slice(&SYNC);
    header[ADDRESS].copy_from_slice(&sectors_to_msf(number + FIRST_PREGAP).map(to_bcd));
    header[MODE_OFFSET] = mode;
    header
}

/// Changes the byte order of the 16-bit samples in `bytes`.
pub(super) fn swap_bytes(bytes: &mut [u8]) {
    let (samples, _) = bytes.as_chunks_mut::<2>();
    for sample in samples {
        sample.reverse();
    }
}

/// Whether the Mode 2 subheader at the start of `bytes` marks its sector as Form 2.
pub(super) fn is_form2(bytes: &[u8]) -> bool {
    bytes[SUBMODE] & SUBMODE_FORM_2 != 0
}

/// Whether the two copies in the Mode 2 subheader at the start of `bytes` are the same.
pub(super) fn subheader_copies_agree(bytes: &[u8]) -> bool {
    let (first, second) = bytes[..SUBHEADER_BYTES].split_at(SUBHEADER_BYTES / 2);
    first == second
}

fn edc(bytes: &[u8]) -> [u8; EDC_BYTES] {
    (crc_fast::checksum(CrcAlgorithm::Crc32CdRomEdc, bytes) as u32).to_le_bytes()
}

/// Checks the bytes `covered` against the EDC at the start of `codes`, the rest of their sector.
fn check_edc(covered: &[u8], codes: &[u8]) -> Condition {
    let stored = &codes[..EDC_BYTES];
    if stored == [0; EDC_BYTES] && field::is_zero(covered) {
        // Zeros pass any such check, and so prove nothing.
        Condition::Intact
    } else if stored == edc(covered) {
        Condition::Verified
    } else {
        Condition::Damaged
    }
}

/// Takes the user data out of a whole sector, and checks it.
pub(crate) fn decode_raw(sector: &[u8]) -> Decoded<'_> {
    let data = &sector[HEADER_BYTES..HEADER_BYTES + FORM_1_BYTES];
    if !has_sync(sector) {
        return Decoded { data, condition: Condition::Damaged };
    }
    let condition = match sector[MODE_OFFSET] {
        0 if field::is_zero(&sector[HEADER_BYTES..RAW_SECTOR_BYTES]) => Condition::Intact,
        0 => Condition::Damaged,
        1 => {
            let (covered, codes) = sector[..RAW_SECTOR_BYTES].split_at(HEADER_BYTES + FORM_1_BYTES);
            match check_edc(covered, codes) {
                // Some drives and some programs leave all the codes out.
                Condition::Damaged if field::is_zero(codes) => Condition::Intact,
                condition => condition,
            }
        }
        _ => return decode_headerless_mode2(&sector[HEADER_BYTES..RAW_SECTOR_BYTES]),
    };
    Decoded { data, condition }
}

/// Takes the user data out of the 2336 bytes that follow a Mode 2 header, and checks it.
pub(crate) fn decode_headerless_mode2(bytes: &[u8]) -> Decoded<'_> {
    let data_bytes = if is_form2(bytes) { FORM_2_BYTES } else { FORM_1_BYTES };
    let (covered, codes) =
        bytes[..RAW_SECTOR_BYTES - HEADER_BYTES].split_at(SUBHEADER_BYTES + data_bytes);
    let condition = match check_edc(covered, codes) {
        // The codes may have been left out. A sound subheader tells that from a wiped sector.
        Condition::Damaged if subheader_copies_agree(covered) && field::is_zero(codes) => {
            Condition::Intact
        }
        condition => condition,
    };
    Decoded { data: &covered[SUBHEADER_BYTES..], condition }
}

/// Fills in the EDC and the parity of a Mode 1 sector whose header and data are in place.
pub(crate) fn seal_mode1(sector: &mut [u8; RAW_SECTOR_BYTES]) {
    let (covered, codes) = sector.split_at_mut(HEADER_BYTES + FORM_1_BYTES);
    codes.fill(0);
    codes[..EDC_BYTES].copy_from_slice(&edc(covered));
    parity::fill_in(sector);
}

/// Fills in the codes of a Mode 2 sector whose subheader and data are in place.
pub(crate) fn seal_mode2(sector: &mut [u8; RAW_SECTOR_BYTES], is_form2: bool) {
    let data_bytes = if is_form2 { FORM_2_BYTES } else { FORM_1_BYTES };
    let edc_offset = HEADER_BYTES + SUBHEADER_BYTES + data_bytes;
    let edc = edc(&sector[HEADER_BYTES..edc_offset]);
    sector[edc_offset..edc_offset + EDC_BYTES].copy_from_slice(&edc);
    if !is_form2 {
        with_header_zeroed(sector, parity::fill_in);
    }
}

/// Runs `action` on a sector whose address and mode are zeros for the time being.
///
/// Form 1 computes its parity in that way, so that a sector can be moved to another address.
pub(super) fn with_header_zeroed<T>(
    sector: &mut [u8; RAW_SECTOR_BYTES],
    action: impl FnOnce(&mut [u8; RAW_SECTOR_BYTES]) -> T,
) -> T {
    let header: [u8; HEADER_BYTES] = field::padded(&sector[..HEADER_BYTES], 0);
    sector[ADDRESS.start..HEADER_BYTES].fill(0);
    let result = action(sector);
    sector[..HEADER_BYTES].copy_from_slice(&header);
    result
}

/// Builds the whole Mode 1 sector `number` around 2048 bytes of user data.
pub fn mode1(number: u64, data: &[u8]) -> [u8; RAW_SECTOR_BYTES] {
    let mut sector = field::padded(header(number, 1), 0);
    sector[HEADER_BYTES..HEADER_BYTES + FORM_1_BYTES].copy_from_slice(data);
    seal_mode1(&mut sector);
    sector
}

//! Every check that a raw sector allows, and measures of how wrong a mended sector was.

use crc::{CRC_16_GSM, Crc};
use unspool_core::{Condition, Fault, Mending, field};

use super::parity::Code;
use super::raw::{
    self, EDC_BYTES, FORM_1_BYTES, HEADER_BYTES, MODE_OFFSET, RAW_SECTOR_BYTES, SUBCHANNEL_BYTES,
    SUBHEADER_BYTES, SYNC,
};

/// The bytes that each of the subchannel's eight channels, P to W, has in one sector.
pub(super) const CHANNEL_BYTES: usize = SUBCHANNEL_BYTES / 8;

/// Lists the checks that a data sector fails.
///
/// `expected_address` is the sector number that its header should have, if that is known. The codes
/// are checked as if the sync pattern were right, so that one fault is not counted as several.
pub(crate) fn faults(stored: &[u8; RAW_SECTOR_BYTES], expected_address: Option<u64>) -> Vec<Fault> {
    let mut sector = *stored;
    sector[..SYNC.len()].copy_from_slice(&SYNC);
    let is_mode2 = sector[MODE_OFFSET] == 2;

    let mut faults = Vec::new();
    if !stored.starts_with(&SYNC) {
        faults.push(Fault::Sync);
    }
    let is_header_right = match expected_address {
        Some(number) => raw::has_address(&sector, number),
        None => sector[MODE_OFFSET] <= 2,
    };
    if !is_header_right {
        faults.push(Fault::Address);
    }
    if is_mode2 && !raw::subheader_copies_agree(&sector[HEADER_BYTES..]) {
        faults.push(Fault::Subheader);
    }
    if raw::decode_raw(&sector).condition == Condition::Damaged {
        faults.push(Fault::Edc);
    }
    if has_parity(&sector) {
        if is_mode2 {
            raw::with_header_zeroed(&mut sector, |sector| check_parity(sector, &mut faults));
        } else {
            check_parity(&sector, &mut faults);
        }
    }
    faults
}

fn has_parity(sector: &[u8; RAW_SECTOR_BYTES]) -> bool {
    const PARITY_OFFSET: usize = HEADER_BYTES + SUBHEADER_BYTES + FORM_1_BYTES + EDC_BYTES;
    match sector[MODE_OFFSET] {
        0 => false,
        2 if raw::is_form2(&sector[HEADER_BYTES..]) => false,
        // Some drives and some programs leave the parity out.
        _ => !field::is_zero(&sector[PARITY_OFFSET..]),
    }
}

fn check_parity(sector: &[u8; RAW_SECTOR_BYTES], faults: &mut Vec<Fault>) {
    if !Code::P.holds(sector) {
        faults.push(Fault::ParityP);
    }
    if !Code::Q.holds(sector) {
        faults.push(Fault::ParityQ);
    }
}

/// Whether a sector whose address and EDC are known to be right is of Mode 1, and passes the
/// remaining checks too. Nearly every sector is, so this is the fast path of a survey.
pub(super) fn is_flawless_mode1(sector: &[u8; RAW_SECTOR_BYTES]) -> bool {
    sector[MODE_OFFSET] == 1
        && sector.starts_with(&SYNC)
        && Code::P.holds(sector)
        && Code::Q.holds(sector)
}

/// Separates a subchannel into its eight channels, one after another.
///
/// On the disc they are interleaved: each of the 96 bytes has one bit of every channel, with P in
/// the top bit.
pub fn separate_channels(interleaved: &[u8]) -> [u8; SUBCHANNEL_BYTES] {
    let mut separated = [0; SUBCHANNEL_BYTES];
    for (channel, bytes) in separated.as_chunks_mut::<CHANNEL_BYTES>().0.iter_mut().enumerate() {
        *bytes = extract_channel(interleaved, channel);
    }
    separated
}

/// Collects the bits of one channel of an interleaved subchannel. P is channel 0.
fn extract_channel(interleaved: &[u8], channel: usize) -> [u8; CHANNEL_BYTES] {
    let mut bytes = [0; CHANNEL_BYTES];
    for (index, symbol) in interleaved[..SUBCHANNEL_BYTES].iter().enumerate() {
        let bit = (symbol >> (7 - channel)) & 1;
        bytes[index / 8] = (bytes[index / 8] << 1) | bit;
    }
    bytes
}

/// The Q channel of a subchannel whose channels lie one after another.
pub(super) fn q_channel(separated: &[u8; SUBCHANNEL_BYTES]) -> &[u8] {
    &separated[CHANNEL_BYTES..2 * CHANNEL_BYTES]
}

/// Whether the Q channel passes its CRC, or is blank.
///
/// Images store the channels either separated or interleaved, and do not always say which. So both
/// readings are tried.
pub(super) fn has_valid_q(subchannel: &[u8; SUBCHANNEL_BYTES]) -> bool {
    let is_blank =
        field::is_zero(q_channel(subchannel)) && field::is_zero(&extract_channel(subchannel, 1));
    is_blank || valid_q(subchannel).is_some()
}

/// Returns the Q channel, if it passes its CRC in either order of the bits.
pub(crate) fn valid_q(subchannel: &[u8; SUBCHANNEL_BYTES]) -> Option<[u8; CHANNEL_BYTES]> {
    let if_separated = field::padded(q_channel(subchannel), 0);
    let if_interleaved = extract_channel(subchannel, 1);
    [if_separated, if_interleaved].into_iter().find(|q| q_crc_holds(q))
}

fn q_crc_holds(q: &[u8]) -> bool {
    static Q_CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_GSM);
    let (covered, stored) = q.split_at(CHANNEL_BYTES - 2);
    stored == Q_CRC.checksum(covered).to_be_bytes()
}

/// Measures how a stored sector differed from what it was mended to.
pub(super) fn measure_mending(
    stored: &[u8; RAW_SECTOR_BYTES],
    mended: &[u8; RAW_SECTOR_BYTES],
) -> Mending {
    let is_wrong: [bool; RAW_SECTOR_BYTES] =
        std::array::from_fn(|offset| stored[offset] != mended[offset]);

    let mut mending = Mending::default();
    mending.sectors = 1;
    for wrong_run in is_wrong.split(|&is_wrong| !is_wrong) {
        mending.bytes_in_error += wrong_run.len() as u64;
        mending.longest_defect = mending.longest_defect.max(wrong_run.len() as u64);
    }
    mending.worst_sector = mending.bytes_in_error;
    for codeword in Code::P.codewords().iter().chain(Code::Q.codewords()) {
        let wrong_symbols = codeword.iter().filter(|&&offset| is_wrong[offset]).count();
        mending.worst_codeword = mending.worst_codeword.max(wrong_symbols as u64);
    }
    mending
}

//! Every check that a raw sector allows, and measures of how far a mended one was off.

use crc_fast::CrcAlgorithm;

use super::parity::Code;
use super::{FORM_1_DATA, FORM_2, HEADER, MODE, RAW, SUBCHANNEL, SUBHEADER, SYNC};
use unspool_core::Fault;
use unspool_core::{Condition, field};

/// The checks that a data sector fails. Its codes are checked as if its sync pattern were right.
pub(crate) fn faults(stored: &[u8; RAW], expected: Option<u64>) -> Vec<Fault> {
    let mut sector = *stored;
    sector[..SYNC.len()].copy_from_slice(&SYNC);
    let (is_xa, subheader) = (sector[MODE] == 2, &stored[HEADER..HEADER + SUBHEADER]);
    let is_addressed = match expected {
        Some(address) => super::address(&sector) == Some(address.cast_signed()),
        None => sector[MODE] <= 2,
    };
    let condition = super::decode(&sector).1;
    let has_parity = match sector[MODE] {
        0 => false,
        2 if subheader[2] & FORM_2 != 0 => false,
        // Some drives and some programs leave the parity out.
        _ => !field::is_zero(&sector[HEADER + SUBHEADER + FORM_1_DATA + 4..]),
    };
    let holds = |sector: &mut _| [Code::P, Code::Q].map(|code| !has_parity || code.holds(sector));
    let [p, q] = if is_xa { super::without_header(&mut sector, holds) } else { holds(&mut sector) };
    let checks = [
        (Fault::Sync, stored.starts_with(&SYNC)),
        (Fault::Address, is_addressed),
        (Fault::Subheader, !is_xa || subheader[..4] == subheader[4..]),
        (Fault::Edc, condition != Condition::Damaged),
        (Fault::ParityP, p),
        (Fault::ParityQ, q),
    ];
    checks.into_iter().filter(|(_, is_passed)| !is_passed).map(|(fault, _)| fault).collect()
}

/// Whether a sector whose address and EDC are known to be right is of Mode 1, and passes the other checks too.
pub(crate) fn is_flawless_mode1(sector: &[u8; RAW]) -> bool {
    sector[MODE] == 1 && sector.starts_with(&SYNC) && Code::P.holds(sector) && Code::Q.holds(sector)
}

/// Whether the Q channel passes its CRC. Images keep the channels apart, or as the disc mixes them.
pub(crate) fn has_sound_q(subchannel: &[u8; SUBCHANNEL]) -> bool {
    const Q: u8 = 0x40;
    let mixed: Vec<u8> = subchannel
        .chunks(8)
        .map(|symbols| symbols.iter().fold(0, |byte, symbol| byte << 1 | u8::from(symbol & Q != 0)))
        .collect();
    [&subchannel[12..24], &mixed].into_iter().any(|q| {
        let crc = crc_fast::checksum(CrcAlgorithm::Crc16Gsm, &q[..10]) as u16;
        q[10..] == crc.to_be_bytes()
    }) || subchannel.iter().all(|symbol| symbol & Q == 0) && field::is_zero(&subchannel[12..24])
}

/// How a sector differed from what it was mended to.
#[derive(Clone, Copy)]
pub(crate) struct Defect {
    pub bytes: u64,
    pub in_worst_codeword: u64,
    /// The longest run of wrong bytes.
    pub longest: u64,
}

impl Defect {
    pub fn between(stored: &[u8; RAW], mended: &[u8; RAW]) -> Self {
        let is_wrong: [bool; RAW] = std::array::from_fn(|at| stored[at] != mended[at]);
        let words = Code::P.codewords().iter().chain(Code::Q.codewords());
        let in_words = words.map(|word| word.iter().filter(|&&at| is_wrong[at]).count());
        let runs = || is_wrong.split(|is_wrong| !is_wrong).map(<[bool]>::len);
        Self {
            bytes: runs().sum::<usize>() as u64,
            in_worst_codeword: in_words.max().unwrap_or(0) as u64,
            longest: runs().max().unwrap_or(0) as u64,
        }
    }
}

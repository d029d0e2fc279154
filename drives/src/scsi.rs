//! The commands that all SCSI drives share, and those that give a tape drive's health.

use std::{fmt, io};

use unspool_mediacheck::{LOG_PAGES, Reading};

use crate::device::Scsi;

const TEST_UNIT_READY: u8 = 0x00;
const READ_6: u8 = 0x08;
const INQUIRY: u8 = 0x12;
const LOG_SENSE: u8 = 0x4D;
const READ_ATTRIBUTE: u8 = 0x8C;

/// Why a command failed.
#[derive(Debug)]
pub(crate) enum Failure {
    /// The drive's own account: the sense key, and the additional code with its qualifier.
    Sense(u8, [u8; 2]),
    /// The command did not reach the drive, or got no answer.
    System(io::Error),
}

pub(crate) const RECOVERED: u8 = 1;
pub(crate) const NOT_READY: u8 = 2;
pub(crate) const UNIT_ATTENTION: u8 = 6;
pub(crate) const NO_MEDIUM: u8 = 0x3A;

impl Failure {
    /// From sense data in either of its forms.
    #[cfg_attr(not(target_os = "linux"), allow(dead_code))]
    pub fn of_sense(sense: &[u8]) -> Self {
        let byte = |index| sense.get(index).copied().unwrap_or(0);
        let (key, code) = if byte(0) & 0x7E == 0x72 { (1, 2) } else { (2, 12) };
        Self::Sense(byte(key) & 0xF, [byte(code), byte(code + 1)])
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const KEYS: [&str; 9] = [
            "no sense",
            "recovered error",
            "not ready",
            "medium error",
            "hardware error",
            "illegal request",
            "unit attention",
            "data protect",
            "blank check",
        ];
        match self {
            Self::Sense(key, [code, qualifier]) => {
                write!(
                    f,
                    "{}, sense {key:X}/{code:02X}/{qualifier:02X}",
                    KEYS.get(usize::from(*key)).unwrap_or(&"error")
                )
            }
            Self::System(error) => error.fmt(f),
        }
    }
}

/// A big-endian number.
pub(crate) fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// Runs a command again if the drive only had news of a reset or a new medium.
pub(crate) fn ask(drive: &mut dyn Scsi, block: &[u8], length: usize) -> Result<Vec<u8>, Failure> {
    const MAX_NEWS: usize = 4;
    let mut answers = (0..MAX_NEWS).map(|_| drive.command(block, length));
    answers
        .find(|answer| !matches!(answer, Err(Failure::Sense(UNIT_ATTENTION, _))))
        .unwrap_or(Err(Failure::Sense(UNIT_ATTENTION, [0; 2])))
}

/// An answer cut to the length that it states in `field`, which counts what follows that.
pub(crate) fn stated(mut answer: Vec<u8>, field: std::ops::Range<usize>) -> Option<Vec<u8>> {
    answer.truncate(field.end + number(answer.get(field)?) as usize);
    Some(answer)
}

pub(crate) fn test_ready(drive: &mut dyn Scsi) -> Result<(), Failure> {
    ask(drive, &[TEST_UNIT_READY, 0, 0, 0, 0, 0], 0).map(drop)
}

/// Whether a tape drive says that there is nothing more to read. If there is, a block may be passed.
pub(crate) fn is_blank_ahead(drive: &mut dyn Scsi) -> bool {
    const BLANK_CHECK: u8 = 8;
    matches!(drive.command(&[READ_6, 0, 0, 4, 0, 0], 1024), Err(Failure::Sense(BLANK_CHECK, _)))
}

/// The drive's maker, model and serial number, and the revision of its firmware.
pub(crate) fn identity(drive: &mut dyn Scsi) -> Option<(String, String)> {
    const SERIAL_NUMBER: u8 = 0x80;
    let standard = ask(drive, &[INQUIRY, 0, 0, 0, 36, 0], 36).ok()?;
    let serial = ask(drive, &[INQUIRY, 1, SERIAL_NUMBER, 0, 252, 0], 252)
        .ok()
        .filter(|page| page.get(1) == Some(&SERIAL_NUMBER));
    let serial = serial.and_then(|page| stated(page, 2..4)).unwrap_or_default();
    let words = |fields: &[&[u8]]| {
        let words = fields
            .iter()
            .flat_map(|field| field.split(|byte| !byte.is_ascii_graphic()))
            .filter(|word| !word.is_empty());
        words.map(String::from_utf8_lossy).collect::<Vec<_>>().join(" ")
    };
    let name =
        words(&[standard.get(8..16)?, standard.get(16..32)?, serial.get(4..).unwrap_or_default()]);
    (!name.is_empty()).then(|| (name, words(&[standard.get(32..36).unwrap_or_default()])))
}

/// The cartridge's memory. Reading it changes nothing.
pub(crate) fn memory(drive: &mut dyn Scsi) -> Option<Vec<u8>> {
    const LENGTH: u32 = 16 << 10;
    let mut block = [0; 16];
    block[0] = READ_ATTRIBUTE;
    block[10..14].copy_from_slice(&LENGTH.to_be_bytes());
    stated(ask(drive, &block, LENGTH as usize).ok()?, 0..4)
}

/// All that a tape drive says of its health and its cartridge's. This clears its TapeAlert flags.
pub(crate) fn health(drive: &mut dyn Scsi, name: &str) -> Reading {
    const CUMULATIVE: u8 = 0x40;
    /// Each page is asked for once and whole: asking first for its length could clear the flags.
    const LENGTH: u16 = 0xFFFC;
    let (mut pages, mut refusal) = (Vec::new(), None);
    for page in LOG_PAGES {
        let [high, low] = LENGTH.to_be_bytes();
        match ask(
            drive,
            &[LOG_SENSE, 0, CUMULATIVE | page, 0, 0, 0, 0, high, low, 0],
            LENGTH.into(),
        ) {
            Ok(answer) => {
                pages.extend(stated(answer, 2..4).filter(|answer| answer[0] & 0x3F == page))
            }
            Err(Failure::System(error)) => refusal = Some(error),
            Err(Failure::Sense(..)) => {}
        }
    }
    let mut reading = Reading::of_drive(name, &pages, memory(drive).as_deref());
    reading.notes.extend(match refusal {
        Some(error) => Some(format!("The drive could not be asked for its log pages: {error}")),
        None => pages.is_empty().then(|| "The drive has no log pages".to_owned()),
    });
    reading
}

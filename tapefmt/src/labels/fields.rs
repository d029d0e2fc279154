//! The fields of the 80-byte labels.
//!
//! Every field is text. IBM's labels are converted from EBCDIC to Latin-1 before they are parsed,
//! so one set of structures serves both standards.

use binrw::binrw;
use unspool_core::{CodePage, Time, field};

/// The length of every label.
pub(crate) const LABEL_BYTES: usize = 80;

/// The length of the file's name in `HDR1`.
pub(super) const NAME_BYTES: usize = 17;

/// The block count in `EOF1` has six digits, so it starts again from zero at this number.
pub(super) const BLOCK_COUNT_MODULUS: u64 = 1_000_000;

/// The standard that the labels of a tape follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standard {
    /// IBM standard labels, in EBCDIC.
    Ibm,
    /// ANSI labels, in ASCII.
    Ansi,
}

impl Standard {
    /// The standards, in the order in which they are tried.
    pub const ALL: [Self; 2] = [Self::Ibm, Self::Ansi];

    /// Converts `record` to Latin-1, if it has the size of a label.
    pub fn decode(self, record: &[u8]) -> Option<[u8; LABEL_BYTES]> {
        /// Some systems round the size of a block up, and add up to this many arbitrary bytes.
        const MAX_ROUNDING_BYTES: usize = 4;

        let (label, excess) = record.split_first_chunk::<LABEL_BYTES>()?;
        // ECMA-13 lets a label's block be padded.
        let is_padding = excess.iter().all(|&byte| byte == excess[0]);
        if excess.len() > MAX_ROUNDING_BYTES && !is_padding {
            return None;
        }
        let mut text = *label;
        if self == Self::Ibm {
            for (byte, character) in text.iter_mut().zip(CodePage::EBCDIC.decode(label).chars()) {
                *byte = character as u8;
            }
        }
        Some(text)
    }

    /// Returns the codes of `E`, `H`, `U` and `V`, with one of which every label starts.
    pub(super) fn first_letters_of_tags(self) -> [u8; 4] {
        match self {
            Self::Ibm => [0xC5, 0xC8, 0xE4, 0xE5],
            Self::Ansi => *b"EHUV",
        }
    }

    /// Returns the name of the view that reads such labels.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ibm => "ibm-sl",
            Self::Ansi => "ansi",
        }
    }

    /// Returns the code page that text on such a tape is likely to be in, if the standard tells.
    pub fn text_page(self) -> Option<CodePage> {
        match self {
            Self::Ibm => Some(CodePage::EBCDIC),
            Self::Ansi => None,
        }
    }
}

/// The volume label, `VOL1`.
#[binrw]
#[brw(big)]
pub(super) struct VolumeLabel {
    pub tag: [u8; 4],
    pub serial: [u8; 6],
    pub accessibility: u8,
    pub reserved1: [u8; 13],
    /// ANSI's name of the system that wrote the label.
    pub implementation: [u8; 13],
    /// IBM uses only the last ten bytes.
    pub owner: [u8; 14],
    pub reserved2: [u8; 28],
    /// The version of the ANSI standard.
    pub version: u8,
}

/// The first label of a file: `HDR1`, `EOF1` or `EOV1`.
#[binrw]
#[brw(big)]
pub(super) struct FileLabel1 {
    pub tag: [u8; 4],
    pub name: [u8; NAME_BYTES],
    /// The name of the set, which is usually the serial of its first volume.
    pub set: [u8; 6],
    /// Which of the file's volumes this is, from 1.
    pub section: [u8; 4],
    /// Which of the set's files this is, from 1.
    pub sequence: [u8; 4],
    pub generation: [u8; 4],
    pub generation_version: [u8; 2],
    /// A date in the form that [`date`] reads.
    pub created: [u8; 6],
    pub expires: [u8; 6],
    pub accessibility: u8,
    /// In a trailer, the number of blocks in the section.
    pub block_count: [u8; 6],
    pub system: [u8; 13],
    pub reserved: [u8; 3],
    /// IBM's count of the millions of blocks.
    pub block_count_high: [u8; 4],
}

/// The second label of a file: `HDR2`, `EOF2` or `EOV2`.
///
/// The fields from `density` to `block_attribute` are IBM's. ANSI leaves them to each system, and
/// DEC's systems use `control` in much the same way as IBM's.
#[binrw]
#[brw(big)]
pub(super) struct FileLabel2 {
    pub tag: [u8; 4],
    /// `F`, `V`, `U`, `D` or `S`.
    pub record_format: u8,
    pub block_size: [u8; 5],
    pub record_length: [u8; 5],
    pub density: u8,
    /// `1` if the file started on an earlier volume.
    pub volume_switch: u8,
    pub job: [u8; 17],
    pub technique: [u8; 2],
    /// The kind of carriage control: `A`, `M` or blank.
    pub control: u8,
    pub reserved1: u8,
    /// `B` for blocked records, `S` for spanned ones, and `R` for both.
    pub block_attribute: u8,
    pub reserved2: [u8; 11],
    /// ANSI's length of the prefix of each block.
    pub buffer_offset: [u8; 2],
    pub reserved3: [u8; 18],
    /// IBM's block size, where five digits are too few.
    pub large_block_size: [u8; 10],
}

/// Returns a field as text, without its padding.
pub(super) fn text(bytes: &[u8]) -> String {
    field::unpadded(&CodePage::LATIN_1.decode(bytes)).trim_start().to_owned()
}

/// Returns the decimal number in a field, or `None` if the field holds anything else.
pub(super) fn number(bytes: &[u8]) -> Option<u64> {
    field::parse_number(bytes, 10)
}

/// Reads a date that is written `cyyddd`. A blank `c` is 1900, `0` is 2000, and `1` is 2100.
pub(super) fn date(bytes: &[u8; 6]) -> Option<Time> {
    /// There were no tapes before 1950. An earlier year is from a system that still wrote a blank
    /// century after 1999.
    const EARLIEST_YEAR: i16 = 50;

    let year = number(&bytes[1..3])? as i16;
    let day = number(&bytes[3..])? as i16;
    let century = match bytes[0] {
        b' ' | 0 if year >= EARLIEST_YEAR => 1900,
        b' ' | 0 => 2000,
        digit => 2000 + 100 * number(&[digit])? as i16,
    };
    Time::ordinal_day(century + year, day)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_have_the_right_century() {
        let date = |bytes| date(bytes).map(|date| date.to_string());
        assert_eq!(date(b" 78021").as_deref(), Some("1978-01-21"));
        assert_eq!(date(b"000060").as_deref(), Some("2000-02-29"));
        assert_eq!(date(b" 21068").as_deref(), Some("2021-03-09"));
        assert_eq!(date(b" 00000"), None);
        assert_eq!(date(b" 99366"), None);
    }
}

//! The fields of the 80-byte labels.

use binrw::binrw;
use unspool_core::{CodePage, Time, field};

pub(crate) const LABEL_BYTES: usize = 80;

/// Whose labels a tape has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standard {
    Ibm,
    Ansi,
}

impl Standard {
    /// A record of a label's size in Latin-1, so that one set of fields serves both codes.
    pub fn decode(self, record: &[u8]) -> Option<[u8; LABEL_BYTES]> {
        // ECMA-13 lets a label's block be padded, and some systems round its size up.
        let (label, padding) = record.split_first_chunk::<LABEL_BYTES>()?;
        if padding.len() > 4 && padding.iter().any(|&byte| byte != padding[0]) {
            return None;
        }
        let mut text = *label;
        if self == Self::Ibm {
            text.iter_mut()
                .zip(CodePage::EBCDIC.decode(label).chars())
                .for_each(|(byte, c)| *byte = c as u8);
        }
        Some(text)
    }

    pub fn format(self) -> &'static str {
        match self {
            Self::Ibm => "ibm-sl",
            Self::Ansi => "ansi",
        }
    }

    /// The code page that text on such a tape is likely to be in.
    pub fn text_page(self) -> Option<CodePage> {
        (self == Self::Ibm).then_some(CodePage::EBCDIC)
    }
}

/// `VOL1`.
#[binrw]
#[brw(big)]
pub(super) struct VolumeLabel {
    pub tag: [u8; 4],
    pub serial: [u8; 6],
    pub accessibility: u8,
    pub reserved: [u8; 13],
    pub implementation: [u8; 13],
    /// IBM uses only the last ten bytes.
    pub owner: [u8; 14],
    pub more_reserved: [u8; 28],
    pub version: u8,
}

/// `HDR1`, `EOF1` and `EOV1`.
#[binrw]
#[brw(big)]
pub(super) struct FileLabel1 {
    pub tag: [u8; 4],
    pub name: [u8; 17],
    pub set: [u8; 6],
    pub section: [u8; 4],
    pub sequence: [u8; 4],
    pub generation: [u8; 4],
    pub generation_version: [u8; 2],
    pub created: [u8; 6],
    pub expires: [u8; 6],
    pub accessibility: u8,
    pub block_count: [u8; 6],
    pub system: [u8; 13],
    pub reserved: [u8; 3],
    /// IBM's count of the millions of blocks.
    pub block_count_high: [u8; 4],
}

/// `HDR2`, `EOF2` and `EOV2`. The fields from `density` to `blocking` are IBM's; ANSI leaves them
/// to each system, and DEC's use `control` in much the same way.
#[binrw]
#[brw(big)]
pub(super) struct FileLabel2 {
    pub tag: [u8; 4],
    pub format: u8,
    pub block_size: [u8; 5],
    pub record_length: [u8; 5],
    pub density: u8,
    pub volume_switch: u8,
    pub job: [u8; 17],
    pub technique: [u8; 2],
    pub control: u8,
    pub reserved: u8,
    pub blocking: u8,
    pub more_reserved: [u8; 11],
    /// ANSI's length of the prefix of each block.
    pub buffer_offset: [u8; 2],
    pub yet_more_reserved: [u8; 18],
    /// IBM's block size where five digits are too few.
    pub large_block_size: [u8; 10],
}

/// A field as text, without its padding.
pub(super) fn text(bytes: &[u8]) -> String {
    field::unpadded(&CodePage::LATIN_1.decode(bytes)).trim_start().to_owned()
}

pub(super) fn number(bytes: &[u8]) -> Option<u64> {
    field::number(bytes, 10)
}

/// A date written `cyyddd`, where a blank `c` is 1900, `0` is 2000 and `1` is 2100.
pub(super) fn date(bytes: &[u8; 6]) -> Option<Time> {
    /// There were no tapes before this year, only systems that kept the blank after 1999.
    const EARLIEST_YEAR: i16 = 50;
    let (year, day) = (number(&bytes[1..3])? as i16, number(&bytes[3..])? as i16);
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

//! The descriptors that give the lengths of blocks, records and segments.
//!
//! IBM's descriptor words have four bytes. The first two are a big-endian length. In a record or
//! segment descriptor word, the third says which part of a record follows.
//!
//! ANSI's descriptors are decimal digits. The format `D` has four for the length of a record. The
//! format `S` has one for the part of the record, and then four for the length of the segment.
//!
//! Every length includes the descriptor itself. These descriptors are read for each record, so they
//! are taken apart with patterns and not with `binrw`.

use unspool_core::{field, limits};

use super::format::Format;

/// The length of IBM's block, record and segment descriptor words.
pub(crate) const DESCRIPTOR_BYTES: usize = 4;

/// The longest block, and the longest record, that IBM's systems write without special means.
pub(crate) const MAX_IBM_LENGTH: usize = 32_760;

/// The lengths of the descriptors of the formats `D` and `S`.
pub(super) const DECIMAL_DESCRIPTOR_BYTES: usize = 4;
pub(super) const SPANNED_DESCRIPTOR_BYTES: usize = 5;

/// The largest length that the four digits of an ANSI descriptor can give.
pub(crate) const MAX_ANSI_SEGMENT: usize = 9999;

/// The character that fills up a block on an ANSI tape.
pub(crate) const ANSI_PADDING: u8 = b'^';

/// The bit that is set in the descriptor word of a large block, whose length then has 31 bits.
const EXTENDED_BLOCK: u32 = 1 << 31;

/// Which part of its record a segment is. The values are those in IBM's segment descriptor word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RecordPart {
    Whole = 0,
    First = 1,
    Last = 2,
    Middle = 3,
}

impl RecordPart {
    pub fn new(is_first: bool, is_last: bool) -> Self {
        match (is_first, is_last) {
            (true, true) => Self::Whole,
            (true, false) => Self::First,
            (false, true) => Self::Last,
            (false, false) => Self::Middle,
        }
    }

    /// Whether the record starts with this part.
    pub fn is_first(self) -> bool {
        matches!(self, Self::Whole | Self::First)
    }

    /// Whether the record ends with this part.
    pub fn is_last(self) -> bool {
        matches!(self, Self::Whole | Self::Last)
    }

    fn from_ibm_code(code: u8) -> Option<Self> {
        [Self::Whole, Self::First, Self::Last, Self::Middle].get(usize::from(code)).copied()
    }

    /// Reads ANSI's spanning indicator, which numbers the parts in another order than IBM does.
    fn from_ansi_digit(digit: u8) -> Option<Self> {
        match digit {
            b'0' => Some(Self::Whole),
            b'1' => Some(Self::First),
            b'2' => Some(Self::Middle),
            b'3' => Some(Self::Last),
            _ => None,
        }
    }

    fn ansi_digit(self) -> u8 {
        match self {
            Self::Whole => b'0',
            Self::First => b'1',
            Self::Middle => b'2',
            Self::Last => b'3',
        }
    }
}

/// What the descriptor before a record or a segment says.
#[derive(Clone, Copy)]
pub(super) struct Descriptor {
    /// The length of the descriptor and the data together.
    pub length: usize,
    pub part: RecordPart,
}

impl Descriptor {
    /// Describes a segment that is a whole record.
    pub fn whole(length: usize) -> Self {
        Self { length, part: RecordPart::Whole }
    }

    /// Reads IBM's record or segment descriptor word. Its fourth byte is not checked.
    pub fn parse_ibm(bytes: &[u8]) -> Option<Self> {
        let [high, low, code, _reserved, ..] = *bytes else { return None };
        let length = u16::from_be_bytes([high, low]).into();
        Some(Self { length, part: RecordPart::from_ibm_code(code)? })
    }

    /// Reads the descriptor of the format `D`.
    pub fn parse_decimal(bytes: &[u8]) -> Option<Self> {
        ansi_record_length(bytes, Format::Decimal).map(Self::whole)
    }

    /// Reads the descriptor of the format `S`.
    pub fn parse_spanned(bytes: &[u8]) -> Option<Self> {
        let length = ansi_record_length(bytes, Format::Spanned)?;
        Some(Self { length, part: RecordPart::from_ansi_digit(bytes[0])? })
    }

    /// Appends the descriptor to `output` as IBM's record or segment descriptor word.
    pub fn write_ibm(self, output: &mut Vec<u8>) {
        let [high, low] = (self.length as u16).to_be_bytes();
        output.extend([high, low, self.part as u8, 0]);
    }

    /// Appends the descriptor to `output` in the format `D`.
    pub fn write_decimal(self, output: &mut Vec<u8>) {
        output.extend(format!("{:04}", self.length).bytes());
    }

    /// Appends the descriptor to `output` in the format `S`.
    pub fn write_spanned(self, output: &mut Vec<u8>) {
        output.push(self.part.ansi_digit());
        self.write_decimal(output);
    }
}

/// Returns the length in the ANSI descriptor that `bytes` start with. `format` is `D` or `S`.
pub(crate) fn ansi_record_length(bytes: &[u8], format: Format) -> Option<usize> {
    let digits = match format {
        Format::Spanned => bytes.get(1..SPANNED_DESCRIPTOR_BYTES)?,
        _ => bytes.get(..DECIMAL_DESCRIPTOR_BYTES)?,
    };
    field::parse_number(digits, 10).map(|length| length as usize)
}

/// Returns the length in the block descriptor word that `block` starts with, if it is possible.
pub(crate) fn block_length(block: &[u8]) -> Option<usize> {
    let word = u32::from_be_bytes(field::array(block, 0)?);
    let is_extended = word & EXTENDED_BLOCK != 0;
    let length = if is_extended { word & !EXTENDED_BLOCK } else { word >> 16 } as usize;
    (DESCRIPTOR_BYTES..=limits::MAX_RECORD_BYTES).contains(&length).then_some(length)
}

/// Returns the block descriptor word for a block of `length` bytes, the word included.
pub(super) fn block_descriptor(length: usize) -> [u8; DESCRIPTOR_BYTES] {
    let is_extended = length > MAX_IBM_LENGTH;
    let word = if is_extended { length as u32 | EXTENDED_BLOCK } else { (length as u32) << 16 };
    word.to_be_bytes()
}

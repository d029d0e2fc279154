//! Sense data, in which a drive explains why a command has failed.
//!
//! The explanation is a sense key, which gives the class of the failure, and an additional sense
//! code (ASC) with its qualifier (ASCQ). A drive lays these out in one of two formats, and the
//! first byte says which.

use std::fmt;

use binrw::BinRead;
use unspool_core::field;

/// The additional sense code of a drive that is not ready yet, as while it loads a disc.
pub(crate) const LOGICAL_UNIT_NOT_READY: u8 = 0x04;
/// The additional sense code of a drive whose medium may have been changed.
pub(crate) const MEDIUM_MAY_HAVE_CHANGED: u8 = 0x28;
/// The additional sense code of an empty drive.
pub(crate) const MEDIUM_NOT_PRESENT: u8 = 0x3A;

/// The class of a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SenseKey(pub u8);

impl SenseKey {
    /// The command has succeeded, but only after the drive has recovered from an error.
    pub const RECOVERED_ERROR: Self = Self(1);
    /// The drive cannot get at a medium.
    pub const NOT_READY: Self = Self(2);
    /// The medium has a flaw.
    pub const MEDIUM_ERROR: Self = Self(3);
    /// The drive has a fault.
    pub const HARDWARE_ERROR: Self = Self(4);
    /// The drive does not know the command, or does not accept one of its fields.
    pub const ILLEGAL_REQUEST: Self = Self(5);
    /// The drive was reset, or has a new medium.
    pub const UNIT_ATTENTION: Self = Self(6);
    /// The medium is protected against the command.
    pub const DATA_PROTECT: Self = Self(7);
    /// The drive has met a part of the medium on which nothing is recorded.
    pub const BLANK_CHECK: Self = Self(8);

    /// Returns the name of the key, for messages.
    fn name(self) -> &'static str {
        match self {
            Self(0) => "no sense",
            Self::RECOVERED_ERROR => "recovered error",
            Self::NOT_READY => "not ready",
            Self::MEDIUM_ERROR => "medium error",
            Self::HARDWARE_ERROR => "hardware error",
            Self::ILLEGAL_REQUEST => "illegal request",
            Self::UNIT_ATTENTION => "unit attention",
            Self::DATA_PROTECT => "data protect",
            Self::BLANK_CHECK => "blank check",
            _ => "error",
        }
    }
}

/// A drive's explanation of a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sense {
    pub key: SenseKey,
    /// The additional sense code (ASC).
    pub code: u8,
    /// The additional sense code qualifier (ASCQ).
    pub qualifier: u8,
}

/// The start of sense data in the fixed format.
#[derive(BinRead)]
#[br(big)]
struct FixedFormat {
    #[br(pad_before = 2)]
    sense_key: u8,
    #[br(pad_before = 9)]
    additional_sense_code: u8,
    additional_sense_code_qualifier: u8,
}

/// The start of sense data in the descriptor format.
#[derive(BinRead)]
#[br(big)]
struct DescriptorFormat {
    #[br(pad_before = 1)]
    sense_key: u8,
    additional_sense_code: u8,
    additional_sense_code_qualifier: u8,
}

/// The size of [`FixedFormat`], which is the longer of the two.
const FIXED_FORMAT_BYTES: usize = 14;
/// The bits of the first byte, the response code, that tell the two formats apart.
const FORMAT_MASK: u8 = 0x7E;
/// The value of those bits in the descriptor format.
const DESCRIPTOR_FORMAT: u8 = 0x72;
/// The bits that hold the sense key. The rest of its byte holds flags.
const SENSE_KEY_MASK: u8 = 0x0F;

impl Sense {
    /// Parses sense data in either format. Fields that the drive has left out count as zero.
    pub fn parse(data: &[u8]) -> Self {
        const LONG_ENOUGH: &str = "the sense data is padded to the size of the longer format";

        let data: [u8; FIXED_FORMAT_BYTES] = field::padded(data, 0);
        let response_code = data[0];
        if response_code & FORMAT_MASK == DESCRIPTOR_FORMAT {
            let fields: DescriptorFormat = field::parse(&data).expect(LONG_ENOUGH);
            Self {
                key: SenseKey(fields.sense_key & SENSE_KEY_MASK),
                code: fields.additional_sense_code,
                qualifier: fields.additional_sense_code_qualifier,
            }
        } else {
            let fields: FixedFormat = field::parse(&data).expect(LONG_ENOUGH);
            Self {
                key: SenseKey(fields.sense_key & SENSE_KEY_MASK),
                code: fields.additional_sense_code,
                qualifier: fields.additional_sense_code_qualifier,
            }
        }
    }
}

impl fmt::Display for Sense {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { key, code, qualifier } = self;
        write!(f, "{}, sense {:X}/{code:02X}/{qualifier:02X}", key.name(), key.0)
    }
}

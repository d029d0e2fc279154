//! The record that CD-ROM XA puts at the start of a directory record's system use field.

/// The length of the XA record. Other extensions follow it.
pub const XA_RECORD_BYTES: usize = 14;

/// What an XA record says about a file.
#[derive(Clone, Copy)]
pub struct XaAttributes {
    bits: u16,
    /// The number by which the subheaders tell this file's sectors from those of others.
    pub file_number: u8,
}

impl XaAttributes {
    const FORM_2: u16 = 0x1000;
    const INTERLEAVED: u16 = 0x2000;
    const CD_AUDIO: u16 = 0x4000;

    /// Returns the attributes, if `system_use` starts with an XA record.
    pub fn parse(system_use: &[u8]) -> Option<Self> {
        // The record starts with four bytes for the owner, the attributes, and the signature.
        match *system_use {
            [_, _, _, _, high, low, b'X', b'A', file_number, ..] => {
                Some(Self { bits: u16::from_be_bytes([high, low]), file_number })
            }
            _ => None,
        }
    }

    /// Returns whether the file has Form 2 sectors, either throughout or interleaved with others.
    pub fn has_form2_sectors(self) -> bool {
        self.bits & (Self::FORM_2 | Self::INTERLEAVED) != 0
    }

    /// Returns whether the file is only a name for an audio track.
    pub fn is_audio(self) -> bool {
        self.bits & Self::CD_AUDIO != 0
    }
}

//! The SCSI Primary Commands (SPC), which all kinds of drive share, and their responses.

use binrw::{BinRead, BinWrite};
use unspool_core::field;

use super::Command;

/// TEST UNIT READY, which succeeds if the drive has a medium that it can use.
#[derive(BinRead, BinWrite, Default)]
#[brw(big, magic = 0x00_u8)]
pub(crate) struct TestUnitReady {
    #[brw(pad_before = 4)]
    control: u8,
}

impl Command for TestUnitReady {
    fn response_bytes(&self) -> usize {
        0
    }
}

/// INQUIRY, which asks the drive what it is.
#[derive(BinRead, BinWrite)]
#[brw(big, magic = 0x12_u8)]
pub(crate) struct Inquiry {
    /// This is 1 to ask for a page of vital product data, and 0 for [`StandardInquiryData`].
    pub evpd: u8,
    pub page_code: u8,
    #[brw(pad_after = 1)]
    pub allocation_length: u16,
}

impl Inquiry {
    /// The command that asks for [`StandardInquiryData`].
    pub const STANDARD: Self = Self { evpd: 0, page_code: 0, allocation_length: 36 };
    /// The command that asks for the Unit Serial Number page.
    pub const SERIAL_NUMBER: Self = Self { evpd: 1, page_code: 0x80, allocation_length: 252 };
}

impl Command for Inquiry {
    fn response_bytes(&self) -> usize {
        self.allocation_length.into()
    }
}

/// The response to a standard INQUIRY. Its fields are ASCII text, padded with spaces.
#[derive(BinRead, BinWrite)]
#[brw(big)]
pub(crate) struct StandardInquiryData {
    #[brw(pad_before = 8)]
    pub vendor_identification: [u8; 8],
    pub product_identification: [u8; 16],
    /// The revision of the firmware, unless the response ends before it.
    #[br(try)]
    pub product_revision_level: Option<[u8; 4]>,
}

/// The header of a page of vital product data, with which a drive responds to INQUIRY.
#[derive(BinRead, BinWrite)]
#[brw(big)]
pub(crate) struct VpdPageHeader {
    #[brw(pad_before = 1)]
    pub page_code: u8,
    /// The number of bytes after the header.
    pub page_length: u16,
}

impl VpdPageHeader {
    /// The size of the header.
    pub const BYTES: usize = 4;
}

/// The bits that hold the page code, both in LOG SENSE and in the header of a log page.
const LOG_PAGE_CODE_MASK: u8 = 0x3F;

/// LOG SENSE, which asks for one page of the drive's counters and flags.
#[derive(BinRead, BinWrite)]
#[brw(big, magic = 0x4D_u8)]
pub(crate) struct LogSense {
    /// The page control in the top two bits, and the page code in the rest.
    #[brw(pad_before = 1)]
    pub page_control_and_code: u8,
    #[brw(pad_before = 4, pad_after = 1)]
    pub allocation_length: u16,
}

impl LogSense {
    /// The page control that asks for cumulative values.
    const CUMULATIVE_VALUES: u8 = 0x40;

    /// Makes the command that asks for the whole of a page.
    ///
    /// It asks for more than any page needs. The usual way, to ask first for the length of the page
    /// alone, could clear the TapeAlert flags before they are read.
    pub fn whole_page(page_code: u8) -> Self {
        let page_control_and_code = Self::CUMULATIVE_VALUES | page_code;
        Self { page_control_and_code, allocation_length: 0xFFFC }
    }

    /// Returns the code of the page that the command asks for.
    #[cfg(test)]
    pub fn page_code(&self) -> u8 {
        self.page_control_and_code & LOG_PAGE_CODE_MASK
    }
}

impl Command for LogSense {
    fn response_bytes(&self) -> usize {
        self.allocation_length.into()
    }
}

/// The header of a log page.
#[derive(BinRead, BinWrite)]
#[brw(big)]
pub(crate) struct LogPageHeader {
    /// Two flags in the top bits, and the page code in the rest.
    pub flags_and_page_code: u8,
    /// The number of bytes after the header.
    #[brw(pad_before = 1)]
    pub page_length: u16,
}

impl LogPageHeader {
    /// The size of the header.
    const BYTES: usize = 4;

    /// Cuts a response to LOG SENSE down to the length that its header states. Returns `None`
    /// unless the response is the page with this code.
    pub fn extract_page(mut response: Vec<u8>, page_code: u8) -> Option<Vec<u8>> {
        let header: Self = field::parse(&response)?;
        if header.flags_and_page_code & LOG_PAGE_CODE_MASK != page_code {
            return None;
        }
        response.truncate(Self::BYTES + usize::from(header.page_length));
        Some(response)
    }
}

/// READ ATTRIBUTE, which asks for the contents of the memory chip in a cartridge.
#[derive(BinRead, BinWrite)]
#[brw(big, magic = 0x8C_u8)]
pub(crate) struct ReadAttribute {
    #[brw(pad_before = 9, pad_after = 2)]
    pub allocation_length: u32,
}

impl ReadAttribute {
    /// The command that asks for the attributes from the first one on.
    pub const ALL: Self = Self { allocation_length: 16 << 10 };
}

impl Command for ReadAttribute {
    fn response_bytes(&self) -> usize {
        self.allocation_length as usize
    }
}

/// The header of the response to READ ATTRIBUTE.
#[derive(BinRead, BinWrite)]
#[brw(big)]
pub(crate) struct AttributeListHeader {
    /// The number of bytes after the header.
    pub available_data: u32,
}

impl AttributeListHeader {
    /// The size of the header.
    const BYTES: usize = 4;

    /// Cuts a response to READ ATTRIBUTE down to the length that its header states.
    pub fn extract_list(mut response: Vec<u8>) -> Option<Vec<u8>> {
        let header: Self = field::parse(&response)?;
        response.truncate(Self::BYTES.saturating_add(header.available_data as usize));
        Some(response)
    }
}

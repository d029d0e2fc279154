//! Asks a drive for its maker, model, serial number and firmware.

use unspool_core::field;

use super::ScsiDevice;
use super::spc::{Inquiry, StandardInquiryData, VpdPageHeader};

/// What a drive says about itself.
pub(crate) struct Identity {
    /// The maker, the model and the serial number, with single spaces between the words.
    pub name: String,
    /// The revision of the firmware, which may be empty.
    pub firmware: String,
}

/// Returns the identity of a drive, or `None` if the drive gives no name.
pub(crate) fn read(drive: &mut dyn ScsiDevice) -> Option<Identity> {
    let response = super::query(drive, &Inquiry::STANDARD).ok()?;
    let serial_number = read_serial_number(drive).unwrap_or_default();
    let data: StandardInquiryData = field::parse(&response)?;

    let name =
        join_words(&[&data.vendor_identification, &data.product_identification, &serial_number]);
    if name.is_empty() {
        return None;
    }
    let firmware = join_words(&[&data.product_revision_level.unwrap_or_default()]);
    Some(Identity { name, firmware })
}

/// Returns the text of the Unit Serial Number page, or `None` if the drive lacks that page.
fn read_serial_number(drive: &mut dyn ScsiDevice) -> Option<Vec<u8>> {
    let command = Inquiry::SERIAL_NUMBER;
    let response = super::query(drive, &command).ok()?;
    let header: VpdPageHeader = field::parse(&response)?;
    if header.page_code != command.page_code {
        return None;
    }
    let mut text = response[VpdPageHeader::BYTES..].to_vec();
    text.truncate(header.page_length.into());
    Some(text)
}

/// Joins the words of all `fields` with single spaces. Any byte that is not a visible ASCII
/// character separates words.
fn join_words(fields: &[&[u8]]) -> String {
    let mut words = Vec::new();
    for text in fields {
        for word in text.split(|byte| !byte.is_ascii_graphic()) {
            if !word.is_empty() {
                words.push(String::from_utf8_lossy(word));
            }
        }
    }
    words.join(" ")
}

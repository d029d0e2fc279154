//! The list of attributes that makes up a summary record or a file record.
//!
//! The record starts with its structure level. Then each attribute has a size, a type and a value.
//! A type of zero ends the list.

use binrw::BinRead;
use unspool_core::{Time, field};

/// The length of the structure level at the start of the record.
const STRUCTURE_LEVEL_BYTES: usize = 2;

/// VMS counts time in tenths of a microsecond.
const TICKS_PER_SECOND: i64 = 10_000_000;
const NANOSECONDS_PER_TICK: u32 = 100;

/// The seconds from 17 November 1858, where the time of VMS starts, to 1970.
const SECONDS_BEFORE_1970: i64 = 3_506_716_800;

/// What comes before the value of an attribute.
#[derive(BinRead)]
#[br(little)]
struct AttributeHeader {
    size: u16,
    attribute_type: u16,
}

impl AttributeHeader {
    /// The length of the header, after which the value starts.
    const BYTES: usize = 4;
}

/// One attribute of the list.
struct Attribute<'r> {
    attribute_type: u16,
    value: &'r [u8],
}

/// The attributes of one record, which are looked up by their type.
pub(super) struct AttributeList<'r>(Vec<Attribute<'r>>);

impl<'r> AttributeList<'r> {
    /// Reads the attributes in the data of a record, up to the first that does not fit.
    pub fn parse(record: &'r [u8]) -> Self {
        let mut attributes = Vec::new();
        let mut rest = record.get(STRUCTURE_LEVEL_BYTES..).unwrap_or_default();
        while let Some(AttributeHeader { size, attribute_type }) = field::parse(rest)
            && attribute_type != 0
        {
            let end = AttributeHeader::BYTES + usize::from(size);
            let Some(value) = rest.get(AttributeHeader::BYTES..end) else { break };
            attributes.push(Attribute { attribute_type, value });
            rest = &rest[end..];
        }
        Self(attributes)
    }

    /// Returns the value of the first attribute of a type.
    pub fn get(&self, attribute_type: u16) -> Option<&'r [u8]> {
        let found = self.0.iter().find(|attribute| attribute.attribute_type == attribute_type)?;
        Some(found.value)
    }

    /// Lists the attributes whose types are not among `known`, as `type=value` in hexadecimal.
    /// Those that are all zeros say nothing, and are left out.
    pub fn describe_others(&self, known: &[u16]) -> String {
        let mut parts = Vec::new();
        for Attribute { attribute_type, value } in &self.0 {
            if !known.contains(attribute_type) && !field::is_zero(value) {
                parts.push(format!("{attribute_type:02x}={}", hex::encode(value)));
            }
        }
        parts.join(",")
    }

    /// Returns the first 16-bit word of an attribute.
    pub fn word(&self, attribute_type: u16) -> Option<u16> {
        field::array(self.get(attribute_type)?, 0).map(u16::from_le_bytes)
    }

    /// Returns an attribute as a local time, or `None` if the time is not set.
    pub fn time(&self, attribute_type: u16) -> Option<Time> {
        let ticks = i64::from_le_bytes(field::array(self.get(attribute_type)?, 0)?);
        if ticks <= 0 {
            return None;
        }
        let seconds = ticks / TICKS_PER_SECOND - SECONDS_BEFORE_1970;
        let nanoseconds = (ticks % TICKS_PER_SECOND) as u32 * NANOSECONDS_PER_TICK;
        Some(Time::unix(seconds, nanoseconds)?.zoneless())
    }
}

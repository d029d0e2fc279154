//! Reading the extended attributes of HFS Plus.

use std::collections::BTreeMap;

use unspool_core::{Code, Place, Report, Result, field, text};

use super::node::Record;
use super::volume::Volume;
use crate::block::{Runs, Slice};
use crate::fs::hfs::layout::attributes::{AttributeData, AttributeKey};

/// The largest value in allocation blocks that is read into memory, to be shown in its entry.
const MAX_VALUE_BYTES_IN_ENTRY: u64 = 64 << 10;

/// One extended attribute.
pub(super) struct Attribute {
    pub name: String,
    pub value: Value,
    /// Whether its record was salvaged, and may be incomplete or out of date.
    pub is_in_doubt: bool,
}

/// Where the value of an attribute is.
pub(super) enum Value {
    /// It was in the attribute's own record.
    Inline(Vec<u8>),
    /// It is the first `length` bytes of some allocation blocks.
    InBlocks { blocks: Runs, length: u64 },
}

impl Value {
    /// Returns the value, unless it is too large to hold in memory or cannot be read in full.
    pub fn read(&self, disc: &Slice) -> Option<Vec<u8>> {
        match self {
            Self::Inline(bytes) => Some(bytes.clone()),
            Self::InBlocks { length, .. } if *length > MAX_VALUE_BYTES_IN_ENTRY => None,
            Self::InBlocks { blocks, length } => {
                let data = disc.read_runs(&blocks.part(0, *length));
                data.loss().is_none().then_some(data.bytes)
            }
        }
    }
}

/// The attributes of a volume, by the id of their file or folder.
pub(super) type AttributesById = BTreeMap<u32, Vec<Attribute>>;

/// Reads all the records of the attributes file.
pub(super) fn read_attributes(
    disc: &Slice,
    volume: &Volume,
    report: &Report,
) -> Result<AttributesById> {
    let mut attributes = AttributesById::new();
    for record in volume.attributes.records(disc, report) {
        report.observer().check_cancelled()?;
        if add_record(&mut attributes, &record, volume).is_none() {
            let what = "The HFS attributes file has a malformed record";
            report.add_finding(Code::DirectoryDamaged, Place::default(), what);
        }
    }
    Ok(attributes)
}

/// Adds what `record` says to `attributes`. Returns `None` if it is malformed.
fn add_record(attributes: &mut AttributesById, record: &Record, volume: &Volume) -> Option<()> {
    let key = AttributeKey::parse(&record.key)?;
    let name = text::utf16_be(key.name);
    let geometry = volume.extents.geometry;
    let of_file = attributes.entry(key.file_id).or_default();
    let value = match field::parse(&record.data)? {
        AttributeData::Inline { length } => {
            let rest = record.data.get(AttributeData::VALUE_OFFSET..)?;
            Value::Inline(rest.get(..length as usize)?.to_vec())
        }
        AttributeData::Fork(fork) => {
            Value::InBlocks { blocks: geometry.first_blocks(&fork), length: fork.logical_size }
        }
        AttributeData::Extents(extents) => {
            let attribute = of_file.iter_mut().rfind(|attribute| attribute.name == name)?;
            let Value::InBlocks { blocks, .. } = &mut attribute.value else { return None };
            geometry.append_extents(blocks, key.start_block, &extents);
            attribute.is_in_doubt |= record.is_in_doubt;
            return Some(());
        }
    };
    of_file.push(Attribute { name, value, is_in_doubt: record.is_in_doubt });
    Some(())
}

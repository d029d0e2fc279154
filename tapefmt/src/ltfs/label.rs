//! The XML label that each LTFS partition has after its `VOL1` label.

use unspool_core::xml::Parser;

use crate::tape::{Item, Tape};

/// The block at which the label is written, after `VOL1` and a tape mark.
pub(super) const TAPE_BLOCK: u64 = 2;

/// The last block of an image at which the label is looked for.
pub(super) const MAX_IMAGE_BLOCK: u64 = 4;

/// The fields of an `ltfslabel` document that reading needs.
pub(super) struct Label {
    /// The UUID of the volume, in lower case. Both partitions of a cartridge have the same one.
    pub uuid: String,
    /// The letter of the partition that this label is in.
    pub partition: char,
    /// The letter of the cartridge's data partition.
    pub data_partition: char,
    /// The length of a full block, in bytes.
    pub block_size: u64,
}

impl Label {
    /// Finds the label near the start of `tape`, without consuming anything.
    pub fn peek(tape: &mut Tape) -> Option<Self> {
        for position in 0..=MAX_IMAGE_BLOCK as usize {
            if let Some(Item::Record(record)) = tape.peek(position)
                && let Some(label) = Self::parse(&record.data)
            {
                return Some(label);
            }
        }
        None
    }

    /// Parses a record. Returns `None` unless it is a label with all the fields that are needed.
    pub fn parse(xml: &[u8]) -> Option<Self> {
        if !xml.starts_with(b"<") {
            return None;
        }
        let mut parser = Parser::new(xml);
        let root = parser.enter().ok().flatten()?;
        if root.name != "ltfslabel" {
            return None;
        }

        let root = parser.read_content(root).ok()?;
        Some(Self {
            uuid: root.parse_child::<String>("volumeuuid")?.to_lowercase(),
            partition: root.child("location")?.parse_child("partition")?,
            data_partition: root.child("partitions")?.parse_child("data")?,
            block_size: root.parse_child("blocksize")?,
        })
    }
}

//! The XML label that each LTFS partition has after its `VOL1` label.

use std::ops::RangeInclusive;

use unspool_core::xml::Parser;

use crate::tape::{Item, Tape};

/// The items of a tape among which the label is looked for, counted from 0. On a sound partition
/// the label is item 2, after `VOL1` and a tape mark.
const LABEL_POSITIONS: RangeInclusive<usize> = 1..=3;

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
        for position in LABEL_POSITIONS {
            if let Some(Item::Record(record)) = tape.peek(position)
                && record.data.starts_with(b"<")
                && let Some(label) = Self::parse(&record.data)
            {
                return Some(label);
            }
        }
        None
    }

    /// Parses a record. Returns `None` unless it is a label with all the fields that are needed.
    fn parse(xml: &[u8]) -> Option<Self> {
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

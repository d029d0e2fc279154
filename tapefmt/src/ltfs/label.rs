//! The XML label that each partition has after its `VOL1`.

use unspool_core::xml::Parser;

use crate::tape::{Item, Tape};

#[derive(Clone)]
pub(super) struct Label {
    pub uuid: String,
    /// The partition that this label is in.
    pub partition: char,
    pub data_partition: char,
    pub block_size: u64,
}

impl Label {
    /// The label near the start of `tape`, which stays unread.
    pub fn peek(tape: &mut Tape) -> Option<Self> {
        (1..4).find_map(|index| match tape.peek(index)? {
            Item::Record(record) if record.data.starts_with(b"<") => Self::parse(&record.data),
            _ => None,
        })
    }

    fn parse(xml: &[u8]) -> Option<Self> {
        let mut parser = Parser::new(xml);
        let root = parser.enter().ok()?.filter(|root| root.name == "ltfslabel")?;
        let root = parser.finish(root).ok()?;
        Some(Self {
            uuid: root.value::<String>("volumeuuid")?.to_lowercase(),
            partition: root.child("location")?.value("partition")?,
            data_partition: root.child("partitions")?.value("data")?,
            block_size: root.value("blocksize")?,
        })
    }
}

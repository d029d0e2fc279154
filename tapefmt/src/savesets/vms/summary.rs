//! The summary record, which says when, where and how a save set was written.

use unspool_core::{CodePage, field};
use unspool_formats::archive::Probe;

use super::attributes::AttributeList;

/// The types of the attributes in a summary record.
mod attribute {
    pub const COMMAND: u16 = 2;
    pub const COMMENT: u16 = 3;
    pub const USER_NAME: u16 = 4;
    pub const DATE: u16 = 6;
    pub const SYSTEM_VERSION: u16 = 8;
    pub const NODE_NAME: u16 = 9;
    pub const BACKUP_VERSION: u16 = 12;
    pub const GROUP_SIZE: u16 = 14;

    /// The types that are shown under names of their own.
    pub const SHOWN: [u16; 8] =
        [COMMAND, COMMENT, USER_NAME, DATE, SYSTEM_VERSION, NODE_NAME, BACKUP_VERSION, GROUP_SIZE];
}

/// The attributes of a save set.
pub(super) struct Summary<'r> {
    attributes: AttributeList<'r>,
}

impl<'r> Summary<'r> {
    /// Reads the data of a summary record.
    pub fn parse(record: &'r [u8]) -> Self {
        Self { attributes: AttributeList::parse(record) }
    }

    /// Returns how many data blocks share one redundancy block. Zero means that there are none.
    pub fn group_size(&self) -> Option<usize> {
        self.attributes.word(attribute::GROUP_SIZE).map(usize::from)
    }

    /// Adds what the summary says to the attributes of `probe`.
    pub fn describe(&self, probe: &mut Probe) {
        probe.set("command", self.text(attribute::COMMAND));
        probe.set("comment", self.text(attribute::COMMENT));
        probe.set("user", self.text(attribute::USER_NAME));
        probe.set("system_version", self.text(attribute::SYSTEM_VERSION));
        probe.set("node", self.text(attribute::NODE_NAME));
        probe.set("backup_version", self.text(attribute::BACKUP_VERSION));
        probe.set("other_attributes", self.attributes.describe_others(&attribute::SHOWN));
        if let Some(date) = self.attributes.time(attribute::DATE) {
            probe.set("date", date);
        }
        if let Some(size) = self.group_size() {
            probe.set("group_size", size);
        }
    }

    /// Returns an attribute as text without padding. The text is empty if the attribute is absent.
    fn text(&self, attribute_type: u16) -> String {
        let value = self.attributes.get(attribute_type).unwrap_or_default();
        field::unpadded(&CodePage::LATIN_1.decode(value)).to_owned()
    }
}

//! The file record, which gives the name, times, owner and record format of one file.

use binrw::BinRead;
use unspool_core::walk::Output;
use unspool_core::{Entry, Name, field};

use super::attributes::AttributeList;
use super::rms::RecordAttributes;

/// The types of the attributes in a file record.
mod attribute {
    pub const NAME: u16 = 0x2A;
    pub const OWNER: u16 = 0x2F;
    pub const PROTECTION: u16 = 0x30;
    pub const CHARACTERISTICS: u16 = 0x33;
    pub const RECORD_ATTRIBUTES: u16 = 0x34;
    pub const REVISION: u16 = 0x35;
    pub const CREATED: u16 = 0x36;
    pub const REVISED: u16 = 0x37;
    pub const EXPIRES: u16 = 0x38;
    pub const BACKED_UP: u16 = 0x39;

    /// The types whose values are shown in full under names of their own.
    pub const SHOWN: [u16; 9] = [
        NAME,
        OWNER,
        PROTECTION,
        RECORD_ATTRIBUTES,
        REVISION,
        CREATED,
        REVISED,
        EXPIRES,
        BACKED_UP,
    ];
}

/// The bits of a file's characteristics.
mod characteristic {
    pub const NO_BACKUP: u16 = 0x0002;
    pub const DIRECTORY: u16 = 0x2000;
}

/// The name of the master directory, which is the root of a disk.
const MASTER_DIRECTORY: &[u8] = b"000000";

/// A user identification code, which names the owner of a file.
#[derive(BinRead)]
#[br(little)]
struct Uic {
    member: u16,
    group: u16,
}

/// The attributes of a file.
pub(super) struct FileRecord<'r> {
    attributes: AttributeList<'r>,
}

impl<'r> FileRecord<'r> {
    /// Reads the data of a file record.
    pub fn parse(record: &'r [u8]) -> Self {
        Self { attributes: AttributeList::parse(record) }
    }

    /// Returns the file's full name, such as `[A.B]NAME.TYPE;1`.
    pub fn specification(&self) -> &'r [u8] {
        self.attributes.get(attribute::NAME).unwrap_or_default()
    }

    /// Whether the file is a directory, which VMS keeps as a file of the type `.DIR`.
    pub fn is_directory(&self) -> bool {
        self.has_characteristic(characteristic::DIRECTORY)
    }

    /// Whether the file is marked to be saved without its data, as paging files are.
    pub fn is_no_backup(&self) -> bool {
        self.has_characteristic(characteristic::NO_BACKUP)
    }

    /// Returns the file's size and record format. They are all zeros if the record lacks them.
    pub fn record_attributes(&self) -> RecordAttributes {
        self.attributes.get(attribute::RECORD_ATTRIBUTES).and_then(field::parse).unwrap_or_default()
    }

    /// Sets the times, owner, record format and attributes of `entry`.
    pub fn describe(&self, entry: &mut Entry) {
        let attributes = &self.attributes;
        entry.created = attributes.time(attribute::CREATED);
        entry.modified = attributes.time(attribute::REVISED).or(entry.created);
        if let Some(time) = attributes.time(attribute::EXPIRES) {
            entry.set_attribute("expires", time);
        }
        if let Some(time) = attributes.time(attribute::BACKED_UP) {
            entry.set_attribute("backed_up", time);
        }
        if let Some(revision) = attributes.word(attribute::REVISION) {
            entry.set_attribute("revision", revision);
        }

        if let Some(Uic { member, group }) = attributes.get(attribute::OWNER).and_then(field::parse)
        {
            entry.owner.uid = Some(member.into());
            entry.owner.gid = Some(group.into());
            entry.set_attribute("uic", format!("[{group:o},{member:o}]"));
        }
        if let Some(protection) = attributes.word(attribute::PROTECTION) {
            entry.set_attribute("protection", format_protection(protection));
        }

        self.record_attributes().describe(entry);
        // With these bytes, the file can be given its record attributes again on VMS.
        let raw = attributes.get(attribute::RECORD_ATTRIBUTES).unwrap_or_default();
        entry.set_attribute("fat", hex::encode(raw));
        entry.set_attribute("other_attributes", attributes.describe_others(&attribute::SHOWN));
    }

    /// Whether `bit` is set in the file's characteristics.
    fn has_characteristic(&self, bit: u16) -> bool {
        self.attributes.word(attribute::CHARACTERISTICS).is_some_and(|bits| bits & bit != 0)
    }
}

/// Spells out a protection word, for example as `S:RWED,O:RWED,G:RE,W:`.
///
/// The word has four bits each for the system, the owner, the group and the world. A set bit denies
/// the right to read, write, execute or delete.
fn format_protection(mut denied: u16) -> String {
    let mut classes = Vec::new();
    for class in ['S', 'O', 'G', 'W'] {
        let mut text = format!("{class}:");
        for right in ['R', 'W', 'E', 'D'] {
            if denied & 1 == 0 {
                text.push(right);
            }
            denied >>= 1;
        }
        classes.push(text);
    }
    classes.join(",")
}

/// Splits a file specification into a path: `[A.B]NAME.TYPE;1` becomes `A`, `B` and `NAME.TYPE;1`.
pub(super) fn decode_path(specification: &[u8], out: &Output<'_>) -> Vec<Name> {
    let mut path = Vec::new();
    let mut component = Vec::new();
    let mut is_in_brackets = false;

    let mut bytes = specification.iter().copied();
    while let Some(byte) = bytes.next() {
        match byte {
            // On ODS-5, `^` escapes the next character, and `^_` is a blank.
            b'^' => match bytes.next() {
                Some(b'_') => component.push(b' '),
                Some(escaped) => component.push(escaped),
                None => {}
            },
            b'[' | b'<' if component.is_empty() => is_in_brackets = true,
            b'.' | b']' | b'>' if is_in_brackets => {
                is_in_brackets = byte == b'.';
                if component != MASTER_DIRECTORY {
                    path.push(out.decode_name(&component));
                }
                component.clear();
            }
            _ => component.push(byte),
        }
    }
    path.push(out.decode_name(&component));
    path
}

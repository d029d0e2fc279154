//! Collecting what the Rock Ridge entries of a directory record say.

use std::ops::Range;

use unspool_core::{DISC_SECTOR_BYTES, Time, field};

use crate::block::Slice;
use crate::fs::iso9660::layout::aaip::{self, Attribute};
use crate::fs::iso9660::layout::descriptor::VolumeDescriptor;
use crate::fs::iso9660::layout::directory::DirectoryRecord;
use crate::fs::iso9660::layout::number::{Agreement, BothEndian32};
use crate::fs::iso9660::layout::rock_ridge::{
    CHECK_BYTES, ContinuationArea, DeviceNumber, ENTRY_HEADER_BYTES, PosixAttributes, Signature,
    SystemUseEntry, ZisofsParameters, component_flag, entries, find_entries, signature, time_flag,
};
use crate::fs::iso9660::layout::time::{LongTime, ShortTime};
use crate::fs::iso9660::layout::xa::XA_RECORD_BYTES;

/// A longer chain of continuation areas is taken for a loop.
const MAX_CONTINUATION_AREAS: usize = 256;

/// Any of these entries in the root's first record shows that a volume has Rock Ridge.
const TELLTALE_ENTRIES: [Signature; 5] = [
    signature::ROCK_RIDGE,
    signature::POSIX_ATTRIBUTES,
    signature::TIME_STAMPS,
    signature::EXTENSION_REFERENCE,
    signature::CONTINUATION_AREA,
];

/// These entries only serve the protocol, or repeat what others say.
const ENTRIES_WITHOUT_METADATA: [Signature; 6] = [
    signature::SHARING_PROTOCOL,
    signature::EXTENSION_REFERENCE,
    signature::EXTENSION_SELECTOR,
    signature::PADDING,
    signature::ROCK_RIDGE,
    signature::PARENT_LINK,
];

/// If the root's first record announces Rock Ridge, returns the number of bytes to skip in each
/// system use field.
pub(super) fn announced_in(root: &DirectoryRecord) -> Option<u8> {
    // The `SP` entry comes first, unless there is an XA record in front of it.
    for offset in [0, XA_RECORD_BYTES] {
        let area = root.system_use.get(offset..)?;
        if let [b'S', b'P', _length, _version, check_1, check_2, skipped_bytes, ..] = *area
            && [check_1, check_2] == CHECK_BYTES
            && entries(area).any(|entry| TELLTALE_ENTRIES.contains(&entry.signature))
        {
            return Some(skipped_bytes.max(offset as u8));
        }
    }
    None
}

/// If any `record` has Rock Ridge entries, returns the number of bytes in front of them.
pub(super) fn offset_in(record: &DirectoryRecord) -> Option<u8> {
    let offset = find_entries(&record.system_use)?;
    [0, XA_RECORD_BYTES].contains(&offset).then_some(offset as u8)
}

/// Returns whether `sector` starts with the entries of a continuation area.
pub(super) fn is_continuation_area(sector: &[u8]) -> bool {
    matches!(sector, [b'A'..=b'Z', b'A'..=b'Z', _length, 1, ..])
}

/// What the entries of one directory record say. The default is a record without Rock Ridge.
#[derive(Default)]
pub(super) struct RockRidge {
    pub name: Option<Vec<u8>>,
    pub posix: Option<PosixAttributes>,
    pub device: Option<DeviceNumber>,
    pub link_target: Option<Vec<u8>>,
    pub created: Option<Time>,
    pub modified: Option<Time>,
    pub accessed: Option<Time>,
    pub attributes_changed: Option<Time>,
    pub backed_up: Option<Time>,
    pub expires: Option<Time>,
    pub effective: Option<Time>,
    /// If the record stands in for a directory that was moved, the first block of that directory.
    pub child_link: Option<u32>,
    /// Whether the record is that of a moved directory, in the place to which it was moved.
    pub is_relocated: bool,
    pub zisofs: Option<ZisofsParameters>,
    /// Whether the file is stored in Rock Ridge's own sparse encoding.
    pub is_sparse: bool,
    /// Whether a continuation area could not be read, so that entries may be missing.
    pub is_incomplete: bool,
    /// Whether an entry breaks the rules, or has numbers whose two byte orders disagree.
    pub is_malformed: bool,
    /// The extended attributes and the access control lists.
    pub attributes: Vec<Attribute>,
    /// The entries that are not understood, as they are recorded.
    pub unknown_entries: Vec<u8>,
    /// The addresses of the continuation areas.
    pub continuation_areas: Vec<Range<u64>>,
    /// The joined data of the `AL` entries, from which `attributes` are parsed.
    attribute_list: Vec<u8>,
    /// Whether a slash must be added to `link_target` before its next component.
    link_needs_slash: bool,
}

impl RockRidge {
    /// Reads the entries in `system_use` and in its continuation areas.
    pub fn read(disc: &Slice, volume: &VolumeDescriptor, system_use: &[u8]) -> Self {
        let mut found = Self::default();
        let mut next_area = found.add_area(system_use);
        while let Some(area) = next_area {
            let start = volume.blocks_to_bytes(area.block.get()) + u64::from(area.offset.get());
            let length = u64::from(area.length.get());
            let is_loop = found.continuation_areas.iter().any(|area| area.start == start)
                || found.continuation_areas.len() == MAX_CONTINUATION_AREAS;
            if is_loop || length > DISC_SECTOR_BYTES {
                found.is_incomplete = true;
                break;
            }
            found.continuation_areas.push(start..start + length);

            let data = disc.read(start, length as usize);
            let is_wiped = length > 0 && field::is_zero(&data.bytes);
            found.is_incomplete |= data.loss().is_some()
                || is_wiped
                || has_flipped_bit(&[area.block, area.offset, area.length]);
            next_area = found.add_area(&data.bytes);
        }

        match aaip::parse_attributes(&found.attribute_list) {
            Some(attributes) => found.attributes = attributes,
            None => found.is_malformed = true,
        }
        found
    }

    /// Returns the value of the extended attribute `name`.
    pub fn attribute(&self, name: &[u8]) -> Option<&[u8]> {
        let attribute = self.attributes.iter().find(|attribute| attribute.name == name)?;
        Some(&attribute.value)
    }

    /// Takes in the entries of one area, and returns the area that continues it.
    fn add_area(&mut self, mut area: &[u8]) -> Option<ContinuationArea> {
        let mut continuation = None;
        loop {
            for entry in entries(area) {
                area = &area[ENTRY_HEADER_BYTES + entry.data.len()..];
                if entry.signature != signature::CONTINUATION_AREA {
                    self.add_entry(&entry);
                } else if let Some(next_area) = field::parse(entry.data) {
                    continuation = Some(next_area);
                }
            }
            let is_padding = area.len() < ENTRY_HEADER_BYTES || field::is_zero(area);
            if is_padding || area.starts_with(&signature::TERMINATOR) {
                return continuation;
            }

            // These bytes are no entry. They are either damage, or belong to another extension.
            let Some(offset) = find_entries(area) else {
                self.unknown_entries.extend(area);
                return continuation;
            };
            self.is_malformed = true;
            area = &area[offset..];
        }
    }

    /// Takes in one entry.
    fn add_entry(&mut self, entry: &SystemUseEntry<'_>) {
        match (entry.signature, entry.data) {
            (signature::POSIX_ATTRIBUTES, data) => {
                let posix: Option<PosixAttributes> = field::parse(data);
                self.is_malformed |= posix
                    .as_ref()
                    .is_none_or(|it| has_flipped_bit(&[it.mode, it.links, it.uid, it.gid]));
                self.posix = posix.or(self.posix.take());
            }
            (signature::DEVICE_NUMBER, data) => {
                self.device = field::parse(data).or(self.device.take());
            }
            (signature::ALTERNATE_NAME, [_flags, part @ ..]) => {
                self.name.get_or_insert_default().extend(part);
            }
            (signature::SYMBOLIC_LINK, [_flags, components @ ..]) => {
                self.add_link_components(components);
            }
            (signature::TIME_STAMPS, [flags, stamps @ ..]) => self.add_times(*flags, stamps),
            (signature::CHILD_LINK, data) => {
                self.child_link = field::parse(data).map(BothEndian32::get);
            }
            (signature::RELOCATED_DIRECTORY, _) => self.is_relocated = true,
            (signature::SPARSE_FILE, _) => self.is_sparse = true,
            (signature::ZISOFS | signature::ZISOFS_2, data) => self.zisofs = field::parse(data),
            (signature::ATTRIBUTE_LIST, [_flags, part @ ..]) => self.attribute_list.extend(part),
            (signature, _) if ENTRIES_WITHOUT_METADATA.contains(&signature) => {}
            _ => self.unknown_entries.extend(entry.to_bytes()),
        }
    }

    /// Adds to the link's target. Each component has its flags, its length and then its text.
    fn add_link_components(&mut self, mut components: &[u8]) {
        let target = self.link_target.get_or_insert_default();
        while let [flags, length, after_header @ ..] = components
            && let Some((text, rest)) = after_header.split_at_checked(usize::from(*length))
        {
            if self.link_needs_slash {
                target.push(b'/');
            }
            let component: &[u8] = match flags & !component_flag::CONTINUES {
                component_flag::CURRENT => b".",
                component_flag::PARENT => b"..",
                component_flag::ROOT => b"/",
                _ => text,
            };
            target.extend(component);
            self.link_needs_slash = flags & (component_flag::CONTINUES | component_flag::ROOT) == 0;
            components = rest;
        }
    }

    /// Takes in the times of a `TF` entry.
    fn add_times(&mut self, flags: u8, stamps: &[u8]) {
        let is_long_form = flags & time_flag::LONG_FORM != 0;
        let mut stamps =
            stamps.chunks_exact(if is_long_form { LongTime::BYTES } else { ShortTime::BYTES });
        let mut next_time = || {
            let stamp = stamps.next()?;
            if is_long_form {
                field::parse::<LongTime>(stamp)?.get()
            } else {
                field::parse::<ShortTime>(stamp)?.get()
            }
        };

        for (flag, time) in [
            (time_flag::CREATED, &mut self.created),
            (time_flag::MODIFIED, &mut self.modified),
            (time_flag::ACCESSED, &mut self.accessed),
            (time_flag::ATTRIBUTES_CHANGED, &mut self.attributes_changed),
            (time_flag::BACKED_UP, &mut self.backed_up),
            (time_flag::EXPIRES, &mut self.expires),
            (time_flag::EFFECTIVE, &mut self.effective),
        ] {
            if flags & flag != 0 {
                *time = next_time();
            }
        }
    }
}

/// Returns whether the two byte orders of any of `numbers` differ in just one bit.
fn has_flipped_bit(numbers: &[BothEndian32]) -> bool {
    numbers.iter().any(|number| number.agreement() == Agreement::BitFlipped)
}

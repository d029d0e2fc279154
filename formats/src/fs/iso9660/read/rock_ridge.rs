//! Collecting what the Rock Ridge entries of a directory record say.

use unspool_core::walk::Output;
use unspool_core::{DISC_SECTOR_BYTES, Time, field};

use super::directory::read_self_record;
use crate::block::Slice;
use crate::fs::iso9660::layout::descriptor::VolumeDescriptor;
use crate::fs::iso9660::layout::number::BothEndian32;
use crate::fs::iso9660::layout::rock_ridge::{
    CHECK_BYTES, ContinuationArea, DeviceNumber, PosixAttributes, Signature, SystemUseEntry,
    ZisofsParameters, component_flag, entries, signature, time_flag,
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

/// If the volume has Rock Ridge, returns the number of bytes to skip in each system use field.
pub(super) fn detect(disc: &Slice, volume: &VolumeDescriptor) -> Option<u8> {
    let root = read_self_record(disc, volume.root_address())?;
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
    /// If the record stands in for a directory that was moved, the first block of that directory.
    pub child_link: Option<u32>,
    /// Whether the record is that of a moved directory, in the place to which it was moved.
    pub is_relocated: bool,
    pub zisofs: Option<ZisofsParameters>,
    /// Whether the file is stored in Rock Ridge's own sparse encoding.
    pub is_sparse: bool,
    /// Whether a continuation area could not be read, so that entries may be missing.
    pub is_incomplete: bool,
    /// Whether a slash must be added to `link_target` before its next component.
    link_needs_slash: bool,
}

impl RockRidge {
    /// Reads the entries in `system_use` and in its continuation areas, and claims those areas.
    pub fn read(
        disc: &Slice,
        volume: &VolumeDescriptor,
        system_use: &[u8],
        out: &mut Output<'_>,
    ) -> Self {
        let mut found = Self::default();
        let mut visited = Vec::new();
        let mut next_area = found.add_area(system_use);
        while let Some(area) = next_area {
            let address = volume.blocks_to_bytes(area.block.get()) + u64::from(area.offset.get());
            let length = u64::from(area.length.get());
            let is_loop = visited.contains(&address) || visited.len() == MAX_CONTINUATION_AREAS;
            if is_loop || length > DISC_SECTOR_BYTES {
                found.is_incomplete = true;
                break;
            }
            visited.push(address);

            disc.claim(address, length, out);
            let data = disc.read(address, length as usize);
            found.is_incomplete |= data.loss().is_some();
            next_area = found.add_area(&data.bytes);
        }
        found
    }

    /// Takes in the entries of one area, and returns the area that continues it.
    fn add_area(&mut self, area: &[u8]) -> Option<ContinuationArea> {
        let mut continuation = None;
        for entry in entries(area) {
            if entry.signature != signature::CONTINUATION_AREA {
                self.add_entry(&entry);
            } else if let Some(next_area) = field::parse(entry.data) {
                continuation = Some(next_area);
            }
        }
        continuation
    }

    /// Takes in one entry. One that is unknown is ignored.
    fn add_entry(&mut self, entry: &SystemUseEntry<'_>) {
        match (entry.signature, entry.data) {
            (signature::POSIX_ATTRIBUTES, data) => {
                self.posix = field::parse(data).or(self.posix.take());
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
            _ => {}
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

        if flags & time_flag::CREATED != 0 {
            self.created = next_time();
        }
        if flags & time_flag::MODIFIED != 0 {
            self.modified = next_time();
        }
        if flags & time_flag::ACCESSED != 0 {
            self.accessed = next_time();
        }
        if flags & time_flag::ATTRIBUTES_CHANGED != 0 {
            self.attributes_changed = next_time();
        }
    }
}

//! The header record of `dump` (4.2BSD's `dumprestore.h`), in the byte order of its machine.

use std::io::Cursor;

use binrw::{BinRead, Endian};

use unspool_core::{Entry, Time, field};

pub(super) const RECORD: usize = 1024;

/// What the 32-bit words of a header add up to.
const CHECKSUM: u32 = 84_446;

const MAGIC: u32 = 60_012;
/// The magic of dumps from before the fast file system, and from UFS2.
const OTHER_MAGICS: [u32; 2] = [60_011, 0x1954_0119];

/// Header types.
pub(super) mod kind {
    pub const VOLUME: u32 = 1;
    pub const INODE: u32 = 2;
    /// The map of the inodes that are in this dump.
    pub const DUMPED: u32 = 3;
    /// More of the last inode's data.
    pub const MORE: u32 = 4;
    pub const END: u32 = 5;
    /// The map of the inodes that were in use.
    pub const USED: u32 = 6;
}

/// Header flags.
pub(super) mod flag {
    pub const NEW_INODE_FORMAT: u32 = 0x0002;
    pub const COMPRESSED: u32 = 0x0080;
    pub const METADATA_ONLY: u32 = 0x0100;
    pub const EXTENDED_ATTRIBUTES: u32 = 0x8000;
}

#[derive(BinRead, Clone)]
pub(super) struct Header {
    pub kind: u32,
    pub date: i32,
    pub previous_date: i32,
    pub volume: u32,
    /// The number of this record in the whole dump.
    pub record: u32,
    pub inode: u32,
    #[br(pad_after = 4)]
    magic: u32,
    pub mode: u16,
    #[br(pad_before = 2)]
    old_owner: [u16; 2],
    size: u64,
    /// Accessed, modified and changed, each with a word that systems use differently.
    times: [[i32; 2]; 3],
    /// The block addresses. The first is the number of a device.
    #[br(pad_after = 68)]
    pub device: u32,
    #[br(pad_after = 8)]
    owner: [u32; 2],
    /// How many records of the file this header covers.
    pub count: u32,
    /// For each of them, whether it follows or is a hole.
    pub is_stored: [u8; 512],
    pub label: [u8; 16],
    pub level: u32,
    pub file_system: [u8; 64],
    pub disk: [u8; 64],
    pub host: [u8; 64],
    pub flags: u32,
}

/// The byte order in which `record` is a header of any kind of dump.
pub(super) fn byte_order(record: &[u8]) -> Option<Endian> {
    let words = record.get(..RECORD)?.as_chunks().0;
    [Endian::Little, Endian::Big].into_iter().find(|&endian| {
        let word = |bytes: &[u8; 4]| {
            if endian == Endian::Big {
                u32::from_be_bytes(*bytes)
            } else {
                u32::from_le_bytes(*bytes)
            }
        };
        let magic = word(&words[6]);
        (magic == MAGIC || OTHER_MAGICS.contains(&magic))
            && words.iter().map(word).fold(0, u32::wrapping_add) == CHECKSUM
    })
}

impl Header {
    /// The header in `record`, if it is of the kind of dump that can be unpacked.
    pub fn parse(record: &[u8]) -> Option<Self> {
        let header = Self::read_options(&mut Cursor::new(record), byte_order(record)?, ()).ok()?;
        (header.magic == MAGIC).then_some(header)
    }

    pub fn has(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }

    pub fn size(&self) -> u64 {
        // Before 4.4BSD the size was a pair of words, and some big-endian ports put the low one first.
        let is_swapped = !self.has(flag::NEW_INODE_FORMAT) && self.size as u32 == 0;
        if is_swapped { self.size >> 32 } else { self.size }
    }

    /// Whether each record that this header covers follows it.
    pub fn records(&self) -> impl Iterator<Item = bool> {
        self.is_stored.iter().take(self.count as usize).map(|&flag| flag != 0)
    }

    pub fn describe(&self, entry: &mut Entry) {
        entry.set_unix_mode(self.mode.into());
        [entry.accessed, entry.modified, entry.changed] =
            self.times.map(|[seconds, _]| Time::unix(seconds.into(), 0));
        let [uid, gid] = if self.has(flag::NEW_INODE_FORMAT) {
            self.owner
        } else {
            self.old_owner.map(u32::from)
        };
        (entry.owner.uid, entry.owner.gid) = (Some(uid.into()), Some(gid.into()));
        entry.set_attribute("inode", self.inode);
    }
}

pub(super) fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(field::until_nul(bytes)).into_owned()
}

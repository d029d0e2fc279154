//! The directories of a dump, which give each inode its paths.
//!
//! The data of a directory is a series of entries, each with an inode number and a name. A dump has
//! all its directories before its first file, so every path is known by the time a file comes.

use std::collections::HashMap;
use std::io::Cursor;

use binrw::{BinRead, Endian};
use unspool_core::walk::Output;
use unspool_core::{Name, field, limits};

use super::records::Data;

/// The inode of the root directory.
pub(super) const ROOT_INODE: u32 = 2;

/// The type of a regular file in a directory entry.
const REGULAR_FILE: u8 = 8;

/// How far the type in a directory entry is shifted to become the type bits of a Unix mode.
const TYPE_SHIFT: u32 = 12;

/// No entry crosses a boundary of this size, so damage ends at the next boundary.
const DIRECTORY_BLOCK_BYTES: usize = 512;

/// The length of an entry without its name.
const ENTRY_HEADER_BYTES: usize = 8;

/// How the entries of a dump's directories are laid out.
#[derive(Clone, Copy)]
pub(super) struct EntryLayout {
    pub endian: Endian,
    /// Whether entries give the type of their file, as they do in the new inode format.
    pub has_types: bool,
}

/// Whether the `data` of a directory starts with the entry `.` as the new inode format writes it:
/// with the type of a directory, and a length of one byte.
pub(super) fn starts_with_typed_entry(data: &[u8]) -> bool {
    const TYPE_OFFSET: usize = 6;
    const DIRECTORY: u8 = 4;
    field::array(data, TYPE_OFFSET) == Some([DIRECTORY, 1, b'.'])
}

/// Whether `data` starts with the entry `.`, as that of every directory does.
pub(super) fn starts_like_directory(data: &[u8]) -> bool {
    field::array(data, ENTRY_HEADER_BYTES) == Some(*b".\0")
}

/// The part of a directory entry that comes before the name.
#[derive(BinRead)]
#[br(import(has_types: bool))]
struct EntryHeader {
    /// The inode that the entry names, or zero if the entry is unused.
    ino: u32,
    /// The distance to the next entry.
    reclen: u16,
    #[br(if(has_types))]
    file_type: Option<u8>,
    /// The length of the name in the new format, where the type has taken one of its two bytes.
    #[br(if(has_types))]
    namlen: Option<u8>,
    /// The length of the name in the old format.
    #[br(if(!has_types))]
    old_namlen: u16,
}

impl EntryHeader {
    /// Reads the header at `offset`. Returns `None` at the end of the data.
    fn parse(data: &[u8], offset: usize, layout: EntryLayout) -> Option<Self> {
        let bytes = data.get(offset..offset + ENTRY_HEADER_BYTES)?;
        Self::read_options(&mut Cursor::new(bytes), layout.endian, (layout.has_types,)).ok()
    }

    /// Returns the name of the entry at `offset`, unless it runs out of the entry or the data.
    fn name<'d>(&self, data: &'d [u8], offset: usize) -> Option<&'d [u8]> {
        let name_length = usize::from(self.namlen.map_or(self.old_namlen, u16::from));
        if usize::from(self.reclen) < ENTRY_HEADER_BYTES + name_length {
            return None;
        }
        let start = offset + ENTRY_HEADER_BYTES;
        data.get(start..start + name_length).map(field::until_nul)
    }
}

/// One name of an inode.
struct Link {
    /// The inode of the directory that holds the name.
    parent: u32,
    name: Name,
}

/// What the directories that have been read say about the inodes.
#[derive(Default)]
pub(super) struct Directories {
    /// The names of each inode. No list is empty.
    links: HashMap<u32, Vec<Link>>,
    /// The type bits of the inodes that their entries say are not regular files.
    type_bits: HashMap<u32, u32>,
}

impl Directories {
    /// Adds the entries in the `data` of the directory `inode`. Returns whether they are all
    /// well formed.
    pub fn add_directory(
        &mut self,
        inode: u32,
        data: &Data,
        layout: EntryLayout,
        out: &Output<'_>,
    ) -> bool {
        let bytes = &data.bytes;
        let mut parent = inode;
        let mut is_well_formed = true;
        let mut offset = 0;
        while let Some(entry) = EntryHeader::parse(bytes, offset, layout) {
            let Some(name) = entry.name(bytes, offset) else {
                let block_end = (offset + 1).next_multiple_of(DIRECTORY_BLOCK_BYTES);
                let is_unused = field::is_zero(&bytes[offset..block_end.min(bytes.len())]);
                is_well_formed &= is_unused && offset > 0;
                offset = block_end;
                continue;
            };
            offset += usize::from(entry.reclen);

            // After lost records, the data may be that of a later directory, which names itself.
            if name == b"." && data.is_doubtful {
                parent = entry.ino;
            }
            if entry.ino != 0 && !matches!(name, b"" | b"." | b"..") {
                self.add_link(&entry, Link { parent, name: out.decode_name(name) });
            }
        }
        is_well_formed
    }

    fn add_link(&mut self, entry: &EntryHeader, link: Link) {
        self.links.entry(entry.ino).or_default().push(link);
        if let Some(file_type) = entry.file_type
            && file_type != REGULAR_FILE
        {
            self.type_bits.insert(entry.ino, u32::from(file_type) << TYPE_SHIFT);
        }
    }

    /// Whether any directory names `inode`.
    pub fn names(&self, inode: u32) -> bool {
        self.links.contains_key(&inode)
    }

    /// Returns every path of `inode`, of which there is at least one. An inode that no directory
    /// names goes by its number, in `lost+found`.
    pub fn paths(&self, inode: u32) -> Vec<Vec<Name>> {
        if inode == ROOT_INODE {
            return vec![Vec::new()];
        }
        match self.links.get(&inode) {
            Some(links) => links.iter().map(|link| self.path(link)).collect(),
            None => vec![lost_and_found_path(inode).to_vec()],
        }
    }

    /// Returns the inodes that have a name, in ascending order.
    pub fn named_inodes(&self) -> Vec<u32> {
        let mut inodes: Vec<_> = self.links.keys().copied().collect();
        inodes.sort_unstable();
        inodes
    }

    /// Returns the type bits of the mode of `inode`, if it is known not to be a regular file.
    pub fn type_bits(&self, inode: u32) -> Option<u32> {
        self.type_bits.get(&inode).copied()
    }

    /// Returns the path of `link`, by climbing to the root. If a directory on the way has no name,
    /// or the way is too long, as in a loop, the path starts in `lost+found`.
    fn path(&self, link: &Link) -> Vec<Name> {
        let mut names = vec![link.name.clone()];
        let mut directory = link.parent;
        while directory != ROOT_INODE {
            match self.links.get(&directory) {
                Some(links) if names.len() < limits::MAX_DEPTH => {
                    names.push(links[0].name.clone());
                    directory = links[0].parent;
                }
                _ => {
                    names.extend(lost_and_found_path(directory).into_iter().rev());
                    break;
                }
            }
        }
        names.reverse();
        names
    }
}

/// Returns the path that stands in for an inode whose name is not known.
fn lost_and_found_path(inode: u32) -> [Name; 2] {
    [Name::plain("lost+found"), Name::plain(&format!("inode-{inode}"))]
}

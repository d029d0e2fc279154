//! The directories and path tables of one new hierarchy.
//!
//! Records point to other directories, so every directory is encoded twice: first to learn its
//! size and give it a place, and again, once all the places are known, to write it.

use std::ops::Range;

use binrw::Endian;
use unspool_core::{Code, DISC_SECTOR_BYTES, EntryKind, Error, ErrorKind, Place, Report, Result};

use super::continuation::{ContinuationAreas, start_within_sector};
use super::names::{NameSpace, UniqueNames};
use super::rock_ridge::{self, RecordRole};
use crate::block::split_range;
use crate::fs::iso9660::layout::directory::{
    DirectoryRecord, PARENT_IDENTIFIER, RecordHeader, SELF_IDENTIFIER, file_flag,
};
use crate::fs::iso9660::layout::path_table::PathTableRecord;
use crate::fs::iso9660::layout::time::ShortTime;
use crate::fs::write::{Node, NodeId, Sectors, Tree};

/// The longest extent that is a whole number of sectors. A longer file gets several records.
const MAX_EXTENT_BYTES: u64 = (1 << 32) - DISC_SECTOR_BYTES;

/// The longest directory record. Its length is an even number that fits in a byte.
const MAX_RECORD_BYTES: usize = 254;

/// The directories of a tree, with the names that they have in one name space.
pub(super) struct Hierarchy {
    pub name_space: NameSpace,
    pub path_tables: PathTables,
    /// The directories, in the order of the path table (6.9.1).
    directories: Vec<Directory>,
    /// Where each directory is, by the id of its node.
    directory_extents: Vec<Extent>,
}

/// Where the two path tables of a hierarchy are.
#[derive(Clone, Copy, Default)]
pub(super) struct PathTables {
    pub little_endian_sector: u64,
    pub big_endian_sector: u64,
    pub bytes_each: u64,
}

/// One directory of a hierarchy.
struct Directory {
    node: NodeId,
    /// The index of the parent in [`Hierarchy::directories`]. The root is its own parent.
    parent_index: usize,
    identifier: Vec<u8>,
    /// What the directory holds, in the order of its records.
    children: Vec<Child>,
}

/// A file or a directory inside a [`Directory`].
struct Child {
    node: NodeId,
    identifier: Vec<u8>,
}

/// Where the data of a file or a directory is.
#[derive(Clone, Copy, Default)]
struct Extent {
    first_sector: u64,
    bytes: u64,
}

/// A directory as it is stored.
struct EncodedDirectory {
    records: Vec<u8>,
    /// The areas that the records point to. They start in the sector after the records.
    continuation_areas: ContinuationAreas,
}

impl Hierarchy {
    /// Names and orders everything in `tree`. Nothing has a place on the disc yet.
    pub fn new(tree: &Tree, name_space: NameSpace, report: &Report) -> Result<Self> {
        let mut directories = vec![Directory {
            node: Tree::ROOT,
            parent_index: 0,
            identifier: SELF_IDENTIFIER.to_vec(),
            children: Vec::new(),
        }];
        // The list grows as it is worked through, which puts it in breadth-first order.
        let mut index = 0;
        while index < directories.len() {
            let children = sorted_children(tree, directories[index].node, name_space, report);
            for child in children.iter().filter(|child| tree[child.node].is_directory()) {
                directories.push(Directory {
                    node: child.node,
                    parent_index: index,
                    identifier: child.identifier.clone(),
                    children: Vec::new(),
                });
            }
            directories[index].children = children;
            index += 1;
        }

        if directories.iter().any(|directory| directory.parent_index >= u16::MAX.into()) {
            return Err(Error::new(
                ErrorKind::Limit,
                "an ISO 9660 path table can number 65,535 folders at most; write UDF instead",
            ));
        }
        Ok(Self {
            name_space,
            path_tables: PathTables::default(),
            directories,
            directory_extents: vec![Extent::default(); tree.len()],
        })
    }

    /// Gives the path tables and the directories their places, from `first_sector` on. Returns the
    /// sector after them.
    pub fn allocate(&mut self, tree: &Tree, first_sector: u64) -> u64 {
        let table = self.encode_path_table(Endian::Little);
        let table_sectors = sectors_needed(&table);
        self.path_tables = PathTables {
            little_endian_sector: first_sector,
            big_endian_sector: first_sector + table_sectors,
            bytes_each: table.len() as u64,
        };

        let mut next_sector = first_sector + 2 * table_sectors;
        for directory in &self.directories {
            let encoded = self.encode_directory(directory, tree);
            let record_sectors = sectors_needed(&encoded.records);
            self.directory_extents[directory.node] =
                Extent { first_sector: next_sector, bytes: record_sectors * DISC_SECTOR_BYTES };
            next_sector += record_sectors + sectors_needed(encoded.continuation_areas.bytes());
        }
        next_sector
    }

    /// Writes the path tables and the directories, in the order in which they were allocated.
    pub fn write(&self, tree: &Tree, out: &mut Sectors) -> Result<()> {
        out.put(&self.encode_path_table(Endian::Little))?;
        out.put(&self.encode_path_table(Endian::Big))?;
        for directory in &self.directories {
            let encoded = self.encode_directory(directory, tree);
            out.put(&encoded.records)?;
            out.put(encoded.continuation_areas.bytes())?;
        }
        Ok(())
    }

    /// Returns the record of the root directory, for the volume descriptor.
    pub fn root_record(&self, tree: &Tree) -> RecordHeader {
        RecordHeader {
            record_length: (RecordHeader::BYTES + SELF_IDENTIFIER.len()) as u8,
            identifier_length: SELF_IDENTIFIER.len() as u8,
            ..record_header(&tree[Tree::ROOT], self.directory_extents[Tree::ROOT])
        }
    }

    fn encode_path_table(&self, byte_order: Endian) -> Vec<u8> {
        let mut table = Vec::new();
        for directory in &self.directories {
            let record = PathTableRecord {
                identifier_length: directory.identifier.len() as u8,
                extended_attribute_blocks: 0,
                extent_location: self.directory_extents[directory.node].first_sector as u32,
                parent_directory_number: directory.parent_index as u16 + 1,
                identifier: directory.identifier.clone(),
            };
            table.extend(record.to_bytes(byte_order));
        }
        table
    }

    fn encode_directory(&self, directory: &Directory, tree: &Tree) -> EncodedDirectory {
        let extent = self.directory_extents[directory.node];
        let sector_after_records = extent.first_sector + extent.bytes / DISC_SECTOR_BYTES;
        let mut encoded = EncodedDirectory {
            records: Vec::new(),
            continuation_areas: ContinuationAreas::new(sector_after_records),
        };

        let parent = self.directories[directory.parent_index].node;
        self.add_records(&mut encoded, tree, directory.node, SELF_IDENTIFIER, RecordRole::Itself);
        self.add_records(&mut encoded, tree, parent, PARENT_IDENTIFIER, RecordRole::Parent);
        for child in &directory.children {
            self.add_records(&mut encoded, tree, child.node, &child.identifier, RecordRole::Child);
        }
        encoded
    }

    /// Adds the records for the node `id` to a directory: one for each extent of its data.
    fn add_records(
        &self,
        directory: &mut EncodedDirectory,
        tree: &Tree,
        id: NodeId,
        identifier: &[u8],
        role: RecordRole,
    ) {
        let node = &tree[id];
        let whole = if node.is_directory() {
            self.directory_extents[id]
        } else {
            Extent { first_sector: tree.first_sector(id), bytes: node.entry.size }
        };

        let extents = whole.split();
        for (index, &extent) in extents.iter().enumerate() {
            let mut record = DirectoryRecord {
                header: record_header(node, extent),
                identifier: identifier.to_vec(),
                system_use: Vec::new(),
            };
            if index + 1 < extents.len() {
                record.header.file_flags |= file_flag::MULTI_EXTENT;
            }
            if self.name_space == NameSpace::Primary {
                let entries = rock_ridge::entries_for(tree, id, role);
                let room = MAX_RECORD_BYTES - DirectoryRecord::system_use_offset(identifier);
                record.system_use = directory.continuation_areas.place(&entries, room);
            }

            // No record may cross into the next sector (6.8.1.1).
            let bytes = record.into_bytes();
            let start = start_within_sector(directory.records.len(), bytes.len());
            directory.records.resize(start, 0);
            directory.records.extend(bytes);
        }
    }
}

impl Extent {
    /// Divides the extent into parts that each fit in one record. There is always at least one.
    fn split(self) -> Vec<Self> {
        if self.bytes == 0 {
            return vec![self];
        }
        let part_at = |offsets: Range<u64>| Self {
            first_sector: self.first_sector + offsets.start / DISC_SECTOR_BYTES,
            bytes: offsets.end - offsets.start,
        };
        split_range(0..self.bytes, MAX_EXTENT_BYTES).map(part_at).collect()
    }
}

/// Gives the children of a directory their identifiers, and sorts them by those.
fn sorted_children(
    tree: &Tree,
    directory: NodeId,
    name_space: NameSpace,
    report: &Report,
) -> Vec<Child> {
    let is_joliet = name_space == NameSpace::Joliet;
    let mut names = UniqueNames::new(name_space);
    let mut children = Vec::new();
    for &id in tree[directory].children.values() {
        let node = &tree[id];
        let kind = node.entry.kind;
        // Only Rock Ridge can record links and special files.
        if is_joliet && !matches!(kind, EntryKind::File | EntryKind::Directory) {
            continue;
        }

        let name = names.choose(node.name().text(), kind);
        // A changed primary name needs no finding, because Rock Ridge keeps the original with it.
        if is_joliet && name != node.name().text() {
            let what = format!("{:?} is {name:?} in Joliet", node.entry.path);
            report.add_finding(Code::Renamed, Place::default(), what);
        }
        children.push(Child { node: id, identifier: name_space.identifier(&name, kind) });
    }
    children.sort_by_cached_key(|child| name_space.sort_key(&child.identifier));
    children
}

/// Returns the header of a record for `node`, without the lengths of the record and its identifier.
fn record_header(node: &Node, extent: Extent) -> RecordHeader {
    RecordHeader {
        extent_location: (extent.first_sector as u32).into(),
        data_length: (extent.bytes as u32).into(),
        recording_time: ShortTime::new(node.modified),
        file_flags: if node.is_directory() { file_flag::DIRECTORY } else { 0 },
        volume_sequence_number: 1.into(),
        ..RecordHeader::default()
    }
}

fn sectors_needed(bytes: &[u8]) -> u64 {
    (bytes.len() as u64).div_ceil(DISC_SECTOR_BYTES)
}

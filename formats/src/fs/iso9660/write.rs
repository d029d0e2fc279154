//! Writing a session: descriptors, path tables, a primary hierarchy with Rock Ridge, and a Joliet one.

use super::layout::{
    Both32, DirectoryRecord, FIRST_DESCRIPTOR, LongTime, STANDARD_IDENTIFIER, ShortTime,
    VolumeDescriptor, descriptor_type,
};
use super::names::Namer;
use super::rock_ridge::write as rock_ridge;
use crate::fs::write::{Node, NodeId, Sectors, Tree, Volume, Writer};
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::{Code, EntryKind, Error, ErrorKind, Place, Report, Result, field};

/// The longest extent that is a whole number of sectors.
const LONGEST_EXTENT: u64 = (1 << 32) - SECTOR;
const LONGEST_RECORD: usize = 254;

/// A primary descriptor, a Joliet one and a terminator.
const DESCRIPTORS: u64 = 3;

/// Linux reads ahead, and fails on a last file that has too little after it.
const PADDING_SECTORS: u64 = 150;

struct Child {
    node: NodeId,
    identifier: Vec<u8>,
}

/// A directory in one hierarchy.
struct Folder {
    node: NodeId,
    /// The index of its parent among the folders.
    parent: usize,
    identifier: Vec<u8>,
    children: Vec<Child>,
}

/// The folders in the order of the path table (6.9.1), and where each node's directory is.
struct Hierarchy {
    is_joliet: bool,
    folders: Vec<Folder>,
    /// By node: the first sector of its directory, and the directory's size.
    extents: Vec<(u64, u64)>,
    path_tables: u64,
}

impl Hierarchy {
    fn new(tree: &Tree, is_joliet: bool, report: &Report) -> Result<Self> {
        let mut folders =
            vec![Folder { node: Tree::ROOT, parent: 0, identifier: vec![0], children: Vec::new() }];
        let mut index = 0;
        while let Some(folder) = folders.get(index) {
            let (mut namer, mut children) = (Namer::new(is_joliet), Vec::new());
            for &id in tree[folder.node].children.values() {
                let (node, is_directory) = (&tree[id], tree[id].is_directory());
                if is_joliet && !is_directory && node.entry.kind != EntryKind::File {
                    continue;
                }
                let name = namer.name(node.name().text(), is_directory);
                if is_joliet && name != node.name().text() {
                    report.add_finding(
                        Code::Renamed,
                        Place::default(),
                        format!("{:?} is {name:?} in Joliet", node.entry.path),
                    );
                }
                children
                    .push(Child { node: id, identifier: namer.identifier(&name, is_directory) });
            }
            // Names are compared as if their stems were filled up with blanks (9.3).
            children.sort_by_cached_key(|child| {
                child
                    .identifier
                    .iter()
                    .map(|&byte| {
                        if !is_joliet && b".;".contains(&byte) {
                            u8::from(byte == b'.')
                        } else {
                            byte
                        }
                    })
                    .collect::<Vec<_>>()
            });
            let below = children.iter().filter(|child| tree[child.node].is_directory());
            folders.extend(below.map(|child| Folder {
                node: child.node,
                parent: index,
                identifier: child.identifier.clone(),
                children: Vec::new(),
            }));
            folders[index].children = children;
            index += 1;
        }
        if folders.iter().any(|folder| folder.parent >= u16::MAX.into()) {
            return Err(Error::new(
                ErrorKind::Limit,
                "an ISO 9660 path table can number 65,535 folders at most; write UDF instead",
            ));
        }
        Ok(Self { is_joliet, folders, extents: vec![(0, 0); tree.len()], path_tables: 0 })
    }

    fn path_table(&self, is_big_endian: bool) -> Vec<u8> {
        let record = |folder: &Folder| {
            let (mut extent, mut parent) = (
                (self.extents[folder.node].0 as u32).to_le_bytes(),
                (folder.parent as u16 + 1).to_le_bytes(),
            );
            if is_big_endian {
                extent.reverse();
                parent.reverse();
            }
            [
                &[folder.identifier.len() as u8, 0][..],
                &extent,
                &parent,
                &folder.identifier,
                &[0][..folder.identifier.len() % 2],
            ]
            .concat()
        };
        self.folders.iter().flat_map(record).collect()
    }

    /// A directory's records, then the continuation areas that they point to.
    fn directory(&self, folder: &Folder, tree: &Tree) -> [Vec<u8>; 2] {
        let (start, size) = self.extents[folder.node];
        let (mut records, mut areas) = (Vec::new(), rock_ridge::Areas::new(start + size / SECTOR));
        let own = [(folder.node, &[0][..]), (self.folders[folder.parent].node, &[1])];
        for (index, (id, identifier)) in own
            .into_iter()
            .chain(folder.children.iter().map(|child| (child.node, &child.identifier[..])))
            .enumerate()
        {
            let node = &tree[id];
            let (sector, size) = if node.is_directory() {
                self.extents[id]
            } else {
                (tree.sector(id), node.entry.size)
            };
            for offset in (0..size.max(1)).step_by(LONGEST_EXTENT as usize) {
                let mut fixed =
                    record(node, sector + offset / SECTOR, (size - offset).min(LONGEST_EXTENT));
                fixed.flags |=
                    if size - offset > LONGEST_EXTENT { DirectoryRecord::MULTI_EXTENT } else { 0 };
                fixed.name_length = identifier.len() as u8;
                let mut bytes =
                    [&field::bytes(&fixed), identifier, &[0][..1 - identifier.len() % 2]].concat();
                if !self.is_joliet {
                    let entries =
                        rock_ridge::entries(tree, id, index >= 2, id == Tree::ROOT && index == 0);
                    bytes.extend(areas.place(&entries, LONGEST_RECORD - bytes.len()));
                }
                bytes.resize(bytes.len().next_multiple_of(2), 0);
                bytes[0] = bytes.len() as u8;
                // No record crosses into the next sector (6.8.1.1).
                if records.len() % SECTOR as usize + bytes.len() > SECTOR as usize {
                    records.resize(records.len().next_multiple_of(SECTOR as usize), 0);
                }
                records.extend(bytes);
            }
        }
        [records, areas.into_bytes()]
    }

    /// Gives the path tables and the directories their places, from `next` on.
    fn allocate(&mut self, tree: &Tree, next: &mut u64) {
        let sectors = |bytes: Vec<u8>| (bytes.len() as u64).div_ceil(SECTOR);
        self.path_tables = *next;
        *next += 2 * sectors(self.path_table(false));
        for index in 0..self.folders.len() {
            let [records, areas] = self.directory(&self.folders[index], tree).map(sectors);
            self.extents[self.folders[index].node] = (*next, records * SECTOR);
            *next += records + areas;
        }
    }

    fn descriptor(&self, tree: &Tree, volume: &Volume, end: u64) -> Vec<u8> {
        fn text<const N: usize>(text: &str, is_joliet: bool) -> [u8; N] {
            let units = text.encode_utf16().chain(std::iter::repeat(b' '.into())).take(N / 2);
            if is_joliet {
                field::padded(units.flat_map(u16::to_be_bytes).collect::<Vec<_>>(), 0)
            } else {
                field::padded(text, b' ')
            }
        }

        let (is_joliet, table_size) = (self.is_joliet, self.path_table(false).len() as u64);
        let (root, size) = self.extents[Tree::ROOT];
        let label = if is_joliet {
            volume.label.clone()
        } else {
            volume.label.replace(|c: char| !c.is_ascii() || c.is_control(), "_")
        };
        field::bytes(&VolumeDescriptor {
            descriptor_type: if is_joliet {
                descriptor_type::SUPPLEMENTARY
            } else {
                descriptor_type::PRIMARY
            },
            version: 1,
            flags: 0,
            system: text("", is_joliet),
            volume: text(&label, is_joliet),
            volume_blocks: Both32::from(end as u32),
            escape_sequences: field::padded(if is_joliet { "%/E" } else { "" }, 0),
            set_size: 1.into(),
            sequence_number: 1.into(),
            block_size: (SECTOR as u16).into(),
            path_table_size: (table_size as u32).into(),
            little_path_tables: [self.path_tables as u32, 0],
            big_path_tables: [(self.path_tables + table_size.div_ceil(SECTOR)) as u32, 0],
            root: DirectoryRecord {
                length: DirectoryRecord::SIZE as u8 + 1,
                name_length: 1,
                ..record(&tree[Tree::ROOT], root, size)
            },
            volume_set: text("", is_joliet),
            publisher: text("", is_joliet),
            preparer: text("", is_joliet),
            application: text("UNSPOOL", is_joliet),
            notices: field::padded([text::<37>("", is_joliet); 3].concat(), 0),
            created: LongTime::new(volume.time),
            modified: LongTime::new(volume.time),
            expires: LongTime::NONE,
            effective: LongTime::NONE,
            structure_version: 1,
        })
    }
}

fn record(node: &Node, sector: u64, size: u64) -> DirectoryRecord {
    DirectoryRecord {
        extent: (sector as u32).into(),
        size: (size as u32).into(),
        recorded: ShortTime::new(node.modified),
        flags: if node.is_directory() { DirectoryRecord::DIRECTORY } else { 0 },
        volume: 1.into(),
        ..DirectoryRecord::default()
    }
}

/// Where everything in a session goes.
pub(crate) struct Plan {
    hierarchies: [Hierarchy; 2],
    data_start: u64,
    end: u64,
}

impl Plan {
    pub fn new(tree: &mut Tree, volume: &Volume, report: &Report) -> Result<Self> {
        let mut hierarchies =
            [Hierarchy::new(tree, false, report)?, Hierarchy::new(tree, true, report)?];
        let mut next = volume.start + FIRST_DESCRIPTOR + DESCRIPTORS;
        hierarchies.iter_mut().for_each(|hierarchy| hierarchy.allocate(tree, &mut next));
        Ok(Self { hierarchies, data_start: next, end: tree.allocate(next) + PADDING_SECTORS })
    }
}

impl Writer for Plan {
    fn end(&self) -> u64 {
        self.end
    }

    fn before_data(&self, tree: &Tree, volume: &Volume, out: &mut Sectors) -> Result<()> {
        out.skip_to(volume.start + FIRST_DESCRIPTOR)?;
        self.hierarchies
            .iter()
            .try_for_each(|hierarchy| out.put(&hierarchy.descriptor(tree, volume, self.end)))?;
        out.put(&[&[descriptor_type::TERMINATOR], STANDARD_IDENTIFIER, &[1]].concat())?;
        for hierarchy in &self.hierarchies {
            [false, true]
                .into_iter()
                .try_for_each(|is_big_endian| out.put(&hierarchy.path_table(is_big_endian)))?;
            hierarchy
                .folders
                .iter()
                .flat_map(|folder| hierarchy.directory(folder, tree))
                .try_for_each(|bytes| out.put(&bytes))?;
        }
        out.skip_to(self.data_start)
    }

    fn after_data(&self, _: &Tree, _: &Volume, out: &mut Sectors) -> Result<()> {
        out.skip_to(self.end)
    }
}

//! Writing UDF 2.01: a closed volume, or one generation of a write-once volume.
//!
//! Either way the file data comes first, then the file set, an entry for each node, and the
//! directories. In a generation, the file set and the entries have virtual addresses.

use std::collections::HashSet;

use super::layout::{
    self, ANCHOR_BLOCK, Address, Anchor, Entity, Extent, FileEntry, FileIdentifier, FileSet,
    LogicalVolume, LongAd, NO_BLOCK, Partition, PrimaryVolume, Tag, Timestamp, VIRTUAL_PARTITION,
    VatHeader, file_type, id,
};
use crate::fs::write::{NodeId, Sectors, Tree, Volume, Writer};
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::{Code, EntryKind, Error, ErrorKind, Place, Report, Result, Sha256, field};

/// How a volume says that Unspool wrote it.
pub(crate) const IMPLEMENTATION: &str = "*Unspool";
const REVISION: u16 = 0x0201;

/// Where things are in a session.
const RECOGNITION: u64 = 16;
const MAIN_SEQUENCE: u64 = 32;
const RESERVE_SEQUENCE: u64 = 64;
const SEQUENCE_BLOCKS: u64 = 16;
const INTEGRITY: u64 = 96;
const CONTENT: u64 = 288;

/// The partition starts with the first session's content, and later sessions extend it.
const PARTITION_START: u64 = CONTENT;
/// A write-once partition is as large as the disc, which is here the largest that UDF can address.
const WRITE_ONCE_BLOCKS: u32 = (1 << 31) - 1;

const LONGEST_EXTENT: u64 = (1 << 30) - SECTOR;
const LONGEST_NAME: usize = 255;
/// How many allocation descriptors an entry has room for.
const MAX_EXTENTS: u64 = (SECTOR - 176) / 16;

/// The file set is followed by a terminator, and that by the entries.
const FIRST_ENTRY: u64 = 2;
/// Lower unique ids are reserved (UDF 3.2.1.1).
const FIRST_UNIQUE_ID: u64 = 16;

fn implementation() -> Entity {
    Entity::new(IMPLEMENTATION, &[])
}

fn domain(identifier: &str) -> Entity {
    Entity::new(identifier, &REVISION.to_le_bytes())
}

/// A descriptor of the usual 512 bytes.
fn descriptor(id: u16, location: u64, body: &[u8]) -> Vec<u8> {
    Tag::wrap(id, location, &field::padded::<496>(body, 0))
}

/// Where everything in a session or a generation goes.
pub(crate) struct Plan {
    /// For a generation: the sector of the table before, if there is one.
    vat: Option<Option<u64>>,
    /// Each node's name.
    names: Vec<Vec<u8>>,
    /// The sector of the file set.
    file_set: u64,
    /// The first sector and the length of each node's content.
    contents: Vec<(u64, u64)>,
    /// The sector after the directories.
    content_end: u64,
    end: u64,
}

impl Plan {
    pub fn new(
        tree: &mut Tree,
        volume: &Volume,
        vat: Option<Option<u64>>,
        report: &Report,
    ) -> Result<Self> {
        let is_appended_generation = matches!(vat, Some(Some(_)));
        let file_set =
            tree.allocate(volume.start + if is_appended_generation { 0 } else { CONTENT });
        let mut plan = Self {
            vat,
            names: names(tree, report),
            file_set,
            contents: vec![(0, 0); tree.len()],
            content_end: 0,
            end: 0,
        };
        let mut next = file_set + FIRST_ENTRY + tree.len() as u64;
        for id in 0..tree.len() {
            if tree[id].entry.size > MAX_EXTENTS * LONGEST_EXTENT {
                return Err(Error::new(
                    ErrorKind::Limit,
                    format!(
                        "{:?} has more than the {MAX_EXTENTS} GiB that one file may have",
                        tree[id].entry.path
                    ),
                ));
            }
            let own = plan.content(tree, id).len() as u64;
            plan.contents[id] =
                if own > 0 { (next, own) } else { (tree.sector(id), tree[id].entry.size) };
            next += own.div_ceil(SECTOR);
        }
        plan.content_end = next;
        // A closed volume ends with two anchors, and a generation with its table and the table's entry.
        plan.end = next
            + if vat.is_some() {
                (plan.table(tree, volume).len() as u64).div_ceil(SECTOR) + 1
            } else {
                ANCHOR_BLOCK + 1
            };
        Ok(plan)
    }

    /// The address of the `index`th block from the file set on.
    fn address(&self, index: u64) -> Address {
        match self.vat {
            Some(_) => Address { block: index as u32, partition: 1 },
            None => physical(self.file_set + index),
        }
    }

    fn pointer(&self, tree: &Tree, id: NodeId) -> LongAd {
        let id = tree.first_name(id);
        LongAd {
            length: SECTOR as u32,
            address: self.address(FIRST_ENTRY + id as u64),
            unique_id: unique_id(id) as u32,
        }
    }

    /// What a directory or a link holds. Nothing, for any other node.
    fn content(&self, tree: &Tree, id: NodeId) -> Vec<u8> {
        let node = &tree[id];
        if let Some(target) = &node.entry.link_target {
            return link(target.text());
        }
        let named = node.children.values().map(|&child| (child, &self.names[child][..], 0));
        let all = [(node.parent, &[][..], FileIdentifier::PARENT)]
            .into_iter()
            .chain(named)
            .filter(|_| node.is_directory());
        all.fold(Vec::new(), |mut bytes, (target, name, parent)| {
            let characteristics =
                parent | if tree[target].is_directory() { FileIdentifier::DIRECTORY } else { 0 };
            // No tag may cross into the next block (UDF 2.3.4.4), so a descriptor is lengthened if need be.
            let plain = (FileIdentifier::SIZE + name.len()).next_multiple_of(4);
            let is_too_close =
                (1..Tag::SIZE).contains(&((bytes.len() + plain).wrapping_neg() % SECTOR as usize));
            let filling = if is_too_close { field::bytes(&implementation()) } else { Vec::new() };
            let fixed = FileIdentifier {
                version: 1,
                characteristics,
                name_length: name.len() as u8,
                icb: self.pointer(tree, target),
                implementation_bytes: filling.len() as u16,
            };
            let mut body = [&field::bytes(&fixed), &filling, name].concat();
            body.resize(body.len().next_multiple_of(4), 0);
            let block =
                (self.contents[id].0 + bytes.len() as u64 / SECTOR).saturating_sub(PARTITION_START);
            bytes.extend(Tag::wrap(id::FILE_IDENTIFIER, block, &body));
            bytes
        })
    }

    fn entry(&self, tree: &Tree, id: NodeId) -> Vec<u8> {
        let (node, time) = (&tree[id], Timestamp::new(tree[id].modified));
        let [uid, gid] = [node.entry.owner.uid, node.entry.owner.gid]
            .map(|id| id.map_or(u32::MAX, |id| id as u32));
        let file_type = match node.entry.kind {
            EntryKind::Directory => file_type::DIRECTORY,
            EntryKind::Symlink => file_type::SYMLINK,
            EntryKind::Fifo => file_type::FIFO,
            _ => file_type::FILE,
        };
        // A directory has no name for itself here, so it has one link fewer than on Unix.
        let links = (tree.links(id) - u64::from(node.is_directory())).min(u16::MAX.into()) as u16;
        let mut entry = FileEntry {
            file_type,
            uid,
            gid,
            links,
            accessed: time,
            modified: time,
            changed: time,
            unique_id: unique_id(id),
            ..FileEntry::default()
        };
        entry.set_mode(node.unix_mode());
        file_entry(
            entry,
            self.address(FIRST_ENTRY + id as u64).block,
            self.contents[id],
            self.vat.is_some(),
        )
    }

    fn counts(tree: &Tree) -> [u32; 2] {
        let directories = (0..tree.len()).filter(|&id| tree[id].is_directory()).count();
        [tree.len() - directories, directories].map(|count| count as u32)
    }

    fn table(&self, tree: &Tree, volume: &Volume) -> Vec<u8> {
        let [files, directories] = Self::counts(tree);
        let previous = self.vat.flatten().map_or(NO_BLOCK, |sector| physical(sector).block);
        let header = VatHeader {
            length: 152,
            implementation_bytes: 0,
            volume: layout::encode_field(&volume.label),
            previous,
            files,
            directories,
            revisions: [REVISION; 3],
        };
        let blocks = (0..FIRST_ENTRY + tree.len() as u64)
            .flat_map(|index| physical(self.file_set + index).block.to_le_bytes());
        field::bytes(&header).into_iter().chain(blocks).collect()
    }

    fn partition_blocks(&self) -> u32 {
        if self.vat.is_some() { WRITE_ONCE_BLOCKS } else { physical(self.content_end).block }
    }

    fn anchor(&self, volume: &Volume, location: u64) -> Vec<u8> {
        let [main, reserve] = [MAIN_SEQUENCE, RESERVE_SEQUENCE].map(|start| Extent {
            length: (SEQUENCE_BLOCKS * SECTOR) as u32,
            block: (volume.start + start) as u32,
        });
        descriptor(id::ANCHOR, location, &field::bytes(&Anchor { main, reserve }))
    }

    /// The volume descriptors, for the sequence that starts at sector `first`.
    fn sequence(&self, volume: &Volume, first: u64) -> [Vec<u8>; 6] {
        let (character_set, label) =
            (layout::character_set(), layout::encode_field::<128>(&volume.label));
        // The first sixteen characters of a volume set's name are meant to be unique (UDF 2.2.2.5).
        let unique = format!(
            "{:08x}{:.8}",
            volume.time.unix_seconds() as u32,
            Sha256::of(volume.label.as_bytes()).to_string()
        );
        let primary = PrimaryVolume {
            sequence: 1,
            number: 0,
            volume: layout::encode_field(&volume.label),
            levels: [1, 1, 2, 3],
            character_set_lists: [1; 2],
            volume_set: layout::encode_field(&(unique + &volume.label)),
            character_sets: [character_set; 2],
            application: implementation(),
            recorded: Timestamp::new(volume.time),
            implementation: implementation(),
        };
        let information = [
            &2_u32.to_le_bytes()[..],
            &field::bytes(&domain("*UDF LV Info")),
            &character_set,
            &label,
            &[0; 108],
            &field::bytes(&implementation()),
        ]
        .concat();
        let partition = Partition {
            sequence: 3,
            flags: 1,
            number: 0,
            contents: Entity::new("+NSR03", &[]),
            space: Default::default(),
            access: if self.vat.is_some() { 2 } else { 1 },
            start: PARTITION_START as u32,
            length: self.partition_blocks(),
            implementation: implementation(),
        };
        let mut maps = vec![1, 6, 1, 0, 0, 0];
        if self.vat.is_some() {
            maps.extend(field::padded::<64>(
                [&[2, 64, 0, 0], &field::bytes(&domain(VIRTUAL_PARTITION))[..], &[1, 0]].concat(),
                0,
            ));
        }
        let logical = LogicalVolume {
            sequence: 4,
            character_set,
            identifier: label,
            block_size: SECTOR as u32,
            domain: domain("*OSTA UDF Compliant"),
            file_set: LongAd {
                length: (FIRST_ENTRY * SECTOR) as u32,
                address: self.address(0),
                unique_id: 0,
            },
            map_bytes: maps.len() as u32,
            map_count: 1 + u32::from(self.vat.is_some()),
            implementation: implementation(),
            integrity: Extent {
                length: 2 * SECTOR as u32,
                block: (volume.start + INTEGRITY) as u32,
            },
        };
        [
            descriptor(id::PRIMARY_VOLUME, first, &field::bytes(&primary)),
            descriptor(id::IMPLEMENTATION_USE, first + 1, &information),
            descriptor(id::PARTITION, first + 2, &field::bytes(&partition)),
            Tag::wrap(id::LOGICAL_VOLUME, first + 3, &[field::bytes(&logical), maps].concat()),
            Tag::wrap(id::UNALLOCATED_SPACE, first + 4, &[5_u32, 0].map(u32::to_le_bytes).concat()),
            descriptor(id::TERMINATOR, first + 5, &[]),
        ]
    }

    /// A write-once volume stays open here for good: each of its tables closes it (UDF 6.11.2.1).
    fn integrity(&self, tree: &Tree, volume: &Volume) -> Vec<u8> {
        const IMPLEMENTATION_BYTES: u32 = 46;
        let sizes = if self.vat.is_some() {
            vec![NO_BLOCK, NO_BLOCK, self.partition_blocks(), NO_BLOCK]
        } else {
            vec![0, self.partition_blocks()]
        };
        let words =
            |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
        let body = [
            field::bytes(&Timestamp::new(volume.time)),
            words(&[self.vat.is_none().into(), 0, 0]),
            field::padded::<32>(unique_id(tree.len()).to_le_bytes(), 0).to_vec(),
            words(&[sizes.len() as u32 / 2, IMPLEMENTATION_BYTES]),
            words(&sizes),
            field::bytes(&implementation()),
            words(&Self::counts(tree)),
            REVISION.to_le_bytes().repeat(3),
        ];
        Tag::wrap(id::INTEGRITY, volume.start + INTEGRITY, &body.concat())
    }

    fn file_set(&self, tree: &Tree, volume: &Volume) -> Vec<u8> {
        let set = FileSet {
            recorded: Timestamp::new(volume.time),
            levels: [3; 2],
            character_set_lists: [1; 2],
            number: 0,
            descriptor_number: 0,
            volume_character_set: layout::character_set(),
            volume: layout::encode_field(&volume.label),
            character_set: layout::character_set(),
            identifier: layout::encode_field(&volume.label),
            root: self.pointer(tree, Tree::ROOT),
            domain: domain("*OSTA UDF Compliant"),
            next: LongAd::default(),
            system_streams: LongAd::default(),
        };
        descriptor(id::FILE_SET, self.address(0).block.into(), &field::bytes(&set))
    }
}

impl Writer for Plan {
    fn end(&self) -> u64 {
        self.end
    }

    fn before_data(&self, tree: &Tree, volume: &Volume, out: &mut Sectors) -> Result<()> {
        if matches!(self.vat, Some(Some(_))) {
            return Ok(());
        }
        out.skip_to(volume.start + RECOGNITION)?;
        [b"\0BEA01\x01", b"\0NSR03\x01", b"\0TEA01\x01"]
            .iter()
            .try_for_each(|descriptor| out.put(*descriptor))?;
        for first in [MAIN_SEQUENCE, RESERVE_SEQUENCE].map(|offset| volume.start + offset) {
            out.skip_to(first)?;
            self.sequence(volume, first).iter().try_for_each(|descriptor| out.put(descriptor))?;
        }
        out.skip_to(volume.start + INTEGRITY)?;
        out.put(&self.integrity(tree, volume))?;
        out.put(&descriptor(id::TERMINATOR, volume.start + INTEGRITY + 1, &[]))?;
        out.skip_to(volume.start + ANCHOR_BLOCK)?;
        out.put(&self.anchor(volume, volume.start + ANCHOR_BLOCK))?;
        out.skip_to(volume.start + CONTENT)
    }

    fn after_data(&self, tree: &Tree, volume: &Volume, out: &mut Sectors) -> Result<()> {
        out.put(&self.file_set(tree, volume))?;
        out.put(&descriptor(id::TERMINATOR, self.address(1).block.into(), &[]))?;
        // The further names of a file share its first entry, so their own blocks stay blank.
        (0..tree.len()).try_for_each(|id| {
            out.put(&if tree.first_name(id) == id { self.entry(tree, id) } else { vec![0] })
        })?;
        (0..tree.len()).try_for_each(|id| out.put(&self.content(tree, id)))?;
        if self.vat.is_none() {
            out.put(&self.anchor(volume, self.content_end))?;
            out.skip_to(self.end - 1)?;
            return out.put(&self.anchor(volume, self.end - 1));
        }
        let (table, time) = (self.table(tree, volume), Timestamp::new(volume.time));
        out.put(&table)?;
        let entry = FileEntry {
            file_type: file_type::VAT,
            uid: u32::MAX,
            gid: u32::MAX,
            accessed: time,
            modified: time,
            changed: time,
            unique_id: unique_id(tree.len()),
            ..FileEntry::default()
        };
        out.put(&file_entry(
            entry,
            physical(self.end - 1).block,
            (self.content_end, table.len() as u64),
            false,
        ))
    }
}

fn physical(sector: u64) -> Address {
    Address { block: sector.saturating_sub(PARTITION_START) as u32, partition: 0 }
}

fn unique_id(id: NodeId) -> u64 {
    if id == Tree::ROOT { 0 } else { FIRST_UNIQUE_ID + id as u64 }
}

/// An entry for `size` bytes from `sector` on. Only a long descriptor can name another partition.
fn file_entry(
    mut entry: FileEntry,
    location: u32,
    (sector, size): (u64, u64),
    is_long: bool,
) -> Vec<u8> {
    let extent = |offset: u64| {
        let (length, address) =
            ((size - offset).min(LONGEST_EXTENT) as u32, physical(sector + offset / SECTOR));
        if is_long {
            field::bytes(&LongAd { length, address, unique_id: 0 })
        } else {
            field::bytes(&Extent { length, block: address.block })
        }
    };
    let extents: Vec<_> = (0..size).step_by(LONGEST_EXTENT as usize).flat_map(extent).collect();
    entry.flags |= if is_long { FileEntry::LONG } else { FileEntry::SHORT };
    let entry = FileEntry {
        strategy: 4,
        most_entries: 1,
        size,
        blocks: size.div_ceil(SECTOR),
        checkpoint: 1,
        implementation: implementation(),
        allocation_bytes: extents.len() as u32,
        ..entry
    };
    Tag::wrap(id::FILE_ENTRY, location.into(), &[field::bytes(&entry), extents].concat())
}

/// The name of each node. One that is too long is cut short, and numbered if that makes a twin.
fn names(tree: &Tree, report: &Report) -> Vec<Vec<u8>> {
    let mut taken = HashSet::new();
    let name = |id: NodeId| {
        let (node, text) = (&tree[id], tree[id].name().text());
        let shortened =
            |room| layout::decode_name(&layout::encode_name(text, room)).text().to_owned();
        let choices = std::iter::once(shortened(LONGEST_NAME))
            .chain((2_u32..).map(|number| format!("{}~{number}", shortened(LONGEST_NAME - 24))));
        let name = choices
            .into_iter()
            .find(|name| id == Tree::ROOT || taken.insert((node.parent, name.clone())))
            .unwrap_or_default();
        if name != text {
            report.add_finding(
                Code::Renamed,
                Place::default(),
                format!("{:?} is written as {name:?}", node.entry.path),
            );
        }
        layout::encode_name(&name, LONGEST_NAME)
    };
    (0..tree.len()).map(name).collect()
}

fn link(target: &str) -> Vec<u8> {
    let root = target.starts_with('/').then_some(vec![2, 0, 0, 0]);
    let components = target.split('/').filter(|name| !name.is_empty()).map(|name| match name {
        ".." => vec![3, 0, 0, 0],
        "." => vec![4, 0, 0, 0],
        _ => {
            let name = layout::encode_name(name, LONGEST_NAME);
            [&[5, name.len() as u8, 0, 0], &name[..]].concat()
        }
    });
    root.into_iter().chain(components).flatten().collect()
}

//! Makes the structures inside the partition: the file set, file entries, directories and the VAT.

use unspool_core::{DISC_SECTOR_BYTES, EntryKind, Time, field};

use super::{
    FILE_SET_BLOCKS, MAX_EXTENT_BYTES, PHYSICAL_PARTITION_INDEX, Placement, Plan, RecordingKind,
    UDF_DOMAIN, implementation_id, physical_address, udf_id, unique_id, volume_summary,
};
use crate::fs::udf::layout::{
    FileEntry, FileIdentifier, FileSetDescriptor, IcbTag, LogicalAddress, LongAd, NO_BLOCK,
    ShortAd, Tag, Timestamp, VatHeader, allocation_form, encode_dstring, file_type,
    make_descriptor, make_padded_descriptor, osta_character_set, tag_id,
};
use crate::fs::udf::symlink;
use crate::fs::write::{NodeId, Tree, Volume};

impl Plan {
    /// Returns the file set descriptor, which points to the root directory.
    pub(super) fn file_set_descriptor(&self, tree: &Tree, volume: &Volume) -> Vec<u8> {
        let descriptor = FileSetDescriptor {
            recording_time: Timestamp::new(volume.time),
            interchange_level: 3,
            maximum_interchange_level: 3,
            character_set_list: 1,
            maximum_character_set_list: 1,
            file_set_number: 0,
            descriptor_number: 0,
            logical_volume_character_set: osta_character_set(),
            logical_volume_identifier: encode_dstring(&volume.label),
            file_set_character_set: osta_character_set(),
            file_set_identifier: encode_dstring(&volume.label),
            root_directory: self.pointer_to_entry(tree, Tree::ROOT),
            domain: udf_id(UDF_DOMAIN),
            next_extent: LongAd::default(),
            system_stream_directory: LongAd::default(),
        };
        let block = self.metadata_address(0).block;
        make_padded_descriptor(tag_id::FILE_SET, block.into(), &field::to_bytes(&descriptor))
    }

    /// Returns the address of the block that is set aside for a node's file entry.
    fn entry_address(&self, id: NodeId) -> LogicalAddress {
        self.metadata_address(FILE_SET_BLOCKS + id as u64)
    }

    /// Returns a pointer to a node's file entry. All the names of one file lead to the same entry.
    fn pointer_to_entry(&self, tree: &Tree, id: NodeId) -> LongAd {
        let first_name = tree.first_link(id);
        LongAd {
            length: DISC_SECTOR_BYTES as u32,
            address: self.entry_address(first_name),
            unique_id: unique_id(first_name) as u32,
        }
    }

    /// Returns the file entry of a node.
    pub(super) fn node_file_entry(&self, tree: &Tree, id: NodeId) -> Vec<u8> {
        let node = &tree[id];
        let file_type = match node.entry.kind {
            EntryKind::Directory => file_type::DIRECTORY,
            EntryKind::Symlink => file_type::SYMLINK,
            EntryKind::Fifo => file_type::FIFO,
            _ => file_type::FILE,
        };
        let mut link_count = tree.link_count(id);
        if node.is_directory() {
            // A directory has no "." in UDF, so it has one link fewer than on Unix.
            link_count -= 1;
        }

        let mut entry = new_file_entry(file_type, node.modified, unique_id(id));
        entry.uid = node.entry.owner.uid.map_or(FileEntry::NO_OWNER, |uid| uid as u32);
        entry.gid = node.entry.owner.gid.map_or(FileEntry::NO_OWNER, |gid| gid as u32);
        entry.link_count = u16::try_from(link_count).unwrap_or(u16::MAX);
        entry.set_unix_permissions(node.unix_mode());
        encode_file_entry(entry, self.entry_address(id), self.placements[id])
    }

    /// Returns the data of a directory or a symbolic link. It is empty for any other node.
    pub(super) fn generated_data(&self, tree: &Tree, id: NodeId) -> Vec<u8> {
        let node = &tree[id];
        if let Some(target) = &node.entry.link_target {
            symlink::encode_target(target.text())
        } else if node.is_directory() {
            self.directory_data(tree, id)
        } else {
            Vec::new()
        }
    }

    /// Returns a file identifier descriptor for a directory's parent, and then one for each child.
    fn directory_data(&self, tree: &Tree, id: NodeId) -> Vec<u8> {
        let node = &tree[id];
        let mut directory =
            DirectoryBuilder { first_sector: self.placements[id].first_sector, bytes: Vec::new() };
        let parent = self.pointer_to_entry(tree, node.parent);
        directory.push(&[], FileIdentifier::PARENT | directory_flag(tree, node.parent), parent);
        for &child in node.children.values() {
            let icb = self.pointer_to_entry(tree, child);
            directory.push(&self.names[child], directory_flag(tree, child), icb);
        }
        directory.bytes
    }

    /// Returns the VAT, which maps the file set descriptor, its terminator and the file entries.
    pub(super) fn vat(&self, tree: &Tree, volume: &Volume) -> Vec<u8> {
        let previous_vat_block = match self.recording {
            RecordingKind::LaterGeneration { previous_vat_sector } => {
                physical_address(previous_vat_sector).block
            }
            RecordingKind::FirstGeneration | RecordingKind::ClosedSession => NO_BLOCK,
        };
        let mut vat = field::to_bytes(&VatHeader {
            header_length: VatHeader::SIZE,
            implementation_use_length: 0,
            logical_volume_identifier: encode_dstring(&volume.label),
            previous_vat_block,
            summary: volume_summary(tree),
        });
        for virtual_block in 0..FILE_SET_BLOCKS + tree.len() as u64 {
            let physical = physical_address(self.file_set_sector + virtual_block);
            vat.extend(physical.block.to_le_bytes());
        }
        vat
    }

    /// Returns the file entry of the VAT, which is the last sector of a generation.
    pub(super) fn vat_file_entry(&self, tree: &Tree, volume: &Volume, vat_bytes: u64) -> Vec<u8> {
        let entry = new_file_entry(file_type::VAT, volume.time, unique_id(tree.len()));
        let data = Placement { first_sector: self.directories_end_sector, bytes: vat_bytes };
        encode_file_entry(entry, physical_address(self.end_sector - 1), data)
    }
}

/// Returns the characteristic that marks a name as a directory's, or 0 for any other node.
fn directory_flag(tree: &Tree, id: NodeId) -> u8 {
    if tree[id].is_directory() { FileIdentifier::DIRECTORY } else { 0 }
}

/// Collects the file identifier descriptors of one directory.
struct DirectoryBuilder {
    /// The sector at which the directory will start. Each tag must give the block that it is in.
    first_sector: u64,
    bytes: Vec<u8>,
}

impl DirectoryBuilder {
    /// Adds a descriptor that gives the encoded `name` to the file entry at `icb`.
    fn push(&mut self, name: &[u8], characteristics: u8, icb: LongAd) {
        let mut implementation_use = Vec::new();
        if self.would_split_next_tag(name) {
            implementation_use = field::to_bytes(&implementation_id());
        }
        let mut body = field::to_bytes(&FileIdentifier {
            file_version: 1,
            characteristics,
            name_length: name.len() as u8,
            icb,
            implementation_use_length: implementation_use.len() as u16,
        });
        body.extend(implementation_use);
        body.extend_from_slice(name);
        body.resize(body.len().next_multiple_of(FileIdentifier::ALIGNMENT), 0);

        let sector = self.first_sector + self.bytes.len() as u64 / DISC_SECTOR_BYTES;
        let block = physical_address(sector).block;
        self.bytes.extend(make_descriptor(tag_id::FILE_IDENTIFIER, block.into(), &body));
    }

    /// Whether a descriptor for `name` would end too near the end of a block for another tag to
    /// fit. No tag may cross into the next block (UDF 2.3.4.4), so it must then be lengthened.
    fn would_split_next_tag(&self, name: &[u8]) -> bool {
        let length =
            (FileIdentifier::SIZE + name.len()).next_multiple_of(FileIdentifier::ALIGNMENT);
        let end = self.bytes.len() + length;
        let left_in_block = end.next_multiple_of(DISC_SECTOR_BYTES as usize) - end;
        left_in_block > 0 && left_in_block < Tag::SIZE
    }
}

/// Returns a file entry that has no owner, no permissions, no links and no data yet.
fn new_file_entry(file_type: u8, time: Time, unique_id: u64) -> FileEntry {
    let time = Timestamp::new(time);
    FileEntry {
        icb_tag: IcbTag {
            strategy: IcbTag::STRATEGY_SINGLE_ENTRY,
            maximum_entries: 1,
            file_type,
            flags: 0,
        },
        uid: FileEntry::NO_OWNER,
        gid: FileEntry::NO_OWNER,
        access_time: time,
        modification_time: time,
        attribute_time: time,
        checkpoint: 1,
        implementation: implementation_id(),
        unique_id,
        ..FileEntry::default()
    }
}

/// Adds allocation descriptors for `data` to `entry`, and returns the bytes to write at `address`.
fn encode_file_entry(mut entry: FileEntry, address: LogicalAddress, data: Placement) -> Vec<u8> {
    // The data is in the physical partition. Only a long descriptor can point there from outside.
    let needs_long_form = address.partition != PHYSICAL_PARTITION_INDEX;
    let mut descriptors = Vec::new();
    for offset in (0..data.bytes).step_by(MAX_EXTENT_BYTES as usize) {
        let length = (data.bytes - offset).min(MAX_EXTENT_BYTES) as u32;
        let start = physical_address(data.first_sector + offset / DISC_SECTOR_BYTES);
        if needs_long_form {
            descriptors.extend(field::to_bytes(&LongAd { length, address: start, unique_id: 0 }));
        } else {
            descriptors.extend(field::to_bytes(&ShortAd { length, block: start.block }));
        }
    }

    entry.icb_tag.flags |=
        if needs_long_form { allocation_form::LONG } else { allocation_form::SHORT };
    entry.information_length = data.bytes;
    entry.blocks_recorded = data.bytes.div_ceil(DISC_SECTOR_BYTES);
    entry.allocation_descriptors_length = descriptors.len() as u32;
    let body = [field::to_bytes(&entry), descriptors].concat();
    make_descriptor(tag_id::FILE_ENTRY, address.block.into(), &body)
}

//! Reading a hierarchy's path tables, which are a second record of where its directories are.

use binrw::Endian;
use foldhash::HashMap;
use unspool_core::limits;

use super::directory::RecordFormat;
use crate::block::Slice;
use crate::fs::iso9660::layout::descriptor::VolumeDescriptor;
use crate::fs::iso9660::layout::high_sierra;
use crate::fs::iso9660::layout::path_table::PathTableRecord;

/// One directory, as a path table lists it.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct ListedDirectory {
    pub address: u64,
    /// The address of the parent. The root has none.
    pub parent_address: Option<u64>,
    pub identifier: Vec<u8>,
}

/// The path tables of one hierarchy.
pub(super) struct PathTables {
    /// The directories in each copy that could be read and differs from the others. On a sound
    /// volume there is exactly one.
    pub versions: Vec<Vec<ListedDirectory>>,
    /// The address of the first copy.
    pub address: u64,
    /// The identifier of each directory, by its address.
    identifiers: HashMap<u64, Vec<u8>>,
}

impl PathTables {
    /// Reads every copy that `volume` points to.
    pub fn read(disc: &Slice, volume: &VolumeDescriptor, format: RecordFormat) -> Self {
        let length = (volume.path_table_size.get() as usize).min(limits::MAX_METADATA_BYTES);
        let address = volume.blocks_to_bytes(volume.type_l_path_tables[0]);
        let mut tables = Self { versions: Vec::new(), address, identifiers: HashMap::default() };
        for (first_blocks, byte_order) in
            [(volume.type_l_path_tables, Endian::Little), (volume.type_m_path_tables, Endian::Big)]
        {
            for first_block in first_blocks.into_iter().filter(|&block| block > 0) {
                let data = disc.read(volume.blocks_to_bytes(first_block), length);
                let version = list_directories(&data.bytes, volume, format, byte_order);
                // A copy that could not be read says nothing, and its sectors are reported anyway.
                let is_unread = version.is_empty() && data.loss().is_some();
                if !is_unread && !tables.versions.contains(&version) {
                    tables.versions.push(version);
                }
            }
        }
        tables.identifiers =
            tables.directories().map(|it| (it.address, it.identifier.clone())).collect();
        tables
    }

    /// Returns whether the tables list a directory at `address`, or `None` if they are all lost.
    pub fn list(&self, address: u64) -> Option<bool> {
        (!self.identifiers.is_empty()).then(|| self.identifiers.contains_key(&address))
    }

    /// Returns whether all the tables have another name than `identifier` for the directory at
    /// `address`.
    pub fn contradict_name(&self, address: u64, identifier: &[u8]) -> bool {
        let Some(listed) = self.identifiers.get(&address) else { return false };
        self.versions.len() == 1 && !listed.eq_ignore_ascii_case(identifier)
    }

    /// Returns the directories of all the versions. Within each, parents come before children.
    pub fn directories(&self) -> impl Iterator<Item = &ListedDirectory> {
        self.versions.iter().flatten()
    }
}

/// Parses one table, up to the first record that makes no sense.
fn list_directories(
    mut table: &[u8],
    volume: &VolumeDescriptor,
    format: RecordFormat,
    byte_order: Endian,
) -> Vec<ListedDirectory> {
    let mut directories: Vec<ListedDirectory> = Vec::new();
    loop {
        let record = match format {
            RecordFormat::Iso9660 => PathTableRecord::parse(table, byte_order),
            RecordFormat::HighSierra => high_sierra::parse_path_table_record(table, byte_order),
        };
        let Some(record) = record else { break };
        let parent_index = usize::from(record.parent_directory_number).wrapping_sub(1);
        let parent_address = directories.get(parent_index).map(|parent| parent.address);
        let is_in_order =
            if directories.is_empty() { record.is_root() } else { parent_address.is_some() };
        if !is_in_order {
            break;
        }

        table = table.get(record.stored_bytes()..).unwrap_or_default();
        let address = volume.blocks_to_bytes(record.extent_location)
            + volume.blocks_to_bytes(record.extended_attribute_blocks);
        directories.push(ListedDirectory {
            address,
            parent_address,
            identifier: record.identifier,
        });
    }
    directories
}

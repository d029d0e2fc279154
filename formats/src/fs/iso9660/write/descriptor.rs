//! The volume descriptor of a new hierarchy.

use unspool_core::{DISC_SECTOR_BYTES, field};

use super::hierarchy::Hierarchy;
use super::names::NameSpace;
use crate::fs::iso9660::layout::descriptor::{
    DescriptorHeader, JOLIET_ESCAPE_SEQUENCE, VolumeDescriptor, descriptor_type,
};
use crate::fs::iso9660::layout::time::LongTime;
use crate::fs::write::{Tree, Volume};

/// Makes the descriptor of `hierarchy`, in a session that ends before `end_sector`.
pub(super) fn describe(
    hierarchy: &Hierarchy,
    tree: &Tree,
    volume: &Volume,
    end_sector: u64,
) -> VolumeDescriptor {
    let name_space = hierarchy.name_space;
    let is_joliet = name_space == NameSpace::Joliet;
    let kind = if is_joliet { descriptor_type::SUPPLEMENTARY } else { descriptor_type::PRIMARY };
    let escape_sequence = if is_joliet { JOLIET_ESCAPE_SEQUENCE } else { "" };
    let path_tables = hierarchy.path_tables;

    VolumeDescriptor {
        header: DescriptorHeader::new(kind),
        volume_flags: 0,
        system_identifier: text_field("", name_space),
        volume_identifier: text_field(&volume.label, name_space),
        volume_space_size: (end_sector as u32).into(),
        escape_sequences: field::padded(escape_sequence, 0),
        volume_set_size: 1.into(),
        volume_sequence_number: 1.into(),
        logical_block_size: (DISC_SECTOR_BYTES as u16).into(),
        path_table_size: (path_tables.bytes_each as u32).into(),
        type_l_path_tables: [path_tables.little_endian_sector as u32, 0],
        type_m_path_tables: [path_tables.big_endian_sector as u32, 0],
        root_directory: hierarchy.root_record(tree),
        volume_set_identifier: text_field("", name_space),
        publisher_identifier: text_field("", name_space),
        data_preparer_identifier: text_field("", name_space),
        application_identifier: text_field("UNSPOOL", name_space),
        notice_file_identifiers: [text_field("", name_space); 3],
        creation_time: LongTime::new(volume.time),
        modification_time: LongTime::new(volume.time),
        expiration_time: LongTime::UNSPECIFIED,
        effective_time: LongTime::UNSPECIFIED,
        file_structure_version: 1,
        application_use: [0; _],
    }
}

/// Encodes `text` for a field of `N` bytes, and pads it with spaces.
fn text_field<const N: usize>(text: &str, name_space: NameSpace) -> [u8; N] {
    match name_space {
        NameSpace::Primary => {
            let printable = text.replace(|c: char| !c.is_ascii() || c.is_control(), "_");
            field::padded(printable, b' ')
        }
        NameSpace::Joliet => {
            let mut units: Vec<u16> = text.encode_utf16().collect();
            units.resize(N / 2, u16::from(b' '));
            let bytes: Vec<u8> = units.into_iter().flat_map(u16::to_be_bytes).collect();
            // A field of an odd length ends in a zero byte.
            field::padded(bytes, 0)
        }
    }
}

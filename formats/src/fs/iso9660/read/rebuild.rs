//! Making up the volume descriptors that a session has lost, from the traces of its hierarchies.

use std::ops::Range;

use binrw::Endian;
use unspool_core::{DISC_SECTOR_BYTES, limits};

use super::directory;
use super::traces::{FoundDirectory, FoundPathTable, HierarchyKind, Traces};
use crate::block::Slice;
use crate::fs::iso9660::layout::descriptor::{DescriptorHeader, descriptor_type};
use crate::fs::iso9660::layout::descriptor::{JOLIET_ESCAPE_SEQUENCE, VolumeDescriptor};
use crate::fs::iso9660::layout::path_table::PathTableRecord;

/// No more hierarchies than this are made up for one session.
const MAX_HIERARCHIES: usize = 16;

/// The root of a hierarchy. Its own sector may be lost.
struct Root {
    address: u64,
    kind: HierarchyKind,
}

/// Returns a descriptor for each hierarchy in `traces` that is not among the `known` ones.
/// `addresses` are those of the session.
pub(super) fn missing_descriptors(
    disc: &Slice,
    traces: &Traces,
    known: &[VolumeDescriptor],
    addresses: &Range<u64>,
) -> Vec<VolumeDescriptor> {
    let mut roots = find_roots(traces);
    roots.retain(|root| {
        addresses.contains(&root.address)
            && known.iter().all(|volume| volume.root_address() != root.address)
    });
    // Without a root, any directory of a hierarchy is a start. The walk finds the others.
    for directory in &traces.directories {
        let Some(kind) = directory.kind else { continue };
        let has_root = roots.iter().any(|root| root.kind == kind)
            || known.iter().any(|volume| kind_of(volume) == kind);
        if !has_root {
            roots.push(Root {
                address: directory.parent_address.unwrap_or(directory.address),
                kind,
            });
        }
    }
    roots.truncate(MAX_HIERARCHIES);
    roots.iter().map(|root| describe(disc, traces, root, addresses.end)).collect()
}

/// Returns the kind of the hierarchy that `volume` describes.
pub(super) fn kind_of(volume: &VolumeDescriptor) -> HierarchyKind {
    if volume.is_joliet() { HierarchyKind::Joliet } else { HierarchyKind::Primary }
}

/// Returns the directories that are their own parents, with the newest first, and then the lost
/// ones with which a path table starts.
fn find_roots(traces: &Traces) -> Vec<Root> {
    let mut addresses = own_parents(traces);
    for table in traces.path_tables.iter().take(MAX_HIERARCHIES) {
        let address = table.root_address;
        let is_found = traces.directories.iter().any(|directory| directory.address == address);
        if !is_found && !addresses.contains(&address) {
            addresses.push(address);
        }
    }

    let mut roots = Vec::new();
    for address in addresses.into_iter().take(MAX_HIERARCHIES) {
        // The root itself, its children and its second sector can each show the kind.
        let mut relatives = traces.directories.iter().filter(|it| match it.parent_address {
            Some(parent_address) => parent_address == address,
            None => it.address == address + DISC_SECTOR_BYTES,
        });
        if let Some(kind) = relatives.find_map(|directory| directory.kind) {
            roots.push(Root { address, kind });
        }
    }
    roots
}

/// Returns the directories that are their own parents and may be roots, with the newest first.
fn own_parents(traces: &Traces) -> Vec<u64> {
    let mut candidates = traces.directories.clone();
    candidates.retain(|directory| directory.parent_address == Some(directory.address));
    let starts_path_table =
        |address: u64| traces.path_tables.iter().any(|table| table.root_address == address);

    // In xorriso's Joliet hierarchy, every directory is its own parent. A path table shows which
    // of them is the root.
    let is_joliet = |directory: &FoundDirectory| directory.kind != Some(HierarchyKind::Primary);
    if candidates.iter().any(|it| is_joliet(it) && starts_path_table(it.address)) {
        candidates.retain(|it| !is_joliet(it) || starts_path_table(it.address));
    }
    candidates.iter().rev().map(|directory| directory.address).collect()
}

/// Makes the descriptor of the hierarchy at `root`, in a volume that ends at `end_address`.
fn describe(disc: &Slice, traces: &Traces, root: &Root, end_address: u64) -> VolumeDescriptor {
    let mut volume = VolumeDescriptor::blank();
    if root.kind == HierarchyKind::Joliet {
        volume.header = DescriptorHeader::new(descriptor_type::SUPPLEMENTARY);
        volume.escape_sequences = unspool_core::field::padded(JOLIET_ESCAPE_SEQUENCE, 0);
    }
    let sectors = u32::try_from(end_address / DISC_SECTOR_BYTES).unwrap_or(u32::MAX);
    volume.volume_space_size = sectors.into();
    volume.set_root(root.address, directory::measure(disc, root.address).length);

    for table in traces.path_tables.iter().filter(|table| table.root_address == root.address) {
        let first_block = match table.byte_order {
            Endian::Little => &mut volume.type_l_path_tables[0],
            Endian::Big => &mut volume.type_m_path_tables[0],
        };
        if *first_block == 0 {
            *first_block = table.sector as u32;
            let size = volume.path_table_size.get().max(path_table_size(disc, table));
            volume.path_table_size = size.into();
        }
    }
    volume
}

/// Returns the length of a path table, which ends at the zeros that fill its last sector.
fn path_table_size(disc: &Slice, table: &FoundPathTable) -> u32 {
    /// This is enough for a record with the longest identifier.
    const BYTES_READ: usize = 264;

    let start = table.sector * DISC_SECTOR_BYTES;
    let mut size = 0;
    while size < limits::MAX_METADATA_BYTES {
        let bytes = disc.read(start + size as u64, BYTES_READ).bytes;
        match PathTableRecord::parse(&bytes, table.byte_order) {
            Some(record) if size == 0 || !record.is_root() => size += record.stored_bytes(),
            _ => break,
        }
    }
    size as u32
}

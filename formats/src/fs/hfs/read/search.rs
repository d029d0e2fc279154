//! Finding the B-trees of a volume by their header nodes, when no volume header leads to them.

use std::ops::Range;

use unspool_core::{Observer, RangeSet, ReadOptions, Report};

use super::btree::BTree;
use super::catalog::{CatalogRecord, Item};
use super::extents::Geometry;
use super::header::{Header, SpecialFiles};
use crate::block::{Runs, Slice};
use crate::fs::hfs::layout::Format;
use crate::fs::hfs::layout::btree::{HeaderNode, TreeKind};
use crate::fs::hfs::layout::catalog::ROOT_PARENT_ID;
use crate::fs::hfs::layout::fork::{Allocation, Extent, Fork};
use crate::fs::hfs::layout::header::{HEADER_BYTES, HEADER_OFFSET, SECTOR_BYTES};

/// To recognise a volume that has lost its header, this many bytes at its start are searched for
/// the header node of a B-tree.
pub(in crate::fs::hfs) const TREE_SEARCH_BYTES: usize = 2 << 20;

/// The most header nodes that a search keeps.
const MAX_TREES: usize = 1024;

/// How many records of a catalog are looked at to guess the size of the allocation blocks.
const SAMPLE_RECORDS: usize = 10_000;

/// The usual size of the allocation blocks of HFS Plus.
const USUAL_PLUS_BLOCK_BYTES: u64 = 4096;

/// The most bytes that the bitmap of HFS can need, since a volume has fewer than 65,536 blocks.
const MAX_BITMAP_BYTES: u64 = 8192;

/// Returns whether some sector in `bytes` is the header node of one of a volume's B-trees.
pub(in crate::fs::hfs) fn has_tree_header(bytes: &[u8]) -> bool {
    bytes.chunks(SECTOR_BYTES as usize).any(|sector| FoundTree::parse(sector, 0).is_some())
}

/// A B-tree whose header node has been found. Its other nodes are taken to follow that one.
#[derive(Clone, Copy)]
struct FoundTree {
    kind: TreeKind,
    format: Format,
    address: u64,
    length: u64,
    record_count: u32,
}

impl FoundTree {
    fn parse(sector: &[u8], address: u64) -> Option<Self> {
        let header = HeaderNode::parse(sector)?;
        for format in [Format::Classic, Format::Plus] {
            if let Some(kind) = header.tree_kind(format) {
                let length = u64::from(header.total_nodes) * u64::from(header.node_size);
                return Some(Self {
                    kind,
                    format,
                    address,
                    length,
                    record_count: header.leaf_record_count,
                });
            }
        }
        None
    }

    /// Returns the folders and files among the first `record_count` records of a catalog.
    fn first_items(self, disc: &Slice, record_count: usize) -> Vec<Item> {
        let file = Runs::one(self.address, self.length);
        let tree = BTree { kind: self.kind, format: self.format, file };
        let options = ReadOptions::default();
        let mut items = Vec::new();
        for record in tree.records(disc, &Report::default()).take(record_count) {
            if let Some(CatalogRecord::Item(item)) =
                CatalogRecord::parse(&record, self.format, &options)
            {
                items.push(*item);
            }
        }
        items
    }

    /// Returns the fork that a volume header would have for this tree.
    fn to_fork(self, geometry: Geometry) -> Option<Fork> {
        let offset = self.address.checked_sub(geometry.first_block_address)?;
        if !offset.is_multiple_of(geometry.block_bytes) {
            return None;
        }
        let extent = Extent {
            start_block: u32::try_from(offset / geometry.block_bytes).ok()?,
            block_count: u32::try_from(self.length.div_ceil(geometry.block_bytes)).ok()?,
        };
        Some(Fork {
            logical_size: self.length,
            allocation: Allocation::NotStated,
            extents: vec![extent],
        })
    }
}

/// A catalog that a search has found.
struct FoundCatalog {
    tree: FoundTree,
    /// The name of the root folder, which is that of the volume, if its record survives.
    root_name: Option<Vec<u8>>,
}

/// The B-trees in the area of one volume. They may include copies in a journal, and the trees of
/// images that are stored as files.
pub(super) struct FoundTrees<'d> {
    disc: &'d Slice,
    area: Range<u64>,
    trees: Vec<FoundTree>,
}

/// A header whose B-trees were found by a search.
pub(super) struct RebuiltHeader {
    pub header: Header,
    /// Whether the volume's name shows that the catalog belongs to the header.
    pub is_confirmed: bool,
}

impl<'d> FoundTrees<'d> {
    /// Searches the addresses `area`. The result is `None` if the search is cancelled.
    pub fn search(disc: &'d Slice, area: Range<u64>, observer: &Observer) -> Option<Self> {
        let mut excluded = RangeSet::default();
        excluded.insert(0..area.start);
        excluded.insert(area.end..u64::MAX);
        let mut trees = Vec::new();
        disc.visit_nonzero_sectors(&excluded, observer, |sector, bytes| {
            // The area may start in the middle of one of the device's sectors.
            let mut address = area.start.max(sector * disc.sector_size().bytes());
            for small_sector in bytes.chunks(SECTOR_BYTES as usize) {
                if trees.len() < MAX_TREES {
                    trees.extend(FoundTree::parse(small_sector, address));
                }
                address += SECTOR_BYTES;
            }
        })
        .ok()?;
        Some(Self { disc, area, trees })
    }

    /// Returns `header` with the trees that were found, in place of those that it points to.
    pub fn rebuild_header(&self, header: &Header) -> Option<RebuiltHeader> {
        let has_name = |catalog: &FoundCatalog| catalog.root_name.as_ref() == Some(&header.name);
        let mut catalogs = self.catalogs();
        catalogs.retain(|catalog| {
            catalog.tree.format == header.format && catalog.tree.to_fork(header.geometry).is_some()
        });
        let catalog =
            catalogs.iter().max_by_key(|found| (has_name(found), found.tree.record_count))?;
        let files = self.special_files(catalog.tree, header.geometry)?;
        Some(RebuiltHeader {
            header: Header { files, ..header.clone() },
            is_confirmed: has_name(catalog),
        })
    }

    /// Makes up a header for the largest catalog. Where the allocation blocks lie is a guess.
    pub fn guess_header(&self) -> Option<Header> {
        let catalog = self.catalogs().into_iter().max_by_key(|found| found.tree.record_count)?;
        let geometry = self.guess_geometry(catalog.tree);
        Some(Header {
            volume_address: self.area.start,
            format: catalog.tree.format,
            geometry,
            name: catalog.root_name.unwrap_or_default(),
            created: None,
            modified: None,
            state: None,
            files: self.special_files(catalog.tree, geometry)?,
            embedded_volume: None,
        })
    }

    /// Returns the catalogs that start with a folder or a file. The Finder's desktop database has
    /// the same kind of header node, but other records.
    fn catalogs(&self) -> Vec<FoundCatalog> {
        /// More than one record is tried, because the first leaf nodes may be lost, and the first
        /// that survives may start with thread records.
        const RECORDS_TRIED: usize = 16;
        let mut catalogs = Vec::new();
        for &tree in &self.trees {
            if tree.kind == TreeKind::Catalog
                && let Some(first) = tree.first_items(self.disc, RECORDS_TRIED).first()
            {
                let root_name =
                    (first.parent_id == ROOT_PARENT_ID).then(|| first.name.raw().to_vec());
                catalogs.push(FoundCatalog { tree, root_name });
            }
        }
        catalogs
    }

    /// Returns the forks of `catalog`, and of the other trees that lie nearest to it.
    fn special_files(&self, catalog: FoundTree, geometry: Geometry) -> Option<SpecialFiles> {
        let nearest_fork =
            |kind| self.nearest(kind, catalog).and_then(|tree| tree.to_fork(geometry));
        Some(SpecialFiles {
            catalog: catalog.to_fork(geometry)?,
            extents: nearest_fork(TreeKind::Extents).unwrap_or_default(),
            attributes: nearest_fork(TreeKind::Attributes).unwrap_or_default(),
            ..SpecialFiles::default()
        })
    }

    fn nearest(&self, kind: TreeKind, catalog: FoundTree) -> Option<FoundTree> {
        let trees =
            self.trees.iter().filter(|tree| tree.kind == kind && tree.format == catalog.format);
        trees.min_by_key(|tree| tree.address.abs_diff(catalog.address)).copied()
    }

    fn guess_geometry(&self, catalog: FoundTree) -> Geometry {
        let area_bytes = self.area.end.min(self.disc.held().end).saturating_sub(self.area.start);
        let items = catalog.first_items(self.disc, SAMPLE_RECORDS);
        let needed = items.iter().filter_map(|item| needed_block_bytes(&item.forks.data)).max();
        let needed = needed.unwrap_or(SECTOR_BYTES).max(SECTOR_BYTES);

        let mut first_block_address = self.area.start;
        let block_bytes = match catalog.format {
            Format::Classic => {
                let block_bytes = needed.next_multiple_of(SECTOR_BYTES);
                first_block_address = self.guess_first_block(catalog, block_bytes, area_bytes);
                block_bytes
            }
            Format::Plus => {
                // Small files fit in blocks of any size, but the catalog must start at a block.
                // So a block is no larger than the largest power of two that divides its offset.
                let catalog_offset = catalog.address - self.area.start;
                let alignment = 1 << catalog_offset.trailing_zeros().min(31);
                needed.next_power_of_two().max(USUAL_PLUS_BLOCK_BYTES.min(alignment))
            }
        };
        let total_blocks = u32::try_from(area_bytes / block_bytes).unwrap_or(u32::MAX);
        Geometry { first_block_address, block_bytes, total_blocks }
    }

    /// Returns the likely address of allocation block 0 of HFS, which follows the bitmap.
    fn guess_first_block(&self, catalog: FoundTree, block_bytes: u64, area_bytes: u64) -> u64 {
        let bitmap_address = self.area.start + HEADER_OFFSET + HEADER_BYTES;
        // The Mac OS puts the extents overflow file into the first block.
        if let Some(extents) = self.nearest(TreeKind::Extents, catalog)
            && extents.address <= bitmap_address + MAX_BITMAP_BYTES
        {
            return extents.address;
        }
        // Otherwise take the first address after the bitmap that lies a whole number of blocks
        // before the catalog.
        let bitmap_bytes = (area_bytes / block_bytes).div_ceil(8).min(MAX_BITMAP_BYTES);
        let earliest = bitmap_address + bitmap_bytes.next_multiple_of(SECTOR_BYTES);
        earliest + catalog.address.saturating_sub(earliest) % block_bytes
    }
}

/// Returns the smallest size of a block with which `fork` has room for its bytes.
fn needed_block_bytes(fork: &Fork) -> Option<u64> {
    /// No volume has larger blocks, so a fork that needs them has a damaged record.
    const MAX_BLOCK_BYTES: u64 = 32 << 20;
    // If the last extent is in use, there may be more of them in the overflow file.
    if fork.extents.last()?.block_count > 0 {
        return None;
    }
    let blocks: u64 = fork.extents.iter().map(|extent| u64::from(extent.block_count)).sum();
    let bytes = match fork.allocation {
        Allocation::Bytes(physical_size) => physical_size.into(),
        Allocation::Blocks(_) | Allocation::NotStated => fork.logical_size,
    };
    bytes.checked_div(blocks).filter(|&needed| needed <= MAX_BLOCK_BYTES)
}

//! Reading the header of a volume, and finding the alternate header at its end.

use std::ops::Range;

use unspool_core::Time;

use super::extents::Geometry;
use crate::block::Slice;
use crate::fs::hfs::layout::Format;
use crate::fs::hfs::layout::fork::Fork;
use crate::fs::hfs::layout::header::{
    HEADER_BYTES, HEADER_OFFSET, ItemCounts, MasterDirectoryBlock, SECTOR_BYTES, VolumeFlags,
    VolumeHeader,
};

/// How much is searched for the alternate header, at the end of a partition or a track. This covers
/// the 150 sectors with which the image of a CD is often padded.
const ALTERNATE_SEARCH_BYTES: u64 = 320 << 10;

/// What the header of a volume says, in the same terms for both formats.
#[derive(Clone)]
pub(super) struct Header {
    pub volume_address: u64,
    pub format: Format,
    pub geometry: Geometry,
    /// The name in an HFS header. HFS Plus has the name only in its catalog.
    pub name: Vec<u8>,
    pub created: Option<Time>,
    pub modified: Option<Time>,
    /// What changes whenever the volume is used. An alternate header is not kept up to date.
    pub state: Option<VolumeState>,
    pub files: SpecialFiles,
    /// If the volume only wraps an HFS Plus one, the addresses of that one.
    pub embedded_volume: Option<Range<u64>>,
}

/// The fields of a header that change whenever its volume is used.
#[derive(Clone, Copy)]
pub(super) struct VolumeState {
    pub flags: VolumeFlags,
    pub counts: ItemCounts,
}

/// The files that the header itself locates. Those that the format lacks are empty.
#[derive(Clone, Default)]
pub(super) struct SpecialFiles {
    pub allocation: Fork,
    pub extents: Fork,
    pub catalog: Fork,
    pub attributes: Fork,
    pub startup: Fork,
}

/// An alternate header, and the address at which it was found.
pub(super) struct Alternate {
    pub header: Header,
    pub address: u64,
}

impl Header {
    /// Reads the first header of the volume that starts at `volume_address`.
    pub fn read(disc: &Slice, volume_address: u64) -> Option<Self> {
        let data = disc.read(volume_address + HEADER_OFFSET, HEADER_BYTES as usize);
        Self::parse(&data.bytes, volume_address)
    }

    /// Searches the sectors before the address `end` for the alternate header of the volume that
    /// starts at `volume_address`.
    ///
    /// A header counts only if it lies at the end of the volume that it describes. That rules out
    /// the headers of other volumes, and those of images that are stored as files.
    pub fn find_alternate(disc: &Slice, volume_address: u64, end: u64) -> Option<Alternate> {
        let end = end.min(disc.held().end);
        let start =
            end.saturating_sub(ALTERNATE_SEARCH_BYTES).max(volume_address + HEADER_OFFSET + 1);
        let start = start.next_multiple_of(SECTOR_BYTES);
        let bytes = disc.read_range(start..end).bytes;
        for (index, sector) in bytes.chunks_exact(SECTOR_BYTES as usize).enumerate().rev() {
            let address = start + index as u64 * SECTOR_BYTES;
            if let Some(header) = Self::parse(sector, volume_address)
                && header.tail().contains(&address)
            {
                return Some(Alternate { header: Self { state: None, ..header }, address });
            }
        }
        None
    }

    /// Returns the addresses around the end of the volume, among which is the alternate header.
    pub fn tail(&self) -> Range<u64> {
        let end_of_blocks = self.geometry.end_address();
        // genisoimage puts the alternate header of HFS into the last allocation block.
        let start = end_of_blocks.saturating_sub(self.geometry.block_bytes.max(HEADER_OFFSET));
        start..end_of_blocks.saturating_add(self.geometry.block_bytes + HEADER_OFFSET)
    }

    /// Returns the addresses of the boot blocks, the header and, in HFS, the bitmap of used blocks.
    pub fn head(&self) -> Range<u64> {
        let end_of_header = self.volume_address + HEADER_OFFSET + HEADER_BYTES;
        self.volume_address..end_of_header.max(self.geometry.first_block_address)
    }

    fn parse(bytes: &[u8], volume_address: u64) -> Option<Self> {
        if let Some(header) = MasterDirectoryBlock::parse(bytes) {
            return Some(Self::from_classic(&header, volume_address));
        }
        VolumeHeader::parse(bytes).map(|header| Self::from_plus(header, volume_address))
    }

    fn from_classic(header: &MasterDirectoryBlock, volume_address: u64) -> Self {
        let geometry = Geometry {
            first_block_address: volume_address
                + u64::from(header.first_block_sector) * SECTOR_BYTES,
            block_bytes: header.block_size.into(),
            total_blocks: header.total_blocks.into(),
        };
        let tree_file = |size, extents| Fork::from_classic(size, size, extents);
        Self {
            volume_address,
            format: Format::Classic,
            geometry,
            name: header.name().to_vec(),
            created: header.create_date.local(),
            modified: header.modify_date.local(),
            state: Some(VolumeState { flags: header.flags, counts: header.counts }),
            files: SpecialFiles {
                extents: tree_file(header.extents_file_size, header.extents_file_extents),
                catalog: tree_file(header.catalog_file_size, header.catalog_file_extents),
                ..SpecialFiles::default()
            },
            embedded_volume: header
                .embedded_volume()
                .map(|extent| geometry.addresses(extent.into())),
        }
    }

    fn from_plus(header: VolumeHeader, volume_address: u64) -> Self {
        Self {
            volume_address,
            format: Format::Plus,
            geometry: Geometry {
                first_block_address: volume_address,
                block_bytes: header.block_size.into(),
                total_blocks: header.total_blocks,
            },
            name: Vec::new(),
            created: header.create_date.local(),
            modified: header.modify_date.utc(),
            state: Some(VolumeState { flags: header.flags, counts: header.counts }),
            files: SpecialFiles {
                allocation: header.allocation_file,
                extents: header.extents_file,
                catalog: header.catalog_file,
                attributes: header.attributes_file,
                startup: header.startup_file,
            },
            embedded_volume: None,
        }
    }
}

//! Opening a volume: reading its header, and finding its B-trees.

use std::ops::Range;

use unspool_core::{Code, DISC_SECTOR_BYTES, ReadOptions, Report, Time};

use super::btree::BTree;
use super::catalog::{self, Item};
use super::extents::ExtentMap;
use crate::block::{Run, Runs, Slice};
use crate::fs::hfs::layout::Format;
use crate::fs::hfs::layout::catalog::{ATTRIBUTES_FILE_ID, CATALOG_FILE_ID};
use crate::fs::hfs::layout::fork::{Fork, ForkType};
use crate::fs::hfs::layout::header::{
    HEADER_BYTES, HEADER_OFFSET, MasterDirectoryBlock, SECTOR_BYTES, VolumeHeader, is_header,
};

/// No more sectors than this are searched for the copy of the header.
const MAX_SECTORS_SEARCHED_FOR_COPY: usize = 256;

/// An image may end this many bytes before its volume does without counting as truncated.
const TOLERATED_MISSING_BYTES: u64 = 2 * DISC_SECTOR_BYTES;

/// An HFS or HFS Plus volume.
pub(super) struct Volume {
    /// The address at which the volume starts.
    pub address: u64,
    pub format: Format,
    pub created: Option<Time>,
    pub modified: Option<Time>,
    pub extents: ExtentMap,
    pub catalog: BTree,
    /// The tree of extended attributes. It is empty in HFS.
    pub attributes: BTree,
    /// Where the volume's own structures are: its headers, its bitmap and its B-trees.
    pub structures: Runs,
    /// The name in an HFS header. HFS Plus has the name only in its catalog.
    name_in_header: Vec<u8>,
}

impl Volume {
    /// Opens the volume that starts at `address`, or the HFS Plus volume that it wraps.
    pub fn read(disc: &Slice, address: u64, report: &Report) -> Option<Self> {
        let header = Header::read(disc, address)?;
        let format = header.format;
        let mut extents = header.extents;

        let overflow_file = extents.locate_without_overflow(&header.extents_file);
        let overflow = BTree { name: "extents overflow file", format, file: overflow_file };
        extents.load_overflow(disc, &overflow, report);
        let catalog_file = extents.locate(CATALOG_FILE_ID, ForkType::Data, &header.catalog_file);
        let attributes_file =
            extents.locate(ATTRIBUTES_FILE_ID, ForkType::Data, &header.attributes_file);

        let mut structures = header.header_and_bitmap;
        structures.extend(overflow.file.iter());
        structures.extend(catalog_file.iter());
        structures.extend(attributes_file.iter());
        structures.extend(find_header_copies(disc, header.tail.clone()));
        check_image_length(disc, header.tail.start, report);

        Some(Self {
            address: header.volume_address,
            format,
            created: header.created,
            modified: header.modified,
            extents,
            catalog: BTree { name: "catalog", format, file: catalog_file },
            attributes: BTree { name: "attributes file", format, file: attributes_file },
            structures,
            name_in_header: header.name,
        })
    }

    /// Returns the name of the volume, which is empty if it cannot be read.
    pub fn name(&self, disc: &Slice, options: &ReadOptions) -> String {
        if self.format == Format::Classic {
            return catalog::decode_name(&self.name_in_header, self.format, options);
        }
        // The first record is that of the root folder. Damage to it is reported by the walk.
        let first_record = self.catalog.records(disc, &Report::default()).next();
        let root = first_record.and_then(|record| Item::parse(&record, self.format, options));
        root.map(|root| root.name.text().to_owned()).unwrap_or_default()
    }
}

/// What the header of a volume says, in the same terms for both formats.
struct Header {
    volume_address: u64,
    format: Format,
    name: Vec<u8>,
    created: Option<Time>,
    modified: Option<Time>,
    extents: ExtentMap,
    /// Where the boot blocks, the header and the bitmap of used blocks are.
    header_and_bitmap: Runs,
    extents_file: Fork,
    catalog_file: Fork,
    attributes_file: Fork,
    /// The addresses around the end of the volume, among which is the copy of the header.
    tail: Range<u64>,
}

impl Header {
    /// Reads the header of the volume at `address`, or that of the HFS Plus volume that it wraps.
    fn read(disc: &Slice, address: u64) -> Option<Self> {
        let Some(classic) = MasterDirectoryBlock::parse(&read_header_bytes(disc, address)) else {
            return Self::read_plus(disc, address);
        };
        let header = Self::from_classic(&classic, address);
        match classic.embedded_volume_block() {
            Some(block) => Self::read_plus(disc, header.extents.block_address(block.into())),
            None => Some(header),
        }
    }

    fn from_classic(header: &MasterDirectoryBlock, volume_address: u64) -> Self {
        let bytes_before_blocks = u64::from(header.first_block_sector) * SECTOR_BYTES;
        let extents = ExtentMap::new(volume_address + bytes_before_blocks, header.block_size);
        let end_of_blocks = extents.block_address(header.total_blocks.into());
        Self {
            volume_address,
            format: Format::Classic,
            name: header.name().to_vec(),
            created: header.create_date.local(),
            modified: header.modify_date.local(),
            extents,
            header_and_bitmap: Runs::one(volume_address, bytes_before_blocks),
            extents_file: Fork::from_classic(header.extents_file_size, header.extents_file_extents),
            catalog_file: Fork::from_classic(header.catalog_file_size, header.catalog_file_extents),
            attributes_file: Fork::default(),
            tail: end_of_blocks..end_of_blocks + u64::from(header.block_size) + HEADER_OFFSET,
        }
    }

    fn read_plus(disc: &Slice, volume_address: u64) -> Option<Self> {
        let header = VolumeHeader::parse(&read_header_bytes(disc, volume_address))?;
        let extents = ExtentMap::new(volume_address, header.block_size);
        let end_of_blocks = extents.block_address(header.total_blocks);
        let mut header_and_bitmap = Runs::one(volume_address, HEADER_OFFSET + HEADER_BYTES);
        header_and_bitmap.extend(extents.locate_without_overflow(&header.allocation_file).iter());
        Some(Self {
            volume_address,
            format: Format::Plus,
            name: Vec::new(),
            created: header.create_date.local(),
            modified: header.modify_date.utc(),
            extents,
            header_and_bitmap,
            extents_file: header.extents_file,
            catalog_file: header.catalog_file,
            attributes_file: header.attributes_file,
            tail: end_of_blocks.saturating_sub(HEADER_OFFSET)..end_of_blocks + HEADER_OFFSET,
        })
    }
}

fn read_header_bytes(disc: &Slice, volume_address: u64) -> Vec<u8> {
    disc.read(volume_address + HEADER_OFFSET, HEADER_BYTES as usize).bytes
}

/// Returns the sectors among the addresses `tail` that hold a volume header.
fn find_header_copies(disc: &Slice, tail: Range<u64>) -> Vec<Run> {
    let mut copies = Vec::new();
    for address in tail.step_by(SECTOR_BYTES as usize).take(MAX_SECTORS_SEARCHED_FOR_COPY) {
        if is_header(&disc.read(address, HEADER_BYTES as usize).bytes) {
            copies.push(Run::Stored { address, length: HEADER_BYTES });
        }
    }
    copies
}

/// Reports an image that ends well before the address `volume_end`.
fn check_image_length(disc: &Slice, volume_end: u64, report: &Report) {
    let image_end = disc.held().end;
    let missing_bytes = volume_end.saturating_sub(image_end);
    if missing_bytes > TOLERATED_MISSING_BYTES {
        let what = format!("The image ends {missing_bytes} bytes before the end of its HFS volume");
        report.add_finding(Code::ImageTruncated, disc.place(image_end), what);
    }
}

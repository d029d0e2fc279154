//! One view of a UDF volume: its file set, in one session and one generation.
//!
//! Besides delivering the files, a walk claims the blocks that the volume uses for itself, so that
//! the audit does not report them as unexplained data.

use std::cmp::Reverse;

use unspool_core::walk::Output;
use unspool_core::{Condition, DISC_SECTOR_BYTES, Result, View, ViewInfo};

use super::address_space::AddressSpace;
use super::anchor::{
    END_ANCHOR_SEARCH_BLOCKS, OPEN_SESSION_ANCHOR_BLOCK, RECOGNITION_SECTORS,
    is_recognition_descriptor,
};
use super::icb::Icb;
use super::layout::{
    ANCHOR_BLOCK, Extent, FileSetDescriptor, IntegrityDescriptor, LogicalAddress,
    RECOGNITION_OFFSET, Tag, decode_dstring, parse_body, tag_id,
};
use super::vat::Vat;
use super::volume::Volume;
use super::walk::{report_lost, walk_file_set};

/// The most file set descriptors that are read of one volume.
const MAX_FILE_SET_DESCRIPTORS: u32 = 64;

/// The most extents of integrity descriptors that are followed.
const MAX_INTEGRITY_EXTENTS: usize = 64;

/// One state of one volume.
pub(super) struct UdfView {
    volume: Volume,
    /// The address space without its VAT. A disc may have thousands of generations, so the VAT is
    /// not kept, but read again for each walk.
    space: AddressSpace,
    /// The block of the VAT's file entry in its partition, if the volume is write-once.
    vat_block: Option<u32>,
    /// The block of the volume at which the session ends.
    end_block: u64,
    pub info: ViewInfo,
}

impl UdfView {
    /// Makes the view of a session that ends at `end_block`. `vat` chooses the generation.
    pub fn new(volume: &Volume, space: &AddressSpace, end_block: u64, vat: Option<&Vat>) -> Self {
        Self {
            volume: volume.clone(),
            space: space.clone(),
            vat_block: vat.map(|vat| vat.block),
            end_block,
            info: describe_view(volume, space, vat),
        }
    }

    /// Whether the entry of the root directory can be read. This is for volumes without a VAT.
    pub fn has_readable_root(&self) -> bool {
        self.read_file_set(&self.space)
            .is_ok_and(|file_set| Icb::read(&self.space, file_set.root_directory.address).is_ok())
    }

    /// Returns the address space with this generation's VAT in it.
    fn space_with_vat(&self) -> AddressSpace {
        let mut space = self.space.clone();
        if let Some(block) = self.vat_block
            && let Some(vat) = Vat::read(&space, block)
        {
            space.structures.extend(vat.structures.iter());
            space.vat = vat.entries.into();
        }
        space
    }

    /// Returns the file set descriptor that prevails (4/8.3.1). Of those for the file set with the
    /// lowest number, that is the last with the highest descriptor number.
    fn read_file_set(&self, space: &AddressSpace) -> Result<FileSetDescriptor, Condition> {
        let extent = self.volume.logical.file_set;
        let block_count = (extent.length / space.block_size as u32).min(MAX_FILE_SET_DESCRIPTORS);

        let precedence =
            |set: &FileSetDescriptor| (Reverse(set.file_set_number), set.descriptor_number);
        let mut prevailing = read_file_set_descriptor(space, extent.address)?;
        for index in 1..block_count {
            let Ok(next) = read_file_set_descriptor(space, extent.address.advanced_by(index))
            else {
                break;
            };
            if precedence(&next) >= precedence(&prevailing) {
                prevailing = next;
            }
        }
        Ok(prevailing)
    }

    /// Claims all the blocks that the volume uses for itself.
    fn claim_structures(&self, space: &AddressSpace, out: &mut Output<'_>) {
        for &extent in &self.volume.descriptor_extents {
            self.claim_extent(extent, out);
        }
        self.claim_integrity_sequence(out);
        self.claim_free_space_tables(out);
        space.disc.claim_runs(&space.structures, out);

        // At least the file set descriptor and the terminator after it are claimed.
        let file_set = self.volume.logical.file_set;
        let file_set_bytes = u64::from(file_set.length).max(2 * space.block_size);
        space.disc.claim_runs(&space.resolve(file_set.address, file_set_bytes), out);

        self.claim_recognition_sequence(out);
        // Finding the anchors takes hundreds of reads, which only the audit needs.
        if out.is_claiming() {
            self.claim_anchors(out);
        }
    }

    fn claim_extent(&self, extent: Extent, out: &mut Output<'_>) {
        let address = u64::from(extent.block) * self.space.block_size;
        self.space.disc.claim(address, extent.length.into(), out);
    }

    /// Claims each extent of integrity descriptors. The first descriptor of one points to the next.
    fn claim_integrity_sequence(&self, out: &mut Output<'_>) {
        let mut extent = self.volume.logical.integrity_sequence;
        for _ in 0..MAX_INTEGRITY_EXTENTS {
            self.claim_extent(extent, out);

            let block = u64::from(extent.block);
            let bytes = self.space.volume_blocks().read(block);
            if Tag::parse_verified(&bytes, block).is_none() {
                return;
            }
            let Some(descriptor) = parse_body::<IntegrityDescriptor>(&bytes) else { return };
            extent = descriptor.next_extent;
            if extent.length == 0 {
                return;
            }
        }
    }

    fn claim_free_space_tables(&self, out: &mut Output<'_>) {
        for partition in self.volume.partitions.values() {
            for table in partition.space_tables {
                let block = u64::from(partition.start_block) + u64::from(table.block);
                self.space.disc.claim(block * self.space.block_size, table.byte_count(), out);
            }
        }
    }

    /// Claims UDF's sectors of the recognition sequence. Any others there belong to ISO 9660.
    fn claim_recognition_sequence(&self, out: &mut Output<'_>) {
        let start = self.volume.start_address() + RECOGNITION_OFFSET;
        for sector in 0..RECOGNITION_SECTORS as u64 {
            let address = start + sector * DISC_SECTOR_BYTES;
            if is_recognition_descriptor(&self.space.disc, address) {
                self.space.disc.claim(address, DISC_SECTOR_BYTES, out);
            }
        }
    }

    /// Claims the anchors. They are in two or three places, and some writers fill the end of the
    /// disc with them.
    fn claim_anchors(&self, out: &mut Output<'_>) {
        let blocks = self.space.volume_blocks();
        let start_block = self.volume.start_block;
        let near_start = [start_block + ANCHOR_BLOCK, start_block + OPEN_SESSION_ANCHOR_BLOCK];
        let near_end = self.end_block.saturating_sub(END_ANCHOR_SEARCH_BLOCKS)..self.end_block;
        for block in near_start.into_iter().chain(near_end) {
            if blocks.read_anchor(block).is_some() {
                blocks.disc.claim(block * blocks.size, blocks.size, out);
            }
        }
    }
}

impl View for UdfView {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let space = self.space_with_vat();
        self.claim_structures(&space, out);
        match self.read_file_set(&space) {
            Ok(file_set) => walk_file_set(&space, &file_set, out),
            Err(loss) => {
                let address = self.volume.logical.file_set.address;
                report_lost(&space, address, loss, "The UDF file set descriptor", out);
                Ok(())
            }
        }
    }
}

fn read_file_set_descriptor(
    space: &AddressSpace,
    address: LogicalAddress,
) -> Result<FileSetDescriptor, Condition> {
    let descriptor = space.read_descriptor(address, &[tag_id::FILE_SET])?;
    parse_body(&descriptor.bytes).ok_or(Condition::Damaged)
}

/// Returns the label and the attributes that `unspool info` shows for a view.
fn describe_view(volume: &Volume, space: &AddressSpace, vat: Option<&Vat>) -> ViewInfo {
    let label = match vat.and_then(|vat| vat.label.clone()) {
        Some(label) => label,
        None => decode_dstring(&volume.logical.identifier),
    };
    let mut info = ViewInfo::new("udf", &label);
    let [minor, major, ..] = volume.logical.domain.suffix;
    info.set_attribute("revision", format!("{major:x}.{minor:02x}"));
    info.set_attribute("block_size", volume.block_size);
    info.set_attribute("implementation", volume.logical.implementation.name());
    info.set_attribute("partitions", space.partition_kinds.join(","));
    info.set_attribute("volume_set", &volume.volume_set);

    if let Some(vat) = vat
        && let Some(host) = space.vat_host()
    {
        if let Some(time) = vat.written.to_time() {
            info.set_attribute("written", time);
        }
        info.set_attribute("vat_block", host.volume_block(vat.block));
    }
    info
}

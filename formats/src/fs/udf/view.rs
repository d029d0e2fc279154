//! One view of a UDF volume: its file set, in one session and one generation.
//!
//! Besides delivering the files, a walk claims the blocks that the volume uses for itself, so that
//! the audit does not report them as unexplained data.

use std::ops::Range;
use std::sync::Arc;

use unspool_core::walk::Output;
use unspool_core::{DISC_SECTOR_BYTES, Report, Result, View, ViewInfo};

use super::address_space::{AddressSpace, VatHost};
use super::anchor::{
    END_ANCHOR_SEARCH_BLOCKS, OPEN_SESSION_ANCHOR_BLOCK, RECOGNITION_SECTORS,
    is_recognition_descriptor,
};
use super::file_set::read_file_set;
use super::icb::Icb;
use super::layout::{ANCHOR_BLOCK, Extent, RECOGNITION_OFFSET};
use super::spares::Integrity;
use super::vat::Vat;
use super::volume::{Origin, Volume};
use super::walk::{FileSet, walk_file_set};

/// One state of one volume.
#[derive(Clone)]
pub(super) struct UdfView {
    volume: Volume,
    /// The address space with no VAT, unless that was rebuilt. A disc may have thousands of
    /// generations, so a recorded VAT is not kept, but read again for each walk.
    space: AddressSpace,
    /// The block of the VAT's file entry in its partition, if the view has a recorded VAT.
    vat_block: Option<u32>,
    /// The block of the volume at which the session ends.
    end_block: u64,
    /// The blocks of the volume that are searched for entries, if a directory is lost.
    search_blocks: Range<u64>,
    integrity: Integrity,
    pub info: ViewInfo,
}

impl UdfView {
    /// Makes the view of a session that ends at `end_block`. It has no VAT.
    pub fn new(volume: &Volume, space: &AddressSpace, end_block: u64, report: &Report) -> Self {
        Self {
            volume: volume.clone(),
            space: space.clone(),
            vat_block: None,
            end_block,
            search_blocks: volume.start_block..end_block,
            integrity: Integrity::read(space.volume_blocks(), volume.integrity_sequence, report),
            info: describe_view(volume, space),
        }
    }

    /// Returns the view of the same session in the generation that `vat` ends.
    pub fn with_vat(&self, vat: &Vat, host: VatHost) -> Self {
        let mut view = self.clone();
        view.vat_block = Some(vat.block);
        view.search_blocks = host.start_block..host.volume_block(vat.block);
        // The counts in the integrity descriptor date from before the first generation.
        view.integrity.summary = None;

        if let Some(label) = &vat.label {
            view.info.label = ViewInfo::new("udf", label).label;
        }
        if let Some(time) = vat.written.to_time() {
            view.info.set_attribute("written", time);
        }
        view.info.set_attribute("vat_block", host.volume_block(vat.block));
        view
    }

    /// Returns the view of the same session in a generation that ends at `end_block`, and whose
    /// lost VAT had about these `entries`.
    pub fn with_rebuilt_vat(&self, entries: Vec<u32>, end_block: u64) -> Self {
        let mut view = self.clone();
        view.space.vat = Arc::from(entries);
        view.space.is_vat_rebuilt = true;
        view.search_blocks.end = end_block;
        view.integrity.summary = None;
        view
    }

    /// Leaves the blocks before the previous generation's VAT to that generation's own view.
    /// Otherwise one lost directory would make each of thousands of views search the whole disc.
    pub fn search_only_after(&mut self, host: VatHost, previous_vat_block: u32) {
        let block = host.volume_block(previous_vat_block);
        if self.search_blocks.contains(&block) {
            self.search_blocks.start = block;
        }
    }

    /// Whether the entry of the root directory can be read. This is for volumes without a VAT.
    pub fn has_readable_root(&self) -> bool {
        read_file_set(&self.space, self.volume.file_set, &Report::default())
            .is_some_and(|file_set| Icb::read(&self.space, file_set.root_directory.address).is_ok())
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

    /// Claims all the blocks that the volume uses for itself.
    fn claim_structures(&self, space: &AddressSpace, out: &mut Output<'_>) {
        // A bad sector is an error only if it has cost the main sequence a descriptor.
        for &extent in &self.volume.descriptor_extents {
            if self.volume.damaged_main_extents.contains(&extent) {
                self.claim_extent(extent, out);
            } else {
                let address = u64::from(extent.block) * space.block_size;
                space.disc.claim_spare(address, extent.length.into(), out);
            }
        }
        for &extent in &self.integrity.extents {
            self.claim_extent(extent, out);
        }
        self.claim_free_space_tables(out);
        space.disc.claim_runs(&space.structures, out);

        // At least the file set descriptor and the terminator after it are claimed.
        let file_set = self.volume.file_set;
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
        /// A whole sequence has an opening descriptor, one that names UDF, and a closing one.
        const DESCRIPTOR_COUNT: usize = 3;
        /// These sectors hold the sequence, even after the descriptors of ISO 9660.
        const USUAL_SECTORS: u64 = 9;

        let disc = &self.space.disc;
        let start = self.volume.start_address() + RECOGNITION_OFFSET;
        let mut descriptors_found = 0;
        for sector in 0..RECOGNITION_SECTORS as u64 {
            let address = start + sector * DISC_SECTOR_BYTES;
            if is_recognition_descriptor(disc, address) {
                disc.claim(address, DISC_SECTOR_BYTES, out);
                descriptors_found += 1;
            }
        }
        if descriptors_found >= DESCRIPTOR_COUNT {
            return;
        }
        // The missing descriptors were in the bad sectors, if there are any.
        for sector in 0..USUAL_SECTORS {
            let address = start + sector * DISC_SECTOR_BYTES;
            if disc.is_bad(address..address + DISC_SECTOR_BYTES) {
                disc.claim(address, DISC_SECTOR_BYTES, out);
            }
        }
    }

    /// Claims the anchors. They are in two or three places, and some writers fill the end of the
    /// disc with them.
    fn claim_anchors(&self, out: &mut Output<'_>) {
        let blocks = self.space.volume_blocks();
        let start_block = self.volume.start_block;
        let first_anchor = start_block + ANCHOR_BLOCK;
        let open_session_anchor = start_block + OPEN_SESSION_ANCHOR_BLOCK;
        // In a session that is still open, the block of the first anchor has not been written.
        if blocks.is_bad(first_anchor) && blocks.read_anchor(open_session_anchor).is_none() {
            blocks.disc.claim(first_anchor * blocks.size, blocks.size, out);
        }

        let near_start = [first_anchor, open_session_anchor];
        let near_end = self.end_block.saturating_sub(END_ANCHOR_SEARCH_BLOCKS)..self.end_block;
        for block in near_start.into_iter().chain(near_end) {
            if blocks.read_anchor(block).is_some() {
                blocks.disc.claim_spare(block * blocks.size, blocks.size, out);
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
        let file_set = FileSet {
            space: &space,
            descriptor: read_file_set(&space, self.volume.file_set, out.report),
            summary: self.integrity.summary.as_ref(),
            search_area: space.volume_blocks().addresses(self.search_blocks.clone()),
        };
        walk_file_set(file_set, out)
    }
}

/// Returns the label and the attributes that `unspool info` shows for a view.
fn describe_view(volume: &Volume, space: &AddressSpace) -> ViewInfo {
    let mut info = ViewInfo::new("udf", &volume.label);
    if volume.origin != Origin::Guess {
        let [minor, major, ..] = volume.domain.suffix;
        info.set_attribute("revision", format!("{major:x}.{minor:02x}"));
    }
    info.set_attribute("block_size", volume.block_size);
    info.set_attribute("implementation", volume.implementation.name());
    info.set_attribute("partitions", space.partition_kinds.join(","));
    info.set_attribute("volume_set", &volume.volume_set);
    info
}

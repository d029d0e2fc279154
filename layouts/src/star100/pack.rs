//! Reads the label, the catalog and the free map of a pack, and checks them against each other.

use std::sync::Arc;

use unspool_core::source::Source;
use unspool_core::text::describe_range;
use unspool_core::{
    Code, Condition, Error, ErrorKind, Observer, Place, RangeSet, Report, Result, field,
};
use unspool_formats::block::{PlainDevice, Slice, Unread};

use super::descriptor::{Descriptor, OverflowBlock, Section};
use super::geometry::{
    BLOCK_SIZE, CATALOG_BLOCKS, DATA_BLOCKS, FREE_MAP_BLOCKS, LABEL_BLOCKS, MODULE_BYTES,
    block_address, module_address, parse_free_map,
};
use super::label::{Label, VERSION};
use crate::seal::{check_version, field_text, parse_sealed};
use crate::sector_sets::unread_sectors;

/// A file that the catalog lists.
pub(super) struct CatalogFile {
    pub descriptor: Descriptor,
    /// The module of the catalog that holds the descriptor.
    pub module: usize,
    /// The file's whole storage map, as far as it can be read.
    pub sections: Vec<Section>,
    /// Whether the descriptor passes its CRC.
    pub has_good_crc: bool,
}

/// The image of a pack, and what its structures say.
pub(super) struct Pack {
    pub disk: Slice,
    /// The first good copy of the label.
    pub label: Option<Label>,
    /// The files, in the order of their names.
    pub files: Vec<CatalogFile>,
    /// The data blocks that the free map marks as used, or `None` if the map cannot be read.
    pub used_in_free_map: Option<RangeSet>,
    /// The blocks that hold the data of files.
    pub file_blocks: RangeSet,
    /// Those blocks, and the ones that hold a good label, the free map, the catalog, or the
    /// overflow of a storage map.
    pub claimed_blocks: RangeSet,
}

impl Pack {
    /// Reads the structures of the pack in `source`, and reports what is wrong with them. Fails if
    /// the image has neither a good label nor a good descriptor.
    pub fn open(source: &Source, observer: &Observer, report: &Report) -> Result<Self> {
        let device = PlainDevice::open(source, BLOCK_SIZE, observer, report)?;
        let mut pack = Self {
            disk: Slice::new(Arc::new(device)),
            label: None,
            files: Vec::new(),
            used_in_free_map: None,
            file_blocks: RangeSet::default(),
            claimed_blocks: [FREE_MAP_BLOCKS, CATALOG_BLOCKS].into_iter().collect(),
        };

        pack.read_labels(report)?;
        let free_map = pack.disk.read_good(BLOCK_SIZE.bytes_of(&FREE_MAP_BLOCKS));
        pack.used_in_free_map = free_map.as_deref().map(parse_free_map);
        pack.read_catalog(report);
        if pack.label.is_none() && !pack.files.iter().any(|file| file.has_good_crc) {
            let message = "it has neither the label nor the catalog of a STAR-100 pack";
            return Err(Error::new(ErrorKind::Unrecognised, message).at(Place::byte(0)));
        }

        let image_bytes = pack.disk.held().end;
        if image_bytes < block_address(DATA_BLOCKS.end) {
            let what = format!("The image ends before the pack's {} blocks do", DATA_BLOCKS.end);
            report.add_finding(Code::ImageTruncated, Place::byte(image_bytes), what);
        }
        pack.check_free_map(report);
        Ok(pack)
    }

    /// Returns the blocks that the imaging program did not get in full.
    pub fn unread_blocks(&self) -> RangeSet {
        unread_sectors(&self.disk, Unread::All)
    }

    fn place_of(&self, block: u64) -> Place {
        self.disk.place(block_address(block))
    }

    /// Returns the bytes of `block`, if all of them are good.
    fn read_block(&self, block: u64) -> Option<Vec<u8>> {
        self.disk.read_good(BLOCK_SIZE.bytes_of(&(block..block + 1)))
    }

    /// Reads both copies of the label. Fails if either has a version that is too new.
    fn read_labels(&mut self, report: &Report) -> Result<()> {
        let mut copies: Vec<Option<Label>> = Vec::new();
        for block in LABEL_BLOCKS {
            copies.push(self.read_block(block).as_deref().and_then(parse_sealed));
        }
        for label in copies.iter().flatten() {
            check_version(u64::from(label.version), VERSION)?;
        }

        for (block, copy) in LABEL_BLOCKS.zip(&copies) {
            if copy.is_some() {
                self.claimed_blocks.insert(block..block + 1);
            } else {
                let what = "A copy of the pack's label is bad";
                report.add_finding(Code::RedundancyLost, self.place_of(block), what);
            }
        }
        self.label = copies.into_iter().flatten().next();
        Ok(())
    }

    /// Reads every module of the catalog.
    fn read_catalog(&mut self, report: &Report) {
        let catalog = self.disk.read_range(BLOCK_SIZE.bytes_of(&CATALOG_BLOCKS));
        for flaw in &catalog.flaws {
            if flaw.condition == Condition::Damaged {
                let place = Place::byte(module_address(0) + flaw.range.start as u64);
                let what = "A part of the catalog was not read";
                report.add_finding(Code::DirectoryDamaged, place, what);
            }
        }
        for (module, bytes) in catalog.bytes.chunks(MODULE_BYTES).enumerate() {
            self.read_module(module, bytes, report);
        }
        self.files.sort_by_key(|file| file.descriptor.name);
    }

    /// Adds the file that a module describes. A descriptor that fails its CRC is still used.
    fn read_module(&mut self, module: usize, bytes: &[u8], report: &Report) {
        let has_good_crc = parse_sealed::<Descriptor>(bytes).is_some();
        if !has_good_crc && !field::is_zero(bytes) {
            let what = format!("The descriptor in module {module} fails its checksum");
            report.add_finding(Code::DirectoryDamaged, Place::byte(module_address(module)), what);
        }
        let Some(descriptor) = field::parse::<Descriptor>(bytes) else {
            return;
        };

        let name = field_text(descriptor.name.local_name());
        let sections = self.read_storage_map(&descriptor, &name, report);
        self.claim_sections(&sections, &name, report);
        self.files.push(CatalogFile { descriptor, module, sections, has_good_crc });
    }

    /// Returns the sections of the file `name`, and claims its overflow blocks. The list ends early
    /// if one of those blocks is bad.
    fn read_storage_map(
        &mut self,
        descriptor: &Descriptor,
        name: &str,
        report: &Report,
    ) -> Vec<Section> {
        let mut sections = descriptor.storage_map.sections().to_vec();
        let mut next_block = descriptor.storage_map.overflow_block();
        while let Some(block) = next_block {
            let Some(overflow) = self.read_overflow_block(block) else {
                let what = format!("The overflow area of {name:?} is bad");
                report.add_finding(Code::DirectoryDamaged, self.place_of(block), what);
                break;
            };
            self.claimed_blocks.insert(block..block + 1);
            sections.extend(overflow.storage_map.sections());
            next_block = overflow.storage_map.overflow_block();
        }
        sections
    }

    /// Reads an overflow block. One that is already claimed is refused, so a chain cannot loop.
    fn read_overflow_block(&self, block: u64) -> Option<OverflowBlock> {
        if !DATA_BLOCKS.contains(&block) || self.claimed_blocks.overlaps(block..block + 1) {
            return None;
        }
        parse_sealed(&self.read_block(block)?)
    }

    /// Claims the blocks of the file `name`, and reports those that an earlier file has too.
    fn claim_sections(&mut self, sections: &[Section], name: &str, report: &Report) {
        for blocks in sections.iter().filter_map(|section| section.data_blocks()) {
            for shared in self.file_blocks.within(blocks.clone()) {
                let shared_text = describe_range("block", &shared);
                let what = format!("{name:?} shares {shared_text} with another file");
                report.add_finding(Code::Inconsistent, self.place_of(shared.start), what);
            }
            self.file_blocks.insert(blocks.clone());
            self.claimed_blocks.insert(blocks);
        }
    }

    /// Reports the data blocks on which the free map and the descriptors disagree.
    fn check_free_map(&self, report: &Report) {
        let Some(used_in_free_map) = &self.used_in_free_map else {
            let place = self.place_of(FREE_MAP_BLOCKS.start);
            report.add_finding(Code::RedundancyLost, place, "The free map was not read");
            return;
        };
        let used_by_files: RangeSet = self.claimed_blocks.within(DATA_BLOCKS).collect();

        let wrongly_free = used_by_files.without(used_in_free_map);
        self.report_free_map_error(&wrongly_free, "free, and a descriptor has them in use", report);

        // It is right for the map to keep a block that cannot be read from being used.
        let wrongly_used = used_in_free_map.without(&used_by_files).without(&self.unread_blocks());
        self.report_free_map_error(&wrongly_used, "used, and no descriptor leads there", report);
    }

    /// Reports each run of `blocks`. `state` says what the free map has them as, and why that is
    /// wrong.
    fn report_free_map_error(&self, blocks: &RangeSet, state: &str, report: &Report) {
        for run in blocks.iter() {
            let what = format!("The free map has {} as {state}", describe_range("block", &run));
            report.add_finding(Code::Inconsistent, self.place_of(run.start), what);
        }
    }
}

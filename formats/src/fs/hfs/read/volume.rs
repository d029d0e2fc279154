//! Opening a volume: choosing its header, and locating its B-trees.

use std::ops::Range;

use unspool_core::walk::Output;
use unspool_core::{Code, DISC_SECTOR_BYTES, ReadOptions, Report};

use super::btree::BTree;
use super::catalog::CatalogRecord;
use super::extents::ExtentMap;
use super::header::Header;
use super::names::decode_name;
use super::recover::ChosenHeader;
use crate::block::{Run, Runs, Slice};
use crate::fs::hfs::layout::Format;
use crate::fs::hfs::layout::btree::TreeKind;
use crate::fs::hfs::layout::catalog::{
    ALLOCATION_FILE_ID, ATTRIBUTES_FILE_ID, CATALOG_FILE_ID, ROOT_PARENT_ID,
};
use crate::fs::hfs::layout::fork::ForkType;
use crate::fs::hfs::layout::header::{HEADER_BYTES, HEADER_OFFSET};

/// An image may end this many bytes before its volume does without counting as truncated.
const TOLERATED_MISSING_BYTES: u64 = 2 * DISC_SECTOR_BYTES;

/// An HFS or HFS Plus volume.
pub(super) struct Volume {
    pub header: Header,
    /// Whether nothing confirms that the catalog's block numbers lead to the right data.
    pub is_guess: bool,
    pub extents: ExtentMap,
    pub catalog: BTree,
    /// The tree of extended attributes. It is empty in HFS.
    pub attributes: BTree,
    /// Where the volume's own structures are: its first header, its bitmap and its B-trees.
    pub structures: Runs,
    /// The header of the HFS volume that wraps this one, if there is one.
    wrapper_header: Option<Header>,
}

impl Volume {
    /// Opens the volume that starts where `area` does, or the HFS Plus volume that it wraps. The
    /// area ends where the partition or the track does.
    pub fn read(disc: &Slice, area: &Range<u64>, report: &Report) -> Option<Self> {
        let outer = ChosenHeader::find(disc, area, report)?;
        let Some(inner_area) = &outer.header.embedded_volume else {
            return Some(Self::open(disc, outer, report));
        };
        let inner = ChosenHeader::find(disc, inner_area, report)
            .or_else(|| ChosenHeader::search(disc, inner_area, report));
        let Some(inner) = inner else {
            let what = "The HFS volume wraps an HFS Plus one that cannot be found";
            report.add_finding(Code::DirectoryDamaged, disc.place(inner_area.start), what);
            return Some(Self::open(disc, outer, report));
        };
        Some(Self { wrapper_header: Some(outer.header), ..Self::open(disc, inner, report) })
    }

    /// Searches `area` for a volume to which no header at its start or its end leads.
    pub fn search(disc: &Slice, area: &Range<u64>, report: &Report) -> Option<Self> {
        ChosenHeader::search(disc, area, report).map(|chosen| Self::open(disc, chosen, report))
    }

    fn open(disc: &Slice, chosen: ChosenHeader, report: &Report) -> Self {
        let ChosenHeader { header, is_guess } = chosen;
        let Header { format, geometry, files, .. } = &header;
        let tree = |kind, file| BTree { kind, format: *format, file };

        let overflow_file =
            geometry.first_blocks(&files.extents).part(0, files.extents.logical_size);
        let overflow = tree(TreeKind::Extents, overflow_file);
        let extents = ExtentMap::read(disc, *geometry, &overflow, report);
        let locate = |file_id, fork| extents.locate(file_id, ForkType::Data, fork).data;
        let catalog = tree(TreeKind::Catalog, locate(CATALOG_FILE_ID, &files.catalog));
        let attributes = tree(TreeKind::Attributes, locate(ATTRIBUTES_FILE_ID, &files.attributes));

        let mut structures = locate(ALLOCATION_FILE_ID, &files.allocation);
        let head = header.head();
        structures.push(Run::Stored { address: head.start, length: head.end - head.start });
        for tree in [&overflow, &catalog, &attributes] {
            structures.extend(tree.file.iter());
        }
        report_state(disc, &header, report);
        Self { header, is_guess, extents, catalog, attributes, structures, wrapper_header: None }
    }

    /// Returns the name of the volume, which is empty if it cannot be read.
    pub fn name(&self, disc: &Slice, options: &ReadOptions) -> String {
        let format = self.header.format;
        if format == Format::Classic {
            return decode_name(&self.header.name, format, options);
        }
        // The first record is that of the root folder. Damage to it is reported by the walk.
        let first_record = self.catalog.records(disc, &Report::default()).next();
        match first_record.and_then(|record| CatalogRecord::parse(&record, format, options)) {
            Some(CatalogRecord::Item(root)) if root.parent_id == ROOT_PARENT_ID => {
                root.name.text().to_owned()
            }
            _ => String::new(),
        }
    }

    /// Claims the volume's own structures, and the headers of its wrapper.
    pub fn claim_structures(&self, disc: &Slice, out: &mut Output<'_>) {
        if !out.is_claiming() {
            return;
        }
        disc.claim_runs(&self.structures, out);
        for header in self.wrapper_header.iter().chain([&self.header]) {
            let head = header.head();
            disc.claim(head.start, head.end - head.start, out);
            let alternate = Header::find_alternate(disc, header.volume_address, header.tail().end);
            if let Some(alternate) = alternate {
                disc.claim_spare(alternate.address, HEADER_BYTES, out);
            }
        }
    }
}

/// Reports an image that ends before its volume does, and what the volume holds but is not read.
fn report_state(disc: &Slice, header: &Header, report: &Report) {
    let image_end = disc.held().end;
    let missing_bytes = header.geometry.end_address().saturating_sub(image_end);
    if missing_bytes > TOLERATED_MISSING_BYTES {
        let what = format!("The image ends {missing_bytes} bytes before the end of its HFS volume");
        report.add_finding(Code::ImageTruncated, disc.place(image_end), what);
    }

    let place = disc.place(header.volume_address + HEADER_OFFSET);
    if header.state.is_some_and(|state| state.flags.is_journaled() && !state.flags.is_unmounted()) {
        let what = "The HFS Plus volume was in use when it was imaged. Its last changes may be \
                    only in its journal, which is delivered as \".journal\" and is not replayed";
        report.add_finding(Code::NotUnderstood, place, what);
    }
    if header.files.startup.logical_size > 0 {
        let what =
            "The HFS Plus volume has a boot loader in its startup file, which is not delivered";
        report.add_finding(Code::NotUnderstood, place, what);
    }
}

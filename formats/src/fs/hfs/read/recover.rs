//! Choosing the header by which a volume is read: the first, the alternate, or one that is made up.

use std::ops::Range;

use unspool_core::{Code, DISC_SECTOR_BYTES, ReadOptions, Report, field};

use super::btree::BTree;
use super::catalog::CatalogRecord;
use super::header::Header;
use super::search::{FoundTrees, TREE_SEARCH_BYTES, has_tree_header};
use crate::block::Slice;
use crate::fs::hfs::layout::btree::TreeKind;
use crate::fs::hfs::layout::header::{HEADER_BYTES, HEADER_OFFSET, SECTOR_BYTES, is_boot_block};

/// The header by which a volume is read.
pub(super) struct ChosenHeader {
    pub header: Header,
    /// Whether nothing confirms that the catalog's block numbers lead to the right data.
    pub is_guess: bool,
}

impl ChosenHeader {
    fn trusted(header: Header) -> Self {
        Self { header, is_guess: false }
    }

    /// Finds the header of the volume that starts where `area` does, and reports any damage.
    pub fn find(disc: &Slice, area: &Range<u64>, report: &Report) -> Option<Self> {
        let first = Header::read(disc, area.start);
        if let Some(first) = &first
            && leads_to_catalog(disc, first)
        {
            return Some(Self::trusted(first.clone()));
        }
        // A disk that was formatted for another system may still have an old alternate header.
        if first.is_none() && !has_boot_block(disc, area.start) {
            return None;
        }

        let stated_end = first.as_ref().map(|first| first.tail().end);
        let mut ends = stated_end.into_iter().chain([area.end]);
        let Some(alternate) = ends.find_map(|end| Header::find_alternate(disc, area.start, end))
        else {
            return first.map(|first| Self::with_found_trees(disc, first, report));
        };
        let chosen = match first {
            _ if leads_to_catalog(disc, &alternate.header) => Self::trusted(alternate.header),
            Some(first) if first.geometry == alternate.header.geometry => {
                return Some(Self::with_found_trees(disc, first, report));
            }
            _ => match Self::from_outdated(disc, alternate.header, report) {
                Some(chosen) => chosen,
                None => return first.map(Self::trusted),
            },
        };
        let what = format!(
            "The first HFS volume header is damaged, so the alternate at byte {} is used",
            disc.start_on_device() + alternate.address
        );
        report.add_finding(Code::HeaderDamaged, disc.place(area.start + HEADER_OFFSET), what);
        Some(chosen)
    }

    /// Searches `area`, whose start has no header, for a volume that starts further in. Failing
    /// that, makes up a header for a volume that has lost both of its own.
    pub fn search(disc: &Slice, area: &Range<u64>, report: &Report) -> Option<Self> {
        let header_address = area.start + HEADER_OFFSET;
        let is_header_blank =
            field::is_zero(&disc.read(header_address, HEADER_BYTES as usize).bytes);
        if !is_header_blank
            || !has_boot_block(disc, area.start)
            || has_disc_volume_descriptor(disc, area.start)
            || !has_tree_header(&disc.read(area.start, TREE_SEARCH_BYTES).bytes)
        {
            return None;
        }
        if let Some(header) = find_header_further_in(disc, area.start) {
            let what = "No partition map leads to the HFS volume, so it was found by a search";
            report.add_finding(Code::DirectoryDamaged, disc.place(header.volume_address), what);
            return Some(Self::trusted(header));
        }
        let header = FoundTrees::search(disc, area.clone(), report.observer())?.guess_header()?;
        let what = "Both HFS volume headers are lost. The catalog was found by a search, and the \
                    place of the files' data is a guess";
        report.add_finding(Code::DirectoryDamaged, disc.place(header_address), what);
        Some(Self { header, is_guess: true })
    }

    /// Uses a `first` header that does not lead to a catalog's header node. If no leaf is there
    /// either, a catalog that has the volume's name is searched for.
    fn with_found_trees(disc: &Slice, first: Header, report: &Report) -> Self {
        if !has_catalog_records(disc, &first)
            && let Some(trees) = FoundTrees::search(disc, volume_area(&first), report.observer())
            && let Some(rebuilt) = trees.rebuild_header(&first)
            && rebuilt.is_confirmed
        {
            report_catalog_searched(disc, &first, report);
            return Self::trusted(rebuilt.header);
        }
        Self::trusted(first)
    }

    /// Uses an `alternate` header that does not lead to a catalog's header node. It may date from
    /// before the trees were put in their places.
    fn from_outdated(disc: &Slice, alternate: Header, report: &Report) -> Option<Self> {
        if has_catalog_records(disc, &alternate) {
            return Some(Self::trusted(alternate));
        }
        let trees = FoundTrees::search(disc, volume_area(&alternate), report.observer())?;
        let rebuilt = trees.rebuild_header(&alternate)?;
        report_catalog_searched(disc, &alternate, report);
        Some(Self { header: rebuilt.header, is_guess: !rebuilt.is_confirmed })
    }
}

/// Returns the first header soon after the address `start` that leads to a catalog.
fn find_header_further_in(disc: &Slice, start: u64) -> Option<Header> {
    let addresses = (start..start + TREE_SEARCH_BYTES as u64).step_by(SECTOR_BYTES as usize);
    let mut headers = addresses.filter_map(|address| Header::read(disc, address));
    headers.find(|header| {
        start_of_catalog(header).has_header(disc) && header.embedded_volume.is_none()
    })
}

fn volume_area(header: &Header) -> Range<u64> {
    header.volume_address..header.geometry.end_address()
}

fn has_boot_block(disc: &Slice, volume_address: u64) -> bool {
    is_boot_block(&disc.read(volume_address, SECTOR_BYTES as usize).bytes)
}

/// Whether ISO 9660 or UDF is announced for the area that starts at `address`. Their volumes start
/// with zeros too, and a B-tree in one belongs to an image that is stored as a file.
fn has_disc_volume_descriptor(disc: &Slice, address: u64) -> bool {
    const DESCRIPTOR_OFFSET: u64 = 16 * DISC_SECTOR_BYTES;
    const IDENTIFIERS: [&[u8]; 3] = [b"CD001", b"BEA01", b"CDROM"];
    let start = disc.read(address + DESCRIPTOR_OFFSET, 16).bytes;
    start.windows(5).any(|window| IDENTIFIERS.contains(&window))
}

/// Returns as much of the catalog as `header` itself locates.
fn start_of_catalog(header: &Header) -> BTree {
    let file = header.geometry.first_blocks(&header.files.catalog);
    BTree { kind: TreeKind::Catalog, format: header.format, file }
}

/// Whether `header` leads to the header node of a catalog. That of a wrapper is not needed.
fn leads_to_catalog(disc: &Slice, header: &Header) -> bool {
    header.embedded_volume.is_some() || start_of_catalog(header).has_header(disc)
}

/// Whether any record of a catalog lies where `header` says.
fn has_catalog_records(disc: &Slice, header: &Header) -> bool {
    let options = ReadOptions::default();
    start_of_catalog(header)
        .records(disc, &Report::default())
        .any(|record| CatalogRecord::parse(&record, header.format, &options).is_some())
}

fn report_catalog_searched(disc: &Slice, header: &Header, report: &Report) {
    let what = "No HFS volume header leads to the catalog, so it was found by a search";
    let place = disc.place(header.volume_address + HEADER_OFFSET);
    report.add_finding(Code::DirectoryDamaged, place, what);
}

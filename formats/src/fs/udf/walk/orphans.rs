//! Finds the file entries to which no directory leads, and delivers them under `lost+found`.
//!
//! An orphaned directory is delivered with all that is below it, so most files keep their names. If
//! a directory has lost only its own entry, its records still give the names of its children.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use unspool_core::walk::Output;
use unspool_core::{Code, Name, Observer, Place, RangeSet, Result};

use super::Walker;
use crate::block::Slice;
use crate::fs::udf::address_space::AddressSpace;
use crate::fs::udf::directory::{Child, Directory};
use crate::fs::udf::icb::Icb;
use crate::fs::udf::layout::{FileIdentifier, LogicalAddress, file_type, parse_body, tag_id};
use crate::fs::udf::search::{FoundDescriptor, visit_descriptors};
use crate::fs::udf::vat::Vat;

/// A sound file entry that the walk from the root has not read.
struct Orphan {
    address: LogicalAddress,
    is_directory: bool,
}

/// A record that names an orphan, in a directory whose own entry may be lost.
struct FoundName {
    /// The block in which the directory's records start.
    directory_block: u32,
    child: Child,
}

/// What a search has found. The ICBs are known by their addresses on the disc, because one block
/// may have an address in two partitions.
#[derive(Default)]
struct SearchResult {
    orphans: Vec<Orphan>,
    /// The ICBs to which an orphan leads. They are delivered with that orphan.
    reachable: HashSet<u64>,
    names: HashMap<u64, FoundName>,
    /// The last directory that is its own parent.
    root: Option<LogicalAddress>,
}

impl Walker<'_> {
    /// Searches the addresses `area` for entries that have not been read, and delivers them.
    pub(super) fn deliver_orphans(&mut self, area: Range<u64>, out: &mut Output<'_>) -> Result<()> {
        let mut found = self.search(area, out.report.observer())?;
        if !self.has_read_root
            && let Some(root) = found.root
        {
            self.walk_root(root, out)?;
        }
        self.live_data = Some(self.used_by_data.clone());

        // The reachable ones come last. Any that are left by then lie in a loop, or below a loss.
        let space = self.space;
        let mut orphans = std::mem::take(&mut found.orphans);
        orphans.sort_by_key(|orphan| {
            space.address_on_disc(orphan.address).is_some_and(|at| found.reachable.contains(&at))
        });
        for orphan in orphans {
            let Some(on_disc) = space.address_on_disc(orphan.address) else { continue };
            if !self.used_by_icbs.overlaps(on_disc..on_disc + 1) {
                self.deliver_orphan(&orphan, found.names.remove(&on_disc), out)?;
            }
        }
        Ok(())
    }

    /// Whether `icb` is an orphan whose blocks also belong to a file that has a name. It was then
    /// deleted, and its blocks were used again.
    pub(super) fn is_overwritten_orphan(&self, icb: &Icb) -> bool {
        let Some(live_data) = &self.live_data else { return false };
        icb.data.stored_ranges().any(|range| live_data.overlaps(range))
    }

    fn search(&self, area: Range<u64>, observer: &Observer) -> Result<SearchResult> {
        let space = self.space;
        let mut result = SearchResult::default();
        let excluded = whole_sectors(&space.disc, &self.used_by_data);
        visit_descriptors(&space.disc, area, excluded, observer, |found| {
            if self.used_by_icbs.overlaps(found.address..found.address + 1) {
                return;
            }
            let Some(address) = logical_address(space, &found) else { return };
            if tag_id::FILE_ENTRIES.contains(&found.tag.id) {
                result.add_entry(space, address);
            } else if starts_directory(&found) {
                result.add_names(space, &found);
            }
        })?;
        Ok(result)
    }

    fn deliver_orphan(
        &mut self,
        orphan: &Orphan,
        name: Option<FoundName>,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let mut folder = vec![Name::plain("lost+found")];
        let child = if let Some(FoundName { directory_block, child }) = name {
            folder.push(Name::plain(&format!("directory-{directory_block}")));
            child
        } else {
            let kind = if orphan.is_directory { "directory" } else { "file" };
            Child::named(Name::plain(&format!("{kind}-{}", orphan.address.block)), orphan.address)
        };
        let message = "Entries to which no UDF directory leads are delivered under lost+found";
        out.report.add_finding(Code::DataOrphaned, Place::default(), message);
        self.walk_children(folder, vec![child], out)
    }
}

impl SearchResult {
    /// Notes the file entry at `address`, and the other ICBs to which it leads.
    fn add_entry(&mut self, space: &AddressSpace, address: LogicalAddress) {
        let Some(icb) = Icb::read_sound(space, address) else { return };
        let kind = icb.entry.icb_tag.file_type;
        // A stream directory has no data of its own, and its streams are orphans too.
        let is_table = file_type::VOLUME_TABLES.contains(&kind)
            || kind == file_type::STREAM_DIRECTORY
            || (kind == file_type::UNSPECIFIED && Vat::read(space, address.block).is_some());
        if is_table {
            return;
        }

        let is_directory = kind == file_type::DIRECTORY;
        self.orphans.push(Orphan { address, is_directory });
        if is_directory {
            let directory = Directory::read(space, &icb);
            if directory.parent == Some(address) {
                self.root = Some(address);
            }
            self.add_reachable(space, &directory.children);
        }
        if icb.entry.extended_attribute_icb.length > 0 {
            self.reachable.extend(space.address_on_disc(icb.entry.extended_attribute_icb.address));
        }
        if let Some(pointer) = icb.entry.stream_directory_icb
            && pointer.length > 0
            && let Some(streams) = Icb::read_sound(space, pointer.address)
        {
            self.add_reachable(space, &Directory::read(space, &streams).children);
        }
    }

    fn add_reachable(&mut self, space: &AddressSpace, children: &[Child]) {
        for child in children {
            self.reachable.extend(space.address_on_disc(child.icb));
        }
    }

    /// Notes the names in the directory whose first record is `found`.
    fn add_names(&mut self, space: &AddressSpace, found: &FoundDescriptor<'_>) {
        for child in Directory::read_without_icb(&space.disc, found.address).children {
            if let Some(on_disc) = space.address_on_disc(child.icb) {
                self.names
                    .insert(on_disc, FoundName { directory_block: found.tag.location, child });
            }
        }
    }
}

/// Returns the address that the tag of `found` gives, in the partition where that is its true
/// place.
///
/// There is none for a descriptor that a newer one has replaced, or that lies inside a file. The
/// partitions are tried from the last, because a virtual one comes after its physical one.
fn logical_address(space: &AddressSpace, found: &FoundDescriptor<'_>) -> Option<LogicalAddress> {
    for partition in (0..space.partitions.len() as u16).rev() {
        let address = LogicalAddress { block: found.tag.location, partition };
        if space.address_on_disc(address) == Some(found.address) {
            return Some(address);
        }
    }
    None
}

/// Returns the addresses of the sectors that `ranges` cover in full. One that is covered in part
/// may hold other blocks too.
fn whole_sectors(disc: &Slice, ranges: &RangeSet) -> RangeSet {
    let size = disc.sector_size().bytes();
    let mut sectors = RangeSet::default();
    for range in ranges.iter() {
        sectors.insert(range.start.div_ceil(size).saturating_mul(size)..range.end / size * size);
    }
    sectors
}

/// Whether `found` is the record with which a directory starts, which is that of its parent.
fn starts_directory(found: &FoundDescriptor<'_>) -> bool {
    found.tag.id == tag_id::FILE_IDENTIFIER
        && parse_body::<FileIdentifier>(found.bytes)
            .is_some_and(|record| record.characteristics & FileIdentifier::PARENT != 0)
}

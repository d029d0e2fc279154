//! The first pass over the catalog, which learns what is needed before any item can be delivered.
//!
//! It finds the folders, so that paths can be built. It also checks the catalog as a whole, which
//! has no checksums: against the counts in the header, and for blocks that two files share.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use unspool_core::{Code, Name, Place, RangeSet, ReadOptions, Report, Result, limits};

use super::catalog::{CatalogRecord, Item, Thread};
use super::names::is_in_other_script;
use super::volume::Volume;
use crate::block::{Runs, Slice};
use crate::fs::hfs::layout::Format;
use crate::fs::hfs::layout::catalog::ROOT_FOLDER_ID;
use crate::fs::hfs::layout::fork::ForkType;
use crate::fs::hfs::layout::header::ItemCounts;

/// The name of the folder, in the root, that holds the files to which hard links lead.
const PRIVATE_FOLDER_NAME: &str = "\0\0\0\0HFS+ Private Data";
/// The start of the name of each such file.
const INODE_PREFIX: &str = "iNode";

/// What is needed of a folder to build the paths of the items in it.
struct Folder {
    parent_id: u32,
    name: Name,
}

/// Where the data of a fork starts, and how long it is.
#[derive(PartialEq, Eq, Hash)]
struct ForkPlace {
    address: Option<u64>,
    length: u64,
}

/// What the first pass has learned.
#[derive(Default)]
pub(super) struct Index {
    /// Every folder, by its id.
    folders: HashMap<u32, Folder>,
    pub private_folder_id: Option<u32>,
    /// The files in the private folder, by their inode numbers.
    pub inodes: HashMap<u32, Item>,
    /// The ids of the items whose records are not in doubt.
    sound_ids: RangeSet,
    /// The ids of all items, including those whose records are in doubt.
    all_ids: RangeSet,
    /// Whether any part of the catalog is damaged.
    pub is_damaged: bool,
    /// How many files and folders have sound records. The root folder is not counted.
    found: ItemCounts,
    /// How many items the folders say that they hold, all together.
    total_valence: u64,
    /// The addresses of the blocks that forks and the volume's structures use.
    pub used: RangeSet,
    /// The forks that have been seen, so that one which several files share is counted once.
    forks: HashSet<ForkPlace>,
    /// The addresses of the blocks that are used twice.
    cross_linked: RangeSet,
}

impl Index {
    /// Reads the catalog of `volume`, and reports what is wrong with it.
    pub fn build(
        disc: &Slice,
        volume: &Volume,
        options: &ReadOptions,
        report: &Report,
    ) -> Result<Self> {
        let mut index =
            Self { used: volume.structures.stored_ranges().collect(), ..Self::default() };
        let mut possible_inodes = Vec::new();
        let mut records = volume.catalog.records(disc, report);
        for record in records.by_ref() {
            report.observer().check_cancelled()?;
            match CatalogRecord::parse(&record, volume.header.format, options) {
                Some(CatalogRecord::Item(item)) => {
                    check_name(&item, volume, options, report);
                    index.add_item(&item, volume);
                    if inode_number(&item).is_some() {
                        possible_inodes.push(*item);
                    }
                }
                Some(CatalogRecord::Thread(thread)) => index.add_thread(thread),
                None => index.report_damage(disc, volume, "has a malformed record", report),
            }
        }
        report.observer().check_cancelled()?;
        index.is_damaged |= records.is_damaged();
        index.find_inodes(possible_inodes);
        index.check_counts(disc, volume, report);
        Ok(index)
    }

    /// Whether some item has the id `id`.
    pub fn has_item(&self, id: u32) -> bool {
        self.all_ids.overlaps(id_range(id))
    }

    /// Whether an item whose record is not in doubt has the id `id`.
    pub fn has_sound_item(&self, id: u32) -> bool {
        self.sound_ids.overlaps(id_range(id))
    }

    /// Whether `item` is the private folder or one of its inodes. Neither is shown.
    pub fn is_private(&self, item: &Item) -> bool {
        let Some(private_id) = self.private_folder_id else { return false };
        if item.is_folder() {
            return item.id == private_id;
        }
        item.parent_id == private_id && inode_number(item).is_some()
    }

    /// Whether any of `data` lies in a block that something else uses too.
    pub fn is_cross_linked(&self, data: &Runs) -> bool {
        data.stored_ranges().any(|range| self.cross_linked.overlaps(range))
    }

    /// Returns the components of the path of `name` in the folder `parent_id`.
    ///
    /// An item whose folder is lost, too deep, or inside itself goes into `lost+found`.
    pub fn path_of(&self, id: u32, parent_id: u32, name: &Name, report: &Report) -> Vec<Name> {
        let mut names = vec![name.clone()];
        let mut visited_ids = vec![id];
        let mut folder_id = parent_id;
        while folder_id != ROOT_FOLDER_ID {
            let may_go_up =
                !visited_ids.contains(&folder_id) && visited_ids.len() < limits::MAX_DEPTH;
            if may_go_up && let Some(folder) = self.folders.get(&folder_id) {
                names.push(folder.name.clone());
                visited_ids.push(folder_id);
                folder_id = folder.parent_id;
            } else {
                let message =
                    format!("The HFS folder with the id {folder_id} is not under the root");
                report.add_finding(Code::DirectoryDamaged, Place::default(), message);
                names.push(Name::plain(&format!("folder-{folder_id}")));
                names.push(Name::plain("lost+found"));
                break;
            }
        }
        names.reverse();
        names
    }

    fn add_item(&mut self, item: &Item, volume: &Volume) {
        // A salvaged record must not replace a sound record of the same item.
        let is_outdated = item.is_in_doubt && self.has_sound_item(item.id);
        self.all_ids.insert(id_range(item.id));
        if item.is_folder() && !is_outdated {
            self.folders
                .insert(item.id, Folder { parent_id: item.parent_id, name: item.name.clone() });
        }
        if item.is_in_doubt {
            return;
        }

        self.sound_ids.insert(id_range(item.id));
        if item.is_folder() {
            self.total_valence += u64::from(item.valence);
            if item.id != ROOT_FOLDER_ID {
                self.found.folders = self.found.folders.saturating_add(1);
            }
        } else {
            self.found.files = self.found.files.saturating_add(1);
            for (fork_type, fork) in
                [(ForkType::Data, &item.forks.data), (ForkType::Resource, &item.forks.resource)]
            {
                self.add_fork(&volume.extents.locate(item.id, fork_type, fork).data, volume);
            }
        }
    }

    /// Notes the name of a folder, in case its own record is lost.
    fn add_thread(&mut self, thread: Thread) {
        if thread.is_folder {
            let Thread { id, parent_id, name, .. } = thread;
            self.folders.entry(id).or_insert(Folder { parent_id, name });
        }
    }

    fn add_fork(&mut self, data: &Runs, volume: &Volume) {
        // Programs that master discs let several names share the whole of one file's data.
        let place = ForkPlace { address: data.first_address(), length: data.length() };
        if place.address.is_none() || !self.forks.insert(place) {
            return;
        }
        for range in data.stored_ranges() {
            self.cross_linked.extend(self.used.within(range.clone()));
            let length = volume.extents.geometry.round_up(range.end - range.start);
            self.used.insert(range.start..range.start.saturating_add(length));
        }
    }

    /// Finds the private folder, and keeps those of `candidates` that are in it.
    fn find_inodes(&mut self, candidates: Vec<Item>) {
        let private_folders = self.folders.iter().filter(|(_, folder)| {
            folder.parent_id == ROOT_FOLDER_ID && folder.name.text() == PRIVATE_FOLDER_NAME
        });
        self.private_folder_id = private_folders.map(|(&id, _)| id).min();
        for item in candidates {
            let is_outdated = item.is_in_doubt && self.has_sound_item(item.id);
            if self.private_folder_id == Some(item.parent_id)
                && !is_outdated
                && let Some(number) = inode_number(&item)
            {
                self.inodes.insert(number, item);
            }
        }
    }

    /// Compares the number of items with what the header and the folders count.
    ///
    /// One count may be out of date, because a volume was not unmounted. If there are fewer items
    /// than all counts say, records are lost.
    fn check_counts(&mut self, disc: &Slice, volume: &Volume, report: &Report) {
        if self.is_damaged {
            return;
        }
        if !self.has_item(ROOT_FOLDER_ID) {
            self.report_damage(disc, volume, "has no root folder", report);
            return;
        }
        let found = self.found.total();
        let in_header = volume.header.state.map(|state| state.counts.total());
        let in_folders = self.total_valence;
        let fewest = in_header.unwrap_or(in_folders).min(in_folders);
        if found < fewest {
            let problem = format!("has only {found} of the volume's {fewest} files and folders");
            self.report_damage(disc, volume, &problem, report);
            return;
        }

        let counted = match in_header {
            Some(in_header) if in_header != found => in_header,
            _ => in_folders,
        };
        if counted != found {
            let message = format!(
                "The HFS volume counts {counted} files and folders, but its catalog has {found}"
            );
            report.add_finding(Code::StructureIrregular, catalog_place(disc, volume), message);
        }
    }

    /// Adds an error whose message consists of the catalog's name and then `problem`.
    fn report_damage(&mut self, disc: &Slice, volume: &Volume, problem: &str, report: &Report) {
        self.is_damaged = true;
        let message = format!("The HFS catalog {problem}");
        report.add_finding(Code::DirectoryDamaged, catalog_place(disc, volume), message);
    }
}

fn catalog_place(disc: &Slice, volume: &Volume) -> Place {
    volume.catalog.file.first_address().map(|address| disc.place(address)).unwrap_or_default()
}

/// Returns the range that stands for `id` in a set of ids.
fn id_range(id: u32) -> Range<u64> {
    u64::from(id)..u64::from(id) + 1
}

/// Returns the number in the name of `item`, if it is named like a file to which hard links lead.
fn inode_number(item: &Item) -> Option<u32> {
    if item.is_folder() {
        return None;
    }
    item.name.text().strip_prefix(INODE_PREFIX)?.parse().ok()
}

/// Reports a name that seems not to be in the code page that is assumed.
fn check_name(item: &Item, volume: &Volume, options: &ReadOptions, report: &Report) {
    let is_code_page_assumed = volume.header.format == Format::Classic && options.names.is_none();
    if is_code_page_assumed && is_in_other_script(item.name.raw()) {
        let message = "Some names were read as Mac OS Roman, but seem to be in another script";
        report.add_finding(Code::NameEncoding, Place::default(), message);
    }
}

//! Delivering the files that a damaged view has lost, from the views that still have them.
//!
//! A file from another name space of the same volume keeps its path, if that path is free. Any
//! other file goes under `lost+found/VIEW`, because it may have been replaced or deleted.

use foldhash::{HashMap, HashSet};
use unspool_core::text::counted;
use unspool_core::walk::{Output, SectorUsage};
use unspool_core::{Code, DataLocationSet, Entry, EntryKind, Name, Place, Result, View};

use super::LOST_AND_FOUND;
use crate::open::listing::{ViewListing, is_file_system, should_have_same_files};

/// Adds to `out` the entries of `others` that `chosen` lacks. `listing` is that of `chosen`.
pub(super) fn deliver_missing_files(
    chosen: &dyn View,
    listing: &ViewListing,
    others: &[&dyn View],
    out: &mut Output<'_>,
) -> Result<()> {
    let mut delivered = Delivered::new(listing);
    let mut is_first_name_space = true;
    for &other in others {
        if !is_file_system(other.info()) {
            continue;
        }
        let mut relation = Relation::OtherVolume;
        if should_have_same_files(chosen.info(), other.info()) {
            relation = Relation::OtherNames;
            // The views come richest first, and the poorer ones have only shortened names.
            if is_first_name_space {
                let listing = ViewListing::of(other, out.options, &mut SectorUsage::default())?;
                if delivered.has_same_names_as(&listing) {
                    relation = Relation::SameNames;
                }
            }
            is_first_name_space = false;
        }
        deliver_from_view(other, relation, &mut delivered, out)?;
    }
    Ok(())
}

fn deliver_from_view(
    view: &dyn View,
    relation: Relation,
    delivered: &mut Delivered,
    out: &mut Output<'_>,
) -> Result<()> {
    let view_id = &view.info().id;
    let mut file_count = 0;
    let select = |entry: &Entry| {
        let names = delivered.add_if_missing(entry, view_id, relation)?;
        if entry.kind != EntryKind::Directory {
            file_count += 1;
        }
        Some(names)
    };
    out.add_from_view(view_id, |out| view.walk(out), select)?;

    if file_count > 0 {
        let what = format!(
            "This view is damaged, so it is completed with {} from the view {view_id}",
            counted(file_count, "file", "files")
        );
        out.report.add_finding(Code::DataOrphaned, Place::default(), what);
    }
    Ok(())
}

/// How another view is related to the damaged one.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Relation {
    /// It shows the same files under the same paths, so any path that is missing here is lost.
    SameNames,
    /// It shows the same files under other paths, so only their data shows which are lost.
    OtherNames,
    /// It shows another session, generation or partition.
    OtherVolume,
}

/// What has been delivered so far. Paths are in lower case, because name spaces differ in that.
#[derive(Default)]
struct Delivered {
    data: DataLocationSet,
    paths: HashSet<String>,
    /// The recorded names of each folder. Name spaces encode one name in different bytes, so a
    /// file has to use these names to get into the same folder.
    folder_names: HashMap<String, Vec<Name>>,
}

impl Delivered {
    fn new(listing: &ViewListing) -> Self {
        let mut delivered = Self { data: listing.data(), ..Self::default() };
        delivered.paths.extend(listing.paths().map(str::to_lowercase));
        for folder in &listing.folders {
            delivered.folder_names.insert(folder.path.to_lowercase(), folder.names.clone());
        }
        delivered
    }

    /// Returns whether each file of `other` whose data is delivered has its path delivered too.
    fn has_same_names_as(&self, other: &ViewListing) -> bool {
        for file in &other.files {
            let is_shared = file.size > 0 && self.data.contains(file.location);
            if is_shared && !self.paths.contains(&file.path.to_lowercase()) {
                return false;
            }
        }
        true
    }

    /// If `entry` of the view `view_id` is missing, counts it as delivered, and returns the names
    /// to deliver it under.
    fn add_if_missing(
        &mut self,
        entry: &Entry,
        view_id: &str,
        relation: Relation,
    ) -> Option<Vec<Name>> {
        let path = entry.path.to_lowercase();
        let is_path_free = !self.paths.contains(&path);
        let has_new_data = entry.size > 0
            && entry.data_location.is_some_and(|location| !self.data.contains(location));
        let is_missing = has_new_data || (is_path_free && relation == Relation::SameNames);
        if !is_missing || entry.hard_link.is_some() {
            return None;
        }
        if let Some(location) = entry.data_location {
            self.data.insert(location);
        }

        if !is_path_free || relation == Relation::OtherVolume {
            let mut names = vec![Name::plain(LOST_AND_FOUND), Name::plain(view_id)];
            names.extend_from_slice(&entry.names);
            return Some(names);
        }
        let names = self.names_in_known_folders(&entry.names);
        if entry.kind == EntryKind::Directory {
            self.folder_names.insert(path.clone(), names.clone());
        }
        self.paths.insert(path);
        Some(names)
    }

    /// Returns `names`, with each folder named as it was when it was first delivered.
    fn names_in_known_folders(&mut self, names: &[Name]) -> Vec<Name> {
        let Some((own_name, folders)) = names.split_last() else { return Vec::new() };
        let mut known_names = Vec::new();
        let mut path = String::new();
        for folder in folders {
            path.push_str(&folder.text().to_lowercase());
            known_names.push(folder.clone());
            known_names = self.folder_names.entry(path.clone()).or_insert(known_names).clone();
            path.push('/');
        }
        known_names.push(own_name.clone());
        known_names
    }
}

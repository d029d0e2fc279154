//! Reaching the directories that no record leads to any more.
//!
//! The path tables list every directory with its name and its parent. If those are lost too, a
//! search finds the directories, which then go into `lost+found`.

use unspool_core::walk::Output;
use unspool_core::{Code, DISC_SECTOR_BYTES, Entry, EntryKind, Name, Result, limits};

use super::directory::{self, read_directory_in_place};
use super::hierarchy::Hierarchy;
use super::path_table::ListedDirectory;
use super::traces::{FoundDirectory, parent_of_directory};
use super::walk::Walk;
use super::{entry, rebuild};

/// Delivers the tree below the root, and then the directories that this tree lacks.
pub(super) fn walk_with_orphans(walk: &mut Walk<'_>, out: &mut Output<'_>) -> Result<()> {
    let Hierarchy { disc, volume, .. } = walk.hierarchy;
    walk.hierarchy.claim_structures(out);
    walk.walk_tree(directory::locate(disc, volume, &volume.root_directory), Vec::new(), out)?;

    walk_listed_directories(walk, out)?;
    if walk.is_damaged || volume.is_made_up() {
        walk_found_directories(walk, out)?;
    }
    if out.is_claiming() {
        for range in walk.log.visited.iter() {
            disc.claim(range.start, range.end - range.start, out);
        }
    }
    Ok(())
}

/// Walks the directories that the path tables list, and that the walk has not reached.
fn walk_listed_directories(walk: &mut Walk<'_>, out: &mut Output<'_>) -> Result<()> {
    let hierarchy = walk.hierarchy;
    let Hierarchy { disc, volume, .. } = hierarchy;
    let versions = walk.path_tables.versions.clone();
    if versions.len() > 1 {
        let place = disc.place(walk.path_tables.address);
        let what = "The copies of the path table differ";
        out.report.add_finding(Code::Inconsistent, place, what);
    }

    for listed in versions.iter().flatten() {
        let address = listed.address;
        if walk.directory_paths.contains_key(&address) || !disc.held().contains(&address) {
            continue;
        }
        // A table may be damaged itself. So it is followed only to a directory that confirms it,
        // unless the tables agree and the directory's loss explains the rest.
        let is_confirmed = read_directory_in_place(disc, volume, address).is_some()
            && (versions.len() == 1 || has_parent(hierarchy, address, listed.parent_address));
        let is_explained = versions.len() == 1 && walk.is_damaged;
        if !is_confirmed && !is_explained {
            continue;
        }

        if !walk.is_damaged && is_hidden(walk, listed) {
            walk.hidden_directories.insert(address);
            let name = entry::decode_identifier(hierarchy, &listed.identifier, out);
            let what = format!("The directory {:?} is only in the path table", name.text());
            out.report.add_finding(Code::Inconsistent, disc.place(address), what);
            continue;
        }

        let mut names = Vec::new();
        if let Some(parent_address) = listed.parent_address {
            names = match walk.directory_paths.get(&parent_address) {
                Some(parent) => parent.clone(),
                None => lost_and_found(parent_address),
            };
            names.push(entry::decode_identifier(hierarchy, &listed.identifier, out));
        }
        walk_orphan(walk, address, names, out)?;
    }
    Ok(())
}

/// Returns whether the record for a directory, or for one above it, describes an empty file. Both
/// the flags and the size would have to change for that, so it is no result of decay.
fn is_hidden(walk: &Walk<'_>, listed: &ListedDirectory) -> bool {
    let hidden = &walk.hidden_directories;
    let has_hidden_parent = listed.parent_address.is_some_and(|parent| {
        hidden.contains(&parent) && !walk.directory_paths.contains_key(&parent)
    });
    hidden.contains(&listed.address) || has_hidden_parent
}

/// Returns whether the directory at `address` says that its parent is at `parent_address`.
fn has_parent(hierarchy: &Hierarchy, address: u64, parent_address: Option<u64>) -> bool {
    let number = address / DISC_SECTOR_BYTES;
    let sector = hierarchy.disc.read_disc_sector(number).unwrap_or_default();
    parent_of_directory(number, &sector) == Some(parent_address.unwrap_or(address))
}

/// Walks the directories that a search of the session finds, and that nothing leads to.
fn walk_found_directories(walk: &mut Walk<'_>, out: &mut Output<'_>) -> Result<()> {
    let Hierarchy { session, volume, .. } = walk.hierarchy;
    let mut orphans: Vec<&FoundDirectory> = session.traces().directories.iter().collect();
    orphans.retain(|it| it.kind == Some(rebuild::kind_of(volume)) && !session.uses(it.address));

    // The tops of the lost trees go first, so that their subdirectories keep their names.
    let addresses: foldhash::HashSet<u64> = orphans.iter().map(|it| it.address).collect();
    orphans.sort_by_key(|it| match it.parent_address {
        Some(parent_address) => 1 + u8::from(addresses.contains(&parent_address)),
        None => 0,
    });
    for orphan in orphans {
        if !walk.log.visited.overlaps(orphan.address..orphan.address + 1) {
            walk_orphan(walk, orphan.address, lost_and_found(orphan.address), out)?;
        }
    }
    Ok(())
}

/// Returns the path for the directory at `address`, whose own name is lost.
fn lost_and_found(address: u64) -> Vec<Name> {
    let name = format!("directory{}", address / DISC_SECTOR_BYTES);
    vec![Name::plain("lost+found"), Name::plain(&name)]
}

/// Reports the directory at `address`, and delivers it under the path `names`.
fn walk_orphan(
    walk: &mut Walk<'_>,
    address: u64,
    names: Vec<Name>,
    out: &mut Output<'_>,
) -> Result<()> {
    if names.len() >= limits::MAX_DEPTH {
        return Ok(());
    }
    let disc = &walk.hierarchy.disc;
    let mut entry = Entry::new(EntryKind::Directory, names.clone(), disc.place(address));
    let what = format!("No record leads to the directory {:?}", entry.original_path());
    out.report.add_finding(Code::DirectoryDamaged, entry.place, what);
    walk.is_damaged = true;

    let own_record = directory::read_self_record(disc, address);
    entry.modified = own_record.and_then(|record| record.header.recording_time.get());
    out.add_entry(entry)?;
    walk.walk_tree(directory::measure(disc, address), names, out)
}

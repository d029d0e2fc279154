//! From the catalog to entries.
//!
//! The catalog is sorted by the id of each item's parent, so a folder may come after what it holds.
//! It is therefore read twice: first to build an [`Index`], and then to deliver every item.
//!
//! HFS Plus keeps a file that has hard links in a private folder, under the name `iNode` and a
//! number. Each link is an empty file that gives that number.

use std::collections::{HashMap, HashSet};

use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, Name, Place, Result};

use super::catalog::{CatalogRecord, Item, Thread};
use super::content::ContentWriter;
use super::index::Index;
use super::volume::Volume;
use crate::block::Slice;
use crate::fs::hfs::layout::catalog::ROOT_FOLDER_ID;

/// Gives every entry of `volume` to `out`.
pub(super) fn walk(disc: &Slice, volume: &Volume, out: &mut Output<'_>) -> Result<()> {
    let options = out.options;
    let report = out.report;
    let index = Index::build(disc, volume, options, report)?;
    let mut walk = Walk {
        index: &index,
        content: ContentWriter::new(disc, volume, &index, report)?,
        salvaged_ids: HashSet::new(),
        first_links: HashMap::new(),
    };
    for record in volume.catalog.records(disc, report) {
        out.check_cancelled()?;
        match CatalogRecord::parse(&record, volume.header.format, options) {
            Some(CatalogRecord::Item(item)) => walk.deliver(*item, out)?,
            Some(CatalogRecord::Thread(thread)) => walk.deliver_if_lost(&thread, out)?,
            None => {}
        }
    }
    out.check_cancelled()?;
    walk.deliver_unlinked_inodes(out)?;
    walk.content.finish(out)
}

/// The state of one walk.
struct Walk<'v> {
    index: &'v Index,
    content: ContentWriter<'v>,
    /// The ids that have been delivered from a record in doubt, or from a thread alone.
    salvaged_ids: HashSet<u32>,
    /// The path under which each file with hard links was first delivered, by its inode number.
    first_links: HashMap<u32, Vec<Name>>,
}

impl Walk<'_> {
    /// Delivers an item of the catalog under its path.
    fn deliver(&mut self, mut item: Item, out: &mut Output<'_>) -> Result<()> {
        let is_root = item.is_folder() && item.id == ROOT_FOLDER_ID;
        if is_root || self.index.is_private(&item) {
            return Ok(());
        }
        // A salvaged record may be an older copy of another one.
        if item.is_in_doubt
            && (self.index.has_sound_item(item.id) || !self.salvaged_ids.insert(item.id))
        {
            return Ok(());
        }
        item.entry.names = self.index.path_of(item.id, item.parent_id, &item.name, out.report);
        if is_file_link(&item) {
            self.deliver_hard_link(item, out)
        } else {
            self.content.deliver(item, out)
        }
    }

    /// Adds a damaged entry for the item of `thread`, if only the thread is left to name it.
    fn deliver_if_lost(&mut self, thread: &Thread, out: &mut Output<'_>) -> Result<()> {
        let is_hidden = thread.id == ROOT_FOLDER_ID
            || self
                .index
                .private_folder_id
                .is_some_and(|id| id == thread.id || id == thread.parent_id);
        if !self.index.is_damaged
            || thread.is_in_doubt
            || is_hidden
            || self.index.has_item(thread.id)
            || !self.salvaged_ids.insert(thread.id)
        {
            return Ok(());
        }
        let kind = if thread.is_folder { EntryKind::Directory } else { EntryKind::File };
        let names = self.index.path_of(thread.id, thread.parent_id, &thread.name, out.report);
        let mut entry = Entry::new(kind, names, Place::default());
        entry.worsen(Condition::Damaged);
        out.add_entry(entry)
    }

    /// Delivers the first link to an inode as the file itself, and each later one as a hard link.
    fn deliver_hard_link(&mut self, mut link: Item, out: &mut Output<'_>) -> Result<()> {
        let Some(inode) = self.index.inodes.get(&link.inode_number) else {
            link.entry.worsen(Condition::Damaged);
            return out.add_entry(link.entry);
        };
        let mut file = inode.clone();
        file.entry.names = link.entry.names;
        if link.is_in_doubt {
            file.entry.worsen(Condition::Damaged);
        }

        if let Some(first_link) = self.first_links.get(&link.inode_number) {
            return out.add_hard_link(file.entry, first_link, Condition::Damaged);
        }
        self.first_links.insert(link.inode_number, file.entry.names.clone());
        self.content.deliver(file, out)
    }

    /// Delivers the files in the private folder to which no link has led, under `lost+found`.
    fn deliver_unlinked_inodes(&mut self, out: &mut Output<'_>) -> Result<()> {
        let mut numbers: Vec<u32> = self.index.inodes.keys().copied().collect();
        numbers.retain(|number| !self.first_links.contains_key(number));
        numbers.sort_unstable();
        for number in numbers {
            let mut file = self.index.inodes[&number].clone();
            file.entry.names = vec![Name::plain("lost+found"), file.name.clone()];
            let what = format!("No hard link leads to {:?}", file.entry.original_path());
            out.report.add_finding(Code::StructureIrregular, Place::default(), what);
            self.content.deliver(file, out)?;
        }
        Ok(())
    }
}

/// Returns whether `item` is a hard link to a file.
fn is_file_link(item: &Item) -> bool {
    !item.is_folder()
        && item.finder_info.file_type() == b"hlnk"
        && item.finder_info.creator() == b"hfs+"
}

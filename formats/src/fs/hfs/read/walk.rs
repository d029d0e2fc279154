//! From the catalog to entries.
//!
//! The catalog is sorted by the id of each item's parent, so a folder may come after what it holds.
//! It is therefore read twice: first for the folders, and then to deliver every item.
//!
//! HFS Plus keeps a file that has hard links in a private folder, under the name `iNode` and a
//! number. Each link is an empty file that gives that number.

use std::collections::HashMap;

use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, Name, Place, Report, Result, limits, text};

use super::catalog::Item;
use super::volume::Volume;
use crate::block::{Runs, Slice};
use crate::fs::apple_double;
use crate::fs::hfs::layout::Format;
use crate::fs::hfs::layout::attributes::InlineAttribute;
use crate::fs::hfs::layout::catalog::ROOT_FOLDER_ID;
use crate::fs::hfs::layout::fork::ForkType;

/// The name of the folder, in the root, that holds the files to which hard links lead.
const PRIVATE_FOLDER_NAME: &str = "\0\0\0\0HFS+ Private Data";
/// The start of the name of each such file.
const INODE_PREFIX: &str = "iNode";

/// No more than this many bytes of a symbolic link's target are read.
const MAX_LINK_TARGET_BYTES: u64 = 1 << 16;

/// Gives every entry of `volume` to `out`.
pub(super) fn walk(disc: &Slice, volume: &Volume, out: &mut Output<'_>) -> Result<()> {
    let options = out.options;
    let report = out.report;
    let read_items = || {
        let records = volume.catalog.records(disc, report);
        records.filter_map(|record| Item::parse(&record, volume.format, options))
    };

    let mut walk = Walk {
        disc,
        volume,
        attributes: read_attributes(disc, volume, report)?,
        folders: HashMap::new(),
        private_folder_id: None,
        inodes: HashMap::new(),
        first_links: HashMap::new(),
    };
    for item in read_items() {
        report.observer().check_cancelled()?;
        walk.note_folder_or_inode(item);
    }
    for item in read_items() {
        if item.id != ROOT_FOLDER_ID && !walk.is_private(&item) {
            walk.deliver(item, out)?;
        }
    }
    Ok(())
}

/// An extended attribute, in the form in which an entry shows it.
struct Attribute {
    key: String,
    value: String,
}

/// Returns the extended attributes that lie in their tree's own records, by the id of their file.
fn read_attributes(
    disc: &Slice,
    volume: &Volume,
    report: &Report,
) -> Result<HashMap<u32, Vec<Attribute>>> {
    let mut attributes: HashMap<u32, Vec<Attribute>> = HashMap::new();
    for record in volume.attributes.records(disc, report) {
        report.observer().check_cancelled()?;
        if let Some(stored) = InlineAttribute::parse(&record) {
            attributes.entry(stored.file_id).or_default().push(Attribute {
                key: format!("xattr.{}", text::utf16_be(stored.name)),
                value: text::text_or_hex(stored.value),
            });
        }
    }
    Ok(attributes)
}

/// What is needed of a folder to build the paths of the items in it.
struct Folder {
    parent_id: u32,
    name: Name,
}

/// The state of one walk.
struct Walk<'v> {
    disc: &'v Slice,
    volume: &'v Volume,
    /// The extended attributes that have not been delivered yet, by the id of their item.
    attributes: HashMap<u32, Vec<Attribute>>,
    /// Every folder, by its id.
    folders: HashMap<u32, Folder>,
    private_folder_id: Option<u32>,
    /// The files in the private folder, by their inode numbers.
    inodes: HashMap<u32, Item>,
    /// The path under which each of those files was first delivered, by its inode number.
    first_links: HashMap<u32, Vec<Name>>,
}

impl Walk<'_> {
    /// Remembers `item` if it is a folder, or a file to which hard links lead.
    fn note_folder_or_inode(&mut self, item: Item) {
        if item.entry.kind == EntryKind::Directory {
            if item.parent_id == ROOT_FOLDER_ID && item.name.text() == PRIVATE_FOLDER_NAME {
                self.private_folder_id.get_or_insert(item.id);
            }
            self.folders.insert(item.id, Folder { parent_id: item.parent_id, name: item.name });
        } else if self.private_folder_id == Some(item.parent_id)
            && let Some(digits) = item.name.text().strip_prefix(INODE_PREFIX)
            && let Ok(inode_number) = digits.parse()
        {
            self.inodes.insert(inode_number, item);
        }
    }

    /// Returns whether `item` is the private folder or one of its inodes. Neither is shown.
    fn is_private(&self, item: &Item) -> bool {
        let Some(private_id) = self.private_folder_id else { return false };
        let is_inode = item.parent_id == private_id && item.name.text().starts_with(INODE_PREFIX);
        item.id == private_id || is_inode
    }

    /// Returns the components of an item's path.
    ///
    /// An item whose folder is lost, too deep, or inside itself goes into `lost+found`.
    fn path_of(&self, item: &Item, report: &Report) -> Vec<Name> {
        let mut names = vec![item.name.clone()];
        let mut visited_ids = vec![item.id];
        let mut folder_id = item.parent_id;
        while folder_id != ROOT_FOLDER_ID {
            let may_go_up =
                !visited_ids.contains(&folder_id) && visited_ids.len() < limits::MAX_DEPTH;
            if may_go_up && let Some(folder) = self.folders.get(&folder_id) {
                names.push(folder.name.clone());
                visited_ids.push(folder_id);
                folder_id = folder.parent_id;
            } else {
                let what = format!("The HFS folder with the id {folder_id} is not under the root");
                report.add_finding(Code::DirectoryDamaged, Place::default(), what);
                names.push(Name::plain(&format!("folder-{folder_id}")));
                names.push(Name::plain("lost+found"));
                break;
            }
        }
        names.reverse();
        names
    }

    /// Delivers an item of the catalog under its path.
    fn deliver(&mut self, mut item: Item, out: &mut Output<'_>) -> Result<()> {
        item.entry.names = self.path_of(&item, out.report);
        if is_file_link(&item) {
            self.deliver_hard_link(item, out)
        } else {
            self.deliver_content(item, out)
        }
    }

    /// Delivers the first link to an inode as the file itself, and each later one as a hard link.
    fn deliver_hard_link(&mut self, mut link: Item, out: &mut Output<'_>) -> Result<()> {
        let Some(inode) = self.inodes.get(&link.inode_number) else {
            link.entry.condition = Condition::Damaged;
            return out.add_entry(link.entry);
        };
        let mut file = inode.clone();
        file.entry.names = link.entry.names;

        if let Some(first_link) = self.first_links.get(&link.inode_number) {
            return out.add_hard_link(file.entry, first_link, Condition::Damaged);
        }
        self.first_links.insert(link.inode_number, file.entry.names.clone());
        self.deliver_content(file, out)
    }

    /// Delivers an item whose entry has its names, with whatever its forks hold.
    fn deliver_content(&mut self, mut item: Item, out: &mut Output<'_>) -> Result<()> {
        let attributes = self.attributes.remove(&item.id).unwrap_or_default();
        let pairs = attributes.into_iter().map(|attribute| (attribute.key, attribute.value));
        item.entry.attributes.extend(pairs);

        let data_fork = self.volume.extents.locate(item.id, ForkType::Data, &item.forks.data);
        match item.entry.kind {
            EntryKind::File => self.deliver_file(item, &data_fork, out),
            EntryKind::Symlink => self.deliver_symlink(item.entry, &data_fork, out),
            _ => out.add_entry(item.entry),
        }
    }

    /// Delivers a symbolic link, whose target is in its data fork.
    fn deliver_symlink(
        &self,
        mut entry: Entry,
        data_fork: &Runs,
        out: &mut Output<'_>,
    ) -> Result<()> {
        self.disc.claim_runs(data_fork, out);
        let length = data_fork.length().min(MAX_LINK_TARGET_BYTES);
        let target = self.disc.read_runs(&data_fork.part(0, length));
        entry.worsen(target.loss().unwrap_or(Condition::Intact));
        entry.link_target = Some(out.decode_name(&target.bytes));
        out.add_entry(entry)
    }

    /// Delivers a file's data fork, and then its AppleDouble file if it needs one.
    fn deliver_file(&self, mut item: Item, data_fork: &Runs, out: &mut Output<'_>) -> Result<()> {
        item.finder_info.describe(&mut item.entry);
        let mut entry = item.entry.clone();
        if item.is_compressed {
            let what = "is compressed by macOS; its data is in its attributes or its resource fork";
            report_not_unpacked(&entry, what, out.report);
            entry.worsen(Condition::Unchecked);
            out.add_entry(entry)?;
        } else {
            if self.volume.format == Format::Plus && is_folder_link(&item) {
                let what = "is a hard link to a folder, which is delivered under its hidden name";
                report_not_unpacked(&entry, what, out.report);
            }
            self.disc.deliver_file(entry, &[], data_fork, out)?;
        }

        let resource_fork =
            self.volume.extents.locate(item.id, ForkType::Resource, &item.forks.resource);
        if resource_fork.length() > 0 || item.finder_info.has_type() {
            apple_double::deliver(self.disc, &item.entry, item.finder_info, &resource_fork, out)?;
        }
        Ok(())
    }
}

/// Returns whether `item` is a hard link to a file.
fn is_file_link(item: &Item) -> bool {
    item.finder_info.file_type() == b"hlnk" && item.finder_info.creator() == b"hfs+"
}

/// Returns whether `item` is a hard link to a folder. Only Time Machine makes those.
fn is_folder_link(item: &Item) -> bool {
    item.finder_info.file_type() == b"fdrp"
        && item.finder_info.creator() == b"MACS"
        && item.inode_number != 0
        && item.forks.resource.logical_size > 0
}

/// Adds a finding that consists of the file's path and then `predicate`.
fn report_not_unpacked(entry: &Entry, predicate: &str, report: &Report) {
    let what = format!("{:?} {predicate}", entry.original_path());
    report.add_finding(Code::NotUnpacked, entry.place, what);
}

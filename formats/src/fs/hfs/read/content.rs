//! Delivering one item with all that it holds: its two forks and its extended attributes.
//!
//! An attribute is kept in the item's entry. One that lies in allocation blocks may be of any size,
//! so it is also delivered as the file `NAME:ATTRIBUTE`.

use unspool_core::walk::Output;
use unspool_core::{
    Check, Code, Condition, Entry, EntryKind, FileEnd, Name, Place, Report, Result, field, text,
};

use super::attributes::{Attribute, AttributesById, Value, read_attributes};
use super::catalog::Item;
use super::compressed::CompressedFile;
use super::extents::LocatedFork;
use super::index::Index;
use super::mastered::{Layout, PaddingCheck};
use super::volume::Volume;
use crate::block::{Runs, Slice};
use crate::fs::apple_double;
use crate::fs::hfs::layout::catalog::ROOT_FOLDER_ID;
use crate::fs::hfs::layout::fork::ForkType;
use crate::fs::hfs::layout::{Format, decmpfs};

/// No more than this many bytes of a symbolic link's target are read.
const MAX_LINK_TARGET_BYTES: u64 = 1 << 16;

/// Delivers the items of one volume.
pub(super) struct ContentWriter<'v> {
    disc: &'v Slice,
    volume: &'v Volume,
    index: &'v Index,
    /// The extended attributes that have not been delivered yet.
    attributes: AttributesById,
    padding: PaddingCheck,
}

impl<'v> ContentWriter<'v> {
    pub fn new(
        disc: &'v Slice,
        volume: &'v Volume,
        index: &'v Index,
        report: &Report,
    ) -> Result<Self> {
        let attributes = read_attributes(disc, volume, report)?;
        Ok(Self { disc, volume, index, attributes, padding: PaddingCheck::default() })
    }

    /// Delivers `item`. The caller must already have put its path into its entry.
    pub fn deliver(&mut self, mut item: Item, out: &mut Output<'_>) -> Result<()> {
        let attributes = self.attributes.remove(&item.id).unwrap_or_default();
        self.add_attributes(&mut item, &attributes);
        let extents = &self.volume.extents;
        let data_fork = extents.locate(item.id, ForkType::Data, &item.forks.data);
        let resource_fork = extents.locate(item.id, ForkType::Resource, &item.forks.resource);

        let compression = self.read_compression_attribute(&item, &attributes);
        let compressed = CompressedFile::new(self.disc, &compression, &resource_fork.data);
        let mut entry = item.entry.clone();
        // A resource fork that only holds the compressed data is not delivered as a fork.
        let mut resource_fork_to_deliver = Some(&resource_fork);
        if let Some(compressed) = compressed {
            if compressed.is_in_resource_fork() {
                self.check_fork(&resource_fork, &mut entry);
                resource_fork_to_deliver = None;
            }
            if compressed.can_be_decoded() {
                entry.attributes.remove(&attribute_key(decmpfs::ATTRIBUTE_NAME));
            }
            compressed.deliver(entry, out)?;
        } else {
            self.check_fork(&data_fork, &mut entry);
            match entry.kind {
                EntryKind::File => self.deliver_data_fork(&item, entry, &data_fork, out)?,
                EntryKind::Symlink => self.deliver_symlink(entry, &data_fork.data, out)?,
                _ => out.add_entry(entry)?,
            }
        }

        self.deliver_apple_double(&item, resource_fork_to_deliver, out)?;
        for attribute in &attributes {
            if matches!(attribute.value, Value::InBlocks { .. }) {
                self.deliver_attribute(&item.entry.names, attribute, out)?;
            }
        }
        Ok(())
    }

    /// Delivers each attribute that belongs to no entry as a file of its own. Then reports what the
    /// check of the padding has found.
    ///
    /// The root folder has no entry, so its attributes are called `:ATTRIBUTE`.
    pub fn finish(mut self, out: &mut Output<'_>) -> Result<()> {
        for (id, attributes) in std::mem::take(&mut self.attributes) {
            let owner = if id == ROOT_FOLDER_ID {
                vec![Name::plain("")]
            } else if self.index.has_item(id) {
                // These belong to the private folder or to a hard link, and are for macOS alone.
                continue;
            } else {
                vec![Name::plain("lost+found"), Name::plain(&format!("file-{id}"))]
            };
            for attribute in &attributes {
                self.deliver_attribute(&owner, attribute, out)?;
            }
        }
        self.padding.report(out.report);
        Ok(())
    }

    /// Adds the extended attributes and the Finder information to the entry of `item`.
    fn add_attributes(&self, item: &mut Item, attributes: &[Attribute]) {
        for attribute in attributes {
            if let Some(value) = attribute.value.read(self.disc) {
                item.entry
                    .attributes
                    .insert(attribute_key(&attribute.name), text::text_or_hex(&value));
            }
            if attribute.is_in_doubt {
                item.entry.worsen(Condition::Damaged);
            }
        }
        if item.entry.kind == EntryKind::File {
            item.finder_info.describe(&mut item.entry);
        }
        if !needs_apple_double(item) && !field::is_zero(&item.finder_info.0) {
            item.entry.set_attribute("mac.finder_info", hex::encode(item.finder_info.0));
        }
    }

    /// Returns the value of the attribute that says how `item` is compressed, or no bytes if it is
    /// not. A file without data counts as compressed even if it lacks the flag.
    fn read_compression_attribute(&self, item: &Item, attributes: &[Attribute]) -> Vec<u8> {
        let may_be_compressed = item.is_compressed || item.forks.data.logical_size == 0;
        if item.entry.kind != EntryKind::File || !may_be_compressed {
            return Vec::new();
        }
        let found = attributes.iter().find(|attribute| attribute.name == decmpfs::ATTRIBUTE_NAME);
        found.and_then(|attribute| attribute.value.read(self.disc)).unwrap_or_default()
    }

    /// Checks that the extents of `fork` agree with its size and lie in the right place, and
    /// records the results in `entry`.
    fn check_fork(&self, fork: &LocatedFork, entry: &mut Entry) {
        if fork.data.length() > 0 {
            entry.record_check(Check::BlockCount, fork.is_consistent);
            let is_misplaced = self.volume.is_guess || self.index.is_cross_linked(&fork.data);
            entry.record_check(Check::Position, !is_misplaced);
        }
    }

    fn deliver_data_fork(
        &mut self,
        item: &Item,
        mut entry: Entry,
        fork: &LocatedFork,
        out: &mut Output<'_>,
    ) -> Result<()> {
        if item.is_compressed && fork.data.length() == 0 {
            let problem = "is compressed by macOS, but the attribute that says how is lost";
            report_not_unpacked(&entry, problem, out.report);
            entry.worsen(Condition::Damaged);
        }
        if self.volume.header.format == Format::Plus && is_folder_link(item) {
            let problem = "is a hard link to a folder, which is delivered under its hidden name";
            report_not_unpacked(&entry, problem, out.report);
        }

        let file = self.disc.write_file(entry, &[], &fork.data, None, out)?;
        // A locked volume is taken to be the work of a mastering program, which lays files out in a
        // regular way that can be checked.
        let is_mastered = self.volume.header.state.is_some_and(|state| state.flags.is_locked());
        if is_mastered && file.is_wanted() && !file.entry.condition.is_loss() {
            self.padding.add_file(self.disc, &file.entry, fork);
            let geometry = self.volume.extents.geometry;
            let layout = Layout { disc: self.disc, geometry, used: &self.index.used };
            layout.check_place(&file.entry, fork, file.out.report);
        }
        file.finish(FileEnd::StatedSize)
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
        if let Some(loss) = target.loss() {
            entry.worsen(loss);
        }
        entry.link_target = Some(out.decode_name(&target.bytes));
        out.add_entry(entry)
    }

    /// Delivers the AppleDouble file of `item`, if it needs one. `fork` is its resource fork,
    /// unless that holds its compressed data.
    fn deliver_apple_double(
        &self,
        item: &Item,
        fork: Option<&LocatedFork>,
        out: &mut Output<'_>,
    ) -> Result<()> {
        if !needs_apple_double(item) || (fork.is_none() && !item.finder_info.has_type()) {
            return Ok(());
        }
        let mut entry = apple_double::entry_for(&item.entry, out);
        if item.is_in_doubt {
            entry.worsen(Condition::Damaged);
        }
        let mut data = &Runs::default();
        if let Some(fork) = fork {
            self.check_fork(fork, &mut entry);
            data = &fork.data;
        }
        apple_double::deliver(self.disc, entry, item.finder_info, data, out)
    }

    /// Delivers `attribute` as a file beside the item whose path is `owner`.
    fn deliver_attribute(
        &self,
        owner: &[Name],
        attribute: &Attribute,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let mut entry = Entry::new(EntryKind::File, owner.to_vec(), Place::default());
        if let Some(name) = entry.names.last_mut() {
            *name = Name::plain(&format!("{}:{}", name.text(), attribute.name));
        }
        entry.set_attribute("stream", &attribute.name);
        if attribute.is_in_doubt || self.volume.is_guess {
            entry.worsen(Condition::Damaged);
        }
        match &attribute.value {
            Value::Inline(bytes) => self.disc.deliver_file(entry, bytes, &Runs::default(), out),
            Value::InBlocks { blocks, length } => {
                self.disc.deliver_file(entry, &[], &blocks.part(0, *length), out)
            }
        }
    }
}

/// Returns the key under which an entry keeps the extended attribute `name`.
fn attribute_key(name: &str) -> String {
    format!("xattr.{name}")
}

/// Returns whether `item` has a resource fork, or is a plain file with a type or a creator.
fn needs_apple_double(item: &Item) -> bool {
    let has_type = item.entry.kind == EntryKind::File && item.finder_info.has_type();
    has_type || item.forks.resource.logical_size > 0
}

/// Returns whether `item` is a hard link to a folder. Only Time Machine makes those.
fn is_folder_link(item: &Item) -> bool {
    item.finder_info.file_type() == b"fdrp"
        && item.finder_info.creator() == b"MACS"
        && item.inode_number != 0
        && item.forks.resource.logical_size > 0
}

/// Adds a finding that consists of the file's path and then `problem`.
fn report_not_unpacked(entry: &Entry, problem: &str, report: &Report) {
    let message = format!("{:?} {problem}", entry.original_path());
    report.add_finding(Code::NotUnpacked, entry.place, message);
}

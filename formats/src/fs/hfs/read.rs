//! From the catalog to entries. It is sorted by each item's folder, so the folders are read first.

use std::collections::HashMap;

use super::btree::BTree;
use super::catalog::{self, Item};
use super::volume::Volume;
use crate::block::Slice;
use crate::fs::apple_double;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, EntryKind, Name, Result, field, limits, text};

const ROOT: u32 = 2;

/// The folder in which HFS Plus hides the data of hard-linked files, as `iNode` and a number.
const PRIVATE: &str = "\0\0\0\0HFS+ Private Data";
const HARD_LINK: &[u8] = b"hlnkhfs+";
/// Only Time Machine makes hard links to folders.
const FOLDER_LINK: &[u8] = b"fdrpMACS";

pub(super) fn walk(disc: &Slice, volume: &Volume, out: &mut Output<'_>) -> Result<()> {
    let (options, report) = (out.options, out.report);
    let items = || {
        BTree::new(disc, &volume.catalog, "catalog", volume.is_plus, report)
            .filter_map(|(key, data)| catalog::item(&key, &data, volume.is_plus, options))
    };
    let mut walk = Walk {
        disc,
        volume,
        folders: HashMap::new(),
        hidden: HashMap::new(),
        linked: HashMap::new(),
        attributes: attributes(disc, volume, out),
    };
    let mut private = None;
    for item in items() {
        if item.entry.kind == EntryKind::Directory {
            private =
                private.or((item.parent == ROOT && item.name.text() == PRIVATE).then_some(item.id));
            walk.folders.insert(item.id, (item.parent, item.name));
        } else if let Some(number) =
            item.name.text().strip_prefix("iNode").filter(|_| private == Some(item.parent))
        {
            walk.hidden.extend(number.parse().ok().map(|number| (number, item.clone())));
        }
    }
    let is_hidden = |item: &Item| {
        private == Some(item.id)
            || private == Some(item.parent) && item.name.text().starts_with("iNode")
    };
    items()
        .filter(|item| item.id != ROOT && !is_hidden(item))
        .try_for_each(|item| walk.deliver(item, out))
}

/// The extended attributes that lie in their tree's own records, by the id of their file.
fn attributes(
    disc: &Slice,
    volume: &Volume,
    out: &Output<'_>,
) -> HashMap<u32, Vec<(String, String)>> {
    const INLINE: u32 = 0x10;
    let word = |bytes: &[u8], at| field::array(bytes, at).map(u32::from_be_bytes);
    let mut attributes: HashMap<_, Vec<_>> = HashMap::new();
    for (key, data) in BTree::new(disc, &volume.attributes, "attributes file", true, out.report) {
        let value = word(&data, 12)
            .filter(|_| word(&data, 0) == Some(INLINE))
            .and_then(|length| data[16..].get(..length as usize));
        if let (Some(file), Some(name), Some(value)) = (word(&key, 2), key.get(12..), value) {
            attributes
                .entry(file)
                .or_default()
                .push((format!("xattr.{}", text::utf16_be(name)), text::text_or_hex(value)));
        }
    }
    attributes
}

struct Walk<'v> {
    disc: &'v crate::block::Slice,
    volume: &'v Volume,
    /// The parent and the name of each folder.
    folders: HashMap<u32, (u32, Name)>,
    /// The files that hard links stand for, and the first name that each has been given.
    hidden: HashMap<u32, Item>,
    linked: HashMap<u32, Vec<Name>>,
    attributes: HashMap<u32, Vec<(String, String)>>,
}

impl Walk<'_> {
    /// An item whose folder is lost, or is inside itself, goes into `lost+found`.
    fn names(&self, item: &Item, out: &Output<'_>) -> Vec<Name> {
        let (mut names, mut chain, mut parent) =
            (vec![item.name.clone()], vec![item.id], item.parent);
        while parent != ROOT {
            let Some((above, name)) = self
                .folders
                .get(&parent)
                .filter(|_| !chain.contains(&parent) && chain.len() < limits::MAX_DEPTH)
            else {
                out.report.add_finding(
                    Code::DirectoryDamaged,
                    Default::default(),
                    format!("The HFS folder with the id {parent} is not under the root"),
                );
                names.extend([Name::plain(&format!("folder-{parent}")), Name::plain("lost+found")]);
                break;
            };
            names.push(name.clone());
            chain.push(std::mem::replace(&mut parent, *above));
        }
        names.reverse();
        names
    }

    fn deliver(&mut self, mut item: Item, out: &mut Output<'_>) -> Result<()> {
        let names = self.names(&item, out);
        if item.finder.0.starts_with(HARD_LINK) {
            let (number, entry) = (item.special, {
                let mut changed = item.entry;
                changed.names = names.clone();
                changed
            });
            match (self.linked.get(&number), self.hidden.get(&number)) {
                (Some(first), Some(file)) => {
                    return out.add_hard_link(
                        {
                            let mut changed = file.entry.clone();
                            changed.names = names;
                            changed
                        },
                        first,
                        Condition::Damaged,
                    );
                }
                (_, Some(file)) => item = file.clone(),
                (_, None) => {
                    return out.add_entry({
                        let mut changed = entry;
                        changed.condition = Condition::Damaged;
                        changed
                    });
                }
            }
            self.linked.insert(number, names.clone());
        }
        let mut entry = {
            let mut changed = item.entry;
            changed.names = names;
            changed
        };
        entry.attributes.extend(self.attributes.remove(&item.id).unwrap_or_default());
        let [data, resource] = [false, true].map(|is_resource| {
            self.volume.runs(item.id, is_resource, &item.forks[usize::from(is_resource)])
        });
        if entry.kind == EntryKind::Symlink {
            self.disc.claim_runs(&data, out);
            let target = self.disc.read_runs(&data.part(0, data.length().min(1 << 16)));
            entry.worsen(target.loss().unwrap_or(Condition::Intact));
            entry.link_target = Some(out.decode_name(&target.bytes));
        }
        if entry.kind != EntryKind::File {
            return out.add_entry(entry);
        }
        item.finder.describe(&mut entry);
        if item.is_compressed
            || item.finder.0.starts_with(FOLDER_LINK)
                && item.special != 0
                && resource.length() > 0
                && self.volume.is_plus
        {
            let how = if item.is_compressed {
                "is compressed by macOS; its data is in its attributes or its resource fork"
            } else {
                "is a hard link to a folder, which is delivered under its hidden name"
            };
            out.report.add_finding(
                Code::NotUnpacked,
                entry.place,
                format!("{:?} {how}", entry.original_path()),
            );
        }
        if item.is_compressed {
            out.add_entry({
                let mut changed = entry.clone();
                changed.condition = Condition::Unchecked;
                changed
            })?;
        } else {
            self.disc.deliver_file(entry.clone(), &[], &data, out)?;
        }
        if resource.length() > 0 || item.finder.has_type() {
            apple_double::deliver(self.disc, &entry, item.finder, &resource, out)?;
        }
        Ok(())
    }
}

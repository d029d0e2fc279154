//! Walks the directories of a file set, depth first, and delivers their entries.
//!
//! A file may have more than its data. Its named streams are delivered as `NAME:STREAM`, and its
//! resource fork as an AppleDouble file. Whatever cannot be read becomes a finding.

use std::collections::{HashMap, HashSet};
use std::vec;

use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, Name, Result, limits};

use super::address_space::AddressSpace;
use super::attributes::{describe_entry, find_resource_fork};
use super::directory::{Child, Directory};
use super::icb::Icb;
use super::layout::{FileSetDescriptor, LogicalAddress, LongAd};
use super::symlink;
use crate::fs::apple_double::{self, FinderInfo};

/// The name of the stream that holds a file's resource fork.
const RESOURCE_FORK_STREAM: &str = "*UDF Macintosh Resource Fork";

/// The most bytes that are read of a symbolic link's data.
const MAX_LINK_BYTES: u64 = 1 << 16;

/// Delivers everything in `file_set` to `out`.
pub(super) fn walk_file_set(
    space: &AddressSpace,
    file_set: &FileSetDescriptor,
    out: &mut Output<'_>,
) -> Result<()> {
    let mut walker =
        Walker { space, visited_directories: HashSet::new(), first_paths: HashMap::new() };
    // The system streams are the volume's own tables, so they are claimed but not delivered.
    for stream in walker.read_streams(file_set.system_stream_directory, "the system", out) {
        space.disc.claim_runs(&stream.icb.data, out);
    }
    walker.walk_tree(file_set.root_directory.address, out)
}

/// Adds a finding that the structure at `address` cannot be read. `subject` starts the sentence.
pub(super) fn report_lost(
    space: &AddressSpace,
    address: LogicalAddress,
    loss: Condition,
    subject: &str,
    out: &Output<'_>,
) {
    let (code, problem) = match loss {
        Condition::Truncated => (Code::ImageTruncated, "lies past the end of the image"),
        Condition::Continued => (Code::VolumeMissing, "lies in an absent session"),
        _ => (Code::DirectoryDamaged, "is damaged"),
    };
    out.report.add_finding(code, space.place(address), format!("{subject} {problem}"));
}

/// The state of one walk.
struct Walker<'s> {
    space: &'s AddressSpace,
    /// The directories that have been read. None is read twice, so a loop cannot trap the walk.
    visited_directories: HashSet<LogicalAddress>,
    /// For each file that has several names, the path under which it was delivered.
    first_paths: HashMap<LogicalAddress, Vec<Name>>,
}

/// A directory whose children are being delivered.
struct OpenDirectory {
    path: Vec<Name>,
    remaining: vec::IntoIter<Child>,
}

/// A directory whose own entry has been delivered, but whose children have not been read.
struct Subdirectory {
    icb: Icb,
    entry: Entry,
}

/// Data that belongs to a file, and has a name and an ICB of its own.
struct NamedStream {
    name: Name,
    icb: Icb,
}

impl Walker<'_> {
    /// Delivers everything below the root directory, whose ICB is at `root`.
    fn walk_tree(&mut self, root: LogicalAddress, out: &mut Output<'_>) -> Result<()> {
        let Ok(root_icb) = self.read_icb(root, "The root directory", out) else {
            return Ok(());
        };
        let children = self.read_children(root, &root_icb, "/", out);
        let mut stack = vec![OpenDirectory { path: Vec::new(), remaining: children.into_iter() }];

        while let Some(directory) = stack.last_mut() {
            let Some(child) = directory.remaining.next() else {
                stack.pop();
                continue;
            };
            if directory.path.is_empty() && child.is_non_allocatable_space() {
                continue;
            }
            let path = [&directory.path[..], std::slice::from_ref(&child.name)].concat();
            let Some(Subdirectory { icb, entry }) = self.deliver_child(&child, &path, out)? else {
                continue;
            };

            if stack.len() >= limits::MAX_DEPTH {
                out.report.add_finding(
                    Code::LimitExceeded,
                    entry.place,
                    format!("Directories nested more than {} deep are not read", limits::MAX_DEPTH),
                );
                continue;
            }
            let children = self.read_children(child.icb, &icb, &entry.original_path(), out);
            stack.push(OpenDirectory { path, remaining: children.into_iter() });
        }
        Ok(())
    }

    /// Reads and claims an ICB. Any damage is reported in a sentence that starts with `subject`.
    fn read_icb(
        &self,
        address: LogicalAddress,
        subject: &str,
        out: &mut Output<'_>,
    ) -> Result<Icb, Condition> {
        let icb = match Icb::read(self.space, address) {
            Ok(icb) => icb,
            Err(loss) => {
                report_lost(self.space, address, loss, subject, out);
                return Err(loss);
            }
        };
        self.space.disc.claim_runs(&icb.structures, out);
        if icb.fails_crc {
            let message = format!("{subject} fails its CRC");
            out.report.add_finding(Code::ChecksumMismatch, self.space.place(address), message);
        } else if icb.is_from_mirror {
            self.report_mirror_used(address, subject, out);
        }
        Ok(icb)
    }

    fn report_mirror_used(&self, address: LogicalAddress, subject: &str, out: &Output<'_>) {
        out.report.add_finding(
            Code::Repaired,
            self.space.place(address),
            format!("{subject} is damaged, so its copy in the metadata mirror is used"),
        );
    }

    /// Reads and claims the directory whose `icb` is at `address`, and reports any damage to it.
    fn read_children(
        &mut self,
        address: LogicalAddress,
        icb: &Icb,
        path: &str,
        out: &mut Output<'_>,
    ) -> Vec<Child> {
        let subject = format!("The directory {path:?}");
        if !self.visited_directories.insert(address) {
            out.report.add_finding(
                Code::DirectoryDamaged,
                self.space.place(address),
                format!("{subject} leads to a directory that was already read"),
            );
            return Vec::new();
        }

        self.space.disc.claim_runs(&icb.data, out);
        let directory = Directory::read(self.space, icb);
        if let Some(loss) = directory.loss {
            if let Some(children) = self.read_children_from_mirror(address) {
                self.report_mirror_used(address, &subject, out);
                return children;
            }
            report_lost(self.space, address, loss, &subject, out);
        }
        directory.children
    }

    /// Returns the names in the metadata mirror's copy of a directory, if that copy is undamaged.
    fn read_children_from_mirror(&self, address: LogicalAddress) -> Option<Vec<Child>> {
        let mirror = self.space.with_mirror()?;
        let icb = Icb::read(&mirror, address).ok()?;
        let directory = Directory::read(&mirror, &icb);
        directory.loss.is_none().then_some(directory.children)
    }

    /// Delivers one child of a directory, with its streams. Returns it if it is a directory itself.
    fn deliver_child(
        &mut self,
        child: &Child,
        path: &[Name],
        out: &mut Output<'_>,
    ) -> Result<Option<Subdirectory>> {
        // This kind is used only if the ICB, which gives the exact one, cannot be read.
        let kind = if child.is_directory() { EntryKind::Directory } else { EntryKind::File };
        let mut entry = Entry::new(kind, path.to_vec(), self.space.place(child.icb));
        let subject = format!("The entry of {:?}", entry.original_path());
        let icb = match self.read_icb(child.icb, &subject, out) {
            Ok(icb) => icb,
            Err(loss) => {
                entry.condition = loss;
                out.add_entry(entry)?;
                return Ok(None);
            }
        };
        let finder_info = describe_entry(&icb, &mut entry);
        if child.is_hidden() {
            entry.set_attribute("hidden", true);
        }

        if entry.kind == EntryKind::File && icb.entry.link_count > 1 {
            if let Some(first_path) = self.first_paths.get(&child.icb) {
                out.add_hard_link(entry, first_path, Condition::Damaged)?;
                return Ok(None);
            }
            self.first_paths.insert(child.icb, entry.names.clone());
        }

        match entry.kind {
            EntryKind::File => self.space.disc.deliver_file(entry.clone(), &[], &icb.data, out)?,
            EntryKind::Symlink => {
                self.read_link_target(&icb, &mut entry, out);
                out.add_entry(entry.clone())?;
            }
            _ => out.add_entry(entry.clone())?,
        }
        self.deliver_streams(&icb, &entry, finder_info, out)?;

        if entry.kind != EntryKind::Directory {
            return Ok(None);
        }
        Ok(Some(Subdirectory { icb, entry }))
    }

    /// Sets the target of a symbolic link. Data that is not in UDF's form is taken as a plain path.
    fn read_link_target(&self, icb: &Icb, entry: &mut Entry, out: &mut Output<'_>) {
        self.space.disc.claim_runs(&icb.data, out);
        let length = icb.entry.information_length.min(MAX_LINK_BYTES);
        let data = self.space.disc.read_runs(&icb.data.part(0, length));
        entry.worsen(data.loss().unwrap_or(Condition::Intact));
        let target = symlink::decode_target(&data.bytes);
        entry.link_target = Some(target.unwrap_or_else(|| out.decode_name(&data.bytes)));
    }

    /// Reads the stream directory at `pointer`, if there is one. Findings call its file `owner`.
    fn read_streams(
        &mut self,
        pointer: LongAd,
        owner: &str,
        out: &mut Output<'_>,
    ) -> Vec<NamedStream> {
        if pointer.length == 0 {
            return Vec::new();
        }
        let subject = format!("The list of the streams of {owner}");
        let Ok(directory) = self.read_icb(pointer.address, &subject, out) else {
            return Vec::new();
        };

        let mut streams = Vec::new();
        let path = format!("streams of {owner}");
        for child in self.read_children(pointer.address, &directory, &path, out) {
            if let Ok(icb) = self.read_icb(child.icb, &format!("A stream of {owner}"), out) {
                streams.push(NamedStream { name: child.name, icb });
            }
        }
        streams
    }

    /// Delivers the named streams, the resource fork and the attribute file that `owner` has.
    fn deliver_streams(
        &mut self,
        icb: &Icb,
        owner: &Entry,
        finder_info: FinderInfo,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let disc = &self.space.disc;
        let quoted_path = format!("{:?}", owner.original_path());
        let stream_directory = icb.entry.stream_directory_icb.unwrap_or_default();
        let mut streams = self.read_streams(stream_directory, &quoted_path, out);

        if let Some(attributes) = self.read_attribute_file(icb, &quoted_path, out) {
            let fork = find_resource_fork(disc, &attributes.data);
            if let Some(fork) = &fork {
                apple_double::deliver(disc, owner, finder_info, &fork.data, out)?;
            }
            // Any other attributes must not be lost, so the whole file is delivered as a stream.
            if fork.is_none_or(|fork| !fork.is_only_attribute) {
                let name = Name::plain("extended-attributes");
                streams.push(NamedStream { name, icb: attributes });
            }
        }

        for stream in streams {
            if stream.name.text() == RESOURCE_FORK_STREAM {
                apple_double::deliver(disc, owner, finder_info, &stream.icb.data, out)?;
            } else {
                disc.deliver_file(stream.to_entry(owner), &[], &stream.icb.data, out)?;
            }
        }
        Ok(())
    }

    /// Reads and claims the file of the extended attributes that did not fit in a file's entry.
    fn read_attribute_file(&self, icb: &Icb, owner: &str, out: &mut Output<'_>) -> Option<Icb> {
        let pointer = icb.entry.extended_attribute_icb;
        if pointer.length == 0 {
            return None;
        }
        let subject = format!("The attribute file of {owner}");
        let attributes = self.read_icb(pointer.address, &subject, out).ok()?;
        self.space.disc.claim_runs(&attributes.data, out);
        Some(attributes)
    }
}

impl NamedStream {
    /// Returns the entry under which the stream is delivered, beside its `owner`.
    fn to_entry(&self, owner: &Entry) -> Entry {
        let mut entry = Entry::new(EntryKind::File, owner.names.clone(), owner.place);
        if let Some(name) = entry.names.last_mut() {
            *name = Name::plain(&format!("{}:{}", name.text(), self.name.text()));
        }
        entry.modified = self.icb.entry.modification_time.to_time();
        entry.worsen(self.icb.condition());
        entry.set_attribute("stream", self.name.text());
        entry
    }
}

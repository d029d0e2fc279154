//! Walks the directories of a file set, depth first, and delivers their entries.
//!
//! Whatever cannot be read becomes a finding. The entries that such a loss cuts off from the root
//! are then found by their tags, and delivered under `lost+found`.

mod orphans;
mod streams;

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::vec;

use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, Name, Place, RangeSet, Result, limits};

use super::address_space::AddressSpace;
use super::attributes::{describe_entry, is_known_file_type};
use super::directory::{Child, Directory};
use super::icb::Icb;
use super::layout::{FileSetDescriptor, LogicalAddress, VolumeSummary};
use super::symlink;

/// The most bytes that are read of a symbolic link's data.
const MAX_LINK_BYTES: u64 = 1 << 16;

/// What one walk covers.
pub(super) struct FileSet<'s> {
    pub space: &'s AddressSpace,
    /// The descriptor that leads to the root, unless it is lost.
    pub descriptor: Option<FileSetDescriptor>,
    /// How much the volume says that it holds.
    pub summary: Option<&'s VolumeSummary>,
    /// The addresses on the disc that are searched for entries, if a directory is lost.
    pub search_area: Range<u64>,
}

/// Delivers everything in `file_set` to `out`.
pub(super) fn walk_file_set(file_set: FileSet<'_>, out: &mut Output<'_>) -> Result<()> {
    let mut walker = Walker::new(file_set.space);
    if let Some(descriptor) = &file_set.descriptor {
        walker.claim_system_streams(descriptor.system_stream_directory, out);
        walker.walk_root(descriptor.root_directory.address, out)?;
    }
    if walker.has_losses || !walker.has_read_root {
        walker.deliver_orphans(file_set.search_area, out)?;
    } else if let Some(summary) = file_set.summary {
        walker.check_file_count(summary, out);
    }
    Ok(())
}

/// The state of one walk.
struct Walker<'s> {
    space: &'s AddressSpace,
    /// The directories that have been read. None is read twice, so a loop cannot trap the walk.
    visited_directories: HashSet<LogicalAddress>,
    /// For each file that has several names, the path under which it was delivered.
    first_paths: HashMap<LogicalAddress, Vec<Name>>,
    /// The addresses on the disc of the ICBs that have been read.
    used_by_icbs: RangeSet,
    /// The addresses on the disc of the data to which those ICBs lead.
    used_by_data: RangeSet,
    /// While orphans are delivered, the addresses of the data that the root's own tree uses.
    live_data: Option<RangeSet>,
    has_read_root: bool,
    /// Whether a directory or an ICB was damaged, so that entries may have been missed.
    has_losses: bool,
    /// How many names of files the directories have had.
    file_count: u64,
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

impl<'s> Walker<'s> {
    fn new(space: &'s AddressSpace) -> Self {
        Self {
            space,
            visited_directories: HashSet::new(),
            first_paths: HashMap::new(),
            used_by_icbs: RangeSet::default(),
            used_by_data: RangeSet::default(),
            live_data: None,
            has_read_root: false,
            has_losses: false,
            file_count: 0,
        }
    }

    /// Delivers everything below the root directory, whose ICB is at `root`.
    fn walk_root(&mut self, root: LogicalAddress, out: &mut Output<'_>) -> Result<()> {
        let Ok(icb) = self.read_icb(root, "The root directory", out) else {
            return Ok(());
        };
        self.has_read_root = true;
        self.deliver_root_streams(&icb, out)?;
        let children = self.read_children(root, &icb, "/", out);
        self.walk_children(Vec::new(), children, out)
    }

    /// Delivers `children` and everything below them, in the folder `path`.
    fn walk_children(
        &mut self,
        path: Vec<Name>,
        children: Vec<Child>,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let mut stack = vec![OpenDirectory { path, remaining: children.into_iter() }];
        while let Some(directory) = stack.last_mut() {
            let Some(child) = directory.remaining.next() else {
                stack.pop();
                continue;
            };
            if !child.is_directory() {
                self.file_count += 1;
            }
            if directory.path.is_empty() && child.is_non_allocatable_space() {
                // Reading the entry claims it, and reports any damage to it.
                self.read_icb(child.icb, "The list of unusable blocks", out).ok();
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

    /// Reports a volume that counts more files than its directories have.
    ///
    /// It may count fewer, because some writers count a file with several names only once.
    fn check_file_count(&self, summary: &VolumeSummary, out: &Output<'_>) {
        if self.file_count < u64::from(summary.file_count) {
            let message = format!(
                "The UDF volume counts {} files, but its directories have {}",
                summary.file_count, self.file_count
            );
            out.report.add_finding(Code::StructureIrregular, Place::default(), message);
        }
    }

    /// Reads and claims an ICB. Any damage is reported in a sentence that starts with `subject`.
    fn read_icb(
        &mut self,
        address: LogicalAddress,
        subject: &str,
        out: &mut Output<'_>,
    ) -> Result<Icb, Condition> {
        let icb = match Icb::read(self.space, address) {
            Ok(icb) => icb,
            Err(loss) => {
                self.space.report_lost(address, loss, subject, out.report);
                self.has_losses = true;
                return Err(loss);
            }
        };
        self.space.disc.claim_runs(&icb.structures, out);
        self.used_by_icbs.extend(icb.structures.stored_ranges());
        if icb.fails_crc {
            self.has_losses = true;
            let message = format!("{subject} fails its CRC");
            out.report.add_finding(Code::ChecksumMismatch, self.space.place(address), message);
            return Ok(icb);
        }

        self.used_by_data.extend(icb.data.stored_ranges());
        if icb.has_lost_successor {
            self.has_losses = true;
            let message = format!("{subject} points to a newer version that is lost");
            out.report.add_finding(Code::DirectoryDamaged, self.space.place(address), message);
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
            self.has_losses = true;
            return Vec::new();
        }

        self.space.disc.claim_runs(&icb.data, out);
        let directory = Directory::read(self.space, icb);
        if let Some(loss) = directory.loss {
            if let Some(children) = self.read_children_from_mirror(address) {
                self.report_mirror_used(address, &subject, out);
                return children;
            }
            self.space.report_lost(address, loss, &subject, out.report);
            self.has_losses = true;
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
                entry.worsen(loss);
                out.add_entry(entry)?;
                return Ok(None);
            }
        };
        let finder_info = describe_entry(&icb, &mut entry);
        describe_name(child, &mut entry);
        if self.is_overwritten_orphan(&icb) {
            entry.worsen(Condition::Damaged);
        }
        let file_type = icb.entry.icb_tag.file_type;
        if !is_known_file_type(file_type) {
            let message =
                format!("{subject} has the unknown type {file_type}, and is read as a file");
            out.report.add_finding(Code::NotUnderstood, entry.place, message);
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
}

/// Adds to `entry` what the record in its directory says.
fn describe_name(child: &Child, entry: &mut Entry) {
    if child.is_hidden() {
        entry.set_attribute("hidden", true);
    }
    if child.version > 1 {
        entry.set_attribute("udf.version", child.version);
    }
    if child.fails_crc {
        entry.worsen(Condition::Damaged);
    }
}

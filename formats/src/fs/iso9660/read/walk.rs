//! Walking a directory hierarchy, depth first, and making an entry of each record.

use unspool_core::walk::Output;
use unspool_core::{
    Code, Condition, DISC_SECTOR_BYTES, Entry, EntryKind, Name, RangeSet, Result, View, ViewInfo,
    limits, text,
};

use super::directory::{DirectoryReader, Extent, RecordFormat, read_self_record};
use super::file::{self, FileDelivery};
use super::hierarchy::{Hierarchy, NameSpace};
use super::rock_ridge::RockRidge;
use crate::block::Runs;
use crate::fs::iso9660::layout::directory::{DirectoryRecord, RecordHeader, file_flag};
use crate::fs::iso9660::layout::rock_ridge::signature;

impl View for Hierarchy {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        self.claim_descriptors_and_path_tables(out);
        let mut walk =
            Walk { hierarchy: self, visited: RangeSet::default(), files: FileDelivery::new(self) };
        walk.run(out)
    }
}

/// The state of one walk.
struct Walk<'h> {
    hierarchy: &'h Hierarchy,
    /// The addresses of the directory sectors that have been read.
    visited: RangeSet,
    files: FileDelivery<'h>,
}

/// A directory that the walk has entered, and not yet finished.
struct OpenDirectory {
    reader: DirectoryReader,
    /// The components of the directory's path.
    names: Vec<Name>,
}

impl Walk<'_> {
    /// Gives every entry of the hierarchy to `out`.
    fn run(&mut self, out: &mut Output<'_>) -> Result<()> {
        let disc = &self.hierarchy.disc;
        let mut stack = vec![self.open_root(out)];
        while let Some(directory) = stack.last_mut() {
            let Some(record) = directory.reader.next_record(disc, &mut self.visited, out) else {
                stack.pop();
                continue;
            };
            let rock_ridge = self.read_rock_ridge(&record, out);
            if rock_ridge.is_relocated {
                // The directory is read in its true place, where a child link leads to it.
                continue;
            }

            let mut entry = self.make_entry(&record, &rock_ridge, &directory.names, out);
            match entry.kind {
                EntryKind::File => {
                    let runs = self.read_extents(&record, &mut directory.reader, &mut entry, out);
                    self.files.deliver(entry, &record, &rock_ridge, &runs, out)?;
                }
                EntryKind::Directory => {
                    let extent = self.directory_extent(&record.header, &rock_ridge);
                    self.enter_directory(entry, extent, &mut stack, out)?;
                }
                _ => out.add_entry(entry)?,
            }
        }
        Ok(())
    }

    /// Opens the root directory, which has no entry of its own.
    fn open_root(&self, out: &mut Output<'_>) -> OpenDirectory {
        let volume = &self.hierarchy.volume;
        if let Some(record) = read_self_record(&self.hierarchy.disc, volume.root_address()) {
            // This claims the continuation area in which the extensions are announced.
            self.read_rock_ridge(&record, out);
        }
        let extent = self.directory_extent(&volume.root_directory, &RockRidge::default());
        OpenDirectory { reader: self.directory_reader("/".to_owned(), extent), names: Vec::new() }
    }

    /// Delivers the entry of a directory, and pushes the directory on `stack` to be read next.
    fn enter_directory(
        &self,
        entry: Entry,
        extent: Extent,
        stack: &mut Vec<OpenDirectory>,
        out: &mut Output<'_>,
    ) -> Result<()> {
        if stack.len() >= limits::MAX_DEPTH {
            let what =
                format!("Directories nested more than {} deep are not read", limits::MAX_DEPTH);
            out.report.add_finding(Code::LimitExceeded, entry.place, what);
            return Ok(());
        }

        let reader = self.directory_reader(entry.original_path(), extent);
        let is_in_root = stack.len() == 1;
        if is_in_root && self.is_relocation_directory(reader.clone(), out) {
            return Ok(());
        }
        stack.push(OpenDirectory { reader, names: entry.names.clone() });
        out.add_entry(entry)
    }

    fn directory_reader(&self, path: String, extent: Extent) -> DirectoryReader {
        let format = match self.hierarchy.name_space {
            NameSpace::HighSierra => RecordFormat::HighSierra,
            _ => RecordFormat::Iso9660,
        };
        DirectoryReader::new(path, extent, format)
    }

    /// Returns where the directory is that a record stands for.
    fn directory_extent(&self, header: &RecordHeader, rock_ridge: &RockRidge) -> Extent {
        let volume = &self.hierarchy.volume;
        let Some(first_block) = rock_ridge.child_link else {
            let length = header.data_length.get().into();
            return Extent { address: volume.data_address(header), length };
        };

        // A child link has no size, so that is taken from the moved directory's own record.
        let address = volume.blocks_to_bytes(first_block);
        let length = match read_self_record(&self.hierarchy.disc, address) {
            Some(record) => record.header.data_length.get().into(),
            None => DISC_SECTOR_BYTES,
        };
        Extent { address, length }
    }

    /// Returns whether a directory holds nothing but the directories that a Rock Ridge writer moved
    /// there because they were too deep. Such a directory is not shown.
    fn is_relocation_directory(&self, mut reader: DirectoryReader, out: &mut Output<'_>) -> bool {
        if !matches!(self.hierarchy.name_space, NameSpace::RockRidge { .. }) {
            return false;
        }
        let mut visited = RangeSet::default();
        let mut has_relocated = false;
        while let Some(record) = reader.next_record(&self.hierarchy.disc, &mut visited, out) {
            if !self.read_rock_ridge(&record, out).is_relocated {
                return false;
            }
            has_relocated = true;
        }
        has_relocated
    }

    /// Reads a record's Rock Ridge entries. In any other name space, there are none.
    fn read_rock_ridge(&self, record: &DirectoryRecord, out: &mut Output<'_>) -> RockRidge {
        let NameSpace::RockRidge { skipped_bytes } = self.hierarchy.name_space else {
            return RockRidge::default();
        };
        let mut system_use = record.system_use.as_slice();
        if !system_use.starts_with(&signature::SHARING_PROTOCOL) {
            system_use = system_use.get(skipped_bytes.into()..).unwrap_or_default();
        }
        RockRidge::read(&self.hierarchy.disc, &self.hierarchy.volume, system_use, out)
    }

    /// Makes the entry for a record in the directory whose path is `parents`.
    fn make_entry(
        &self,
        record: &DirectoryRecord,
        rock_ridge: &RockRidge,
        parents: &[Name],
        out: &Output<'_>,
    ) -> Entry {
        let header = &record.header;
        let names = parents.iter().cloned().chain([self.name(record, rock_ridge, out)]).collect();
        let place = self.hierarchy.disc.place(self.hierarchy.volume.data_address(header));
        let mut entry = Entry::new(EntryKind::File, names, place);
        set_kind_and_permissions(&mut entry, header, rock_ridge, out);

        entry.created = rock_ridge.created;
        entry.modified = rock_ridge.modified.or_else(|| header.recording_time.get());
        entry.accessed = rock_ridge.accessed;
        entry.changed = rock_ridge.attributes_changed;
        if let Some(device) = &rock_ridge.device {
            entry.set_attribute("device", format!("{},{}", device.major(), device.minor()));
        }
        if header.has_flag(file_flag::HIDDEN) {
            entry.set_attribute("hidden", true);
        }

        if rock_ridge.is_incomplete {
            let what = format!(
                "The Rock Ridge entries of {:?} cannot all be read, so its name or link may be \
                 incomplete",
                entry.original_path()
            );
            out.report.add_finding(Code::DirectoryDamaged, place, what);
        }
        entry
    }

    /// Returns the name of a record in this name space.
    fn name(&self, record: &DirectoryRecord, rock_ridge: &RockRidge, out: &Output<'_>) -> Name {
        if let Some(name) = &rock_ridge.name
            && !name.is_empty()
        {
            return out.decode_name(name);
        }

        let raw = &record.identifier;
        let decoded = match self.hierarchy.name_space {
            NameSpace::Joliet => Name::new(raw, &text::utf16_be(raw)),
            _ => out.decode_name(raw),
        };
        let identifier = decoded.text().trim_end_matches('\0');
        if record.header.has_flag(file_flag::DIRECTORY) {
            Name::new(raw, identifier)
        } else {
            Name::new(raw, without_default_suffixes(identifier))
        }
    }

    /// Returns where a file's data is. A file may have several extents, each with a record of its
    /// own (6.5.1). The records after `first` are taken from `directory`.
    fn read_extents(
        &mut self,
        first: &DirectoryRecord,
        directory: &mut DirectoryReader,
        entry: &mut Entry,
        out: &mut Output<'_>,
    ) -> Runs {
        let mut runs = Runs::default();
        file::add_extent(self.hierarchy, &first.header, &mut runs, out);

        let mut has_more = first.header.has_flag(file_flag::MULTI_EXTENT);
        while has_more {
            let Some(next) = directory.next_record(&self.hierarchy.disc, &mut self.visited, out)
            else {
                break;
            };
            if next.identifier != first.identifier {
                directory.put_back(next);
                break;
            }
            // The entries repeat those of the first record, but their areas must be claimed.
            self.read_rock_ridge(&next, out);
            file::add_extent(self.hierarchy, &next.header, &mut runs, out);
            has_more = next.header.has_flag(file_flag::MULTI_EXTENT);
        }

        if has_more {
            let what =
                format!("The directory lacks the last extent of {:?}", entry.original_path());
            out.report.add_finding(Code::DirectoryDamaged, entry.place, what);
            entry.worsen(Condition::Damaged);
        }
        runs
    }
}

/// Sets an entry's kind, mode, owner and link target.
fn set_kind_and_permissions(
    entry: &mut Entry,
    header: &RecordHeader,
    rock_ridge: &RockRidge,
    out: &Output<'_>,
) {
    if let Some(posix) = &rock_ridge.posix {
        entry.set_unix_mode(posix.mode.get());
        entry.owner.uid = Some(posix.uid.get().into());
        entry.owner.gid = Some(posix.gid.get().into());
    }

    // The mode has set a kind, but must not hide the content of a directory or the data of a file.
    if header.has_flag(file_flag::DIRECTORY) || rock_ridge.child_link.is_some() {
        entry.kind = EntryKind::Directory;
    } else if let Some(target) = &rock_ridge.link_target {
        entry.kind = EntryKind::Symlink;
        entry.link_target = Some(out.decode_name(target));
    } else if header.data_length.get() > 0
        || matches!(entry.kind, EntryKind::Directory | EntryKind::Symlink)
    {
        entry.kind = EntryKind::File;
    }
}

/// Every file identifier has a dot and a version (7.5.1). This removes the version if it is 1, and
/// the dot if no extension follows it.
fn without_default_suffixes(identifier: &str) -> &str {
    let name = identifier.strip_suffix(";1").unwrap_or(identifier);
    match name.strip_suffix('.') {
        Some(stem) if !stem.is_empty() => stem,
        _ => name,
    }
}

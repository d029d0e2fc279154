//! Walking a tree of directories, depth first, and delivering an entry for each record.

use foldhash::{HashMap, HashSet};
use unspool_core::walk::Output;
use unspool_core::{Check, Code, Condition, Entry, EntryKind, Name, Result, limits};

use super::directory::{self, DirectoryLog, DirectoryReader, Extent, Problem, ProblemKind};
use super::file::{self, FileDelivery};
use super::hierarchy::{Hierarchy, NameSpace};
use super::path_table::PathTables;
use super::records::{FoundRecord, SectorRecords};
use super::rock_ridge::RockRidge;
use super::{entry, record_check};
use crate::block::Runs;
use crate::fs::iso9660::layout::apple;
use crate::fs::iso9660::layout::directory::{DirectoryRecord, MAX_RECORD_BYTES, file_flag};

/// The state of one walk.
pub(super) struct Walk<'h> {
    pub hierarchy: &'h Hierarchy,
    pub path_tables: PathTables,
    pub log: DirectoryLog,
    /// The path of each directory that has been entered, by its address.
    pub directory_paths: HashMap<u64, Vec<Name>>,
    /// The listed directories whose address is that of an empty file.
    pub hidden_directories: HashSet<u64>,
    /// Whether any directory may have lost records.
    pub is_damaged: bool,
    pub files: FileDelivery<'h>,
}

/// A directory that the walk has entered, and not yet finished.
struct OpenDirectory {
    reader: DirectoryReader,
    /// The components of the directory's path.
    names: Vec<Name>,
    /// The identifier of the last file.
    last_identifier: Vec<u8>,
}

impl<'h> Walk<'h> {
    /// Prepares for a walk of `hierarchy`.
    pub fn new(hierarchy: &'h Hierarchy) -> Self {
        let Hierarchy { disc, volume, session, .. } = hierarchy;
        Self {
            hierarchy,
            path_tables: PathTables::read(disc, volume, session.format),
            log: DirectoryLog::default(),
            directory_paths: HashMap::default(),
            hidden_directories: HashSet::default(),
            is_damaged: false,
            files: FileDelivery::new(hierarchy),
        }
    }

    /// Delivers the contents of the directory in `extent`, whose path is `names`.
    pub fn walk_tree(
        &mut self,
        extent: Extent,
        names: Vec<Name>,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let mut stack = vec![self.open(extent, names, out)];
        while let Some(directory) = stack.last_mut() {
            let next = directory.reader.next_record(&self.hierarchy.disc, &mut self.log);
            self.report_problems(&directory.names, out);
            let Some(found) = next else {
                stack.pop();
                continue;
            };
            if let Some(subdirectory) = self.deliver_record(found, directory, out)? {
                stack.push(subdirectory);
            }
        }
        Ok(())
    }

    /// Delivers the entry for one record of `parent`. Returns the directory to enter, if it is one.
    fn deliver_record(
        &mut self,
        mut found: FoundRecord,
        parent: &mut OpenDirectory,
        out: &mut Output<'_>,
    ) -> Result<Option<OpenDirectory>> {
        let rock_ridge = self.read_rock_ridge(&found.record, out);
        if rock_ridge.is_relocated {
            // The directory is read in its true place, where a child link leads to it. xorriso
            // also marks the directory that holds the moved ones in this way.
            let Hierarchy { disc, volume, .. } = self.hierarchy;
            let extent = directory::locate(disc, volume, &found.record.header);
            if self.is_empty_directory(extent) {
                // Nothing was moved there, or else nothing is lost if no link leads to it.
                self.directory_paths.entry(extent.address).or_default();
            } else {
                self.skip_relocation_directory(extent, out);
            }
            return Ok(None);
        }
        let has_wrong_flag = rock_ridge.child_link.is_none()
            && record_check::has_wrong_directory_flag(
                self.hierarchy,
                &self.path_tables,
                &found.record.header,
            );
        if has_wrong_flag {
            found.record.header.file_flags ^= file_flag::DIRECTORY;
        }

        let entry = entry::make(self.hierarchy, &found.record, &rock_ridge, &parent.names, out);
        if has_wrong_flag {
            let what = format!(
                "The record of {:?} is wrong about whether it is a directory",
                entry.original_path()
            );
            out.report.add_finding(Code::DirectoryDamaged, entry.place, what);
            found.is_mended = true;
        }
        match entry.kind {
            EntryKind::Directory => return self.enter(entry, &found.record, &rock_ridge, out),
            EntryKind::File => self.deliver_file(entry, found, &rock_ridge, parent, out)?,
            _ => out.add_entry(entry)?,
        }
        Ok(None)
    }

    /// Delivers the file whose first record in `parent` is `found`.
    fn deliver_file(
        &mut self,
        mut entry: Entry,
        mut found: FoundRecord,
        rock_ridge: &RockRidge,
        parent: &mut OpenDirectory,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let runs = self.read_extents(&found, parent, &mut entry, out);
        if self.has_wrong_associated_flag(&found.record, parent) {
            let what = format!(
                "{:?} is marked as the resource fork of a file that is not there",
                entry.original_path()
            );
            out.report.add_finding(Code::DirectoryDamaged, entry.place, what);
            entry.record_check(Check::DuplicateFields, false);
            found.record.header.file_flags ^= file_flag::ASSOCIATED;
        }
        parent.last_identifier.clone_from(&found.record.identifier);

        let address = self.hierarchy.volume.data_address(&found.record.header);
        if runs.length() == 0 && self.path_tables.list(address) == Some(true) {
            self.hidden_directories.insert(address);
        }
        self.files.deliver(entry, &found.record, rock_ridge, &runs, out)
    }

    /// Delivers the entry of a directory, and opens the directory unless it is not to be shown.
    fn enter(
        &mut self,
        entry: Entry,
        record: &DirectoryRecord,
        rock_ridge: &RockRidge,
        out: &mut Output<'_>,
    ) -> Result<Option<OpenDirectory>> {
        if entry.names.len() >= limits::MAX_DEPTH {
            let what =
                format!("Directories nested more than {} deep are not read", limits::MAX_DEPTH);
            out.report.add_finding(Code::LimitExceeded, entry.place, what);
            return Ok(None);
        }

        let Hierarchy { disc, volume, .. } = self.hierarchy;
        let extent = match rock_ridge.child_link {
            // A child link has no size, so that is taken from the moved directory's own record.
            Some(first_block) => directory::measure(disc, volume.blocks_to_bytes(first_block)),
            None => directory::locate(disc, volume, &record.header),
        };
        if !record_check::check_directory(self.hierarchy, &record.header, &entry, out) {
            self.is_damaged = true;
        }
        if rock_ridge.child_link.is_none()
            && self.path_tables.contradict_name(extent.address, &record.identifier)
        {
            let what = format!("The path table has another name for {:?}", entry.original_path());
            out.report.add_finding(Code::Inconsistent, entry.place, what);
        }
        let is_in_root = entry.names.len() == 1;
        if is_in_root && self.skip_relocation_directory(extent, out) {
            return Ok(None);
        }

        let directory = self.open(extent, entry.names.clone(), out);
        out.add_entry(entry)?;
        Ok(Some(directory))
    }

    /// Opens the directory in `extent`, whose path is `names`.
    fn open(&mut self, extent: Extent, names: Vec<Name>, out: &mut Output<'_>) -> OpenDirectory {
        if out.is_claiming() {
            // The records for the directory itself and its parent may have continuation areas.
            let start = self.hierarchy.disc.read(extent.address, 2 * MAX_RECORD_BYTES);
            for found in SectorRecords::parse(&start.bytes).records.iter().take(2) {
                self.read_rock_ridge(&found.record, out);
            }
        }
        self.directory_paths.entry(extent.address).or_insert_with(|| names.clone());
        let reader = DirectoryReader::new(extent, self.hierarchy.session.format);
        OpenDirectory { reader, names, last_identifier: Vec::new() }
    }

    /// Reports what the reader of the directory at the path `names` has met.
    fn report_problems(&mut self, names: &[Name], out: &Output<'_>) {
        for Problem { address, kind } in std::mem::take(&mut self.log.problems) {
            let mut code = kind.code();
            if kind == ProblemKind::BlankEnd {
                if self.hierarchy.inventory().has_spare_sectors {
                    continue;
                }
                if !self.hierarchy.has_unlisted_data() {
                    code = Code::StructureIrregular;
                }
            }
            if code != Code::StructureIrregular {
                self.is_damaged = true;
            }
            let texts: Vec<&str> = names.iter().map(Name::text).collect();
            let path = if names.is_empty() { "/".to_owned() } else { texts.join("/") };
            let what = format!("The directory {path:?} {}", kind.description());
            out.report.add_finding(code, self.hierarchy.disc.place(address), what);
        }
    }

    /// Returns whether `record` is marked as an associated file, although it has neither an
    /// ordinary file of the same name next to it, nor the Finder information of a resource fork.
    fn has_wrong_associated_flag(
        &mut self,
        record: &DirectoryRecord,
        parent: &mut OpenDirectory,
    ) -> bool {
        if !record.header.has_flag(file_flag::ASSOCIATED)
            || parent.last_identifier == record.identifier
            || apple::finder_info(&record.system_use).is_some()
        {
            return false;
        }
        let next = parent.reader.peek(&self.hierarchy.disc, &mut self.log);
        next.is_none_or(|next| next.identifier != record.identifier)
    }

    /// Returns whether the directory at `extent` is sound, and holds nothing.
    fn is_empty_directory(&self, extent: Extent) -> bool {
        let mut reader = DirectoryReader::new(extent, self.hierarchy.session.format);
        let mut log = DirectoryLog::default();
        reader.next_record(&self.hierarchy.disc, &mut log).is_none() && log.problems.is_empty()
    }

    /// Passes over a directory if it holds nothing but the directories that a Rock Ridge writer
    /// moved there because they were too deep. Returns whether it has done so.
    fn skip_relocation_directory(&mut self, extent: Extent, out: &mut Output<'_>) -> bool {
        if !matches!(self.hierarchy.name_space, NameSpace::RockRidge { .. }) {
            return false;
        }
        let mut reader = DirectoryReader::new(extent, self.hierarchy.session.format);
        let mut log = DirectoryLog::default();
        let mut has_relocated = false;
        while let Some(found) = reader.next_record(&self.hierarchy.disc, &mut log) {
            if !self.read_rock_ridge(&found.record, out).is_relocated {
                return false;
            }
            has_relocated = true;
        }
        if !has_relocated || !log.problems.is_empty() {
            return false;
        }
        self.log.visited.extend(log.visited.iter());
        self.directory_paths.insert(extent.address, Vec::new());
        true
    }

    /// Reads a record's Rock Ridge entries, and claims their continuation areas.
    fn read_rock_ridge(&self, record: &DirectoryRecord, out: &mut Output<'_>) -> RockRidge {
        let rock_ridge = self.hierarchy.read_rock_ridge(record);
        for area in &rock_ridge.continuation_areas {
            self.hierarchy.disc.claim(area.start, area.end - area.start, out);
        }
        rock_ridge
    }

    /// Returns where a file's data is. A file may have several extents, each with a record of its
    /// own (6.5.1). The records after `first` are taken from `parent`.
    fn read_extents(
        &mut self,
        first: &FoundRecord,
        parent: &mut OpenDirectory,
        entry: &mut Entry,
        out: &mut Output<'_>,
    ) -> Runs {
        let Hierarchy { disc, volume, .. } = self.hierarchy;
        let mut runs = Runs::default();
        let mut later: Option<FoundRecord> = None;
        loop {
            let found = later.as_ref().unwrap_or(first);
            let header = record_check::settle_file(self.hierarchy, found, entry, out);
            file::add_extent(self.hierarchy, &header, &mut runs, out);

            let next = parent.reader.peek(disc, &mut self.log);
            let next = next.filter(|next| next.identifier == found.record.identifier);
            if !header.has_flag(file_flag::MULTI_EXTENT) {
                if !next
                    .is_some_and(|next| record_check::is_next_extent(volume, &header, &next.header))
                {
                    return runs;
                }
                entry.record_check(Check::DuplicateFields, false);
            } else if next.is_none() {
                let what =
                    format!("The directory lacks the last extent of {:?}", entry.original_path());
                out.report.add_finding(Code::DirectoryDamaged, entry.place, what);
                entry.worsen(Condition::Damaged);
                return runs;
            }

            let Some(next) = parent.reader.next_record(disc, &mut self.log) else { return runs };
            // The entries repeat those of the first record, but their areas must be claimed.
            self.read_rock_ridge(&next.record, out);
            later = Some(next);
        }
    }
}

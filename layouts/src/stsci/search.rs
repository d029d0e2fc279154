//! Finds the files of a disk.
//!
//! The search follows the directory, and compares each entry with the file's header and trailer.
//! It then scans the rest of the disk for orphans: headers and trailers to which the directory does
//! not lead. A file's condition depends on which of its three descriptions agree:
//!
//! | Descriptions that agree                   | Condition |
//! |-------------------------------------------|-----------|
//! | The directory entry and at least one more | Intact    |
//! | Only the header and the trailer           | Repaired  |
//! | No two                                    | Damaged   |
//!
//! The paper is "A Report on the ST ScI Optical Disk Workstation".

use std::collections::{HashMap, HashSet, VecDeque};
use std::fmt::Display;
use std::ops::Range;

use unspool_core::{Code, Condition, Observer, RangeSet, Report, Result, field};
use unspool_formats::block::{Slice, Unread};

use super::contents::Contents;
use super::description::{Description, Key};
use super::geometry::{
    DISK_SECTORS, HEADER_AREA, MAX_RETRIES, SECTOR_BYTES, SECTOR_SIZE, sector_address, slots_of,
};
use super::header::{DiskHeader, HeaderKind, OpeningHeader, VERSION};
use super::image::{read_sector, visit_good_sectors};
use crate::seal;
use crate::sector_sets::{bytes_of_sectors, unread_sectors};

/// The keys of the sectors at the two ends of a file or an allocation.
const END_KEYS: [Key; 2] = [Key::Header, Key::Trailer];

/// Finds the headers and the files of `disk`, and reports what is wrong with their descriptions.
pub(super) fn find_contents(
    disk: &Slice,
    observer: &Observer,
    report: &Report,
) -> Result<Contents> {
    let mut search = Search {
        disk,
        observer,
        report,
        contents: Contents::default(),
        searched_slots: RangeSet::default(),
        unconfirmed: Vec::new(),
    };

    search.read_disk_headers()?;
    if let Some(opening) = &search.contents.opening {
        let first_allocation = opening.header.first_allocation();
        search.contents.last_slots = search.read_directory(first_allocation)?.last_slots;
    }
    search.recover_orphans()?;

    let sectors_in_image = disk.held().end / SECTOR_SIZE.bytes();
    if search.contents.allocated_sectors.overlaps(sectors_in_image..DISK_SECTORS) {
        let what = "The image ends before the disk's files or directory do";
        search.add_finding(Code::ImageTruncated, sectors_in_image, what);
    }
    Ok(search.contents)
}

/// A description, and the sector from which it was read.
struct LocatedDescription {
    sector: u64,
    description: Description,
}

/// A file or an allocation whose header or trailer was found by scanning.
struct Orphan {
    description: Description,
    /// The sectors that give this description, in order. They are the header, the trailer or both.
    sectors: Vec<u64>,
}

/// What was learnt from following one chain of directory allocations.
struct DirectoryChain {
    /// The slots of the last allocation, if its header or its trailer confirms them.
    last_slots: Option<Range<u64>>,
    /// The number of entries for files, counting those that are superseded.
    entry_count: usize,
}

/// The state of a search.
struct Search<'a> {
    disk: &'a Slice,
    observer: &'a Observer,
    report: &'a Report,
    contents: Contents,
    /// The slots that have been read. None is read twice, so a chain that loops comes to an end.
    searched_slots: RangeSet,
    /// The directory entries that neither their header nor their trailer confirms.
    unconfirmed: Vec<LocatedDescription>,
}

impl Search<'_> {
    fn add_finding(&self, code: Code, sector: u64, what: impl Display) {
        self.report.add_finding(code, self.disk.place(sector_address(sector)), what);
    }

    /// Reads every `HDR1` and `HDR2` in the header area.
    fn read_disk_headers(&mut self) -> Result<()> {
        visit_good_sectors(self.disk, HEADER_AREA, self.observer, |number, sector| {
            match DiskHeader::parse(sector) {
                Some(header) => self.add_disk_header(number, header),
                None => Ok(()),
            }
        })?;
        if self.contents.opening.is_none() {
            let what = "The disk has no HDR1, so its directory is looked for by its own header";
            self.add_finding(Code::RedundancyLost, HEADER_AREA.start, what);
        }
        Ok(())
    }

    /// Keeps `header` in place of any earlier one of its kind.
    fn add_disk_header(&mut self, sector: u64, header: DiskHeader) -> Result<()> {
        seal::check_version(header.identity.version().unwrap_or(0), VERSION)?;
        self.contents.add_structure(sector);
        if let Some(opening) = &self.contents.opening
            && !opening.header.describes_same_disk(&header)
        {
            let what = "The disk's headers disagree on its name, format or owner";
            self.add_finding(Code::Inconsistent, sector, what);
        }
        match header.kind {
            HeaderKind::Opening => self.contents.opening = Some(OpeningHeader { sector, header }),
            HeaderKind::Closing => self.contents.closing = Some(header),
        }
        Ok(())
    }

    /// Returns the header or the trailer in `sector`, if there is one and it belongs there.
    fn read_header_or_trailer(&self, key: Key, sector: u64) -> Option<Description> {
        let bytes = read_sector(self.disk, sector)?;
        Description::parse_in_place(&bytes, sector, key)
    }

    /// Reads a directory allocation and all those to which it leads, and adds their files.
    fn read_directory(&mut self, first_allocation: Range<u64>) -> Result<DirectoryChain> {
        let mut allocations = VecDeque::from([first_allocation]);
        let mut last_slots = None;
        let mut file_entries = Vec::new();
        while let Some(allocation) = allocations.pop_front() {
            let slots = slots_of(&allocation);
            if slots.is_empty() {
                continue;
            }
            self.contents.allocation_count += 1;
            let is_confirmed = self.confirm_allocation(&allocation);
            last_slots = if is_confirmed { Some(slots.clone()) } else { None };

            for entry in self.read_slots(slots)? {
                self.contents.add_structure(entry.sector);
                if entry.description.is_allocation() {
                    allocations.push_back(entry.description.extents[0].clone());
                } else {
                    file_entries.push(entry);
                }
            }
        }

        for (index, entry) in file_entries.iter().enumerate() {
            self.observer.check_cancelled()?;
            if is_superseded(entry, &file_entries[index + 1..]) {
                self.contents.superseded_entries += 1;
            } else {
                self.check_entry(entry);
            }
        }
        Ok(DirectoryChain { last_slots, entry_count: file_entries.len() })
    }

    /// Returns whether the header or the trailer of `allocation` describes those very sectors. If
    /// so, the sectors are counted as allocated.
    fn confirm_allocation(&mut self, allocation: &Range<u64>) -> bool {
        let mut is_confirmed = false;
        for (key, sector) in [(Key::Header, allocation.start), (Key::Trailer, allocation.end - 1)] {
            if let Some(description) = self.read_header_or_trailer(key, sector)
                && description.is_allocation()
                && description.extents[0] == *allocation
            {
                self.contents.add_structure(sector);
                is_confirmed = true;
            }
        }
        if is_confirmed {
            self.contents.allocated_sectors.insert(allocation.clone());
        }
        is_confirmed
    }

    /// Returns the directory entries in those of the `slots` that have not been read before.
    ///
    /// The paper's reader stops at five unreadable slots, although its writer may have skipped ten.
    /// So this function reads every slot.
    fn read_slots(&mut self, slots: Range<u64>) -> Result<Vec<LocatedDescription>> {
        let mut entries = Vec::new();
        for new_slots in self.searched_slots.gaps(slots.clone()) {
            visit_good_sectors(self.disk, new_slots, self.observer, |sector, bytes| {
                if let Some(description) = Description::parse_with_key(bytes, Key::Directory) {
                    entries.push(LocatedDescription { sector, description });
                }
                Ok(())
            })?;
        }
        self.searched_slots.insert(slots);
        Ok(entries)
    }

    /// Adds the file of a directory entry if its header or its trailer says the same. Otherwise the
    /// entry is set aside until the orphans are known.
    fn check_entry(&mut self, entry: &LocatedDescription) {
        let LocatedDescription { sector: slot, description } = entry;
        let copies =
            END_KEYS.map(|key| self.read_header_or_trailer(key, description.sector_of(key)));
        if !copies.iter().flatten().any(|copy| copy == description) {
            let description = description.clone();
            self.unconfirmed.push(LocatedDescription { sector: *slot, description });
            return;
        }

        for (key, copy) in END_KEYS.into_iter().zip(copies) {
            let sector = description.sector_of(key);
            let Some(copy) = copy else {
                let what = format!("{:?} has no {}", description.name(), key.noun());
                self.add_finding(Code::RedundancyLost, sector, what);
                continue;
            };
            if copy != *description {
                let what = format!("The {} of {:?} is outvoted", key.noun(), description.name());
                self.add_finding(Code::Inconsistent, sector, what);
            }
            self.contents.add_structure(sector);
        }
        self.contents.add_file(description.clone(), Condition::Intact);
    }

    /// Recovers what the directory has lost, and decides on its unconfirmed entries.
    fn recover_orphans(&mut self) -> Result<()> {
        let mut files = Vec::new();
        for orphan in self.scan_for_orphans()? {
            if orphan.description.is_allocation() {
                self.recover_allocation(&orphan)?;
            } else {
                files.push(orphan);
            }
        }

        // The recovered allocations may lead to some of these files.
        files.retain(|orphan| !self.contents.is_allocated(orphan.sectors[0]));
        for &sector in files.iter().flat_map(|orphan| &orphan.sectors) {
            self.contents.add_structure(sector);
        }
        self.recover_files(files);
        Ok(())
    }

    /// Scans the sectors that are not allocated for headers and trailers. The result is in the
    /// order of the disk.
    fn scan_for_orphans(&self) -> Result<Vec<Orphan>> {
        let mut known_sectors = unread_sectors(self.disk, Unread::All);
        known_sectors.extend(self.contents.allocated_sectors.iter());
        let known_bytes = bytes_of_sectors(SECTOR_SIZE, &known_sectors);

        let mut found: HashMap<Description, Vec<u64>> = HashMap::new();
        self.disk.visit_nonzero_sectors(&known_bytes, self.observer, |number, bytes| {
            // The image may end inside a sector, after all the fields that are in use.
            let sector: [u8; SECTOR_BYTES] = field::padded(bytes, 0);
            for key in END_KEYS {
                if let Some(description) = Description::parse_in_place(&sector, number, key) {
                    found.entry(description).or_default().push(number);
                }
            }
        })?;

        let mut orphans = Vec::new();
        for (description, sectors) in found {
            orphans.push(Orphan { description, sectors });
        }
        orphans.sort_by_key(|orphan| orphan.sectors[0]);
        Ok(orphans)
    }

    /// Reads a directory allocation to which nothing points, unless an earlier orphan led to it.
    fn recover_allocation(&mut self, orphan: &Orphan) -> Result<()> {
        let sector = orphan.sectors[0];
        if self.contents.is_allocated(sector) {
            return Ok(());
        }
        let chain = self.read_directory(orphan.description.extents[0].clone())?;
        if chain.entry_count > 0 {
            let name = orphan.description.name();
            let what =
                format!("Nothing points to {name}, which was found by its header or trailer");
            self.add_finding(Code::Repaired, sector, what);
        }
        Ok(())
    }

    /// Adds the files that have no confirmed directory entry.
    ///
    /// Descriptions that share a header sector or a trailer sector are of one file, and the best of
    /// them is used. A header and a trailer that agree are best. Next comes an unconfirmed
    /// directory entry, and last a header or a trailer alone.
    fn recover_files(&mut self, orphans: Vec<Orphan>) {
        let mut taken_ends = HashSet::new();
        let mut repaired_names = HashSet::new();
        let mut lone_ends = Vec::new();
        for Orphan { description, sectors } in orphans {
            if sectors.len() == 1 {
                lone_ends.push(LocatedDescription { sector: sectors[0], description });
                continue;
            }
            let what = format!(
                "The directory's entry for {:?} is lost or wrong, and is rebuilt from the file's \
                 header and trailer",
                description.name()
            );
            self.add_finding(Code::Repaired, sectors[0], what);
            taken_ends.extend(end_sectors(&description));
            repaired_names.insert(description.identity.name);
            self.contents.add_file(description, Condition::Repaired);
        }

        let mut doubtful = std::mem::take(&mut self.unconfirmed);
        doubtful.retain(|entry| !repaired_names.contains(&entry.description.identity.name));
        doubtful.extend(lone_ends);
        for LocatedDescription { sector, description } in doubtful {
            let ends = end_sectors(&description);
            if ends.iter().any(|end| taken_ends.contains(end)) {
                continue;
            }
            self.add_finding(Code::HeaderDamaged, sector, explain_doubt(&description));
            taken_ends.extend(ends);
            self.contents.add_file(description, Condition::Damaged);
        }
    }
}

/// Returns whether one of the next few entries has the same name as `entry`, and so replaces it.
fn is_superseded(entry: &LocatedDescription, later_entries: &[LocatedDescription]) -> bool {
    let name = &entry.description.identity.name;
    let mut next_few = later_entries.iter().take(MAX_RETRIES as usize);
    next_few.any(|later| later.description.identity.name == *name)
}

/// Returns the sectors in which a file's header and its trailer belong.
fn end_sectors(description: &Description) -> [u64; 2] {
    END_KEYS.map(|key| description.sector_of(key))
}

/// Returns the text of the finding for a file of which no two descriptions agree.
fn explain_doubt(description: &Description) -> String {
    let reason = if description.is_error_file() {
        "was given up by its writer, which could write neither its header nor its trailer"
    } else {
        "is described in one place only, or differently in each, so its extents and length may be \
         wrong"
    };
    format!("{:?} {reason}", description.name())
}

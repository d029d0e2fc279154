//! The paper's procedures for opening a disk, writing a file and closing the disk.
//!
//! The part of the disk that is in use grows outwards from the centre. Each new file or directory
//! allocation goes just below or just above that part, on the side that has more room. Any write
//! may fail and spoil its sector, so each procedure says which sectors to try next.
//!
//! The paper is "A Report on the ST ScI Optical Disk Workstation".

use std::fmt::Display;
use std::iter::Flatten;
use std::ops::Range;
use std::vec;

use unspool_core::write::emit_full_blocks;
use unspool_core::{Error, ErrorKind, Result, Time, field};

use super::contents::Contents;
use super::description::{
    ALLOCATION_PREFIX, Description, ERROR_FILE_PREFIX, FIXED_RECORDS, Key, MAX_EXTENTS,
};
use super::drive::Drive;
use super::geometry::{
    ALLOCATION_SECTORS, HEADER_AREA, MAX_RETRIES, POINTER_SLOTS, SECTOR_BYTES, SECTOR_SIZE,
    slots_of,
};
use super::header::{DiskHeader, Identity, OpeningHeader};
use crate::seal::blank_padded;

/// The sectors that a file needs for its header and its trailer.
const HEADER_AND_TRAILER_SECTORS: u64 = 2;
/// The spare sectors that every file gets, to take the place of those that fail.
const MIN_SPARE_SECTORS: u64 = 4;
/// A file gets one more spare sector for this many sectors of data.
const DATA_SECTORS_PER_SPARE: u64 = 100;

/// Adds files to a disk that is open.
pub(super) struct Writer<'d, D> {
    drive: &'d mut D,
    /// The last `HDR1`.
    opening: OpeningHeader,
    /// The sectors that the writer may use.
    usable: Range<u64>,
    /// The sectors from the lowest that is in use to the highest.
    used: Range<u64>,
    /// The slots that are left in the current directory allocation.
    free_slots: Range<u64>,
    allocation_count: u32,
}

/// A file that is being written.
pub(super) struct NewFile {
    description: Description,
    /// The sectors that are reserved for the file and have not been tried yet, in rising order.
    reserved: Flatten<vec::IntoIter<Range<u64>>>,
    /// The bytes that do not fill a sector yet.
    pending: Vec<u8>,
    /// The number of bytes that the file has been given so far.
    length: u64,
}

impl<'d, D: Drive> Writer<'d, D> {
    /// Writes the header and the first directory allocation of a blank disk.
    pub fn initialise(drive: &'d mut D, identity: Identity, usable: Range<u64>) -> Result<Self> {
        let centre = HEADER_AREA.start;
        let header = DiskHeader::opening(identity);
        let allocation = header.first_allocation();
        if allocation.end > usable.end {
            return Err(disk_full(allocation.end - centre, sector_count(&usable)));
        }

        let mut writer = Self {
            drive,
            opening: OpeningHeader { sector: centre, header },
            usable,
            used: centre..allocation.end,
            free_slots: slots_of(&allocation),
            allocation_count: 0,
        };
        writer.write_opening_header(centre..centre + 1 + MAX_RETRIES)?;
        writer.start_allocation(allocation)?;
        Ok(writer)
    }

    /// Continues a disk beyond all that is on it, including whatever a writer left when it crashed.
    pub fn resume(drive: &'d mut D, contents: &Contents, usable: Range<u64>) -> Result<Self> {
        if contents.closing.is_some() {
            return Err(Error::new(ErrorKind::Write, "the disk is closed, and can only be read"));
        }
        let (Some(opening), Some(slots)) = (&contents.opening, &contents.last_slots) else {
            let message = "its header or directory is damaged; copy its files to a new disk";
            return Err(Error::new(ErrorKind::Malformed, message));
        };

        let written = &drive.states().written;
        let mut used = HEADER_AREA;
        for run in written.iter().chain(contents.allocated_sectors.iter()) {
            widen_to_cover(&mut used, run);
        }
        let last_written_slots = written.within(slots.clone()).last();
        let first_free_slot = last_written_slots.map_or(slots.start, |run| run.end);

        Ok(Self {
            drive,
            opening: opening.clone(),
            usable,
            used,
            free_slots: first_free_slot..slots.end,
            allocation_count: contents.allocation_count,
        })
    }

    /// Starts a file that will store at most `max_bytes` in its sectors.
    pub fn begin(&mut self, description: Description, max_bytes: u64) -> Result<NewFile> {
        let data_sectors = max_bytes.div_ceil(SECTOR_SIZE.bytes());
        let spare_sectors = MIN_SPARE_SECTORS + data_sectors.div_ceil(DATA_SECTORS_PER_SPARE);
        let runs = self.reserve(data_sectors + HEADER_AND_TRAILER_SECTORS + spare_sectors)?;

        let reserved = runs.into_iter().flatten();
        let mut file = NewFile { description, reserved, pending: Vec::new(), length: 0 };
        // The header's sector is left blank until the end, when the extents are known.
        file.add_next_reserved_sector()?;
        Ok(file)
    }

    /// Adds `bytes` to the data of `file`.
    pub fn write(&mut self, file: &mut NewFile, bytes: &[u8]) -> Result<()> {
        file.length += bytes.len() as u64;
        let mut pending = std::mem::take(&mut file.pending);
        emit_full_blocks(&mut pending, bytes, SECTOR_BYTES, |sector| {
            self.write_data(file, sector)
        })?;
        file.pending = pending;
        Ok(())
    }

    /// Writes the rest of the file's data, and then its header, its trailer and its directory
    /// entry. The file counts as written only if this succeeds.
    pub fn finish(&mut self, mut file: NewFile) -> Result<()> {
        if !file.pending.is_empty() {
            let last_sector: [u8; SECTOR_BYTES] = field::padded(&file.pending, 0);
            self.write_data(&mut file, &last_sector)?;
        }
        // This sector is for the trailer.
        file.add_next_reserved_sector()?;

        let mut description = file.description;
        if description.file_type != FIXED_RECORDS {
            description.bytes_in_last_sector = bytes_in_last_sector(file.length);
        }
        if self.write_header_and_trailer(&description)? {
            return self.write_directory_entry(&description);
        }

        let name = description.name();
        description.identity.name = blank_padded(&format!("{ERROR_FILE_PREFIX}{name}"));
        self.write_directory_entry(&description)?;
        Err(too_many_bad_sectors(format!("the header and the trailer of {name:?}")))
    }

    /// Closes the disk by writing `HDR2`.
    ///
    /// `HDR2` must come right after an `HDR1`. So if that sector fails, `HDR1` is repeated further
    /// on, until both are written or the header area is used up.
    pub fn close(mut self, time: Time) -> Result<()> {
        let closing = field::to_bytes(&self.opening.header.closing(time));
        loop {
            let sector = self.opening.sector + 1;
            if sector < HEADER_AREA.end && self.try_write(sector, &closing)? {
                return Ok(());
            }
            self.write_opening_header(sector + 1..HEADER_AREA.end)?;
        }
    }

    /// Writes `HDR1` to the first of the `sectors` that takes it.
    fn write_opening_header(&mut self, sectors: Range<u64>) -> Result<()> {
        let bytes = field::to_bytes(&self.opening.header);
        let Some(sector) = self.write_to_first_good(sectors, &bytes)? else {
            return Err(too_many_bad_sectors("the disk's header"));
        };
        self.opening.sector = sector;
        Ok(())
    }

    /// Writes `bytes` to `sector` if it is blank. Returns whether the sector now holds them.
    fn try_write(&mut self, sector: u64, bytes: &[u8]) -> Result<bool> {
        widen_to_cover(&mut self.used, sector..sector + 1);
        if !self.drive.states().is_blank(sector) {
            return Ok(false);
        }
        self.drive.write(sector, bytes)
    }

    /// Tries the `sectors` in turn until one takes `bytes`, and returns that sector.
    fn write_to_first_good(
        &mut self,
        sectors: impl Iterator<Item = u64>,
        bytes: &[u8],
    ) -> Result<Option<u64>> {
        for sector in sectors {
            if self.try_write(sector, bytes)? {
                return Ok(Some(sector));
            }
        }
        Ok(None)
    }

    /// Writes one sector of a file's data, and adds that sector to the file's extents.
    fn write_data(&mut self, file: &mut NewFile, bytes: &[u8]) -> Result<()> {
        let candidates = file.reserved.by_ref().take(1 + MAX_RETRIES as usize);
        let Some(sector) = self.write_to_first_good(candidates, bytes)? else {
            let name = file.description.name();
            return Err(too_many_bad_sectors(format!("the data of {name:?}")));
        };
        file.add_sector(sector)
    }

    /// Tries to write both a header and a trailer. Returns whether at least one was written.
    fn write_header_and_trailer(&mut self, description: &Description) -> Result<bool> {
        let mut is_any_written = false;
        for key in [Key::Header, Key::Trailer] {
            if self.try_write(description.sector_of(key), &description.to_sector(key))? {
                is_any_written = true;
            }
        }
        Ok(is_any_written)
    }

    /// Returns the usable sectors below all that is in use.
    fn free_below(&self) -> Range<u64> {
        self.usable.start.min(self.used.start)..self.used.start
    }

    /// Returns the usable sectors above all that is in use.
    fn free_above(&self) -> Range<u64> {
        self.used.end..self.usable.end.max(self.used.end)
    }

    /// Chooses `count` free sectors that are not known to be bad, and returns them in rising order.
    ///
    /// They come from the half of the disk that has more room. If neither half has enough, they
    /// are all of the lower half and a part of the upper half.
    fn reserve(&self, count: u64) -> Result<Vec<Range<u64>>> {
        let bad = &self.drive.states().bad;
        let below: Vec<_> = bad.gaps(self.free_below()).collect();
        let above: Vec<_> = bad.gaps(self.free_above()).collect();
        let room_below: u64 = below.iter().map(sector_count).sum();
        let room_above: u64 = above.iter().map(sector_count).sum();
        if count > room_below + room_above {
            return Err(disk_full(count, room_below + room_above));
        }

        let count_below = if count > room_below.max(room_above) {
            room_below
        } else if room_below >= room_above {
            count
        } else {
            0
        };

        // In the lower half, the sectors that are nearest to the centre are the last ones.
        let mut to_skip = room_below - count_below;
        let mut to_take = count;
        let mut reserved = Vec::new();
        for run in below.into_iter().chain(above) {
            let start = run.end.min(run.start + to_skip);
            let end = run.end.min(start + to_take);
            to_skip -= start - run.start;
            to_take -= end - start;
            reserved.push(start..end);
        }
        Ok(reserved)
    }

    /// Writes a directory entry to the next slot that takes it.
    fn write_directory_entry(&mut self, description: &Description) -> Result<()> {
        let bytes = description.to_sector(Key::Directory);
        let mut tries = 0;
        while tries < MAX_RETRIES {
            if self.free_slots.start + POINTER_SLOTS >= self.free_slots.end {
                self.extend_directory()?;
            }
            let slot = self.free_slots.start;
            self.free_slots.start += 1;

            // A slot that is already known to be bad does not count as a try.
            if self.drive.states().is_blank(slot) {
                tries += 1;
            }
            if self.try_write(slot, &bytes)? {
                return Ok(());
            }
        }
        Err(too_many_bad_sectors(format!("the directory entry of {:?}", description.name())))
    }

    /// Starts a new directory allocation, and points to it from the last slots of the current one.
    fn extend_directory(&mut self) -> Result<()> {
        let below = self.free_below();
        let above = self.free_above();
        let most_room = sector_count(&below).max(sector_count(&above));
        if most_room < ALLOCATION_SECTORS {
            return Err(disk_full(ALLOCATION_SECTORS, most_room));
        }
        let allocation = if sector_count(&below) >= sector_count(&above) {
            below.end - ALLOCATION_SECTORS..below.end
        } else {
            above.start..above.start + ALLOCATION_SECTORS
        };

        let pointer = self.start_allocation(allocation.clone())?.to_sector(Key::Directory);
        if self.write_to_first_good(self.free_slots.clone(), &pointer)?.is_none() {
            return Err(too_many_bad_sectors("the pointer to more of the directory"));
        }
        self.free_slots = slots_of(&allocation);
        Ok(())
    }

    /// Writes the header and the trailer of a directory allocation, and returns its description.
    fn start_allocation(&mut self, sectors: Range<u64>) -> Result<Description> {
        self.allocation_count += 1;
        let mut identity = self.opening.header.identity.clone();
        identity.name = blank_padded(&format!("{ALLOCATION_PREFIX}{}", self.allocation_count));
        let mut description = Description::new(identity, FIXED_RECORDS, SECTOR_BYTES);
        description.extents.push(sectors);

        if !self.write_header_and_trailer(&description)? {
            return Err(too_many_bad_sectors("the header and the trailer of the directory"));
        }
        Ok(description)
    }
}

impl NewFile {
    /// Adds the next reserved sector to the file's extents, without writing to that sector.
    fn add_next_reserved_sector(&mut self) -> Result<()> {
        let Some(sector) = self.reserved.next() else {
            let what =
                format!("{:?} in the sectors that were kept for it", self.description.name());
            return Err(too_many_bad_sectors(what));
        };
        self.add_sector(sector)
    }

    /// Adds `sector` to the file's extents. Fails if the file then has too many of them.
    fn add_sector(&mut self, sector: u64) -> Result<()> {
        let extents = &mut self.description.extents;
        match extents.last_mut() {
            Some(last) if last.end == sector => last.end += 1,
            _ => extents.push(sector..sector + 1),
        }
        if extents.len() > MAX_EXTENTS {
            let name = self.description.name();
            return Err(too_many_bad_sectors(format!("{name:?} in {MAX_EXTENTS} extents")));
        }
        Ok(())
    }
}

/// Returns how many bytes a file of `length` bytes has in its last sector.
fn bytes_in_last_sector(length: u64) -> u64 {
    if length == 0 {
        return 0;
    }
    (length - 1) % SECTOR_SIZE.bytes() + 1
}

fn sector_count(sectors: &Range<u64>) -> u64 {
    sectors.end - sectors.start
}

/// Moves the ends of `range` outwards as far as is needed to include `other`.
fn widen_to_cover(range: &mut Range<u64>, other: Range<u64>) {
    range.start = range.start.min(other.start);
    range.end = range.end.max(other.end);
}

/// Returns the error for giving up on writing `what`.
fn too_many_bad_sectors(what: impl Display) -> Error {
    Error::new(ErrorKind::Write, format!("too many sectors are bad to write {what}"))
}

fn disk_full(needed_sectors: u64, free_sectors: u64) -> Error {
    let message = format!(
        "the disk is full: {needed_sectors} sectors are needed, and {free_sectors} are free"
    );
    Error::new(ErrorKind::Limit, message)
}

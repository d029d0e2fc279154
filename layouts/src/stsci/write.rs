//! The paper's procedures for opening a disk, writing a file and closing the disk.

use std::ops::Range;

use unspool_core::write::in_blocks;
use unspool_core::{Error, ErrorKind, Result, Time, field};

use super::contents::Contents;
use super::disk::Drive;
use super::sectors::{
    ALLOCATION, ALLOCATION_PREFIX, Description, DiskHeader, ERROR_PREFIX, HEADER_AREA, Key,
    MAX_EXTENTS, POINTER_SLOTS, SECTOR, SECTORS, Stamp, TRIES,
};
use crate::seal::blank_padded;

const CENTRE: u64 = HEADER_AREA.start;

/// The sectors round the centre that a disk of `capacity` bytes may use.
pub(super) fn band(capacity: Option<u64>) -> Range<u64> {
    let sectors = capacity.map_or(SECTORS, |bytes| SECTORS.min(bytes / SECTOR as u64));
    let fixed = HEADER_AREA.end - CENTRE + ALLOCATION;
    let start = CENTRE - (sectors / 2).min(sectors.saturating_sub(fixed));
    start..start + sectors
}

pub(super) struct Writer<'d, D> {
    drive: &'d mut D,
    /// The last `HDR1`, and its sector.
    opening: (u64, DiskHeader),
    band: Range<u64>,
    /// From the lowest sector that is in use to the highest.
    used: Range<u64>,
    /// What is left of the current directory allocation.
    slots: Range<u64>,
    allocations: u32,
}

/// A file that is being written.
pub(super) struct NewFile {
    description: Description,
    /// The sectors that it may still use.
    room: std::iter::Flatten<std::vec::IntoIter<Range<u64>>>,
    /// Bytes that do not fill a sector yet.
    pending: Vec<u8>,
    bytes: u64,
}

impl<'d, D: Drive> Writer<'d, D> {
    /// Writes the header and the first directory allocation of a blank disk.
    pub fn initialise(drive: &'d mut D, stamp: Stamp, band: Range<u64>) -> Result<Self> {
        let header = DiskHeader::opening(stamp);
        let directory = header.directory();
        if directory.end > band.end {
            return Err(full(directory.end - CENTRE, band.end - band.start));
        }
        let mut writer = Self {
            drive,
            opening: (CENTRE, header),
            band,
            used: CENTRE..directory.end,
            slots: 0..0,
            allocations: 0,
        };
        writer.write_opening(CENTRE..CENTRE + TRIES + 1)?;
        writer.lay_out_allocation(directory.clone())?;
        writer.slots = directory.start + 1..directory.end - 1;
        Ok(writer)
    }

    /// Goes on with a disk, beyond all that is on it. That includes what a writer left when it crashed.
    pub fn resume(drive: &'d mut D, contents: &Contents, band: Range<u64>) -> Result<Self> {
        if contents.closing.is_some() {
            return Err(Error::new(ErrorKind::Write, "the disk is closed, and can only be read"));
        }
        let (Some(opening), Some(slots)) = (contents.opening.clone(), contents.last_slots.clone())
        else {
            return Err(Error::new(
                ErrorKind::Malformed,
                "its header or directory is damaged; copy its files to a new disk",
            ));
        };
        let written = &drive.states().written;
        let used = written
            .iter()
            .chain(contents.allocated.iter())
            .fold(HEADER_AREA, |all, run| all.start.min(run.start)..all.end.max(run.end));
        let slots =
            written.within(slots.clone()).last().map_or(slots.start, |last| last.end)..slots.end;
        Ok(Self { drive, opening, band, used, slots, allocations: contents.allocations })
    }

    /// Starts a file that has at most `bytes` in its sectors.
    pub fn begin(&mut self, description: Description, bytes: u64) -> Result<NewFile> {
        let data = bytes.div_ceil(SECTOR as u64);
        let room = self.reserve(data + 2 + 4 + data.div_ceil(100))?;
        let mut file = NewFile {
            description,
            room: room.into_iter().flatten(),
            pending: Vec::new(),
            bytes: 0,
        };
        // The header is written last, when the extents are known.
        let header = file.next_sector()?;
        file.description.extents.push(header..header + 1);
        Ok(file)
    }

    pub fn write(&mut self, file: &mut NewFile, bytes: &[u8]) -> Result<()> {
        file.bytes += bytes.len() as u64;
        let mut pending = std::mem::take(&mut file.pending);
        in_blocks(&mut pending, bytes, SECTOR, |sector| self.write_data(file, sector))?;
        file.pending = pending;
        Ok(())
    }

    /// Writes the file's header, its trailer and its directory entry. It is done only if this succeeds.
    pub fn finish(&mut self, mut file: NewFile) -> Result<()> {
        if !file.pending.is_empty() {
            let last: [u8; SECTOR] = field::padded(&file.pending, 0);
            self.write_data(&mut file, &last)?;
        }
        let trailer = file.next_sector()?;
        file.include(trailer)?;
        let mut description = file.description;
        if description.file_type != "F" {
            description.last_bytes =
                file.bytes.checked_sub(1).map_or(0, |last| last % SECTOR as u64 + 1);
        }
        let framed = self.frame(&description)?;
        let name = description.name();
        if !framed {
            description.stamp.name = blank_padded(&format!("{ERROR_PREFIX}{name}"));
        }
        self.enter(&description)?;
        if framed {
            Ok(())
        } else {
            Err(gave_up(format!("the header and the trailer of {name:?}")))
        }
    }

    /// Writes `HDR2`, which must come right after an `HDR1`.
    pub fn close(mut self, time: Time) -> Result<()> {
        let closing = field::bytes(&self.opening.1.closing(time));
        loop {
            let next = self.opening.0 + 1;
            if next < HEADER_AREA.end && self.put(next, &closing)? {
                return Ok(());
            }
            self.write_opening(next + 1..HEADER_AREA.end)?;
        }
    }

    fn write_opening(&mut self, sectors: Range<u64>) -> Result<()> {
        let bytes = field::bytes(&self.opening.1);
        self.opening.0 =
            self.put_in_first(sectors, &bytes)?.ok_or_else(|| gave_up("the disk's header"))?;
        Ok(())
    }

    /// Returns whether the sector now holds `bytes`.
    fn put(&mut self, sector: u64, bytes: &[u8]) -> Result<bool> {
        self.used = self.used.start.min(sector)..self.used.end.max(sector + 1);
        Ok(self.drive.states().is_blank(sector) && self.drive.write(sector, bytes)?)
    }

    /// Writes to one sector after another until one takes it.
    fn put_in_first(
        &mut self,
        sectors: impl Iterator<Item = u64>,
        bytes: &[u8],
    ) -> Result<Option<u64>> {
        for sector in sectors {
            if self.put(sector, bytes)? {
                return Ok(Some(sector));
            }
        }
        Ok(None)
    }

    fn write_data(&mut self, file: &mut NewFile, bytes: &[u8]) -> Result<()> {
        let sector = self.put_in_first(file.room.by_ref().take(1 + TRIES as usize), bytes)?;
        file.include(
            sector.ok_or_else(|| gave_up(format!("the data of {:?}", file.description.name())))?,
        )
    }

    /// Writes a header and a trailer. Returns whether at least one is there.
    fn frame(&mut self, description: &Description) -> Result<bool> {
        let mut put = |key| self.put(description.home(key), &description.sector(key));
        Ok(put(Key::Header)? | put(Key::Trailer)?)
    }

    /// The free sectors below and above all that is in use.
    fn edges(&self) -> [Range<u64>; 2] {
        [
            self.band.start.min(self.used.start)..self.used.start,
            self.used.end..self.band.end.max(self.used.end),
        ]
    }

    /// Sectors that are not known to be bad, from the half that has more of them, or else from both.
    fn reserve(&self, count: u64) -> Result<Vec<Range<u64>>> {
        let [below, above] =
            self.edges().map(|edge| self.drive.states().bad.gaps(edge).collect::<Vec<_>>());
        let [room_below, room_above] =
            [&below, &above].map(|runs| runs.iter().map(|run| run.end - run.start).sum::<u64>());
        let from_below = match () {
            () if count > room_below + room_above => {
                return Err(full(count, room_below + room_above));
            }
            () if count > room_below.max(room_above) => room_below,
            () if room_below >= room_above => count,
            () => 0,
        };
        let (mut skip, mut wanted) = (room_below - from_below, count);
        let parts = below.into_iter().chain(above).map(|run| {
            let start = run.end.min(run.start + skip);
            let end = run.end.min(start + wanted);
            (skip, wanted) = (skip - (start - run.start), wanted - (end - start));
            start..end
        });
        Ok(parts.collect())
    }

    /// Adds an entry to the directory.
    fn enter(&mut self, description: &Description) -> Result<()> {
        let (bytes, mut failures) = (description.sector(Key::Directory), 0);
        while failures < TRIES {
            if self.slots.start + POINTER_SLOTS >= self.slots.end {
                self.extend_directory()?;
            }
            let slot = self.slots.start;
            self.slots.start += 1;
            failures += u64::from(self.drive.states().is_blank(slot));
            if self.put(slot, &bytes)? {
                return Ok(());
            }
        }
        Err(gave_up(format!("the directory entry of {:?}", description.name())))
    }

    fn extend_directory(&mut self) -> Result<()> {
        let allocation = match self.edges().map(|edge| (edge.end - edge.start, edge)) {
            [(below, _), (above, _)] if below.max(above) < ALLOCATION => {
                return Err(full(ALLOCATION, below.max(above)));
            }
            [(below, edge), (above, _)] if below >= above => edge.end - ALLOCATION..edge.end,
            [_, (_, edge)] => edge.start..edge.start + ALLOCATION,
        };
        let pointer = self.lay_out_allocation(allocation.clone())?.sector(Key::Directory);
        self.put_in_first(self.slots.clone(), &pointer)?
            .ok_or_else(|| gave_up("the pointer to more of the directory"))?;
        self.slots = allocation.start + 1..allocation.end - 1;
        Ok(())
    }

    fn lay_out_allocation(&mut self, sectors: Range<u64>) -> Result<Description> {
        self.allocations += 1;
        let mut description = Description::new(self.opening.1.stamp.clone(), "F", SECTOR);
        description.stamp.name = blank_padded(&format!("{ALLOCATION_PREFIX}{}", self.allocations));
        description.extents.push(sectors);
        if self.frame(&description)? {
            Ok(description)
        } else {
            Err(gave_up("the header and the trailer of the directory"))
        }
    }
}

impl NewFile {
    fn next_sector(&mut self) -> Result<u64> {
        self.room.next().ok_or_else(|| {
            gave_up(format!("{:?} in the sectors that were kept for it", self.description.name()))
        })
    }

    fn include(&mut self, sector: u64) -> Result<()> {
        let extents = &mut self.description.extents;
        match extents.last_mut().filter(|last| last.end == sector) {
            Some(last) => last.end += 1,
            None => extents.push(sector..sector + 1),
        }
        if extents.len() <= MAX_EXTENTS {
            return Ok(());
        }
        Err(gave_up(format!("{:?} in {MAX_EXTENTS} extents", self.description.name())))
    }
}

fn gave_up(what: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Write, format!("too many sectors are bad to write {what}"))
}

fn full(wanted: u64, free: u64) -> Error {
    Error::new(
        ErrorKind::Limit,
        format!("the disk is full: {wanted} sectors are needed, and {free} are free"),
    )
}

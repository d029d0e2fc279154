//! Finding the sessions of a disc, with or without a table of contents.

use std::ops::Range;
use std::sync::Arc;

use super::directory::Record;
use super::high_sierra;
use super::layout::{FIRST_DESCRIPTOR, STANDARD_IDENTIFIER, VolumeDescriptor, descriptor_type};
use crate::block::CHUNK_BYTES as CHUNK;
use crate::block::Slice;
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::{Code, Condition, Report, field};

/// No volume descriptor set is longer.
const MAX_DESCRIPTORS: u64 = 64;

/// xorriso starts the first session of a file here, and keeps a copy of the newest session's
/// descriptors in front of it.
const EMULATED_FIRST_SESSION: u64 = 32;

pub(super) struct Session {
    /// The disc, with the addresses that the session uses.
    pub disc: Slice,
    /// Its first sector.
    pub start: u64,
    /// The sectors that hold its descriptors, and copies of them.
    pub descriptor_sectors: Vec<Range<u64>>,
    /// Its primary and supplementary descriptors. There is at least one.
    pub volumes: Vec<VolumeDescriptor>,
    pub is_high_sierra: bool,
    pub boot_catalog: Option<u64>,
}

/// The type of the volume descriptor in `sector`, if it is one.
pub(super) fn descriptor_type(sector: &[u8]) -> Option<u8> {
    (sector.get(1..6)? == STANDARD_IDENTIFIER)
        .then_some(sector[0])
        .or_else(|| high_sierra::descriptor_type(sector))
}

impl Session {
    fn read(disc: &Slice, start: u64) -> Option<Self> {
        let first = start + FIRST_DESCRIPTOR;
        let (mut volumes, mut end, mut is_high_sierra, mut boot_catalog) =
            (Vec::new(), first, false, None);
        for number in first..first + MAX_DESCRIPTORS {
            let Some((kind, sector)) = disc
                .read_disc_sector(number)
                .and_then(|sector| Some((descriptor_type(&sector)?, sector)))
            else {
                // Look past a few lost descriptors.
                if number > end + 2 { break } else { continue }
            };
            end = number + 1;
            if kind == descriptor_type::TERMINATOR {
                // mkisofs and its heirs put their version in the next sector.
                end += u64::from(
                    disc.read_disc_sector(end).is_some_and(|sector| sector.starts_with(b"MKI ")),
                );
                break;
            }
            if kind == descriptor_type::BOOT_RECORD
                && sector[7..].starts_with(b"EL TORITO SPECIFICATION")
            {
                boot_catalog =
                    field::array(&sector, 71).map(|sector| u32::from_le_bytes(sector).into());
            }
            let older = high_sierra::as_iso9660(&sector);
            is_high_sierra |= older.is_some();
            volumes.extend(VolumeDescriptor::parse(older.as_ref().unwrap_or(&sector)));
        }
        let descriptor_sectors = Vec::from_iter(Some(first..end));
        (!volumes.is_empty()).then(|| Self {
            disc: disc.clone(),
            start,
            descriptor_sectors,
            volumes,
            is_high_sierra,
            boot_catalog,
        })
    }

    /// Its first sector on the disc itself.
    pub fn true_start(&self) -> u64 {
        self.start + self.disc.start_on_device() / SECTOR
    }

    fn root(&self) -> u64 {
        self.volumes[0].address(&self.volumes[0].root)
    }

    /// Whether the directory at `address` says that it is this session's root.
    fn has_root_at(&self, address: u64) -> bool {
        Record::own(&self.disc, address)
            .is_some_and(|own| self.volumes[0].address(&own.fixed) == self.root())
    }

    /// Whether its root directory is where it says. That of an image stored as a file is not.
    fn is_in_place(&self) -> bool {
        self.root() > self.start * SECTOR && self.has_root_at(self.root())
    }

    /// The address at which it ends. Writers count its size from its own start or from the disc's.
    fn end(&self) -> u64 {
        let size = u64::from(self.volumes[0].volume_blocks.0) * self.volumes[0].block();
        if size > self.root() { size } else { self.start * SECTOR + size }
    }

    /// The session with which a track starts. An image that was made for a disc of its own, and
    /// then written as a later track, counts from that track.
    fn of_track(disc: &Slice, start: u64) -> Option<Self> {
        let Some(session) = Self::read(disc, start) else {
            // A plain image has blanks where a first session of audio was.
            let head = disc.read(start * SECTOR, CHUNK as usize).bytes;
            return field::is_zero(&head).then(|| Self::search(disc, start + CHUNK / SECTOR))?;
        };
        let moved = (start > 0 && !session.is_in_place())
            .then(|| Self::read(&disc.starting_at(start * SECTOR), 0));
        Some(moved.flatten().filter(Self::is_in_place).unwrap_or(session))
    }

    /// The next session. What lies between is lead-out, lead-in or nothing.
    fn following(&self) -> Option<Self> {
        Self::search(&self.disc, (self.end() / SECTOR).max(self.start + FIRST_DESCRIPTOR + 1))
    }

    /// The first session whose descriptors are at `sector` or later.
    fn search(disc: &Slice, sector: u64) -> Option<Self> {
        let from = sector * SECTOR;
        let mut chunks = disc
            .held_ranges()
            .into_iter()
            .flat_map(|held| (held.start.max(from)..held.end).step_by(CHUNK as usize));
        chunks.find_map(|address| {
            let chunk = disc.read(address, CHUNK as usize).bytes;
            let sectors = chunk.chunks(SECTOR as usize).zip(address / SECTOR..);
            sectors
                .filter(|(sector, _)| descriptor_type(sector) == Some(descriptor_type::PRIMARY))
                .filter_map(|(_, number)| Self::read(disc, number - FIRST_DESCRIPTOR))
                .find(|session| session.is_in_place() || session.root() >= disc.held().end)
        })
    }

    fn check(&self, report: &Report) {
        let (disc, first) = (&self.disc, (self.start + FIRST_DESCRIPTOR) * SECTOR);
        if !self.volumes.iter().any(VolumeDescriptor::is_primary) {
            report.add_finding(
                Code::DirectoryDamaged,
                disc.place(first),
                "The primary volume descriptor is lost",
            );
        } else if disc.read(first, SECTOR as usize).loss() == Some(Condition::Damaged) {
            report.add_finding(
                Code::StructureIrregular,
                disc.place(first),
                "The sector of the first volume descriptor fails its check",
            );
        }
        // Some writers count the audio tracks into the volume, or the two run-out sectors.
        let last_track = disc
            .tracks()
            .last()
            .filter(|_| disc.tracks().len() > 1)
            .map_or(0, |track| track.range().end * SECTOR);
        let held = disc.held().end.max(last_track);
        match self.end().saturating_sub(held) {
            0 => {}
            short if short <= 2 * SECTOR && short.is_multiple_of(SECTOR) => {
                let what =
                    format!("The image lacks the last {} of the volume's sectors", short / SECTOR);
                report.add_finding(Code::RunOut, disc.place(held), what);
            }
            short => {
                let what =
                    format!("The image ends {short} bytes before the end of its ISO 9660 volume");
                report.add_finding(Code::ImageTruncated, disc.place(held), what);
            }
        }
    }
}

/// How much further out a track belongs, if it holds a later session and the image does not say.
///
/// The root directory is looked for: its first record says at which address it should be.
pub(crate) fn displacement(disc: &Slice, start: u64) -> Option<u64> {
    const SEARCHED_SECTORS: u64 = 1 << 16;
    let session = Session::read(disc, start).filter(|session| !session.is_in_place())?;
    let last =
        (session.root() / SECTOR).min(disc.held().end / SECTOR).min(start + SEARCHED_SECTORS);
    let found =
        (start + FIRST_DESCRIPTOR..last).find(|sector| session.has_root_at(sector * SECTOR))?;
    Some(session.root() / SECTOR - found)
}

/// Every session.
pub(super) fn find(disc: &Slice, report: &Report) -> Vec<Session> {
    let mut sessions: Vec<Session> = Vec::new();
    for track in disc.data_tracks() {
        if sessions.iter().any(|known| known.true_start() == track.start) {
            continue;
        }
        let Some(first) = Session::of_track(disc, track.start) else { continue };
        let emulated = Session::read(&first.disc, first.start + EMULATED_FIRST_SESSION)
            .filter(Session::is_in_place);
        let mut later: Vec<_> =
            std::iter::successors(emulated.or_else(|| first.following()), Session::following)
                .collect();
        match later.iter_mut().find(|other| other.root() == first.root()) {
            Some(original) => original.descriptor_sectors.extend(first.descriptor_sectors),
            None => sessions.push(first),
        }
        sessions.extend(later);
    }
    sessions.iter().for_each(|session| session.check(report));
    sessions
}

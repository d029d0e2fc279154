//! Finding the sessions of a disc, with no table of contents to go by.

use std::ops::Range;

use super::directory::Record;
use super::layout::{FIRST_DESCRIPTOR, STANDARD_IDENTIFIER, VolumeDescriptor, descriptor_type};
use crate::disc::sectors::CHUNK;
use crate::disc::{Disc, SECTOR};
use crate::{Code, Place, Report};

/// No volume descriptor set is longer.
const MOST_DESCRIPTORS: u64 = 64;

/// xorriso starts the first session of a file here, and keeps a copy of the newest session's
/// descriptors in front of it.
const EMULATED_FIRST_SESSION: u64 = 32;

pub(super) struct Session {
    /// Its first sector.
    pub start: u64,
    /// The sectors that hold its descriptors, and copies of them.
    pub descriptor_sectors: Vec<Range<u64>>,
    /// Its primary and supplementary descriptors. There is at least one.
    pub volumes: Vec<VolumeDescriptor>,
}

impl Session {
    fn read(disc: &Disc, start: u64) -> Option<Self> {
        let first = start + FIRST_DESCRIPTOR;
        let (mut volumes, mut end) = (Vec::new(), first);
        for number in first..first + MOST_DESCRIPTORS {
            let Some(sector) = disc.sector(number).filter(|sector| is_descriptor(sector)) else {
                // Look past a few lost descriptors.
                if number > end + 2 { break } else { continue }
            };
            end = number + 1;
            if sector[0] == descriptor_type::TERMINATOR {
                // mkisofs and its heirs put their version in the next sector.
                let is_version = |sector: Vec<u8>| sector.starts_with(b"MKI ");
                end += u64::from(disc.sector(end).is_some_and(is_version));
                break;
            }
            volumes.extend(VolumeDescriptor::parse(&sector));
        }
        let descriptor_sectors = Vec::from_iter(Some(first..end));
        (!volumes.is_empty()).then_some(Self { start, descriptor_sectors, volumes })
    }

    fn root(&self) -> u64 {
        self.volumes[0].address(&self.volumes[0].root)
    }

    /// Whether its root directory is where it says. That of an image stored as a file is not.
    fn is_in_place(&self, disc: &Disc) -> bool {
        let volume = &self.volumes[0];
        Record::own(disc, self.root()).is_some_and(|own| volume.address(&own.fixed) == self.root())
    }

    /// The address at which it ends. Writers count its size from its own start or from the disc's.
    fn end(&self) -> u64 {
        let size = u64::from(self.volumes[0].volume_blocks.0) * self.volumes[0].block();
        if size > self.root() { size } else { self.start * SECTOR + size }
    }
}

fn is_descriptor(sector: &[u8]) -> bool {
    sector.get(1..6) == Some(STANDARD_IDENTIFIER)
}

/// If the image holds a later session alone, gives the disc the addresses that the session uses.
///
/// The root directory is looked for: its first record says at which address it should be.
pub(in crate::disc) fn place_lone_session(disc: &mut Disc, report: &Report) {
    const SEARCHED_SECTORS: u64 = 1 << 16;
    let Some(session) = Session::read(disc, 0).filter(|session| !session.is_in_place(disc)) else {
        return;
    };
    let (volume, root) = (&session.volumes[0], session.root());
    let last = root.min(disc.range().end).min(SEARCHED_SECTORS * SECTOR);
    let found = (FIRST_DESCRIPTOR * SECTOR..last).step_by(SECTOR as usize).find(|&address| {
        Record::own(disc, address).is_some_and(|own| volume.address(&own.fixed) == root)
    });
    if let Some(address) = found.filter(|address| (root - address).is_multiple_of(SECTOR)) {
        disc.set_origin(root - address);
        let what = format!(
            "The image holds only a session that starts at sector {}",
            (root - address) / SECTOR
        );
        report.find(Code::LaterSession, Place::default(), what);
    }
}

/// Every session, oldest first.
pub(super) fn find(disc: &Disc, report: &Report) -> Vec<Session> {
    let origin = disc.range().start / SECTOR;
    let Some(first) = Session::read(disc, origin) else { return Vec::new() };
    let emulated = Session::read(disc, origin + EMULATED_FIRST_SESSION)
        .filter(|session| session.root() > session.start * SECTOR && session.is_in_place(disc));
    let mut sessions = vec![first];
    sessions.extend(emulated);
    while let Some(next) = sessions.last().and_then(|last| following(disc, last)) {
        sessions.push(next);
    }
    if let Some(original) =
        sessions.iter().skip(1).position(|other| other.root() == sessions[0].root())
    {
        let copy = sessions.remove(0);
        sessions[original].descriptor_sectors.extend(copy.descriptor_sectors);
    }
    sessions.sort_by_key(Session::root);
    sessions.iter().for_each(|session| check(disc, session, report));
    sessions
}

/// The next session after the end of `last`. What lies between is lead-out, lead-in or nothing.
fn following(disc: &Disc, last: &Session) -> Option<Session> {
    let from = (last.end() / SECTOR).max(last.start + FIRST_DESCRIPTOR + 1) * SECTOR;
    (from..disc.range().end).step_by(CHUNK as usize).find_map(|address| {
        let chunk = disc.read(address, CHUNK as usize).bytes;
        let sectors = chunk.chunks(SECTOR as usize).zip(address / SECTOR..);
        sectors
            .filter(|(sector, _)| is_descriptor(sector) && sector[0] == descriptor_type::PRIMARY)
            .filter_map(|(_, number)| Session::read(disc, number - FIRST_DESCRIPTOR))
            .filter(|session| session.root() > session.start * SECTOR)
            .find(|session| session.is_in_place(disc) || session.root() >= disc.range().end)
    })
}

fn check(disc: &Disc, session: &Session, report: &Report) {
    if !session.volumes.iter().any(VolumeDescriptor::is_primary) {
        let place = disc.place((session.start + FIRST_DESCRIPTOR) * SECTOR);
        report.find(Code::DirectoryDamaged, place, "The primary volume descriptor is lost");
    }
    let (stated, held) = (session.end(), disc.range().end);
    // Some writers count the two run-out sectors, which cannot be read, into the volume.
    match stated.saturating_sub(held) {
        0 => {}
        short if short <= 2 * SECTOR && short.is_multiple_of(SECTOR) => {
            let what =
                format!("The image lacks the last {} of the volume's sectors", short / SECTOR);
            report.find(Code::RunOut, disc.place(held), what);
        }
        short => {
            let what =
                format!("The image ends {short} bytes before the end of its ISO 9660 volume");
            report.find(Code::ImageTruncated, disc.place(held), what);
        }
    }
}

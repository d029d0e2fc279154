//! Deciding whether a scan has passed over a session without descriptors, and rebuilding it.

use std::ops::Range;

use unspool_core::{Code, DISC_SECTOR_BYTES, Finding, field};

use super::scan::Scan;
use super::session::Session;
use super::{rebuild, stale};
use crate::block::{SectorSize, Slice, Unread};
use crate::fs::iso9660::layout::descriptor::{self, FIRST_DESCRIPTOR_SECTOR};

/// Writers end a session with at least this many blank sectors.
const PADDING_SECTORS: u64 = 150;

/// The start of a session is guessed from its first remaining descriptor, and may be this far out.
const MAX_START_ERROR: u64 = 8;

/// The session after which a scan began.
pub(super) struct Earlier<'s> {
    pub session: &'s Session,
    /// Whether it is the first session of the disc.
    pub is_first: bool,
}

/// Returns the session that starts at the sector `start`, if the scan has found its directories.
pub(super) fn first(
    disc: &Slice,
    start: u64,
    mut scan: Scan,
    next: Option<&Session>,
) -> Option<Session> {
    // Only a directory that gives its own address shows that the disc has ISO 9660 at all.
    let has_directory = scan.traces.directories.iter().any(|it| it.parent_address.is_some());
    let has_remains = scan.remains.as_ref().is_some_and(|it| it.start < start + MAX_START_ERROR);
    if !has_directory && !has_remains {
        return None;
    }
    let mut session = scan.remains.take().unwrap_or_else(|| Session::without_descriptors(disc, 0));
    session.start = start;
    let session = rebuild(session, &scan, next);
    (!session.volumes.is_empty() || next.is_some()).then_some(session)
}

/// Returns the session that lay between `earlier` and `next`, if there is any sign of one.
/// The scan began at `first_sector`.
pub(super) fn after(
    earlier: &Earlier<'_>,
    first_sector: u64,
    mut scan: Scan,
    next: Option<&Session>,
) -> Option<Session> {
    let disc = &earlier.session.disc;
    // Some writers state too small a size, so what follows may still belong to the earlier session.
    let first_address = first_sector * DISC_SECTOR_BYTES;
    let is_new = |address: u64| address >= first_address && !earlier.session.uses(address);
    if scan.remains.is_none()
        && stale::is_left_from_older_volume(earlier.session, first_sector, &scan)
    {
        return None;
    }
    scan.traces.directories.retain(|directory| {
        is_new(directory.address) && directory.parent_address.is_none_or(is_new)
    });
    scan.traces.path_tables.retain(|table| is_new(table.root_address));

    if let Some(remains) = scan.remains.take()
        && is_new((remains.start + FIRST_DESCRIPTOR_SECTOR + 1) * DISC_SECTOR_BYTES)
    {
        return Some(rebuild(remains, &scan, next));
    }
    let has_directory = scan.traces.directories.iter().any(|it| it.parent_address.is_some());
    if has_directory || has_both_path_tables(&scan) {
        let session = Session::without_descriptors(disc, guess_start(disc, first_sector, &scan));
        return Some(rebuild(session, &scan, next));
    }
    if next.is_some() {
        return None;
    }
    let data = scan.data_after_blanks.filter(|data| is_new(data.start * DISC_SECTOR_BYTES))?;
    bare_data(earlier, first_sector, &data)
}

/// Notes on `session` that xorriso's copy of its descriptors at `image_start` is lost.
pub(super) fn note_lost_copy(session: &mut Session, image_start: u64) {
    let address = (image_start + FIRST_DESCRIPTOR_SECTOR) * DISC_SECTOR_BYTES;
    let what = "The volume descriptors at the start of the image are lost or damaged, so those of \
                its sessions are used";
    session.findings.push(Finding::new(Code::DirectoryDamaged, session.disc.place(address), what));
}

/// One path table could be a chance pattern in other data, but not two for the same root.
fn has_both_path_tables(scan: &Scan) -> bool {
    scan.traces.path_tables.windows(2).any(|pair| {
        pair[0].root_address == pair[1].root_address && pair[0].byte_order != pair[1].byte_order
    })
}

/// Guesses where a session started of which only directories and path tables are left.
fn guess_start(disc: &Slice, first_sector: u64, scan: &Scan) -> u64 {
    /// A session usually has a primary descriptor, a Joliet one and a terminator.
    const USUAL_DESCRIPTORS: u64 = 3;

    let directories = scan.traces.directories.iter().map(|it| it.address / DISC_SECTOR_BYTES);
    let path_tables = scan.traces.path_tables.iter().map(|table| table.sector);
    let first_trace = directories.chain(path_tables).min().unwrap_or(first_sector);
    let mut track_starts = disc.data_tracks().map(|track| track.start);
    if let Some(start) = track_starts.find(|start| (first_sector..first_trace).contains(start)) {
        return start;
    }
    first_trace.saturating_sub(FIRST_DESCRIPTOR_SECTOR + USUAL_DESCRIPTORS).max(first_sector)
}

/// Gives `session` the hierarchies that the scan has found, and the finding about its loss.
fn rebuild(mut session: Session, scan: &Scan, next: Option<&Session>) -> Session {
    let disc = &session.disc;
    let end = next.map_or(disc.held().end, |next| next.start * DISC_SECTOR_BYTES);
    let addresses = session.start * DISC_SECTOR_BYTES..end;
    session.volumes = rebuild::missing_descriptors(disc, &scan.traces, &[], &addresses);

    let descriptors = session.start + FIRST_DESCRIPTOR_SECTOR;
    let place = disc.place(descriptors * DISC_SECTOR_BYTES);
    let (code, what) = if !session.volumes.is_empty() {
        let what = "The volume descriptors of a session are lost, so its directories were found \
                    by a search";
        (Code::DirectoryDamaged, what)
    } else if disc.read_disc_sector(descriptors).is_none() {
        (Code::ImageTruncated, "The image ends inside the first volume descriptor of a session")
    } else {
        (Code::DataOrphaned, "The volume descriptors and the directories of a session are lost")
    };
    session.findings.push(Finding::new(code, place, what));

    // The sectors that held the descriptors are in use, even though they are lost.
    let remains_end = session.descriptor_sectors.first().map_or(0, |sectors| sectors.end);
    let own_sectors = descriptors..remains_end.max(descriptors + 1);
    session.descriptor_sectors = vec![own_sectors];
    session
}

/// Judges the `data` that follows the last session after a blank stretch, with no structure at all.
fn bare_data(earlier: &Earlier<'_>, first_sector: u64, data: &Range<u64>) -> Option<Session> {
    let disc = &earlier.session.disc;
    let is_in_other_track = disc.tracks().iter().any(|track| {
        let is_later = (first_sector..=data.start).contains(&track.start);
        is_later && track.session == disc.tracks()[0].session
    });
    if is_in_other_track || has_other_structures(earlier.session) {
        return None;
    }

    // If the stated size is too small, the blanks may be the zeros of the session's last file.
    let blanks = SectorSize::DISC.bytes_of(&(first_sector..data.start));
    if earlier.session.uses_any(blanks.clone()) {
        return None;
    }

    let is_padded = disc.held().end >= (data.end + PADDING_SECTORS) * DISC_SECTOR_BYTES;
    let is_likely = !earlier.is_first || is_padded || !disc.unread(blanks, Unread::All).is_empty();
    let (code, what) = if is_likely {
        (Code::DataOrphaned, "Data follows the last session, as if a later session had been lost")
    } else {
        (Code::StrayBytes, "Data follows the end of the volume, after a blank stretch")
    };
    let mut session = Session::without_descriptors(disc, first_sector);
    session.findings.push(Finding::new(code, disc.place(data.start * DISC_SECTOR_BYTES), what));
    Some(session)
}

/// Returns whether a partition map or UDF shares the disc, and may own the data after the volume.
fn has_other_structures(session: &Session) -> bool {
    let disc = &session.disc;
    let first_address = disc.held().start;
    let system_area = first_address..first_address + FIRST_DESCRIPTOR_SECTOR * DISC_SECTOR_BYTES;
    let after_descriptors = session.descriptor_sectors.first().map_or(0, |sectors| sectors.end);
    let next_sector = disc.read_disc_sector(after_descriptors).unwrap_or_default();
    !field::is_zero(&disc.read_range(system_area).bytes)
        || descriptor::is_udf_descriptor(&next_sector)
}

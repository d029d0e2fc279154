//! Recognising what is left on a rewritable disc from an earlier use.
//!
//! A new volume overwrites only as much of the disc as it needs. The older directories and sessions
//! after its end must not pass for later sessions, because their files are overwritten.

use unspool_core::{Code, DISC_SECTOR_BYTES, Finding};

use super::scan::{MIN_LOST_SESSION_SECTORS, Scan};
use super::session::Session;
use crate::fs::udf;

/// Removes the sessions after the one at the index `newest`, if any of them is older than that one.
pub(super) fn drop_sessions_after_newest(sessions: &mut Vec<Session>, newest: usize) {
    let mut later = sessions[newest + 1..].iter();
    let Some(stale) = later.find(|session| session.is_older_than(&sessions[newest])) else {
        return;
    };
    let place = stale.disc.place(stale.start * DISC_SECTOR_BYTES);
    let what = "An older session follows the last one. It is left from an earlier use of the \
                disc, and is not read";
    sessions.truncate(newest + 1);
    sessions[newest].findings.push(Finding::new(Code::StrayBytes, place, what));
}

/// Removes the stale sessions of a disc on which nothing says which session is the newest.
///
/// The dates alone do not decide, because a writer's clock may have been wrong. A stale session
/// also inherits files from a volume that is no longer there.
pub(super) fn drop_overwritten_sessions(sessions: &mut Vec<Session>) {
    let [first, later @ ..] = &sessions[..] else { return };
    // A table of contents lists no stale sessions. And if the first descriptors are a copy of a
    // later session's, their date is that session's too.
    if first.disc.tracks().len() > 1 || later.iter().any(|it| it.shares_root_with(first)) {
        return;
    }
    for index in 1..sessions.len() {
        let session = &sessions[index];
        if session.is_older_than(&sessions[index - 1])
            && inherits_unknown_file(session, &sessions[..index])
        {
            drop_sessions_after_newest(sessions, index - 1);
            return;
        }
    }
}

/// Returns whether `session` has a file in front of its own start that no `earlier` session lists.
fn inherits_unknown_file(session: &Session, earlier: &[Session]) -> bool {
    let start_address = session.start * DISC_SECTOR_BYTES;
    for file in session.inventories().iter().flat_map(|inventory| &inventory.files) {
        if file.length == 0 || file.address >= start_address {
            continue;
        }
        let mut inventories = earlier.iter().flat_map(Session::inventories);
        if !inventories.any(|inventory| inventory.files.contains(file)) {
            return true;
        }
    }
    false
}

/// Returns whether the directories that the scan has found are those of an older and larger volume,
/// whose start `session` has overwritten. A rewritable disc keeps such data when it is reused.
pub(super) fn is_left_from_older_volume(session: &Session, first_sector: u64, scan: &Scan) -> bool {
    let first_address = first_sector * DISC_SECTOR_BYTES;
    let end_of_next_descriptors = (first_sector + MIN_LOST_SESSION_SECTORS) * DISC_SECTOR_BYTES;
    let mut has_directory = false;
    for directory in &scan.traces.directories {
        let Some(parent_address) = directory.parent_address else { continue };
        if session.uses(directory.address) {
            continue;
        }
        // A later session has a whole tree of its own, and descriptors in front of it.
        if parent_address < first_address || directory.address < end_of_next_descriptors {
            return true;
        }
        has_directory = true;
    }
    // A volume that also has UDF puts its directories after the anchor, which shows whose they are.
    has_directory && udf::has_first_anchor_after(&session.disc, first_sector)
}

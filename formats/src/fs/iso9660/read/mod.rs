//! Reading: from the sessions of a disc to a view for each of their name spaces.
//!
//! | Step | On a sound disc | After damage |
//! |---|---|---|
//! | Sessions | `session_search`, `scan`, `session` | `lost_session`, `traces`, `rebuild` |
//! | Directories | `hierarchy`, `walk`, `directory`, `records` | `orphans` |
//! | Files | `entry`, `rock_ridge`, `file`, `checksums` | `record_check`, `inventory` |

mod boot_images;
mod checksums;
mod descriptor_check;
mod directory;
mod entry;
mod file;
mod hierarchy;
mod inventory;
mod lost_session;
mod orphans;
mod path_table;
mod rebuild;
mod record_check;
mod records;
mod rock_ridge;
mod scan;
mod session;
mod session_search;
mod stale;
mod system_use;
mod traces;
mod view;
mod walk;
mod zisofs;

use std::sync::Arc;

pub(super) use session_search::displacement;
pub(super) use traces::parent_of_directory;
use unspool_core::{Code, DISC_SECTOR_BYTES, ReadOptions, Report};

use crate::block::Slice;
use crate::fs::format::{Candidate, Rank};
use boot_images::BootImages;
use checksums::RangeChecksums;
use hierarchy::Hierarchy;
use session::Session;
use session_search::Salvage;

/// Returns a view for each name space of each session, and one for each session's boot images.
pub(super) fn views(disc: &Slice, options: &ReadOptions, report: &Report) -> Vec<Candidate> {
    views_of(disc, session_search::find_all(disc, Salvage::OnEvidence), options, report)
}

/// Does as [`views`] for a disc on which no file system was found, by searching for directories.
pub(crate) fn salvage(disc: &Slice, options: &ReadOptions, report: &Report) -> Vec<Candidate> {
    views_of(disc, session_search::find_all(disc, Salvage::Always), options, report)
}

fn views_of(
    disc: &Slice,
    mut sessions: Vec<Session>,
    options: &ReadOptions,
    report: &Report,
) -> Vec<Candidate> {
    let checksums = Arc::new(RangeChecksums::find(disc, &sessions));
    for finding in &checksums.findings {
        report.add(finding.clone());
    }
    for session in &sessions {
        session.report_damage(report);
    }
    drop_sessions_without_files(&mut sessions, report);

    let mut views = Vec::new();
    for session in sessions {
        let session = Arc::new(session);
        let start = session.start_on_device();
        let has_own_addresses = session.disc.start_on_device() != disc.start_on_device();
        let checksums = if has_own_addresses { Arc::default() } else { checksums.clone() };
        let hierarchies = Hierarchy::all_of(&session, &checksums, options);

        if let Some(catalog_sector) = session.boot_catalog_sector
            && let Some(hierarchy) = hierarchies.last()
        {
            let view = Box::new(BootImages::new(hierarchy.clone(), catalog_sector));
            views.push(Candidate { session: start, rank: Rank::Boot, view });
        }
        for hierarchy in hierarchies {
            let rank = hierarchy.rank();
            views.push(Candidate { session: start, rank, view: Box::new(hierarchy) });
        }
    }
    views
}

/// Removes the later sessions of which no directory is left, so that the default view is not an
/// empty one. The session before each of them claims its descriptors.
fn drop_sessions_without_files(sessions: &mut Vec<Session>, report: &Report) {
    let mut kept: Vec<Session> = Vec::new();
    for session in sessions.drain(..) {
        let Some(earlier) = kept.last_mut() else {
            if !session.volumes.is_empty() {
                kept.push(session);
            }
            continue;
        };
        if session.has_directories() {
            kept.push(session);
            continue;
        }
        if !session.volumes.is_empty() {
            let what = "A later session has volume descriptors, but its directories are lost";
            let place = session.disc.place(session.start * DISC_SECTOR_BYTES);
            report.add_finding(Code::DirectoryDamaged, place, what);
        }
        earlier.descriptor_sectors.extend(session.descriptor_sectors);
    }
    *sessions = kept;
}

//! Reading: from the sessions of a disc to a view for each of their name spaces.

mod boot_images;
mod directory;
mod file;
mod hierarchy;
mod rock_ridge;
mod session;
mod session_search;
mod walk;
mod zisofs;

pub(super) use session_search::displacement;
use unspool_core::{ReadOptions, Report};

use crate::block::Slice;
use crate::fs::format::{Candidate, Rank};
use boot_images::BootImages;
use hierarchy::Hierarchy;

/// Returns a view for each name space of each session, and one for each session's boot images.
pub(super) fn views(disc: &Slice, options: &ReadOptions, report: &Report) -> Vec<Candidate> {
    let mut views = Vec::new();
    for session in session_search::find_all(disc) {
        session.report_damage(report);
        let start = session.start_on_device();
        let hierarchies = Hierarchy::all_of(&session, options);

        if let Some(catalog_sector) = session.boot_catalog_sector
            && let Some(hierarchy) = hierarchies.last()
        {
            let view = Box::new(BootImages::new(hierarchy.clone(), catalog_sector));
            views.push(Candidate { session: start, rank: Rank::Boot, view });
        }
        for hierarchy in hierarchies {
            let rank = hierarchy.name_space.rank();
            views.push(Candidate { session: start, rank, view: Box::new(hierarchy) });
        }
    }
    views
}

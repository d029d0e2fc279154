//! Plans how to get files back: from which copy, in which order, and how soon each one arrives.
//!
//! [`recall()`] works in three steps:
//!
//! 1. `copies` finds all the copies of each file, and keeps the best. A copy on disk needs no
//!    mount, so it is preferred.
//! 2. `mounts` picks few media that hold the other files, and gives each medium a drive.
//! 3. `order` decides the order of the reads on each medium, and `timetable` times them.
//!
//! The order matters because a tape can take a minute to seek. `transport` models that time, and
//! `tour` explains the problem that the ordering algorithms solve. Nothing here touches a drive.

mod copies;
mod library;
mod mounts;
mod order;
mod outcome;
mod simulate;
mod timetable;
mod tour;
mod transport;

use copies::BestCopy;
use library::Library;
pub use order::Algorithm;
pub use outcome::{Mount, Recall, Retrieval, Unavailable};
pub use simulate::{Simulation, Workload};
use unspool_catalog::{Catalog, CatalogFile};
use unspool_core::Result;

use crate::plan::{Holding, PlanOptions};

/// The settings for a recall. Start from `RecallOptions::default()` and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RecallOptions {
    /// The site and the technology. Without a site, each type of medium has one drive.
    pub plan: PlanOptions,
    /// How to order the reads on each medium.
    pub algorithm: Algorithm,
    /// Whether to ignore packages and images on disk, and read only from media.
    pub offline: bool,
    /// The type to assume for media that have none in the inventory.
    pub medium_type: Option<String>,
}

/// Plans how to get `files` back. `media` must be all the media of `catalog`.
pub fn recall(
    catalog: &Catalog,
    media: &[Holding],
    files: Vec<CatalogFile>,
    options: &RecallOptions,
) -> Result<Recall> {
    let table = options.plan.technology_table()?;
    let library = Library::new(media, &table, &options.plan.site, options.medium_type.as_deref())?;

    let mut recall = Recall::default();
    let mut on_media = Vec::new();
    for mut copies in copies::find_all(catalog, files)? {
        copies.sort_by_key(|copy| copy.condition.is_loss());
        let on_disk = if options.offline { None } else { copies::best_on_disk(&library, &copies) };
        match copies::choose(&library, copies, on_disk) {
            BestCopy::OnDisk(retrieval) => recall.online.push(retrieval),
            BestCopy::OnMedia(equally_good) => on_media.push(equally_good),
            BestCopy::Unavailable(unavailable) => recall.unavailable.push(unavailable),
        }
    }
    recall.mounts = mounts::schedule(&library, on_media, options.algorithm)?;

    // The files on disk are read one after another, while the drives work on the media.
    let read_seconds = |read: &Retrieval| read.latency + read.file.size as f64 / read.bandwidth;
    let disk_seconds = recall.online.iter().map(read_seconds).sum();
    recall.seconds = recall.mounts.iter().map(|mount| mount.end).fold(disk_seconds, f64::max);
    Ok(recall)
}

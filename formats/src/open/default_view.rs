//! Making sure that the default view of a bridge disc is not the poorer one.
//!
//! UDF normally comes first. But genisoimage and its relatives write an empty UDF file in place of
//! a symbolic link or a device, and in place of a file that comes from an earlier session.

use foldhash::HashSet;
use unspool_core::walk::SectorUsage;
use unspool_core::{ReadOptions, Result};

use super::listing::{ViewListing, shows_lost_structures};
use crate::fs::{Candidate, Rank};

/// Swaps the first two of the sorted `candidates`, if the first is UDF and the ISO 9660 side of its
/// session has all that it has and more.
pub(super) fn prefer_richer_view(
    candidates: &mut [Candidate],
    options: &ReadOptions,
) -> Result<()> {
    let [udf, iso, ..] = &*candidates else { return Ok(()) };
    let is_bridge = udf.rank == Rank::Udf && iso.rank.is_iso9660() && udf.session == iso.session;
    if !is_bridge {
        return Ok(());
    }

    let udf_listing = ViewListing::of(&*udf.view, options, &mut SectorUsage::default())?;
    let empty_files = udf_listing.files.iter().filter(|file| file.size == 0);
    let empty_paths: HashSet<String> = empty_files.map(|file| file.path.to_lowercase()).collect();
    if empty_paths.is_empty() {
        return Ok(());
    }

    let iso_listing = ViewListing::of(&*iso.view, options, &mut SectorUsage::default())?;
    if has_content_at_any(&iso_listing, &udf_listing, &empty_paths)
        && has_all_data_of(&iso_listing, &udf_listing)
        && !shows_lost_structures(&iso_listing.report)
    {
        candidates.swap(0, 1);
    }
    Ok(())
}

/// Returns whether `iso` has a special file, or data that `udf` lacks, at one of the `paths`, which
/// are in lower case.
fn has_content_at_any(iso: &ViewListing, udf: &ViewListing, paths: &HashSet<String>) -> bool {
    let udf_data = udf.data();
    for file in &iso.files {
        let has_new_data = file.size > 0 && !udf_data.contains(file.location);
        if has_new_data && paths.contains(&file.path.to_lowercase()) {
            return true;
        }
    }
    iso.special_files.iter().any(|special| paths.contains(&special.path.to_lowercase()))
}

/// Returns whether `iso` leads to the data of every file of `udf`.
fn has_all_data_of(iso: &ViewListing, udf: &ViewListing) -> bool {
    let iso_data = iso.data();
    udf.files.iter().all(|file| file.size == 0 || iso_data.contains(file.location))
}

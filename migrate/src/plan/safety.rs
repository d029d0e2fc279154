//! Decides which media are safe already, and so need no place in a plan.
//!
//! A medium that is not retired drops out of the plan in any of three ways: it is safe itself, all
//! its files have enough copies on other media, or it is a new volume that only holds spare copies.

use std::collections::HashMap;

use unspool_catalog::{Catalog, CatalogMedium, CopyState, Coverage, Holder};
use unspool_core::Result;
use unspool_mediacheck::History;

/// A medium of the catalog, and the history of its health.
#[derive(Clone, Debug)]
pub struct Holding {
    /// The medium, with its inventory and its copies.
    pub medium: CatalogMedium,
    /// The medium's graded readings, and the verdict that follows from them.
    pub history: History,
}

/// A medium whose content does not have enough good copies.
pub(super) struct AtRisk<'a> {
    pub medium: &'a CatalogMedium,
    pub history: &'a History,
    /// How many of the medium's files have enough copies all the same.
    pub coverage: Coverage,
}

/// Returns whether `medium` was read without loss, is in a package, and has at least `copies` good
/// copies.
pub fn is_safe(medium: &CatalogMedium, copies: u64) -> bool {
    !medium.condition.is_loss() && medium.is_packaged() && medium.good_copies >= copies
}

/// Returns the media that need work. Those whose files are in the catalog come first.
///
/// `holdings` must be all the media of `catalog`, since any of them may hold copies of a file.
pub(super) fn media_at_risk<'a>(
    catalog: &Catalog,
    holdings: &'a [Holding],
    wanted_copies: u64,
) -> Result<Vec<AtRisk<'a>>> {
    let spare_volumes = spare_volumes(holdings);
    let mut listed = Vec::new();
    let mut unread = Vec::new();
    for Holding { medium, history } in holdings {
        let is_spare = spare_volumes.get(medium.id.as_str()) == Some(&true);
        if medium.inventory.is_retired() || is_safe(medium, wanted_copies) || is_spare {
            continue;
        }
        let candidate = AtRisk { medium, history, coverage: Coverage::default() };
        if medium.files > 0 {
            listed.push(candidate);
        } else {
            unread.push(candidate);
        }
    }

    let mut packaged = Vec::new();
    for Holding { medium, .. } in holdings {
        if medium.is_packaged() {
            packaged.push(Holder { medium_id: &medium.id, good_copies: medium.good_copies });
        }
    }
    let listed_ids: Vec<_> = listed.iter().map(|candidate| candidate.medium.id.as_str()).collect();
    let coverages = catalog.coverage(&listed_ids, &packaged, wanted_copies)?;

    let mut at_risk = Vec::new();
    for (candidate, coverage) in listed.into_iter().zip(coverages) {
        let all_files_are_safe = coverage.files > 0 && coverage.covered == coverage.files;
        if !all_files_are_safe || candidate.medium.condition.is_loss() {
            at_risk.push(AtRisk { coverage, ..candidate });
        }
    }
    at_risk.extend(unread);
    Ok(at_risk)
}

/// Maps the id of each volume that `refresh` wrote to whether the volume is only a spare copy.
///
/// A volume is a spare for as long as every package on it also has a good copy in a folder.
fn spare_volumes(holdings: &[Holding]) -> HashMap<&str, bool> {
    let mut is_spare = HashMap::new();
    for Holding { medium, .. } in holdings {
        let is_in_folder = medium.copies.iter().any(|copy| copy.state == CopyState::Good);
        for volume in medium.sets.iter().flat_map(|set| &set.volumes) {
            *is_spare.entry(volume.as_str()).or_insert(true) &= is_in_folder;
        }
    }
    is_spare
}

//! The status of a collection: what needs doing, and how urgently.
//!
//! The status comes from the catalog alone. No copy is read, so the status is only as fresh as
//! the last scan, and a scan that is overdue is itself a concern.

use std::cmp::Reverse;
use std::path::Path;
use std::time::Duration;

use serde::Serialize;
use unspool_catalog::{CatalogMedium, CopyState, Folder};
use unspool_core::{Result, Time};
use unspool_mediacheck::{History, Verdict};
use unspool_migrate::plan::Holding;

use crate::collection::Collection;

unspool_core::keywords! {
    /// How urgent something is, in the words of Nagios. Later values are worse.
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Alarm {
        /// Nothing needs doing.
        Ok = "OK",
        /// Something needs doing soon.
        Warning = "WARNING",
        /// Data is being lost, or is about to be.
        Critical = "CRITICAL",
    }
}

/// One thing that needs doing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Concern {
    /// How urgent the concern is.
    pub alarm: Alarm,
    /// The id of the medium, if the concern is about one.
    pub medium: Option<String>,
    /// What is wrong.
    pub reason: String,
}

impl Concern {
    fn about_medium(alarm: Alarm, medium: &CatalogMedium, reason: String) -> Self {
        Self { alarm, medium: Some(medium.id.clone()), reason }
    }

    fn about_scans(reason: String) -> Self {
        Self { alarm: Alarm::Warning, medium: None, reason }
    }
}

/// The status of a collection. A retired medium raises a concern only if a copy of it is bad.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Standing {
    /// The worst alarm among the concerns.
    pub alarm: Alarm,
    /// What needs doing, the most urgent first.
    pub concerns: Vec<Concern>,
    /// When the folder that has waited longest was last scanned.
    pub last_scan: Option<Time>,
    /// Every medium, with the history of its readings.
    #[serde(skip)]
    pub media: Vec<(CatalogMedium, History)>,
}

/// The status of a collection as this crate works with it. Callers get a [`Standing`], which has
/// the same fields, but gives each medium and its history as a pair.
pub(crate) struct Assessment {
    pub alarm: Alarm,
    pub concerns: Vec<Concern>,
    pub last_scan: Option<Time>,
    pub media: Vec<Holding>,
}

impl Assessment {
    pub fn into_standing(self) -> Standing {
        let media =
            self.media.into_iter().map(|holding| (holding.medium, holding.history)).collect();
        Standing { alarm: self.alarm, concerns: self.concerns, last_scan: self.last_scan, media }
    }
}

impl Collection {
    /// Returns what needs doing in the collection.
    ///
    /// A folder that has not been scanned for as long as `stale` is a concern.
    pub fn status(&self, stale: Duration) -> Result<Standing> {
        Ok(self.assess(stale)?.into_standing())
    }

    /// Works out the status that [`Self::status`] returns and that the report shows.
    pub(crate) fn assess(&self, stale: Duration) -> Result<Assessment> {
        let media = self.holdings()?;
        let folders = self.catalog.folders()?;
        let last_scan = oldest_scan(&folders);

        let mut concerns = Vec::new();
        for Holding { medium, history } in &media {
            concerns.extend(bad_copy_concerns(medium));
            concerns.extend(data_loss_concern(medium, history));
        }
        concerns.extend(unavailable_folder_concerns(&folders));

        if let Some(time) = last_scan
            && is_older_than(time, stale)
        {
            let reason =
                format!("Scans are stale: a folder was last scanned on {}", time.date_string());
            concerns.push(Concern::about_scans(reason));
        }
        let unscanned = count_unscanned_copies(&media, &folders, stale);
        if unscanned > 0 {
            concerns.push(Concern::about_scans(format!(
                "Scans are stale: {unscanned} copies are in folders that no scan has covered"
            )));
        }

        concerns.sort_by_key(|concern| Reverse(concern.alarm));
        let alarm = concerns.first().map_or(Alarm::Ok, |concern| concern.alarm);
        Ok(Assessment { alarm, concerns, last_scan, media })
    }
}

/// Returns a critical concern for each copy of `medium` that has changed or is missing.
fn bad_copy_concerns(medium: &CatalogMedium) -> Vec<Concern> {
    let mut concerns = Vec::new();
    for copy in medium.stored().filter(|copy| copy.state != CopyState::Good) {
        let location = copy.location.display();
        let problem = copy.problem.as_deref().unwrap_or_default();
        let reason = format!("The {} {location} is {}: {problem}", copy.kind, copy.state);
        concerns.push(Concern::about_medium(Alarm::Critical, medium, reason));
    }
    concerns
}

/// Returns a concern if `medium` was read with losses, or is decaying and has no good copy.
fn data_loss_concern(medium: &CatalogMedium, history: &History) -> Option<Concern> {
    if medium.inventory.is_retired() {
        return None;
    }
    if medium.condition.is_loss() {
        let reason = format!(
            "What was read of it is {}; look for another copy, or read it again",
            medium.condition
        );
        return Some(Concern::about_medium(Alarm::Warning, medium, reason));
    }
    if medium.good_copies > 0 {
        return None;
    }

    let why = history.reasons.first().map_or("", String::as_str);
    match history.verdict {
        Verdict::Migrate | Verdict::Failed => {
            let reason = format!("It is failing, and has no good copy: {why}");
            Some(Concern::about_medium(Alarm::Critical, medium, reason))
        }
        Verdict::Watch => {
            let reason = format!("It shows signs of decay, and has no good copy: {why}");
            Some(Concern::about_medium(Alarm::Warning, medium, reason))
        }
        _ => None,
    }
}

/// Returns a warning for each folder that the last scan could not reach.
fn unavailable_folder_concerns(folders: &[Folder]) -> Vec<Concern> {
    let mut concerns = Vec::new();
    for folder in folders.iter().filter(|folder| !folder.is_available) {
        let location = folder.location.display();
        let reason = format!("{location} was not there at the last scan; is it mounted?");
        concerns.push(Concern::about_scans(reason));
    }
    concerns
}

/// Returns when a scan last covered `path`. A scan of a folder covers everything below it.
fn last_scan_of(path: &Path, folders: &[Folder]) -> Option<Time> {
    folders
        .iter()
        .filter(|folder| path.starts_with(&folder.location))
        .map(|folder| folder.scanned)
        .max_by_key(Time::unix_seconds)
}

/// Returns when the folder that has waited longest was last scanned.
///
/// A scan of everything is recorded under the empty path. That entry counts as a folder of its
/// own only when there is no other.
fn oldest_scan(folders: &[Folder]) -> Option<Time> {
    folders
        .iter()
        .filter(|folder| !folder.location.as_os_str().is_empty() || folders.len() == 1)
        .filter_map(|folder| last_scan_of(&folder.location, folders))
        .min_by_key(Time::unix_seconds)
}

/// Counts the copies that no scan covers, and that were last verified at least `stale` ago.
fn count_unscanned_copies(media: &[Holding], folders: &[Folder], stale: Duration) -> usize {
    media
        .iter()
        .flat_map(|holding| holding.medium.stored())
        .filter(|copy| last_scan_of(&copy.location, folders).is_none())
        .filter(|copy| is_older_than(copy.verified, stale))
        .count()
}

/// Returns whether `time` lies at least `limit` in the past.
fn is_older_than(time: Time, limit: Duration) -> bool {
    let now = Time::now().to_system_time();
    now.duration_since(time.to_system_time()).is_ok_and(|age| age >= limit)
}

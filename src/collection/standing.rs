//! How a collection stands, by its catalog alone.

use std::time::Duration;

use serde::Serialize;
use unspool_catalog::{CatalogMedium, CopyState};
use unspool_core::{Result, Time};

use super::Collection;
use crate::Verdict;
use crate::health::History;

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
    /// How urgent it is.
    pub alarm: Alarm,
    /// The id of the medium, if it concerns one.
    pub medium: Option<String>,
    /// What is wrong.
    pub reason: String,
}

/// How a collection stands. Retired media count only for their copies.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Standing {
    /// The worst of its concerns.
    pub alarm: Alarm,
    /// What needs doing, the most urgent first.
    pub concerns: Vec<Concern>,
    /// When the folder that has waited longest was last scanned.
    pub last_scan: Option<Time>,
    /// Every medium, with its health.
    #[serde(skip)]
    pub media: Vec<(CatalogMedium, History)>,
}

impl Collection {
    /// How the collection stands. A folder that has not been scanned for as long as `stale` is a concern.
    pub fn status(&self, stale: Duration) -> Result<Standing> {
        let media = self.holdings()?;
        let mut concerns: Vec<_> =
            media.iter().flat_map(|(medium, history)| concerns(medium, history)).collect();

        let folders = self.catalog.folders()?;
        let mut warn =
            |reason| concerns.push(Concern { alarm: Alarm::Warning, medium: None, reason });
        for folder in folders.iter().filter(|folder| !folder.is_available) {
            warn(format!(
                "{} was not there at the last scan; is it mounted?",
                folder.location.display()
            ));
        }
        // A scan of a folder counts for those below it.
        let scanned = |path: &std::path::Path| {
            folders
                .iter()
                .filter(|folder| path.starts_with(&folder.location))
                .map(|folder| folder.scanned)
                .max_by_key(Time::unix_seconds)
        };
        let last_scan = folders
            .iter()
            .filter(|folder| !folder.location.as_os_str().is_empty() || folders.len() == 1)
            .filter_map(|folder| scanned(&folder.location))
            .min_by_key(Time::unix_seconds);
        let is_stale = |time: &Time| {
            Time::now()
                .to_system_time()
                .duration_since(time.to_system_time())
                .is_ok_and(|age| age >= stale)
        };
        let unscanned = media
            .iter()
            .flat_map(|(medium, _)| medium.stored())
            .filter(|copy| scanned(&copy.location).is_none() && is_stale(&copy.verified))
            .count();
        last_scan.filter(is_stale).inspect(|time| {
            warn(format!("Scans are stale: a folder was last scanned on {}", time.day()))
        });
        (unscanned > 0).then(|| {
            warn(format!(
                "Scans are stale: {unscanned} copies are in folders that no scan has covered"
            ))
        });

        concerns.sort_by_key(|concern| std::cmp::Reverse(concern.alarm));
        Ok(Standing {
            alarm: concerns.first().map_or(Alarm::Ok, |concern| concern.alarm),
            concerns,
            last_scan,
            media,
        })
    }
}

fn concerns(medium: &CatalogMedium, history: &History) -> Vec<Concern> {
    let bad = medium.stored().filter(|copy| copy.state != CopyState::Good);
    let mut found: Vec<_> = bad
        .map(|copy| {
            (
                Alarm::Critical,
                format!(
                    "The {} {} is {}: {}",
                    copy.kind,
                    copy.location.display(),
                    copy.state,
                    copy.problem.as_deref().unwrap_or_default()
                ),
            )
        })
        .collect();
    let (why, is_safe) = (
        history.reasons.first().map_or("", String::as_str),
        medium.good_copies > 0 && !medium.condition.is_loss(),
    );
    found.extend(match history.verdict {
        _ if medium.inventory.is_retired() || is_safe => None,
        _ if medium.condition.is_loss() => Some((
            Alarm::Warning,
            format!(
                "What was read of it is {}; look for another copy, or read it again",
                medium.condition
            ),
        )),
        Verdict::Migrate | Verdict::Failed => {
            Some((Alarm::Critical, format!("It is failing, and has no good copy: {why}")))
        }
        Verdict::Watch => {
            Some((Alarm::Warning, format!("It shows signs of decay, and has no good copy: {why}")))
        }
        _ => None,
    });
    found
        .into_iter()
        .map(|(alarm, reason)| Concern { alarm, medium: Some(medium.id.clone()), reason })
        .collect()
}

//! Grading the stored readings, and gathering them into a history for each medium.
//!
//! A bad reading may be the fault of the drive. Suspect drives show only when the readings of all
//! media are compared, so even the history of one medium grades every reading in the catalog.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use unspool_core::Result;
use unspool_mediacheck::{Graded, History, suspect_drives};
use unspool_migrate::plan::Holding;

use crate::collection::Collection;

impl Collection {
    /// Returns the full history of the medium that has this id or label.
    pub(crate) fn history(&self, name: &str) -> Result<History> {
        let id = match self.find_id(name, &self.catalog.active_ids()?)? {
            Some(id) => id,
            // The catalog has the right error for a medium that it does not know.
            None => self.catalog.medium(name)?.id,
        };
        let readings = self.grade_readings_of(&id)?;
        let suspects = suspect_drives(&self.grade_all_readings()?);
        Ok(History::new(&id, readings, &suspects, &self.profile))
    }

    /// Returns the history of every medium, the worst first.
    pub(crate) fn histories(&self) -> Result<Vec<History>> {
        let mut histories: Vec<_> =
            self.holdings()?.into_iter().map(|holding| holding.history).collect();
        histories.sort_by_key(|history| Reverse(history.verdict));
        Ok(histories)
    }

    /// Returns every medium with its history, in the order of their ids.
    ///
    /// The readings in these histories come without the samples of their scans.
    pub(crate) fn holdings(&self) -> Result<Vec<Holding>> {
        let all_readings = self.grade_all_readings()?;
        let suspects = suspect_drives(&all_readings);

        let mut readings_by_medium: BTreeMap<String, Vec<Graded>> = BTreeMap::new();
        for graded in all_readings {
            let id = graded.reading.medium.clone().unwrap_or_default();
            readings_by_medium.entry(id).or_default().push(graded);
        }

        let mut holdings = Vec::new();
        for medium in self.catalog.media()? {
            let readings = readings_by_medium.remove(&medium.id).unwrap_or_default();
            let history = History::new(&medium.id, readings, &suspects, &self.profile);
            holdings.push(Holding { medium, history });
        }
        Ok(holdings)
    }

    /// Grades the readings of one medium, which are fetched with the samples of their scans.
    pub(crate) fn grade_readings_of(&self, id: &str) -> Result<Vec<Graded>> {
        let readings = self.catalog.readings_of(id)?;
        Ok(readings.into_iter().map(|reading| self.profile.grade(reading)).collect())
    }

    fn grade_all_readings(&self) -> Result<Vec<Graded>> {
        let readings = self.catalog.readings_after(0)?;
        Ok(readings.into_iter().map(|numbered| self.profile.grade(numbered.reading)).collect())
    }
}

//! The entry point for plans, the status and the report.

use std::collections::BTreeMap;
use std::path::Path;

use unspool_catalog::{Catalog, CatalogFile, CatalogMedium, Query};
use unspool_core::{Result, paths};
use unspool_mediacheck::{self as mediacheck, Graded, History, Profile};
use unspool_migrate::plan::{Plan, PlanOptions};
use unspool_migrate::recall::{Recall, RecallOptions};

/// The media of a catalog, with the limits by which their readings are graded.
#[derive(Debug)]
pub struct Collection {
    pub(crate) catalog: Catalog,
    pub(crate) profile: Profile,
}

impl Collection {
    /// Creates the collection that `catalog` describes, whose readings are graded by `profile`.
    pub fn new(catalog: Catalog, profile: Profile) -> Self {
        Self { catalog, profile }
    }

    /// Returns the catalog of the collection.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// Saves a plan as YAML, and notes its path in the catalog so that the report can show it.
    pub fn save_plan(&mut self, plan: &Plan, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        plan.save(path)?;
        self.catalog.note_plan(&paths::absolute(path)?)
    }

    /// Ranks the media that are not safe, and schedules them over the drives of a site.
    pub fn plan(&self, options: &PlanOptions) -> Result<Plan> {
        unspool_migrate::plan::plan(&self.catalog, &self.holdings()?, options)
    }
    /// Chooses a copy of each file that fits one of `queries`, and orders the reads.
    pub fn recall(&self, queries: &[Query], options: &RecallOptions) -> Result<Recall> {
        let (mut files, mut unmatched) = (Vec::new(), Vec::new());
        for (index, query) in queries.iter().enumerate() {
            let before = files.len();
            self.catalog.find(query, |file: CatalogFile| {
                files.extend((file.kind == crate::EntryKind::File).then_some(file));
                Result::<()>::Ok(())
            })?;
            unmatched.extend((files.len() == before).then_some(index));
        }
        let mut recall =
            unspool_migrate::recall::recall(&self.catalog, &self.holdings()?, files, options)?;
        recall.unmatched = unmatched;
        Ok(recall)
    }

    /// Every medium with its history, in the order of their ids.
    pub(crate) fn holdings(&self) -> Result<Vec<(CatalogMedium, History)>> {
        let graded = self.graded()?;
        let (suspects, mut by_medium) =
            (mediacheck::suspect_drives(&graded), BTreeMap::<_, Vec<_>>::new());
        graded.into_iter().for_each(|graded| {
            by_medium
                .entry(graded.reading.medium.clone().unwrap_or_default())
                .or_default()
                .push(graded)
        });
        let with_history = |medium: CatalogMedium| {
            let history = History::new(
                &medium.id,
                by_medium.remove(&medium.id).unwrap_or_default(),
                &suspects,
                &self.profile,
            );
            (medium, history)
        };
        Ok(self.catalog.media()?.into_iter().map(with_history).collect())
    }

    pub(crate) fn graded(&self) -> Result<Vec<Graded>> {
        Ok(self
            .catalog
            .readings_after(0)?
            .into_iter()
            .map(|(_, reading)| self.profile.grade(reading))
            .collect())
    }
}

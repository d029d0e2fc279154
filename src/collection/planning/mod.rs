//! Planning a migration or a recall, and carrying a plan out.
//!
//! The planners are in the `unspool-migrate` crate. This module gives them the media of a
//! collection together with their health.

pub(crate) mod campaign;
mod image_index;

use std::path::Path;

use unspool_catalog::{CatalogFile, Query};
use unspool_core::{EntryKind, Result, paths};
use unspool_migrate::plan::{self, Plan, PlanOptions};
use unspool_migrate::recall::{self, Recall, RecallOptions};

use crate::collection::Collection;

impl Collection {
    /// Ranks the media that are not safe, and schedules them over the drives of a site.
    pub fn plan(&self, options: &PlanOptions) -> Result<Plan> {
        plan::plan(&self.catalog, &self.holdings()?, options)
    }

    /// Saves a plan as YAML, and notes its path in the catalog so that the report can show it.
    pub fn save_plan(&mut self, plan: &Plan, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        plan.save(path)?;
        self.catalog.record_plan(&paths::absolute(path)?)
    }

    /// Chooses a copy of each file that matches one of `queries`, and orders the reads.
    pub fn recall(&self, queries: &[Query], options: &RecallOptions) -> Result<Recall> {
        let mut files = Vec::new();
        let mut unmatched = Vec::new();
        for (index, query) in queries.iter().enumerate() {
            let count_before = files.len();
            self.catalog.find(query, |file: CatalogFile| -> Result<()> {
                if file.kind == EntryKind::File {
                    files.push(file);
                }
                Ok(())
            })?;
            if files.len() == count_before {
                unmatched.push(index);
            }
        }

        let mut recall = recall::recall(&self.catalog, &self.holdings()?, files, options)?;
        recall.unmatched = unmatched;
        Ok(recall)
    }
}

//! The migration planner, and the order in which to get files back. All its times are modelled.

use unspool_catalog::{CatalogFile, Query};
use unspool_core::Result;
pub use unspool_migrate::plan::{
    Action, Cost, MissingDrive, Obstacle, Plan, PlanOptions, Site, Slot, Step, Target, Technology,
};
pub use unspool_migrate::recall::{
    Algorithm, Mount, Recall, RecallOptions, Retrieval, Simulation, Unavailable, Workload,
};

pub use crate::collection::campaign::{Campaign, Progress, StepState, carry_out};
use crate::health::Health;

impl Health {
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
}

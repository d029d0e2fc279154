//! The health of media: their readings, the grades and trends of those, and samples to test.
//!
//! A [`Reading`] is one measurement of a medium, such as an error scan of a disc. A [`Profile`]
//! holds the limits by which a reading gets its [`Grade`]. The [`History`] of a medium gathers its
//! readings into one verdict. [`Health`] stores readings in a catalog and answers from them.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use unspool_catalog::{Catalog, Query};
use unspool_core::{ReadOptions, Result};
use unspool_drives::ImageOptions;
use unspool_mediacheck::Check;
pub use unspool_mediacheck::{
    Detail, Estimate, Excess, Grade, Graded, History, LogFormat, Measure, Metric, Profile, Reading,
    Statistic, Stretch, SuspectDrive, Trend, estimate, read_log, sample_size,
};
use unspool_migrate::plan::{Plan, PlanOptions};
use unspool_migrate::recall::{Recall, RecallOptions};

use crate::collection::imaging::{Drive, Imaging};
pub use crate::collection::readings::import::{ImportOptions, Imported};
pub use crate::collection::readings::sampling::Strata;
use crate::collection::{Collection, Standing};
use crate::report::ReportOptions;

/// The readings in a catalog, with the limits by which they are graded.
///
/// Grades are not stored, so other limits apply to old readings too. For plans, the status and the
/// report, use [`Collection`].
#[derive(Debug)]
pub struct Health {
    collection: Collection,
}

impl Health {
    /// Grades the readings of `catalog` by `profile`.
    pub fn new(catalog: Catalog, profile: Profile) -> Self {
        Self { collection: Collection::new(catalog, profile) }
    }

    /// Stores all the readings in a log, or none. Their media need not be in the catalog yet.
    pub fn import(
        &mut self,
        log: impl AsRef<Path>,
        options: &ImportOptions,
    ) -> Result<Vec<Imported>> {
        self.collection.import_log(log.as_ref(), options)
    }

    /// Stores the check of an image as a reading of the medium that `options` names.
    pub fn record(&mut self, check: &Check, options: &ImportOptions) -> Result<Vec<Imported>> {
        self.collection.record_check(check, options)
    }

    /// Returns the readings of the medium that has this id or label, and the verdict on them.
    pub fn history(&self, medium: &str) -> Result<History> {
        self.collection.history(medium)
    }

    /// Returns the history of every medium, the worst first.
    ///
    /// Here an [`Excess`] does not list all its places. Use [`history`](Self::history) for those.
    pub fn histories(&self) -> Result<Vec<History>> {
        self.collection.histories()
    }

    /// Returns the number of media from which a sample is drawn.
    pub fn population(&self) -> Result<u64> {
        Ok(self.collection.catalog().active_ids()?.len() as u64)
    }

    /// Draws `size` media at random, and returns their ids under the names of their strata.
    ///
    /// The same seed and the same media give the same sample. Without `strata` there is one
    /// stratum, `all`. A medium whose stratum is not known is in the stratum `unknown`.
    pub fn draw(
        &self,
        size: u64,
        seed: u64,
        strata: Option<Strata>,
    ) -> Result<BTreeMap<String, Vec<String>>> {
        self.collection.draw_sample(size, seed, strata)
    }

    /// Returns the response to a query of MEMRI (Media Error Monitoring and Reporting Information).
    ///
    /// A query that has no response fails with [`NotFound`](unspool_core::ErrorKind::NotFound) or
    /// [`InvalidArgument`](unspool_core::ErrorKind::InvalidArgument).
    pub fn memri(&self, query: &str) -> Result<String> {
        self.collection.answer_memri_query(query)
    }

    /// Does the same as [`Collection::plan`].
    #[deprecated(note = "use `collection::Collection::plan`")]
    pub fn plan(&self, options: &PlanOptions) -> Result<Plan> {
        self.collection.plan(options)
    }

    /// Does the same as [`Collection::recall`].
    #[deprecated(note = "use `collection::Collection::recall`")]
    pub fn recall(&self, queries: &[Query], options: &RecallOptions) -> Result<Recall> {
        self.collection.recall(queries, options)
    }

    /// Does the same as [`Collection::status`].
    #[deprecated(note = "use `collection::Collection::status`")]
    pub fn standing(&self, stale: Duration) -> Result<Standing> {
        self.collection.status(stale)
    }

    /// Does the same as [`Collection::report`].
    #[deprecated(note = "use `collection::Collection::report`")]
    pub fn report(&self, to: impl AsRef<Path>, options: &ReportOptions) -> Result<Standing> {
        self.collection.report(to, options)
    }
}

// These two methods are defined here because they take a `Health`, which `collection` cannot name.
impl Drive {
    /// Images the medium to `to`, or goes on with an unfinished image that is there.
    ///
    /// The drive's readings are stored in `health` under the id `medium`. The default id is the
    /// name of the image.
    pub fn image(
        &mut self,
        health: &mut Health,
        medium: Option<&str>,
        to: impl AsRef<Path>,
        options: &ImageOptions,
    ) -> Result<Imaging> {
        self.image_to_file(&mut health.collection, medium, to.as_ref(), options)
    }

    /// Images the medium to a temporary folder, and checks that image.
    ///
    /// The verdict of the check also covers the drive's readings, which are stored in `health`.
    pub fn check(
        &mut self,
        health: &mut Health,
        medium: Option<&str>,
        imaging: &ImageOptions,
        options: &ReadOptions,
    ) -> Result<(Imaging, Check)> {
        self.image_and_check(&mut health.collection, medium, imaging, options)
    }
}

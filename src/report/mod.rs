//! The report: a whole collection on one page of HTML, which needs no network and runs no script.
//!
//! The sections come in the order in which a reader needs them, and each has its own module:
//!
//! | Module | Section |
//! |---|---|
//! | `summary` | The headline and the key figures |
//! | `risks` | What is at risk, and what got worse in the last month |
//! | `plan` | The migration plan, with its timeline |
//! | `holdings` | Charts of the collection as a whole |
//! | `details` | An article about each medium that has something to show |
//! | `media_list` | A table of all media |
//!
//! All text goes through an XML writer that escapes it, since names and labels come from media.

mod charts;
mod details;
mod holdings;
mod media_list;
mod page;
mod plan;
mod risks;
mod summary;

use std::path::Path;
use std::time::Duration;

use unspool_core::publish::{PendingFile, publish};
use unspool_core::{Report, Result};
use unspool_migrate::plan::{Holding, Plan, PlanOptions};

use crate::collection::{Collection, Standing};
use crate::report::page::Page;

/// How old the last scan may be by default. Three days allow a nightly scan to miss a night.
const DEFAULT_STALE: Duration = Duration::from_hours(3 * 24);

/// What a report shows. Start from `ReportOptions::default()` and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReportOptions {
    /// How old the last scan of a folder may be. The default is three days, so that a nightly scan
    /// may miss a night.
    pub stale: Duration,
    /// The plan to show. The default is the last plan that was saved, or else a ranking of the
    /// media that assumes no site.
    pub plan: Option<Plan>,
}

impl Default for ReportOptions {
    fn default() -> Self {
        Self { stale: DEFAULT_STALE, plan: None }
    }
}

impl Collection {
    /// Writes the report as one HTML file, and returns the status that the report shows.
    ///
    /// An earlier report at `to` is replaced.
    pub fn report(&self, to: impl AsRef<Path>, options: &ReportOptions) -> Result<Standing> {
        let assessment = self.assess(options.stale)?;
        let media = &assessment.media;
        let detailed_media = details::select_media(media);

        let mut file = PendingFile::create_or_replace(to.as_ref())?;
        let mut page = Page::begin(&mut file, &detailed_media)?;
        summary::write(&mut page, &assessment);
        risks::write_concerns(&mut page, &assessment);
        risks::write_recent_setbacks(&mut page, self.catalog(), media)?;
        plan::write(&mut page, &plan_to_show(self, media, options)?);
        holdings::write(&mut page, media, self.profile());
        details::write(&mut page, self, &detailed_media)?;
        media_list::write(&mut page, media);
        page.finish()?;

        publish(vec![file.finish()?], &Report::default())?;
        Ok(assessment.into_standing())
    }
}

/// Returns the plan in `options`, or the last saved plan if it can be read, or else a new one.
fn plan_to_show(
    collection: &Collection,
    media: &[Holding],
    options: &ReportOptions,
) -> Result<Plan> {
    if let Some(plan) = &options.plan {
        return Ok(plan.clone());
    }
    if let Some(path) = collection.catalog().last_plan()?
        && let Ok(saved) = Plan::read(path)
    {
        return Ok(saved);
    }
    unspool_migrate::plan::plan(collection.catalog(), media, &PlanOptions::default())
}

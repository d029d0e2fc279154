//! `unspool report` writes the state of the collection as one HTML file.

use std::path::PathBuf;

use unspool::ReportOptions;
use unspool::plan::{Plan, PlanOptions, Site};

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::options::GradingArgs;

/// Write one HTML file on what is at risk, what is held, and the health of each medium
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool report --to collection.html")]
pub struct Args {
    /// The file, which replaces an earlier one
    #[arg(long, value_name = "FILE")]
    to: PathBuf,

    /// The plan to show as a timeline [default: the last that was saved]
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,

    /// Show a new plan for this site instead
    #[arg(long, value_name = "FILE", conflicts_with = "plan")]
    site: Option<PathBuf>,

    #[command(flatten)]
    grading: GradingArgs,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.ensure_not_catalog(&args.to)?;
    // Opening the catalog creates it if need be, so that a new user gets an empty report.
    context.open_catalog()?;

    let mut options = ReportOptions::default();
    options.stale = args.grading.stale_after()?;
    let collection = args.grading.open_collection(context)?;

    if let Some(path) = args.plan {
        options.plan = Some(Plan::read(path)?);
    }
    if let Some(path) = args.site {
        let mut plan_options = PlanOptions::default();
        plan_options.site = Site::read(path)?;
        options.plan = Some(collection.plan(&plan_options)?);
    }

    let standing = collection.report(&args.to, &options)?;
    if context.json {
        context.print_json(&standing)?;
    }
    Ok(ExitStatus::Success)
}

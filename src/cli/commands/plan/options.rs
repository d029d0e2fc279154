//! The options that `unspool plan` shares with its subcommands.

use std::path::PathBuf;

use unspool::Collection;
use unspool::plan::{PlanOptions, Site, Technology};

use crate::cli::context::Context;

/// The files that describe the site, its drives and its limits.
#[derive(clap::Args)]
pub struct SiteArgs {
    /// The drives, working hours, targets, prices and policy, as YAML
    #[arg(long, value_name = "FILE")]
    site: Option<PathBuf>,

    #[command(flatten)]
    technology: TechnologyArgs,

    /// The limits to grade readings by [default: $UNSPOOL_PROFILE, or else the built-in ones]
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
}

impl SiteArgs {
    /// Reads the description of the site and the table of technology.
    pub fn plan_options(&self) -> unspool::Result<PlanOptions> {
        let mut options = PlanOptions::default();
        if let Some(path) = &self.site {
            options.site = Site::read(path)?;
        }
        options.technology = Some(self.technology.read()?);
        Ok(options)
    }

    /// Opens the collection, with the limits that `--profile` names.
    pub fn open_collection(&self, context: &Context) -> unspool::Result<Collection> {
        context.open_collection(self.profile.as_deref())
    }
}

/// The option that extends the table of media and drives.
#[derive(clap::Args)]
pub struct TechnologyArgs {
    /// Types of media and drives, to add to the built-in ones or to change them
    #[arg(long, value_name = "FILE")]
    technology: Option<PathBuf>,
}

impl TechnologyArgs {
    /// Returns the built-in table, with the changes in any file that was named.
    pub fn read(&self) -> unspool::Result<Technology> {
        match &self.technology {
            Some(path) => Technology::read(path),
            None => Technology::built_in(),
        }
    }
}

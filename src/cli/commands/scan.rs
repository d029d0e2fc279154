//! `unspool scan` catalogs new images and rechecks stored copies.
//!
//! It is meant to be run on a schedule, so it prints only problems unless it is asked for more.

use std::path::PathBuf;
use std::time::Duration;

use unspool::collection::{self, ScanOptions};
use unspool::text::{parse_duration, parse_size};

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::format::write_line;
use crate::cli::options::ExcludeArgs;
use crate::cli::shelf::PassedOver;

/// Catalog new images and recheck the copies that are due. It is silent when all is well
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool scan /srv/archive --budget 2h --rate 50M")]
pub struct Args {
    /// Folders [default: those in the configuration, or else all that the catalog knows]
    #[arg(value_name = "DIR")]
    folders: Vec<PathBuf>,

    /// How often each copy is read again [default: 30d]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    every: Option<Duration>,

    /// Read every copy now, whether it is due or not
    #[arg(long, conflicts_with = "every")]
    all: bool,

    /// Begin nothing more after this long, such as 2h. The next scan goes on from there
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    budget: Option<Duration>,

    /// Read no more than this in a second, such as 50M
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    rate: Option<u64>,

    #[command(flatten)]
    excluding: ExcludeArgs,
}

impl Args {
    /// Returns the library's options. An argument overrides the configuration.
    fn into_options(self, context: &Context) -> unspool::Result<ScanOptions> {
        let config = self.excluding.into_config()?;
        let mut options = ScanOptions::default();
        options.folders = if self.folders.is_empty() { config.folders } else { self.folders };
        options.exclude = config.exclude;
        if self.all {
            options.every = Duration::ZERO;
        } else if let Some(every) = self.every.or(config.every) {
            options.every = every;
        }
        options.budget = self.budget.or(config.budget);
        options.rate = self.rate.or(config.rate);
        options.observer = context.console.observer();
        Ok(options)
    }
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.console.show_progress();
    let options = args.into_options(context)?;
    let scan = collection::scan(&mut context.open_catalog()?, &options)?;
    context.console.clear_progress();

    let is_verbose = context.console.is_verbose();
    if context.json {
        context.print_json(&scan)?;
    } else {
        for notice in &scan.notices {
            if is_verbose || notice.kind.is_trouble() {
                write_line(&mut context.out, &notice.to_string())?;
            }
        }
    }

    if is_verbose {
        let summary = if scan.is_busy {
            "Another scan is running".to_owned()
        } else {
            format!("{} copies read again, {} left for the next scan", scan.checked, scan.left)
        };
        context.console.message(summary);
        PassedOver { skipped: scan.skipped, excluded: scan.excluded }.print(&context.console);
    }

    let has_problems = scan.notices.iter().any(|notice| notice.kind.is_trouble());
    Ok(ExitStatus::problems_if(has_problems))
}

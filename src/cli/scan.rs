//! `unspool scan`.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use unspool::collection::{self, ScanOptions};
use unspool_core::units::{parse_duration, parse_size};

use super::console::printable;
use super::{Context, Status, args};

/// Catalog new images and recheck the copies that are due. It is silent when all is well
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool scan /srv/archive --budget 2h --rate 50M")]
pub(super) struct Args {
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
    config: args::ConfigFile,
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    context.console.show_progress();
    let (config, mut options) = (args.config.read()?, ScanOptions::default());
    options.folders = if args.folders.is_empty() { config.folders } else { args.folders };
    options.every =
        args.all.then_some(Duration::ZERO).or(args.every).or(config.every).unwrap_or(options.every);
    (options.budget, options.rate) = (args.budget.or(config.budget), args.rate.or(config.rate));
    options.observer = context.console.observer();
    let scan = collection::scan(&mut context.open_catalog()?, &options)?;
    context.console.finish();
    let is_verbose = context.console.is_verbose();
    if context.json {
        context.print_json(&scan)?;
    } else {
        for notice in scan.notices.iter().filter(|notice| is_verbose || notice.kind.is_trouble()) {
            writeln!(context.out, "{}", printable(&notice.to_string()))?;
        }
    }
    match is_verbose {
        true if scan.is_busy => context.console.say("Another scan is running"),
        true => context.console.say(format_args!(
            "{} copies read again, {} left for the next scan",
            scan.checked, scan.left
        )),
        false => {}
    }
    Ok(if scan.notices.iter().any(|notice| notice.kind.is_trouble()) {
        Status::Flawed
    } else {
        Status::Well
    })
}

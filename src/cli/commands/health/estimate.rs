//! `unspool health estimate` estimates the failure rate of a collection from a sample.

use unspool::health;

use super::fraction::parse_fraction;
use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::format::round_for_display;

/// Give the failure rate of a collection from that of a sample, with its exact interval
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool health estimate --tested 125 --failed 6")]
pub struct Args {
    /// How many media were tested
    #[arg(long, value_name = "N")]
    tested: u64,

    /// How many of them failed
    #[arg(long, value_name = "K")]
    failed: u64,

    /// How sure the interval is to be
    #[arg(long, default_value = "0.95", value_parser = parse_fraction)]
    confidence: f64,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let estimate = health::estimate(args.tested, args.failed, args.confidence)?;
    let line = format!(
        "{:.1}% failed. With {}% confidence, the collection's rate is {:.1}% to {:.1}%",
        estimate.rate * 100.0,
        round_for_display(estimate.confidence * 100.0),
        estimate.low * 100.0,
        estimate.high * 100.0
    );
    context.print_result(&estimate, &line)?;
    Ok(ExitStatus::Success)
}

//! `unspool health sample` says how many media to test, and draws them at random.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use unspool::health::{self, Health, Strata};

use super::fraction::parse_fraction;
use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::options::one_of;
use crate::cli::table::Column::Left;
use crate::cli::table::Table;

/// Say how many media to test, and draw them from the catalog
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool health sample --population 60000 --margin 0.03")]
pub struct Args {
    /// Only size a sample, for a collection of this many [default: draw one from the catalog]
    #[arg(long, value_name = "N", conflicts_with_all = ["size", "seed", "by"])]
    population: Option<u64>,

    /// How closely the failure rate is to be known, such as 0.03 or 3%
    #[arg(long, default_value = "0.05", value_parser = parse_fraction)]
    margin: f64,

    /// How sure that is to be
    #[arg(long, default_value = "0.95", value_parser = parse_fraction)]
    confidence: f64,

    /// The failure rate that you expect; 0.5 is safe, and asks for the most
    #[arg(long, default_value = "0.5", value_parser = parse_fraction)]
    rate: f64,

    /// Draw this many, whatever the margin
    #[arg(long, value_name = "N", conflicts_with_all = ["margin", "confidence", "rate"])]
    size: Option<u64>,

    /// The same seed draws the same media [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// Draw from each stratum in proportion to its size
    #[arg(
        long,
        value_name = "STRATA",
        ignore_case = true,
        value_parser = one_of(Strata::ALL, Strata::as_str)
    )]
    by: Option<Strata>,
}

/// The media to test. This is what `--json` prints.
#[derive(Default, Serialize)]
struct Sample {
    population: u64,
    size: u64,
    /// The seed of the draw. With `--population` nothing is drawn, so there is none.
    #[serde(skip_serializing_if = "Option::is_none")]
    seed: Option<u64>,
    /// The ids of all media that were drawn.
    media: Vec<String>,
    /// The same ids, by stratum.
    strata: BTreeMap<String, Vec<String>>,
}

pub fn run(
    args: Args,
    profile: Option<&Path>,
    context: &mut Context,
) -> anyhow::Result<ExitStatus> {
    let sample = match args.population {
        Some(population) => {
            Sample { population, size: sample_size(&args, population)?, ..Sample::default() }
        }
        None => draw_from_catalog(&args, &context.open_health(profile)?)?,
    };

    if context.json {
        context.print_json(&sample)?;
    } else {
        print_sample(&sample, &mut context.out)?;
    }
    Ok(ExitStatus::Success)
}

/// Returns how many media to test: the number that `--size` gives, or else that the margin needs.
fn sample_size(args: &Args, population: u64) -> unspool::Result<u64> {
    let needed = health::sample_size(population, args.margin, args.confidence, args.rate)?;
    Ok(args.size.unwrap_or(needed).min(population))
}

/// Draws a sample from all the media in the catalog.
fn draw_from_catalog(args: &Args, health: &Health) -> unspool::Result<Sample> {
    let population = health.population()?;
    let size = sample_size(args, population)?;
    let seed = args.seed.unwrap_or(0);
    let strata = health.draw(size, seed, args.by)?;
    let media = strata.values().flatten().cloned().collect();
    Ok(Sample { population, size, seed: Some(seed), media, strata })
}

/// Prints the size of a sample, and any media that were drawn.
fn print_sample(sample: &Sample, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "Test {} of {} media", sample.size, sample.population)?;
    let mut table = Table::new([Left("MEDIUM"), Left("STRATUM")]);
    for (stratum, ids) in &sample.strata {
        for id in ids {
            table.add_row([id, stratum]);
        }
    }
    table.print(out)
}

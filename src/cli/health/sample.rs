//! `unspool health sample` and `unspool health estimate`.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use serde::Serialize;
use unspool::health::{self, Strata};

use crate::cli::args::one_of;
use crate::cli::table::Table;
use crate::cli::{Context, Status};

/// Say how many media to test, and draw them from the catalog
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool health sample --population 60000 --margin 0.03")]
pub(super) struct Args {
    /// Only size a sample, for a collection of this many [default: draw one from the catalog]
    #[arg(long, value_name = "N", conflicts_with_all = ["size", "seed", "by"])]
    population: Option<u64>,

    /// How closely the failure rate is to be known, such as 0.03 or 3%
    #[arg(long, default_value = "0.05", value_parser = fraction)]
    margin: f64,

    /// How sure that is to be
    #[arg(long, default_value = "0.95", value_parser = fraction)]
    confidence: f64,

    /// The failure rate that you expect; 0.5 is safe, and asks for the most
    #[arg(long, default_value = "0.5", value_parser = fraction)]
    rate: f64,

    /// Draw this many, whatever the margin
    #[arg(long, value_name = "N", conflicts_with_all = ["margin", "confidence", "rate"])]
    size: Option<u64>,

    /// The same seed draws the same media [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// Draw from each stratum in proportion to its size
    #[arg(long, value_name = "STRATA", ignore_case = true, value_parser = one_of(Strata::ALL, Strata::as_str))]
    by: Option<Strata>,
}

/// Give the failure rate of a collection from that of a sample, with its exact interval
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool health estimate --tested 125 --failed 6")]
pub(super) struct EstimateArgs {
    /// How many media were tested
    #[arg(long, value_name = "N")]
    tested: u64,

    /// How many of them failed
    #[arg(long, value_name = "K")]
    failed: u64,

    /// How sure the interval is to be
    #[arg(long, default_value = "0.95", value_parser = fraction)]
    confidence: f64,
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    let (number, scale) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    number
        .trim()
        .parse()
        .map(|number: f64| number / scale)
        .map_err(|_| "give a fraction such as 0.95, or 95%")
}

#[derive(Serialize)]
struct Sample {
    population: u64,
    size: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    seed: Option<u64>,
    media: Vec<String>,
    strata: BTreeMap<String, Vec<String>>,
}

pub(super) fn run(
    args: Args,
    profile: Option<&Path>,
    context: &mut Context,
) -> anyhow::Result<Status> {
    let health = args.population.is_none().then(|| super::open(profile, context)).transpose()?;
    let population =
        health.as_ref().map_or(Ok(args.population.unwrap_or(0)), |health| health.population())?;
    let needed = health::sample_size(population, args.margin, args.confidence, args.rate)?;
    let (size, seed) = (args.size.unwrap_or(needed).min(population), args.seed.unwrap_or(0));
    let strata = health
        .as_ref()
        .map(|health| health.draw(size, seed, args.by))
        .transpose()?
        .unwrap_or_default();
    let sample = Sample {
        population,
        size,
        seed: health.map(|_| seed),
        media: strata.values().flatten().cloned().collect(),
        strata,
    };
    if context.json {
        return context.print_json(&sample).map(|()| Status::Well);
    }
    writeln!(context.out, "Test {size} of {population} media")?;
    let mut table = Table::new(["MEDIUM", "STRATUM"]);
    sample
        .strata
        .iter()
        .for_each(|(stratum, ids)| ids.iter().for_each(|id| table.add([id, stratum])));
    Ok(table.print(&mut context.out).map(|()| Status::Well)?)
}

pub(super) fn estimate(args: EstimateArgs, context: &mut Context) -> anyhow::Result<Status> {
    let estimate = health::estimate(args.tested, args.failed, args.confidence)?;
    if context.json {
        context.print_json(&estimate)?;
    } else {
        let [rate, low, high, confidence] =
            [estimate.rate, estimate.low, estimate.high, estimate.confidence]
                .map(|share| share * 100.0);
        writeln!(
            context.out,
            "{rate:.1}% failed. With {}% confidence, the collection's rate is {low:.1}% to {high:.1}%",
            unspool_mediacheck::rounded(confidence)
        )?;
    }
    Ok(Status::Well)
}

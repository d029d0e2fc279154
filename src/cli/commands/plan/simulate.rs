//! `unspool plan simulate` compares the algorithms that order the reads on a tape.

use std::io::{self, Write};

use serde::Serialize;
use unspool::plan::{Algorithm, Simulation, Workload};
use unspool::text::parse_size;

use super::options::TechnologyArgs;
use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::format::counted;
use crate::cli::options::one_of;
use crate::cli::table::Column::{Left, Right};
use crate::cli::table::Table;

/// With more requests than this, [`Algorithm::Opt`] is too slow to be run unasked.
const MAX_REQUESTS_FOR_OPT: u32 = 12;

/// With more requests than this, [`Algorithm::Loss`] is too slow to be run unasked.
const MAX_REQUESTS_FOR_LOSS: u32 = 10_000;

/// Compare the ways to order reads, on seeded random requests. The times are modelled
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  unspool plan simulate --drive magstar-mp --requests 4 --size 12MiB")]
pub struct Args {
    /// The type of the drive, such as LTO-8
    #[arg(long, value_name = "TYPE")]
    drive: String,

    /// The number of requests for each mount
    #[arg(long, value_name = "N")]
    requests: u32,

    /// The size of each
    #[arg(long, value_parser = parse_size)]
    size: u64,

    /// Only this one [default: all]
    #[arg(long, ignore_case = true, value_parser = one_of(Algorithm::ALL, Algorithm::as_str))]
    algorithm: Option<Algorithm>,

    /// The number of mounts to take the mean over [default: 4000, and fewer for over 8 requests]
    #[arg(long, value_name = "N")]
    trials: Option<u32>,

    /// The same seed gives the same requests
    #[arg(long, default_value_t = 1)]
    seed: u64,

    #[command(flatten)]
    technology: TechnologyArgs,
}

/// What `--json` prints.
#[derive(Serialize)]
struct JsonOutput<'a> {
    /// The last of `algorithms`, which is the only one if `--algorithm` was given.
    #[serde(flatten)]
    chosen: &'a Simulation,
    /// Always true. It reminds the reader that the times were not measured.
    modelled: bool,
    algorithms: &'a [Simulation],
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let technology = args.technology.read()?;
    let mut workload = Workload::new(&args.drive, args.requests, args.size);
    workload.trials = args.trials;
    workload.seed = args.seed;

    let mut simulations = Vec::new();
    for &algorithm in Algorithm::ALL {
        if should_simulate(algorithm, &args) {
            simulations.push(technology.simulate(&workload, algorithm)?);
        }
    }

    let chosen = &simulations[simulations.len() - 1];
    if context.json {
        context.print_json(&JsonOutput { chosen, modelled: true, algorithms: &simulations })?;
    } else {
        print_table(&simulations, &mut context.out)?;
        let trials = counted(chosen.trials.into(), "mount", "mounts");
        writeln!(
            context.out,
            "Means of {trials}, with the switch of media and the rewind. The times are modelled."
        )?;
    }
    Ok(ExitStatus::Success)
}

/// Selects the algorithm that `--algorithm` names, or else each one that is quick enough.
fn should_simulate(algorithm: Algorithm, args: &Args) -> bool {
    if let Some(only) = args.algorithm {
        return algorithm == only;
    }
    match algorithm {
        Algorithm::Opt => args.requests <= MAX_REQUESTS_FOR_OPT,
        Algorithm::Loss => args.requests <= MAX_REQUESTS_FOR_LOSS,
        _ => true,
    }
}

/// Prints a line for each algorithm.
fn print_table(simulations: &[Simulation], out: &mut impl Write) -> io::Result<()> {
    let mut table =
        Table::new([Left("ALGORITHM"), Right("SECONDS"), Right("MB/S"), Right("UTILISATION")]);
    for simulation in simulations {
        table.add_row([
            &simulation.algorithm,
            &format!("{:.1}", simulation.mean_seconds),
            &format!("{:.3}", simulation.effective_rate / 1e6),
            &format!("{:.1}%", simulation.utilisation * 100.0),
        ]);
    }
    table.print(out)
}

//! `unspool plan simulate`.

use std::io::Write;

use serde::Serialize;
use unspool::plan::{Algorithm, Simulation, Workload};
use unspool_core::text::counted;
use unspool_core::units::parse_size;

use super::TechnologyFile;
use crate::cli::args::one_of;
use crate::cli::table::Table;
use crate::cli::{Context, Status};

/// The most requests for which a comparison includes the algorithms that take long.
const COMPARED: [(Algorithm, u32); 2] = [(Algorithm::Opt, 12), (Algorithm::Loss, 10_000)];

/// Compare the ways to order reads, on seeded random requests. The times are modelled
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  unspool plan simulate --drive magstar-mp --requests 4 --size 12MiB"
)]
pub(super) struct Args {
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
    technology: TechnologyFile,
}

#[derive(Serialize)]
struct Answer<'a> {
    #[serde(flatten)]
    chosen: &'a Simulation,
    modelled: bool,
    algorithms: &'a [Simulation],
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    let (table, mut workload) =
        (args.technology.read()?, Workload::new(&args.drive, args.requests, args.size));
    (workload.trials, workload.seed) = (args.trials, args.seed);
    let is_quick =
        |algorithm| COMPARED.iter().all(|&(slow, most)| slow != algorithm || args.requests <= most);
    let is_wanted = |&&algorithm: &&Algorithm| {
        args.algorithm.map_or(is_quick(algorithm), |only| only == algorithm)
    };
    let runs = Algorithm::ALL
        .iter()
        .filter(is_wanted)
        .map(|&algorithm| table.simulate(&workload, algorithm));
    let runs = runs.collect::<Result<Vec<_>, _>>()?;
    let chosen = &runs[runs.len() - 1];
    if context.json {
        return context
            .print_json(&Answer { chosen, modelled: true, algorithms: &runs })
            .map(|()| Status::Well);
    }
    let mut rows = Table::new(["ALGORITHM", "#SECONDS", "#MB/S", "#UTILISATION"]);
    for run in &runs {
        let figures = [
            format!("{:.1}", run.mean_seconds),
            format!("{:.3}", run.effective_rate / 1e6),
            format!("{:.1}%", run.utilisation * 100.0),
        ];
        rows.add([&run.algorithm, &figures[0], &figures[1], &figures[2]]);
    }
    rows.print(&mut context.out)?;
    let trials = counted(chosen.trials.into(), "mount", "mounts");
    writeln!(
        context.out,
        "Means of {trials}, with the switch of media and the rewind. The times are modelled."
    )?;
    Ok(Status::Well)
}

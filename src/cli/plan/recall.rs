//! `unspool plan recall`.

use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;
use unspool::Query;
use unspool::plan::{Algorithm, Recall, RecallOptions, Retrieval};
use unspool_core::{text, units};

use super::Setting;
use crate::cli::args::one_of;
use crate::cli::console::printable;
use crate::cli::table::Table;
use crate::cli::{Context, Status, health};

/// Choose the best copy of each file, and order the reads. The times are modelled
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool plan recall '*.dbf' --site site.yaml")]
pub(super) struct Args {
    /// Files, as for `catalog find`: parts of paths, patterns, digests or qualified names
    #[arg(value_name = "FILE", required_unless_present = "from")]
    files: Vec<String>,
    /// A list of them, one a line
    #[arg(long, value_name = "LIST")]
    from: Option<PathBuf>,
    /// How to order the reads on each medium
    #[arg(long, default_value = "best", ignore_case = true, value_parser = one_of(Algorithm::ALL, Algorithm::as_str))]
    algorithm: Algorithm,
    /// Leave packages and images aside, and read only from media
    #[arg(long)]
    offline: bool,
    /// The type of the media that have none in the inventory, such as LTO-6
    #[arg(long = "type", value_name = "TYPE")]
    medium_type: Option<String>,
    #[command(flatten)]
    setting: Setting,
}

#[derive(Serialize)]
struct Answer<'a> {
    #[serde(flatten)]
    recall: &'a Recall,
    not_found: &'a [&'a String],
    modelled: bool,
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    let (mut wanted, mut options) = (args.files, RecallOptions::default());
    let list = args.from.as_deref().map(text::read).transpose()?.unwrap_or_default();
    let lines = list.lines().map(|line| line.trim().trim_matches('"'));
    wanted.extend(
        lines.filter(|line| !line.is_empty() && !line.starts_with("# ")).map(str::to_owned),
    );
    (options.plan, options.algorithm) = (args.setting.options()?, args.algorithm);
    (options.offline, options.medium_type) = (args.offline, args.medium_type);
    let queries = wanted.iter().map(|text| text.parse()).collect::<Result<Vec<Query>, _>>()?;
    let recall =
        health::open(args.setting.profile.as_deref(), context)?.recall(&queries, &options)?;
    let not_found: Vec<_> = recall.unmatched.iter().map(|&index| &wanted[index]).collect();
    not_found.iter().for_each(|text| {
        context.console.say(format_args!("{text}: no file in the catalog fits it"))
    });
    if context.json {
        context.print_json(&Answer { recall: &recall, not_found: &not_found, modelled: true })?;
    } else {
        print(&recall, &mut context.out)?;
    }
    let mut reads = recall.online.iter().chain(recall.mounts.iter().flat_map(|mount| &mount.reads));
    let is_flawed = !not_found.is_empty()
        || !recall.unavailable.is_empty()
        || reads.any(|read| read.file.condition.is_loss());
    Ok(if is_flawed { Status::Flawed } else { Status::Well })
}

fn print(recall: &Recall, out: &mut impl Write) -> io::Result<()> {
    let mut table = Table::new([
        "MEDIUM",
        "FROM",
        "BY",
        "#LATENCY",
        "#BANDWIDTH",
        "#BYTES",
        "CONDITION",
        "PATH",
    ]);
    let mut add = |from: &str, by: &str, Retrieval { file, latency, bandwidth, .. }: &Retrieval| {
        let (latency, bandwidth) =
            (units::format_seconds(*latency), units::format_bytes(*bandwidth) + "/s");
        table.add([
            &file.medium,
            &from,
            &by,
            &latency,
            &bandwidth,
            &file.size,
            &file.condition,
            &file.path,
        ]);
    };
    recall.online.iter().for_each(|read| add("disk", "-", read));
    for mount in &recall.mounts {
        mount.reads.iter().for_each(|read| {
            add(&mount.drive, if read.seeks { "seeking" } else { "reading on" }, read)
        });
    }
    table.print(out)?;
    for lost in &recall.unavailable {
        writeln!(
            out,
            "{}",
            printable(&format!(
                "{} on {} cannot be had: {}",
                lost.file.path, lost.file.medium, lost.reason
            ))
        )?;
    }
    let mounts = text::counted(recall.mounts.len() as u64, "mount", "mounts");
    writeln!(
        out,
        "{mounts}, {} in all. The times are modelled.",
        units::format_seconds(recall.seconds)
    )
}

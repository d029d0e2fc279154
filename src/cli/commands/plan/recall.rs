//! `unspool plan recall` says which copy of each wanted file to read, and in which order.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use unspool::plan::{Algorithm, Recall, RecallOptions, Retrieval};
use unspool::{Query, text};

use super::options::SiteArgs;
use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::format::{counted, human_bytes, human_seconds, write_line};
use crate::cli::options::one_of;
use crate::cli::table::Column::{Left, Right};
use crate::cli::table::Table;

/// Choose the best copy of each file, and order the reads. The times are modelled
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool plan recall '*.dbf' --site site.yaml")]
pub struct Args {
    /// Files, as for `catalog find`: parts of paths, patterns, digests or qualified names
    #[arg(value_name = "FILE", required_unless_present = "from")]
    files: Vec<String>,

    /// A list of them, one a line
    #[arg(long, value_name = "LIST")]
    from: Option<PathBuf>,

    /// How to order the reads on each medium
    #[arg(
        long,
        default_value = "best",
        ignore_case = true,
        value_parser = one_of(Algorithm::ALL, Algorithm::as_str)
    )]
    algorithm: Algorithm,

    /// Leave packages and images aside, and read only from media
    #[arg(long)]
    offline: bool,

    /// The type of the media that have none in the inventory, such as LTO-6
    #[arg(long = "type", value_name = "TYPE")]
    medium_type: Option<String>,

    #[command(flatten)]
    site: SiteArgs,
}

/// What `--json` prints.
#[derive(Serialize)]
struct JsonOutput<'a> {
    #[serde(flatten)]
    recall: &'a Recall,
    /// The requests that no file in the catalog matches.
    not_found: &'a [&'a String],
    /// Always true. It reminds the reader that the times were not measured.
    modelled: bool,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let mut requests = args.files;
    if let Some(list) = &args.from {
        requests.extend(read_list(list)?);
    }

    let mut options = RecallOptions::default();
    options.plan = args.site.plan_options()?;
    options.algorithm = args.algorithm;
    options.offline = args.offline;
    options.medium_type = args.medium_type;

    let mut queries = Vec::new();
    for request in &requests {
        queries.push(request.parse::<Query>()?);
    }
    let recall = args.site.open_collection(context)?.recall(&queries, &options)?;

    let not_found: Vec<&String> = recall.unmatched.iter().map(|&index| &requests[index]).collect();
    for request in &not_found {
        context.console.message(format_args!("{request}: no file in the catalog fits it"));
    }
    if context.json {
        context.print_json(&JsonOutput {
            recall: &recall,
            not_found: &not_found,
            modelled: true,
        })?;
    } else {
        print_recall(&recall, &mut context.out)?;
    }

    let is_incomplete = !not_found.is_empty() || !recall.unavailable.is_empty();
    Ok(ExitStatus::problems_if(is_incomplete || has_damaged_file(&recall)))
}

/// Reads a list of requests, one on each line. Quotes, blank lines and comments are dropped.
fn read_list(path: &Path) -> unspool::Result<Vec<String>> {
    let mut requests = Vec::new();
    for line in text::read_file(path)?.lines() {
        let request = line.trim().trim_matches('"');
        if !request.is_empty() && !request.starts_with("# ") {
            requests.push(request.to_owned());
        }
    }
    Ok(requests)
}

/// Returns whether even the best copy of some file has lost data.
fn has_damaged_file(recall: &Recall) -> bool {
    let from_media = recall.mounts.iter().flat_map(|mount| &mount.reads);
    recall.online.iter().chain(from_media).any(|read| read.file.condition.is_loss())
}

/// Prints the reads in their order, the files that cannot be had, and the total time.
fn print_recall(recall: &Recall, out: &mut impl Write) -> io::Result<()> {
    let mut table = Table::new([
        Left("MEDIUM"),
        Left("FROM"),
        Left("BY"),
        Right("LATENCY"),
        Right("BANDWIDTH"),
        Right("BYTES"),
        Left("CONDITION"),
        Left("PATH"),
    ]);
    for read in &recall.online {
        add_read_row(&mut table, read, "disk", "-");
    }
    for mount in &recall.mounts {
        for read in &mount.reads {
            let method = if read.seeks { "seeking" } else { "reading on" };
            add_read_row(&mut table, read, &mount.drive, method);
        }
    }
    table.print(out)?;

    for unavailable in &recall.unavailable {
        let file = &unavailable.file;
        let reason = &unavailable.reason;
        write_line(out, &format!("{} on {} cannot be had: {reason}", file.path, file.medium))?;
    }

    let mounts = counted(recall.mounts.len() as u64, "mount", "mounts");
    writeln!(out, "{mounts}, {} in all. The times are modelled.", human_seconds(recall.seconds))
}

/// Adds the row for one file. `method` says how the drive gets to the file.
fn add_read_row(table: &mut Table<8>, read: &Retrieval, drive: &str, method: &str) {
    table.add_row([
        &read.file.medium,
        &drive,
        &method,
        &human_seconds(read.latency),
        &format!("{}/s", human_bytes(read.bandwidth)),
        &read.file.size,
        &read.file.condition,
        &read.file.path,
    ]);
}

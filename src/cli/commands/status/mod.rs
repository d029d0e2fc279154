//! `unspool status` reports the state of the collection to Nagios and Prometheus.
//!
//! The command is a Nagios plug-in. Its first line has the state, a summary, and after a `|` the
//! performance data. Its exit status has the meaning that Nagios gives it, and even an error goes
//! to standard output.

mod prometheus;

use std::io::{self, Write};
use std::path::PathBuf;

use unspool::OutputFile;
use unspool::collection::{Alarm, Concern, Standing};
use unspool::text::escape_for_terminal;

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::options::GradingArgs;

/// How many concerns are printed. Nagios keeps only so much of a plug-in's output.
const MAX_CONCERNS: usize = 20;

// Nagios has its own names for the four exit statuses.
const NAGIOS_OK: ExitStatus = ExitStatus::Success;
const NAGIOS_WARNING: ExitStatus = ExitStatus::ProblemsFound;
const NAGIOS_CRITICAL: ExitStatus = ExitStatus::WrongUsage;
const NAGIOS_UNKNOWN: ExitStatus = ExitStatus::Failed;

/// Say how the collection stands, as a Nagios plug-in. Only the catalog is read
#[derive(clap::Args)]
#[command(after_help = "\
Exit status: 0 OK, 1 WARNING, 2 CRITICAL, 3 UNKNOWN.

Example:
  unspool status --prometheus unspool.prom")]
pub struct Args {
    /// Also write this textfile for Prometheus's node exporter
    #[arg(long, value_name = "FILE")]
    prometheus: Option<PathBuf>,

    #[command(flatten)]
    grading: GradingArgs,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let standing = match assess(&args, context) {
        Ok(standing) => standing,
        Err(error) => {
            print_unknown(&error.to_string(), context)?;
            return Ok(NAGIOS_UNKNOWN);
        }
    };

    if context.json {
        context.print_json(&standing)?;
    } else {
        print_for_nagios(&standing, &mut context.out)?;
    }
    Ok(nagios_status(standing.alarm))
}

/// Finds out how the collection stands, and writes the file for Prometheus if one is asked for.
fn assess(args: &Args, context: &Context) -> anyhow::Result<Standing> {
    let stale_after = args.grading.stale_after()?;
    let standing = args.grading.open_collection(context)?.status(stale_after)?;

    if let Some(path) = &args.prometheus {
        context.ensure_not_catalog(path)?;
        let status_code = nagios_status(standing.alarm) as u8;
        let mut file = OutputFile::create_or_replace(path)?;
        prometheus::write_metrics(&standing, status_code, &mut file)?;
        file.commit()?;
    }
    Ok(standing)
}

/// Returns the exit status by which Nagios learns of an alarm.
fn nagios_status(alarm: Alarm) -> ExitStatus {
    match alarm {
        Alarm::Ok => NAGIOS_OK,
        Alarm::Warning => NAGIOS_WARNING,
        _ => NAGIOS_CRITICAL,
    }
}

/// Says that the state of the collection is not known, because of an error.
fn print_unknown(error: &str, context: &mut Context) -> anyhow::Result<()> {
    if context.json {
        return context.print_json(&serde_json::json!({"alarm": "UNKNOWN", "error": error}));
    }
    writeln!(context.out, "UNSPOOL UNKNOWN - {}", escape_for_nagios(error))?;
    Ok(())
}

/// Prints the most urgent concern on the first line, and further ones on a line each.
fn print_for_nagios(standing: &Standing, out: &mut impl Write) -> io::Result<()> {
    let concerns = &standing.concerns;
    let summary = match concerns.first() {
        Some(concern) => describe_concern(concern),
        None => "nothing is at risk".to_owned(),
    };
    let media = standing.media.len();
    let critical = concerns.iter().filter(|concern| concern.alarm == Alarm::Critical).count();
    let warning = concerns.iter().filter(|concern| concern.alarm == Alarm::Warning).count();

    // Each item of performance data is `label=value;warning level;critical level;minimum`.
    writeln!(
        out,
        "UNSPOOL {} - {summary} | media={media};;;0 critical={critical};;0;0 \
         warning={warning};0;;0",
        standing.alarm
    )?;
    for concern in concerns.iter().take(MAX_CONCERNS).skip(1) {
        writeln!(out, "{}", describe_concern(concern))?;
    }
    Ok(())
}

/// Returns a concern as one line, after the id of any medium that it is about.
fn describe_concern(concern: &Concern) -> String {
    match &concern.medium {
        Some(id) => escape_for_nagios(&format!("{id}: {}", concern.reason)),
        None => escape_for_nagios(&concern.reason),
    }
}

/// Escapes text, and replaces any `|`, after which Nagios would expect performance data.
fn escape_for_nagios(text: &str) -> String {
    escape_for_terminal(text).replace('|', "¦")
}

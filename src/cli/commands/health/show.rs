//! `unspool health show` prints the history of one medium, or an overview of all media.

use std::collections::BTreeSet;
use std::io::{self, Write};

use unspool::health::{Graded, Health, History};

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::format::{or_dash, write_line, write_reasons};
use crate::cli::table::Column::{Left, Right};
use crate::cli::table::Table;

/// Show the readings of a medium and where they are heading, or how all media stand
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool health show CD-0042")]
pub struct Args {
    /// Its id, or its label [default: every medium, the worst first]
    #[arg(value_name = "MEDIUM")]
    id: Option<String>,

    /// The same, as for `import`
    #[arg(long, value_name = "ID", conflicts_with = "id")]
    medium: Option<String>,
}

pub fn run(args: Args, health: &Health, context: &mut Context) -> anyhow::Result<ExitStatus> {
    if let Some(name) = args.id.or(args.medium) {
        let history = health.history(&name)?;
        if context.json {
            context.print_json(&history)?;
        } else {
            print_history(&history, &mut context.out)?;
        }
        return Ok(ExitStatus::of_verdict(history.verdict));
    }

    let histories = health.histories()?;
    if context.json {
        for history in &histories {
            context.print_json(history)?;
        }
    } else {
        print_overview(&histories, &mut context.out)?;
        print_suspect_drives(&histories, &mut context.out)?;
    }
    let is_any_at_risk = histories.iter().any(|history| history.verdict.is_at_risk());
    Ok(ExitStatus::problems_if(is_any_at_risk))
}

/// Prints the verdict on one medium, each of its readings, and their trends.
fn print_history(history: &History, out: &mut impl Write) -> io::Result<()> {
    write_line(out, &format!("{}: {}", history.medium, history.verdict))?;
    write_reasons(out, &history.reasons)?;

    let mut table =
        Table::new([Left("DATE"), Left("FORMAT"), Left("DRIVE"), Left("VERDICT"), Left("WHY")]);
    for graded in &history.readings {
        table.add_row([
            &day_of(graded),
            &graded.reading.format,
            &or_dash(graded.reading.drive.as_ref()),
            &graded.grade.verdict,
            &first_reason(&graded.grade.reasons),
        ]);
    }
    writeln!(out)?;
    table.print(out)?;
    writeln!(out)?;

    for trend in &history.trends {
        writeln!(out, "{trend}")?;
    }
    if let Some(note) = &history.trend_note {
        writeln!(out, "{note}")?;
    }
    Ok(())
}

/// Prints a line for each medium.
fn print_overview(histories: &[History], out: &mut impl Write) -> io::Result<()> {
    let mut table = Table::new([
        Left("MEDIUM"),
        Left("VERDICT"),
        Right("READINGS"),
        Left("LAST"),
        Left("CROSSES A LIMIT"),
        Left("WHY"),
    ]);
    for history in histories {
        let last_reading = history.readings.last().map(day_of);
        let crosses_limit = history.trends.iter().find_map(|trend| trend.crosses);
        table.add_row([
            &history.medium,
            &history.verdict,
            &history.readings.len(),
            &or_dash(last_reading),
            &or_dash(crosses_limit),
            &first_reason(&history.reasons),
        ]);
    }
    table.print(out)
}

/// Prints why drives are suspect. A reason that concerns several media is printed once.
fn print_suspect_drives(histories: &[History], out: &mut impl Write) -> io::Result<()> {
    let mut reasons = BTreeSet::new();
    for history in histories {
        for suspect in &history.suspect_drives {
            reasons.insert(&suspect.reason);
        }
    }
    for reason in reasons {
        write_line(out, reason)?;
    }
    Ok(())
}

/// Returns the day on which a reading was taken, or an empty string if that is not known.
fn day_of(graded: &Graded) -> String {
    graded.reading.date.map(|date| date.date_string()).unwrap_or_default()
}

/// Returns the one reason that a table has room for.
fn first_reason(reasons: &[String]) -> &str {
    reasons.first().map_or("", String::as_str)
}

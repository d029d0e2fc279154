//! `unspool health show`.

use std::collections::BTreeSet;
use std::io::{self, Write};

use unspool::health::{Graded, Health, History};

use crate::cli::console::printable;
use crate::cli::table::Table;
use crate::cli::{Context, Status};

/// Show the readings of a medium and where they are heading, or how all media stand
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool health show CD-0042")]
pub(super) struct Args {
    /// Its id, or its label [default: every medium, the worst first]
    #[arg(value_name = "MEDIUM")]
    id: Option<String>,

    /// The same, as for `import`
    #[arg(long, value_name = "ID", conflicts_with = "id")]
    medium: Option<String>,
}

pub(super) fn run(args: Args, health: &Health, context: &mut Context) -> anyhow::Result<Status> {
    let wanted = args.id.or(args.medium);
    let histories = wanted
        .as_ref()
        .map_or_else(|| health.histories(), |id| health.history(id).map(|history| vec![history]))?;
    match &histories[..] {
        _ if context.json => {
            histories.iter().try_for_each(|history| context.print_json(history))?
        }
        [history] if wanted.is_some() => one(history, &mut context.out)?,
        _ => all(&histories, &mut context.out)?,
    }
    Ok(histories
        .iter()
        .map(|history| Status::of_verdict(history.verdict))
        .max()
        .unwrap_or(Status::Well))
}

fn day(graded: &Graded) -> String {
    graded.reading.date.map(|date| date.day()).unwrap_or_default()
}

fn one(history: &History, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}: {}", printable(&history.medium), history.verdict)?;
    history.reasons.iter().try_for_each(|reason| writeln!(out, "  {}", printable(reason)))?;
    let mut table = Table::new(["DATE", "FORMAT", "DRIVE", "VERDICT", "WHY"]);
    for graded @ Graded { reading, grade, .. } in &history.readings {
        table.add([
            &day(graded),
            &reading.format,
            &reading.drive.as_deref().unwrap_or("-"),
            &grade.verdict,
            &grade.reasons.first().map_or("", String::as_str),
        ]);
    }
    writeln!(out)?;
    table.print(out)?;
    writeln!(out)?;
    history
        .trends
        .iter()
        .map(ToString::to_string)
        .chain(history.trend_note.clone())
        .try_for_each(|line| writeln!(out, "{line}"))
}

fn all(histories: &[History], out: &mut impl Write) -> io::Result<()> {
    let mut table =
        Table::new(["MEDIUM", "VERDICT", "#READINGS", "LAST", "CROSSES A LIMIT", "WHY"]);
    for history in histories {
        let crosses = history
            .trends
            .iter()
            .find_map(|trend| trend.crosses)
            .map_or("-".to_owned(), |day| day.to_string());
        let (last, why) = (
            history.readings.last().map_or("-".to_owned(), day),
            history.reasons.first().map_or("", String::as_str),
        );
        table.add([
            &history.medium,
            &history.verdict,
            &history.readings.len(),
            &last,
            &crosses,
            &why,
        ]);
    }
    table.print(out)?;
    let suspects: BTreeSet<_> = histories
        .iter()
        .flat_map(|history| &history.suspect_drives)
        .map(|suspect| &suspect.reason)
        .collect();
    suspects.into_iter().try_for_each(|reason| writeln!(out, "{}", printable(reason)))
}

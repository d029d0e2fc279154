//! `unspool health import`.

use std::io::{self, Write};
use std::path::PathBuf;

use unspool::health::{Health, ImportOptions, Imported};
use unspool::{CodePage, Time};

use crate::cli::console::printable;
use crate::cli::table::Table;
use crate::cli::{Context, Status};

/// Store and grade the readings in the log of a scanner, a rescue or a tape drive
#[derive(clap::Args)]
#[command(after_help = "\
Reads qscan, QPxTool, ddrescue, readom, dvdisaster, sg_logs, sg_read_attr, tapeinfo and CSV.

Example:\n  unspool health import scan.txt --medium CD-0042 --date 2024-02-01")]
pub(super) struct Args {
    /// Logs, whose format is told by their content
    #[arg(required = true, value_name = "FILE")]
    logs: Vec<PathBuf>,

    /// The id or label of the medium [default: those that a table names]
    #[arg(long, value_name = "ID")]
    medium: Option<String>,

    /// When the reading was taken, such as 2024-02-01 [default: the log's date, or else its file's]
    #[arg(long)]
    date: Option<Time>,

    /// The drive that took it [default: the one that the log names]
    #[arg(long, value_name = "NAME")]
    drive: Option<String>,

    /// The code page of a log that is not Unicode, such as cp1251 [default: windows-1252]
    #[arg(long, value_name = "CODEPAGE")]
    encoding: Option<CodePage>,

    /// An image of the disc, so that errors between its sessions are not taken for decay
    #[arg(long, value_name = "IMAGE")]
    image: Option<PathBuf>,
}

pub(super) fn run(args: Args, mut health: Health, context: &mut Context) -> anyhow::Result<Status> {
    let mut options = ImportOptions::default();
    (options.medium, options.date, options.drive) = (args.medium, args.date, args.drive);
    options.encoding = args.encoding;
    options.image = args.image.map(unspool::open).transpose()?;
    let mut status = Status::Well;
    for log in &args.logs {
        let imported = health.import(log, &options).unwrap_or_else(|error| {
            context.console.error(&error);
            status = status.max(Status::of_error(&error));
            Vec::new()
        });
        for reading in &imported {
            status = status.max(Status::of_verdict(reading.graded.grade.verdict));
            if context.json {
                context.print_json(reading)?
            } else {
                print(reading, imported.len() == 1, &mut context.out)?
            }
        }
    }
    Ok(status)
}

fn print(imported: &Imported, with_figures: bool, out: &mut impl Write) -> io::Result<()> {
    let (reading, grade) = (&imported.graded.reading, &imported.graded.grade);
    let again = if imported.is_new { "" } else { " (already in the catalog)" };
    writeln!(
        out,
        "{}: {}{again}",
        printable(reading.medium.as_deref().unwrap_or_default()),
        grade.verdict
    )?;
    let faults = grade.drive_faults.iter().map(|fault| format!("The drive: {fault}"));
    grade
        .reasons
        .iter()
        .cloned()
        .chain(faults)
        .chain(reading.notes.iter().cloned())
        .try_for_each(|line| writeln!(out, "  {}", printable(&line)))?;
    let mut table = Table::new(["METRIC", "#TOTAL", "#MAX", "#MEAN"]);
    for (measure, metric) in reading.metrics.iter().filter(|_| with_figures) {
        let [total, max, mean] = [metric.total, metric.max, metric.mean].map(|figure| {
            figure.map_or("-".to_owned(), |figure| unspool_mediacheck::rounded(figure).to_string())
        });
        table.add([measure, &total, &max, &mean]);
    }
    table.print(out)
}

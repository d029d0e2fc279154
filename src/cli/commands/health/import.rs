//! `unspool health import` stores the readings in logs, and prints their grades.

use std::io::{self, Write};
use std::path::PathBuf;

use unspool::health::{Health, ImportOptions, Imported, Reading};
use unspool::{CodePage, Time};

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::format::{or_dash, round_for_display, write_line, write_reasons};
use crate::cli::table::Column::{Left, Right};
use crate::cli::table::Table;

/// Store and grade the readings in the log of a scanner, a rescue or a tape drive
#[derive(clap::Args)]
#[command(after_help = "\
Reads qscan, QPxTool, ddrescue, readom, dvdisaster, sg_logs, sg_read_attr, tapeinfo and CSV.

Example:\n  unspool health import scan.txt --medium CD-0042 --date 2024-02-01")]
pub struct Args {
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

pub fn run(args: Args, health: &mut Health, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let mut options = ImportOptions::default();
    options.medium = args.medium;
    options.date = args.date;
    options.drive = args.drive;
    options.encoding = args.encoding;
    if let Some(image) = args.image {
        options.image = Some(unspool::open(image)?);
    }

    let mut status = ExitStatus::Success;
    for log in &args.logs {
        let log_status = match health.import(log, &options) {
            Ok(readings) => report_log(&readings, context)?,
            Err(error) => context.report_error(&error),
        };
        status.worsen(log_status);
    }
    Ok(status)
}

/// Prints the readings of one log, and returns the status for the worst of them.
fn report_log(readings: &[Imported], context: &mut Context) -> anyhow::Result<ExitStatus> {
    let mut status = ExitStatus::Success;
    for imported in readings {
        status.worsen(ExitStatus::of_verdict(imported.graded.grade.verdict));
        if context.json {
            context.print_json(imported)?;
            continue;
        }
        print_grade(imported, &mut context.out)?;
        // For a log of many readings, the metrics would bury the verdicts.
        if readings.len() == 1 {
            print_metrics(&imported.graded.reading, &mut context.out)?;
        }
    }
    Ok(status)
}

/// Prints the verdict on a reading, with its reasons and notes.
fn print_grade(imported: &Imported, out: &mut impl Write) -> io::Result<()> {
    let reading = &imported.graded.reading;
    let grade = &imported.graded.grade;

    let medium = reading.medium.as_deref().unwrap_or_default();
    let note = if imported.is_new { "" } else { " (already in the catalog)" };
    write_line(out, &format!("{medium}: {}{note}", grade.verdict))?;

    write_reasons(out, &grade.reasons)?;
    for fault in &grade.drive_faults {
        write_line(out, &format!("  The drive: {fault}"))?;
    }
    write_reasons(out, &reading.notes)
}

/// Prints a line for each thing that a reading has measured.
fn print_metrics(reading: &Reading, out: &mut impl Write) -> io::Result<()> {
    let mut table = Table::new([Left("METRIC"), Right("TOTAL"), Right("MAX"), Right("MEAN")]);
    for (measure, metric) in &reading.metrics {
        table.add_row([
            measure,
            &or_dash(metric.total.map(round_for_display)),
            &or_dash(metric.max.map(round_for_display)),
            &or_dash(metric.mean.map(round_for_display)),
        ]);
    }
    table.print(out)
}

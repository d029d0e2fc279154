//! `unspool info` describes a medium.

use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;
use unspool::{Compression, Container, MediumKind, Session, Summary, TapeCounts, Track, ViewInfo};

use crate::cli::console::AbridgedFindings;
use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::format::write_field;
use crate::cli::options::ReadArgs;

/// Describe a medium: its container, views, labels, tracks and findings
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool info payroll.aws")]
pub struct Args {
    /// An image, or the volumes of one set
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,

    #[command(flatten)]
    reading: ReadArgs,
}

/// All that the command says about a medium. This is what `--json` prints.
#[derive(Serialize)]
struct Info<'a> {
    sources: Vec<String>,
    kind: MediumKind,
    container: Container,
    compression: Option<Compression>,
    /// The id of the view that was read, which the totals are for.
    view: &'a str,
    views: Vec<&'a ViewInfo>,
    sessions: &'a [Session],
    tracks: &'a [Track],
    contents: Vec<Content>,
    #[serde(flatten)]
    summary: Summary,
}

/// A file on a tape whose format was recognised.
#[derive(Serialize)]
struct Content {
    path: String,
    format: String,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.console.show_progress();
    let medium = args.reading.open(&args.sources, context)?;

    let mut contents = Vec::new();
    let summary = medium.survey(|mut entry| -> unspool::Result<()> {
        if let Some(format) = entry.attributes.remove("format") {
            contents.push(Content { path: entry.path, format });
        }
        Ok(())
    })?;
    context.console.clear_progress();

    let info = Info {
        sources: medium.sources().iter().map(|path| path.display().to_string()).collect(),
        kind: medium.kind(),
        container: medium.container(),
        compression: medium.compression(),
        view: &medium.view().id,
        views: medium.views().collect(),
        sessions: medium.sessions(),
        tracks: medium.tracks(),
        contents,
        summary,
    };
    if context.json {
        context.print_json(&info)?;
    } else {
        let findings = context.console.abridge(&info.summary.findings);
        print_layout(&info, &mut context.out)?;
        print_views(&info, &mut context.out)?;
        print_contents(&info, &findings, &mut context.out)?;
    }
    Ok(ExitStatus::of_condition(info.summary.condition))
}

/// Prints the sources, their container, and how the tape or the disc is divided.
fn print_layout(info: &Info<'_>, out: &mut impl Write) -> io::Result<()> {
    for source in &info.sources {
        write_field(out, "Source", source)?;
    }

    let container = match info.compression {
        Some(compression) => format!("{} ({}, in {compression})", info.container, info.kind),
        None => format!("{} ({})", info.container, info.kind),
    };
    write_field(out, "Container", container)?;

    if let Some(tape) = &info.summary.tape {
        write_field(out, "Tape", describe_tape(tape))?;
    }
    for session in info.sessions {
        write_field(out, "Session", format!("{} at sector {}", session.number, session.start))?;
    }
    for track in info.tracks {
        write_field(out, "Track", describe_track(track))?;
        for (key, value) in &track.attributes {
            write_field(out, "", format!("  {}: {value}", key.replace('_', " ")))?;
        }
    }
    Ok(())
}

/// Sums up the records, files and marks of a tape in one line.
fn describe_tape(tape: &TapeCounts) -> String {
    format!(
        "{} records ({} bad) of {} bytes in {} tape files, {} tape marks",
        tape.records, tape.bad_records, tape.data_bytes, tape.tape_files, tape.tape_marks
    )
}

/// Describes the mode, the size and the position of a track in one line.
fn describe_track(track: &Track) -> String {
    let Track { number, mode, start, sectors, sector_bytes, .. } = track;
    let mut text = format!("{number}: {mode}, {sectors} sectors of {sector_bytes} bytes");
    if track.subchannel {
        text.push_str(" and subchannel");
    }
    text.push_str(&format!(" from sector {start}"));
    if track.pregap > 0 {
        text.push_str(&format!(", after a pregap of {}", track.pregap));
    }
    text
}

/// Lists all views, with the attributes of the one that was read.
fn print_views(info: &Info<'_>, out: &mut impl Write) -> io::Result<()> {
    for view in &info.views {
        let name = match &view.label {
            Some(label) => format!("{}, labelled \"{label}\"", view.id),
            None => view.id.clone(),
        };
        if view.id != info.view {
            write_field(out, "View", name)?;
            continue;
        }

        write_field(out, "View", format!("{name} (read)"))?;
        for (key, value) in &view.attributes {
            if !key.starts_with("label.") {
                write_field(out, "", format!("  {}: {value}", key.replace('_', " ")))?;
            }
        }
    }
    Ok(())
}

/// Prints what reading the view has found.
fn print_contents(
    info: &Info<'_>,
    findings: &AbridgedFindings<'_>,
    out: &mut impl Write,
) -> io::Result<()> {
    for content in &info.contents {
        write_field(out, "Content", format!("{}: {}", content.path, content.format))?;
    }

    let summary = &info.summary;
    write_field(out, "Files", format!("{}, with {} bytes", summary.files, summary.bytes))?;
    write_field(out, "Condition", summary.condition)?;

    for finding in &findings.shown {
        write_field(out, "Finding", finding)?;
    }
    if findings.omitted > 0 {
        write_field(out, "", format!("{} more findings; --verbose shows them", findings.omitted))?;
    }
    Ok(())
}

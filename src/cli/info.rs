//! `unspool info`.

use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;
use unspool::{Compression, Container, MediumKind, Session, Summary, Track, ViewInfo};

use super::console::printable;
use super::{Context, Status, args};

/// Describe a medium: its container, views, labels, tracks and findings
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool info payroll.aws")]
pub(super) struct Args {
    /// An image, or the volumes of one set
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    #[command(flatten)]
    reading: args::Reading,
}

#[derive(Serialize)]
struct Info<'m> {
    sources: Vec<String>,
    kind: MediumKind,
    container: Container,
    compression: Option<Compression>,
    /// The id of the view that the totals are for.
    view: &'m str,
    views: Vec<&'m ViewInfo>,
    sessions: &'m [Session],
    tracks: &'m [Track],
    contents: Vec<Content>,
    #[serde(flatten)]
    summary: Summary,
}

/// A file of a tape whose format was recognised.
#[derive(Serialize)]
struct Content {
    path: String,
    format: String,
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    context.console.show_progress();
    let medium = args.reading.open(&args.sources, context)?;
    let mut contents = Vec::new();
    let summary = medium.survey(|mut entry| {
        contents.extend(
            entry.attributes.remove("format").map(|format| Content { path: entry.path, format }),
        );
        unspool::Result::<()>::Ok(())
    })?;
    context.console.finish();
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
        print(&info, context)?;
    }
    Ok(Status::of(info.summary.condition))
}

fn print(info: &Info<'_>, context: &mut Context) -> io::Result<()> {
    let mut line =
        |heading: &str, text: String| writeln!(context.out, "{heading:<11}{}", printable(&text));
    let Summary { files, bytes, condition, tape, findings, .. } = &info.summary;
    info.sources.iter().try_for_each(|source| line("Source", source.clone()))?;
    let compression =
        info.compression.map(|compression| format!(", in {compression}")).unwrap_or_default();
    line("Container", format!("{} ({}{compression})", info.container, info.kind))?;
    if let Some(tape) = tape {
        let records = format!(
            "{} records ({} bad) of {} bytes",
            tape.records, tape.bad_records, tape.data_bytes
        );
        line(
            "Tape",
            format!("{records} in {} tape files, {} tape marks", tape.tape_files, tape.tape_marks),
        )?;
    }
    info.sessions.iter().try_for_each(|session| {
        line("Session", format!("{} at sector {}", session.number, session.start))
    })?;
    for Track { number, mode, start, sectors, pregap, sector_bytes, subchannel, .. } in info.tracks
    {
        let pregap =
            if *pregap > 0 { format!(", after a pregap of {pregap}") } else { String::new() };
        let subchannel = if *subchannel { " and subchannel" } else { "" };
        line(
            "Track",
            format!(
                "{number}: {mode}, {sectors} sectors of {sector_bytes} bytes{subchannel} from sector {start}{pregap}"
            ),
        )?;
    }
    for view in &info.views {
        let label =
            view.label.as_ref().map(|label| format!(", labelled \"{label}\"")).unwrap_or_default();
        line(
            "View",
            format!("{}{label}{}", view.id, if view.id == info.view { " (read)" } else { "" }),
        )?;
        for (key, value) in view
            .attributes
            .iter()
            .filter(|(key, _)| view.id == info.view && !key.starts_with("label."))
        {
            line("", format!("  {}: {value}", key.replace('_', " ")))?;
        }
    }
    info.contents
        .iter()
        .try_for_each(|content| line("Content", format!("{}: {}", content.path, content.format)))?;
    line("Files", format!("{files}, with {bytes} bytes"))?;
    line("Condition", condition.to_string())?;
    let (shown, hidden) = context.console.abridge(findings.iter());
    shown.iter().try_for_each(|finding| line("Finding", finding.to_string()))?;
    if hidden > 0 {
        line("", format!("{hidden} more findings; --verbose shows them"))?;
    }
    Ok(())
}

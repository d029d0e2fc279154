//! `unspool ls`.

use std::io::{self, Write};
use std::path::PathBuf;

use unspool::{Entry, EntryKind};

use super::console::printable;
use super::{Context, Status, args};

/// List the entries of a medium
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool ls --hash --json reports.iso")]
pub(super) struct Args {
    /// An image, or the volumes of one set in any order
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    /// Read every file, and give its SHA-256
    #[arg(long)]
    hash: bool,
    #[command(flatten)]
    reading: args::Reading,
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    context.console.show_progress_beside_output();
    let medium = args.reading.open(&args.sources, context)?;
    let each = |entry: Entry| match context.json {
        true => context.print_json(&entry),
        false => Ok(print(&entry, args.hash, &mut context.out)?),
    };
    let summary = if args.hash { medium.hash(each) } else { medium.list(each) }?;
    context.out.flush()?;
    context.console.findings(&args.sources[0], &summary.findings, |_| false);
    Ok(Status::of(summary.condition))
}

fn print(entry: &Entry, with_digest: bool, out: &mut impl Write) -> io::Result<()> {
    let or_dash = |value: Option<String>| value.unwrap_or_else(|| "-".to_owned());
    let size = or_dash((entry.kind == EntryKind::File).then(|| entry.size.to_string()));
    let modified = or_dash(entry.modified.map(|time| time.to_string()));
    write!(out, "{:<9} {size:>12}  {modified:<25}  ", entry.condition)?;
    if with_digest {
        write!(out, "{:<64}  ", or_dash(entry.sha256.map(|digest| digest.to_string())))?;
    }
    let note = match (entry.kind, &entry.hard_link, &entry.link_target) {
        (_, Some(target), _) => format!(" = {target}"),
        (_, _, Some(target)) => format!(" -> {}", target.text()),
        (EntryKind::File, ..) => String::new(),
        (EntryKind::Directory, ..) => "/".to_owned(),
        (kind, ..) => format!(" ({kind})"),
    };
    writeln!(out, "{}{}", printable(&entry.path), printable(&note))
}

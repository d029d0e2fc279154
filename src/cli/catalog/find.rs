//! `unspool catalog find`.

use std::io::{self, Write};

use unspool::{Catalog, CatalogFile, Condition, EntryKind, Query, Selection, Sha256, Time};
use unspool_core::units::parse_size;

use crate::cli::Context;
use crate::cli::args::one_of;
use crate::cli::console::printable;

/// Find files on any medium. Letter case does not matter
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  unspool catalog find minutes --since 1998-01-01\n  unspool catalog find 'vault!PAY001!smith!notes.txt;3'"
)]
pub(super) struct Args {
    /// A part of a path, a pattern with * or ?, a SHA-256 digest, or site!disk!user!file;version
    #[arg(value_name = "TEXT")]
    text: Option<String>,

    /// The whole name, without its folders. This is the fastest search by name
    #[arg(long)]
    name: Option<String>,

    /// The SHA-256 digest
    #[arg(long, value_name = "DIGEST")]
    hash: Option<Sha256>,

    /// Only on the medium with this id, label or barcode
    #[arg(long, value_name = "ID")]
    medium: Option<String>,

    /// Modified on this day or later
    #[arg(long, value_name = "DATE")]
    since: Option<Time>,

    /// Modified on this day or earlier
    #[arg(long, value_name = "DATE")]
    until: Option<Time>,

    /// At least this large, such as 10M
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    min_size: Option<u64>,

    /// At most this large
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_size: Option<u64>,

    /// In this condition
    #[arg(long, ignore_case = true, value_parser = one_of(Condition::ALL, Condition::as_str))]
    condition: Option<Condition>,

    /// Files whose content is in the catalog more than once, the largest first
    #[arg(long, group = "selection")]
    duplicates: bool,

    /// Files whose content has no second good copy
    #[arg(long, group = "selection")]
    single_copy: bool,

    /// Damaged files that have a sound twin, with that twin
    #[arg(long, group = "selection")]
    twins: bool,
}

pub(super) fn run(args: Args, catalog: &Catalog, context: &mut Context) -> anyhow::Result<()> {
    let text = args.text.as_deref();
    let mut queries: Vec<Query> = vec![text.map_or_else(|| Ok(Query::default()), str::parse)?];
    // A name may have a `!` of its own, which is tried if the qualified name finds nothing.
    if let Some(text) = text.filter(|text| text.contains('!')) {
        queries.push(Query::default());
        queries[1].text = Some(text.to_owned());
    }
    let selections = [
        (args.duplicates, Selection::Duplicates),
        (args.single_copy, Selection::SingleCopy),
        (args.twins, Selection::Twins),
    ];
    let mut is_found = false;
    for mut query in queries {
        (query.name, query.digest, query.medium) = (
            args.name.clone().or(query.name),
            args.hash.or(query.digest),
            args.medium.clone().or(query.medium),
        );
        (query.since, query.until, query.condition) = (args.since, args.until, args.condition);
        (query.min_size, query.max_size) = (args.min_size, args.max_size);
        query.selection =
            selections.iter().find(|(is_asked, _)| *is_asked).map(|(_, selection)| *selection);
        catalog.find(&query, |file| {
            is_found = true;
            match context.json {
                true => context.print_json(&file),
                false => Ok(print(&file, &format!("{}: ", file.medium), &mut context.out)?),
            }
        })?;
        if is_found {
            break;
        }
    }
    Ok(())
}

pub(super) fn print(file: &CatalogFile, prefix: &str, out: &mut impl Write) -> io::Result<()> {
    let size =
        if file.kind == EntryKind::File { file.size.to_string() } else { file.kind.to_string() };
    let note = match (&file.twin, file.good_copies) {
        (Some(twin), _) => format!("  (twin: {}: {})", twin.medium, twin.path),
        (_, Some(count)) => format!(
            "  (good copies: {count}{})",
            file.sha256.map(|digest| format!(", {:.12}", digest.to_string())).unwrap_or_default()
        ),
        _ => String::new(),
    };
    writeln!(
        out,
        "{:<9} {size:>12}  {}",
        file.condition,
        printable(&format!("{prefix}{}{note}", file.path))
    )
}

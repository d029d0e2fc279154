//! `unspool catalog find` searches the files of all media.

use std::io::{self, Write};

use unspool::text::{escape_for_terminal, parse_size};
use unspool::{Catalog, CatalogFile, Condition, EntryKind, Query, Selection, Sha256, Time};

use crate::cli::context::Context;
use crate::cli::options::one_of;

/// Find files on any medium. Letter case does not matter
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  unspool catalog find minutes --since 1998-01-01
  unspool catalog find 'vault!PAY001!smith!notes.txt;3'")]
pub struct Args {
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

impl Args {
    /// Narrows a query that was made from the text by all the other options.
    fn apply_filters(&self, mut query: Query) -> Query {
        query.name = self.name.clone().or(query.name);
        query.digest = self.hash.or(query.digest);
        query.medium = self.medium.clone().or(query.medium);
        query.since = self.since;
        query.until = self.until;
        query.condition = self.condition;
        query.min_size = self.min_size;
        query.max_size = self.max_size;
        query.selection = self.selection();
        query
    }

    /// Returns the selection that the flags ask for. `clap` allows at most one of them.
    fn selection(&self) -> Option<Selection> {
        if self.duplicates {
            Some(Selection::Duplicates)
        } else if self.single_copy {
            Some(Selection::SingleCopy)
        } else if self.twins {
            Some(Selection::Twins)
        } else {
            None
        }
    }
}

pub fn run(args: Args, catalog: &Catalog, context: &mut Context) -> anyhow::Result<()> {
    let query = match &args.text {
        Some(text) => text.parse()?,
        None => Query::default(),
    };
    let match_count = print_matches(&args.apply_filters(query), catalog, context)?;

    // A `!` makes the text a qualified name. If that finds nothing, the `!` may be part of a path.
    if match_count == 0
        && let Some(text) = &args.text
        && text.contains('!')
    {
        let mut literal = Query::default();
        literal.text = Some(text.clone());
        print_matches(&args.apply_filters(literal), catalog, context)?;
    }
    Ok(())
}

/// Prints the files that match a query, and returns how many there are.
fn print_matches(query: &Query, catalog: &Catalog, context: &mut Context) -> anyhow::Result<u64> {
    let mut count = 0;
    catalog.find(query, |file| {
        count += 1;
        if context.json {
            return context.print_json(&file);
        }
        print_file(&file, &format!("{}: ", file.medium), &mut context.out)?;
        Ok(())
    })?;
    Ok(count)
}

/// Prints the line for one file, with `prefix` before its path.
pub fn print_file(file: &CatalogFile, prefix: &str, out: &mut impl Write) -> io::Result<()> {
    let size_or_kind =
        if file.kind == EntryKind::File { file.size.to_string() } else { file.kind.to_string() };
    let name = format!("{prefix}{}{}", file.path, selection_note(file));
    writeln!(out, "{:<9} {size_or_kind:>12}  {}", file.condition, escape_for_terminal(&name))
}

/// Returns what a search by [`Selection`] has found out about a file: its twin, or its copies.
fn selection_note(file: &CatalogFile) -> String {
    if let Some(twin) = &file.twin {
        return format!("  (twin: {}: {})", twin.medium, twin.path);
    }
    let Some(count) = file.good_copies else {
        return String::new();
    };
    match file.sha256 {
        Some(digest) => format!("  (good copies: {count}, {:.12})", digest.to_string()),
        None => format!("  (good copies: {count})"),
    }
}

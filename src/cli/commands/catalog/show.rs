//! `unspool catalog list`, `show` and `log` print what the catalog holds.

use std::io::{self, Write};

use serde::Serialize;
use unspool::text::escape_for_terminal;
use unspool::{Catalog, CatalogEvent, CatalogFile, CatalogMedium, Field, Query, Time};

use super::find::print_file;
use crate::cli::context::Context;
use crate::cli::format::{or_dash, write_field};
use crate::cli::table::Column::{Left, Right};
use crate::cli::table::Table;

/// What `unspool catalog show --json` prints.
#[derive(Serialize)]
struct MediumWithEntries<'a> {
    #[serde(flatten)]
    medium: &'a CatalogMedium,
    entries: Vec<CatalogFile>,
}

/// Runs `unspool catalog list`, which prints a line for each medium.
pub fn list(catalog: &Catalog, context: &mut Context) -> anyhow::Result<()> {
    let media = catalog.media()?;
    if context.json {
        for medium in &media {
            context.print_json(medium)?;
        }
        return Ok(());
    }

    let mut table = Table::new([
        Left("MEDIUM"),
        Left("LABEL"),
        Left("TYPE"),
        Left("FORMAT"),
        Right("FILES"),
        Right("BYTES"),
        Right("COPIES"),
        Left("CONDITION"),
        Left("PLACE"),
    ]);
    for medium in &media {
        let inventory = &medium.inventory;
        let condition = if inventory.is_retired() { "retired" } else { medium.condition.as_str() };
        table.add_row([
            &medium.id,
            &or_dash(medium.label.as_ref()),
            &or_dash(inventory.get(Field::Type)),
            &or_dash(medium.format.as_ref()),
            &medium.files,
            &medium.bytes,
            &medium.good_copies,
            &condition,
            &or_dash(inventory.get(Field::Place)),
        ]);
    }
    table.print(&mut context.out)?;
    Ok(())
}

/// Runs `unspool catalog show` for the medium whose id, label or barcode is `name`.
pub fn show(catalog: &Catalog, name: &str, context: &mut Context) -> anyhow::Result<()> {
    let medium = catalog.medium(name)?;
    let mut files_of_medium = Query::default();
    files_of_medium.medium = Some(medium.id.clone());

    if context.json {
        let mut entries = Vec::new();
        catalog.find(&files_of_medium, |file| -> unspool::Result<()> {
            entries.push(file);
            Ok(())
        })?;
        return context.print_json(&MediumWithEntries { medium: &medium, entries });
    }

    let out = &mut context.out;
    print_description(&medium, out)?;
    print_sources_and_copies(&medium, out)?;
    writeln!(out)?;
    catalog.find(&files_of_medium, |file| Ok(print_file(&file, "", out)?))
}

/// Prints a medium's inventory, and what was read from the medium.
fn print_description(medium: &CatalogMedium, out: &mut impl Write) -> io::Result<()> {
    write_field(out, "Medium", &medium.id)?;
    if let Some(label) = &medium.label {
        write_field(out, "Label", label)?;
    }
    for &field in Field::ALL {
        if let Some(value) = medium.inventory.get(field) {
            write_field(out, &capitalise(field.as_str()), value)?;
        }
    }

    let mut format = medium.format.as_deref().unwrap_or("not read yet").to_owned();
    if let Some(container) = medium.container
        && let Some(kind) = medium.kind
    {
        format.push_str(&format!(" in {container} ({kind})"));
    }
    write_field(out, "Format", format)?;
    write_field(out, "Files", format!("{}, with {} bytes", medium.files, medium.bytes))?;
    write_field(out, "Condition", medium.condition)?;
    write_field(out, "Added", medium.added)
}

/// Prints the files that a medium's image came as, and where its copies are.
fn print_sources_and_copies(medium: &CatalogMedium, out: &mut impl Write) -> io::Result<()> {
    for source in &medium.sources {
        let text = format!("{}, {} bytes, SHA-256 {}", source.name, source.bytes, source.sha256);
        write_field(out, "Source", text)?;
    }
    for set in &medium.sets {
        let state = if set.is_good { "good" } else { "not whole" };
        write_field(out, "Volumes", format!("{}, {state}", set.volumes.join(" ")))?;
    }
    for copy in medium.stored() {
        let location = copy.location.display();
        let mut text = format!("{location}, verified {}, {}", copy.verified, copy.state);
        if let Some(problem) = &copy.problem {
            text.push_str(&format!(": {problem}"));
        }
        write_field(out, &capitalise(copy.kind.as_str()), text)?;
    }
    Ok(())
}

/// Turns one of the library's keywords, which are ASCII, into a heading.
fn capitalise(keyword: &str) -> String {
    let (first_letter, rest) = keyword.split_at(1);
    format!("{}{rest}", first_letter.to_uppercase())
}

/// Runs `unspool catalog log`, for all media or for the one whose id, label or barcode is `name`.
pub fn log(
    catalog: &Catalog,
    name: Option<&str>,
    since: Option<Time>,
    context: &mut Context,
) -> anyhow::Result<()> {
    let id = match name {
        Some(name) => Some(catalog.medium(name)?.id),
        None => None,
    };
    catalog.events(id.as_deref(), since, |event| {
        if context.json {
            return context.print_json(&event);
        }
        print_event(&event, &mut context.out)?;
        Ok(())
    })
}

/// Prints one line of the log.
fn print_event(event: &CatalogEvent, out: &mut impl Write) -> io::Result<()> {
    let detail = format!("{} {}", or_dash(event.medium.as_ref()), event.detail);
    writeln!(out, "{}  {:<11} {}", event.time, event.kind, escape_for_terminal(detail.trim_end()))
}

//! The commands that change the catalog.

use std::io::Write;
use std::path::{Path, PathBuf};

use unspool::collection::{self, Added};
use unspool::{Catalog, Field, Listed, Merged, ReadOptions};

use crate::cli::console::printable;
use crate::cli::{Context, Status, args};

/// Catalog images, LTFS indexes, manifests and packages, without extracting anything
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  unspool catalog add images/ cartridge.xml\n  unspool catalog rebuild archive/"
)]
pub(super) struct AddArgs {
    /// Files, or folders that stand for those in them
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,

    /// The medium that the one source is of [default: a listed one with its name or label, or else a new one]
    #[arg(long, value_name = "ID")]
    medium: Option<String>,

    #[command(flatten)]
    reading: args::Reading,
}

pub(super) fn assignment(text: &str) -> Result<(Field, String), String> {
    let (field, value) =
        text.split_once('=').ok_or("give a field and its value, such as place=Vault")?;
    let field =
        if field.eq_ignore_ascii_case("location") { Ok(Field::Place) } else { field.parse() };
    Ok((field.map_err(|error: unspool::Error| error.to_string())?, value.to_owned()))
}

pub(super) fn add(
    args: AddArgs,
    catalog: &mut Catalog,
    context: &mut Context,
) -> anyhow::Result<Status> {
    context.console.show_progress();
    let (options, mut status) = (args.reading.options(context), None);
    for added in collection::add(catalog, &args.sources, args.medium.as_deref(), &options) {
        status = status.max(Some(match added {
            Ok(added) => print(&added, context)?,
            Err(error) => {
                context.console.error(&error);
                // As for `migrate`, one bad image in a folder is a flaw, and no failure.
                let is_in_folder = error.path().is_some_and(|path| {
                    args.sources.iter().any(|source| source.is_dir() && path != source)
                });
                if is_in_folder { Status::Flawed } else { Status::of_error(&error) }
            }
        }));
    }
    status.ok_or_else(|| {
        anyhow::anyhow!("{}: there is nothing to catalog in it", args.sources[0].display())
    })
}

pub(super) fn accept(
    path: &Path,
    catalog: &mut Catalog,
    context: &mut Context,
) -> anyhow::Result<Status> {
    context.console.show_progress();
    let mut options = ReadOptions::default();
    options.observer = context.console.observer();
    print(&collection::accept(catalog, path, &options)?, context)
}

fn print(added: &Added, context: &mut Context) -> anyhow::Result<Status> {
    let again = if added.is_new { "" } else { " (already in the catalog)" };
    context.say(
        added,
        format!("{}: {}, {}{again}", added.source.display(), added.medium, added.condition),
    )?;
    Ok(Status::of(added.condition))
}

pub(super) fn import(listed: &Listed, context: &mut Context) -> anyhow::Result<()> {
    listed.notes.iter().for_each(|note| context.console.say(note));
    context.say(
        listed,
        format!(
            "{} media added, {} updated, {} unchanged",
            listed.added, listed.updated, listed.unchanged
        ),
    )
}

pub(super) fn merge(new: &Merged, context: &mut Context) -> anyhow::Result<()> {
    context.say(
        new,
        format!(
            "New: {} media, {} copies, {} readings, {} events",
            new.media, new.copies, new.readings, new.events
        ),
    )
}

pub(super) fn forget(
    path: &Path,
    catalog: &mut Catalog,
    context: &mut Context,
) -> anyhow::Result<()> {
    let count = catalog.forget(path)?;
    context.say(&serde_json::json!({"forgotten": count}), format!("{count} copies forgotten"))
}

impl Context {
    /// Prints an outcome as JSON, or else as a line.
    fn say(&mut self, outcome: &impl serde::Serialize, line: String) -> anyhow::Result<()> {
        self.console.finish();
        if self.json {
            self.print_json(outcome)
        } else {
            Ok(writeln!(self.out, "{}", printable(&line))?)
        }
    }
}

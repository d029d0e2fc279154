//! The commands that change the catalog without reading any medium.

use std::path::Path;

use unspool::{Catalog, CodePage, Field};

use crate::cli::context::Context;

/// Parses one `FIELD=VALUE` of `unspool catalog edit`. `location` is another name for `place`.
pub fn parse_assignment(text: &str) -> Result<(Field, String), String> {
    let Some((name, value)) = text.split_once('=') else {
        return Err("give a field and its value, such as place=Vault".to_owned());
    };
    let field = if name.eq_ignore_ascii_case("location") {
        Field::Place
    } else {
        name.parse::<Field>().map_err(|error| error.to_string())?
    };
    Ok((field, value.to_owned()))
}

/// Runs `unspool catalog import`, which lists the media of an inventory in the catalog.
pub fn import(
    inventory: &Path,
    encoding: Option<CodePage>,
    catalog: &mut Catalog,
    context: &mut Context,
) -> anyhow::Result<()> {
    let listed = catalog.import(inventory, encoding)?;
    for note in &listed.notes {
        context.console.message(note);
    }
    let line = format!(
        "{} media added, {} updated, {} unchanged",
        listed.added, listed.updated, listed.unchanged
    );
    context.print_result(&listed, &line)
}

/// Runs `unspool catalog merge`, which adds the records of another catalog.
pub fn merge(other: &Path, catalog: &mut Catalog, context: &mut Context) -> anyhow::Result<()> {
    let merged = catalog.merge(other)?;
    let line = format!(
        "New: {} media, {} copies, {} readings, {} events",
        merged.media, merged.copies, merged.readings, merged.events
    );
    context.print_result(&merged, &line)
}

/// Runs `unspool catalog forget`, which drops the records of the copies at or below a path.
pub fn forget(path: &Path, catalog: &mut Catalog, context: &mut Context) -> anyhow::Result<()> {
    let count = catalog.forget(path)?;
    let json = serde_json::json!({"forgotten": count});
    context.print_result(&json, &format!("{count} copies forgotten"))
}

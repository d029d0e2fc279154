//! The table `files`, which has a row for each entry of each medium.

use rusqlite::{Connection, Row, params};
use unspool_core::{Result, Sha256};

use crate::model::{CatalogFile, VersionedName};
use crate::sql::{self, Columns, MediumKey, signed};

/// A condition on a row of `files`, which holds if no bytes of the file are known to be bad or
/// missing. It is the opposite of `Condition::is_loss`.
pub(crate) const IS_UNDAMAGED: &str =
    "files.condition NOT IN ('damaged', 'truncated', 'continued')";

/// The columns that [`from_row`] needs, for a query that does not count good copies.
pub(crate) const COLUMNS: &str = "files.*, media.id, NULL AS good_copies";

/// Converts a row of `files` that also has the `id` of its medium and a column `good_copies`.
pub(crate) fn from_row(row: &Row<'_>) -> rusqlite::Result<CatalogFile> {
    Ok(CatalogFile {
        medium: row.get("id")?,
        view: row.get("view")?,
        path: row.get("path")?,
        edition: row.unsigned("edition")?,
        owner: row.get("owner")?,
        kind: row.parsed("kind")?,
        size: row.unsigned("size")?,
        sha256: row.optional_digest("sha256")?,
        modified: row.optional_parsed("modified")?,
        condition: row.parsed("condition")?,
        stored: row.get("stored")?,
        position: row.optional_unsigned("position")?,
        good_copies: row.optional_unsigned("good_copies")?,
        twin: None,
    })
}

/// Returns the value of the indexed column `name` for a path. That is the last component of the
/// path, in lower case and without a VMS version number.
pub(crate) fn indexed_name(path: &str) -> String {
    let last_component = path.rsplit('/').next().unwrap_or(path);
    VersionedName::parse(last_component).name.to_lowercase()
}

/// Replaces all the files of a medium.
pub(crate) fn replace(
    connection: &Connection,
    medium: MediumKey,
    files: impl Iterator<Item = Result<CatalogFile>>,
) -> sql::Outcome<()> {
    connection.execute("DELETE FROM files WHERE medium = ?", [medium])?;

    // This statement runs for every file, so it binds by position, which is faster than by name.
    let sql = "
        INSERT INTO files (
            medium, view, path, name, edition, owner, kind,
            size, sha256, modified, condition, stored, position
        )
        VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
    let mut insert = connection.prepare_cached(sql)?;
    for file in files {
        let file = file?;
        insert.execute(params![
            medium,
            file.view,
            file.path,
            indexed_name(&file.path),
            signed(file.edition),
            file.owner,
            file.kind.as_str(),
            signed(file.size),
            file.sha256.as_ref().map(Sha256::as_bytes),
            file.modified.map(|time| time.to_string()),
            file.condition.as_str(),
            file.stored,
            file.position.map(signed),
        ])?;
    }
    Ok(())
}

//! Looking up media.

use std::path::Path;

use rusqlite::{Connection, Params, Row};
use unspool_core::{Error, ErrorKind, Result, Time};

use crate::sets::GOOD_COPIES;
use crate::sql::{self, count, digest, optional, parsed, rows};
use crate::{
    Catalog, CatalogCopy, CatalogMedium, CatalogSource, CopyKind, EventKind, InCatalog, events,
};

impl Catalog {
    /// Every medium, in the order of their ids.
    pub fn media(&self) -> Result<Vec<CatalogMedium>> {
        select(&self.connection, "TRUE", []).in_catalog(&self.path)
    }

    /// The medium that has this id, or else the only one that has it as its label or barcode.
    pub fn medium(&self, name: &str) -> Result<CatalogMedium> {
        one(&self.connection, name).map_err(|failure| failure.in_catalog(&self.path))
    }

    /// The media that have this id, label or barcode, in any letter case.
    #[doc(hidden)]
    pub fn media_named(&self, name: &str) -> Result<Vec<CatalogMedium>> {
        select(&self.connection, NAMED, [name]).in_catalog(&self.path)
    }

    /// The medium that the package or the file at `location` is recorded as a copy of.
    #[doc(hidden)]
    pub fn medium_at(&self, location: &Path) -> Result<Option<CatalogMedium>> {
        let condition = "key = (SELECT medium FROM copies WHERE location = ?)";
        Ok(select(&self.connection, condition, [sql::bytes(location)])
            .in_catalog(&self.path)?
            .pop())
    }
}

pub(crate) const NAMED: &str =
    "id = ?1 COLLATE NOCASE OR label = ?1 COLLATE NOCASE OR barcode = ?1 COLLATE NOCASE";

pub(crate) fn one(connection: &Connection, name: &str) -> sql::Outcome<CatalogMedium> {
    let mut found = select(connection, NAMED, [name])?;
    let exact = found.iter().position(|medium| medium.id == name);
    if let Some(index) = exact.or((found.len() == 1).then_some(0)) {
        return Ok(found.swap_remove(index));
    }
    let ids: Vec<_> = found.iter().map(|medium| medium.id.as_str()).collect();
    let message = match ids[..] {
        [] => format!("no medium has the id, label or barcode {name:?}"),
        _ => format!("{name:?} fits several media; give one of the ids {}", ids.join(", ")),
    };
    Err(Error::new(ErrorKind::NotFound, message).into())
}

/// The key of the medium with this id, which is listed if it is new.
pub(crate) fn ensure(connection: &Connection, id: &str) -> rusqlite::Result<i64> {
    let mut insert = connection
        .prepare_cached("INSERT INTO media (id, added) VALUES (?, ?) ON CONFLICT DO NOTHING")?;
    if insert.execute([id, &Time::now().to_string()])? > 0 {
        events::log(connection, Some(id), EventKind::Listed, "")?;
    }
    connection
        .prepare_cached("SELECT key FROM media WHERE id = ?")?
        .query_row([id], |row| row.get(0))
}

pub(crate) fn select(
    connection: &Connection,
    condition: &str,
    values: impl Params,
) -> rusqlite::Result<Vec<CatalogMedium>> {
    let source = |row: &Row<'_>| {
        Ok(CatalogSource::new(
            row.get("name")?,
            count(row, "bytes")?,
            row.get::<_, [u8; 32]>("sha256")?.into(),
        ))
    };
    rows(
        connection,
        &format!(
            "SELECT *, coalesce({GOOD_COPIES}, 0) AS good FROM media WHERE {condition} ORDER BY id"
        ),
        values,
        |row| {
            let key = [row.get::<_, i64>("key")?];
            let stored = rows(
                connection,
                "SELECT * FROM copies WHERE medium = ? ORDER BY rowid",
                key,
                CatalogCopy::read,
            )?;
            let sets = crate::sets::of(connection, key[0])?;
            let (copies, images) =
                stored.into_iter().partition(|copy| copy.kind == CopyKind::Package);
            Ok(CatalogMedium {
                id: row.get("id")?,
                label: row.get("label")?,
                inventory: crate::inventory::read(row)?,
                kind: optional(row, "kind")?,
                container: optional(row, "container")?,
                format: row.get("format")?,
                fingerprint: digest(row, "fingerprint")?,
                files: count(row, "files")?,
                bytes: count(row, "bytes")?,
                condition: parsed(row, "condition")?,
                added: parsed(row, "added")?,
                sources: rows(
                    connection,
                    "SELECT * FROM sources WHERE medium = ? ORDER BY rowid",
                    key,
                    source,
                )?,
                copies,
                images,
                sets,
                good_copies: count(row, "good")?,
            })
        },
    )
}

//! Looks up media, and loads each with its sources, its copies and its sets.

use std::path::Path;

use rusqlite::types::FromSqlError;
use rusqlite::{Connection, Params, Row};
use unspool_core::{Error, ErrorKind, Result, Sha256};

use crate::database::Catalog;
use crate::good_copies::IS_NOT_RETIRED;
use crate::model::{CatalogMedium, CatalogSource, CopyKind, Inventory, SetCopy};
use crate::sql::{self, Columns, InCatalog, MediumKey, path_bytes, query_all};
use crate::{copies, good_copies};

/// A condition on a row of `media`, which holds if the first parameter is the medium's id, label
/// or barcode, in any letter case.
pub(crate) const HAS_NAME: &str =
    "id = ?1 COLLATE NOCASE OR label = ?1 COLLATE NOCASE OR barcode = ?1 COLLATE NOCASE";

impl Catalog {
    /// Returns every medium, in the order of their ids.
    pub fn media(&self) -> Result<Vec<CatalogMedium>> {
        select(&self.connection, "TRUE", []).in_catalog(&self.path)
    }

    /// Returns the medium whose id is `name`, or else the only one that has `name` as its label or
    /// its barcode.
    pub fn medium(&self, name: &str) -> Result<CatalogMedium> {
        by_name(&self.connection, name).in_catalog(&self.path)
    }

    /// Returns all the media that have `name` as their id, label or barcode, in any letter case.
    #[doc(hidden)]
    pub fn media_named(&self, name: &str) -> Result<Vec<CatalogMedium>> {
        with_name(&self.connection, name).in_catalog(&self.path)
    }

    /// Returns the medium of which the package or the file at `location` is a recorded copy.
    #[doc(hidden)]
    pub fn medium_at(&self, location: &Path) -> Result<Option<CatalogMedium>> {
        let condition = "key = (SELECT medium FROM copies WHERE location = ?)";
        let found = select(&self.connection, condition, [path_bytes(location)]);
        Ok(found.in_catalog(&self.path)?.pop())
    }

    /// Returns the media that have this fingerprint.
    #[doc(hidden)]
    pub fn media_with_fingerprint(&self, fingerprint: Sha256) -> Result<Vec<CatalogMedium>> {
        with_fingerprint(&self.connection, Some(fingerprint)).in_catalog(&self.path)
    }

    /// Returns the id of every medium that is not retired, in order.
    #[doc(hidden)]
    pub fn active_ids(&self) -> Result<Vec<String>> {
        let sql = format!("SELECT id FROM media WHERE {IS_NOT_RETIRED} ORDER BY id");
        query_all(&self.connection, &sql, [], |row| row.get("id")).in_catalog(&self.path)
    }
}

/// Returns the media for which an SQL `condition` holds, in the order of their ids.
pub(crate) fn select(
    connection: &Connection,
    condition: &str,
    values: impl Params,
) -> rusqlite::Result<Vec<CatalogMedium>> {
    let good_copies = good_copies::count_expression();
    let sql = format!(
        "SELECT *, coalesce({good_copies}, 0) AS good_copies
         FROM media
         WHERE {condition}
         ORDER BY id"
    );
    query_all(connection, &sql, values, |row| load_medium(connection, row))
}

/// Returns all the media that have `name` as their id, label or barcode, in any letter case.
pub(crate) fn with_name(
    connection: &Connection,
    name: &str,
) -> rusqlite::Result<Vec<CatalogMedium>> {
    select(connection, HAS_NAME, [name])
}

/// Returns the media that have this fingerprint. If it is `None`, there are none.
pub(crate) fn with_fingerprint(
    connection: &Connection,
    fingerprint: Option<Sha256>,
) -> rusqlite::Result<Vec<CatalogMedium>> {
    select(connection, "fingerprint = ?", [fingerprint.as_ref().map(Sha256::as_bytes)])
}

/// Returns the medium whose id is exactly `name`, or else the only one that [`with_name`] finds.
pub(crate) fn by_name(connection: &Connection, name: &str) -> sql::Outcome<CatalogMedium> {
    let mut found = with_name(connection, name)?;
    if let Some(exact) = found.iter().position(|medium| medium.id == name) {
        return Ok(found.swap_remove(exact));
    }
    if found.len() == 1 {
        return Ok(found.swap_remove(0));
    }

    let message = if found.is_empty() {
        format!("no medium has the id, label or barcode {name:?}")
    } else {
        let ids: Vec<&str> = found.iter().map(|medium| medium.id.as_str()).collect();
        format!("{name:?} fits several media; give one of the ids {}", ids.join(", "))
    };
    Err(Error::new(ErrorKind::NotFound, message).into())
}

/// Returns the first of the ids `wanted`, `wanted-2`, `wanted-3` and so on that is free, or that
/// belongs to a medium for which `is_same_medium` holds.
pub(crate) fn first_usable_id(
    connection: &Connection,
    wanted: &str,
    is_same_medium: impl Fn(&CatalogMedium) -> bool,
) -> rusqlite::Result<String> {
    let mut id = wanted.to_owned();
    let mut suffix = 1;
    while let Some(holder) = select(connection, "id = ?", [&id])?.pop()
        && !is_same_medium(&holder)
    {
        suffix += 1;
        id = format!("{wanted}-{suffix}");
    }
    Ok(id)
}

/// Converts a row from [`select`], and loads what other tables have about its medium.
fn load_medium(connection: &Connection, row: &Row<'_>) -> rusqlite::Result<CatalogMedium> {
    let key: MediumKey = row.get("key")?;
    let stored = copies::of_medium(connection, key)?;
    let (packages, images) = stored.into_iter().partition(|copy| copy.kind == CopyKind::Package);
    Ok(CatalogMedium {
        id: row.get("id")?,
        label: row.get("label")?,
        inventory: parse_inventory(row)?,
        kind: row.optional_parsed("kind")?,
        container: row.optional_parsed("container")?,
        format: row.get("format")?,
        fingerprint: row.optional_digest("fingerprint")?,
        files: row.unsigned("files")?,
        bytes: row.unsigned("bytes")?,
        condition: row.parsed("condition")?,
        added: row.parsed("added")?,
        sources: load_sources(connection, key)?,
        copies: packages,
        images,
        sets: load_sets(connection, key)?,
        good_copies: row.unsigned("good_copies")?,
    })
}

/// Parses the JSON in the column `inventory`.
fn parse_inventory(row: &Row<'_>) -> rusqlite::Result<Inventory> {
    let json: String = row.get("inventory")?;
    serde_json::from_str(&json).map_err(|error| FromSqlError::Other(error.into()).into())
}

/// Returns the source files of a medium, in the order in which they were recorded.
fn load_sources(
    connection: &Connection,
    medium: MediumKey,
) -> rusqlite::Result<Vec<CatalogSource>> {
    let sql = "SELECT * FROM sources WHERE medium = ? ORDER BY rowid";
    query_all(connection, sql, [medium], |row| {
        Ok(CatalogSource::new(row.get("name")?, row.unsigned("bytes")?, row.digest("sha256")?))
    })
}

/// Returns the sets that hold a medium's package. Sets and volumes are in the order of their ids.
fn load_sets(connection: &Connection, medium: MediumKey) -> rusqlite::Result<Vec<SetCopy>> {
    let is_volume_good = good_copies::is_volume_good();
    let sql = format!(
        "SELECT placements.volume_set, media.id, {is_volume_good} AS is_good
         FROM placements
         JOIN media ON placements.volume = media.key
         WHERE placements.medium = ?
         ORDER BY placements.volume_set, media.id"
    );
    let mut statement = connection.prepare_cached(&sql)?;
    let mut rows = statement.query([medium])?;

    let mut sets: Vec<SetCopy> = Vec::new();
    while let Some(row) = rows.next()? {
        let set: String = row.get("volume_set")?;
        let volume: String = row.get("id")?;
        let is_good: bool = row.get("is_good")?;
        match sets.last_mut() {
            Some(current) if current.set == set => {
                current.volumes.push(volume);
                current.is_good &= is_good;
            }
            _ => sets.push(SetCopy { set, volumes: vec![volume], is_good }),
        }
    }
    Ok(sets)
}

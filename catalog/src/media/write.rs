//! Adds media, and changes what is recorded about them. The caller provides the transaction.

use rusqlite::{Connection, named_params, params};
use unspool_core::{Result, Sha256, Time};

use crate::events::{self, EventKind};
use crate::files;
use crate::model::{CatalogFile, CatalogMedium, Inventory};
use crate::sql::{self, MediumKey, signed};

/// Adds a medium that has only an id, unless that id exists. Returns whether it was added.
pub(crate) fn insert_if_new(
    connection: &Connection,
    id: &str,
    added: Time,
) -> rusqlite::Result<bool> {
    let sql = "INSERT INTO media (id, added) VALUES (?, ?) ON CONFLICT DO NOTHING";
    let inserted = connection.prepare_cached(sql)?.execute(params![id, added.to_string()])?;
    Ok(inserted > 0)
}

/// Returns the key of the medium with this id. If there is none, it is added, and that is logged.
pub(crate) fn key_or_insert(connection: &Connection, id: &str) -> rusqlite::Result<MediumKey> {
    if insert_if_new(connection, id, Time::now())? {
        events::log(connection, Some(id), EventKind::Listed, "")?;
    }
    let sql = "SELECT key FROM media WHERE id = ?";
    connection.prepare_cached(sql)?.query_row([id], |row| row.get("key"))
}

/// Replaces all that was learned by reading a medium: its description, its sources and its files.
///
/// Its id, its inventory and its copies stay as they are.
pub(crate) fn replace_content(
    connection: &Connection,
    key: MediumKey,
    medium: &CatalogMedium,
    files: impl Iterator<Item = Result<CatalogFile>>,
) -> sql::Outcome<()> {
    let sql = "
        UPDATE media
        SET label = :label,
            kind = :kind,
            container = :container,
            format = :format,
            fingerprint = :fingerprint,
            files = :files,
            bytes = :bytes,
            condition = :condition
        WHERE key = :key";
    connection.prepare_cached(sql)?.execute(named_params! {
        ":label": medium.label,
        ":kind": medium.kind.map(|kind| kind.as_str()),
        ":container": medium.container.map(|container| container.as_str()),
        ":format": medium.format,
        ":fingerprint": medium.fingerprint.as_ref().map(Sha256::as_bytes),
        ":files": signed(medium.files),
        ":bytes": signed(medium.bytes),
        ":condition": medium.condition.as_str(),
        ":key": key,
    })?;

    connection.execute("DELETE FROM sources WHERE medium = ?", [key])?;
    for source in &medium.sources {
        let sql = "
            INSERT OR REPLACE INTO sources (medium, name, bytes, sha256)
            VALUES (?, ?, ?, ?)";
        let values = params![key, source.name, signed(source.bytes), source.sha256.as_bytes()];
        connection.execute(sql, values)?;
    }

    files::replace(connection, key, files)
}

/// Replaces a medium's inventory, and the time at which that was last `edited`.
pub(crate) fn write_inventory(
    connection: &Connection,
    key: MediumKey,
    inventory: &Inventory,
    edited: Option<Time>,
) -> rusqlite::Result<()> {
    let json = serde_json::to_string(inventory)
        .map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))?;
    let edited = edited.map(|time| time.to_string());
    let sql = "UPDATE media SET inventory = ?, edited = ? WHERE key = ?";
    connection.prepare_cached(sql)?.execute(params![json, edited, key])?;
    Ok(())
}

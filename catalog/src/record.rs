//! Adding to the catalog.

use rusqlite::{Connection, OptionalExtension, TransactionBehavior, params};
use unspool_formats::{Result, Sha256};

use crate::{Catalog, CatalogFile, CatalogMedium, InCatalog};

impl Catalog {
    /// The first of `wanted`, `wanted-2`, ... that is free, or is already the medium's own.
    #[doc(hidden)]
    pub fn id_for(&self, wanted: &str, fingerprint: Sha256) -> Result<String> {
        id_for(&self.connection, wanted, fingerprint).in_catalog(&self.path)
    }

    /// Records a medium with its sources, copies and files, and returns the id that it has here.
    /// For a medium that is known, the copies are added and the rest is replaced.
    #[doc(hidden)]
    pub fn record(
        &mut self,
        medium: &CatalogMedium,
        files: impl Iterator<Item = Result<CatalogFile>>,
    ) -> Result<String> {
        let path = &self.path;
        let transaction = self
            .connection
            .transaction_with_behavior(TransactionBehavior::Immediate)
            .in_catalog(path)?;
        let id = id_for(&transaction, &medium.id, medium.fingerprint).in_catalog(path)?;
        let key = insert_medium(&transaction, &id, medium).in_catalog(path)?;
        for file in files {
            insert_file(&transaction, key, &file?).in_catalog(path)?;
        }
        transaction.commit().in_catalog(path)?;
        Ok(id)
    }
}

fn id_for(connection: &Connection, wanted: &str, fingerprint: Sha256) -> rusqlite::Result<String> {
    let mut is_own =
        connection.prepare_cached("SELECT fingerprint = ?2 FROM media WHERE id = ?1")?;
    let (mut id, mut number) = (wanted.to_owned(), 1);
    while is_own.query_row(params![id, fingerprint.as_bytes()], |row| row.get(0)).optional()?
        == Some(false)
    {
        number += 1;
        id = format!("{wanted}-{number}");
    }
    Ok(id)
}

/// SQLite's integers are signed. Only a damaged medium states a size that they cannot hold.
fn signed(number: u64) -> i64 {
    number.try_into().unwrap_or(i64::MAX)
}

fn insert_medium(
    connection: &Connection,
    id: &str,
    medium: &CatalogMedium,
) -> rusqlite::Result<i64> {
    let key = connection.query_row(
        "INSERT INTO media (id, label, kind, container, format, fingerprint, files, bytes, condition, added)
         VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)
         ON CONFLICT (id) DO UPDATE SET label = ?2, format = ?5, files = ?7, bytes = ?8, condition = ?9
         RETURNING key",
        params![
            id,
            medium.label,
            medium.kind.as_str(),
            medium.container.as_str(),
            medium.format,
            medium.fingerprint.as_bytes(),
            signed(medium.files),
            signed(medium.bytes),
            medium.condition.as_str(),
            medium.added.to_string(),
        ],
        |row| row.get(0),
    )?;
    connection.execute("DELETE FROM files WHERE medium = ?", [key])?;
    for source in &medium.sources {
        connection.execute(
            "INSERT OR REPLACE INTO sources (medium, name, bytes, sha256) VALUES (?, ?, ?, ?)",
            params![key, source.name, signed(source.bytes), source.sha256.as_bytes()],
        )?;
    }
    for copy in &medium.copies {
        connection.execute(
            "INSERT OR REPLACE INTO copies (location, medium, verified) VALUES (?, ?, ?)",
            params![copy.location.to_string_lossy(), key, copy.verified.to_string()],
        )?;
    }
    Ok(key)
}

fn insert_file(connection: &Connection, medium: i64, file: &CatalogFile) -> rusqlite::Result<()> {
    let mut insert = connection.prepare_cached(
        "INSERT INTO files (medium, view, path, kind, size, sha256, modified, condition, stored)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
    )?;
    insert.execute(params![
        medium,
        file.view,
        file.path,
        file.kind.as_str(),
        signed(file.size),
        file.sha256.as_ref().map(Sha256::as_bytes),
        file.modified.map(|time| time.to_string()),
        file.condition.as_str(),
        file.stored,
    ])?;
    Ok(())
}

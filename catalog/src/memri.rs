//! The table `memri`, which has the values that clients of the MEMRI server have set.
//!
//! A value is known by the id of its medium and by its path. The server's own values have the
//! empty string as their medium.

use rusqlite::{Connection, OptionalExtension};
use unspool_core::Result;

use crate::database::Catalog;
use crate::sql::InCatalog;

#[doc(hidden)]
impl Catalog {
    /// Returns the value that a client has set at `path` for a medium, if there is one.
    pub fn memri_value(&self, medium_id: &str, path: &str) -> Result<Option<String>> {
        let sql = "SELECT value FROM memri WHERE medium = ? AND path = ?";
        let value = self.connection.query_row(sql, [medium_id, path], |row| row.get("value"));
        value.optional().in_catalog(&self.path)
    }

    /// Sets the value at `path` for a medium.
    pub fn set_memri_value(&self, medium_id: &str, path: &str, value: &str) -> Result<()> {
        let sql = "INSERT OR REPLACE INTO memri (medium, path, value) VALUES (?, ?, ?)";
        self.connection.execute(sql, [medium_id, path, value]).in_catalog(&self.path)?;
        Ok(())
    }
}

/// Copies the values of a medium from one catalog to another, except where the target has its own.
pub(crate) fn copy_missing_values(
    source: &Connection,
    id_in_source: &str,
    target: &Connection,
    id_in_target: &str,
) -> rusqlite::Result<()> {
    let mut select = source.prepare_cached("SELECT path, value FROM memri WHERE medium = ?")?;
    let mut rows = select.query([id_in_source])?;
    while let Some(row) = rows.next()? {
        let path: String = row.get("path")?;
        let value: String = row.get("value")?;
        let sql = "
            INSERT INTO memri (medium, path, value)
            VALUES (?, ?, ?)
            ON CONFLICT DO NOTHING";
        target.execute(sql, [id_in_target, &path, &value])?;
    }
    Ok(())
}

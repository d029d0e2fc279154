//! The table `events`, which is the log of what has happened. Rows are only ever added to it.

use rusqlite::{Connection, Row, params};
use serde::Serialize;
use unspool_core::{Error, Result, Time};

use crate::database::Catalog;
use crate::sql::{Columns, InCatalog};

unspool_core::keywords! {
    /// The kind of a [`CatalogEvent`].
    #[non_exhaustive]
    pub enum EventKind {
        /// A medium was added to the catalog.
        Listed = "listed",
        /// A medium's inventory was changed.
        Edited = "edited",
        /// A package, an image or a listing of a medium was recorded.
        Added = "added",
        /// A reading of a medium's health was stored.
        Read = "read",
        /// A medium's package was written to a set of new volumes.
        Refreshed = "refreshed",
        /// A copy no longer has its recorded checksum.
        Changed = "changed",
        /// A copy is gone.
        Vanished = "vanished",
        /// A copy was found in another place.
        Moved = "moved",
        /// A copy that had changed or vanished is good again.
        Restored = "restored",
        /// Someone accepted a copy's new checksum.
        Accepted = "accepted",
        /// Someone took a copy out of the catalog.
        Forgotten = "forgotten",
        /// A folder of copies could not be reached.
        Unavailable = "unavailable",
    }
}

/// An event in the catalog's log.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CatalogEvent {
    /// When the event was noticed.
    pub time: Time,
    /// The id of the medium, if the event concerns one.
    pub medium: Option<String>,
    /// What happened.
    pub kind: EventKind,
    /// The details, such as the path of the copy.
    pub detail: String,
}

impl Catalog {
    /// Calls `each` for the events in the log, oldest first, and stops at its first error.
    ///
    /// `medium` limits the events to those of the medium with that id, and `since` limits them to
    /// that day and later ones.
    pub fn events<E: From<Error>>(
        &self,
        medium: Option<&str>,
        since: Option<Time>,
        mut each: impl FnMut(CatalogEvent) -> Result<(), E>,
    ) -> Result<(), E> {
        // Without a medium, the condition is always true, and only serves to use the parameter.
        let medium_condition = if medium.is_some() { "medium = ?1" } else { "?1 IS NULL" };
        let sql = format!(
            "SELECT *
             FROM events
             WHERE {medium_condition} AND time >= ?2
             ORDER BY time, number"
        );
        // Times are compared as text, and every time sorts after the empty string.
        let first_day = since.map(|since| since.date_string()).unwrap_or_default();

        let mut statement = self.connection.prepare(&sql).in_catalog(&self.path)?;
        let events = statement.query_map(params![medium, first_day], from_row);
        for event in events.in_catalog(&self.path)? {
            each(event.in_catalog(&self.path)?)?;
        }
        Ok(())
    }
}

/// Adds an event that is happening now to the log.
pub(crate) fn log(
    connection: &Connection,
    medium_id: Option<&str>,
    kind: EventKind,
    detail: impl ToString,
) -> rusqlite::Result<()> {
    let sql = "INSERT INTO events (time, medium, kind, detail) VALUES (?, ?, ?, ?)";
    let values = params![Time::now().to_string(), medium_id, kind.as_str(), detail.to_string()];
    connection.prepare_cached(sql)?.execute(values)?;
    Ok(())
}

/// Converts a row of `events`.
fn from_row(row: &Row<'_>) -> rusqlite::Result<CatalogEvent> {
    Ok(CatalogEvent {
        time: row.parsed("time")?,
        medium: row.get("medium")?,
        kind: row.parsed("kind")?,
        detail: row.get("detail")?,
    })
}

//! The log of what has happened, to which rows are only ever added.

use rusqlite::{Connection, params};
use serde::Serialize;
use unspool_core::{Error, Result, Time};

use crate::sql::parsed;
use crate::{Catalog, InCatalog};

unspool_core::keywords! {
    /// What has happened.
    #[non_exhaustive]
    pub enum EventKind {
        /// A medium came into the catalog.
        Listed = "listed",
        /// Its inventory was changed.
        Edited = "edited",
        /// A package, an image or a listing of it was recorded.
        Added = "added",
        /// A reading of it was stored.
        Read = "read",
        /// Its package was written to a set of new volumes.
        Refreshed = "refreshed",
        /// A copy no longer has its checksum.
        Changed = "changed",
        /// A copy is gone.
        Vanished = "vanished",
        /// A copy was found in another place.
        Moved = "moved",
        /// A copy that had changed or vanished is whole again.
        Restored = "restored",
        /// Someone accepted a copy's new checksum.
        Accepted = "accepted",
        /// Someone took a copy out of the catalog.
        Forgotten = "forgotten",
        /// A folder of copies could not be reached.
        Unavailable = "unavailable",
    }
}

/// A row of the log.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CatalogEvent {
    /// When it was noticed.
    pub time: Time,
    /// The id of the medium, if it concerns one.
    pub medium: Option<String>,
    /// What it was.
    pub kind: EventKind,
    /// The particulars.
    pub detail: String,
}

pub(crate) fn log(
    connection: &Connection,
    medium: Option<&str>,
    kind: EventKind,
    detail: impl ToString,
) -> rusqlite::Result<()> {
    let mut insert = connection
        .prepare_cached("INSERT INTO events (time, medium, kind, detail) VALUES (?, ?, ?, ?)")?;
    insert
        .execute(params![Time::now().to_string(), medium, kind.as_str(), detail.to_string()])
        .map(drop)
}

impl Catalog {
    /// Calls `each` for the events of one medium or of all, from the day `since` on, oldest first.
    pub fn events<E: From<Error>>(
        &self,
        medium: Option<&str>,
        since: Option<Time>,
        mut each: impl FnMut(CatalogEvent) -> Result<(), E>,
    ) -> Result<(), E> {
        let of = if medium.is_some() { "medium = ?1" } else { "?1 IS NULL" };
        let sql = format!("SELECT * FROM events WHERE {of} AND time >= ?2 ORDER BY time, number");
        let mut statement = self.connection.prepare(&sql).in_catalog(&self.path)?;
        let events = statement.query_map(
            params![medium, since.map(|since| since.day()).unwrap_or_default()],
            |row| {
                Ok(CatalogEvent {
                    time: parsed(row, "time")?,
                    medium: row.get("medium")?,
                    kind: parsed(row, "kind")?,
                    detail: row.get("detail")?,
                })
            },
        );
        events.in_catalog(&self.path)?.try_for_each(|event| each(event.in_catalog(&self.path)?))
    }
}

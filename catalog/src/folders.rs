//! The table `folders`, which has the folders that scans have walked or could not reach.

use std::path::{Path, PathBuf};

use rusqlite::{Connection, Row, params};
use unspool_core::{Result, Time};

use crate::database::Catalog;
use crate::events::{self, EventKind};
use crate::sql::{Columns, InCatalog, path_bytes, query_all};

/// A folder that a scan has walked, or could not reach.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Folder {
    /// The path of the folder.
    pub location: PathBuf,
    /// When a scan last tried to walk the folder.
    pub scanned: Time,
    /// Whether the folder could be reached at that time.
    pub is_available: bool,
}

impl Catalog {
    /// Returns every folder that scans have recorded, in the order of their paths.
    #[doc(hidden)]
    pub fn folders(&self) -> Result<Vec<Folder>> {
        let sql = "SELECT * FROM folders ORDER BY location";
        query_all(&self.connection, sql, [], from_row).in_catalog(&self.path)
    }

    /// Records that a scan has `walked` some folders, and could not reach the `missed` ones.
    ///
    /// A folder that was missed before counts as available again if it is below a walked one. An
    /// event is logged for each folder that is missed for the first time.
    #[doc(hidden)]
    pub fn record_folders(&mut self, walked: &[PathBuf], missed: &[PathBuf]) -> Result<()> {
        let missed_before: Vec<PathBuf> = self
            .folders()?
            .into_iter()
            .filter(|folder| !folder.is_available)
            .map(|folder| folder.location)
            .collect();

        self.in_transaction(|connection| {
            for folder in &missed_before {
                if walked.iter().any(|root| folder.starts_with(root)) {
                    delete(connection, folder)?;
                }
            }

            let sql = "
                INSERT OR REPLACE INTO folders (location, scanned, available)
                VALUES (?, ?, ?)";
            for folder in walked.iter().chain(missed) {
                let now = Time::now().to_string();
                let is_available = !missed.contains(folder);
                connection.execute(sql, params![path_bytes(folder), now, is_available])?;
            }

            for folder in missed {
                if !missed_before.contains(folder) {
                    events::log(connection, None, EventKind::Unavailable, folder.display())?;
                }
            }
            Ok(())
        })
    }
}

/// Deletes the record of the folder at `location`, and returns the number of rows deleted.
pub(crate) fn delete(connection: &Connection, location: &Path) -> rusqlite::Result<usize> {
    connection.execute("DELETE FROM folders WHERE location = ?", [path_bytes(location)])
}

/// Converts a row of `folders`.
fn from_row(row: &Row<'_>) -> rusqlite::Result<Folder> {
    Ok(Folder {
        location: row.path("location")?,
        scanned: row.parsed("scanned")?,
        is_available: row.get("available")?,
    })
}

//! The table `copies`: where packages and image files are, and what their last check found.

use std::path::Path;

use rusqlite::{Connection, Row, named_params, params};
use unspool_core::{Error, ErrorKind, Result, Time, paths};

use crate::database::Catalog;
use crate::events::{self, EventKind};
use crate::folders;
use crate::model::{CatalogCopy, CopyState};
use crate::sql::{self, Columns, InCatalog, MediumKey, path_bytes, query_all};

/// A copy that is in the catalog, with the medium that it is a copy of.
pub struct MediumCopy {
    /// The medium's id in the catalog.
    pub medium_id: String,
    /// Where the copy is, and what its last check found.
    pub copy: CatalogCopy,
}

/// What a check of one copy has found.
#[derive(Clone, Copy)]
pub struct CheckResult<'a> {
    /// Whether the copy is good, has changed or is missing.
    pub state: CopyState,
    /// What is wrong with the copy, unless it is good.
    pub problem: Option<&'a str>,
    /// A summary of the copy's sizes and times, by which a later scan notices a change.
    pub stamp: Option<&'a str>,
}

impl Catalog {
    /// Returns every copy with the id of its medium, in the order of their paths.
    #[doc(hidden)]
    pub fn copies(&self) -> Result<Vec<MediumCopy>> {
        all_with_medium_ids(&self.connection).in_catalog(&self.path)
    }

    /// Records the state in which a scan has found a copy, and logs an event if that has changed.
    ///
    /// `before` is the copy as the scan read it from the catalog. Its digest is never changed. If
    /// another digest has been recorded for its location since, nothing is changed at all.
    #[doc(hidden)]
    pub fn record_check(
        &mut self,
        medium_id: &str,
        before: &CatalogCopy,
        result: CheckResult<'_>,
    ) -> Result<()> {
        let CheckResult { state, problem, stamp } = result;
        self.in_transaction(|connection| {
            let sql = "
                UPDATE copies
                SET state = :state,
                    problem = :problem,
                    stamp = :stamp,
                    checked = :checked,
                    verified = iif(:state = 'good', :verified, verified)
                WHERE location = :location AND sha256 = :sha256";
            let values = named_params! {
                ":state": state.as_str(),
                ":problem": problem,
                ":stamp": stamp,
                ":verified": Time::now().to_string(),
                ":checked": sql::precise_now().to_string(),
                ":location": path_bytes(&before.location),
                ":sha256": before.sha256.as_bytes(),
            };
            let was_updated = connection.execute(sql, values)? > 0;

            let has_changed = state != before.state || problem != before.problem.as_deref();
            if was_updated && has_changed {
                let kind = match state {
                    CopyState::Good => EventKind::Restored,
                    CopyState::Changed => EventKind::Changed,
                    CopyState::Missing => EventKind::Vanished,
                };
                let what = problem.unwrap_or("it is whole again");
                let detail = format!("{}: {what}", before.location.display());
                events::log(connection, Some(medium_id), kind, detail)?;
            }
            Ok(())
        })
    }

    /// Removes the old record of a copy that has moved. The copy must already be recorded at `to`.
    #[doc(hidden)]
    pub fn record_move(&mut self, medium_id: &str, from: &Path, to: &Path) -> Result<()> {
        self.in_transaction(|connection| {
            delete(connection, from)?;
            // `was_moved_or_forgotten` relies on the form of this detail.
            let detail = format!("{} to {}", from.display(), to.display());
            events::log(connection, Some(medium_id), EventKind::Moved, detail)?;
            Ok(())
        })
    }

    /// Stops watching the copies at or below `location`, and returns how many there were.
    ///
    /// Their media and files stay in the catalog, and nothing on disk is touched.
    pub fn forget(&mut self, location: impl AsRef<Path>) -> Result<u64> {
        let location = paths::absolute(location.as_ref())?;
        let known_folders = self.folders()?;

        self.in_transaction(|connection| {
            let mut forgotten_copies = 0;
            for MediumCopy { medium_id, copy } in all_with_medium_ids(connection)? {
                // Naming the first file of an image forgets its other files too.
                if copy.location.starts_with(&location) || copy.whole == location {
                    delete(connection, &copy.location)?;
                    let detail = copy.location.display();
                    events::log(connection, Some(&medium_id), EventKind::Forgotten, detail)?;
                    forgotten_copies += 1;
                }
            }

            let mut forgotten_folders = 0;
            for folder in &known_folders {
                if folder.location.starts_with(&location) {
                    forgotten_folders += folders::delete(connection, &folder.location)?;
                }
            }

            if forgotten_copies == 0 && forgotten_folders == 0 {
                let message = format!("it has no copy at or below {}", location.display());
                return Err(Error::new(ErrorKind::NotFound, message).into());
            }
            Ok(forgotten_copies)
        })
    }
}

/// Returns the copies of one medium, in the order in which they were recorded.
pub(crate) fn of_medium(
    connection: &Connection,
    medium: MediumKey,
) -> rusqlite::Result<Vec<CatalogCopy>> {
    let sql = "SELECT * FROM copies WHERE medium = ? ORDER BY rowid";
    query_all(connection, sql, [medium], from_row)
}

/// Returns whether a copy of any medium is recorded at `location`.
pub(crate) fn exists_at(connection: &Connection, location: &Path) -> rusqlite::Result<bool> {
    let sql = "SELECT 1 FROM copies WHERE location = ?";
    connection.prepare_cached(sql)?.exists([path_bytes(location)])
}

/// Returns whether the log says that a medium's copy at `location` was moved away or forgotten.
pub(crate) fn was_moved_or_forgotten(
    connection: &Connection,
    medium_id: &str,
    location: &Path,
) -> rusqlite::Result<bool> {
    let sql = "
        SELECT 1
        FROM events
        WHERE medium = :medium AND (
            (kind = 'forgotten' AND detail = :location)
            OR (kind = 'moved' AND instr(detail, :location || ' to ') = 1)
        )";
    let values = named_params! { ":medium": medium_id, ":location": location.to_string_lossy() };
    connection.prepare_cached(sql)?.exists(values)
}

/// Records a copy of a medium, in place of any copy that was recorded at the same location.
pub(crate) fn insert(
    connection: &Connection,
    medium: MediumKey,
    copy: &CatalogCopy,
) -> rusqlite::Result<()> {
    let sql = "
        INSERT OR REPLACE INTO copies (
            location, whole, medium, kind, sha256, verified, checked, stamp, state, problem
        )
        VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
    connection.prepare_cached(sql)?.execute(params![
        path_bytes(&copy.location),
        path_bytes(&copy.whole),
        medium,
        copy.kind.as_str(),
        copy.sha256.as_bytes(),
        copy.verified.to_string(),
        copy.checked.map(|time| time.to_string()),
        copy.stamp,
        copy.state.as_str(),
        copy.problem,
    ])?;
    Ok(())
}

/// Deletes the record of the copy at `location`.
fn delete(connection: &Connection, location: &Path) -> rusqlite::Result<()> {
    connection.execute("DELETE FROM copies WHERE location = ?", [path_bytes(location)])?;
    Ok(())
}

/// Returns every copy with the id of its medium, in the order of their paths.
fn all_with_medium_ids(connection: &Connection) -> rusqlite::Result<Vec<MediumCopy>> {
    let sql = "
        SELECT copies.*, media.id
        FROM copies
        JOIN media ON copies.medium = media.key
        ORDER BY copies.location";
    query_all(connection, sql, [], |row| {
        Ok(MediumCopy { medium_id: row.get("id")?, copy: from_row(row)? })
    })
}

/// Converts a row of `copies`.
fn from_row(row: &Row<'_>) -> rusqlite::Result<CatalogCopy> {
    Ok(CatalogCopy {
        kind: row.parsed("kind")?,
        location: row.path("location")?,
        whole: row.path("whole")?,
        sha256: row.digest("sha256")?,
        verified: row.parsed("verified")?,
        checked: row.optional_parsed("checked")?,
        state: row.parsed("state")?,
        problem: row.get("problem")?,
        stamp: row.get("stamp")?,
    })
}

//! Packages and images: where they are, and how they were when a scan last looked.

use std::path::{Path, PathBuf};

use rusqlite::{Connection, Row, params};
use serde::Serialize;
use unspool_core::{Error, ErrorKind, Result, Sha256, Time};

use crate::sql::{self, bytes, optional, parsed, rows};
use crate::{Catalog, EventKind, InCatalog, events};

unspool_core::keywords! {
    /// What a [`CatalogCopy`] is.
    #[non_exhaustive]
    pub enum CopyKind {
        /// A package.
        Package = "package",
        /// An image, or one of its files.
        Image = "image",
        /// An LTFS index or an interchange manifest, which lists files and does not hold them.
        Listing = "listing",
    }
}

unspool_core::keywords! {
    /// How a copy was when it was last looked at.
    #[non_exhaustive]
    pub enum CopyState {
        /// As it was recorded.
        Good = "good",
        /// It has another checksum, or cannot be read.
        Changed = "changed",
        /// It is gone.
        Missing = "missing",
    }
}

/// A package or a file that the catalog watches.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CatalogCopy {
    /// What it is.
    pub kind: CopyKind,
    /// Its folder or its file.
    #[serde(serialize_with = "unspool_core::text::serialize_path")]
    pub location: PathBuf,
    /// The first file of the image that it is a part of, or else itself.
    #[serde(skip)]
    pub whole: PathBuf,
    /// The digest of the file, or of the package's tag manifest.
    pub sha256: Sha256,
    /// When it was last found whole.
    pub verified: Time,
    /// When a scan last read it.
    pub checked: Option<Time>,
    /// How it was then.
    pub state: CopyState,
    /// What was wrong with it.
    pub problem: Option<String>,
    /// Its sizes and times then, which show most changes without reading it.
    #[doc(hidden)]
    #[serde(skip)]
    pub stamp: Option<String>,
}

impl CatalogCopy {
    #[doc(hidden)]
    pub fn new(kind: CopyKind, location: PathBuf, sha256: Sha256, verified: Time) -> Self {
        Self {
            kind,
            whole: location.clone(),
            location,
            sha256,
            verified,
            checked: None,
            state: CopyState::Good,
            problem: None,
            stamp: None,
        }
    }

    pub(crate) fn read(row: &Row<'_>) -> rusqlite::Result<Self> {
        Ok(Self {
            kind: parsed(row, "kind")?,
            location: sql::path(row, "location")?,
            whole: sql::path(row, "whole")?,
            sha256: row.get::<_, [u8; 32]>("sha256")?.into(),
            verified: parsed(row, "verified")?,
            checked: optional(row, "checked")?,
            state: parsed(row, "state")?,
            problem: row.get("problem")?,
            stamp: row.get("stamp")?,
        })
    }

    pub(crate) fn insert(&self, connection: &Connection, medium: i64) -> rusqlite::Result<()> {
        let sql = "INSERT OR REPLACE INTO copies VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
        let (verified, checked) =
            (self.verified.to_string(), self.checked.map(|time| time.to_string()));
        let values = params![
            bytes(&self.location),
            bytes(&self.whole),
            medium,
            self.kind.as_str(),
            self.sha256.as_bytes(),
            verified,
            checked,
            self.stamp,
            self.state.as_str(),
            self.problem
        ];
        connection.prepare_cached(sql)?.execute(values).map(drop)
    }
}

/// A folder that scans have walked, or have missed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Folder {
    /// Its path.
    pub location: PathBuf,
    /// When a scan last came to it.
    pub scanned: Time,
    /// Whether it was there.
    pub is_available: bool,
}

/// Every copy, with the id of its medium.
fn all(connection: &Connection) -> rusqlite::Result<Vec<(String, CatalogCopy)>> {
    let sql = "SELECT copies.*, id FROM copies JOIN media ON medium = key ORDER BY location";
    rows(connection, sql, [], |row| Ok((row.get("id")?, CatalogCopy::read(row)?)))
}

impl Catalog {
    /// Every copy, with the id of its medium.
    #[doc(hidden)]
    pub fn copies(&self) -> Result<Vec<(String, CatalogCopy)>> {
        all(&self.connection).in_catalog(&self.path)
    }

    /// Records how a scan has found a copy. Its digest stays, and so does one that was recorded since.
    #[doc(hidden)]
    pub fn note_check(
        &mut self,
        medium: &str,
        before: &CatalogCopy,
        (state, problem): (CopyState, Option<&str>),
        stamp: Option<&str>,
    ) -> Result<()> {
        self.change(|connection| {
            let sql = "UPDATE copies SET state = ?1, problem = ?2, stamp = ?3, checked = ?7, verified = iif(?1 = 'good', ?4, verified)
                       WHERE location = ?5 AND sha256 = ?6";
            let values = params![state.as_str(), problem, stamp, Time::now().to_string(), bytes(&before.location), before.sha256.as_bytes(), sql::instant()];
            if connection.execute(sql, values)? > 0 && (state, problem) != (before.state, before.problem.as_deref()) {
                let kind = match state {
                    CopyState::Good => EventKind::Restored,
                    CopyState::Changed => EventKind::Changed,
                    CopyState::Missing => EventKind::Vanished,
                };
                let detail = format!("{}: {}", before.location.display(), problem.unwrap_or("it is whole again"));
                events::log(connection, Some(medium), kind, detail)?;
            }
            Ok(())
        })
    }

    /// Drops a copy that has been recorded in a new place.
    #[doc(hidden)]
    pub fn note_move(&mut self, medium: &str, from: &Path, to: &Path) -> Result<()> {
        self.change(|connection| {
            connection.execute("DELETE FROM copies WHERE location = ?", [bytes(from)])?;
            Ok(events::log(
                connection,
                Some(medium),
                EventKind::Moved,
                format!("{} to {}", from.display(), to.display()),
            )?)
        })
    }

    /// Stops watching the copies at or below `location`, and says how many those are.
    ///
    /// Their media and files stay in the catalog, and nothing on disk is touched.
    pub fn forget(&mut self, location: impl AsRef<Path>) -> Result<u64> {
        let (location, folders) =
            (&*unspool_core::paths::absolute(location.as_ref())?, self.folders()?);
        self.change(|connection| {
            let mut copies = all(connection)?;
            copies
                .retain(|(_, copy)| copy.location.starts_with(location) || copy.whole == location);
            for (medium, copy) in &copies {
                connection
                    .execute("DELETE FROM copies WHERE location = ?", [bytes(&copy.location)])?;
                events::log(
                    connection,
                    Some(medium),
                    EventKind::Forgotten,
                    copy.location.display(),
                )?;
            }
            let mut dropped = copies.len();
            for folder in folders.iter().filter(|folder| folder.location.starts_with(location)) {
                dropped += connection
                    .execute("DELETE FROM folders WHERE location = ?", [bytes(&folder.location)])?;
            }
            let message = format!("it has no copy at or below {}", location.display());
            if dropped == 0 {
                Err(Error::new(ErrorKind::NotFound, message).into())
            } else {
                Ok(copies.len() as u64)
            }
        })
    }

    #[doc(hidden)]
    pub fn folders(&self) -> Result<Vec<Folder>> {
        let folder = |row: &Row<'_>| {
            Ok(Folder {
                location: sql::path(row, "location")?,
                scanned: parsed(row, "scanned")?,
                is_available: row.get("available")?,
            })
        };
        rows(&self.connection, "SELECT * FROM folders ORDER BY location", [], folder)
            .in_catalog(&self.path)
    }

    /// Records that a scan has come to these folders, and has missed those. One that had been
    /// missed below the former is there again.
    #[doc(hidden)]
    pub fn note_folders(&mut self, walked: &[PathBuf], missed: &[PathBuf]) -> Result<()> {
        let known = self.folders()?;
        self.change(|connection| {
            let missed_before = || {
                known.iter().filter(|folder| !folder.is_available).map(|folder| &folder.location)
            };
            for folder in
                missed_before().filter(|folder| walked.iter().any(|root| folder.starts_with(root)))
            {
                connection.execute("DELETE FROM folders WHERE location = ?", [bytes(folder)])?;
            }
            for folder in walked.iter().chain(missed) {
                let values =
                    params![bytes(folder), Time::now().to_string(), !missed.contains(folder)];
                connection.execute("INSERT OR REPLACE INTO folders VALUES (?, ?, ?)", values)?;
            }
            let mut news =
                missed.iter().filter(|folder| !missed_before().any(|known| known == *folder));
            Ok(news.try_for_each(|folder| {
                events::log(connection, None, EventKind::Unavailable, folder.display())
            })?)
        })
    }
}

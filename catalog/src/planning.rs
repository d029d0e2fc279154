//! The queries of the migration planner.
//!
//! A medium need not be migrated if all its files are already safe on other media. The planner
//! learns that from [`Catalog::coverage`], which compares files by their digests.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use rusqlite::{Connection, OptionalExtension};
use unspool_core::{Result, Sha256};

use crate::database::Catalog;
use crate::files::IS_UNDAMAGED;
use crate::sql::{Columns, InCatalog, path_bytes};

/// How many of a medium's files have enough copies, on whatever media.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    /// The number of the medium's files that are not empty.
    pub files: u64,
    /// The number of those files that have enough copies.
    pub covered: u64,
}

/// A medium whose copies count towards the [`Coverage`] of every file that it has.
pub struct Holder<'a> {
    /// The medium's id in the catalog.
    pub medium_id: &'a str,
    /// The number of good copies that the medium has.
    pub good_copies: u64,
}

/// The copies that have been counted for one digest.
#[derive(Default)]
struct CopyCount {
    copies: u64,
    /// The index of the last holder that was counted. A medium that has the same content twice
    /// counts only once.
    last_holder: Option<usize>,
}

#[doc(hidden)]
impl Catalog {
    /// Returns, for each of the media with the ids `exposed`, how many of its files have at least
    /// `enough` copies on the `holders`.
    ///
    /// If there are no holders, or no digests to look for, every count is zero.
    pub fn coverage(
        &self,
        exposed: &[&str],
        holders: &[Holder<'_>],
        enough: u64,
    ) -> Result<Vec<Coverage>> {
        let counts = count_copies(&self.connection, exposed, holders).in_catalog(&self.path)?;
        if counts.is_empty() {
            return Ok(vec![Coverage::default(); exposed.len()]);
        }
        exposed
            .iter()
            .map(|id| coverage_of(&self.connection, id, &counts, enough).in_catalog(&self.path))
            .collect()
    }

    /// Remembers where a plan has been saved, in place of the plan before it.
    pub fn record_plan(&mut self, location: &Path) -> Result<()> {
        self.in_transaction(|connection| {
            let sql = "INSERT OR REPLACE INTO plan (rowid, location) VALUES (1, ?)";
            connection.execute(sql, [path_bytes(location)])?;
            Ok(())
        })
    }

    /// Returns where the last plan was saved, if one has been.
    pub fn last_plan(&self) -> Result<Option<PathBuf>> {
        let sql = "SELECT location FROM plan";
        let location = self.connection.query_row(sql, [], |row| row.path("location"));
        location.optional().in_catalog(&self.path)
    }
}

/// Counts the copies that the `holders` have of each digest on the `exposed` media.
///
/// The result is empty if there are no holders.
fn count_copies(
    connection: &Connection,
    exposed: &[&str],
    holders: &[Holder<'_>],
) -> rusqlite::Result<HashMap<Sha256, CopyCount>> {
    let mut counts: HashMap<Sha256, CopyCount> = HashMap::new();
    if holders.is_empty() {
        return Ok(counts);
    }

    for medium_id in exposed {
        for_each_digest(connection, medium_id, |digest| {
            if let Some(digest) = digest {
                counts.insert(digest, CopyCount::default());
            }
        })?;
    }
    if counts.is_empty() {
        return Ok(counts);
    }

    for (index, holder) in holders.iter().enumerate() {
        for_each_digest(connection, holder.medium_id, |digest| {
            if let Some(digest) = digest
                && let Some(count) = counts.get_mut(&digest)
                && count.last_holder != Some(index)
            {
                count.copies += holder.good_copies;
                count.last_holder = Some(index);
            }
        })?;
    }
    Ok(counts)
}

/// Counts the files of one medium, and those of them that have `enough` copies in `counts`.
fn coverage_of(
    connection: &Connection,
    medium_id: &str,
    counts: &HashMap<Sha256, CopyCount>,
    enough: u64,
) -> rusqlite::Result<Coverage> {
    let mut coverage = Coverage::default();
    for_each_digest(connection, medium_id, |digest| {
        let count = digest.and_then(|digest| counts.get(&digest));
        let copies = count.map_or(0, |count| count.copies);
        coverage.files += 1;
        if copies >= enough {
            coverage.covered += 1;
        }
    })?;
    Ok(coverage)
}

/// Calls `each` with the digest of each file of a medium that is not empty. A file that is damaged
/// or was never hashed gives `None`.
fn for_each_digest(
    connection: &Connection,
    medium_id: &str,
    mut each: impl FnMut(Option<Sha256>),
) -> rusqlite::Result<()> {
    let sql = format!(
        "SELECT iif({IS_UNDAMAGED}, files.sha256, NULL) AS sha256, files.size
         FROM media
         JOIN files ON files.medium = media.key
         WHERE media.id = ? AND files.kind = 'file'"
    );
    let mut statement = connection.prepare_cached(&sql)?;
    let mut rows = statement.query([medium_id])?;
    while let Some(row) = rows.next()? {
        if row.unsigned("size")? > 0 {
            each(row.optional_digest("sha256")?);
        }
    }
    Ok(())
}

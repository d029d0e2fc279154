//! What the planner asks of the catalog.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use rusqlite::{Connection, OptionalExtension};
use unspool_core::{Result, Sha256};

use crate::find::IS_SOUND;
use crate::sql::{self, count, digest};
use crate::{Catalog, InCatalog};

/// How many of a medium's files have enough copies, on whatever media.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    /// The files that have any bytes.
    pub files: u64,
    /// Those among them that have enough.
    pub covered: u64,
}

/// Calls `each` with the digest of each file of a medium that has any bytes, if it is known and sound.
fn contents(
    connection: &Connection,
    id: &str,
    mut each: impl FnMut(Option<Sha256>),
) -> rusqlite::Result<()> {
    let sql = format!(
        "SELECT iif({IS_SOUND}, sha256, NULL) AS sha256, size FROM media JOIN files ON medium = key
        WHERE id = ? AND files.kind = 'file'"
    );
    let mut statement = connection.prepare_cached(&sql)?;
    let mut files = statement.query([id])?;
    while let Some(file) = files.next()? {
        if count(file, "size")? > 0 {
            each(digest(file, "sha256")?);
        }
    }
    Ok(())
}

#[doc(hidden)]
impl Catalog {
    /// For each of the `exposed` media, how many of its files have `enough` copies among the
    /// `holders`, each of which comes with the number of copies that it stands for.
    pub fn coverage(
        &self,
        exposed: &[&str],
        holders: &[(&str, u64)],
        enough: u64,
    ) -> Result<Vec<Coverage>> {
        let read = |id, each: &mut dyn FnMut(_)| {
            contents(&self.connection, id, each).in_catalog(&self.path)
        };
        // For each content: its copies, and the last holder that was counted.
        let mut held = HashMap::new();
        for id in exposed.iter().filter(|_| !holders.is_empty()) {
            read(id, &mut |content| {
                held.extend(content.map(|content| (content, (0, usize::MAX))))
            })?;
        }
        let holders = if held.is_empty() { &[] } else { holders };
        for (index, (id, good)) in holders.iter().enumerate() {
            read(id, &mut |content| {
                let known = content.and_then(|content| held.get_mut(&content));
                if let Some((copies, last)) = known.filter(|(_, last)| *last != index) {
                    (*copies, *last) = (*copies + good, index);
                }
            })?;
        }
        let cover = |id: &&str| {
            let mut coverage = Coverage::default();
            if !held.is_empty() {
                contents(&self.connection, id, |content| {
                    let copies =
                        content.and_then(|content| held.get(&content)).map_or(0, |known| known.0);
                    coverage.files += 1;
                    coverage.covered += u64::from(copies >= enough);
                })?;
            }
            Ok(coverage)
        };
        exposed.iter().map(cover).collect::<rusqlite::Result<_>>().in_catalog(&self.path)
    }

    /// Remembers where a plan has been saved.
    pub fn note_plan(&mut self, location: &Path) -> Result<()> {
        self.change(|connection| {
            let sql = "INSERT OR REPLACE INTO plan (rowid, location) VALUES (1, ?)";
            Ok(connection.execute(sql, [sql::bytes(location)]).map(drop)?)
        })
    }

    /// Where the last plan was saved.
    pub fn last_plan(&self) -> Result<Option<PathBuf>> {
        let found = self
            .connection
            .query_row("SELECT location FROM plan", [], |row| sql::path(row, "location"));
        found.optional().in_catalog(&self.path)
    }
}

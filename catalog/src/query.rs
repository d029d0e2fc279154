//! Asking the catalog.

use std::path::PathBuf;
use std::str::FromStr;

use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, ValueRef};
use rusqlite::{Params, Row};
use unspool_formats::{Error, ErrorKind, Glob, Result, Sha256};

use crate::{Catalog, CatalogCopy, CatalogFile, CatalogMedium, CatalogSource, InCatalog};

/// Which files to find.
///
/// It parses from what a user types: 64 hexadecimal digits are a digest, text with `*` or `?` is a
/// pattern, and anything else is a part of a path. Letter case does not matter.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Query {
    /// Those whose path contains this, in any letter case.
    Text(String),
    /// Those that the pattern selects.
    Pattern(Glob),
    /// Those with this content.
    Digest(Sha256),
    /// Those on the medium with this id.
    Medium(String),
}

impl FromStr for Query {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.parse() {
            Ok(digest) => Ok(Self::Digest(digest)),
            Err(_) if text.contains(['*', '?']) => Glob::caseless(text).map(Self::Pattern),
            Err(_) => Ok(Self::Text(text.to_owned())),
        }
    }
}

impl Catalog {
    /// Every medium, in the order of their ids.
    pub fn media(&self) -> Result<Vec<CatalogMedium>> {
        self.media_where("TRUE", []).in_catalog(&self.path)
    }

    /// The medium that has this id, or else the only one that has it as its label.
    pub fn medium(&self, name: &str) -> Result<CatalogMedium> {
        let mut found = self.media_named(name)?;
        let exact = found.iter().position(|medium| medium.id == name);
        if let Some(index) = exact.or((found.len() == 1).then_some(0)) {
            return Ok(found.swap_remove(index));
        }
        let ids: Vec<_> = found.iter().map(|medium| medium.id.as_str()).collect();
        let message = match ids[..] {
            [] => format!("no medium has the id or label {name:?}"),
            _ => format!("{name:?} fits several media; give one of the ids {}", ids.join(", ")),
        };
        Err(Error::new(ErrorKind::NotFound, message).in_file(&self.path))
    }

    /// The media that have this id or this label, in any letter case.
    #[doc(hidden)]
    pub fn media_named(&self, name: &str) -> Result<Vec<CatalogMedium>> {
        let condition = "id = ?1 COLLATE NOCASE OR label = ?1 COLLATE NOCASE";
        self.media_where(condition, [name]).in_catalog(&self.path)
    }

    /// The medium that the package in this folder is recorded as a copy of.
    #[doc(hidden)]
    pub fn medium_at(&self, location: &std::path::Path) -> Result<Option<CatalogMedium>> {
        let condition = "key = (SELECT medium FROM copies WHERE location = ?)";
        Ok(self.media_where(condition, [location.to_string_lossy()]).in_catalog(&self.path)?.pop())
    }

    /// Calls `each` for every entry that fits `query`, and stops at its first error.
    pub fn find<E: From<Error>>(
        &self,
        query: &Query,
        mut each: impl FnMut(CatalogFile) -> Result<(), E>,
    ) -> Result<(), E> {
        let (condition, value): (_, &[&dyn rusqlite::ToSql]) = match query {
            Query::Digest(digest) => ("files.sha256 = ?", &[digest.as_bytes()]),
            Query::Medium(id) => ("media.id = ?", &[id]),
            Query::Text(_) | Query::Pattern(_) => ("TRUE", &[]),
        };
        let lowered =
            if let Query::Text(text) = query { text.to_lowercase() } else { String::new() };
        let sql = format!(
            "SELECT id, view, path, files.kind, size, sha256, modified, files.condition, stored
             FROM files JOIN media ON medium = key WHERE {condition} ORDER BY id, files.rowid"
        );
        let mut statement = self.connection.prepare(&sql).in_catalog(&self.path)?;
        for file in statement.query_map(value, file).in_catalog(&self.path)? {
            let file = file.in_catalog(&self.path)?;
            let fits = match query {
                Query::Text(_) => file.path.to_lowercase().contains(&lowered),
                Query::Pattern(glob) => glob.selects(&file.path),
                Query::Digest(_) | Query::Medium(_) => true,
            };
            if fits {
                each(file)?;
            }
        }
        Ok(())
    }

    fn media_where(
        &self,
        condition: &str,
        values: impl Params,
    ) -> rusqlite::Result<Vec<CatalogMedium>> {
        let sql = format!(
            "SELECT key, id, label, kind, container, format, fingerprint, files, bytes, condition, added
             FROM media WHERE {condition} ORDER BY id"
        );
        self.rows(&sql, values, |row| {
            let key: i64 = row.get(0)?;
            Ok(CatalogMedium {
                id: row.get(1)?,
                label: row.get(2)?,
                kind: parsed(row, 3)?,
                container: parsed(row, 4)?,
                format: row.get(5)?,
                fingerprint: row.get::<_, [u8; 32]>(6)?.into(),
                files: count(row, 7)?,
                bytes: count(row, 8)?,
                condition: parsed(row, 9)?,
                added: parsed(row, 10)?,
                sources: self.rows(
                    "SELECT name, bytes, sha256 FROM sources WHERE medium = ? ORDER BY rowid",
                    [key],
                    source,
                )?,
                copies: self.rows(
                    "SELECT location, verified FROM copies WHERE medium = ? ORDER BY rowid",
                    [key],
                    copy,
                )?,
            })
        })
    }

    pub(crate) fn rows<T>(
        &self,
        sql: &str,
        values: impl Params,
        read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
    ) -> rusqlite::Result<Vec<T>> {
        self.connection.prepare_cached(sql)?.query_map(values, read)?.collect()
    }
}

fn source(row: &Row<'_>) -> rusqlite::Result<CatalogSource> {
    Ok(CatalogSource::new(row.get(0)?, count(row, 1)?, row.get::<_, [u8; 32]>(2)?.into()))
}

fn copy(row: &Row<'_>) -> rusqlite::Result<CatalogCopy> {
    Ok(CatalogCopy::new(PathBuf::from(row.get::<_, String>(0)?), parsed(row, 1)?))
}

fn file(row: &Row<'_>) -> rusqlite::Result<CatalogFile> {
    Ok(CatalogFile {
        medium: row.get(0)?,
        view: row.get(1)?,
        path: row.get(2)?,
        kind: parsed(row, 3)?,
        size: count(row, 4)?,
        sha256: row.get::<_, Option<[u8; 32]>>(5)?.map(Sha256::from),
        modified: row.get::<_, Option<Parsed<_>>>(6)?.map(|time| time.0),
        condition: parsed(row, 7)?,
        stored: row.get(8)?,
    })
}

fn count(row: &Row<'_>, column: usize) -> rusqlite::Result<u64> {
    row.get(column).map(i64::unsigned_abs)
}

fn parsed<T: FromStr<Err = Error>>(row: &Row<'_>, column: usize) -> rusqlite::Result<T> {
    row.get(column).map(|Parsed(value)| value)
}

/// A value that is stored as its text.
struct Parsed<T>(T);

impl<T: FromStr<Err = Error>> FromSql for Parsed<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        value.as_str()?.parse().map(Self).map_err(|error| FromSqlError::Other(Box::new(error)))
    }
}

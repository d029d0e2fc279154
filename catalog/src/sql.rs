//! Converts between SQLite's values and errors and Unspool's.
//!
//! Times and keywords are stored as their text, digests as blobs of 32 bytes, and paths as blobs of
//! their bytes, since a path need not be UTF-8.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::SystemTime;

use rusqlite::types::{Assign, FromSql, FromSqlError, FromSqlResult, ValueRef};
use rusqlite::{Connection, Params, Row, ToSql};
use unspool_core::{Error, ErrorKind, Sha256, Time};

/// The reason why an operation on the catalog was given up.
pub(crate) enum Failure {
    /// SQLite reported an error.
    Sql(rusqlite::Error),
    /// Unspool itself refused or failed.
    Other(Error),
}

/// The result of code that can fail both inside SQLite and outside it.
pub(crate) type Outcome<T> = Result<T, Failure>;

impl From<rusqlite::Error> for Failure {
    fn from(error: rusqlite::Error) -> Self {
        Self::Sql(error)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

/// Keeps SQLite's error type from leaving this crate.
pub(crate) trait InCatalog<T> {
    /// Turns a failure into an [`Error`] that names the catalog at `path`.
    fn in_catalog(self, path: &Path) -> Result<T, Error>;
}

impl<T, E: Into<Failure>> InCatalog<T> for Result<T, E> {
    fn in_catalog(self, path: &Path) -> Result<T, Error> {
        self.map_err(|failure| match failure.into() {
            Failure::Sql(error) => Error::new(ErrorKind::Catalog, error).in_file(path),
            Failure::Other(error) => error.in_file(path),
        })
    }
}

/// The `key` of a row of `media`, by which other tables refer to the medium.
///
/// It means nothing outside its own catalog. People and other catalogs know a medium by its id.
#[derive(Clone, Copy)]
pub(crate) struct MediumKey(i64);

impl ToSql for MediumKey {
    fn to_sql(&self, parameter: Assign) -> rusqlite::Result<()> {
        self.0.to_sql(parameter)
    }
}

impl FromSql for MediumKey {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        i64::column_result(value).map(Self)
    }
}

/// Runs a query, and returns all its rows as `read_row` converts them.
pub(crate) fn query_all<T>(
    connection: &Connection,
    sql: &str,
    values: impl Params,
    read_row: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
) -> rusqlite::Result<Vec<T>> {
    connection.prepare_cached(sql)?.query_map(values, read_row)?.collect()
}

/// Returns the current time with the fraction of the second, which is needed to tell which of two
/// changes came first.
pub(crate) fn precise_now() -> Time {
    Time::from_system(SystemTime::now()).unwrap_or_else(Time::now)
}

/// Converts a size or a count to one of SQLite's integers, which are signed.
///
/// A number that is too large is capped. Only a damaged medium states such a size.
pub(crate) fn signed(number: u64) -> i64 {
    number.try_into().unwrap_or(i64::MAX)
}

/// Returns the bytes by which a path is stored.
pub(crate) fn path_bytes(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}

/// Reads the columns of a row as Unspool's types.
pub(crate) trait Columns {
    /// Reads a size or a count.
    fn unsigned(&self, column: &str) -> rusqlite::Result<u64>;

    /// Reads a size or a count that may be null.
    fn optional_unsigned(&self, column: &str) -> rusqlite::Result<Option<u64>>;

    /// Reads a digest.
    fn digest(&self, column: &str) -> rusqlite::Result<Sha256>;

    /// Reads a digest that may be null.
    fn optional_digest(&self, column: &str) -> rusqlite::Result<Option<Sha256>>;

    /// Reads a value that is stored as its text, such as a time or a keyword.
    fn parsed<T: FromStr<Err = Error>>(&self, column: &str) -> rusqlite::Result<T>;

    /// Reads a value that is stored as its text, and may be null.
    fn optional_parsed<T: FromStr<Err = Error>>(&self, column: &str)
    -> rusqlite::Result<Option<T>>;

    /// Reads a path that was stored with [`path_bytes`].
    fn path(&self, column: &str) -> rusqlite::Result<PathBuf>;
}

impl Columns for Row<'_> {
    fn unsigned(&self, column: &str) -> rusqlite::Result<u64> {
        self.get(column).map(i64::unsigned_abs)
    }

    fn optional_unsigned(&self, column: &str) -> rusqlite::Result<Option<u64>> {
        let number: Option<i64> = self.get(column)?;
        Ok(number.map(i64::unsigned_abs))
    }

    fn digest(&self, column: &str) -> rusqlite::Result<Sha256> {
        let bytes: [u8; 32] = self.get(column)?;
        Ok(Sha256::from(bytes))
    }

    fn optional_digest(&self, column: &str) -> rusqlite::Result<Option<Sha256>> {
        let bytes: Option<[u8; 32]> = self.get(column)?;
        Ok(bytes.map(Sha256::from))
    }

    fn parsed<T: FromStr<Err = Error>>(&self, column: &str) -> rusqlite::Result<T> {
        let Parsed(value) = self.get(column)?;
        Ok(value)
    }

    fn optional_parsed<T: FromStr<Err = Error>>(
        &self,
        column: &str,
    ) -> rusqlite::Result<Option<T>> {
        let parsed: Option<Parsed<T>> = self.get(column)?;
        Ok(parsed.map(|Parsed(value)| value))
    }

    fn path(&self, column: &str) -> rusqlite::Result<PathBuf> {
        self.get(column).map(path_from_bytes)
    }
}

/// Lets rusqlite read any value that is stored as its text.
struct Parsed<T>(T);

impl<T: FromStr<Err = Error>> FromSql for Parsed<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        match value.as_str()?.parse() {
            Ok(parsed) => Ok(Self(parsed)),
            Err(error) => Err(FromSqlError::Other(Box::new(error))),
        }
    }
}

/// Reverses [`path_bytes`]. On Unix, any bytes are a path.
#[cfg(unix)]
fn path_from_bytes(bytes: Vec<u8>) -> PathBuf {
    use std::os::unix::ffi::OsStringExt;

    std::ffi::OsString::from_vec(bytes).into()
}

/// Reverses [`path_bytes`]. On other systems, bytes that are not UTF-8 become U+FFFD.
#[cfg(not(unix))]
fn path_from_bytes(bytes: Vec<u8>) -> PathBuf {
    String::from_utf8_lossy(&bytes).into_owned().into()
}

//! Between SQLite's values and ours.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, ValueRef};
use rusqlite::{Connection, Params, Row};
use unspool_core::{Error, ErrorKind, Sha256, Time};

/// Why a change was given up.
pub(crate) enum Failure {
    Sql(rusqlite::Error),
    Other(Error),
}

pub(crate) type Outcome<T> = Result<T, Failure>;

impl Failure {
    pub fn in_catalog(self, path: &Path) -> Error {
        match self {
            Self::Sql(error) => Error::new(ErrorKind::Catalog, error).in_file(path),
            Self::Other(error) => error.in_file(path),
        }
    }
}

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

pub(crate) fn rows<T>(
    connection: &Connection,
    sql: &str,
    values: impl Params,
    read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
) -> rusqlite::Result<Vec<T>> {
    connection.prepare_cached(sql)?.query_map(values, read)?.collect()
}

/// The time, finely enough to tell which of two changes came first.
pub(crate) fn instant() -> String {
    Time::from_system(std::time::SystemTime::now()).unwrap_or_else(Time::now).to_string()
}

/// SQLite's integers are signed. Only a damaged medium states a size that they cannot hold.
pub(crate) fn signed(number: u64) -> i64 {
    number.try_into().unwrap_or(i64::MAX)
}

pub(crate) fn count(row: &Row<'_>, column: &str) -> rusqlite::Result<u64> {
    row.get(column).map(i64::unsigned_abs)
}

pub(crate) fn digest(row: &Row<'_>, column: &str) -> rusqlite::Result<Option<Sha256>> {
    Ok(row.get::<_, Option<[u8; 32]>>(column)?.map(Sha256::from))
}

pub(crate) fn parsed<T: FromStr<Err = Error>>(row: &Row<'_>, column: &str) -> rusqlite::Result<T> {
    row.get(column).map(|Parsed(value)| value)
}

pub(crate) fn optional<T: FromStr<Err = Error>>(
    row: &Row<'_>,
    column: &str,
) -> rusqlite::Result<Option<T>> {
    Ok(row.get::<_, Option<_>>(column)?.map(|Parsed(value)| value))
}

/// A value that is stored as its text.
struct Parsed<T>(T);

impl<T: FromStr<Err = Error>> FromSql for Parsed<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        value.as_str()?.parse().map(Self).map_err(|error| FromSqlError::Other(Box::new(error)))
    }
}

pub(crate) fn bytes(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}

pub(crate) fn path(row: &Row<'_>, column: &str) -> rusqlite::Result<PathBuf> {
    let bytes: Vec<u8> = row.get(column)?;
    #[cfg(unix)]
    return Ok(<std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into());
    #[cfg(not(unix))]
    return Ok(String::from_utf8_lossy(&bytes).into_owned().into());
}

//! The tables, and their versions.

use std::path::Path;

use rusqlite::{Connection, TransactionBehavior};
use unspool_core::{Error, ErrorKind, Result};

use crate::InCatalog;

/// `UNSP`, which tells a catalog from any other SQLite file.
const APPLICATION_ID: i32 = 0x554E_5350;

/// Step `n` takes a catalog from version `n` to version `n + 1`. A released step never changes.
const STEPS: &[&str] = &[include_str!("schema/1.sql")];

/// Brings a new or older catalog to the present version.
pub(crate) fn prepare(connection: &mut Connection, path: &Path) -> Result<()> {
    connection.pragma_update(None, "foreign_keys", true).in_catalog(path)?;
    if version(connection, path)? == STEPS.len() {
        return Ok(());
    }
    // Larger pages mean fewer calls to write them. This counts only for a file that is still empty.
    connection.pragma_update(None, "page_size", 8192).in_catalog(path)?;
    let transaction =
        connection.transaction_with_behavior(TransactionBehavior::Immediate).in_catalog(path)?;
    // Another program may have done it while this one waited for the lock.
    for step in &STEPS[version(&transaction, path)?..] {
        transaction.execute_batch(step).in_catalog(path)?;
    }
    transaction.pragma_update(None, "application_id", APPLICATION_ID).in_catalog(path)?;
    transaction.pragma_update(None, "user_version", STEPS.len() as u32).in_catalog(path)?;
    transaction.commit().in_catalog(path)
}

fn version(connection: &Connection, path: &Path) -> Result<usize> {
    let sql = "SELECT application_id, user_version, EXISTS (SELECT 1 FROM sqlite_schema)
               FROM pragma_application_id, pragma_user_version";
    let found: (i32, u32, bool) = connection
        .query_row(sql, [], |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)))
        .in_catalog(path)?;
    let (kind, message) = match found {
        (0, 0, false) => return Ok(0),
        (APPLICATION_ID, version, _) if version as usize <= STEPS.len() => {
            return Ok(version as usize);
        }
        (APPLICATION_ID, version, _) => (
            ErrorKind::NewerVersion,
            format!(
                "the catalog has version {version}, and this Unspool reads up to {}; upgrade Unspool",
                STEPS.len()
            ),
        ),
        _ => (ErrorKind::Catalog, "it is some other program's database".to_owned()),
    };
    Err(Error::new(kind, message).in_file(path))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Catalog;

    fn refusal(sql: &str) -> Error {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("catalog.sqlite");
        Connection::open(&path).unwrap().execute_batch(sql).unwrap();
        let before = std::fs::read(&path).unwrap();
        let error = Catalog::open(&path).unwrap_err();
        assert_eq!(std::fs::read(&path).unwrap(), before);
        error
    }

    #[test]
    fn a_newer_catalog_is_refused_untouched() {
        let sql = format!("PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = 999");
        assert_eq!(refusal(&sql).kind(), ErrorKind::NewerVersion);
    }

    #[test]
    fn another_programs_database_is_refused_untouched() {
        assert!(refusal("CREATE TABLE photos (name)").to_string().contains("other program"));
    }
}

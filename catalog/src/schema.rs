//! Creates the catalog's tables, and upgrades those of an older catalog.
//!
//! SQLite keeps two numbers in a file's header for the application. `application_id` marks the file
//! as a catalog, and `user_version` counts the upgrade steps that have been applied to it.

use rusqlite::{Connection, TransactionBehavior};
use unspool_core::{Error, ErrorKind};

use crate::sql;

/// The letters `UNSP`, which tell a catalog from any other SQLite file.
const APPLICATION_ID: i32 = 0x554E_5350;

/// The size of a page in a new catalog. Larger pages mean fewer calls to write them.
const PAGE_BYTES: i32 = 8192;

/// Step `n` takes a catalog from version `n` to version `n + 1`. A released step never changes.
const UPGRADE_STEPS: &[&str] = &[include_str!("schema/1.sql")];

/// The version that this program reads and writes.
const CURRENT_VERSION: usize = UPGRADE_STEPS.len();

/// What a SQLite file says about itself.
struct Header {
    application_id: i32,
    user_version: u32,
    /// Whether the file has any table, index or the like.
    has_schema: bool,
}

/// Brings a new or an older catalog to the current version.
pub(crate) fn upgrade(connection: &mut Connection) -> sql::Outcome<()> {
    if read_version(connection)? == CURRENT_VERSION {
        return Ok(());
    }
    // This has an effect only on a file that is still empty.
    connection.pragma_update(None, "page_size", PAGE_BYTES)?;

    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    // Another program may have upgraded the catalog while this one waited for the lock.
    let version = read_version(&transaction)?;
    for step in &UPGRADE_STEPS[version..] {
        transaction.execute_batch(step)?;
    }
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", CURRENT_VERSION as u32)?;
    transaction.commit()?;
    Ok(())
}

/// Returns the version of the catalog, which is 0 for an empty file. Fails if the file is another
/// program's, or is from a newer Unspool.
fn read_version(connection: &Connection) -> sql::Outcome<usize> {
    let header = read_header(connection)?;
    let version = header.user_version as usize;

    if header.application_id == 0 && version == 0 && !header.has_schema {
        return Ok(0);
    }
    if header.application_id != APPLICATION_ID {
        return Err(Error::new(ErrorKind::Catalog, "it is some other program's database").into());
    }
    if version > CURRENT_VERSION {
        let message = format!(
            "the catalog has version {version}, and this Unspool reads up to {CURRENT_VERSION}; \
             upgrade Unspool"
        );
        return Err(Error::new(ErrorKind::NewerVersion, message).into());
    }
    Ok(version)
}

/// Reads the header in one statement, so that its values are all of the same moment.
fn read_header(connection: &Connection) -> rusqlite::Result<Header> {
    let sql = "
        SELECT application_id, user_version, EXISTS (SELECT 1 FROM sqlite_schema) AS has_schema
        FROM pragma_application_id, pragma_user_version";
    connection.query_row(sql, [], |row| {
        Ok(Header {
            application_id: row.get("application_id")?,
            user_version: row.get("user_version")?,
            has_schema: row.get("has_schema")?,
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Catalog;

    /// Makes a database with `sql`, checks that opening it as a catalog fails and leaves it
    /// unchanged, and returns the error.
    fn error_on_opening(sql: &str) -> Error {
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
        assert_eq!(error_on_opening(&sql).kind(), ErrorKind::NewerVersion);
    }

    #[test]
    fn another_programs_database_is_refused_untouched() {
        let error = error_on_opening("CREATE TABLE photos (name)");
        assert!(error.to_string().contains("other program"));
    }
}

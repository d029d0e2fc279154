//! Opens the catalog's SQLite file, and runs each change to it as one transaction.

use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, TransactionBehavior};
use unspool_core::{Error, ErrorKind, IoContext, Result};

use crate::schema;
use crate::sql::{self, InCatalog};

/// How long a command waits for another one that is changing the catalog.
const BUSY_TIMEOUT: Duration = Duration::from_secs(600);

/// The size of SQLite's page cache in KiB. With less, the pages that one medium changes would be
/// written out before the commit, at the cost of a sync each time.
const CACHE_KIB: i32 = 8 << 10;

/// An open catalog.
///
/// Every change to it is one transaction, and several programs may have it open at the same time.
#[derive(Debug)]
pub struct Catalog {
    pub(crate) connection: Connection,
    /// The path as the caller gave it. Errors name it.
    pub(crate) path: PathBuf,
}

impl Catalog {
    /// Opens the catalog at `path`, and creates it if there is none.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder).writing(folder)?;
        }

        // An absolute path cannot be a name that SQLite treats specially, such as `:memory:`.
        let absolute_path = std::path::absolute(path).reading(path)?;
        let mut connection = Connection::open(absolute_path).in_catalog(path)?;
        connection.busy_timeout(BUSY_TIMEOUT).in_catalog(path)?;
        // SQLite reads a negative cache size as KiB, and a positive one as pages.
        connection.pragma_update(None, "cache_size", -CACHE_KIB).in_catalog(path)?;
        connection.pragma_update(None, "foreign_keys", true).in_catalog(path)?;

        schema::upgrade(&mut connection).in_catalog(path)?;
        Ok(Self { connection, path: path.to_owned() })
    }

    /// Opens the catalog at `path` for reading only, and fails if there is none.
    pub fn open_to_read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if path.metadata().reading(path)?.len() == 0 {
            return Err(Error::new(ErrorKind::Catalog, "it is empty").in_file(path));
        }
        let catalog = Self::open(path)?;
        catalog.connection.pragma_update(None, "query_only", true).in_catalog(path)?;
        Ok(catalog)
    }

    /// Returns the path of the catalog that is used when none is given: `$UNSPOOL_CATALOG`, or
    /// else `unspool/catalog.sqlite` in the user's data folder.
    pub fn default_path() -> Result<PathBuf> {
        if let Some(path) = path_in_environment("UNSPOOL_CATALOG") {
            return Ok(path);
        }
        let Some(folder) = user_data_folder() else {
            let message = "there is no home folder to keep it in; set UNSPOOL_CATALOG";
            return Err(Error::new(ErrorKind::Catalog, message));
        };
        Ok(folder.join("unspool/catalog.sqlite"))
    }

    /// Returns the path of the catalog's file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Runs `change` in a transaction, which is committed if it succeeds and rolled back otherwise.
    pub(crate) fn in_transaction<T>(
        &mut self,
        change: impl FnOnce(&Connection) -> sql::Outcome<T>,
    ) -> Result<T> {
        let path = &self.path;
        let transaction = self
            .connection
            .transaction_with_behavior(TransactionBehavior::Immediate)
            .in_catalog(path)?;
        let value = change(&transaction).in_catalog(path)?;
        transaction.commit().in_catalog(path)?;
        Ok(value)
    }
}

/// Returns the folder in which this operating system keeps the data of the user's programs.
fn user_data_folder() -> Option<PathBuf> {
    let variable = if cfg!(windows) { "LOCALAPPDATA" } else { "XDG_DATA_HOME" };
    if let Some(folder) = path_in_environment(variable)
        && folder.is_absolute()
    {
        return Some(folder);
    }
    let below_home =
        if cfg!(target_os = "macos") { "Library/Application Support" } else { ".local/share" };
    Some(std::env::home_dir()?.join(below_home))
}

/// Returns the path in an environment variable, unless the variable is unset or empty.
fn path_in_environment(variable: &str) -> Option<PathBuf> {
    std::env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from)
}

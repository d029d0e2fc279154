//! The catalog: which media exist, what is on them, and where their copies are.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.

mod copies;
mod events;
mod find;
mod inventory;
mod media;
mod merge;
mod planning;
mod query;
mod readings;
mod record;
mod rows;
mod schema;
mod sets;
mod sql;

use std::path::{Path, PathBuf};
use std::time::Duration;

pub use copies::{CatalogCopy, CopyKind, CopyState, Folder};
pub use events::{CatalogEvent, EventKind};
pub use inventory::{Field, Inventory, Listed, type_key};
pub use merge::Merged;
pub use planning::Coverage;
pub use query::{Query, Selection};
pub use record::Attachment;
pub use rows::{CatalogFile, CatalogMedium, CatalogSource};
use rusqlite::{Connection, TransactionBehavior};
pub use sets::SetCopy;
use unspool_core::{Error, ErrorKind, IoContext, Result};

/// How long a command waits for another that is changing the catalog.
const PATIENCE: Duration = Duration::from_secs(600);

const CACHE_KIB: i32 = 8 << 10;

/// A catalog. Every change to it is one transaction, and several programs may have it open.
#[derive(Debug)]
pub struct Catalog {
    connection: Connection,
    path: PathBuf,
}

impl Catalog {
    /// Opens the catalog at `path`, and makes it if there is none.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder).writing(folder)?;
        }
        // An absolute path cannot be one of the names that SQLite gives a meaning of its own.
        let mut connection =
            Connection::open(std::path::absolute(path).reading(path)?).in_catalog(path)?;
        connection.busy_timeout(PATIENCE).in_catalog(path)?;
        // With less, the pages that one medium dirties would spill, at the cost of a sync each time.
        connection.pragma_update(None, "cache_size", -CACHE_KIB).in_catalog(path)?;
        schema::prepare(&mut connection, path)?;
        Ok(Self { connection, path: path.to_owned() })
    }

    /// Opens the catalog at `path`, and fails if there is none. Nothing can be changed through it.
    pub fn open_to_read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if path.metadata().reading(path)?.len() == 0 {
            return Err(Error::new(ErrorKind::Catalog, "it is empty").in_file(path));
        }
        let catalog = Self::open(path)?;
        catalog.connection.pragma_update(None, "query_only", true).in_catalog(path)?;
        Ok(catalog)
    }

    /// Makes all the changes of `act`, or none.
    fn change<T>(&mut self, act: impl FnOnce(&Connection) -> sql::Outcome<T>) -> Result<T> {
        let path = &self.path;
        let transaction = self
            .connection
            .transaction_with_behavior(TransactionBehavior::Immediate)
            .in_catalog(path)?;
        let value = act(&transaction).map_err(|failure| failure.in_catalog(path))?;
        transaction.commit().in_catalog(path).map(|()| value)
    }

    /// `$UNSPOOL_CATALOG`, or else `unspool/catalog.sqlite` in the user's data folder.
    pub fn default_path() -> Result<PathBuf> {
        let variable =
            |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let in_home =
            if cfg!(target_os = "macos") { "Library/Application Support" } else { ".local/share" };
        let data = variable(if cfg!(windows) { "LOCALAPPDATA" } else { "XDG_DATA_HOME" })
            .filter(|folder| folder.is_absolute())
            .or_else(|| Some(std::env::home_dir()?.join(in_home)));
        variable("UNSPOOL_CATALOG")
            .or_else(|| Some(data?.join("unspool/catalog.sqlite")))
            .ok_or_else(|| {
                Error::new(
                    ErrorKind::Catalog,
                    "there is no home folder to keep it in; set UNSPOOL_CATALOG",
                )
            })
    }

    /// Its file.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

/// Keeps SQLite's errors from leaving the crate.
trait InCatalog<T> {
    fn in_catalog(self, path: &Path) -> Result<T>;
}

impl<T> InCatalog<T> for rusqlite::Result<T> {
    fn in_catalog(self, path: &Path) -> Result<T> {
        self.map_err(|error| Error::new(ErrorKind::Catalog, error).in_file(path))
    }
}

//! Searches the files of all media.
//!
//! SQLite answers as much of a [`Query`] as it can. Patterns, and letter case beyond ASCII, are
//! then checked here on each row that it returns.

mod query;
mod statement;

pub use query::{Query, Selection};
use rusqlite::{Connection, OptionalExtension, named_params, params_from_iter};
use statement::{IN_EVERY_SHARD, Statement};
use unspool_core::{Error, Result};

use crate::database::Catalog;
use crate::files::{self, COLUMNS, IS_UNDAMAGED};
use crate::good_copies::IS_NOT_RETIRED;
use crate::model::CatalogFile;
use crate::sql::{InCatalog, signed};

impl Catalog {
    /// Calls `each` for every entry that fits `query`, and stops at its first error.
    pub fn find<E: From<Error>>(
        &self,
        query: &Query,
        mut each: impl FnMut(CatalogFile) -> Result<(), E>,
    ) -> Result<(), E> {
        let Statement { sql, values } = Statement::for_query(query);
        let mut statement = self.connection.prepare(&sql).in_catalog(&self.path)?;
        let rows = statement.query_map(params_from_iter(values), files::from_row);
        let lower_case_text = query.text.as_deref().map(str::to_lowercase);

        for file in rows.in_catalog(&self.path)? {
            let mut file = file.in_catalog(&self.path)?;
            if let Some(text) = &lower_case_text
                && !file.path.to_lowercase().contains(text)
            {
                continue;
            }
            if let Some(pattern) = &query.pattern
                && !pattern.selects(&file.path)
            {
                continue;
            }
            if query.selection == Some(Selection::Twins) {
                let Some(twin) = find_twin(&self.connection, &file).in_catalog(&self.path)? else {
                    continue;
                };
                file.twin = Some(Box::new(twin));
            }
            each(file)?;
        }
        Ok(())
    }
}

/// Finds an undamaged file that has the name and the size of `damaged`.
///
/// Its medium must have a package or an image file that is good. If the medium has none of those
/// at all, it must not be retired. A file with the same time is preferred, and then one with the
/// same path.
fn find_twin(
    connection: &Connection,
    damaged: &CatalogFile,
) -> rusqlite::Result<Option<CatalogFile>> {
    let sql = format!(
        "SELECT {COLUMNS}
         FROM files CROSS JOIN media ON files.medium = media.key
         WHERE {IN_EVERY_SHARD}
             AND files.name = :name
             AND files.size = :size
             AND files.kind = 'file'
             AND {IS_UNDAMAGED}
             AND (
                 SELECT coalesce(max(copies.state = 'good'), {IS_NOT_RETIRED})
                 FROM copies
                 WHERE copies.medium = media.key AND copies.kind != 'listing'
             )
         ORDER BY files.modified IS :modified DESC, files.path = :path DESC, media.id
         LIMIT 1"
    );
    let values = named_params! {
        ":name": files::indexed_name(&damaged.path),
        ":size": signed(damaged.size),
        ":modified": damaged.modified.map(|time| time.to_string()),
        ":path": damaged.path,
    };
    connection.prepare_cached(&sql)?.query_row(values, files::from_row).optional()
}

//! Translates a [`Query`] into SQL. Values are always bound as parameters, never put in the text.

use rusqlite::types::Value;

use super::query::{Query, Selection};
use crate::files::{self, COLUMNS, IS_UNDAMAGED};
use crate::good_copies::{self, IS_NOT_RETIRED};
use crate::model::VersionedName;
use crate::sql::signed;

/// A condition that holds for every file, and lets SQLite use the indexes of names and digests.
///
/// Those indexes are divided into shards of eight media, as `schema/1.sql` explains. Listing every
/// shard makes SQLite seek in each one, where it would otherwise read them all in full.
pub(super) const IN_EVERY_SHARD: &str = "
    files.medium >> 3 IN (
        WITH RECURSIVE shards (shard) AS (
            SELECT 0
            UNION ALL
            SELECT shard + 1 FROM shards WHERE shard < (SELECT max(key) >> 3 FROM media)
        )
        SELECT shard FROM shards
    )";

/// A condition that holds for the media that the parameter names. If it is exactly the id of one
/// medium, it is never taken for the label or the barcode of another.
const IS_NAMED_MEDIUM: &str = "
    media.key IN (
        SELECT key
        FROM media
        WHERE id = ? OR (
            NOT EXISTS (SELECT 1 FROM media WHERE id = ?)
            AND ? COLLATE NOCASE IN (id, label, barcode)
        )
    )";

/// A `SELECT` whose rows [`files::from_row`] can read.
pub(super) struct Statement {
    pub sql: String,
    /// The values of the parameters, in the order of their numbers.
    pub values: Vec<Value>,
}

impl Statement {
    /// Builds the statement for all the parts of `query` that SQL can answer.
    pub fn for_query(query: &Query) -> Self {
        let mut filter = Filter::default();
        filter.add_indexed_fields(query);
        filter.add_medium_fields(query);
        filter.add_file_fields(query);

        let sql = match query.selection {
            None => select_files(query, &filter),
            Some(Selection::Twins) => {
                filter.require(&format!("NOT {IS_UNDAMAGED} AND files.kind = 'file'"));
                select_files(query, &filter)
            }
            Some(Selection::Duplicates) => {
                filter.require("contents.occurrences > 1");
                let order = "files.size DESC, files.sha256, media.id, files.rowid";
                select_files_with_copies(&filter, order)
            }
            Some(Selection::SingleCopy) => {
                filter.require("good_copies < 2");
                select_files_with_copies(&filter, "media.id, files.rowid")
            }
        };
        Self { sql, values: filter.values }
    }
}

/// The conditions of a `WHERE` clause, and the values of their parameters.
#[derive(Default)]
struct Filter {
    conditions: Vec<String>,
    values: Vec<Value>,
}

impl Filter {
    /// Adds a condition that has no parameter.
    fn require(&mut self, condition: &str) {
        self.conditions.push(condition.to_owned());
    }

    /// Adds a condition in which every `?` stands for `value`.
    fn require_with(&mut self, condition: &str, value: impl Into<Value>) {
        self.values.push(value.into());
        let numbered_parameter = format!("?{}", self.values.len());
        self.conditions.push(condition.replace('?', &numbered_parameter));
    }

    /// Adds the conditions that an index can answer.
    fn add_indexed_fields(&mut self, query: &Query) {
        if let Some(name) = &query.name {
            self.require(IN_EVERY_SHARD);
            self.require_with("files.name = ?", files::indexed_name(name));
        }
        if let Some(digest) = query.digest {
            self.require(IN_EVERY_SHARD);
            // The index has only the first six bytes of each digest.
            let condition = "substr(files.sha256, 1, 6) = substr(?, 1, 6) AND files.sha256 = ?";
            self.require_with(condition, digest.as_bytes().to_vec());
        }
    }

    /// Adds the conditions on the medium that a file is on.
    fn add_medium_fields(&mut self, query: &Query) {
        if let Some(medium) = &query.medium {
            self.require_with(IS_NAMED_MEDIUM, medium.clone());
        }
        if let Some(site) = &query.site {
            let condition = "? COLLATE NOCASE IN (inventory ->> 'site', inventory ->> 'place')";
            self.require_with(condition, site.clone());
        }
    }

    /// Adds the conditions on a file that no index can answer.
    fn add_file_fields(&mut self, query: &Query) {
        if let Some(owner) = &query.owner {
            self.require_with("files.owner = ? COLLATE NOCASE", owner.clone());
        }
        let version_in_name =
            query.name.as_ref().and_then(|name| VersionedName::parse(name).version);
        if let Some(edition) = query.edition.or(version_in_name) {
            self.require_with("files.edition = ?", signed(edition));
        }

        // The first ten characters of a time are its date.
        if let Some(since) = query.since {
            self.require_with("substr(files.modified, 1, 10) >= ?", since.date_string());
        }
        if let Some(until) = query.until {
            self.require_with("substr(files.modified, 1, 10) <= ?", until.date_string());
        }

        if let Some(size) = query.min_size {
            self.require_with("files.kind = 'file' AND files.size >= ?", signed(size));
        }
        if let Some(size) = query.max_size {
            self.require_with("files.kind = 'file' AND files.size <= ?", signed(size));
        }
        if let Some(condition) = query.condition {
            self.require_with("files.condition = ?", condition.to_string());
        }

        // SQLite knows the letter case of ASCII only. Other text is compared after the query.
        if let Some(text) = &query.text
            && text.is_ascii()
        {
            self.require_with("instr(lower(files.path), lower(?))", text.clone());
        }
    }

    /// Returns one condition that holds if all the conditions hold.
    fn to_sql(&self) -> String {
        if self.conditions.is_empty() {
            return "TRUE".to_owned();
        }
        self.conditions.join(" AND ")
    }
}

/// Returns the SQL for the files that pass `filter`, medium by medium.
fn select_files(query: &Query, filter: &Filter) -> String {
    // In a `CROSS JOIN`, SQLite makes the left table the outer loop. With an index to search, that
    // should be the files. Otherwise it should be the media, because then nothing needs sorting.
    let uses_index = query.name.is_some() || query.digest.is_some();
    let tables = if uses_index { "files CROSS JOIN media" } else { "media CROSS JOIN files" };
    let conditions = filter.to_sql();
    format!(
        "SELECT {COLUMNS}
         FROM {tables} ON files.medium = media.key
         WHERE {conditions}
         ORDER BY media.id, files.rowid"
    )
}

/// Returns the SQL for the files that pass `filter` and are not empty, each with the number of
/// good copies that its content has on all media.
///
/// The statement builds two temporary tables:
///
/// - `holdings` has the number of good copies of each medium. A medium that has no package, image
///   or set is its own only copy, unless it is retired.
/// - `contents` has a row for each digest. `occurrences` is the number of files with that digest,
///   and `copies` adds up the good copies of the media on which such a file is undamaged.
///
/// A file that has no digest gets the copies of its own medium, if it is undamaged.
fn select_files_with_copies(filter: &Filter, order: &str) -> String {
    let good_copies = good_copies::count_expression();
    let conditions = filter.to_sql();
    format!(
        "WITH
             holdings AS MATERIALIZED (
                 SELECT media.key AS holder, coalesce({good_copies}, {IS_NOT_RETIRED}) AS good
                 FROM media
             ),
             contents AS MATERIALIZED (
                 SELECT per_medium.sha256 AS content,
                        sum(per_medium.occurrences) AS occurrences,
                        sum(holdings.good * per_medium.is_undamaged) AS copies
                 FROM (
                     SELECT sha256,
                            medium,
                            count(*) AS occurrences,
                            max({IS_UNDAMAGED}) AS is_undamaged
                     FROM files
                     WHERE sha256 IS NOT NULL
                     GROUP BY sha256, medium
                 ) AS per_medium
                 JOIN holdings ON holdings.holder = per_medium.medium
                 GROUP BY per_medium.sha256
             )
         SELECT files.*,
                media.id,
                coalesce(contents.copies, holdings.good * ({IS_UNDAMAGED})) AS good_copies
         FROM files
         JOIN media ON files.medium = media.key
         JOIN holdings ON holdings.holder = media.key
         LEFT JOIN contents ON contents.content = files.sha256
         WHERE {conditions} AND files.kind = 'file' AND files.size > 0
         ORDER BY {order}"
    )
}

//! Finding files.

use rusqlite::types::Value;
use rusqlite::{Connection, OptionalExtension, Row, named_params, params_from_iter};
use unspool_core::{Error, Result};

use crate::rows::{name_key, split_version};
use crate::sets::GOOD_COPIES;
use crate::sql::{count, digest, optional, parsed, signed};
use crate::{Catalog, CatalogFile, InCatalog, Query, Selection};

/// Makes SQLite seek in each shard of an index, rather than read them all.
const EACH_SHARD: &str = "files.medium >> 3 IN (
    WITH RECURSIVE shards (shard) AS (SELECT 0 UNION ALL SELECT shard + 1 FROM shards WHERE shard < (SELECT max(key) >> 3 FROM media))
    SELECT shard FROM shards)";

pub(crate) const IS_SOUND: &str = "files.condition NOT IN ('damaged', 'truncated', 'continued')";

/// How many good copies each medium stands for. One with no package or image is its own only copy.
fn holdings() -> String {
    format!(
        "holdings AS MATERIALIZED (
            SELECT key AS holder, coalesce({GOOD_COPIES}, inventory ->> 'state' IS NOT 'retired') AS good FROM media)"
    )
}

pub(crate) fn file(row: &Row<'_>) -> rusqlite::Result<CatalogFile> {
    Ok(CatalogFile {
        medium: row.get("id")?,
        view: row.get("view")?,
        path: row.get("path")?,
        edition: count(row, "edition")?,
        owner: row.get("owner")?,
        kind: parsed(row, "kind")?,
        size: count(row, "size")?,
        sha256: digest(row, "sha256")?,
        modified: optional(row, "modified")?,
        condition: parsed(row, "condition")?,
        stored: row.get("stored")?,
        position: row.get::<_, Option<i64>>("position")?.map(i64::unsigned_abs),
        good_copies: row.get::<_, Option<i64>>("good_copies")?.map(i64::unsigned_abs),
        twin: None,
    })
}

/// The statement for all of `query` that SQL can answer, and its values.
fn statement(query: &Query) -> (String, Vec<Value>) {
    let text = |text: &Option<String>| text.clone().map(Value::Text);
    let number = |number: Option<u64>| number.map(|number| Value::Integer(signed(number)));
    let (by_name, by_digest) = (
        format!("{EACH_SHARD} AND name = ?"),
        format!(
            "{EACH_SHARD} AND substr(files.sha256, 1, 6) = substr(?, 1, 6) AND files.sha256 = ?"
        ),
    );
    let filters = [
        (by_name.as_str(), query.name.as_deref().map(|name| Value::Text(name_key(name)))),
        (by_digest.as_str(), query.digest.map(|digest| Value::Blob(digest.as_bytes().to_vec()))),
        // An id that is given exactly is never taken for another medium's label.
        (
            "key IN (SELECT key FROM media WHERE id = ? OR NOT EXISTS (SELECT 1 FROM media WHERE id = ?) AND ? COLLATE NOCASE IN (id, label, barcode))",
            text(&query.medium),
        ),
        ("? COLLATE NOCASE IN (inventory ->> 'site', inventory ->> 'place')", text(&query.site)),
        ("owner = ? COLLATE NOCASE", text(&query.owner)),
        (
            "edition = ?",
            number(query.edition.or(query.name.as_deref().and_then(|name| split_version(name).1))),
        ),
        ("substr(modified, 1, 10) >= ?", query.since.map(|time| Value::Text(time.day()))),
        ("substr(modified, 1, 10) <= ?", query.until.map(|time| Value::Text(time.day()))),
        ("files.kind = 'file' AND size >= ?", number(query.min_size)),
        ("files.kind = 'file' AND size <= ?", number(query.max_size)),
        (
            "files.condition = ?",
            query.condition.map(|condition| Value::Text(condition.to_string())),
        ),
        // SQLite knows the letter case of ASCII only. Other text is compared afterwards.
        ("instr(lower(path), lower(?))", text(&query.text.clone().filter(|text| text.is_ascii()))),
    ];
    let (mut conditions, mut values) = (vec!["TRUE".to_owned()], Vec::new());
    for (condition, value) in
        filters.into_iter().filter_map(|(condition, value)| Some((condition, value?)))
    {
        values.push(value);
        conditions.push(condition.replace('?', &format!("?{}", values.len())));
    }
    let conditions = conditions.join(" AND ");
    let (is_content, holdings) = ("files.kind = 'file' AND size > 0", holdings());
    let counted = |wanted: &str, order: &str| {
        format!(
            "WITH {holdings}, contents AS MATERIALIZED (
                SELECT sha256 AS content, sum(names) AS names, sum(good * is_sound) AS copies FROM (
                    SELECT sha256, medium, count(*) AS names, max({IS_SOUND}) AS is_sound FROM files WHERE sha256 IS NOT NULL GROUP BY sha256, medium
                ) JOIN holdings ON holder = medium GROUP BY sha256)
             SELECT files.*, id, coalesce(copies, good * ({IS_SOUND})) AS good_copies
             FROM files JOIN media ON medium = key JOIN holdings ON holder = key LEFT JOIN contents ON content = sha256
             WHERE {conditions} AND {is_content} AND {wanted} ORDER BY {order}"
        )
    };
    let plain = |more: &str| {
        // With a look-up, the files lead. Otherwise the media do, and nothing needs sorting.
        let tables = if query.name.is_some() || query.digest.is_some() {
            "files CROSS JOIN media"
        } else {
            "media CROSS JOIN files"
        };
        format!(
            "SELECT files.*, id, NULL AS good_copies FROM {tables} ON medium = key WHERE {conditions} AND {more} ORDER BY id, files.rowid"
        )
    };
    let sql = match query.selection {
        None => plain("TRUE"),
        Some(Selection::Twins) => plain(&format!("NOT {IS_SOUND} AND files.kind = 'file'")),
        Some(Selection::Duplicates) => counted("names > 1", "size DESC, sha256, id, files.rowid"),
        Some(Selection::SingleCopy) => counted("good_copies < 2", "id, files.rowid"),
    };
    (sql, values)
}

/// A sound file with the name and size of `damaged`, on a medium that has no bad copies only.
/// One with its time and its path comes first.
fn twin(connection: &Connection, damaged: &CatalogFile) -> rusqlite::Result<Option<CatalogFile>> {
    let sql = format!(
        "SELECT files.*, id, NULL AS good_copies FROM files CROSS JOIN media ON files.medium = key
         WHERE {EACH_SHARD} AND name = :name AND size = :size AND files.kind = 'file' AND {IS_SOUND}
             AND (SELECT coalesce(max(state = 'good'), inventory ->> 'state' IS NOT 'retired') FROM copies WHERE medium = key AND copies.kind != 'listing')
         ORDER BY modified IS :modified DESC, path = :path DESC, id LIMIT 1"
    );
    let modified = damaged.modified.map(|time| time.to_string());
    let values = named_params! {":name": name_key(&damaged.path), ":size": signed(damaged.size), ":modified": modified, ":path": damaged.path};
    connection.prepare_cached(&sql)?.query_row(values, file).optional()
}

impl Catalog {
    /// Calls `each` for every entry that fits `query`, and stops at its first error.
    pub fn find<E: From<Error>>(
        &self,
        query: &Query,
        mut each: impl FnMut(CatalogFile) -> Result<(), E>,
    ) -> Result<(), E> {
        let ((sql, values), lowered) =
            (statement(query), query.text.as_deref().map(str::to_lowercase));
        let mut statement = self.connection.prepare(&sql).in_catalog(&self.path)?;
        for file in statement.query_map(params_from_iter(values), file).in_catalog(&self.path)? {
            let mut file = file.in_catalog(&self.path)?;
            let fits = lowered.as_ref().is_none_or(|text| file.path.to_lowercase().contains(text))
                && query.pattern.as_ref().is_none_or(|glob| glob.selects(&file.path));
            let wants_twin = query.selection == Some(Selection::Twins);
            if fits && wants_twin {
                file.twin = twin(&self.connection, &file).in_catalog(&self.path)?.map(Box::new);
            }
            if fits && (!wants_twin || file.twin.is_some()) {
                each(file)?;
            }
        }
        Ok(())
    }
}

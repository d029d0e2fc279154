//! What a keeper records of a medium, whether or not it has ever been read.

mod import;
mod spelling;

use std::collections::BTreeMap;

pub use import::Listed;
use rusqlite::{Connection, Row, params};
use serde::{Deserialize, Serialize};
pub use spelling::type_key;
use unspool_core::Result;
use unspool_core::invalid_argument;

use crate::{Catalog, EventKind, events, media, sql};

unspool_core::keywords! {
    /// One thing in an [`Inventory`].
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Field {
        /// What is on its barcode label.
        Barcode = "barcode",
        /// Its type, such as `LTO-4` or `CD-R`. Known types have one spelling.
        Type = "type",
        /// The lot that it was made or bought in.
        Lot = "lot",
        /// When it was written: `1998`, `1998-02` or `1998-02-13`.
        Written = "written",
        /// The site at which it is kept.
        Site = "site",
        /// Where it is kept there.
        Place = "place",
        /// What it is worth, in the keeper's own terms.
        Value = "value",
        /// `active` or `retired`.
        State = "state",
        /// Anything else.
        Notes = "notes",
    }
}

/// What a keeper has recorded of a medium.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Inventory(BTreeMap<Field, String>);

impl Inventory {
    /// The value of a field, if it has one.
    pub fn get(&self, field: Field) -> Option<&str> {
        self.0.get(&field).map(String::as_str)
    }

    /// Whether the medium has been taken out of the collection.
    pub fn is_retired(&self) -> bool {
        self.get(Field::State) == Some(spelling::RETIRED)
    }

    /// The year in which it was written.
    pub fn year(&self) -> Option<i16> {
        self.get(Field::Written)?.get(..4)?.parse().ok()
    }

    /// This, with every field that `newer` has in place of its own.
    pub(crate) fn with(&self, newer: &Self) -> Self {
        Self(self.0.iter().chain(&newer.0).map(|(&field, value)| (field, value.clone())).collect())
    }
}

pub(crate) fn read(row: &Row<'_>) -> rusqlite::Result<Inventory> {
    serde_json::from_str(&row.get::<_, String>("inventory")?)
        .map_err(|error| rusqlite::types::FromSqlError::Other(error.into()).into())
}

pub(crate) fn write(
    connection: &Connection,
    key: i64,
    inventory: &Inventory,
    edited: Option<String>,
) -> rusqlite::Result<()> {
    let json = serde_json::to_string(inventory)
        .map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))?;
    connection
        .prepare_cached("UPDATE media SET inventory = ?, edited = ? WHERE key = ?")?
        .execute(params![json, edited, key])
        .map(drop)
}

/// Gives a medium another inventory, and logs what has changed. Says whether anything has.
fn update(
    connection: &Connection,
    id: &str,
    old: &Inventory,
    new: &Inventory,
) -> sql::Outcome<bool> {
    let changed = Field::ALL.iter().filter(|&&field| old.get(field) != new.get(field));
    let changes: Vec<_> = changed
        .map(|&field| {
            format!(
                "{field}: {:?} to {:?}",
                old.get(field).unwrap_or(""),
                new.get(field).unwrap_or("")
            )
        })
        .collect();
    let key = media::ensure(connection, id)?;
    if !changes.is_empty() {
        write(connection, key, new, Some(sql::instant()))?;
        events::log(connection, Some(id), EventKind::Edited, changes.join("; "))?;
    }
    Ok(!changes.is_empty())
}

impl Catalog {
    /// Changes fields of the medium with this id, label or barcode. An empty value clears one.
    pub fn edit(&mut self, medium: &str, changes: &[(Field, impl AsRef<str>)]) -> Result<()> {
        self.change(|connection| {
            let known = media::one(connection, medium)?;
            let mut new = known.inventory.clone();
            for (field, text) in changes.iter().map(|(field, text)| (*field, text.as_ref().trim()))
            {
                let value =
                    (!text.is_empty()).then(|| spelling::normal(field, text, None)).transpose();
                match value
                    .map_err(|why| invalid_argument(format!("{text:?}, as the {field}, {why}")))?
                {
                    Some(value) => new.0.insert(field, value),
                    None => new.0.remove(&field),
                };
            }
            update(connection, &known.id, &known.inventory, &new).map(drop)
        })
    }
}

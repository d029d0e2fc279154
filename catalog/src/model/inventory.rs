//! What the keeper of a collection records about a medium, whether or not it has ever been read.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The value of [`Field::State`] for a medium that is still in the collection.
pub(crate) const ACTIVE: &str = "active";

/// The value of [`Field::State`] for a medium that has been taken out of the collection.
pub(crate) const RETIRED: &str = "retired";

unspool_core::keywords! {
    /// A field of an [`Inventory`].
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Field {
        /// The text of the medium's barcode label.
        Barcode = "barcode",
        /// The type of the medium, such as `LTO-4` or `CD-R`. Each known type has one spelling.
        Type = "type",
        /// The lot in which the medium was made or bought.
        Lot = "lot",
        /// When the medium was written: `1998`, `1998-02` or `1998-02-13`.
        Written = "written",
        /// The site at which the medium is kept.
        Site = "site",
        /// Where the medium is kept at that site.
        Place = "place",
        /// What the medium is worth, in the keeper's own terms.
        Value = "value",
        /// Whether the medium is `active` or `retired`.
        State = "state",
        /// Anything else.
        Notes = "notes",
    }
}

/// What a keeper has recorded about a medium. Each field is text, and may be absent.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Inventory(BTreeMap<Field, String>);

impl Inventory {
    /// Returns the value of a field, if it has one.
    pub fn get(&self, field: Field) -> Option<&str> {
        self.0.get(&field).map(String::as_str)
    }

    /// Returns whether the medium has been taken out of the collection.
    pub fn is_retired(&self) -> bool {
        self.get(Field::State) == Some(RETIRED)
    }

    /// Returns the year in which the medium was written, if that is recorded.
    pub fn year(&self) -> Option<i16> {
        let date = self.get(Field::Written)?;
        date.get(..4)?.parse().ok()
    }

    /// Sets a field to a value that is already in its standard spelling.
    pub(crate) fn set(&mut self, field: Field, value: String) {
        self.0.insert(field, value);
    }

    /// Clears a field, and returns the value that it had.
    pub(crate) fn remove(&mut self, field: Field) -> Option<String> {
        self.0.remove(&field)
    }

    /// Returns the fields of both inventories. Where both have a field, the value in `newer` wins.
    pub(crate) fn updated_with(&self, newer: &Self) -> Self {
        let mut fields = self.0.clone();
        fields.extend(newer.0.clone());
        Self(fields)
    }
}

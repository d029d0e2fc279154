//! Metadata for which the model has no field of its own.

use std::collections::BTreeMap;

/// Metadata that only some formats have, by name.
///
/// `docs/tapes.md` and `docs/discs.md` list the names.
pub type Attributes = BTreeMap<String, String>;

/// Lets a reader set attributes without first checking whether the medium left a field blank.
pub trait SetAttribute {
    /// Sets an attribute, unless its value is empty.
    fn set(&mut self, key: &str, value: impl ToString);
}

impl SetAttribute for Attributes {
    fn set(&mut self, key: &str, value: impl ToString) {
        let value = value.to_string();
        if !value.is_empty() {
            self.insert(key.to_owned(), value);
        }
    }
}

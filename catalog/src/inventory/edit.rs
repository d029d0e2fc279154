//! Changes the fields of one medium's inventory, and logs the old and the new values.

use rusqlite::Connection;
use unspool_core::table::DateOrder;
use unspool_core::{Result, invalid_argument};

use super::spelling;
use crate::database::Catalog;
use crate::events::{self, EventKind};
use crate::model::{Field, Inventory};
use crate::{media, sql};

impl Catalog {
    /// Changes fields of the medium that has this id, label or barcode.
    ///
    /// Each change is a field and its new value. An empty value clears the field.
    pub fn edit(&mut self, medium: &str, changes: &[(Field, impl AsRef<str>)]) -> Result<()> {
        self.in_transaction(|connection| {
            let known = media::by_name(connection, medium)?;
            let mut inventory = known.inventory.clone();
            for (field, text) in changes {
                set_or_clear(&mut inventory, *field, text.as_ref().trim())?;
            }
            save(connection, &known.id, &known.inventory, &inventory)?;
            Ok(())
        })
    }
}

/// Sets a field to the standard spelling of `text`, or clears it if `text` is empty.
fn set_or_clear(inventory: &mut Inventory, field: Field, text: &str) -> Result<()> {
    if text.is_empty() {
        inventory.remove(field);
        return Ok(());
    }
    let value = spelling::normalise(field, text, DateOrder::Unknown)
        .map_err(|why| invalid_argument(format!("{text:?}, as the {field}, {why}")))?;
    inventory.set(field, value);
    Ok(())
}

/// Replaces a medium's `old` inventory with `new`, and logs the differences. Returns whether there
/// were any. The medium is added to the catalog if it is not in it.
pub(super) fn save(
    connection: &Connection,
    medium_id: &str,
    old: &Inventory,
    new: &Inventory,
) -> rusqlite::Result<bool> {
    let key = media::key_or_insert(connection, medium_id)?;

    let mut differences = Vec::new();
    for &field in Field::ALL {
        if old.get(field) != new.get(field) {
            let old_value = old.get(field).unwrap_or("");
            let new_value = new.get(field).unwrap_or("");
            differences.push(format!("{field}: {old_value:?} to {new_value:?}"));
        }
    }
    if differences.is_empty() {
        return Ok(false);
    }

    media::write_inventory(connection, key, new, Some(sql::precise_now()))?;
    events::log(connection, Some(medium_id), EventKind::Edited, differences.join("; "))?;
    Ok(true)
}

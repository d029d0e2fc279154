//! The table `placements`, which says which new volumes hold the package of which medium.
//!
//! `refresh` writes packages to a set of volumes, and one package may span several of them. Those
//! volumes are media in the catalog too. Together they count as one copy of the original medium.

use rusqlite::{Connection, params};
use unspool_core::Result;

use crate::database::Catalog;
use crate::events::{self, EventKind};
use crate::media;

/// The volumes of a set that hold the package of one medium.
pub struct PackagePlacement {
    /// The id of the medium that the package was made from.
    pub medium_id: String,
    /// The ids of the volumes that each hold the package, or a part of it.
    pub volume_ids: Vec<String>,
}

impl Catalog {
    /// Records which volumes of the set with the id `set` hold which packages.
    #[doc(hidden)]
    pub fn record_set(&mut self, set: &str, placements: &[PackagePlacement]) -> Result<()> {
        self.in_transaction(|connection| {
            for PackagePlacement { medium_id, volume_ids } in placements {
                let mut is_any_new = false;
                for volume_id in volume_ids {
                    is_any_new |= insert_placement(connection, medium_id, volume_id, set)?;
                }
                if is_any_new {
                    let detail = format!("its package is on {}", volume_ids.join(", "));
                    events::log(connection, Some(medium_id), EventKind::Refreshed, detail)?;
                }
            }
            Ok(())
        })
    }
}

/// Records that a volume of a set holds a medium's package, or a part of it. Returns whether that
/// was new. The medium and the volume are added to the catalog if they are not in it.
pub(crate) fn insert_placement(
    connection: &Connection,
    medium_id: &str,
    volume_id: &str,
    set_id: &str,
) -> rusqlite::Result<bool> {
    let medium = media::key_or_insert(connection, medium_id)?;
    let volume = media::key_or_insert(connection, volume_id)?;
    let sql = "
        INSERT INTO placements (medium, volume, volume_set)
        VALUES (?, ?, ?)
        ON CONFLICT DO NOTHING";
    let inserted = connection.prepare_cached(sql)?.execute(params![medium, volume, set_id])?;
    Ok(inserted > 0)
}

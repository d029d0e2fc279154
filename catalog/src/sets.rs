//! Packages that lie on sets of new volumes.

use std::collections::HashMap;

use rusqlite::{Connection, params};
use serde::Serialize;
use unspool_core::Result;

use crate::sql::rows;
use crate::{Catalog, CatalogMedium, EventKind, events, media};

/// A medium's package on a set of volumes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SetCopy {
    /// The id of the set.
    pub set: String,
    /// The ids of the volumes that hold the package.
    pub volumes: Vec<String>,
    /// Whether none of them is retired, or has an image that has changed or is gone.
    pub is_good: bool,
}

/// Whether the volume in a row of `placements` is neither retired, nor has an image that has changed or is gone.
macro_rules! is_volume_good {
    () => {
        "(SELECT inventory ->> 'state' IS NOT 'retired' FROM media AS own WHERE own.key = volume)
         AND NOT EXISTS (SELECT 1 FROM copies WHERE copies.medium = volume AND state != 'good')"
    };
}

/// For a row of `media`, the number of its packages, images and sets of which every part is good. Null if it has none at all.
pub(crate) const GOOD_COPIES: &str = concat!(
    "(SELECT sum(is_good) FROM (
         SELECT min(state = 'good') AS is_good FROM copies WHERE medium = media.key AND copies.kind != 'listing' GROUP BY whole
         UNION ALL
         SELECT min(",
    is_volume_good!(),
    ") FROM placements WHERE medium = media.key GROUP BY volume_set))"
);

pub(crate) fn of(connection: &Connection, medium: i64) -> rusqlite::Result<Vec<SetCopy>> {
    let sql = concat!(
        "SELECT volume_set, id, ",
        is_volume_good!(),
        " FROM placements JOIN media ON volume = key WHERE placements.medium = ?"
    );
    let mut placed: Vec<(String, String, bool)> =
        rows(connection, sql, [medium], |row| row.try_into())?;
    placed.sort();
    let copy = |volumes: &[(String, String, bool)]| SetCopy {
        set: volumes[0].0.clone(),
        volumes: volumes.iter().map(|(_, id, _)| id.clone()).collect(),
        is_good: volumes.iter().all(|&(.., is_good)| is_good),
    };
    Ok(placed.chunk_by(|a, b| a.0 == b.0).map(copy).collect())
}

/// Says whether it is news.
fn place(connection: &Connection, medium: &str, volume: &str, set: &str) -> rusqlite::Result<bool> {
    let values =
        params![media::ensure(connection, medium)?, media::ensure(connection, volume)?, set];
    let sql = "INSERT INTO placements VALUES (?, ?, ?) ON CONFLICT DO NOTHING";
    Ok(connection.prepare_cached(sql)?.execute(values)? > 0)
}

/// Takes in the sets of another catalog's media, which have `ids` here.
pub(crate) fn merge(
    ours: &Connection,
    theirs: &[CatalogMedium],
    ids: &HashMap<&str, String>,
) -> rusqlite::Result<()> {
    for medium in theirs {
        for SetCopy { set, volumes, .. } in &medium.sets {
            for volume in volumes {
                place(ours, &ids[medium.id.as_str()], &ids[volume.as_str()], set)?;
            }
        }
    }
    Ok(())
}

impl Catalog {
    /// Records, for each medium, the volumes of `set` that hold its package.
    #[doc(hidden)]
    pub fn note_set(&mut self, set: &str, media: &[(String, Vec<String>)]) -> Result<()> {
        self.change(|connection| {
            for (medium, volumes) in media {
                let mut is_news = false;
                for volume in volumes {
                    is_news |= place(connection, medium, volume, set)?;
                }
                if is_news {
                    let detail = format!("its package is on {}", volumes.join(", "));
                    events::log(connection, Some(medium), EventKind::Refreshed, detail)?;
                }
            }
            Ok(())
        })
    }
}

//! The readings of media, and what MEMRI's clients have set.

use rusqlite::{OptionalExtension, Params, params};
use unspool_core::{Result, Sha256};
use unspool_mediacheck::Reading;

use crate::sql::rows;
use crate::{Catalog, EventKind, InCatalog, events, media};

pub(crate) const INSERT: &str = "INSERT INTO readings (medium, digest, summary, samples) VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING";

#[doc(hidden)]
impl Catalog {
    /// Stores all the readings or none. Says of each whether its digest was new for its medium.
    pub fn add_readings(&mut self, readings: &[(Sha256, Reading)]) -> Result<Vec<bool>> {
        self.change(|connection| {
            let add = |(digest, reading): &(Sha256, Reading)| {
                let (medium, [summary, samples]) =
                    (reading.medium.as_deref().unwrap_or_default(), reading.to_stored()?);
                media::ensure(connection, medium)?;
                let is_new = connection
                    .execute(INSERT, params![medium, digest.as_bytes(), summary, samples])?
                    > 0;
                if is_new {
                    events::log(connection, Some(medium), EventKind::Read, reading.format)?;
                }
                Ok(is_new)
            };
            readings.iter().map(add).collect()
        })
    }

    /// The readings of one medium, with their samples.
    pub fn readings_of(&self, medium: &str) -> Result<Vec<Reading>> {
        Ok(self
            .readings("samples", "medium = ?", [medium])?
            .into_iter()
            .map(|(_, reading)| reading)
            .collect())
    }

    /// The readings that were stored after number `after`, with their numbers and without their samples.
    pub fn readings_after(&self, after: u64) -> Result<Vec<(u64, Reading)>> {
        self.readings("NULL", "number > ?", [after.cast_signed()])
    }

    fn readings(
        &self,
        samples: &str,
        condition: &str,
        values: impl Params,
    ) -> Result<Vec<(u64, Reading)>> {
        let sql = format!(
            "SELECT number, summary, {samples} FROM readings WHERE {condition} ORDER BY number"
        );
        let rows: Vec<(i64, String, Option<String>)> =
            rows(&self.connection, &sql, values, |row| row.try_into()).in_catalog(&self.path)?;
        let parse = |(number, summary, samples): (i64, String, Option<String>)| {
            Ok((number.cast_unsigned(), Reading::from_stored(&summary, samples.as_deref())?))
        };
        rows.into_iter()
            .map(parse)
            .collect::<Result<_>>()
            .map_err(|error| error.in_file(&self.path))
    }

    /// The id of every medium that is not retired, in order.
    pub fn ids(&self) -> Result<Vec<String>> {
        let sql = "SELECT id FROM media WHERE inventory ->> 'state' IS NOT 'retired' ORDER BY id";
        rows(&self.connection, sql, [], |row| row.get(0)).in_catalog(&self.path)
    }

    pub fn memri_value(&self, medium: &str, path: &str) -> Result<Option<String>> {
        let sql = "SELECT value FROM memri WHERE medium = ? AND path = ?";
        self.connection
            .query_row(sql, [medium, path], |row| row.get(0))
            .optional()
            .in_catalog(&self.path)
    }

    pub fn set_memri_value(&self, medium: &str, path: &str, value: &str) -> Result<()> {
        let sql = "INSERT OR REPLACE INTO memri (medium, path, value) VALUES (?, ?, ?)";
        self.connection.execute(sql, [medium, path, value]).map(drop).in_catalog(&self.path)
    }
}

//! The table `readings`, which has measurements of the health of media, such as error scans.
//!
//! A reading is stored as two pieces of JSON: a short summary, and its many samples. The digest of
//! the log that it came from keeps the same log from being imported twice.

use rusqlite::{Connection, Row, params};
use unspool_core::{Result, Sha256};
use unspool_mediacheck::{Reading, StoredJson};

use crate::database::Catalog;
use crate::events::{self, EventKind};
use crate::media;
use crate::sql::{self, Columns, InCatalog, query_all};

/// A reading that is to be stored.
pub struct NewReading {
    /// The digest by which the catalog recognises a log that it already has.
    pub log_digest: Sha256,
    /// The reading, which names its medium.
    pub reading: Reading,
}

/// A stored reading, with its position among all the readings of the catalog.
pub struct NumberedReading {
    /// A reading that was stored later has a higher number.
    pub number: u64,
    /// The reading, without its samples.
    pub reading: Reading,
}

/// A reading as the table stores it.
pub(crate) struct StoredReading {
    /// The digest of the log that the reading came from.
    pub digest: Sha256,
    /// The reading without its samples, as JSON.
    pub summary: String,
    /// The samples, as JSON.
    pub samples: String,
}

#[doc(hidden)]
impl Catalog {
    /// Stores readings in one transaction.
    ///
    /// Returns for each whether it was new. One whose medium already has that digest is skipped.
    pub fn add_readings(&mut self, readings: &[NewReading]) -> Result<Vec<bool>> {
        self.in_transaction(|connection| {
            readings.iter().map(|new| add(connection, new.log_digest, &new.reading)).collect()
        })
    }

    /// Returns the readings of one medium with their samples, in the order they were stored.
    pub fn readings_of(&self, medium_id: &str) -> Result<Vec<Reading>> {
        let mut readings = Vec::new();
        for stored in of_medium(&self.connection, medium_id).in_catalog(&self.path)? {
            let reading = Reading::from_stored(&stored.summary, Some(&stored.samples));
            readings.push(reading.in_catalog(&self.path)?);
        }
        Ok(readings)
    }

    /// Returns the readings that were stored after the one with the number `after`, each with its
    /// own number. Their samples are not loaded.
    pub fn readings_after(&self, after: u64) -> Result<Vec<NumberedReading>> {
        let sql = "
            SELECT number, summary
            FROM readings
            WHERE number > ?
            ORDER BY number";
        let read_row = |row: &Row<'_>| Ok((row.unsigned("number")?, row.get("summary")?));
        let summaries: Vec<(u64, String)> =
            query_all(&self.connection, sql, [after.cast_signed()], read_row)
                .in_catalog(&self.path)?;

        let mut readings = Vec::new();
        for (number, summary) in summaries {
            let reading = Reading::from_stored(&summary, None).in_catalog(&self.path)?;
            readings.push(NumberedReading { number, reading });
        }
        Ok(readings)
    }
}

/// Stores a reading and logs that, unless its medium already has it. Returns whether it was new.
fn add(connection: &Connection, digest: Sha256, reading: &Reading) -> sql::Outcome<bool> {
    let medium_id = reading.medium.as_deref().unwrap_or_default();
    let StoredJson { summary, samples } = reading.to_stored()?;
    media::key_or_insert(connection, medium_id)?;

    let is_new = insert(connection, medium_id, &StoredReading { digest, summary, samples })?;
    if is_new {
        events::log(connection, Some(medium_id), EventKind::Read, reading.format)?;
    }
    Ok(is_new)
}

/// Inserts a reading, unless its medium has one with the same digest. Returns whether it was new.
pub(crate) fn insert(
    connection: &Connection,
    medium_id: &str,
    reading: &StoredReading,
) -> rusqlite::Result<bool> {
    let sql = "
        INSERT INTO readings (medium, digest, summary, samples)
        VALUES (?, ?, ?, ?)
        ON CONFLICT DO NOTHING";
    let values = params![medium_id, reading.digest.as_bytes(), reading.summary, reading.samples];
    Ok(connection.execute(sql, values)? > 0)
}

/// Returns the readings of one medium, in the order in which they were stored.
pub(crate) fn of_medium(
    connection: &Connection,
    medium_id: &str,
) -> rusqlite::Result<Vec<StoredReading>> {
    let sql = "
        SELECT digest, summary, samples
        FROM readings
        WHERE medium = ?
        ORDER BY number";
    query_all(connection, sql, [medium_id], |row| {
        Ok(StoredReading {
            digest: row.digest("digest")?,
            summary: row.get("summary")?,
            samples: row.get("samples")?,
        })
    })
}

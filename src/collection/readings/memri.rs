//! Answering queries of MEMRI (Media Error Monitoring and Reporting Information) from the catalog.
//!
//! The `unspool-mediacheck` crate implements the query language. This file supplies its data.

use unspool_catalog::{EventKind, NumberedReading};
use unspool_core::Result;
use unspool_mediacheck::memri::{self, Event, ReadingVerdict, VolumeRecord};

use crate::collection::Collection;

impl Collection {
    /// Returns the response to one MEMRI query.
    pub(crate) fn answer_memri_query(&self, query: &str) -> Result<String> {
        memri::respond(&CatalogStore { collection: self }, query)
    }
}

/// Presents a collection to the MEMRI server, which calls each medium a volume.
struct CatalogStore<'a> {
    collection: &'a Collection,
}

impl memri::Store for CatalogStore<'_> {
    fn volumes(&self) -> Result<Vec<String>> {
        self.collection.catalog.active_ids()
    }

    fn volume(&self, id: &str) -> Result<VolumeRecord> {
        let mut events = Vec::new();
        self.collection.catalog.events(Some(id), None, |event| -> Result<()> {
            // The history has the readings already.
            if event.kind != EventKind::Read {
                let description = format!("{}: {}", event.kind, event.detail);
                events.push(Event { date: event.time, description });
            }
            Ok(())
        })?;
        Ok(VolumeRecord { history: self.collection.history(id)?, events })
    }

    fn readings_after(&self, after: u64) -> Result<Vec<ReadingVerdict>> {
        let mut news = Vec::new();
        for NumberedReading { number, reading } in self.collection.catalog.readings_after(after)? {
            let volume = reading.medium.clone().unwrap_or_default();
            let verdict = self.collection.profile.grade(reading).grade.verdict;
            news.push(ReadingVerdict { number, volume, verdict });
        }
        Ok(news)
    }

    fn setting(&self, volume: &str, path: &str) -> Result<Option<String>> {
        self.collection.catalog.memri_value(volume, path)
    }

    fn set(&self, volume: &str, path: &str, value: &str) -> Result<()> {
        self.collection.catalog.set_memri_value(volume, path, value)
    }
}

//! Drawing a random sample of media to test, from the whole collection or from each stratum.

use std::collections::BTreeMap;

use unspool_catalog::{CatalogMedium, Field};
use unspool_core::Result;

use crate::collection::Collection;

unspool_core::keywords! {
    /// A property by which to divide a collection, so that a sample is drawn from each part.
    #[non_exhaustive]
    pub enum Strata {
        /// Whether the medium is a tape, a disc, an archive or a folder.
        Kind = "kind",
        /// The format of the view that was migrated.
        Format = "format",
        /// The container of the image.
        Container = "container",
        /// The condition in which the medium was migrated.
        Condition = "condition",
        /// The medium's type in the inventory.
        Type = "type",
        /// The medium's lot in the inventory.
        Lot = "lot",
        /// Where the medium is kept.
        Place = "place",
        /// The verdict on the medium's readings.
        Verdict = "verdict",
    }
}

impl Collection {
    /// Draws `size` media, and returns their ids under the names of their strata.
    pub(crate) fn draw_sample(
        &self,
        size: u64,
        seed: u64,
        strata: Option<Strata>,
    ) -> Result<BTreeMap<String, Vec<String>>> {
        let mut stratum_by_id = match strata {
            Some(strata) => self.stratum_by_id(strata)?,
            None => BTreeMap::new(),
        };
        let default_stratum = if strata.is_some() { "unknown" } else { "all" };

        let mut ids_by_stratum: BTreeMap<String, Vec<String>> = BTreeMap::new();
        for id in self.catalog.active_ids()? {
            let stratum = stratum_by_id.remove(&id).unwrap_or_else(|| default_stratum.to_owned());
            ids_by_stratum.entry(stratum).or_default().push(id);
        }
        Ok(unspool_mediacheck::draw(ids_by_stratum, size, seed))
    }

    /// Returns the stratum of each medium for which the property `strata` is known.
    fn stratum_by_id(&self, strata: Strata) -> Result<BTreeMap<String, String>> {
        match strata {
            Strata::Kind => self.property_by_id(|medium| Some(medium.kind?.as_str())),
            Strata::Format => self.property_by_id(|medium| medium.format.as_deref()),
            Strata::Container => self.property_by_id(|medium| Some(medium.container?.as_str())),
            Strata::Condition => self.property_by_id(|medium| Some(medium.condition.as_str())),
            Strata::Type => self.property_by_id(|medium| medium.inventory.get(Field::Type)),
            Strata::Lot => self.property_by_id(|medium| medium.inventory.get(Field::Lot)),
            Strata::Place => self.property_by_id(|medium| medium.inventory.get(Field::Place)),
            Strata::Verdict => self.verdict_by_id(),
        }
    }

    /// Returns the value of `property` for each medium that has one.
    fn property_by_id(
        &self,
        property: fn(&CatalogMedium) -> Option<&str>,
    ) -> Result<BTreeMap<String, String>> {
        let mut values = BTreeMap::new();
        for medium in self.catalog.media()? {
            if let Some(value) = property(&medium) {
                values.insert(medium.id.clone(), value.to_owned());
            }
        }
        Ok(values)
    }

    fn verdict_by_id(&self) -> Result<BTreeMap<String, String>> {
        let histories = self.histories()?.into_iter();
        Ok(histories.map(|history| (history.medium, history.verdict.to_string())).collect())
    }
}

//! The form in which the catalog stores a reading, and the digest by which it spots duplicates.
//!
//! A reading is stored as two JSON texts. The samples of a scan are large and seldom needed, so
//! they are kept apart from the summary, which has all the other fields.

use unspool_core::{Error, ErrorKind, Result, Sha256};

use super::{Detail, Reading};

/// The two JSON texts as which a reading is stored.
pub struct StoredJson {
    /// All the fields of the reading apart from its samples.
    pub summary: String,
    /// The samples of the reading's scan.
    pub samples: String,
}

impl Reading {
    /// Converts the reading to the form in which the catalog stores it.
    #[doc(hidden)]
    pub fn to_stored(&self) -> Result<StoredJson> {
        let summary = serde_json::to_string(self).map_err(malformed_reading)?;
        let samples = serde_json::to_string(&self.curves).map_err(malformed_reading)?;
        Ok(StoredJson { summary, samples })
    }

    /// Parses what [`Self::to_stored`] has returned. A caller that needs no samples passes `None`.
    #[doc(hidden)]
    pub fn from_stored(summary: &str, samples: Option<&str>) -> Result<Self> {
        let curves = serde_json::from_str(samples.unwrap_or("{}")).map_err(malformed_reading)?;
        let reading: Self = serde_json::from_str(summary).map_err(malformed_reading)?;
        Ok(Self { curves, ..reading })
    }

    /// Returns a digest that stays the same if the same log is imported again, in any encoding.
    ///
    /// Details that are text are left out, because they can depend on the encoding.
    #[doc(hidden)]
    pub fn digest(&self) -> Result<Sha256> {
        let mut numeric_details = Vec::new();
        for section in self.details.values() {
            for (label, value) in section {
                if matches!(value, Detail::Number(_)) {
                    numeric_details.push((label, value));
                }
            }
        }

        // Catalogs hold digests of exactly this JSON array, so its layout must not change.
        let identity = (
            &self.date,
            &self.drive,
            &self.format,
            &self.metrics,
            &self.tape_alerts,
            &self.listed_sectors,
            &self.curves,
            numeric_details,
        );
        let json = serde_json::to_vec(&identity).map_err(malformed_reading)?;
        Ok(Sha256::of(&json))
    }
}

/// Makes the error for a reading that cannot be converted to or from JSON.
fn malformed_reading(error: serde_json::Error) -> Error {
    Error::new(ErrorKind::Catalog, format!("a reading is malformed ({error})"))
}

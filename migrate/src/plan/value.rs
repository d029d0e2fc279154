//! Turns the `value` field of the inventory into a factor for a medium's risk.
//!
//! A value is a word or a number. A word such as "critical" or "low" has a fixed weight, which the
//! site file can change or add to. Numbers have no agreed scale, so they are spread evenly between
//! the weights of the lowest and the highest number in the inventory.

use std::collections::{BTreeSet, HashMap};

use unspool_catalog::{CatalogMedium, Field};

use super::site::Site;

/// The words that have one weight.
struct WordClass {
    weight: f64,
    words: &'static [&'static str],
}

/// The words that need no entry in the site file.
const BUILT_IN_WORDS: [WordClass; 4] = [
    WordClass {
        weight: 2.0,
        words: &[
            "critical",
            "unique",
            "irreplaceable",
            "vital",
            "essential",
            "highest",
            "very high",
            "top",
        ],
    },
    WordClass { weight: 1.5, words: &["high", "important"] },
    WordClass { weight: 1.0, words: &["normal", "medium", "standard", "average", "moderate"] },
    WordClass { weight: 0.5, words: &["low", "lowest", "very low", "minor", "none"] },
];

/// The weight of the lowest number in the inventory.
const LOWEST_NUMBER_WEIGHT: f64 = 0.5;
/// How much more than the lowest number the highest one weighs.
const NUMBER_WEIGHT_RANGE: f64 = 1.5;
/// A value of this size or more is not taken as a number.
const MAX_NUMBER: f64 = 1e18;

/// One part of a risk score: some points or a factor, and the sentence that explains the amount.
pub(super) struct RiskTerm {
    pub amount: f64,
    pub reason: String,
}

impl RiskTerm {
    pub fn new(amount: f64, reason: impl Into<String>) -> Self {
        Self { amount, reason: reason.into() }
    }
}

/// The weights of the values in one inventory.
pub(super) struct ValueScale {
    /// The keys are in lower case.
    word_weights: HashMap<String, f64>,
    lowest_number: f64,
    highest_number: f64,
    /// The values met so far that are neither a known word nor a number.
    pub unknown_values: BTreeSet<String>,
}

impl ValueScale {
    /// Builds the scale from the site's own words and from the numbers that `media` have as values.
    pub fn new(site: &Site, media: &[&CatalogMedium]) -> Self {
        let mut word_weights = HashMap::new();
        for class in &BUILT_IN_WORDS {
            for &word in class.words {
                word_weights.insert(word.to_owned(), class.weight);
            }
        }
        for (word, weight) in &site.values {
            if let Some(weight) = weight.0 {
                word_weights.insert(word.to_lowercase(), weight);
            }
        }

        let mut lowest_number = f64::MAX;
        let mut highest_number = f64::MIN;
        for medium in media {
            if let Some(number) = medium.inventory.get(Field::Value).and_then(parse_number) {
                lowest_number = lowest_number.min(number);
                highest_number = highest_number.max(number);
            }
        }
        Self { word_weights, lowest_number, highest_number, unknown_values: BTreeSet::new() }
    }

    /// Returns the factor for the value of `medium`, or `None` if the medium counts as normal.
    pub fn factor(&mut self, medium: &CatalogMedium) -> Option<RiskTerm> {
        let value = medium.inventory.get(Field::Value)?;
        if let Some(&weight) = self.word_weights.get(&value.to_lowercase()) {
            return Some(RiskTerm::new(weight, format!("Its value is {value}")));
        }
        let Some(number) = parse_number(value) else {
            self.unknown_values.insert(value.to_owned());
            return None;
        };

        let lowest = self.lowest_number;
        let highest = self.highest_number;
        if highest <= lowest {
            // All the numbers are the same, so they set no medium apart.
            return None;
        }
        let weight =
            LOWEST_NUMBER_WEIGHT + NUMBER_WEIGHT_RANGE * (number - lowest) / (highest - lowest);
        Some(RiskTerm::new(weight, format!("Its value is {value}, where {highest} is the highest")))
    }
}

/// Parses a value as a number. Words such as "inf" and "nan" are not numbers here.
fn parse_number(value: &str) -> Option<f64> {
    value.parse().ok().filter(|number: &f64| number.abs() < MAX_NUMBER)
}

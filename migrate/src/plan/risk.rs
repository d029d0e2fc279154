//! How urgent a medium is, and why.
//!
//! Signs of failure, age and the scarcity of drives each give points, and a medium that is failing has
//! more than any that is merely old. Its value and its copies scale their sum.

use std::collections::{BTreeSet, HashMap};

use unspool_catalog::{CatalogMedium, Coverage, Field};
use unspool_core::text::counted;
use unspool_mediacheck::{History, Verdict};

use super::site::Site;
use super::technology::{MediumType, Technology};

const YEAR: f64 = 365.25 * 86_400.0;

/// The most points that each gives.
const FAILED: f64 = 60.0;
const TREND: f64 = 20.0;
const AGE: f64 = 20.0;
const EXTINCTION: f64 = 15.0;

/// A trend counts if it crosses its limit within this many years.
const TREND_YEARS: f64 = 10.0;

const VALUES: [(f64, &[&str]); 4] = [
    (
        2.0,
        &[
            "critical",
            "unique",
            "irreplaceable",
            "vital",
            "essential",
            "highest",
            "very high",
            "top",
        ],
    ),
    (1.5, &["high", "important"]),
    (1.0, &["normal", "medium", "standard", "average", "moderate"]),
    (0.5, &["low", "lowest", "very low", "minor", "none"]),
];

/// What the risk of any medium is judged by.
pub(super) struct Judge<'a> {
    table: &'a Technology,
    /// Seconds since 1970.
    today: i64,
    words: HashMap<String, f64>,
    /// The least and the greatest of the values that are numbers.
    numbers: (f64, f64),
    copies: u64,
    /// The values that could not be weighed.
    pub unknown_values: BTreeSet<String>,
}

/// Points or a factor, and the reason for them.
type Part = (f64, String);

fn number(value: &str) -> Option<f64> {
    value.parse().ok().filter(|number: &f64| number.abs() < 1e18)
}

impl<'a> Judge<'a> {
    pub fn new<'m>(
        table: &'a Technology,
        site: &Site,
        today: i64,
        media: impl Iterator<Item = &'m CatalogMedium>,
    ) -> Self {
        let built_in = VALUES
            .iter()
            .flat_map(|&(weight, words)| words.iter().map(move |&word| (word.to_owned(), weight)));
        let own =
            site.values.iter().filter_map(|(word, weight)| Some((word.to_lowercase(), weight.0?)));
        let numbers = media.filter_map(|medium| number(medium.inventory.get(Field::Value)?));
        Self {
            table,
            today,
            words: built_in.chain(own).collect(),
            numbers: numbers.fold((f64::MAX, f64::MIN), |(least, most), value| {
                (least.min(value), most.max(value))
            }),
            copies: site.copies(),
            unknown_values: BTreeSet::new(),
        }
    }

    /// The risk of a medium, and its reasons, the weightiest first.
    pub fn risk(
        &mut self,
        (medium, history): &(CatalogMedium, History),
        kind: Option<&MediumType>,
        coverage: Coverage,
    ) -> (f64, Vec<String>) {
        let mut hazards = vec![health(medium, history), self.age(medium, kind)];
        hazards
            .extend(self.trend(history).into_iter().chain(kind.map(|kind| self.extinction(kind))));
        hazards.sort_by(|a, b| b.0.total_cmp(&a.0));
        let factors: Vec<_> =
            [self.exposure(medium, coverage)].into_iter().chain(self.value(medium)).collect();
        let risk = hazards.iter().map(|part| part.0).sum::<f64>()
            * factors.iter().map(|part| part.0).product::<f64>();
        (risk, hazards.into_iter().chain(factors).map(|part| part.1).collect())
    }

    fn year(&self) -> f64 {
        1970.0 + self.today as f64 / YEAR
    }

    fn trend(&self, history: &History) -> Option<Part> {
        let trend = history.trends.first()?;
        let crosses = trend.crosses.filter(|_| history.verdict < Verdict::Migrate)?;
        let years = ((crosses.unix_seconds() - self.today) as f64 / YEAR).max(0.0);
        let reason = || format!("Its {} is heading over its limit by {crosses}", trend.metric);
        (years < TREND_YEARS).then(|| (TREND * (1.0 - years / TREND_YEARS), reason()))
    }

    /// Half the points are reached with the expected life. What is not known counts as half of that life.
    fn age(&self, medium: &CatalogMedium, kind: Option<&MediumType>) -> Part {
        const USUAL_LIFE: f64 = 20.0;
        let points = |share: f64| AGE * share / (share + 1.0);
        let Some(written) = medium.inventory.year() else {
            return (points(0.5), "Its age is not recorded".to_owned());
        };
        let (years, life) =
            ((self.year() - f64::from(written) - 0.5).max(0.0), kind.and_then(|kind| kind.life));
        let age = counted(years.round() as u64, "year", "years");
        let reason = match life {
            Some(life) if years > life => {
                format!("It is {age} old, past its expected life of {life}")
            }
            Some(life) => format!("It is {age} old, of an expected life of {life}"),
            None => format!("It is {age} old"),
        };
        (points(years / life.unwrap_or(USUAL_LIFE)), reason)
    }

    fn extinction(&self, kind: &MediumType) -> Part {
        /// By then, half the points are reached.
        const YEARS: f64 = 8.0;
        let last = self
            .table
            .readers(kind.id)
            .map(|drive| drive.ended.map_or(f64::INFINITY, f64::from))
            .reduce(f64::max);
        match last {
            None => (EXTINCTION, format!("No drive is known that reads {}", kind.name)),
            Some(ended) if ended > self.year() => {
                (0.0, format!("Drives that read {} are still made", kind.name))
            }
            Some(ended) => {
                let years = self.year() - ended;
                (
                    EXTINCTION * years / (years + YEARS),
                    format!("No drive that reads {} has been made since {ended}", kind.name),
                )
            }
        }
    }

    fn value(&mut self, medium: &CatalogMedium) -> Option<Part> {
        let (value, (least, most)) = (medium.inventory.get(Field::Value)?, self.numbers);
        if let Some(&weight) = self.words.get(&value.to_lowercase()) {
            return Some((weight, format!("Its value is {value}")));
        }
        let Some(number) = number(value) else {
            self.unknown_values.insert(value.to_owned());
            return None;
        };
        let weight = 0.5 + 1.5 * (number - least) / (most - least);
        (most > least)
            .then(|| (weight, format!("Its value is {value}, where {most} is the highest")))
    }

    fn exposure(&self, medium: &CatalogMedium, Coverage { files, covered }: Coverage) -> Part {
        /// What is left of the risk with one good copy.
        const WITH_A_COPY: f64 = 0.25;
        let have = counted(medium.good_copies, "good copy", "good copies");
        let (factor, reason) = match medium.good_copies {
            0 => (1.0, "It has no good copy".to_owned()),
            _ if medium.condition.is_loss() => {
                (0.5, format!("Its copies are {}: image it again, or retire it", medium.condition))
            }
            count if medium.is_packaged() => (
                WITH_A_COPY / count as f64,
                format!("It has {have}, of {} that are wanted", self.copies),
            ),
            count => (WITH_A_COPY / count as f64, format!("It has {have}, and no package")),
        };
        match covered {
            0 => (factor, reason),
            _ => (
                factor * (1.0 - (1.0 - WITH_A_COPY) * covered as f64 / files as f64),
                format!("{reason}; {covered} of its {files} files are safe already"),
            ),
        }
    }
}

fn health(medium: &CatalogMedium, history: &History) -> Part {
    let why = history.reasons.first().map_or("", |reason| reason.trim_end_matches('.'));
    match history.verdict {
        Verdict::Failed => (FAILED, format!("It has failed its tests: {why}")),
        Verdict::Migrate => (50.0, format!("It is failing: {why}")),
        _ if medium.condition.is_loss() => {
            (30.0, format!("What was read of it is {}", medium.condition))
        }
        Verdict::Watch => (25.0, format!("It shows signs of decay: {why}")),
        Verdict::Good => (1.0, "Its readings are good".to_owned()),
        _ => (5.0, "Its health is not known".to_owned()),
    }
}

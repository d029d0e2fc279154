//! Scores how urgently a medium must be migrated, and explains the score.
//!
//! ```text
//! risk = (health + age + trend + drive scarcity) * copies * value
//! ```
//!
//! The four *hazards* in brackets give points for how likely the medium is to become unreadable. A
//! medium that is failing gets more points than any medium that is merely old. The two *factors*
//! scale the points by how much would be lost.
//!
//! The weights are a matter of judgement. A score is not a probability, and only the order of two
//! scores has a meaning.

use std::collections::BTreeSet;

use unspool_catalog::{CatalogMedium, Coverage};
use unspool_core::text::counted;
use unspool_mediacheck::{History, Verdict};

use super::hours::Day;
use super::safety::AtRisk;
use super::technology::{MediumType, Technology};
use super::value::{RiskTerm, ValueScale};

const SECONDS_PER_YEAR: f64 = 365.25 * 86_400.0;

// The points for each state of health, from the worst to the best.
const FAILED_POINTS: f64 = 60.0;
const FAILING_POINTS: f64 = 50.0;
const READ_WITH_LOSS_POINTS: f64 = 30.0;
const DECAYING_POINTS: f64 = 25.0;
const UNKNOWN_HEALTH_POINTS: f64 = 5.0;
const GOOD_HEALTH_POINTS: f64 = 1.0;

/// The points for a measurement that is about to cross its limit.
const MAX_TREND_POINTS: f64 = 20.0;
/// A trend counts only if it crosses its limit within this many years.
const TREND_HORIZON_YEARS: f64 = 10.0;

/// The points that a very old medium approaches.
const MAX_AGE_POINTS: f64 = 20.0;
/// The expected life of a medium for which the technology table gives none.
const DEFAULT_LIFE_YEARS: f64 = 20.0;
/// A medium of unknown age is taken to have used this share of its life.
const ASSUMED_SHARE_OF_LIFE: f64 = 0.5;

/// The points for a medium that no known drive reads.
const MAX_SCARCITY_POINTS: f64 = 15.0;
/// A type gets half of those points this many years after its last drive was made.
const HALF_SCARCITY_YEARS: f64 = 8.0;

/// The share of the risk that remains when the data has one good copy.
const ONE_COPY_FACTOR: f64 = 0.25;
/// The share of the risk that remains when the copies come from a reading that lost data.
const DAMAGED_COPY_FACTOR: f64 = 0.5;

/// How urgent one medium is.
pub(super) struct Risk {
    pub score: f64,
    /// The hazards with the most points come first, and the factors come last.
    pub reasons: Vec<String>,
}

/// What is needed to score any medium of one collection.
pub(super) struct RiskModel<'a> {
    table: &'a Technology,
    values: ValueScale,
    /// The day from which ages and trends are measured.
    today: Day,
    /// How many good copies make a medium safe.
    wanted_copies: u64,
}

/// Returns whether a medium's readings say that it is failing or has failed.
pub(crate) fn is_failing(history: &History) -> bool {
    matches!(history.verdict, Verdict::Migrate | Verdict::Failed)
}

impl<'a> RiskModel<'a> {
    pub fn new(table: &'a Technology, values: ValueScale, today: Day, wanted_copies: u64) -> Self {
        Self { table, values, today, wanted_copies }
    }

    /// Scores one medium. `medium_type` is `None` if its type is not known.
    pub fn assess(&mut self, candidate: &AtRisk<'_>, medium_type: Option<&MediumType>) -> Risk {
        let AtRisk { medium, history, coverage } = *candidate;

        let mut hazards =
            vec![health_points(medium, history), self.age_points(medium, medium_type)];
        if let Some(trend) = self.trend_points(history) {
            hazards.push(trend);
        }
        if let Some(medium_type) = medium_type {
            hazards.push(self.scarcity_points(medium_type));
        }
        hazards.sort_by(|a, b| b.amount.total_cmp(&a.amount));

        let mut factors = vec![discount_safe_files(self.copies_factor(medium), coverage)];
        if let Some(value) = self.values.factor(medium) {
            factors.push(value);
        }

        let points: f64 = hazards.iter().map(|hazard| hazard.amount).sum();
        let scale: f64 = factors.iter().map(|factor| factor.amount).product();
        let reasons = hazards.into_iter().chain(factors).map(|term| term.reason).collect();
        Risk { score: points * scale, reasons }
    }

    /// Returns the values that could not be weighed, among the media that have been assessed.
    pub fn unknown_values(&self) -> &BTreeSet<String> {
        &self.values.unknown_values
    }

    /// Returns today as a year with a fraction, such as 2027.5.
    fn current_year(&self) -> f64 {
        1970.0 + self.today.start() as f64 / SECONDS_PER_YEAR
    }

    /// Gives points if a measurement is heading for its limit: the sooner, the more points.
    fn trend_points(&self, history: &History) -> Option<RiskTerm> {
        // A medium that is failing already gets its points for health.
        if is_failing(history) {
            return None;
        }
        let trend = history.trends.first()?;
        let crossing = trend.crosses?;
        let seconds_left = crossing.unix_seconds() - self.today.start();
        let years_left = (seconds_left as f64 / SECONDS_PER_YEAR).max(0.0);
        if years_left >= TREND_HORIZON_YEARS {
            return None;
        }
        Some(RiskTerm::new(
            MAX_TREND_POINTS * (1.0 - years_left / TREND_HORIZON_YEARS),
            format!("Its {} is heading over its limit by {crossing}", trend.metric),
        ))
    }

    /// Gives points for age. They rise ever more slowly, and reach half of [`MAX_AGE_POINTS`] at
    /// the end of the medium's expected life.
    fn age_points(&self, medium: &CatalogMedium, medium_type: Option<&MediumType>) -> RiskTerm {
        let points = |share_of_life: f64| MAX_AGE_POINTS * share_of_life / (share_of_life + 1.0);
        let Some(year_written) = medium.inventory.year() else {
            return RiskTerm::new(points(ASSUMED_SHARE_OF_LIFE), "Its age is not recorded");
        };

        // The age is counted from the middle of the year in which the medium was written.
        let years = (self.current_year() - f64::from(year_written) - 0.5).max(0.0);
        let life = medium_type.and_then(|medium_type| medium_type.life_years);
        let age = counted(years.round() as u64, "year", "years");
        let reason = match life {
            Some(life) if years > life => {
                format!("It is {age} old, past its expected life of {life}")
            }
            Some(life) => format!("It is {age} old, of an expected life of {life}"),
            None => format!("It is {age} old"),
        };
        RiskTerm::new(points(years / life.unwrap_or(DEFAULT_LIFE_YEARS)), reason)
    }

    /// Gives points for the time since the last drive that reads `medium_type` was made.
    fn scarcity_points(&self, medium_type: &MediumType) -> RiskTerm {
        let name = &medium_type.name;
        // A drive that is still made counts as being made for ever.
        let readers = self.table.readers(medium_type.id);
        let last_years = readers.map(|drive| drive.last_made.map_or(f64::INFINITY, f64::from));
        let Some(last_year) = last_years.reduce(f64::max) else {
            let reason = format!("No drive is known that reads {name}");
            return RiskTerm::new(MAX_SCARCITY_POINTS, reason);
        };
        if last_year > self.current_year() {
            return RiskTerm::new(0.0, format!("Drives that read {name} are still made"));
        }

        let years_since = self.current_year() - last_year;
        RiskTerm::new(
            MAX_SCARCITY_POINTS * years_since / (years_since + HALF_SCARCITY_YEARS),
            format!("No drive that reads {name} has been made since {last_year}"),
        )
    }

    /// Returns the factor by which the copies of `medium` reduce its risk.
    fn copies_factor(&self, medium: &CatalogMedium) -> RiskTerm {
        if medium.good_copies == 0 {
            return RiskTerm::new(1.0, "It has no good copy");
        }
        if medium.condition.is_loss() {
            let reason =
                format!("Its copies are {}: image it again, or retire it", medium.condition);
            return RiskTerm::new(DAMAGED_COPY_FACTOR, reason);
        }

        let copies = counted(medium.good_copies, "good copy", "good copies");
        let reason = if medium.is_packaged() {
            format!("It has {copies}, of {} that are wanted", self.wanted_copies)
        } else {
            format!("It has {copies}, and no package")
        };
        RiskTerm::new(ONE_COPY_FACTOR / medium.good_copies as f64, reason)
    }
}

/// Lowers the factor for a medium's copies if some of its files have enough copies elsewhere.
///
/// Each such file counts [`ONE_COPY_FACTOR`] times as much as the other files.
fn discount_safe_files(copies: RiskTerm, coverage: Coverage) -> RiskTerm {
    let Coverage { files, covered } = coverage;
    if covered == 0 {
        return copies;
    }
    let discount = (1.0 - ONE_COPY_FACTOR) * covered as f64 / files as f64;
    RiskTerm::new(
        copies.amount * (1.0 - discount),
        format!("{}; {covered} of its {files} files are safe already", copies.reason),
    )
}

/// Gives points for the worst that the medium's readings or its last capture have shown.
///
/// A capture is a read of the medium's content, whose condition the catalog records. The readings
/// are measurements of the medium's health.
fn health_points(medium: &CatalogMedium, history: &History) -> RiskTerm {
    let why = history.reasons.first().map_or("", |reason| reason.trim_end_matches('.'));
    match history.verdict {
        Verdict::Failed => RiskTerm::new(FAILED_POINTS, format!("It has failed its tests: {why}")),
        Verdict::Migrate => RiskTerm::new(FAILING_POINTS, format!("It is failing: {why}")),
        _ if medium.condition.is_loss() => {
            let reason = format!("What was read of it is {}", medium.condition);
            RiskTerm::new(READ_WITH_LOSS_POINTS, reason)
        }
        Verdict::Watch => RiskTerm::new(DECAYING_POINTS, format!("It shows signs of decay: {why}")),
        Verdict::Good => RiskTerm::new(GOOD_HEALTH_POINTS, "Its readings are good"),
        _ => RiskTerm::new(UNKNOWN_HEALTH_POINTS, "Its health is not known"),
    }
}

//! Estimates how many new media the data needs, and the total cost of owning them.
//!
//! No medium lasts for ever, so the data moves to a new *generation* of media every few years until
//! the site's horizon is reached. Each generation costs its media, one drive, the labour of
//! handling the media, and shelf space. A medium of the same price is assumed to hold more each
//! year, so later generations need fewer media. Future costs are not discounted.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use unspool_core::Result;

use super::site::{Drive, Site, TargetRow};
use super::technology::{MediumType, Technology, unknown_type_message};

/// The share of a medium that packages can fill. File systems and indexes take the rest.
const USABLE_SHARE: f64 = 0.95;
/// However long a medium lasts, drives for it become scarce after about this many years.
const DRIVE_AVAILABILITY_YEARS: f64 = 10.0;
/// The years over which costs are counted, unless the site file says otherwise.
const DEFAULT_HORIZON_YEARS: f64 = 30.0;
/// The yearly growth in the capacity of a medium, unless the site file says otherwise.
const DEFAULT_GROWTH: f64 = 0.15;
/// The currency of the prices in the technology table.
const TABLE_CURRENCY: &str = "USD";
/// The types that are compared if the site file names no targets.
const DEFAULT_TARGETS: [&str; 3] = ["LTO-9", "LTO-10", "BD-R"];

const SECONDS_PER_HOUR: f64 = 3600.0;

/// A type of medium that the data could be moved to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Target {
    /// The name of the type, such as `LTO-9`.
    #[serde(rename = "type")]
    pub medium_type: String,
    /// How many media are needed now, for all the copies together.
    pub count: u64,
    /// The number of years over which the cost is counted.
    pub horizon: f64,
    /// How often the data has to move again in those years.
    pub later_migrations: u32,
    /// The cost over those years, or `None` if the price of the medium is not known.
    pub cost: Option<Cost>,
}

/// A total cost of ownership, in today's money.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cost {
    /// The currency of all the amounts.
    pub currency: String,
    /// The cost of the media that are bought now and in later migrations.
    pub media: f64,
    /// The cost of one drive for each generation. The first is free if the site has one already.
    pub drives: f64,
    /// The cost of the time that people spend changing media.
    pub labour: f64,
    /// The cost of keeping the media on a shelf.
    pub storage: f64,
    /// The sum of the four costs.
    pub total: f64,
}

/// Estimates each of the site's targets, and returns them with the cheapest first.
///
/// `bytes` is the size of one copy of the data. Targets that have no price come last.
pub(super) fn targets(
    table: &Technology,
    site: &Site,
    drives: &[Drive<'_>],
    bytes: u64,
) -> Result<Vec<Target>> {
    let rows =
        if site.targets.is_empty() { default_targets(table, drives) } else { site.targets.clone() };

    let mut targets = Vec::new();
    for row in &rows {
        let Some(medium) = table.medium(&row.type_name) else {
            let problem = unknown_type_message("medium", &row.type_name);
            return Err(site.error(format!("targets: {problem}")));
        };
        targets.push(CostModel::new(row, medium, table, site, drives, bytes).target());
    }

    let total = |target: &Target| target.cost.as_ref().map_or(f64::INFINITY, |cost| cost.total);
    targets.sort_by(|a, b| total(a).total_cmp(&total(b)));
    Ok(targets)
}

/// Returns the [`DEFAULT_TARGETS`], and the native type of each site drive that is still made.
fn default_targets(table: &Technology, drives: &[Drive<'_>]) -> Vec<TargetRow> {
    let mut names = BTreeSet::from(DEFAULT_TARGETS);
    for drive in drives {
        if drive.drive_type.last_made.is_none()
            && let Some(&native) = drive.drive_type.writes.first()
        {
            names.insert(&table[native].name);
        }
    }
    let row = |name: &str| TargetRow { type_name: name.to_owned(), ..TargetRow::default() };
    names.into_iter().map(row).collect()
}

/// The figures that decide the cost of one target, with all defaults filled in.
struct CostModel<'a> {
    site: &'a Site,
    medium: &'a MediumType,
    /// The size of one copy of the data.
    bytes: u64,
    currency: &'a str,
    medium_price: Option<f64>,
    drive_price: Option<f64>,
    /// Whether a drive of the site writes this type already.
    site_has_drive: bool,
    horizon_years: f64,
    /// How long the data stays on one generation of media.
    generation_years: f64,
}

impl<'a> CostModel<'a> {
    /// Takes each figure from the site file if it is there, and otherwise from `table`.
    fn new(
        row: &TargetRow,
        medium: &'a MediumType,
        table: &Technology,
        site: &'a Site,
        drives: &[Drive<'_>],
        bytes: u64,
    ) -> Self {
        let currency = site.prices.currency.as_deref().unwrap_or(TABLE_CURRENCY);
        let mut medium_price = row.price;
        let mut drive_price = row.drive_price;
        if currency.eq_ignore_ascii_case(TABLE_CURRENCY) {
            medium_price = medium_price.or(medium.price);
            drive_price = drive_price.or(table.native_drive(medium.id).and_then(|own| own.price));
        }

        let life_years = medium.life_years.unwrap_or(DRIVE_AVAILABILITY_YEARS);
        let usable_years = life_years.min(DRIVE_AVAILABILITY_YEARS);
        Self {
            site,
            medium,
            bytes,
            currency,
            medium_price,
            drive_price,
            site_has_drive: drives.iter().any(|drive| drive.drive_type.writes.contains(&medium.id)),
            horizon_years: site.horizon.unwrap_or(DEFAULT_HORIZON_YEARS),
            generation_years: row.keep.unwrap_or(usable_years).max(1.0),
        }
    }

    /// Returns the estimate as it appears in the plan.
    fn target(&self) -> Target {
        Target {
            medium_type: self.medium.name.clone(),
            count: (self.media_per_copy(0.0) as u64).saturating_mul(self.site.copies()),
            horizon: self.horizon_years,
            later_migrations: self.generations() - 1,
            cost: self.cost(),
        }
    }

    /// Returns how many generations of media it takes to reach the horizon.
    fn generations(&self) -> u32 {
        ((self.horizon_years / self.generation_years).ceil() as u32).max(1)
    }

    /// Returns how many media one copy fills, if they are bought `year` years from now.
    fn media_per_copy(&self, year: f64) -> f64 {
        let yearly_growth = self.site.prices.growth.unwrap_or(DEFAULT_GROWTH);
        let growth = (1.0 + yearly_growth).powf(year);
        let usable_bytes = USABLE_SHARE * self.medium.capacity as f64 * growth;
        (self.bytes as f64 / usable_bytes).ceil()
    }

    /// Adds up the costs of all generations. Returns `None` if the medium has no price.
    fn cost(&self) -> Option<Cost> {
        let medium_price = self.medium_price?;
        let mut cost = Cost { currency: self.currency.to_owned(), ..Cost::default() };
        if self.bytes == 0 {
            return Some(cost);
        }

        let hourly_wage = self.site.prices.labour.unwrap_or(0.0);
        let yearly_slot_price = self.site.prices.slot.unwrap_or(0.0);
        // A later migration reads one copy of the generation before, and writes all the copies.
        let mut media_to_read = 0.0;
        for generation in 0..self.generations() {
            let year = f64::from(generation) * self.generation_years;
            let media_to_write = self.media_per_copy(year) * self.site.copies() as f64;
            let handling_seconds = (media_to_read + media_to_write) * self.site.handling_seconds();
            let years_on_shelf = self.generation_years.min(self.horizon_years - year);

            cost.media += media_to_write * medium_price;
            if generation > 0 || !self.site_has_drive {
                cost.drives += self.drive_price.unwrap_or(0.0);
            }
            cost.labour += handling_seconds / SECONDS_PER_HOUR * hourly_wage;
            cost.storage += media_to_write * years_on_shelf * yearly_slot_price;
            media_to_read = self.media_per_copy(year);
        }
        cost.round_and_total();
        Some(cost)
    }
}

impl Cost {
    /// Rounds each part to whole cents, and sets the total to the sum of the rounded parts.
    fn round_and_total(&mut self) {
        let mut total_cents = 0.0;
        for part in [&mut self.media, &mut self.drives, &mut self.labour, &mut self.storage] {
            let cents = (*part * 100.0).round();
            *part = cents / 100.0;
            total_cents += cents;
        }
        self.total = total_cents / 100.0;
    }
}

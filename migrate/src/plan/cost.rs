//! How many new media it takes, and what they cost to own.

use serde::{Deserialize, Serialize};
use unspool_core::Result;

use super::site::{Drive, Site, TargetRow};
use super::technology::{Technology, unknown};

/// The share of a medium that packages fill, once file systems and indexes have had theirs.
const USABLE: f64 = 0.95;
/// Whatever a medium's life, drives for it get scarce after about this many years.
const DRIVE_YEARS: f64 = 10.0;
const HORIZON: f64 = 30.0;
const GROWTH: f64 = 0.15;
/// That of the prices in the table of technology.
const CURRENCY: &str = "USD";
const USUAL_TARGETS: [&str; 3] = ["LTO-9", "LTO-10", "BD-R"];

/// A type of medium that the data could go to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Target {
    /// The type.
    #[serde(rename = "type")]
    pub medium_type: String,
    /// How many are needed now, for all the copies.
    pub count: u64,
    /// The years over which the cost is counted.
    pub horizon: f64,
    /// How often the data moves again in those years.
    pub later_migrations: u32,
    /// What it costs in those years. `None` if the medium has no price.
    pub cost: Option<Cost>,
}

/// A cost of ownership, in today's money.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cost {
    /// What it is counted in.
    pub currency: String,
    /// The media, now and later.
    pub media: f64,
    /// A drive for each generation, unless the site has the first.
    pub drives: f64,
    /// Changing media.
    pub labour: f64,
    /// Keeping them.
    pub storage: f64,
    /// The sum of those.
    pub total: f64,
}

/// The site's targets for one copy's `bytes`, the cheapest first.
pub(super) fn targets(
    table: &Technology,
    site: &Site,
    drives: &[Drive<'_>],
    bytes: u64,
) -> Result<Vec<Target>> {
    let mut rows = site.targets.clone();
    if rows.is_empty() {
        let current = drives.iter().filter(|drive| drive.kind.ended.is_none());
        let own =
            current.filter_map(|drive| Some(table[*drive.kind.writes.first()?].name.as_str()));
        let names: std::collections::BTreeSet<_> = own.chain(USUAL_TARGETS).collect();
        rows.extend(
            names
                .into_iter()
                .map(|name| TargetRow { kind: name.to_owned(), ..TargetRow::default() }),
        );
    }
    let mut targets = rows
        .iter()
        .map(|row| target(row, table, site, drives, bytes))
        .collect::<Result<Vec<_>>>()?;
    let total = |target: &Target| target.cost.as_ref().map_or(f64::INFINITY, |cost| cost.total);
    targets.sort_by(|a, b| total(a).total_cmp(&total(b)));
    Ok(targets)
}

fn target(
    row: &TargetRow,
    table: &Technology,
    site: &Site,
    drives: &[Drive<'_>],
    bytes: u64,
) -> Result<Target> {
    let medium = table
        .medium(&row.kind)
        .ok_or_else(|| site.fault(format!("targets: {}", unknown("medium", &row.kind))))?;
    let (prices, horizon) = (&site.prices, site.horizon.unwrap_or(HORIZON));
    let currency = prices.currency.clone().unwrap_or_else(|| CURRENCY.to_owned());
    let listed = |price: Option<f64>| price.filter(|_| currency.eq_ignore_ascii_case(CURRENCY));
    let drive_price =
        row.drive_price.or(listed(table.own_drive(medium.id).and_then(|drive| drive.price)));
    let has_drive = drives.iter().any(|drive| drive.kind.writes.contains(&medium.id));
    let keep = row.keep.unwrap_or(medium.life.unwrap_or(DRIVE_YEARS).min(DRIVE_YEARS)).max(1.0);
    let generations = ((horizon / keep).ceil() as u32).max(1);
    let per_copy = |year: f64| {
        (bytes as f64
            / (USABLE
                * medium.capacity as f64
                * (1.0 + prices.growth.unwrap_or(GROWTH)).powf(year)))
        .ceil()
    };

    let cost = row.price.or(listed(medium.price)).map(|price| {
        let (mut cost, mut to_read) = (Cost { currency: currency.clone(), ..Cost::default() }, 0.0);
        for year in
            (0..generations).map(|generation| f64::from(generation) * keep).filter(|_| bytes > 0)
        {
            let count = per_copy(year) * site.copies() as f64;
            cost.media += count * price;
            cost.drives += drive_price.filter(|_| year > 0.0 || !has_drive).unwrap_or(0.0);
            cost.labour +=
                (to_read + count) * site.handling() / 3600.0 * prices.labour.unwrap_or(0.0);
            cost.storage += count * keep.min(horizon - year) * prices.slot.unwrap_or(0.0);
            to_read = per_copy(year);
        }
        let parts = [&mut cost.media, &mut cost.drives, &mut cost.labour, &mut cost.storage];
        let cents = parts.map(|part| {
            let cents = (*part * 100.0).round();
            *part = cents / 100.0;
            cents
        });
        Cost { total: cents.iter().sum::<f64>() / 100.0, ..cost }
    });
    let count = (per_copy(0.0) as u64).saturating_mul(site.copies());
    Ok(Target {
        medium_type: medium.name.clone(),
        count,
        horizon,
        later_migrations: generations - 1,
        cost,
    })
}

//! The site file: the drives at hand, when they can be used, and what things cost.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use serde::de::{Error as _, IgnoredAny};
use serde::{Deserialize, Deserializer};
use unspool_core::{Result, Time, table, units, yaml};

use super::hours::{DAY, Hours};
use super::malformed;
use super::technology::{DriveType, MediumType, Technology, unknown};

const VERSION: u32 = 1;

/// A site's drives, working hours, targets, prices and policy. The default has none of them.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Site {
    #[serde(skip)]
    path: PathBuf,
    #[serde(rename = "version")]
    _version: Option<IgnoredAny>,
    #[serde(rename = "name")]
    _name: Option<String>,
    drives: Vec<DriveRow>,
    #[serde(alias = "working_hours", deserialize_with = "hours")]
    hours: Hours,
    holidays: Vec<Day>,
    pub(super) start: Option<Day>,
    pub(super) deadline: Option<Day>,
    /// Whether no drive may run while nobody is there.
    #[serde(deserialize_with = "yaml::switch")]
    pub(super) attended: bool,
    #[serde(deserialize_with = "units::duration")]
    pub(super) handling: Option<std::time::Duration>,
    /// How full a medium is taken to be, if nobody has read it.
    #[serde(deserialize_with = "yaml::amount")]
    pub(super) fill: Option<f64>,
    #[serde(deserialize_with = "yaml::scalar")]
    copies: Option<std::num::NonZeroU8>,
    /// The weight of each of the site's own words for a medium's value.
    pub(super) values: BTreeMap<String, Weight>,
    pub(super) targets: Vec<TargetRow>,
    pub(super) prices: Prices,
    #[serde(deserialize_with = "yaml::amount")]
    pub(super) horizon: Option<f64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct DriveRow {
    id: String,
    #[serde(rename = "type")]
    kind: String,
    #[serde(default, deserialize_with = "units::size")]
    rate: Option<u64>,
    #[serde(default, deserialize_with = "yaml::switch")]
    library: bool,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct TargetRow {
    #[serde(rename = "type")]
    pub kind: String,
    #[serde(deserialize_with = "yaml::amount")]
    pub price: Option<f64>,
    #[serde(deserialize_with = "yaml::amount")]
    pub drive_price: Option<f64>,
    /// The years after which its media are migrated in their turn.
    #[serde(deserialize_with = "yaml::amount")]
    pub keep: Option<f64>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Prices {
    pub currency: Option<String>,
    /// Of an hour's work.
    #[serde(alias = "labor", deserialize_with = "yaml::amount")]
    pub labour: Option<f64>,
    /// Of keeping one medium for a year.
    #[serde(deserialize_with = "yaml::amount")]
    pub slot: Option<f64>,
    /// The share by which a medium of the same price grows in a year.
    #[serde(deserialize_with = "yaml::amount")]
    pub growth: Option<f64>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub(super) struct Weight(#[serde(deserialize_with = "yaml::amount")] pub Option<f64>);

/// The first second of a day.
#[derive(Clone, Copy, Debug)]
pub(super) struct Day(pub i64);

impl<'de> Deserialize<'de> for Day {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let text = String::deserialize(from)?;
        let day =
            table::date(&text, None).map_err(|why| D::Error::custom(format!("{text:?} {why}")))?;
        Ok(Self::of(day))
    }
}

impl Day {
    pub fn of(time: Time) -> Self {
        Self(time.zoneless().unix_seconds().div_euclid(DAY) * DAY)
    }
}

fn hours<'de, D: Deserializer<'de>>(from: D) -> Result<Hours, D::Error> {
    String::deserialize(from)?
        .parse()
        .map_err(|error: unspool_core::Error| D::Error::custom(error.message()))
}

/// A drive of the site.
pub(crate) struct Drive<'a> {
    pub id: &'a str,
    pub kind: &'a DriveType,
    /// The most that its host or the disk behind it takes, in bytes a second.
    rate: f64,
    /// Whether a robot changes its media.
    pub is_in_library: bool,
}

impl<'a> Drive<'a> {
    /// A drive that stands in for one that no site file names.
    pub fn of_type(kind: &'a DriveType) -> Self {
        Self { id: &kind.name, kind, rate: f64::INFINITY, is_in_library: false }
    }

    pub fn reads(&self, medium: &MediumType) -> bool {
        self.kind.reads.contains(&medium.id)
    }

    pub fn rate(&self, medium: &MediumType) -> f64 {
        self.rate.min(medium.rate)
    }
}

impl Site {
    /// Reads a YAML file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let site =
            Self { path: path.as_ref().to_owned(), ..yaml::read_settings(path.as_ref(), VERSION)? };
        let mut ids = HashSet::new();
        let fault = match site.drives.iter().find(|drive| !ids.insert(&drive.id)) {
            Some(twice) => format!("two drives have the id {:?}", twice.id),
            None if site.drives.iter().any(|drive| drive.rate == Some(0)) => {
                "a drive's `rate` is above zero".to_owned()
            }
            None if site.fill.is_some_and(|fill| fill > 3.0) => {
                "`fill` is a share of the native capacity, such as 0.8 or 80%".to_owned()
            }
            None if site.prices.growth.is_some_and(|growth| growth > 1.0) => {
                "`growth` is a share, such as 0.15 or 15%".to_owned()
            }
            None if site.horizon.is_some_and(|years| years > 1000.0) => {
                "`horizon` is in years, and 1000 at most".to_owned()
            }
            None => return Ok(site),
        };
        Err(site.fault(fault))
    }

    pub(super) fn fault(&self, message: String) -> unspool_core::Error {
        malformed(message).in_file(&self.path)
    }

    /// Whether it comes from a file.
    pub(crate) fn is_given(&self) -> bool {
        !self.path.as_os_str().is_empty()
    }

    pub(crate) fn drives<'a>(&'a self, table: &'a Technology) -> Result<Vec<Drive<'a>>> {
        let drive = |row: &'a DriveRow| {
            let unknown =
                || self.fault(format!("drive {:?}: {}", row.id, unknown("drive", &row.kind)));
            let rate = row.rate.map_or(f64::INFINITY, |rate| rate as f64);
            Ok(Drive {
                id: &row.id,
                kind: table.drive(&row.kind).ok_or_else(unknown)?,
                rate,
                is_in_library: row.library,
            })
        };
        self.drives.iter().map(drive).collect()
    }

    pub(super) fn hours(&self) -> Hours {
        let mut hours = self.hours.clone();
        hours.holidays.extend(self.holidays.iter().map(|day| day.0 / DAY));
        hours
    }

    /// How many good copies make a medium safe.
    pub(super) fn copies(&self) -> u64 {
        self.copies.map_or(1, |copies| copies.get().into())
    }

    /// The seconds that a person needs to fetch, load, unload and shelve one medium.
    pub(super) fn handling(&self) -> f64 {
        self.handling.map_or(120.0, |time| time.as_secs_f64())
    }
}

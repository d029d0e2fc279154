//! The site file, which says in YAML what drives are at hand, when they can be used, and what
//! things cost. Every key is optional. `docs/plan.md` has an example.

use std::collections::{BTreeMap, HashSet};
use std::num::NonZeroU8;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;
use unspool_core::{Error, ErrorKind, Result, units, yaml};

use super::hours::{Day, Hours};
use super::technology::{DriveType, MediumType, Technology, unknown_type_message};

/// The newest version of the site file that can be read.
const VERSION: u32 = 1;

/// How long a person needs for each medium, unless the site file says otherwise.
const DEFAULT_HANDLING_SECONDS: f64 = 120.0;

// A figure above one of these limits is taken for a mistake, such as 80 in place of 80%.
const MAX_FILL: f64 = 3.0;
const MAX_GROWTH: f64 = 1.0;
const MAX_HORIZON_YEARS: f64 = 1000.0;

/// A site's drives, working hours, targets, prices and policy.
///
/// The default site has no drives, so a plan for it ranks media but does not schedule them.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Site {
    /// The file that the site was read from, or an empty path.
    #[serde(skip)]
    path: PathBuf,
    /// The YAML reader has checked the version already.
    #[serde(rename = "version")]
    _version: Option<IgnoredAny>,
    /// The name is only for people who read the file.
    #[serde(rename = "name")]
    _name: Option<String>,
    drives: Vec<DriveRow>,
    #[serde(alias = "working_hours")]
    hours: Hours,
    holidays: Vec<Day>,
    /// The first day of work.
    pub(super) start: Option<Day>,
    /// The last day of work.
    pub(super) deadline: Option<Day>,
    /// Whether somebody must be there for as long as a drive runs.
    #[serde(deserialize_with = "yaml::deserialize_bool")]
    pub(super) attended: bool,
    #[serde(deserialize_with = "units::deserialize_duration")]
    handling: Option<Duration>,
    #[serde(deserialize_with = "yaml::deserialize_amount")]
    fill: Option<f64>,
    #[serde(deserialize_with = "yaml::deserialize_number")]
    copies: Option<NonZeroU8>,
    /// The weight of each of the site's own words for the value of a medium.
    pub(super) values: BTreeMap<String, Weight>,
    /// The types of new media whose costs are to be compared.
    pub(super) targets: Vec<TargetRow>,
    pub(super) prices: Prices,
    /// The number of years over which costs are counted.
    #[serde(deserialize_with = "yaml::deserialize_amount")]
    pub(super) horizon: Option<f64>,
}

/// One entry of the site file's `drives`. [`Drive`] explains the fields.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct DriveRow {
    id: String,
    #[serde(rename = "type")]
    type_name: String,
    #[serde(default, deserialize_with = "units::deserialize_size")]
    rate: Option<u64>,
    #[serde(default, deserialize_with = "yaml::deserialize_bool")]
    library: bool,
}

/// One entry of the site file's `targets`.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct TargetRow {
    #[serde(rename = "type")]
    pub type_name: String,
    /// The price of one medium.
    #[serde(deserialize_with = "yaml::deserialize_amount")]
    pub price: Option<f64>,
    #[serde(deserialize_with = "yaml::deserialize_amount")]
    pub drive_price: Option<f64>,
    /// The number of years after which these media are migrated in their turn.
    #[serde(deserialize_with = "yaml::deserialize_amount")]
    pub keep: Option<f64>,
}

/// The site file's `prices`, which apply to all targets.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Prices {
    pub currency: Option<String>,
    /// The price of an hour's work.
    #[serde(alias = "labor", deserialize_with = "yaml::deserialize_amount")]
    pub labour: Option<f64>,
    /// The price of storing one medium for a year.
    #[serde(deserialize_with = "yaml::deserialize_amount")]
    pub slot: Option<f64>,
    /// The share by which the capacity of a medium of the same price grows in a year.
    #[serde(deserialize_with = "yaml::deserialize_amount")]
    pub growth: Option<f64>,
}

/// The factor by which one of the site's `values` scales the risk of a medium.
#[derive(Clone, Copy, Debug, Deserialize)]
pub(super) struct Weight(#[serde(deserialize_with = "yaml::deserialize_amount")] pub Option<f64>);

impl Site {
    /// Reads a site file, which is in YAML.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut site: Self = yaml::read_settings(path, VERSION)?;
        site.path = path.to_owned();
        site.validate()?;
        Ok(site)
    }

    /// Fails if two drives have the same id, or if a figure is out of range.
    fn validate(&self) -> Result<()> {
        let mut ids = HashSet::new();
        for drive in &self.drives {
            if !ids.insert(&drive.id) {
                return Err(self.error(format!("two drives have the id {:?}", drive.id)));
            }
        }
        if self.drives.iter().any(|drive| drive.rate == Some(0)) {
            return Err(self.error("a drive's `rate` is above zero"));
        }
        if self.fill.is_some_and(|fill| fill > MAX_FILL) {
            return Err(self.error("`fill` is a share of the native capacity, such as 0.8 or 80%"));
        }
        if self.prices.growth.is_some_and(|growth| growth > MAX_GROWTH) {
            return Err(self.error("`growth` is a share, such as 0.15 or 15%"));
        }
        if self.horizon.is_some_and(|years| years > MAX_HORIZON_YEARS) {
            return Err(self.error("`horizon` is in years, and 1000 at most"));
        }
        Ok(())
    }

    /// Returns an error that names the site file as malformed.
    pub(super) fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::new(ErrorKind::Malformed, message).in_file(&self.path)
    }

    /// Returns whether the site was read from a file, as opposed to being the default.
    pub(crate) fn is_from_file(&self) -> bool {
        !self.path.as_os_str().is_empty()
    }

    /// Returns the site's drives. Fails if `table` lacks the type of one of them.
    pub(crate) fn drives<'a>(&'a self, table: &'a Technology) -> Result<Vec<Drive<'a>>> {
        let mut drives = Vec::new();
        for row in &self.drives {
            let Some(drive_type) = table.drive(&row.type_name) else {
                let problem = unknown_type_message("drive", &row.type_name);
                return Err(self.error(format!("drive {:?}: {problem}", row.id)));
            };
            drives.push(Drive {
                id: &row.id,
                drive_type,
                host_rate: row.rate.map_or(f64::INFINITY, |rate| rate as f64),
                is_in_library: row.library,
            });
        }
        Ok(drives)
    }

    /// Returns the working hours, with the holidays taken out.
    pub(super) fn hours(&self) -> Hours {
        let mut hours = self.hours.clone();
        hours.holidays.extend(&self.holidays);
        hours
    }

    /// Returns how many good copies make a medium safe.
    pub(super) fn copies(&self) -> u64 {
        self.copies.map_or(1, |copies| copies.get().into())
    }

    /// Returns the share of its native capacity that a medium is taken to hold until it is read.
    pub(super) fn fill(&self) -> f64 {
        self.fill.unwrap_or(1.0)
    }

    /// Returns how long a person needs to fetch, load, unload and shelve one medium.
    pub(super) fn handling_seconds(&self) -> f64 {
        self.handling.map_or(DEFAULT_HANDLING_SECONDS, |time| time.as_secs_f64())
    }
}

/// A drive of the site, with its type looked up in the technology table.
pub(crate) struct Drive<'a> {
    pub id: &'a str,
    pub drive_type: &'a DriveType,
    /// The most bytes a second that the drive's host, or the disk behind the host, can take.
    host_rate: f64,
    /// Whether a robot changes the drive's media.
    pub is_in_library: bool,
}

impl<'a> Drive<'a> {
    /// Returns a drive that is named for its type, for use when there is no site file.
    pub fn of_type(drive_type: &'a DriveType) -> Self {
        Self { id: &drive_type.name, drive_type, host_rate: f64::INFINITY, is_in_library: false }
    }

    /// Returns whether the drive can read media of this type.
    pub fn reads(&self, medium_type: &MediumType) -> bool {
        self.drive_type.reads.contains(&medium_type.id)
    }

    /// Returns the bytes a second at which the drive streams from media of this type.
    pub fn rate(&self, medium_type: &MediumType) -> f64 {
        self.host_rate.min(medium_type.rate)
    }
}

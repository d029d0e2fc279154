//! The YAML form of the technology table, and how a user's file is laid over the built-in one.
//!
//! Every figure of a row is optional here, because a user's row needs only the figures that it
//! changes. `MediumType` and `DriveType` explain the figures.

use std::collections::{BTreeMap, HashMap};

use serde::Deserialize;
use serde::de::IgnoredAny;
use unspool_catalog::type_key;
use unspool_core::{units, yaml};

unspool_core::keywords! {
    /// How the data lies on a medium. This decides how long a seek takes.
    pub enum Layout {
        /// The data runs along a tape in one pass.
        Linear = "linear",
        /// The data runs in one pass, but the tape must leave and rejoin the head for each search.
        Helical = "helical",
        /// The data lies in wraps, which run the length of the tape in alternate directions.
        Serpentine = "serpentine",
        /// The data lies in wraps that run to and fro from the middle of the tape.
        MagstarMp = "magstar-mp",
        /// The medium is a disc.
        Disc = "disc",
    }
}

/// A whole technology file.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Document {
    /// The YAML reader has checked the version already.
    #[serde(rename = "version")]
    _version: Option<IgnoredAny>,
    /// The publications that the rows cite. They are only for people who read the file.
    #[serde(rename = "references")]
    _references: BTreeMap<String, String>,
    pub media: Vec<MediumRow>,
    pub drives: Vec<DriveRow>,
}

/// One entry of `media`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MediumRow {
    #[serde(rename = "type")]
    pub name: String,
    #[serde(default, rename = "also")]
    aliases: Vec<String>,
    /// Which reference each figure comes from.
    #[serde(default, rename = "sources")]
    _sources: Option<IgnoredAny>,
    #[serde(default, deserialize_with = "units::deserialize_size")]
    pub capacity: Option<u64>,
    #[serde(default, deserialize_with = "units::deserialize_size")]
    pub rate: Option<u64>,
    #[serde(default, deserialize_with = "yaml::deserialize_amount")]
    pub life: Option<f64>,
    #[serde(default)]
    pub layout: Option<Layout>,
    #[serde(default, deserialize_with = "yaml::deserialize_number")]
    pub wraps: Option<u32>,
    #[serde(default, deserialize_with = "yaml::deserialize_amount")]
    pub price: Option<f64>,
}

/// One entry of `drives`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct DriveRow {
    #[serde(rename = "type")]
    pub name: String,
    #[serde(default, rename = "also")]
    aliases: Vec<String>,
    /// Which reference each figure comes from.
    #[serde(default, rename = "sources")]
    _sources: Option<IgnoredAny>,
    #[serde(default)]
    pub writes: Option<Vec<String>>,
    /// The types that the drive reads besides those that it writes.
    #[serde(default)]
    pub reads: Option<Vec<String>>,
    #[serde(default, deserialize_with = "yaml::deserialize_amount")]
    pub mount: Option<f64>,
    #[serde(default, deserialize_with = "yaml::deserialize_amount")]
    pub unmount: Option<f64>,
    #[serde(default, deserialize_with = "yaml::deserialize_amount")]
    pub seek: Option<f64>,
    #[serde(default, deserialize_with = "yaml::deserialize_number")]
    pub ended: Option<i16>,
    #[serde(default, deserialize_with = "yaml::deserialize_amount")]
    pub price: Option<f64>,
}

/// A row that a later row for the same type can amend.
pub(super) trait Row {
    /// Returns the name of the type.
    fn name(&self) -> &str;

    /// Returns the other names of the type.
    fn aliases(&self) -> &[String];

    /// Takes over the figures that `later` gives, and keeps the others.
    fn amend(&mut self, later: Self);
}

impl Row for MediumRow {
    fn name(&self) -> &str {
        &self.name
    }

    fn aliases(&self) -> &[String] {
        &self.aliases
    }

    fn amend(&mut self, later: Self) {
        self.capacity = later.capacity.or(self.capacity);
        self.rate = later.rate.or(self.rate);
        self.life = later.life.or(self.life);
        self.layout = later.layout.or(self.layout);
        self.wraps = later.wraps.or(self.wraps);
        self.price = later.price.or(self.price);
    }
}

impl Row for DriveRow {
    fn name(&self) -> &str {
        &self.name
    }

    fn aliases(&self) -> &[String] {
        &self.aliases
    }

    fn amend(&mut self, later: Self) {
        self.writes = later.writes.or(self.writes.take());
        self.reads = later.reads.or(self.reads.take());
        self.mount = later.mount.or(self.mount);
        self.unmount = later.unmount.or(self.unmount);
        self.seek = later.seek.or(self.seek);
        self.ended = later.ended.or(self.ended);
        self.price = later.price.or(self.price);
    }
}

/// A list with one row for each type.
pub(super) struct MergedRows<R> {
    pub rows: Vec<R>,
    /// Maps the [`type_key`] of every name and alias to an index into `rows`.
    pub index_by_key: HashMap<String, usize>,
}

/// Merges the user's rows into the built-in ones. A row for a known type amends the earlier row.
pub(super) fn merge<R: Row>(built_in: Vec<R>, custom: Vec<R>) -> MergedRows<R> {
    let mut rows: Vec<R> = Vec::new();
    let mut index_by_key = HashMap::new();
    for row in built_in.into_iter().chain(custom) {
        let index = *index_by_key.entry(type_key(row.name())).or_insert(rows.len());
        for alias in row.aliases() {
            index_by_key.insert(type_key(alias), index);
        }
        match rows.get_mut(index) {
            Some(earlier) => earlier.amend(row),
            None => rows.push(row),
        }
    }
    MergedRows { rows, index_by_key }
}

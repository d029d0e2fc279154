//! The types of media and of drives, and which reads which.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use serde::Deserialize;
use serde::de::IgnoredAny;
use unspool_catalog::type_key;
use unspool_core::{Result, units, yaml};

use super::malformed;

const VERSION: u32 = 1;

unspool_core::keywords! {
    /// How the data lies on a medium, which decides how long it takes to get from one place to another.
    pub enum Layout {
        /// In one pass along a tape.
        Linear = "linear",
        /// The same, with a head that the tape must leave and rejoin for each search.
        Helical = "helical",
        /// In wraps that run to and fro.
        Serpentine = "serpentine",
        /// In wraps that run to and fro from the middle of the tape.
        MagstarMp = "magstar-mp",
        /// On a disc.
        Disc = "disc",
    }
}

/// A type of medium, as an index into its table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct MediumId(usize);

#[derive(Clone, Debug)]
pub(crate) struct MediumType {
    pub id: MediumId,
    pub name: String,
    pub capacity: u64,
    /// Bytes a second, while it streams.
    pub rate: f64,
    /// Years.
    pub life: Option<f64>,
    pub layout: Layout,
    pub wraps: u32,
    pub price: Option<f64>,
}

/// Times are in seconds.
#[derive(Clone, Debug)]
pub(crate) struct DriveType {
    pub name: String,
    /// Its own type comes first.
    pub writes: Vec<MediumId>,
    /// Those too.
    pub reads: Vec<MediumId>,
    pub mount: f64,
    pub unmount: f64,
    /// The mean time from the load point to a block.
    pub seek: f64,
    pub ended: Option<i16>,
    pub price: Option<f64>,
}

impl DriveType {
    /// How long it takes to mount a medium, find `bytes`, read them at `rate`, rewind and unmount.
    ///
    /// This is the divisor of the effective data rate in "Towards Improved Tape Storage and
    /// Retrieval Response Time".
    pub fn cycle(&self, bytes: f64, rate: f64) -> f64 {
        self.mount + 2.0 * self.seek + bytes / rate + self.unmount
    }
}

/// A table of the types of media and of drives.
#[derive(Clone, Debug)]
pub struct Technology {
    media: Vec<MediumType>,
    drives: Vec<DriveType>,
    media_by_key: HashMap<String, usize>,
    drives_by_key: HashMap<String, usize>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Document {
    #[serde(rename = "version")]
    _version: Option<IgnoredAny>,
    #[serde(rename = "references")]
    _references: BTreeMap<String, String>,
    media: Vec<MediumRow>,
    drives: Vec<DriveRow>,
}

/// Defines a row of the table, of which a later one with the same type may change any figure.
macro_rules! row {
    ($name:ident { $($(#[$meta:meta])* $field:ident: $kind:ty,)+ }) => {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct $name {
            #[serde(rename = "type")]
            name: String,
            #[serde(default)]
            also: Vec<String>,
            #[serde(default, rename = "sources")]
            _sources: Option<IgnoredAny>,
            $(#[serde(default)] $(#[$meta])* $field: Option<$kind>,)+
        }

        impl $name {
            /// One row for each type, and the index of the row for each of their names.
            fn merge(rows: impl Iterator<Item = Self>) -> (Vec<Self>, HashMap<String, usize>) {
                let (mut merged, mut by_key) = (Vec::<Self>::new(), HashMap::new());
                for row in rows {
                    let index = *by_key.entry(type_key(&row.name)).or_insert(merged.len());
                    by_key.extend(row.also.iter().map(|name| (type_key(name), index)));
                    match merged.get_mut(index) {
                        Some(known) => { $(known.$field = row.$field.or(known.$field.take());)+ }
                        None => merged.push(row),
                    }
                }
                (merged, by_key)
            }
        }
    };
}

row!(MediumRow {
    #[serde(deserialize_with = "units::size")]
    capacity: u64,
    #[serde(deserialize_with = "units::size")]
    rate: u64,
    #[serde(deserialize_with = "yaml::amount")]
    life: f64,
    layout: Layout,
    #[serde(deserialize_with = "yaml::scalar")]
    wraps: u32,
    #[serde(deserialize_with = "yaml::amount")]
    price: f64,
});

row!(DriveRow {
    writes: Vec<String>,
    reads: Vec<String>,
    #[serde(deserialize_with = "yaml::amount")]
    mount: f64,
    #[serde(deserialize_with = "yaml::amount")]
    unmount: f64,
    #[serde(deserialize_with = "yaml::amount")]
    seek: f64,
    #[serde(deserialize_with = "yaml::scalar")]
    ended: i16,
    #[serde(deserialize_with = "yaml::amount")]
    price: f64,
});

impl Technology {
    /// The YAML text of the table that Unspool comes with.
    pub const BUILT_IN: &str = include_str!("../../technology.yaml");

    /// The table that Unspool comes with.
    pub fn built_in() -> Result<Self> {
        Self::extended(Document::default())
    }

    /// That table, with what a YAML file adds to it and changes in it.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::extended(yaml::read_settings(path.as_ref(), VERSION)?)
            .map_err(|error| error.in_file(path))
    }

    fn extended(own: Document) -> Result<Self> {
        let built_in: Document = yaml::parse(Self::BUILT_IN, VERSION)?;
        let (media, media_by_key) = MediumRow::merge(built_in.media.into_iter().chain(own.media));
        let (drives, drives_by_key) =
            DriveRow::merge(built_in.drives.into_iter().chain(own.drives));
        let media = media.into_iter().enumerate().map(|(index, row)| row.checked(MediumId(index)));
        let mut table = Self {
            media: media.collect::<Result<_>>()?,
            drives: Vec::new(),
            media_by_key,
            drives_by_key,
        };
        table.drives = drives.into_iter().map(|row| row.checked(&table)).collect::<Result<_>>()?;
        Ok(table)
    }

    pub(crate) fn medium(&self, name: &str) -> Option<&MediumType> {
        self.media_by_key.get(&type_key(name)).map(|&index| &self.media[index])
    }

    /// The drive of this name, or else the one that was made for the medium of this name.
    pub(crate) fn drive(&self, name: &str) -> Option<&DriveType> {
        let named = self.drives_by_key.get(&type_key(name)).map(|&index| &self.drives[index]);
        named.or_else(|| self.own_drive(self.medium(name)?.id))
    }

    /// The first drive that writes a medium, or else the first that reads it.
    pub(crate) fn own_drive(&self, medium: MediumId) -> Option<&DriveType> {
        self.readers(medium).min_by_key(|drive| !drive.writes.contains(&medium))
    }

    pub(crate) fn readers(&self, medium: MediumId) -> impl DoubleEndedIterator<Item = &DriveType> {
        self.drives.iter().filter(move |drive| drive.reads.contains(&medium))
    }

    pub(crate) fn drives(&self) -> &[DriveType] {
        &self.drives
    }
}

impl std::ops::Index<MediumId> for Technology {
    type Output = MediumType;

    fn index(&self, id: MediumId) -> &MediumType {
        &self.media[id.0]
    }
}

/// What to say of a type that the table lacks.
pub(crate) fn unknown(what: &str, name: &str) -> String {
    format!(
        "{name:?} is not a type of {what} that Unspool knows; `unspool plan technology` lists them, and --technology adds your own"
    )
}

impl MediumRow {
    fn checked(self, id: MediumId) -> Result<MediumType> {
        let above_zero = |figure: Option<u64>, what| {
            let message = || format!("the medium {:?} needs a {what} above zero", self.name);
            figure.filter(|&figure| figure > 0).ok_or_else(|| malformed(message()))
        };
        Ok(MediumType {
            id,
            capacity: above_zero(self.capacity, "capacity")?,
            rate: above_zero(self.rate, "rate")? as f64,
            life: self.life.filter(|&life| life > 0.0),
            layout: self.layout.unwrap_or(if self.wraps.is_some() {
                Layout::Serpentine
            } else {
                Layout::Linear
            }),
            wraps: self.wraps.unwrap_or(1).max(1),
            price: self.price,
            name: self.name,
        })
    }
}

impl DriveRow {
    fn checked(self, table: &Technology) -> Result<DriveType> {
        let id = |name: &String| {
            let message = || format!("the drive {:?}: {}", self.name, unknown("medium", name));
            table.medium(name).map(|medium| medium.id).ok_or_else(|| malformed(message()))
        };
        let writes: Vec<_> = self.writes.iter().flatten().map(id).collect::<Result<_>>()?;
        let reads: Vec<_> =
            self.writes.iter().chain(&self.reads).flatten().map(id).collect::<Result<_>>()?;
        if reads.is_empty() {
            return Err(malformed(format!(
                "the drive {:?} needs a list of what it `reads` or `writes`",
                self.name
            )));
        }
        let [mount, unmount, seek] =
            [self.mount, self.unmount, self.seek].map(Option::unwrap_or_default);
        Ok(DriveType {
            name: self.name,
            writes,
            reads,
            mount,
            unmount,
            seek,
            ended: self.ended,
            price: self.price,
        })
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    #[test]
    fn every_figure_has_a_source_or_is_marked_unverified() {
        let table: Value = yaml::parse(Technology::BUILT_IN, VERSION).unwrap();
        for row in ["media", "drives"].iter().flat_map(|list| table[list].as_array().unwrap()) {
            let sources = row["sources"].as_object().unwrap();
            for source in sources.keys().filter(|source| *source != "unverified") {
                assert!(table["references"][source].is_string(), "{source}");
            }
            let is_figure =
                |key: &&String| !["type", "also", "layout", "sources"].contains(&key.as_str());
            for figure in row.as_object().unwrap().keys().filter(is_figure) {
                let named = sources.values().flat_map(|figures| figures.as_array().unwrap());
                assert_eq!(
                    named.filter(|name| *name == figure).count(),
                    1,
                    "{figure} of {}",
                    row["type"]
                );
            }
        }
    }

    #[test]
    fn lto_drives_read_what_the_rules_of_their_generation_say() {
        let table = Technology::built_in().unwrap();
        let readers = |medium| {
            let readers = table.readers(table.medium(medium).unwrap().id);
            readers.map(|drive| drive.name.as_str()).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(readers("lto 1"), "LTO-1 LTO-2 LTO-3");
        assert_eq!(readers("Ultrium5"), "LTO-5 LTO-6 LTO-7");
        assert_eq!(readers("LTO-6"), "LTO-6 LTO-7");
        assert_eq!(readers("LTO-7"), "LTO-7 LTO-8");
        assert_eq!(readers("M8"), "LTO-8");
        assert_eq!(readers("LTO-8"), "LTO-8 LTO-9");
        assert_eq!(readers("LTO-9"), "LTO-9");
        assert_eq!(readers("LTO-10"), "LTO-10");
        assert!(table.media.iter().all(|medium| table.own_drive(medium.id).is_some()));
    }

    #[test]
    fn device_c_has_a_better_effective_rate_than_device_a_up_to_157_mb() {
        let table = Technology::built_in().unwrap();
        let cycle =
            |name, bytes| table.drive(name).unwrap().cycle(bytes, table.medium(name).unwrap().rate);
        assert!(cycle("device-c", 157e6) < cycle("device-a", 157e6));
        assert!(cycle("device-c", 158e6) > cycle("device-a", 158e6));
    }
}

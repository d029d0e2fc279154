//! The technology table: the types of media, the types of drives, and which drive reads what.
//!
//! The built-in table is `technology.yaml` in the root of this crate. A user's own file can add
//! types and change figures. Names are compared by their [`type_key`], so "lto 1" finds `LTO-1`.

mod rows;

use std::collections::HashMap;
use std::path::Path;

pub(crate) use rows::Layout;
use rows::{Document, DriveRow, MediumRow};
use unspool_catalog::type_key;
use unspool_core::{Error, ErrorKind, Result, yaml};

/// The newest version of the technology file that can be read.
const VERSION: u32 = 1;

/// Identifies a type of medium by its position in the [`Technology`] table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct MediumId(usize);

/// A type of medium, such as LTO-5 or CD-R.
#[derive(Clone, Debug)]
pub(crate) struct MediumType {
    pub id: MediumId,
    pub name: String,
    /// The native capacity in bytes, which is above zero.
    pub capacity: u64,
    /// The bytes a second at which the medium streams, which is above zero.
    pub rate: f64,
    /// How long a medium is expected to stay readable.
    pub life_years: Option<f64>,
    pub layout: Layout,
    /// How many passes along the tape it takes to fill the medium. This is at least 1.
    pub wraps: u32,
    /// The price of one medium in US dollars.
    pub price: Option<f64>,
}

/// A type of drive.
#[derive(Clone, Debug)]
pub(crate) struct DriveType {
    pub name: String,
    /// The types that the drive writes. Its native type comes first.
    pub writes: Vec<MediumId>,
    /// All the types that the drive reads, starting with those that it writes. It is never empty.
    pub reads: Vec<MediumId>,
    pub mount_seconds: f64,
    pub unmount_seconds: f64,
    /// The mean time that a seek from the load point to a block takes.
    pub mean_seek_seconds: f64,
    /// The year in which production ended, or `None` if the drive is still made.
    pub last_made: Option<i16>,
    /// The price of one drive in US dollars.
    pub price: Option<f64>,
}

/// A table of the types of media and of drives.
#[derive(Clone, Debug)]
pub struct Technology {
    media: Vec<MediumType>,
    drives: Vec<DriveType>,
    /// Maps the [`type_key`] of every name of a medium to an index into `media`.
    media_by_key: HashMap<String, usize>,
    /// Maps the [`type_key`] of every name of a drive to an index into `drives`.
    drives_by_key: HashMap<String, usize>,
}

impl Technology {
    /// The YAML text of the table that Unspool comes with.
    pub const BUILT_IN: &str = include_str!("../../../technology.yaml");

    /// Returns the table that Unspool comes with.
    pub fn built_in() -> Result<Self> {
        Self::built_in_with(Document::default())
    }

    /// Returns the built-in table with the additions and changes that a YAML file makes.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let custom = yaml::read_settings(path.as_ref(), VERSION)?;
        Self::built_in_with(custom).map_err(|error| error.in_file(path))
    }

    /// Lays `custom` over the built-in table, and checks the result.
    fn built_in_with(custom: Document) -> Result<Self> {
        let built_in: Document = yaml::parse(Self::BUILT_IN, VERSION)?;
        let media = rows::merge(built_in.media, custom.media);
        let drives = rows::merge(built_in.drives, custom.drives);

        let mut table = Self {
            media: Vec::new(),
            drives: Vec::new(),
            media_by_key: media.index_by_key,
            drives_by_key: drives.index_by_key,
        };
        // The media come first, because the drives refer to them by name.
        for (index, row) in media.rows.into_iter().enumerate() {
            table.media.push(MediumType::from_row(row, MediumId(index))?);
        }
        for row in drives.rows {
            table.drives.push(DriveType::from_row(row, &table)?);
        }
        Ok(table)
    }

    /// Looks up a type of medium by any of its names.
    pub(crate) fn medium(&self, name: &str) -> Option<&MediumType> {
        self.media_by_key.get(&type_key(name)).map(|&index| &self.media[index])
    }

    /// Looks up a type of drive by name. The name of a medium stands for its native drive.
    pub(crate) fn drive(&self, name: &str) -> Option<&DriveType> {
        match self.drives_by_key.get(&type_key(name)) {
            Some(&index) => Some(&self.drives[index]),
            None => self.native_drive(self.medium(name)?.id),
        }
    }

    /// Returns the drive that was made for `medium`. That is the first drive that writes the
    /// medium, or else the first that reads it.
    pub(crate) fn native_drive(&self, medium: MediumId) -> Option<&DriveType> {
        let first_writer = self.drives.iter().find(|drive| drive.writes.contains(&medium));
        first_writer.or_else(|| self.readers(medium).next())
    }

    /// Returns the drives that read `medium`, in the order of the table.
    pub(crate) fn readers(&self, medium: MediumId) -> impl DoubleEndedIterator<Item = &DriveType> {
        self.drives.iter().filter(move |drive| drive.reads.contains(&medium))
    }

    /// Returns all the types of drives.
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

impl MediumType {
    /// Checks a merged row, and fills in the defaults.
    fn from_row(row: MediumRow, id: MediumId) -> Result<Self> {
        let require = |figure: Option<u64>, key: &str| match figure {
            Some(figure) if figure > 0 => Ok(figure),
            _ => Err(malformed(format!("the medium {:?} needs a {key} above zero", row.name))),
        };
        let capacity = require(row.capacity, "capacity")?;
        let rate = require(row.rate, "rate")?;

        let default_layout = if row.wraps.is_some() { Layout::Serpentine } else { Layout::Linear };
        Ok(Self {
            id,
            name: row.name,
            capacity,
            rate: rate as f64,
            life_years: row.life.filter(|&years| years > 0.0),
            layout: row.layout.unwrap_or(default_layout),
            wraps: row.wraps.unwrap_or(1).max(1),
            price: row.price,
        })
    }
}

impl DriveType {
    /// Checks a merged row, and looks up the media that it names in `table`.
    fn from_row(row: DriveRow, table: &Technology) -> Result<Self> {
        let look_up = |name: &String| match table.medium(name) {
            Some(medium) => Ok(medium.id),
            None => {
                let problem = unknown_type_message("medium", name);
                Err(malformed(format!("the drive {:?}: {problem}", row.name)))
            }
        };
        let writes: Vec<_> = row.writes.iter().flatten().map(look_up).collect::<Result<_>>()?;
        let mut reads = writes.clone();
        for name in row.reads.iter().flatten() {
            reads.push(look_up(name)?);
        }
        if reads.is_empty() {
            return Err(malformed(format!(
                "the drive {:?} needs a list of what it `reads` or `writes`",
                row.name
            )));
        }

        Ok(Self {
            name: row.name,
            writes,
            reads,
            mount_seconds: row.mount.unwrap_or_default(),
            unmount_seconds: row.unmount.unwrap_or_default(),
            mean_seek_seconds: row.seek.unwrap_or_default(),
            last_made: row.ended,
            price: row.price,
        })
    }

    /// Returns how long the drive takes to mount a medium, seek to `bytes`, read them at `rate`,
    /// rewind and unmount. The rewind takes as long as the seek.
    ///
    /// The paper "Towards Improved Tape Storage and Retrieval Response Time" divides the bytes by
    /// this time to get the *effective data rate*.
    pub fn cycle_seconds(&self, bytes: f64, rate: f64) -> f64 {
        self.mount_seconds + 2.0 * self.mean_seek_seconds + bytes / rate + self.unmount_seconds
    }
}

/// Returns the message for a type that the table lacks. `category` is "medium" or "drive".
pub(crate) fn unknown_type_message(category: &str, name: &str) -> String {
    format!(
        "{name:?} is not a type of {category} that Unspool knows; `unspool plan technology` lists \
         them, and --technology adds your own"
    )
}

/// Returns the error for a mistake in a technology file.
fn malformed(message: String) -> Error {
    Error::new(ErrorKind::Malformed, message)
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    /// The keys of a row that need no source.
    const NOT_FIGURES: [&str; 4] = ["type", "also", "layout", "sources"];

    #[test]
    fn every_figure_has_a_source_or_is_marked_unverified() {
        let table: Value = yaml::parse(Technology::BUILT_IN, VERSION).unwrap();
        let media = table["media"].as_array().unwrap();
        let drives = table["drives"].as_array().unwrap();
        for row in media.iter().chain(drives) {
            let mut sourced_figures = Vec::new();
            for (source, figures) in row["sources"].as_object().unwrap() {
                if source != "unverified" {
                    assert!(table["references"][source].is_string(), "{source}");
                }
                sourced_figures.extend(figures.as_array().unwrap());
            }

            for key in row.as_object().unwrap().keys() {
                if !NOT_FIGURES.contains(&key.as_str()) {
                    let mentions = sourced_figures.iter().filter(|&&figure| figure == key).count();
                    assert_eq!(mentions, 1, "{key} of {}", row["type"]);
                }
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
        assert!(table.media.iter().all(|medium| table.native_drive(medium.id).is_some()));
    }

    #[test]
    fn device_c_has_a_better_effective_rate_than_device_a_up_to_157_mb() {
        let table = Technology::built_in().unwrap();
        let seconds = |name, bytes| {
            let rate = table.medium(name).unwrap().rate;
            table.drive(name).unwrap().cycle_seconds(bytes, rate)
        };
        assert!(seconds("device-c", 157e6) < seconds("device-a", 157e6));
        assert!(seconds("device-c", 158e6) > seconds("device-a", 158e6));
    }
}

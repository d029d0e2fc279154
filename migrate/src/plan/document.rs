//! A plan, and the YAML file that it is saved as.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use unspool_core::{Error, ErrorKind, Result, Sha256, Time, limits, text, yaml};

use super::{Target, malformed};

pub(super) const VERSION: u32 = 1;

const HEADING: &str = "\
# A migration plan, for `unspool migrate --plan`. Media are taken in this order. Move them, delete them,
# add one by its `id`, or give one `skip: true` or the path of its `image`.
# As saved: ";

unspool_core::keywords! {
    /// What a medium needs next.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Action {
        /// It must be read in a drive.
        #[default]
        Image = "image",
        /// It has an image, and no package.
        Package = "package",
        /// It has a package, and too few copies.
        Copy = "copy",
    }
}

unspool_core::keywords! {
    /// Why a medium that needs a drive is given none.
    #[non_exhaustive]
    pub enum Obstacle {
        /// Its type is not recorded, or is not in the table of technology.
        UnknownType = "unknown-type",
        /// No drive of the site reads it.
        NoDrive = "no-drive",
        /// It would not be done by the deadline.
        Deadline = "deadline",
    }
}

/// What to move first, with which drive, how long that takes, and what it costs. Times are modelled.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Plan {
    #[serde(deserialize_with = "yaml::scalar")]
    pub(super) version: Option<u32>,
    /// When it was made.
    pub made: Option<Time>,
    /// How many good copies make a medium safe. One of them must be a package.
    #[serde(deserialize_with = "yaml::scalar")]
    pub copies: Option<u64>,
    /// The last day on which work may be done.
    pub deadline: Option<Time>,
    /// When the last drive is done.
    pub finish: Option<Time>,
    /// How many media are safe already, and are left out.
    pub safe: u64,
    /// About how many bytes are on the others.
    pub bytes: u64,
    /// The fewest drives that would read all the media that no drive of the site does.
    pub missing_drives: Vec<MissingDrive>,
    /// Where the data could go, the cheapest first.
    pub targets: Vec<Target>,
    /// What a person should know about it.
    pub notes: Vec<String>,
    /// The media that are not safe, the most urgent first.
    pub media: Vec<Step>,
}

/// A drive that a site lacks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MissingDrive {
    /// Its type.
    #[serde(rename = "type")]
    pub drive_type: String,
    /// The types of media that it is needed for.
    pub reads: Vec<String>,
    /// How many media have those types.
    pub media: u64,
}

/// One medium in a [`Plan`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Step {
    /// Its id in the catalog.
    pub id: String,
    /// How urgent it is. Only the order of two risks has a meaning.
    pub risk: f64,
    /// Why, the weightiest reason first.
    pub reasons: Vec<String>,
    /// What it needs next.
    pub action: Action,
    /// Its type.
    #[serde(rename = "type")]
    pub medium_type: Option<String>,
    /// Where it is kept.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<String>,
    /// The size of its files, or else what its type holds.
    pub bytes: Option<u64>,
    /// The ids of the site's drives that read it.
    pub readable_with: Vec<String>,
    /// When it is read, and in which drive.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slot: Option<Slot>,
    /// Why it has no slot, although it needs one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub left_out: Option<Obstacle>,
    /// Its image. In a file, a relative path counts from the file's folder.
    #[serde(
        skip_serializing_if = "Option::is_none",
        serialize_with = "text::serialize_optional_path"
    )]
    pub image: Option<PathBuf>,
    /// Whether somebody has said to pass over it.
    #[serde(skip_serializing_if = "std::ops::Not::not", deserialize_with = "yaml::switch")]
    pub skip: bool,
}

/// A medium's turn in a drive. Times are on the site's own clock.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Slot {
    /// The id of the drive.
    pub drive: String,
    /// When the medium is fetched.
    pub start: Time,
    /// When it is back on its shelf.
    pub end: Time,
    /// Its bytes over all that time, in bytes a second.
    pub effective_rate: u64,
}

impl Plan {
    /// Reads a plan that has been saved, and perhaps edited.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (path, mut plan): (_, Self) = (path.as_ref(), yaml::read(path.as_ref(), VERSION)?);
        let mut ids = HashSet::new();
        let fault = match (1..)
            .zip(&plan.media)
            .find(|(_, step)| step.id.is_empty() || !ids.insert(&step.id))
        {
            _ if plan.version.is_none() && plan.media.is_empty() => {
                Some("it is not a plan: it has no `version` and no `media`".to_owned())
            }
            Some((number, step)) if step.id.is_empty() => {
                Some(format!("medium {number} has no `id`"))
            }
            twice => twice.map(|(_, step)| format!("it has the medium {:?} twice", step.id)),
        };
        if let Some(fault) = fault {
            return Err(malformed(fault).in_file(path));
        }
        for image in plan.media.iter_mut().filter_map(|step| step.image.as_mut()) {
            *image = path.parent().unwrap_or(path).join(&image);
        }
        Ok(plan)
    }

    /// Saves it as YAML. It takes the place of an earlier plan only if nobody has edited that.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let is_as_saved = |saved: String| {
            let parts = saved.strip_prefix(HEADING).and_then(|rest| rest.split_once('\n'));
            parts.is_some_and(|(digest, body)| digest == Sha256::of(body.as_bytes()).to_string())
        };
        if path.exists() && !text::read(path).is_ok_and(is_as_saved) {
            let message = "it exists, and is not a plan as Unspool saved it; move it away, or choose another name";
            return Err(Error::new(ErrorKind::Write, message).in_file(path));
        }
        let body = yaml::to_string(self)?;
        if body.len() as u64 > limits::MAX_TEXT_BYTES - 1024 {
            let message =
                format!("a saved plan may have {} MiB at most", limits::MAX_TEXT_BYTES >> 20);
            return Err(Error::new(ErrorKind::Limit, message).in_file(path));
        }
        unspool_core::publish::PendingFile::write_whole(
            path,
            format!("{HEADING}{}\n{body}", Sha256::of(body.as_bytes())).as_bytes(),
        )
    }
}

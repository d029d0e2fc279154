//! A plan, and the YAML file that it is saved as.
//!
//! People may edit a saved plan, and their edits must not be lost. The file therefore starts with a
//! comment that holds the SHA-256 of the rest. A file is replaced only if the digest matches.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use unspool_core::publish::PendingFile;
use unspool_core::{Error, ErrorKind, Result, Sha256, Time, limits, text, yaml};

use super::cost::Target;

/// The version of the plan file that is written, and the newest that can be read.
pub(super) const VERSION: u32 = 1;

/// The start of a saved plan. The digest of the YAML completes its last line.
const HEADING: &str = "\
    # A migration plan, for `unspool migrate --plan`. Media are taken in this order. \
    Move them, delete them,\n\
    # add one by its `id`, or give one `skip: true` or the path of its `image`.\n\
    # As saved: ";

/// The part of a text file's size limit that is set aside for the heading and the digest.
const HEADING_ALLOWANCE: u64 = 1024;

unspool_core::keywords! {
    /// What a medium needs next.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Action {
        /// The medium must be read in a drive.
        #[default]
        Image = "image",
        /// The medium has an image, which must be made into a package.
        Package = "package",
        /// The medium has a package, but too few copies.
        Copy = "copy",
    }
}

unspool_core::keywords! {
    /// Why a medium that needs a drive is given none.
    #[non_exhaustive]
    pub enum Obstacle {
        /// The medium's type is not recorded, or is not in the technology table.
        UnknownType = "unknown-type",
        /// No drive of the site reads the medium.
        NoDrive = "no-drive",
        /// The medium would not be done by the deadline.
        Deadline = "deadline",
    }
}

/// What to move first, with which drive, how long that takes, and what it costs.
///
/// All times and costs come from a model.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Plan {
    /// The version of the file format. A plan that was written by hand may have none.
    #[serde(deserialize_with = "yaml::deserialize_number")]
    pub(super) version: Option<u32>,
    /// When the plan was made.
    pub made: Option<Time>,
    /// How many good copies make a medium safe. One of the copies must be a package.
    #[serde(deserialize_with = "yaml::deserialize_number")]
    pub copies: Option<u64>,
    /// The last day on which work may be done.
    pub deadline: Option<Time>,
    /// When the last drive finishes.
    pub finish: Option<Time>,
    /// How many media are safe already, and so are not in the plan.
    pub safe: u64,
    /// About how many bytes are on the media that are in the plan.
    pub bytes: u64,
    /// The fewest drives that would read all the media that the site's drives cannot.
    pub missing_drives: Vec<MissingDrive>,
    /// The types of media that the data could be moved to, with the cheapest first.
    pub targets: Vec<Target>,
    /// The caveats that a reader of the plan should know.
    pub notes: Vec<String>,
    /// The media that are not safe, with the most urgent first.
    pub media: Vec<Step>,
}

/// A drive that the site needs and does not have.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MissingDrive {
    /// The type of the drive.
    #[serde(rename = "type")]
    pub drive_type: String,
    /// The types of media that the drive is needed for.
    pub reads: Vec<String>,
    /// How many media of those types are waiting to be read.
    pub media: u64,
}

/// One medium in a [`Plan`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Step {
    /// The id of the medium in the catalog.
    pub id: String,
    /// How urgent the medium is. Only the order of two risks has a meaning.
    pub risk: f64,
    /// The reasons for the risk, with the most important first.
    pub reasons: Vec<String>,
    /// What the medium needs next.
    pub action: Action,
    /// The type of the medium, as the inventory gives it.
    #[serde(rename = "type")]
    pub medium_type: Option<String>,
    /// Where the medium is kept.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<String>,
    /// The size of the medium's files. If it has not been read, this is estimated from its type.
    pub bytes: Option<u64>,
    /// The ids of the site's drives that can read the medium.
    pub readable_with: Vec<String>,
    /// When the medium is read, and in which drive.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slot: Option<Slot>,
    /// Why the medium has no slot, although it needs one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub left_out: Option<Obstacle>,
    /// The medium's image. In a saved plan, a relative path starts from the plan's folder.
    #[serde(
        skip_serializing_if = "Option::is_none",
        serialize_with = "text::serialize_optional_path"
    )]
    pub image: Option<PathBuf>,
    /// Whether somebody has marked the medium to be skipped.
    #[serde(
        skip_serializing_if = "std::ops::Not::not",
        deserialize_with = "yaml::deserialize_bool"
    )]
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
    /// When the medium is back on its shelf.
    pub end: Time,
    /// The size of the medium divided by the length of the slot, in bytes a second.
    pub effective_rate: u64,
}

impl Plan {
    /// Reads a plan that has been saved, and perhaps edited.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut plan: Self = yaml::read(path, VERSION)?;
        if let Some(problem) = plan.first_problem() {
            return Err(Error::new(ErrorKind::Malformed, problem).in_file(path));
        }

        let folder = path.parent().unwrap_or(path);
        for step in &mut plan.media {
            if let Some(image) = &mut step.image {
                *image = folder.join(&image);
            }
        }
        Ok(plan)
    }

    /// Describes the first mistake in a plan that was read from a file, if there is one.
    fn first_problem(&self) -> Option<String> {
        if self.version.is_none() && self.media.is_empty() {
            return Some("it is not a plan: it has no `version` and no `media`".to_owned());
        }
        let mut ids = HashSet::new();
        for (index, step) in self.media.iter().enumerate() {
            if step.id.is_empty() {
                return Some(format!("medium {} has no `id`", index + 1));
            }
            if !ids.insert(&step.id) {
                return Some(format!("it has the medium {:?} twice", step.id));
            }
        }
        None
    }

    /// Saves the plan as YAML. An existing file is replaced only if it is an unedited plan.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        if path.exists() && !is_unedited_plan(path) {
            let message = "it exists, and is not a plan as Unspool saved it; move it away, or \
                           choose another name";
            return Err(Error::new(ErrorKind::Write, message).in_file(path));
        }

        // A plan that is too large to be read again is not saved.
        let body = yaml::to_string(self)?;
        if body.len() as u64 > limits::MAX_TEXT_BYTES - HEADING_ALLOWANCE {
            let message =
                format!("a saved plan may have {} MiB at most", limits::MAX_TEXT_BYTES >> 20);
            return Err(Error::new(ErrorKind::Limit, message).in_file(path));
        }

        let digest = Sha256::of(body.as_bytes());
        PendingFile::write_whole(path, format!("{HEADING}{digest}\n{body}").as_bytes())
    }
}

/// Returns whether the file at `path` is a plan that still matches the digest in its heading.
fn is_unedited_plan(path: &Path) -> bool {
    let Ok(saved) = text::read(path) else {
        return false;
    };
    match saved.strip_prefix(HEADING).and_then(|rest| rest.split_once('\n')) {
        Some((digest, body)) => digest == Sha256::of(body.as_bytes()).to_string(),
        None => false,
    }
}

//! The names of the files that make up the image of a disc.

use std::path::{Path, PathBuf};

use unspool_core::source::{extension, without_compression};
use unspool_core::{Result, invalid_argument};

/// The extensions of the kinds of image that a disc cannot be imaged to.
const UNSUPPORTED_EXTENSIONS: [&str; 10] =
    ["tap", "aws", "het", "e11", "tpc", "p7b", "nrg", "chd", "ccd", "toc"];

/// The paths of the files of an image.
pub(super) struct ImagePaths {
    /// The file that holds the sectors.
    pub data: PathBuf,
    /// The cue sheet, which only a raw image has.
    pub cue_sheet: Option<PathBuf>,
    /// The ddrescue map.
    pub map: PathBuf,
}

impl ImagePaths {
    /// Works out the paths from the `target` and the `map` that the user has given.
    pub fn new(target: &Path, map: Option<&Path>) -> Result<Self> {
        if without_compression(target) != target {
            let message = "an image is filled in any order, so compress it afterwards";
            return Err(invalid_argument(message).in_file(target));
        }
        let extension = extension(target);
        if UNSUPPORTED_EXTENSIONS.contains(&extension.as_str()) {
            let message =
                "the name of a disc's image ends in .iso or .img, or in .cue for raw sectors";
            return Err(invalid_argument(message).in_file(target));
        }

        let data =
            if extension == "cue" { target.with_extension("bin") } else { target.to_owned() };
        let cue_sheet = match extension.as_str() {
            "cue" => Some(target.to_owned()),
            "bin" | "raw" => Some(target.with_extension("cue")),
            _ => None,
        };
        let map = map.map_or_else(|| default_map_path(&data), Path::to_owned);
        Ok(Self { data, cue_sheet, map })
    }

    /// Returns the path of the file for the C2 pointers of a raw image.
    pub fn c2(&self) -> PathBuf {
        self.data.with_extension("c2")
    }

    /// Returns the path of the file for the subchannel of a raw image.
    pub fn subchannel(&self) -> PathBuf {
        self.data.with_extension("sub")
    }
}

/// Returns the path of the map of `data`, which is `disc.iso.map` for `disc.iso`.
///
/// An image that ddrescue has begun may have `disc.map` instead, and then that map is used.
fn default_map_path(data: &Path) -> PathBuf {
    let ddrescue_map = data.with_extension("map");
    if ddrescue_map.exists() && data.exists() {
        return ddrescue_map;
    }
    data.with_added_extension("map")
}

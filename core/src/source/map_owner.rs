//! Telling which image a rescue map belongs to.
//!
//! `disc.map` is named like both `disc.iso` and `disc.bin`, but its offsets are right for only one
//! of them. To pass over the right map would hide damage. So a map is left out only if there is
//! another file that it evidently describes.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::RescueMap;

/// The extensions of the images that may share a map's name.
const IMAGE_EXTENSIONS: [&str; 14] = [
    "iso", "img", "bin", "raw", "dd", "cdr", "mdf", "udf", "ima", "dsk", "hfs", "tap", "tar",
    "image",
];

/// The start of the comment in which ddrescue records how it was called.
const COMMAND_LINE_COMMENT: &str = "# Command line:";

/// How much of two images is compared. That includes the volume descriptors of a disc.
const COMPARED_BYTES: u64 = 64 << 10;

/// A rescue map that has been found beside an image.
pub(super) struct FoundMap<'a> {
    pub path: &'a Path,
    pub text: &'a str,
    pub map: &'a RescueMap,
}

impl FoundMap<'_> {
    /// Returns whether the map describes some other file than `image`, which is not compressed.
    pub fn belongs_to_another(&self, image: &Path) -> bool {
        let has_full_name_of_image = self.path.with_extension("") == image;
        if has_full_name_of_image {
            return false;
        }
        if let Some(named) = self.image_in_command_line() {
            return !start_alike(&named, image);
        }
        if !image.metadata().is_ok_and(|file| self.map.contradicts_length(file.len())) {
            return false;
        }
        let siblings = self.images_of_same_name();
        siblings.iter().any(|sibling| self.fits(sibling) && !start_alike(sibling, image))
    }

    /// Returns the file that ddrescue wrote, if that lies beside the map and has the right size.
    /// Its name comes just before that of the map in the command line.
    fn image_in_command_line(&self) -> Option<PathBuf> {
        let command = self.text.lines().find_map(|line| line.strip_prefix(COMMAND_LINE_COMMENT))?;
        let names: Vec<&OsStr> =
            command.split_whitespace().filter_map(|word| Path::new(word).file_name()).collect();
        let map_index = names.iter().rposition(|&name| Some(name) == self.path.file_name())?;
        let image = self.path.with_file_name(names[..map_index].last()?);
        self.fits(&image).then_some(image)
    }

    /// Returns the paths that an image with the map's name may have.
    fn images_of_same_name(&self) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        for extension in IMAGE_EXTENSIONS {
            paths.push(self.path.with_extension(extension));
            paths.push(self.path.with_extension(extension.to_ascii_uppercase()));
        }
        paths
    }

    /// Returns whether `image` is a file of the size that the map describes.
    fn fits(&self, image: &Path) -> bool {
        image.metadata().is_ok_and(|file| file.is_file() && self.map.fits_length(file.len()))
    }
}

/// Returns whether two files may be copies of one image, of which one may be cut short. They also
/// count as that if one cannot be read.
fn start_alike(first: &Path, second: &Path) -> bool {
    let (Some(first), Some(second)) = (read_start(first), read_start(second)) else {
        return true;
    };
    first.starts_with(&second) || second.starts_with(&first)
}

fn read_start(path: &Path) -> Option<Vec<u8>> {
    let mut start = Vec::new();
    File::open(path).ok()?.take(COMPARED_BYTES).read_to_end(&mut start).ok()?;
    Some(start)
}

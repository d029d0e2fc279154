//! Opening media: telling what each source is, and which sources belong together.
//!
//! Opening has three steps. `identify` takes a cheap look at the start of each source, and has
//! `detect` name its format. `sets` groups and orders the volumes of multi-volume sets. The format
//! then opens each set as one [`Medium`]. `discovery` does the first two steps for whole folders,
//! and asks `file_type` about the files there that are no media.

mod detect;
pub(crate) mod discovery;
pub(crate) mod entries;
mod file_type;
pub(crate) mod identify;
mod media;
pub(crate) mod medium;
mod reader;
pub(crate) mod sets;

use std::path::{Path, PathBuf};

use unspool_core::{ReadOptions, Result};

use self::detect::is_named_like_an_image;
use self::identify::Identified;
pub use discovery::{SkipReason, Skipped};
pub(crate) use entries::stopped;
pub use entries::{Entries, EntryReader};
pub use media::Media;
pub use medium::Medium;
pub use reader::{open_reader, open_seekable};

/// Opens an image with the default options. Its content tells what format it is in.
pub fn open(path: impl AsRef<Path>) -> Result<Medium> {
    open_with(&[path], &ReadOptions::default())
}

/// Opens one image, or the volumes of one set, which may be given in any order.
pub fn open_with(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Medium> {
    let volumes = identify_set(paths, options)?;
    identify::open(&volumes, options).map(Medium::new)
}

/// Opens each medium among `sources`, one at a time. The volumes of a set are one medium.
///
/// A folder stands for the media in it. After the media comes an error for each other file that is
/// neither a document nor excluded. If the work is cancelled before the media have been found, the
/// only item is that error.
pub fn open_all(
    sources: &[impl AsRef<Path>],
    options: &ReadOptions,
) -> impl ExactSizeIterator<Item = Result<Medium>> {
    find_media(sources, options)
}

/// Does the same as [`open_all`], and also tells what in the folders was skipped.
pub fn find_media(sources: &[impl AsRef<Path>], options: &ReadOptions) -> Media {
    Media::find(&to_path_bufs(sources), options, |_| true)
}

/// Opens each image among `sources`, as the internal type of medium.
///
/// This is for a caller that can tell by itself whether it has all that it needs. So a file in a
/// folder that is not recognised is an error only if it is named like an image.
pub(crate) fn open_images_among(
    sources: &[PathBuf],
    options: &ReadOptions,
) -> impl Iterator<Item = Result<unspool_core::Medium>> + use<> {
    let matters =
        |file: &Path| sources.iter().any(|source| source == file) || is_named_like_an_image(file);
    let mut media = Media::find(sources, options, matters);
    std::iter::from_fn(move || media.open_next())
}

/// Identifies `paths`, which are the volumes of one set, and puts them in order.
pub(crate) fn identify_set(
    paths: &[impl AsRef<Path>],
    options: &ReadOptions,
) -> Result<Vec<Identified>> {
    let results = identify::identify_all(&to_path_bufs(paths), options);
    let volumes = results.into_iter().collect::<Result<_>>()?;
    sets::put_in_order(volumes, options)
}

/// Copies the caller's paths into a vector.
pub(crate) fn to_path_bufs(paths: &[impl AsRef<Path>]) -> Vec<PathBuf> {
    paths.iter().map(|path| path.as_ref().to_owned()).collect()
}

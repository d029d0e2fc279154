//! Telling what a source is, and which sources belong together.

mod detect;
pub(crate) mod entries;
pub(crate) mod identify;
pub(crate) mod medium;
pub(crate) mod sets;
pub(crate) mod shelf;

use std::path::{Path, PathBuf};

use unspool_core::{ReadOptions, Result};

use crate::Outcome;
pub use entries::{Entries, EntryReader};
pub use medium::Medium;

/// Opens an image, whatever its format, with the default options.
pub fn open(path: impl AsRef<Path>) -> Result<Medium> {
    open_with(&[path], &ReadOptions::default())
}

/// Opens one image, or the volumes of one set in any order.
pub fn open_with(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Medium> {
    identify::open(&volumes(paths, options)?, options).map(Medium::new)
}

/// Opens each medium among `sources`, one at a time. The volumes of a set are one medium.
///
/// A folder stands for the media in it. A source that should be an image and is none gives an error.
pub fn open_all(
    sources: &[impl AsRef<Path>],
    options: &ReadOptions,
) -> impl ExactSizeIterator<Item = Result<Medium>> {
    open_each(&owned(sources), options).map(|medium| medium.map(Medium::new))
}

pub(crate) fn open_each(
    sources: &[PathBuf],
    options: &ReadOptions,
) -> impl ExactSizeIterator<Item = Result<unspool_core::Medium>> + use<> {
    let (shelf, options) = (shelf::survey(sources, &[], options), options.clone());
    let failures = shelf.others.into_iter().filter_map(|outcome| match outcome {
        Outcome::Failed { error, .. } => Some(Err(error)),
        _ => None,
    });
    let media: Vec<_> = shelf.media.into_iter().map(Ok).chain(failures).collect();
    media.into_iter().map(move |volumes| identify::open(&volumes?, &options))
}

pub(crate) fn volumes(
    paths: &[impl AsRef<Path>],
    options: &ReadOptions,
) -> Result<Vec<identify::Identified>> {
    let volumes = identify::identify_all(&owned(paths), options);
    Ok(sets::in_order(volumes.into_iter().collect::<Result<_>>()?, options))
}

pub(crate) fn owned(paths: &[impl AsRef<Path>]) -> Vec<PathBuf> {
    paths.iter().map(|path| path.as_ref().to_owned()).collect()
}

//! Deciding about a file in a folder that is no medium: whether it is skipped, or is a failure.
//!
//! A file that Unspool does not recognise may be the only copy of a medium. It is therefore a
//! failure, unless it is known to be a document or the sidecar of an image.

use std::path::{Path, PathBuf};

use unspool_core::{Error, ErrorKind, Observer, ReadOptions};

use super::listing::canonical;
use crate::open::detect::is_named_like_an_image;
use crate::open::file_type::{Category, document_category};
use crate::open::identify::identify;

unspool_core::keywords! {
    /// Why something in a folder of media was skipped.
    #[non_exhaustive]
    pub enum SkipReason {
        /// It is a text, a picture or another document, or holds a system's own metadata.
        Document = "document",
        /// A pattern in [`ReadOptions::exclude`](crate::ReadOptions::exclude) selects it.
        Excluded = "excluded",
        /// It is a folder that a file system keeps for itself, such as `lost+found`.
        SystemFolder = "system-folder",
        /// It is a link to a folder that is among the sources anyway.
        Link = "link",
    }
}

/// Something in a folder of media that was skipped, and is no cause for concern.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// The file or the folder.
    pub source: PathBuf,
    /// Why it was skipped.
    pub reason: SkipReason,
}

/// A file that is neither a medium nor a part of one.
pub(crate) enum OtherFile {
    Skipped(Skipped),
    /// The file could not be read, or may be a medium that Unspool does not recognise.
    Failed {
        source: PathBuf,
        error: Error,
    },
}

impl OtherFile {
    pub(super) fn skipped(source: PathBuf, reason: SkipReason) -> Self {
        Self::Skipped(Skipped { source, reason })
    }

    /// Decides about a file in a folder that could not be identified, and gave this `error`.
    /// `known` has the images that the caller has dealt with before.
    pub(super) fn found_in_folder(
        source: PathBuf,
        mut error: Error,
        known: &[&Path],
        options: &ReadOptions,
    ) -> Self {
        let observer = &options.observer;
        if error.kind() != ErrorKind::Unrecognised {
            return Self::Failed { source, error };
        }
        if let Some(first_part) = first_part_of_split_image(&source, observer) {
            let message = format!(
                "it is a later part of a split image, which Unspool does not read; join the parts \
                 into one file, starting with {}",
                first_part.display()
            );
            error = Error::new(ErrorKind::Unrecognised, message).in_file(&source);
        } else if is_harmless(&source, observer) || is_sidecar_of_any(&source, known, options) {
            return Self::skipped(source, SkipReason::Document);
        } else {
            error = error.with_advice("if it is no medium, leave it out with --exclude");
        }
        Self::Failed { source, error }
    }

    pub(super) fn source(&self) -> &Path {
        match self {
            Self::Skipped(Skipped { source, .. }) | Self::Failed { source, .. } => source,
        }
    }
}

/// Returns whether the file at `path` is a document, and does not stand in the place of an image.
fn is_harmless(path: &Path, observer: &Observer) -> bool {
    match document_category(path, observer) {
        // A download that has failed leaves a page of text under the name of the image.
        Some(Category::Document) => !is_named_like_an_image(path),
        Some(_) => true,
        None => false,
    }
}

/// If `path` is named like `disk.002`, returns the first part of that image. A later part may hold
/// nothing but text, so the first part decides whether the files are documents.
fn first_part_of_split_image(path: &Path, observer: &Observer) -> Option<PathBuf> {
    const FIRST_NUMBERS: [&str; 2] = ["000", "001"];

    let number = path.extension()?.to_str()?;
    if number.len() != FIRST_NUMBERS[0].len() || !number.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let mut first_parts = FIRST_NUMBERS.iter().map(|first| path.with_extension(first));
    let first_part = first_parts.find(|part| part.is_file())?;
    if first_part == path || document_category(&first_part, observer).is_some() {
        return None;
    }
    Some(first_part)
}

/// Returns whether the file at `path` is a sidecar of one of `images`, whose paths are canonical.
fn is_sidecar_of_any(path: &Path, images: &[&Path], options: &ReadOptions) -> bool {
    let path = canonical(path);
    let mut namesakes = images.iter().filter(|image| {
        image.file_prefix() == path.file_prefix() && image.parent() == path.parent()
    });
    namesakes
        .any(|image| identify(image, options).is_ok_and(|image| image.companions().contains(&path)))
}

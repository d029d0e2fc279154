//! The iterator over the media among some sources.

use std::collections::VecDeque;
use std::fmt;
use std::path::{Path, PathBuf};

use unspool_core::{ErrorKind, ReadOptions, Result};

use super::discovery::{self, OtherFile, Skipped};
use super::identify::{self, Identified};
use super::medium::Medium;

/// The media that [`find_media`](crate::find_media) has found. Each step of the iterator opens one.
#[must_use = "no medium is opened until this is iterated over"]
pub struct Media {
    /// The volumes of each medium that is still to be opened, and then the errors of other files.
    remaining: VecDeque<Result<Vec<Identified>>>,
    skipped: Vec<Skipped>,
    options: ReadOptions,
}

impl Media {
    /// Finds the media among `sources`. A file that is not recognised gives an error if `matters`
    /// says so of its path.
    pub(super) fn find(
        sources: &[PathBuf],
        options: &ReadOptions,
        matters: impl Fn(&Path) -> bool,
    ) -> Self {
        let mut remaining = VecDeque::new();
        let mut skipped = Vec::new();
        match discovery::find_media(sources, &[], options) {
            Ok(found) => {
                remaining.extend(found.media.into_iter().map(Ok));
                for other in found.others {
                    match other {
                        OtherFile::Skipped(file) => skipped.push(file),
                        OtherFile::Failed { source, error } => {
                            if error.kind() != ErrorKind::Unrecognised || matters(&source) {
                                remaining.push_back(Err(error));
                            }
                        }
                    }
                }
            }
            Err(error) => remaining.push_back(Err(error)),
        }
        Self { remaining, skipped, options: options.clone() }
    }

    /// Returns what lay in the folders and was skipped, such as documents and excluded files.
    pub fn skipped(&self) -> &[Skipped] {
        &self.skipped
    }

    /// Opens the next medium as the internal type.
    pub(super) fn open_next(&mut self) -> Option<Result<unspool_core::Medium>> {
        let volumes = self.remaining.pop_front()?;
        Some(volumes.and_then(|volumes| identify::open(&volumes, &self.options)))
    }
}

impl Iterator for Media {
    type Item = Result<Medium>;

    fn next(&mut self) -> Option<Result<Medium>> {
        Some(self.open_next()?.map(Medium::new))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.remaining.len(), Some(self.remaining.len()))
    }
}

impl ExactSizeIterator for Media {}

impl fmt::Debug for Media {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Media").field("remaining", &self.remaining.len()).finish_non_exhaustive()
    }
}

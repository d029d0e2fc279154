//! The media among the sources of a migration, with an [`Outcome`] for each other file.

use std::path::{Path, PathBuf};

use unspool_core::ReadOptions;

use super::migration::Outcome;
use crate::open::discovery::{self, OtherFile, Skipped};
use crate::open::identify::Identified;

/// What lies among the sources of a migration.
#[derive(Default)]
pub(crate) struct Shelf {
    /// The volumes of each medium, in order.
    pub media: Vec<Vec<Identified>>,
    /// The outcome of each file that is not a medium and belongs to none.
    pub others: Vec<Outcome>,
    /// The finished packages that lie in the folders.
    pub packages: Vec<PathBuf>,
    /// The bags and OCFL objects that other programs have made.
    pub foreign_packages: Vec<PathBuf>,
}

/// Looks through `sources`, leaving out the `known` files and folders.
///
/// If the work is cancelled, the shelf holds nothing but one failed outcome with that error.
pub(crate) fn find_media(sources: &[PathBuf], known: &[&Path], options: &ReadOptions) -> Shelf {
    match discovery::find_media(sources, known, options) {
        Ok(found) => Shelf {
            media: found.media,
            others: found.others.into_iter().map(outcome_of).collect(),
            packages: found.packages,
            foreign_packages: found.foreign_packages,
        },
        Err(error) => {
            let source = sources.first().cloned().unwrap_or_default();
            Shelf { others: vec![Outcome::Failed { source, error }], ..Shelf::default() }
        }
    }
}

fn outcome_of(file: OtherFile) -> Outcome {
    match file {
        OtherFile::Skipped(Skipped { source, reason }) => Outcome::Skipped { source, reason },
        OtherFile::Failed { source, error } => Outcome::Failed { source, error },
    }
}

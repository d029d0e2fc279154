//! Finding the media among a list of files and folders.
//!
//! A folder of images also holds sidecars, files that a sheet names, packages and unrelated files.
//! `listing` walks the folders. Each file is then identified, those that belong to another are set
//! aside, and the rest are grouped into sets. `other_files` decides about whatever is left over.

mod listing;
mod other_files;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use unspool_core::{ReadOptions, Result, text};

use self::listing::{Listing, canonical};
pub(crate) use self::other_files::OtherFile;
pub use self::other_files::{SkipReason, Skipped};
use super::identify::{self, Identified};
use super::sets;

/// What was found among the sources.
#[derive(Default)]
pub(crate) struct Discovery {
    /// The volumes of each medium, in order.
    pub media: Vec<Vec<Identified>>,
    /// The files that are not media and belong to no medium, in the order of their paths.
    pub others: Vec<OtherFile>,
    /// Unspool's own finished packages that lie in the folders.
    pub packages: Vec<PathBuf>,
    /// The bags and OCFL objects that other programs have made. Their files are looked at too.
    pub foreign_packages: Vec<PathBuf>,
}

/// Finds the media among `sources`. The `known` files and folders are left out without a word,
/// because they are the caller's own output or have been dealt with before.
///
/// This fails only if the work is cancelled. Trouble with a file goes into
/// [`Discovery::others`].
pub(crate) fn find_media(
    sources: &[PathBuf],
    known: &[&Path],
    options: &ReadOptions,
) -> Result<Discovery> {
    let listing = Listing::of_sources(sources, known, options)?;
    let results = identify::identify_all(&listing.candidates, options);
    options.observer.check_cancelled()?;

    let mut volumes = Vec::new();
    let mut failures = Vec::new();
    for (path, result) in listing.candidates.into_iter().zip(results) {
        match result {
            Ok(identified) => volumes.push(identified),
            Err(error) => failures.push((path, error)),
        }
    }

    let files_of_media = remove_companions(&mut volumes);
    let belongs_to_medium = |path: &Path| files_of_media.contains(&canonical(path));
    let mut others = listing.others;
    others.retain(|other| !belongs_to_medium(other.source()));
    for (source, error) in failures {
        if belongs_to_medium(&source) {
            continue;
        }
        if sources.contains(&source) {
            others.push(OtherFile::Failed { source, error });
        } else {
            others.push(OtherFile::found_in_folder(source, error, known, options));
        }
        options.observer.check_cancelled()?;
    }
    others.sort_by_cached_key(|other| text::natural_key(other.source()));

    volumes.sort_by_cached_key(|volume| text::natural_key(&volume.path));
    Ok(Discovery {
        media: sets::group(volumes, options)?,
        others,
        packages: listing.packages,
        foreign_packages: listing.foreign_packages,
    })
}

/// Removes from `volumes` those that belong to another of them. Returns the canonical paths of the
/// volumes and of all the files that belong to them.
///
/// A file that a sheet names belongs to that sheet, whatever it would be by itself. Of two sheets
/// for the same files, the first is taken, and the other counts as its sidecar.
fn remove_companions(volumes: &mut Vec<Identified>) -> HashSet<PathBuf> {
    // Sheets come first, so that they claim their files.
    volumes.sort_by_key(|volume| !is_sheet_with_files(volume));
    let mut claimed = HashSet::new();
    for volume in std::mem::take(volumes) {
        let is_unclaimed = claimed.insert(canonical(&volume.path));
        if is_unclaimed {
            claimed.extend(volume.companions().iter().map(|path| canonical(path)));
            volumes.push(volume);
        }
    }

    // A sheet whose files are all missing is no medium if it is the sidecar of an image.
    let companions: HashSet<_> = volumes.iter().flat_map(Identified::companions).collect();
    volumes.retain(|volume| !(is_sheet_without_files(volume) && companions.contains(&volume.path)));
    claimed
}

fn is_sheet_with_files(volume: &Identified) -> bool {
    volume.disc().is_some_and(|image| image.data_files().next().is_some())
}

fn is_sheet_without_files(volume: &Identified) -> bool {
    volume.disc().is_some_and(|image| image.lacks_data())
}

//! Finding the media among a list of files and folders.
//!
//! A folder of images also holds sidecars, files that a sheet names, packages and unrelated files.
//! Each file is identified, those that belong to another are set aside, and the rest are grouped
//! into sets.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use unspool_core::{Error, ErrorKind, Observer, ReadOptions, Result, text};
use walkdir::WalkDir;

use super::detect::is_named_like_an_image;
use super::identify::{self, Identified};
use super::sets;

/// What was found among the sources.
#[derive(Default)]
pub(crate) struct Discovery {
    /// The volumes of each medium, in order.
    pub media: Vec<Vec<Identified>>,
    /// The files that are not media and belong to no medium.
    pub others: Vec<OtherFile>,
    /// The finished packages that lie in the folders.
    pub packages: Vec<PathBuf>,
}

/// A file that is neither a medium nor a part of one.
pub(crate) enum OtherFile {
    /// The file lay in a folder, and nothing suggests that it was meant to be an image.
    Skipped { source: PathBuf },
    /// The file could not be read, or should be an image and is not one.
    Failed { source: PathBuf, error: Error },
}

/// Finds the media among `sources`, leaving out the `excluded` files and folders in which the
/// caller keeps its own output.
///
/// This fails only if the work is cancelled. Trouble with a file goes into
/// [`Discovery::others`].
pub(crate) fn find_media(
    sources: &[PathBuf],
    excluded: &[&Path],
    options: &ReadOptions,
) -> Result<Discovery> {
    let mut discovery = Discovery::default();
    let mut paths = Vec::new();
    for source in sources {
        if source.is_dir() && !identify::is_medium(source, options) {
            paths.extend(discovery.list_folder(source, excluded, &options.observer)?);
        } else {
            paths.push(source.clone());
        }
    }
    let mut seen = HashSet::new();
    paths.retain(|path| seen.insert(canonical(path)));

    let results = identify::identify_all(&paths, options);
    options.observer.check_cancelled()?;
    let mut volumes = Vec::new();
    let mut failures = Vec::new();
    for (path, result) in paths.into_iter().zip(results) {
        match result {
            Ok(identified) => volumes.push(identified),
            Err(error) => failures.push((path, error)),
        }
    }

    let files_of_media = remove_companions(&mut volumes);
    for (path, error) in failures {
        if !files_of_media.contains(&canonical(&path)) {
            discovery.others.push(OtherFile::new(path, error, sources));
        }
    }

    volumes.sort_by_cached_key(|volume| text::natural_key(&volume.path));
    discovery.media = sets::group(volumes, options)?;
    Ok(discovery)
}

impl OtherFile {
    /// Decides what to say about a file that could not be identified. `given_sources` are the
    /// paths that the caller has named.
    fn new(source: PathBuf, error: Error, given_sources: &[PathBuf]) -> Self {
        let should_be_image = given_sources.contains(&source) || is_named_like_an_image(&source);
        if error.kind() == ErrorKind::Unrecognised && !should_be_image {
            Self::Skipped { source }
        } else {
            Self::Failed { source, error }
        }
    }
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

/// Returns a path that is the same for all the ways to name a file.
fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

impl Discovery {
    /// Lists the files below `folder`, and the folders there that are media. The packages and the
    /// errors that are met on the way are recorded.
    ///
    /// A link to a file counts as a file. A link to a folder is not followed.
    fn list_folder(
        &mut self,
        folder: &Path,
        excluded: &[&Path],
        observer: &Observer,
    ) -> Result<Vec<PathBuf>> {
        let excluded: HashSet<_> =
            excluded.iter().filter_map(|path| path.canonicalize().ok()).collect();
        let mut files = Vec::new();
        let mut walk = WalkDir::new(folder).min_depth(1).into_iter();
        while let Some(item) = walk.next() {
            observer.check_cancelled()?;
            let item = match item {
                Ok(item) => item,
                Err(error) => {
                    let source = error.path().unwrap_or(folder).to_owned();
                    let error = Error::io(ErrorKind::Read, &error.into()).in_file(&source);
                    self.others.push(OtherFile::Failed { source, error });
                    continue;
                }
            };
            let is_folder = item.file_type().is_dir();
            let path = item.into_path();

            if path.canonicalize().is_ok_and(|path| excluded.contains(&path)) {
                if is_folder {
                    walk.skip_current_dir();
                }
            } else if !is_folder {
                files.push(path);
            } else if unspool_migrate::is_package(&path) {
                // The images in a package have been migrated already.
                walk.skip_current_dir();
                if unspool_migrate::is_finished(&path) {
                    self.packages.push(path);
                }
            } else if identify::is_medium(&path, &ReadOptions::default()) {
                walk.skip_current_dir();
                files.push(path);
            }
        }
        files.sort_by_cached_key(|path| text::natural_key(path));
        Ok(files)
    }
}

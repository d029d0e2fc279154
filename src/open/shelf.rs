//! Finding the media among the sources of a migration.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use unspool_core::{Error, ErrorKind, ReadOptions, text};
use walkdir::WalkDir;

use crate::Outcome;
use crate::open::identify::{self, Identified};
use crate::open::sets;

/// The media that were found, and what is to be said of everything else.
#[derive(Default)]
pub(crate) struct Shelf {
    /// The volumes of each medium.
    pub media: Vec<Vec<Identified>>,
    pub others: Vec<Outcome>,
    /// The packages that lie among them.
    pub packages: Vec<PathBuf>,
}

/// Looks through `sources`, leaving out the migration's `own` files and folders.
pub(crate) fn survey(sources: &[PathBuf], own: &[&Path], options: &ReadOptions) -> Shelf {
    let mut shelf = Shelf::default();
    let (mut paths, mut seen) = (Vec::new(), HashSet::new());
    for source in sources {
        match source.is_dir() && !identify::is_medium(source, options) {
            true => paths.extend(files_in(source, own, &mut shelf)),
            false => paths.push(source.clone()),
        }
    }
    paths.retain(|path| seen.insert(whole(path)));
    let (mut found, mut strays) = (Vec::new(), Vec::new());
    for (identified, path) in identify::identify_all(&paths, options).into_iter().zip(paths) {
        match identified {
            Ok(identified) => found.push(identified),
            Err(error) => strays.push((path, error)),
        }
    }
    // A file that a sheet names belongs to that sheet, whatever it would be by itself. Of two
    // sheets for the same files, the first is taken, and the other is its sidecar.
    found.sort_by_key(|medium| {
        medium.disc().is_none_or(|image| image.data_files().next().is_none())
    });
    let mut companions = HashSet::new();
    found.retain(|medium| {
        let is_own = companions.insert(whole(&medium.path));
        companions.extend(medium.companions().iter().filter(|_| is_own).map(|path| whole(path)));
        is_own
    });
    let sidecars: HashSet<_> = found.iter().flat_map(Identified::companions).collect();
    found.retain(|medium| {
        medium.disc().is_none_or(|image| !image.lacks_data()) || !sidecars.contains(&medium.path)
    });
    found.sort_by_cached_key(|medium| text::natural_key(&medium.path));
    for (source, error) in
        strays.into_iter().filter(|(path, ..)| !companions.contains(&whole(path)))
    {
        let is_other_file = !sources.contains(&source)
            && error.kind() == ErrorKind::Unrecognised
            && !identify::is_named_like_an_image(&source);
        shelf.others.push(if is_other_file {
            Outcome::Skipped { source }
        } else {
            Outcome::Failed { source, error }
        });
    }
    shelf.media = sets::group(found, options);
    shelf
}

/// What is the same for all the ways to name a file.
fn whole(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// The files below `folder`. A link to a file is one of them; a link to a folder is not followed.
fn files_in(folder: &Path, own: &[&Path], shelf: &mut Shelf) -> Vec<PathBuf> {
    let own: HashSet<_> = own.iter().filter_map(|path| path.canonicalize().ok()).collect();
    let mut files = Vec::new();
    let mut walk = WalkDir::new(folder).min_depth(1).into_iter();
    while let Some(item) = walk.next() {
        let item = match item {
            Ok(item) => item,
            Err(error) => {
                let source = error.path().unwrap_or(folder).to_owned();
                shelf.others.push(Outcome::Failed {
                    error: Error::io(ErrorKind::Read, &error.into()).in_file(&source),
                    source,
                });
                continue;
            }
        };
        let is_own = item.path().canonicalize().is_ok_and(|path| own.contains(&path));
        if !item.file_type().is_dir() {
            files.extend((!is_own).then(|| item.into_path()));
        } else if is_own || unspool_migrate::is_package(item.path()) {
            // The images in a package have been migrated.
            shelf.packages.extend(
                (!is_own && unspool_migrate::is_finished(item.path()))
                    .then(|| item.path().to_owned()),
            );
            walk.skip_current_dir();
        } else if identify::is_medium(item.path(), &ReadOptions::default()) {
            walk.skip_current_dir();
            files.push(item.into_path());
        }
    }
    files.sort_by_cached_key(|path| text::natural_key(path));
    files
}

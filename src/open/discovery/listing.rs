//! Walking the folders among the sources, to list everything that may be a medium.
//!
//! Whatever is not listed is recorded with the reason, so that nothing is passed over in silence.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use unspool_core::{Error, ErrorKind, Glob, ReadOptions, Result, text};
use walkdir::{DirEntry, WalkDir};

use super::other_files::{OtherFile, SkipReason};
use crate::open::identify;

/// The folders in which macOS and Windows keep their indexes of a volume.
const INDEX_FOLDERS: [&str; 4] =
    [".Spotlight-V100", ".fseventsd", ".TemporaryItems", "System Volume Information"];

/// What lies among the sources.
#[derive(Default)]
pub(super) struct Listing {
    /// The files that may be media, and the folders that are. Each is listed once.
    pub candidates: Vec<PathBuf>,
    /// Whatever is skipped, or cannot be looked at.
    pub others: Vec<OtherFile>,
    /// Unspool's own finished packages.
    pub packages: Vec<PathBuf>,
    /// The bags and OCFL objects that other programs have made.
    pub foreign_packages: Vec<PathBuf>,
}

impl Listing {
    /// Lists `sources`, and whatever lies below those that are folders, apart from the `known`
    /// paths. This fails only if the work is cancelled.
    pub fn of_sources(sources: &[PathBuf], known: &[&Path], options: &ReadOptions) -> Result<Self> {
        let mut walker = Walker {
            sources: sources.iter().map(|source| canonical(source)).collect(),
            known: known.iter().map(|path| canonical(path)).collect(),
            options,
            listing: Self::default(),
        };
        for source in sources {
            if source.is_dir() && !identify::is_medium(source, options) {
                walker.walk(source)?;
            } else {
                walker.listing.candidates.push(source.clone());
            }
        }

        let mut listing = walker.listing;
        let mut seen = HashSet::new();
        listing.candidates.retain(|path| seen.insert(canonical(path)));
        Ok(listing)
    }
}

/// Returns a path that is the same for all the ways to name a file.
pub(super) fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// A listing that is being made.
struct Walker<'a> {
    /// The canonical paths of all the sources.
    sources: Vec<PathBuf>,
    /// The canonical paths to leave out.
    known: HashSet<PathBuf>,
    options: &'a ReadOptions,
    listing: Listing,
}

/// Whether the walk goes on into a folder.
#[derive(PartialEq, Eq)]
enum Descent {
    Enter,
    PassOver,
}

impl Walker<'_> {
    /// Lists what lies below `root`. A link to a file counts as a file.
    fn walk(&mut self, root: &Path) -> Result<()> {
        if unspool_migrate::is_foreign_package(root) {
            if self.known.contains(&canonical(root)) {
                return Ok(());
            }
            self.listing.foreign_packages.push(root.to_owned());
        }

        let first_new = self.listing.candidates.len();
        let mut walk = WalkDir::new(root).min_depth(1).into_iter();
        while let Some(item) = walk.next() {
            self.options.observer.check_cancelled()?;
            match item {
                Ok(item) if item.file_type().is_dir() => {
                    if self.add_folder(&item, root) == Descent::PassOver {
                        walk.skip_current_dir();
                    }
                }
                Ok(item) => self.add_file(item.into_path(), root),
                Err(error) => self.add_unreadable(error, root),
            }
        }
        self.listing.candidates[first_new..].sort_by_cached_key(|path| text::natural_key(path));
        Ok(())
    }

    fn add_folder(&mut self, folder: &DirEntry, root: &Path) -> Descent {
        let path = folder.path();
        if self.known.contains(&canonical(path)) {
            return Descent::PassOver;
        }
        // An excluded folder is entered, so that its files are counted.
        if self.is_excluded(path, root) {
            return Descent::Enter;
        }

        if is_system_folder(folder) {
            self.skip(path.to_owned(), SkipReason::SystemFolder);
        } else if unspool_migrate::is_package(path) {
            // The images in a package have been migrated already.
            if unspool_migrate::is_finished(path) {
                self.listing.packages.push(path.to_owned());
            }
        } else if identify::is_medium(path, &ReadOptions::default()) {
            self.listing.candidates.push(path.to_owned());
        } else {
            if unspool_migrate::is_foreign_package(path) {
                self.listing.foreign_packages.push(path.to_owned());
            }
            return Descent::Enter;
        }
        Descent::PassOver
    }

    /// Adds anything that is not a folder itself, and so also a link to a folder.
    fn add_file(&mut self, path: PathBuf, root: &Path) {
        let target = canonical(&path);
        if self.known.contains(&target) {
            return;
        }
        if self.is_excluded(&path, root) {
            self.skip(path, SkipReason::Excluded);
        } else if !path.is_dir() || identify::is_medium(&path, &ReadOptions::default()) {
            self.listing.candidates.push(path);
        } else if self.sources.iter().any(|source| target.starts_with(source)) {
            self.skip(path, SkipReason::Link);
        } else {
            let message = format!(
                "it is a link to the folder {}, and is not followed; give that folder as a source \
                 too, or leave the link out with --exclude",
                target.display()
            );
            let error = Error::new(ErrorKind::Unrecognised, message).in_file(&path);
            self.listing.others.push(OtherFile::Failed { source: path, error });
        }
    }

    fn add_unreadable(&mut self, error: walkdir::Error, root: &Path) {
        let source = error.path().unwrap_or(root).to_owned();
        if self.is_excluded(&source, root) {
            self.skip(source, SkipReason::Excluded);
            return;
        }
        let error = match error.io_error() {
            Some(cause) => Error::io(ErrorKind::Read, cause),
            None => Error::new(ErrorKind::Read, &error),
        };
        let error = error.in_file(&source);
        self.listing.others.push(OtherFile::Failed { source, error });
    }

    fn skip(&mut self, source: PathBuf, reason: SkipReason) {
        self.listing.others.push(OtherFile::skipped(source, reason));
    }

    /// Returns whether a pattern selects `path`, which lies below `root`.
    fn is_excluded(&self, path: &Path, root: &Path) -> bool {
        path != root && self.options.exclude.iter().any(|pattern| selects(pattern, path, root))
    }
}

/// Returns whether `pattern` selects `path`. It may start from `root`, or from a folder above that.
fn selects(pattern: &Glob, path: &Path, root: &Path) -> bool {
    for start in root.ancestors() {
        let selects_from_start = |path: &Path| {
            let relative = path.strip_prefix(start).unwrap_or(path).to_string_lossy();
            pattern.selects(&relative.replace(std::path::MAIN_SEPARATOR, "/"))
        };
        // A name that happens to occur in the path of `root` must not exclude all that is below it.
        if selects_from_start(path) && (start == root || !selects_from_start(root)) {
            return true;
        }
    }
    false
}

/// Returns whether a file system or an operating system has made `folder` for its own use.
fn is_system_folder(folder: &DirEntry) -> bool {
    let name = folder.file_name();
    INDEX_FOLDERS.iter().any(|index| name == *index)
        || (name == "lost+found" && is_made_by_mkfs(folder))
}

/// Returns whether a folder is like the `lost+found` that `mkfs` makes: at the top of a volume, and
/// closed to other users. Any other folder of that name may hold salvaged images.
#[cfg(unix)]
fn is_made_by_mkfs(folder: &DirEntry) -> bool {
    use std::os::unix::fs::MetadataExt;
    const ACCESS_FOR_GROUP_AND_OTHERS: u32 = 0o077;

    let device_of = |path: PathBuf| path.metadata().ok().map(|metadata| metadata.dev());
    let Some(parent) = folder.path().parent() else { return false };
    let is_at_mount_point = device_of(parent.to_owned()) != device_of(parent.join(".."));
    // A folder that is given as a source may be a volume that is mounted in some other way.
    let is_at_top = is_at_mount_point || folder.depth() == 1;
    let is_private =
        folder.metadata().is_ok_and(|metadata| metadata.mode() & ACCESS_FOR_GROUP_AND_OTHERS == 0);
    is_at_top && is_private
}

#[cfg(not(unix))]
fn is_made_by_mkfs(_folder: &DirEntry) -> bool {
    false
}

//! Finding the packages and the volumes below a folder, and accounting for everything else in it.

use std::io;
use std::path::{Path, PathBuf};

use unspool_core::source::extension;
use unspool_core::walk::Listing;
use unspool_core::{Entry, ReadOptions};
use unspool_migrate::is_verifiable;
use unspool_migrate::refresh::is_volume_tag_file;

use crate::open::{self, identify};

/// The files that mark a folder as an OCFL storage root, one for each version of OCFL.
const STORAGE_ROOT_MARKERS: [&str; 2] = ["0=ocfl_1.1", "0=ocfl_1.0"];

/// The folder in which an OCFL storage root keeps its extensions. It holds no objects.
const STORAGE_ROOT_EXTENSIONS: &str = "extensions";

/// What [`find_packages`] has found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PackageSearch {
    /// The packages and the images of volumes, in the order of their paths.
    pub packages: Vec<PathBuf>,
    /// Everything else. A folder with no package below it is listed as a whole.
    pub passed_over: Vec<PassedOver>,
}

/// A file or a folder that [`verify`](crate::verify) cannot check.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PassedOver {
    /// The file or the folder.
    pub path: PathBuf,
    /// Why it cannot be checked, in words for people.
    pub reason: String,
    /// Whether it needs attention, because it may be a broken or unreadable package.
    pub is_problem: bool,
}

/// Searches `path` and its subfolders for what [`verify`](crate::verify) can check.
///
/// If there is nothing of the kind, `path` itself is returned as the only package, so that
/// verifying it says what is wrong.
pub fn find_packages(path: impl AsRef<Path>) -> PackageSearch {
    let path = path.as_ref();
    let mut search = PackageSearch::default();
    if path.is_dir() && !is_verifiable(path) {
        search.add_contents(path, Within::Folder);
    }
    if !search.has_anything_to_report() {
        return PackageSearch { packages: vec![path.to_owned()], passed_over: Vec::new() };
    }
    search
}

/// Returns what [`verify`](crate::verify) can check at `path`.
///
/// That is the packages and the volumes below a folder, or else `path` itself. Use
/// [`find_packages`] to learn what else the folder holds.
pub fn packages_in(path: impl AsRef<Path>) -> Vec<PathBuf> {
    let PackageSearch { mut packages, passed_over } = find_packages(path);
    // Verifying what may be a broken package fails, so the caller still hears of it.
    packages.extend(passed_over.into_iter().filter(|item| item.is_problem).map(|item| item.path));
    packages
}

/// What sort of folder is being searched.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Within {
    Folder,
    /// A folder below an OCFL storage root, in which only objects may hold files.
    StorageHierarchy,
}

impl PackageSearch {
    fn has_anything_to_report(&self) -> bool {
        !self.packages.is_empty() || self.passed_over.iter().any(|item| item.is_problem)
    }

    fn pass_over(&mut self, path: PathBuf, reason: &str) {
        self.passed_over.push(PassedOver { path, reason: reason.to_owned(), is_problem: false });
    }

    fn add_problem(&mut self, path: PathBuf, reason: &str) {
        self.passed_over.push(PassedOver { path, reason: reason.to_owned(), is_problem: true });
    }

    /// Adds all that lies in `folder`, which is not a package itself.
    fn add_contents(&mut self, folder: &Path, within: Within) {
        let paths = match sorted_contents(folder) {
            Ok(paths) => paths,
            // Only the administrator may read the folder that a file system keeps for its repairs.
            Err(_) if folder.ends_with("lost+found") => return,
            Err(error) => {
                self.add_problem(folder.to_owned(), &format!("it cannot be read: {error}"));
                return;
            }
        };

        let is_storage_root = STORAGE_ROOT_MARKERS.iter().any(|name| folder.join(name).exists());
        for path in paths {
            if is_storage_root && (path.is_file() || path.ends_with(STORAGE_ROOT_EXTENSIONS)) {
                // These are the storage root's own metadata, and need no mention.
                continue;
            }
            if is_hidden(&path) {
                self.pass_over(path, "it is hidden, so it may be an unfinished package");
            } else if path.is_dir() {
                let inner = if is_storage_root { Within::StorageHierarchy } else { within };
                self.add_folder(path, inner);
            } else if within == Within::StorageHierarchy {
                self.add_problem(path, "it lies in an OCFL storage root, but in no object");
            } else {
                self.add_file(path);
            }
        }
    }

    fn add_folder(&mut self, folder: PathBuf, within: Within) {
        if is_verifiable(&folder) {
            self.packages.push(folder);
            return;
        }
        if folder.is_symlink() {
            self.pass_over(folder, "it is a link to a folder, and is not followed");
            return;
        }

        let mut inner = Self::default();
        inner.add_contents(&folder, within);
        if inner.has_anything_to_report() {
            self.packages.append(&mut inner.packages);
            self.passed_over.append(&mut inner.passed_over);
        } else if is_bag_without_manifests(&folder) {
            self.add_problem(folder, "it seems to be a package that has lost its manifests");
        } else {
            self.pass_over(folder, "it holds no package");
        }
    }

    fn add_file(&mut self, file: PathBuf) {
        if !file.exists() {
            self.add_problem(file, "it is a link to something that is not there");
        } else if is_index_partition_of_volume(&file) {
            // It is checked together with its data partition.
        } else if !matches!(extension(&file).as_str(), "iso" | "tap") {
            self.pass_over(file, "it is neither a package nor named like the image of a volume");
        } else if may_be_volume(&file) {
            self.packages.push(file);
        } else {
            self.pass_over(file, "`refresh` did not write this image; `unspool check` reads it");
        }
    }
}

fn sorted_contents(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for item in folder.read_dir()? {
        paths.push(item?.path());
    }
    paths.sort();
    Ok(paths)
}

fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

/// Returns whether `folder` has BagIt's `data` folder, and one more file or folder that a package
/// normally has.
fn is_bag_without_manifests(folder: &Path) -> bool {
    const SIGNS: [&str; 5] =
        ["bag-info.txt", "tagmanifest-sha256.txt", "metadata", "data/files", "data/image"];
    folder.join("data").is_dir() && SIGNS.iter().any(|sign| folder.join(sign).exists())
}

/// Returns whether `file` is the index partition of an LTFS volume whose other partition is there.
fn is_index_partition_of_volume(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let volume = name.strip_suffix(".index.tap");
    volume.is_some_and(|volume| file.with_file_name(format!("{volume}.tap")).is_file())
}

/// Returns whether an image may be a volume that `refresh` wrote. It is ruled out only if it can be
/// listed without damage, and has none of the tag files that `refresh` puts on every volume.
fn may_be_volume(image: &Path) -> bool {
    let options = ReadOptions::default();
    let opened = open::identify_set(&[image.to_owned()], &options)
        .and_then(|volumes| identify::open(&volumes, &options));
    let Ok(medium) = opened else { return true };

    let mut sink = Listing(|entry: Entry| {
        let name = entry.path.rsplit('/').next().unwrap_or_default();
        if is_volume_tag_file(name) { Err(open::stopped()) } else { Ok(()) }
    });
    match medium.walk(&mut sink) {
        Ok(summary) => summary.condition.is_loss(),
        // Either the sink has stopped the walk at a tag file, or the image cannot be read.
        Err(_) => true,
    }
}

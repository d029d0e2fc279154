//! Finding the files that a checksum file refers to, in listings that are read only once.
//!
//! A checksum file may come from another system, so names are compared without regard to letter
//! case or to how accents are composed.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::WINDOWS_1252;
use unicode_normalization::UnicodeNormalization;

use super::file_name::ChecksumFileName;
use crate::source::without_compression;
use crate::text;

/// The extensions that stand for `.tar` and a compression together.
const COMPRESSED_TAR_EXTENSIONS: [&str; 4] = [".tgz", ".tbz", ".tbz2", ".txz"];

/// Which bytes of a file a checksum covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Form {
    /// The bytes as they are on disk.
    Stored,
    /// The bytes that come out of a compressed file.
    Decompressed,
}

/// Something that a checksum may be of.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Subject {
    pub file: PathBuf,
    pub form: Form,
}

impl Subject {
    /// Returns the path of a file that has the subject's bytes, or would after decompression.
    pub fn path(&self) -> PathBuf {
        if self.form == Form::Stored {
            return self.file.clone();
        }
        let plain = without_compression(&self.file);
        if plain == self.file { plain.with_extension("tar") } else { plain }
    }
}

/// The file that a path in a checksum file has led to.
pub(super) struct Resolved {
    pub subject: Subject,
    /// How many folders at the start of the path had to be ignored to find the file.
    pub ignored_folders: usize,
}

/// The files that a checksum file is named after.
#[derive(Default)]
pub(super) struct Namesakes {
    pub subjects: Vec<Subject>,
    /// Whether it has their whole name, as `disc.iso.md5` has and `disc.md5` has not.
    pub has_whole_name: bool,
}

/// A checksum file that has not been read yet.
pub(super) struct ChecksumFile {
    pub path: PathBuf,
    pub name: ChecksumFileName,
}

/// Paths, by their [`comparable`] names.
type PathsByName = HashMap<String, Vec<PathBuf>>;

/// What one folder holds.
#[derive(Default)]
pub(super) struct Listing {
    pub checksum_files: Vec<ChecksumFile>,
    /// Why the folder could not be listed, if so.
    pub error: Option<io::Error>,
    subfolders: PathsByName,
    files: PathsByName,
    /// The compressed files, by the name that each would have after decompression.
    by_decompressed_name: PathsByName,
    /// The files, by their names without any extensions for the format or the compression.
    by_stem: PathsByName,
}

impl Listing {
    fn read(folder: &Path) -> Self {
        let mut listing = Self::default();
        listing.error = listing.add_items(folder).err();
        listing.checksum_files.sort_by(|a, b| a.path.cmp(&b.path));
        listing
    }

    fn add_items(&mut self, folder: &Path) -> io::Result<()> {
        for item in folder.read_dir()? {
            let item = item?;
            let name = text::decode(item.file_name().as_encoded_bytes(), WINDOWS_1252);
            let name = comparable(&name);
            let path = item.path();
            if item.file_type().is_ok_and(|file_type| file_type.is_file()) || path.is_file() {
                self.add_file(name, path);
            } else {
                self.subfolders.entry(name).or_default().push(path);
            }
        }
        Ok(())
    }

    fn add_file(&mut self, name: String, path: PathBuf) {
        // macOS keeps the metadata of `disc.md5` in `._disc.md5`.
        if name.starts_with("._") {
            return;
        }
        let decompressed = decompressed_name(&name);
        let plain_name = decompressed.as_deref().unwrap_or(&name);
        if let Some(parsed) = ChecksumFileName::parse(&name) {
            self.checksum_files.push(ChecksumFile { path: path.clone(), name: parsed });
        } else {
            let stem = without_extension(plain_name);
            self.by_stem.entry(stem.to_owned()).or_default().push(path.clone());
        }
        if let Some(decompressed) = decompressed {
            self.by_decompressed_name.entry(decompressed).or_default().push(path.clone());
        }
        self.files.entry(name).or_default().push(path);
    }

    /// Finds the file called `name`, or else a compressed file that holds it.
    fn find_file(&self, name: &str) -> Option<Subject> {
        if let Some(file) = find_by_name(&self.files, name) {
            return Some(Subject { file: file.clone(), form: Form::Stored });
        }
        let file = find_by_name(&self.by_decompressed_name, name)?;
        Some(Subject { file: file.clone(), form: Form::Decompressed })
    }

    /// Returns the files that a checksum file is about if it is named after `name`.
    pub fn namesakes(&self, name: &str) -> Namesakes {
        if let Some(files) = self.files.get(name).or(self.by_decompressed_name.get(name)) {
            return Namesakes { subjects: in_every_form(files), has_whole_name: true };
        }
        let files = self.by_stem.get(name).into_iter().flatten();
        Namesakes { subjects: in_every_form(files), has_whole_name: false }
    }

    /// Returns every file that is no checksum file.
    pub fn all_subjects(&self) -> Vec<Subject> {
        in_every_form(self.by_stem.values().flatten())
    }
}

/// The listings of all the folders that have been looked into.
#[derive(Default)]
pub(super) struct Folders(HashMap<PathBuf, Arc<Listing>>);

impl Folders {
    pub fn listing(&mut self, folder: &Path) -> Arc<Listing> {
        let known = self.0.entry(folder.to_owned());
        known.or_insert_with(|| Arc::new(Listing::read(folder))).clone()
    }

    /// Finds the file that a checksum file in `folder` calls `name`.
    ///
    /// The list may have been made in another place, so as many folders are ignored at the start of
    /// the path as it takes to find a file.
    pub fn resolve(&mut self, folder: &Path, name: &str) -> Option<Resolved> {
        // On Unix, a backslash can be a part of a name.
        if let Some(subject) = self.listing(folder).find_file(name) {
            return Some(Resolved { subject, ignored_folders: 0 });
        }
        let path = name.replace('\\', "/");
        // A path that leads up to an existing file is about that file, and not about one here.
        if path.starts_with("../")
            && let Ok(file) = folder.join(&path).canonicalize()
        {
            let subject = Subject { file, form: Form::Stored };
            return Some(Resolved { subject, ignored_folders: 0 });
        }

        let mut names: Vec<&str> = path.split('/').filter(|name| *name != ".").collect();
        let file_name = names.pop()?;
        (0..=names.len()).find_map(|ignored_folders| {
            let subject = self.find_below(folder, &names[ignored_folders..], file_name)?;
            Some(Resolved { subject, ignored_folders })
        })
    }

    fn find_below(&mut self, folder: &Path, subfolders: &[&str], name: &str) -> Option<Subject> {
        let mut listing = self.listing(folder);
        for subfolder in subfolders {
            let path = find_by_name(&listing.subfolders, subfolder)?.clone();
            listing = self.listing(&path);
        }
        listing.find_file(name)
    }
}

/// Returns the form of a name that is the same for all its spellings.
fn comparable(name: &str) -> String {
    name.nfc().collect::<String>().to_lowercase()
}

/// Looks up `name`. Of several paths that differ only in their spelling, the exact one is taken.
fn find_by_name<'a>(paths: &'a PathsByName, name: &str) -> Option<&'a PathBuf> {
    let candidates = paths.get(&comparable(name))?;
    let exact = candidates.iter().find(|path| path.file_name().is_some_and(|own| own == name));
    exact.or(candidates.iter().min())
}

/// Returns the name that a compressed file had before, if its `name` in lower case shows that.
fn decompressed_name(name: &str) -> Option<String> {
    if let Some(stem) = COMPRESSED_TAR_EXTENSIONS.iter().find_map(|end| name.strip_suffix(end)) {
        return Some(format!("{stem}.tar"));
    }
    let plain = without_compression(Path::new(name)).to_string_lossy().into_owned();
    if plain == name { None } else { Some(plain) }
}

fn without_extension(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |(stem, _extension)| stem)
}

/// Lists each of `files` as it is stored, and a compressed one also by what it holds.
fn in_every_form<'a>(files: impl IntoIterator<Item = &'a PathBuf>) -> Vec<Subject> {
    let mut subjects = Vec::new();
    for file in files {
        subjects.push(Subject { file: file.clone(), form: Form::Stored });
        let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        if decompressed_name(&name).is_some() {
            subjects.push(Subject { file: file.clone(), form: Form::Decompressed });
        }
    }
    subjects
}

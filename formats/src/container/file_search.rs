//! Finding the files that a sheet names.
//!
//! The names in a sheet are often out of date. The files may have been renamed, compressed, or
//! moved from a system that has drive letters and ignores letter case.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;
use unspool_core::text::CodePage;

/// What compression may have added to a name, in the order in which the names are tried.
const COMPRESSION_SUFFIXES: [&str; 5] = ["", ".ecm", ".gz", ".bz2", ".xz"];
/// The extensions that are tried in place of the one that the sheet gives. Audio files are often
/// encoded after their sheet was written.
const GUESSED_EXTENSIONS: [&str; 8] = ["bin", "img", "iso", "wav", "flac", "ape", "wv", "mp3"];

/// The search for the files of one sheet.
#[derive(Clone, Copy)]
pub(super) struct FileSearch<'a> {
    pub sheet: &'a Path,
    /// The code page of the sheet, if it is not Unicode. The names of the files may be in that too.
    pub page: Option<CodePage>,
}

impl FileSearch<'_> {
    /// Looks for `name` beside the sheet, and then in the subfolders that it gives.
    pub fn find(&self, name: &str) -> Option<PathBuf> {
        if let Some(path) = self.find_file(self.folder(), base_name(name)) {
            return Some(path);
        }
        let components = relative_components(name);
        let (base_name, subfolders) = components.split_last()?;
        let mut folder = self.folder().to_owned();
        for subfolder in subfolders {
            folder = self.find_ignoring_case(&folder, subfolder)?;
        }
        self.find_file(&folder, base_name)
    }

    /// Looks beside the sheet for a file that is called `name`, but has another extension.
    pub fn find_with_other_extension(&self, name: &str) -> Option<PathBuf> {
        let name = base_name(name);
        let stem = name.rsplit_once('.').map_or(name, |(stem, _extension)| stem);
        GUESSED_EXTENSIONS
            .iter()
            .find_map(|extension| self.find_file(self.folder(), &format!("{stem}.{extension}")))
    }

    /// Returns the folder that holds the sheet.
    fn folder(&self) -> &Path {
        match self.sheet.parent() {
            Some(folder) if !folder.as_os_str().is_empty() => folder,
            _ => Path::new("."),
        }
    }

    /// Finds the file `name` in `folder`, in any letter case and however it has been compressed.
    fn find_file(&self, folder: &Path, name: &str) -> Option<PathBuf> {
        if name.is_empty() {
            return None;
        }
        for suffix in COMPRESSION_SUFFIXES {
            if let Some(path) = self.find_ignoring_case(folder, &format!("{name}{suffix}"))
                && path.is_file()
            {
                return Some(path);
            }
        }
        None
    }

    /// Finds `name` in `folder`. The exact spelling is preferred, and then the one that sorts
    /// first.
    fn find_ignoring_case(&self, folder: &Path, name: &str) -> Option<PathBuf> {
        let exact = folder.join(name);
        if exact.exists() {
            return Some(exact);
        }
        let wanted = comparable(name);
        let entries = folder.read_dir().ok()?.flatten();
        entries
            .filter(|entry| comparable(&self.decode(&entry.file_name())) == wanted)
            .map(|entry| entry.path())
            .min()
    }

    /// Returns the name of a file as text.
    fn decode(&self, name: &OsStr) -> String {
        match (name.to_str(), self.page) {
            (None, Some(page)) => page.decode(name.as_encoded_bytes()).into_owned(),
            _ => name.to_string_lossy().into_owned(),
        }
    }
}

/// Returns `name` in lower case, and with its accents composed. macOS stores them decomposed.
pub(super) fn comparable(name: &str) -> String {
    if name.is_ascii() {
        return name.to_ascii_lowercase();
    }
    name.to_lowercase().nfc().collect()
}

/// Returns the last part of a path from a sheet.
pub(super) fn base_name(path: &str) -> &str {
    relative_components(path).last().copied().unwrap_or_default()
}

/// Splits a path from a sheet, and drops the parts that would lead out of the sheet's folder: the
/// root, a drive letter and `..`.
fn relative_components(path: &str) -> Vec<&str> {
    path.split(['/', '\\'])
        .filter(|part| !matches!(*part, "" | "." | "..") && !part.ends_with(':'))
        .collect()
}

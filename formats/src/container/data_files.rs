//! Finding and opening the files that a sheet names.
//!
//! The names in a sheet are often out of date. The files may have been renamed, compressed, or
//! moved from a system that has drive letters and ignores letter case.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use unspool_core::source::Source;
use unspool_core::{Code, Place, RangeSet, Report, Result};

use super::ecm;
use super::format::OpenContext;
use super::sheet::DataFile;
use super::wave::{self, FileKind};
use crate::cd::track::TrackLayout;

/// What compression may have added to a name, in the order in which the names are tried.
const COMPRESSION_SUFFIXES: [&str; 5] = ["", ".ecm", ".gz", ".bz2", ".xz"];
/// The extensions that are tried in place of the one that the sheet gives.
const GUESSED_EXTENSIONS: [&str; 4] = ["bin", "img", "iso", "wav"];

/// The file for each name in a sheet, or `None` where it is missing.
#[derive(Clone, Debug)]
pub(super) struct DataFiles(Vec<Option<Source>>);

impl DataFiles {
    /// Looks for the files that the sheet at `sheet` names. Each guess and each missing file
    /// becomes a finding.
    pub fn find(sheet: &Path, names: &[String], report: &Report) -> Self {
        let folder = match sheet.parent() {
            Some(folder) if !folder.as_os_str().is_empty() => folder,
            _ => Path::new("."),
        };
        let sheet_stem = sheet.file_stem().unwrap_or_default().to_string_lossy();
        // A sheet and its only file have often been renamed together.
        let fallback_stem = (names.len() == 1).then_some(&*sheet_stem);

        let search = Search { folder, fallback_stem, report };
        Self(names.iter().map(|name| search.open(name)).collect())
    }

    /// Returns the files that were found.
    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.0.iter().flatten()
    }

    /// Returns the first file that was found.
    pub fn first_mut(&mut self) -> Option<&mut Source> {
        self.0.iter_mut().flatten().next()
    }

    /// Opens the files. The result has one item for each name, even if its file is missing.
    pub fn open(&self, context: &OpenContext<'_>) -> Result<Vec<DataFile>> {
        let mut files = Vec::new();
        for source in &self.0 {
            files.push(match source {
                Some(source) => open_data_file(source, context)?,
                None => DataFile::missing(),
            });
        }
        Ok(files)
    }

    /// Makes a finding for each part of the `opened` files that belongs to no track of `layout`.
    pub fn report_unused_bytes(&self, opened: &[DataFile], layout: &TrackLayout, report: &Report) {
        for (source, file) in self.0.iter().zip(opened) {
            let Some(source) = source else { continue };
            let used = self.used_bytes(source.path(), opened, layout);
            let present = file.sector_bytes.start..file.sector_bytes.end.min(file.store.length());

            for unused in used.gaps(present) {
                let name = file_name(source.path());
                let last = unused.end - 1;
                let what = format!("No track has bytes {} to {last} of {name:?}", unused.start);
                report.add_finding(Code::UnreferencedData, Place::default(), what);
            }
        }
    }

    /// Returns the bytes of the file at `path` that hold sectors or subchannel of some track.
    fn used_bytes(&self, path: &Path, opened: &[DataFile], layout: &TrackLayout) -> RangeSet {
        // A sheet may name one file many times, and each time it is opened as a new store.
        let mut stores = Vec::new();
        for (source, file) in self.0.iter().zip(opened) {
            if source.as_ref().is_some_and(|source| source.path() == path) {
                stores.push(&file.store);
            }
        }

        let mut used = RangeSet::default();
        for span in &layout.spans {
            for pieces in std::iter::once(&span.stored.sectors).chain(&span.stored.subchannel) {
                if stores.iter().any(|store| Arc::ptr_eq(store, &pieces.store)) {
                    used.insert(pieces.offset..pieces.starting_at(span.count).offset);
                }
            }
        }
        used
    }
}

/// Opens one data file. Audio that is not in a CD's own format counts as missing.
fn open_data_file(source: &Source, context: &OpenContext<'_>) -> Result<DataFile> {
    let store = ecm::open_decoded(source, context)?;
    let file = match wave::identify(&*store) {
        FileKind::Sectors => DataFile { sector_bytes: 0..store.length(), store, is_wave: false },
        FileKind::CdWave(samples) => DataFile { sector_bytes: samples, store, is_wave: true },
        FileKind::OtherAudio => {
            let what = format!(
                "{:?} is not plain sectors, nor a WAV file in a CD's own format; decode it to that",
                file_name(source.path())
            );
            context.report.add_finding(Code::FileMissing, Place::default(), what);
            DataFile::missing()
        }
    };
    Ok(file)
}

/// The search for the data files of one sheet.
struct Search<'a> {
    /// The folder that holds the sheet.
    folder: &'a Path,
    /// A name without an extension that is tried last.
    fallback_stem: Option<&'a str>,
    report: &'a Report,
}

impl Search<'_> {
    /// Opens the file that the sheet calls `name`, or makes a finding that says why it cannot.
    fn open(&self, name: &str) -> Option<Source> {
        let reason = match self.locate(name) {
            Some(path) => match Source::open(&path, self.report) {
                Ok(source) => return Some(source),
                Err(error) => error.to_string(),
            },
            None => "it is not in the sheet's folder".to_owned(),
        };
        let what = format!("The sheet names {name:?}, but {reason}");
        self.report.add_finding(Code::FileMissing, Place::default(), what);
        None
    }

    /// Looks for `name` beside the sheet, then in the subfolders that it gives, and then guesses.
    fn locate(&self, name: &str) -> Option<PathBuf> {
        let components = relative_components(name);
        let base_name = components.last().copied().unwrap_or_default();
        if let Some(path) = find_file(self.folder, base_name) {
            return Some(path);
        }
        if let Some(path) = find_file_below(self.folder, &components) {
            return Some(path);
        }

        let path = self.guess(base_name)?;
        let what = format!(
            "The sheet names {name:?}, which is not there, so {:?} is used",
            file_name(&path)
        );
        self.report.add_finding(Code::StructureIrregular, Place::default(), what);
        Some(path)
    }

    /// Looks for a file that is named like `base_name` or like the sheet, with a usual extension.
    fn guess(&self, base_name: &str) -> Option<PathBuf> {
        let own_stem = base_name.rsplit_once('.').map_or(base_name, |(stem, _extension)| stem);
        for stem in std::iter::once(own_stem).chain(self.fallback_stem) {
            for extension in GUESSED_EXTENSIONS {
                if let Some(path) = find_file(self.folder, &format!("{stem}.{extension}")) {
                    return Some(path);
                }
            }
        }
        None
    }
}

/// Splits a path from a sheet, and drops the parts that would lead out of the sheet's folder: the
/// root, a drive letter and `..`.
fn relative_components(path: &str) -> Vec<&str> {
    path.split(['/', '\\'])
        .filter(|part| !matches!(*part, "" | "." | "..") && !part.ends_with(':'))
        .collect()
}

/// Like [`find_file`], for the path `components` below `folder`.
fn find_file_below(folder: &Path, components: &[&str]) -> Option<PathBuf> {
    let (name, subfolders) = components.split_last()?;
    let mut folder = folder.to_owned();
    for subfolder in subfolders {
        folder = find_ignoring_case(&folder, subfolder)?;
    }
    find_file(&folder, name)
}

/// Finds the file `name` in `folder`, in any letter case and however it has been compressed.
fn find_file(folder: &Path, name: &str) -> Option<PathBuf> {
    if name.is_empty() {
        return None;
    }
    for suffix in COMPRESSION_SUFFIXES {
        if let Some(path) = find_ignoring_case(folder, &format!("{name}{suffix}"))
            && path.is_file()
        {
            return Some(path);
        }
    }
    None
}

/// Finds `name` in `folder`. The exact spelling is preferred, and then the one that sorts first.
fn find_ignoring_case(folder: &Path, name: &str) -> Option<PathBuf> {
    let exact = folder.join(name);
    if exact.exists() {
        return Some(exact);
    }
    let lower_case = name.to_lowercase();
    let entries = folder.read_dir().ok()?.flatten();
    entries
        .filter(|entry| entry.file_name().to_string_lossy().to_lowercase() == lower_case)
        .map(|entry| entry.path())
        .min()
}

fn file_name(path: &Path) -> &OsStr {
    path.file_name().unwrap_or_default()
}

//! The files that a sheet names, from finding them to opening them.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use unspool_core::source::Source;
use unspool_core::{Code, Place, Report, Result};

use super::file_search::FileSearch;
use super::format::OpenContext;
use super::sheet::{DataFile, FileContent, NamedFile, Sheet, StatedType};
use super::unused_bytes::{report_unused_bytes, used_bytes};
use super::{audio_file, ecm};
use crate::cd::details::ImageChecks;
use crate::cd::track::TrackLayout;

/// The files of one sheet.
#[derive(Clone, Debug)]
pub(super) struct DataFiles {
    /// One item for each of the sheet's named files.
    files: Vec<FoundFile>,
    /// The file that holds the disc's CD-TEXT.
    pub cd_text: Option<PathBuf>,
}

/// The result of the search for one data file.
#[derive(Clone, Debug)]
struct FoundFile {
    /// `None` if the file is missing.
    source: Option<Source>,
    stated_type: StatedType,
}

impl DataFiles {
    /// Looks for the files that `sheet` names. Each guess and each missing file becomes a finding.
    pub fn find(sheet: &dyn Sheet, search: FileSearch<'_>, report: &Report) -> Self {
        let named_files = sheet.named_files();
        let mut files = Vec::new();
        for NamedFile { name, stated_type } in &named_files {
            let mut path = search.find(name);
            if path.is_none() {
                path = guess(name, named_files.len(), search, report);
            }
            let source = open_source(name, path, report);
            files.push(FoundFile { source, stated_type: *stated_type });
        }
        let cd_text = sheet.cd_text_file().and_then(|name| find_cd_text(name, search, report));
        Self { files, cd_text }
    }

    /// Returns the data files that were found.
    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.files.iter().filter_map(|file| file.source.as_ref())
    }

    /// Returns the first data file that was found.
    pub fn first_mut(&mut self) -> Option<&mut Source> {
        self.files.iter_mut().find_map(|file| file.source.as_mut())
    }

    /// Opens the files. The result has one item for each name, even if its file is missing. The
    /// checksums that the files have of themselves are added to `checks`.
    pub fn open(
        &self,
        context: &OpenContext<'_>,
        checks: &mut ImageChecks,
    ) -> Result<Vec<DataFile>> {
        let mut opened = Vec::new();
        for file in &self.files {
            let Some(source) = &file.source else {
                opened.push(DataFile::missing());
                continue;
            };
            let store = ecm::open_decoded(source, context, checks)?;
            let content =
                audio_file::identify(source.path(), &store, file.stated_type, context.report);
            opened.push(DataFile { store, content });
        }
        Ok(opened)
    }

    /// Makes a finding for each part of the `opened` files that belongs to no track of `layout`.
    pub fn report_unused_bytes(&self, opened: &[DataFile], layout: &TrackLayout, report: &Report) {
        for (found, file) in self.files.iter().zip(opened) {
            let Some(source) = &found.source else { continue };
            // A sheet may name one file many times, and each time it is opened as a new store.
            let mut stores = Vec::new();
            for (other_found, other) in self.files.iter().zip(opened) {
                if other_found.source.as_ref().is_some_and(|other| other.path() == source.path()) {
                    stores.push(&other.store);
                }
            }
            let mut used = used_bytes(&layout.spans, &stores);
            match &file.content {
                FileContent::Sectors => {}
                FileContent::Wave(samples) => used.insert(0..samples.start),
                FileContent::Undecoded(_) => continue,
            }
            let name = format!("{:?}", file_name(source.path()));
            report_unused_bytes(used.gaps(0..file.store.length()), &name, report);
        }
    }
}

/// Looks for a file that may be the missing `name`, which is one of `file_count` in its sheet.
fn guess(
    name: &str,
    file_count: usize,
    search: FileSearch<'_>,
    report: &Report,
) -> Option<PathBuf> {
    let mut path = search.find_with_other_extension(name);
    // A sheet and its only file have often been renamed together.
    if path.is_none() && file_count == 1 {
        path = search.find_with_other_extension(&file_name(search.sheet).to_string_lossy());
    }
    let path = path?;
    let what =
        format!("The sheet names {name:?}, which is not there, so {:?} is used", file_name(&path));
    report.add_finding(Code::StructureIrregular, Place::default(), what);
    Some(path)
}

/// Opens the file that the sheet calls `name`, or makes a finding that says why it cannot.
fn open_source(name: &str, path: Option<PathBuf>, report: &Report) -> Option<Source> {
    let reason = match path {
        Some(path) => match Source::open(&path, report) {
            Ok(source) => return Some(source),
            Err(error) => error.to_string(),
        },
        None => "it is not in the sheet's folder".to_owned(),
    };
    let what = format!("The sheet names {name:?}, but {reason}");
    report.add_finding(Code::FileMissing, Place::default(), what);
    None
}

/// Finds the file of CD-TEXT. No track depends on it, so it is only a warning if it is missing.
fn find_cd_text(name: &str, search: FileSearch<'_>, report: &Report) -> Option<PathBuf> {
    let path = search.find(name);
    if path.is_none() {
        let what = format!("The sheet's CD-TEXT file {name:?} is not in the sheet's folder");
        report.add_finding(Code::SidecarIgnored, Place::default(), what);
    }
    path
}

fn file_name(path: &Path) -> &OsStr {
    path.file_name().unwrap_or_default()
}

//! Deciding whether a file that is no medium is a document, which a folder of media may hold.
//!
//! A document is skipped without a failure, so a file needs positive evidence to count as one.

use std::fs::File;
use std::path::Path;

use unspool_core::source::Source;
use unspool_core::{Observer, Report};

use super::office_zip::is_office_file;
use super::plain_text::is_plain_text;
use super::signatures::{Category, FileType};

/// The empty files that programs leave in folders as markers.
const EMPTY_MARKERS: [&str; 8] = [
    ".gitkeep",
    ".keep",
    ".localized",
    ".metadata_never_index",
    ".nobackup",
    ".nomedia",
    ".com.apple.timemachine.donotpresent",
    "Icon\r",
];

/// What SQLite and `unspool scan` add to the name of a catalog, to name their working files.
const DATABASE_SUFFIXES: [&str; 4] = ["-journal", "-wal", "-shm", ".scan-lock"];

/// Returns the category of the file at `path` if it is a document or a system's metadata.
///
/// A file that cannot be read is neither. A compressed file is judged by what it holds.
pub(crate) fn document_category(path: &Path, observer: &Observer) -> Option<Category> {
    // Opening a pipe would wait for a writer.
    if !path.is_file() {
        return None;
    }
    if is_empty_marker(path) || is_working_file_of_database(path) {
        return Some(Category::Metadata);
    }

    let source = open_without_sidecars(path)?;
    let mut stream = source.stream(&Report::default()).ok()?;
    match FileType::of(&source, &mut stream).map(|file_type| file_type.category) {
        Some(category @ (Category::Document | Category::Metadata)) => Some(category),
        Some(Category::Container) if is_office_file(path) => Some(Category::Document),
        None if is_plain_text(&mut stream, observer) => Some(Category::Document),
        _ => None,
    }
}

/// Opens a file by itself. A rescue map that has its name is about the image of that name.
fn open_without_sidecars(path: &Path) -> Option<Source> {
    Source::from_seekable(path, File::open(path).ok()?).ok()
}

fn is_empty_marker(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default();
    EMPTY_MARKERS.iter().any(|marker| name == *marker)
        && path.metadata().is_ok_and(|metadata| metadata.len() == 0)
}

/// Such files have no signature while they are in use, so the database beside them is looked at.
fn is_working_file_of_database(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    DATABASE_SUFFIXES.iter().filter_map(|suffix| name.strip_suffix(suffix)).any(|database| {
        let category = document_category(&path.with_file_name(database), &Observer::default());
        category == Some(Category::Metadata)
    })
}

//! Reading a sheet in the right code page.
//!
//! A sheet does not record its encoding, and most were written in the code page of their author's
//! Windows. The files beside it show which that was: only in the right page do their names match.

use std::path::Path;
use std::sync::Arc;

use unspool_core::text::{self, CodePage};
use unspool_core::{Code, Place, Report, Result};

use super::file_search::{FileSearch, base_name};
use super::format::ParseSheet;
use super::sheet::Sheet;

/// The code pages that are tried, with the likeliest first.
const CODE_PAGES: [&str; 22] = [
    "windows-1252",
    "windows-1251",
    "shift_jis",
    "gbk",
    "big5",
    "euc-kr",
    "windows-1250",
    "windows-1253",
    "windows-1254",
    "windows-1255",
    "windows-1256",
    "windows-1257",
    "windows-1258",
    "windows-874",
    "cp437",
    "cp850",
    "cp852",
    "cp866",
    "koi8-r",
    "iso-8859-2",
    "euc-jp",
    "macintosh",
];

/// A sheet, and the code page in which it was read. That is `None` for Unicode.
pub(super) struct DecodedSheet {
    pub sheet: Arc<dyn Sheet>,
    pub page: Option<CodePage>,
}

/// Reads and parses the sheet at `path`. `given_page` is the one that the user gave for names.
pub(super) fn read(
    path: &Path,
    parse: ParseSheet,
    given_page: Option<CodePage>,
    report: &Report,
) -> Result<DecodedSheet> {
    let mut file = text::read_with_code_page(path, None)?;
    let mut page = None;
    if file.is_encoding_guessed {
        page = find_code_page(path, parse, given_page).or(given_page);
        file = text::read_with_code_page(path, page)?;
    }
    if file.is_encoding_guessed {
        let what = "The sheet is not Unicode, and is taken to be in Windows-1252";
        report.add_finding(Code::NameEncoding, Place::default(), what);
    }
    let sheet = parse(&file.text, path, report).map_err(|error| error.in_file(path))?;
    Ok(DecodedSheet { sheet, page })
}

/// Returns the page in which most of the sheet's names are found, or `None` if they show nothing.
///
/// `given_page` is tried first. It may be meant for the names on the disc, and not for the sheet.
fn find_code_page(
    path: &Path,
    parse: ParseSheet,
    given_page: Option<CodePage>,
) -> Option<CodePage> {
    let usual_pages = CODE_PAGES.iter().filter_map(|name| name.parse().ok());
    let mut best_page = None;
    let mut most_found = 0;
    for page in given_page.into_iter().chain(usual_pages) {
        let Ok(file) = text::read_with_code_page(path, Some(page)) else { continue };
        let Ok(sheet) = parse(&file.text, path, &Report::default()) else { continue };

        // A name in ASCII is the same in every page.
        let mut files = sheet.named_files();
        files.retain(|file| !file.name.is_ascii());
        let search = FileSearch { sheet: path, page: Some(page) };
        let found = files.iter().filter(|file| is_found_by_spelling(&file.name, search)).count();

        if found > most_found {
            most_found = found;
            best_page = Some(page);
        }
        if found == files.len() {
            break;
        }
    }
    best_page
}

/// Returns whether `name` leads to a file, and needs its characters outside ASCII for that.
fn is_found_by_spelling(name: &str, search: FileSearch<'_>) -> bool {
    if base_name(name).is_ascii() {
        // Only the names of the folders tell, and those are not needed for a file beside the sheet.
        return search.find(base_name(name)).is_none() && search.find(name).is_some();
    }
    search.find(name).is_some() || search.find_with_other_extension(name).is_some()
}

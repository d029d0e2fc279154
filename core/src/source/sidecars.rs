//! Sidecars: files that lie beside an image, share its name, and describe it.

use std::path::{Path, PathBuf};

use super::map_owner::FoundMap;
use super::{Compression, ImagingLog, RescueMap, extension, without_compression};
use crate::model::{Code, Place};
use crate::report::Report;
use crate::text;

/// The extensions of sidecars, in the order in which the sidecars are listed.
const SIDECAR_EXTENSIONS: [&str; 15] = [
    ImagingLog::EXTENSION,
    "map",
    "mapfile",
    "log",
    "logfile",
    "cue",
    "toc",
    "ccd",
    "sub",
    "c2",
    "md5",
    "sha1",
    "sha256",
    "sha512",
    "sfv",
];

/// The extension of the file in which redumper records what it has read.
const REDUMPER_STATE_EXTENSION: &str = "state";

/// The extensions of the other files that redumper writes beside an image.
const REDUMPER_EXTENSIONS: [&str; 19] = [
    "scram",
    "scrap",
    "sdram",
    "sbram",
    "subcode",
    "fulltoc",
    "cdtext",
    "pma",
    "atip",
    "cache",
    "skeleton",
    "hash",
    "bca",
    "physical",
    "0.physical",
    "1.physical",
    "manufacturer",
    "0.manufacturer",
    "1.manufacturer",
];

/// Returns whether `path` is named like a file that an imaging program leaves beside an image, and
/// that people often leave behind when they copy the image.
pub fn is_imaging_by_product(path: &Path) -> bool {
    let extension = extension(path);
    matches!(extension.as_str(), "log" | "cdt" | REDUMPER_STATE_EXTENSION)
        || REDUMPER_EXTENSIONS.contains(&extension.as_str())
}

/// Finds the sidecars of `image`.
///
/// For `a.iso.gz`, they are named like `a.iso.gz.map`, `a.iso.map` or `a.map`.
pub(super) fn find(image: &Path, compression: Option<Compression>) -> Vec<PathBuf> {
    let mut decoded_name = image.to_owned();
    if compression.is_some() {
        decoded_name = without_compression(image);
    }
    if extension(&decoded_name) == "ecm" {
        decoded_name = decoded_name.with_extension("");
    }
    let stem = decoded_name.with_extension("");
    let mut base_names = vec![image.to_owned(), decoded_name, stem];
    base_names.dedup();

    let mut sidecars = Vec::new();
    for base_name in &base_names {
        for extension in SIDECAR_EXTENSIONS {
            if let Some(sidecar) = find_with_extension(base_name, extension)
                && sidecar != image
            {
                sidecars.push(sidecar);
            }
        }
        sidecars.extend(find_redumper_files(base_name).into_iter().filter(|path| path != image));
    }
    // Whether a map fits cannot be told from the size of a compressed file.
    if compression.is_none() && extension(image) != "ecm" {
        sidecars.retain(|sidecar| !is_map_of_another_image(sidecar, image));
    }
    sidecars
}

/// Finds the files of a dump that redumper has made under `base_name`. There are none unless its
/// state file is among them.
fn find_redumper_files(base_name: &Path) -> Vec<PathBuf> {
    let Some(state) = find_with_extension(base_name, REDUMPER_STATE_EXTENSION) else {
        return Vec::new();
    };
    let mut files = vec![state];
    for extension in REDUMPER_EXTENSIONS {
        files.extend(find_with_extension(base_name, extension));
    }
    files
}

/// Returns whether `sidecar` is a rescue map that only happens to be named like `image`.
fn is_map_of_another_image(sidecar: &Path, image: &Path) -> bool {
    if !matches!(extension(sidecar).as_str(), "map" | "mapfile" | "log" | "logfile") {
        return false;
    }
    let Ok(text) = text::read(sidecar) else { return false };
    let Ok(map) = RescueMap::parse(&text) else { return false };
    FoundMap { path: sidecar, text: &text, map: &map }.belongs_to_another(image)
}

/// Looks for the file that is named `base_name` plus `extension`, in lower or in upper case.
fn find_with_extension(base_name: &Path, extension: &str) -> Option<PathBuf> {
    let lower_case = base_name.with_added_extension(extension);
    let upper_case = base_name.with_added_extension(extension.to_ascii_uppercase());
    [lower_case, upper_case].into_iter().find(|path| path.is_file())
}

/// Returns whether an imaging log among `sidecars` says that imaging stopped before the end of
/// the medium.
pub(super) fn show_unfinished_imaging(sidecars: &[PathBuf], report: &Report) -> bool {
    let Some(path) = sidecars.iter().find(|path| ImagingLog::has_log_extension(path)) else {
        return false;
    };
    match ImagingLog::read(path) {
        Ok(log) => !log.complete,
        Err(error) => {
            let message = format!("The log of its imaging is not used: {error}");
            report.add_finding(Code::SidecarIgnored, Place::default(), message);
            false
        }
    }
}

/// Reads the first rescue map among `sidecars`. Returns an empty map if there is none.
pub(super) fn read_rescue_map(sidecars: &[PathBuf], report: &Report) -> RescueMap {
    for path in sidecars {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        // Many programs write a `.log`, so a log that is not a map is no cause for a finding.
        let must_be_map = match extension.to_str() {
            Some("map" | "mapfile") => true,
            Some("log" | "logfile") => false,
            _ => continue,
        };
        match text::read(path).and_then(|text| RescueMap::parse(&text)) {
            Ok(map) => return map,
            Err(error) if must_be_map => {
                let message = format!("A rescue map is not used: {}", error.in_file(path));
                report.add_finding(Code::SidecarIgnored, Place::default(), message);
            }
            Err(_) => {}
        }
    }
    RescueMap::default()
}

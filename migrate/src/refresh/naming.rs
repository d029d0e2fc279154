//! Chooses the id of a set, and the *stem* with which the names of its volumes start.
//!
//! Both are derived from the work to be done. A second run with the same arguments therefore
//! recognises the volumes of the first run, and can keep them.
//!
//! The option `label`, and the word "label" in the messages here, mean the stem. They do not mean
//! the label file that each volume has.

use std::path::Path;

use unspool_catalog::Catalog;
use unspool_core::{Result, Sha256, invalid_argument};
use uuid::Uuid;

use super::label::volume_name;
use super::options::RefreshOptions;
use super::source::SourcePackage;

/// The most characters in a stem that the caller gives.
const MAX_STEM_LENGTH: usize = 12;
/// The number of letters in a generated stem.
const GENERATED_STEM_LENGTH: usize = 3;
/// How many generated stems are tried before the caller is asked to give one.
const MAX_STEM_ATTEMPTS: u32 = 10_000;

/// Returns the id of the set that holds `sources` and is written to `folder`.
pub(super) fn set_id(sources: &[SourcePackage], folder: &Path, options: &RefreshOptions) -> String {
    let packages: Vec<_> =
        sources.iter().map(|package| format!("{} {}", package.name, package.sha256)).collect();
    let RefreshOptions { format, capacity, label, .. } = options;
    let work = format!("{format} {capacity} {label:?} {} {packages:?}", folder.display());
    Uuid::new_v5(&Uuid::NAMESPACE_URL, work.as_bytes()).to_string()
}

/// Returns the stem that the caller has given, or else generates one.
///
/// No volume may get the name of a medium in the catalog that has other content.
pub(super) fn choose_stem(
    catalog: &Catalog,
    set_id: &str,
    volume_count: u32,
    folder: &Path,
    options: &RefreshOptions,
) -> Result<String> {
    if let Some(stem) = &options.label {
        check_stem(stem)?;
        if let Some(name) = first_taken_name(catalog, stem, volume_count, folder, options)? {
            return Err(invalid_argument(format!(
                "the catalog has a medium {name:?} already; choose another label"
            )));
        }
        return Ok(stem.clone());
    }

    for attempt in 0..MAX_STEM_ATTEMPTS {
        let stem = generate_stem(set_id, attempt);
        if first_taken_name(catalog, &stem, volume_count, folder, options)?.is_none() {
            return Ok(stem);
        }
    }
    Err(invalid_argument("no label of three letters is free; give one"))
}

/// Fails unless the `stem` that the caller has given is valid.
fn check_stem(stem: &str) -> Result<()> {
    let is_valid = stem.len() <= MAX_STEM_LENGTH
        && stem.starts_with(|c: char| c.is_ascii_alphanumeric())
        && stem.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    if !is_valid {
        return Err(invalid_argument(format!(
            "a label has from 1 to {MAX_STEM_LENGTH} letters, digits and hyphens"
        )));
    }
    Ok(())
}

/// Returns capital letters that depend only on the set and on the number of the attempt.
fn generate_stem(set_id: &str, attempt: u32) -> String {
    let digest = Sha256::of(format!("{set_id} {attempt}").as_bytes());
    let bytes = &digest.as_bytes()[..GENERATED_STEM_LENGTH];
    bytes.iter().map(|byte| char::from(b'A' + byte % 26)).collect()
}

/// Returns the first volume name with this stem that belongs to another medium in the catalog.
fn first_taken_name(
    catalog: &Catalog,
    stem: &str,
    volume_count: u32,
    folder: &Path,
    options: &RefreshOptions,
) -> Result<Option<String>> {
    for number in 1..=volume_count {
        let name = volume_name(stem, number);
        for known in catalog.media_named(&name)? {
            // A medium that has never been read has no format, and is taken to be blank.
            let is_blank = known.format.is_none();
            // A stem that the caller gives may name blank media that are in the inventory.
            let is_chosen_blank = options.label.is_some() && is_blank;
            // A medium with an image in the target folder may be a volume of an earlier run.
            let is_in_folder =
                known.images.iter().any(|image| image.location.parent() == Some(folder));
            if known.id == name && !is_chosen_blank && !is_in_folder {
                return Ok(Some(name));
            }
        }
    }
    Ok(None)
}

//! Finding the image of a catalogued medium among the sources of a campaign.
//!
//! An image belongs to a medium if its file name or its volume label is one of the medium's names.
//! Letter case is ignored, so all names here are in upper case.

use std::collections::HashMap;
use std::path::Path;

use unspool_catalog::{CatalogMedium, Field};
use unspool_core::source::without_compression;
use unspool_core::{Error, ErrorKind, ReadOptions, Result};

use crate::collection::migration::Outcome;
use crate::collection::shelf::Shelf;
use crate::open::identify::{self, Identified};

/// The length of a tape's barcode.
const BARCODE_LENGTH: usize = 8;

/// The number of leading characters of the barcode that a tape's label holds.
const VOLUME_SERIAL_LENGTH: usize = 6;

/// The volumes of one medium, in order.
pub(super) type Volumes = Vec<Identified>;

/// For each name, the media that go by it.
type MediaByName = HashMap<String, Vec<Volumes>>;

/// The images among some sources, by name.
pub(super) struct ImageIndex {
    /// Each medium, under the file name of each of its volumes.
    by_file_name: MediaByName,
    /// Each medium, under its label. Labels are read only once a file name has failed to match.
    by_label: Option<MediaByName>,
    /// The errors of the sources that should be images and cannot be opened, by file name.
    unreadable: HashMap<String, Error>,
}

impl ImageIndex {
    pub(super) fn new(shelf: Shelf) -> Self {
        let mut by_file_name = MediaByName::new();
        for volumes in shelf.media {
            for volume in &volumes {
                by_file_name.entry(image_name(&volume.path)).or_default().push(volumes.clone());
            }
        }

        let mut unreadable = HashMap::new();
        for outcome in shelf.others {
            if let Outcome::Failed { source, error } = outcome {
                unreadable.insert(image_name(&source), error);
            }
        }
        Self { by_file_name, by_label: None, unreadable }
    }

    /// Returns the image of `medium`. Fails if that image is unreadable, or if two images match.
    pub(super) fn find(
        &mut self,
        medium: &CatalogMedium,
        options: &ReadOptions,
    ) -> Result<Option<Volumes>> {
        let names = names_of(medium);
        if let Some(error) = names.iter().find_map(|name| self.unreadable.remove(name)) {
            return Err(error);
        }
        if let Some(volumes) = only_match(&self.by_file_name, &names)? {
            return Ok(Some(volumes));
        }

        let by_label = match &mut self.by_label {
            Some(by_label) => by_label,
            not_read_yet => not_read_yet.insert(read_labels(&self.by_file_name, options)?),
        };
        only_match(by_label, &names)
    }
}

/// Returns the name of an image: its file name without extensions, in upper case.
fn image_name(path: &Path) -> String {
    without_compression(path).file_stem().unwrap_or_default().to_string_lossy().to_uppercase()
}

/// Returns the names that an image of `medium` may have, in the order in which to try them.
fn names_of(medium: &CatalogMedium) -> Vec<String> {
    let mut names = vec![medium.id.to_uppercase()];
    if let Some(barcode) = medium.inventory.get(Field::Barcode) {
        names.push(barcode.to_uppercase());
        if barcode.len() == BARCODE_LENGTH
            && let Some(serial) = barcode.get(..VOLUME_SERIAL_LENGTH)
        {
            names.push(serial.to_uppercase());
        }
    }
    if let Some(source) = medium.sources.first() {
        names.push(image_name(Path::new(&source.name)));
    }
    names
}

/// Returns the medium under the first of `names` that `index` has. Fails if there are several.
fn only_match(index: &MediaByName, names: &[String]) -> Result<Option<Volumes>> {
    let Some(matches) = names.iter().find_map(|name| index.get(name)) else {
        return Ok(None);
    };
    if let [first, second, ..] = matches.as_slice() {
        let message = format!(
            "{} and {} both fit it; give its `image` in the plan",
            first[0].path.display(),
            second[0].path.display()
        );
        return Err(Error::new(ErrorKind::NotFound, message));
    }
    Ok(matches.first().cloned())
}

/// Opens every medium to read its label. A medium that cannot be opened is left out.
fn read_labels(by_file_name: &MediaByName, options: &ReadOptions) -> Result<MediaByName> {
    let mut by_label = MediaByName::new();
    for (name, media) in by_file_name {
        // A set is listed under the name of each volume. Only its first volume's entry counts.
        for volumes in media.iter().filter(|volumes| image_name(&volumes[0].path) == *name) {
            options.observer.check_cancelled()?;
            if let Ok(medium) = identify::open(volumes, options)
                && let Some(label) = &medium.view().info().label
            {
                by_label.entry(label.to_uppercase()).or_default().push(volumes.clone());
            }
        }
    }
    Ok(by_label)
}

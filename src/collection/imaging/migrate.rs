//! Migrating a medium straight from a drive into a package.
//!
//! The medium is first imaged into a working folder inside the archive. That image is removed only
//! once the package exists, so a run that fails or is stopped can go on without starting again.

use std::fs;
use std::path::Path;

use unspool_catalog::Catalog;
use unspool_core::publish::move_to_free_name;
use unspool_core::{Error, ErrorKind, IoContext, ReadOptions, Result};
use unspool_drives::{IfComplete, ImageOptions};
use unspool_mediacheck::Profile;
use unspool_migrate::{Archive, IMAGING_PREFIX, Package, folder_name};

use crate::collection::Collection;
use crate::collection::imaging::drive::{Drive, Imaging};
use crate::collection::migration::MigrateOptions;
use crate::open::identify;

impl Drive {
    /// Images the medium and gives it a package in the folder `to`, whose PREMIS names the drive.
    ///
    /// `medium` is the id of the medium. The default is its barcode, or else its label. The image
    /// is kept until there is a package, and the same call goes on with that image.
    pub fn migrate(
        &mut self,
        medium: Option<&str>,
        to: impl AsRef<Path>,
        imaging: &ImageOptions,
        options: &MigrateOptions,
    ) -> Result<(Imaging, Package)> {
        let to = to.as_ref();
        let mut archive = options.open_archive(to)?;
        let catalog = Catalog::open(archive.catalog().path())?;
        let mut collection = Collection::new(catalog, Profile::built_in()?);
        let id = match self.medium_name(medium) {
            Some(name) => Some(collection.id_or_name(&name)?),
            None => None,
        };
        let id = id.as_deref();

        let device_name = self.path.file_name().unwrap_or_default().to_string_lossy();
        let work_folder = to.join(format!("{IMAGING_PREFIX}{device_name}"));
        let image_name = folder_name(id.unwrap_or(&device_name));
        let image = work_folder.join(image_name).with_added_extension(self.best_extension());

        let mut result =
            self.make_image(&mut collection, id, &image, imaging, IfComplete::Reuse)?;
        if !result.imaged.complete {
            let message = "imaging was stopped, and the same command goes on from there";
            return Err(Error::new(ErrorKind::Stopped, message).in_file(image));
        }

        let package = package_image(&mut archive, &image, id, &options.read)
            .map_err(|error| keep_image(&work_folder, to, error))?;
        if id.is_none() {
            // Only now is it known which medium the readings belong to.
            for reading in &result.imaged.readings {
                collection.store_reading(&package.id, reading)?;
            }
        }

        for file in std::mem::take(&mut result.imaged.images) {
            fs::remove_file(&file).writing(&file)?;
        }
        // This fails, as it should, while the image of another medium is waiting in the folder.
        let _ = fs::remove_dir(work_folder);

        result.medium = package.id.clone();
        Ok((result, package))
    }
}

/// Packages an image under `id`, or else under the image's label.
fn package_image(
    archive: &mut Archive,
    image: &Path,
    id: Option<&str>,
    options: &ReadOptions,
) -> Result<Package> {
    let volume = identify::identify(image, options)?;
    let medium = identify::open(&[volume], options)?;
    let label = medium.view().info().label.as_deref();
    archive.migrate(&medium, id.or(label))
}

/// Keeps an image that could not be packaged, and adds its location to `error`.
///
/// If the content of the image is at fault, no later run can do better, and the next medium needs
/// the working folder. That folder then gets a visible name of its own in `archive_folder`.
fn keep_image(work_folder: &Path, archive_folder: &Path, error: Error) -> Error {
    let mut kept_in = work_folder.to_owned();
    if matches!(error.kind(), ErrorKind::Unrecognised | ErrorKind::Malformed) {
        let names = (1..).map(|number| archive_folder.join(format!("unrecognised-{number}")));
        if let Ok(new_path) = move_to_free_name(work_folder, names) {
            kept_in = new_path;
        }
    }
    error.with_advice(format_args!("the image is kept in {}", kept_in.display()))
}

//! A drive that is open for reading, and the making of an image with it.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use unspool_core::{Error, IoContext, ReadOptions, Result};
use unspool_drives::{Access, IfComplete, ImageOptions, Imaged};
use unspool_mediacheck::{Check, Grade, Reading, Verdict};

use crate::collection::Collection;
use crate::open;

/// A tape drive, an optical drive or another block device, with a medium in it.
///
/// The drive is open for reading only, and drives are supported only on Linux. What a drive reports
/// about health is stored in the catalog, as readings of the medium.
pub struct Drive {
    inner: unspool_drives::Drive,
    /// The path of the device.
    pub(super) path: PathBuf,
}

/// An image that a [`Drive`] has made.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Imaging {
    /// The id of the medium, under which the drive's readings are stored.
    pub medium: String,
    /// The worst verdict on those readings.
    pub verdict: Verdict,
    /// The reasons for the verdict, and then any faults that the readings show in the drive itself.
    pub reasons: Vec<String>,
    /// The image.
    #[serde(flatten)]
    pub imaged: Imaged,
}

/// Returns whether `path` is a device, which [`Drive::open`] takes, rather than a file or a folder.
pub fn is_device(path: impl AsRef<Path>) -> bool {
    unspool_drives::is_device(path.as_ref())
}

impl Drive {
    /// Opens a drive. If the drive is still loading its medium, this waits.
    pub fn open(device: impl AsRef<Path>) -> Result<Self> {
        let path = device.as_ref();
        let inner = unspool_drives::Drive::open(path, Access::Read)?;
        Ok(Self { inner, path: path.to_owned() })
    }

    /// Returns the barcode, or else the serial number, from the memory of the cartridge.
    ///
    /// The tape does not move.
    pub fn cartridge(&mut self) -> Option<String> {
        self.inner.cartridge()
    }

    /// Returns the file extension of the kind of image that preserves the most of the medium.
    pub fn best_extension(&mut self) -> &'static str {
        self.inner.best_extension()
    }

    /// Ejects the medium.
    pub fn eject(mut self) -> Result<()> {
        self.inner.eject()
    }

    /// Images the medium to a path that the user has chosen. This implements `Drive::image`.
    pub(crate) fn image_to_file(
        &mut self,
        collection: &mut Collection,
        medium: Option<&str>,
        to: &Path,
        options: &ImageOptions,
    ) -> Result<Imaging> {
        let file_stem = to.file_stem().unwrap_or_default().to_string_lossy();
        let medium = medium.unwrap_or(&file_stem);
        self.make_image(collection, Some(medium), to, options, IfComplete::Refuse)
    }

    /// Images the medium to a temporary folder and checks it. This implements `Drive::check`.
    pub(crate) fn image_and_check(
        &mut self,
        collection: &mut Collection,
        medium: Option<&str>,
        image_options: &ImageOptions,
        read_options: &ReadOptions,
    ) -> Result<(Imaging, Check)> {
        let folder = tempfile::tempdir().writing(std::env::temp_dir())?;
        let image = folder.path().join("medium").with_added_extension(self.best_extension());
        let name = self.medium_name(medium);
        let mut imaging = self.make_image(
            collection,
            name.as_deref(),
            &image,
            image_options,
            IfComplete::Refuse,
        )?;

        // The temporary image means nothing to the user, so an error names the drive instead.
        let mut check = open::open_with(&[&image], read_options)
            .and_then(|opened| opened.check())
            .map_err(|error| Error::new(error.kind(), error.message()).in_file(&self.path))?;

        if imaging.verdict.is_at_risk() && imaging.verdict > check.verdict {
            check.verdict = imaging.verdict;
            check.reasons = [imaging.reasons.clone(), check.reasons].concat();
        }
        imaging.imaged.images.clear();
        Ok((imaging, check))
    }

    /// Returns the name that the user has given, or else the name in the cartridge's memory.
    pub(super) fn medium_name(&mut self, given: Option<&str>) -> Option<String> {
        match given {
            Some(name) => Some(name.to_owned()),
            None => self.cartridge(),
        }
    }

    /// Images the medium to `to`, stores the drive's readings as they come, and grades them.
    pub(super) fn make_image(
        &mut self,
        collection: &mut Collection,
        medium: Option<&str>,
        to: &Path,
        options: &ImageOptions,
        if_complete: IfComplete,
    ) -> Result<Imaging> {
        let mut store = |reading: &Reading| match name_for_reading(medium, &self.path, reading) {
            Some(name) => collection.store_reading(&name, reading),
            None => Ok(()),
        };
        let imaged = self.inner.image(to, options, if_complete, &mut store)?;

        let grades: Vec<Grade> = imaged
            .readings
            .iter()
            .map(|reading| collection.profile.grade(reading.clone()).grade)
            .collect();
        let worst = grades.iter().max_by_key(|grade| grade.verdict);
        let verdict = worst.map_or(Verdict::Unknown, |grade| grade.verdict);
        let mut reasons = worst.map(|grade| grade.reasons.clone()).unwrap_or_default();
        for fault in grades.iter().flat_map(|grade| &grade.drive_faults) {
            reasons.push(format!("The drive: {fault}"));
        }

        let medium = match medium {
            Some(name) => collection.id_or_name(name)?,
            None => String::new(),
        };
        Ok(Imaging { medium, verdict, reasons, imaged })
    }
}

impl fmt::Debug for Drive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Drive").field("path", &self.path).finish_non_exhaustive()
    }
}

/// Returns the name under which to store a drive's reading, or `None` if it is not to be stored.
///
/// TapeAlert flags cannot be read a second time. If the medium has no name yet, a reading with such
/// flags is therefore kept under a name that is made from the drive's.
pub(super) fn name_for_reading(
    medium: Option<&str>,
    device: &Path,
    reading: &Reading,
) -> Option<String> {
    match medium {
        Some(name) => Some(name.to_owned()),
        None if reading.tape_alerts.is_empty() => None,
        None => Some(format!("unnamed in {}", device.display())),
    }
}

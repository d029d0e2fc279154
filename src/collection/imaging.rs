//! Media in real drives: imaging them, and packaging or checking them in one go.

use std::path::{Path, PathBuf};

use serde::Serialize;
use unspool_core::ConvertOptions;
use unspool_core::publish::Written;
use unspool_core::{Error, ErrorKind, IoContext, ReadOptions, Report, Result};
use unspool_drives::{Access, ImageOptions, Imaged};
use unspool_migrate::Package;
use unspool_tapefmt::Volume;

use crate::health::{Health, ImportOptions, Profile, Reading};
use crate::open::identify;
use crate::{Catalog, Check, MigrateOptions, Verdict};

/// A tape drive, an optical drive or another block device, with a medium in it. It is open for reading only.
///
/// Only Linux has drives. What one says of its health is stored in the catalog, as readings of the medium.
pub struct Drive {
    inner: unspool_drives::Drive,
    path: PathBuf,
}

/// An image that a [`Drive`] has made.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Imaging {
    /// The id under which its readings are stored.
    pub medium: String,
    /// The worst that those come to.
    pub verdict: Verdict,
    /// Why, and what they say of the drive.
    pub reasons: Vec<String>,
    /// The image.
    #[serde(flatten)]
    pub imaged: Imaged,
}

/// Whether `path` is a device, which [`Drive::open`] takes, rather than a file or a folder.
pub fn is_device(path: impl AsRef<Path>) -> bool {
    unspool_drives::is_device(path.as_ref())
}

impl Drive {
    /// Opens a drive, and waits for one that is loading.
    pub fn open(device: impl AsRef<Path>) -> Result<Self> {
        Ok(Self {
            inner: unspool_drives::Drive::open(device.as_ref(), Access::Read)?,
            path: device.as_ref().to_owned(),
        })
    }

    /// The barcode or else the serial number in the memory of its cartridge. The tape does not move.
    pub fn cartridge(&mut self) -> Option<String> {
        self.inner.cartridge()
    }

    /// The extension of the kind of image that keeps most of its medium.
    pub fn best_extension(&mut self) -> &'static str {
        self.inner.best_extension()
    }

    /// Gives the medium out.
    pub fn eject(mut self) -> Result<()> {
        self.inner.eject()
    }

    /// Images the medium to `to`, or goes on with an unfinished image that is there.
    ///
    /// `medium` is its id. By default that is the image's name.
    pub fn image(
        &mut self,
        health: &mut Health,
        medium: Option<&str>,
        to: impl AsRef<Path>,
        options: &ImageOptions,
    ) -> Result<Imaging> {
        let name = to.as_ref().file_stem().unwrap_or_default().to_string_lossy();
        self.pass(health, Some(medium.unwrap_or(&name)), to.as_ref(), options, false)
    }

    /// Images the medium and gives it a package in the folder `to`, whose PREMIS names the drive.
    ///
    /// `medium` is its id. By default that is its barcode, or else its label. Until there is a package the image
    /// is kept, and the same call goes on with it.
    pub fn migrate(
        &mut self,
        medium: Option<&str>,
        to: impl AsRef<Path>,
        imaging: &ImageOptions,
        options: &MigrateOptions,
    ) -> Result<(Imaging, Package)> {
        let (to, device) =
            (to.as_ref(), self.path.file_name().unwrap_or_default().to_string_lossy().into_owned());
        let mut archive = options.archive(to)?;
        let mut health =
            Health::new(Catalog::open(archive.catalog().path())?, Profile::built_in()?);
        let medium = medium.map(str::to_owned).or_else(|| self.cartridge());
        let medium = medium.map(|name| health.known_as(&name)).transpose()?;
        let folder = to.join(format!("{}{device}", unspool_migrate::IMAGING_PREFIX));
        let name = unspool_migrate::folder_name(medium.as_deref().unwrap_or(&device));
        let image = folder.join(name).with_added_extension(self.best_extension());

        let passed = self.pass(&mut health, medium.as_deref(), &image, imaging, true);
        let mut done = passed.and_then(|done| stopped(done, &image))?;
        let packaged = identify::identify(&image, &options.read)
            .and_then(|source| identify::open(&[source], &options.read))
            .and_then(|opened| {
                archive
                    .migrate(&opened, medium.as_deref().or(opened.view().info().label.as_deref()))
            });
        let package = packaged.map_err(|error| match error.kind() {
            // No rerun can do better, and the next medium needs the folder.
            ErrorKind::Unrecognised | ErrorKind::Malformed => set_aside(&folder, to, error),
            _ => error.with_advice(format_args!("the image is kept in {}", folder.display())),
        })?;
        if medium.is_none() {
            // Only now is it known which medium that was.
            done.imaged
                .readings
                .iter()
                .try_for_each(|reading| store(&mut health, &package.id, reading))?;
        }
        done.imaged.images.iter().try_for_each(|file| std::fs::remove_file(file).writing(file))?;
        // This fails, as it should, while another medium's image waits there.
        let _ = std::fs::remove_dir(folder);
        (done.medium, done.imaged.images) = (package.id.clone(), Vec::new());
        Ok((done, package))
    }

    /// Images the medium to a temporary folder, and checks that image. The verdict covers the drive's readings.
    pub fn check(
        &mut self,
        health: &mut Health,
        medium: Option<&str>,
        imaging: &ImageOptions,
        options: &ReadOptions,
    ) -> Result<(Imaging, Check)> {
        let folder = tempfile::tempdir().writing(std::env::temp_dir())?;
        let image = folder.path().join("medium").with_added_extension(self.best_extension());
        let medium = medium.map(str::to_owned).or_else(|| self.cartridge());
        let mut done = self.pass(health, medium.as_deref(), &image, imaging, false)?;
        let checked = crate::open_with(&[&image], options).and_then(|opened| opened.check());
        let mut check = checked
            .map_err(|error| Error::new(error.kind(), error.message()).in_file(&self.path))?;
        if done.verdict.is_at_risk() && done.verdict > check.verdict {
            check.verdict = done.verdict;
            check.reasons.splice(..0, done.reasons.clone());
        }
        done.imaged.images.clear();
        Ok((done, check))
    }

    fn pass(
        &mut self,
        health: &mut Health,
        medium: Option<&str>,
        to: &Path,
        options: &ImageOptions,
        is_ours: bool,
    ) -> Result<Imaging> {
        let mut witness = |reading: &Reading| witness(health, medium, &self.path, reading);
        let imaged = self.inner.image(to, options, is_ours, &mut witness)?;
        let grades: Vec<_> = imaged
            .readings
            .iter()
            .map(|reading| health.collection.profile.grade(reading.clone()).grade)
            .collect();
        let worst = grades.iter().max_by_key(|grade| grade.verdict);
        let faults = grades
            .iter()
            .flat_map(|grade| &grade.drive_faults)
            .map(|fault| format!("The drive: {fault}"));
        Ok(Imaging {
            medium: medium.map(|name| health.known_as(name)).transpose()?.unwrap_or_default(),
            verdict: worst.map_or(Verdict::Unknown, |grade| grade.verdict),
            reasons: worst
                .into_iter()
                .flat_map(|grade| grade.reasons.clone())
                .chain(faults)
                .collect(),
            imaged,
        })
    }
}

impl std::fmt::Debug for Drive {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Drive").field("path", &self.path).finish_non_exhaustive()
    }
}

fn store(health: &mut Health, medium: &str, reading: &Reading) -> Result<()> {
    health
        .store(
            vec![reading.clone()],
            &ImportOptions { medium: Some(medium.to_owned()), ..ImportOptions::default() },
            None,
        )
        .map(drop)
}

/// Flags cannot be read again, so those of a medium with no name yet are kept under its drive's.
fn witness(
    health: &mut Health,
    medium: Option<&str>,
    device: &Path,
    reading: &Reading,
) -> Result<()> {
    let nameless =
        (!reading.tape_alerts.is_empty()).then(|| format!("unnamed in {}", device.display()));
    medium.or(nameless.as_deref()).map_or(Ok(()), |medium| store(health, medium, reading))
}

fn stopped(done: Imaging, image: &Path) -> Result<Imaging> {
    let message = "imaging was stopped, and the same command goes on from there";
    if done.imaged.complete {
        Ok(done)
    } else {
        Err(Error::new(ErrorKind::Stopped, message).in_file(image))
    }
}

/// Moves the folder of an image that cannot be packaged into sight.
fn set_aside(folder: &Path, archive: &Path, error: Error) -> Error {
    let free = (1..)
        .map(|number| archive.join(format!("unrecognised-{number}")))
        .find(|path| !path.exists())
        .unwrap_or_default();
    let kept = if std::fs::rename(folder, &free).is_ok() { &free } else { folder };
    error.with_advice(format_args!("the image is kept in {}", kept.display()))
}

/// Writes a tape, and reads it back.
pub(crate) fn write_tape(
    image: &Volume,
    device: &Path,
    options: &ConvertOptions,
    report: &Report,
) -> Result<Written> {
    let mut drive = unspool_drives::Drive::open(device, Access::Write)?;
    let medium = drive.cartridge();
    drive.write_tape(image, options, report, &mut |reading| {
        if medium.is_none() && reading.tape_alerts.is_empty() {
            return Ok(());
        }
        let catalog =
            Catalog::open(options.catalog.clone().map_or_else(Catalog::default_path, Ok)?)?;
        witness(&mut Health::new(catalog, Profile::built_in()?), medium.as_deref(), device, reading)
    })
}

//! Writing the volumes of a set out of sight, reading them back, and then putting them in place.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use unspool_catalog::{Attachment, Catalog, CatalogFile, CatalogMedium, CopyKind};
use unspool_core::walk::{Listing, Summary};
use unspool_core::{Container, Error, ErrorKind, IoContext, ReadOptions, Result};
use unspool_core::{Recfm, WriteFormat, WriteOptions};
use unspool_formats::disc;

use super::contents::Contents;
use super::label::{Label, volume_name};
use super::layout::Volume;
use super::reading::Mounted;
use super::{NewVolume, Open, RefreshOptions};
use crate::package::hash_sources;
use crate::{image_record, tree};
use unspool_core::publish::staging::{self, Staging};

/// That of tar.
const RECORD: u32 = 512;
const BLOCK: u32 = 20 * RECORD;

pub(super) struct Job<'a> {
    pub folder: &'a Path,
    /// What all the volumes have in common.
    pub label: Label,
    pub options: &'a RefreshOptions,
    pub open: Open<'a>,
}

/// A volume that has been read back.
struct Proven {
    mounted: Mounted,
    summary: Summary,
    files: Vec<CatalogFile>,
}

impl Job<'_> {
    pub fn write(&self, volumes: &[Volume<'_>], catalog: &mut Catalog) -> Result<Vec<NewVolume>> {
        staging::sweep(self.folder);
        let staging = Staging::acquire(self.folder, &self.label.stem)?;
        let mut proven = Vec::new();
        for (number, volume) in (1..).zip(volumes) {
            proven.push(match self.earlier(number)? {
                Some(earlier) => earlier,
                None => self.write_one(volume, number, &staging.work())?,
            });
        }
        let mut records = Vec::new();
        for (number, Proven { mounted, summary, files }) in (1..).zip(proven) {
            let name = volume_name(&self.label.stem, number);
            let sources = hash_sources(&mounted.medium, &mounted.medium.options().observer)?;
            records.push((
                image_record(&mounted.medium, &name, sources, &summary, CopyKind::Image)?,
                files,
            ));
        }
        // The first volume comes last, so that a set that has one is whole.
        for (medium, _) in records.iter_mut().rev() {
            medium.images.iter_mut().try_for_each(|image| {
                let [place, whole] = [&image.location, &image.whole]
                    .map(|path| self.folder.join(path.file_name().unwrap_or_default()));
                fs::rename(&image.location, &place).writing(&place)?;
                (image.location, image.whole) = (place, whole);
                Result::<()>::Ok(())
            })?;
        }
        tree::sync(self.folder).writing(self.folder)?;
        (1..)
            .zip(records)
            .map(|(number, (medium, files))| self.record(number, &medium, files, catalog))
            .collect()
    }

    fn record(
        &self,
        number: u32,
        medium: &CatalogMedium,
        files: Vec<CatalogFile>,
        catalog: &mut Catalog,
    ) -> Result<NewVolume> {
        let images = self.images(self.folder, number);
        let id = match catalog.medium_at(&images[0])? {
            Some(known)
                if known.fingerprint == medium.fingerprint && known.good_image().is_some() =>
            {
                known.id
            }
            Some(known) => catalog.record(
                medium,
                Attachment::Accepted(&known.id),
                files.into_iter().map(Ok),
            )?,
            None => {
                catalog.record(medium, Attachment::To(&medium.id), files.into_iter().map(Ok))?
            }
        };
        let own = self.label.packages.iter().filter(|package| package.volumes.contains(&number));
        let bytes = images[0].metadata().reading(&images[0])?.len();
        Ok(NewVolume {
            id,
            images,
            bytes,
            packages: own.map(|package| package.name.clone()).collect(),
        })
    }

    fn images(&self, folder: &Path, number: u32) -> Vec<PathBuf> {
        let endings: &[_] = match self.options.format {
            WriteFormat::Ltfs => &["tap", "index.tap"],
            format if format.is_for_discs() => &["iso"],
            _ => &["tap"],
        };
        endings
            .iter()
            .map(|ending| {
                folder.join(format!("{}.{ending}", volume_name(&self.label.stem, number)))
            })
            .collect()
    }

    /// The volume that an earlier run of the same work has left, if it is whole. One that is not is replaced.
    fn earlier(&self, number: u32) -> Result<Option<Proven>> {
        let images = self.images(self.folder, number);
        let Some(present) = images.iter().find(|image| image.symlink_metadata().is_ok()) else {
            return Ok(None);
        };
        let mounted = (self.open)(&images[..1]).and_then(Mounted::new);
        if !mounted.is_ok_and(|mounted| {
            (&mounted.label.set, mounted.label.volume) == (&self.label.set, number)
        }) {
            return Err(Error::new(ErrorKind::Write, "it exists, and Unspool replaces nothing")
                .in_file(present));
        }
        Ok(self.read_back(&images).ok())
    }

    fn write_one(&self, volume: &Volume<'_>, number: u32, folder: &Path) -> Result<Proven> {
        let (name, images) = (volume_name(&self.label.stem, number), self.images(folder, number));
        let mut reading = ReadOptions::default();
        reading.observer = self.options.observer.progress_only();
        let mut options = WriteOptions::new(self.options.format);
        (options.label, options.time) = (Some(name.clone()), Some(self.label.written));
        let mut contents = Contents::new(volume, Label { volume: number, ..self.label.clone() })?
            .into_medium(&reading)?;

        let archive = folder.join("archive.tar");
        if matches!(options.format, WriteFormat::IbmSl | WriteFormat::Ansi) {
            let mut plain = options.clone();
            (plain.format, plain.container) = (WriteFormat::Tar, Some(Container::File));
            unspool_tapefmt::write(&contents, &archive, &plain)?;
            contents =
                Contents::single(&name, &archive, self.label.written)?.into_medium(&reading)?;
            let format = if options.format == WriteFormat::Ansi { Recfm::F } else { Recfm::Fb };
            (options.record_format, options.record_length, options.block_size) =
                (Some(format), Some(RECORD), Some(BLOCK));
        }
        let write =
            if options.format.is_for_discs() { disc::write } else { unspool_tapefmt::write };
        write(&contents, &images[0], &options)?;
        // There is none for most formats, and the staging folder goes in the end.
        let _ = fs::remove_file(archive);
        match images[0].metadata().reading(&images[0])?.len() {
            size if size > self.options.capacity => Err(Error::new(
                ErrorKind::Limit,
                format!("it has come to {size} bytes, which is over the capacity"),
            )
            .in_file(name)),
            _ => self.read_back(&images),
        }
    }

    fn read_back(&self, images: &[PathBuf]) -> Result<Proven> {
        images.iter().try_for_each(|image| {
            File::open(image).map(|file| tree::uncache(&file)).reading(image)
        })?;
        let (mounted, mut files) = (Mounted::new((self.open)(images)?)?, Vec::new());
        let (outcome, summary) = mounted.check(&mut Listing(|entry| {
            files.push(CatalogFile::of(&mounted.medium.view().info().id, entry));
            Ok(())
        }))?;
        let fault =
            outcome.discrepancies.first().map(|first| format!("{} is {}", first.path, first.kind));
        match fault
            .or_else(|| summary.condition.is_loss().then(|| format!("it is {}", summary.condition)))
        {
            None => Ok(Proven { mounted, summary, files }),
            Some(fault) => {
                let message = format!(
                    "it does not read back as it was written: {fault}; check the disk, and that the package stood still"
                );
                Err(Error::new(ErrorKind::Write, message).in_file(&images[0]))
            }
        }
    }
}

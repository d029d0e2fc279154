//! Writes the volumes of a set, and proves them before they get their final names.
//!
//! Every volume is written to a hidden staging folder, read back from the disk, and compared with
//! its manifests. The images are moved into the target folder only when all of them have passed.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use unspool_catalog::{CatalogFile, CatalogMedium, CopyKind};
use unspool_core::publish::staging::{self, Staging};
use unspool_core::publish::{move_replacing, sync_tree};
use unspool_core::walk::{Listing, Summary};
use unspool_core::{
    Container, Error, ErrorKind, IoContext, Medium, ReadOptions, Recfm, Result, WriteFormat,
    WriteOptions,
};

use super::contents::Contents;
use super::label::{Label, volume_name};
use super::options::{Open, RefreshOptions};
use super::packing::Volume;
use super::reading::{OpenedVolume, VolumeCheck};
use crate::package::hash_sources;
use crate::{image_record, tree};

/// A labelled tape stores its tar archive in records of the size of a tar block.
const TAR_RECORD_LENGTH: u32 = 512;
/// A tape block has tar's usual blocking factor of 20.
const TAR_BLOCK_SIZE: u32 = 20 * TAR_RECORD_LENGTH;

/// Writes the volumes of one set.
pub(super) struct SetWriter<'a> {
    /// The absolute path of the folder in which the images end up.
    pub folder: &'a Path,
    /// The label that all the volumes share. It lacks the volume's number and its list of pieces,
    /// which are parts of split files, and files whose names some format cannot hold.
    pub label: &'a Label,
    pub options: &'a RefreshOptions,
    pub open: Open<'a>,
}

/// A volume that has been read back and found to match its manifests.
struct VerifiedVolume {
    medium: Medium,
    summary: Summary,
    files: Vec<CatalogFile>,
}

/// A finished volume, with all that the catalog needs to know about it.
pub(super) struct WrittenVolume {
    /// The position of the volume in the set, counted from 1.
    pub number: u32,
    /// The files of the volume's image in the target folder.
    pub images: Vec<PathBuf>,
    pub medium: CatalogMedium,
    pub files: Vec<CatalogFile>,
}

impl SetWriter<'_> {
    /// Writes and verifies all the volumes, and then moves them into the target folder.
    pub fn write(&self, volumes: &[Volume<'_>]) -> Result<Vec<WrittenVolume>> {
        staging::sweep(self.folder);
        let staging = Staging::acquire(self.folder, &self.label.stem)?;

        let mut verified = Vec::new();
        for (number, volume) in (1..).zip(volumes) {
            self.options.observer.check_cancelled()?;
            match self.volume_of_earlier_run(number)? {
                Some(earlier) => verified.push(earlier),
                None => verified.push(self.write_volume(volume, number, &staging.work())?),
            }
        }

        let mut written = Vec::new();
        for (number, volume) in (1..).zip(verified) {
            written.push(self.describe_for_catalog(volume, number)?);
        }

        // This is the last chance to cancel. Volumes that are in place must also be recorded.
        self.options.observer.check_cancelled()?;
        // The first volume is moved last, so that a set that has its first volume is complete.
        for volume in written.iter_mut().rev() {
            self.move_into_place(&mut volume.medium)?;
        }
        sync_tree(self.folder).writing(self.folder)?;
        Ok(written)
    }

    /// Returns the paths that the image files of a volume have in `folder`.
    fn image_paths(&self, folder: &Path, number: u32) -> Vec<PathBuf> {
        let extensions: &[&str] = match self.options.format {
            WriteFormat::Ltfs => &["tap", "index.tap"],
            format if format.is_for_discs() => &["iso"],
            _ => &["tap"],
        };
        let name = volume_name(&self.label.stem, number);
        extensions.iter().map(|extension| folder.join(format!("{name}.{extension}"))).collect()
    }

    /// Returns the volume that an earlier run of the same work has left, if that volume is whole.
    ///
    /// Returns `None` if there is no such volume, or if it is damaged and so is to be replaced.
    /// Fails if some other file has the volume's name.
    fn volume_of_earlier_run(&self, number: u32) -> Result<Option<VerifiedVolume>> {
        let images = self.image_paths(self.folder, number);
        let Some(existing) = images.iter().find(|image| image.symlink_metadata().is_ok()) else {
            return Ok(None);
        };

        let is_same_volume = match (self.open)(&images[..1]).and_then(OpenedVolume::new) {
            Ok(found) => found.label.set == self.label.set && found.label.volume == number,
            Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
            Err(_) => false,
        };
        if !is_same_volume {
            let message = "it exists, and Unspool replaces nothing";
            return Err(Error::new(ErrorKind::Write, message).in_file(existing));
        }

        match self.read_back(&images) {
            Ok(volume) => Ok(Some(volume)),
            Err(error) if error.kind() == ErrorKind::Cancelled => Err(error),
            // The label has shown that this is our own volume, which can be written again from the
            // packages. So whatever keeps it from being verified counts as damage. Cancellation
            // alone says nothing about the volume.
            Err(_) => Ok(None),
        }
    }

    /// Writes one volume into `work_folder`, and reads it back.
    fn write_volume(
        &self,
        volume: &Volume<'_>,
        number: u32,
        work_folder: &Path,
    ) -> Result<VerifiedVolume> {
        let name = volume_name(&self.label.stem, number);
        let images = self.image_paths(work_folder, number);
        let image = &images[0];

        let label = Label { volume: number, ..self.label.clone() };
        let contents = Contents::new(volume, label, &self.options.observer)?;
        let contents = contents.into_medium(&self.read_options())?;
        let format = self.options.format;
        if matches!(format, WriteFormat::IbmSl | WriteFormat::Ansi) {
            self.write_labelled_tape(&contents, &name, image, work_folder)?;
        } else if format.is_for_discs() {
            unspool_formats::write::write(&contents, image, &self.write_options(&name))?;
        } else {
            unspool_tapefmt::write(&contents, image, &self.write_options(&name))?;
        }

        let size = image.metadata().reading(image)?.len();
        if size > self.options.capacity {
            let message = format!("it has come to {size} bytes, which is over the capacity");
            return Err(Error::new(ErrorKind::Limit, message).in_file(name));
        }
        self.read_back(&images)
    }

    /// Packs `contents` into a tar archive, and writes that as the one file of a labelled tape.
    fn write_labelled_tape(
        &self,
        contents: &Medium,
        name: &str,
        image: &Path,
        work_folder: &Path,
    ) -> Result<()> {
        let archive = work_folder.join("archive.tar");
        let mut tar_options = self.write_options(name);
        tar_options.format = WriteFormat::Tar;
        tar_options.container = Some(Container::File);
        unspool_tapefmt::write(contents, &archive, &tar_options)?;

        let tape_contents = Contents::of_archive(name, &archive, self.label.written)?;
        let tape_contents = tape_contents.into_medium(&self.read_options())?;
        let mut tape_options = self.write_options(name);
        let is_ansi = self.options.format == WriteFormat::Ansi;
        tape_options.record_format = Some(if is_ansi { Recfm::F } else { Recfm::Fb });
        tape_options.record_length = Some(TAR_RECORD_LENGTH);
        tape_options.block_size = Some(TAR_BLOCK_SIZE);
        unspool_tapefmt::write(&tape_contents, image, &tape_options)?;

        // A failure here does no harm, because the whole staging folder is removed in the end.
        let _ = fs::remove_file(archive);
        Ok(())
    }

    /// Returns the options with which a writer reads the contents of a volume.
    fn read_options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.observer = self.options.observer.progress_only();
        options
    }

    /// Returns the options for writing the volume with this name.
    fn write_options(&self, name: &str) -> WriteOptions {
        let mut options = WriteOptions::new(self.options.format);
        options.label = Some(name.to_owned());
        options.time = Some(self.label.written);
        options
    }

    /// Reads all the files of a volume. Fails unless they are undamaged and match the manifests.
    fn read_back(&self, images: &[PathBuf]) -> Result<VerifiedVolume> {
        // The check should see what is on the disk, and not what is in the page cache.
        for image in images {
            tree::drop_from_cache(&File::open(image).reading(image)?);
        }

        let volume = OpenedVolume::new((self.open)(images)?)?;
        let view_id = &volume.medium.view().info().id;
        let mut files = Vec::new();
        let VolumeCheck { verification, summary } = volume.check(&mut Listing(|entry| {
            files.push(CatalogFile::from_entry(view_id, entry));
            Ok(())
        }))?;

        let problem = if let Some(first) = verification.discrepancies.first() {
            format!("{} is {}", first.path, first.kind)
        } else if summary.condition.is_loss() {
            format!("it is {}", summary.condition)
        } else {
            return Ok(VerifiedVolume { medium: volume.medium, summary, files });
        };
        let message = format!(
            "it does not read back as it was written: {problem}; check the disk, and that the \
             package stood still"
        );
        Err(Error::new(ErrorKind::Write, message).in_file(&images[0]))
    }

    /// Hashes the image files of a volume, and builds the volume's record for the catalog.
    fn describe_for_catalog(&self, volume: VerifiedVolume, number: u32) -> Result<WrittenVolume> {
        let VerifiedVolume { medium, summary, files } = volume;
        let name = volume_name(&self.label.stem, number);
        let hashed_images = hash_sources(&medium, &medium.options().observer)?;
        Ok(WrittenVolume {
            number,
            images: self.image_paths(self.folder, number),
            medium: image_record(&medium, &name, hashed_images, &summary, CopyKind::Image)?,
            files,
        })
    }

    /// Moves the image files of a volume into the target folder, and updates their paths.
    ///
    /// A damaged volume of an earlier run is replaced on purpose. A whole one is moved onto itself.
    fn move_into_place(&self, medium: &mut CatalogMedium) -> Result<()> {
        let final_path = |path: &Path| self.folder.join(path.file_name().unwrap_or_default());
        for image in &mut medium.images {
            let destination = final_path(&image.location);
            move_replacing(&image.location, &destination).writing(&destination)?;
            image.location = destination;
            // `whole` is the path of the image's first file, which moves too.
            image.whole = final_path(&image.whole);
        }
        Ok(())
    }
}

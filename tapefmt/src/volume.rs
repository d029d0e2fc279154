//! One tape, or one partition of a cartridge, as it is stored.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use unspool_core::invalid_argument;
use unspool_core::source::{Image, Source, Stream};
use unspool_core::{
    Container, Error, ErrorKind, MediumKind, Observer, OpenedMedium, Report, Result, View,
    VolumeLink,
};

use crate::container::{BlockFiles, Dialect, Dumps, Reel};
use crate::tape::Tape;
use crate::{labels, ltfs};

/// A tape whose container is known.
#[derive(Clone, Debug)]
pub struct Volume {
    path: PathBuf,
    storage: Storage,
}

#[derive(Clone, Debug)]
enum Storage {
    Image(Source, Dialect),
    Dumps(Dumps),
    Blocks(BlockFiles),
}

/// Starts reading a tape at the frame that has this offset.
pub(crate) type Seeker = Arc<dyn Fn(u64) -> Box<dyn Reel> + Send + Sync>;

impl Volume {
    /// An image in `container`, whose start is `head`.
    pub fn image(source: &Source, container: Container, head: &mut Stream<'_>) -> Result<Self> {
        let dialect = Dialect::of(container, head).ok_or_else(|| {
            invalid_argument(format!("the {container} container is a folder, and this is not"))
                .in_file(source.path())
        })?;
        Ok(Self {
            path: source.path().to_owned(),
            storage: Storage::Image(source.clone(), dialect),
        })
    }

    /// A folder of numbered dumps.
    pub fn dumps(folder: &Path, report: &Report) -> Result<Self> {
        Ok(Self { path: folder.to_owned(), storage: Storage::Dumps(Dumps::find(folder, report)?) })
    }

    /// Whether `folder` is a cartridge of the LTFS reference implementation's file backend.
    pub fn is_ltfs_folder(folder: &Path) -> bool {
        BlockFiles::is_backend(folder)
    }

    /// The partitions in such a folder.
    pub fn ltfs_folder(folder: &Path) -> Result<Vec<Self>> {
        let partitions = BlockFiles::find(folder)?.into_iter();
        let volumes: Vec<_> = partitions
            .map(|files| Self { path: folder.to_owned(), storage: Storage::Blocks(files) })
            .collect();
        if volumes.is_empty() {
            return Err(Error::new(ErrorKind::Unrecognised, "it has no files named like 0_0_R")
                .in_file(folder));
        }
        Ok(volumes)
    }

    /// The image, or the folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Its image files.
    pub fn sources(&self) -> &[Source] {
        match &self.storage {
            Storage::Image(source, _) => std::slice::from_ref(source),
            Storage::Dumps(dumps) => &dumps.0,
            Storage::Blocks(_) => &[],
        }
    }

    pub(crate) fn container(&self) -> Container {
        match &self.storage {
            Storage::Image(_, dialect) => dialect.container,
            Storage::Dumps(_) => Container::Dumps,
            Storage::Blocks(_) => Container::LtfsFolder,
        }
    }

    /// What the volume's start says about its place in a set.
    pub fn volume_link(&self) -> Option<VolumeLink> {
        let mut tape = self.mount(None, &Report::default()).ok()?;
        ltfs::volume_link(&mut tape).or_else(|| labels::volume_link(&mut tape)).or_else(|| {
            tape.pass_to_record();
            tape.probe()?.1.volume_link
        })
    }

    /// Starts reading. `number` is its position in a set of several.
    pub fn mount(&self, number: Option<u32>, report: &Report) -> Result<Tape> {
        let reel = match &self.storage {
            Storage::Image(source, dialect) => dialect.reel(source.stream(report)?),
            Storage::Dumps(dumps) => dumps.reel(report),
            Storage::Blocks(files) => files.reel(0, report.observer()),
        };
        Ok(Tape::new(reel, number, report))
    }

    /// Makes it possible to start reading anywhere. A compressed image is unpacked for that.
    pub(crate) fn seeker(&self, observer: &Observer, report: &Report) -> Result<Seeker> {
        match self.storage.clone() {
            Storage::Image(source, dialect) => {
                let image = Arc::new(Image::open(&source, observer, report)?);
                Ok(Arc::new(move |offset| dialect.reel(image.stream(offset))))
            }
            Storage::Blocks(files) => {
                Ok(Arc::new(move |block| files.reel(block, &Observer::default())))
            }
            Storage::Dumps(_) => {
                let message = "its files are found by block number, and dumps do not keep the blocks; image the tape instead";
                Err(Error::new(ErrorKind::Unrecognised, message).in_file(&self.path))
            }
        }
    }

    /// A medium that is made of `volumes`.
    pub(crate) fn recognised(volumes: &[Self], views: Vec<Box<dyn View>>) -> OpenedMedium {
        let sources: Vec<_> = volumes.iter().flat_map(Self::sources).cloned().collect();
        let mut found =
            Source::opened_medium(&sources, MediumKind::Tape, volumes[0].container(), views);
        for volume in volumes {
            if let Storage::Blocks(blocks) = &volume.storage {
                found.files.extend(blocks.files());
                found.bytes = None;
            }
        }
        found
    }
}

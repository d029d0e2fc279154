//! One tape, or one partition of a cartridge, as it is stored on disk.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use unspool_core::source::{Image, Source, Stream};
use unspool_core::{
    Container, Error, ErrorKind, MediumKind, Observer, OpenedMedium, Report, Result, View,
    invalid_argument,
};

use crate::container::{BlockFiles, Dialect, FrameReader};
use crate::dumps::Dumps;
use crate::tape::Tape;

/// A stored tape whose container is known. [`mount`](Self::mount) starts reading it.
#[derive(Clone, Debug)]
pub struct Volume {
    path: PathBuf,
    storage: Storage,
}

/// The files in which a volume is stored.
#[derive(Clone, Debug)]
enum Storage {
    /// One image file.
    Image { source: Source, dialect: Dialect },
    /// A folder with a file for each tape file.
    Dumps(Dumps),
    /// A folder with a file for each block.
    Blocks(BlockFiles),
}

/// A function that starts reading a tape at the frame that has the given offset.
pub(crate) type Seeker = Arc<dyn Fn(u64) -> Box<dyn FrameReader> + Send + Sync>;

impl Volume {
    /// Returns the volume that `source` holds in `container`. `head` is the start of the source.
    pub fn image(source: &Source, container: Container, head: &mut Stream<'_>) -> Result<Self> {
        let Some(dialect) = Dialect::detect(container, head) else {
            let message = format!("the {container} container is a folder, and this is not");
            return Err(invalid_argument(message).in_file(source.path()));
        };
        let storage = Storage::Image { source: source.clone(), dialect };
        Ok(Self { path: source.path().to_owned(), storage })
    }

    /// Returns the volume that `folder` holds as numbered dumps.
    pub fn dumps(folder: &Path, report: &Report) -> Result<Self> {
        let storage = Storage::Dumps(Dumps::find(folder, report)?);
        Ok(Self { path: folder.to_owned(), storage })
    }

    /// Whether `folder` is a cartridge of the LTFS reference implementation's file backend.
    pub fn is_ltfs_folder(folder: &Path) -> bool {
        BlockFiles::is_cartridge(folder)
    }

    /// Returns a volume for each partition of the LTFS cartridge in `folder`.
    pub fn ltfs_folder(folder: &Path) -> Result<Vec<Self>> {
        let partitions = BlockFiles::find_partitions(folder)?;
        if partitions.is_empty() {
            let error = Error::new(ErrorKind::Unrecognised, "it has no files named like 0_0_R");
            return Err(error.in_file(folder));
        }
        let mut volumes = Vec::new();
        for files in partitions {
            volumes.push(Self { path: folder.to_owned(), storage: Storage::Blocks(files) });
        }
        Ok(volumes)
    }

    /// Returns the path of the image or the folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Returns the image file or the dumps. An LTFS folder has neither.
    pub fn sources(&self) -> &[Source] {
        match &self.storage {
            Storage::Image { source, .. } => std::slice::from_ref(source),
            Storage::Dumps(dumps) => &dumps.sources,
            Storage::Blocks(_) => &[],
        }
    }

    /// Returns the container in which the volume is stored.
    pub(crate) fn container(&self) -> Container {
        match &self.storage {
            Storage::Image { dialect, .. } => dialect.container,
            Storage::Dumps(_) => Container::Dumps,
            Storage::Blocks(_) => Container::LtfsFolder,
        }
    }

    /// Starts reading at the beginning. In a set of several volumes, `number` is the position of
    /// this one, from 1.
    pub fn mount(&self, number: Option<u32>, report: &Report) -> Result<Tape> {
        let reader = match &self.storage {
            Storage::Image { source, dialect } => dialect.reader(source.stream(report)?),
            Storage::Dumps(dumps) => dumps.reader(report),
            Storage::Blocks(files) => files.reader(0, report.observer()),
        };
        Ok(Tape::new(reader, number, report))
    }

    /// Makes it possible to start reading anywhere. A compressed image is decompressed for that.
    pub(crate) fn seeker(&self, observer: &Observer, report: &Report) -> Result<Seeker> {
        match self.storage.clone() {
            Storage::Image { source, dialect } => {
                let image = Arc::new(Image::open(&source, observer, report)?);
                Ok(Arc::new(move |offset| dialect.reader(image.stream(offset))))
            }
            Storage::Blocks(files) => {
                Ok(Arc::new(move |block| files.reader(block, &Observer::default())))
            }
            Storage::Dumps(_) => {
                let message = "its files are found by block number, and dumps do not keep the \
                               blocks; image the tape instead";
                Err(Error::new(ErrorKind::Unrecognised, message).in_file(&self.path))
            }
        }
    }
}

/// Describes the medium that consists of `volumes` and has these `views`.
pub(crate) fn opened_medium(volumes: &[Volume], views: Vec<Box<dyn View>>) -> OpenedMedium {
    let sources: Vec<Source> = volumes.iter().flat_map(Volume::sources).cloned().collect();
    let container = volumes[0].container();
    let mut medium = Source::opened_medium(&sources, MediumKind::Tape, container, views);
    for volume in volumes {
        if let Storage::Blocks(files) = &volume.storage {
            medium.files.extend(files.paths());
            medium.bytes = None;
        }
    }
    medium
}

//! What the imaging of tapes and of discs has in common.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;
use unspool_core::source::{ImagingLog, ImagingPass};
use unspool_core::walk::TapeCounts;
use unspool_core::{Error, ErrorKind, Finding, Observer, Report, Result, Sha256, text};
use unspool_mediacheck::Reading;

/// How to image a medium. Start from `ImageOptions::default()` and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImageOptions {
    /// How often a block or a sector that fails is tried again. By default three times; zero is gentlest.
    pub retries: u8,
    /// After this many bad blocks in a row, a tape drive is taken to have failed. By default 16.
    pub give_up: u32,
    /// How many bytes from a tape may wait for the disk. By default 64 MiB.
    pub buffer: u64,
    /// The ddrescue map of a disc. By default, the image's name with `.map` added.
    pub map: Option<PathBuf>,
    /// Whether to go on, with a finding, where the target cannot hold all that the medium has.
    pub allow_loss: bool,
    /// Once this is set, the work stops in a way that lets it be resumed.
    pub stop: Arc<AtomicBool>,
    /// Who is told of progress and findings.
    pub observer: Observer,
}

impl Default for ImageOptions {
    fn default() -> Self {
        Self {
            retries: 3,
            give_up: 16,
            buffer: 64 << 20,
            map: None,
            allow_loss: false,
            stop: Arc::default(),
            observer: Observer::default(),
        }
    }
}

/// What imaging a medium has come to.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Imaged {
    /// The image or its sheet, and then the files that go with it.
    #[serde(serialize_with = "text::serialize_paths")]
    pub images: Vec<PathBuf>,
    /// The drive.
    pub drive: String,
    /// Whether all of the medium has been tried.
    pub complete: bool,
    /// Whether this run went on with an earlier one's image.
    pub resumed: bool,
    /// The size of the file that has the data.
    pub bytes: u64,
    /// Its digest, if it is complete.
    pub sha256: Option<Sha256>,
    /// How many blocks or sectors could not be read.
    pub bad_sectors: u64,
    /// What a tape holds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tape: Option<TapeCounts>,
    /// What the drive said before the pass, and after it.
    pub readings: Vec<Reading>,
    /// What was found.
    pub findings: Vec<Finding>,
}

/// One run over one medium.
pub(crate) struct Job<'a> {
    pub device: &'a Path,
    pub target: &'a Path,
    pub options: &'a ImageOptions,
    pub report: Report,
    /// The passes before this one, and then this one.
    pub log: ImagingLog,
    /// Whether there was a log already.
    pub has_log: bool,
    pub outcome: Imaged,
}

impl<'a> Job<'a> {
    pub fn new(
        device: &'a Path,
        target: &'a Path,
        options: &'a ImageOptions,
        pass: ImagingPass,
    ) -> Result<Self> {
        let path = ImagingLog::beside(target);
        let earlier =
            (path.exists() && target.exists()).then(|| ImagingLog::read(&path)).transpose()?;
        let outcome = Imaged { drive: pass.drive.clone(), ..Imaged::default() };
        let (has_log, mut log) = (earlier.is_some(), earlier.unwrap_or_default());
        log.passes.push(pass);
        Ok(Self {
            device,
            target,
            options,
            report: Report::new(&options.observer),
            log,
            has_log,
            outcome,
        })
    }

    pub fn is_stopped(&self) -> bool {
        self.options.stop.load(Ordering::Relaxed)
    }

    pub fn save_log(&self) -> Result<()> {
        self.log.save(&ImagingLog::beside(self.target))
    }

    pub fn exists(&self, path: &Path) -> Error {
        Error::new(ErrorKind::Write, "it exists, and Unspool replaces nothing").in_file(path)
    }

    pub fn other_medium(&self, why: impl std::fmt::Display) -> Error {
        let message = format!(
            "it is not of the medium in {}: {why}; put that one in, or choose another name",
            self.device.display()
        );
        Error::new(ErrorKind::DifferentMedia, message).in_file(self.target)
    }

    /// The error for a drive that does nothing but fail.
    pub fn dead_drive(&self, why: impl std::fmt::Display, has_image: bool) -> Error {
        let kept = format!(
            ". What was read is in {}, and the same command goes on from there",
            self.target.display()
        );
        let (drive, kept) = (&self.outcome.drive, if has_image { kept.as_str() } else { "" });
        let message = format!(
            "the drive {drive} fails every read ({why}); clean it, or try the medium in another{kept}"
        );
        Error::new(ErrorKind::Read, message).in_file(self.device)
    }
}

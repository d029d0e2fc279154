//! The options, the state and the result of one imaging run, for tapes and discs alike.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use serde::Serialize;
use unspool_core::source::{ImagingLog, ImagingPass};
use unspool_core::walk::TapeCounts;
use unspool_core::{Error, ErrorKind, Finding, Observer, Report, Result, Sha256, text};
use unspool_mediacheck::Reading;

/// How often an image is flushed to the disk. A power cut can undo this much work.
pub(crate) const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(5);

/// How many bytes of an image are read at a time to hash it.
pub(crate) const HASH_BUFFER_BYTES: usize = 256 << 10;

/// How to image a medium. Start from `ImageOptions::default()` and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImageOptions {
    /// How many more times a block or a sector is tried after it has failed. The default is 3.
    /// Zero is gentlest on the medium.
    pub retries: u8,
    /// After this many bad blocks in a row, a tape drive is taken to have failed. The default is
    /// 16.
    pub give_up: u32,
    /// How many bytes from a tape may wait in memory to be written to the disk. The default is
    /// 64 MiB.
    pub buffer: u64,
    /// The path of a disc's ddrescue map. The default is the image's name with `.map` added.
    pub map: Option<PathBuf>,
    /// Whether to go on, with a finding, if the target cannot hold all that the medium has.
    pub allow_loss: bool,
    /// Once this is set, imaging stops and returns an incomplete image, which can be resumed.
    pub stop: Arc<AtomicBool>,
    /// The observer that is told of progress and findings. Cancelling it stops imaging in the same
    /// way as [`stop`](Self::stop) does.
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

/// What to do when a complete image of a tape is at the target path already.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IfComplete {
    /// Fail, because the image belongs to the user.
    Refuse,
    /// Use the image, because an earlier run made it and did not get as far as packaging it.
    Reuse,
}

/// The result of imaging a medium.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Imaged {
    /// The image or its cue sheet, followed by the files that go with it.
    #[serde(serialize_with = "text::serialize_paths")]
    pub images: Vec<PathBuf>,
    /// The drive's maker, model and serial number, or else the path of its device.
    pub drive: String,
    /// Whether all of the medium has been tried.
    pub complete: bool,
    /// Whether this run continued the image of an earlier run.
    pub resumed: bool,
    /// The size of the file that holds the data.
    pub bytes: u64,
    /// The digest of that file, if the image is complete.
    pub sha256: Option<Sha256>,
    /// The number of blocks or sectors that could not be read.
    pub bad_sectors: u64,
    /// The numbers of records, marks and files, if the medium is a tape.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tape: Option<TapeCounts>,
    /// The health data that the drive gave before the pass and after it.
    pub readings: Vec<Reading>,
    /// The damage and the limitations that were found.
    pub findings: Vec<Finding>,
}

/// One imaging run over one medium.
pub(crate) struct Job<'a> {
    /// The path of the drive.
    pub device: &'a Path,
    /// The path of the image, as the user gave it.
    pub target: &'a Path,
    pub options: &'a ImageOptions,
    pub report: Report,
    /// The imaging log, with the passes of earlier runs and then the pass of this run.
    pub log: ImagingLog,
    /// Whether an earlier run has left both an image and its log.
    pub has_earlier_log: bool,
    /// The result, which is filled in as the run goes on.
    pub outcome: Imaged,
}

impl<'a> Job<'a> {
    /// Starts a run. Reads the log of `target` if there is one, and adds `pass` to the log.
    pub fn new(
        device: &'a Path,
        target: &'a Path,
        options: &'a ImageOptions,
        pass: ImagingPass,
    ) -> Result<Self> {
        let log_path = ImagingLog::path_for_image(target);
        let has_earlier_log = log_path.exists() && target.exists();
        let mut log =
            if has_earlier_log { ImagingLog::read(&log_path)? } else { ImagingLog::default() };

        let outcome = Imaged { drive: pass.drive.clone(), ..Imaged::default() };
        log.passes.push(pass);
        let report = Report::new(&options.observer);
        Ok(Self { device, target, options, report, log, has_earlier_log, outcome })
    }

    /// Returns whether the caller has asked the run to stop, or has cancelled its observer.
    pub fn should_stop(&self) -> bool {
        self.options.stop.load(Ordering::Relaxed) || self.options.observer.is_cancelled()
    }

    /// Returns the entry of this run in the log.
    pub fn current_pass(&mut self) -> &mut ImagingPass {
        self.log.passes.last_mut().expect("`Job::new` adds a pass to the log")
    }

    /// Copies the outcome into the log, with the TapeAlert flags that were raised during the pass.
    pub fn end_pass(&mut self, tape_alerts: &[u8]) {
        self.log.complete = self.outcome.complete;
        self.log.sha256 = self.outcome.sha256;

        let unread = self.outcome.bad_sectors;
        let pass = self.current_pass();
        pass.unread = unread;
        pass.tape_alerts.extend(tape_alerts);
        pass.tape_alerts.sort_unstable();
        pass.tape_alerts.dedup();
    }

    /// Writes the log beside the image.
    pub fn save_log(&self) -> Result<()> {
        self.log.save(&ImagingLog::path_for_image(self.target))
    }

    /// Makes the error for an image that cannot be resumed because it is of another medium.
    pub fn wrong_medium_error(&self, reason: impl fmt::Display) -> Error {
        let device = self.device.display();
        let message = format!(
            "it is not of the medium in {device}: {reason}; put that one in, or choose another name"
        );
        Error::new(ErrorKind::DifferentMedia, message).in_file(self.target)
    }

    /// Makes the error for a drive that fails every read, while there is no image yet.
    pub fn drive_failure(&self, reason: impl fmt::Display) -> Error {
        Error::new(ErrorKind::Read, self.drive_failure_message(reason)).in_file(self.device)
    }

    /// Makes the error for a drive that fails every read, when there is an image to resume.
    pub fn resumable_drive_failure(&self, reason: impl fmt::Display) -> Error {
        let message = format!(
            "{}. What was read is in {}, and the same command goes on from there",
            self.drive_failure_message(reason),
            self.target.display()
        );
        Error::new(ErrorKind::Read, message).in_file(self.device)
    }

    /// Returns the words that both errors for a failed drive start with.
    fn drive_failure_message(&self, reason: impl fmt::Display) -> String {
        let drive = &self.outcome.drive;
        format!(
            "the drive {drive} fails every read ({reason}); clean it, or try the medium in another"
        )
    }
}

/// Makes the error for a file that imaging would have to replace.
pub(crate) fn already_exists_error(path: &Path) -> Error {
    Error::new(ErrorKind::Write, "it exists, and Unspool replaces nothing").in_file(path)
}

/// Returns whether anything is at `path`, even a symbolic link that leads nowhere.
pub(crate) fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

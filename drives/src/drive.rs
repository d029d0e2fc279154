//! A drive with a medium in it, and all that can be done with one.
//!
//! The modules `tape` and `disc` move the data. This file does what surrounds that: it opens the
//! drive, takes health readings before and after a pass, and completes the imaging log.

use std::path::{Path, PathBuf};

use unspool_core::publish::Written;
use unspool_core::source::{ImagingLog, ImagingPass};
use unspool_core::{
    Code, ConvertOptions, Error, IoContext, Place, Report, Result, Time, invalid_argument,
};
use unspool_mediacheck::Reading;
use unspool_tapefmt::Volume;

use crate::device::{Access, Device, TapeOperation};
use crate::disc::{self, DriveKind};
use crate::job::{IfComplete, ImageOptions, Imaged, Job};
use crate::scsi::{health, identity};
use crate::{readiness, tape};

/// A function that stores a health reading.
///
/// It is called as soon as each reading is made, because a drive gives its TapeAlert flags only
/// once.
pub type StoreReading<'a> = &'a mut dyn FnMut(&Reading) -> Result<()>;

/// A drive that is open and ready.
pub struct Drive {
    /// The path of the device.
    path: PathBuf,
    device: Device,
    /// The drive's maker, model and serial number, or its path if it does not give those.
    name: String,
    /// The revision of the drive's firmware.
    firmware: Option<String>,
}

impl Drive {
    /// Opens a tape drive, an optical drive or any other block device. If the drive is still
    /// loading its medium, this waits.
    #[cfg(target_os = "linux")]
    pub fn open(path: &Path, access: Access) -> Result<Self> {
        use std::time::{Duration, Instant};

        use crate::readiness::Readiness;

        /// How long a drive may take to load a medium.
        const LOAD_TIMEOUT: Duration = Duration::from_secs(120);
        /// How long to wait before looking at a loading drive again.
        const POLL_INTERVAL: Duration = Duration::from_secs(1);

        let started = Instant::now();
        loop {
            let device = crate::linux::open(path, access)
                .map_err(|error| readiness::open_error(path, &error))?;
            let mut drive = Self::new(path, device);
            let has_timed_out = started.elapsed() >= LOAD_TIMEOUT;
            match readiness::check(&mut drive.device, path, access)? {
                Readiness::Ready => return Ok(drive),
                Readiness::Loading { on_timeout } if has_timed_out => return Err(on_timeout),
                Readiness::Loading { .. } => {}
            }

            // The `st` driver looks at the state of a drive only when the drive is opened.
            drop(drive);
            std::thread::sleep(POLL_INTERVAL);
        }
    }

    /// Always fails, because drives are supported only on Linux.
    #[cfg(not(target_os = "linux"))]
    pub fn open(path: &Path, _access: Access) -> Result<Self> {
        let message = "Unspool works drives on Linux only; make an image with another program";
        Err(readiness::open_error(path, &std::io::Error::other(message)))
    }

    /// Wraps an open device, and asks the device for its name.
    pub(crate) fn new(path: &Path, mut device: Device) -> Self {
        let identity = identity::read(device.scsi());
        let name = match &identity {
            Some(identity) => identity.name.clone(),
            None => path.display().to_string(),
        };
        let firmware = identity.map(|identity| identity.firmware);
        Self { path: path.to_owned(), device, name, firmware }
    }

    /// Returns the name of the tape cartridge, from its memory chip. The tape does not move.
    pub fn cartridge(&mut self) -> Option<String> {
        let Device::Tape(drive) = &mut self.device else {
            return None;
        };
        let memory = health::read_cartridge_memory(drive.as_mut());
        Reading::from_drive_responses(&self.name, &[], memory.as_deref()).cartridge_name()
    }

    /// Returns the file extension of the kind of image that preserves the most of the medium.
    pub fn best_extension(&mut self) -> &'static str {
        match &mut self.device {
            Device::Tape(_) => "tap",
            Device::Optical(drive) => {
                if disc::is_worth_reading_raw(drive.as_mut()) {
                    "cue"
                } else {
                    "iso"
                }
            }
            Device::Block(_) => "img",
        }
    }

    /// Images the medium to `target`, or resumes the image that is there.
    ///
    /// `if_complete` says what to do if the medium is a tape and that image is complete already.
    pub fn image(
        &mut self,
        target: &Path,
        options: &ImageOptions,
        if_complete: IfComplete,
        store_reading: StoreReading<'_>,
    ) -> Result<Imaged> {
        let device_path = self.path.clone();
        let mut job = Job::new(&device_path, target, options, self.new_pass())?;

        if self.device.is_tape() {
            tape::check_target(&job, if_complete)?;
            let before = self.read_health(
                "These were read before a pass, so a flag may be left from an earlier cartridge",
            );
            job.current_pass().tape_alerts.clone_from(&before.tape_alerts);
            store_or_report(&before, store_reading, &job.report);
            job.outcome.readings.push(before);
        }

        let pass_result = match &mut self.device {
            Device::Tape(drive) => tape::image(drive.as_mut(), &mut job),
            Device::Optical(drive) => disc::image(drive.as_mut(), DriveKind::Optical, &mut job),
            Device::Block(drive) => disc::image(drive.as_mut(), DriveKind::Block, &mut job),
        };

        // The health data and the log are saved even if the pass has failed.
        let mut after = self.read_health("These were read after a pass");
        if pass_result.is_ok() && job.outcome.complete {
            after.set_unreadable(job.outcome.bad_sectors);
        }
        job.end_pass(&after.tape_alerts);
        if pass_result.is_ok() || self.device.is_tape() {
            store_or_report(&after, store_reading, &job.report);
            job.outcome.readings.push(after);
        }
        let has_image = !job.outcome.images.is_empty();
        let log_result = if has_image { job.save_log() } else { Ok(()) };
        if let Err(error) = pass_result.and(log_result) {
            return Err(with_tape_alerts(error, &job.current_pass().tape_alerts));
        }

        job.outcome.images.push(ImagingLog::path_for_image(target));
        if !job.outcome.complete {
            let what = "Imaging was stopped before the end";
            job.report.add_finding(Code::ImagingStopped, Place::default(), what);
        }
        Ok(Imaged { findings: job.report.findings(), ..job.outcome })
    }

    /// Writes `image` to the tape, and reads the tape back.
    ///
    /// Fails with `ErrorKind::Cancelled` once the observer of `report` is cancelled.
    pub fn write_tape(
        &mut self,
        image: &Volume,
        options: &ConvertOptions,
        report: &Report,
        store_reading: StoreReading<'_>,
    ) -> Result<Written> {
        let Device::Tape(drive) = &mut self.device else {
            let message =
                "only a tape drive can be written to; burn a disc's image with another program";
            return Err(invalid_argument(message).in_file(&self.path));
        };
        let result = tape::write(drive.as_mut(), &self.path, image, options, report);

        let after = self.read_health("These were read after writing");
        store_or_report(&after, store_reading, report);
        result.map_err(|error| with_tape_alerts(error, &after.tape_alerts))?;
        Ok(Written::new(vec![self.path.clone()], report))
    }

    /// Ejects the medium.
    pub fn eject(&mut self) -> Result<()> {
        let result = match &mut self.device {
            Device::Tape(drive) => drive.operate(TapeOperation::Unload),
            Device::Optical(drive) | Device::Block(drive) => drive.eject(),
        };
        result.reading(&self.path)
    }

    /// Returns the entry in the imaging log for a pass that starts now.
    fn new_pass(&self) -> ImagingPass {
        ImagingPass {
            drive: self.name.clone(),
            firmware: self.firmware.clone(),
            device: self.path.display().to_string(),
            started: Time::now(),
            unread: 0,
            tape_alerts: Vec::new(),
        }
    }

    /// Takes a health reading, and adds `note` to it. Only a tape drive is asked for any figures.
    fn read_health(&mut self, note: &str) -> Reading {
        let mut reading = match &mut self.device {
            Device::Tape(drive) => health::read(drive.as_mut(), &self.name),
            Device::Optical(_) | Device::Block(_) => {
                Reading::from_drive_responses(&self.name, &[], None)
            }
        };
        reading.date = Some(Time::now());
        reading.notes.push(note.to_owned());
        reading
    }
}

/// Stores a reading. If that fails, its TapeAlert flags are kept in a finding instead, because the
/// failure is no reason to waste a pass over the medium.
fn store_or_report(reading: &Reading, store_reading: StoreReading<'_>, report: &Report) {
    if let Err(error) = store_reading(reading) {
        let flags = &reading.tape_alerts;
        let what = format!("A reading with the TapeAlert flags {flags:?} is not stored ({error})");
        report.add_finding(Code::ReadingNotStored, Place::default(), what);
    }
}

/// Adds the TapeAlert flags that the drive has raised, if any, to the message of `error`.
fn with_tape_alerts(error: Error, flags: &[u8]) -> Error {
    if flags.is_empty() {
        return error;
    }
    error.with_advice(format_args!("the drive has raised the TapeAlert flags {flags:?}"))
}

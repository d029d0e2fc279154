//! A drive with a medium in it.

use std::path::{Path, PathBuf};

use unspool_core::publish::Written;
use unspool_core::source::{ImagingLog, ImagingPass};
use unspool_core::{Code, Error, ErrorKind, IoContext, Place, Report, Result, Time};
use unspool_core::{ConvertOptions, invalid_argument};
use unspool_mediacheck::Reading;
use unspool_tapefmt::Volume;

use crate::device::{Device, Operation};
use crate::job::{ImageOptions, Imaged, Job};
use crate::{disc, scsi, tape};

/// Takes each reading as soon as it is made, since a drive gives its TapeAlert flags only once.
pub type Witness<'a> = &'a mut dyn FnMut(&Reading) -> Result<()>;

/// What a drive is opened for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Reading only.
    Read,
    /// Writing a tape.
    Write,
}

/// A drive that is open, and ready.
pub struct Drive {
    path: PathBuf,
    device: Device,
    name: String,
    firmware: Option<String>,
}

/// Whether `path` is a device, rather than a file or a folder.
pub fn is_device(path: &Path) -> bool {
    #[cfg(unix)]
    return path.metadata().map(|file| file.file_type()).is_ok_and(|kind| {
        use std::os::unix::fs::FileTypeExt;
        kind.is_char_device() || kind.is_block_device()
    });
    #[cfg(not(unix))]
    return path.to_string_lossy().starts_with(r"\\.\");
}

impl Drive {
    /// Opens a tape drive, an optical drive or any other block device, and waits for one that is loading.
    #[cfg(target_os = "linux")]
    pub fn open(path: &Path, access: Access) -> Result<Self> {
        let start = std::time::Instant::now();
        loop {
            let drive = Self::new(
                path,
                crate::linux::open(path, access).map_err(|error| advice(path, &error))?,
            );
            match drive.ready(access, start.elapsed() < LOADING)? {
                Some(drive) => return Ok(drive),
                // `st` looks at a drive's state only when it is opened.
                None => std::thread::sleep(std::time::Duration::from_secs(1)),
            }
        }
    }

    /// Fails: only Linux has drives.
    #[cfg(not(target_os = "linux"))]
    pub fn open(path: &Path, _: Access) -> Result<Self> {
        Err(advice(
            path,
            &std::io::Error::other(
                "Unspool works drives on Linux only; make an image with another program",
            ),
        ))
    }

    pub(crate) fn new(path: &Path, mut device: Device) -> Self {
        let (name, firmware) = scsi::identity(device.scsi()).unzip();
        Self {
            path: path.to_owned(),
            device,
            name: name.unwrap_or_else(|| path.display().to_string()),
            firmware,
        }
    }

    /// `None` if it is still loading, and there is time to wait.
    pub(crate) fn ready(mut self, access: Access, may_wait: bool) -> Result<Option<Self>> {
        let fault = match &mut self.device {
            Device::Tape(drive) => match drive.status().reading(&self.path)? {
                status if status.is_empty => {
                    "there is no tape in the drive; put one in, and wait for it to load"
                }
                status if !status.is_online && may_wait => return Ok(None),
                status if !status.is_online => {
                    "the drive does not become ready; load the tape again, or put the drive online"
                }
                status if status.is_protected && access == Access::Write => {
                    return Err(advice(&self.path, &std::io::ErrorKind::ReadOnlyFilesystem.into()));
                }
                _ => return Ok(Some(self)),
            },
            Device::Optical(drive) | Device::Plain(drive) => match scsi::test_ready(&mut **drive) {
                Err(scsi::Failure::Sense(scsi::NOT_READY, [scsi::NO_MEDIUM, _])) => {
                    "there is no disc in the drive; put one in, and close the tray"
                }
                Err(scsi::Failure::Sense(scsi::NOT_READY, [4, _])) if may_wait => return Ok(None),
                Err(scsi::Failure::Sense(scsi::NOT_READY, _)) => {
                    "the drive does not accept the disc; clean the disc, or try another drive"
                }
                _ => return Ok(Some(self)),
            },
        };
        Err(Error::new(ErrorKind::NotFound, fault).in_file(&self.path))
    }

    /// What the memory of its cartridge calls that. The tape does not move.
    pub fn cartridge(&mut self) -> Option<String> {
        let Device::Tape(drive) = &mut self.device else { return None };
        Reading::of_drive(&self.name, &[], scsi::memory(&mut **drive).as_deref()).cartridge()
    }

    /// The extension of the image that keeps most of the medium.
    pub fn best_extension(&mut self) -> &'static str {
        match &mut self.device {
            Device::Tape(_) => "tap",
            Device::Optical(drive) => {
                if disc::is_worth_raw(&mut **drive) {
                    "cue"
                } else {
                    "iso"
                }
            }
            Device::Plain(_) => "img",
        }
    }

    /// Images the medium to `target`, or goes on with the image that is there.
    ///
    /// A tape's image that is complete is refused, unless it is `one_of_ours` that was never put to use.
    pub fn image(
        &mut self,
        target: &Path,
        options: &ImageOptions,
        one_of_ours: bool,
        witness: Witness<'_>,
    ) -> Result<Imaged> {
        let (drive, firmware, device) =
            (self.name.clone(), self.firmware.clone(), self.path.display().to_string());
        let pass = ImagingPass {
            drive,
            firmware,
            device,
            started: Time::now(),
            unread: 0,
            tape_alerts: Vec::new(),
        };
        let path = self.path.clone();
        let mut job = Job::new(&path, target, options, pass)?;
        if let Device::Tape(_) = self.device {
            tape::check_target(&job, one_of_ours)?;
            let before = self.health(
                "These were read before a pass, so a flag may be left from an earlier cartridge",
            );
            job.log
                .passes
                .last_mut()
                .into_iter()
                .for_each(|pass| pass.tape_alerts.clone_from(&before.tape_alerts));
            keep(before, &mut job.outcome.readings, &job.report, witness);
        }
        let done = match &mut self.device {
            Device::Tape(drive) => tape::image(&mut **drive, &mut job),
            Device::Optical(drive) => disc::image(&mut **drive, true, &mut job),
            Device::Plain(drive) => disc::image(&mut **drive, false, &mut job),
        };
        let mut after = self.health("These were read after a pass");
        if done.is_ok() && job.outcome.complete {
            after.set_unreadable(job.outcome.bad_sectors);
        }
        if let Some(pass) = job.log.passes.last_mut() {
            pass.tape_alerts.extend(&after.tape_alerts);
            pass.tape_alerts.sort_unstable();
            pass.tape_alerts.dedup();
            pass.unread = job.outcome.bad_sectors;
        }
        if done.is_ok() || matches!(self.device, Device::Tape(_)) {
            keep(after, &mut job.outcome.readings, &job.report, witness);
        }
        let flags = job.log.passes.last().map(|pass| pass.tape_alerts.clone()).unwrap_or_default();
        (job.log.complete, job.log.sha256) = (job.outcome.complete, job.outcome.sha256);
        let saved = if job.outcome.images.is_empty() { Ok(()) } else { job.save_log() };
        done.and(saved).map_err(|error| with_flags(error, &flags))?;
        job.outcome.images.push(ImagingLog::beside(target));
        if !job.outcome.complete {
            job.report.add_finding(
                Code::ImagingStopped,
                Place::default(),
                "Imaging was stopped before the end",
            );
        }
        Ok(Imaged { findings: job.report.findings(), ..job.outcome })
    }

    /// Writes `image` to the tape, and reads it back.
    pub fn write_tape(
        &mut self,
        image: &Volume,
        options: &ConvertOptions,
        report: &Report,
        witness: Witness<'_>,
    ) -> Result<Written> {
        let Device::Tape(drive) = &mut self.device else {
            return Err(invalid_argument(
                "only a tape drive can be written to; burn a disc's image with another program",
            )
            .in_file(&self.path));
        };
        let done = tape::write(&mut **drive, &self.path, image, options, report);
        let after = self.health("These were read after writing");
        let flags = after.tape_alerts.clone();
        keep(after, &mut Vec::new(), report, witness);
        done.map_err(|error| with_flags(error, &flags))?;
        Ok(Written::new(vec![self.path.clone()], report))
    }

    /// Gives the medium out.
    pub fn eject(&mut self) -> Result<()> {
        match &mut self.device {
            Device::Tape(drive) => drive.operate(Operation::Unload),
            Device::Optical(drive) | Device::Plain(drive) => drive.eject(),
        }
        .reading(&self.path)
    }

    fn health(&mut self, note: &str) -> Reading {
        let mut reading = match &mut self.device {
            Device::Tape(drive) => scsi::health(&mut **drive, &self.name),
            _ => Reading::of_drive(&self.name, &[], None),
        };
        reading.date = Some(Time::now());
        reading.notes.push(note.to_owned());
        reading
    }
}

/// How long a drive may take to load.
#[cfg(target_os = "linux")]
const LOADING: std::time::Duration = std::time::Duration::from_secs(120);

/// A reading that cannot be stored is no reason to waste a pass. Its flags go into a finding.
fn keep(reading: Reading, kept: &mut Vec<Reading>, report: &Report, witness: Witness<'_>) {
    if let Err(error) = witness(&reading) {
        let what = format!(
            "A reading with the TapeAlert flags {:?} is not stored ({error})",
            reading.tape_alerts
        );
        report.add_finding(Code::ReadingNotStored, Place::default(), what);
    }
    kept.push(reading);
}

fn with_flags(error: Error, flags: &[u8]) -> Error {
    if flags.is_empty() {
        error
    } else {
        error.with_advice(format_args!("the drive has raised the TapeAlert flags {flags:?}"))
    }
}

/// What to do about a drive that cannot be opened.
pub(crate) fn advice(path: &Path, error: &std::io::Error) -> Error {
    use std::io::ErrorKind::{NotFound, PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    let plain = Error::io(ErrorKind::Read, error).in_file(path);
    match error.kind() {
        PermissionDenied => plain.with_advice("join the group that owns the device (usually tape, cdrom or disk), or run this as root"),
        ResourceBusy => plain.with_advice("another program has the drive open; `fuser` on the device names it"),
        NotFound => plain.with_advice("`lsscsi` lists the drives that the system has found"),
        ReadOnlyFilesystem => Error::new(ErrorKind::Write, "the tape is write-protected; move its tab if you mean to write on it").in_file(path),
        _ => plain,
    }
}

//! Images a tape in one forward pass, to the end of its data.

use std::io;
use std::path::Path;

use unspool_core::{
    Code, Container, Error, ErrorKind, IoContext, Place, Result, Stage, invalid_argument,
};
use unspool_tapefmt::ImageContent;

use super::image_file::ImageFile;
use super::object::TapeObject;
use super::queue;
use super::reader::{RetryLimits, TapeReader};
use super::resume::ResumePoint;
use crate::device::TapeDrive;
use crate::job::{IfComplete, Job, already_exists_error, is_taken};

/// The way in which reading a tape has ended.
enum PassEnd {
    /// All of the data has been read.
    EndOfData,
    /// The caller has asked to stop, or the image could not be written.
    Stopped,
    /// The drive no longer works.
    DriveFailed(io::Error),
}

/// Fails if the target of `job` cannot be written, without asking anything of the drive.
///
/// An existing image is accepted only if its log says that it is unfinished, or if it has a log and
/// `if_complete` says to reuse it.
pub(crate) fn check_target(job: &Job<'_>, if_complete: IfComplete) -> Result<()> {
    container_for_target(job.target)?;
    let may_reuse_complete = if_complete == IfComplete::Reuse;
    let is_resumable = job.has_earlier_log && (may_reuse_complete || !job.log.complete);
    if is_taken(job.target) && !is_resumable {
        return Err(already_exists_error(job.target));
    }
    Ok(())
}

/// Images the tape in `drive`, or resumes its image, and fills in the outcome of `job`.
pub(crate) fn image(drive: &mut dyn TapeDrive, job: &mut Job<'_>) -> Result<()> {
    let container = container_for_target(job.target)?;
    let resume_point = if job.has_earlier_log {
        ResumePoint::find(job.target, container, job.log.bytes)?
    } else {
        None
    };

    // No file is made or changed until the drive has shown that it can read the right tape.
    let limits = RetryLimits {
        retries: job.options.retries,
        max_consecutive_bad_blocks: job.options.give_up,
    };
    let mut reader = TapeReader::new(drive, limits).reading(job.device)?;
    let first_object = match &resume_point {
        Some(point) => point.locate_on_tape(&mut reader, job)?,
        None => read_first_object(&mut reader, job)?,
    };
    job.outcome.resumed = resume_point.is_some();

    let mut image = ImageFile::open(job, container, resume_point)?;
    job.outcome.images.push(job.target.to_owned());
    job.report.observer().begin_stage(Stage::Reading, None);
    let end = copy_to_image(first_object, &mut reader, &mut image, job)?;

    image.flush()?;
    job.outcome.complete = matches!(end, PassEnd::EndOfData);
    image.record_outcome(job);
    if reader.is_end_uncertain() {
        let what = "The data ends with no tape mark, and this drive cannot say whether bad blocks \
                    came last";
        job.report.add_finding(Code::DriveLimited, Place::default(), what);
    }

    match end {
        PassEnd::EndOfData | PassEnd::Stopped => Ok(()),
        PassEnd::DriveFailed(error) => Err(job.resumable_drive_failure(error)),
    }
}

/// Returns the container that the name of `target` stands for. TPC and P7B are refused, because
/// they cannot hold everything that a tape may have.
fn container_for_target(target: &Path) -> Result<Container> {
    match unspool_tapefmt::container_for(target, None, ImageContent::Tape) {
        Ok(Container::Tpc | Container::P7b) | Err(_) => {
            let message =
                "the name of a tape's image ends in .tap, .e11, .aws or .het, for its container";
            Err(invalid_argument(message).in_file(target))
        }
        Ok(container) => Ok(container),
    }
}

/// Reads the first object of a tape. Fails if the tape is blank.
fn read_first_object(reader: &mut TapeReader<'_>, job: &Job<'_>) -> Result<TapeObject> {
    let object = reader.next_object().map_err(|error| job.drive_failure(error))?;
    object.ok_or_else(|| {
        let message = "the tape is blank, or in a format that this drive takes for blank; try a \
                       drive of the kind that wrote it";
        Error::new(ErrorKind::Unrecognised, message).in_file(job.device)
    })
}

/// Appends `first_object` and the rest of the tape to the image. Fails only if the image cannot be
/// written.
///
/// The drive is read on this thread and the image is written on another, so that neither has to
/// wait for the other.
fn copy_to_image(
    first_object: TapeObject,
    reader: &mut TapeReader<'_>,
    image: &mut ImageFile,
    job: &Job<'_>,
) -> Result<PassEnd> {
    let (sender, receiver) = queue::bounded(job.options.buffer);
    std::thread::scope(|scope| {
        let writer = scope.spawn(move || -> Result<()> {
            for object in receiver {
                image.append(&object)?;
            }
            Ok(())
        });
        let end = read_into_queue(first_object, reader, sender, job);
        writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        Ok(end)
    })
}

/// Puts `first_object` and the rest of the tape into the queue, and then closes the queue.
fn read_into_queue(
    first_object: TapeObject,
    reader: &mut TapeReader<'_>,
    mut sender: queue::Sender,
    job: &Job<'_>,
) -> PassEnd {
    let mut object = first_object;
    loop {
        job.report.observer().add_progress(object.data_bytes());
        if sender.send(object).is_err() || job.should_stop() {
            return PassEnd::Stopped;
        }
        object = match reader.next_object() {
            Ok(Some(next)) => next,
            Ok(None) => return PassEnd::EndOfData,
            Err(error) => return PassEnd::DriveFailed(error),
        };
    }
}

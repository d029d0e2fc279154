//! Imaging a tape in one forward pass, and writing one.

mod head;
mod queue;
mod recording;
mod write;

use head::{Head, Object};
use recording::{Landmark, Recording};
use unspool_core::{Code, Error, ErrorKind, IoContext, Place, Result, Stage};
pub(crate) use write::write;

use crate::device::TapeDrive;
use crate::job::Job;

/// Fails for a target that cannot be written, before the drive is asked for anything.
pub(crate) fn check_target(job: &Job<'_>, may_be_complete: bool) -> Result<()> {
    recording::container(job.target)?;
    let is_resumable = job.has_log && (may_be_complete || !job.log.complete);
    if job.target.symlink_metadata().is_ok() && !is_resumable {
        Err(job.exists(job.target))
    } else {
        Ok(())
    }
}

pub(crate) fn image(drive: &mut dyn TapeDrive, job: &mut Job<'_>) -> Result<()> {
    let survey = job
        .has_log
        .then(|| recording::survey(job.target, job.log.bytes))
        .transpose()?
        .unwrap_or_default();
    let mut head =
        Head::at_start(drive, job.options.retries, job.options.give_up).reading(job.device)?;
    let first = match &survey.landmarks {
        Some([first, last]) => {
            if first.offset != last.offset {
                find(&mut head, first, job)?;
            }
            job.outcome.resumed = true;
            find(&mut head, last, job)?
        }
        None => head.next().map_err(|why| job.dead_drive(why, false))?.ok_or_else(|| {
            let message = "the tape is blank, or in a format that this drive takes for blank; try a drive of the kind that wrote it";
            Error::new(ErrorKind::Unrecognised, message).in_file(job.device)
        })?,
    };
    let mut recording = Recording::start(job, survey)?;
    job.outcome.images.push(job.target.to_owned());
    job.report.observer().stage(Stage::Reading, None);

    // The drive is read on this thread and the disk written on another, so that neither waits for the other.
    let ((sender, receiver), shared) = (queue::bounded(job.options.buffer), &*job);
    let (read, written) = std::thread::scope(|scope| {
        let writer =
            scope.spawn(|| receiver.into_iter().try_for_each(|object| recording.add(&object)));
        let read = pass(first, &mut head, sender, shared);
        (read, writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    });
    written?;
    let is_complete = matches!(read, Ok(true));
    recording.finish(job, is_complete)?;
    if let Some(why) = head.doubt() {
        job.report.add_finding(Code::DriveLimited, Place::default(), why);
    }
    read.map(drop).map_err(|why| job.dead_drive(why, true))
}

/// Says whether it has come to the end of the data.
fn pass(
    first: Object,
    head: &mut Head<'_>,
    sender: queue::Sender,
    job: &Job<'_>,
) -> std::io::Result<bool> {
    let mut next = Some(first);
    while let Some(object) = next {
        job.report.observer().advance(object.bytes() as u64);
        if !sender.send(object) || job.is_stopped() {
            return Ok(false);
        }
        next = head.next()?;
    }
    Ok(true)
}

/// Goes to a block that the image has, and reads it again.
fn find(head: &mut Head<'_>, landmark: &Landmark, job: &Job<'_>) -> Result<Object> {
    let place = format!("block {} of file {}", landmark.at.blocks + 1, landmark.at.marks + 1);
    head.go_to(landmark.at)
        .map_err(|error| job.other_medium(format!("the drive does not find {place} ({error})")))?;
    match head.next().map_err(|why| job.dead_drive(why, true))? {
        Some(Object::Block(data)) if data == landmark.data => Ok(Object::Block(data)),
        Some(Object::Bad(why)) => {
            Err(job.dead_drive(format!("at {place}, which was read before: {why}"), true))
        }
        _ => Err(job.other_medium(format!("{place} differs"))),
    }
}

//! Writes an image to a tape, and reads the tape back.
//!
//! The image is read three times: to find anything that a tape cannot hold, to write the tape, and
//! to compare the tape with it.

use std::io;
use std::path::Path;

use unspool_core::{ConvertOptions, Error, ErrorKind, IoContext, Observer, Report, Result, Stage};
use unspool_tapefmt::{Item, Volume};

use super::object::TapeObject;
use super::reader::{RetryLimits, TapeReader};
use crate::device::{TapeDrive, TapeOperation};

/// What the user gives in place of a volume serial to overwrite a tape that has no readable label.
const UNLABELLED: &str = "unlabelled";

/// The limits for checking that a tape is blank and for reading it back. A block that needs a retry
/// counts as bad.
const NO_RETRIES: RetryLimits = RetryLimits { retries: 0, max_consecutive_bad_blocks: 2 };

/// Writes `image` to the tape in `drive`, whose path is `device`, and verifies the tape.
pub(crate) fn write(
    drive: &mut dyn TapeDrive,
    device: &Path,
    image: &Volume,
    options: &ConvertOptions,
    report: &Report,
) -> Result<()> {
    let source = SourceImage { volume: image, options, observer: report.observer() };

    // Whatever would be lost must be reported before the tape is touched.
    let mut total_bytes = 0;
    source.for_each_object(report, |object| {
        total_bytes += object.data_bytes();
        Ok(())
    })?;

    let mut reader = TapeReader::new(drive, NO_RETRIES).writing(device)?;
    check_may_overwrite(&mut reader, options.overwrite.as_deref())
        .map_err(|error| error.in_file(device))?;

    report.observer().begin_stage(Stage::Writing, Some(total_bytes));
    reader.rewind().writing(device)?;
    write_objects(&source, reader.drive(), device, total_bytes)?;

    report.observer().begin_stage(Stage::Verifying, Some(total_bytes));
    reader.rewind().writing(device)?;
    verify(&source, &mut reader, device)?;
    reader.rewind().writing(device)
}

/// The image that is to be written.
struct SourceImage<'a> {
    volume: &'a Volume,
    options: &'a ConvertOptions,
    /// The observer that is told of progress, and through which the caller can cancel.
    observer: &'a Observer,
}

impl SourceImage<'_> {
    /// Calls `visit` with each block and tape mark that is to go on the tape.
    ///
    /// Whatever a tape cannot hold is an error, or a finding in `report` if the options allow loss.
    /// The last object is always a tape mark, because `st` would add one anyway.
    fn for_each_object(
        &self,
        report: &Report,
        mut visit: impl FnMut(TapeObject) -> Result<()>,
    ) -> Result<()> {
        let report_loss = |place, what| {
            let result = self.options.report_loss(place, what, report);
            result.map_err(|error| error.in_file(self.volume.path()))
        };

        let mut tape = self.volume.mount(None, report)?;
        let mut needs_final_mark = false;
        loop {
            let item = tape.next();
            // This comes before the item is looked at, so that a read that was cancelled is never
            // mistaken for an image that is damaged or cut short.
            self.observer.check_cancelled()?;
            match item {
                None => break,
                Some(Item::Record(record)) if record.data.is_empty() => {
                    report_loss(record.place, "a tape cannot hold an empty record")?;
                }
                Some(Item::Record(record)) => {
                    if record.bad {
                        let what = "a tape has no flag for a record that was read with an error";
                        report_loss(record.place, what)?;
                    }
                    needs_final_mark = true;
                    visit(TapeObject::Block(record.data))?;
                }
                Some(Item::Mark) => {
                    needs_final_mark = false;
                    visit(TapeObject::Mark)?;
                }
                Some(Item::Break) => {
                    report_loss(tape.last_place(), "the source has bytes that are not records")?;
                }
            }
        }

        if tape.is_cut() {
            let what = "the source is cut short, and the tape would look whole";
            report_loss(tape.last_place(), what)?;
        }
        if needs_final_mark {
            visit(TapeObject::Mark)?;
        }
        Ok(())
    }
}

/// Fails unless the tape is blank, or has the volume serial that the user allows to be overwritten.
fn check_may_overwrite(reader: &mut TapeReader<'_>, allowed_serial: Option<&str>) -> Result<()> {
    let mut serial = None;
    let problem = match reader.next_object() {
        Ok(None) => return Ok(()),
        Ok(Some(TapeObject::Block(first_block))) => {
            serial = unspool_tapefmt::serial_in_volume_label(&first_block);
            "is not blank"
        }
        Ok(Some(TapeObject::Mark)) => "is not blank",
        Ok(Some(TapeObject::BadBlock { .. })) | Err(_) => "cannot be read, and may not be blank",
    };

    let serial = serial.as_deref().unwrap_or(UNLABELLED);
    if allowed_serial.is_some_and(|allowed| allowed.eq_ignore_ascii_case(serial)) {
        return Ok(());
    }
    let message =
        format!("the tape {problem}; to destroy all that is on it, give --overwrite {serial:?}");
    Err(Error::new(ErrorKind::Write, message))
}

/// Writes the blocks and marks of `source`, whose data comes to `total_bytes`, to the tape.
fn write_objects(
    source: &SourceImage<'_>,
    drive: &mut dyn TapeDrive,
    device: &Path,
    total_bytes: u64,
) -> Result<()> {
    let mut written_bytes = 0;
    source.for_each_object(&Report::default(), |object| {
        let result = match &object {
            TapeObject::Block(data) => drive.write_block(data),
            _ => drive.operate(TapeOperation::WriteMark),
        };
        if let Err(cause) = result {
            return Err(write_error(&cause, &object, written_bytes, total_bytes).in_file(device));
        }
        written_bytes += object.data_bytes();
        source.observer.add_progress(object.data_bytes());
        Ok(())
    })
}

/// Makes the error for an object that could not be written, and says what state the tape is in.
fn write_error(cause: &io::Error, object: &TapeObject, written: u64, total: u64) -> Error {
    let advice = match cause.kind() {
        io::ErrorKind::StorageFull => {
            format!("the tape is full after {written} of {total} bytes, and is no whole copy")
        }
        io::ErrorKind::InvalidInput => {
            let bytes = object.data_bytes();
            format!("the drive refuses a block of {bytes} bytes, so the tape is no whole copy")
        }
        _ => format!("the tape has only {written} of {total} bytes"),
    };
    Error::io(ErrorKind::Write, cause).with_advice(advice)
}

/// Fails unless the tape has exactly the blocks and marks of `source`, and nothing after them.
fn verify(source: &SourceImage<'_>, reader: &mut TapeReader<'_>, device: &Path) -> Result<()> {
    let mut number = 0;
    let mut expect_next = |expected: Option<TapeObject>| {
        number += 1;
        if reader.next_object().writing(device)? == expected {
            return Ok(());
        }
        let message = format!(
            "block or mark {number} does not read back as it was written; clean the drive, or take \
             another tape"
        );
        Err(Error::new(ErrorKind::Write, message).in_file(device))
    };

    source.for_each_object(&Report::default(), |object| {
        source.observer.add_progress(object.data_bytes());
        expect_next(Some(object))
    })?;
    expect_next(None)
}

//! Writing an image to a tape, and reading it back.

use std::io;
use std::path::Path;

use unspool_core::ConvertOptions;
use unspool_core::{Error, ErrorKind, IoContext, Report, Result, Stage};
use unspool_tapefmt::{Item, Volume};

use super::head::{Head, Object};
use crate::device::{Operation, TapeDrive};

/// What stands for the label of a tape that has none, or none that can be read.
const UNLABELLED: &str = "unlabelled";

pub(crate) fn write(
    drive: &mut dyn TapeDrive,
    device: &Path,
    image: &Volume,
    options: &ConvertOptions,
    report: &Report,
) -> Result<()> {
    // Whatever would be lost must show before the tape is touched.
    let mut bytes = 0;
    each_object(image, options, report, |object| {
        bytes += object.bytes() as u64;
        Ok(())
    })?;
    let mut head = Head::at_start(drive, 0, 2).writing(device)?;
    check_blank(&mut head, options.overwrite.as_deref()).map_err(|error| error.in_file(device))?;

    let (quiet, observer) = (Report::default(), report.observer());
    observer.stage(Stage::Writing, Some(bytes));
    head.rewind().writing(device)?;
    let mut written = 0;
    each_object(image, options, &quiet, |object| {
        let done = match &object {
            Object::Block(data) => head.drive.write(data),
            _ => head.drive.operate(Operation::WriteMark),
        };
        done.map_err(|error| failure(&error, &object, written, bytes).in_file(device))?;
        written += object.bytes() as u64;
        observer.advance(object.bytes() as u64);
        Ok(())
    })?;

    observer.stage(Stage::Verifying, Some(bytes));
    head.rewind().writing(device)?;
    let mut number = 0;
    let mut compare = |expected: Option<Object>| {
        number += 1;
        expected.iter().for_each(|object| observer.advance(object.bytes() as u64));
        if head.next().writing(device)? == expected {
            return Ok(());
        }
        let message = format!(
            "block or mark {number} does not read back as it was written; clean the drive, or take another tape"
        );
        Err(Error::new(ErrorKind::Write, message).in_file(device))
    };
    each_object(image, options, &quiet, |object| compare(Some(object)))?;
    compare(None)?;
    head.rewind().writing(device)
}

/// Gives the blocks and marks of an image. They end with a mark, since `st` would add one.
fn each_object(
    image: &Volume,
    options: &ConvertOptions,
    report: &Report,
    mut each: impl FnMut(Object) -> Result<()>,
) -> Result<()> {
    let (mut tape, mut is_open) = (image.mount(None, report)?, false);
    let lose = |place, what| {
        options.report_loss(place, what, report).map_err(|error| error.in_file(image.path()))
    };
    while let Some(item) = tape.next() {
        match item {
            Item::Record(record) if record.data.is_empty() => {
                lose(record.place, "a tape cannot hold an empty record")?
            }
            Item::Record(record) => {
                if record.bad {
                    lose(
                        record.place,
                        "a tape has no flag for a record that was read with an error",
                    )?;
                }
                is_open = true;
                each(Object::Block(record.data))?;
            }
            Item::Mark => {
                is_open = false;
                each(Object::Mark)?;
            }
            Item::Break => lose(tape.last_place(), "the source has bytes that are not records")?,
        }
    }
    if tape.is_cut() {
        lose(tape.last_place(), "the source is cut short, and the tape would look whole")?;
    }
    if is_open { each(Object::Mark) } else { Ok(()) }
}

/// Fails unless the tape is blank, or has the label that may be overwritten.
fn check_blank(head: &mut Head<'_>, overwrite: Option<&str>) -> Result<()> {
    let (label, what) = match head.next() {
        Ok(None) => return Ok(()),
        Ok(Some(Object::Block(first))) => (unspool_tapefmt::serial_in(&first), "is not blank"),
        Ok(Some(Object::Mark)) => (None, "is not blank"),
        Ok(Some(Object::Bad(_))) | Err(_) => (None, "cannot be read, and may not be blank"),
    };
    let label = label.unwrap_or_else(|| UNLABELLED.to_owned());
    if overwrite.is_some_and(|allowed| allowed.eq_ignore_ascii_case(&label)) {
        return Ok(());
    }
    Err(Error::new(
        ErrorKind::Write,
        format!("the tape {what}; to destroy all that is on it, give --overwrite {label:?}"),
    ))
}

fn failure(error: &io::Error, object: &Object, written: u64, bytes: u64) -> Error {
    let failure = Error::io(ErrorKind::Write, error);
    match error.kind() {
        io::ErrorKind::StorageFull => failure.with_advice(format_args!(
            "the tape is full after {written} of {bytes} bytes, and is no whole copy"
        )),
        io::ErrorKind::InvalidInput => failure.with_advice(format_args!(
            "the drive refuses a block of {} bytes, so the tape is no whole copy",
            object.bytes()
        )),
        _ => failure.with_advice(format_args!("the tape has only {written} of {bytes} bytes")),
    }
}

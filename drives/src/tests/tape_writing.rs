//! Tests of writing an image to a tape.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use tempfile::tempdir;
use unspool_core::publish::Written;
use unspool_core::{
    Cancellation, ConvertOptions, ErrorKind, Event, Observer, Report, Result, Stage,
};
use unspool_tapefmt::Volume;

use super::{image_with, open_volume, sample_tape};
use crate::ImageOptions;
use crate::scripted::tape::{BlockFault, INITIAL_BLOCK_SIZE, ScriptedTape};

/// Makes an image of the sample tape in `folder`, and opens it.
fn sample_image(folder: &Path) -> Volume {
    let target = folder.join("t.tap");
    let tape = ScriptedTape::new(&sample_tape());
    image_with(tape.open(), &target, &ImageOptions::default()).unwrap();
    open_volume(&target)
}

/// Writes `image` to `tape`, with leave to overwrite a tape that has the serial `overwrite`.
fn write(image: &Volume, tape: &ScriptedTape, overwrite: Option<&str>) -> Result<Written> {
    let mut options = ConvertOptions::default();
    options.overwrite = overwrite.map(str::to_owned);
    tape.open().write_tape(image, &options, &Report::default(), &mut |_| Ok(()))
}

/// Writes `image` to a blank tape with an `observer` that cancels the work, and returns the tape.
fn write_until_cancelled(image: &Volume, observer: &Observer) -> ScriptedTape {
    let tape = ScriptedTape::new(&[]);
    let report = Report::new(observer);
    let options = ConvertOptions::default();
    let result = tape.open().write_tape(image, &options, &report, &mut |_| Ok(()));

    assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(report.findings().is_empty());
    assert_eq!(tape.state().status.block_size, INITIAL_BLOCK_SIZE);
    tape
}

/// Returns an observer that cancels the work at the first progress in `wanted_stage`.
fn observer_that_cancels_in(wanted_stage: Stage) -> Observer {
    let cancellation = Cancellation::new();
    let switch = cancellation.clone();
    let is_in_stage = AtomicBool::new(false);
    let observer = Observer::new(move |event| match event {
        Event::Stage { stage, .. } => is_in_stage.store(stage == wanted_stage, Ordering::Relaxed),
        Event::Progress(_) if is_in_stage.load(Ordering::Relaxed) => switch.cancel(),
        _ => {}
    });
    observer.with_cancellation(&cancellation)
}

#[test]
fn a_tape_is_written_only_if_it_is_blank_or_named() {
    let folder = tempdir().unwrap();
    let image = sample_image(folder.path());

    let labelled = ScriptedTape::new(&[format!("{:80}", "VOL1KEEP01").into_bytes()]);
    for wrong_serial in [None, Some("unlabelled"), Some("KEEP02")] {
        let error = write(&image, &labelled, wrong_serial).unwrap_err();
        assert!(error.message().contains("--overwrite \"KEEP01\""));
        assert_eq!(labelled.state().blocks.len(), 1);
    }

    let blank = ScriptedTape::new(&[]);
    for (tape, serial) in [(labelled, Some("keep01")), (blank, None)] {
        write(&image, &tape, serial).unwrap();
        assert!(tape.state().blocks == sample_tape());
        assert_eq!(tape.state().status.block_size, INITIAL_BLOCK_SIZE);
    }
}

#[test]
fn a_tape_must_hold_the_whole_image_and_read_back() {
    let folder = tempdir().unwrap();
    let image = sample_image(folder.path());

    let short = ScriptedTape::new(&[]);
    short.state().capacity = Some(3);
    assert!(write(&image, &short, None).unwrap_err().message().contains("the tape is full"));

    let flawed = ScriptedTape::new(&[]);
    flawed.state().faults.set([4], BlockFault::Unreadable, 1);
    assert!(write(&image, &flawed, None).unwrap_err().message().contains("5 does not read back"));
}

#[test]
fn a_cancelled_observer_stops_writing_at_any_stage() {
    let folder = tempdir().unwrap();
    let image = sample_image(folder.path());

    let cancelled = Cancellation::new();
    cancelled.cancel();
    let tape = write_until_cancelled(&image, &Observer::default().with_cancellation(&cancelled));
    assert!(tape.state().operations.is_empty());
    assert!(tape.state().blocks.is_empty());

    let tape = write_until_cancelled(&image, &observer_that_cancels_in(Stage::Writing));
    assert_eq!(tape.state().blocks.len(), 1);

    let tape = write_until_cancelled(&image, &observer_that_cancels_in(Stage::Verifying));
    assert!(tape.state().blocks == sample_tape());
}

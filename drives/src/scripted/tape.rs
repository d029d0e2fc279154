//! A tape drive behind `st`, and the tests that need one.

use std::collections::HashMap;
use std::io;
use std::path::Path;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard};

use proptest::prelude::*;
use unspool_core::ConvertOptions;
use unspool_core::source::Source;
use unspool_core::{Container, ErrorKind, Report, Result, Sha256};
use unspool_mediacheck::{Measure, Reading};
use unspool_tapefmt::{Item, Volume};

use super::{ILLEGAL, codes, inquiry, seeded};
use crate::device::{Device, Operation, Scsi, TapeDrive, TapeStatus};
use crate::scsi::Failure;
use crate::{Access, Drive, ImageOptions, Imaged};

/// A mark is an empty block.
#[derive(Default)]
struct State {
    blocks: Vec<Vec<u8>>,
    at: usize,
    /// How many more times each of these fails.
    failures: HashMap<usize, u32>,
    /// Whether it stays before a block that fails.
    sticks: bool,
    is_old: bool,
    status: TapeStatus,
    room: Option<usize>,
    flags: Vec<u16>,
    /// It raises flag 3 when a read fails, and has a log.
    has_log: bool,
    stop_at: Option<(usize, ImageOptions)>,
    reads: usize,
    operations: Vec<Operation>,
}

#[derive(Clone)]
struct Scripted(Arc<Mutex<State>>);

fn page(code: u8, parameters: impl IntoIterator<Item = (u16, Vec<u8>)>) -> Vec<u8> {
    let parameter = |(code, value): (u16, Vec<u8>)| {
        [&code.to_be_bytes()[..], &[0x60, value.len() as u8], &value].concat()
    };
    let body: Vec<_> = parameters.into_iter().flat_map(parameter).collect();
    [&[code, 0][..], &(body.len() as u16).to_be_bytes(), &body].concat()
}

impl Scsi for Scripted {
    fn command(&mut self, block: &[u8], length: usize) -> Result<Vec<u8>, Failure> {
        let (mut state, count) = (self.state(), |count: u32| count.to_be_bytes().to_vec());
        let mut answer = match (block[0], block[2] & 0x3F, state.has_log) {
            (0x12, ..) => inquiry(block),
            (0x4D, 0x03, true) => page(0x03, [(3, count(17)), (5, count(9000)), (6, count(2))]),
            (0x4D, 0x17, true) => page(
                0x17,
                [
                    (0, vec![1]),
                    (1, count(41)),
                    (7, count(5000)),
                    (8, count(30)),
                    (0x101, count(77)),
                ],
            ),
            (0x4D, 0x2E, true) => {
                let raised = std::mem::take(&mut state.flags);
                page(0x2E, (1..=64).map(|flag| (flag, vec![raised.contains(&flag).into()])))
            }
            (0x8C, _, true) => {
                let body = [
                    &[0, 3, 0x80, 0, 8][..],
                    &41_u64.to_be_bytes(),
                    &[8, 6, 1, 0, 32],
                    format!("{:32}", "ABC123L6").as_bytes(),
                ]
                .concat();
                [count(body.len() as u32), body].concat()
            }
            _ => return Err(ILLEGAL),
        };
        // Many adapters do not say how little came.
        answer.resize(length, 0);
        Ok(answer)
    }
}

impl TapeDrive for Scripted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut guard = self.state();
        let (state, failed) = (&mut *guard, || io::Error::other("Input/output error"));
        if buffer.len() > 1 << 20 {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        assert_eq!(state.status.block_size, 0);
        state.reads += 1;
        state
            .stop_at
            .iter()
            .filter(|stop| stop.0 == state.at)
            .for_each(|stop| stop.1.stop.store(true, Ordering::Relaxed));
        let Some(block) = state.blocks.get(state.at) else {
            let follows_mark =
                !state.status.is_at_end && state.blocks.last().is_some_and(Vec::is_empty);
            state.status.is_at_end |= follows_mark;
            return if follows_mark { Ok(0) } else { Err(failed()) };
        };
        if let Some(left @ 1..) = state.failures.get_mut(&state.at) {
            *left -= 1;
            state.at += usize::from(!state.sticks);
            state.flags.push(3);
            return Err(failed());
        }
        state.at += 1;
        buffer.get_mut(..block.len()).ok_or(io::ErrorKind::OutOfMemory)?.copy_from_slice(block);
        Ok(block.len())
    }

    fn write(&mut self, block: &[u8]) -> io::Result<()> {
        let state = &mut *self.state();
        if state.room.is_some_and(|room| state.at >= room) {
            return Err(io::ErrorKind::StorageFull.into());
        }
        state.blocks.splice(state.at.., [block.to_vec()]);
        state.at += 1;
        Ok(())
    }

    fn operate(&mut self, operation: Operation) -> io::Result<()> {
        if operation == Operation::WriteMark {
            return self.write(&[]);
        }
        let state = &mut *self.state();
        state.operations.push(operation);
        let marks =
            state.blocks.iter().enumerate().skip(state.at).filter(|(_, block)| block.is_empty());
        let to = match operation {
            Operation::ForwardMarks(count) => {
                marks.map(|(index, _)| index + 1).nth(count as usize - 1).unwrap_or(usize::MAX)
            }
            Operation::ForwardBlocks(count) => state.at + count as usize,
            Operation::BackBlock => state.at.checked_sub(1).ok_or(io::ErrorKind::Other)?,
            Operation::BlockSize(bytes) => {
                state.status.block_size = bytes;
                state.at
            }
            _ => 0,
        };
        (state.at, state.status.is_at_end) = (to.min(state.blocks.len()), to > state.blocks.len());
        if state.status.is_at_end { Err(io::ErrorKind::Other.into()) } else { Ok(()) }
    }

    fn status(&mut self) -> io::Result<TapeStatus> {
        Ok(self.state().status)
    }

    fn position(&mut self) -> Option<u64> {
        let state = self.state();
        (!state.is_old).then_some(state.at as u64)
    }
}

impl Scripted {
    fn new(blocks: &[Vec<u8>]) -> Self {
        let status = TapeStatus { is_online: true, block_size: 512, ..TapeStatus::default() };
        Self(Arc::new(Mutex::new(State { blocks: blocks.to_vec(), status, ..State::default() })))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    fn drive(&self) -> Drive {
        Drive::new(Path::new("/dev/nst9"), Device::Tape(Box::new(self.clone())))
    }

    fn image(&self, target: &Path, retries: u8) -> Result<Imaged> {
        self.drive().image(
            target,
            &ImageOptions { retries, ..ImageOptions::default() },
            false,
            &mut |_| Ok(()),
        )
    }
}

/// Two files, a double mark, and a file after it.
fn sample() -> Vec<Vec<u8>> {
    let lengths = [80, 1, 70_000, 0, 513, 512, 511, 300, 0, 0, 9, 0];
    (1..).zip(lengths).map(|(fill, length)| vec![fill; length]).collect()
}

fn volume(image: &Path) -> Volume {
    let (source, quiet) = (Source::open(image, &Report::default()).unwrap(), Report::default());
    let container =
        if image.extension().unwrap() == "tap" { Container::Simh } else { Container::Aws };
    Volume::image(&source, container, &mut source.stream(&quiet).unwrap()).unwrap()
}

/// The blocks of an image, with `None` for a bad one, and whether it is cut.
fn contents(image: &Path) -> (Vec<Option<Vec<u8>>>, bool) {
    let mut tape = volume(image).mount(None, &Report::default()).unwrap();
    let block = |item| match item {
        Item::Record(record) => Some((!record.bad).then_some(record.data)),
        Item::Mark => Some(Some(Vec::new())),
        Item::Break => None,
    };
    (std::iter::from_fn(|| tape.next()).filter_map(block).collect(), tape.is_cut())
}

fn without(bad: &[usize]) -> (Vec<Option<Vec<u8>>>, bool) {
    (
        sample()
            .into_iter()
            .enumerate()
            .map(|(index, block)| (!bad.contains(&index)).then_some(block))
            .collect(),
        false,
    )
}

#[test]
fn one_forward_pass_keeps_every_block_and_mark_and_puts_the_setting_back() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["t.tap", "t.aws", "t.het"] {
        let (tape, target) = (Scripted::new(&sample()), folder.path().join(name));
        let imaged = tape.image(&target, 3).unwrap();
        assert_eq!(
            (contents(&target), imaged.drive.as_str()),
            (without(&[]), "ACME Spinner 9 SN42")
        );
        assert_eq!(imaged.sha256, Some(Sha256::of(&std::fs::read(&target).unwrap())));
        assert_eq!(
            tape.state().operations,
            [Operation::Rewind, Operation::BlockSize(0), Operation::BlockSize(512)]
        );
        assert!(tape.image(&target, 3).unwrap_err().message().contains("replaces nothing"));
    }
}

#[test]
fn a_bad_block_is_retried_so_often_and_then_passed_by_any_kind_of_drive() {
    for (is_old, sticks, name) in [
        (false, false, "t.tap"),
        (false, true, "t.aws"),
        (true, false, "t.het"),
        (true, true, "t.tap"),
    ] {
        let (folder, tape) = (tempfile::tempdir().unwrap(), Scripted::new(&sample()));
        let mut state = tape.state();
        (state.is_old, state.sticks, state.failures) = (is_old, sticks, [(5, 100)].into());
        state.failures.extend((!is_old || !sticks).then_some((1, 3)));
        drop(state);
        let imaged = tape.image(&folder.path().join(name), 3).unwrap();
        assert_eq!(
            (contents(&imaged.images[0]), codes(&imaged)),
            (without(&[5]), vec!["bad-record"]),
            "{is_old} {sticks}"
        );
        assert!(tape.state().failures[&5] >= 96);
    }
}

#[test]
fn gently_no_block_is_read_twice_and_the_tape_never_goes_back() {
    for is_old in [false, true] {
        let (folder, tape) = (tempfile::tempdir().unwrap(), Scripted::new(&sample()));
        tape.state().failures = [(1, 1), (5, 1), (6, 1)].into();
        tape.state().is_old = is_old;
        let imaged = tape.image(&folder.path().join("t.tap"), 0).unwrap();
        assert_eq!(contents(&imaged.images[0]), without(&[1, 5, 6]));
        let state = tape.state();
        assert_eq!((state.reads, state.operations.len()), (sample().len() + 1, 3));
    }
}

#[test]
fn the_end_of_the_data_is_found_with_no_mark_before_it_and_a_blank_tape_is_called_blank() {
    for (is_old, retries) in [(false, 0), (false, 3), (true, 0), (true, 3)] {
        let (folder, tape) = (tempfile::tempdir().unwrap(), Scripted::new(&sample()[..2]));
        tape.state().is_old = is_old;
        let imaged = tape.image(&folder.path().join("t.tap"), retries).unwrap();
        assert_eq!(
            (contents(&imaged.images[0]).0, codes(&imaged).len()),
            (without(&[]).0[..2].to_vec(), usize::from(is_old))
        );
        tape.state().blocks.clear();
        assert!(
            tape.image(&folder.path().join("blank.tap"), retries)
                .unwrap_err()
                .message()
                .contains("the tape is blank")
        );
        assert!(!folder.path().join("blank.tap").exists());
    }
}

#[test]
fn a_block_too_long_for_the_driver_is_named() {
    let (folder, tape) =
        (tempfile::tempdir().unwrap(), Scripted::new(&[vec![1; 2 << 20], vec![2; 5], Vec::new()]));
    let imaged = tape.image(&folder.path().join("t.tap"), 3).unwrap();
    assert!(imaged.findings[0].message.contains("longer than the 1048576 bytes"));
    assert_eq!(contents(&imaged.images[0]).0, [None, Some(vec![2; 5]), Some(Vec::new())]);
}

#[test]
fn a_drive_that_fails_everything_is_named_soon_and_another_goes_on() {
    let blocks: Vec<_> = (1..=200).map(|fill| vec![fill; 10]).chain([Vec::new()]).collect();
    let (folder, tape) = (tempfile::tempdir().unwrap(), Scripted::new(&blocks));
    let target = folder.path().join("t.aws");
    tape.state().failures = (7..200).map(|index| (index, u32::MAX)).collect();
    let error = tape.image(&target, 3).unwrap_err().to_string();
    assert!(
        error.contains("/dev/nst9") && error.contains("ACME Spinner 9 SN42 fails every read"),
        "{error}"
    );
    assert!(tape.state().reads < 40 && tape.state().status.block_size == 512);
    assert_eq!((contents(&target).0.len(), contents(&target).1), (7, true));

    assert_eq!(
        Scripted::new(&sample()).image(&target, 3).unwrap_err().kind(),
        ErrorKind::DifferentMedia
    );
    assert!(Scripted::new(&blocks).image(&target, 3).unwrap().resumed);
    assert_eq!(contents(&target), (blocks.into_iter().map(Some).collect(), false));
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_stopped_image_is_valid_and_resumes_to_the_same_bytes(stop in 0..12_usize, bad in 0..8_usize, name in "t\\.(tap|aws|het)", junk in 0..9_usize) {
        let folder = tempfile::tempdir().unwrap();
        let (tape, options, target) = (Scripted::new(&sample()), ImageOptions::default(), folder.path().join(&name));
        tape.state().failures.extend((bad != 3).then_some((bad, u32::MAX)));
        let whole = tape.image(&folder.path().join(format!("whole-{name}")), 3).unwrap();
        tape.state().stop_at = Some((stop, options.clone()));
        let stopped = tape.drive().image(&target, &options, false, &mut |_| Ok(())).unwrap();
        let (blocks, is_cut) = contents(&target);
        prop_assert!(!stopped.complete && is_cut && contents(&whole.images[0]).0.starts_with(&blocks));
        // A power cut can leave zeros, which would read as marks.
        std::fs::write(&target, [std::fs::read(&target).unwrap(), vec![0; junk]].concat()).unwrap();
        let resumed = tape.image(&target, 3).unwrap();
        prop_assert_eq!((resumed.sha256, resumed.tape, contents(&target)), (whole.sha256, whole.tape, contents(&whole.images[0])));
    }
}

#[test]
fn no_flag_is_dropped_even_if_the_pass_fails_or_nothing_can_be_stored() {
    let (folder, tape, mut seen) =
        (tempfile::tempdir().unwrap(), Scripted::new(&sample()), Vec::<u8>::new());
    tape.state().has_log = true;
    tape.state().flags = vec![20];
    tape.state().failures = [(2, 1)].into();
    let refuse = &mut |_: &Reading| Err(unspool_core::invalid_argument("full"));
    let imaged = tape
        .drive()
        .image(&folder.path().join("t.tap"), &ImageOptions::default(), false, refuse)
        .unwrap();
    assert_eq!(
        imaged.readings.iter().map(|reading| &reading.tape_alerts[..]).collect::<Vec<_>>(),
        [[20], [3]]
    );
    assert_eq!(
        (codes(&imaged), tape.drive().cartridge().unwrap()),
        (vec!["reading-not-stored"; 2], "ABC123L6".to_owned())
    );
    assert!(std::fs::read_to_string(&imaged.images[1]).unwrap().contains("- 3\n  - 20"));

    tape.state().failures = (0..12).map(|index| (index, u32::MAX)).collect();
    let options = ImageOptions { give_up: 4, ..ImageOptions::default() };
    let failed =
        tape.drive().image(&folder.path().join("u.tap"), &options, false, &mut |reading| {
            seen.extend(&reading.tape_alerts);
            Ok(())
        });
    assert!(failed.unwrap_err().message().contains("flags [3]") && seen == [3]);
}

#[test]
#[ignore = "needs sg_logs and sg_read_attr"]
fn sg3_utils_read_the_same_figures_from_the_same_answers() {
    let (folder, mut tape) = (tempfile::tempdir().unwrap(), Scripted::new(&[]));
    tape.state().has_log = true;
    let mut decoded = String::new();
    for (program, block, length) in [
        ("sg_logs", [0x4D, 0, 0x03], 2..4),
        ("sg_logs", [0x4D, 0, 0x17], 2..4),
        ("sg_logs", [0x4D, 0, 0x2E], 2..4),
        ("sg_read_attr", [0x8C, 0, 0], 0..4),
    ] {
        tape.state().flags = vec![4, 20];
        let answer = crate::scsi::stated(tape.command(&block, 4096).unwrap(), length).unwrap();
        let file = folder.path().join("answer");
        std::fs::write(
            &file,
            answer.iter().map(|byte| format!("{byte:02x}\n")).collect::<String>(),
        )
        .unwrap();
        let mut command = std::process::Command::new(program);
        command
            .arg(format!("--in={}", file.display()))
            .args((program == "sg_logs").then_some("--pdt=1"));
        decoded += &String::from_utf8(command.output().unwrap().stdout).unwrap();
    }
    for line in [
        "Total uncorrected errors = 2",
        "Thread count: 41",
        "Total read retries: 30",
        "Beginning of medium passes: 77",
        " Media: 1",
        "Cleaning required: 1",
        "Load count: 41",
        "Barcode: ABC123L6",
    ] {
        assert!(decoded.contains(line), "{line} is not in {decoded}");
    }
    let ours = crate::scsi::health(&mut tape, "drive");
    let figures = [Measure::UncorrectedReads, Measure::Loads, Measure::Passes]
        .map(|measure| ours.metrics[&measure].total.unwrap());
    assert_eq!(
        (figures, ours.metrics[&Measure::ReadRetryRate].max, ours.tape_alerts),
        ([2.0, 41.0, 77.0], Some(6.0), vec![4, 20])
    );
}

#[test]
fn each_thing_that_keeps_a_drive_from_working_has_its_own_advice() {
    let tape = Scripted::new(&[]);
    let advice = |status, access| {
        tape.state().status = status;
        tape.drive().ready(access, false).err().unwrap().to_string()
    };
    assert!(
        advice(TapeStatus { is_empty: true, ..TapeStatus::default() }, Access::Read)
            .contains("no tape in the drive")
    );
    assert!(advice(TapeStatus::default(), Access::Read).contains("does not become ready"));
    assert!(
        advice(
            TapeStatus { is_online: true, is_protected: true, ..TapeStatus::default() },
            Access::Write
        )
        .contains("write-protected")
    );
    let opening =
        |kind: io::ErrorKind| crate::drive::advice(Path::new("d"), &kind.into()).to_string();
    assert!(
        opening(io::ErrorKind::PermissionDenied).contains("join the group")
            && opening(io::ErrorKind::ResourceBusy).contains("another program")
    );
}

#[test]
fn a_tape_is_written_only_if_it_is_blank_or_named_and_must_read_back() {
    let folder = tempfile::tempdir().unwrap();
    let image =
        volume(&Scripted::new(&sample()).image(&folder.path().join("t.tap"), 0).unwrap().images[0]);
    let write = |tape: &Scripted, label: Option<&str>| {
        let mut options = ConvertOptions::default();
        options.overwrite = label.map(str::to_owned);
        tape.drive()
            .write_tape(&image, &options, &Report::default(), &mut |_| Ok(()))
            .map_err(|error| error.to_string())
    };
    let used = Scripted::new(&[format!("{:80}", "VOL1KEEP01").into_bytes()]);
    for wrong in [None, Some("unlabelled"), Some("KEEP02")] {
        assert!(
            write(&used, wrong).unwrap_err().contains("--overwrite \"KEEP01\"")
                && used.state().blocks.len() == 1
        );
    }
    for (tape, label) in [(used, Some("keep01")), (Scripted::new(&[]), None)] {
        write(&tape, label).unwrap();
        assert!(tape.state().blocks == sample() && tape.state().status.block_size == 512);
    }
    let (short, flawed) = (Scripted::new(&[]), Scripted::new(&[]));
    (short.state().room, flawed.state().failures) = (Some(3), [(4, 1)].into());
    assert!(write(&short, None).unwrap_err().contains("the tape is full"));
    assert!(write(&flawed, None).unwrap_err().contains("5 does not read back"));
}

//! Tests of imaging a tape.

use std::fs;
use std::path::Path;

use proptest::prelude::*;
use tempfile::tempdir;
use unspool_core::{ErrorKind, Report, Result, Sha256};
use unspool_tapefmt::Item;

use super::{StopMethod, finding_codes, image_with, open_volume, sample_tape};
use crate::device::TapeOperation;
use crate::scripted::tape::{BlockFault, INITIAL_BLOCK_SIZE, MARK, Quirks, ScriptedTape};
use crate::scripted::{ALWAYS, seeded_config};
use crate::{ImageOptions, Imaged};

/// What the image of a tape holds.
#[derive(Debug, PartialEq)]
struct Contents {
    /// The blocks and marks, with `None` for a bad block.
    blocks: Vec<Option<Vec<u8>>>,
    /// Whether the image is known to end before the end of the tape.
    is_cut: bool,
}

impl Contents {
    /// Reads an image.
    fn read(image: &Path) -> Self {
        let mut tape = open_volume(image).mount(None, &Report::default()).unwrap();
        let mut blocks = Vec::new();
        while let Some(item) = tape.next() {
            match item {
                Item::Record(record) if record.bad => blocks.push(None),
                Item::Record(record) => blocks.push(Some(record.data)),
                Item::Mark => blocks.push(Some(MARK)),
                Item::Break => {}
            }
        }
        Self { blocks, is_cut: tape.is_cut() }
    }

    /// Returns what a complete image of `blocks` holds, if those at the indexes `bad` are bad.
    fn expected(blocks: &[Vec<u8>], bad: &[usize]) -> Self {
        let mut blocks: Vec<_> = blocks.iter().cloned().map(Some).collect();
        for &index in bad {
            blocks[index] = None;
        }
        Self { blocks, is_cut: false }
    }
}

/// Images `tape` with this many retries for each bad block.
fn image(tape: &ScriptedTape, target: &Path, retries: u8) -> Result<Imaged> {
    image_with(tape.open(), target, &ImageOptions { retries, ..ImageOptions::default() })
}

#[test]
fn one_forward_pass_keeps_every_block_and_mark_and_puts_the_setting_back() {
    let folder = tempdir().unwrap();
    for name in ["t.tap", "t.aws", "t.het"] {
        let tape = ScriptedTape::new(&sample_tape());
        let target = folder.path().join(name);
        let imaged = image(&tape, &target, 3).unwrap();

        assert_eq!(Contents::read(&target), Contents::expected(&sample_tape(), &[]));
        assert_eq!(imaged.drive, "ACME Spinner 9 SN42");
        assert_eq!(imaged.sha256, Some(Sha256::of(&fs::read(&target).unwrap())));
        let expected_operations = [
            TapeOperation::Rewind,
            TapeOperation::SetBlockSize(0),
            TapeOperation::SetBlockSize(INITIAL_BLOCK_SIZE),
        ];
        assert_eq!(tape.state().operations, expected_operations);
        assert!(image(&tape, &target, 3).unwrap_err().message().contains("replaces nothing"));
    }
}

#[test]
fn a_bad_block_is_retried_so_often_and_then_passed_by_any_kind_of_drive() {
    for (hides_position, stops_before_bad_block, name) in [
        (false, false, "t.tap"),
        (false, true, "t.aws"),
        (true, false, "t.het"),
        (true, true, "t.tap"),
    ] {
        let folder = tempdir().unwrap();
        let tape = ScriptedTape::new(&sample_tape());
        let quirks = Quirks { hides_position, stops_before_bad_block };
        tape.state().quirks = quirks;
        tape.state().faults.set([5], BlockFault::Unreadable, 100);
        // A drive with both quirks gets only one retry, so it could not recover this block.
        if !(hides_position && stops_before_bad_block) {
            tape.state().faults.set([1], BlockFault::Unreadable, 3);
        }

        let imaged = image(&tape, &folder.path().join(name), 3).unwrap();
        let expected = Contents::expected(&sample_tape(), &[5]);
        assert_eq!(Contents::read(&imaged.images[0]), expected, "{quirks:?}");
        assert_eq!(finding_codes(&imaged), ["bad-record"], "{quirks:?}");
        assert!(tape.state().faults.remaining(5) >= 96);
    }
}

#[test]
fn without_retries_no_block_is_read_twice_and_the_tape_never_goes_back() {
    for hides_position in [false, true] {
        let folder = tempdir().unwrap();
        let tape = ScriptedTape::new(&sample_tape());
        tape.state().quirks.hides_position = hides_position;
        tape.state().faults.set([1, 5, 6], BlockFault::Unreadable, 1);

        let imaged = image(&tape, &folder.path().join("t.tap"), 0).unwrap();
        let expected = Contents::expected(&sample_tape(), &[1, 5, 6]);
        assert_eq!(Contents::read(&imaged.images[0]), expected);
        assert_eq!(tape.state().read_count, sample_tape().len() + 1);
        assert_eq!(tape.state().operations.len(), 3);
    }
}

#[test]
fn the_end_of_the_data_is_found_with_no_mark_before_it_and_a_blank_tape_is_called_blank() {
    let blocks = &sample_tape()[..2];
    for (hides_position, retries) in [(false, 0), (false, 3), (true, 0), (true, 3)] {
        let folder = tempdir().unwrap();
        let tape = ScriptedTape::new(blocks);
        tape.state().quirks.hides_position = hides_position;

        let imaged = image(&tape, &folder.path().join("t.tap"), retries).unwrap();
        let contents = Contents::read(&imaged.images[0]);
        assert_eq!(contents.blocks, Contents::expected(blocks, &[]).blocks);
        let expected_codes: &[&str] = if hides_position { &["drive-limited"] } else { &[] };
        assert_eq!(finding_codes(&imaged), expected_codes);

        tape.state().blocks.clear();
        let blank = folder.path().join("blank.tap");
        assert!(image(&tape, &blank, retries).unwrap_err().message().contains("the tape is blank"));
        assert!(!blank.exists());
    }
}

#[test]
fn a_block_too_long_for_the_driver_is_named() {
    let folder = tempdir().unwrap();
    let tape = ScriptedTape::new(&[vec![1; 2 << 20], vec![2; 5], MARK]);
    let imaged = image(&tape, &folder.path().join("t.tap"), 3).unwrap();
    assert!(imaged.findings[0].message.contains("longer than the 1048576 bytes"));
    assert_eq!(Contents::read(&imaged.images[0]).blocks, [None, Some(vec![2; 5]), Some(MARK)]);
}

#[test]
fn a_drive_that_fails_everything_is_named_soon_and_another_goes_on() {
    let mut blocks: Vec<_> = (1..=200).map(|fill| vec![fill; 10]).collect();
    blocks.push(MARK);
    let folder = tempdir().unwrap();
    let target = folder.path().join("t.aws");
    let failing = ScriptedTape::new(&blocks);
    failing.state().faults.set(7..200, BlockFault::Unreadable, ALWAYS);

    let error = image(&failing, &target, 3).unwrap_err().to_string();
    assert!(error.contains("/dev/nst9"), "{error}");
    assert!(error.contains("ACME Spinner 9 SN42 fails every read"), "{error}");
    assert!(failing.state().read_count < 40);
    assert_eq!(failing.state().status.block_size, INITIAL_BLOCK_SIZE);
    let partial = Contents::read(&target);
    assert_eq!(partial.blocks.len(), 7);
    assert!(partial.is_cut);

    let other_tape = ScriptedTape::new(&sample_tape());
    assert_eq!(image(&other_tape, &target, 3).unwrap_err().kind(), ErrorKind::DifferentMedia);

    assert!(image(&ScriptedTape::new(&blocks), &target, 3).unwrap().resumed);
    assert_eq!(Contents::read(&target), Contents::expected(&blocks, &[]));
}

#[test]
fn a_cancelled_observer_stops_imaging_so_that_it_can_be_resumed() {
    let folder = tempdir().unwrap();
    let target = folder.path().join("t.tap");
    let tape = ScriptedTape::new(&sample_tape());
    let mut options = ImageOptions::default();
    tape.state().on_read = Some(StopMethod::Cancellation.hook(&mut options, 5));

    let stopped = image_with(tape.open(), &target, &options).unwrap();
    assert!(!stopped.complete);
    assert_eq!(finding_codes(&stopped), ["imaging-stopped"]);
    assert_eq!(Contents::read(&target).blocks.len(), 6);

    let resumed = image(&tape, &target, 3).unwrap();
    assert!(resumed.resumed && resumed.complete);
    assert_eq!(Contents::read(&target), Contents::expected(&sample_tape(), &[]));
}

proptest! {
    #![proptest_config(seeded_config(40))]

    #[test]
    fn a_stopped_image_is_valid_and_resumes_to_the_same_bytes(
        stop_at in 0..12_usize,
        bad_block in 0..8_u64,
        name in "t\\.(tap|aws|het)",
        trailing_zeros in 0..9_usize,
    ) {
        let folder = tempdir().unwrap();
        let tape = ScriptedTape::new(&sample_tape());
        if sample_tape()[bad_block as usize] != MARK {
            tape.state().faults.set([bad_block], BlockFault::Unreadable, ALWAYS);
        }
        let whole = image(&tape, &folder.path().join(format!("whole-{name}")), 3).unwrap();
        let whole_contents = Contents::read(&whole.images[0]);

        let target = folder.path().join(&name);
        let mut options = ImageOptions::default();
        tape.state().on_read = Some(StopMethod::StopFlag.hook(&mut options, stop_at));
        let stopped = image_with(tape.open(), &target, &options).unwrap();
        let partial = Contents::read(&target);
        prop_assert!(!stopped.complete);
        prop_assert!(partial.is_cut);
        prop_assert!(whole_contents.blocks.starts_with(&partial.blocks));

        // A power cut can leave zeros at the end of the file, which would read as tape marks.
        let mut bytes = fs::read(&target).unwrap();
        bytes.resize(bytes.len() + trailing_zeros, 0);
        fs::write(&target, bytes).unwrap();

        let resumed = image(&tape, &target, 3).unwrap();
        prop_assert_eq!(resumed.sha256, whole.sha256);
        prop_assert_eq!(resumed.tape, whole.tape);
        prop_assert_eq!(Contents::read(&target), whole_contents);
    }
}

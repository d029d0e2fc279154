//! Tapes with IBM and ANSI labels.

use super::{with_flagged_start, with_mark, with_noise, with_repeat, without};
use crate::support::media::Tar;
use crate::support::tape::{Labels, Tape, described, hdr2};
use crate::support::{Bench, noise, sha256};

/// The positions of some items on the tape of [`two_files`].
const FIRST_HDR1: usize = 1;
const FIRST_HDR2: usize = 2;
const FIRST_DATA: usize = 4;
const FIRST_EOF1: usize = 8;
const SECOND_HDR1: usize = 11;
const SECOND_DATA: usize = 14;

const STANDARDS: [fn(&'static str, &'static str) -> Labels<'static>; 2] =
    [Labels::ibm, Labels::ansi];

/// The body of an `HDR2` for blocks of 100 bytes that each hold one record.
const FIXED_100: &str = "F0010000100";

fn blocks_of(seed: u64) -> Vec<Vec<u8>> {
    noise(seed, 300).chunks(100).map(<[u8]>::to_vec).collect()
}

/// A tape with the files `A` and `B`, of three blocks each.
fn two_files(labels: Labels<'_>) -> Tape {
    Tape::volume(labels.is_ibm, "SET001")
        .file(Labels { name: "A", ..labels }, &blocks_of(1))
        .file(Labels { name: "B", sequence: 2, ..labels }, &blocks_of(2))
        .mark()
}

fn tapes_in_both_standards() -> [Tape; 2] {
    STANDARDS.map(|standard| two_files(standard("", FIXED_100)))
}

/// Checks that the image has exactly the files `A` and `B`, both right and intact.
#[track_caller]
fn assert_both_files_are_right(image: Vec<u8>, status: i32, case: &str) {
    let files = Bench::with("t.tap", image).ls("t.tap", status);
    assert_eq!(files.keys().collect::<Vec<_>>(), ["A", "B"], "{case}");
    for (name, seed) in [("A", 1), ("B", 2)] {
        assert_eq!(files[name]["sha256"], sha256(noise(seed, 300)), "{name}, {case}");
        assert_eq!(files[name]["condition"], "intact", "{name}, {case}");
    }
}

#[test]
fn a_tape_mark_added_anywhere_is_an_error_and_hurts_no_file() {
    for tape in tapes_in_both_standards() {
        for index in 1..tape.0.len() - 2 {
            assert_both_files_are_right(with_mark(&tape, index).simh(), 1, &format!("at {index}"));
        }
    }
}

#[test]
fn a_tape_mark_lost_anywhere_is_an_error_and_hurts_no_file() {
    for tape in tapes_in_both_standards() {
        let last_marks = tape.0.len() - 2;
        for index in (0..last_marks).filter(|&index| tape.0[index].is_none()) {
            assert_both_files_are_right(without(&tape, index).simh(), 1, &format!("at {index}"));
        }
        // One final mark is enough.
        assert_both_files_are_right(without(&tape, last_marks).simh(), 0, "at the end");
    }
}

#[test]
fn a_tape_that_is_cut_anywhere_but_after_a_trailers_mark_is_an_error() {
    for tape in tapes_in_both_standards() {
        for length in 1..tape.0.len() - 1 {
            let bench = Bench::with("t.tap", Tape(tape.0[..length].to_vec()).simh());
            let status = if length == SECOND_HDR1 { 0 } else { 1 };
            let files = bench.ls("t.tap --container simh", status);
            if length > FIRST_EOF1 {
                assert_eq!(files["A"]["condition"], "intact", "{length}");
            } else if length > FIRST_HDR1 {
                assert_eq!(files["A"]["condition"], "truncated", "{length}");
            }
        }
    }
}

#[test]
fn a_tape_whose_first_labels_are_lost_or_noise_is_read_by_its_later_labels() {
    for tape in tapes_in_both_standards() {
        for count in 1..=FIRST_DATA {
            let lost = Tape(tape.0[count..].to_vec());
            assert_both_files_are_right(lost.simh(), 1, &format!("{count} lost"));
            assert_both_files_are_right(
                with_flagged_start(&tape, count),
                1,
                &format!("{count} bad"),
            );
        }
        let bench = Bench::with("t.tap", Tape(tape.0[FIRST_DATA + 1..].to_vec()).simh());
        assert_eq!(bench.conditions("t.tap", 1), ["A: damaged", "B: intact"]);
    }
}

#[test]
fn a_file_whose_header_is_lost_is_named_by_its_trailer() {
    for tape in tapes_in_both_standards() {
        let mut tape = tape;
        for lost in 1..=SECOND_DATA - SECOND_HDR1 {
            tape = without(&tape, SECOND_HDR1);
            assert_both_files_are_right(tape.simh(), 1, &format!("{lost} lost"));
        }
    }
}

#[test]
fn a_header_label_of_the_wrong_length_is_an_error() {
    for tape in tapes_in_both_standards() {
        let mut shortened = tape.clone();
        shortened.0[SECOND_HDR1].as_mut().unwrap().truncate(50);
        assert_both_files_are_right(shortened.simh(), 1, "shortened");

        let mut lengthened = tape;
        lengthened.0[SECOND_HDR1] = Some(noise(3, 500));
        let files = Bench::with("t.tap", lengthened.simh()).ls("t.tap", 1);
        assert_eq!(files["B"]["sha256"], sha256(noise(2, 300)));
    }
}

#[test]
fn noise_and_repeats_among_the_labels_hurt_no_file() {
    for tape in tapes_in_both_standards() {
        for index in [FIRST_HDR1, FIRST_HDR2, FIRST_EOF1, FIRST_EOF1 + 1, SECOND_HDR1] {
            assert_both_files_are_right(with_noise(&tape, index).simh(), 0, &format!("{index}"));
            assert_both_files_are_right(with_repeat(&tape, index).simh(), 0, &format!("{index}"));
        }
    }
}

#[test]
fn a_file_whose_blocks_cannot_be_counted_is_damaged() {
    for tape in tapes_in_both_standards() {
        let no_eof1 = without(&tape, FIRST_EOF1);
        let no_trailer = without(&no_eof1, FIRST_EOF1);
        for tape in [no_eof1, no_trailer] {
            let bench = Bench::with("t.tap", tape.simh());
            assert_eq!(bench.conditions("t.tap", 1), ["A: damaged", "B: intact"]);
        }
    }
}

#[test]
fn a_file_that_ends_with_another_files_trailer_is_damaged() {
    for mut tape in tapes_in_both_standards() {
        // One block of `A` and two of `B` are left, which is just what the trailer of `B` counts.
        tape.0.drain(FIRST_DATA + 1..=SECOND_DATA);
        assert_eq!(Bench::with("t.tap", tape.simh()).conditions("t.tap", 1), ["A: damaged"]);
    }
}

#[test]
fn a_gap_in_the_numbers_of_the_files_is_an_error() {
    let labels = Labels::ibm("A", FIXED_100);
    let tape = Tape::volume(true, "SET001")
        .file(labels, &blocks_of(1))
        .file(Labels { name: "C", sequence: 3, ..labels }, &blocks_of(3))
        .mark();
    let bench = Bench::with("t.tap", tape.simh());
    bench.run("check t.tap").exits(1).says("File 1 of the set is followed by file 3");
}

#[test]
fn variable_records_are_damaged_if_the_label_with_their_format_is_lost() {
    let second = hdr2("V", 20, 16);
    let tape = Tape::single(Labels::ibm("A", &second), &[described(&described(b"one", 0), 0)]);
    let bench = Bench::with("t.tap", without(&tape, FIRST_HDR2).simh());
    assert_eq!(bench.conditions("t.tap", 1), ["A: damaged"]);
}

#[test]
fn a_fixed_block_that_has_lost_bytes_is_damage() {
    let blocks = [noise(1, 100), noise(2, 93), noise(3, 100)];
    let bench = Bench::with("t.tap", Tape::single(Labels::ibm("A", FIXED_100), &blocks).simh());
    assert_eq!(bench.conditions("t.tap", 1), ["A: damaged"]);
}

#[test]
fn data_that_looks_like_labels_is_data() {
    let cards = ["UHL1 NOT A LABEL", "EOF1A", "HDR1A"].map(|text| format!("{text:80}"));
    for count in 1..=cards.len() {
        let tape = Tape::single(Labels::ansi("A", "F0008000080"), &cards[..count]);
        let bench = Bench::with("t.tap", tape.simh());
        assert_eq!(bench.cat("t.tap A"), cards[..count].concat().as_bytes());
    }
}

#[test]
fn a_set_is_whole_after_a_tape_mark_or_its_first_labels_are_lost_on_either_volume() {
    let labels = Labels::ibm("A", FIXED_100);
    let volumes = [
        Tape::single(Labels { trailer: "EOV", ..labels }, &blocks_of(1)),
        Tape::single(Labels { section: 2, ..labels }, &blocks_of(2)),
    ];
    for (hurt, tape) in volumes.iter().enumerate() {
        let changed_tapes = [
            without(tape, FIRST_DATA - 1),
            without(tape, FIRST_EOF1 - 1),
            with_mark(tape, FIRST_HDR2),
            with_mark(tape, FIRST_DATA + 1),
            Tape(tape.0[FIRST_HDR2..].to_vec()),
            Tape(tape.0[FIRST_DATA - 1..].to_vec()),
        ];
        for (case, changed) in changed_tapes.iter().enumerate() {
            let bench = Bench::with("0.tap", volumes[0].simh());
            bench.write("1.tap", volumes[1].simh());
            bench.write(&format!("{hurt}.tap"), changed.simh());
            let file = &bench.ls("1.tap 0.tap", 1)["A"];
            let expected = sha256([noise(1, 300), noise(2, 300)].concat());
            assert_eq!(file["sha256"], expected, "volume {hurt}, case {case}");
            assert_eq!(file["condition"], "intact", "volume {hurt}, case {case}");
        }
    }
}

#[test]
fn members_of_an_archive_are_damaged_if_only_the_trailer_shows_a_loss() {
    // Each member fills one block, so the archive is well formed without any of them.
    let mut archive = Tar::default();
    for name in ["a", "b", "c"] {
        archive = archive.file(name, noise(1, 512));
    }
    let archive = archive.finish();
    let blocks: Vec<_> = archive.chunks(1024).collect();
    let tape = Tape::single(Labels::ansi("T", "F0102400512"), &blocks);

    let bench = Bench::with("t.tap", without(&tape, FIRST_DATA + 1).simh());
    assert_eq!(bench.conditions("t.tap", 1), ["T/a: damaged", "T/c: damaged"]);
}

#[test]
fn a_block_prefix_that_only_the_header_states_discards_no_data() {
    /// Where in `HDR2` the two digits of the prefix's length are.
    const BUFFER_OFFSET: usize = 50;

    let mut tape = two_files(Labels::ansi("", FIXED_100));
    tape.0[FIRST_HDR2].as_mut().unwrap()[BUFFER_OFFSET..][..2].copy_from_slice(b"80");
    let listed = Bench::with("t.tap", tape.simh()).ls("t.tap", 1);
    assert_eq!(listed["A"]["condition"], "damaged");
    assert_eq!(listed["A"]["sha256"], sha256(noise(1, 300)));
    assert_eq!(listed["B"]["condition"], "intact");
}

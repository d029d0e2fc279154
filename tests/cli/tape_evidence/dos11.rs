//! Tapes with DOS-11 labels.

use super::{with_mark, with_noise, with_repeat, without};
use crate::support::tape::Tape;
use crate::support::{Bench, noise, sha256};

/// The positions of some items on [`tape`].
const FIRST_MARK: usize = 4;
const SECOND_LABEL: usize = 5;

/// A tape with the files `A` and `B`, of three blocks each.
fn tape() -> Tape {
    let mut tape = Tape::default();
    for letter in 1..=2 {
        let words: [u16; 7] = [letter * 1600, 0, 0, 0x0101, 0o233, 9_032, 0];
        let label = words.map(u16::to_le_bytes).concat();
        tape = tape.record(label).records(noise(letter.into(), 1536).chunks(512)).mark();
    }
    tape.mark()
}

fn conditions(tape: &Tape, status: i32) -> Vec<String> {
    Bench::with("t.tap", tape.simh()).conditions("t.tap", status)
}

#[test]
fn a_lost_mark_noise_and_a_repeated_label_hurt_no_file() {
    let tape = tape();
    for (changed, status) in [
        (without(&tape, FIRST_MARK), 1),
        (with_noise(&tape, 2), 0),
        (with_noise(&tape, FIRST_MARK), 0),
        (with_noise(&tape, SECOND_LABEL), 0),
        (with_repeat(&tape, SECOND_LABEL), 0),
    ] {
        let files = Bench::with("t.tap", changed.simh()).ls("t.tap", status);
        for (name, seed) in [("A", 1), ("B", 2)] {
            assert_eq!(files[name]["sha256"], sha256(noise(seed, 1536)));
            assert_eq!(files[name]["condition"], "intact");
        }
    }
}

#[test]
fn a_file_is_damaged_if_blocks_with_no_label_follow_it() {
    for changed in [with_mark(&tape(), 2), without(&tape(), SECOND_LABEL)] {
        assert_eq!(conditions(&changed, 1)[0], "A: damaged");
    }
}

#[test]
fn a_short_block_inside_a_file_is_damage() {
    let mut tape = tape();
    tape.0[2].as_mut().unwrap().truncate(500);
    assert_eq!(conditions(&tape, 1), ["A: damaged", "B: intact"]);
}

#[test]
fn a_file_with_no_tape_mark_after_it_is_truncated() {
    let mut tape = tape();
    tape.0.truncate(SECOND_LABEL + 2);
    assert_eq!(conditions(&tape, 1), ["A: intact", "B: truncated"]);
}

#[test]
fn a_tape_whose_first_label_is_lost_is_read_by_its_later_labels() {
    assert_eq!(conditions(&without(&tape(), 0), 1)[0], "B: intact");
}

//! Markers and padding at the end of a tape image, and images that are really cut.

use super::build::{RECORD, on_tape, six_members, tar};
use crate::support::media::zlib;
use crate::support::tape::Tape;
use crate::support::{Bench, noise};

/// Returns five records of seven-track characters, which every container can hold.
fn data() -> Vec<u8> {
    let with_parity = |byte: u8| byte | u8::from(byte.count_ones().is_multiple_of(2)) << 6;
    noise(1, 5 * RECORD).into_iter().map(|byte| with_parity(byte & 0x3F)).collect()
}

fn p7b(tape: &Tape) -> Vec<u8> {
    let mut image = Vec::new();
    for item in &tape.0 {
        let start = image.len();
        image.extend(item.as_deref().unwrap_or(&[0o17]));
        image[start] |= 0x80;
    }
    image
}

#[track_caller]
fn assert_whole(bench: &Bench) {
    assert_eq!(bench.conditions("t.tap", 0), ["file0001: intact"]);
    assert!(bench.cat("t.tap file0001") == data());
}

#[test]
fn padding_after_an_image_is_no_damage() {
    let tape = Tape::of(&data(), RECORD);
    for image in [tape.simh(), tape.aws(), tape.het(65_535, 1, zlib), tape.tpc(), p7b(&tape)] {
        for byte in [0x00, 0x1A, 0xFF, 0xE5, b'\n'] {
            for length in [1, 2, 103, 8000] {
                println!("{length} bytes of {byte:#x} after {} bytes", image.len());
                assert_whole(&Bench::with("t.tap", [image.clone(), vec![byte; length]].concat()));
            }
        }
    }
}

#[test]
fn a_last_record_that_consists_of_padding_bytes_is_delivered() {
    for length in [0x0A, 0x1A, 0xFF] {
        let tape = Tape::of(&data(), RECORD).record(vec![0; length]).mark();
        for image in [tape.simh(), tape.tpc()] {
            assert_eq!(Bench::with("t.tap", image).ls("t.tap", 0)["file0003"]["size"], length);
        }
    }
}

#[test]
fn stray_bytes_after_an_image_are_named() {
    let image = [Tape::of(&data(), RECORD).simh(), vec![0; 2]].concat();
    let bench = Bench::with("t.tap", image);
    assert_eq!(bench.codes("t.tap"), ["stray-bytes"]);
    bench.run("info t.tap").says("2 bytes");
}

#[test]
fn an_image_that_is_cut_in_a_header_is_truncated() {
    let first_file = Tape::default().records(data().chunks(RECORD));
    for start in [first_file.clone(), first_file.mark()] {
        let whole = start.clone().record([0; RECORD]);
        for encode in [Tape::simh, Tape::aws, Tape::tpc] {
            for kept in [1, 2, 3, 5, 100] {
                let image = &encode(&whole)[..encode(&start).len() + kept];
                Bench::with("t.tap", image).run("ls t.tap").exits(1).says("image-truncated");
            }
        }
    }
}

#[test]
fn private_markers_and_records_of_simh_are_no_damage() {
    let data = data();
    let first_half = Tape::default().records(data[..2 * RECORD].chunks(RECORD)).simh();
    let second_half = Tape::of(&data[2 * RECORD..], RECORD).simh();
    let record_of_class = |class: u32| {
        let word = (class << 28 | 4).to_le_bytes();
        [word, *b"note", word].concat()
    };
    let marker = |word: u32| word.to_le_bytes().to_vec();

    for note in [marker(0x7000_0001), marker(0xF000_0001), record_of_class(3), record_of_class(9)] {
        assert_whole(&Bench::with("t.tap", [&first_half[..], &note, &second_half].concat()));
        assert_whole(&Bench::with("t.tap", [&first_half[..], &second_half, &note].concat()));
    }
    let end_of_scsi2pi = marker(0x7353_3250);
    assert_whole(&Bench::with("t.tap", [first_half, second_half, end_of_scsi2pi].concat()));
}

#[test]
fn a_length_that_is_damaged_into_a_marker_is_broken_framing() {
    let records = [noise(1, 100), noise(2, 100), vec![0; 100], noise(3, 100)];
    let mut image = Tape::default().records(records).simh();
    image[2 * 108 + 3] = 0x70;
    assert_eq!(Bench::with("t.tap", image).conditions("t.tap", 1), ["file0001: damaged"]);
}

#[test]
fn an_image_that_is_cut_inside_its_first_record_gives_the_members_in_it() {
    let tape = on_tape(&tar(&six_members()));
    for (name, image) in [("t.tap", tape.simh()), ("t.aws", tape.aws())] {
        let bench = Bench::with(name, &image[..3000]);
        assert_eq!(bench.conditions(name, 1), ["file0001/f0: intact", "file0001/f1: truncated"]);
    }
}

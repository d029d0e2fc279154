//! Ordinary files are not taken for tapes, and tapes that are cut short still are.

use crate::support::tape::{Labels, Tape, hdr2};
use crate::support::{Bench, noise, patch};

const TAPE_CONTAINERS: [&str; 6] = ["simh", "e11", "aws", "het", "tpc", "p7b"];

/// Returns the container that `info` finds in `bytes`, or `None` if it recognises nothing.
fn container_of(name: &str, bytes: &[u8]) -> Option<String> {
    let run = Bench::with(name, bytes).run(&format!("info --json {name}"));
    if run.0.status.code() == Some(3) {
        return None;
    }
    Some(run.json()["container"].as_str().unwrap().to_owned())
}

/// Checks that `bytes` are not read as a tape, even under the name of one.
#[track_caller]
fn assert_is_no_tape(bytes: &[u8]) {
    for name in ["file", "file.tap"] {
        let container = container_of(name, bytes).unwrap_or_default();
        assert!(!TAPE_CONTAINERS.contains(&container.as_str()), "{name} is read as {container}");
    }
}

/// Checks that `bytes` are recognised by their content alone.
#[track_caller]
fn assert_is_tape(container: &str, bytes: &[u8]) {
    assert_eq!(container_of("file", bytes).as_deref(), Some(container), "{} bytes", bytes.len());
}

/// Returns `length` bytes that are zero, except for some little-endian words at their offsets.
fn sparse(length: usize, words: &[(usize, u32)]) -> Vec<u8> {
    let mut bytes = vec![0; length];
    for &(offset, word) in words {
        patch(&mut bytes, offset, &word.to_le_bytes());
    }
    bytes
}

/// Returns `length` bytes that start as a 64-bit ELF program does.
fn elf(length: usize) -> Vec<u8> {
    let mut program = noise(1, length);
    patch(&mut program, 0, b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x03\0\x3e\0\x01\0\0\0");
    program
}

/// The offset at which the first record of an ELF file ends, if `\x7fE` is read as a TPC length.
const AFTER_ELF_RECORD: usize = 2 + 0x457F + 1;

#[test]
fn an_empty_fat_floppy_is_no_tape() {
    let mut floppy = vec![0; 360 << 10];
    patch(&mut floppy, 0, b"\xeb\x3c\x90MSDOS5.0\0\x02\x02\x01\0\x02\x70\0\xd0\x02\xfd\x02\0\x09");
    patch(&mut floppy, 43, b"NO NAME    FAT12   ");
    patch(&mut floppy, 384, b"Non-System disk or disk error\r\n");
    patch(&mut floppy, 510, b"\x55\xaa");
    for fat in [512, 1536] {
        patch(&mut floppy, fat, b"\xfd\xff\xff");
    }
    assert_is_no_tape(&floppy);
}

#[test]
fn a_program_with_a_table_of_equal_entries_is_no_tape() {
    // Each entry of 72 bytes starts with the number 70, so the table reads as TPC records.
    let mut program = elf(AFTER_ELF_RECORD + 5000);
    for entry in 0..40 {
        patch(&mut program, AFTER_ELF_RECORD + 72 * entry, &70_u16.to_le_bytes());
    }
    assert_is_no_tape(&program);
}

#[test]
fn a_program_that_ends_in_zeros_is_no_tape() {
    let mut program = elf(AFTER_ELF_RECORD + 4);
    patch(&mut program, AFTER_ELF_RECORD, &[0; 4]);
    assert_eq!(container_of("program", &program), None);
}

#[test]
fn an_xmit_file_is_no_tape() {
    // The rest is cards that are mostly blank, and two EBCDIC blanks read as a TPC length.
    const EBCDIC_BLANK: u8 = 0x40;
    let mut xmit = vec![EBCDIC_BLANK; 2500 * 80];
    for card in 0..2500 {
        patch(&mut xmit, 80 * card + 71, &[0xF0 + (card % 10) as u8]);
    }
    patch(&mut xmit, 0, b"\x60\xe0\xc9\xd5\xd4\xd9\xf0\xf1\x00\x42\x00\x01\x00\x01\x50");
    assert_is_no_tape(&xmit);
}

#[test]
fn sparse_data_is_no_tape() {
    // As SIMH: a record of zeros, a record of fill, and some bad records with no data.
    assert_is_no_tape(&sparse(8192, &[(0, 16), (20, 16)]));
    assert_is_no_tape(&sparse(8192, &[(0, 4), (4, 4), (8, 4)]));
    assert_is_no_tape(&sparse(8192, &[(8, 1 << 31), (24, 1 << 31), (40, 1 << 31)]));
    // As AWS: two empty records.
    assert_is_no_tape(&sparse(8192, &[(4, 0xA0), (10, 0xA0)]));
    // As TPC: records of one length, with many tape marks between them.
    let entries: Vec<_> = (0..100).map(|entry| (96 * entry, 64)).collect();
    assert_is_no_tape(&sparse(96 * 99 + 50, &entries));
    // As P7B: one long record of even parity.
    assert_is_no_tape(&sparse(8192, &[(0, 0x0403_0281), (900, 0x0807_0605), (5000, 0x0B0A)]));
}

#[test]
fn one_small_record_before_other_data_is_no_tape() {
    let mut table = sparse(24, &[(0, 8), (4, 3), (8, 5), (12, 8)]);
    table.extend(noise(2, 4000));
    assert_eq!(container_of("table", &table), None);
}

#[test]
fn a_tape_with_one_block_before_its_damage_is_recognised() {
    let tape = Tape::default().record(noise(1, 80)).mark();
    assert_is_tape("simh", &[tape.simh(), noise(2, 4000)].concat());
    assert_is_tape("aws", &[tape.aws(), noise(2, 4000)].concat());
}

#[test]
fn a_tpc_image_is_recognised_whole_or_cut_short() {
    let varied: Vec<_> = (0..20).map(|seed| noise(seed, 5000 + 37 * seed as usize)).collect();
    let labelled = Tape::single(Labels::ibm("DATA", &hdr2("U", 6000, 0)), &varied);
    let unlabelled = Tape::of(&noise(1, 20 * 6160), 6160);
    let blank = Tape::of(&[0; 20 * 10_240], 10_240);
    for tape in [labelled, unlabelled, blank] {
        let image = tape.tpc();
        for length in [image.len(), image.len() - 3, image.len() / 2, image.len() / 4] {
            assert_is_tape("tpc", &image[..length]);
        }
    }
}

#[test]
fn a_short_tpc_image_is_recognised_by_its_end() {
    assert_is_tape("tpc", &Tape::default().record(noise(1, 10_240)).mark().mark().tpc());

    let unusual = Tape::default().record(noise(1, 7001)).mark().tpc();
    assert_eq!(container_of("t.tpc", &unusual).as_deref(), Some("tpc"));
}

#[test]
fn a_p7b_image_is_recognised_whole_or_cut_short_or_with_a_hole() {
    let mut image = Vec::new();
    for byte in noise(1, 10 * 840) {
        let data = byte & 0x3F;
        let odd_parity = if data.count_ones() % 2 == 0 { 0x40 } else { 0 };
        image.push(data | odd_parity);
    }
    for record in image.chunks_mut(840) {
        record[0] |= 0x80;
    }
    image.push(0x8F);
    for length in [image.len(), image.len() / 3, 500] {
        assert_is_tape("p7b", &image[..length]);
    }

    image[1000..7000].fill(0);
    assert_is_tape("p7b", &image);
}

//! IEBCOPY unloads and VMS BACKUP save sets.

use super::{with_noise, with_repeat, without};
use crate::save_sets::{save_set, unload};
use crate::support::tape::{Labels, Tape, described, ebcdic, hdr2};
use crate::support::{Bench, noise, patch, sha256};

/// How many tape blocks of [`unload`] come before its members.
const BLOCKS_BEFORE_MEMBERS: usize = 3;

fn unlabelled(blocks: &[Vec<u8>]) -> Tape {
    Tape::default().records(blocks).mark().mark()
}

/// Returns a tape block that holds one disk block of the data set in [`unload`].
fn disk_block(track: u8, record: u8, data: &[u8]) -> Vec<u8> {
    // The data set starts on the last track of cylinder 9, and a cylinder has 15 tracks.
    let (cylinder, head) = if track == 0 { (9, 14) } else { (10, track - 1) };
    let count = [0, 0, 0, 0, 0, cylinder, 0, head, record, 0, 0, data.len() as u8];
    described(&described(&[&count, data].concat(), 0), 0)
}

/// Returns an unload with the directory of [`unload`], and each disk block in a record of its own.
/// `SECOND` has three blocks on each of the two tracks after its first.
fn unload_of_single_blocks() -> Vec<Vec<u8>> {
    let mut blocks = unload()[..BLOCKS_BEFORE_MEMBERS].to_vec();
    blocks.extend([disk_block(0, 2, b"one "), disk_block(0, 3, b"two "), disk_block(0, 4, b"")]);
    blocks.push(disk_block(1, 3, b"1.3 "));
    for track in 2..=3 {
        for record in 1..=3 {
            blocks.push(disk_block(track, record, format!("{track}.{record} ").as_bytes()));
        }
    }
    blocks.extend([disk_block(4, 1, b"4.1 "), disk_block(4, 2, b"")]);
    blocks
}

#[test]
fn the_copy_of_an_overlay_modules_note_list_is_not_content() {
    let mut blocks = unload();
    let mut note_list = disk_block(1, 4, b"NOTE");
    patch(&mut note_list, 8, &[0xE0, 0xC5, 0xE8, 0xC6]);
    blocks.insert(blocks.len() - 1, note_list);

    let files = Bench::with("unload", blocks.concat()).ls("unload", 0);
    assert_eq!(files.keys().collect::<Vec<_>>(), ["ALIAS", "FIRST", "SECOND"]);
    assert_eq!(files["SECOND"]["sha256"], sha256(ebcdic("TEN ")));
    assert_eq!(files["SECOND"]["attributes"]["note_list"], hex::encode("NOTE"));
}

#[test]
fn a_block_lost_from_the_end_of_a_member_or_of_a_track_is_damage() {
    let blocks = unload_of_single_blocks();
    let tape = unlabelled(&blocks);
    Bench::with("t.tap", tape.simh()).ls("t.tap", 0);

    for (lost, hurt, spared) in [
        (disk_block(0, 3, b"two "), "FIRST", "SECOND"),
        (disk_block(0, 4, b""), "FIRST", "SECOND"),
        (disk_block(3, 3, b"3.3 "), "SECOND", "FIRST"),
        (disk_block(4, 1, b"4.1 "), "SECOND", "FIRST"),
    ] {
        let index = blocks.iter().position(|block| *block == lost).unwrap();
        let files = Bench::with("t.tap", without(&tape, index).simh()).ls("t.tap", 1);
        assert_eq!(files[&format!("file0001/{hurt}")]["condition"], "damaged", "{index}");
        assert_eq!(files[&format!("file0001/{spared}")]["condition"], "intact", "{index}");
    }
}

#[test]
fn a_loss_that_an_unload_locates_spares_its_other_members_although_the_trailer_miscounts() {
    let mut blocks = unload_of_single_blocks();
    let second = hdr2("VS", 400, 396);
    let labels = Labels { count: Some(blocks.len()), ..Labels::ibm("LIB", &second) };
    blocks.retain(|block| *block != disk_block(2, 2, b"2.2 "));
    assert_eq!(
        Bench::with("t.tap", Tape::single(labels, &blocks).simh()).conditions("t.tap", 1),
        ["LIB/ALIAS: intact", "LIB/FIRST: intact", "LIB/SECOND: damaged"]
    );
}

#[test]
fn noise_and_repeated_records_hurt_no_member_of_an_unload() {
    let blocks = unload_of_single_blocks();
    let tape = unlabelled(&blocks);
    let sound = Bench::with("t.tap", tape.simh()).ls("t.tap", 0);
    for index in 0..blocks.len() {
        for (changed, status) in [(with_noise(&tape, index), 0), (with_repeat(&tape, index), 1)] {
            let files = Bench::with("t.tap", changed.simh()).ls("t.tap", status);
            for name in ["file0001/FIRST", "file0001/SECOND"] {
                assert_eq!(files[name]["sha256"], sound[name]["sha256"], "{index}");
                assert_eq!(files[name]["condition"], "intact", "{index}");
            }
        }
    }
}

#[test]
fn an_unload_without_its_control_records_is_salvaged_whole() {
    for lost in [1, 2] {
        let blocks = &unload()[lost..];
        let files = Bench::with("t.tap", unlabelled(blocks).simh()).ls("t.tap", 1);
        let salvaged = &files["file0001/lost+found/offset-0"];
        assert_eq!(salvaged["condition"], "damaged");
        assert_eq!(salvaged["sha256"], sha256(blocks.concat()));
    }
}

#[test]
fn a_noise_lost_repeated_or_shortened_record_hurts_no_file_of_a_save_set() {
    let blocks = save_set();
    let tape = unlabelled(&blocks);
    for index in 0..blocks.len() - 1 {
        let mut shortened = tape.clone();
        shortened.0[index].as_mut().unwrap().truncate(600);
        for (changed, condition) in [
            (with_noise(&tape, index), "verified"),
            (with_repeat(&tape, index), "verified"),
            (without(&tape, index), "repaired"),
            (shortened, "repaired"),
        ] {
            let file = &Bench::with("t.tap", changed.simh()).ls("t.tap", 0)["file0001/DATA.BIN;1"];
            assert_eq!(file["sha256"], sha256(noise(1, 4000)), "{index}");
            assert_eq!(file["condition"], condition, "{index}");
        }
    }
}

/// Returns the first block of [`save_set`] with `bytes` at `offset`, and with no CRC.
fn changed_first_block(offset: usize, bytes: &[u8]) -> Vec<u8> {
    const CRC_OFFSET: usize = 36;
    const FLAGS_OFFSET: usize = 44;

    let mut block = save_set().swap_remove(0);
    patch(&mut block, offset, bytes);
    patch(&mut block, CRC_OFFSET, &[0; 4]);
    patch(&mut block, FLAGS_OFFSET, &[1]);
    block
}

#[test]
fn a_second_save_set_after_a_lost_tape_mark_is_not_taken_for_repeated_blocks() {
    let mut second = save_set();
    let name = crate::support::find(&second[0], b"NOTE.TXT;2");
    second[0] = changed_first_block(name, b"MORE");
    let tape = unlabelled(&[save_set(), second].concat());
    let files = Bench::with("t.tap", tape.simh()).ls("t.tap", 1);
    assert_eq!(files["file0001/A/B/MORE.TXT;2"]["condition"], "intact");
}

#[test]
fn a_record_of_no_known_type_in_a_save_set_is_an_error() {
    const FIRST_RECORD_TYPE: usize = 258;

    let mut blocks = save_set();
    blocks[0] = changed_first_block(FIRST_RECORD_TYPE, &[99]);
    Bench::with("s.bck", blocks.concat()).run("check s.bck").exits(1).says("are not records");
}

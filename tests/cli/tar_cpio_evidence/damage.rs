//! Archives from which bytes are lost, or to which bytes were added.

use serde_json::json;
use tar::EntryType;

use super::build::{
    DIALECTS, Dialect, File, Member, RECORD, cpio, cpio_of, every_archive, files, six_files,
    tape_with_bad_record, tar, verdicts, verdicts_on,
};
use crate::support::media::{Tar, tar_header};
use crate::support::tape::Tape;
use crate::support::{Bench, find, noise, patch};

/// Returns a tape of `archive` from which the record with this `index` is lost.
fn without_record(archive: &[u8], index: usize) -> Vec<u8> {
    let mut tape = Tape::of(archive, RECORD);
    tape.0.remove(index);
    tape.simh()
}

/// Fills each record of `archive` with zeros to `block_size`, as `dd conv=sync` does.
fn filled_by_dd(archive: &[u8], block_size: usize) -> Vec<u8> {
    let mut filled = Vec::new();
    for record in archive.chunks(RECORD) {
        filled.extend(record);
        filled.resize(filled.len().next_multiple_of(block_size), 0);
    }
    filled
}

/// Returns a tar archive whose numbers end with a blank, and whose checksums end with a NUL and a
/// blank, as BSD's programs write them.
fn bsd_tar(files: &[File]) -> Vec<u8> {
    let mut archive = Tar::default();
    for File { name, data } in files {
        let mut header = tar_header(name.as_bytes(), EntryType::Regular, data.len(), b"");
        header.as_old_mut().mtime[11] = b' ';
        header.set_cksum();
        let checksum = format!("{:06o}\0 ", header.cksum().unwrap());
        header.as_old_mut().cksum.copy_from_slice(checksum.as_bytes());
        archive = archive.raw(&header, data);
    }
    archive.finish()
}

#[test]
fn the_members_of_a_bsd_tar_are_found_after_bytes_are_lost_or_added() {
    let files = files(&[300, 5000, 16_000, 700, 26_000, 90]);
    let mut archive = bsd_tar(&files);
    assert_eq!(verdicts_on(&without_record(&archive, 1), 1, &files), "++D+++");

    archive.insert(RECORD, 0xFF);
    assert_eq!(verdicts_on(&archive, 1, &files), "++D+++");
}

#[test]
fn a_header_that_is_early_by_one_byte_does_not_pass_its_checksum() {
    // The next file starts with the first letter of its name, which keeps the sum the same.
    let mut files = files(&[512, 700, 90]);
    files[1].data[0] = b'f';
    let mut archive = bsd_tar(&files);
    archive.remove(600);
    assert_eq!(verdicts_on(&archive, 1, &files), "D++");
}

#[test]
fn a_lost_record_damages_its_member_and_hides_no_other() {
    let files = files(&[300, 5000, 16_000, 700, 26_000, 90]);
    for archive in every_archive(&files) {
        assert_eq!(verdicts_on(&without_record(&archive, 1), 1, &files), "++D+++");
        assert_eq!(verdicts_on(&without_record(&archive, 3), 1, &files), "++++D+");
    }
}

#[test]
fn all_of_a_member_is_in_doubt_when_the_place_of_the_loss_is_unknown() {
    let bench = Bench::with("t.tap", without_record(&tar(&six_files()), 3));
    assert_eq!(bench.ls("t.tap", 1)["file0001/f4"]["damage"], json!([[0, 26_000]]));
}

#[test]
fn the_members_after_a_large_one_that_has_lost_a_record_are_found() {
    let files = files(&[1_500_000, 700, 90]);
    for archive in [tar(&files), cpio(Dialect::Odc, &files)] {
        assert_eq!(verdicts_on(&without_record(&archive, 7), 1, &files), "D++");
    }
}

#[test]
fn a_lost_record_is_noticed_when_a_later_header_falls_where_one_is_due() {
    // The header of `f1` is lost, and only the fill after `f0` shows it.
    let files = files(&[12_000, 9728, 100]);
    assert_eq!(verdicts_on(&without_record(&tar(&files), 1), 1, &files), "D-+");
}

#[test]
fn a_lost_record_is_noticed_when_the_member_runs_into_the_end_marker() {
    let three = files(&[30_000, 700, 90]);
    assert_eq!(verdicts_on(&without_record(&tar(&three), 1), 1, &three), "D++");

    // Here the loss leaves the last member with the zeros of the marker for its data.
    let single = files(&[19_900]);
    assert_eq!(verdicts_on(&without_record(&tar(&single), 1), 1, &single), "D");
}

#[test]
fn an_archive_inside_a_member_that_has_lost_a_record_stays_inside() {
    let inner = files(&[3000; 12]);
    for (index, inner_archive) in every_archive(&inner).into_iter().enumerate() {
        let outer = [
            File { name: "first".to_owned(), data: noise(19, 100) },
            File { name: "inner".to_owned(), data: inner_archive },
            File { name: "last".to_owned(), data: noise(20, 30_000) },
        ];
        let image = without_record(&every_archive(&outer)[index], 1);
        assert_eq!(verdicts_on(&image, 1, &outer), "+D+");
        assert_eq!(verdicts_on(&image, 1, &inner), "-".repeat(12));
    }
}

#[test]
fn a_noise_record_is_left_out_and_named() {
    let files = six_files();
    for archive in every_archive(&files) {
        for index in [1, 3, 4] {
            let mut tape = Tape::of(&archive, RECORD);
            tape.0.insert(index, Some(b"\x01\x02\x03".to_vec()));
            let bench = Bench::with("t.tap", tape.simh());
            assert_eq!(verdicts(&bench, "t.tap", 0, &files), "++++++");
            bench.run("ls t.tap").says("3 bytes, which start with 010203");
        }
    }
}

#[test]
fn a_short_record_that_belongs_to_the_archive_is_kept() {
    let files = six_files();
    for archive in every_archive(&files) {
        let (start, rest) = archive.split_at(RECORD);
        let tape = Tape::default().record(start).record(&rest[..3]);
        let bench = Bench::with("t.tap", tape.records(rest[3..].chunks(RECORD)).mark().simh());
        assert_eq!(verdicts(&bench, "t.tap", 0, &files), "++++++");
        assert!(bench.codes("t.tap").is_empty());
    }
}

#[test]
fn a_repeated_record_is_left_out_if_it_has_a_header_and_damages_its_member_otherwise() {
    let files = files(&[300, 5000, 12_000, 700, 36_000, 90]);
    for archive in every_archive(&files) {
        for (index, status, expected) in [(0, 0, "++++++"), (1, 0, "++++++"), (3, 1, "++++D+")] {
            let mut tape = Tape::of(&archive, RECORD);
            tape.0.insert(index, tape.0[index].clone());
            assert_eq!(verdicts_on(&tape.simh(), status, &files), expected);
        }
    }
}

#[test]
fn no_byte_of_a_tar_member_with_a_repeated_record_is_dropped() {
    let files = files(&[35_000]);
    let mut tape = Tape::of(&tar(&files), RECORD);
    tape.0.insert(1, tape.0[1].clone());
    let bench = Bench::with("t.tap", tape.simh());
    bench.run("extract t.tap --to out").exits(1);

    let delivered = Vec::from_iter(bench.files("out").into_values()).concat();
    assert!(delivered[2 * RECORD..].starts_with(&files[0].data[RECORD..]));
}

#[test]
fn a_file_whose_records_are_all_alike_is_intact() {
    let files = [File { name: "same".to_owned(), data: noise(1, 1024).repeat(50) }];
    for archive in every_archive(&files) {
        assert_eq!(verdicts_on(&Tape::of(&archive, RECORD).simh(), 0, &files), "+");
    }
}

#[test]
fn a_repeated_record_in_a_file_is_noticed_although_the_headers_line_up() {
    // The repeat puts the header of `f1` just where the one after `f2` is due.
    let files = files(&[11_264, 4096, 5120, 90]);
    let archive = tar(&files);
    let repeated = [&archive[..2 * RECORD], &archive[RECORD..]].concat();
    assert_eq!(verdicts_on(&repeated, 1, &files), "++D+");
}

#[test]
fn members_that_dd_has_filled_with_zeros_are_damaged() {
    let files = files(&[300, 5000, 12_000, 2000, 26_000, 90]);
    for archive in every_archive(&files) {
        for block_size in [16_384, 65_536, 1 << 20] {
            let verdicts = verdicts_on(&filled_by_dd(&archive, block_size), 1, &files);
            assert!(verdicts.starts_with("++D"), "{verdicts}");
        }
    }
}

#[test]
fn the_fill_of_dd_does_not_pass_for_an_end_marker() {
    let files = files(&[300, 26_000]);
    for block_size in [16_384, 20_480, 65_536] {
        assert_eq!(verdicts_on(&filled_by_dd(&tar(&files), block_size), 1, &files), "+D");
    }
}

#[test]
fn a_record_of_zeros_does_not_pass_for_an_end_marker() {
    // The record holds the end of `f0` and all of `f1`, and `f2` starts the next one.
    let files = files(&[12_000, 7000, 100]);
    let mut archive = tar(&files);
    patch(&mut archive, RECORD, &[0; RECORD]);
    assert_eq!(verdicts_on(&archive, 1, &files), "D-+");
    assert_eq!(verdicts_on(&Tape::of(&archive, RECORD).simh(), 1, &files), "D-+");
}

#[test]
fn a_member_that_is_short_or_long_by_a_few_bytes_is_damaged_and_the_next_is_found() {
    let files = six_files();
    for archive in every_archive(&files) {
        for (index, expected) in [(1, "+D++++"), (4, "++++D+")] {
            let at = find(&archive, &files[index].data) + 100;
            let short = [&archive[..at], &archive[at + 200..]].concat();
            let long = [&archive[..at], &[7; 200], &archive[at..]].concat();
            assert_eq!(verdicts_on(&short, 1, &files), expected);
            assert_eq!(verdicts_on(&long, 1, &files), expected);
        }
    }
}

#[test]
fn a_last_member_that_is_short_by_a_few_bytes_is_damaged() {
    let files = files(&[300, 5000]);
    for archive in every_archive(&files) {
        let at = find(&archive, &files[1].data);
        let short = [&archive[..at], &archive[at + 200..]].concat();
        assert_eq!(verdicts_on(&short, 1, &files), "+D");
    }
}

#[test]
fn a_bad_record_damages_the_tar_member_whose_header_or_name_it_holds() {
    let long_name = "n".repeat(120);
    let keywords = b"20 path=from/pax.txt\n";
    let archive = Tar::default()
        .file("plain", "1")
        .file(&long_name, "2")
        .raw(&tar_header(b"pax", EntryType::XHeader, 21, b""), &[b"21", &keywords[2..]].concat())
        .file("short", "3")
        .other("link", EntryType::Symlink, "target")
        .finish();
    let cases = [(0, "plain"), (3, &long_name), (4, &long_name), (7, "from/pax.txt"), (10, "link")];
    for (block, path) in cases {
        let bench = Bench::with("t.tap", tape_with_bad_record(&archive, 512, block * 512));
        let mut damaged = bench.ls("t.tap", 1);
        damaged.retain(|_, entry| entry["condition"] == "damaged" && entry["kind"] != "directory");
        assert_eq!(Vec::from_iter(damaged.into_keys()), [format!("file0001/{path}")]);
    }
}

#[test]
fn a_bad_record_damages_the_cpio_link_whose_target_it_holds() {
    let target = "t".repeat(1500);
    let link = Member { mode: 0o120_777, ..Member::file("link", target.as_bytes()) };
    for dialect in DIALECTS {
        let image = tape_with_bad_record(&cpio_of(dialect, &[link]), 512, 600);
        let entries = Bench::with("t.tap", image).ls("t.tap", 1);
        assert_eq!(entries["file0001/link"]["condition"], "damaged");
    }
}

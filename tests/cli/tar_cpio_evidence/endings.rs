//! What old programs leave in and after a sound archive, which must raise no alarm.

use super::build::{
    Dialect, File, RECORD, cpio, every_archive, files, six_files, tar, verdicts, verdicts_on,
};
use crate::support::tape::Tape;
use crate::support::{Bench, find, noise};

/// Fills up the last record of `archive` with the bytes of the record before it, as a program does
/// that never clears its buffer.
fn with_stale_end(mut archive: Vec<u8>, record_length: usize) -> Vec<u8> {
    while !archive.len().is_multiple_of(record_length) {
        archive.push(archive[archive.len() - record_length]);
    }
    archive
}

/// Returns a tar archive that stops right after its end marker.
fn unpadded_tar(files: &[File]) -> Vec<u8> {
    let mut archive = tar(files);
    let data_end = archive.iter().rposition(|&byte| byte != 0).unwrap() + 1;
    archive.truncate(data_end.next_multiple_of(512) + 1024);
    archive
}

/// Checks that `image` is sound, and has no other files than `files`.
#[track_caller]
fn assert_only(image: &[u8], files: &[File]) {
    let bench = Bench::with("image", image);
    assert_eq!(verdicts(&bench, "image", 0, files), "+".repeat(files.len()));
    assert_eq!(bench.conditions("image", 0).len(), files.len());
}

#[test]
fn stale_bytes_after_a_tar_are_no_members_whatever_the_record_length() {
    for files in [files(&[1050; 17]), files(&[300, 40_000])] {
        for record_length in [2048, 4096, 8192, RECORD, 32_256] {
            let archive = with_stale_end(unpadded_tar(&files), record_length);
            assert_only(&archive, &files);
            assert_only(&Tape::of(&archive, record_length).simh(), &files);
        }
    }
}

#[test]
fn stale_bytes_after_a_cpio_trailer_are_no_members() {
    let files = files(&[1050; 30]);
    let mut archive = cpio(Dialect::Odc, &files);
    archive.truncate(find(&archive, b"TRAILER!!!\0") + 11);
    for record_length in [5120, 32_768] {
        let archive = with_stale_end(archive.clone(), record_length);
        assert_only(&archive, &files);
        assert_only(&Tape::of(&archive, record_length).simh(), &files);
    }
}

#[test]
fn stale_fill_after_the_members_of_a_tar_is_no_damage() {
    let files = files(&[100, 200, 300, 9000, 700, 1500, 3000]);
    let mut archive = tar(&files);
    for file in &files[3..] {
        let fill_start = find(&archive, &file.data) + file.data.len();
        for offset in fill_start..fill_start.next_multiple_of(512) {
            archive[offset] = archive[offset - 512];
        }
    }
    assert_only(&archive, &files);
}

#[test]
fn padding_after_an_archive_is_no_damage() {
    let mut files = six_files();
    files.push(File {
        name: "ends-in-zeros".to_owned(),
        data: [noise(9, 99), vec![0; 5000]].concat(),
    });
    for archive in every_archive(&files) {
        for padding in [vec![0; 2], vec![0; 100_000], vec![0x1A; 103], vec![0xF6; 100_000]] {
            assert_only(&[&archive[..], &padding].concat(), &files);
        }
    }
}

#[test]
fn an_archive_as_the_last_member_is_intact() {
    for inner in [tar(&six_files()), tar(&files(&[90])), cpio(Dialect::Newc, &six_files())] {
        let files = [File { name: "inner".to_owned(), data: inner }];
        for archive in every_archive(&files) {
            assert_only(&archive, &files);
            assert_only(&Tape::of(&archive, RECORD).simh(), &files);
            assert_eq!(verdicts_on(&archive.repeat(2), 0, &files), "+");
        }
    }
}

#[test]
fn members_whose_headers_are_alike_are_no_repeated_record() {
    // Only the long names differ, and every fourth member lies exactly a record after another.
    let mut files = files(&[1000; 12]);
    for file in &mut files {
        file.name.insert_str(0, &"n".repeat(120));
    }
    files.insert(0, File { name: "first".to_owned(), data: noise(20, 10) });
    let bench = Bench::with("t.tar", tar(&files));
    assert_eq!(verdicts(&bench, "t.tar", 0, &files), "+".repeat(13));
    assert!(bench.codes("t.tar").is_empty());
}

#[test]
fn three_archives_in_a_row_are_all_read() {
    let files = six_files();
    let parts: Vec<_> = files.chunks(2).map(every_archive).collect();
    for format in 0..parts[0].len() {
        let joined: Vec<u8> = parts.iter().flat_map(|part| part[format].clone()).collect();
        assert_only(&joined, &files);
    }
}

#[test]
fn archives_in_a_row_on_a_tape_are_read_whatever_the_record_length() {
    let files = six_files();
    for record_length in [4096, 32_256, 64_512] {
        let mut joined = Vec::new();
        for part in files.chunks(2) {
            joined.extend(unpadded_tar(part));
            joined.resize(joined.len().next_multiple_of(record_length), 0);
        }
        assert_only(&Tape::of(&joined, record_length).simh(), &files);
    }
}

#[test]
fn an_archive_may_follow_one_whose_last_file_ends_in_zeros() {
    let mut files = files(&[700, 3000]);
    files[0].data.resize(2048, 0);
    let mut joined = tar(&files[..1]);
    // A header, the data and the end marker are left.
    joined.truncate(512 + 2048 + 1024);
    joined.extend(tar(&files[1..]));
    assert_only(&joined, &files);
    assert_only(&Tape::of(&joined, 512).simh(), &files);
}

#[test]
fn a_last_member_that_ends_with_an_archive_is_intact() {
    let script = [noise(1, 1024), tar(&files(&[700, 2000]))].concat();
    let files = [File { name: "install.sh".to_owned(), data: script }];
    assert_only(&tar(&files), &files);
    assert_only(&Tape::of(&tar(&files), RECORD).simh(), &files);
}

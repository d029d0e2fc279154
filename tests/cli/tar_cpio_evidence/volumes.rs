//! Archives whose start is lost, and volumes that do or do not belong together.

use tar::EntryType;

use super::build::{
    DIALECTS, Dialect, RECORD, cpio, every_archive, files, six_files, tar, verdicts, verdicts_on,
};
use crate::support::media::tar_header;
use crate::support::tape::Tape;
use crate::support::{Bench, find, noise};

/// Writes `archive` to two reels, the first of which holds `length` bytes. Their names are in the
/// wrong order.
fn two_reels(archive: &[u8], length: usize) -> Bench {
    let bench = Bench::with("shelf/b.tap", Tape::of(&archive[..length], 5120).simh());
    bench.write("shelf/a.tap", Tape::of(&archive[length..], 5120).simh());
    bench
}

#[test]
fn cpio_goes_on_on_the_next_reel_wherever_the_first_one_ends() {
    let files = files(&[300, 5000, 12_000, 700, 26_000, 900]);
    for dialect in DIALECTS {
        let archive = cpio(dialect, &files);
        let data_start = find(&archive, &files[4].data);
        let in_last_file = find(&archive, &files[5].data) + 10;
        for length in [data_start - 20, data_start - 2, data_start, 25_600, in_last_file] {
            let bench = two_reels(&archive, length);
            assert_eq!(verdicts(&bench, "shelf/a.tap shelf/b.tap", 0, &files), "++++++");
            bench.run("migrate shelf --to out").exits(0);
            assert_eq!(bench.names("out"), ["b"]);
        }
    }
}

#[test]
fn each_reel_of_a_cpio_archive_gives_its_own_members_alone() {
    let files = six_files();
    for dialect in DIALECTS {
        let bench = two_reels(&cpio(dialect, &files), 25_600);
        assert_eq!(verdicts(&bench, "shelf/b.tap", 1, &files), "++++T-");
        assert_eq!(verdicts(&bench, "shelf/a.tap", 1, &files), "-----+");
    }
}

#[test]
fn a_cpio_reel_whose_first_header_lies_elsewhere_is_not_joined() {
    let files = six_files();
    let archive = cpio(Dialect::Odc, &files);
    let bench = two_reels(&archive, 25_600);
    bench.write("shelf/a.tap", Tape::of(&archive[30_720..], 5120).simh());
    assert_eq!(verdicts(&bench, "shelf/a.tap shelf/b.tap", 1, &files), "++++T+");
    bench.run("migrate shelf --to out").exits(1);
    assert_eq!(bench.names("out"), ["a", "b"]);
}

#[test]
fn a_cut_archive_does_not_swallow_the_whole_one_that_has_the_next_name() {
    let first = files(&[9728, 5000, 700]);
    let second = files(&[90]);
    let odc = cpio(Dialect::Odc, &first);
    let end_of_first_member = find(&odc, &first[0].data) + first[0].data.len();
    let pairs = [
        (tar(&first)[..RECORD].to_vec(), tar(&second)),
        (tar(&first)[..RECORD + 100].to_vec(), tar(&second)),
        (tar(&first)[..RECORD + 1024].to_vec(), tar(&second)),
        (odc[..end_of_first_member].to_vec(), cpio(Dialect::Odc, &second)),
        (odc[..RECORD].to_vec(), cpio(Dialect::Odc, &second)),
    ];
    for (cut, whole) in pairs {
        let bench = Bench::with("shelf/box07", cut);
        bench.write("shelf/box08", whole);
        bench.run("migrate shelf --to out").exits(1);
        assert_eq!(bench.names("out"), ["box07", "box08"]);
        assert_eq!(bench.read("out/box08/data/files/f0"), second[0].data);
        bench.run("ls shelf/box07 shelf/box08").exits(1);
    }
}

#[test]
fn an_archive_whose_first_record_is_lost_is_opened() {
    let files = six_files();
    for archive in every_archive(&files) {
        let image = Tape::of(&archive[RECORD..], RECORD).simh();
        assert_eq!(verdicts_on(&image, 1, &files), "---+++");
    }
}

#[test]
fn a_tape_file_that_merely_holds_an_archive_is_not_taken_for_one() {
    for archive in every_archive(&six_files()) {
        let data = [noise(1, 2048), archive, noise(2, 30_000)].concat();
        let bench = Bench::with("t.tap", Tape::of(&data, RECORD).simh());
        assert_eq!(bench.conditions("t.tap", 0), ["file0001: intact"]);
    }
}

#[test]
fn a_long_name_at_the_end_of_a_volume_names_the_member_after_the_next_label() {
    let label = |number: usize| {
        let name = format!("SET Volume {number}");
        tar_header(name.as_bytes(), EntryType::new(b'V'), 0, b"").as_bytes().to_vec()
    };
    let mut files = files(&[700]);
    files[0].name = "n".repeat(150);
    let archive = tar(&files);
    // The long name takes a header and one block of data.
    let (long_name, rest) = archive.split_at(1024);
    let first = [&label(1), long_name].concat();
    let second = [&label(2), rest].concat();

    let bench = Bench::with("a.tar", &first);
    bench.write("b.tar", &second);
    assert_eq!(verdicts(&bench, "a.tar b.tar", 0, &files), "+");

    bench.write("a.tap", Tape::of(&first, 512).simh());
    bench.write("b.tap", Tape::of(&second, 512).simh());
    assert_eq!(verdicts(&bench, "a.tap b.tap", 0, &files), "+");
}

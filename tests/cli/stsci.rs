//! The STScI write-once disk. Offsets are those of the paper's appendix A.

use crate::support::{Bench, noise};

const WRITE: &str = "write in --format stsci --to d.img";

fn sector(bench: &Bench, number: u32) -> Vec<u8> {
    bench.read_at("d.img", u64::from(number) * 1024, 1024)
}

fn set(bench: &Bench, number: u32, offset: u64, bytes: &[u8]) {
    bench.write_at("d.img", u64::from(number) * 1024 + offset, bytes);
}

fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_be_bytes(bytes[at..at + 4].try_into().unwrap())
}

fn text(bytes: &[u8]) -> &str {
    std::str::from_utf8(bytes).unwrap().trim()
}

/// The first and last sector of each extent of a directory entry.
fn extents(entry: &[u8]) -> Vec<(u32, u32)> {
    (0..text(&entry[98..104]).parse().unwrap())
        .map(|index: usize| (word(entry, 512 + 8 * index), word(entry, 516 + 8 * index)))
        .collect()
}

/// A disk with the files `a`, of three sectors, and `b`.
fn disk() -> Bench {
    let bench = Bench::with("in/a", noise(1, 2500));
    bench.write("in/b", noise(2, 10));
    bench.run(WRITE).exits(0);
    bench
}

fn append(bench: &Bench, name: &str, bytes: &[u8], options: &str) -> crate::support::Run {
    let _ = std::fs::remove_dir_all(bench.path("in"));
    bench.write(&format!("in/{name}"), bytes);
    bench.run(&format!("{WRITE} --append {options}"))
}

/// Makes the map call these sectors bad, each of which is in a run of another state.
fn spoil(bench: &Bench, sectors: &[u32]) {
    let hex = |text: &str| u64::from_str_radix(&text[2..], 16).unwrap();
    let mut map = String::from("0x0 + 1\n");
    for line in bench.text("d.img.map").lines().skip(2) {
        let fields: Vec<_> = line.split_whitespace().collect();
        let (mut at, end) = (hex(fields[0]), hex(fields[0]) + hex(fields[1]));
        for bad in sectors
            .iter()
            .map(|&sector| u64::from(sector) * 1024)
            .filter(|bad| (hex(fields[0])..end).contains(bad))
        {
            map += &format!("{at:#x} {:#x} {}\n{bad:#x} 0x400 -\n", bad - at, fields[2]);
            at = bad + 1024;
        }
        map += &format!("{at:#x} {:#x} {}\n", end - at, fields[2]);
    }
    bench.write("d.img.map", format!("#\n{map}"));
}

#[test]
fn the_header_the_directory_and_a_file_have_the_papers_bytes() {
    let (bench, data) = (Bench::new(), noise(1, 2500));
    bench.write("in/m31.fits", &data);
    bench.shell("touch -d '1985-10-01 02:03:04Z' in/*; SOURCE_DATE_EPOCH=500137445 $UNSPOOL write in --format stsci --to d.img --label PLATES --owner STSCI --record-length 100");
    assert_eq!(bench.path("d.img").metadata().unwrap().len(), 1_024_000_000);

    let header = sector(&bench, 500_000);
    assert_eq!(
        [text(&header[..4]), text(&header[4..36]), text(&header[52..64]), text(&header[64..85])],
        ["HDR1", "PLATES", "STSCI", "1985-11-06   15:04:05"]
    );
    assert_eq!(
        (&header[85..90], word(&header, 90), word(&header, 94), &header[98..128]),
        (&[b' '; 5][..], 500_100, 256, &[b' '; 30][..])
    );
    assert_eq!(bench.read_at("d.img", 500_001 * 1024, 99 * 1024), [0; 99 * 1024]);
    for (number, key) in [(500_100, "FHDR"), (500_355, "FTLR")] {
        let own = sector(&bench, number);
        assert_eq!(
            (text(&own[..36]), extents(&own)),
            (&*format!("{key}##Directory_allocation_1"), vec![(500_100, 500_355)])
        );
    }

    let entry = sector(&bench, 500_101);
    let fields = [0..4, 4..36, 52..64, 64..85, 86..90, 98..104, 104..116, 116..128]
        .map(|range| text(&entry[range]));
    assert_eq!(
        fields,
        ["DIRE", "m31.fits", "STSCI", "1985-10-01   02:03:04", "FB", "1", "100", "452"]
    );
    // Three sectors of data, a header and a trailer, and four and 1% to spare, below the centre.
    assert_eq!(extents(&entry), [(499_990, 499_994)]);
    for (number, key) in [(499_990, b"FHDR"), (499_994, b"FTLR")] {
        assert_eq!(sector(&bench, number), [key, &entry[4..]].concat());
    }
    assert_eq!(bench.read_at("d.img", 499_991 * 1024, 2500), data);

    bench.run("write --format stsci --close --to d.img").exits(0);
    let closing = sector(&bench, 500_001);
    assert_eq!(
        (&closing[..4], &closing[4..64], &closing[85..128]),
        (&b"HDR2"[..], &header[4..64], &[b' '; 43][..])
    );
    assert_eq!(bench.info("d.img")["views"][0]["attributes"]["state"], "closed");
    append(&bench, "late", b"x", "").exits(3).says("closed");
}

#[test]
fn records_lie_as_the_paper_says_and_come_back_in_each_shape() {
    for (options, stored, default) in [
        (
            "--record-format V",
            b"\0\0\0\x07one\0\0\0\x04\0\0\0\x09three".to_vec(),
            &b"\0\x07\0\0one\0\x04\0\0\0\x09\0\0three"[..],
        ),
        ("--record-format FB --record-length 5", b"one       three".to_vec(), b"one       three"),
        (
            "--record-format F --record-length 5",
            [&b"one  "[..], b"     ", b"three"]
                .map(|record| [record, &[0; 1019]].concat())
                .concat(),
            b"one       three",
        ),
    ] {
        let bench = Bench::with("in/t", "one\r\n\r\nthree\r\n");
        bench.run(&format!("{WRITE} --records text {options}")).exits(0);
        let first = extents(&sector(&bench, 500_101))[0].0;
        assert_eq!(bench.read_at("d.img", u64::from(first + 1) * 1024, stored.len()), stored);
        assert_eq!(bench.cat("d.img t"), default);
        assert_eq!(bench.cat("d.img t --records text"), b"one\n\nthree\n");
        assert_eq!(bench.cat("d.img t --records blocks"), stored);
    }
}

#[test]
fn records_span_sectors_and_a_bad_length_loses_no_byte() {
    let (bench, data) = (Bench::new(), noise(3, 9000));
    bench.write("in/f", &data);
    bench.run("write in --format stsci --to f.img --record-format F --record-length 1500").exits(0);
    assert_eq!(bench.cat("f.img f"), data);
    bench
        .run("write in --format stsci --to g.img --record-format F --record-length 7")
        .exits(3)
        .says("choose FB");
    bench.run(&format!("{WRITE} --record-format V --record-length 1023")).exits(0);
    assert_eq!(bench.cat("d.img f --records data"), data);
    set(&bench, extents(&sector(&bench, 500_101))[0].0 + 1, 1023, &[0; 4]);
    let run = bench.run("cat d.img f --records data").exits(1);
    assert!(bench.codes("d.img").contains(&"record-damaged".to_owned()));
    assert!(run.0.stdout.starts_with(&data[..1019]) && run.0.stdout.ends_with(&data[8500..]));
}

#[test]
fn files_go_to_the_half_with_more_room_and_into_both_if_they_must() {
    let bench = Bench::with("in/a", noise(1, 400 << 10));
    bench.write("in/b", noise(2, 100 << 10));
    bench.write("in/c", noise(3, 900 << 10));
    bench.run(&format!("{WRITE} --capacity 2000K")).exits(0);
    let places: Vec<_> = (500_101..500_104).map(|slot| extents(&sector(&bench, slot))).collect();
    assert_eq!(
        places,
        [
            vec![(499_590, 499_991)],
            vec![(500_356, 500_457)],
            vec![(499_000, 499_589), (500_458, 500_769)]
        ]
    );
    assert_eq!(bench.cat("d.img c"), noise(3, 900 << 10));
    let before = bench.text("d.img.map");
    append(&bench, "d", &noise(4, 300 << 10), "--capacity 2000K").exits(3).says("the disk is full");
    assert_eq!(
        (bench.text("d.img.map"), bench.names("")),
        (before, ["d.img", "d.img.map", "in"].map(String::from).to_vec())
    );
}

#[test]
fn the_directory_goes_on_in_further_allocations() {
    let bench = Bench::new();
    (0..600).for_each(|number| bench.write(&format!("in/dir/{number:03}"), number.to_string()));
    bench.run(WRITE).exits(0);
    let pointer = sector(&bench, 500_350);
    assert_eq!(text(&pointer[..36]), "DIRE##Directory_allocation_2");
    assert_eq!(text(&sector(&bench, extents(&pointer)[0].0 + 1)[..36]), "DIREdir/249");
    bench.run("extract d.img --to out").exits(0);
    assert_eq!(bench.files("out"), bench.files("in"));

    set(&bench, 500_350, 0, &[0; 1024]);
    assert_eq!(
        (bench.ls("d.img", 0).len(), bench.codes("d.img")),
        (600, vec!["repaired".to_owned()])
    );
}

#[test]
fn appending_changes_no_written_sector_and_gives_a_taken_name_a_version() {
    for keeps_map in [true, false] {
        let bench = disk();
        append(&bench, "zeros", &[0; 5000], "").exits(0);
        let before = bench.read_at("d.img", 499_900 * 1024, 600 * 1024);
        if !keeps_map {
            std::fs::remove_file(bench.path("d.img.map")).unwrap();
        }
        append(&bench, "a", b"newer", "").exits(0).says("\"a\" is named \"a;2\"");
        append(&bench, "a/path/that/is/too/long/for/its/field.txt", b"long", "").exits(0);
        let after = bench.read_at("d.img", 499_900 * 1024, 600 * 1024);
        assert!(
            before
                .chunks(1024)
                .zip(after.chunks(1024))
                .all(|(old, new)| old == new || old == [0; 1024])
        );
        assert_eq!(
            (bench.cat("d.img a"), bench.cat("d.img a;2"), bench.cat("d.img zeros")),
            (noise(1, 2500), b"newer".to_vec(), vec![0; 5000])
        );
        assert_eq!(
            bench.ls("d.img", 0)["at/is/too/long/for/its/field.txt"]["attributes"]["comments"],
            "a/path/that/is/too/long/for/its/field.txt"
        );
    }
}

#[test]
fn bad_sectors_are_written_round_and_later_ones_are_named() {
    let bench = disk();
    spoil(
        &bench,
        &(500_103..500_112)
            .chain([499_960, 499_961])
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect::<Vec<_>>(),
    );
    append(&bench, "c", &noise(3, 20_000), "").exits(0);
    let places = extents(&sector(&bench, 500_112));
    assert_eq!((places[0].1, places[1].0), (499_959, 499_962));
    assert_eq!(bench.cat("d.img c"), noise(3, 20_000));

    spoil(&bench, &[499_992]);
    let check = bench.run("check d.img --json").exits(1).json();
    assert_eq!((&check["verdict"], &check["bad_sectors"]), (&"failed".into(), &12.into()));
    assert_eq!(
        (&check["files"][0]["path"], check["files"][0]["damage"].to_string()),
        (&"a".into(), "[[1024,2048]]".to_owned())
    );
}

#[test]
fn two_of_three_decide_and_one_alone_is_not_trusted() {
    const PLACES: [u32; 3] = [500_101, 499_990, 499_994];
    for (wrong, code, condition) in
        [(0, "repaired", "repaired"), (1, "inconsistent", "intact"), (2, "inconsistent", "intact")]
    {
        let bench = disk();
        set(&bench, PLACES[wrong], 125, b"999");
        assert_eq!(
            (bench.cat("d.img a"), bench.codes("d.img")),
            (noise(1, 2500), vec![code.to_owned()])
        );
        assert_eq!(
            bench.conditions("d.img", 0),
            [format!("a: {condition}"), "b: intact".to_owned()]
        );
        bench.run("check d.img").exits(1);
        set(&bench, PLACES[(wrong + 1) % 3], 125, b"111");
        assert_eq!(bench.conditions("d.img", 1), ["a: damaged", "b: intact"]);
    }
}

#[test]
fn a_later_entry_supersedes_an_erroneous_one() {
    let bench = disk();
    set(&bench, 500_104, 0, &sector(&bench, 500_101));
    set(&bench, 500_101, 512, &400_000_u32.to_be_bytes());
    assert_eq!(
        (bench.conditions("d.img", 0), bench.codes("d.img")),
        (vec!["a: intact".to_owned(), "b: intact".to_owned()], vec![])
    );
}

#[test]
fn a_lost_directory_is_rebuilt_even_without_the_header() {
    let bench = disk();
    set(&bench, 500_101, 0, &[0; 2048]);
    assert_eq!(bench.conditions("d.img", 0), ["a: repaired", "b: repaired"]);
    set(&bench, 500_000, 0, &[0; 356 * 1024]);
    assert_eq!(bench.cat("d.img a --container stsci"), noise(1, 2500));
    append(&bench, "c", b"c", "").exits(3).says("copy its files to a new disk");
}

#[test]
fn what_a_crash_left_is_named_and_never_written_over() {
    let bench = disk();
    set(&bench, 499_970, 0, &noise(9, 3 * 1024));
    append(&bench, "c", b"c", "").exits(0);
    assert!(extents(&sector(&bench, 500_103))[0].1 < 499_970);
    bench.run("info d.img").exits(0).says("the data in sectors 499970 to 499972");
}

#[test]
fn a_blank_a_cut_and_a_newer_disk_each_say_so() {
    let bench = disk();
    bench.shell("truncate -s 1024000000 blank.img; cp --sparse=always d.img cut.img; truncate -s 512200000 cut.img");
    bench.run("ls blank.img --container stsci").exits(3).says("has not been initialised");
    bench.run("ls cut.img").exits(1).says("image-truncated");
    set(&bench, 500_000, 50, b"2");
    bench.run("ls d.img").exits(3).says("format version 2");
}

#[test]
fn a_disk_is_checked_migrated_and_found_like_any_medium() {
    let bench = disk();
    bench.run("check d.img").exits(0).says("good");
    bench.run("migrate d.img --to archive").exits(0);
    assert_eq!(
        (bench.files("archive/d/data/files"), bench.names("archive/d/data/image")),
        (bench.files("in"), vec!["d.img".to_owned(), "d.img.map".to_owned()])
    );
    assert_eq!(bench.run("catalog find --json d!UNSPOOL!a").exits(0).lines().len(), 1);
}

#[test]
#[ignore = "needs ddrescuelog"]
fn ddrescue_reads_the_map() {
    let written =
        disk().shell("ddrescuelog --list-blocks=+ --block-size=1024 d.img.map | tr '\\n' ' '");
    assert_eq!(
        written,
        "499982 499983 499984 499990 499991 499992 499993 499994 500000 500100 500101 500102 500355 "
    );
}

//! Sets of several volumes.

use serde_json::json;

use crate::support::tape::{Labels, Tape, described, ebcdic, hdr2};
use crate::support::{Bench, find, noise, patch, sha256, strings};

/// Three volumes, named out of order, with one file across them and another after it.
fn labelled_set(is_ibm: bool) -> Bench {
    let (bench, second) = (Bench::new(), hdr2("F", 3, 3));
    for (section, name, data, trailer) in
        [(1, "c", "one", "EOV"), (2, "a", "two", "EOV"), (3, "b", "end", "EOF")]
    {
        let labels = Labels { is_ibm, section, trailer, ..Labels::ibm("LONG", &second) };
        let mut tape = Tape::volume(is_ibm, &format!("SET00{section}")).file(labels, &[data]);
        if section == 3 {
            tape = tape.file(Labels { name: "NEXT", section: 1, sequence: 2, ..labels }, &["new"]);
        }
        bench.write(
            &format!("shelf/{name}.tap"),
            if section == 2 { tape.mark().aws() } else { tape.mark().simh() },
        );
    }
    bench
}

#[test]
fn a_labelled_set_is_whole_in_any_order() {
    for bench in [true, false].map(labelled_set) {
        for order in ["a b c", "c a b", "b c a"] {
            let sources: Vec<_> =
                order.split(' ').map(|name| format!("shelf/{name}.tap")).collect();
            let files = bench.ls(&sources.join(" "), 0);
            assert_eq!(
                [&files["LONG"]["sha256"], &files["NEXT"]["sha256"]],
                [&sha256("onetwoend"), &sha256("new")]
            );
        }
    }
}

#[test]
fn a_volume_alone_is_continued_and_the_missing_one_is_named() {
    let bench = labelled_set(true);
    assert_eq!(bench.conditions("shelf/c.tap", 1), ["LONG: continued"]);
    assert_eq!(bench.conditions("shelf/b.tap", 1), ["LONG: continued", "NEXT: intact"]);
    for sources in ["shelf/c.tap", "shelf/b.tap", "shelf/b.tap shelf/c.tap"] {
        bench
            .run(&format!("ls {sources}"))
            .exits(1)
            .says("section 2 of file 1 of the set \"SET001\" is missing");
    }
    let long = &bench.ls("shelf/b.tap shelf/c.tap", 1)["LONG"];
    assert_eq!([&long["sha256"], &long["damage"]], [&json!(sha256("oneend")), &json!([[3, 3]])]);
}

#[test]
fn migrate_joins_the_volumes_in_a_folder_and_nothing_else() {
    let bench = labelled_set(true);
    bench.write(
        "shelf/other.tap",
        Tape::single(Labels::ibm("LONG", &hdr2("F", 3, 3)), &["own"]).simh(),
    );
    bench.run("migrate shelf --to out").exits(0);
    assert_eq!(bench.names("out"), ["c", "other"]);
    assert_eq!(bench.names("out/c/data/image"), ["a.tap", "b.tap", "c.tap"]);
    assert_eq!(bench.read("out/c/data/files/LONG"), b"onetwoend");
}

#[test]
fn a_volume_that_fits_two_others_equally_is_joined_to_neither() {
    let (bench, second) = (Bench::new(), hdr2("F", 3, 3));
    for (name, section, trailer) in
        [("monday", 1, "EOV"), ("tuesday", 1, "EOV"), ("loose", 2, "EOF")]
    {
        let labels = Labels { section, trailer, ..Labels::ibm("DAILY", &second) };
        bench.write(&format!("shelf/{name}.tap"), Tape::single(labels, &[&name[..3]]).simh());
    }
    let lines = bench.run("migrate shelf --to out --json").exits(1).lines();
    assert_eq!(strings(&lines.into(), "condition"), ["continued"; 3]);
}

#[test]
fn volumes_that_name_different_sets_are_not_joined() {
    let second = hdr2("F", 3, 3);
    for is_ibm in [true, false] {
        let labels = Labels { is_ibm, ..Labels::ibm("DAILY", &second) };
        let monday = Tape::single(Labels { trailer: "EOV", ..labels }, &["mon"]);
        let mut tuesday = Tape::single(Labels { section: 2, ..labels }, &["tue"]);
        let encode = |text: &str| if is_ibm { ebcdic(text) } else { text.as_bytes().to_vec() };
        for record in tuesday.0.iter_mut().flatten() {
            if record.starts_with(&encode("HDR1")) || record.starts_with(&encode("EOF1")) {
                let set_name = find(record, &encode("SET001"));
                patch(record, set_name, &encode("TUE001"));
            }
        }
        let bench = Bench::with("shelf/1.tap", monday.simh());
        bench.write("shelf/2.tap", tuesday.simh());

        let lines = bench.run("migrate shelf --to out --json").exits(1).lines();
        assert_eq!(strings(&lines.into(), "condition"), ["continued"; 2]);
        assert_eq!(
            bench.conditions("shelf/1.tap shelf/2.tap", 1),
            ["DAILY: continued", "DAILY~2: continued"]
        );
    }
}

#[test]
fn a_spanned_record_crosses_volumes_and_old_data_behind_the_trailer_is_kept() {
    let second = hdr2("VS", 20, 20);
    let labels = Labels::ibm("X", &second);
    let first =
        Tape::single(Labels { trailer: "EOV", ..labels }, &[described(&described(b"ab", 1), 0)])
            .record("old");
    let bench = Bench::with("1.aws", first.aws());
    bench.write(
        "2.aws",
        Tape::single(Labels { section: 2, ..labels }, &[described(&described(b"cd", 2), 0)]).aws(),
    );
    assert_eq!(bench.cat("2.aws 1.aws X"), described(b"abcd", 0));
    assert_eq!(bench.cat("2.aws 1.aws file0005"), b"old");
}

/// Has GNU tar write `in` to `shelf/v1.tar`, `shelf/v2.tar` and so on. Returns them, the last first.
fn gnu_set(bench: &Bench, options: &str) -> Vec<String> {
    bench.shell(&format!("rm -rf shelf out catalog.sqlite; mkdir shelf; tar -C in --sort=name -cM {options} $(printf -- '-f shelf/v%d.tar ' {{1..60}}) . </dev/null"));
    (1..=bench.names("shelf").len()).rev().map(|number| format!("shelf/v{number}.tar")).collect()
}

#[test]
#[ignore = "needs GNU tar"]
fn gnu_tar_sets_are_whole_wherever_the_volumes_break() {
    let bench = Bench::with("in/big", noise(1, 40_000));
    (0..12).for_each(|number| {
        bench.write(
            &format!("in/{}{number}", "n".repeat(20 * number)),
            noise(number as u64, 300 * number),
        )
    });
    for format in ["gnu", "gnu -V SET", "pax", "pax -V SET"] {
        for length in [7, 8, 9, 20] {
            let volumes = gnu_set(&bench, &format!("--format={format} -b 2 -L {length}"));
            bench.run(&format!("extract {} --to out/x", volumes.join(" "))).exits(0);
            assert!(bench.files("out/x") == bench.files("in"), "{format} {length}");
            bench.run("migrate shelf --to out/m").exits(0);
            assert!(bench.files("out/m/v1/data/files") == bench.files("in"), "{format} {length}");
        }
    }
}

#[test]
#[ignore = "needs GNU tar"]
fn the_member_at_a_missing_tar_volume_is_continued() {
    let bench = Bench::with("in/a-big", noise(1, 50_000));
    bench.write("in/b-small", "x");
    for format in ["gnu", "pax"] {
        gnu_set(&bench, &format!("--format={format} -L 20"));
        assert_eq!(bench.conditions("shelf/v3.tar", 1), ["a-big: continued", "b-small: intact"]);
        assert_eq!(bench.ls("shelf/v2.tar", 1)["a-big"]["condition"], "continued");
        let big = &bench.ls("shelf/v3.tar shelf/v1.tar", 1)["a-big"];
        assert_eq!([&big["condition"], &big["size"]], [&json!("continued"), &json!(50_000)]);
        bench.run("ls shelf/v3.tar shelf/v1.tar").says("volume-missing");

        (1..=3).for_each(|number| {
            bench.write(
                &format!("{number}.tap"),
                Tape::of(&bench.read(&format!("shelf/v{number}.tar")), 10_240).simh(),
            )
        });
        assert_eq!(bench.cat("3.tap 1.tap 2.tap file0001/a-big"), noise(1, 50_000));
    }
}

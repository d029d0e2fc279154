//! The evidence that an ISO 9660 disc holds about its own damage, and what is salvaged from it.

mod checksums;
mod descriptors;
mod directories;
mod extensions;
mod image;
mod records;
mod sessions;
mod sound_discs;
mod xa;

use std::collections::BTreeMap;

use crate::support::{Bench, sha256, shared};

/// Asserts that `check`, `extract` and `migrate` all end with `status` on `source`, and name the
/// finding `code`. Returns the extracted files.
#[track_caller]
fn read_with_all_commands(
    bench: &Bench,
    source: &str,
    status: i32,
    code: &str,
) -> BTreeMap<String, Vec<u8>> {
    for command in ["check", "extract --to files", "migrate --no-image --to packages"] {
        bench.run(&format!("{command} {source} --json -v")).exits(status).says(code);
    }
    bench.files("files")
}

/// Asserts that each of the `expected` contents is among the `delivered` files, under any name.
#[track_caller]
fn assert_has_contents(delivered: &BTreeMap<String, Vec<u8>>, expected: &[image::File]) {
    for file in expected {
        let is_delivered = delivered.values().any(|content| *content == file.content);
        assert!(is_delivered, "{} is not among {:?}", file.name, delivered.keys());
    }
}

/// Copies the inputs in a folder of `../shared/faults` to a new bench.
fn bench_with_shared(folder: &str) -> Bench {
    let bench = Bench::new();
    let folder = shared("faults").join(folder);
    bench.shell(&format!("cp -r --no-preserve=mode {}/. .", folder.display()));
    bench
}

#[test]
#[ignore = "needs ../shared"]
fn decayed_discs_give_their_files() {
    let bench = bench_with_shared("decay");
    for image in ["02-iso-directory-sector-zeroed.iso", "08-iso-descriptors-zeroed.iso"] {
        let listed = bench.ls(image, 1);
        assert!((0..30).all(|number| listed.contains_key(&format!("file{number:02}.txt"))));
    }
    for image in ["02-iso-extent-bit-flipped.iso", "02-iso-size-bit-flipped.iso"] {
        assert_eq!(bench.conditions(image, 1), ["A: damaged", "B: intact"]);
        assert_eq!(bench.ls(image, 1)["A"]["sha256"], sha256("a".repeat(2000)));
    }
    for map in ["", "--map 03-session.rescue-map"] {
        let listed = bench.ls(&format!("03-iso-last-session-pvd-zeroed.iso {map}"), 1);
        assert_eq!(listed["new.txt"]["sha256"], sha256("new\n".repeat(2000)));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn discs_from_other_programs_give_their_files() {
    let assert_digest = |bench: &Bench, source: &str, status: i32, path: &str, prefix: &str| {
        let digest = bench.ls(source, status)[path]["sha256"].as_str().unwrap().to_owned();
        assert!(digest.starts_with(prefix), "{path}: {digest}");
    };

    let bench = bench_with_shared("discs/03-checksums-ignored");
    let conditions = bench.conditions("for_backup.iso", 1);
    assert!(conditions.contains(&"report.txt: damaged".to_owned()), "{conditions:?}");
    assert!(!bench.codes("for_backup.iso").contains(&"unreferenced-data".to_owned()));

    let bench = bench_with_shared("discs/08-level4-files-missing");
    assert_eq!(bench.conditions("l4.iso.xz", 0).len(), 60);

    let bench = bench_with_shared("discs/13-one-bad-sector");
    assert_digest(&bench, "d.iso", 1, "LETTERS/A.TXT", "ff275c6d");
    assert_digest(&bench, "d.iso", 1, "PHOTOS/B.JPG", "7ff0590a");

    let bench = bench_with_shared("discs/16-xa-subheaders");
    assert_digest(&bench, "d.cue", 0, "MOVIE.STR:xa", "0deaf125");
    assert_digest(&bench, "late.bin", 0, "MOVIE.STR:xa", "62c0fbb0");
}

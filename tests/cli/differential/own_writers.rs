//! Unspool's writers either keep a value, or say that they do not.

use std::os::unix::fs::MetadataExt;

use super::compare::{Difference, differences};
use super::tree::{self, Features};
use crate::support::random::seeds;
use crate::support::{Bench, strings};

/// 1945-05-18 and 2200-05-18, as seconds since 1970.
const YEAR_1945: i64 = -777_000_000;
const YEAR_2200: i64 = 7_270_000_000;

/// All but devices and extended attributes, which no writer stores.
const STORABLE: Features =
    Features { has_devices: false, has_extended_attributes: false, ..Features::ALL };

/// What a writer has made of a random tree.
struct Outcome {
    /// The messages of the writer's findings.
    findings: Vec<String>,
    differences: Vec<Difference>,
}

fn write_and_read(format: &str, features: &Features, seed: u64) -> Outcome {
    let image = match format {
        "tar" => "image.tar",
        "ltfs" => "image.tap",
        _ => "image.iso",
    };
    let bench = Bench::new();
    let tree = tree::make(&bench.path("tree"), features, seed);
    let run = bench.run(&format!("write tree --format {format} --to {image} --json --verbose"));
    Outcome {
        findings: strings(&run.json()["findings"], "message"),
        differences: differences(&bench.path(image), None, &tree),
    }
}

/// Checks that trees with the `kept` features are read back exactly, and that a finding names
/// whatever is not read back of trees with `named` features.
fn check(format: &str, kept: &Features, named: &Features) {
    for seed in seeds(3) {
        let exact = write_and_read(format, kept, seed);
        if let Some(Difference { path, description }) = exact.differences.first() {
            panic!("seed {seed}: {path:?}: {description}");
        }

        let Outcome { findings, differences } = write_and_read(format, named, seed);
        for Difference { path, description } in differences {
            let is_named = findings.iter().any(|text| text.contains(&format!("{path:?}")));
            assert!(is_named, "seed {seed}: no finding names {path:?}: {description}");
        }
    }
}

#[test]
fn tar_keeps_a_tree() {
    check("tar", &STORABLE, &Features::ALL);
}

#[test]
fn iso9660_keeps_a_tree() {
    check("iso9660", &STORABLE, &Features::ALL);
}

#[test]
fn udf_keeps_a_tree() {
    // A name that UDF cannot hold is changed, and its entry would not be found under the old one.
    let named =
        Features { max_name_bytes: 101, has_names_that_are_not_utf8: false, ..Features::ALL };
    let kept = Features { has_devices: false, has_extended_attributes: false, ..named.clone() };
    check("udf", &kept, &named);
    check("udf-vat", &kept, &named);
}

#[test]
fn ltfs_keeps_a_tree() {
    let named = Features { has_names_that_are_not_utf8: false, has_modes: false, ..Features::ALL };
    let kept = Features {
        has_fifos: false,
        has_devices: false,
        has_extended_attributes: false,
        ..named.clone()
    };
    check("ltfs", &kept, &named);
}

/// Returns a bench whose folder `tree` has a file from 1945, and one from 2200.
fn early_and_late_files() -> Bench {
    let bench = Bench::with("tree/EARLY", "1945");
    bench.write("tree/LATE", "2200");
    bench.shell(&format!("touch -d @{YEAR_1945} tree/EARLY; touch -d @{YEAR_2200} tree/LATE"));
    bench
}

/// Returns the years of the files of an image, in the order of their paths.
fn years(bench: &Bench, image: &str) -> Vec<String> {
    let files = bench.ls(image, 0).into_values().filter(|entry| entry["kind"] == "file");
    files.map(|file| file["modified"].as_str().unwrap()[..4].to_owned()).collect()
}

#[test]
fn early_and_late_dates_are_kept_where_the_format_can_hold_them() {
    let bench = early_and_late_files();
    for format in ["tar", "ltfs", "iso9660", "udf", "udf-vat", "stsci", "star100"] {
        let extension = if matches!(format, "tar" | "ltfs") { "tap" } else { "img" };
        let image = format!("{format}.{extension}");
        bench.run(&format!("write tree --format {format} --to {image}")).exits(0);
        assert_eq!(years(&bench, &image), ["1945", "2200"], "{format}");
    }

    bench.run("migrate tree --mounted --to archive").exits(0);
    bench.run("refresh archive --format tar --label SET --capacity 2M --to set").exits(0);
    let volume = bench.ls("set/SET001.tap", 0);
    let (_, early) = volume.iter().find(|(path, _)| path.ends_with("/EARLY")).unwrap();
    assert_eq!(early["modified"], "1945-05-18T22:40:00Z");
}

#[test]
fn extract_restores_early_and_late_dates() {
    let bench = early_and_late_files();
    bench.shell(&format!(
        "ln -s LATE tree/link; mkdir tree/old; touch -hd @{YEAR_1945} tree/link tree/old"
    ));
    bench.run("write tree --format tar --to t.tar").exits(0);
    bench.run("extract t.tar --to out").exits(0);

    let time_of = |path: &str| bench.path(path).symlink_metadata().unwrap().mtime();
    assert_eq!(["out/EARLY", "out/link", "out/old"].map(time_of), [YEAR_1945; 3]);
    assert_eq!(time_of("out/LATE"), YEAR_2200);
}

#[test]
fn a_value_that_is_changed_is_named() {
    let bench = early_and_late_files();
    for format in ["ibm-sl", "ansi"] {
        let run = bench.run(&format!("write tree --format {format} --to {format}.tap")).exits(0);
        run.says("value-changed").says("\"EARLY\" is dated 1945");
        assert_eq!(years(&bench, &format!("{format}.tap")), ["2045", "2200"]);
    }
    bench.run("write tree --format iso9660 --to d.iso").exits(0).says("\"LATE\" is dated 2200");

    // One character that is not Latin-1 makes UDF take two bytes for each.
    let target = format!("手{}", "x".repeat(139));
    std::os::unix::fs::symlink(target, bench.path("tree/link")).unwrap();
    bench.run("write tree --format udf --to u.iso").exits(0).says("\"link\" is written as a link");
}

#[test]
#[ignore = "needs GNU tar and bsdtar"]
fn other_programs_read_the_early_and_late_dates() {
    let bench = early_and_late_files();
    bench.run("write tree --format tar --to t.tar").exits(0);
    bench.run("write tree --format iso9660 --to d.iso").exits(0);
    for listing in ["tar -tvf t.tar", "bsdtar -tvf t.tar", "bsdtar -tvf d.iso"] {
        let text = bench.shell(listing);
        assert!(text.contains("1945") && text.contains("2200"), "{listing}: {text}");
    }
}

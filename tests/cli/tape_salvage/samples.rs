//! The same faults in samples that other programs wrote.

use std::collections::BTreeSet;

use serde_json::json;

use crate::support::{Bench, shared};

fn sample(name: &str) -> String {
    shared("faults").join(name).display().to_string()
}

/// Returns the digests of the intact files in a sample, after checking the exit status.
#[track_caller]
fn intact_digests(bench: &Bench, name: &str, status: i32) -> BTreeSet<String> {
    let mut digests = BTreeSet::new();
    for entry in bench.ls(&sample(name), status).values() {
        if entry["kind"] == "file" && entry["condition"] == "intact" {
            digests.insert(entry["sha256"].to_string());
        }
    }
    digests
}

#[test]
#[ignore = "needs the samples in ../shared"]
fn the_samples_give_the_files_that_are_on_them() {
    let bench = Bench::new();
    let six_files = intact_digests(&bench, "tapes/expected-tree.tar", 0);
    for (name, status, count) in [
        ("tar-noise-first", 0, 6),
        ("tgz-on-tape", 0, 6),
        ("swab-tar", 0, 6),
        ("swab-bincpio", 0, 6),
        ("amanda", 0, 6),
        ("scsi2pi-eod", 0, 6),
        ("two-stray-zeros", 0, 6),
        ("headless", 1, 3),
        ("overwritten", 1, 3),
        ("dump-headless", 1, 6),
    ] {
        let found = intact_digests(&bench, &format!("tapes/{name}.tap"), status);
        assert_eq!(found.intersection(&six_files).count(), count, "{name}");
    }
    assert_eq!(intact_digests(&bench, "decay/07-tar-first-record-lost.tap", 1).len(), 6);
    assert_eq!(bench.codes(&sample("tapes/tZ-on-tape.tap")), ["not-unpacked"]);
}

#[test]
#[ignore = "needs the samples in ../shared"]
fn the_samples_of_dumps_show_their_lost_records() {
    let bench = Bench::new();
    let source = sample("tapes/dump-lost-record.tap");
    let path = "file0001/proj/big.bin";
    assert_eq!(bench.ls(&source, 1)[path]["damage"], json!([[0, 262_144]]));
    let found = bench.run(&format!("cat {source} {path}")).exits(1).0.stdout;
    let expected = std::fs::read(sample("tapes/dump-lost-record.expected-big.bin")).unwrap();
    assert!(found[262_144..] == expected[262_144..]);

    let source = sample("decay/05-dump-record-dropped.tap");
    let conditions = bench.conditions(&source, 1);
    assert_eq!(conditions.iter().filter(|line| line.ends_with(": intact")).count(), 8);
    bench.run(&format!("info {source}")).says("10 blocks");
}

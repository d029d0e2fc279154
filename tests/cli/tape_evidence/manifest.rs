//! Tapes that are read by a manifest.

use super::{with_mark, with_repeat, without};
use crate::support::tape::Tape;
use crate::support::{Bench, sha256};

const NAMES: [&str; 3] = ["a", "b", "c"];

/// A tape with a record for each file. The record holds four times the file's name.
fn tape() -> Tape {
    Tape::default().records(NAMES.map(|name| name.repeat(4))).mark().mark()
}

/// Returns a bench with `changed` as the image, and a manifest that has digests for `hashed` files.
fn bench(changed: &Tape, hashed: &[&str]) -> Bench {
    let mut segments = String::new();
    let mut tree = String::new();
    for (number, name) in (1..).zip(NAMES) {
        segments += &format!(
            "  - {{file: {number}, cartridge: t, tape_file: 1, record: {number}, length: 4}}\n"
        );
        let mut digest = String::new();
        if hashed.contains(&name) {
            digest = format!(", sha256: {}", sha256(name.repeat(4)));
        }
        tree += &format!("  - {{id: {number}, path: {name}{digest}}}\n");
    }
    let bench = Bench::with("t.tap", changed.simh());
    let manifest =
        format!("version: 1\ncartridges: [{{id: t}}]\nsegments:\n{segments}tree:\n{tree}");
    bench.write("m.yaml", manifest);
    bench
}

#[test]
fn files_without_digests_are_damaged_if_another_file_is_not_in_its_place() {
    for changed in [without(&tape(), 0), with_repeat(&tape(), 0), with_mark(&tape(), 1)] {
        let conditions = bench(&changed, &["c"]).conditions("t.tap --manifest m.yaml", 1);
        assert_eq!(conditions[..2], ["a: damaged", "b: damaged"]);
    }
    let conditions = bench(&without(&tape(), 0), &[]).conditions("t.tap --manifest m.yaml", 1);
    assert_eq!(conditions[..2], ["a: damaged", "b: damaged"]);
}

#[test]
fn files_with_digests_are_found_after_a_repeated_record_and_no_block_is_dropped() {
    let bench = bench(&with_repeat(&tape(), 0), &NAMES);
    let conditions = bench.conditions("t.tap --manifest m.yaml", 1);
    assert_eq!(conditions[..3], ["a: verified", "b: damaged", "c: verified"]);
    bench.run("extract t.tap --manifest m.yaml --to out").exits(1);
    assert!(bench.files("out").into_values().any(|data| data == b"bbbb"));
}

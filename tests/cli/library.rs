//! The library's own ways in.

use std::io::Read;
use std::sync::{Arc, Mutex};

use unspool::{Code, Condition, ErrorKind, Event, Observer, ReadOptions};

use crate::support::tape::{Labels, Tape, hdr2};
use crate::support::{Bench, noise, shelf};

#[test]
fn entries_can_be_read_in_part_or_not_at_all() {
    let mut entries = unspool::open(shelf("reports.iso.xz")).unwrap().entries();
    let mut starts = Vec::new();
    while let Some(reader) = entries.next_entry().unwrap() {
        if reader.entry().path.ends_with("q2.txt") || reader.entry().path == "README.txt" {
            starts.push(std::io::read_to_string(reader.take(9)).unwrap());
        }
    }
    assert_eq!(starts, ["Quarter 2", "Reports o"]);
    assert_eq!(entries.finish().unwrap().files, 6);
}

#[test]
fn a_condition_is_final_only_after_the_data_and_findings_reach_the_observer() {
    let second = hdr2("F", 1, 1);
    let bench = Bench::with(
        "t.aws",
        Tape::single(Labels { count: Some(9), ..Labels::ibm("X", &second) }, &["a"]).aws(),
    );
    let seen = Arc::new(Mutex::new(Vec::new()));
    let (mut options, log) = (ReadOptions::default(), seen.clone());
    options.observer = Observer::new(move |event| {
        if let Event::Finding(finding) = event {
            log.lock().unwrap().push(finding.code);
        }
    });
    let mut entries = unspool::open_with(&[bench.path("t.aws")], &options).unwrap().entries();
    let reader = entries.next_entry().unwrap().unwrap();
    assert_eq!(reader.entry().condition, Condition::Intact);
    assert_eq!(reader.finish().unwrap().condition, Condition::Damaged);
    assert_eq!(*seen.lock().unwrap(), [Code::BlockCount, Code::FileDamaged]);
}

#[test]
fn errors_are_typed_and_name_the_file_and_the_place() {
    let bench = Bench::with("noise", noise(1, 1000));
    let error = unspool::open(bench.path("noise")).unwrap_err();
    assert_eq!(
        (error.kind(), error.path()),
        (ErrorKind::Unrecognised, Some(&*bench.path("noise")))
    );
    assert_eq!(error.place().and_then(|place| place.offset), Some(0));
    assert_eq!(
        unspool::open(bench.path("absent")).unwrap_err().io_kind(),
        Some(std::io::ErrorKind::NotFound)
    );
}

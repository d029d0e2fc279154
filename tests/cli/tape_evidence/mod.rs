//! Labelled tapes, LTFS volumes and save sets that have lost or gained records.

mod dos11;
mod labels;
mod ltfs;
mod manifest;
mod save_sets;

use crate::support::tape::Tape;
use crate::support::{Bench, shared};

/// Returns `tape` without the record or the tape mark at `index`.
fn without(tape: &Tape, index: usize) -> Tape {
    let mut tape = tape.clone();
    tape.0.remove(index);
    tape
}

/// Returns `tape` with the item at `index` twice.
fn with_repeat(tape: &Tape, index: usize) -> Tape {
    let mut tape = tape.clone();
    tape.0.insert(index, tape.0[index].clone());
    tape
}

/// Returns `tape` with a tape mark before the item at `index`.
fn with_mark(tape: &Tape, index: usize) -> Tape {
    let mut tape = tape.clone();
    tape.0.insert(index, None);
    tape
}

/// Returns `tape` with a record of three bytes before the item at `index`.
fn with_noise(tape: &Tape, index: usize) -> Tape {
    let mut tape = tape.clone();
    tape.0.insert(index, Some(vec![0x5A, 0xFF, 0x17]));
    tape
}

/// Returns the SIMH image of `tape` in which the records among the first `count` items are noise
/// that the drive has flagged as bad.
fn with_flagged_start(tape: &Tape, count: usize) -> Vec<u8> {
    const ERROR_FLAG: u32 = 0x8000_0000;

    let mut start = Tape(tape.0[..count].to_vec());
    for record in start.0.iter_mut().flatten() {
        *record = crate::support::noise(7, record.len());
    }
    let mut image = start.simh_dialect(true, |length| (length | ERROR_FLAG).to_le_bytes());
    image.extend(Tape(tape.0[count..].to_vec()).simh());
    image
}

#[test]
#[ignore = "needs the faulty media in ../shared"]
fn real_media_with_lost_and_added_records_give_the_right_results() {
    let bench = Bench::new();
    let decay = shared("faults/decay").display().to_string();
    let cartridge = |name| format!("{decay}/{name}/t.tap {decay}/{name}/t.index.tap");

    for name in ["01-ltfs-record-dropped", "01-ltfs-record-repeated"] {
        let conditions = bench.conditions(&cartridge(name), 1);
        assert_eq!(conditions[..3], ["a: damaged", "b: damaged", "c: damaged"], "{name}");
    }
    assert_eq!(
        bench.conditions(&cartridge("01-ltfs-hashed-first-record-lost"), 1),
        ["a: verified", "b: verified", "c: verified"]
    );

    let cut = format!("{decay}/04-ibm-cut-after-first-file.tap");
    assert_eq!(bench.conditions(&cut, 1), ["A: intact"]);
    assert_eq!(bench.codes(&cut), ["image-truncated"]);
    for name in ["04-ibm-mark-added.tap", "04-ibm-mark-lost.tap"] {
        let files = bench.ls(&format!("{decay}/{name}"), 1);
        assert_eq!(files.keys().collect::<Vec<_>>(), ["A", "B"]);
        assert_eq!(files["A"]["size"], 300);
    }

    let files = bench.ls(&shared("faults/tapes/zsup2a_sys2link.aws.xz").display().to_string(), 0);
    let module = &files["TAPE.SYS2LINK/IEKAA00"];
    assert_eq!(module["condition"], "intact");
    assert_eq!(module["size"], 474_505);
    assert!(module["sha256"].as_str().unwrap().starts_with("8850953a"));
}

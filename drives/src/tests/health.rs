//! Tests of what a tape drive says about its readiness and its health.

use std::path::Path;
use std::process::Command;
use std::{fs, io};

use tempfile::tempdir;
use unspool_core::invalid_argument;
use unspool_mediacheck::{Measure, Reading};

use super::{finding_codes, sample_tape};
use crate::device::TapeStatus;
use crate::readiness::{self, Readiness};
use crate::scripted::ALWAYS;
use crate::scripted::tape::{
    BlockFault, READ_ERRORS_PAGE, ScriptedTape, TAPE_ALERT_PAGE, VOLUME_STATISTICS_PAGE,
};
use crate::scsi::health;
use crate::{Access, IfComplete, ImageOptions};

/// Makes a drive that has log pages, and holds the sample tape.
fn drive_with_health_data() -> ScriptedTape {
    let tape = ScriptedTape::new(&sample_tape());
    tape.state().has_health_data = true;
    tape
}

#[test]
fn no_flag_is_dropped_if_the_readings_cannot_be_stored() {
    let folder = tempdir().unwrap();
    let tape = drive_with_health_data();
    tape.state().tape_alerts = vec![20];
    tape.state().faults.set([2], BlockFault::Unreadable, 1);

    let target = folder.path().join("t.tap");
    let mut refuse = |_: &Reading| Err(invalid_argument("full"));
    let imaged = tape
        .open()
        .image(&target, &ImageOptions::default(), IfComplete::Refuse, &mut refuse)
        .unwrap();

    let flags: Vec<_> = imaged.readings.iter().map(|reading| &reading.tape_alerts[..]).collect();
    assert_eq!(flags, [[20], [3]]);
    assert_eq!(finding_codes(&imaged), ["reading-not-stored"; 2]);
    assert_eq!(tape.open().cartridge().unwrap(), "ABC123L6");
    let log = fs::read_to_string(&imaged.images[1]).unwrap();
    assert!(log.contains("- 3\n  - 20"));
}

#[test]
fn no_flag_is_dropped_if_the_pass_fails() {
    let folder = tempdir().unwrap();
    let tape = drive_with_health_data();
    tape.state().faults.set(0..12, BlockFault::Unreadable, ALWAYS);

    let mut stored_flags: Vec<u8> = Vec::new();
    let mut store = |reading: &Reading| {
        stored_flags.extend(&reading.tape_alerts);
        Ok(())
    };
    let options = ImageOptions { give_up: 4, ..ImageOptions::default() };
    let result =
        tape.open().image(&folder.path().join("t.tap"), &options, IfComplete::Refuse, &mut store);

    assert!(result.unwrap_err().message().contains("flags [3]"));
    assert_eq!(stored_flags, [3]);
}

/// Has a program of sg3_utils decode a drive's response, and returns what the program prints.
fn decode_with(program: &str, arguments: &[&str], response: &[u8]) -> String {
    let folder = tempdir().unwrap();
    let file = folder.path().join("response");
    let hex: String = response.iter().map(|byte| format!("{byte:02x}\n")).collect();
    fs::write(&file, hex).unwrap();

    let input = format!("--in={}", file.display());
    let output = Command::new(program).arg(input).args(arguments).output().unwrap();
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs sg_logs and sg_read_attr"]
fn sg3_utils_read_the_same_figures_from_the_same_responses() {
    let mut tape = drive_with_health_data();
    tape.state().tape_alerts = vec![4, 20];
    let mut decoded = String::new();
    for page_code in [READ_ERRORS_PAGE, VOLUME_STATISTICS_PAGE, TAPE_ALERT_PAGE] {
        let page = health::read_log_page(&mut tape, page_code).unwrap().unwrap();
        decoded += &decode_with("sg_logs", &["--pdt=1"], &page);
    }
    let memory = health::read_cartridge_memory(&mut tape).unwrap();
    decoded += &decode_with("sg_read_attr", &[], &memory);
    for line in [
        "Total uncorrected errors = 2",
        "Thread count: 41",
        "Total read retries: 30",
        "Beginning of medium passes: 77",
        " Media: 1",
        "Cleaning required: 1",
        "Load count: 41",
        "Barcode: ABC123L6",
    ] {
        assert!(decoded.contains(line), "{line} is not in {decoded}");
    }

    tape.state().tape_alerts = vec![4, 20];
    let reading = health::read(&mut tape, "drive");
    assert_eq!(reading.metrics[&Measure::UncorrectedReads].total, Some(2.0));
    assert_eq!(reading.metrics[&Measure::Loads].total, Some(41.0));
    assert_eq!(reading.metrics[&Measure::Passes].total, Some(77.0));
    assert_eq!(reading.metrics[&Measure::ReadRetryRate].max, Some(6.0));
    assert_eq!(reading.tape_alerts, [4, 20]);
}

#[test]
fn each_thing_that_keeps_a_drive_from_working_has_its_own_advice() {
    let path = Path::new("drive");
    let check = |status, access| {
        let tape = ScriptedTape::new(&[]);
        tape.state().status = status;
        readiness::check(&mut tape.device(), path, access)
    };

    let empty = TapeStatus { is_empty: true, ..TapeStatus::default() };
    assert!(check(empty, Access::Read).unwrap_err().message().contains("no tape in the drive"));

    let offline = TapeStatus::default();
    let Ok(Readiness::Loading { on_timeout }) = check(offline, Access::Read) else {
        panic!("a drive that is offline should be waited for");
    };
    assert!(on_timeout.message().contains("does not become ready"));

    let protected =
        TapeStatus { is_online: true, is_write_protected: true, ..TapeStatus::default() };
    assert!(check(protected, Access::Write).unwrap_err().message().contains("write-protected"));

    let denied = readiness::open_error(path, &io::ErrorKind::PermissionDenied.into());
    assert!(denied.message().contains("join the group"));
    let busy = readiness::open_error(path, &io::ErrorKind::ResourceBusy.into());
    assert!(busy.message().contains("another program"));
}

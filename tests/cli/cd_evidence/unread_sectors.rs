//! The sidecars that say which sectors were not read: redumper's files, and ddrescue's maps.

use serde_json::json;

use super::{DATA_CUE, REPORT, audio_cue, report_sector, reports_bin, sound};
use crate::support::cd::{self, RAW};
use crate::support::media::{gzip, reports_iso};
use crate::support::{Bench, noise};

const LOG_HEADING: &str = "redumper v2024.05.06 build_325\n\n*** DUMP\n";

/// The values in redumper's state file.
const NOT_READ: u8 = 0;
const C2_ERROR: u8 = 1;
const READ: u8 = 4;

#[test]
fn the_state_file_of_a_dvd_gives_its_unread_sectors() {
    let mut states = vec![READ; reports_iso().len() / 2048];
    states[report_sector()] = NOT_READ;
    let with_lead_in = [&vec![NOT_READ; 0x3_0000], &states[..]].concat();
    for (name, image, states) in [
        ("d.iso", reports_iso(), &states),
        ("d.iso", reports_iso(), &with_lead_in),
        ("d.iso.gz", gzip(&reports_iso()), &states),
    ] {
        let bench = Bench::with(&format!("in/{name}"), image);
        bench.write("in/d.state", states);
        bench.write("in/d.log", LOG_HEADING);
        bench.write("in/d.physical", noise(1, 2052));
        assert_eq!(bench.ls(&format!("in/{name}"), 1)[REPORT]["damage"], json!([[0, 2048]]));
        bench.run(&format!("check in/{name}")).exits(1).says("Bad sectors: 1 of");
        bench.run("migrate in --to out").exits(1);
        assert_eq!(bench.names("out/d/data/image"), [name, "d.log", "d.physical", "d.state"]);
    }
}

#[test]
fn a_state_file_that_comes_later_is_heeded_and_makes_no_new_medium() {
    let bench = Bench::with("in/d.iso", reports_iso());
    bench.run("migrate in --to out").exits(0);

    let mut states = vec![READ; reports_iso().len() / 2048];
    states[report_sector()] = NOT_READ;
    bench.write("in/d.state", states);
    bench.write("in/d.log", LOG_HEADING);
    bench.run("migrate in --to out").exits(1);
    assert_eq!(bench.run("catalog list --json").lines().len(), 1);
    assert_eq!(bench.run("catalog show d --json").json()["condition"], "damaged");
}

#[test]
fn the_state_file_of_a_cd_is_shifted_by_the_write_offset() {
    const SAMPLES: usize = 588;
    let bench = Bench::with("d (Track 1).bin", sound(3));
    bench.write("d (Track 2).bin", sound(3));
    bench.write("d.cue", audio_cue(&["d (Track 1).bin", "d (Track 2).bin"], "BINARY"));
    bench.write("d.log", format!("{LOG_HEADING}disc write offset: +30\n"));

    let mut states = vec![READ; 6 * SAMPLES];
    let lead_in = vec![NOT_READ; 45_150 * SAMPLES + 30];
    bench.write("d.state", [&lead_in[..], &states].concat());
    assert_eq!(bench.conditions("d.cue", 0), ["track01.wav: intact", "track02.wav: intact"]);

    states[5 * SAMPLES - 1] = C2_ERROR;
    bench.write("d.state", [lead_in, states].concat());
    let listed = bench.ls("d.cue", 1);
    assert_eq!(listed["track01.wav"]["condition"], "intact");
    assert_eq!(listed["track02.wav"]["damage"], json!([[44 + RAW, 44 + 2 * RAW]]));
}

#[test]
fn a_redumper_log_alone_gives_the_errors_that_were_not_corrected() {
    let bench = Bench::with("d.iso", reports_iso());
    let error = format!("[sector: {}] SCSI error (SK: MEDIUM ERROR)\n", report_sector());
    let count = "\nmedia errors: \n  SCSI: 1\n";

    bench.write("d.log", format!("{LOG_HEADING}{error}{count}"));
    assert_eq!(bench.ls("d.iso", 1)[REPORT]["damage"], json!([[0, 2048]]));

    bench.write("d.log", format!("{LOG_HEADING}{count}"));
    assert_eq!(bench.ls("d.iso", 1)[REPORT]["condition"], "damaged");

    let correction = "\n*** REFINE\ncorrection statistics: \n  SCSI: 1\n";
    bench.write("d.log", format!("{LOG_HEADING}{error}{count}{correction}"));
    assert_eq!(bench.ls("d.iso", 0)[REPORT]["condition"], "intact");
}

#[test]
fn the_state_file_of_another_program_is_not_used() {
    let bench = Bench::with("d.iso", reports_iso());
    bench.write("d.state", b"\0\0\0a saved game");
    bench.run("check d.iso").exits(0);
}

/// Returns a map for an image of `length` bytes whose sectors have `sector_bytes`, in which the
/// first sector of [`REPORT`] is bad.
fn map_of_report(length: usize, sector_bytes: usize) -> String {
    let start = report_sector() * sector_bytes;
    cd::map(length, start..start + sector_bytes, '-')
}

#[test]
fn a_map_is_used_only_for_the_image_whose_size_it_has() {
    let bench = Bench::with("d.iso", reports_iso());
    bench.write("d.bin", reports_bin());
    bench.write("d.cue", DATA_CUE);

    bench.write("d.map", map_of_report(reports_iso().len(), 2048));
    assert_eq!(bench.ls("d.iso", 1)[REPORT]["damage"], json!([[0, 2048]]));
    assert_eq!(bench.ls("d.cue", 0)[REPORT]["condition"], "verified");

    bench.write("d.map", map_of_report(reports_bin().len(), RAW));
    assert_eq!(bench.ls("d.cue", 1)[REPORT]["damage"], json!([[0, 2048]]));
    assert_eq!(bench.ls("d.iso", 0)[REPORT]["condition"], "intact");
}

#[test]
fn a_map_is_used_only_for_the_image_that_it_names() {
    let mut other_disc = reports_iso();
    other_disc[0] = 1;
    let bench = Bench::with("d.iso", reports_iso());
    bench.write("d.img", other_disc);
    let map = map_of_report(reports_iso().len(), 2048);
    bench.write("d.map", format!("# Command line: ddrescue -b2048 /dev/sr0 d.img d.map\n{map}"));
    assert_eq!(bench.ls("d.img", 1)[REPORT]["condition"], "damaged");
    assert_eq!(bench.ls("d.iso", 0)[REPORT]["condition"], "intact");
}

#[test]
fn a_map_of_another_size_is_used_unless_the_sectors_disprove_it() {
    let map = map_of_report(reports_iso().len(), 2048);
    let bench = Bench::with("d.bin", reports_bin());
    bench.write("d.map", &map);
    assert_eq!(bench.ls("d.bin", 0)[REPORT]["condition"], "verified");
    assert!(bench.codes("d.bin").contains(&"sidecar-ignored".to_owned()));

    // A padded copy of the image that the map fits has the same unread sectors.
    let bench = Bench::with("d.iso", [reports_iso(), vec![0; 4096]].concat());
    bench.write("d.img", reports_iso());
    bench.write("d.map", &map);
    assert_eq!(bench.ls("d.iso", 1)[REPORT]["condition"], "damaged");
}

#[test]
fn the_map_of_an_image_still_counts_when_that_is_an_ecm_file() {
    let bench = Bench::with("d.bin.ecm", cd::ecm(&sound(4)));
    bench.write("d.cue", audio_cue(&["d.bin"], "BINARY"));
    bench.write("d.bin.map", cd::map(4 * RAW, RAW..2 * RAW, '-'));
    assert_eq!(bench.conditions("d.cue", 1), ["track01.wav: damaged"]);
}

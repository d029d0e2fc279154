//! Real images of the same kinds as those that the other tests build.

use serde_json::json;

use super::WAV_HEADER_BYTES;
use crate::support::{Bench, sha256};

/// Returns a bench on which `discs` and `decay` lead to the folders of those names.
fn bench() -> Bench {
    let bench = Bench::new();
    bench.shell("ln -s $SHARED/faults/discs $SHARED/faults/decay .");
    bench
}

#[test]
#[ignore = "needs ../shared"]
fn files_have_their_right_content() {
    let bench = bench();
    for (source, path, digest) in [
        ("06-cdrdao-audio-swapped/disc.cue", "track02.wav", "9bf6caab"),
        ("06-cdrdao-audio-swapped/disc.bin", "track02.wav", "9bf6caab"),
        ("11-mp3-as-pcm/disc.cue", "track02.mp3", "8b8f1c2d"),
        ("11-mp3-as-pcm/whole.cue", "whole.mp3", "79b18c26"),
        ("12-no-file-system-no-finding/efs-cue.cue", "track01.bin", "092315f4"),
        ("12-no-file-system-no-finding/cdi.cue", "track01.bin", "603803d6"),
        ("12-no-file-system-no-finding/pregapdata.cue", "report.txt", "ff275c6d"),
        ("15-map-of-another-image/disc.cue", "report.txt", "ff275c6d"),
        ("18-false-truncation/wav/d.cue", "track02.wav", "579fddd0"),
    ] {
        let content = bench.cat(&format!("discs/{source} {path}"));
        let header_bytes = if path.ends_with(".wav") { WAV_HEADER_BYTES } else { 0 };
        assert!(sha256(&content[header_bytes..]).starts_with(digest), "{source}");
        bench.run(&format!("check discs/{source}")).exits(0);
        bench.run(&format!("migrate discs/{source} --to out")).exits(0);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn files_have_their_right_conditions() {
    let bench = bench();
    let redumped = bench.ls("discs/04-redumper-errors-ignored/disc.iso", 1);
    assert_eq!(redumped["report.txt"]["damage"], json!([[6144, 12288]]));
    let rescued = bench.ls("discs/15-map-of-another-image/disc.iso", 1);
    assert_eq!(rescued["report.txt"]["damage"], json!([[16384, 18432]]));

    assert_eq!(bench.conditions("decay/00-ecm-form2-bit-flipped.ecm", 0), ["track01.bin: intact"]);
    assert_eq!(bench.conditions("discs/17-cp1251-sheet/disc.cue", 0).len(), 2);
    let flac = "discs/18-false-truncation/flac/disc.cue";
    assert_eq!(bench.conditions(flac, 0), ["disc.flac: intact"]);
}

#[test]
#[ignore = "needs ../shared"]
fn the_description_of_a_disc_is_kept() {
    let bench = bench();
    let folder = "discs/14-emphasis-and-text-dropped";
    bench.run(&format!("info {folder}/disc.cue")).says("0028948606375").says("Town Library");
    bench.run(&format!("info {folder}/pre.toc")).says("flags: PRE");
    bench.run(&format!("migrate {folder}/disc.cue --to out")).exits(0);
    assert!(sha256(bench.read("out/disc/data/image/disc.cdt")).starts_with("f5cc1259"));
}

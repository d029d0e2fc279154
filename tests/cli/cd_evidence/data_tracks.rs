//! Data that no file system leads to, data among audio, and padding after an image.

use super::{DATA_CUE, REPORT, audio_cue, reports_bin, samples_of, sound, swapped};
use crate::containers::{mixed_bin, mixed_cue};
use crate::support::cd::{self, RAW};
use crate::support::media::reports_iso;
use crate::support::{Bench, noise};

/// Returns a bench with one audio track, whose pregap has these raw sectors.
fn audio_with_pregap(pregap: &[u8]) -> Bench {
    let bench = Bench::with("d.bin", [pregap, &sound(4)].concat());
    let start = cd::time(pregap.len() / RAW);
    bench
        .write("d.cue", format!("FILE d.bin\nTRACK 01 AUDIO\nINDEX 00 00:00:00\nINDEX 01 {start}"));
    bench
}

#[test]
fn a_data_track_with_no_known_file_system_gets_a_warning() {
    let data = noise(2, 20 * 2048);
    let bench = Bench::with("d.bin", cd::mode1(0, &data));
    bench.write("d.cue", DATA_CUE);
    assert!(bench.cat("d.cue track01.bin") == data);
    bench.run("migrate d.cue --to out").exits(0).says("No file system was read in track 1");

    let start = reports_bin().len() / RAW;
    bench.write("d.bin", [reports_bin(), cd::mode1(start, &data)].concat());
    bench.write("d.cue", format!("{DATA_CUE}TRACK 02 MODE1/2352\nINDEX 01 {}", cd::time(start)));
    assert!(bench.cat("d.cue track02.bin") == data);
    bench.run("info d.cue").exits(0).says("No file system was read in track 2");
}

#[test]
fn a_file_system_in_the_pregap_of_an_audio_track_is_read() {
    let bench = audio_with_pregap(&[reports_bin(), vec![0; 5 * RAW]].concat());
    let listed = bench.ls("d.cue", 0);
    assert_eq!(listed[REPORT]["condition"], "verified");
    assert!(listed.keys().all(|path| !path.contains("pregap")));
    assert!(samples_of(&bench, "d.cue", "track01.wav") == sound(4));
    assert_eq!(bench.info("d.cue")["tracks"].as_array().unwrap().len(), 1);

    bench.run("check d.cue").exits(0);
    bench.run("convert d.cue --to copy.cue").exits(0);
    assert!(bench.read("copy.bin") == bench.read("d.bin"));
    assert_eq!(bench.ls("copy.cue", 0)[REPORT]["condition"], "verified");
}

#[test]
fn data_in_a_pregap_is_read_from_big_endian_audio_too() {
    let bench = Bench::with("d.bin", swapped(&[reports_bin(), sound(4)].concat()));
    let pregap = cd::time(reports_bin().len() / RAW);
    bench.write("d.toc", format!("TRACK AUDIO\nFILE \"d.bin\" 0\nSTART {pregap}\n"));
    assert_eq!(bench.ls("d.toc", 0)[REPORT]["condition"], "verified");
    assert!(samples_of(&bench, "d.toc", "track01.wav") == sound(4));
}

#[test]
fn other_data_in_a_pregap_is_delivered_whole() {
    let data = noise(3, 20 * 2048);
    let bench = audio_with_pregap(&[cd::mode1(0, &data), sound(2)].concat());
    assert!(bench.cat("d.cue track01-pregap.bin") == data);
    assert!(samples_of(&bench, "d.cue", "track01-pregap.wav") == sound(2));
}

#[test]
fn data_that_is_delivered_as_audio_gets_a_warning() {
    let bench = audio_with_pregap(&cd::mode1(500, &noise(3, 20 * 2048)));
    assert_eq!(bench.codes("d.cue"), ["not-unpacked"]);
    bench.write("d.cue", audio_cue(&["d.bin"], "BINARY"));
    assert_eq!(bench.codes("d.cue"), ["not-unpacked"]);
}

#[test]
fn empty_data_sectors_in_a_pregap_are_normal() {
    assert!(audio_with_pregap(&cd::mode1(0, &[0; 20 * 2048])).codes("d.cue").is_empty());
}

#[test]
fn data_before_sector_0_is_named() {
    let mut image = cd::nrg(&[(0, 2048, &reports_iso())]);
    assert!(!Bench::with("d.nrg", &image).codes("d.nrg").contains(&"stray-bytes".to_owned()));
    image[5000] = 1;
    Bench::with("d.nrg", &image).run("info d.nrg").exits(0).says("before sector 0");
}

#[test]
fn padding_after_a_sound_image_is_no_error() {
    for length in [1, 100, RAW, 5000, 64 << 10] {
        let padded = |image: Vec<u8>| [image, vec![0; length]].concat();
        let bench = Bench::with("plain.iso", padded(reports_iso()));
        bench.write("bare.bin", padded(reports_bin()));
        bench.write("data/d.bin", padded(reports_bin()));
        bench.write("data/d.cue", DATA_CUE);
        bench.write("mixed/d.bin", padded(mixed_bin()));
        bench.write("mixed/d.cue", mixed_cue());
        for source in ["plain.iso", "bare.bin", "data/d.cue", "mixed/d.cue"] {
            bench.run(&format!("check {source}")).exits(0);
            bench.run(&format!("migrate {source} --to out")).exits(0);
        }
    }
}

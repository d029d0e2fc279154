//! The audio files that sheets name: their byte order, their length and their format.

use super::{audio_cue, samples_of, sound, swapped, wav, wav_stating};
use crate::support::cd::RAW;
use crate::support::{Bench, noise, sha256};

/// Returns an MP3 file without a tag, of 128 kbit/s.
fn mp3() -> Vec<u8> {
    let mut file = Vec::new();
    for seed in 0..20 {
        file.extend(b"\xFF\xFB\x90\x00");
        file.extend(noise(seed, 413));
    }
    file
}

#[test]
fn the_toc_beside_a_sheet_decides_the_byte_order() {
    let big_endian = swapped(&sound(4));
    let bench = Bench::with("in/d.bin", &big_endian);
    bench.write("in/d.cue", audio_cue(&["d.bin"], "BINARY"));
    bench.write("in/d.toc", "CD_DA\nTRACK AUDIO\nPRE_EMPHASIS\nFILE \"d.bin\" 0\n");
    for source in ["in/d.cue", "in/d.bin", "in/d.toc"] {
        assert!(samples_of(&bench, source, "track01.wav") == sound(4), "{source}");
        assert_eq!(bench.info(source)["tracks"][0]["attributes"]["flags"], "PRE");
    }
    bench.run("migrate in --to out").exits(0);
    assert!(bench.read("out/d/data/files/track01.wav") == wav(&sound(4)));

    bench.write("in/d.toc", "CD_DA\nTRACK AUDIO\nFILE \"another.bin\" 0\n");
    assert!(samples_of(&bench, "in/d.cue", "track01.wav") == big_endian);
}

#[test]
fn audio_that_is_not_decoded_is_delivered_as_it_is() {
    let mut whole_sectors = mp3();
    whole_sectors.resize(4 * RAW, 0);
    let mut mono = wav(&sound(2));
    mono[22] = 1;
    for (name, file_type, content) in [
        ("a.mp3", "MP3", mp3()),
        ("a.bin", "BINARY", whole_sectors),
        ("a.dat", "MP3", sound(2)),
        ("a.dat", "VQF", sound(2)),
        ("a.dat", "WAVE", sound(2)),
        ("a.flac", "WAVE", [b"fLaC", &sound(2)[..]].concat()),
        ("a.wav", "WAVE", mono),
    ] {
        let bench = Bench::with(name, &content);
        bench.write("b.wav", wav(&sound(3)));
        bench.write("d.cue", audio_cue(&[name, "b.wav"], file_type));
        let expected = [format!("{name}: intact"), "track02.wav: intact".to_owned()];
        assert_eq!(bench.conditions("d.cue", 0), expected, "{file_type}");
        assert_eq!(bench.ls("d.cue", 0)[name]["sha256"], sha256(&content));
        assert_eq!(bench.codes("d.cue"), ["not-unpacked"]);
        bench.run("check d.cue").exits(0);
        bench.run("convert d.cue --to copy.cue").exits(3).says("decoded");
    }
}

#[test]
fn an_undecoded_file_with_several_tracks_is_delivered_once() {
    let bench = Bench::with("a.mp3", mp3());
    bench.write("d.cue", audio_cue(&["a.mp3"], "MP3") + "TRACK 02 AUDIO\nINDEX 01 00:04:00\n");
    bench.write(
        "t.toc",
        "TRACK AUDIO FILE \"a.mp3\" 0 00:04:00\nTRACK AUDIO FILE \"a.mp3\" 00:04:00",
    );
    for source in ["d.cue", "t.toc"] {
        assert_eq!(bench.conditions(source, 0), ["a.mp3: intact"]);
    }
}

#[test]
fn a_wav_that_ends_inside_a_sector_is_intact() {
    let samples = &sound(3)[..3 * RAW - 1000];
    let bench = Bench::with("a.wav", [&wav(samples)[..], b"LIST\x04\0\0\0INFO"].concat());
    bench.write("b.wav", wav(&sound(2)));
    bench.write("d.cue", audio_cue(&["a.wav", "b.wav"], "WAVE"));
    bench.write("t.toc", "TRACK AUDIO\nFILE \"a.wav\" 0\nTRACK AUDIO\nFILE \"b.wav\" 0\n");
    for source in ["d.cue", "t.toc"] {
        assert_eq!(bench.conditions(source, 0), ["track01.wav: intact", "track02.wav: intact"]);
        assert!(bench.cat(&format!("{source} track01.wav")) == wav(samples));
        bench.run(&format!("check {source}")).exits(0);
    }

    let filled = [samples, &[0; 1000], &sound(2)].concat();
    for command in ["convert", "repair"] {
        bench.run(&format!("{command} d.cue --to {command}.cue")).exits(0);
        assert!(bench.read(&format!("{command}.bin")) == filled, "{command}");
    }
}

#[test]
fn a_wav_that_is_shorter_than_its_header_says_is_truncated() {
    let whole = wav(&sound(3)[..3 * RAW - 1000]);
    let bench = Bench::with("d.cue", audio_cue(&["a.wav"], "WAVE"));
    for lost_bytes in [4, 2 * RAW] {
        bench.write("a.wav", &whole[..whole.len() - lost_bytes]);
        assert_eq!(bench.conditions("d.cue", 1), ["track01.wav: truncated"]);
    }
    bench.write("a.wav", &whole[..30]);
    assert_eq!(bench.conditions("d.cue", 1), ["a.wav: damaged"]);
}

#[test]
fn a_wav_that_was_written_to_a_pipe_goes_on_to_its_end() {
    let bench = Bench::with("d.cue", audio_cue(&["a.wav"], "WAVE"));
    for placeholder in [0, u32::MAX] {
        bench.write("a.wav", wav_stating(placeholder, &sound(2)));
        assert!(samples_of(&bench, "d.cue", "track01.wav") == sound(2));
    }
}

#[test]
fn a_copy_keeps_the_tracks_in_place_after_one_that_is_cut() {
    let bench = Bench::with("a.bin", &sound(2)[..RAW + 100]);
    bench.write("b.bin", sound(3));
    bench.write("d.cue", audio_cue(&["a.bin", "b.bin"], "BINARY"));
    bench.run("convert d.cue --to refused.cue").exits(3).says("ends inside a sector");
    bench.run("convert d.cue --to converted.cue --allow-loss").exits(1);
    bench.run("repair d.cue --to repaired.cue").exits(1);
    for name in ["converted.bin", "repaired.bin"] {
        assert!(bench.read(name)[2 * RAW..] == sound(3), "{name}");
    }
}

#[test]
fn repair_writes_whole_sectors_of_silence_before_a_cut_sector() {
    let bench = Bench::with("a.bin", [7; 100]);
    bench.write("d.toc", "TRACK AUDIO\nSILENCE 00:00:03\nFILE \"a.bin\" 0\n");
    bench.run("repair d.toc --to copy.cue").exits(1);
    assert_eq!(bench.read("copy.bin").len(), 3 * RAW + 100);
}

#[test]
fn more_silence_than_fits_on_a_cd_is_refused_before_it_is_written() {
    let bench = Bench::with("a.bin", sound(1));
    bench.write("d.toc", "TRACK AUDIO\nZERO 900000:00:00\nFILE \"a.bin\" 0\n");
    bench.run("convert d.toc --to copy.cue").exits(2).says("any CD");
    bench.run("repair d.toc --to copy.cue").exits(2).says("any CD");
}

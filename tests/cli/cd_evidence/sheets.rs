//! The text of sheets: code pages, and lines that are not understood.

use super::{audio_cue, samples_of, sound, wav};
use crate::containers::{mixed_bin, mixed_ccd, mixed_cue, mixed_toc};
use crate::support::Bench;

/// Returns a sheet for one WAV file, whose name and title are the bytes `name`.
fn sheet_naming(name: &[u8]) -> Vec<u8> {
    let track = b".wav\" WAVE\nTRACK 01 AUDIO\nINDEX 01 00:00:00\nTITLE \"";
    [b"FILE \"", name, track, name, b"\"\n"].concat()
}

#[test]
fn a_sheet_in_any_code_page_finds_its_files() {
    let names: [(&str, &[u8], &str); 6] = [
        ("Песня", b"\xCF\xE5\xF1\xED\xFF", "windows-1251"),
        ("Песня", b"\x8F\xA5\xE1\xAD\xEF", "cp866"),
        ("表紙", b"\x95\x5C\x8E\x86", "shift_jis"),
        ("歌曲", b"\xB8\xE8\xC7\xFA", "gbk"),
        ("Píseň", b"P\xEDse\xF2", "windows-1250"),
        ("Côté", b"C\xF4t\xE9", "windows-1252"),
    ];
    for (name, encoded, page) in names {
        let bench = Bench::with(&format!("{name}.wav"), wav(&sound(2)));
        bench.write("d.cue", sheet_naming(encoded));
        for source in ["d.cue", &format!("--names {page} d.cue"), "--names cp437 d.cue"] {
            assert!(samples_of(&bench, source, "track01.wav") == sound(2), "{source}");
            assert_eq!(bench.info(source)["tracks"][0]["attributes"]["title"], name);
            assert!(bench.codes(source).is_empty(), "{source}");
        }
    }
}

#[test]
fn a_code_page_that_no_file_shows_is_asked_for() {
    let bench = Bench::with("a.wav", wav(&sound(2)));
    let sheet = audio_cue(&["a.wav"], "WAVE");
    bench.write("d.cue", [sheet.as_bytes(), b"TITLE \xCF\xE5\xF1\xED\xFF"].concat());
    assert_eq!(bench.codes("d.cue"), ["name-encoding"]);
    assert_eq!(bench.info("--names 1251 d.cue")["tracks"][0]["attributes"]["title"], "Песня");
}

#[test]
fn a_name_with_decomposed_accents_is_found() {
    let bench = Bench::with("Co\u{302}te\u{301}.wav", wav(&sound(2)));
    bench.write("d.cue", audio_cue(&["Côté.wav"], "WAVE"));
    assert!(samples_of(&bench, "d.cue", "track01.wav") == sound(2));
}

#[test]
fn a_line_that_is_not_understood_is_named() {
    for (name, sheet, data_file) in [
        ("d.cue", mixed_cue(), "d.bin"),
        ("d.toc", mixed_toc(), "d.bin"),
        ("d.ccd", mixed_ccd(), "d.img"),
    ] {
        let bench = Bench::with(data_file, mixed_bin());
        bench.write(name, &sheet);
        assert!(!bench.codes(name).contains(&"not-understood".to_owned()), "{name}");
        bench.write(name, sheet + "SHADE=blue\n");
        bench.run(&format!("info {name}")).exits(0).says("not-understood").says("SHADE=blue");
    }
}

#[test]
fn a_sheet_that_has_lost_a_track_line_is_refused() {
    let bench = Bench::with("d.bin", mixed_bin());
    bench.write("d.cue", mixed_cue().replace("TRACK 02", "TRACC 02"));
    bench.run("ls d.cue").exits(3).says("line 5");
}

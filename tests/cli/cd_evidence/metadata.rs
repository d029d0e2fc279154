//! The catalog number, the flags, the ISRCs and the CD-TEXT in each container.

use serde_json::{Value, json};

use super::{audio_cue, chd, sound};
use crate::support::cd::{self, RAW};
use crate::support::{Bench, find, noise, patch};

const CATALOG: &str = "0028948606375";
const ISRC: &str = "DEF058702940";

/// Appends the CRC that packs of CD-TEXT and the Q channel have.
fn with_crc(bytes: &[u8]) -> Vec<u8> {
    let mut crc = 0_u16;
    for &byte in bytes {
        crc ^= u16::from(byte) << 8;
        for _ in 0..8 {
            crc = if crc & 0x8000 == 0 { crc << 1 } else { (crc << 1) ^ 0x1021 };
        }
    }
    [bytes, &(!crc).to_be_bytes()].concat()
}

/// Returns packs without their CRCs, which give the disc and its first track a title.
fn title_packs() -> [&'static [u8]; 2] {
    [b"\x80\0\0\0Oral History", b"\x80\0\x01\x0C 12\0C\xF4t\xE9 A\0\0"]
}

fn cd_text() -> Vec<u8> {
    title_packs().map(with_crc).concat()
}

/// Returns the attributes of the disc and of its first track.
fn attributes(bench: &Bench, source: &str) -> Value {
    let info = bench.info(source);
    json!({"disc": info["views"][0]["attributes"], "track": info["tracks"][0]["attributes"]})
}

/// Checks that `source`, its package and a converted copy all have the catalog number, the titles,
/// the ISRC and the flags.
#[track_caller]
fn assert_is_described(bench: &Bench, source: &str) {
    bench.run(&format!("convert {source} --to copy.cue")).exits(0);
    for source in [source, "copy.cue"] {
        let found = attributes(bench, source);
        assert_eq!(found["disc"]["disc_catalog"], CATALOG, "{source}");
        assert_eq!(found["disc"]["disc_title"], "Oral History 12", "{source}");
        assert_eq!(found["track"]["title"], "Côté A", "{source}");
        assert_eq!(found["track"]["isrc"], ISRC, "{source}");
        assert_eq!(found["track"]["flags"], "DCP PRE", "{source}");
        assert_eq!(found["track"]["index_offsets"], "00:00:02", "{source}");
        assert!(bench.codes(source).is_empty(), "{source}");
    }
    bench.run(&format!("info {source}")).says(CATALOG).says("flags: DCP PRE");
    bench.run(&format!("migrate {source} --to out --no-image")).exits(0);
    let files = bench.files("out");
    assert!(files.values().any(|file| String::from_utf8_lossy(file).contains(CATALOG)));
}

#[test]
fn a_cue_sheet_describes_its_disc() {
    let bench = Bench::with("d.bin", sound(4));
    bench.write("text.cdt", [&[0, 38, 0, 0], &cd_text()[..]].concat());
    let sheet = format!(
        "REM DATE 1987\nCATALOG {CATALOG}\nCDTEXTFILE \"text.cdt\"\nPERFORMER \"Town Library\"\n\
         {}INDEX 02 00:00:02\nFLAGS DCP PRE\nISRC {ISRC}\n",
        audio_cue(&["d.bin"], "BINARY")
    );
    bench.write("d.cue", sheet);
    assert_is_described(&bench, "d.cue");
    assert_eq!(attributes(&bench, "copy.cue"), attributes(&bench, "d.cue"));
    assert_eq!(attributes(&bench, "d.cue")["disc"]["disc_performer"], "Town Library");
    assert_eq!(attributes(&bench, "d.cue")["disc"]["disc_rem.date"], "1987");
}

#[test]
fn a_file_of_cd_text_is_kept_even_if_it_is_not_valid() {
    let bench = Bench::with("in/d.bin", sound(4));
    bench.write("in/text.cdt", noise(1, 72));
    bench.write("in/d.cue", format!("CDTEXTFILE text.cdt\n{}", audio_cue(&["d.bin"], "BINARY")));
    bench.run("migrate in --to out").exits(0).says("not-understood");
    assert_eq!(bench.read("out/d/data/image/text.cdt"), noise(1, 72));
    bench.run("convert in/d.cue --to copy.cue").exits(0);
    assert_eq!(bench.read("copy.cdt"), noise(1, 72));
}

#[test]
fn a_toc_file_describes_its_disc() {
    let bench = Bench::with("d.bin", sound(4));
    let sheet = format!(
        r#"CD_DA
        CATALOG "{CATALOG}"
        CD_TEXT {{
          LANGUAGE_MAP {{ 0 : EN 1 : 8 }}
          LANGUAGE 0 {{ TITLE "Oral History 12" COMPOSER "Anon" SIZE_INFO {{ 0, 1, 1 }} }}
          LANGUAGE 1 {{ TITLE "Zeitzeugen" }}
        }}
        TRACK AUDIO COPY PRE_EMPHASIS // The first side
        ISRC "{ISRC}"
        CD_TEXT {{ LANGUAGE 0 {{ TITLE "C\364t\351 A" }} }}
        FILE "d.bin" 0
        INDEX 00:00:02"#
    );
    bench.write("d.toc", sheet);
    assert_is_described(&bench, "d.toc");
    assert_eq!(attributes(&bench, "copy.cue")["disc"]["disc_title.1"], "Zeitzeugen");
    assert_eq!(attributes(&bench, "copy.cue")["disc"]["disc_composer"], "Anon");
}

#[test]
fn a_clonecd_file_describes_its_disc() {
    let [first_pack, second_pack] = title_packs().map(hex::encode);
    let bench = Bench::with("d.img", sound(4));
    let sheet = format!(
        "[CloneCD]\nVersion=3\n[Disc]\nTocEntries=1\nCATALOG={CATALOG}\n\
         [CDText]\nEntries=2\nEntry 0={first_pack}\nEntry 1={second_pack}\n\
         [Entry 0]\nSession=1\nPoint=0x01\nControl=0x03\nPMin=0\nPSec=2\nPFrame=0\nPLBA=0\n\
         [TRACK 1]\nMODE=0\nISRC={ISRC}\nINDEX 1=0\nINDEX 2=2\n"
    );
    bench.write("d.ccd", &sheet);
    assert_is_described(&bench, "d.ccd");

    for (from, to) in [("TocEntries=1", "TocEntries=2"), ("PSec=2", "PSec=3")] {
        bench.write("d.ccd", sheet.replace(from, to));
        assert_eq!(bench.codes("d.ccd"), ["inconsistent"]);
    }
}

/// Returns a Nero image of one audio track, which has `chunks` before its other chunks.
fn nrg_with(chunks: &[(&[u8; 4], &[u8])]) -> Vec<u8> {
    let mut image = cd::nrg(&[(7, 2352, &sound(4))]);
    let tracks_chunk = find(&image, b"DAOX");
    patch(&mut image, tracks_chunk + 12, CATALOG.as_bytes());
    patch(&mut image, tracks_chunk + 30, ISRC.as_bytes());
    let rest = image.split_off(tracks_chunk);
    for (id, body) in chunks {
        image.extend(*id);
        image.extend((body.len() as u32).to_be_bytes());
        image.extend(*body);
    }
    [image, rest].concat()
}

#[test]
fn a_nero_image_describes_its_disc() {
    let indexes = [[0x31, 1, 1, 0, 0, 0, 0, 0], [0x31, 1, 2, 0, 0, 0, 0, 2]].concat();
    let bench = Bench::with("d.nrg", nrg_with(&[(b"CUEX", &indexes), (b"CDTX", &cd_text())]));
    assert_is_described(&bench, "d.nrg");

    bench.write("d.nrg", nrg_with(&[(b"WHAT", b"ever")]));
    bench.run("info d.nrg").exits(0).says("not-understood").says("WHAT");
}

#[test]
fn the_subchannel_of_a_chd_describes_its_disc() {
    let position = b"\x11\x01\x01\0\0\0\0\0\x02\0";
    let catalog = b"\x12\x00\x28\x94\x86\x06\x37\x50\0\0";
    let isrc = b"\x13\x51\x55\x80\x14\x87\x02\x94\x00\0";
    let mut frames = Vec::new();
    for q_channel in [position, catalog, isrc, position] {
        frames.extend(noise(1, RAW));
        for byte in with_crc(q_channel) {
            frames.extend((0..8).rev().map(|bit| (byte >> bit & 1) << 6));
        }
    }
    let track = "TRACK:1 TYPE:AUDIO SUBTYPE:RW_RAW FRAMES:4";
    let bench = Bench::with("d.chd", chd(&frames, &[(b"CHT2", track)]));
    let expected =
        json!({"disc": {"disc_catalog": CATALOG}, "track": {"flags": "PRE", "isrc": ISRC}});
    assert_eq!(attributes(&bench, "d.chd"), expected);
}

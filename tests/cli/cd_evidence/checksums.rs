//! The checksums that containers and redumper's log have of a whole image.

use md5::{Digest, Md5};

use super::{REPORT, chd};
use crate::support::cd::{self, RAW};
use crate::support::media::{disc, gzip, reports_iso};
use crate::support::{Bench, find, noise};

/// The offsets of the two SHA-1s in the header of a version 5 CHD.
const DATA_SHA1_OFFSET: usize = 64;
const OVERALL_SHA1_OFFSET: usize = 84;

/// Returns an ECM file of Form 2 sectors, which it stores without their EDCs.
fn form2_ecm(data: &[u8]) -> Vec<u8> {
    const SIXTEEN_LITERAL_BYTES: u8 = 15 << 2;
    const ONE_FORM_2_SECTOR: u8 = 3;

    let mut image = Vec::new();
    let mut file = b"ECM\0".to_vec();
    for (address, user_data) in data.chunks(2324).enumerate() {
        let sector = cd::mode2(address, user_data);
        file.push(SIXTEEN_LITERAL_BYTES);
        file.extend(&sector[..16]);
        file.push(ONE_FORM_2_SECTOR);
        file.extend(&sector[20..RAW - 4]);
        image.extend(sector);
    }
    file.extend(b"\xFC\xFF\xFF\xFF\x3F");
    file.extend(cd::edc(&image));
    file
}

#[test]
fn nothing_verifies_the_form_2_sectors_of_an_ecm_file() {
    let mut file = form2_ecm(&noise(1, 4 * 2324));
    assert_eq!(Bench::with("d.ecm", &file).conditions("d.ecm", 0), ["track01.bin: intact"]);
    file[1000] ^= 1;
    assert_eq!(Bench::with("d.ecm", &file).conditions("d.ecm", 0), ["track01.bin: intact"]);
}

#[test]
fn an_ecm_file_that_fails_its_checksum_damages_its_files() {
    let mut file = form2_ecm(&noise(1, 4 * 2324));
    *file.last_mut().unwrap() ^= 1;
    assert_eq!(Bench::with("d.ecm", file).conditions("d.ecm", 1), ["track01.bin: damaged"]);
}

#[test]
fn a_chd_is_checked_against_both_its_sha1s() {
    let sound = disc("mixed.chd");
    let bench = Bench::with("sound.chd", &sound);
    bench.run("migrate sound.chd --to out").exits(0);
    let digest = hex::encode(&sound[OVERALL_SHA1_OFFSET..][..20]);
    let files = bench.files("out");
    assert!(files.values().any(|file| String::from_utf8_lossy(file).contains(&digest)));

    let in_track_record = find(&sound, b"PREGAP:150") + "PREGAP:15".len();
    for offset in [DATA_SHA1_OFFSET, OVERALL_SHA1_OFFSET, in_track_record] {
        let mut changed = sound.clone();
        changed[offset] ^= 1;
        let bench = Bench::with("d.chd", changed);
        for command in [
            "check --json d.chd",
            "extract d.chd --to x",
            "migrate d.chd --to m",
            "convert d.chd --to c.cue",
        ] {
            bench.run(command).exits(1).says("checksum-mismatch");
        }
        assert_eq!(bench.ls("d.chd", 1)["track02.wav"]["condition"], "damaged");
    }
}

#[test]
fn what_a_chd_holds_besides_its_tracks_is_named() {
    let mut frames = Vec::new();
    for seed in 0..8 {
        frames.extend(noise(seed, RAW));
        frames.extend([0; 96]);
    }
    let track = "TRACK:1 TYPE:AUDIO SUBTYPE:NONE FRAMES:4 SHADE:BLUE";
    let bench = Bench::with("d.chd", chd(&frames, &[(b"CHT2", track), (b"NOTE", "Box 7")]));
    assert_eq!(bench.codes("d.chd"), ["not-understood", "stray-bytes"]);
    bench.run("info d.chd").exits(0).says("SHADE:BLUE").says("Box 7");
}

#[test]
fn the_hashes_in_a_redumper_log_are_checked() {
    let image = reports_iso();
    let log = format!(
        "redumper v2024.05.06 build_325\n\ndat:\n<rom name=\"d.iso\" size=\"{}\" md5=\"{}\" />\n",
        image.len(),
        hex::encode(Md5::digest(&image))
    );
    let mut changed = image.clone();
    changed[super::report_sector() * 2048] ^= 1;

    for (name, log_name) in [("d.iso", "d.log"), ("new.iso", "new.log"), ("d.iso.gz", "d.log")] {
        let bench = Bench::with(log_name, &log);
        let stored = |bytes: &[u8]| if name.ends_with("gz") { gzip(bytes) } else { bytes.to_vec() };
        bench.write(name, stored(&image));
        assert_eq!(bench.ls(name, 0)[REPORT]["condition"], "intact");
        bench.write(name, stored(&changed));
        assert_eq!(bench.ls(name, 1)[REPORT]["condition"], "damaged");
        bench.run(&format!("check --json {name}")).exits(1).says("checksum-mismatch");
    }
}

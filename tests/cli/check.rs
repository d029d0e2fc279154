//! `check`, and mending in passing.

use std::ops::Range;

use serde_json::{Value, json};

use crate::containers::{mixed_bin, mixed_ccd, mixed_cue};
use crate::support::cd::{self, RAW};
use crate::support::media::{iso_data, iso_record, reports_iso};
use crate::support::{Bench, noise, patch, shared, strings};

pub const Q2: &str = "1999/Quarterly reports/q2.txt";

pub fn q2_sector() -> usize {
    iso_data(&reports_iso(), "Q2.TXT;1") / 2048
}

/// The shelf's disc in raw sectors with their parity, and some blank ones after it.
pub fn raw_disc() -> Vec<u8> {
    let bench = Bench::with("d.iso", [reports_iso(), vec![0; 20 * 2048]].concat());
    bench.run("convert d.iso --to d.cue").exits(0);
    bench.read("d.bin")
}

/// `image` with these bytes of a sector inverted.
pub fn hurt(image: &[u8], sector: usize, bytes: Range<usize>) -> Vec<u8> {
    let mut image = image.to_vec();
    image[sector * RAW..][bytes].iter_mut().for_each(|byte| *byte = !*byte);
    image
}

#[track_caller]
fn check(bench: &Bench, args: &str, status: i32) -> Value {
    bench.run(&format!("check --json {args}")).exits(status).json()
}

fn kinds(check: &Value) -> Vec<&str> {
    check["sectors"]["faults"].as_object().unwrap().keys().map(String::as_str).collect()
}

#[test]
fn sound_media_are_good_and_each_gets_its_own_line() {
    let bench = Bench::with("d.bin", raw_disc());
    bench.write("junk.iso", "not an image");
    let lines = bench
        .try_shell("$UNSPOOL check --json d.bin junk.iso $SHELF")
        .exits(3)
        .says("junk.iso")
        .lines();
    assert_eq!(lines.len(), 7);
    assert!(lines.iter().all(|line| json!([line["verdict"], line["bad_sectors"], line["files"]])
        == json!(["good", 0, []])));
    bench.run("check d.bin").exits(0).says("checksums confirm it");
}

#[test]
fn each_kind_of_fault_is_told_apart() {
    let (sound, sector) = (raw_disc(), q2_sector());
    for (bytes, expected, verdict) in [
        (3..4, &["sync"][..], "migrate"),
        (14..15, &["address", "edc", "p-parity", "q-parity"], "migrate"),
        (100..101, &["edc", "p-parity", "q-parity"], "migrate"),
        (2100..2101, &["p-parity", "q-parity"], "watch"),
        (2300..2301, &["q-parity"], "watch"),
        (100..900, &["edc", "p-parity", "q-parity"], "failed"),
    ] {
        let found = check(&Bench::with("d.bin", hurt(&sound, sector, bytes)), "d.bin", 1);
        assert_eq!(
            (kinds(&found), &found["verdict"], &found["bad_sectors"]),
            (expected.to_vec(), &json!(verdict), &json!(1))
        );
    }
    let found =
        check(&Bench::with("d.bin", hurt(&cd::form1(&reports_iso()), sector, 21..22)), "d.bin", 1);
    assert_eq!(kinds(&found), ["edc", "subheader"]);
}

#[test]
fn damage_is_placed_in_files_directories_or_unused_space() {
    let (sound, image) = (raw_disc(), reports_iso());
    let (file, folder, unused) =
        (q2_sector(), iso_record(&image, "Q2.TXT;1") / 2048, image.len() / 2048 + 3);
    for (sectors, region, verdict) in [
        (file..file + 2, "files", "failed"),
        (folder..folder + 1, "directories", "failed"),
        (unused..unused + 5, "unused", "watch"),
    ] {
        let bench = Bench::with(
            "d.bin",
            sectors.clone().fold(sound.clone(), |image, sector| hurt(&image, sector, 1500..2300)),
        );
        let found = check(&bench, "d.bin", 1);
        assert_eq!(
            found["sectors"]["ranges"][0],
            json!({"kind": "edc", "start": sectors.start, "end": sectors.end, "region": region})
        );
        assert_eq!(
            json!([found["verdict"], found["sectors"]["longest_burst"]]),
            json!([verdict, sectors.len()])
        );
        let hit = found["files"]
            .as_array()
            .unwrap()
            .iter()
            .map(|entry| json!([entry["path"], entry["damage"]]));
        assert!(hit.eq((region == "files").then(|| json!([Q2, [[0, 2151]]]))), "{region}");
    }
}

#[test]
fn what_is_wrong_only_in_another_view_counts() {
    let mut image = reports_iso();
    let joliet = crate::support::find(&image, b"\0q\x002\0.\0t\0x\0t") - 33;
    patch(&mut image, joliet + 10, &crate::support::media::both(1 << 30));
    let found = check(&Bench::with("d.iso", image), "d.iso", 1);
    assert_eq!([&found["verdict"], &found["files"][0]["attributes"]["view"]], ["failed", "joliet"]);
}

#[test]
fn every_command_mends_in_passing_and_says_so() {
    let sound = raw_disc();
    let bench = Bench::with("d.bin", hurt(&sound, q2_sector() + 1, 20..100));
    bench.write("sound.bin", sound);
    let found = check(&bench, "d.bin", 1);
    assert_eq!(
        json!([found["files"][0]["path"], found["files"][0]["damage"]]),
        json!([Q2, [[2048, 2151]]])
    );
    assert_eq!(
        found["sectors"]["mending"],
        json!({"sectors": 1, "bytes_in_error": 80, "worst_sector": 80, "worst_codeword": 2, "longest_defect": 80})
    );

    let (entry, original) = (&bench.ls("d.bin", 0)[Q2], &bench.ls("sound.bin", 0)[Q2]);
    assert_eq!(
        json!([entry["condition"], entry["repaired"], entry["sha256"]]),
        json!(["repaired", [[2048, 2151]], original["sha256"]])
    );
    bench.run("migrate d.bin --to out").exits(0).says("was mended");
    assert_eq!(
        crate::support::sha256(bench.read(&format!("out/d/data/files/{Q2}"))),
        original["sha256"]
    );
    assert!(bench.text("out/d/metadata/premis.xml").contains("<eventType>recovery<"));
    assert!(bench.read("out/d/data/image/d.bin") == bench.read("d.bin"));
}

#[test]
fn a_map_that_is_named_counts_for_every_command() {
    let (image, start) = (reports_iso(), q2_sector() * 2048);
    let bench = Bench::with("rescue.txt", cd::map(image.len(), start..start + 2048, '-'));
    bench.write("d.iso", &image);
    let found = check(&bench, "d.iso --map rescue.txt", 1);
    assert_eq!(
        json!([found["verdict"], found["bad_sectors"], strings(&found["files"], "path")]),
        json!(["failed", 1, [Q2]])
    );
    assert_eq!(bench.ls("d.iso --map rescue.txt", 1)[Q2]["damage"], json!([[0, 2048]]));
    bench.run("migrate d.iso --map rescue.txt --to out").exits(1);
    assert_eq!(bench.names("out/d/data/image"), ["d.iso", "rescue.txt"]);
    bench.run("check d.iso --map absent.map").exits(3).says("absent.map");
    bench.write("e.iso", image);
    bench.run("ls d.iso e.iso --map rescue.txt").exits(2).says("for one image");
    bench.run("check d.iso e.iso --map rescue.txt").exits(2).says("for one image");
}

#[test]
fn run_out_untried_sectors_and_audio_are_not_decay() {
    let (image, start) = (reports_iso(), q2_sector() * 2048);
    let (bench, end) = (Bench::with("d.iso", &image), image.len());
    for (block, status, expected) in [
        (end..end + 4096, '-', json!(["good", ["run-out"]])),
        (end..end + 20_000 * 2048, '-', json!(["good", ["not-data"]])),
        (start..start + 2048, '?', json!(["unknown", ["untried"]])),
    ] {
        bench.write("d.map", cd::map(end, block, status));
        let found = check(&bench, "d.iso", (status == '?').into());
        assert_eq!(
            (json!([found["verdict"], kinds(&found)]), &found["bad_sectors"]),
            (expected, &json!(0))
        );
    }
}

#[test]
#[ignore = "needs genisoimage"]
fn a_rescued_disc_whose_first_session_is_audio_is_read_and_is_good() {
    let bench = Bench::with("in/bonus.txt", "bonus");
    bench.shell("genisoimage -quiet -R -C 0,20000 -o data in 2>/dev/null; dd if=data of=d.img bs=2048 seek=20000 status=none");
    bench.write("d.map", cd::map(bench.read("d.img").len(), 0..20_000 * 2048, '-'));
    assert_eq!(bench.cat("d.img bonus.txt"), b"bonus");
    assert_eq!(kinds(&check(&bench, "d.img", 0)), ["not-data"]);
}

#[test]
fn c2_pointers_mark_audio_but_yield_to_a_sound_edc() {
    let (image, audio) = (mixed_bin(), reports_iso().len() / 2048 + 2);
    let bench =
        Bench::with("d.c2", cd::c2(image.len(), [q2_sector() * RAW + 50, audio * RAW].into_iter()));
    bench.write("d.bin", image);
    bench.write("d.cue", mixed_cue());
    let found = check(&bench, "d.cue", 1);
    assert_eq!((kinds(&found), &found["bad_sectors"]), (vec!["c2"], &json!(2)));
    assert_eq!(
        json!([strings(&found["files"], "path"), found["files"][0]["damage"]]),
        json!([["track02.wav"], [[44 + 2 * RAW, 44 + 3 * RAW]]])
    );
    bench.write("d.c2", [0; 100]);
    bench.run("check d.cue").exits(0).says("294 bytes for each raw sector");
}

#[test]
fn subchannel_q_is_checked_in_both_orders_of_its_bits() {
    // Track 1, index 1, at 00:02:00, with the CRC that every such disc has there.
    let q = [0x41, 1, 1, 0, 0, 0, 0, 0, 2, 0, 0x28, 0x32];
    let apart = [&[0; 12][..], &q, &[0; 72]].concat();
    let mixed: Vec<u8> = (0..96).map(|bit| (q[bit / 8] >> (7 - bit % 8) & 1) << 6).collect();
    for subchannel in [apart, mixed] {
        let (bench, mut all) =
            (Bench::with("c.ccd", mixed_ccd()), subchannel.repeat(mixed_bin().len() / RAW));
        all[5 * 96 + 14] ^= 0x40;
        bench.write("c.img", mixed_bin());
        bench.write("c.sub", all);
        assert_eq!(
            check(&bench, "c.ccd", 0)["sectors"]["ranges"],
            json!([{"kind": "subchannel", "start": 5, "end": 6, "region": "unused"}])
        );
    }
}

#[test]
fn dvdisasters_markers_and_a_tapes_error_flags_are_evidence() {
    let mut image = reports_iso();
    patch(
        &mut image,
        q2_sector() * 2048,
        b"dvdisaster dead sector marker\nThis sector could not be read from the image.\n",
    );
    let bench = Bench::with("d.iso", image);
    bench.write("t.tap", crate::repair::tape(&[&noise(1, 80), &noise(2, 80), &noise(3, 80)], &[1]));
    for (source, file, damage) in [("d.iso", Q2, [0, 2048]), ("t.tap", "file0001", [80, 160])] {
        let found = check(&bench, source, 1);
        assert_eq!(
            json!([
                found["verdict"],
                found["bad_sectors"],
                found["files"][0]["path"],
                found["files"][0]["damage"]
            ]),
            json!(["failed", 1, file, [damage]])
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_corpus_has_the_faults_that_other_tools_found() {
    let bench = Bench::new();
    bench.shell("ln -s $SHARED/corpus/optical corpus");
    let manifest: Vec<Value> =
        serde_json::from_slice(&std::fs::read(shared("corpus/optical/manifest.json")).unwrap())
            .unwrap();
    let check = |truth: &Value| {
        bench.run(&format!("check --json corpus/{}", truth["file"].as_str().unwrap())).json()
    };
    let singles: Vec<_> =
        manifest.iter().filter_map(|image| image["sector_checks"].as_array()).flatten().collect();
    assert_eq!(singles.len(), 15);
    for truth in singles {
        let names = [("EDC", "edc"), ("ECC P", "p-parity"), ("ECC Q", "q-parity")];
        let failed = names.iter().filter(|name| {
            truth["failed_with_sync_restored"].as_array().unwrap().contains(&name.0.into())
        });
        let expected: Vec<_> = failed
            .map(|name| name.1)
            .chain((truth["sync_valid"] == false).then_some("sync"))
            .collect();
        let found = check(truth);
        assert_eq!(
            (kinds(&found), &found["bad_sectors"]),
            (expected.clone(), &json!(expected.len().min(1))),
            "{}",
            truth["file"]
        );
    }
    for truth in manifest.iter().filter(|image| image["bad_sectors"] == 0) {
        assert_eq!(check(truth)["bad_sectors"], 0, "{}", truth["file"]);
    }
    bench.shell("cd corpus/sectors-mode1; $UNSPOOL repair ibmpc_1_* --to $OLDPWD/mended.bin; cmp $OLDPWD/mended.bin ibmpc_0_*");
}

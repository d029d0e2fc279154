//! `repair`, from parity and from other copies.

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::check::{Q2, hurt, q2_sector, raw_disc};
use crate::containers::{mixed_bin, mixed_cue};
use crate::support::cd::{self, RAW};
use crate::support::media::reports_iso;
use crate::support::{Bench, noise, patch, seeded};

/// How many were mended, taken from another copy, and left.
#[track_caller]
fn repair(bench: &Bench, args: &str, status: i32) -> Value {
    let done = bench.run(&format!("repair --json {args}")).exits(status).json();
    json!([done["mended"], done["taken"], done["unmended"]])
}

/// A SIMH tape of one file. The records at `bad` are flagged, and have zeros for data.
pub fn tape(records: &[&[u8]], bad: &[usize]) -> Vec<u8> {
    let frame = |(index, data): (usize, &&[u8])| {
        let (is_bad, zeros) = (bad.contains(&index), vec![0; data.len()]);
        let length = (data.len() as u32 | u32::from(is_bad) << 31).to_le_bytes();
        [&length[..], if is_bad { &zeros[..] } else { data }, &length].concat()
    };
    records.iter().enumerate().flat_map(frame).chain([0; 8]).collect()
}

#[test]
fn parity_mends_what_it_can_and_the_rest_stays_as_it_was() {
    let (sound, sector) = (raw_disc(), q2_sector());
    let beyond = hurt(&sound, sector, 100..900);
    let bad = [(0, 0..86), (16, 2266..2352), (sector + 1, 1000..1086)]
        .into_iter()
        .fold(beyond.clone(), |image, (sector, bytes)| hurt(&image, sector, bytes));
    let bench = Bench::with("d.bin", &bad);
    assert_eq!(repair(&bench, "d.bin --to new.bin", 1), json!([3, 0, 1]));
    assert!(bench.read("new.bin") == beyond && bench.read("d.bin") == bad);
    bench.run("repair d.bin --to again.bin").exits(1).says(&format!("Not mended: sector {sector}"));
    bench.run("repair d.bin --to d.bin").exits(3).says("exists");
}

#[test]
fn c2_pointers_mend_a_burst_that_is_too_long_without_them() {
    let (sound, start) = (raw_disc(), q2_sector() * RAW);
    let mut bad = sound.clone();
    patch(&mut bad, start + 500, &noise(1, 172));
    let bench = Bench::with("d.bin", bad);
    assert_eq!(repair(&bench, "d.bin --to blind.bin", 1), json!([0, 0, 1]));
    bench.write("d.c2", cd::c2(sound.len(), start + 500..start + 672));
    assert_eq!(repair(&bench, "d.bin --to new.bin", 0), json!([1, 0, 0]));
    assert!(bench.read("new.bin") == sound);
}

#[test]
fn good_sectors_are_taken_and_bad_ones_combined_and_a_short_copy_helps() {
    let (sound, sector) = (raw_disc(), q2_sector());
    let bench = Bench::with("a.bin", hurt(&hurt(&sound, sector, 100..900), sector + 1, 0..RAW));
    bench.write("b.bin", &hurt(&sound, sector, 1200..2000)[..(sector + 3) * RAW]);
    assert_eq!(repair(&bench, "b.bin a.bin --to new.cue", 0), json!([1, 1, 0]));
    assert!(bench.read("new.bin") == sound);
    assert_eq!(bench.ls("new.cue", 0)[Q2]["condition"], "verified");
}

#[test]
fn a_subchannel_and_the_size_of_sectors_are_kept() {
    let with_subchannel = |image: &[u8]| {
        image.chunks(RAW).flat_map(|sector| [sector, &[0x3F; 96]].concat()).collect::<Vec<_>>()
    };
    let bench = Bench::with("d.bin", with_subchannel(&hurt(&raw_disc(), 20, 50..90)));
    assert_eq!(repair(&bench, "d.bin --to new.bin", 0), json!([1, 0, 0]));
    assert!(bench.read("new.bin") == with_subchannel(&raw_disc()));
    bench.run("repair d.bin --to new.iso").exits(2).says(".cue");
}

#[test]
fn plain_images_are_merged_by_their_maps_and_the_rest_is_mapped() {
    let (sound, start, bench) = (reports_iso(), q2_sector() * 2048, Bench::new());
    for (name, block) in
        [("a", start..start + 4096), ("b", start + 2048..start + 6144), ("c", 0..2048)]
    {
        let mut image = sound.clone();
        image[block.clone()].fill(0);
        bench.write(&format!("{name}.iso"), image);
        bench.write(&format!("{name}.map"), cd::map(sound.len(), block, '-'));
    }
    assert_eq!(repair(&bench, "a.iso b.iso --to ab.iso", 1), json!([0, 1, 1]));
    assert_eq!(bench.ls("ab.iso", 1)[Q2]["damage"], json!([[2048, 2151]]));
    assert_eq!(repair(&bench, "ab.iso c.iso --to all.iso", 0), json!([0, 1, 0]));
    assert!(bench.read("all.iso") == sound && !bench.path("all.iso.map").exists());
}

#[test]
fn copies_that_differ_with_nothing_to_judge_by_need_a_majority() {
    let (sound, bench) = (reports_iso(), Bench::new());
    let mut flipped = sound.clone();
    flipped[q2_sector() * 2048] ^= 1;
    [("a.iso", &flipped), ("b.iso", &sound), ("c.iso", &sound)]
        .into_iter()
        .for_each(|(name, image)| bench.write(name, image));
    bench.run("repair a.iso b.iso --to two.iso").exits(1).says("nothing tells which is right");
    assert_eq!(repair(&bench, "a.iso b.iso c.iso --to three.iso", 0), json!([0, 1, 0]));
    assert!(bench.read("three.iso") == sound);
}

#[test]
fn audio_is_put_together_from_the_bytes_that_each_drive_trusted() {
    let (sound, sector, bench) = (mixed_bin(), reports_iso().len() / 2048 + 1, Bench::new());
    for (folder, bytes) in [("a", 0..500), ("b", 1000..1500)] {
        bench.write(&format!("{folder}/d.cue"), mixed_cue());
        bench.write(
            &format!("{folder}/d.c2"),
            cd::c2(sound.len(), bytes.clone().map(|at| sector * RAW + at)),
        );
        bench.write(&format!("{folder}/d.bin"), hurt(&sound, sector, bytes));
    }
    assert_eq!(repair(&bench, "a/d.cue b/d.cue --to new.cue", 0), json!([1, 0, 0]));
    assert!(bench.read("new.bin") == sound);
}

#[test]
fn different_media_are_refused_and_nothing_is_left() {
    let (mut edition, bench) = (reports_iso(), Bench::with("a.iso", reports_iso()));
    edition[16 * 2048 + 40] = b'X';
    bench.write("b.iso", &edition);
    bench.write("a.bin", cd::mode1(0, &noise(1, 40 * 2048)));
    bench.write("b.bin", cd::mode1(0, &[noise(1, 39 * 2048), noise(2, 2048)].concat()));
    bench.write("a.tap", tape(&[&noise(1, 80), &noise(2, 80)], &[]));
    bench.write("b.tap", tape(&[&noise(3, 80), &noise(2, 80)], &[]));
    for args in [
        "a.iso b.iso --to x.iso",
        "a.bin b.bin --to x.cue",
        "a.tap b.tap --to x.tap",
        "a.iso a.tap --to x.iso",
    ] {
        bench.run(&format!("repair {args}")).exits(3).says("not copies of one medium");
    }
    assert_eq!(bench.names("").len(), 6);
}

#[test]
fn a_record_that_is_bad_in_every_copy_stays_flagged() {
    let records: Vec<_> = (0..6).map(|seed| noise(seed, 80)).collect();
    let records: Vec<_> = records.iter().map(Vec::as_slice).collect();
    let bench = Bench::with("a.tap", tape(&records, &[1, 3]));
    bench.write("b.tap", tape(&records, &[3, 4]));
    assert_eq!(repair(&bench, "a.tap b.tap --to new.tap", 1), json!([0, 1, 1]));
    assert!(bench.read("new.tap") == tape(&records, &[3]));
    repair(&bench, "a.tap b.tap --to new.aws", 1);
    assert_eq!(bench.ls("new.aws", 1)["file0001"]["damage"], json!([[240, 320]]));
}

#[derive(Clone, Copy, Debug)]
enum Mishap {
    Flagged,
    /// The drive passed over it in silence.
    Dropped,
    /// The image's own framing is spoiled there.
    Unframed,
    /// The image ends inside it.
    Cut,
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn two_tapes_with_mishaps_in_different_places_give_the_whole_one(
        mishaps in prop::array::uniform2(prop::sample::select(&[Mishap::Flagged, Mishap::Dropped, Mishap::Unframed, Mishap::Cut][..])),
        early in 6..14_usize,
        late in 20..30_usize,
        is_swapped: bool,
    ) {
        let records: Vec<_> = (0..40).map(|seed| noise(seed, 100)).collect();
        let records: Vec<_> = records.iter().map(Vec::as_slice).collect();
        let copy = |mishap, index: usize| {
            let (mut image, frame) = (tape(&records, &[]), index * 108..(index + 1) * 108);
            match mishap {
                Mishap::Flagged => image = tape(&records, &[index]),
                Mishap::Dropped => image = [&image[..frame.start], &image[frame.end..]].concat(),
                Mishap::Unframed => image[frame].fill(0xA5),
                Mishap::Cut => image.truncate(frame.start + 50),
            }
            image
        };
        prop_assume!(!matches!(mishaps[0], Mishap::Cut));
        let bench = Bench::with("a.tap", copy(mishaps[0], early));
        bench.write("b.tap", copy(mishaps[1], late));
        bench.run(if is_swapped { "repair b.tap a.tap --to new.tap" } else { "repair a.tap b.tap --to new.tap" }).exits(0);
        prop_assert!(bench.read("new.tap") == tape(&records, &[]));
    }
}

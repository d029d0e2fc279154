//! The counts in a dump, which show lost and repeated records.

use serde_json::json;

use super::build::{Dump, Member, RECORD, assert_intact, bench_with, members, on_tape};
use crate::support::media::unxz;
use crate::support::{Bench, noise, sha256, shelf};

const SEGMENT_BYTES: usize = Dump::SEGMENT_RECORDS * 1024;

/// Returns a file of three segments and two small files. The headers of the segments are in the
/// blocks 5, 262 and 519, and so in the tape records 0, 26 and 51.
fn big_and_small() -> Vec<Member> {
    members(&[700_000, 5000, 300])
}

/// Checks that `f0` has just the `damage` that is given, and is right everywhere else.
#[track_caller]
fn assert_damage(bench: &Bench, source: &str, path: &str, damage: std::ops::Range<usize>) {
    let expected = &big_and_small()[0].data;
    assert_eq!(bench.ls(source, 1)[path]["damage"], json!([[damage.start, damage.end]]));
    let found = bench.run(&format!("cat {source} {path}")).exits(1).0.stdout;
    assert!(found[..damage.start] == expected[..damage.start]);
    assert!(found.get(damage.end..).unwrap_or_default() == &expected[damage.end..]);
}

#[test]
fn a_lost_record_damages_only_the_segment_that_held_it() {
    let members = big_and_small();
    let dump = Dump::of(&members);
    for (record, segment) in [(20, 0), (30, 1), (60, 2)] {
        let damage = segment * SEGMENT_BYTES..700_000.min((segment + 1) * SEGMENT_BYTES);
        let mut tape = on_tape(&dump);
        tape.0.remove(record);
        let bench = bench_with(&tape);
        assert_damage(&bench, "t.tap", "file0001/f0", damage.clone());
        assert_intact(&bench, "t.tap", 1, "file0001/", &members[1..]);
        bench.run("info t.tap").says("10 blocks too few");

        bench.write("plain", [&dump[..record * RECORD], &dump[(record + 1) * RECORD..]].concat());
        assert_damage(&bench, "plain", "f0", damage);
    }
}

#[test]
fn a_file_goes_on_at_the_right_offset_after_one_of_its_headers_is_lost() {
    let dump = Dump::of(&big_and_small());
    let mut without_record = on_tape(&dump);
    without_record.0.remove(26);
    let mut with_blank_record = on_tape(&dump);
    with_blank_record.0[26] = Some(vec![0; RECORD]);

    for tape in [without_record, with_blank_record] {
        assert_damage(&bench_with(&tape), "t.tap", "file0001/f0", 0..2 * SEGMENT_BYTES);
    }
}

#[test]
fn a_lost_record_that_held_only_whole_files_is_an_error() {
    // The second tape record starts with the header of `f1`, and ends with the data of `f2`.
    let members = members(&[4096, 4096, 4096, 100]);
    let mut tape = on_tape(&Dump::of(&members));
    tape.0.remove(1);
    let bench = bench_with(&tape);
    assert_eq!(
        bench.conditions("t.tap", 1),
        [
            "file0001/f0: intact",
            "file0001/f1: damaged",
            "file0001/f2: damaged",
            "file0001/f3: intact"
        ]
    );
    bench.run("info t.tap").says("10 blocks too few");
}

#[test]
fn a_repeated_record_is_reported_and_left_out() {
    let members = big_and_small();
    let dump = Dump::of(&members);
    for record in [0, 10, 26, 69] {
        let mut tape = on_tape(&dump);
        tape.0.insert(record, tape.0[record].clone());
        let bench = bench_with(&tape);
        assert_intact(&bench, "t.tap", 1, "file0001/", &members);
        assert_eq!(bench.codes("t.tap"), ["block-count"], "{record}");
    }
}

#[test]
fn no_lost_repeated_or_exchanged_record_leaves_a_wrong_file_intact() {
    let members = members(&[1000, 9000, 15_000, 2048, 100, 12_000, 3000]);
    let dump = Dump::of(&members);
    let records: Vec<&[u8]> = dump.chunks(RECORD).collect();
    for index in 1..records.len() - 1 {
        let mut variants = [records.clone(), records.clone(), records.clone()];
        variants[0].remove(index);
        variants[1].insert(index, records[index]);
        variants[2].swap(index, index + 1);

        for variant in variants {
            let bench = bench_with(&on_tape(&variant.concat()));
            bench.write("plain", variant.concat());
            for (path, entry) in
                ["t.tap", "plain"].into_iter().flat_map(|source| bench.ls(source, 1))
            {
                let member = members.iter().find(|member| path.ends_with(&member.name));
                if let Some(member) = member
                    && entry["condition"] == "intact"
                {
                    assert_eq!(entry["sha256"], sha256(&member.data), "{path} at {index}");
                }
            }
        }
    }
}

#[test]
fn a_noise_record_in_a_dump_is_named_and_left_out() {
    let members = big_and_small();
    let mut tape = on_tape(&Dump::of(&members));
    tape.0.insert(7, Some(noise(99, 3)));
    let bench = bench_with(&tape);
    assert_intact(&bench, "t.tap", 0, "file0001/", &members);
    assert_eq!(bench.codes("t.tap"), ["stray-bytes"]);
}

#[test]
fn an_inode_that_the_bitmap_promises_in_vain_is_named() {
    let members = members(&[100, 200, 300]);
    let bench = Bench::with("plain", Dump::promising(&members, &members[..2]));
    assert_eq!(bench.codes("plain"), ["no-data"]);
    bench.run("info plain").says("never written: 5");
}

#[test]
fn a_blank_directory_is_damage() {
    let mut dump = Dump::of(&members(&[100]));
    dump[4 * 1024..5 * 1024].fill(0);
    Bench::with("plain", dump).run("ls plain").exits(1).says("directory-damaged");
}

#[test]
fn the_volume_header_gives_the_format_of_every_inode() {
    let bench = Bench::with("plain", Dump::of(&members(&[100])));
    assert_eq!(bench.ls("plain", 0)["f0"]["owner"]["uid"], 70_000);
}

#[test]
fn a_dump_inside_a_file_of_a_dump_is_only_data() {
    let inner = Dump::of(&members(&[100, 200]));
    let members = [Member { name: "inner".to_owned(), data: inner }];
    assert_intact(&Bench::with("plain", Dump::of(&members)), "plain", 0, "", &members);
}

#[test]
fn two_dumps_with_no_tape_mark_between_them_are_both_read() {
    let first = members(&[100]);
    let second = [Member { name: "other".to_owned(), data: noise(9, 200) }];
    let bench = Bench::with("plain", [Dump::of(&first), Dump::of(&second)].concat());
    assert_intact(&bench, "plain", 0, "", &first);
    assert_intact(&bench, "plain", 0, "", &second);
}

/// Returns the three volumes of a dump that Linux's `dump` wrote.
fn linux_volumes() -> [Vec<u8>; 3] {
    [1, 2, 3].map(|number| unxz(&shelf(&format!("../dumps/volume00{number}.xz"))))
}

#[test]
fn every_entry_of_volumes_that_were_copied_into_one_file_is_intact() {
    let bench = Bench::with("plain", linux_volumes().concat());
    for (path, entry) in bench.ls("plain", 0) {
        assert_eq!(entry["condition"], "intact", "{path}");
    }
}

#[test]
fn the_next_volume_shows_that_the_last_record_of_a_volume_is_lost() {
    let [first, second, third] = linux_volumes();
    let bench = Bench::with("first", &first[..first.len() - RECORD]);
    bench.write("second", second);
    bench.write("third", third);
    let damage = &bench.ls("first second third", 1)["d/big"]["damage"];
    assert_eq!(*damage, json!([[SEGMENT_BYTES, 2 * SEGMENT_BYTES]]));
}

#[test]
fn data_that_moves_up_into_the_last_record_of_a_file_is_salvaged() {
    // The second tape record has the end of `f0`, and its last block is the header of `f1`.
    let members = members(&[12 * 1024 + 100, 20_000]);
    let mut tape = on_tape(&Dump::of(&members));
    tape.0.remove(1);
    let bench = bench_with(&tape);
    bench.run("extract t.tap --to out").exits(1);

    let mut delivered = bench.read("out/file0001/f0");
    delivered.extend(bench.files("out/file0001/lost+found").into_values().flatten());
    assert!(delivered[4 * 1024..].starts_with(&members[1].data));
}

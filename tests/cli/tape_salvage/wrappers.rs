//! Archives behind noise or an Amanda header, with swapped bytes, or compressed.

use super::build::{
    Dump, Member, RECORD, assert_intact, bench_with, binary_cpio, members, on_tape, padded,
    six_members, tar,
};
use crate::support::media::{bzip2, gzip};
use crate::support::tape::{Labels, Tape, hdr2};
use crate::support::{Bench, noise, shelf};

const AMANDA_BLOCK: usize = 32 << 10;
const AMANDA_FILE: &str = "FILE 19990102 host /proj lev 0 comp N program /bin/gtar";

fn swapped(bytes: &[u8]) -> Vec<u8> {
    bytes.chunks(2).flat_map(|pair| [pair[1], pair[0]]).collect()
}

fn amanda_header(text: &str) -> Vec<u8> {
    padded(format!("AMANDA: {text}\n\x0c\n").into_bytes(), AMANDA_BLOCK)
}

/// Adds a tape file with the header `text` and then `data`.
fn add_amanda_file(tape: Tape, text: &str, data: &[u8]) -> Tape {
    let data = padded(data.to_vec(), AMANDA_BLOCK);
    tape.record(amanda_header(text)).records(data.chunks(AMANDA_BLOCK)).mark()
}

/// Returns a tape with Amanda's label, one backup and the end block.
fn amanda_tape(text: &str, data: &[u8]) -> Tape {
    let tape = add_amanda_file(Tape::default(), "TAPESTART DATE 19990102 TAPE DAILY01", &[]);
    let tape = add_amanda_file(tape, text, data);
    add_amanda_file(tape, "TAPEEND DATE 19990102", &[]).mark()
}

fn crc32c(bytes: &[u8]) -> u32 {
    let mut crc = u32::MAX;
    for &byte in bytes {
        crc ^= u32::from(byte);
        for _ in 0..8 {
            crc = if crc & 1 == 1 { (crc >> 1) ^ 0x82F6_3B78 } else { crc >> 1 };
        }
    }
    !crc
}

#[test]
fn noise_records_before_an_archive_are_named_and_passed_over() {
    let members = six_members();
    for archive in [tar(&members), Dump::of(&members), binary_cpio(&members, u16::to_le_bytes)] {
        for lengths in [&[3][..], &[2], &[17, 1]] {
            let noise_records = lengths.iter().map(|&length| noise(99, length));
            let tape = Tape::default().records(noise_records).records(archive.chunks(RECORD));
            let bench = bench_with(&tape.mark().mark());
            assert_intact(&bench, "t.tap", 0, "file0001/", &members);
            assert_eq!(bench.codes("t.tap"), ["stray-bytes"]);
            bench.run("info t.tap").says(&format!("{} bytes", lengths.iter().sum::<usize>()));
        }
    }
}

#[test]
fn swapped_archives_are_read_on_tape_and_on_disk() {
    let members = six_members();
    let archives = [
        tar(&members),
        Dump::of(&members),
        binary_cpio(&members, u16::to_le_bytes),
        binary_cpio(&members, u16::to_be_bytes),
    ];
    for archive in archives {
        let bench = bench_with(&on_tape(&swapped(&archive)));
        assert_intact(&bench, "t.tap", 0, "file0001/", &members);
        assert_eq!(bench.codes("t.tap"), ["structure-irregular"]);

        bench.write("plain", swapped(&archive));
        assert_intact(&bench, "plain", 0, "", &members);
    }
}

#[test]
fn a_swapped_cpio_archive_is_noticed_even_if_a_record_is_lost() {
    let members = six_members();
    let mut tape = on_tape(&swapped(&binary_cpio(&members, u16::to_le_bytes)));
    tape.0.remove(3);
    assert_intact(&bench_with(&tape), "t.tap", 1, "file0001/", &members[..4]);
}

#[test]
fn a_broken_compressed_file_behind_amandas_header_is_damaged() {
    let mut compressed = bzip2(&noise(1, 50_000));
    let sound = bench_with(&amanda_tape(AMANDA_FILE, &compressed));
    assert_eq!(sound.ls("t.tap", 0)["file0002"]["condition"], "intact");

    compressed[20_000] ^= 1;
    let broken = bench_with(&amanda_tape(AMANDA_FILE, &compressed));
    assert_eq!(broken.ls("t.tap", 1)["file0002"]["condition"], "damaged");
}

#[test]
fn a_swapped_tar_is_noticed_even_if_its_first_checksum_holds() {
    let has_symmetric_checksum = |archive: &[u8]| swapped(&archive[148..154]) == archive[148..154];
    let mut members = members(&[0]);
    let found = (1..100 * 26).any(|index| {
        let last = char::from(b'a' + (index % 26) as u8);
        members[0].name = format!("{}{last}", "x".repeat(index / 26));
        has_symmetric_checksum(&tar(&members))
    });
    assert!(found);
    assert_intact(&Bench::with("plain", swapped(&tar(&members))), "plain", 0, "", &members);
}

#[test]
fn compressed_archives_on_tape_are_unpacked() {
    let members = six_members();
    for compress in [gzip, bzip2] {
        for archive in [tar(&members), Dump::of(&members)] {
            let bench = bench_with(&on_tape(&padded(compress(&archive), RECORD)));
            assert_intact(&bench, "t.tap", 0, "file0001/", &members);
            assert!(bench.codes("t.tap").is_empty());
        }
    }
}

#[test]
fn an_archive_in_xz_on_tape_is_unpacked() {
    let compressed = std::fs::read(shelf("../dumps/tree.tar.xz")).unwrap();
    let bench = bench_with(&on_tape(&padded(compressed.clone(), RECORD)));
    bench.write("tree.tar.xz", compressed);
    assert!(bench.cat("t.tap file0001/d/big") == bench.cat("tree.tar.xz d/big"));
    assert!(bench.codes("t.tap").is_empty());
}

#[test]
fn a_compressed_tape_file_with_no_archive_stays_as_it_is() {
    let compressed = gzip(&noise(1, 30_000));
    let bench = bench_with(&on_tape(&compressed));
    assert_eq!(bench.conditions("t.tap", 0), ["file0001: intact"]);
    assert_eq!(bench.cat("t.tap file0001"), compressed);
    assert!(bench.codes("t.tap").is_empty());
}

#[test]
fn a_failed_checksum_of_a_compressed_tape_file_damages_its_members_only() {
    let members = members(&[20_000, 100]);
    let mut compressed = gzip(&tar(&members));
    // A gzip stream ends with its CRC and its length, of four bytes each.
    let crc_offset = compressed.len() - 8;
    compressed[crc_offset] ^= 1;
    let tape = Tape::default().records(compressed.chunks(RECORD)).mark().record("next").mark();
    assert_eq!(
        bench_with(&tape).conditions("t.tap", 1),
        ["file0001/f0: damaged", "file0001/f1: damaged", "file0002: intact"]
    );
}

#[test]
fn what_follows_the_break_in_a_compressed_tape_file_is_salvaged() {
    let text: String = (0..200_000).map(|number| format!("line {number}\n")).collect();
    let archive = tar(&[Member { name: "text".to_owned(), data: text.into_bytes() }]);
    let compressed = bzip2(&archive);
    let mut tape = Tape::of(&compressed, 1024);
    tape.0.remove(compressed.len() / 2048);

    let bench = bench_with(&tape);
    bench.run("extract t.tap --to out").exits(1);
    let end = &compressed[compressed.len() - 100..];
    assert!(bench.files("out/file0001/lost+found").values().any(|data| data.ends_with(end)));
}

#[test]
fn a_tape_file_in_the_format_of_compress_is_named_as_not_unpacked() {
    let bytes = [&[0x1F, 0x9D, 0x90][..], &noise(1, 5000)].concat();
    let bench = bench_with(&on_tape(&bytes));
    assert_eq!(bench.codes("t.tap"), ["not-unpacked"]);
    assert_eq!(bench.cat("t.tap file0001"), bytes);
}

#[test]
fn an_amanda_backup_is_unpacked_and_its_headers_are_kept() {
    let members = six_members();
    for data in [tar(&members), gzip(&tar(&members)), Dump::of(&members)] {
        let bench = bench_with(&amanda_tape(AMANDA_FILE, &data));
        assert_intact(&bench, "t.tap", 0, "file0002/", &members);
        assert!(bench.codes("t.tap").is_empty());

        let header = format!("AMANDA: {AMANDA_FILE}");
        assert_eq!(bench.ls("t.tap", 0)["file0002"]["attributes"]["amanda_header"], header);
        assert!(bench.cat("t.tap file0001").starts_with(b"AMANDA: TAPESTART"));
        bench.run("migrate t.tap --to out").exits(0);
        assert!(bench.text("out/t/metadata/dfxml.xml").contains(&header));
    }
}

#[test]
fn an_amanda_backup_in_an_unknown_format_is_named_as_not_unpacked() {
    let bench = bench_with(&amanda_tape(AMANDA_FILE, &noise(1, 50_000)));
    assert_eq!(bench.codes("t.tap"), ["not-unpacked"]);
}

#[test]
fn the_parts_of_an_amanda_backup_are_joined() {
    let members = members(&[50_000, 30_000, 100]);
    for data in [tar(&members), gzip(&tar(&members))] {
        let mut tape = Tape::default();
        for (index, part) in data.chunks(AMANDA_BLOCK).enumerate() {
            let text = format!("SPLIT_FILE 20100102 host /proj part {}/-1 lev 0", index + 1);
            tape = add_amanda_file(tape, &text, part);
        }
        let bench = bench_with(&tape);
        assert_intact(&bench, "t.tap", 0, "file0001/", &members);
        assert!(bench.cat("t.tap file0002").ends_with(&data[AMANDA_BLOCK..2 * AMANDA_BLOCK]));

        // Each part takes a header, a record and a tape mark.
        tape.0.drain(3..6);
        let entries = bench_with(&tape).ls("t.tap", 1);
        assert_eq!(entries["file0001/f0"]["condition"], "truncated");
    }
}

#[test]
fn the_crc_in_an_amanda_header_is_checked() {
    let members = members(&[3000]);
    let mut archive = tar(&members);
    let text = format!("{AMANDA_FILE}\nSERVER-CRC={:08x}:{}", crc32c(&archive), archive.len());
    assert_intact(&bench_with(&amanda_tape(&text, &archive)), "t.tap", 0, "file0002/", &members);

    archive[1000] ^= 1;
    let entries = bench_with(&amanda_tape(&text, &archive)).ls("t.tap", 1);
    assert_eq!(entries["file0002/f0"]["condition"], "damaged");
    assert_eq!(entries["file0003"]["condition"], "intact");
}

#[test]
fn all_the_wrappers_together_are_taken_off() {
    let members = six_members();
    let backup = [amanda_header(AMANDA_FILE), padded(gzip(&tar(&members)), RECORD)].concat();
    let tape = Tape::default().record("???").records(swapped(&backup).chunks(RECORD)).mark();
    assert_intact(&bench_with(&tape), "t.tap", 0, "file0001/", &members);
}

#[test]
fn a_labelled_file_is_unpacked_through_its_wrappers() {
    let members = six_members();
    let second = hdr2("F", 2048, 2048);
    for data in [padded(gzip(&tar(&members)), 2048), swapped(&tar(&members))] {
        let blocks: Vec<_> = data.chunks(2048).collect();
        let bench = bench_with(&Tape::single(Labels::ansi("BACKUP", &second), &blocks));
        assert_intact(&bench, "t.tap", 0, "BACKUP/", &members);
        assert_eq!(bench.cat("t.tap BACKUP"), data);
    }
}

#[test]
fn a_tape_file_that_is_unpacked_can_still_be_read_whole() {
    let archive = tar(&six_members());
    for data in [archive.clone(), gzip(&archive), swapped(&archive), archive[RECORD..].to_vec()] {
        let bench = bench_with(&on_tape(&data));
        assert_eq!(bench.cat("t.tap file0001"), data);
        assert_eq!(bench.conditions("t.tap --no-unpack", 0), ["file0001: intact"]);
    }
}

#[test]
fn a_manifest_has_a_wrapped_archive_as_one_file() {
    let compressed = gzip(&tar(&six_members()));
    let bench = bench_with(&on_tape(&compressed));
    bench.run("manifest t.tap --to m.yaml").exits(0);
    assert_eq!(bench.cat("t.tap file0001 --manifest m.yaml"), compressed);
}

//! cpio and dump.

use crate::support::tape::Tape;
use crate::support::{Bench, find, noise, patch, shelf};

/// A `crc` archive of regular files.
pub fn cpio(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = Vec::new();
    for (inode, (name, data)) in files.iter().chain(&[("TRAILER!!!", &[][..])]).enumerate() {
        let sum = data.iter().map(|&byte| usize::from(byte)).sum();
        let fields =
            [inode, 0o100_644, 1, 2, 1, 86_400, data.len(), 0, 0, 0, 0, name.len() + 1, sum];
        for part in [
            format!("070702{}{name}\0", fields.map(|field| format!("{field:08X}")).concat())
                .as_bytes(),
            data,
        ] {
            archive.extend(part);
            archive.resize(archive.len().next_multiple_of(4), 0);
        }
    }
    archive
}

/// A dump of a root directory with one file, `note`, whose second record is a hole.
pub fn dump(big_endian: bool) -> Vec<u8> {
    let number = |value: u32, width: usize| {
        let bytes = value.to_le_bytes().into_iter().take(width);
        if big_endian { bytes.rev().collect() } else { bytes.collect::<Vec<_>>() }
    };
    let header = |record: u32, kind: u32, inode: u32, mode: u32, size: u32, stored: &[u8]| {
        let mut bytes = vec![0; 1024];
        let size_at = if big_endian { 44 } else { 40 };
        for (at, value) in [
            (0, kind),
            (4, 600_000_000),
            (12, 1),
            (16, record),
            (20, inode),
            (24, 60_012),
            (size_at, size),
            (56, 86_400),
            (160, stored.len() as u32),
        ] {
            patch(&mut bytes, at, &number(value, 4));
        }
        patch(&mut bytes, 32, &number(mode, 2));
        patch(&mut bytes, 164, stored);
        let word = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let sum =
            bytes.as_chunks().0.iter().fold(0_u32, |sum, &bytes| sum.wrapping_add(word(bytes)));
        patch(&mut bytes, 28, &number(84_446_u32.wrapping_sub(sum), 4));
        bytes
    };
    let mut directory = [number(3, 4), number(512, 2), number(4, 2), b"note".to_vec()].concat();
    directory.resize(1024, 0);
    let root = header(1, 2, 2, 0o040_755, 512, &[1]);
    let note = header(3, 2, 3, 0o100_640, 2100, &[1, 0, 1]);
    [
        header(0, 1, 0, 0, 0, &[]),
        root,
        directory,
        note,
        noise(1, 1024),
        noise(2, 1024),
        header(6, 5, 3, 0, 0, &[]),
        header(7, 5, 3, 0, 0, &[]),
    ]
    .concat()
}

#[test]
fn a_cpio_checksum_verifies_or_condemns_each_file() {
    let mut archive = cpio(&[("good", &noise(1, 100)), ("bad", &noise(2, 100))]);
    let at = find(&archive, &noise(2, 100));
    archive[at] ^= 1;
    assert_eq!(
        Bench::with("a.cpio", archive).conditions("a.cpio", 1),
        ["bad: damaged", "good: verified"]
    );
}

#[test]
fn cpio_members_after_a_damaged_header_are_recovered() {
    let mut archive = cpio(&[("first", b"1"), ("lost", &noise(2, 100)), ("last", b"3")]);
    patch(&mut archive, 120, b"??????");
    let bench = Bench::with("a.cpio", archive);
    assert_eq!(
        bench.conditions("a.cpio", 1),
        ["first: verified", "last: verified", "lost+found/offset-120: damaged"]
    );
}

#[test]
fn binary_cpio_is_read_in_both_byte_orders() {
    for half in [u16::to_le_bytes, u16::to_be_bytes] {
        let header = |name: &str, size: u16| {
            [0o070_707, 0, 1, 0o100_644, 0, 0, 1, 0, 1, 0x5180, name.len() as u16 + 1, 0, size]
                .map(half)
                .concat()
        };
        let archive =
            [&header("odd", 3)[..], b"odd\0abc\0", &header("TRAILER!!!", 0), b"TRAILER!!!\0\0"]
                .concat();
        let bench = Bench::with("t.tap", Tape::of(&archive, 512).simh());
        assert_eq!(bench.ls("t.tap", 0)["file0001/odd"]["modified"], "1970-01-02T00:00:00Z");
        assert_eq!(bench.cat("t.tap file0001/odd"), b"abc");
    }
}

#[test]
fn dump_is_read_in_both_byte_orders() {
    for big_endian in [false, true] {
        let bench = Bench::with("d", dump(big_endian));
        assert_eq!(bench.cat("d note"), [noise(1, 1024), vec![0; 1024], noise(2, 52)].concat());
        assert_eq!(bench.ls("d", 0)["note"]["mode"], 0o640);
    }
}

#[test]
fn a_record_missing_from_a_dump_does_not_pass_unnoticed() {
    let mut archive = dump(false);
    archive.drain(4 * 1024..5 * 1024);
    assert!(Bench::with("d", archive).conditions("d", 1).contains(&"note: damaged".to_owned()));
}

#[test]
#[ignore = "needs GNU cpio"]
fn what_gnu_cpio_writes_comes_back() {
    Bench::new().shell(
        "mkdir in; tar -C in -xf $SHELF/../dumps/tree.tar.xz
         describe() { (cd $1; find . -mindepth 1 -printf '%p %y %m %T@\\n' | sort); }
         for format in bin odc newc crc; do
             rm -rf out; (cd in; find . | cpio --quiet -o -H $format) >a.cpio; $UNSPOOL extract a.cpio --to out
             diff -r --no-dereference in out; diff <(describe in) <(describe out)
             [[ $format == bin || $format == odc || out/odd -ef out/d/same ]]
         done",
    );
}

/// A bench with the samples that Linux's dump made.
fn dumps() -> Bench {
    let bench = Bench::new();
    for name in ["tree.tar", "whole", "compressed", "volume001", "volume002", "volume003"] {
        let folder = if name.starts_with("volume") { "shelf" } else { "." };
        bench.write(
            &format!("{folder}/{name}.xz"),
            std::fs::read(shelf(&format!("../dumps/{name}.xz"))).unwrap(),
        );
    }
    bench
}

#[test]
fn what_dump_wrote_comes_back_from_one_volume_or_several() {
    let bench = dumps();
    let describe = |sources: &str| {
        let entries =
            bench.ls(sources, 0).into_values().filter(|entry| entry["path"] != "lost+found");
        entries
            .map(|entry| {
                ["path", "kind", "sha256", "mode", "modified", "link_target"]
                    .map(|key| entry[key].clone())
            })
            .collect::<Vec<_>>()
    };
    assert_eq!(describe("whole.xz"), describe("tree.tar.xz"));
    assert_eq!(
        describe("shelf/volume003.xz shelf/volume001.xz shelf/volume002.xz"),
        describe("tree.tar.xz")
    );
    assert_eq!(bench.info("whole.xz")["views"][0]["label"], "HOME");
    bench.run("migrate shelf --to out").exits(0);
    assert_eq!(bench.names("out"), ["volume001"]);
}

#[test]
fn a_dump_that_is_not_whole_still_lists_every_file() {
    let bench = dumps();
    assert_eq!(
        bench.ls("shelf/volume001.xz shelf/volume003.xz", 1)["d/big"]["condition"],
        "continued"
    );
    assert_eq!(
        bench.conditions("shelf/volume001.xz", 1).len(),
        bench.conditions("whole.xz", 0).len()
    );
    assert_eq!(bench.codes("compressed.xz"), ["not-unpacked"]);
}

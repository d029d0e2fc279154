//! Each limit in docs/limits.md, under a cap on memory.

#![cfg(target_os = "linux")]

use crate::support::media::{Tar, gzip, tar_header, zlib};
use crate::support::tape::Tape;
use crate::support::{Bench, Run, shelf};

/// Runs a command that may have 256 MiB of data, and ten seconds of processor time.
fn capped(bench: &Bench, line: &str) -> Run {
    bench.try_shell(&format!("ulimit -d 262144 -t 10; $UNSPOOL {line}"))
}

#[test]
fn a_record_longer_than_16_mib_is_named_and_the_tape_goes_on() {
    let tape = Tape::default()
        .record("first")
        .record("second")
        .records(vec![[0]; 20])
        .mark()
        .record("last")
        .mark();
    let bomb = |record: &[u8]| if record == [0] { BOMB.clone() } else { zlib(record) };
    static BOMB: std::sync::LazyLock<Vec<u8>> =
        std::sync::LazyLock::new(|| zlib(&vec![0; 17 << 20]));
    let bench = Bench::with("t.het", tape.het(65_535, 1, bomb));
    capped(&bench, "ls t.het").exits(1).says("does not decompress properly");

    let simh = Tape::default().record("first").record("second").mark().simh();
    bench.write("t.tap", [&simh[..], &[0xFE, 0xFF, 0xFF, 0], b"short"].concat());
    capped(&bench, "ls t.tap").exits(1).says("ends inside a record");
}

#[test]
fn metadata_and_nesting_are_bounded() {
    let name = tar_header(b"././@LongLink", tar::EntryType::GNULongName, 1 << 32, b"");
    let bench = Bench::with("name.tar", Tar::default().file("a", "a").raw(&name, b"x").finish());
    capped(&bench, "ls name.tar").exits(1).says("limit-exceeded");

    let deep = "d/".repeat(100_000) + "f";
    let name = tar_header(b"././@LongLink", tar::EntryType::GNULongName, deep.len(), b"");
    bench.write("deep.tar", Tar::default().raw(&name, deep.as_bytes()).file("f", "data").finish());
    assert_eq!(
        capped(&bench, "ls deep.tar --json").exits(0).json()["path"]
            .as_str()
            .unwrap()
            .split('/')
            .count(),
        1024
    );

    bench.write(
        "index.xml",
        format!(
            "<?xml version=\"1.0\"?><ltfsindex version=\"2.4.0\"><directory>{}",
            "<a>".repeat(1 << 20)
        ),
    );
    capped(&bench, "ls index.xml").says("nested too deeply");
}

#[test]
fn an_entry_takes_little_memory() {
    let bench = Bench::with(
        "t.tar.gz",
        gzip(&Tar::default().file("same", "").finish()[..512].repeat(1000)).repeat(100),
    );
    bench
        .try_shell("ulimit -d 32768; $UNSPOOL info t.tar.gz")
        .exits(1)
        .says("100000, with 0 bytes");
}

#[test]
fn what_decompresses_to_a_gigabyte_is_streamed_and_a_greedy_xz_is_refused() {
    let header = tar_header(b"zeros", tar::EntryType::Regular, 1 << 30, b"");
    let bench = Bench::with(
        "t.tar.gz",
        [gzip(header.as_bytes()), gzip(&[0; 1 << 20]).repeat(1025)].concat(),
    );
    capped(&bench, "check t.tar.gz").exits(0);

    // A block header that asks for a dictionary of 4 GiB, with its CRC.
    let mut xz = std::fs::read(shelf("reports.iso.xz")).unwrap();
    let (mut header, mut crc) = (vec![2, 0, 0x21, 1, 40, 0, 0, 0], flate2::Crc::new());
    crc.update(&header);
    header.extend(crc.sum().to_le_bytes());
    xz.splice(12..16 + 4 * usize::from(xz[12]), header);
    bench.write("d.iso.xz", xz);
    capped(&bench, "ls d.iso.xz").exits(3).says("memory");
}

#[test]
fn yaml_is_bounded_in_size_depth_and_repetition() {
    let laughs: String =
        (1..40).map(|level| format!("  - &a{level} [*a{0}, *a{0}, *a{0}]\n", level - 1)).collect();
    let bench = Bench::with("laughs.yaml", format!("holidays:\n  - &a0 [x]\n{laughs}"));
    bench.write("deep.yaml", format!("drives: {}", "[".repeat(200_000)));
    bench.write("wide.yaml", format!("holidays: [{}]", "a,".repeat(8 << 20)));
    bench.shell("truncate -s 65M large.yaml");
    capped(&bench, "migrate --plan large.yaml --to out").exits(3).says("64 MiB at most");
    for (file, why) in
        [("laughs", "laughs.yaml"), ("deep", "over a limit"), ("wide", "1 MiB at most")]
    {
        capped(&bench, &format!("plan --site {file}.yaml")).exits(3).says(why);
    }
}

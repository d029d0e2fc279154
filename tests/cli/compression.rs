//! The checksums of gzip, bzip2 and xz streams.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use unspool::{Condition, Medium, ReadOptions};

use crate::damage::SAMPLES;
use crate::support::media::{Tar, bzip2, gzip, iso_data, reports_iso};
use crate::support::tape::Tape;
use crate::support::{Bench, find, noise, sha256};

/// The size of each member of [`three_files`], with its header.
const MEMBER_BYTES: usize = 120 << 10;

/// Returns a tar of the files `a`, `b` and `c`, which do not compress.
fn three_files() -> Vec<u8> {
    let content = |seed| noise(seed, MEMBER_BYTES - 512);
    Tar::default().file("a", content(1)).file("b", content(2)).file("c", content(3)).finish()
}

/// Compresses `bytes` to a gzip member whose CRC is wrong.
fn gzip_with_wrong_crc(bytes: &[u8]) -> Vec<u8> {
    let mut packed = gzip(bytes);
    let crc_offset = packed.len() - 8;
    packed[crc_offset] ^= 1;
    packed
}

fn crc32(bytes: &[u8]) -> [u8; 4] {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum().to_le_bytes()
}

/// Stores `bytes`, without compressing them, in an xz stream with a block for each `block_bytes`.
fn xz(bytes: &[u8], block_bytes: usize) -> Vec<u8> {
    let flags_for_crc32 = [0, 1];
    let header_for_lzma2 = [2, 0, 0x21, 1, 0, 0, 0, 0];
    let mut stream = [&b"\xfd7zXZ\0"[..], &flags_for_crc32, &crc32(&flags_for_crc32)].concat();
    let mut index = vec![0, bytes.len().div_ceil(block_bytes) as u8];

    for block in bytes.chunks(block_bytes) {
        let start = stream.len();
        stream.extend(header_for_lzma2);
        stream.extend(crc32(&header_for_lzma2));
        for chunk in block.chunks(1 << 16) {
            stream.push(1);
            stream.extend(((chunk.len() - 1) as u16).to_be_bytes());
            stream.extend(chunk);
        }
        stream.push(0);
        push_xz_number(stream.len() - start + 4, &mut index);
        push_xz_number(block.len(), &mut index);
        stream.resize(stream.len().next_multiple_of(4), 0);
        stream.extend(crc32(block));
    }

    index.resize(index.len().next_multiple_of(4), 0);
    let footer = [&(index.len() as u32 / 4).to_le_bytes()[..], &flags_for_crc32].concat();
    [&stream, &index, &crc32(&index)[..], &crc32(&footer), &footer, b"YZ"].concat()
}

/// Appends a number seven bits at a time, as xz stores it.
fn push_xz_number(mut number: usize, bytes: &mut Vec<u8>) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

/// Changes one bit of `packed`, at the place where it holds `stored` as it is.
fn flip_stored(packed: &mut [u8], stored: &[u8]) {
    let offset = find(packed, stored);
    packed[offset] ^= 1;
}

/// Returns the condition of each entry, as a caller who takes them one by one sees it.
fn pulled_conditions(medium: &Medium) -> Vec<Condition> {
    let mut conditions = Vec::new();
    let mut entries = medium.entries();
    while let Some(entry) = entries.next_entry().unwrap() {
        conditions.push(entry.finish().unwrap().condition);
    }
    conditions
}

#[test]
fn a_failed_gzip_crc_damages_the_files_in_every_command() {
    let tar = three_files();
    let mut packed = gzip(&tar);
    flip_stored(&mut packed, &tar[100_000..100_016]);
    let bench = Bench::with("t.tar.gz", packed);

    assert_eq!(bench.conditions("t.tar.gz", 1), ["a: damaged", "b: damaged", "c: damaged"]);
    let listing = bench.run("ls --json t.tar.gz").exits(1).says("compression-damaged").lines();
    assert!(listing.iter().all(|entry| entry["condition"] == "damaged"), "{listing:?}");

    let cat = bench.run("cat t.tar.gz a").exits(1).says("is damaged");
    assert_eq!(cat.0.stdout.len(), MEMBER_BYTES - 512);

    bench.run("extract t.tar.gz --to out").exits(1).says("\"a\" is damaged");
    assert_eq!(bench.names("out"), ["a", "b", "c"]);

    bench.run("migrate t.tar.gz --to archive").exits(1);
    let package = format!("archive/{}", bench.names("archive")[0]);
    let dfxml = bench.text(&format!("{package}/metadata/dfxml.xml"));
    assert_eq!(dfxml.matches("<u:condition>damaged").count(), 3, "{dfxml}");
    bench.run(&format!("verify {package}")).exits(0);
    assert_eq!(bench.run("catalog find --condition damaged --json").lines().len(), 3);
}

#[test]
fn only_the_files_in_the_failed_gzip_member_are_damaged() {
    let tar = three_files();
    let (first, rest) = tar.split_at(MEMBER_BYTES);
    let (second, third) = rest.split_at(MEMBER_BYTES);
    let packed = [gzip(first), gzip_with_wrong_crc(second), gzip(third)].concat();
    let bench = Bench::with("t.tar.gz", packed);

    assert_eq!(bench.conditions("t.tar.gz", 1), ["a: intact", "b: damaged", "c: intact"]);
    assert_eq!(bench.cat("t.tar.gz c"), noise(3, MEMBER_BYTES - 512));
}

#[test]
fn only_the_files_in_the_failed_xz_block_are_damaged() {
    let tar = three_files();
    let mut packed = xz(&tar, MEMBER_BYTES);
    flip_stored(&mut packed, &tar[MEMBER_BYTES + 9000..][..16]);
    let bench = Bench::with("t.tar.xz", packed);

    assert_eq!(bench.conditions("t.tar.xz", 1), ["a: intact", "b: damaged"]);
}

#[test]
#[ignore = "needs xz"]
fn the_blocks_that_xz_writes_are_told_apart() {
    let text = |seed| hex::encode(noise(seed, (MEMBER_BYTES - 512) / 2));
    let tar = Tar::default().file("a", text(1)).file("b", text(2)).file("c", text(3)).finish();
    let bench = Bench::with("t.tar", tar);
    for check in ["crc32", "crc64", "sha256"] {
        bench.shell(&format!("xz -kf --check={check} --block-size={MEMBER_BYTES} t.tar"));
        let mut packed = bench.read("t.tar.xz");
        let in_third_block = packed.len() * 9 / 10;
        packed[in_third_block] ^= 1;
        bench.write("t.tar.xz", packed);

        let conditions = bench.conditions("t.tar.xz", 1);
        assert_eq!(conditions, ["a: intact", "b: intact", "c: damaged"], "{check}");
    }
}

#[test]
fn only_the_files_in_the_failed_bzip2_block_are_damaged() {
    // The smallest blocks hold 100,000 bytes, so the second starts in `b` and ends in `c`.
    let sizes = [("a", 50_000), ("b", 100_000), ("c", 100_000)];
    let mut tar = Tar::default();
    for (name, size) in sizes {
        tar = tar.file(name, noise(size as u64, size));
    }
    let tar = tar.finish();
    let mut packed = Vec::new();
    let mut encoder = bzip2::read::BzEncoder::new(&tar[..], bzip2::Compression::fast());
    encoder.read_to_end(&mut packed).unwrap();
    packed[150_000] ^= 0x10;
    let bench = Bench::with("t.tar.bz2", packed);

    let conditions = bench.conditions("t.tar.bz2", 1);
    assert_eq!(conditions[0], "a: intact");
    assert!(conditions[1..].iter().all(|line| !line.ends_with("intact")), "{conditions:?}");
}

#[test]
fn no_flipped_bit_leaves_a_wrong_file_intact() {
    let text = |seed| hex::encode(noise(seed, 300));
    let tar = Tar::default().file("a", text(1)).file("b", text(2)).finish();
    let digests = BTreeMap::from([("a", sha256(text(1))), ("b", sha256(text(2)))]);

    for sound in [gzip(&tar), bzip2(&tar)] {
        for offset in (0..sound.len()).step_by(3) {
            let mut packed = sound.clone();
            packed[offset] ^= 1 << (offset % 8);
            let options = ReadOptions::default();
            let Ok(medium) = unspool::open_seekable("t.tar", Cursor::new(packed), &options) else {
                continue;
            };
            let check_entry = |entry: unspool::Entry| {
                if entry.condition == Condition::Intact {
                    let found = entry.sha256.map(|digest| digest.to_string());
                    assert_eq!(found.as_ref(), digests.get(entry.path.as_str()), "byte {offset}");
                }
                unspool::Result::<()>::Ok(())
            };
            medium.hash(check_entry).unwrap();
        }
    }
}

#[test]
fn a_failed_crc_damages_the_files_of_a_tape_and_of_a_disc() {
    let tape = Tape::default().record(noise(1, 500)).mark().record(noise(2, 500)).mark().mark();
    let bench = Bench::with("t.tap.gz", gzip_with_wrong_crc(&tape.simh()));
    assert_eq!(bench.conditions("t.tap.gz", 1), ["file0001: damaged", "file0002: damaged"]);

    let iso = reports_iso();
    let (head, rest) = iso.split_at(iso_data(&iso, "Q2.TXT;1"));
    let (second_quarter, tail) = rest.split_at(2048);
    let packed = [gzip(head), gzip_with_wrong_crc(second_quarter), gzip(tail)].concat();
    bench.write("d.iso.gz", packed);
    let mut conditions = bench.conditions("d.iso.gz", 1);
    conditions.retain(|line| !line.ends_with("intact"));
    assert_eq!(conditions, ["1999/Quarterly reports/q2.txt: damaged"]);
}

#[test]
fn a_cut_stream_costs_only_what_comes_after_the_cut() {
    let tar = three_files();
    let bench = Bench::with("t.tar.gz", &gzip(&tar)[..MEMBER_BYTES * 3 / 2]);
    assert_eq!(bench.conditions("t.tar.gz", 1), ["a: intact", "b: truncated"]);
}

#[test]
fn a_caller_who_takes_entries_one_by_one_gets_the_late_verdict() {
    let tar = three_files();
    let options = ReadOptions::default();
    let open = |packed| unspool::open_seekable("t.tgz", Cursor::new(packed), &options).unwrap();
    assert_eq!(pulled_conditions(&open(gzip(&tar))), [Condition::Intact; 3]);
    assert_eq!(pulled_conditions(&open(gzip_with_wrong_crc(&tar))), [Condition::Damaged; 3]);

    let pipe = Cursor::new(gzip_with_wrong_crc(&tar));
    let medium = unspool::open_reader("t.tgz", pipe, &options).unwrap();
    assert!(!pulled_conditions(&medium).contains(&Condition::Intact));
}

#[test]
fn many_files_and_their_hard_links_wait_for_one_crc() {
    let mut tar = Tar::default();
    for number in 0..10_000 {
        tar = tar.file(format!("{number:05}"), number.to_string());
    }
    let tar = tar.other("link", tar::EntryType::Link, "00007").finish();
    let bench = Bench::with("plain.tar", &tar);
    bench.write("sound.tgz", gzip(&tar));
    bench.write("broken.tgz", gzip_with_wrong_crc(&tar));

    let listing = |name| bench.run(&format!("ls --json --hash {name}"));
    assert!(listing("sound.tgz").exits(0).stdout() == listing("plain.tar").stdout());
    let broken = listing("broken.tgz").exits(1).stdout();
    assert_eq!(broken.matches("\"condition\":\"damaged\"").count(), 10_001);
}

#[test]
fn padding_after_a_stream_is_named_and_is_no_error() {
    let tar = Tar::default().file("a", "text").finish();
    for packed in [gzip(&tar), bzip2(&tar), xz(&tar, 1 << 20)] {
        let bench = Bench::with("zeros", [&packed[..], &[0; 701]].concat());
        assert_eq!(bench.codes("zeros"), [""; 0]);

        for padding in [vec![0x1a; 103], vec![0xff; 100_000], noise(4, 103)] {
            bench.write("padded", [&packed[..], &padding].concat());
            let named = format!("{} bytes follow", padding.len());
            bench.run("check padded").exits(0);
            bench.run("ls padded").exits(0).says("stray-bytes").says(&named);
        }
    }
}

#[test]
fn a_later_stream_with_a_broken_start_is_not_taken_for_padding() {
    let first = gzip(&Tar::default().file("a", "one").finish());
    let mut second = gzip(&Tar::default().file("b", "two").finish());
    second[1] ^= 1;
    let bench = Bench::with("t.tgz", [first, second].concat());
    bench.run("ls t.tgz").exits(1).says("compression-damaged");
}

#[test]
fn every_reader_comes_to_the_checksum() {
    for (name, bytes) in SAMPLES.iter() {
        let is_compressed = name.ends_with(".gz") || name.ends_with(".xz");
        let needs_own_file = name.starts_with("d.") || name.ends_with(".chd");
        if is_compressed || needs_own_file {
            continue;
        }
        // The zeros keep the checksum away from the last bytes that a reader has to look at.
        let padded = [&bytes[..], &vec![0; 300 << 10]].concat();
        for image in [bytes, &padded] {
            let bench = Bench::with(name, image);
            bench.write(&format!("sound/{name}.gz"), gzip(image));
            bench.write(&format!("broken/{name}.gz"), gzip_with_wrong_crc(image));

            let listing = |path: String| bench.run(&format!("ls --json --hash {path}")).stdout();
            assert_eq!(listing(format!("sound/{name}.gz")), listing((*name).to_owned()), "{name}");
            if unspool::open(bench.path(name)).is_err() {
                assert!(image.len() > bytes.len(), "only padding may keep {name} from being read");
                continue;
            }
            for entry in bench.ls(&format!("broken/{name}.gz"), 1).values() {
                let has_bytes = entry["kind"] == "file" && entry["size"] != 0;
                assert!(!has_bytes || entry["condition"] != "intact", "{name}: {entry}");
            }
        }
    }
}

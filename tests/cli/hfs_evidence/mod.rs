//! What HFS and HFS Plus give when their structures decay, and what they hold besides plain files.

mod volume;

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use volume::{BLOCK, Image, ROOT, Volume, encoded_name};

use crate::support::media::disc;
use crate::support::{Bench, find, noise, patch, sha256};

const FILE_COUNT: usize = 24;
const DATA_FORK: &[u8] = b"the data fork\n";

fn content(number: usize) -> Vec<u8> {
    format!("line of file {number}\n").repeat(100 + 20 * number).into_bytes()
}

/// A volume whose folder `letters` has so many files that they take several leaves.
fn letters() -> Image {
    let mut volume = Volume::new();
    let folder = volume.folder(ROOT, "letters");
    for number in 0..FILE_COUNT {
        volume.file(folder, &format!("f{number:02}"), &content(number));
    }
    volume.finish()
}

/// Returns the offset of the data of the record of the item `name`. It comes before the thread.
fn record_of(image: &[u8], name: &str) -> usize {
    let name = encoded_name(name);
    find(image, &name) + name.len()
}

/// Checks that every file of [`letters`] comes out, and that no wrong one is called intact.
#[track_caller]
fn assert_all_salvaged(bench: &Bench) {
    let listed = bench.ls("d.img", 1);
    for number in 0..FILE_COUNT {
        let digest = sha256(content(number));
        assert!(listed.values().any(|entry| entry["sha256"] == digest), "file {number} is lost");
        if let Some(entry) = listed.get(&format!("letters/f{number:02}")) {
            assert!(entry["sha256"] == digest || entry["condition"] == "damaged", "{entry}");
        }
    }
}

#[test]
fn a_sound_volume_has_no_findings() {
    let bench = Bench::with("d.img", letters().bytes);
    assert_eq!(bench.codes("d.img"), [""; 0]);
    assert_eq!(bench.cat("d.img letters/f23"), content(23));
}

#[test]
fn the_alternate_stands_in_for_a_header_that_is_zeroed_or_unread() {
    let mut floppy = disc("floppy.hfs");
    floppy[1024..1536].fill(0);
    let bench = Bench::with("d.img", &floppy);
    assert_eq!(bench.ls("d.img", 1)["Chart"]["condition"], "intact");
    assert_eq!(bench.codes("d.img"), ["header-damaged"]);

    let rest = floppy.len() - 1536;
    bench.write("d.map", format!("0 +\n0 1024 +\n1024 512 -\n1536 {rest} +\n"));
    bench.run("migrate d.img --to out").exits(1).says("1024");
    assert_eq!(bench.read("out/d/data/files/Chart"), DATA_FORK);

    let mut plus = letters().bytes;
    plus[..2048].fill(0);
    assert_eq!(Bench::with("d.img", plus).ls("d.img", 1)["letters/f07"]["condition"], "intact");
}

#[test]
fn the_alternate_of_a_hybrid_is_found_at_the_end_of_its_partition() {
    let mut plus = disc("plus.iso");
    let header = find(&plus, b"H+\0\x04");
    plus[header..header + 512].fill(0);
    let listed = Bench::with("d.iso", plus).ls("d.iso --view hfsplus", 1);
    assert_eq!(listed["tides.txt"]["sha256"], sha256("High water at noon.\n"));

    // genisoimage writes its alternate before it moves the catalog, which has to be searched for.
    let mut hybrid = disc("hybrid.iso");
    let header =
        (0..hybrid.len()).step_by(512).find(|&at| hybrid[at..].starts_with(b"BD")).unwrap();
    hybrid[header..header + 512].fill(0);
    let listed = Bench::with("d.iso", hybrid).ls("d.iso --view hfs", 1);
    assert_eq!(listed["Chart"]["sha256"], sha256(DATA_FORK));
}

#[test]
fn with_both_headers_lost_the_catalog_is_found_and_its_files_are_in_doubt() {
    let cases = [
        (disc("floppy.hfs"), "Chart", DATA_FORK.to_vec()),
        (letters().bytes, "letters/f20", content(20)),
    ];
    for (mut image, path, expected) in cases {
        let alternate = image.len() - 1024;
        image[1024..1536].fill(0);
        image[alternate..].fill(0);
        let listed = Bench::with("d.img", image).ls("d.img", 1);
        assert_eq!(listed[path]["sha256"], sha256(expected));
        assert_eq!(listed[path]["condition"], "damaged");
    }
}

#[test]
fn an_image_of_a_volume_inside_an_iso_is_only_a_file() {
    let bench = Bench::with("in/floppy.img", disc("floppy.hfs"));
    bench.run("write in --format iso9660 --to d.iso").exits(0);
    assert_eq!(bench.codes("d.iso"), [""; 0]);
}

#[test]
fn no_file_is_lost_with_any_half_of_a_catalog_node() {
    let Image { bytes, catalog, attributes } = letters();
    for start in (catalog..attributes).step_by(BLOCK / 2) {
        // The second half of the header node has only the bitmap of nodes.
        if start == catalog + BLOCK / 2 {
            continue;
        }
        let mut image = bytes.clone();
        image[start..start + BLOCK / 2].fill(0);
        let bench = Bench::with("d.img", image);
        assert!(bench.codes("d.img").contains(&"directory-damaged".to_owned()), "{start}");
        assert_all_salvaged(&bench);
    }
}

#[test]
fn a_zeroed_sector_inside_a_node_is_noticed() {
    let Image { mut bytes, catalog, .. } = letters();
    bytes[catalog + 2 * BLOCK + 512..][..512].fill(0);
    assert_all_salvaged(&Bench::with("d.img", bytes));
}

#[test]
fn leaves_are_found_after_a_chain_that_ends_early() {
    let Image { mut bytes, catalog, .. } = letters();
    patch(&mut bytes, catalog + BLOCK, &[0; 4]);
    let bench = Bench::with("d.img", bytes);
    bench.run("ls d.img").exits(1).says("records that its header counts");
    assert_eq!(bench.ls("d.img", 1)["letters/f23"]["condition"], "intact");
}

#[test]
fn a_folder_whose_record_is_lost_keeps_its_name_through_its_thread() {
    let mut image = letters().bytes;
    let folder = record_of(&image, "letters");
    image[folder..folder + 88].fill(0);
    let listed = Bench::with("d.img", image).ls("d.img", 1);
    assert_eq!(listed["letters/f00"]["sha256"], sha256(content(0)));
}

#[test]
fn a_record_that_vanishes_from_a_sound_tree_is_missed_by_the_counts() {
    let mut image = disc("floppy.hfs");
    // A key of no length marks a deleted record. Its length and a reserved byte precede the parent.
    let key_length = find(&image, b"\0\0\0\x02\x05Chart") - 2;
    image[key_length] = 0;
    Bench::with("d.img", image).run("ls d.img").exits(1).says("has only 2 of the volume's 3");
}

#[test]
fn a_file_that_has_the_id_of_the_root_is_still_delivered() {
    let mut image = letters().bytes;
    let id = record_of(&image, "f01") + 8;
    patch(&mut image, id, &ROOT.to_be_bytes());
    assert_eq!(Bench::with("d.img", image).cat("d.img letters/f01"), content(1));
}

#[test]
fn extents_that_overlap_or_miscount_damage_their_files() {
    let mut image = letters().bytes;
    let [first, second, third] = ["f00", "f01", "f02"].map(|name| record_of(&image, name));
    // The data fork is at 88. It has its number of blocks at 12, and its first block at 16.
    image[first + 107] = image[second + 107];
    image[third + 103] += 1;
    let conditions = Bench::with("d.img", image).conditions("d.img", 1);
    let expected = ["f00: damaged", "f01: damaged", "f02: damaged", "f03: intact"];
    assert_eq!(conditions[..4], expected.map(|line| format!("letters/{line}")));
}

#[test]
fn data_after_the_end_of_one_file_of_a_mastered_volume_is_named() {
    let mut image = letters().bytes;
    // This bit of the header locks the volume.
    image[1024 + 6] |= 0x80;
    let size = record_of(&image, "f05") + 88;
    patch(&mut image, size, &1000_u64.to_be_bytes());
    Bench::with("d.img", image).run("extract d.img --to out").says("stray-bytes").says("f05");
}

#[test]
fn a_file_of_a_mastered_volume_that_has_left_its_place_is_named() {
    let mut image = letters().bytes;
    image[1024 + 6] |= 0x80;
    // The volume grows by 64 blank blocks, and one bit moves the file among them.
    image[1024 + 47] += 64;
    image.extend(vec![0; 64 * BLOCK]);
    let first_block = record_of(&image, "f05") + 107;
    image[first_block] ^= 64;
    Bench::with("d.img", image).run("extract d.img --to out").says("stray-bytes").says("f05");
}

#[test]
fn a_volume_is_found_without_its_partition_map() {
    let image = [vec![0; 64 * 512], letters().bytes].concat();
    assert_eq!(Bench::with("d.img", image).ls("d.img", 1)["letters/f07"]["condition"], "intact");
}

#[test]
fn an_attribute_in_extents_is_delivered() {
    let value = noise(1, 8158);
    let mut volume = Volume::new();
    let file = volume.file(ROOT, "note", b"text");
    volume.attribute_in_blocks(file, "large", &value);
    volume.inline_attribute(ROOT, "comment", b"of the root");
    let bench = Bench::with("d.img", volume.finish().bytes);
    assert_eq!(bench.cat("d.img note:large"), value);
    assert_eq!(bench.cat("d.img :comment"), b"of the root");
    let attributes = &bench.ls("d.img", 0)["note"]["attributes"];
    assert_eq!(attributes["xattr.large"], format!("hex:{}", hex::encode(&value)));
    assert_eq!(bench.codes("d.img"), [""; 0]);
}

#[test]
fn names_in_another_script_point_to_the_option_for_code_pages() {
    // Each name has the six bytes of "charts".
    let cases: [(&[u8; 6], bool); 7] = [
        (b"\x8e\xe8\x8e\x8601", true),       // Kanji in Shift-JIS
        (b"\x83\x65\x83\x58\x83\x67", true), // Katakana in Shift-JIS
        (b"\x8f\xe8\xf1\xfc\xec\xee", true), // Mac OS Cyrillic
        (b"cr\x8e\x8ees", false),            // créées
        (b"\x83T\x83 \x88\x8e", false),      // ÉTÉ àé
        (b"\xa5\xa5\xa5\xa5me", false),      // ••••me
        (b"a\x8d\x8bo\xaa!", false),         // ação™!
    ];
    for (name, is_foreign) in cases {
        let mut image = disc("floppy.hfs");
        let key = find(&image, b"\0\0\0\x02\x06charts\0\x01");
        patch(&mut image, key + 5, name);
        let bench = Bench::with("d.img", image);
        assert_eq!(bench.codes("d.img") == ["name-encoding"], is_foreign, "{name:02x?}");
        assert_eq!(bench.codes("d.img --names shift_jis"), [""; 0]);
    }
}

fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A volume with the one file `packed`, which has `size` bytes when it is decoded.
fn compressed(method: u32, size: usize, payload: &[u8], resource_fork: &[u8]) -> Image {
    let header = [&b"fpmc"[..], &method.to_le_bytes(), &(size as u64).to_le_bytes()].concat();
    let mut volume = Volume::new();
    let file = volume.flagged_file("packed", &[], resource_fork);
    volume.inline_attribute(file, "com.apple.decmpfs", &[&header, payload].concat());
    volume.finish()
}

/// The resource fork of method 4, with two blocks.
fn zlib_fork(first: &[u8], second: &[u8]) -> Vec<u8> {
    let mut fork = vec![0; 260];
    patch(&mut fork, 0, &256_u32.to_be_bytes());
    for number in [2, 20, first.len(), 20 + first.len(), second.len()] {
        fork.extend((number as u32).to_le_bytes());
    }
    [&fork, first, second].concat()
}

#[test]
fn the_compressed_flag_alone_leaves_the_data_fork_as_the_content() {
    let mut volume = Volume::new();
    volume.flagged_file("plain", DATA_FORK, &[]);
    let bench = Bench::with("d.img", volume.finish().bytes);
    assert_eq!(bench.cat("d.img plain"), DATA_FORK);
    assert_eq!(bench.codes("d.img"), [""; 0]);
}

#[test]
fn zlib_and_the_uncompressed_methods_are_decoded() {
    let short = content(0);
    let long = b"0123456789".repeat(7000);
    let (first, second) = long.split_at(1 << 16);
    let marked = |marker: u8, bytes: &[u8]| [&[marker], bytes].concat();
    let table = [8, 9 + short.len() as u32].map(u32::to_le_bytes).concat();
    let cases = [
        (1, &short, short.clone(), Vec::new(), "intact"),
        (3, &short, zlib(&short), Vec::new(), "verified"),
        (3, &short, marked(0xFF, &short), Vec::new(), "intact"),
        (4, &long, Vec::new(), zlib_fork(&zlib(first), &zlib(second)), "verified"),
        (4, &long, Vec::new(), zlib_fork(&zlib(first), &marked(0xFF, second)), "intact"),
        (9, &short, marked(0xCC, &short), Vec::new(), "intact"),
        (10, &short, Vec::new(), [table, marked(0xCC, &short)].concat(), "intact"),
    ];
    for (method, expected, payload, fork, condition) in cases {
        let bench = Bench::with("d.img", compressed(method, expected.len(), &payload, &fork).bytes);
        assert_eq!(&bench.cat("d.img packed"), expected, "method {method}");
        assert_eq!(bench.conditions("d.img", 0), [format!("packed: {condition}")]);
    }
}

#[test]
fn a_damaged_zlib_block_spoils_only_itself() {
    let long = b"0123456789".repeat(7000);
    let (first, second) = long.split_at(1 << 16);
    let mut broken = zlib(first);
    *broken.last_mut().unwrap() ^= 1;
    let image = compressed(4, long.len(), &[], &zlib_fork(&broken, &zlib(second)));
    let bench = Bench::with("d.img", image.bytes);
    assert_eq!(bench.ls("d.img", 1)["packed"]["damage"], serde_json::json!([[0, 65536]]));
    assert!(bench.run("cat d.img packed").exits(1).0.stdout.ends_with(second));
}

#[test]
fn a_compressed_file_that_cannot_be_decoded_is_an_error() {
    let in_attribute = compressed(7, 500, b"stored bytes", &[]);
    let in_fork = compressed(12, 500, &[], b"stored bytes");
    for image in [in_attribute, in_fork] {
        let listed = Bench::with("d.img", image.bytes).ls("d.img", 1);
        assert_eq!(listed["packed"]["sha256"], sha256("stored bytes"));
        assert_eq!(listed["packed"]["condition"], "damaged");
    }

    let mut volume = Volume::new();
    volume.flagged_file("packed", &[], b"stored bytes");
    let bench = Bench::with("d.img", volume.finish().bytes);
    assert_eq!(bench.ls("d.img", 1)["packed"]["condition"], "damaged");
}

#[test]
#[ignore = "needs ../shared"]
fn the_real_volumes_give_their_files() {
    let bench = Bench::new();
    bench.shell(
        "cp $SHARED/faults/discs/{05*/flag-only.img.xz,13*/fd.*,19*/jp.img,19*/xattr.hfs.xz} .
         cp $SHARED/corpus/disk/hfsplus-compressed-three-kinds.img.xz three.img.xz",
    );
    for (source, status, path, digest) in [
        ("flag-only.img.xz", 0, "a_directory/another_file", "c7fbc0e8"),
        ("fd.img", 1, "letter", "ff275c6d"),
        ("xattr.hfs.xz", 0, "testdir1/large_xattr:mylargexattr", "d8d1b678"),
    ] {
        assert!(bench.ls(source, status)[path]["sha256"].as_str().unwrap().starts_with(digest));
    }
    assert_eq!(bench.codes("jp.img"), ["name-encoding"]);
    assert_eq!(bench.ls("three.img.xz", 0)["compression.html"]["condition"], "verified");
}

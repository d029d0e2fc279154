//! What UDF gives when its structures decay, and which decay it notices.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::{Bench, find, noise, patch, sha256};
use crate::udf::{FILE_ENTRY, FILE_IDENTIFIER, descriptors, entry_of_size, seal, two_generations};

const SECTOR: usize = 2048;
const FILE_COUNT: usize = 120;
const ANCHOR: u16 = 2;
const PARTITION: u16 = 5;
const INTEGRITY: u16 = 9;
const FILE_SET: u16 = 256;

/// Each file ends in zeros, so only its entry can tell how long it is.
fn content(number: usize) -> Vec<u8> {
    [noise(number as u64, 100 + number), vec![0; 40]].concat()
}

/// Returns a disc whose folder `many` takes three sectors, and has the folder `deep` in it.
fn written(format: &str) -> Vec<u8> {
    let bench = Bench::with("in/many/deep/letter", content(0));
    for number in 1..FILE_COUNT {
        bench.write(&format!("in/many/file{number:03}"), content(number));
    }
    bench.run(&format!("write in --format {format} --to d.iso")).exits(0);
    bench.read("d.iso")
}

/// Returns a copy of `image` in which the sectors at these offsets are zeros.
fn without(image: &[u8], offsets: impl IntoIterator<Item = usize>) -> Vec<u8> {
    let mut copy = image.to_vec();
    for offset in offsets {
        copy[offset / SECTOR * SECTOR..][..SECTOR].fill(0);
    }
    copy
}

/// Lists a damaged disc, and checks that every file of [`written`] is there in `condition`.
#[track_caller]
fn list_salvaged(image: Vec<u8>, condition: &str) -> BTreeMap<String, Value> {
    let listed = Bench::with("d.iso", image).ls("d.iso", 1);
    for number in 0..FILE_COUNT {
        let digest = sha256(content(number));
        let entry = listed.values().find(|entry| entry["sha256"] == digest);
        let entry = entry.unwrap_or_else(|| panic!("file {number} is lost"));
        // A name that the damage has cut in two cannot be trusted.
        let has_cut_name = entry["path"].as_str().unwrap().starts_with("many/");
        assert!(entry["condition"] == condition || has_cut_name, "{entry}");
    }
    listed
}

#[test]
fn every_file_survives_the_loss_of_any_sector_of_a_directory() {
    for format in ["udf", "udf-vat"] {
        let image = written(format);
        for name in ["\x08many", "\x08file001", "\x08file060", "\x08file119", "\x08letter"] {
            list_salvaged(without(&image, [find(&image, name.as_bytes())]), "intact");
        }
    }
}

#[test]
fn an_orphaned_directory_keeps_the_names_below_it() {
    let image = written("udf");
    let listed = list_salvaged(without(&image, [find(&image, b"\x08many")]), "intact");
    let is_letter =
        |path: &String| path.starts_with("lost+found/") && path.ends_with("/deep/letter");
    assert!(listed.keys().any(is_letter));
}

#[test]
fn a_directory_that_has_lost_its_entry_still_gives_the_names() {
    let image = written("udf");
    let entries = descriptors(&image, FILE_ENTRY);
    let listed = list_salvaged(without(&image, entries[..2].to_vec()), "intact");
    assert!(listed.keys().any(|path| path.ends_with("/file119")));
}

#[test]
fn the_root_is_found_without_the_file_set_descriptor() {
    for format in ["udf", "udf-vat"] {
        let image = written(format);
        let file_set = descriptors(&image, FILE_SET)[0];
        let mut flipped = image.clone();
        flipped[file_set + 404] ^= 1;
        for damaged in [without(&image, [file_set]), flipped] {
            assert!(list_salvaged(damaged, "intact").contains_key("many/deep/letter"));
        }
    }
}

#[test]
fn a_volume_is_found_without_its_anchors_or_its_descriptors() {
    let sectors = |range: std::ops::Range<usize>| range.map(|sector| sector * SECTOR);
    for format in ["udf", "udf-vat"] {
        let image = written(format);
        let no_anchors = without(&image, descriptors(&image, ANCHOR));
        list_salvaged(without(&no_anchors, sectors(0..20)), "intact");
        list_salvaged(no_anchors, "intact");

        // Without descriptors, nothing confirms where the partition starts.
        for lost in [32..96, 0..288] {
            let listed = list_salvaged(without(&image, sectors(lost)), "damaged");
            assert!(listed.contains_key("many/deep/letter"));
        }
    }
}

#[test]
fn a_later_session_is_found_without_its_anchors() {
    let bench = Bench::with("one/old", "old");
    bench.write("two/new", "new");
    bench.run("write one --format udf --to d.iso").exits(0);
    let first_length = bench.read("d.iso").len();
    bench.run("write two --format udf --to d.iso --append").exits(0);
    let image = bench.read("d.iso");
    let mut anchors = descriptors(&image, ANCHOR);
    anchors.retain(|&offset| offset >= first_length);
    bench.write("d.iso", without(&image, anchors));
    assert_eq!(bench.ls("d.iso", 1)["new"]["sha256"], sha256("new"));
}

#[test]
fn a_decayed_spare_is_a_warning() {
    let image = written("udf");
    let last = |id| *descriptors(&image, id).last().unwrap();
    let mut cases = vec![without(&image, [16 * SECTOR, 17 * SECTOR])];
    for descriptor in [last(ANCHOR), last(PARTITION), last(INTEGRITY)] {
        let mut flipped = image.clone();
        flipped[descriptor + 20] ^= 1;
        cases.push(flipped);
    }
    for case in cases {
        Bench::with("d.iso", case).run("ls d.iso").exits(0).says("redundancy-lost");
    }
}

#[test]
fn a_name_that_fails_its_crc_damages_its_file() {
    let mut image = written("udf");
    let record = find(&image, b"\x08file007") - 38;
    assert_eq!(image[record..record + 2], FILE_IDENTIFIER.to_le_bytes());
    // This makes the name lead to the entry of its neighbour.
    image[record + 24] ^= 1;
    assert_eq!(list_salvaged(image, "intact")["many/file007"]["condition"], "damaged");
}

#[test]
fn an_unknown_type_of_file_is_named_and_delivered() {
    let mut image = written("udf");
    let entry = entry_of_size(&image, content(3).len() as u64);
    image[entry + 27] = 200;
    seal(&mut image, entry);
    let bench = Bench::with("d.iso", image);
    assert_eq!(bench.codes("d.iso"), ["not-understood"]);
    assert_eq!(bench.cat("d.iso many/file003"), content(3));
}

#[test]
fn data_after_the_last_table_is_an_error_but_padding_is_not() {
    let bench = two_generations();
    let image = bench.read("d.iso");
    for length in [10, SECTOR, 3 * SECTOR + 100, 40 * SECTOR] {
        let data = vec![b'n'; length];
        bench.write("d.iso", [&image[..], &data].concat());
        bench.run("ls d.iso").exits(1).says("image-truncated");
        let listed = bench.ls("d.iso", 1);
        assert_eq!(listed["added"]["condition"], "intact");
        assert!(listed.values().any(|entry| entry["sha256"] == sha256(&data)), "{length}");
    }

    let copies_of_last_entry = image[image.len() - SECTOR..].repeat(15);
    for padding in [vec![0; 150 * SECTOR], vec![0xFF; 7 * SECTOR], copies_of_last_entry] {
        bench.write("d.iso", [&image[..], &padding].concat());
        bench.run("check d.iso").exits(0);
    }
}

#[test]
fn a_generation_whose_table_is_lost_is_rebuilt() {
    let bench = two_generations();
    let image = bench.read("d.iso");
    for lost in [image.len() - SECTOR, image.len() - 2 * SECTOR] {
        bench.write("d.iso", without(&image, [lost]));
        let listed = bench.ls("d.iso --view udf-salvaged", 1);
        assert_eq!(listed["changed"]["sha256"], sha256("newer"));
        assert_eq!(listed["kept"]["condition"], "intact");
    }

    let only_generation = written("udf-vat");
    list_salvaged(without(&only_generation, [only_generation.len() - SECTOR]), "intact");
}

#[test]
fn a_replaced_file_survives_the_loss_of_its_generations_table() {
    let bench = two_generations();
    let image = bench.read("d.iso");
    let first_table = descriptors(&image, FILE_ENTRY).into_iter().find(|&at| image[at + 27] == 248);
    bench.write("d.iso", without(&image, first_table));
    assert_eq!(bench.ls("d.iso --view udf-salvaged", 1)["changed"]["sha256"], sha256("old"));
}

/// Returns a descriptor of 512 bytes for `block`, with `fields` at their offsets.
fn descriptor(id: u16, block: u32, fields: &[(usize, u32)]) -> Vec<u8> {
    let mut bytes = vec![0; 512];
    patch(&mut bytes, 0, &[id, 2, 0, 0, 0, 496].map(u16::to_le_bytes).concat());
    patch(&mut bytes, 12, &block.to_le_bytes());
    for &(offset, value) in fields {
        patch(&mut bytes, offset, &value.to_le_bytes());
    }
    seal(&mut bytes, 0);
    bytes
}

#[test]
fn blocks_of_up_to_32_kib_are_read() {
    for size in [8192_u32, 16384, 32768] {
        let logical = [(212, size), (248, size), (264, 6), (268, 1), (440, 0x0001_0601)];
        let blocks = [
            (20, descriptor(PARTITION, 20, &[(188, 257), (192, 2)])),
            (21, descriptor(6, 21, &logical)),
            (256, descriptor(ANCHOR, 256, &[(16, 2 * size), (20, 20)])),
            (257, descriptor(FILE_SET, 0, &[(400, size), (404, 1)])),
            (258, descriptor(FILE_ENTRY, 1, &[(27, 4)])),
        ];
        let size = size as usize;
        let mut image = vec![0; 259 * size];
        for (index, identifier) in [b"\0BEA01", b"\0NSR02", b"\0TEA01"].iter().enumerate() {
            patch(&mut image, 16 * SECTOR + index * size, &identifier[..]);
        }
        for (block, bytes) in blocks {
            patch(&mut image, block * size, &bytes);
        }
        let info = Bench::with("d.img", image).info("d.img");
        assert_eq!(info["views"][0]["attributes"]["block_size"], size.to_string());
        assert_eq!(info["findings"], serde_json::json!([]));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_real_discs_give_their_files() {
    let bench = Bench::new();
    bench.shell(
        "cp $SHARED/faults/decay/03-udf-vat-cut-in-new-data.iso cut.iso
         cp $SHARED/faults/discs/19*/udf8192.img.xz .",
    );
    bench.run("migrate cut.iso --to out").exits(1).says("image-truncated").says("296 to 299");
    assert_eq!(bench.ls("cut.iso", 1)["old.txt"]["condition"], "intact");
    assert!(bench.ls("udf8192.img.xz", 0).is_empty());
    assert_eq!(bench.info("udf8192.img.xz")["views"][0]["label"], "LinuxUDF");
}

#[test]
#[ignore = "needs mkudffs"]
fn an_older_volume_with_another_block_size_does_not_hide_the_new_one() {
    let bench = Bench::with("in/old", "stale");
    bench.shell(
        "genisoimage -quiet -udf -o d.img in; truncate -s 4M d.img; mkudffs -b 512 d.img 2>&1",
    );
    assert!(bench.ls("d.img", 0).is_empty());
    bench.run("check d.img").exits(0);
}

//! The STAR-100 pack.

use crate::support::{Bench, find, noise};

const WRITE: &str = "write in --format star100 --to p.img";
const FREE_MAP: u64 = 2 * 4096;

/// The offset and the bytes of the descriptor that has this name.
fn descriptor(bench: &Bench, name: &str) -> (u64, Vec<u8>) {
    let catalog = bench.read_at("p.img", 4 * 4096, 64 * 4096);
    let at = find(&catalog, name.as_bytes()) / 256 * 256;
    (4 * 4096 + at as u64, catalog[at..at + 256].to_vec())
}

fn pack() -> Bench {
    let bench = Bench::with("in/MATRIX", noise(1, 10_000));
    bench.write("in/runs/day_1.dat", noise(2, 5));
    bench.shell("chmod 444 in/MATRIX; chmod 600 in/runs/*");
    bench
        .run(&format!(
            "{WRITE} --owner J249 --label PACK7 --file-type binary-fixed --record-length 8"
        ))
        .exits(0)
        .says("is named \"runs.day-1.dat\"");
    bench
}

#[test]
fn a_pack_has_the_papers_blocks_and_its_example_of_a_name() {
    let bench = pack();
    assert_eq!(bench.path("p.img").metadata().unwrap().len(), 23_028 * 4096);
    let label = bench.read_at("p.img", 0, 4096);
    assert_eq!((&label[20..26], &label), (&b"PACK7 "[..], &bench.read_at("p.img", 4096, 4096)));
    // Blocks 0 to 67, three for one file, and one for the other.
    assert_eq!(bench.read_at("p.img", FREE_MAP, 8192), [&[0xFF; 9][..], &[0; 8183]].concat());
    assert_eq!(bench.read_at("p.img", 68 * 4096, 10_000), noise(1, 10_000));
    let (offset, bytes) = descriptor(&bench, "MATRIX");
    assert_eq!(hex::encode_upper(&bytes[48..60]), "4D4154524958204A3234391E");
    assert_eq!(
        (bytes[16], &bytes[144..153], &bytes[208..210]),
        (4, &[0, 1, 0, 0, 0, 0, 68, 0, 3][..], &[0b0100, 0b0111][..])
    );
    let hash = bytes[48..60]
        .iter()
        .fold(0x811C_9DC5_u32, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(16_777_619));
    assert_eq!(offset, 4 * 4096 + u64::from(hash % 1024) * 256);
}

#[test]
fn owners_types_and_access_modes_are_kept() {
    let bench = pack();
    let entries = bench.ls("p.img", 0);
    let (first, second) = (&entries["MATRIX"], &entries["runs.day-1.dat"]["attributes"]);
    assert_eq!(
        [&first["owner"]["user"], &first["condition"], &first["attributes"]["file_type"]],
        ["J249", "verified", "binary-fixed"]
    );
    assert_eq!(
        [&first["attributes"]["owner_access"], &first["attributes"]["public_access"]],
        ["delete,alter,read", "read"]
    );
    assert_eq!(
        [&second["owner_access"], &second["public_access"]],
        ["delete,alter,write,read", "none"]
    );
    bench.run("check p.img").exits(0);
    bench.run("migrate p.img --to archive").exits(0);
    assert_eq!(bench.read("archive/p/data/files/MATRIX"), noise(1, 10_000));

    bench.run(&format!("{WRITE} --append --owner J249")).exits(3).says("already exists");
    bench.run(&format!("{WRITE} --append --owner K1")).exits(0);
    assert_eq!(bench.ls("p.img", 0)["MATRIX~2"]["owner"]["user"], "K1");
}

#[test]
fn the_catalog_holds_1024_files_and_no_more() {
    let bench = Bench::new();
    (0..1024).for_each(|number| bench.write(&format!("in/F{number}"), number.to_string()));
    bench.run(WRITE).exits(0);
    bench.run("extract p.img --to out").exits(0);
    assert_eq!(bench.files("out"), bench.files("in"));
    bench.write("in/more", "");
    bench.run("write in --format star100 --to q.img").exits(3).says("its catalog holds 1024 files");
    bench
        .run("write in --format star100 --to q.img --capacity 1M")
        .exits(3)
        .says("the pack is full");
    assert!(!bench.path("q.img").exists());
}

#[test]
fn a_scattered_file_has_its_map_in_overflow_areas() {
    let (bench, data) = (pack(), noise(3, 900 * 4096));
    bench.write_at("p.img", FREE_MAP + 9, &[0x55; 2870]);
    bench.write("more/big", &data);
    bench.run("write more --format star100 --to p.img --append").exits(0);
    let (_, bytes) = descriptor(&bench, "big ");
    let overflow = u64::from(u16::from_be_bytes([bytes[146], bytes[147]])) * 4096;
    assert_eq!((bytes[145], bench.read_at("p.img", overflow, 6)), (12, b"OVFL\x03\x30".to_vec()));
    assert!(bench.cat("p.img big") == data);
    bench.write_at("p.img", overflow + 100, b"?");
    assert_eq!(
        bench.ls("p.img", 1)["big"]["damage"].to_string(),
        format!("[[{},{}]]", 12 * 4096, data.len())
    );
}

#[test]
fn check_compares_the_free_map_with_the_descriptors() {
    let bench = pack();
    bench.write_at("p.img", FREE_MAP + 8, &[0xFB, 0x30]);
    let run = bench.run("check p.img --json").exits(1);
    assert_eq!(run.json()["verdict"], "watch");
    run.says("block 69 as free").says("blocks 74 to 75 as used");
}

#[test]
fn damage_to_the_label_a_descriptor_or_the_data_is_named() {
    let bench = pack();
    bench.write_at("p.img", 0, &[0; 4096]);
    assert_eq!(bench.codes("p.img"), ["redundancy-lost"]);
    bench.write_at("p.img", 69 * 4096, b"????");
    assert_eq!(bench.conditions("p.img", 1), ["MATRIX: damaged", "runs.day-1.dat: verified"]);
    bench.write_at("p.img", descriptor(&bench, "runs.").0, b"????");
    assert_eq!(
        bench.codes("p.img --verbose"),
        ["directory-damaged", "inconsistent", "redundancy-lost", "unreferenced-data"]
    );
}

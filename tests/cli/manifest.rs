//! The interchange manifest.

use crate::support::tape::Tape;
use crate::support::{Bench, noise, sha256};

/// Two tapes in a format of their own, and a manifest such as another system would export.
fn foreign() -> (Bench, String) {
    let bench = Bench::with(
        "CART-A.tap",
        Tape::default().record("junk").mark().record("HDRone ").record("two HDRsolo").mark().simh(),
    );
    bench.write("CART-B.aws", Tape::default().record("HDRthree").mark().aws());
    let manifest = format!(
        "version: 1
system: {{name: Vault, version: '3'}}
cartridges: [{{id: CART-A}}, {{id: CART-B}}]
segments:
  - {{file: 1, cartridge: CART-A, tape_file: 2, skip: 3, length: 8}}
  - {{file: 1, cartridge: CART-B, tape_file: 1, skip: 3, length: 5}}
  - {{file: 2, cartridge: CART-A, tape_file: 2, record: 2, skip: 7, length: 4}}
tree:
  - {{id: 1, path: ../docs/long, sha256: {}}}
  - {{id: 2, path: solo, mode: '0600', modified: 1997-03-04}}
",
        sha256("one two three")
    );
    bench.write("m.yaml", &manifest);
    (bench, manifest)
}

#[test]
fn files_come_off_tapes_in_an_unknown_format_across_cartridges() {
    let (bench, _) = foreign();
    assert_eq!(
        bench.conditions("CART-B.aws CART-A.tap --manifest m.yaml", 0),
        ["__/docs/long: verified", "solo: intact"]
    );
    bench.run("migrate . --manifest m.yaml --to out").exits(0);
    assert_eq!(
        bench.files("out/CART-A/data/files").into_values().collect::<Vec<_>>(),
        ["one two three", "solo"].map(str::as_bytes)
    );
    assert_eq!(bench.names("out/CART-A/data/image"), ["CART-A.tap", "CART-B.aws", "m.yaml"]);
}

#[test]
fn a_missing_cartridge_is_named_and_a_wrong_byte_is_caught() {
    let (bench, _) = foreign();
    assert_eq!(
        bench.conditions("CART-A.tap --manifest m.yaml", 1),
        ["__/docs/long: continued", "solo: intact"]
    );
    bench.run("ls CART-A.tap --manifest m.yaml").says("\"CART-B\" of the manifest is missing");
    bench.write("CART-B.aws", Tape::default().record("HDRthrEe").mark().aws());
    assert_eq!(
        bench.conditions("CART-B.aws CART-A.tap --manifest m.yaml", 1)[0],
        "__/docs/long: damaged"
    );
}

#[test]
fn a_manifest_reads_as_people_save_it() {
    let (bench, manifest) = foreign();
    let utf16 = format!("\u{feff}{manifest}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [format!("\u{feff}{}", manifest.replace('\n', "\r\n")).into_bytes(), utf16] {
        bench.write("m.yaml", bytes);
        assert_eq!(bench.cat("CART-A.tap CART-B.aws solo --manifest m.yaml"), b"solo");
    }
}

#[test]
fn what_is_wrong_with_a_manifest_is_named() {
    let (bench, manifest) = foreign();
    for (from, to, message) in [
        ("version: 1", "version: 2", "format version 2"),
        ("length: 4", "lenght: 4", "m.yaml: line 7"),
        ("cartridge: CART-B", "cartridge: CART-C", "segment 2 is on \"CART-C\""),
        ("{file: 2,", "{file: 9,", "segment 3 is of file 9"),
    ] {
        bench.write("m.yaml", manifest.replacen(from, to, 1));
        bench.run("ls CART-A.tap --manifest m.yaml").exits(3).says(message);
    }
}

#[test]
fn an_exported_manifest_reads_a_set_under_any_names() {
    for (format, volumes) in [("ibm-sl", 3), ("tar", 3), ("ltfs", 4)] {
        let bench = Bench::with("in/a", noise(1, 25_000));
        bench.write("in/d/b", noise(2, 25_001));
        let capacity = if format == "ltfs" { "40k" } else { "24k" };
        let images = bench
            .run(&format!(
                "write in --format {format} --block-size 4k --capacity {capacity} --to t.tap"
            ))
            .exits(0)
            .stdout();
        assert_eq!(images.lines().count(), volumes, "{format}");
        bench.run(&format!("manifest {images} --to m.yaml")).exits(0);
        let renamed: Vec<_> = images
            .lines()
            .rev()
            .enumerate()
            .map(|(number, image)| {
                bench.run(&format!("convert {image} --to x{number}.het")).exits(0);
                format!("x{number}.het")
            })
            .collect();
        let files = bench.ls(&format!("{} --manifest m.yaml", renamed.join(" ")), 0);
        let verified: Vec<_> = files
            .values()
            .filter(|entry| entry["condition"] == "verified")
            .map(|entry| &entry["sha256"])
            .collect();
        assert_eq!(verified, [&sha256(noise(1, 25_000)), &sha256(noise(2, 25_001))], "{format}");
    }
}

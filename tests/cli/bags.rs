//! `verify`, on bags from anywhere.

use md5::Digest;

use crate::support::media::Tar;
use crate::support::{Bench, sha256};

/// `kind path` for each discrepancy.
fn discrepancies(bench: &Bench, bag: &str, status: i32) -> Vec<String> {
    let report = bench.run(&format!("verify --json {bag}")).exits(status).json();
    let describe = |item: &serde_json::Value| {
        format!("{} {}", item["kind"].as_str().unwrap(), item["path"].as_str().unwrap())
    };
    let mut found: Vec<_> =
        report["discrepancies"].as_array().unwrap().iter().map(describe).collect();
    found.sort();
    found
}

fn bag(version: &str, name: &str, manifest: impl AsRef<[u8]>) -> Bench {
    let bench = Bench::with(&format!("bag/data/{name}"), "x");
    bench.write(
        "bag/bagit.txt",
        format!("BagIt-Version: {version}\r\nTag-File-Character-Encoding: UTF-8\r\n"),
    );
    bench.write("bag/manifest-sha256.txt", manifest);
    bench
}

#[test]
fn names_each_changed_missing_and_extra_file() {
    let bench =
        Bench::with("t.tar", Tar::default().file("a", "1").file("b", "2").file("c", "3").finish());
    bench.run("migrate t.tar --to out").exits(0);
    bench.write("out/t/data/files/a", "9");
    std::fs::remove_file(bench.path("out/t/data/files/b")).unwrap();
    bench.write("out/t/data/stray", "?");
    bench.write("out/t/metadata/premis.xml", "<premis/>");
    let expected = [
        "changed data/files/a",
        "changed metadata/premis.xml",
        "extra data/stray",
        "missing data/files/b",
    ];
    assert_eq!(discrepancies(&bench, "out/t", 1), expected);
    bench.run("verify out").exits(1).says("missing: data/files/b");
}

#[test]
fn manifests_are_read_as_people_and_programs_save_them() {
    let digest = sha256("x");
    let utf16 = |text: String| text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
    for (version, name, manifest) in [
        ("1.0", "a b", format!("\u{feff}{}\tdata/a b\r\n\r\n", digest.to_uppercase()).into_bytes()),
        ("0.97", "a", format!("{digest} *./data/a").into_bytes()),
        ("0.96", "é", utf16(format!("\u{feff}{digest}  data/é\r"))),
        ("1.0", "e\u{301}", format!("{digest}  data/\u{e9}\n").into_bytes()),
        ("1.0", "100%", format!("{digest}  data/100%25\n").into_bytes()),
        ("1.0", "100%25", format!("{digest}  data/100%25\n").into_bytes()),
        ("1.0", "a\nb", format!("{digest}  data/a%0Ab\n").into_bytes()),
        ("0.97", "d/a", format!("{digest}  data\\d\\a\n").into_bytes()),
    ] {
        assert_eq!(discrepancies(&bag(version, name, manifest), "bag", 0), [""; 0], "{name:?}");
    }
}

#[test]
fn every_manifest_is_checked() {
    let bench = bag("1.0", "a", format!("{}  data/a\n", sha256("x")));
    bench
        .write("bag/manifest-md5.txt", format!("{}  data/a\n", hex::encode(md5::Md5::digest("y"))));
    assert_eq!(discrepancies(&bench, "bag", 1), ["changed data/a"]);
}

#[test]
fn a_manifest_cannot_lead_outside_the_bag() {
    let digest = sha256("x");
    let bench =
        bag("1.0", "a", format!("{digest}  data/a\n{digest}  data/../../secret\nnonsense\n"));
    bench.write("secret", "x");
    bench
        .run("verify bag")
        .exits(1)
        .says("line 2 names \"data/../../secret\", outside the bag")
        .says("line 3 is not");
}

#[test]
fn what_is_wrong_with_the_bag_itself_is_named() {
    let bench = bag("1.0", "a", format!("{}  data/a\n", sha256("x")));
    bench.write("bag/bag-info.txt", "Payload-Oxum: 2.1\n");
    assert_eq!(discrepancies(&bench, "bag", 1), ["malformed bag-info.txt"]);
    std::fs::remove_file(bench.path("bag/bagit.txt")).unwrap();
    assert_eq!(discrepancies(&bench, "bag", 1), ["missing bagit.txt"]);
    bench.run("verify bag/data").exits(3).says("not a BagIt bag");
}

#[test]
#[ignore = "needs bagit.py"]
fn a_bag_by_bagit_python_is_checked_in_every_algorithm() {
    let bench = Bench::with("bag/50% off.txt", "x");
    bench.write("bag/sub/é", "y");
    bench.shell("bagit.py --quiet --md5 --sha1 --sha224 --sha256 --sha384 --sha512 bag");
    bench.run("verify bag").exits(0).says("valid, 2 files");
    bench.write("bag/data/sub/é", "z");
    assert_eq!(discrepancies(&bench, "bag", 1), ["changed data/sub/é"]);
}

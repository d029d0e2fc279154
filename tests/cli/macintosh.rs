//! HFS, HFS+, and Apple's extensions to ISO 9660.

use crate::support::media::disc;
use crate::support::{Bench, find, patch, strings};

/// The Finder's 32 bytes and the resource fork, found through an AppleDouble file's own table.
fn apple_double(bytes: &[u8]) -> [&[u8]; 2] {
    assert_eq!(bytes[..8], [0, 5, 0x16, 7, 0, 2, 0, 0]);
    let number = |at: usize| u32::from_be_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
    [9, 2].map(|id| {
        let entry = (0..bytes[25].into())
            .map(|index: usize| 26 + 12 * index)
            .find(|&at| number(at) == id)
            .unwrap();
        &bytes[number(entry + 4)..][..number(entry + 8)]
    })
}

#[test]
fn both_forks_and_the_finder_codes_come_out() {
    for (image, view, name) in [
        ("floppy.hfs", "hfs", "Chart"),
        ("hybrid.iso", "hfs", "Chart"),
        ("apple.iso", "rock-ridge", "chart.bin"),
    ] {
        let (bench, source) = (Bench::with("d", disc(image)), format!("d --view {view}"));
        assert_eq!(bench.cat(&format!("{source} {name}")), b"the data fork\n");
        let companion = bench.cat(&format!("{source} ._{name}"));
        let [finder, fork] = apple_double(&companion);
        assert_eq!([&finder[..8], fork], [&b"PICTttxt"[..], b"the resource fork\n"], "{image}");
        assert_eq!(bench.ls(&source, 0)[name]["attributes"]["mac.type"], "PICT");
    }
}

#[test]
fn hfs_plus_is_found_behind_a_partition_map() {
    let bench = Bench::with("d", disc("plus.iso"));
    assert_eq!(strings(&bench.info("d")["views"], "id"), ["rock-ridge", "iso9660", "hfsplus"]);
    let (mac, unix) = (bench.ls("d --view hfsplus", 0), bench.ls("d", 0));
    assert_eq!(mac["charts/depths.txt"]["sha256"], unix["charts/depths.txt"]["sha256"]);
    assert_eq!(apple_double(&bench.cat("d --view hfsplus ._tides.txt"))[0][..8], *b"TEXTttxt");
}

#[test]
fn what_only_the_mac_side_has_is_packaged_once() {
    let bench = Bench::with("d.iso", disc("hybrid.iso"));
    bench.run("migrate d.iso --to out --no-image").exits(0);
    let files = bench.files("out/d/data");
    assert_eq!(files["other-views/hfs/Chart"], b"the data fork\n");
    assert!(files.contains_key("other-views/hfs/._Chart"));
    assert_eq!(files.values().filter(|data| data.starts_with(b"High water")).count(), 1);
}

#[test]
fn a_folder_that_is_its_own_parent_hides_no_file() {
    let mut image = disc("floppy.hfs");
    // In the folder's key, the parent's number comes before the name. Its own number follows.
    let name = find(&image, b"\0\0\0\x02\x06charts\0\x01");
    let own = image[name + 18..][..4].to_vec();
    patch(&mut image, name, &own);
    let listed = Bench::with("d", image).ls("d", 1);
    assert!(
        listed.contains_key("Chart") && listed.keys().any(|path| path.ends_with("/depths.txt"))
    );
}

#[test]
fn a_cut_volume_is_reported_as_cut() {
    let image = disc("floppy.hfs");
    let bench = Bench::with("d", &image[..find(&image, b"\n500\n")]);
    assert_eq!(bench.ls("d", 1)["charts/depths.txt"]["condition"], "truncated");
}

#[test]
#[ignore = "needs hfsutils"]
fn a_fragmented_file_in_a_large_catalog_is_read_through_the_extents_file() {
    let bench = Bench::new();
    bench.shell(
        "export HOME=$PWD; truncate -s 800k d; hformat -l Full d >/dev/null; head -c 4096 /dev/zero >filler
         n=0; while hcopy -r filler :f$n 2>/dev/null; do n=$((n + 1)); done
         for odd in $(seq 1 2 $((n - 1))); do hdel :f$odd; done
         seq 20000 >scattered; hcopy -r scattered :scattered; humount",
    );
    let listed = bench.ls("d", 0);
    let entry = &listed["scattered"];
    assert!(entry["extents"].as_array().unwrap().len() > 3);
    assert_eq!(entry["sha256"], crate::support::sha256(bench.read("scattered")));
}

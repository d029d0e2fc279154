//! `extract`: what it restores, and where it will not write.
#![cfg(unix)]

use std::os::unix::fs::{MetadataExt, symlink};

use tar::EntryType;

use crate::support::Bench;
use crate::support::media::{TAR_TIME, Tar, tar_header};

#[test]
fn restores_times_modes_and_links() {
    let mut set_id = tar_header(b"d/tool", EntryType::Regular, 0, b"");
    set_id.set_mode(0o6755);
    set_id.set_cksum();
    let archive =
        Tar::default().other("d/", EntryType::Directory, "").file("d/a", "data").raw(&set_id, b"");
    let archive = archive
        .other("hard", EntryType::Link, "d/a")
        .other("soft", EntryType::Symlink, "d/a")
        .other("pipe", EntryType::Fifo, "");
    let bench = Bench::with("t.tar", archive.finish());
    bench.run("extract t.tar --to out").exits(0).says("The fifo \"pipe\" is not created");
    let metadata = |name: &str| bench.path("out").join(name).symlink_metadata().unwrap();
    assert_eq!(
        ["d", "d/a", "d/tool"].map(|name| metadata(name).mode() & 0o7777),
        [0o750, 0o640, 0o755]
    );
    assert_eq!(["d", "d/a", "soft"].map(|name| metadata(name).mtime() as u64), [TAR_TIME; 3]);
    assert_eq!(metadata("hard").ino(), metadata("d/a").ino());
    assert_eq!(bench.path("out/soft").read_link().unwrap().to_str(), Some("d/a"));
    assert_eq!(bench.names("out"), ["d", "hard", "soft"]);
}

#[test]
fn writes_nowhere_outside_its_folder() {
    let bench = Bench::with("outside/precious", "untouched");
    let outside = bench.path("outside").to_str().unwrap().to_owned();
    let archive = Tar::default()
        .file("../outside/climbed", "x")
        .file(format!("{outside}/absolute"), "x")
        .other("link", EntryType::Symlink, "../outside")
        .file("link/through", "x")
        .other("trap", EntryType::Symlink, "../outside/precious")
        .file("trap", "x")
        .other("hard", EntryType::Link, "../outside/precious")
        .file("planted/file", "x")
        .file("planted-file", "x");
    bench.write("t.tar", archive.finish());
    std::fs::create_dir(bench.path("out")).unwrap();
    symlink(&outside, bench.path("out/planted")).unwrap();
    symlink(bench.path("outside/precious"), bench.path("out/planted-file")).unwrap();

    bench.run("extract t.tar --to out").exits(1);
    assert_eq!(bench.files("outside"), [("precious".to_owned(), b"untouched".to_vec())].into());
    assert_eq!(bench.files("out").len(), 6);
}

#[test]
fn never_replaces_what_is_there() {
    let bench = Bench::with("t.tar", Tar::default().file("d/a", "from the medium").finish());
    bench.write("out/d/a", "mine");
    bench.run("extract t.tar --to out").exits(0).says("is stored as \"d/a~2\"");
    assert_eq!([bench.text("out/d/a"), bench.text("out/d/a~2")], ["mine", "from the medium"]);
}

#[test]
fn only_selects_and_still_gives_a_hard_link_its_data() {
    let archive = Tar::default()
        .file("a.bin", "data")
        .other("d/b.txt", EntryType::Link, "a.bin")
        .file("c.txt", "c");
    let bench = Bench::with("t.tar", archive.finish());
    assert_eq!(bench.run("extract t.tar --to out --only *.txt --json").exits(0).json()["files"], 2);
    assert_eq!(
        bench.files("out"),
        [("c.txt".into(), b"c".to_vec()), ("d/b.txt".into(), b"data".to_vec())].into()
    );
    bench.run("extract t.tar --to none --only *.doc").exits(3).says("no entry fits");
}

#[test]
fn a_full_disk_leaves_no_half_file() {
    let bench = Bench::with(
        "t.tar",
        Tar::default().file("small", "x").file("big", vec![7; 300_000]).finish(),
    );
    bench
        .try_shell("trap '' XFSZ; ulimit -f 100; $UNSPOOL extract t.tar --to out")
        .exits(3)
        .says("cannot write");
    assert_eq!(bench.names("out"), ["small"]);
}

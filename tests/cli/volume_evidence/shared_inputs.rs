//! The same kinds of fault, in images that other programs have made.

use crate::support::{Bench, sha256};

/// Extracts a file of `../shared/faults` into `out`, and checks the exit status of each command.
#[track_caller]
fn extracted(source: &str, status: i32) -> Bench {
    let bench = Bench::new();
    for command in ["check", "extract --to out", "migrate --to packages"] {
        bench.try_shell(&format!("$UNSPOOL {command} $SHARED/faults/{source}")).exits(status);
    }
    bench
}

#[track_caller]
fn assert_digest(bench: &Bench, path: &str, prefix: &str) {
    assert!(sha256(bench.read(path)).starts_with(prefix), "{path}");
}

#[test]
#[ignore = "needs ../shared"]
fn the_shared_inputs_give_their_right_results() {
    let bench = extracted("discs/07*/stick.img.xz", 0);
    assert_eq!(bench.read("out/partition1.img").len(), 10_240 * 512);

    let bench = extracted("discs/09*/two.iso.xz", 0);
    assert_digest(&bench, "out/old.txt", "23f90f8b");
    assert_digest(&bench, "out/new.txt", "7aa7a535");

    let bench = extracted("discs/10*/zip.img.xz", 0);
    assert_digest(&bench, "packages/zip/data/files/partition1/Read Me", "7692c3ad");
    assert_digest(&bench, "packages/zip/data/files/partition2/Read Me", "3fc4ccfe");
    assert_digest(&bench, "packages/zip/data/files/partition2/copy of letter", "ff275c6d");

    assert_digest(&extracted("discs/20*/pt.iso", 1), "out/report.txt", "ff275c6d");
    assert_digest(&extracted("discs/20*/boot.img.xz", 1), "out/letter", "ff275c6d");

    let bench = extracted("dialects/bridge.iso.xz", 0);
    assert_eq!(bench.shell("readlink out/current"), "tool-1.2\n");

    let names = extracted("dialects/forks.img.xz", 0).names("packages/forks/data/files");
    assert_eq!(names, ["._Draft_~2", "._aux_.c", "Draft_", "Draft_~2", "aux_.c"]);
}

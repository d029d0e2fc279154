//! tar, and its recovery.

use serde_json::json;
use tar::EntryType;

use crate::support::media::{Tar, tar_header};
use crate::support::tape::Tape;
use crate::support::{Bench, find, noise, patch, sha256};

fn three(middle: &[u8]) -> Vec<u8> {
    Tar::default()
        .file("first", noise(1, 700))
        .file("middle", middle)
        .file("last", noise(3, 700))
        .finish()
}

/// Where the header of the middle member is.
const MIDDLE: usize = 512 + 1024;

#[test]
fn members_after_a_damaged_header_are_recovered() {
    for damage in [vec![0xFF; 512], vec![0; 512], noise(9, 512)] {
        let mut archive = three(&noise(2, 2048));
        patch(&mut archive, MIDDLE, &damage);
        for image in [archive.clone(), Tape::of(&archive, 1024).simh()] {
            let bench = Bench::with("t", image);
            bench.run("extract t --to out").exits(1).says("header-damaged");
            let files: Vec<_> = bench.files("out").into_values().collect();
            assert_eq!(
                files,
                [noise(1, 700), noise(3, 700), [&damage[..], &noise(2, 2048)].concat()]
            );
        }
    }
}

#[test]
fn a_member_whose_header_has_one_wrong_byte_keeps_its_data() {
    let mut archive = three(&noise(2, 2000));
    archive[MIDDLE] = b'M';
    let bench = Bench::with("t.tar", archive);
    assert_eq!(bench.conditions("t.tar", 1), ["Middle: damaged", "first: damaged", "last: intact"]);
    assert_eq!(bench.ls("t.tar", 1)["Middle"]["sha256"], sha256(noise(2, 2000)));
}

#[test]
fn a_size_that_has_grown_does_not_swallow_the_next_member() {
    let mut archive = three(&noise(2, 512));
    patch(&mut archive, MIDDLE + 124, b"00000004000");
    assert!(
        Bench::with("t.tar", archive).conditions("t.tar", 1).contains(&"last: intact".to_owned())
    );
}

#[test]
fn an_archive_inside_a_member_is_not_taken_for_the_outer_one() {
    let inner = Tar::default().file("inner-a", "a").file("inner-b", "b").finish();
    let is_last = Tar::default().file("first", noise(1, 700)).file("middle", &inner).finish();
    for archive in [three(&inner), is_last] {
        for damage in [vec![0xFF; 512], vec![b'X']] {
            let mut archive = archive.clone();
            patch(&mut archive, MIDDLE, &damage);
            let paths: Vec<_> = Bench::with("t.tar", &archive).ls("t.tar", 1).into_keys().collect();
            assert!(!paths.iter().any(|path| path.contains("inner")), "{paths:?}");
            assert_eq!(
                paths.contains(&"last".to_owned()),
                archive.windows(4).any(|name| name == b"last")
            );
        }
    }
}

#[test]
fn a_lone_header_in_a_members_data_is_not_a_member() {
    let decoy = tar_header(b"decoy", EntryType::Regular, 100, b"");
    let mut archive = three(&[&noise(2, 512)[..], decoy.as_bytes(), &noise(4, 3000)].concat());
    patch(&mut archive, MIDDLE, &[0xFF; 512]);
    let bench = Bench::with("t.tar", archive);
    assert_eq!(
        bench.conditions("t.tar", 1),
        ["first: damaged", "last: intact", "lost+found/offset-1536: damaged"]
    );
}

#[test]
fn an_archive_whose_first_header_is_lost_is_still_read() {
    let mut archive = three(b"x");
    patch(&mut archive, 0, &noise(9, 512));
    let bench = Bench::with("t.tar", archive);
    assert_eq!(
        bench.conditions("t.tar", 1),
        ["last: intact", "lost+found/offset-0: damaged", "middle: intact"]
    );
}

#[test]
fn a_tape_block_that_is_missing_does_not_pass_unnoticed() {
    let archive = Tar::default()
        .file("hit", noise(1, 5000))
        .file("next", noise(2, 5000))
        .file("last", "x")
        .finish();
    let mut tape = Tape::of(&archive, 1024);
    tape.0.remove(2);
    let files = Bench::with("t.tap", tape.simh()).ls("t.tap", 1);
    assert_eq!(
        [&files["file0001/hit"]["condition"], &files["file0001/last"]["condition"]],
        ["damaged", "intact"]
    );
}

#[test]
fn a_cut_member_has_its_true_size_and_is_not_padded() {
    let bench = Bench::with("t.tar", &three(&noise(2, 2000))[..MIDDLE + 512 + 600]);
    let middle = &bench.ls("t.tar", 1)["middle"];
    assert_eq!(
        [&middle["condition"], &middle["size"], &middle["damage"]],
        [&json!("truncated"), &json!(2000), &json!([[600, 2000]])]
    );
    bench.run("extract t.tar --to out").exits(1);
    assert_eq!(bench.read("out/middle"), noise(2, 600));
}

#[test]
fn an_archive_that_is_cut_between_members_is_reported() {
    for length in [MIDDLE, MIDDLE + 100] {
        Bench::with("t.tar", &three(b"x")[..length]).run("ls t.tar").exits(1).says("no end marker");
    }
}

#[test]
fn what_follows_the_end_marker_is_delivered() {
    let bench =
        Bench::with("two.tar", [three(b"x"), Tar::default().file("more", "y").finish()].concat());
    assert_eq!(
        (bench.cat("two.tar more"), bench.codes("two.tar")),
        (b"y".to_vec(), vec!["data-after-end".to_owned()])
    );
    bench.write("junk.tar", [three(b"x"), noise(5, 20_000)].concat());
    assert_eq!(bench.cat("junk.tar lost+found/offset-10240"), noise(5, 20_000));
}

#[test]
fn old_bytes_in_the_last_record_are_not_members() {
    let mut archive = three(b"x");
    let stale = archive[..1024].to_vec();
    patch(&mut archive, 9216, &stale);
    let bench = Bench::with("t.tap", Tape::of(&archive, 10_240).simh());
    assert_eq!(
        (bench.conditions("t.tap", 0).len(), bench.codes("t.tap")),
        (3, vec!["unreferenced-data".to_owned()])
    );
}

#[test]
fn a_hard_link_has_the_data_of_its_target() {
    let archive = Tar::default()
        .file("a", "data")
        .other("b", EntryType::Link, "./a")
        .other("c", EntryType::Link, "gone")
        .finish();
    let bench = Bench::with("t.tar", archive);
    let files = bench.ls("t.tar", 1);
    assert_eq!([&files["b"]["sha256"], &files["b"]["size"]], [&json!(sha256("data")), &json!(4)]);
    assert_eq!(
        (bench.cat("t.tar b"), &files["c"]["condition"]),
        (b"data".to_vec(), &json!("damaged"))
    );
}

#[test]
fn an_absurd_size_is_a_truncated_file_and_costs_nothing() {
    let mut header = tar_header(b"huge", EntryType::Regular, 0, b"");
    header.set_size(1 << 60);
    header.set_cksum();
    let bench = Bench::with("t.tar", Tar::default().raw(&header, b"start").finish());
    bench.run("migrate t.tar --to out").exits(1).says("truncated");
    assert_eq!(find(&bench.read("out/t/data/files/huge"), b"start"), 0);
}

#[test]
#[ignore = "needs GNU tar"]
fn gnu_tar_and_unspool_agree_in_every_format() {
    let bench = Bench::new();
    bench.shell(
        "mkdir -p in/short; cd in; echo a >short/a; ln short/a short/b; ln -s a short/c; chmod 751 short/a
         long=$(printf 'd%.0s' {1..90}); mkdir -p ustar/$long; echo u >ustar/$long/$long
         mkdir -p rich/$long/$long/$long; echo r >rich/$long/$long/$long/é; ln -s $long/$long/$long rich/link
         for n in {1..30}; do echo $n | dd of=rich/sparse bs=64k seek=$((n * 2)) status=none; done; truncate -s 5M rich/sparse
         find . -exec touch -h -d '1999-01-02 03:04:05' {} +",
    );
    for (options, folders) in [
        ("--format=v7", "short"),
        ("--format=ustar", "short ustar"),
        ("--format=gnu -S", "short ustar rich"),
        ("--format=oldgnu -G", "short ustar rich"),
        ("--format=pax -S --sparse-version=0.0", "short ustar rich"),
        ("--format=pax -S --sparse-version=0.1", "short ustar rich"),
        ("--format=pax -S --sparse-version=1.0", "short ustar rich"),
    ] {
        bench.shell(&format!(
            "rm -rf out; tar -C in {options} -cJf t.txz {folders}; $UNSPOOL extract t.txz --to out
             describe() {{ (cd $1; find {folders} -printf '%p %y %m %n %T@ %l\\n' | sort); }}
             diff <(describe in) <(describe out); for f in {folders}; do diff -r --no-dereference in/$f out/$f; done"
        ));
    }
}

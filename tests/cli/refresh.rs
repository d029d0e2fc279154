//! `refresh`, and getting a set back.

use proptest::prelude::*;
use serde_json::Value;

use crate::support::{Bench, noise, seeded, strings};

const FORMATS: [&str; 7] = ["ltfs", "tar", "ansi", "ibm-sl", "iso9660", "udf", "udf-vat"];

/// Three packages, of which one has a file of 3 MB, a name that UDF cannot hold, and an empty folder.
fn archive() -> Bench {
    let bench = Bench::with("big/huge", noise(1, 3_000_000));
    bench.write(&format!("big/{}", "é日".repeat(40) + &"n".repeat(50)), "long");
    bench.write("middle/a", noise(2, 500_000));
    bench.shell("mkdir big/empty; $UNSPOOL migrate big middle --mounted --to archive; $UNSPOOL migrate $SHELF/payroll.aws --package ocfl --to archive");
    bench
}

fn refresh(bench: &Bench, args: &str) -> Value {
    bench.run(&format!("refresh archive --json --capacity 2M {args}")).exits(0).json()
}

#[test]
fn every_format_keeps_to_its_capacity_and_comes_back_whole() {
    let bench = archive();
    for format in FORMATS {
        let set = refresh(&bench, &format!("--format {format} --to {format}"));
        assert_eq!(set["split"], serde_json::json!(["big/data/files/huge"]), "{format}");
        for volume in set["volumes"].as_array().unwrap() {
            let image = volume["images"][0].as_str().unwrap();
            assert!(bench.read(image).len() <= 2 << 20);
            bench.run(&format!("verify {image}")).exits(0);
        }
        bench.shell(&format!("$UNSPOOL restore {format} --to back-{format} --catalog other; diff -r archive back-{format}"));
    }
    assert_eq!(bench.run("catalog show payroll --json").json()["good_copies"], 1 + FORMATS.len());
    bench.run("plan").says("Nothing needs migrating");
}

#[test]
fn other_files_among_the_volumes_do_not_fail_a_restore_that_is_whole() {
    let bench = Bench::with("letters/a", "Dear Ada");
    bench.run("migrate letters --mounted --to archive").exits(0);
    refresh(&bench, "--format iso9660 --to set");
    bench.write("set/recovery.par2", noise(1, 5000));
    bench.run("restore set --to back --catalog other").exits(0).says("whole");
}

#[test]
fn a_volume_alone_names_its_set_and_gives_what_it_has() {
    let bench = archive();
    let set = refresh(&bench, "--format iso9660 --label ARC --type DVD-R --to set");
    assert_eq!(strings(&set["volumes"], "id"), ["ARC001", "ARC002", "ARC003"]);
    bench.shell("$UNSPOOL extract set/ARC002.iso --to alone; $UNSPOOL verify alone; grep -q 'Bag-Count: 2 of 3' alone/bag-info.txt");
    let done = bench.run("restore set/ARC003.iso alone --to back --json").exits(1).json();
    assert_eq!(done["missing_volumes"][0], "ARC001");
    assert_eq!(bench.names("back"), ["big.incomplete", "middle", "payroll"]);
    assert_eq!(bench.run("catalog show ARC001 --json").json()["type"], "DVD-R");
}

#[test]
fn a_volume_that_rots_is_named_and_no_longer_a_copy() {
    let bench = archive();
    refresh(&bench, "--format tar --label T --to set");
    assert_eq!(bench.run("catalog show big --json").json()["good_copies"], 2);
    bench.shell("printf rot | dd of=set/T001.tap bs=1 seek=900001 conv=notrunc");
    bench.run("verify set").exits(1).says("changed: data/pieces/");
    bench.run("restore set --to back").exits(1).says("big.incomplete");
    bench.run("scan --all").exits(1);
    assert_eq!(bench.run("catalog show big --json").json()["good_copies"], 1);

    // A second run replaces only that one.
    let sound = bench.read("set/T002.tap");
    refresh(&bench, "--format tar --label T --to set");
    bench.run("verify set").exits(0);
    assert!(
        bench.read("set/T002.tap") == sound
            && bench.run("catalog show big --json").json()["good_copies"] == 2
    );
}

#[test]
fn what_cannot_be_done_is_refused_or_left_out() {
    let bench = archive();
    bench
        .run("refresh archive --format udf --capacity 1M --to set")
        .exits(2)
        .says("raise the capacity");
    bench
        .run("refresh archive --format tar --capacity 9M --to archive/big/x")
        .exits(2)
        .says("inside the source");
    bench.write("set/X001.tap", "somebody's");
    bench
        .run("refresh archive --format tar --capacity 9M --label X --to set")
        .exits(3)
        .says("replaces nothing");
    bench.write("archive/middle/data/files/a", "changed");
    bench
        .run("refresh archive --format tar --capacity 9M --label Y --to set")
        .exits(1)
        .says("data/files/a is changed");
    assert_eq!(bench.names("set"), ["X001.tap", "Y001.tap"]);
    bench
        .run("refresh archive/big --format tar --capacity 9M --label Y --to elsewhere")
        .exits(2)
        .says("has a medium \"Y001\"");
    bench.shell("$UNSPOOL refresh archive/big --format tar --capacity 9M --label Z --to set; rm set/X001.tap");
    bench.run("restore set --to back").exits(2).says("one set at a time");
}

#[test]
#[ignore = "needs bsdtar and bagit.py"]
fn other_programs_check_a_volume_alone() {
    let bench = archive();
    refresh(&bench, "--format iso9660 --label A --to set");
    bench.shell("for n in 1 2 3; do mkdir $n; bsdtar -xf set/A00$n.iso -C $n; bagit.py --quiet --validate $n; (cd $n; sha256sum -c manifest-sha256.txt); done");
}

proptest! {
    #![proptest_config(seeded(14))]

    #[test]
    fn many_small_files_and_folders_never_overfill_a_volume(
        format in prop::sample::select(&FORMATS[..]),
        files in prop::collection::vec(("([a-c]{1,2}/){0,4}[d-z]{1,120}", 0..6000_usize), 100..400),
    ) {
        let bench = Bench::new();
        files.iter().for_each(|(path, size)| bench.write(&format!("in/{path}"), vec![7; *size]));
        let capacity = match format { "udf" => "1400K", "udf-vat" | "iso9660" => "900K", _ => "200K" };
        bench.shell(&format!("$UNSPOOL migrate in --mounted --to archive; $UNSPOOL refresh archive --format {format} --capacity {capacity} --to set"));
        bench.shell("$UNSPOOL restore set --to back; diff -r archive back");
    }
}

//! `scan`.

use serde_json::{Value, json};

use crate::support::{Bench, strings};

/// Images in `store/images`, and a package in `store/archive`, all scanned.
pub fn store() -> Bench {
    let bench = Bench::new();
    bench.shell("mkdir -p store/images; cp $SHELF/{tides.tap,payroll.aws,scratch.aws} store/images; $UNSPOOL migrate $SHELF/home.tar.gz --to store/archive");
    let run = bench.run("scan store").exits(0);
    assert_eq!(run.stdout() + &run.stderr(), "");
    bench
}

/// Flips a bit as decay does, with no change to the file's time.
pub fn flip(bench: &Bench, name: &str) {
    let (mut bytes, time) =
        (bench.read(name), bench.path(name).metadata().unwrap().modified().unwrap());
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    bench.write(name, bytes);
    std::fs::File::open(bench.path(name)).unwrap().set_modified(time).unwrap();
}

#[track_caller]
fn scan(bench: &Bench, args: &str, status: i32) -> Value {
    bench.run(&format!("scan --json {args}")).exits(status).json()
}

fn kinds(scan: &Value) -> Vec<String> {
    strings(&scan["notices"], "kind")
}

#[test]
fn one_flipped_bit_fails_the_next_due_scan_and_makes_the_status_critical() {
    for name in [
        "images/tides.tap",
        "archive/home/data/files/home/bin/tide",
        "archive/home/metadata/premis.xml",
    ] {
        let (bench, path) = (store(), format!("store/{name}"));
        flip(&bench, &path);
        assert_eq!(scan(&bench, "store", 0)["checked"], 0);
        let file = name.trim_start_matches("archive/home/");
        bench.run("scan store --every 0").exits(1).says(file);
        bench.run("status").exits(2).says("UNSPOOL CRITICAL").says(file);
        bench.run("scan").exits(1).says(file);
        flip(&bench, &path);
        assert_eq!(kinds(&scan(&bench, "store", 0)), ["restored"]);
        bench.run("status").exits(0);
    }
}

#[test]
fn a_new_checksum_counts_only_once_it_is_accepted() {
    let bench = store();
    let recorded = || bench.run("catalog show --json tides").json()["images"][0]["sha256"].clone();
    let before = recorded();
    bench.shell("cp $SHELF/backup.het store/images/tides.tap");
    bench.run("scan store").exits(1).says("was recorded as");
    bench.run("catalog add store/images").exits(0);
    assert_eq!(recorded(), before);
    bench.run("catalog accept store/images/tides.tap").exits(0);
    assert_eq!(recorded(), crate::support::sha256(bench.read("store/images/tides.tap")));
    bench.run("scan store --all").exits(0);
    bench.run("catalog log tides").says("accepted").says(before.as_str().unwrap());
}

#[test]
fn a_package_with_rewritten_manifests_has_changed_and_a_broken_one_cannot_be_accepted() {
    let bench = store();
    bench.shell("cd store/archive/home; echo 'Contact-Name: Keeper' >>bag-info.txt");
    bench.run("catalog accept store/archive/home").exits(3).says("fails its own manifests");
    bench.shell("cd store/archive/home; sha256sum $(cut -c67- tagmanifest-sha256.txt) >../../../new; mv ../../../new tagmanifest-sha256.txt");
    bench.run("scan store").exits(1).says("manifests were rewritten");
    bench.run("catalog accept store/archive/home").exits(0);
    bench.run("scan store").exits(0);
}

#[test]
fn what_has_moved_is_followed_and_what_has_vanished_is_named() {
    let bench = store();
    bench.shell("mv store/images/tides.tap store/renamed.tap; mv store/archive store/packages; rm store/images/scratch.aws; cp $SHELF/backup.het store");
    let mut found = kinds(&scan(&bench, "store", 1));
    found.sort();
    assert_eq!(found, ["added", "missing", "moved", "moved"]);
    assert_eq!(bench.run("catalog list --json").lines().len(), 5);
    bench.run("status").exits(2).says("scratch.aws is missing");
    bench.run("catalog forget store/images/scratch.aws").exits(0);
    bench.run("scan store").exits(0);
    bench.run("status").exits(0);
}

#[test]
fn an_unmounted_folder_is_one_finding_and_loses_nothing() {
    for unmount in
        ["mv store away", "mv store away; mkdir store", "cp -a store away; rm store/images/*"]
    {
        let bench = store();
        bench.shell(unmount);
        assert_eq!(kinds(&scan(&bench, "store", 1)), ["unavailable"], "{unmount}");
        bench.run("status").exits(1).says("is it mounted?");
        assert!(
            bench
                .run("catalog list --json")
                .lines()
                .iter()
                .all(|medium| medium["good_copies"] == 1)
        );
        bench.shell("rm -rf store; mv away store; $UNSPOOL scan store; $UNSPOOL status");
    }
}

#[test]
fn a_budget_stops_a_scan_and_the_next_goes_on_with_the_longest_unchecked() {
    let bench = store();
    let checked = || {
        bench
            .run("catalog list --json")
            .lines()
            .iter()
            .map(|medium| json!([medium["images"], medium["copies"]]))
            .collect::<Vec<_>>()
    };
    let before = checked();
    for round in 1..=4 {
        let done = scan(&bench, "store --all --budget 0", 0);
        assert_eq!([&done["checked"], &done["left"]], [1, 3]);
        assert_eq!(before.iter().zip(checked()).filter(|(old, new)| *old != new).count(), round);
    }
}

#[test]
fn a_second_scan_leaves_the_work_to_the_first() {
    let bench = store();
    let lock = std::fs::File::open(bench.path("catalog.sqlite.scan-lock")).unwrap();
    lock.lock().unwrap();
    let second = scan(&bench, "store --all", 0);
    assert_eq!(json!([second["is_busy"], second["checked"]]), json!([true, 0]));
}

#[test]
fn a_new_image_that_is_damaged_or_unreadable_is_reported() {
    let bench = store();
    bench.write("store/cut.aws", &bench.read("store/images/payroll.aws")[..2000]);
    bench.write("store/junk.iso", "junk");
    bench.write("store/readme.txt", "notes");
    assert_eq!(kinds(&scan(&bench, "store", 1)), ["damaged", "unreadable"]);
}

#[test]
fn variants_of_the_configuration_read_like_the_clean_one() {
    let (bench, clean) = (
        store(),
        "version: 1\nfolders:\n  - ../../store/images\nevery: 0s\nbudget: 2h\nrate: 50M\n",
    );
    let variants = [
        format!("\u{feff}{}", clean.replace('\n', "\r\n")),
        clean
            .replace("version: 1\n", "")
            .replace("2h", "\"1 hour 30 min\"")
            .replace("50M", "50 MB/s")
            .replace("0s", "0"),
        clean.replace("  ", "\t"),
    ];
    for config in variants.iter().map(String::as_str).chain([clean]) {
        bench.write("config/unspool/config.yaml", config);
        assert_eq!(scan(&bench, "", 0)["checked"], 3, "{config}");
    }
    for (from, to, said) in
        [("2h", "2", "length of time"), ("rate", "speed", "line 6"), (": 1", ": 2", "upgrade")]
    {
        bench.write("config/unspool/config.yaml", clean.replace(from, to));
        bench.run("scan").exits(3).says("config.yaml").says(said);
    }
}

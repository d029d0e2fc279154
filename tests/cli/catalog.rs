//! `catalog list`, `show` and `find`.

use crate::support::{Bench, UNSPOOL, sha256, shelf, strings};

fn migrated() -> Bench {
    let bench = Bench::new();
    bench.run_args(&["migrate", shelf("").to_str().unwrap(), "--to", "out"]).exits(0);
    bench
}

#[test]
fn finds_by_text_pattern_and_digest() {
    let bench = migrated();
    let find = |text: &str| {
        strings(
            &bench.run_args(&["catalog", "find", text, "--json"]).exits(0).lines().into(),
            "path",
        )
    };
    assert_eq!(find("MARÉES"), ["1999/marées.txt"]);
    assert_eq!(find("payroll.*"), ["PAYROLL.MASTER", "PAYROLL.LOG"]);
    assert_eq!(
        find(&sha256("#!/bin/sh\necho high water\n")),
        ["file0001/home/bin/tide", "home/bin/tide"]
    );
    assert!(find("%").is_empty() && find("' OR 1=1 --").is_empty());
    let hit = bench.run("catalog find TIDES.DAT --json").json();
    assert_eq!(hit["medium"], "tides");
    assert_eq!(
        hit["sha256"],
        sha256(bench.read(&format!("out/tides/{}", hit["stored"].as_str().unwrap())))
    );
}

#[test]
fn a_second_package_is_a_second_copy_of_the_same_medium() {
    let bench = migrated();
    bench
        .run_args(&["migrate", shelf("payroll.aws").to_str().unwrap(), "--to", "elsewhere"])
        .exits(0);
    assert_eq!(bench.run("catalog list --json").lines().len(), 6);
    let shown = bench.run("catalog show PAY001 --json").exits(0).json();
    assert_eq!(
        (strings(&shown["copies"], "location").len(), strings(&shown["entries"], "path").len()),
        (2, 2)
    );
    bench.run("catalog show payroll").exits(0).says("elsewhere").says("PAYROLL.LOG");
    bench.run("catalog show nothing").exits(3).says("no medium has");
}

#[test]
#[cfg(target_os = "linux")]
fn the_catalog_is_the_option_else_the_variable_else_in_the_data_folder() {
    let bench = Bench::new();
    bench.run("catalog list --catalog given/c.db").exits(0);
    assert_eq!(bench.names(""), ["given"]);
    let mut command = bench.command(UNSPOOL);
    command
        .env_remove("UNSPOOL_CATALOG")
        .env_remove("XDG_DATA_HOME")
        .env("HOME", bench.path("home"));
    assert!(command.args(["catalog", "list"]).status().unwrap().success());
    assert!(bench.path("home/.local/share/unspool/catalog.sqlite").is_file());
}

#[test]
fn a_file_that_is_no_catalog_is_named_and_left_alone() {
    let bench = Bench::with("notes.txt", "These are my notes, and they are not a database at all.");
    bench.run("catalog list --catalog notes.txt").exits(3).says("notes.txt");
    assert!(bench.text("notes.txt").starts_with("These are"));
}

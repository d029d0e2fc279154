//! Adding to the catalog, finding in it, and merging it.

use serde_json::json;

use crate::support::media::Tar;
use crate::support::{Bench, UNSPOOL, noise, sha256, shelf, strings};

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

/// `medium:path` for each hit.
fn hits(bench: &Bench, args: &str) -> Vec<String> {
    let lines = bench.run(&format!("catalog find --json {args}")).exits(0).lines();
    lines
        .iter()
        .map(|hit| format!("{}:{}", hit["medium"].as_str().unwrap(), hit["path"].as_str().unwrap()))
        .collect()
}

#[test]
fn finds_by_name_date_size_and_qualified_name_with_the_media_gone() {
    let bench = Bench::with("in/s.bck", crate::save_sets::save_set().concat());
    bench.shell("cp $SHELF/* in; $UNSPOOL catalog add in; rm -r in; $UNSPOOL catalog edit home site=Harbour");
    let notes = ["backup:file0001/home/notes.txt", "home:home/notes.txt"];
    assert_eq!(hits(&bench, "--name NOTES.txt --since 1994-05-06 --until 1994-05-06"), notes);
    assert_eq!(hits(&bench, &format!("--hash {} notes", sha256("Oil the lock gates.\n"))), notes);
    assert_eq!(
        hits(&bench, "--min-size 2000 --max-size 2000 --condition intact"),
        ["payroll:PAYROLL.MASTER"]
    );
    for name in ["harbour!home!keeper!notes.txt;1", "home!notes.txt", "harbour!*!*!no*.txt"] {
        assert_eq!(hits(&bench, name), notes[1..], "{name}");
    }
    for name in ["elsewhere!home!keeper!notes.txt", "home!nobody!notes.txt", "home!notes.txt;2"] {
        assert_eq!(hits(&bench, name), [""; 0], "{name}");
    }
    let versioned = bench.run("catalog find --json --medium s ;").lines().remove(0);
    let (name, version) =
        versioned["path"].as_str().unwrap().rsplit('/').next().unwrap().split_once(';').unwrap();
    assert_eq!(versioned["edition"].to_string(), version);
    assert_eq!(hits(&bench, &format!("s!{name};{version}")).len(), 1);
}

#[test]
fn duplicates_single_copies_and_twins_are_reported() {
    let tar =
        |second: &[u8]| Tar::default().file("shared", noise(1, 900)).file("own", second).finish();
    let bench = Bench::with("in/a.tar", tar(&noise(2, 2000)));
    bench.write("in/b.tar", tar(&noise(3, 100)));
    bench.write("in/c.tar", &tar(&noise(2, 2000))[..2500]);
    bench.run("catalog add in").exits(1);
    assert_eq!(hits(&bench, "--duplicates"), ["a:shared", "b:shared", "c:shared"]);
    assert_eq!(hits(&bench, "--single-copy"), ["a:own", "b:own", "c:own"]);
    let damaged = bench.run("catalog find --twins --json").json();
    assert_eq!([&damaged["medium"], &damaged["twin"]["medium"]], ["c", "a"]);
    bench.run("migrate in/a.tar --to out").exits(0);
    assert_eq!(hits(&bench, "--single-copy"), ["b:own", "c:own"]);
}

#[test]
fn an_index_or_a_manifest_lists_a_medium_and_its_image_attaches_later() {
    let bench = Bench::with("in/film.mov", "frames");
    bench.shell(
        "$UNSPOOL write in --format ltfs --label FILM01 --to t.tap; $UNSPOOL manifest $SHELF/payroll.aws --to set.yaml
         $UNSPOOL cat t.index.tap --view unlabelled --no-unpack $($UNSPOOL ls t.index.tap --view unlabelled --no-unpack | awk 'END {print $NF}') >index.xml",
    );
    bench.run("catalog add index.xml set.yaml").exits(0);
    assert_eq!(
        hits(&bench, "--condition unchecked --min-size 1"),
        ["FILM01:film.mov", "PAY001:PAYROLL.MASTER", "PAY001:PAYROLL.LOG"]
    );
    bench.run("catalog add index.xml").exits(0).says("already in the catalog");
    bench.shell("$UNSPOOL catalog add t.tap t.index.tap $SHELF/payroll.aws");
    let media = bench.run("catalog list --json").lines();
    assert_eq!(strings(&media.clone().into(), "id"), ["FILM01", "PAY001"]);
    assert!(
        media.iter().all(|medium| medium["good_copies"] == 1 && medium["condition"] != "unchecked")
    );
}

#[test]
fn a_lost_catalog_is_rebuilt_from_the_packages() {
    let bench = migrated();
    let files = || bench.run("catalog export files").exits(0).stdout();
    let before = files();
    bench.shell("rm catalog.sqlite; $UNSPOOL catalog rebuild out");
    assert_eq!(files(), before);
}

#[test]
fn another_catalog_is_merged_in_and_again_without_harm() {
    let bench = Bench::with("ours.csv", "id,place,lot\nhome,Attic,7\nspare,Attic,\n");
    bench.write("log", "BLER\n300\n");
    bench.write("other/tides.tar", Tar::default().file("other", "content").finish());
    bench.shell(
        "$UNSPOOL catalog import ours.csv; $UNSPOOL catalog add $SHELF/tides.tap $SHELF/payroll.aws
         export UNSPOOL_CATALOG=theirs.sqlite; cp $SHELF/payroll.aws other/wages.aws; cp $SHELF/home.tar.gz other
         $UNSPOOL catalog add other; $UNSPOOL catalog edit home place=Vault; $UNSPOOL health import log --medium wages || true",
    );
    let (theirs, state) = (bench.read("theirs.sqlite"), || {
        bench.shell("for rows in media files events; do $UNSPOOL catalog export $rows --json; done")
    });
    bench.run("catalog merge theirs.sqlite").exits(0).says("1 media, 3 copies, 1 readings");
    let (once, media) = (state(), bench.run("catalog list --json").lines());
    assert_eq!(
        strings(&media.clone().into(), "id"),
        ["home", "payroll", "spare", "tides", "tides-2"]
    );
    assert_eq!(
        json!([media[0]["place"], media[0]["lot"], media[0]["files"], media[1]["good_copies"]]),
        json!(["Vault", "7", 3, 2])
    );
    bench.run("health show payroll").exits(1);
    bench
        .run("catalog merge theirs.sqlite")
        .exits(0)
        .says("0 media, 0 copies, 0 readings, 0 events");
    assert!(state() == once && bench.read("theirs.sqlite") == theirs);
    bench.run("catalog merge absent.sqlite").exits(3);
    bench.run("catalog merge catalog.sqlite").exits(2);
}

#[test]
fn commands_run_side_by_side() {
    let bench = Bench::new();
    bench.shell("for n in $(seq 8); do printf 'id\\nm%s\\n' $n >$n.csv; $UNSPOOL catalog import $n.csv & $UNSPOOL catalog add $SHELF & done; for job in $(jobs -p); do wait $job; done");
    assert_eq!(bench.run("catalog list --json").lines().len(), 8 + 6);
}

#[test]
#[ignore = "needs sqlite3 and strace"]
fn a_writer_that_is_killed_at_any_write_leaves_the_catalog_before_or_after() {
    let bench = Bench::with("list.csv", "id,type\na,LTO 4\nb,CD-R\n");
    bench.shell(
        "UNSPOOL_CATALOG=other.sqlite $UNSPOOL catalog add $SHELF/tides.tap $SHELF/payroll.aws; $UNSPOOL catalog list; mv catalog.sqlite empty
         state() { $UNSPOOL catalog list --json | wc -l; $UNSPOOL catalog export files | wc -l; }
         for command in 'import list.csv' \"add $SHELF/payroll.aws\" 'merge other.sqlite'; do
             cp empty catalog.sqlite; before=$(state); $UNSPOOL catalog $command; after=$(state)
             for call in pwrite64 fsync unlink; do
                 for n in $(seq 500); do
                     rm -f catalog.sqlite*; cp empty catalog.sqlite
                     strace -o /dev/null -e inject=$call:signal=KILL:when=$n $UNSPOOL catalog $command && break
                     now=$(state); [[ $now == $before || $now == $after ]]
                     [[ $(sqlite3 catalog.sqlite 'PRAGMA integrity_check; PRAGMA foreign_key_check') == ok ]]
                 done
                 [[ $n -gt 1 && $n -lt 500 ]]
             done
         done
         if sqlite3 catalog.sqlite 'DELETE FROM events'; then false; fi",
    );
}

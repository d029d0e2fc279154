//! `migrate`: packages, folders of media, and reruns.

use std::process::Stdio;

use tar::EntryType;

use crate::support::media::{Tar, reports_iso};
use crate::support::{Bench, UNSPOOL, noise, sha256, shelf, strings};

/// Checks every package in `out` with bagit-python and against the schemas.
pub const VALIDATE: &str = "
    for package in out/*; do bagit.py --quiet --validate \"$package\"; done
    xmllint --nonet --noout --quiet --schema $SHARED/schemas/premis/premis-v3-0.xsd out/*/metadata/premis.xml
    xmllint --nonet --noout --quiet --schema $SHARED/schemas/dfxml/dfxml-1.2.0.xsd out/*/metadata/dfxml.xml";

fn awkward_names() -> Vec<Vec<u8>> {
    let texts = [
        "100%",
        "100%25",
        "Icon\r",
        "a\nb",
        "next\u{85}line",
        "space ",
        "dot.",
        "nbsp\u{a0}",
        "CON",
        "aux.txt",
        "a:b*c?",
        "back\\slash",
        "<script>&",
        "bell\x07",
        "readme",
        "README",
        "caf\u{e9}",
        "cafe\u{301}",
        "Dir/a",
        "dir/a",
        "$HOME",
    ];
    let long = [
        "n".repeat(300) + "1",
        "n".repeat(300) + "2",
        "é".repeat(200),
        "deep/".repeat(1100) + "end",
    ];
    let names = texts.into_iter().map(str::to_owned).chain(long).map(String::into_bytes);
    names.chain([b"latin\xe9".to_vec()]).collect()
}

fn awkward_archive() -> Vec<u8> {
    let archive =
        awkward_names().iter().fold(Tar::default(), |archive, name| archive.file(name, name));
    let archive =
        archive.other("empty/", EntryType::Directory, "").other("tty", EntryType::Char, "");
    archive
        .other("dangling", EntryType::Symlink, "nowhere")
        .other("outside", EntryType::Symlink, "/etc/hostname")
        .finish()
}

#[test]
fn the_shelf_becomes_packages_and_a_table() {
    let bench = Bench::new();
    let table =
        bench.run_args(&["migrate", shelf("").to_str().unwrap(), "--to", "out"]).exits(0).stdout();
    let expected = "\
MEDIUM   FORMAT      FILES  BYTES  CONDITION
backup   unlabelled      3     66  intact
home     tar             3     66  intact
payroll  ibm-sl          2   3265  intact
reports  rock-ridge      6   8661  intact
scratch  ibm-sl          0      0  intact
tides    ansi            1   1239  intact
";
    assert_eq!(table, expected);
    assert_eq!(bench.names("out"), ["backup", "home", "payroll", "reports", "scratch", "tides"]);
    let files: Vec<_> = bench.files("out/payroll").into_keys().collect();
    let expected = "bag-info.txt bagit.txt data/files/PAYROLL.LOG data/files/PAYROLL.MASTER data/image/payroll.aws \
        manifest-sha256.txt metadata/dfxml.xml metadata/medium.yaml metadata/premis.xml tagmanifest-sha256.txt";
    assert_eq!(files.join(" "), expected);
    assert_eq!(
        bench.read("out/reports/data/image/reports.iso.xz"),
        std::fs::read(shelf("reports.iso.xz")).unwrap()
    );
    bench.run("verify out").exits(0);
}

#[test]
fn every_awkward_name_is_kept_under_a_safe_one() {
    let bench = Bench::with("t.tar", awkward_archive());
    bench.run("migrate t.tar --to out").exits(0);
    let stored = bench.files("out/t/data/files");
    let (mut contents, mut names) = (stored.values().cloned().collect::<Vec<_>>(), awkward_names());
    contents.sort();
    names.sort();
    assert_eq!(contents, names);
    for name in stored.keys().flat_map(|path| path.split('/')) {
        assert!(name.len() <= 255 && !name.ends_with([' ', '.']), "{name:?}");
        assert!(!name.contains(|c: char| c.is_control() || "%\\:*?<>".contains(c)), "{name:?}");
    }
    for (path, content) in [
        ("README~2", "README"),
        ("cafe\u{301}~2", "cafe\u{301}"),
        ("dir~2/a", "dir/a"),
        ("CON_", "CON"),
    ] {
        assert_eq!(stored[path], content.as_bytes());
    }
    let dfxml = bench.text("out/t/metadata/dfxml.xml");
    for original in [
        "<filename>100%<",
        "<filename>Icon&#13;<",
        "&lt;script&gt;&amp;",
        "<u:raw_path>6c6174696ee9<",
        "<u:raw_path>62656c6c07<",
    ] {
        assert!(dfxml.contains(original), "{original}");
    }
    assert!(bench.text("out/t/metadata/premis.xml").contains("<eventType>filename change<"));
    assert_eq!(bench.run("catalog find bell --json").json()["path"], "bell\x07");
    bench.run("verify out/t").exits(0);
}

#[test]
fn a_slash_or_a_nul_in_a_name_stays_in_that_name() {
    let mut image = reports_iso();
    let name = crate::support::find(&image, b"README.txt");
    crate::support::patch(&mut image, name, b"../A\0E");
    let bench = Bench::with("d.iso", image);
    bench.run("migrate d.iso --to out").exits(0);
    assert!(bench.path("out/d/data/files/.._A_E.txt").is_file());
    assert!(bench.text("out/d/metadata/dfxml.xml").contains(&hex::encode(b"../A\0E.txt")));
}

#[test]
fn links_devices_and_empty_folders_are_described_and_get_no_filler() {
    let bench = Bench::with("t.tar", awkward_archive());
    bench.run("migrate t.tar --to out").exits(0);
    let (names, dfxml) = (bench.names("out/t/data/files"), bench.text("out/t/metadata/dfxml.xml"));
    for name in ["dangling", "outside", "tty"] {
        assert!(!names.contains(&name.to_owned()) && dfxml.contains(&format!("<filename>{name}<")));
    }
    assert!(dfxml.contains("<link_target>/etc/hostname<") && dfxml.contains("<filename>empty<"));
    assert!(bench.names("out/t/data/files/empty").is_empty());
}

#[test]
fn dates_in_a_package_are_the_mediums() {
    let bench = Bench::with("t.tar", Tar::default().file("a", "x").finish());
    bench.run("migrate t.tar --to out").exits(0);
    assert!(bench.text("out/t/metadata/dfxml.xml").contains("<mtime>1985-06-07T08:09:10Z<"));
    assert_eq!(bench.run("catalog find a --json").json()["modified"], "1985-06-07T08:09:10Z");
}

#[test]
fn premis_has_the_events_of_a_migration_by_their_proper_names() {
    let bench = Bench::with("d.iso", reports_iso());
    bench.run("migrate d.iso --to out").exits(0);
    let premis = bench.text("out/d/metadata/premis.xml");
    let between = |start: &str| {
        premis.split(start).skip(1).map(|rest| rest.split('<').next().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(
        between("<eventType>"),
        ["unpacking", "message digest calculation", "fixity check", "information package creation"]
    );
    assert!(between("<eventDateTime>").iter().all(|time| time.parse::<unspool::Time>().is_ok()));
    assert!(between("<messageDigest>").contains(&sha256(reports_iso()).as_str()));
    let objects = between("<objectIdentifierValue>");
    assert!(
        between("<linkingObjectIdentifierValue>").iter().all(|linked| objects.contains(linked))
    );
}

#[test]
fn a_read_only_source_works_and_is_unchanged() {
    let bench = Bench::with("shelf/d.iso", reports_iso());
    let source = bench.path("shelf/d.iso");
    let mut permissions = source.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(&source, permissions).unwrap();
    let modified = source.metadata().unwrap().modified().unwrap();
    bench.run("migrate shelf --to out").exits(0);
    assert_eq!(bench.files("shelf"), [("d.iso".to_owned(), reports_iso())].into());
    assert_eq!(source.metadata().unwrap().modified().unwrap(), modified);
}

#[test]
fn a_folder_has_sidecars_strays_and_a_bad_image() {
    let bench = Bench::with("shelf/bad.iso", noise(1, 50_000));
    bench.write("shelf/box/good.iso", reports_iso());
    bench.write("shelf/box/good.map", "0 +\n0 2048 +\n");
    bench.write(
        "shelf/box/good.cue",
        "FILE \"good.iso\" BINARY\n TRACK 01 MODE1/2048\n  INDEX 01 00:00:00\n",
    );
    bench.write("shelf/notes.txt", "Found in the attic.");
    let lines = bench
        .run("migrate shelf --to out --json")
        .exits(1)
        .says("notes.txt: skipped")
        .says("bad.iso")
        .lines();
    assert_eq!(strings(&lines.into(), "status"), ["migrated", "failed", "skipped"]);
    assert_eq!(bench.names("out/good/data/image"), ["good.cue", "good.iso", "good.map"]);
    bench.run("migrate shelf/bad.iso --to out").exits(3);
    bench.write("empty/notes.txt", "Nothing here.");
    bench.run("migrate empty --to out").exits(3).says("no media");
}

#[test]
fn two_media_with_one_label_and_one_name_get_two_packages() {
    let bench = Bench::with("shelf/a/d.iso", reports_iso());
    bench.write("shelf/b/d.iso", [reports_iso(), vec![0; 2048]].concat());
    bench.write("shelf/c/d.iso", reports_iso());
    for status in ["migrated", "already-migrated"] {
        let lines = bench.run("migrate shelf --to out --json").exits(0).lines();
        assert_eq!(strings(&lines.into(), "status"), [status; 3]);
        assert_eq!(bench.names("out"), ["d", "d-2", "d-3"]);
    }
}

#[test]
fn a_rerun_skips_what_is_done_and_redoes_the_rest() {
    let bench = Bench::new();
    for name in ["done", "deleted", "gutted", "changed"] {
        bench.write(&format!("shelf/{name}.tar"), Tar::default().file("a", "1").finish());
    }
    bench.run("migrate shelf --to shelf/out").exits(0);
    let before = bench.files("shelf/out/done");
    std::fs::remove_dir_all(bench.path("shelf/out/deleted")).unwrap();
    std::fs::remove_file(bench.path("shelf/out/gutted/data/files/a")).unwrap();
    std::fs::remove_file(bench.path("catalog.sqlite")).unwrap();
    bench.write("shelf/changed.tar", Tar::default().file("a", "2").finish());

    let lines = bench.run("migrate shelf --to shelf/out --json").exits(0).lines();
    assert_eq!(
        strings(&lines.into(), "status"),
        ["migrated", "migrated", "already-migrated", "migrated"]
    );
    assert_eq!(
        bench.names("shelf/out"),
        ["changed", "changed-2", "deleted", "done", "gutted", "gutted-2"]
    );
    assert_eq!(bench.files("shelf/out/done"), before);
    assert_eq!(bench.run("catalog list --json").lines().len(), 4);
}

#[test]
fn a_damaged_medium_exits_1_on_a_rerun_too() {
    let bench = Bench::with("t.tar", &Tar::default().file("a", noise(1, 5000)).finish()[..3000]);
    bench.run("migrate t.tar --to out").exits(1);
    bench.run("migrate t.tar --to out").exits(1).says("already migrated").says("file-truncated");
    bench.run("verify out/t").exits(0);
}

#[test]
fn a_package_from_a_newer_unspool_is_refused() {
    let bench = Bench::with("t.tar", Tar::default().file("a", "1").finish());
    bench.run("migrate t.tar --to out").exits(0);
    bench.write("out/t/metadata/medium.yaml", "version: 2\n");
    bench.run("migrate t.tar --to out").exits(3).says("format version 2");
}

#[test]
fn a_mounted_folder_is_one_medium() {
    let bench = Bench::with("cdrom/docs/a.txt", "a");
    bench.write("cdrom/inner.tar", Tar::default().file("b", "b").finish());
    bench.run("migrate --mounted cdrom --to out").exits(0);
    assert_eq!(bench.files("out/cdrom/data/files"), bench.files("cdrom"));
    bench.run("migrate --mounted cdrom --to out").exits(0).says("already migrated");
    bench.write("cdrom/docs/a.txt", "b");
    bench.run("migrate --mounted cdrom --to out").exits(0);
    assert_eq!(bench.names("out"), ["cdrom", "cdrom-2"]);
    bench.run("migrate --mounted cdrom --to cdrom/out").exits(2).says("inside the source");
    assert_eq!(bench.names("cdrom"), ["docs", "inner.tar"]);
}

#[test]
#[cfg(unix)]
fn a_full_disk_leaves_nothing_and_a_rerun_completes() {
    let bench = Bench::with("t.tar", Tar::default().file("big", noise(1, 600_000)).finish());
    bench
        .try_shell("trap '' XFSZ; ulimit -f 300; $UNSPOOL migrate t.tar --to out")
        .exits(3)
        .says("cannot write");
    assert!(bench.names("out").is_empty() && bench.run("catalog list --json").lines().is_empty());
    bench.run("migrate t.tar --to out").exits(0);
}

fn many_files() -> Vec<u8> {
    (0..3000)
        .fold(Tar::default(), |archive, number| {
            archive.file(format!("{number}"), noise(number, 100))
        })
        .finish()
}

#[test]
fn a_kill_leaves_nothing_that_looks_finished() {
    let bench = Bench::with("t.tar", many_files());
    let mut child = bench
        .command(UNSPOOL)
        .args(["migrate", "t.tar", "--to", "out"])
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    while !bench.path("out/.unspool-t.partial/work/data/files/5").exists() {
        assert!(child.try_wait().unwrap().is_none(), "it ended before it could be killed");
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(bench.names("out"), [".unspool-t.partial"]);
    assert!(!bench.files("out").keys().any(|path| path.ends_with("bagit.txt")));

    bench.run("migrate t.tar --to out").exits(0);
    assert_eq!(bench.names("out"), ["t"]);
    bench.run("verify out").exits(0);
}

#[test]
fn runs_side_by_side_make_one_package() {
    let bench = Bench::with("t.tar", many_files());
    std::thread::scope(|scope| {
        (0..3).for_each(|_| drop(scope.spawn(|| bench.run("migrate t.tar --to out").exits(0))));
    });
    assert_eq!(bench.names("out"), ["t"]);
    assert_eq!(bench.run("catalog find * --json").lines().len(), 3000);
}

#[test]
#[ignore = "needs bagit.py, xmllint and ../shared"]
fn other_software_accepts_every_package() {
    let bench = Bench::with("shelf/awkward.tar", awkward_archive());
    bench.write("shelf/cut.iso", &reports_iso()[..70_000]);
    bench.write("cdrom/a", "a");
    bench.run("migrate shelf --to out").exits(1);
    bench.run("migrate --mounted cdrom --to out").exits(0);
    bench.shell(
        "$UNSPOOL migrate $SHELF --to out; $UNSPOOL migrate $SHELF/scratch.aws --no-image --to out",
    );
    assert_eq!(bench.names("out").len(), 10);
    bench.shell(VALIDATE);
}

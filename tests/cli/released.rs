//! What users have stored with a release opens whole in every later one. These tests are only ever added to.

use crate::support::{Bench, shelf, strings};

/// A bench with a copy of the samples of version 1, and of the tape that they were made from.
fn version_1() -> Bench {
    let (bench, folder) = (Bench::new(), shelf("../released/1"));
    for item in walkdir::WalkDir::new(&folder)
        .into_iter()
        .flatten()
        .filter(|item| item.file_type().is_file())
    {
        bench.write(
            item.path().strip_prefix(&folder).unwrap().to_str().unwrap(),
            std::fs::read(item.path()).unwrap(),
        );
    }
    bench.write("tides.tap", std::fs::read(shelf("tides.tap")).unwrap());
    bench
}

#[test]
fn a_catalog_of_version_1_has_its_media_files_copies_readings_and_log() {
    let bench = version_1();
    let tides = bench.run("catalog show tides --json").exits(0).json();
    assert_eq!(
        [&tides["label"], &tides["type"], &tides["place"], &tides["sets"][0]["volumes"][0]],
        ["TIDE87", "9-track", "Vault 1", "ARC001"]
    );
    assert_eq!([&tides["good_copies"], &tides["entries"][0]["size"]], [2, 1239]);
    assert!(!bench.run("catalog find --single-copy --medium tides").stdout().contains("tides"));
    assert_eq!(
        bench.run("health show CD-0042 --json").exits(1).json()["readings"][0]["metrics"]["BLER"]["max"],
        310.0
    );
    bench.run("catalog log").exits(0).says("its package is on ARC001");
}

#[test]
fn packages_and_volumes_of_version_1_are_valid_and_fill_a_new_catalog() {
    let bench = version_1();
    std::fs::remove_file(bench.path("catalog.sqlite")).unwrap();
    bench.run("verify bagit ocfl archivematica volume.tap.gz").exits(0);
    bench.run("catalog add bagit ocfl archivematica").exits(0);
    let tides = bench.run("catalog show tides --json").json();
    assert_eq!([&tides["good_copies"], &tides["entries"][0]["size"]], [3, 1239]);
    bench.run("restore volume.tap.gz --to restored").exits(0);
    assert_eq!(bench.files("restored/tides"), bench.files("bagit"));
}

#[test]
fn yaml_files_of_version_1_say_what_they_said() {
    let bench = version_1();
    let steps = bench.run("migrate --plan plan.yaml --to archive --json").exits(1).lines();
    assert!(
        steps.iter().any(|step| step["medium"] == "CD-0042"
            && step["detail"] == "image it from Shelf B in drive optical on 2027-01-04"),
        "{steps:?}"
    );
    let plan = bench
        .run("plan --site site.yaml --technology technology.yaml --profile profile.yaml --json")
        .json();
    assert_eq!(strings(&plan["media"], "id")[0], "CD-0042");
    assert_eq!(
        unspool::collection::Config::read(bench.path("config.yaml")).unwrap().rate,
        Some(50 << 20)
    );
    assert_eq!(bench.ls("tides.tap --manifest manifest.yaml", 0).len(), 1);
    assert_eq!(bench.codes("stopped.tap"), ["imaging-stopped"]);
}

#[test]
fn layouts_of_version_1_give_their_files_and_samples() {
    let bench = version_1();
    bench.run("extract layouts.tar.gz --to images").exits(0);
    assert_eq!(
        [bench.cat("images/stsci.img NOTES --records text"), bench.cat("images/star100.img NOTES")],
        [b"one\ntwo\n"; 2]
    );
    for raster in [
        "images/scene.idam",
        "images/pool.img images/pool-2.img",
        "images/pool-2.img images/pool-parity.img",
    ] {
        assert_eq!(bench.samples(&format!("{raster} --bands 2"), 0), b"efghmnopuvwx");
    }
    assert_eq!(bench.run("check images --json").exits(0).lines().len(), 4);
}

#[test]
fn a_newer_version_is_refused_by_name() {
    for (file, command) in [
        ("plan.yaml", "migrate --plan plan.yaml --to archive"),
        ("site.yaml", "plan --site site.yaml"),
        ("technology.yaml", "plan --technology technology.yaml"),
        ("profile.yaml", "plan --profile profile.yaml"),
        ("config.yaml", "scan --config config.yaml"),
        ("manifest.yaml", "ls tides.tap --manifest manifest.yaml"),
        ("bagit/metadata/medium.yaml", "catalog add bagit"),
    ] {
        let bench = version_1();
        bench.write(file, bench.text(file).replacen("version: 1", "version: 99", 1));
        assert!(!bench.run(command).says("format version 99").0.status.success());
    }
}

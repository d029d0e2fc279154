//! What `verify` finds in a folder of packages.

use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;

use serde_json::{Value, json};
use sha2::{Digest, Sha512};

use crate::support::{Bench, Run, UNSPOOL};

/// The user and the group `nobody`.
const NOBODY: u32 = 65_534;

/// Returns a bench with one package in the folder `to`, in the given format.
fn bench_with_package(format: &str, to: &str) -> Bench {
    let bench = Bench::with("letters/a", "Dear Ada");
    bench.run(&format!("migrate letters --mounted --package {format} --to {to}")).exits(0);
    bench
}

/// Runs `verify` on `folder` as a user who cannot read every folder.
fn verify_as_ordinary_user(bench: &Bench, folder: &str) -> Run {
    std::fs::set_permissions(bench.path(""), PermissionsExt::from_mode(0o755)).unwrap();
    // That user may not be able to reach the program where it was built.
    std::fs::copy(UNSPOOL, bench.path("unspool")).unwrap();
    let mut command = bench.command(bench.path("unspool").to_str().unwrap());
    let is_administrator = bench.path("").metadata().unwrap().uid() == 0;
    if is_administrator {
        command.uid(NOBODY).gid(NOBODY);
    }
    Run(command.args(["verify", folder]).output().unwrap())
}

/// Adds a second version to an object. It has no content of its own.
fn add_version(bench: &Bench, object: &str) {
    let mut inventory: Value =
        serde_json::from_slice(&bench.read(&format!("{object}/inventory.json"))).unwrap();
    inventory["versions"]["v2"] = inventory["versions"]["v1"].clone();
    inventory["head"] = json!("v2");
    let text = inventory.to_string();
    let sidecar = format!("{} inventory.json\n", hex::encode(Sha512::digest(&text)));

    bench.shell(&format!("rm {object}/inventory.json.*"));
    for folder in [object.to_owned(), format!("{object}/v2")] {
        bench.write(&format!("{folder}/inventory.json"), &text);
        bench.write(&format!("{folder}/inventory.json.sha512"), &sidecar);
    }
}

#[test]
fn packages_in_subfolders_and_volumes_beside_them_are_all_checked() {
    let bench = bench_with_package("bagit", "store/1998/spring");
    bench.run("migrate letters --mounted --to store --catalog other").exits(0);
    bench
        .run("refresh store/letters --format iso9660 --label VOL --capacity 2M --to store/discs")
        .exits(0);
    let checked = |status| {
        let lines = bench.run("verify --json store").exits(status).lines();
        let verdict = |line: &Value| format!("{} {}", line["package"], line["valid"]);
        lines.iter().map(verdict).collect::<Vec<_>>()
    };
    assert_eq!(checked(0).len(), 3);

    bench.write("store/1998/spring/letters/data/files/a", "Dear Bob");
    let mut volume = bench.read("store/discs/VOL001.iso");
    let letter = crate::support::find(&volume, b"Dear Ada");
    volume[letter] ^= 1;
    bench.write("store/discs/VOL001.iso", volume);
    assert_eq!(
        checked(1),
        [
            "\"store/1998/spring/letters\" false",
            "\"store/discs/VOL001.iso\" false",
            "\"store/letters\" true",
        ]
    );
}

#[test]
fn whatever_is_passed_over_is_named() {
    let bench = bench_with_package("bagit", "store");
    bench.write("store/README.txt", "Our packages");
    bench.write("store/notes/1998/a.txt", "A note");
    bench.run("write letters --format iso9660 --to store/other.iso").exits(0);
    std::os::unix::fs::symlink("../letters", bench.path("store/link")).unwrap();

    let run = bench.run("verify --json store").exits(0);
    assert_eq!(run.lines().len(), 1);
    for name in ["README.txt", "notes", "other.iso", "link"] {
        assert!(run.stderr().contains(&format!("store/{name}: passed over")), "{}", run.stderr());
    }
}

#[test]
fn a_bag_that_has_lost_its_tag_files_is_not_passed_over() {
    let bench = bench_with_package("bagit", "store");
    bench.shell("cp -r store/letters store/copy; rm store/copy/*.txt");
    bench.run("verify store").exits(1).says("store/copy: NOT valid").says("store/letters: valid");
}

#[test]
fn a_folder_that_cannot_be_read_is_a_problem_unless_it_is_the_file_systems_own() {
    let bench = bench_with_package("bagit", "store");
    bench.shell("chmod -R a+rX store; mkdir -m 0 store/lost+found");
    verify_as_ordinary_user(&bench, "store").exits(0).says("lost+found: passed over");

    bench.shell("mkdir -m 0 store/closed");
    verify_as_ordinary_user(&bench, "store").exits(1).says("closed: NOT valid: it cannot be read");
    bench.shell("rmdir store/closed store/lost+found");
}

#[test]
fn what_is_left_of_an_object_in_a_storage_root_is_named() {
    let bench = bench_with_package("ocfl", "root/aa");
    bench.write("root/0=ocfl_1.1", "ocfl_1.1\n");
    bench.write("root/extensions/0002-flat-direct-storage-layout/config.json", "{}");
    bench.shell("cp -r root/aa root/bb");
    assert_eq!(bench.run("verify root").exits(0).stderr(), "");

    bench.shell("rm root/bb/letters/0=* root/bb/letters/inventory.json*");
    bench.run("verify root").exits(1).says("root/bb/letters: NOT valid");

    bench.shell("rm root/bb/letters/v1/inventory.json*");
    bench.run("verify root").exits(1).says("files/a: NOT valid: it lies in an OCFL storage root");
}

#[test]
fn an_object_that_has_lost_a_version_or_its_inventory_is_not_valid() {
    let bench = bench_with_package("ocfl", "store");
    add_version(&bench, "store/letters");
    bench.run("verify store").exits(0);

    bench.shell("cp -r store/letters no-v2; rm -r no-v2/v2");
    bench.run("verify no-v2").exits(1).says("missing: v2 (");

    bench.shell("cp -r store/letters no-inventory; rm no-inventory/v1/inventory.json");
    bench.run("verify no-inventory").exits(1).says("missing: v1/inventory.json (");
}

#[test]
fn a_foreign_object_whose_inventory_is_broken_has_no_verified_files() {
    let bench = Bench::with("shelf/object/0=ocfl_object_1.1", "ocfl_object_1.1\n");
    bench.write("shelf/object/inventory.json", "{");
    bench.write("shelf/object/v1/content/letter", "Dear Ada");
    bench.run("scan shelf").exits(1);
    assert_eq!(bench.run("catalog find letter --json").json()["condition"], "unchecked");
}

//! OCFL objects, and transfers for Archivematica.

use crate::support::Bench;

fn packaged(format: &str) -> Bench {
    let bench = Bench::with("odd name/a", "twin");
    bench.shell(&format!("cp 'odd name/a' 'odd name/b'; mkdir 'odd name/empty' nothing; $UNSPOOL migrate $SHELF --package {format} --to out"));
    bench.shell(&format!(
        "$UNSPOOL migrate 'odd name' nothing --mounted --package {format} --to out"
    ));
    bench
}

#[test]
fn each_format_verifies_is_known_again_and_rebuilds_a_catalog() {
    for (format, file) in [
        ("ocfl", "v1/content/files/PAYROLL.MASTER"),
        ("archivematica", "data/objects/files/PAYROLL.MASTER"),
    ] {
        let bench = packaged(format);
        bench.run("verify out").exits(0);
        assert_eq!(bench.shell(&format!("$UNSPOOL migrate $SHELF --package {format} --to out --json | grep -c already-migrated")), "6\n");
        bench.shell("rm catalog.sqlite; $UNSPOOL catalog rebuild out; $UNSPOOL scan --all");
        assert_eq!(bench.run("catalog find PAYROLL.MASTER --json").json()["stored"], file);
    }
    assert_eq!(packaged("archivematica").names("out/payroll/data"), ["metadata", "objects"]);
}

#[test]
fn whatever_is_wrong_with_an_object_is_named() {
    let bench = packaged("ocfl");
    for (harm, named) in [
        ("echo >>v1/content/files/a", "changed: v1/content/files/a"),
        ("rm v1/content/files/b", "missing: v1/content/files/b"),
        ("touch v1/content/new", "extra: v1/content/new"),
        ("touch stray", "extra: stray"),
        ("mkdir v1/content/files/d", "extra: v1/content/files/d"),
        ("echo >>inventory.json", "changed: inventory.json"),
        ("echo >>v1/inventory.json", "changed: v1/inventory.json"),
        ("echo [ >inventory.json", "malformed: inventory.json"),
        ("rm inventory.json.sha256", "missing: inventory.json.sha"),
        ("rm 0=*", "missing: 0=ocfl_object_1.1"),
    ] {
        bench.shell(&format!("rm -rf copy; cp -r 'out/odd name' copy; cd copy; {harm}"));
        bench.run("verify copy").exits(1).says(named);
    }
}

#[test]
#[ignore = "needs ocfl-py"]
fn ocfl_py_accepts_our_objects_and_we_accept_its() {
    let bench = packaged("ocfl");
    assert_eq!(bench.shell("ocfl-validate.py out/* 2>&1 | grep -c ' is VALID'"), "8\n");
    bench.shell("ocfl-object.py create --id urn:x:1 --srcdir 'odd name' --objdir theirs; echo new >'odd name/c'; ocfl-object.py update --srcdir 'odd name' --objdir theirs");
    bench.shell("mkdir -p root/a/b; echo ocfl_1.1 >root/0=ocfl_1.1; mv theirs root/a/b");
    bench.run("verify root").exits(0).says("theirs: valid, 2 files");
}

#[test]
#[ignore = "needs bagit.py"]
fn a_transfer_is_a_valid_bag() {
    packaged("archivematica").shell("bagit.py --quiet --validate out/*");
}

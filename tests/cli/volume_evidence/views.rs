//! Comparing views, choosing the default one, and keeping a `._` file with its file.

use super::{SECTOR, read_with_every_command};
use crate::support::media::{Tar, disc, iso_record};
use crate::support::{Bench, find, patch, strings};
use crate::udf::{entry_of_size, seal};

#[test]
fn the_iso_side_is_the_default_if_a_udf_file_has_lost_its_data() {
    const INFORMATION_LENGTH: usize = 56;
    let mut image = disc("bridge.iso");
    let entry = entry_of_size(&image, 20);
    patch(&mut image, entry + INFORMATION_LENGTH, &[0; 8]);
    seal(&mut image, entry);

    let bench = Bench::with("d.img", image);
    assert_eq!(strings(&bench.info("d.img")["views"], "id"), ["iso9660", "udf"]);
    assert_eq!(bench.cat("d.img TIDES.TXT"), b"High water at noon.\n");
}

#[test]
fn a_link_with_another_target_in_another_view_is_a_finding_and_is_described() {
    let bench = Bench::with("one/kept", "kept");
    bench.shell("mkdir two; ln -s older-target one/link; ln -s newer-target two/link");
    bench.run("write one --format iso9660 --to d.img").exits(0);
    bench.run("write two --format iso9660 --to d.img --append").exits(0);

    assert!(read_with_every_command(&bench, 0).has_code("views-disagree"));
    let metadata = bench.text("packages/d/metadata/dfxml.xml");
    assert!(metadata.contains("older-target") && metadata.contains("newer-target"));
}

#[test]
#[ignore = "needs genisoimage"]
fn a_bridge_disc_delivers_its_links_and_otherwise_keeps_udf_as_the_default() {
    let bench = Bench::with("in/tool-1.2", "tool");
    bench.write("in/empty", "");
    bench.shell("genisoimage -quiet -R -udf -o plain.iso in");
    assert_eq!(bench.info("plain.iso")["views"][0]["id"], "udf");

    bench.shell("ln -s tool-1.2 in/current; genisoimage -quiet -R -udf -o linked.iso in");
    assert_eq!(bench.ls("linked.iso", 0)["current"]["link_target"], "tool-1.2");
    assert_eq!(bench.codes("linked.iso --view udf"), ["views-disagree"]);
}

#[test]
fn an_apple_double_file_follows_its_file_when_that_is_stored_under_another_name() {
    let mut archive = Tar::default();
    for name in ["._aux.c", "aux.c", "Draft*", "Draft?", "._Draft?", "notes", "._Notes", "Notes"] {
        archive = archive.file(name, name);
    }
    let bench = Bench::with("d.tar", archive.finish());
    bench.run("migrate d.tar --to out").exits(0);
    let files = bench.files("out/d/data/files");
    assert_eq!(files["._aux_.c"], b"._aux.c");
    assert_eq!(files["._Draft_~2"], b"._Draft?");
    assert_eq!(files["._Notes~2"], b"._Notes");

    bench.write("extracted/Draft?", "This was here before.");
    bench.run("extract d.tar --to extracted").exits(0);
    assert_eq!(bench.read("extracted/._Draft?~2"), b"._Draft?");
}

#[test]
fn an_apple_double_file_follows_the_second_of_two_files_of_one_name() {
    // ISO 9660 records the resource fork first.
    // The other file, which has none, is moved in front of it and given the same name.
    let mut iso = disc("apple.iso");
    let records = find(&iso, b"chart.bin") / SECTOR * SECTOR;
    let last_record = iso_record(&iso, "TIDES.TXT;1");
    let first_record = iso_record(&iso, "CHART.BIN;1");
    let last_length = usize::from(iso[last_record]);
    iso[first_record..last_record + last_length].rotate_right(last_length);
    let name = records + find(&iso[records..], b"tides.txt");
    patch(&mut iso, name, b"chart.bin");

    let files = read_with_every_command(&Bench::with("d.img", iso), 0).files;
    assert_eq!(files["chart.bin~2"], b"the data fork\n");
    assert!(files["._chart.bin~2"].ends_with(b"the resource fork\n"));
}

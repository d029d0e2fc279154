//! Folders of media: what is skipped, what fails, and what is joined into a set.

use serde_json::Value;

use crate::support::media::{Tar, disc, gzip, reports_iso};
use crate::support::tape::ebcdic;
use crate::support::{Bench, noise, patch, sha256, shared, strings};

/// A file to put on a shelf.
struct Sample {
    name: &'static str,
    bytes: Vec<u8>,
}

fn sample(name: &'static str, bytes: impl Into<Vec<u8>>) -> Sample {
    Sample { name, bytes: bytes.into() }
}

/// Returns a bench whose folder `shelf` holds one sound medium and the `samples`.
fn shelf_with(samples: &[Sample]) -> Bench {
    let bench = Bench::with("shelf/good.tar", Tar::default().file("a", "one").finish());
    for sample in samples {
        bench.write(&format!("shelf/{}", sample.name), &sample.bytes);
    }
    bench
}

/// Returns `signature`, followed by bytes that have no pattern.
fn starting_with(signature: &[u8]) -> Vec<u8> {
    [signature, &noise(1, 3000)].concat()
}

/// Returns a zip archive of empty members with these names.
fn zip_of(names: &[&str]) -> Vec<u8> {
    let mut members = Vec::new();
    let mut directory = Vec::new();
    for name in names {
        let name_length = (name.len() as u16).to_le_bytes();
        let offset = (members.len() as u32).to_le_bytes();
        members.extend([b"PK\x03\x04", &[0; 22][..], &name_length, &[0; 2]].concat());
        members.extend(name.as_bytes());
        directory.extend([b"PK\x01\x02", &[0; 24][..], &name_length, &[0; 12], &offset].concat());
        directory.extend(name.as_bytes());
    }
    let count = (names.len() as u16).to_le_bytes();
    let size = (directory.len() as u32).to_le_bytes();
    let offset = (members.len() as u32).to_le_bytes();
    let end = [b"PK\x05\x06", &[0; 4][..], &count, &count, &size, &offset, &[0; 2]].concat();
    [members, directory, end].concat()
}

/// Returns a FAT floppy whose data area holds `content`.
fn fat_floppy(content: &[u8]) -> Vec<u8> {
    let mut floppy = vec![0; 360 << 10];
    patch(&mut floppy, 0, b"\xeb\x3c\x90MSDOS5.0\0\x02\x02\x01\0\x02\x70\0\xd0\x02\xfd\x02\0\x09");
    patch(&mut floppy, 6144, content);
    floppy
}

/// Returns the sources of the lines of JSON that have this status.
fn sources_with_status(lines: &[Value], status: &str) -> Vec<String> {
    let with_status = lines.iter().filter(|line| line["status"] == status);
    with_status.map(|line| line["source"].as_str().unwrap().to_owned()).collect()
}

/// Checks that each command names the `samples` as failures, and still deals with the sound medium.
#[track_caller]
fn assert_all_fail(samples: &[Sample]) -> Bench {
    let bench = shelf_with(samples);
    let mut expected: Vec<_> = samples.iter().map(|file| format!("shelf/{}", file.name)).collect();
    expected.sort();
    for command in ["migrate shelf --to archive --json", "check shelf --json"] {
        let lines = bench.run(command).exits(1).lines();
        let mut failed = sources_with_status(&lines, "failed");
        failed.sort();
        assert_eq!(failed, expected, "{command}");
        assert_eq!(lines.len(), samples.len() + 1, "{command}");
    }
    let scan = bench.run("scan shelf --json").exits(1).json();
    let kinds = strings(&scan["notices"], "kind");
    assert_eq!(kinds.iter().filter(|kind| *kind == "unreadable").count(), samples.len());
    bench
}

#[test]
fn a_format_that_is_not_read_is_a_failure_and_is_named() {
    let mut disk_copy = vec![0; 84 + (800 << 10)];
    patch(&mut disk_copy, 64, &(800_u32 << 10).to_be_bytes());
    patch(&mut disk_copy, 82, &[1, 0]);
    let archive = Tar::default().file("a", noise(1, 900)).file("b", noise(2, 900)).finish();
    let bench = assert_all_fail(&[
        sample("notes.txt", fat_floppy(&archive)),
        sample("cd.E01", starting_with(b"EVF\x09\r\n\xff\0")),
        sample("cd.iso.zst", starting_with(b"\x28\xb5\x2f\xfd")),
        sample("tree.tar.Z", starting_with(b"\x1f\x9d\x90")),
        sample("report.docx", zip_of(&["word/disc.iso"])),
        sample("floppy.log", starting_with(b"IMD 1.18: 01/01/2001\r\nLetters\r\n\x1a")),
        sample("letters.image", disk_copy),
        sample("library", starting_with(b"\x60\xe0\xc9\xd5\xd4\xd9\xf0\xf1")),
    ]);
    let mut run = bench.run("check shelf");
    for format in ["FAT", "EWF", "zstd", "(.Z)", "zip", "ImageDisk", "DiskCopy", "XMIT"] {
        run = run.says(format);
    }
    bench.run("check shelf/notes.txt").exits(3);
    bench.run("migrate shelf/notes.txt --to archive").exits(3);
}

#[test]
fn a_file_that_is_not_positively_a_document_is_a_failure() {
    let text = "A line of text.\n".repeat(50_000).into_bytes();
    assert_all_fail(&[
        sample("empty", []),
        sample("zeros", vec![0; 100_000]),
        sample("formatted", vec![0xF6; 100_000]),
        sample("blanks", vec![b' '; 2048]),
        sample("noise.pdf", noise(1, 5000)),
        sample("text-then-data.txt", [text.clone(), noise(2, 100)].concat()),
        sample("text-then-zeros.txt", [text, vec![0; 4096]].concat()),
        sample("cards", ebcdic(&"PAYROLL 1985    ".repeat(100))),
        sample("packed.txt.gz", gzip(&noise(3, 5000))),
        sample("download.iso", "<html>Not found</html>\n"),
    ]);
}

#[test]
fn a_folder_with_nothing_but_failures_exits_with_1() {
    let bench = Bench::with("shelf/floppy", fat_floppy(b""));
    for command in ["migrate shelf --to archive", "check shelf", "scan shelf"] {
        bench.run(command).exits(1).says("floppy");
    }
}

#[test]
fn documents_are_skipped_and_counted() {
    let utf16: Vec<u8> = "\u{feff}Box 7\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let documents = [
        sample("README", "Found in the attic."),
        sample("latin.txt", b"Caf\xe9 du Nord\r\n\x1a"),
        sample("shift-jis.txt", b"\x8e\xe8\x8e\x86\r\n"),
        sample("windows.txt", utf16),
        sample("session.log.gz", gzip(b"\x1b[1mDone\x1b[0m\n")),
        sample("label", starting_with(b"\xff\xd8\xff\xe0")),
        sample("box/label.png", starting_with(b"\x89PNG\r\n\x1a\n")),
        sample("deed.pdf", starting_with(b"%PDF-1.4\n")),
        sample("list.xlsx", zip_of(&["xl/workbook.xml", "[Content_Types].xml"])),
        sample("list.ods", zip_of(&["mimetype", "content.xml"])),
        sample("Thumbs.db", starting_with(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")),
        sample(".DS_Store", starting_with(b"\0\0\0\x01Bud1")),
        sample("._good.tar", starting_with(b"\0\x05\x16\x07")),
        sample(".gitkeep", []),
    ];
    let bench = shelf_with(&documents);
    let summary = format!("{} skipped as documents", documents.len());
    bench.run("migrate shelf --to archive").exits(0).says(&summary);
    bench.run("check shelf").exits(0).says(&summary);
    assert_eq!(bench.run("scan shelf --json").exits(0).json()["skipped"], documents.len());
}

#[test]
fn a_catalog_on_the_shelf_is_no_failure() {
    let bench = shelf_with(&[]);
    bench.run("scan shelf --catalog shelf/catalog.sqlite").exits(0);
    bench.run("check shelf").exits(0);
}

#[test]
fn a_sidecar_of_a_catalogued_image_is_no_failure() {
    let bench = shelf_with(&[sample("disc.iso", reports_iso())]);
    bench.run("scan shelf").exits(0);
    bench.write("shelf/disc.sub", noise(1, 9600));
    bench.run("scan shelf").exits(0);
}

#[test]
fn a_file_that_a_catalogued_sheet_names_is_no_failure() {
    let sheet = "CDTEXTFILE disc.cdt\nFILE disc.bin BINARY\nTRACK 1 AUDIO\nINDEX 1 00:00:00\n";
    let bench = shelf_with(&[sample("disc.cue", sheet), sample("disc.bin", noise(1, 4 * 2352))]);
    bench.run("scan shelf").exits(0);
    bench.write("shelf/disc.cdt", noise(2, 72));
    bench.run("scan shelf").exits(0);
}

#[test]
fn excluded_files_are_left_out_and_counted() {
    let bench = shelf_with(&[
        sample("setup.exe", noise(1, 500)),
        sample("tools/a", noise(2, 500)),
        sample("tools/deep/disc.iso", reports_iso()),
    ]);
    for command in ["migrate shelf --to archive", "check shelf", "scan -v shelf"] {
        bench.run(&format!("{command} --exclude *.exe")).exits(1).says("tools/a");
        bench.run(&format!("{command} --exclude shelf")).exits(1);
        let both = format!("{command} --exclude *.exe --exclude shelf/tools");
        bench.run(&both).exits(0).says(" excluded");
    }

    bench.write("config/unspool/config.yaml", "exclude: [tools]\n");
    let lines = bench.run("migrate shelf --to new --exclude setup.* --json").exits(0).lines();
    assert_eq!(strings(&lines.into(), "reason"), ["", "excluded", "excluded", "excluded"]);
    assert_eq!(bench.names("new"), ["good"]);
    bench.run("check shelf --exclude setup.*").exits(0).says("3 excluded");
    bench.run("check shelf/tools/deep/disc.iso --exclude *.iso").exits(0).says("disc.iso: good");
}

#[test]
fn a_split_image_fails_even_if_a_part_is_all_text() {
    let image = reports_iso();
    let bench = shelf_with(&[
        sample("disc.001", &image[..image.len() / 2]),
        sample("disc.002", "The end of a long letter.\n"),
        sample("notes.001", "First page.\n"),
        sample("notes.002", "Second page.\n"),
    ]);
    let run = bench.run("check shelf --json").exits(1).says("split image");
    assert_eq!(sources_with_status(&run.lines(), "failed"), ["shelf/disc.002"]);
}

#[test]
fn udif_with_raw_chunks_is_not_read_as_a_plain_disk() {
    let disk = disc("floppy.hfs");
    let with_trailer = |stored: &[u8]| {
        let mut trailer = vec![0; 512];
        patch(&mut trailer, 0, b"koly\0\0\0\x04");
        patch(&mut trailer, 32, &(stored.len() as u64).to_be_bytes());
        patch(&mut trailer, 492, &(disk.len() as u64 / 512).to_be_bytes());
        [stored, &trailer].concat()
    };
    let image = with_trailer(&disk[..disk.len() - 4096]);
    let bench = assert_all_fail(&[sample("a.image", image.clone()), sample("b.gz", gzip(&image))]);
    bench.run("ls shelf/a.image").exits(3).says("UDIF");
    bench.run("ls shelf/b.gz").exits(3).says("UDIF");

    bench.write("whole.dmg", with_trailer(&disk));
    bench.run("ls whole.dmg").exits(0);
}

#[test]
#[cfg(unix)]
fn links_and_special_files_are_named() {
    let bench = shelf_with(&[sample("box/notes.txt", "Nothing.")]);
    bench.shell("ln -s box shelf/same");
    bench.run("check shelf").exits(0).says("shelf/same: skipped");

    bench.write("elsewhere/disc.iso", reports_iso());
    bench.shell("ln -s ../elsewhere shelf/more; mkfifo shelf/pipe");
    for command in ["migrate shelf --to archive", "check shelf", "scan shelf"] {
        bench.run(command).exits(1).says("shelf/more").says("not followed").says("shelf/pipe");
    }
    bench.run("scan shelf elsewhere --exclude pipe").exits(0);
}

#[test]
#[cfg(unix)]
fn only_the_file_systems_own_lost_and_found_is_passed_over() {
    let bench = shelf_with(&[sample("lost+found/#12", noise(1, 500))]);
    bench.shell("chmod 700 shelf/lost+found");
    for command in ["migrate shelf --to archive", "check shelf", "scan shelf"] {
        bench.run(command).exits(0);
    }
    bench.shell("mkdir shelf/box; mv shelf/lost+found shelf/box");
    bench.run("check shelf").exits(1).says("#12");
}

/// Writes a bag with one file and no tag manifest, as another program might.
fn write_bag(bench: &Bench, folder: &str, payload: &[u8]) {
    let declaration = "BagIt-Version: 0.97\nTag-File-Character-Encoding: UTF-8\n";
    bench.write(&format!("{folder}/bagit.txt"), declaration);
    bench.write(&format!("{folder}/data/film"), payload);
    let manifest = format!("{}  data/film\n", sha256(payload));
    bench.write(&format!("{folder}/manifest-sha256.txt"), manifest);
}

#[test]
fn another_programs_bag_is_watched() {
    let bench = Bench::new();
    write_bag(&bench, "store/gift", &noise(1, 500));
    let scan = bench.run("scan store --json").exits(0).json();
    assert_eq!(strings(&scan["notices"], "medium"), ["gift"]);
    bench.run("scan store/gift --all").exits(0);
    bench.run("catalog find film").exits(0).says("gift");

    bench.write("store/gift/data/film", noise(2, 500));
    bench.run("scan store").exits(1).says("data/film is changed");
    bench.run("status").exits(2);

    write_bag(&bench, "store/gift", &noise(2, 500));
    bench.run("scan store").exits(1).says("manifests were rewritten");
    bench.run("catalog accept store/gift").exits(0);
    bench.shell("mv store/gift store/renamed");
    let scan = bench.run("scan store --json").exits(0).json();
    assert_eq!(strings(&scan["notices"], "kind"), ["moved"]);
}

#[test]
fn another_programs_package_that_is_broken_at_first_sight_is_reported() {
    let bench = shelf_with(&[]);
    bench.run("migrate shelf --to made --package ocfl --catalog other.sqlite").exits(0);
    // Without its description, the object is not known as one of Unspool's.
    bench.shell("rm made/good/v1/content/metadata/medium.yaml");
    bench.run("scan made").exits(1).says("medium.yaml is missing");
    bench.run("status").exits(2);
}

#[test]
#[ignore = "needs ../shared"]
fn the_real_shelves_give_a_result_for_each_medium() {
    let bench = Bench::new();
    let shelves = [("faults/discs/02-shelf-skips-media/shelf", 8), ("faults/tapes/shelf", 4)];
    for (folder, media) in shelves {
        let folder = shared(folder);
        let lines = bench.run_args(&["check", "--json", folder.to_str().unwrap()]).exits(1).lines();
        assert_eq!(lines.len(), media);
        assert_eq!(sources_with_status(&lines, "failed").len(), media - 1);
    }
    for (file, format) in [
        ("faults/discs/01-disks-read-as-tapes/floppy.img", "FAT"),
        ("faults/discs/18-false-truncation/udif-udro.image.gz", "UDIF"),
        ("faults/tapes/CNTL.xmi", "XMIT"),
    ] {
        bench.run_args(&["check", shared(file).to_str().unwrap()]).exits(3).says(format);
    }
}

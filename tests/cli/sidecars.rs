//! Checksum files, logs and maps beside an image.

use sha2::Digest;

use crate::support::media::{Tar, gzip, iso_data, reports_iso};
use crate::support::tape::Tape;
use crate::support::{Bench, cd, noise, sha256, shared, strings};

fn md5(bytes: &[u8]) -> String {
    hex::encode(md5::Md5::digest(bytes))
}

fn crc32(bytes: &[u8]) -> String {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    format!("{:08X}", crc.sum())
}

/// Returns a sound tar archive. The `seed` decides the content of its one file.
fn archive(seed: u64) -> Vec<u8> {
    Tar::default().file("letter", noise(seed, 3000)).finish()
}

/// A checksum file for `box 1.tar`. In its text, `{md5}` and the like stand for the checksums.
struct Style {
    name: &'static str,
    text: &'static str,
}

const fn style(name: &'static str, text: &'static str) -> Style {
    Style { name, text }
}

const STYLES: &[Style] = &[
    style("box 1.tar.md5", "{md5}  box 1.tar\n"),
    style("box 1.md5", "{MD5} *box 1.tar\r\n"),
    style("BOX 1.TAR.SHA1", "{sha1}"),
    style("box 1.sha256", "\u{feff}{sha256}\r\n"),
    style("box 1.tar.sha512", "{sha512}  -\n"),
    style("box 1.tar.md5", "{md5}  /dev/st0\n"),
    style("box 1.md5", "{md5}  its old name.tar\n"),
    style("box 1.sfv", "; Made by a program\r\nbox 1.tar {crc}\r\n"),
    style("MD5SUMS", "00000000000000000000000000000000  other.tar\n{md5}  ./box 1.tar\n"),
    style("MD5SUMS", "00000000000000000000000000000000  old/box 1.tar\n{md5}  box 1.tar\n"),
    style("SHA256SUMS", "\\{sha256} *D:\\\\tapes\\\\BOX 1.TAR\n"),
    style("checksums.txt", "Made for box 1.tar\nSHA256 (box 1.tar) = {sha256}\n"),
    style("sha256sum.txt", "SHA2-256(/mnt/old/box 1.tar)= {sha256}\n"),
    style("all.md5", "MD5 hash of box 1.tar:\r\n{md5}\r\nCertUtil: -hashfile completed.\r\n"),
    style("box 1.md5.txt", "MD5-Hash der Datei box 1.tar:\r\n{spaced md5}\r\n"),
    style("hashes.txt", "Algorithm Hash Path\n--------- ---- ----\nMD5  {MD5}  C:\\box 1.tar\n"),
    style("hashes.csv", "%%%% HASHDEEP-1.0\n10240,{md5},{sha256},/home/box 1.tar\n"),
    style("box 1_md5.txt", "MD5 checksum: {md5}\n"),
    style("checksum.md5", "{md5}\n"),
    style("../SHA256SUMS", "{sha256}  shelf/box 1.tar\n"),
];

/// Fills in the checksums of `bytes`.
fn with_checksums(text: &str, bytes: &[u8]) -> String {
    let spaced: Vec<_> = md5::Md5::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect();
    text.replace("{md5}", &md5(bytes))
        .replace("{MD5}", &md5(bytes).to_uppercase())
        .replace("{spaced md5}", &spaced.join(" "))
        .replace("{sha1}", &hex::encode(sha1::Sha1::digest(bytes)))
        .replace("{sha256}", &sha256(bytes))
        .replace("{sha512}", &hex::encode(sha2::Sha512::digest(bytes)))
        .replace("{crc}", &crc32(bytes))
}

/// Returns the codes of the findings of `check` on one medium, after checking the exit status.
#[track_caller]
fn check(bench: &Bench, source: &str, status: i32) -> Vec<String> {
    let run = bench.run(&format!("check --json {source}")).exits(status);
    let mut codes: Vec<String> = Vec::new();
    for part in run.stdout().split("\"code\":\"").skip(1) {
        codes.extend(part.split('"').next().map(str::to_owned));
    }
    codes
}

#[track_caller]
fn assert_matches(bench: &Bench, source: &str) {
    assert_eq!(check(bench, source, 0), [""; 0]);
}

#[track_caller]
fn assert_mismatches(bench: &Bench, source: &str) {
    assert!(check(bench, source, 1).contains(&"checksum-mismatch".to_owned()));
}

#[test]
fn every_style_of_checksum_file_is_checked() {
    for Style { name, text } in STYLES {
        println!("{name}: {text}");
        let bench = Bench::with("shelf/box 1.tar", archive(1));
        bench.write(&format!("shelf/{name}"), with_checksums(text, &archive(1)));
        assert_matches(&bench, "shelf");
        bench.write("shelf/box 1.tar", archive(2));
        assert_mismatches(&bench, "shelf");
    }
}

#[test]
fn a_checksum_file_may_be_in_utf_16() {
    let text = format!("\u{feff}{}  a.tar\r\n", md5(&archive(1)));
    let bench = Bench::with("a.tar", archive(2));
    bench.write("MD5SUMS", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_mismatches(&bench, "a.tar");
}

#[test]
fn a_mismatch_fails_every_command_and_damages_the_files() {
    let sound = reports_iso();
    let mut decayed = sound.clone();
    decayed[iso_data(&sound, "README.TXT;1")] ^= 1;
    let bench = Bench::with("shelf/disc.iso", decayed);
    bench.write("shelf/disc.iso.md5", format!("{}  disc.iso\n", md5(&sound)));

    for command in ["extract shelf/disc.iso --to files", "migrate shelf --to archive", "scan shelf"]
    {
        bench.run(command).exits(1).says("checksum-mismatch").says("disc.iso.md5");
    }
    bench.run("scan shelf").exits(1).says("checksum-mismatch");
    bench.run("status").exits(2);
    let conditions = bench.conditions("shelf/disc.iso", 1);
    assert!(conditions.iter().all(|file| file.ends_with("damaged")), "{conditions:?}");
}

#[test]
fn each_match_is_a_fixity_check_in_premis() {
    let tape = Tape::of(&archive(1), 10_240).simh();
    let bench = Bench::with("a.tap", &tape);
    bench.write("a.md5", md5(&tape));
    bench.write("SHA256SUMS", format!("{}  a.tap\n", sha256(&tape)));
    bench.run("check a.tap").exits(0).says("a.tap matches its recorded");
    bench.run("migrate a.tap --to archive").exits(0);

    let premis = bench.text("archive/a/metadata/premis.xml");
    assert!(premis.contains(&format!("The MD5 of a.tap is {}, as recorded in a.md5", md5(&tape))));
    assert!(premis.contains("as recorded in SHA256SUMS"));
    assert_eq!(premis.matches("<eventType>fixity check").count(), 3);
}

#[test]
fn a_compressed_image_is_checked_in_the_form_that_is_named() {
    let plain = archive(1);
    let packed = gzip(&plain);
    for image in ["a.tar.gz", "a.tgz"] {
        let bench = Bench::with(image, &packed);
        bench.write("MD5SUMS", format!("{}  a.tar\n{}  {image}\n", md5(&plain), md5(&packed)));
        assert_matches(&bench, image);
        bench.write("MD5SUMS", format!("{}  a.tar\n", md5(&archive(2))));
        assert_mismatches(&bench, image);

        // A digest that stands alone may be of either form.
        bench.write("MD5SUMS", format!("{}  other.tar\n", md5(b"")));
        for form in [&plain, &packed] {
            bench.write("a.md5", md5(form));
            assert_matches(&bench, image);
        }
    }
}

#[test]
fn the_files_that_a_sheet_names_are_checked() {
    let sheet = "FILE \"track.bin\" BINARY\n TRACK 01 AUDIO\n  INDEX 01 00:00:00\n";
    let audio = noise(1, 10 * cd::RAW);
    let bench = Bench::with("disc.cue", sheet);
    bench.write("track.bin", &audio);
    bench.write("disc.md5", format!("{}  track.bin\n", md5(&audio)));
    assert_matches(&bench, "disc.cue");
    bench.write("track.bin", noise(2, audio.len()));
    assert_mismatches(&bench, "disc.cue");
}

#[test]
fn the_checksum_of_another_file_is_no_alarm() {
    let bench = Bench::with("a.tar", archive(1));
    bench.write("a.pdf", "%PDF-1.4");
    for text in [md5(b"%PDF-1.4"), format!("{}  a.pdf\n", md5(b"%PDF-1.4"))] {
        bench.write("a.md5", text);
        assert_matches(&bench, "a.tar");
    }

    // Each image was called `a.tar` when its checksum was taken.
    bench.write("b.tar", archive(2));
    bench.write("b.tar.md5", format!("{}  a.tar\n", md5(&archive(2))));
    assert_matches(&bench, "a.tar");
    assert_matches(&bench, "b.tar");

    bench.write("a.md5", format!("{0}  letter\n{0}  memo\n", md5(b"")));
    assert_eq!(check(&bench, "a.tar", 0), ["sidecar-ignored"]);
}

#[test]
fn a_checksum_file_that_is_not_understood_is_no_pass() {
    for Style { name, text } in [
        style("a.tar.md5", ""),
        style("a.sha256", "See the notebook.\n"),
        style("a.md5", "0123456789abcdef0123  a.tar\n"),
        style("SHA256SUMS", "{sha256}  b.tar\nunreadable  a.tar\n"),
        style("checksums.txt", "BLAKE2b (a.tar) = {sha512}\n"),
        style("B2SUMS", "{sha512}  a.tar\n"),
    ] {
        let bench = Bench::with("shelf/a.tar", archive(1));
        bench.write(&format!("shelf/{name}"), with_checksums(text, b""));
        assert_eq!(check(&bench, "shelf", 1), ["checksum-unusable"], "{name}");
        bench.run("scan shelf").exits(1).says(name);
        bench.run("scan shelf").exits(1).says(name);

        bench.write("shelf/a.tar.sha1", with_checksums("{sha1}", &archive(1)));
        assert_eq!(check(&bench, "shelf", 0), ["sidecar-ignored"], "{name}");
    }
}

#[test]
fn a_checksum_file_that_comes_later_is_checked_and_makes_no_new_medium() {
    let bench = Bench::with("shelf/a.tar", archive(1));
    bench.run("migrate shelf --to archive").exits(0);
    bench.run("scan shelf").exits(0);

    bench.write("shelf/a.tar.md5", md5(&archive(1)));
    bench.run("migrate shelf --to archive").exits(0).says("already migrated");
    assert_eq!(bench.run("scan shelf --json").exits(0).json()["checked"], 1);
    assert_eq!(bench.run("scan shelf --json").exits(0).json()["checked"], 0);

    bench.write("shelf/a.sha256", sha256(archive(2)));
    bench.run("migrate shelf --to archive").exits(1).says("checksum-mismatch");
    assert_eq!(bench.run("catalog show a --json").json()["condition"], "damaged");
    bench.run("scan shelf").exits(1).says("checksum-mismatch");
    bench.write("shelf/a.sha256", sha256(archive(1)));
    let scan = bench.run("scan shelf --json").exits(0).json();
    assert_eq!(strings(&scan["notices"], "kind"), ["restored"]);
    bench.run("migrate shelf --to archive").exits(0);
    assert_eq!(bench.run("catalog show a --json").json()["condition"], "intact");

    bench.run("migrate shelf --to elsewhere").exits(0);
    assert_eq!(bench.names("archive"), ["a"]);
    assert_eq!(bench.run("catalog list --json").lines().len(), 1);
}

#[test]
fn a_package_whose_fingerprint_includes_a_checksum_file_stays_valid() {
    let sidecar = md5(&archive(1));
    let bench = Bench::with("a.tar", archive(1));
    bench.write("a.md5", &sidecar);
    bench.run("migrate a.tar --to archive --catalog other.sqlite").exits(0);

    let digests = hex::decode(sha256(archive(1)) + &sha256(&sidecar)).unwrap();
    let (description, manifest) =
        ("archive/a/metadata/medium.yaml", "archive/a/tagmanifest-sha256.txt");
    let written = bench.text(description);
    let fingerprint = format!("fingerprint: {}", sha256(archive(1)));
    assert!(written.contains(&fingerprint));
    let released = written.replace(&fingerprint, &format!("fingerprint: {}", sha256(digests)));
    bench.write(description, &released);
    bench.write(manifest, bench.text(manifest).replace(&sha256(written), &sha256(released)));

    bench.write("a.sha256", sha256(archive(1)));
    bench.run("migrate a.tar --to archive").exits(0).says("already migrated");
    bench.run("migrate a.tar --to elsewhere").exits(0);
    bench.run("catalog add a.tar").exits(0);
    assert_eq!(bench.run("catalog list --json").lines().len(), 1);
}

#[test]
fn a_medium_is_packaged_again_once_its_checksum_file_is_mended() {
    let bench = Bench::with("a.tar", archive(1));
    bench.write("a.md5", md5(&archive(2)));
    bench.run("migrate a.tar --to archive").exits(1);
    bench.run("migrate a.tar --to archive").exits(1).says("already migrated");
    bench.write("a.md5", md5(&archive(1)));
    bench.run("migrate a.tar --to archive").exits(0).says("intact");
    assert_eq!(bench.run("catalog list --json").lines().len(), 1);
}

#[test]
#[ignore = "needs ../shared"]
fn the_real_disc_fails_both_its_checksum_files() {
    let image = shared("faults/discs/03-checksums-ignored/disc.iso");
    let run = Bench::new().run_args(&["extract", image.to_str().unwrap(), "--to", "files"]);
    run.exits(1).says("checksum-mismatch").says("disc.iso.md5").says("disc.sha512");
}

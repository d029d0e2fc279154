//! What a damaged view has lost is delivered from other views, or from the unclaimed sectors.

use super::{SECTOR, read_with_every_command, written};
use crate::support::cd::map;
use crate::support::media::{disc, iso_record, reports_iso};
use crate::support::{Bench, find};

const FILE_COUNT: usize = 60;

fn path_of(number: usize) -> String {
    format!("many/file{number:02}.txt")
}

/// The content of a file, which is empty for every tenth one.
fn content_of(number: usize) -> Vec<u8> {
    format!("This is file {number:02}.\n").repeat(number % 10 * 20).into_bytes()
}

/// A disc with Rock Ridge and Joliet, whose one folder takes several sectors in both.
fn disc_with_many_files() -> Vec<u8> {
    let paths: Vec<_> = (0..FILE_COUNT).map(path_of).collect();
    let contents: Vec<_> = (0..FILE_COUNT).map(content_of).collect();
    let files: Vec<_> =
        paths.iter().zip(&contents).map(|(path, data)| (&**path, &**data)).collect();
    written("iso9660", &files)
}

/// The offset of the Joliet record of a file.
fn joliet_record(image: &[u8], name: &str) -> usize {
    let encoded: Vec<u8> = name.encode_utf16().flat_map(u16::to_be_bytes).collect();
    find(image, &encoded)
}

/// Zeroes the sector that has `offset`, and returns a map that says that it was not read.
fn lose_sector_at(image: &mut [u8], offset: usize) -> String {
    let start = offset / SECTOR * SECTOR;
    image[start..start + SECTOR].fill(0);
    map(image.len(), start..start + SECTOR, '-')
}

#[test]
fn files_that_only_joliet_still_has_keep_their_paths() {
    for identifier in ["FILE30.TXT;1", "FILE59.TXT;1"] {
        let mut image = disc_with_many_files();
        let record = iso_record(&image, identifier);
        let bench = Bench::with("d.map", lose_sector_at(&mut image, record));
        bench.write("d.img", image);

        let outcome = read_with_every_command(&bench, 1);
        assert_eq!(outcome.files.len(), FILE_COUNT, "{:?}", outcome.paths());
        for number in 0..FILE_COUNT {
            assert_eq!(outcome.files[&path_of(number)], content_of(number));
            assert_eq!(bench.cat(&format!("d.img {}", path_of(number))), content_of(number));
        }
    }
}

#[test]
fn files_that_no_view_has_any_more_are_cut_out_of_the_unclaimed_sectors() {
    let mut image = disc_with_many_files();
    let in_joliet = joliet_record(&image, "file59.txt");
    let in_rock_ridge = iso_record(&image, "FILE59.TXT;1");
    lose_sector_at(&mut image, in_joliet);
    let bench = Bench::with("d.map", lose_sector_at(&mut image, in_rock_ridge));
    bench.write("d.img", image);

    let outcome = read_with_every_command(&bench, 1);
    assert!(outcome.has_code("data-orphaned"));
    assert!((0..FILE_COUNT).all(|number| outcome.has_content(&content_of(number))));
    let listed = bench.ls("d.img", 1);
    let mut pieces = listed.iter().filter(|(path, _)| path.starts_with("lost+found/offset-"));
    assert!(pieces.all(|(_, entry)| entry["condition"] == "damaged"));
}

#[test]
fn lost_hfs_files_are_found_in_blocks_smaller_than_a_sector() {
    let mut image = disc("floppy.hfs");
    let depths = Bench::with("d.img", &image).cat("d.img charts/depths.txt");
    while let Some(record) = image.windows(11).position(|bytes| bytes == b"\x0adepths.txt") {
        image[record / 512 * 512..][..512].fill(0);
    }
    let outcome = read_with_every_command(&Bench::with("d.img", image), 1);
    assert!(outcome.has_content(&depths), "{:?}", outcome.paths());
}

#[test]
fn stale_data_on_a_sound_disc_is_only_named() {
    let image = [reports_iso(), b"stale".repeat(SECTOR)].concat();
    let outcome = read_with_every_command(&Bench::with("d.img", image), 0);
    assert_eq!(outcome.codes, ["unreferenced-data"]);
    assert!(!outcome.paths().iter().any(|path| path.starts_with("lost+found")));
}

#[test]
fn damage_to_another_view_is_an_error_in_every_command() {
    let mut image = disc_with_many_files();
    let record = joliet_record(&image, "file59.txt");
    let bench = Bench::with("d.map", lose_sector_at(&mut image, record));
    bench.write("d.img", image);
    assert_eq!(read_with_every_command(&bench, 1).files.len(), FILE_COUNT);
}

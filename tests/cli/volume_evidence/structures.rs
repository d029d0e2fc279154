//! Every command names a bad sector that is in use, even if no file of the chosen view lies there.

use std::ops::Range;

use super::{SECTOR, read_with_every_command, written};
use crate::check::{hurt, raw_disc};
use crate::support::cd::map;
use crate::support::media::{disc, reports_iso};
use crate::support::{Bench, find};

/// A bench with `image`, and a map that says that the bytes `unread` could not be read.
fn with_unread_bytes(image: &[u8], unread: Range<usize>) -> Bench {
    let bench = Bench::with("d.img", image);
    bench.write("d.map", map(image.len(), unread, '-'));
    bench
}

/// Like [`with_unread_bytes`], for a whole sector, which the image then has as zeros.
fn with_lost_sector(image: &[u8], sector: usize) -> Bench {
    let unread = sector * SECTOR..(sector + 1) * SECTOR;
    let mut image = image.to_vec();
    image[unread.clone()].fill(0);
    with_unread_bytes(&image, unread)
}

fn path_table_sector(image: &[u8]) -> usize {
    usize::from(image[16 * SECTOR + 140])
}

#[test]
fn an_unread_path_table_or_descriptor_is_an_error() {
    let image = reports_iso();
    let terminator = find(&image, b"\xFFCD001") / SECTOR;
    for sector in [path_table_sector(&image), terminator] {
        let bench = with_unread_bytes(&image, sector * SECTOR..(sector + 1) * SECTOR);
        let outcome = read_with_every_command(&bench, 1);
        assert!(outcome.has_code("bad-sectors") && !outcome.has_code("file-damaged"));
        assert!(
            bench.text("packages/d/metadata/medium.yaml").contains(&format!("sector {sector}"))
        );
    }
}

#[test]
fn a_path_table_that_fails_its_edc_is_an_error() {
    let image = hurt(&raw_disc(), path_table_sector(&reports_iso()), 100..900);
    assert!(read_with_every_command(&Bench::with("d.img", image), 1).has_code("bad-sectors"));
}

#[test]
fn an_unread_boot_block_is_named_by_its_bytes() {
    let bench = with_unread_bytes(&disc("floppy.hfs"), 0..512);
    assert_eq!(read_with_every_command(&bench, 1).files["Chart"], b"the data fork\n");
    bench.run("extract d.img --to again").says("bytes 0 to 511");
}

#[test]
fn unread_bytes_that_share_a_sector_with_a_file_are_named() {
    let image = reports_iso();
    let last_file = image.len() - SECTOR;
    let bench = with_unread_bytes(&image, last_file + 1536..last_file + SECTOR);
    let outcome = read_with_every_command(&bench, 1);
    assert!(outcome.has_code("bad-sectors") && !outcome.has_code("file-damaged"));
}

#[test]
fn an_unread_file_that_only_another_view_has_is_an_error() {
    let image = disc("hybrid.iso");
    let start = find(&image, b"the resource fork") / SECTOR * SECTOR;
    let bench = with_unread_bytes(&image, start..start + SECTOR);
    assert!(read_with_every_command(&bench, 1).has_code("bad-sectors"));
}

#[test]
fn check_gives_a_reason_for_each_finding_of_one_code() {
    let image = reports_iso();
    let little_endian = path_table_sector(&image);
    let big_endian = usize::from(image[16 * SECTOR + 151]);
    let mut disc = raw_disc();
    for sector in [little_endian, big_endian + 2] {
        disc = hurt(&disc, sector, 100..900);
    }
    let check = Bench::with("d.bin", disc).run("check d.bin").exits(1);
    check.says(&format!("sector {little_endian} ")).says(&format!("sector {} ", big_endian + 2));
}

#[test]
fn an_unread_terminator_that_has_left_only_zeros_is_an_error() {
    let image = written("iso9660", &[("letter", b"text")]);
    let terminator = find(&image, b"\xFFCD001");
    let bench = with_lost_sector(&image, terminator / SECTOR);
    assert!(read_with_every_command(&bench, 1).has_code("bad-sectors"));
}

#[test]
fn an_unread_way_into_udf_is_an_error_although_a_spare_stands_in() {
    const FIRST_ANCHOR: usize = 256;
    let image = written("udf", &[("letter", b"text")]);
    let main_sequence = usize::from(image[FIRST_ANCHOR * SECTOR + 20]);
    for sector in [16, 17, 18, main_sequence, FIRST_ANCHOR] {
        let outcome = read_with_every_command(&with_lost_sector(&image, sector), 1);
        assert!(outcome.has_code("bad-sectors"), "sector {sector}");
        assert_eq!(outcome.files["letter"], b"text");
    }
}

#[test]
fn a_structure_that_parity_has_mended_is_named() {
    let sector = path_table_sector(&reports_iso());
    let bench = Bench::with("d.bin", hurt(&raw_disc(), sector, 100..104));
    bench.run("extract d.bin --to files").exits(0).says(&format!("mended sector {sector},"));
}

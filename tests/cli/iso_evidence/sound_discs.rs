//! Sound discs that look like damaged ones, such as a rewritable disc with stale data on it.

use super::image::{SECTOR, Tree, files, plain_image, sectors_starting_with, written_image};
use super::read_with_all_commands;
use crate::support::{Bench, cd, codes, patch};

#[test]
fn the_directories_of_an_overwritten_volume_are_no_lost_session() {
    let bench = Bench::new();
    for number in 0..300 {
        bench.write(&format!("old/folder{number}/inner/file"), "stale");
    }
    bench.run("write old --format iso9660 --to d.iso").exits(0);
    let new_image = written_image(&[&files("NEW", 2)]);
    assert!(new_image.len() < 300 * SECTOR);
    bench.write_at("d.iso", 0, &new_image);
    assert_eq!(read_with_all_commands(&bench, "d.iso", 0, "unreferenced-data").len(), 2);
}

/// Gives the session with this index the creation date of the year 1999.
fn backdate(image: &mut [u8], session: usize) {
    const CREATION_YEAR: usize = 813;
    let descriptor = sectors_starting_with(image, b"\x01CD001")[session];
    patch(image, descriptor * SECTOR + CREATION_YEAR, b"1999");
}

#[test]
fn a_session_that_survives_after_a_newer_volume_is_not_read() {
    let mut image = written_image(&[&files("OLD", 30), &files("STALE", 2)]);
    backdate(&mut image, 1);
    patch(&mut image, 0, &written_image(&[&files("NEW", 2)]));
    let delivered = read_with_all_commands(&Bench::with("d.iso", image), "d.iso", 0, "stray-bytes");
    assert_eq!(delivered.keys().collect::<Vec<_>>(), ["NEW000.DAT", "NEW001.DAT"]);
}

#[test]
fn a_session_that_was_written_with_a_wrong_clock_is_read() {
    let mut image = written_image(&[&files("OLD", 3), &files("NEW", 2)]);
    backdate(&mut image, 1);
    assert_eq!(read_with_all_commands(&Bench::with("d.iso", image), "d.iso", 0, "").len(), 5);
}

#[test]
fn a_cdi_track_is_not_a_volume_that_has_lost_its_descriptors() {
    let mut image = plain_image(&Tree { root_files: files("A", 2), ..Tree::default() });
    for sector in [16, 17] {
        patch(&mut image, sector * SECTOR + 1, b"CD-I ");
    }
    let bench = Bench::with("d.bin", cd::mode1(0, &image));
    let delivered = read_with_all_commands(&bench, "d.bin", 0, "not-unpacked");
    assert!(delivered["track01.bin"] == image);
}

#[test]
#[ignore = "needs xorriso"]
fn the_zeros_of_a_last_file_are_no_gap_before_a_lost_session() {
    let bench = Bench::with("in/zeros", vec![0; 100 * SECTOR]);
    bench.shell("xorriso -md5 on -outdev d.iso -map in / 2>/dev/null");
    assert!(codes(&bench.run("extract d.iso --to files --json").exits(0).json()).is_empty());
}

#[test]
#[ignore = "needs xorriso"]
fn sessions_from_before_a_disc_was_blanked_are_not_read() {
    let bench = Bench::with("old", vec![1; 400 * SECTOR]);
    bench.write("new", "current");
    bench.shell(
        "for n in 1 2 3; do
           xorriso -dev d.iso -volume_date c 2001010100000000 -map old /old$n 2>/dev/null
         done
         xorriso -outdev d.iso -blank as_needed -map new /new 2>/dev/null",
    );
    let delivered = read_with_all_commands(&bench, "d.iso", 0, "stray-bytes");
    assert_eq!(delivered.keys().collect::<Vec<_>>(), ["new"]);
}

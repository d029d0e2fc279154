//! Discs with several sessions, of which one is damaged.

use super::image::{
    File, SECTOR, files, first_sector_of, sectors_starting_with, written_image, zeroed,
};
use super::{assert_has_contents, read_with_all_commands};
use crate::support::{Bench, cd, noise};

/// A disc with two sessions.
struct Disc {
    image: Vec<u8>,
    old_files: Vec<File>,
    new_files: Vec<File>,
    /// The sector of the second session's primary descriptor.
    descriptor: usize,
    /// The first sector of the second session's data.
    data: usize,
}

impl Disc {
    fn new() -> Self {
        let (old_files, new_files) = (files("OLD", 3), files("NEW", 3));
        let image = written_image(&[&old_files, &new_files]);
        let descriptor = sectors_starting_with(&image, b"\x01CD001")[1];
        let data = first_sector_of(&image, &new_files[0]);
        Self { image, old_files, new_files, descriptor, data }
    }

    fn all_files(&self) -> Vec<File> {
        [self.old_files.clone(), self.new_files.clone()].concat()
    }
}

#[test]
fn a_last_session_that_has_lost_descriptors_keeps_its_names() {
    let disc = Disc::new();
    for lost_sectors in 1..=5 {
        let image = zeroed(&disc.image, disc.descriptor..disc.descriptor + lost_sectors);
        let bench = Bench::with("d.iso", image);
        let delivered = read_with_all_commands(&bench, "d.iso", 1, "directory-damaged");
        for file in disc.all_files() {
            assert_eq!(delivered[&file.name], file.content);
        }
    }
}

#[test]
fn an_unread_descriptor_of_the_last_session_is_not_called_unused() {
    let disc = Disc::new();
    let unread = disc.descriptor * SECTOR..(disc.descriptor + 1) * SECTOR;
    let bench = Bench::with("d.map", cd::map(disc.image.len(), unread, '-'));
    bench.write("d.iso", zeroed(&disc.image, disc.descriptor..disc.descriptor + 1));
    let delivered = read_with_all_commands(&bench, "d.iso", 1, "directory-damaged");
    assert_has_contents(&delivered, &disc.new_files);
    assert!(!bench.run("check d.iso").stdout().contains("unused"));
}

#[test]
fn a_last_session_that_has_lost_its_directories_gives_its_data() {
    let disc = Disc::new();
    for first_lost in [disc.descriptor, disc.descriptor + 3] {
        let bench = Bench::with("d.iso", zeroed(&disc.image, first_lost..disc.data));
        let delivered = read_with_all_commands(&bench, "d.iso", 1, "data-orphaned");
        assert_has_contents(&delivered, &disc.all_files());
    }
}

#[test]
fn a_last_session_that_is_cut_does_not_hide_the_one_before() {
    let disc = Disc::new();
    for end in [disc.descriptor * SECTOR + 100, (disc.descriptor + 3) * SECTOR, disc.data * SECTOR]
    {
        let bench = Bench::with("d.iso", &disc.image[..end]);
        let delivered = read_with_all_commands(&bench, "d.iso", 1, "image-truncated");
        for file in &disc.old_files {
            assert_eq!(delivered[&file.name], file.content);
        }
    }
}

#[test]
fn a_first_session_that_has_lost_its_descriptors_does_not_hide_the_next() {
    let disc = Disc::new();
    let bench = Bench::with("d.iso", zeroed(&disc.image, 0..20));
    let delivered = read_with_all_commands(&bench, "d.iso", 1, "directory-damaged");
    assert_has_contents(&delivered, &disc.all_files());
    assert!(bench.ls("d.iso --view session1-rock-ridge", 1).contains_key("OLD000.DAT"));
}

#[test]
fn stale_data_or_another_image_after_a_volume_is_no_lost_session() {
    let image = written_image(&[&files("A", 2)]);
    for tail in [[vec![0; 40 * SECTOR], noise(1, 8 * SECTOR)].concat(), image.clone()] {
        let bench = Bench::with("d.iso", [&image[..], &tail].concat());
        assert_eq!(read_with_all_commands(&bench, "d.iso", 0, "").len(), 2);
    }
}

#[test]
#[ignore = "needs xorriso"]
fn each_set_of_descriptors_that_xorriso_writes_can_be_lost() {
    let bench = Bench::new();
    bench.shell("for n in 1 2 3; do echo $n >f; xorriso -dev d.iso -map f /f 2>/dev/null; done");
    let sound = bench.read("d.iso");
    for descriptor in sectors_starting_with(&sound, b"\x01CD001") {
        bench.write("lost.iso", zeroed(&sound, descriptor..descriptor + 2));
        for session in 1..=3 {
            let run = bench.run(&format!("cat lost.iso f --view session{session}-rock-ridge"));
            assert_eq!(run.stdout(), format!("{session}\n"), "{descriptor}");
        }
        bench.run("check lost.iso").exits(1);
    }
}

#[test]
#[ignore = "needs xorriso"]
fn the_lost_root_of_xorrisos_first_session_is_an_error() {
    const FIRST_ROOT: usize = 50;
    let bench = Bench::new();
    bench.shell("for n in 1 2; do echo $n >f; xorriso -dev d.iso -map f /f 2>/dev/null; done");
    bench.write("d.iso", zeroed(&bench.read("d.iso"), FIRST_ROOT..FIRST_ROOT + 1));
    assert_eq!(read_with_all_commands(&bench, "d.iso", 1, "directory-damaged")["f"], b"2\n");
}

#[test]
#[ignore = "needs xorriso"]
fn only_the_true_root_of_xorrisos_joliet_hierarchy_becomes_a_view() {
    let bench = Bench::with("in/outer/inner/letter", "text");
    bench.shell("xorriso -as mkisofs -J -o d.iso in 2>/dev/null");
    bench.write("d.iso", zeroed(&bench.read("d.iso"), 17..18));
    assert!(bench.ls("d.iso --view joliet", 1).contains_key("outer/inner/letter"));
}

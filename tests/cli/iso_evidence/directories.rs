//! Directories that have lost sectors.

use super::image::{
    PATH_TABLES, ROOT, SECTOR, SIZE, Tree, files, plain_image, written_image, zeroed,
};
use super::{assert_has_contents, read_with_all_commands};
use crate::support::media::{both, iso_record};
use crate::support::{Bench, cd, patch};

/// The root of this tree takes three sectors.
fn large_tree() -> Tree {
    Tree { root_files: files("A", 100), sub_files: files("S", 3), ..Tree::default() }
}

#[test]
fn the_files_of_a_zeroed_sector_come_from_the_other_name_space() {
    let originals = files("A", 40);
    let sound = written_image(&[&originals]);
    for file in [&originals[0], &originals[20], &originals[39]] {
        let sector = iso_record(&sound, &format!("{};1", file.name)) / SECTOR;
        let bench = Bench::with("d.iso", zeroed(&sound, sector..sector + 1));
        let delivered = read_with_all_commands(&bench, "d.iso", 1, "directory-damaged");
        for file in &originals {
            assert_eq!(delivered[&file.name], file.content);
        }
    }
}

#[test]
fn the_files_of_a_zeroed_sector_are_salvaged_without_another_name_space() {
    let tree = large_tree();
    for sector in ROOT..ROOT + 3 {
        let bench = Bench::with("d.iso", zeroed(&plain_image(&tree), sector..sector + 1));
        let delivered = read_with_all_commands(&bench, "d.iso", 1, "directory-damaged");
        assert_has_contents(&delivered, &tree.root_files);
        assert_eq!(delivered["SUB/S002.DAT"], tree.sub_files[2].content);
    }
}

#[test]
fn spare_sectors_at_the_end_of_a_directory_are_no_damage() {
    // With 44 files the root's first sector is full.
    for count in [3, 44] {
        let tree = Tree { root_files: files("A", count), spare_sectors: 2, ..Tree::default() };
        let bench = Bench::with("d.iso", plain_image(&tree));
        assert_eq!(read_with_all_commands(&bench, "d.iso", 0, "").len(), count);
    }
}

#[test]
fn the_path_table_names_the_folders_of_an_unread_root() {
    let tree = Tree { sub_files: files("S", 3), ..Tree::default() };
    let image = zeroed(&plain_image(&tree), ROOT..ROOT + 1);
    let bench = Bench::with("d.map", cd::map(image.len(), ROOT * SECTOR..(ROOT + 1) * SECTOR, '-'));
    bench.write("d.iso", image);
    let delivered = read_with_all_commands(&bench, "d.iso", 1, "directory-damaged");
    assert!(delivered.into_keys().eq(["SUB/S000.DAT", "SUB/S001.DAT", "SUB/S002.DAT"]));
}

#[test]
fn a_folder_that_no_path_table_names_goes_into_lost_and_found() {
    let tree = Tree { sub_files: files("S", 3), ..Tree::default() };
    let bench = Bench::with("d.iso", zeroed(&plain_image(&tree), PATH_TABLES.start..ROOT + 1));
    let delivered = read_with_all_commands(&bench, "d.iso", 1, "directory-damaged");
    assert_eq!(delivered["lost+found/directory22/S001.DAT"], tree.sub_files[1].content);
}

#[test]
fn a_directory_is_as_long_as_its_own_record_says() {
    let mut image = plain_image(&large_tree());
    patch(&mut image, 16 * SECTOR + 156 + SIZE, &both(SECTOR as u32));
    let bench = Bench::with("d.iso", image);
    assert_eq!(read_with_all_commands(&bench, "d.iso", 0, "").len(), 103);
}

#[test]
fn a_directory_does_not_run_into_the_next_because_of_its_own_record() {
    let tree = Tree { root_files: files("A", 2), sub_files: files("S", 2), ..Tree::default() };
    let mut image = plain_image(&tree);
    for directory in [ROOT, ROOT + 1] {
        patch(&mut image, directory * SECTOR + SIZE, &both(3 * SECTOR as u32));
    }
    let delivered = read_with_all_commands(&Bench::with("d.iso", image), "d.iso", 0, "");
    assert!(delivered.into_keys().eq(["A000.DAT", "A001.DAT", "SUB/S000.DAT", "SUB/S001.DAT"]));
}

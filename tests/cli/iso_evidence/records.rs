//! Directory records with a wrong field.

use super::image::{
    ATTRIBUTE_LENGTH, EXTENT, FLAGS, File, NAME_LENGTH, ROOT, SECTOR, SIZE, Tree, files, flipped,
    plain_image, written_image,
};
use super::{assert_has_contents, read_with_all_commands};
use crate::support::media::iso_record;
use crate::support::{Bench, find, sha256};

fn small_tree() -> Tree {
    Tree { root_files: files("A", 4), sub_files: files("S", 2), ..Tree::default() }
}

fn all_files(tree: &Tree) -> Vec<File> {
    [tree.root_files.clone(), tree.sub_files.clone()].concat()
}

fn record_of(image: &[u8], file: &File) -> usize {
    iso_record(image, &format!("{};1", file.name))
}

/// Returns the offset of the record of `SUB`, which follows those of the root and its parent.
fn record_of_sub() -> usize {
    ROOT * SECTOR + 2 * 34
}

#[test]
fn a_file_whose_byte_orders_disagree_is_damaged_and_has_its_true_bytes() {
    let tree = small_tree();
    let sound = plain_image(&tree);
    for file in [&tree.root_files[0], &tree.root_files[3]] {
        // The bits are in the little-endian and the big-endian halves of both fields.
        for (offset, mask) in [(EXTENT, 1), (EXTENT + 2, 4), (EXTENT + 7, 2), (SIZE + 1, 2)]
            .into_iter()
            .chain([(SIZE, 16), (SIZE + 3, 64), (SIZE + 6, 8)])
        {
            let bench =
                Bench::with("d.iso", flipped(&sound, record_of(&sound, file) + offset, mask));
            let listed = bench.ls("d.iso", 1);
            assert_eq!(listed[&file.name]["condition"], "damaged");
            assert_eq!(listed[&file.name]["sha256"], sha256(&file.content), "{offset}");
            assert_eq!(listed["A001.DAT"]["condition"], "intact");
        }
    }
}

#[test]
fn a_directory_whose_byte_orders_disagree_keeps_its_files() {
    let tree = small_tree();
    for (offset, mask) in [(EXTENT, 1), (EXTENT + 7, 8), (SIZE + 2, 1)] {
        let bench =
            Bench::with("d.iso", flipped(&plain_image(&tree), record_of_sub() + offset, mask));
        let files = read_with_all_commands(&bench, "d.iso", 1, "directory-damaged");
        assert_eq!(files["SUB/S001.DAT"], tree.sub_files[1].content);
    }
}

#[test]
fn a_byte_order_that_is_wrong_throughout_is_only_a_warning() {
    let habits: [fn(&mut [u8]); 4] = [
        |number| number[4..].fill(0),
        |number| number[..4].fill(0),
        |number| number[4..].reverse(),
        |number| number[..4].reverse(),
    ];
    let tree = small_tree();
    for habit in habits {
        let mut image = plain_image(&tree);
        let mut records = vec![16 * SECTOR + 156];
        for directory in [ROOT, ROOT + 1] {
            let mut offset = directory * SECTOR;
            while image[offset] != 0 {
                records.push(offset);
                offset += usize::from(image[offset]);
            }
        }
        for record in records {
            habit(&mut image[record + EXTENT..][..8]);
            habit(&mut image[record + SIZE..][..8]);
        }
        habit(&mut image[16 * SECTOR + 80..][..8]);

        let bench = Bench::with("d.iso", image);
        let files = read_with_all_commands(&bench, "d.iso", 0, "structure-irregular");
        assert_has_contents(&files, &all_files(&tree));
    }
}

#[test]
fn a_wrong_length_hides_no_file() {
    let tree = small_tree();
    for sound in [plain_image(&tree), written_image(&[&all_files(&tree)])] {
        let record = record_of(&sound, &tree.root_files[1]);
        for bit in 0..8 {
            let listed = Bench::with("d.iso", flipped(&sound, record, 1 << bit)).ls("d.iso", 1);
            for file in &tree.root_files {
                assert_eq!(listed[&file.name]["sha256"], sha256(&file.content), "bit {bit}");
            }
        }
    }
}

#[test]
fn a_wrong_name_length_is_mended_and_reported() {
    let tree = small_tree();
    let file = &tree.root_files[1];
    for sound in [plain_image(&tree), written_image(&[&tree.root_files])] {
        for mask in [2, 4, 8, 32, 128] {
            let image = flipped(&sound, record_of(&sound, file) + NAME_LENGTH, mask);
            let listed = Bench::with("d.iso", image).ls("d.iso", 1);
            assert_eq!(listed[&file.name]["sha256"], sha256(&file.content), "{mask}");
        }
    }
}

#[test]
fn a_wrong_directory_flag_hides_no_file() {
    let tree = small_tree();
    let sound = plain_image(&tree);
    for record in [record_of_sub(), record_of(&sound, &tree.root_files[2])] {
        let bench = Bench::with("d.iso", flipped(&sound, record + FLAGS, 2));
        let files = read_with_all_commands(&bench, "d.iso", 1, "directory-damaged");
        assert_eq!(files["A002.DAT"], tree.root_files[2].content);
        assert_eq!(files["SUB/S000.DAT"], tree.sub_files[0].content);
    }
}

#[test]
fn a_file_that_is_wrongly_marked_as_a_resource_fork_keeps_its_name() {
    let tree = small_tree();
    let sound = plain_image(&tree);
    let image = flipped(&sound, record_of(&sound, &tree.root_files[2]) + FLAGS, 4);
    let files = read_with_all_commands(&Bench::with("d.iso", image), "d.iso", 1, "resource fork");
    assert_eq!(files["A002.DAT"], tree.root_files[2].content);
}

#[test]
fn extended_attributes_that_are_not_there_do_not_shift_the_data() {
    let tree = small_tree();
    let sound = plain_image(&tree);
    for (path, file) in [("A001.DAT", &tree.root_files[1]), ("SUB/S001.DAT", &tree.sub_files[1])] {
        let image = flipped(&sound, record_of(&sound, file) + ATTRIBUTE_LENGTH, 1);
        let listed = Bench::with("d.iso", image).ls("d.iso", 1);
        assert_eq!(listed[path]["condition"], "damaged");
        assert_eq!(listed[path]["sha256"], sha256(&file.content));
    }
}

#[test]
fn a_directory_that_the_path_table_names_otherwise_is_reported() {
    let sound = plain_image(&small_tree());
    let name = ROOT * SECTOR + find(&sound[ROOT * SECTOR..], b"SUB");
    Bench::with("d.iso", flipped(&sound, name, 1)).run("ls d.iso").exits(0).says("inconsistent");
}

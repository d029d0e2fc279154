//! Volume descriptors that are lost or damaged.

use super::image::{
    EXTENT, File, SECTOR, Tree, files, flipped, plain_image, written_image, zeroed,
};
use super::{assert_has_contents, read_with_all_commands};
use crate::support::media::both;
use crate::support::media::disc;
use crate::support::{Bench, noise, patch};

fn tree() -> Tree {
    Tree { root_files: files("A", 60), sub_files: files("S", 3), ..Tree::default() }
}

#[test]
fn directories_are_found_without_descriptors() {
    let tree = tree();
    for sound in [plain_image(&tree), written_image(&[&tree.root_files])] {
        for sectors in [16..17, 16..18, 16..20, 0..20, 0..21] {
            // The name of the file gives no hint.
            let bench = Bench::with("disc", zeroed(&sound, sectors));
            let delivered = read_with_all_commands(&bench, "disc", 1, "directory-damaged");
            for file in &tree.root_files {
                assert_eq!(delivered[&file.name], file.content);
            }
        }
    }
}

#[test]
fn files_are_salvaged_when_the_start_of_the_root_is_lost_too() {
    let tree = tree();
    let bench = Bench::with("d.iso", zeroed(&plain_image(&tree), 0..22));
    let delivered = read_with_all_commands(&bench, "d.iso", 1, "directory-damaged");
    assert_has_contents(&delivered, &[tree.root_files, tree.sub_files].concat());
    assert!(delivered.keys().any(|path| path.ends_with("A059.DAT")));
}

#[test]
fn a_lost_joliet_descriptor_is_made_up() {
    let bench = Bench::with("d.iso", zeroed(&written_image(&[&files("A", 3)]), 17..18));
    assert_eq!(bench.ls("d.iso --view joliet", 1)["A002.DAT"]["condition"], "intact");
}

#[test]
fn a_field_whose_byte_orders_disagree_is_settled_and_reported() {
    let tree = tree();
    let volume_size = 80;
    let block_size = 128;
    let root_extent = 156 + EXTENT;
    for offset in [volume_size, volume_size + 2, block_size + 1, root_extent, root_extent + 7] {
        let bench = Bench::with("d.iso", flipped(&plain_image(&tree), 16 * SECTOR + offset, 4));
        let delivered = read_with_all_commands(&bench, "d.iso", 1, "two byte orders");
        assert_eq!(delivered.len(), 63, "{offset}");
    }
}

#[test]
fn other_files_are_not_taken_for_a_disc_without_descriptors() {
    let zeros = vec![0; 40 * SECTOR];
    for content in [noise(1, 100 * SECTOR), plain_image(&tree())] {
        let bench = Bench::with("d.iso", [&zeros[..], &content].concat());
        bench.run("ls d.iso").exits(3);
    }
}

#[test]
fn an_image_that_is_stored_as_a_file_stays_a_file() {
    let content = plain_image(&tree());
    let inner = File { name: "INNER.ISO".into(), content, system_use: Vec::new() };
    let sound = plain_image(&Tree { root_files: vec![inner.clone()], ..Tree::default() });

    let bench = Bench::with("lost.iso", zeroed(&sound, 16..20));
    assert_eq!(bench.conditions("lost.iso", 1), ["INNER.ISO: intact"]);

    // A volume that is stated too short leaves the inner image to the search for sessions.
    let mut short = sound;
    patch(&mut short, 16 * SECTOR + 80, &both(23));
    bench.write("short.iso", short);
    assert_eq!(bench.conditions("short.iso", 0), ["INNER.ISO: intact"]);
}

#[test]
fn a_descriptor_of_an_unknown_type_is_named() {
    let mut image = plain_image(&tree());
    patch(&mut image, 17 * SECTOR, b"\x03CD001\x01");
    patch(&mut image, 18 * SECTOR, b"\xFFCD001\x01");
    Bench::with("d.iso", image).run("ls d.iso").exits(0).says("volume partition descriptor");
}

#[test]
fn a_floppy_image_on_a_disc_without_descriptors_does_not_hide_the_disc() {
    let mut originals = files("A", 2);
    originals[1].content = disc("floppy.hfs");
    let bench = Bench::with("d.iso", zeroed(&written_image(&[&originals]), 16..19));
    let delivered = read_with_all_commands(&bench, "d.iso", 1, "directory-damaged");
    for file in originals {
        assert!(delivered[&file.name] == file.content);
    }
}

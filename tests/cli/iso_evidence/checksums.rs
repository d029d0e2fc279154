//! The MD5 digests that xorriso and implantisomd5 record on a disc.

use md5::{Digest, Md5};

use super::image::{
    File, SECTOR, Tree, attribute, files, first_sector_of, flipped, plain_image,
    rock_ridge_announcement, zeroed,
};
use super::read_with_all_commands;
use crate::support::{Bench, cd, find, patch};

/// Makes one of xorriso's tags for the sector `position`, which covers all the sectors before it.
fn tag(kind: &str, image: &[u8], position: usize, next: Option<usize>) -> Vec<u8> {
    let md5 = hex::encode(Md5::digest(&image[..position * SECTOR]));
    let next = next.map_or(String::new(), |next| format!(" next={next}"));
    let line = format!(
        "libisofs_{kind}checksum_tag_v1 pos={position} range_start=0 range_size={position}{next} \
         md5={md5}"
    );
    format!("{line} self={}\n", hex::encode(Md5::digest(&line))).into_bytes()
}

/// Makes an image with a digest of each file, a superblock tag and a session tag.
fn image_for_backup(originals: &[File]) -> Vec<u8> {
    let build = |array_sector: usize| {
        let mut root_files = originals.to_vec();
        for (index, file) in root_files.iter_mut().enumerate() {
            file.system_use = attribute(b"\x04cx", &[index as u8 + 1]);
        }
        let count = originals.len() as u8 + 2;
        let array = [&[1, 0, 1, array_sector as u8, 1, count, 1, 16][..], b"MD5"].concat();
        let root_system_use = [rock_ridge_announcement(), attribute(b"\x04ca", &array)].concat();
        plain_image(&Tree { root_files, root_system_use, ..Tree::default() })
    };
    let array_sector = build(0).len() / SECTOR;
    let mut image = build(array_sector);
    image.resize((array_sector + 2) * SECTOR, 0);
    for (index, file) in originals.iter().enumerate() {
        patch(&mut image, array_sector * SECTOR + 16 * (index + 1), &Md5::digest(&file.content));
    }

    let superblock_tag = tag("sb_", &image, 18, Some(array_sector + 1));
    patch(&mut image, 18 * SECTOR, &superblock_tag);
    let session_tag = tag("", &image, array_sector + 1, None);
    patch(&mut image, (array_sector + 1) * SECTOR, &session_tag);
    image
}

#[test]
fn files_that_match_their_digests_are_verified_and_the_tags_are_claimed() {
    let bench = Bench::with("d.iso", image_for_backup(&files("A", 2)));
    for view in ["rock-ridge", "iso9660"] {
        let conditions = bench.conditions(&format!("d.iso --view {view}"), 0);
        assert_eq!(conditions, ["A000.DAT: verified", "A001.DAT: verified"]);
    }
    assert!(bench.codes("d.iso").is_empty());
}

#[test]
fn only_the_file_that_fails_its_digest_is_damaged() {
    let originals = files("A", 2);
    let sound = image_for_backup(&originals);
    let image = flipped(&sound, first_sector_of(&sound, &originals[1]) * SECTOR + 2500, 1);
    let bench = Bench::with("d.iso", image);
    read_with_all_commands(&bench, "d.iso", 1, "checksum-mismatch");
    assert_eq!(bench.conditions("d.iso", 1), ["A000.DAT: verified", "A001.DAT: damaged"]);
}

#[test]
fn a_changed_name_or_a_lost_tag_is_a_mismatch() {
    let sound = image_for_backup(&files("A", 2));
    let last_sector = sound.len() / SECTOR - 1;
    let renamed = flipped(&sound, find(&sound, b"A001.DAT;1"), 2);
    for image in [renamed, zeroed(&sound, last_sector..last_sector + 1)] {
        read_with_all_commands(&Bench::with("d.iso", image), "d.iso", 1, "checksum-mismatch");
    }
}

/// Makes an image with implantisomd5's digest, which leaves out the last sector.
fn implanted_image(originals: &[File]) -> Vec<u8> {
    const APPLICATION_USE: usize = 16 * SECTOR + 883;

    let mut image = plain_image(&Tree { root_files: originals.to_vec(), ..Tree::default() });
    patch(&mut image, APPLICATION_USE, &[b' '; 512]);
    let md5 = hex::encode(Md5::digest(&image[..image.len() - SECTOR]));
    patch(&mut image, APPLICATION_USE, format!("ISO MD5SUM = {md5};SKIPSECTORS = 1;").as_bytes());
    image
}

#[test]
fn an_implanted_digest_decides_about_the_files_that_it_covers() {
    let originals = files("A", 3);
    let sound = implanted_image(&originals);
    let bench = Bench::with("d.iso", &sound);
    let expected = ["A000.DAT: verified", "A001.DAT: verified", "A002.DAT: intact"];
    assert_eq!(bench.conditions("d.iso", 0), expected);

    let start = first_sector_of(&sound, &originals[0]) * SECTOR;
    bench.write("d.iso", flipped(&sound, start, 1));
    read_with_all_commands(&bench, "d.iso", 1, "checksum-mismatch");
    assert_eq!(bench.ls("d.iso", 1)["A001.DAT"]["condition"], "damaged");

    // An unread sector explains the mismatch, so the other files are not in doubt.
    bench.write("d.map", cd::map(sound.len(), start..start + SECTOR, '-'));
    let expected = ["A000.DAT: damaged", "A001.DAT: intact", "A002.DAT: intact"];
    assert_eq!(bench.conditions("d.iso", 1), expected);
}

#[test]
#[ignore = "needs xorriso"]
fn the_digests_that_xorriso_records_are_checked() {
    let bench = Bench::new();
    bench.shell(
        "mkdir in; seq 50000 >in/plain; seq 60000 >in/packed; echo later >later
         xorriso -for_backup -outdev d.iso -map in / -set_filter --zisofs /packed 2>/dev/null
         xorriso -for_backup -dev d.iso -map later /later 2>/dev/null",
    );
    let expected = ["later: verified", "packed: verified", "plain: verified"];
    assert_eq!(bench.conditions("d.iso", 0), expected);
    assert!(!bench.codes("d.iso").contains(&"unreferenced-data".to_owned()));

    let sound = bench.read("d.iso");
    bench.write("d.iso", flipped(&sound, find(&sound, b"\n49999\n"), 1));
    let expected = ["later: verified", "packed: verified", "plain: damaged"];
    assert_eq!(bench.conditions("d.iso", 1), expected);
}

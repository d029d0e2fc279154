//! Every partition of a disk is delivered.

use super::disks::{
    BLOCK, Content, EXTENDED, FAT16, HFS, apple_disk, gpt_disk, hfs_volume, set_mbr_entry,
};
use super::{SECTOR, read_with_every_command, written};
use crate::support::media::reports_iso;
use crate::support::{Bench, noise, strings};

/// A partition of 64 blocks that holds no file system.
fn unknown(first_block: usize) -> Content {
    Content { first_block, bytes: noise(first_block as u64, 64 * BLOCK) }
}

/// Adds `content` to `disk` as the primary partition in `slot`.
fn add_primary(disk: &mut Vec<u8>, slot: usize, partition_type: u8, content: &Content) {
    content.write_to(disk);
    set_mbr_entry(disk, 0, slot, partition_type, content.blocks());
}

fn two_hfs_volumes() -> Vec<u8> {
    apple_disk(&[("Apple_HFS", hfs_volume(64, b"one")), ("Apple_HFS", hfs_volume(1665, b"two"))])
}

/// A disk with one primary partition, and logical ones at blocks 1010 and 2010.
fn disk_with_logical_partitions() -> Vec<u8> {
    let mut disk = Vec::new();
    add_primary(&mut disk, 0, FAT16, &unknown(63));
    unknown(1010).write_to(&mut disk);
    hfs_volume(2010, b"two").write_to(&mut disk);
    set_mbr_entry(&mut disk, 0, 1, EXTENDED, 1000..3610);
    set_mbr_entry(&mut disk, 1000, 0, FAT16, 10..74);
    set_mbr_entry(&mut disk, 1000, 1, EXTENDED, 1000..2610);
    set_mbr_entry(&mut disk, 2000, 0, HFS, 10..1610);
    disk
}

#[test]
fn each_of_several_volumes_is_a_folder_and_keeps_its_view() {
    let bench = Bench::with("d.img", two_hfs_volumes());
    let outcome = read_with_every_command(&bench, 0);
    assert_eq!(outcome.files["partition1/Chart"], b"one data fork\n");
    assert_eq!(outcome.files["partition2/Chart"], b"two data fork\n");
    // The two volumes have this file in common, and each keeps its copy.
    assert_eq!(outcome.files["partition2/charts/depths.txt"].len(), 3893);
    assert!(outcome.codes.is_empty(), "{:?}", outcome.codes);

    assert_eq!(strings(&bench.info("d.img")["views"], "id"), ["partitions", "hfs", "hfs-2"]);
    assert_eq!(bench.cat("d.img --view hfs-2 Chart"), b"two data fork\n");
}

#[test]
fn the_only_volume_is_at_the_top_beside_any_unknown_partition() {
    let disk = apple_disk(&[
        ("Apple_Driver43", unknown(64)),
        ("Apple_HFS", hfs_volume(128, b"one")),
        ("Apple_UNIX_SVR2", unknown(1728)),
    ]);
    let outcome = read_with_every_command(&Bench::with("d.img", disk), 0);
    assert_eq!(outcome.files["Chart"], b"one data fork\n");
    assert_eq!(outcome.files["partition2.img"], unknown(1728).bytes);
    assert!(outcome.has_code("not-unpacked"));
}

#[test]
fn the_volume_of_a_lost_map_entry_is_not_passed_over() {
    for entry in [2, 3] {
        let mut disk = two_hfs_volumes();
        disk[entry * BLOCK..][..BLOCK].fill(0);
        let outcome = read_with_every_command(&Bench::with("d.img", disk), 1);
        assert!(outcome.has_code("directory-damaged"));
        assert!(outcome.has_content(b"one data fork\n") && outcome.has_content(b"two data fork\n"));
    }
}

#[test]
fn a_partition_comes_before_the_older_iso_that_it_was_written_over() {
    let mut disk = reports_iso();
    add_primary(&mut disk, 0, FAT16, &unknown(2048));
    let bench = Bench::with("d.img", disk);
    let outcome = read_with_every_command(&bench, 0);
    assert_eq!(outcome.paths(), ["partition1.img"]);
    assert_eq!(outcome.files["partition1.img"], unknown(2048).bytes);
    assert_eq!(outcome.codes, ["not-unpacked", "other-view-data"]);
    assert_eq!(bench.cat("d.img --view rock-ridge README.txt").len(), 37);
}

#[test]
fn the_files_of_an_older_iso_are_in_doubt_if_a_partition_overlaps_them() {
    let mut disk = written("iso9660", &[("large", &noise(1, 3000 * BLOCK))]);
    add_primary(&mut disk, 0, FAT16, &unknown(2048));
    let bench = Bench::with("d.img", disk);
    assert!(read_with_every_command(&bench, 0).has_code("structure-irregular"));
    assert_eq!(bench.names("packages/d/data"), ["files"]);
    assert_eq!(bench.conditions("d.img --view rock-ridge", 1), ["large: damaged"]);
}

#[test]
fn a_partition_is_not_hidden_by_an_older_iso_whose_signatures_were_wiped() {
    let mut disk = reports_iso();
    for descriptor in disk[16 * SECTOR..20 * SECTOR].chunks_mut(SECTOR) {
        descriptor[1..6].fill(0);
    }
    add_primary(&mut disk, 0, FAT16, &unknown(2048));
    let outcome = read_with_every_command(&Bench::with("d.img", disk), 0);
    assert_eq!(outcome.paths(), ["partition1.img"]);
}

#[test]
fn the_map_of_a_hybrid_disc_does_not_hide_the_loss_of_its_descriptors() {
    let mut disk = reports_iso();
    disk[16 * SECTOR..20 * SECTOR].fill(0);
    let iso_blocks = 0..disk.len() / BLOCK;
    set_mbr_entry(&mut disk, 0, 0, 0x17, iso_blocks);
    add_primary(&mut disk, 1, 0xEF, &unknown(2048));
    let outcome = read_with_every_command(&Bench::with("d.img", disk), 1);
    assert!(outcome.files.contains_key("README.txt"), "{:?}", outcome.paths());
}

#[test]
fn the_map_of_a_hybrid_disc_adds_only_the_partitions_after_the_iso() {
    let mut disk = reports_iso();
    let plain_paths: Vec<_> = Bench::with("d.img", &disk).ls("d.img", 0).into_keys().collect();
    let iso_blocks = 0..disk.len() / BLOCK;
    set_mbr_entry(&mut disk, 0, 0, 0x17, iso_blocks);
    set_mbr_entry(&mut disk, 0, 1, 0xEF, 140..144);
    assert!(Bench::with("d.img", &disk).ls("d.img", 0).keys().eq(&plain_paths));

    add_primary(&mut disk, 2, 0x83, &unknown(2048));
    let outcome = read_with_every_command(&Bench::with("d.img", disk), 0);
    assert!(outcome.files.contains_key("README.txt"));
    assert_eq!(outcome.files["partition3.img"], unknown(2048).bytes);
}

#[test]
fn logical_partitions_are_found_along_their_chain() {
    let bench = Bench::with("d.img", disk_with_logical_partitions());
    let outcome = read_with_every_command(&bench, 0);
    assert_eq!(outcome.files["partition1.img"], unknown(63).bytes);
    assert_eq!(outcome.files["partition2.img"], unknown(1010).bytes);
    assert_eq!(outcome.files["Chart"], b"two data fork\n");
    assert_eq!(bench.ls("d.img", 0)["partition2.img"]["attributes"]["partition_entry"], "5");
}

#[test]
fn a_chain_that_loops_or_breaks_is_an_error() {
    let mut looping = disk_with_logical_partitions();
    set_mbr_entry(&mut looping, 2000, 1, EXTENDED, 0..1000);
    let mut broken = disk_with_logical_partitions();
    broken[2000 * BLOCK..][..BLOCK].fill(0);
    for disk in [looping, broken] {
        let outcome = read_with_every_command(&Bench::with("d.img", disk), 1);
        assert!(outcome.has_code("directory-damaged"));
        assert!(outcome.has_content(b"two data fork\n"));
    }
}

#[test]
fn overlapping_partitions_are_a_warning_and_a_cut_one_is_an_error() {
    let mut disk = Vec::new();
    add_primary(&mut disk, 0, FAT16, &unknown(64));
    add_primary(&mut disk, 1, FAT16, &unknown(100));
    let outcome = read_with_every_command(&Bench::with("d.img", &disk), 0);
    assert!(outcome.has_code("structure-irregular"));

    let outcome = read_with_every_command(&Bench::with("d.img", &disk[..140 * BLOCK]), 1);
    assert!(outcome.has_code("image-truncated"));
    assert_eq!(outcome.files["partition2.img"], unknown(100).bytes[..40 * BLOCK]);
}

#[test]
fn any_file_system_is_read_in_a_gpt_partition() {
    let mut udf = written("udf", &[("a.txt", b"in UDF")]);
    udf.resize(udf.len().next_multiple_of(4096), 0);
    let partitions =
        [hfs_volume(64, b"one"), unknown(2048), Content { first_block: 4096, bytes: udf }];
    for sector_bytes in [512, 4096] {
        let bench = Bench::with("d.img", gpt_disk(&partitions, sector_bytes));
        let outcome = read_with_every_command(&bench, 0);
        assert_eq!(outcome.files["partition1/Chart"], b"one data fork\n");
        assert_eq!(outcome.files["partition2.img"], unknown(2048).bytes);
        assert_eq!(outcome.files["partition3/a.txt"], b"in UDF");
        assert_eq!(outcome.codes, ["not-unpacked"]);
    }
}

#[test]
fn the_backup_stands_in_for_a_gpt_that_fails_its_crc() {
    let in_header = BLOCK + 40;
    let in_array = 2 * BLOCK + 33;
    for offset in [in_header, in_array] {
        let mut disk = gpt_disk(&[unknown(64)], BLOCK);
        disk[offset] ^= 1;
        let outcome = read_with_every_command(&Bench::with("d.img", disk), 1);
        assert!(outcome.has_code("checksum-mismatch"));
        assert_eq!(outcome.files["partition1.img"], unknown(64).bytes);
    }
}

#[test]
fn a_bad_backup_of_the_gpt_is_a_warning_unless_the_gpt_is_lost_too() {
    let mut disk = gpt_disk(&[unknown(64)], BLOCK);
    let backup_header = disk.len() - BLOCK;
    disk[backup_header + 40] ^= 1;
    Bench::with("d.img", &disk).run("extract d.img --to out").exits(0).says("redundancy-lost");

    disk[BLOCK + 40] ^= 1;
    let outcome = read_with_every_command(&Bench::with("d.img", disk), 1);
    assert!(outcome.has_code("data-orphaned"));
}

#[test]
#[ignore = "needs sfdisk"]
fn the_partitions_are_those_that_sfdisk_lists() {
    let dos = "label: dos\n,2048,6\n,,5\n,100,83\n,300,7\n,,c";
    let gpt = "label: gpt\n,2048,U\n,101,L\n,,L";
    for script in [dos, gpt] {
        let bench = Bench::with("d.img", vec![b'x'; 8 << 20]);
        bench.shell(&format!("echo '{script}' | sfdisk --quiet d.img"));
        let table = bench.try_shell("sfdisk --json d.img").json();
        let mut expected = Vec::new();
        for partition in table["partitiontable"]["partitions"].as_array().unwrap() {
            let bytes = |key: &str| partition[key].as_u64().unwrap() * BLOCK as u64;
            if partition["type"] != "5" {
                expected
                    .push(serde_json::json!([{"offset": bytes("start"), "length": bytes("size")}]));
            }
        }
        let listed = bench.ls("d.img", 0);
        assert!(listed.values().map(|entry| &entry["extents"]).eq(&expected), "{listed:?}");
    }
}

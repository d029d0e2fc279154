//! UDF, its redundancy, and the history of a write-once disc.

use serde_json::json;

use crate::support::media::{both, disc, iso_record};
use crate::support::{Bench, find, noise, patch, strings};

const TIDES: &[u8] = b"High water at noon.\n";
pub const FILE_IDENTIFIER: u16 = 257;
pub const FILE_ENTRY: u16 = 261;

/// Puts right the CRC and the checksum of the descriptor at `at`.
pub fn seal(image: &mut [u8], at: usize) {
    let length = usize::from(u16::from_le_bytes([image[at + 10], image[at + 11]]));
    let shift = |sum: u16, _| (sum << 1) ^ (0x1021 * (sum >> 15));
    let crc = image[at + 16..][..length]
        .iter()
        .fold(0, |sum, &byte| (0..8).fold(sum ^ u16::from(byte) << 8, shift));
    patch(image, at + 8, &crc.to_le_bytes());
    image[at + 4] = 0;
    image[at + 4] = image[at..at + 16].iter().fold(0, |sum, &byte| byte.wrapping_add(sum));
}

/// The offsets of the sectors that start with a descriptor of this kind.
pub fn descriptors(image: &[u8], id: u16) -> Vec<usize> {
    (0..image.len())
        .step_by(2048)
        .filter(|&at| image[at..at + 2] == id.to_le_bytes() && matches!(image[at + 2], 2 | 3))
        .collect()
}

pub fn entry_of_size(image: &[u8], size: u64) -> usize {
    descriptors(image, FILE_ENTRY)
        .into_iter()
        .find(|&at| image[at + 56..at + 64] == size.to_le_bytes())
        .unwrap()
}

/// A write-once disc on which `changed` was replaced and `added` was added.
pub fn two_generations() -> Bench {
    let bench = Bench::with("one/changed", "old");
    bench.write("one/kept", noise(1, 5000));
    bench.write("two/changed", "newer");
    bench.write("two/added", "added");
    bench.run("write one --format udf-vat --to d.iso").exits(0);
    bench.run("write two --format udf-vat --to d.iso --append").exits(0);
    bench
}

#[test]
fn udf_is_the_default_side_of_a_bridge_disc() {
    let bench = Bench::with("d.iso", disc("bridge.iso"));
    assert_eq!(strings(&bench.info("d.iso")["views"], "id"), ["udf", "iso9660"]);
    assert_eq!(bench.cat("d.iso tides.txt"), TIDES);
    assert_eq!(bench.codes("d.iso"), [""; 0]);
}

#[test]
fn an_iso_side_with_a_wrapped_size_or_only_a_readme_is_a_finding() {
    let mut wrapped = disc("bridge.iso");
    let (mut readme, record) = (wrapped.clone(), iso_record(&wrapped, "TIDES.TXT;1"));
    let size = iso_record(&wrapped, "DEPTHS.TXT;1") + 10;
    patch(&mut wrapped, size, &both(100));
    // The one file is now elsewhere, and the folder is an empty file.
    let folder = record - usize::from(readme[record - 40]);
    patch(&mut readme, record + 2, &both(16));
    patch(&mut readme, record + 33, b"READ1");
    patch(&mut readme, folder + 10, &both(0));
    readme[folder + 25] = 0;
    for image in [wrapped, readme] {
        let bench = Bench::with("d.iso", image);
        assert_eq!(bench.ls("d.iso", 0)["charts/depths.txt"]["size"], 3893);
        bench.run("migrate d.iso --to out").exits(0).says("views-disagree");
    }
}

#[test]
fn the_reserve_sequence_and_the_last_anchor_stand_in() {
    let sound = disc("bridge.iso");
    let [anchor, partition, logical] = [2, 5, 6].map(|id| descriptors(&sound, id)[0]);
    for at in [anchor + 16, partition + 188, logical + 212] {
        let mut image = sound.clone();
        image[at] ^= 0x55;
        let bench = Bench::with("d.iso", image);
        assert_eq!(bench.cat("d.iso --view udf tides.txt"), TIDES);
        assert!(bench.codes("d.iso").contains(&"repaired".to_owned()), "{at}");
    }
}

#[test]
fn an_entry_that_fails_its_crc_is_not_trusted() {
    let mut image = disc("bridge.iso");
    let entry = entry_of_size(&image, 20);
    image[entry + 56] = 10;
    assert_eq!(
        Bench::with("d.iso", image).conditions("d.iso", 1),
        ["charts/depths.txt: intact", "lost+found/iso9660/TIDES.TXT: intact", "tides.txt: damaged"]
    );
}

#[test]
fn a_udf_with_no_root_does_not_hide_the_iso_side() {
    let mut image = disc("bridge.iso");
    let root = descriptors(&image, FILE_ENTRY)[0];
    patch(&mut image, root, &[0; 2048]);
    let bench = Bench::with("d.iso", image);
    assert_eq!(bench.cat("d.iso TIDES.TXT"), TIDES);
    bench.run("migrate d.iso --to out").exits(1).says("directory-damaged");
}

#[test]
fn loops_extents_past_the_end_and_absurd_sizes_give_findings() {
    let sound = disc("bridge.iso");
    let (file, root) = (entry_of_size(&sound, 3893), descriptors(&sound, FILE_ENTRY)[0]);
    let folder = find(&sound, b"\x08charts") - 38;
    assert_eq!(sound[folder..folder + 2], FILE_IDENTIFIER.to_le_bytes());
    for (descriptor, offset, bytes, code) in [
        (folder, 24, &sound[root + 12..root + 16], "directory-damaged"),
        (file, 180, &[0xF0, 0xFF, 0xFF, 0x7F], "file-"),
        (file, 56, &[0xFF; 8], "file-"),
        (root, 56, &[0xFF; 8], "directory-damaged"),
    ] {
        let mut image = sound.clone();
        patch(&mut image, descriptor + offset, bytes);
        seal(&mut image, descriptor);
        let bench = Bench::with("d.iso", image);
        bench.run("migrate d.iso --to out").exits(1).says(code);
        assert_eq!(bench.read("out/d/data/files/tides.txt"), TIDES);
    }
}

#[test]
fn an_empty_sparable_volume_has_no_files() {
    let bench = Bench::with("d", disc("sparable.udf"));
    assert_eq!(bench.info("d")["views"][0]["attributes"]["partitions"], "sparable");
    assert!(bench.ls("d", 0).is_empty());
}

#[test]
fn each_generation_is_a_view_and_what_was_replaced_is_packaged_once() {
    let bench = two_generations();
    assert_eq!(strings(&bench.info("d.iso")["views"], "id"), ["generation2", "generation1"]);
    bench.run("migrate d.iso --to out --no-image").exits(0).says("views-disagree");
    let files = bench.files("out/d/data");
    assert_eq!(
        files.keys().collect::<Vec<_>>(),
        ["files/added", "files/changed", "files/kept", "other-views/generation1/changed"]
    );
    assert_eq!(
        [&files["files/changed"][..], &files["other-views/generation1/changed"]],
        [&b"newer"[..], b"old"]
    );
}

#[test]
fn a_write_once_disc_reads_with_its_anchor_at_512_and_through_its_run_out() {
    let bench = two_generations();
    let mut image = bench.read("d.iso");
    let end = image.len();
    image.extend(noise(2, 7 * 2048));
    bench.write("d.iso", image);
    bench.write("d.map", format!("0 +\n0 {end} +\n{end} {} -\n", 7 * 2048));
    assert_eq!(bench.cat("d.iso changed"), b"newer");
    assert_eq!(bench.codes("d.iso"), ["run-out", "views-disagree"]);

    // An open disc has its anchor at 512, and its partition after that.
    let mut open = [
        &bench.read("d.iso")[..256 * 2048],
        &[0; 256 * 2048],
        &bench.read("d.iso")[256 * 2048..end],
    ]
    .concat();
    patch(&mut open, 512 * 2048 + 12, &512_u32.to_le_bytes());
    seal(&mut open, 512 * 2048);
    for partition in descriptors(&open[..256 * 2048], 5) {
        open[partition + 189] += 1;
        seal(&mut open, partition);
    }
    bench.write("open.iso", open);
    assert_eq!(bench.cat("open.iso changed"), b"newer");
    assert_eq!(bench.codes("open.iso"), ["views-disagree"]);
}

#[test]
fn a_disc_that_lost_its_last_table_gives_the_generation_before() {
    let bench = two_generations();
    let image = bench.read("d.iso");
    bench.write("d.iso", &image[..image.len() - 2048]);
    assert_eq!(bench.ls("d.iso", 1)["changed"]["size"], 3);
    assert!(bench.codes("d.iso").contains(&"image-truncated".to_owned()));
}

#[test]
#[ignore = "needs mkudffs"]
fn every_revision_block_size_and_medium_of_mkudffs_is_read() {
    let bench = Bench::new();
    for (options, revision, block_size, partitions) in [
        ("-m hd", "1.02", 512, "physical"),
        ("-m hd --ad=short", "1.50", 1024, "physical"),
        ("-m hd --ad=long --noefe", "2.00", 4096, "physical"),
        ("-m dvdram", "2.01", 2048, "physical"),
        ("-m dvdrw", "2.01", 2048, "sparable"),
        ("-m cdr", "1.50", 2048, "physical,virtual"),
        ("-m dvdr --closed", "2.01", 2048, "physical,virtual"),
        ("-m bdr", "2.50", 2048, "physical,virtual"),
        ("-m bdr", "2.60", 2048, "physical,virtual"),
    ] {
        bench.shell(&format!("rm -f d; mkudffs --utf8 --new-file {options} -r {revision} -b {block_size} -l Marée d 20000"));
        assert!(bench.ls("d", 0).is_empty());
        let (view, block_size) = (&bench.info("d")["views"][0], block_size.to_string());
        let found = ["revision", "block_size", "partitions"].map(|key| &view["attributes"][key]);
        assert_eq!(
            json!([view["label"], found]),
            json!(["Marée", [revision, block_size, partitions]]),
            "{options}"
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_metadata_mirror_stands_in_and_forks_come_out_of_both_revisions() {
    let bench = Bench::new();
    bench.shell("cd $SHARED/corpus/optical; xz -dc udf260-macos-metadata.img.xz >$OLDPWD/d; cp udf150-vat.iso $OLDPWD");
    for source in ["d", "udf150-vat.iso"] {
        assert!(
            bench.cat(&format!("{source} ._forked.txt")).ends_with(b"RSRC-FORK-CONTENT-0123456789")
        );
    }
    let (sound, mut image) = (bench.conditions("d", 0), bench.read("d"));
    assert!(sound.contains(&"forked.txt:com.apple.metadata:kMDItemComment: intact".to_owned()));
    // The file whose type is 250 leads to the metadata.
    let metadata = descriptors(&image, 266).into_iter().find(|&at| image[at + 27] == 250).unwrap();
    patch(&mut image, metadata, &[0; 2048]);
    bench.write("d", image);
    assert_eq!(bench.conditions("d", 0), sound);
    assert!(bench.codes("d").contains(&"repaired".to_owned()));
}

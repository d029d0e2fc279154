//! LTFS, built here from its layout.

use serde_json::json;

use crate::support::tape::Tape;
use crate::support::{Bench, find, noise, patch, sha256, strings};

const UUID: &str = "30a91a08-daae-48d1-ae75-69804e61d2ea";

pub fn partition(id: char) -> Tape {
    let label = format!(
        "<?xml version=\"1.0\"?><ltfslabel version=\"2.4.0\"><volumeuuid>{UUID}</volumeuuid><location><partition>{id}</partition></location>
         <partitions><index>a</index><data>b</data></partitions><blocksize>4096</blocksize></ltfslabel>"
    );
    Tape::default()
        .label(false, &format!("VOL1LTO001L{:13}LTFS{:51}4", "", ""))
        .mark()
        .record(label)
        .mark()
}

fn index_xml(generation: u32, (id, block): (char, usize), contents: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<ltfsindex version=\"2.4.0\"><volumeuuid>{UUID}</volumeuuid>
         <generationnumber>{generation}</generationnumber><location><partition>{id}</partition><startblock>{block}</startblock></location>
         <directory><name>Rushes</name><contents>{contents}</contents></directory></ltfsindex>"
    )
}

pub fn with_index(tape: Tape, id: char, generation: u32, contents: &str) -> Tape {
    let xml = index_xml(generation, (id, tape.0.len() + 1), contents);
    tape.mark().records(xml.as_bytes().chunks(4096)).mark()
}

/// Each extent is a partition, a block, an offset in it, a length and an offset in the file.
pub fn file(
    name: &str,
    length: usize,
    more: &str,
    extents: &[(char, usize, usize, usize, usize)],
) -> String {
    let extent = |(id, block, skip, count, offset): &(char, usize, usize, usize, usize)| {
        format!(
            "<extent><partition>{id}</partition><startblock>{block}</startblock><byteoffset>{skip}</byteoffset><bytecount>{count}</bytecount><fileoffset>{offset}</fileoffset></extent>"
        )
    };
    let extents: String = extents.iter().map(extent).collect();
    format!(
        "<file><name>{name}</name><length>{length}</length>{more}<extentinfo>{extents}</extentinfo></file>"
    )
}

pub fn xattr(key: &str, value: &str) -> String {
    format!("<extendedattributes><xattr><key>{key}</key>{value}</xattr></extendedattributes>")
}

fn film() -> Vec<u8> {
    noise(1, 10_000)
}

/// Generation 1 has `film` and `draft`. Generation 2 has dropped `draft`, and added the rest.
pub fn cartridge() -> (Tape, Tape) {
    let hashed =
        xattr("ltfs.hash.sha256sum", &format!("<value>{}</value>", sha256(film()).to_uppercase()));
    let film_entry = file("film", 10_000, &hashed, &[('b', 4, 0, 10_000, 0)]);
    let data = partition('b').records(film().chunks(4096)).record("draft");
    let data = with_index(
        data,
        'b',
        1,
        &(film_entry.clone() + &file("draft", 5, "", &[('b', 7, 0, 5, 0)])),
    )
    .record("0123456789");
    let rest = [
        film_entry,
        file("sparse", 20, &xattr("blob", "<value type=\"base64\">AAE=</value>"), &[('b', 11, 0, 2, 10), ('b', 11, 7, 3, 2)]),
        "<directory><contents><file><name>link</name><length>0</length><symlink>../film</symlink></file></contents><name>d</name></directory>".into(),
        "<file><name percentencoded=\"true\">a%252f%3Ab</name><length>0</length></file><file><name>c%2f:d</name><length>0</length></file>".into(),
    ].concat();
    let index = partition('a').record("tiny");
    (
        with_index(index, 'a', 2, &(rest.clone() + &file("tiny", 4, "", &[('a', 4, 0, 4, 0)]))),
        with_index(data, 'b', 2, &rest),
    )
}

fn bench() -> Bench {
    let (index, data) = cartridge();
    let bench = Bench::with("shelf/a.tap", index.simh());
    bench.write("shelf/b.aws", data.aws());
    bench
}

#[test]
fn a_cartridge_gives_extents_holes_links_names_and_hashes() {
    let bench = bench();
    let files = bench.ls("shelf/a.tap shelf/b.aws", 0);
    assert_eq!(
        files.keys().collect::<Vec<_>>(),
        ["a%2f:b", "c%2f:d", "d", "d/link", "film", "sparse", "tiny"]
    );
    assert_eq!(
        [
            &files["film"]["condition"],
            &files["d/link"]["link_target"],
            &files["sparse"]["attributes"]["xattr.blob"]
        ],
        ["verified", "../film", "hex:0001"]
    );
    assert_eq!(bench.cat("shelf/b.aws sparse"), b"\0\x00789\0\0\0\0\x0001\0\0\0\0\0\0\0\0");
    assert_eq!(bench.cat("shelf/b.aws shelf/a.tap tiny"), b"tiny");
}

#[test]
fn earlier_generations_are_views_and_their_files_are_migrated() {
    let bench = bench();
    assert_eq!(
        strings(&bench.info("shelf/b.aws")["views"], "id"),
        ["generation2", "generation1", "unlabelled"]
    );
    bench.run("migrate shelf --to out").exits(0);
    assert_eq!(bench.names("out"), ["b"]);
    assert_eq!(
        bench.files("out/b/data/other-views"),
        [("generation1/draft".to_owned(), b"draft".to_vec())].into()
    );
}

#[test]
fn the_index_partition_alone_lists_its_files_as_continued() {
    let files = bench().ls("shelf/a.tap", 1);
    assert_eq!([&files["film"]["condition"], &files["tiny"]["condition"]], ["continued", "intact"]);
}

#[test]
fn the_file_backend_folder_is_a_cartridge() {
    let (bench, (index, data)) = (Bench::new(), cartridge());
    for (partition, tape) in [index, data].iter().enumerate() {
        for (block, item) in tape.0.iter().enumerate() {
            bench.write(
                &format!(
                    "shelf/tape/{partition}_{block}_{}",
                    if item.is_some() { 'R' } else { 'F' }
                ),
                item.as_deref().unwrap_or_default(),
            );
        }
        bench.write(&format!("shelf/tape/{partition}_{}_E", tape.0.len()), "");
    }
    assert_eq!(bench.cat("shelf/tape film"), film());
    bench.run("migrate shelf --to out").exits(0);
    assert_eq!(bench.files("out/tape/data/image"), bench.files("shelf/tape"));
}

#[test]
fn an_index_in_one_partition_only_is_enough_and_an_unindexed_tail_is_a_finding() {
    let (index, mut data) = cartridge();
    data.0.truncate(12);
    let bench = Bench::with("a.tap", index.simh());
    bench.write("b.tap", data.record("never indexed").simh());
    assert_eq!(bench.ls("a.tap b.tap", 0)["sparse"]["condition"], "intact");
    assert_eq!(bench.conditions("b.tap", 0), ["draft: intact", "film: verified"]);
    bench.run("info b.tap").says("2 blocks with 23 bytes follow the last index");
}

#[test]
fn the_newest_sound_index_is_used() {
    let mut image = cartridge().1.simh();
    let at = find(&image, b"<symlink>");
    patch(&mut image, at, b"<<<");
    let bench = Bench::with("b.tap", image);
    assert_eq!(bench.conditions("b.tap", 1)[..2], ["draft: intact", "film: verified"]);
    let salvaged = &bench.ls("b.tap", 1)["lost+found/partition-b-block-11"];
    assert_eq!(salvaged["sha256"], sha256("0123456789"));
    bench.run("info b.tap").says("generation 2 of the index is not used");
}

#[test]
fn a_wrong_hash_is_damage() {
    let mut image = cartridge().1.simh();
    let at = find(&image, &film()[5000..5010]);
    image[at] ^= 1;
    Bench::with("b.tap", image).run("extract b.tap --to out").exits(1).says("checksum-mismatch");
}

#[test]
fn blocks_lost_to_broken_framing_do_not_shift_the_files_after_them() {
    let mut image = cartridge().1.simh();
    let at = find(&image, &film()[..10]);
    patch(&mut image, at - 4, &noise(9, 4200));
    let bench = Bench::with("b.tap", image);
    assert_eq!(bench.ls("b.tap", 1)["film"]["condition"], "damaged");
    assert_eq!(bench.ls("b.tap --view generation1", 1)["draft"]["sha256"], sha256("draft"));
}

#[test]
fn version_1_extents_follow_one_another() {
    let entry = file("old", 4, "", &[('b', 4, 2, 2, 0), ('b', 4, 0, 2, 0)])
        .replace("<fileoffset>0</fileoffset>", "");
    let bench =
        Bench::with("b.tap", with_index(partition('b').record("cdab"), 'b', 1, &entry).simh());
    assert_eq!(bench.cat("b.tap old"), b"abcd");
}

#[test]
fn an_index_alone_is_listed_and_catalogued_however_it_was_saved() {
    let xml = index_xml(
        7,
        ('a', 5),
        &file("Caf\u{e9} &amp; bar", 5_000_000_000, "", &[('b', 4, 0, 5_000_000_000, 0)]),
    );
    let utf16: Vec<_> =
        format!("\u{feff}{xml}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in
        [xml.replace('\n', "\r\n").into_bytes(), format!("\u{feff}{xml}").into_bytes(), utf16]
    {
        let bench = Bench::with("LTO001.schema", bytes);
        assert_eq!(bench.conditions("LTO001.schema", 0), ["Café & bar: unchecked"]);
        bench.run("migrate LTO001.schema --to out").exits(0);
        let hit = bench.run("catalog find café --json").json();
        assert_eq!(
            [&hit["medium"], &hit["size"], &hit["sha256"]],
            [&json!("LTO001"), &json!(5_000_000_000_u64), &json!(null)]
        );
        bench
            .run_args(&["cat", "LTO001.schema", "Café & bar"])
            .exits(3)
            .says("does not hold its data");
    }
    Bench::with("cut.xml", &xml[..xml.len() - 20])
        .run("ls cut.xml")
        .exits(1)
        .says("bar")
        .says("directory-damaged");
}

//! LTFS partitions.

use super::{with_flagged_start, with_mark, with_repeat, without};
use crate::ltfs::{file, partition, with_index, xattr};
use crate::support::tape::Tape;
use crate::support::{Bench, noise, sha256};

const BLOCK_BYTES: usize = 4096;

/// The block of the first file. Each of the others follows in one block.
const FIRST_DATA: usize = 4;

const NAMES: [&str; 3] = ["a", "b", "c"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Hashes {
    Stored,
    Absent,
}

fn content(name: &str) -> Vec<u8> {
    name.repeat(BLOCK_BYTES).into_bytes()
}

/// Returns the element for the file `name`, which fills `block`.
fn listed(name: &str, block: usize, hashes: Hashes) -> String {
    let mut more = String::new();
    if hashes == Hashes::Stored {
        more = xattr("ltfs.hash.sha256sum", &format!("<value>{}</value>", sha256(content(name))));
    }
    file(name, BLOCK_BYTES, &more, &[('b', block, 0, BLOCK_BYTES, 0)])
}

fn contents(hashes: Hashes) -> String {
    (FIRST_DATA..).zip(NAMES).map(|(block, name)| listed(name, block, hashes)).collect()
}

fn data_partition(hashes: Hashes) -> Tape {
    with_index(partition('b').records(NAMES.map(content)), 'b', 1, &contents(hashes))
}

/// Returns a bench with this data partition as `b.tap`, and a sound index partition as `a.tap`.
fn cartridge(data_image: Vec<u8>, hashes: Hashes) -> Bench {
    let bench = Bench::with("b.tap", data_image);
    bench.write("a.tap", with_index(partition('a'), 'a', 1, &contents(hashes)).simh());
    bench
}

#[test]
fn without_hashes_a_lost_or_repeated_record_damages_every_file_and_no_block_is_dropped() {
    let tape = data_partition(Hashes::Absent);
    for index in FIRST_DATA..FIRST_DATA + NAMES.len() {
        for changed in [without(&tape, index), with_repeat(&tape, index), with_mark(&tape, index)] {
            let bench = cartridge(changed.simh(), Hashes::Absent);
            let conditions = bench.conditions("a.tap b.tap", 1);
            assert_eq!(conditions[..3], ["a: damaged", "b: damaged", "c: damaged"], "{index}");

            bench.run("extract a.tap b.tap --to out").exits(1);
            let delivered = bench.files("out").into_values().collect::<Vec<_>>().concat();
            for name in NAMES {
                let is_delivered = delivered.chunks(BLOCK_BYTES).any(|part| part == content(name));
                assert_eq!(is_delivered, changed.0.contains(&Some(content(name))), "{name}");
            }
        }
    }
}

#[test]
fn hashes_confirm_where_files_have_moved_to() {
    let tape = data_partition(Hashes::Stored);
    let mark_before_index = FIRST_DATA + NAMES.len();
    let mut changed_tapes = vec![without(&tape, FIRST_DATA - 1), without(&tape, mark_before_index)];
    for index in 0..=mark_before_index {
        changed_tapes.extend([with_repeat(&tape, index), with_mark(&tape, index)]);
    }
    for (case, changed) in changed_tapes.iter().enumerate() {
        let conditions = cartridge(changed.simh(), Hashes::Stored).conditions("a.tap b.tap", 1);
        assert_eq!(conditions[..3], ["a: verified", "b: verified", "c: verified"], "{case}");
    }

    let bench = cartridge(without(&tape, FIRST_DATA + 1).simh(), Hashes::Stored);
    assert_eq!(bench.conditions("a.tap b.tap", 1), ["a: verified", "b: damaged", "c: verified"]);
}

#[test]
fn a_partition_whose_labels_are_lost_or_noise_gives_all_its_files() {
    for (hashes, condition) in [(Hashes::Stored, "verified"), (Hashes::Absent, "intact")] {
        let tape = data_partition(hashes);
        for count in 1..FIRST_DATA {
            for image in [Tape(tape.0[count..].to_vec()).simh(), with_flagged_start(&tape, count)] {
                let files = cartridge(image, hashes).ls("a.tap b.tap", 1);
                assert_eq!(files.keys().collect::<Vec<_>>(), NAMES, "{count}");
                for name in NAMES {
                    assert_eq!(files[name]["sha256"], sha256(content(name)), "{count}");
                    assert_eq!(files[name]["condition"], condition, "{count}");
                }
            }
        }
    }
}

#[test]
fn a_lost_record_casts_no_doubt_on_the_files_of_other_generations() {
    let first_generation = data_partition(Hashes::Absent);
    let later_file = listed("d", first_generation.0.len(), Hashes::Absent);
    let all_files = contents(Hashes::Absent) + &later_file;
    let tape = with_index(first_generation.record(content("d")), 'b', 2, &all_files);

    let files = Bench::with("b.tap", without(&tape, FIRST_DATA).simh()).ls("b.tap", 1);
    assert_eq!(files["c"]["condition"], "damaged");
    assert_eq!(files["d"]["condition"], "intact");
    assert_eq!(files["d"]["sha256"], sha256(content("d")));
}

#[test]
fn a_users_copy_of_an_index_is_no_sign_of_damage() {
    let first_generation = data_partition(Hashes::Absent);
    let copy = first_generation.0[first_generation.0.len() - 2].clone().unwrap();
    let extent = ('b', first_generation.0.len(), 0, copy.len(), 0);
    let all_files = contents(Hashes::Absent) + &file("copy", copy.len(), "", &[extent]);
    let tape = with_index(first_generation.record(copy), 'b', 2, &all_files);
    assert_eq!(
        Bench::with("b.tap", tape.simh()).conditions("b.tap", 0),
        ["a: intact", "b: intact", "c: intact", "copy: intact"]
    );
}

#[test]
fn a_file_is_damaged_if_the_copies_of_the_index_disagree_about_it() {
    let bench = Bench::with("b.tap", data_partition(Hashes::Absent).simh());
    let changed = contents(Hashes::Absent).replace("<startblock>4<", "<startblock>5<");
    bench.write("a.tap", with_index(partition('a'), 'a', 1, &changed).simh());
    assert_eq!(
        bench.conditions("a.tap b.tap", 1),
        ["a: damaged", "b: intact", "c: intact", "lost+found/partition-b-block-4: damaged"]
    );
}

#[test]
fn a_short_record_inside_an_extent_is_damage() {
    let listed = file("long", 5000, "", &[('b', FIRST_DATA, 0, 5000, 0)]);
    let records = [noise(1, 4000), noise(2, 904), noise(3, 500)];
    let tape = with_index(partition('b').records(records), 'b', 1, &listed);
    assert_eq!(Bench::with("b.tap", tape.simh()).conditions("b.tap", 1), ["long: damaged"]);
}

#[test]
fn unknown_elements_of_an_index_are_kept_or_named() {
    let listed = file("a", 0, "<vendor><colour>red</colour></vendor>", &[]) + "<pipe/>";
    let bench = Bench::with("b.tap", with_index(partition('b'), 'b', 1, &listed).simh());
    assert_eq!(bench.ls("b.tap", 0)["a"]["attributes"]["ltfs.vendor.colour"], "red");
    bench.run("info b.tap").says("not-understood").says("<pipe>");
}

//! IEBCOPY unloads and VMS BACKUP, built here from their layouts.

use serde_json::json;

use crate::support::tape::{Labels, Tape, described, ebcdic, hdr2};
use crate::support::{Bench, noise, patch, sha256};

/// The tape blocks of a library with `FIRST` in two blocks, its alias `ALIAS`, and `SECOND`.
pub fn unload() -> Vec<Vec<u8>> {
    let mut description = vec![0; 56];
    patch(&mut description, 1, &[0xCA, 0x6D, 0x0F, 2, 0, 0, 8, 0, 4, 0x90]);
    patch(&mut description, 26, &[0, 15]);
    let mut extents = vec![0; 276];
    patch(&mut extents, 22, &[0, 9, 0, 14, 0, 10, 0, 3, 0, 5]);
    let count = |(cylinder, head, record): (u8, u8, u8), key: u8, data: &[u8]| {
        [
            &[0, 0, 0, 0, 0, cylinder, 0, head, record, key][..],
            &(data.len() as u16).to_be_bytes(),
            &vec![0xFF; key.into()],
            data,
        ]
        .concat()
    };
    let statistics =
        [
            &[
                1, 2, 0, 0x56, 0, 0x85, 0x15, 0x8F, 1, 0x01, 0x03, 0x2F, 0x12, 0x34, 0, 3, 0, 2, 0,
                1,
            ][..],
            &ebcdic("KEEPER    "),
        ]
        .concat();
    let members = [
        &ebcdic("ALIAS   ")[..],
        &[0, 0, 2, 0x80],
        &ebcdic("FIRST   "),
        &[0, 0, 2, 15],
        &statistics,
        &ebcdic("SECOND  "),
        &[0, 1, 3, 0],
        &[0xFF; 8],
    ]
    .concat();
    let mut directory = [&(members.len() as u16 + 6).to_be_bytes()[..], &members].concat();
    directory.resize(256, 0);
    let records = [
        description,
        extents,
        [count((0, 0, 0), 8, &directory), vec![0; 12]].concat(),
        count((9, 14, 2), 0, &ebcdic("ONE TWO ")),
        [count((10, 0, 1), 0, &ebcdic("SIX ")), count((10, 0, 2), 0, &[])].concat(),
        [count((10, 0, 3), 0, &ebcdic("TEN ")), count((10, 0, 4), 0, &[])].concat(),
    ];
    records.iter().map(|record| described(&described(record, 0), 0)).collect()
}

fn on_tape(blocks: &[Vec<u8>]) -> Bench {
    Bench::with("t.aws", Tape::single(Labels::ibm("LIB", &hdr2("VS", 400, 396)), blocks).aws())
}

#[test]
fn an_unload_is_a_folder_of_members_with_aliases_and_statistics() {
    let bench = on_tape(&unload());
    let files = bench.ls("t.aws", 0);
    let first = &files["LIB/FIRST"];
    assert_eq!(
        [&first["created"], &first["modified"], &first["owner"]["user"]],
        ["1985-06-07", "2001-02-01T12:34:56", "KEEPER"]
    );
    assert_eq!(
        [&first["attributes"]["ispf.version"], &first["attributes"]["ispf.lines"]],
        ["01.02", "3"]
    );
    assert_eq!(files["LIB/ALIAS"]["hard_link"], "LIB/FIRST");
    assert_eq!(bench.cat("t.aws LIB/ALIAS --records text"), b"ONE\nTWO\nSIX\n");

    bench.write("alone", unload().concat());
    assert_eq!(bench.cat("alone SECOND"), ebcdic("TEN "));
}

#[test]
fn a_block_missing_from_an_unload_hurts_only_its_member() {
    for (lost, first, second) in
        [(3, "damaged", "intact"), (4, "damaged", "intact"), (5, "intact", "damaged")]
    {
        let mut blocks = unload();
        blocks.remove(lost);
        let files = on_tape(&blocks).ls("t.aws", 1);
        assert_eq!(
            [&files["LIB/FIRST"]["condition"], &files["LIB/SECOND"]["condition"]],
            [first, second],
            "{lost}"
        );
    }
}

const BLOCK: usize = 2048;

/// A save set with two versions of a text file and a file of three blocks, in one redundancy group.
pub fn save_set() -> Vec<Vec<u8>> {
    let record = |kind: u16, address: u32, data: &[u8]| {
        [
            &(data.len() as u16).to_le_bytes()[..],
            &kind.to_le_bytes(),
            &[0; 4],
            &address.to_le_bytes(),
            &[0; 4],
            data,
        ]
        .concat()
    };
    let attribute = |kind: u16, value: &[u8]| {
        [&(value.len() as u16).to_le_bytes()[..], &kind.to_le_bytes(), value].concat()
    };
    let file = |name: &str, format: u8, size: usize| {
        let mut fat = vec![0; 32];
        patch(&mut fat, 0, &[format, 2]);
        patch(
            &mut fat,
            10,
            &[(size / 512 + 1) as u16, (size % 512) as u16].map(u16::to_le_bytes).concat(),
        );
        // Half past two on the night in 2021 when New York's clocks skipped that hour.
        let revised = (3_506_716_800_u64 + 1_615_689_000) * 10_000_000;
        record(
            3,
            0,
            &[
                vec![1, 1],
                attribute(0x2A, name.as_bytes()),
                attribute(0x34, &fat),
                attribute(0x37, &revised.to_le_bytes()),
            ]
            .concat(),
        )
    };
    let text = |version: u8, data: &[u8]| {
        [
            file(&format!("[A.B]NOTE.TXT;{version}"), 2, data.len()),
            record(4, 1, &[data, &vec![0; 512 - data.len()]].concat()),
        ]
        .concat()
    };
    let data = noise(1, 3 * 1536);
    let bodies = [
        [
            record(1, 0, &[vec![1, 1], attribute(14, &[10, 0])].concat()),
            text(2, b"\x03\0new\0\x04\0line"),
            text(1, b"\x03\0old"),
            file("[000000]DATA.BIN;1", 1, 4000),
        ]
        .concat(),
        record(4, 1, &data[..1536]),
        record(4, 4, &data[1536..3072]),
        record(4, 7, &data[3072..]),
    ];
    let mut blocks = bodies
        .map(|body| {
            let mut block = vec![0; BLOCK];
            for (at, bytes) in [
                (32, &[1, 1, 1][..]),
                (40, &[0, 8]),
                (48, b"\x05S.BCK"),
                (92, b"\x12[000000]DATA.BIN;1"),
                (256, &body),
            ] {
                patch(&mut block, at, bytes);
            }
            block
        })
        .to_vec();
    blocks.push((0..BLOCK).map(|at| blocks.iter().fold(0, |sum, block| sum ^ block[at])).collect());
    for (number, block) in (1..).zip(&mut blocks) {
        patch(block, 0, &[0, 1, 0, 4, 1, 0, if number == 5 { 2 } else { 1 }, 0, number]);
        let mut crc = flate2::Crc::new();
        crc.update(block);
        patch(block, 36, &crc.sum().to_le_bytes());
    }
    blocks
}

#[test]
fn a_save_set_keeps_versions_and_rms_attributes() {
    let bench = Bench::with("s.bck", save_set().concat());
    assert_eq!(
        bench.conditions("s.bck", 0),
        ["A/B/NOTE.TXT;1: verified", "A/B/NOTE.TXT;2: verified", "DATA.BIN;1: verified"]
    );
    let note = &bench.ls("s.bck", 0)["A/B/NOTE.TXT;2"];
    assert_eq!(
        [&note["record_format"]["code"], &note["attributes"]["record_attributes"]],
        ["VAR", "carriage-return"]
    );
    assert_eq!(bench.cat("s.bck A/B/NOTE.TXT;2 --records text"), b"new\nline\n");
    assert_eq!(bench.cat("s.bck A/B/NOTE.TXT;1 --records text"), b"old\n");
}

#[test]
fn a_zoneless_time_in_a_daylight_saving_gap_is_kept_as_recorded() {
    let bench = Bench::with("s.bck", save_set().concat());
    assert_eq!(bench.ls("s.bck", 0)["DATA.BIN;1"]["modified"], "2021-03-14T02:30:00");
    assert_eq!(
        bench.ls("s.bck --zone EST5EDT,M3.2.0,M11.1.0", 0)["DATA.BIN;1"]["modified"],
        "2021-03-14T02:30:00-05:00"
    );
}

#[test]
fn one_lost_block_in_a_group_is_rebuilt() {
    for lost in 0..4 {
        let mut blocks = save_set();
        blocks[lost] = noise(9, BLOCK);
        let bench = Bench::with("s.bck", blocks.concat());
        let data = &bench.ls("s.bck", 0)["DATA.BIN;1"];
        assert_eq!(
            [&data["condition"], &data["sha256"]],
            ["repaired", &sha256(noise(1, 4000))],
            "{lost}"
        );
        bench.run("migrate s.bck --to out").exits(0);
        assert!(bench.text("out/s/metadata/premis.xml").contains("<eventType>recovery<"));
    }
}

#[test]
fn a_block_that_was_written_twice_counts_once() {
    let mut blocks = save_set();
    blocks.insert(2, noise(9, BLOCK));
    blocks.insert(1, blocks[1].clone());
    let bench = Bench::with(
        "t.tap",
        Tape::single(Labels::ansi("S.BCK", &hdr2("F", BLOCK, BLOCK)), &blocks).simh(),
    );
    assert_eq!(bench.ls("t.tap", 0)["S.BCK/DATA.BIN;1"]["condition"], "verified");
}

#[test]
fn two_lost_blocks_in_a_group_are_damage_with_its_range() {
    let mut blocks = save_set();
    blocks.drain(1..3);
    let files = Bench::with("s.bck", blocks.concat()).ls("s.bck", 1);
    assert_eq!(
        [&files["DATA.BIN;1"]["damage"], &files["A/B/NOTE.TXT;1"]["condition"]],
        [&json!([[0, 3072]]), &json!("verified")]
    );
}

#[test]
fn a_cut_save_set_is_truncated() {
    for length in [2 * BLOCK, 2 * BLOCK + 700] {
        assert_eq!(
            Bench::with("s.bck", &save_set().concat()[..length]).ls("s.bck", 1)["DATA.BIN;1"]["condition"],
            "truncated"
        );
    }
}

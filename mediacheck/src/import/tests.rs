//! Tests that each format is recognised, and that damaged logs are handled safely.

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::parse_log;
use crate::{History, Profile, Reading};

/// A short log for each importer.
const LOGS: [&str; 10] = [
    "qScan 0.7\n\
     qscan: using device 'd': 'A' 'B' 'C'\n\
     IM: ERRC data : BLER E32\n\
     Running CD Error Correction test\n\
     Testing 150 sectors: 0 - 149\n\
     cur : 75 | 8 X | 1 | 0 0 0 | 0 0 0 | 0\n\
     cur : 150 | 8 X | 300 | 0 0 0 | 0 0 2 | 0\n",
    "<qpxdata><media><identify type=\"DVD+R\"/></media>\
     <tests><errc data=\"142\"><d>16,4,0,1,300,0,0,0,0,0</d></errc></tests></qpxdata>",
    "Capacity: 100 Blocks\n\
     C2 in sector: 98 first at byte: 1 (0x0C) total: 24 errors\n\
     C2 errors total: 24 bytes in 1 sectors on disk\n",
    "Medium \"x\": CD-R mode 1, 100 sectors.\n\
     Scanning medium for read errors.\n\
     Sector 96: Medium Error. Skipping 15 sectors.\n\
     16 unreadable sectors.\n",
    "# Mapfile.\n0x0 + 1\n0x0 0x800 +\n0x800 0x800 -\n",
    "Product Type: Tape Drive\nVendor ID: 'A'\nTapeAlert[3]: Hard Error\n",
    "Attribute values:\n  Load count: 1\n  TapeAlert flags: 4\n",
    "Volume statistics page\n  Total data sets read: 6\n  Total read retries: 1\n\
     Tape alert page\n  Media: 1\n",
    "Disc;Date;BLER (max.);Location;E32;Jitter\n\
     18;1.2.1998;444;55' 43'';3;31,5\n\
     19;2.2.1998;1.737;0:04;0;n/a\n",
    "03 00 00 0d 00 05 40 04 00 00 16 cf 00 06 40 01 02\n",
];

/// Matches text that is likely to upset a parser: nothing, one digit or separator, or a number
/// that is out of range.
const REPLACEMENTS: &str = "|[-0-9a-f\n ,;:|é]|9{9,20}|1e999|NaN";

/// A change to a log, which replaces up to `length` characters from `position` on.
#[derive(Debug)]
struct Edit {
    position: Index,
    length: usize,
    replacement: String,
}

/// Generates a small random edit.
fn any_edit() -> impl Strategy<Value = Edit> {
    (any::<Index>(), 0..4_usize, REPLACEMENTS).prop_map(|(position, length, replacement)| Edit {
        position,
        length,
        replacement,
    })
}

/// Returns `log` with all the edits made in turn.
fn apply_edits(log: &str, edits: &[Edit]) -> String {
    let mut characters: Vec<char> = log.chars().collect();
    for edit in edits {
        let start = edit.position.index(characters.len());
        let end = characters.len().min(start + edit.length);
        characters.splice(start..end, edit.replacement.chars());
    }
    String::from_iter(characters)
}

#[test]
fn each_sample_is_a_reading_in_a_format_of_its_own_program() {
    let formats = LOGS.map(|log| parse_log(log).unwrap()[0].format.as_str());
    let expected = [
        "qscan",
        "qpx",
        "readom",
        "dvdisaster",
        "ddrescue",
        "tapeinfo",
        "sg_read_attr",
        "sg_logs",
        "csv",
        "sg_logs",
    ];
    assert_eq!(formats, expected);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        cases: 3000,
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn whatever_is_accepted_can_be_graded_stored_and_read_back(
        log in prop::sample::select(&LOGS[..]),
        edits in prop::collection::vec(any_edit(), 1..4),
    ) {
        let profile = Profile::built_in().unwrap();
        for reading in parse_log(&apply_edits(log, &edits)).unwrap_or_default() {
            let json = reading.to_stored().unwrap();
            let stored = Reading::from_stored(&json.summary, Some(&json.samples)).unwrap();
            let history = History::new("m", vec![profile.grade(stored)], &[], &profile);
            prop_assert_eq!(history.verdict, profile.grade(reading).grade.verdict);
        }
    }
}

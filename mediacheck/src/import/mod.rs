//! Readings from the logs of other programs, which are told apart by their content.

mod csv;
mod ddrescue;
mod dvdisaster;
mod qpxtool;
mod readom;
pub(crate) mod scsi;

use std::ops::Range;
use std::path::Path;

use unspool_core::{CodePage, Error, ErrorKind, Place, RangeSet, Result, text};

use crate::Reading;

/// Gives `None` for a text that is not in its format.
type Importer = fn(&str) -> Option<Result<Vec<Reading>>>;

/// Those whose marks are surest come first.
const IMPORTERS: [Importer; 10] = [
    qpxtool::qpx,
    qpxtool::qscan,
    readom::read,
    dvdisaster::read,
    ddrescue::read,
    scsi::tapeinfo,
    scsi::attribute_text,
    scsi::log_text,
    csv::read,
    scsi::hex,
];

/// The readings in a log. Most have one, and a table may have one for each of many media.
///
/// `encoding` is for a file that is not Unicode. By default it is Windows-1252.
pub fn read_log(path: impl AsRef<Path>, encoding: Option<CodePage>) -> Result<Vec<Reading>> {
    let (text, is_guessed) = text::read_as(path.as_ref(), encoding)?;
    let mut readings = parse(&text).map_err(|error| error.in_file(path))?;
    let has_letters = |reading: &&mut Reading| {
        reading.medium.iter().chain(&reading.drive).any(|name| !name.is_ascii())
    };
    for reading in readings.iter_mut().filter(|_| is_guessed).filter(has_letters) {
        reading.notes.push("The file is not Unicode, and was read as Windows-1252; if names look wrong, give --encoding".to_owned());
    }
    Ok(readings)
}

fn parse(text: &str) -> Result<Vec<Reading>> {
    IMPORTERS.iter().find_map(|importer| importer(text)).unwrap_or_else(|| {
        let message = if text.trim().is_empty() {
            "it is empty"
        } else {
            "this kind of log is not supported. Unspool reads qscan, QPxTool, ddrescue, readom, dvdisaster, \
             sg_logs, sg_read_attr, tapeinfo, and CSV with headings such as BLER, E32, PIE or LDC"
        };
        Err(Error::new(ErrorKind::Unrecognised, message))
    })
}

/// The lines of a log with their numbers, without the blanks around them.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.lines().map(str::trim))
}

fn malformed(line: usize, message: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Malformed, message).at(Place::line(line))
}

/// The whole number that follows `marker` in `line`.
fn number_after(line: &str, marker: &str) -> Option<u64> {
    let rest = line.split_once(marker)?.1.trim_start();
    nom::character::complete::u32::<_, ()>(rest).ok().map(|(_, number)| number.into())
}

/// Excuses the runs among `failed` that fail on every sound CD of `sectors`.
fn excuse_links(reading: &mut Reading, failed: &RangeSet, sectors: u64) {
    const LARGEST_CD: u64 = 100 * 60 * 75;
    const RUN_OUT: u64 = 2;
    /// A lead-out and a lead-in, with or without the run-out before and the pregap after them.
    const GAPS: [Range<u64>; 2] = [11_250..11_403, 6_750..6_903];
    for run in failed.iter().filter(|_| sectors <= LARGEST_CD) {
        let length = run.end - run.start;
        if run.end >= sectors && run.start + RUN_OUT >= sectors {
            reading.excuse(run, "run-out");
        } else if run.end < sectors && run.start > 0 && GAPS.iter().any(|gap| gap.contains(&length))
        {
            reading.excuse(run, "the gap between two sessions");
        } else if run.end < sectors && run.start == 0 && length >= GAPS[0].end {
            // Whether the audio is sound, such a log cannot tell.
            reading.excuse(run, "a session of audio, which cannot be read as data");
            reading.complete = false;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use crate::{History, Profile};

    const LOGS: [&str; 10] = [
        "qScan 0.7\nqscan: using device 'd': 'A' 'B' 'C'\nIM: ERRC data : BLER E32\nRunning CD Error Correction test\nTesting 150 sectors: 0 - 149\ncur : 75 | 8 X | 1 | 0 0 0 | 0 0 0 | 0\ncur : 150 | 8 X | 300 | 0 0 0 | 0 0 2 | 0\n",
        "<qpxdata><media><identify type=\"DVD+R\"/></media><tests><errc data=\"142\"><d>16,4,0,1,300,0,0,0,0,0</d></errc></tests></qpxdata>",
        "Capacity: 100 Blocks\nC2 in sector: 98 first at byte: 1 (0x0C) total: 24 errors\nC2 errors total: 24 bytes in 1 sectors on disk\n",
        "Medium \"x\": CD-R mode 1, 100 sectors.\nScanning medium for read errors.\nSector 96: Medium Error. Skipping 15 sectors.\n16 unreadable sectors.\n",
        "# Mapfile.\n0x0 + 1\n0x0 0x800 +\n0x800 0x800 -\n",
        "Product Type: Tape Drive\nVendor ID: 'A'\nTapeAlert[3]: Hard Error\n",
        "Attribute values:\n  Load count: 1\n  TapeAlert flags: 4\n",
        "Volume statistics page\n  Total data sets read: 6\n  Total read retries: 1\nTape alert page\n  Media: 1\n",
        "Disc;Date;BLER (max.);Location;E32;Jitter\n18;1.2.1998;444;55' 43'';3;31,5\n19;2.2.1998;1.737;0:04;0;n/a\n",
        "03 00 00 0d 00 05 40 04 00 00 16 cf 00 06 40 01 02\n",
    ];

    #[test]
    fn each_sample_is_a_reading_in_a_format_of_its_own_program() {
        let formats = LOGS.map(|log| super::parse(log).unwrap()[0].format.as_str());
        assert_eq!(
            formats,
            [
                "qscan",
                "qpx",
                "readom",
                "dvdisaster",
                "ddrescue",
                "tapeinfo",
                "sg_read_attr",
                "sg_logs",
                "csv",
                "sg_logs"
            ]
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 3000, failure_persistence: None, ..Default::default() })]

        #[test]
        fn whatever_is_accepted_can_be_graded_stored_and_read_back(
            log in prop::sample::select(&LOGS[..]),
            edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4_usize, "|[-0-9a-f\n ,;:|é]|9{9,20}|1e999|NaN"), 1..4),
        ) {
            let mut text: Vec<char> = log.chars().collect();
            for (at, length, new) in edits {
                let at = at.index(text.len());
                text.splice(at..text.len().min(at + length), new.chars());
            }
            let profile = Profile::built_in().unwrap();
            for reading in super::parse(&String::from_iter(text)).unwrap_or_default() {
                let [summary, curves] = reading.to_stored().unwrap();
                let stored = crate::Reading::from_stored(&summary, Some(&curves)).unwrap();
                let history = History::new("m", vec![profile.grade(stored)], &[], &profile);
                prop_assert_eq!(history.verdict, profile.grade(reading).grade.verdict);
            }
        }
    }
}

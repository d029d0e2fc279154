//! Tests of the writer's error procedures, on a drive whose writes fail.

use std::collections::BTreeMap;
use std::path::PathBuf;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;
use unspool_core::publish::publish;
use unspool_core::source::Source;
use unspool_core::walk::{Hashing, Listing};
use unspool_core::{
    Cancellation, Condition, Entry, Error, ErrorKind, Medium, Observer, ReadOptions, Report,
    Result, Sha256, Time, WriteFormat, WriteOptions,
};

use super::description::Description;
use super::drive::{Drive, ImageDrive, SectorStates};
use super::geometry::{SECTOR_BYTES, usable_sectors};
use super::header::Identity;
use super::image::{open_image, read_sector};
use super::search::find_contents;
use super::writer::Writer;

/// A number of writes that no test reaches, so that the drive never loses its power.
const NO_POWER_CUT: usize = usize::MAX;

/// A drive on which chosen writes fail, and which can lose its power.
struct FaultyDrive<F> {
    drive: ImageDrive,
    /// Decides from the sector's number and its new bytes whether a write fails.
    fails: F,
    writes_before_power_cut: usize,
}

impl<F: FnMut(u64, &[u8]) -> bool> Drive for FaultyDrive<F> {
    fn states(&self) -> &SectorStates {
        self.drive.states()
    }

    fn write(&mut self, sector: u64, bytes: &[u8]) -> Result<bool> {
        assert!(self.states().is_blank(sector), "sector {sector} is written twice");
        if self.writes_before_power_cut == 0 {
            return Err(Error::new(ErrorKind::Stopped, "no power"));
        }
        self.writes_before_power_cut -= 1;

        if (self.fails)(sector, bytes) {
            self.drive.states.bad.insert(sector..sector + 1);
            return Ok(false);
        }
        self.drive.write(sector, bytes)
    }
}

/// What the reader delivers for a file.
#[derive(Debug, PartialEq)]
struct ReadBack {
    condition: Condition,
    sha256: Option<Sha256>,
}

impl ReadBack {
    fn new(condition: Condition, bytes: &[u8]) -> Self {
        Self { condition, sha256: Some(Sha256::of(bytes)) }
    }
}

/// An image in a temporary folder. The first session creates it.
struct TestDisk {
    image: PathBuf,
    _folder: TempDir,
}

impl TestDisk {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { image: folder.path().join("disk.img"), _folder: folder }
    }

    fn source(&self) -> Source {
        Source::open(&self.image, &Report::default()).unwrap()
    }

    /// Runs `work` on a faulty drive, and keeps whatever it leaves on the disk even if it fails.
    fn session<F: FnMut(u64, &[u8]) -> bool>(
        &self,
        fails: F,
        writes_before_power_cut: usize,
        work: impl FnOnce(Writer<'_, FaultyDrive<F>>) -> Result<()>,
    ) -> Result<()> {
        let observer = Observer::default();
        let report = Report::default();
        let mut earlier_contents = None;
        let drive = if self.image.exists() {
            let source = self.source();
            let disk = open_image(&source, &observer, &report).unwrap();
            let contents =
                earlier_contents.insert(find_contents(&disk, &observer, &report).unwrap());
            ImageDrive::reopen(&source, &disk, contents, &observer).unwrap()
        } else {
            ImageDrive::create(&self.image).unwrap()
        };

        let mut faulty = FaultyDrive { drive, fails, writes_before_power_cut };
        let writer = match &earlier_contents {
            Some(contents) => Writer::resume(&mut faulty, contents, usable_sectors(None)),
            None => Writer::initialise(&mut faulty, identity("DISK"), usable_sectors(None)),
        };
        let outcome = writer.and_then(work);
        publish(faulty.drive.finish().unwrap(), &Report::default()).unwrap();
        outcome
    }

    /// Reads every file of the disk, and returns the results by name.
    fn read_files(&self) -> BTreeMap<String, ReadBack> {
        let report = Report::default();
        let options = ReadOptions::default();
        let opened = super::read::open(&[self.source()], &options, &report).unwrap();

        let mut files = BTreeMap::new();
        let mut sink = Hashing::all(Listing(|entry: Entry| {
            files.insert(entry.path, ReadBack { condition: entry.condition, sha256: entry.sha256 });
            Ok(())
        }));
        Medium::new(&self.image, opened, &report, &options).unwrap().walk(&mut sink).unwrap();
        files
    }

    /// Returns the first four bytes of `sector` as text, or a dash if the sector is bad or blank.
    fn key_at(&self, sector: u64) -> String {
        let disk = open_image(&self.source(), &Observer::default(), &Report::default()).unwrap();
        match read_sector(&disk, sector) {
            Some(bytes) => crate::seal::field_text(&bytes[..4]),
            None => "-".to_owned(),
        }
    }
}

fn identity(name: &str) -> Identity {
    Identity::new(name, "TEST", Time::unix(500_000_000, 0).unwrap())
}

fn write_file<D: Drive>(writer: &mut Writer<'_, D>, name: &str, bytes: &[u8]) -> Result<()> {
    let mut file = writer.begin(Description::new(identity(name), "FB", 1), bytes.len() as u64)?;
    writer.write(&mut file, bytes)?;
    writer.finish(file)
}

#[test]
fn a_sector_is_written_only_once() {
    let disk = TestDisk::new();
    let mut drive = ImageDrive::create(&disk.image).unwrap();
    assert!(drive.write(7, &[0; SECTOR_BYTES]).unwrap());
    assert_eq!(drive.write(7, &[1; SECTOR_BYTES]).unwrap_err().kind(), ErrorKind::Write);
}

#[test]
fn the_header_moves_on_past_errors_and_is_repeated_before_the_second() {
    let disk = TestDisk::new();
    let fails = |sector, _: &[u8]| [500_000, 500_001, 500_003, 500_004].contains(&sector);
    disk.session(fails, NO_POWER_CUT, |writer| writer.close(Time::now())).unwrap();

    let keys: Vec<_> = (500_000..500_008).map(|sector| disk.key_at(sector)).collect();
    assert_eq!(keys, ["-", "-", "HDR1", "-", "-", "HDR1", "HDR2", "-"]);

    let error = disk.session(fails, NO_POWER_CUT, |_| Ok(())).unwrap_err();
    assert!(error.message().contains("closed"));
}

#[test]
fn a_disk_is_given_up_when_its_header_fails_up_to_sector_500010() {
    for (last_bad, is_opened) in [(500_009, true), (500_010, false)] {
        let disk = TestDisk::new();
        let outcome = disk.session(|sector, _| sector <= last_bad, NO_POWER_CUT, |_| Ok(()));
        assert_eq!(outcome.is_ok(), is_opened);
    }
}

#[test]
fn an_entry_is_found_beyond_nine_bad_slots_and_a_tenth_ends_the_write() {
    for (bad_slots, condition) in [(9, Condition::Intact), (10, Condition::Repaired)] {
        let disk = TestDisk::new();
        let fails = |sector, _: &[u8]| (500_101..500_101 + bad_slots).contains(&sector);
        let outcome =
            disk.session(fails, NO_POWER_CUT, |mut writer| write_file(&mut writer, "a", b"data"));
        assert_eq!(outcome.is_ok(), bad_slots == 9);
        assert_eq!(disk.read_files()["a"], ReadBack::new(condition, b"data"));
    }
}

#[test]
fn data_is_retried_on_ten_further_sectors() {
    for (failures, is_written) in [(10, true), (11, false)] {
        let disk = TestDisk::new();
        let bytes = vec![b'x'; 700 * SECTOR_BYTES];
        let mut failures_left = failures;
        let fails = |_, sector: &[u8]| {
            let is_data = sector[0] == b'x';
            if !is_data || failures_left == 0 {
                return false;
            }
            failures_left -= 1;
            true
        };

        let outcome =
            disk.session(fails, NO_POWER_CUT, |mut writer| write_file(&mut writer, "a", &bytes));
        assert_eq!(outcome.is_ok(), is_written);
        let expected = is_written.then(|| ReadBack::new(Condition::Intact, &bytes));
        assert_eq!(disk.read_files().get("a"), expected.as_ref());
    }
}

#[test]
fn a_file_with_neither_header_nor_trailer_is_entered_as_an_error() {
    let disk = TestDisk::new();
    let name = "a-name-that-fills-its-whole-field";
    let fails = |_, sector: &[u8]| sector.starts_with(b"FHDRa") || sector.starts_with(b"FTLRa");
    disk.session(fails, NO_POWER_CUT, |mut writer| write_file(&mut writer, name, b"data"))
        .unwrap_err();

    let error_name = "##ERROR_FILE_a-name-that-fills-i".to_owned();
    let expected = BTreeMap::from([(error_name, ReadBack::new(Condition::Damaged, b"data"))]);
    assert_eq!(disk.read_files(), expected);
}

#[test]
fn a_cancelled_write_leaves_no_image() {
    let disk = TestDisk::new();
    let cancellation = Cancellation::new();
    cancellation.cancel();
    let mut options = WriteOptions::new(WriteFormat::Stsci);
    options.observer = Observer::default().with_cancellation(&cancellation);

    let error = super::write(None, &disk.image, &options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert!(!disk.image.exists());
}

/// What one random session tries to write, and what goes wrong in it.
#[derive(Clone, Debug)]
struct SessionPlan {
    file_sizes: Vec<usize>,
    writes_before_power_cut: usize,
    /// The chance in 256 that a write fails.
    failure_chance: u8,
}

/// Generates a few sessions. Each has a few large files, or enough small ones to fill much of a
/// directory allocation.
fn session_plans() -> impl Strategy<Value = Vec<SessionPlan>> {
    let file_sizes = prop_oneof![
        prop::collection::vec(0..20_000_usize, 0..8),
        prop::collection::vec(0..9_usize, 100..200)
    ];
    let writes = prop_oneof![0..60_usize, 0..900_usize];
    let failure_chance = prop_oneof![0..8_u8, 0..100_u8];
    let plan = (file_sizes, writes, failure_chance).prop_map(
        |(file_sizes, writes_before_power_cut, failure_chance)| SessionPlan {
            file_sizes,
            writes_before_power_cut,
            failure_chance,
        },
    );
    prop::collection::vec(plan, 1..6)
}

/// Runs the session `number`, and returns the files that the writer reported as written.
fn run_plan(
    disk: &TestDisk,
    number: usize,
    plan: &SessionPlan,
    seed: u64,
) -> BTreeMap<String, ReadBack> {
    let fails = |sector: u64, _: &[u8]| {
        let random_byte = Sha256::of(&(seed ^ sector).to_be_bytes()).as_bytes()[0];
        random_byte < plan.failure_chance
    };
    let mut written = BTreeMap::new();
    // The session may fail as a whole. Only the files that it finished matter.
    let _ = disk.session(fails, plan.writes_before_power_cut, |mut writer| {
        for (index, &size) in plan.file_sizes.iter().enumerate() {
            let name = format!("{number}-{index}");
            // Every third file is all zeros, which look like blank sectors.
            let bytes: Vec<_> = (0..size).map(|at| (at * (index % 3) % 251) as u8).collect();
            match write_file(&mut writer, &name, &bytes) {
                Ok(()) => {
                    written.insert(name, ReadBack::new(Condition::Intact, &bytes));
                }
                Err(error) if error.kind() == ErrorKind::Stopped => return Err(error),
                Err(_) => {}
            }
        }
        Ok(())
    });
    written
}

proptest! {
    #![proptest_config(Config {
        cases: 60,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn every_file_that_was_reported_done_reads_back(
        plans in session_plans(),
        seed: u64,
        keeps_map: bool,
    ) {
        let disk = TestDisk::new();
        disk.session(|_, _| false, NO_POWER_CUT, |_| Ok(())).unwrap();
        let mut written = BTreeMap::new();
        for (number, plan) in plans.iter().enumerate() {
            written.extend(run_plan(&disk, number, plan, seed));
        }
        if !keeps_map {
            std::fs::remove_file(disk.image.with_added_extension("map")).unwrap();
        }

        let found = disk.read_files();
        for (name, expected) in &written {
            prop_assert_eq!(found.get(name), Some(expected), "{}", name);
        }
    }
}

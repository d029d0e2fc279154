//! The error procedures, on a drive that fails.

use std::collections::BTreeMap;
use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use unspool_core::publish::publish;
use unspool_core::source::Source;
use unspool_core::walk::{Hashing, Listing};
use unspool_core::{
    Condition, Error, ErrorKind, Medium, ReadOptions, Report, Result, Sha256, Time,
};

use super::contents::{self, Contents};
use super::disk::{Disk, Drive, States};
use super::sectors::{Description, SECTOR, Stamp};
use super::write::{Writer, band};

/// A drive for which `fails` says which writes go wrong, and which loses its power after `writes`.
struct Faulty<F> {
    disk: Disk,
    fails: F,
    writes: usize,
}

impl<F: FnMut(u64, &[u8]) -> bool> Drive for Faulty<F> {
    fn states(&self) -> &States {
        self.disk.states()
    }

    fn write(&mut self, sector: u64, bytes: &[u8]) -> Result<bool> {
        assert!(self.states().is_blank(sector), "sector {sector} is written twice");
        self.writes =
            self.writes.checked_sub(1).ok_or_else(|| Error::new(ErrorKind::Stopped, "no power"))?;
        if (self.fails)(sector, bytes) {
            self.disk.states.bad.insert(sector..sector + 1);
            return Ok(false);
        }
        self.disk.write(sector, bytes)
    }
}

fn stamp(name: &str) -> Stamp {
    Stamp::new(name, "TEST", Time::unix(500_000_000, 0).unwrap())
}

fn contents(image: &Path) -> (Source, crate::platter::Platter, Contents) {
    let source = Source::open(image, &Report::default()).unwrap();
    let platter = contents::platter(&source, &Default::default(), &Report::default()).unwrap();
    let contents = Contents::read(&platter, &Report::default()).unwrap();
    (source, platter, contents)
}

/// Runs `work` on the disk, which is made if need be, and keeps whatever it leaves.
fn session<F: FnMut(u64, &[u8]) -> bool>(
    image: &Path,
    fails: F,
    writes: usize,
    work: impl FnOnce(Writer<'_, Faulty<F>>) -> Result<()>,
) -> Result<()> {
    let earlier = image.exists().then(|| contents(image));
    let disk = earlier.as_ref().map_or_else(
        || Disk::create(image),
        |(source, platter, contents)| Disk::reopen(source, platter, contents),
    );
    let mut drive = Faulty { disk: disk.unwrap(), fails, writes };
    let writer = match &earlier {
        Some((.., contents)) => Writer::resume(&mut drive, contents, band(None)),
        None => Writer::initialise(&mut drive, stamp("DISK"), band(None)),
    };
    let outcome = writer.and_then(work);
    publish(drive.disk.finish().unwrap(), &Report::default()).unwrap();
    outcome
}

fn store<D: Drive>(writer: &mut Writer<'_, D>, name: &str, bytes: &[u8]) -> Result<()> {
    let mut file = writer.begin(Description::new(stamp(name), "FB", 1), bytes.len() as u64)?;
    writer.write(&mut file, bytes)?;
    writer.finish(file)
}

fn files(image: &Path) -> BTreeMap<String, (Condition, Option<Sha256>)> {
    let (report, options, mut files) = (Report::default(), ReadOptions::default(), BTreeMap::new());
    let found =
        super::read::open(&[Source::open(image, &report).unwrap()], &options, &report).unwrap();
    let mut sink = Hashing::all(Listing(|entry: unspool_core::Entry| {
        files.insert(entry.path, (entry.condition, entry.sha256));
        Ok(())
    }));
    Medium::new(image, found, &report, &options).unwrap().walk(&mut sink).unwrap();
    files
}

fn key(image: &Path, sector: u64) -> String {
    contents(image).1.sector(sector).map_or("-".to_owned(), |bytes| crate::seal::text(&bytes[..4]))
}

fn scratch() -> (tempfile::TempDir, std::path::PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let image = folder.path().join("disk.img");
    (folder, image)
}

#[test]
fn a_sector_is_written_only_once() {
    let (_folder, image) = scratch();
    let mut disk = Disk::create(&image).unwrap();
    assert!(disk.write(7, &[0; SECTOR]).unwrap());
    assert_eq!(disk.write(7, &[1; SECTOR]).unwrap_err().kind(), ErrorKind::Write);
}

#[test]
fn the_header_moves_on_past_errors_and_is_repeated_before_the_second() {
    let (_folder, image) = scratch();
    let fails = |sector, _: &[u8]| [500_000, 500_001, 500_003, 500_004].contains(&sector);
    session(&image, fails, usize::MAX, |writer| writer.close(Time::now())).unwrap();
    assert_eq!(
        (500_000..500_008).map(|sector| key(&image, sector)).collect::<Vec<_>>(),
        ["-", "-", "HDR1", "-", "-", "HDR1", "HDR2", "-"]
    );
    assert!(
        session(&image, fails, usize::MAX, |_| Ok(())).unwrap_err().message().contains("closed")
    );
}

#[test]
fn a_disk_is_given_up_when_its_header_fails_up_to_sector_500010() {
    for (last_bad, is_opened) in [(500_009, true), (500_010, false)] {
        let (_folder, image) = scratch();
        assert_eq!(
            session(&image, |sector, _| sector <= last_bad, usize::MAX, |_| Ok(())).is_ok(),
            is_opened
        );
    }
}

#[test]
fn an_entry_is_found_beyond_nine_bad_slots_and_a_tenth_ends_the_write() {
    for (bad_slots, condition) in [(9, Condition::Intact), (10, Condition::Repaired)] {
        let (_folder, image) = scratch();
        let fails = |sector, _: &[u8]| (500_101..500_101 + bad_slots).contains(&sector);
        let outcome =
            session(&image, fails, usize::MAX, |mut writer| store(&mut writer, "a", b"data"));
        assert_eq!(outcome.is_ok(), bad_slots == 9);
        assert_eq!(files(&image)["a"], (condition, Some(Sha256::of(b"data"))));
    }
}

#[test]
fn data_is_retried_on_ten_further_sectors() {
    for (failures, is_written) in [(10, true), (11, false)] {
        let ((_folder, image), mut left, bytes) = (scratch(), failures, vec![b'x'; 700 * SECTOR]);
        let fails = |_, sector: &[u8]| {
            sector[0] == b'x' && left > 0 && {
                left -= 1;
                true
            }
        };
        assert_eq!(
            session(&image, fails, usize::MAX, |mut writer| store(&mut writer, "a", &bytes))
                .is_ok(),
            is_written
        );
        assert_eq!(
            files(&image).get("a"),
            is_written.then_some(&(Condition::Intact, Some(Sha256::of(&bytes))))
        );
    }
}

#[test]
fn a_file_with_neither_header_nor_trailer_is_entered_as_an_error() {
    let ((_folder, image), name) = (scratch(), "a-name-that-fills-its-whole-field");
    let fails = |_, sector: &[u8]| sector[4] == b'a' && sector[0] == b'F';
    session(&image, fails, usize::MAX, |mut writer| store(&mut writer, name, b"data")).unwrap_err();
    let expected = (
        "##ERROR_FILE_a-name-that-fills-i".to_owned(),
        (Condition::Damaged, Some(Sha256::of(b"data"))),
    );
    assert_eq!(files(&image), BTreeMap::from([expected]));
}

/// The sizes of the files of a session, the writes before it stops, and the chance in 256 that one fails.
fn sessions() -> impl Strategy<Value = Vec<(Vec<usize>, usize, u8)>> {
    let sizes = prop_oneof![
        prop::collection::vec(0..20_000_usize, 0..8),
        prop::collection::vec(0..9_usize, 100..200)
    ];
    prop::collection::vec(
        (sizes, prop_oneof![0..60_usize, 0..900_usize], prop_oneof![0..8_u8, 0..100_u8]),
        1..6,
    )
}

proptest! {
    #![proptest_config(Config { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_file_that_was_reported_done_reads_back(sessions in sessions(), seed: u64, keeps_map: bool) {
        let ((_folder, image), mut done) = (scratch(), BTreeMap::new());
        session(&image, |_, _| false, usize::MAX, |_| Ok(())).unwrap();
        for (number, (sizes, writes, chance)) in sessions.into_iter().enumerate() {
            let fails = |sector: u64, _: &[u8]| Sha256::of(&(seed ^ sector).to_be_bytes()).as_bytes()[0] < chance;
            let _ = session(&image, fails, writes, |mut writer| {
                for (index, size) in sizes.into_iter().enumerate() {
                    // Every third file is zeros, which look like blank sectors.
                    let (name, bytes) = (format!("{number}-{index}"), (0..size).map(|at| (at * (index % 3) % 251) as u8).collect::<Vec<_>>());
                    match store(&mut writer, &name, &bytes) {
                        Ok(()) => drop(done.insert(name, (Condition::Intact, Some(Sha256::of(&bytes))))),
                        Err(error) if error.kind() == ErrorKind::Stopped => return Err(error),
                        Err(_) => {}
                    }
                }
                Ok(())
            });
        }
        if !keeps_map {
            std::fs::remove_file(image.with_added_extension("map")).unwrap();
        }
        let found = files(&image);
        for (name, expected) in &done {
            prop_assert_eq!(found.get(name), Some(expected), "{}", name);
        }
    }
}

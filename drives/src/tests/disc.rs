//! Tests of imaging a disc.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use proptest::prelude::*;
use tempfile::tempdir;
use unspool_core::source::RescueMap;
use unspool_core::{
    Cancellation, DISC_SECTOR_BYTES, ErrorKind, Event, Observer, Result, Sha256, Stage,
};
use unspool_formats::cd::capture;

use super::{StopMethod, finding_codes, image_with};
use crate::disc::DriveKind;
use crate::scripted::disc::{
    Q_CHANNEL_TEXT, Quirks, ScriptedDisc, ScriptedTrack, SectorFault, USER_DATA,
};
use crate::scripted::{ALWAYS, seeded_config};
use crate::{ImageOptions, Imaged};

/// Makes a drive that holds a CD with one data track, in which the sectors `bad` cannot be read.
fn data_disc(sector_count: u64, bad: impl IntoIterator<Item = u64>) -> ScriptedDisc {
    let disc = ScriptedDisc::new(&[ScriptedTrack::data(0..sector_count)]);
    disc.state().faults.set(bad, SectorFault::Unreadable, ALWAYS);
    disc
}

/// Images `disc` as an optical disc, with the default options.
fn image(disc: &ScriptedDisc, target: &Path) -> Result<Imaged> {
    image_with(disc.open(DriveKind::Optical), target, &ImageOptions::default())
}

/// Returns the numbers of the sectors that the map of the image `data` does not give as finished.
fn missing_sectors(data: &Path, sector_bytes: u64) -> Vec<u64> {
    let text = fs::read_to_string(data.with_added_extension("map")).unwrap();
    let mut sectors = Vec::new();
    for bytes in RescueMap::parse(&text).unwrap().missing().iter() {
        sectors.extend(bytes.start / sector_bytes..bytes.end / sector_bytes);
    }
    sectors
}

proptest! {
    #![proptest_config(seeded_config(12))]

    #[test]
    fn the_map_has_exactly_the_bad_sectors_and_a_second_drive_reads_only_those(
        bursts in prop::collection::vec((0..340_u64, 1..50_u64), 1..4),
        is_block_device: bool,
    ) {
        let bad: BTreeSet<u64> =
            bursts.into_iter().flat_map(|(start, length)| start..start + length).collect();
        let kind = if is_block_device { DriveKind::Block } else { DriveKind::Optical };
        let folder = tempdir().unwrap();
        let target = folder.path().join("d.iso");

        let first = data_disc(400, bad.clone());
        let imaged = image_with(first.open(kind), &target, &ImageOptions::default()).unwrap();
        prop_assert_eq!(missing_sectors(&target, DISC_SECTOR_BYTES), Vec::from_iter(bad.clone()));
        prop_assert_eq!(imaged.bad_sectors, bad.len() as u64);

        // After the samples, all large reads come before any further read of a single sector.
        let read_sizes: Vec<u64> =
            first.state().reads.iter().map(|read| read.end - read.start).collect();
        let after_samples = read_sizes.into_iter().skip_while(|&size| size == 1);
        let mut after_copying = after_samples.skip_while(|&size| size > 1);
        prop_assert!(after_copying.all(|size| size == 1));

        let second = data_disc(400, []);
        image_with(second.open(kind), &target, &ImageOptions::default()).unwrap();
        prop_assert!(fs::read(&target).unwrap() == second.state().cd.expected_image(USER_DATA));
        prop_assert!(missing_sectors(&target, DISC_SECTOR_BYTES).is_empty());

        // Only the samples that identify the disc are read a second time.
        let sectors_read = second.state().reads.clone().into_iter().flatten();
        prop_assert!(sectors_read.filter(|sector| !bad.contains(sector)).count() <= 9);
    }
}

#[test]
fn sessions_tracks_pointers_and_subchannel_are_kept_in_whichever_order_they_come() {
    for subchannel_before_c2 in [false, true] {
        let folder = tempdir().unwrap();
        let read_file = |name: &str| fs::read(folder.path().join(name)).unwrap();
        let disc = ScriptedDisc::new(&[
            ScriptedTrack::audio(0..100),
            ScriptedTrack::audio(100..200),
            ScriptedTrack::data(11_600..11_700).in_session(2),
        ]);
        disc.state().quirks.subchannel_before_c2 = subchannel_before_c2;

        let error = image(&disc, &folder.path().join("d.iso")).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::WouldLose);

        assert!(image(&disc, &folder.path().join("d.cue")).unwrap().findings.is_empty());
        assert!(read_file("d.bin") == disc.state().cd.expected_image(0..capture::RAW_SECTOR_BYTES));
        assert!(read_file("d.c2") == [0; 300 * capture::C2_BYTES]);

        let subchannel = read_file("d.sub");
        assert_eq!(subchannel.len(), 300 * capture::SUBCHANNEL_BYTES);
        for channels in subchannel.chunks(capture::SUBCHANNEL_BYTES) {
            // The Q channel comes after the 12 bytes of the P channel.
            assert!(channels[12..].starts_with(Q_CHANNEL_TEXT));
        }

        let sheet = String::from_utf8(read_file("d.cue")).unwrap();
        let expected_lines = [
            "TRACK 02 AUDIO",
            "    INDEX 01 00:01:25",
            "  REM SESSION 02",
            "  TRACK 03 MODE1/2352",
            "    INDEX 01 00:02:50",
        ];
        assert!(sheet.contains(&expected_lines.join("\r\n")), "{sheet}");
    }
}

#[test]
fn a_drive_that_ignores_requests_and_gives_no_codes_is_not_believed() {
    let folder = tempdir().unwrap();
    let disc = data_disc(100, []);
    disc.state().quirks = Quirks {
        ignores_c2_and_subchannel: true,
        zeroes_edc_and_ecc: true,
        ignores_toc_format: true,
        ..Quirks::default()
    };

    let imaged = image(&disc, &folder.path().join("d.cue")).unwrap();
    assert_eq!(finding_codes(&imaged), ["drive-limited"; 3]);
    assert_eq!(imaged.images.len(), 4);

    let bin = fs::read(folder.path().join("d.bin")).unwrap();
    let without_codes =
        bin.chunks(capture::RAW_SECTOR_BYTES).map(|sector| &sector[..USER_DATA.end]);
    let expected = disc.state().cd.expected_image(0..USER_DATA.end);
    assert!(without_codes.eq(expected.chunks(USER_DATA.end)));
}

#[test]
fn sectors_that_come_without_an_error_are_still_checked() {
    let folder = tempdir().unwrap();
    let disc = ScriptedDisc::new(&[ScriptedTrack::data(0..400), ScriptedTrack::audio(400..600)]);
    {
        let faults = &mut disc.state().faults;
        faults.set([30], SectorFault::GivesNextSector, 2);
        faults.set([40], SectorFault::GivesNextSector, ALWAYS);
        faults.set([50], SectorFault::Corrupt { bytes: 4 }, ALWAYS);
        faults.set([60], SectorFault::Corrupt { bytes: 900 }, ALWAYS);
        faults.set([520], SectorFault::Corrupt { bytes: 1 }, ALWAYS);
        faults.set([530], SectorFault::Corrupt { bytes: 1 }, 2);
    }
    image(&disc, &folder.path().join("d.cue")).unwrap();

    let bin_path = folder.path().join("d.bin");
    assert_eq!(missing_sectors(&bin_path, capture::RAW_SECTOR_BYTES as u64), [40, 60, 520]);

    // Sector 50 is stored with its errors, and counts as finished because its ECC can correct them.
    let bin = fs::read(&bin_path).unwrap();
    let expected = disc.state().cd.expected_image(0..capture::RAW_SECTOR_BYTES);
    let differs = |sector: &usize| {
        let bytes = sector * capture::RAW_SECTOR_BYTES..(sector + 1) * capture::RAW_SECTOR_BYTES;
        bin[bytes.clone()] != expected[bytes]
    };
    assert_eq!((0..600).filter(differs).collect::<Vec<_>>(), [40, 50, 60, 520]);

    let c2 = fs::read(folder.path().join("d.c2")).unwrap();
    assert_eq!(c2[520 * capture::C2_BYTES + 12], 0x08);
}

/// Checks that the barely begun image of a faultless disc of 3,000 sectors can be completed from
/// that disc, and from no other.
fn assert_only_its_own_disc_resumes(target: &Path) {
    assert!(missing_sectors(target, DISC_SECTOR_BYTES).len() > 2000);

    let other = data_disc(3000, []);
    other.state().cd.seed = 1;
    assert_eq!(image(&other, target).unwrap_err().kind(), ErrorKind::DifferentMedia);

    let same = data_disc(3000, []);
    let expected = Sha256::of(&same.state().cd.expected_image(USER_DATA));
    assert_eq!(image(&same, target).unwrap().sha256, Some(expected));
}

#[test]
fn a_stop_or_a_cancellation_leaves_an_image_that_only_its_own_disc_resumes() {
    for method in [StopMethod::StopFlag, StopMethod::Cancellation] {
        let folder = tempdir().unwrap();
        let target = folder.path().join("d.iso");
        let disc = data_disc(3000, []);
        let mut options = ImageOptions::default();
        disc.state().on_read = Some(method.hook(&mut options, 5));

        let imaged = image_with(disc.open(DriveKind::Optical), &target, &options).unwrap();
        assert_eq!(finding_codes(&imaged), ["imaging-stopped"], "{method:?}");
        assert_only_its_own_disc_resumes(&target);
    }
}

#[test]
fn a_failing_drive_leaves_an_image_that_only_its_own_disc_resumes() {
    let folder = tempdir().unwrap();
    let target = folder.path().join("d.iso");
    let disc = data_disc(3000, []);
    disc.state().quirks.dies_after_reads = Some(5);

    let error = image(&disc, &target).unwrap_err();
    assert!(error.message().contains("ACME Spinner 9 SN42 fails every read"));
    assert!(disc.state().reads.len() < 50);
    assert_only_its_own_disc_resumes(&target);
}

#[test]
fn a_cancellation_while_hashing_leaves_the_hashing_to_the_next_run() {
    let folder = tempdir().unwrap();
    let target = folder.path().join("d.iso");
    let disc = data_disc(100, []);
    let cancellation = Cancellation::new();
    let switch = cancellation.clone();
    let observer = Observer::new(move |event| {
        if matches!(event, Event::Stage { stage: Stage::Hashing, .. }) {
            switch.cancel();
        }
    });
    let observer = observer.with_cancellation(&cancellation);
    let options = ImageOptions { observer, ..ImageOptions::default() };

    let stopped = image_with(disc.open(DriveKind::Optical), &target, &options).unwrap();
    assert_eq!(finding_codes(&stopped), ["imaging-stopped"]);
    assert_eq!(stopped.sha256, None);

    let expected = Sha256::of(&disc.state().cd.expected_image(USER_DATA));
    assert_eq!(image(&disc, &target).unwrap().sha256, Some(expected));
}

#[test]
fn run_out_is_no_damage_and_a_blank_disc_or_a_dead_drive_leaves_no_file() {
    let folder = tempdir().unwrap();
    let target = folder.path().join("d.iso");

    let blank = ScriptedDisc::new(&[]);
    assert!(image(&blank, &target).unwrap_err().message().contains("blank"));
    let unreadable = data_disc(500, 0..500);
    assert!(image(&unreadable, &target).unwrap_err().message().contains("fails every read"));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);

    let imaged = image(&data_disc(100, [98, 99]), &target).unwrap();
    assert_eq!(finding_codes(&imaged), ["run-out"]);
    assert_eq!(imaged.bad_sectors, 0);
}

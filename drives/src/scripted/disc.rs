//! An optical drive, and the tests that need one.

use std::collections::HashMap;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard};

use proptest::prelude::*;
use unspool_core::source::RescueMap;
use unspool_core::{ErrorKind, Result, Sha256};
use unspool_formats::disc::fresh::{self, C2, RAW, SUBCHANNEL};

use super::{ILLEGAL, codes, inquiry, seeded};
use crate::device::{Device, DiscDrive, Scsi};
use crate::scsi::{Failure, number};
use crate::{Drive, ImageOptions, Imaged};

#[derive(Clone, Copy, Default, PartialEq)]
enum Manner {
    #[default]
    Honest,
    SubchannelFirst,
    /// It answers GOOD to anything, and gives plain sectors with no codes, and the simple table of contents.
    Careless,
}

#[derive(Clone, Copy)]
enum Harm {
    Unreadable,
    /// So many bytes are wrong, and have C2 pointers.
    Noisy(usize),
    /// The next sector comes in its place.
    Slips,
}

#[derive(Default)]
struct State {
    /// The session of each, whether it is data, and its sectors.
    tracks: Vec<(u8, bool, Range<u64>)>,
    seed: u64,
    manner: Manner,
    /// With how many more times each is so.
    harms: HashMap<u64, (Harm, u32)>,
    reads: Vec<Range<u64>>,
    /// After so many reads, it stops the job, or else fails them all.
    ends: Option<(usize, Option<ImageOptions>)>,
}

#[derive(Clone)]
struct Scripted(Arc<Mutex<State>>);

impl State {
    fn sector(&self, address: u64) -> Option<[u8; RAW]> {
        let &(_, is_data, _) = self.tracks.iter().find(|track| track.2.contains(&address))?;
        let digest = Sha256::of(&(address + self.seed).to_be_bytes());
        let bytes: [u8; RAW] = std::array::from_fn(|index| digest.as_bytes()[index % 32]);
        Some(if is_data { fresh::mode1(address, &bytes[..2048]) } else { bytes })
    }

    fn read(
        &mut self,
        addresses: Range<u64>,
        shape: impl Fn(&[u8], &[u8]) -> Vec<u8>,
    ) -> Result<Vec<u8>, Failure> {
        const FAILED: Failure = Failure::Sense(3, [0x11, 0]);
        self.reads.push(addresses.clone());
        match self.ends.as_ref().filter(|ends| self.reads.len() > ends.0) {
            Some((_, Some(options))) => options.stop.store(true, Ordering::Relaxed),
            Some((_, None)) => return Err(FAILED),
            None => {}
        }
        let mut answer = Vec::new();
        for address in addresses {
            let (mut sector, mut c2) = (self.sector(address).ok_or(ILLEGAL)?, [0; C2]);
            if let Some((harm, left @ 1..)) = self.harms.get_mut(&address) {
                *left -= 1;
                match *harm {
                    Harm::Unreadable => return Err(FAILED),
                    Harm::Slips => sector = self.sector(address + 1).unwrap(),
                    Harm::Noisy(bytes) => (100..100 + bytes).for_each(|at| {
                        (sector[at], c2[at / 8]) = (!sector[at], c2[at / 8] | 0x80 >> (at % 8))
                    }),
                }
            }
            answer.extend(shape(&sector, &c2));
        }
        Ok(answer)
    }

    fn table(&self, format: u8) -> Vec<u8> {
        let control = |is_data| if is_data { 0x14 } else { 0x10 };
        let timed = |session, control, point, address: u64| {
            let frames = address + 150;
            vec![
                session,
                control,
                0,
                point,
                0,
                0,
                0,
                0,
                (frames / 4500) as u8,
                (frames / 75 % 60) as u8,
                (frames % 75) as u8,
            ]
        };
        let plain = |control, track, address: u64| {
            [&[0, control, track, 0][..], &(address as u32).to_be_bytes()].concat()
        };
        let (mut body, numbered) = (Vec::new(), (1..).zip(&self.tracks));
        for (number, (session, is_data, sectors)) in numbered {
            let is_last = self
                .tracks
                .get(usize::from(number))
                .is_none_or(|next| format == 2 && next.0 != *session);
            body.push(if format == 2 {
                timed(*session, control(*is_data), number, sectors.start)
            } else {
                plain(control(*is_data), number, sectors.start)
            });
            body.extend(is_last.then(|| {
                if format == 2 {
                    timed(*session, 0x10, 0xA2, sectors.end)
                } else {
                    plain(0x14, 0xAA, sectors.end)
                }
            }));
        }
        [&(body.concat().len() as u16 + 2).to_be_bytes()[..], &[1, 1], &body.concat()].concat()
    }
}

/// A subchannel whose Q is the ten bytes `1234567890` and their CRC, by ECMA-130's polynomial.
fn subchannel() -> [u8; SUBCHANNEL] {
    let step = |crc: u16, _| if crc >> 15 == 1 { crc << 1 ^ 0x1021 } else { crc << 1 };
    let crc =
        b"1234567890".iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u16::from(byte) << 8, step));
    let q = [&b"1234567890"[..], &(!crc).to_be_bytes()].concat();
    std::array::from_fn(|bit| (q[bit / 8] >> (7 - bit % 8) & 1) << 6)
}

impl Scsi for Scripted {
    fn command(&mut self, block: &[u8], length: usize) -> Result<Vec<u8>, Failure> {
        let mut state = self.state();
        let (manner, start) = (state.manner, number(&block[2..6]));
        let mut answer = match block[0] {
            0x12 => inquiry(block),
            0x51 => vec![0, 32, if state.tracks.is_empty() { 0 } else { 2 }],
            0x43 if manner == Manner::Careless => state.table(0),
            0x43 if block[2] != 1 => state.table(block[2]),
            0x28 => state
                .read(start..start + number(&block[7..9]), |sector, _| sector[16..2064].to_vec())?,
            0xBE => state.read(start..start + number(&block[6..9]), |sector, c2| {
                let (c2, sub) = (
                    if block[9] & 6 == 0 { &[] } else { c2 },
                    &subchannel()[..usize::from(block[10]) * SUBCHANNEL],
                );
                match manner {
                    Manner::Honest => [sector, c2, sub].concat(),
                    Manner::SubchannelFirst => [sector, sub, c2].concat(),
                    Manner::Careless => [&sector[..2064], &[0; 288]].concat(),
                }
            })?,
            _ => return Err(ILLEGAL),
        };
        answer.resize(length, 0);
        Ok(answer)
    }
}

impl DiscDrive for Scripted {
    fn geometry(&mut self) -> io::Result<(usize, u64)> {
        Ok((2048, self.state().tracks[0].2.end))
    }

    fn read(&mut self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let sectors = offset / 2048..(offset + length as u64) / 2048;
        self.state()
            .read(sectors, |sector, _| sector[16..2064].to_vec())
            .map_err(|failure| io::Error::other(failure.to_string()))
    }

    fn eject(&mut self) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

impl Scripted {
    fn new(tracks: &[(u8, bool, Range<u64>)]) -> Self {
        Self(Arc::new(Mutex::new(State { tracks: tracks.to_vec(), ..State::default() })))
    }

    fn data(sectors: u64, bad: impl IntoIterator<Item = u64>) -> Self {
        let disc = Self::new(&[(1, true, 0..sectors)]);
        disc.state()
            .harms
            .extend(bad.into_iter().map(|sector| (sector, (Harm::Unreadable, u32::MAX))));
        disc
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    fn image_with(
        &self,
        target: &Path,
        options: &ImageOptions,
        kind: fn(Box<dyn DiscDrive>) -> Device,
    ) -> Result<Imaged> {
        Drive::new(Path::new("/dev/sr9"), kind(Box::new(self.clone()))).image(
            target,
            options,
            false,
            &mut |_| Ok(()),
        )
    }

    fn image(&self, target: &Path) -> Result<Imaged> {
        self.image_with(target, &ImageOptions::default(), Device::Optical)
    }

    fn expected(&self, part: Range<usize>) -> Vec<u8> {
        let state = self.state();
        state
            .tracks
            .iter()
            .flat_map(|track| track.2.clone())
            .flat_map(|address| state.sector(address).unwrap()[part.clone()].to_vec())
            .collect()
    }
}

fn missing(data: &Path, size: u64) -> Vec<u64> {
    let map = RescueMap::parse(&std::fs::read_to_string(data.with_added_extension("map")).unwrap())
        .unwrap();
    map.missing().iter().flat_map(|bytes| bytes.start / size..bytes.end / size).collect()
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn the_map_has_exactly_the_bad_sectors_and_a_second_drive_reads_only_those(
        bursts in prop::collection::vec((0..340_u64, 1..50_u64), 1..4),
        is_plain: bool,
    ) {
        let bad: std::collections::BTreeSet<_> = bursts.into_iter().flat_map(|(start, length)| start..start + length).collect();
        let (folder, first, second) = (tempfile::tempdir().unwrap(), Scripted::data(400, bad.clone()), Scripted::data(400, []));
        let (target, kind) = (folder.path().join("d.iso"), if is_plain { Device::Plain } else { Device::Optical });
        let imaged = first.image_with(&target, &ImageOptions::default(), kind).unwrap();
        prop_assert_eq!((missing(&target, 2048), imaged.bad_sectors), (Vec::from_iter(bad.clone()), bad.len() as u64));
        // Once it has begun on single sectors, there is no easy one left.
        let sizes: Vec<_> = first.state().reads.iter().map(|read| read.end - read.start).skip_while(|&size| size == 1).collect();
        prop_assert!(sizes.iter().skip_while(|&&size| size > 1).all(|&size| size == 1));

        second.image_with(&target, &ImageOptions::default(), kind).unwrap();
        prop_assert!(std::fs::read(&target).unwrap() == second.expected(16..2064) && missing(&target, 2048).is_empty());
        prop_assert!(second.state().reads.iter().flat_map(Clone::clone).filter(|sector| !bad.contains(sector)).count() <= 9);
    }
}

#[test]
fn sessions_tracks_pointers_and_subchannel_are_kept_in_whichever_order_they_come() {
    for manner in [Manner::Honest, Manner::SubchannelFirst] {
        let (folder, disc) = (
            tempfile::tempdir().unwrap(),
            Scripted::new(&[(1, false, 0..100), (1, false, 100..200), (2, true, 11_600..11_700)]),
        );
        disc.state().manner = manner;
        let file = |name: &str| std::fs::read(folder.path().join(name)).unwrap();
        assert_eq!(
            disc.image(&folder.path().join("d.iso")).unwrap_err().kind(),
            ErrorKind::WouldLose
        );
        assert!(disc.image(&folder.path().join("d.cue")).unwrap().findings.is_empty());
        assert!(file("d.bin") == disc.expected(0..RAW) && file("d.c2") == [0; 300 * C2]);
        assert!(
            file("d.sub")
                .chunks(SUBCHANNEL)
                .filter(|channels| channels[12..].starts_with(b"1234567890"))
                .count()
                == 300
        );
        let sheet = String::from_utf8(file("d.cue")).unwrap();
        assert!(sheet.contains("TRACK 02 AUDIO\r\n    INDEX 01 00:01:25\r\n  REM SESSION 02\r\n  TRACK 03 MODE1/2352\r\n    INDEX 01 00:02:50"), "{sheet}");
    }
}

#[test]
fn a_drive_that_ignores_requests_and_gives_no_codes_is_not_believed() {
    let (folder, disc) = (tempfile::tempdir().unwrap(), Scripted::data(100, []));
    disc.state().manner = Manner::Careless;
    let imaged = disc.image(&folder.path().join("d.cue")).unwrap();
    assert_eq!((codes(&imaged), imaged.images.len()), (vec!["drive-limited"; 3], 4));
    let bin = std::fs::read(folder.path().join("d.bin")).unwrap();
    assert!(bin.chunks(RAW).map(|sector| &sector[..2064]).eq(disc.expected(0..2064).chunks(2064)));
}

#[test]
fn sectors_that_come_without_an_error_are_still_checked() {
    let (folder, disc) =
        (tempfile::tempdir().unwrap(), Scripted::new(&[(1, true, 0..400), (1, false, 400..600)]));
    let always = u32::MAX;
    disc.state().harms = [
        (30, (Harm::Slips, 2)),
        (40, (Harm::Slips, always)),
        (50, (Harm::Noisy(4), always)),
        (60, (Harm::Noisy(900), always)),
        (520, (Harm::Noisy(1), always)),
        (530, (Harm::Noisy(1), 2)),
    ]
    .into();
    disc.image(&folder.path().join("d.cue")).unwrap();
    let (bin, expected) =
        (std::fs::read(folder.path().join("d.bin")).unwrap(), disc.expected(0..RAW));
    let wrong: Vec<_> = (0..600)
        .filter(|index| bin[index * RAW..][..RAW] != expected[index * RAW..][..RAW])
        .collect();
    assert_eq!(
        (missing(&folder.path().join("d.bin"), RAW as u64), wrong),
        (vec![40, 60, 520], vec![40, 50, 60, 520])
    );
    assert_eq!(std::fs::read(folder.path().join("d.c2")).unwrap()[520 * C2 + 12], 0x08);
}

#[test]
fn a_stop_and_a_failing_drive_leave_an_image_that_only_its_own_disc_goes_on_with() {
    for is_stopped in [true, false] {
        let (folder, disc, options) =
            (tempfile::tempdir().unwrap(), Scripted::data(3000, []), ImageOptions::default());
        let target = folder.path().join("d.iso");
        disc.state().ends = Some((5, is_stopped.then(|| options.clone())));
        match disc.image_with(&target, &options, Device::Optical) {
            Ok(imaged) => assert_eq!((is_stopped, codes(&imaged)), (true, vec!["imaging-stopped"])),
            Err(error) => assert!(
                error.message().contains("ACME Spinner 9 SN42 fails every read")
                    && disc.state().reads.len() < 50
            ),
        }
        assert!(missing(&target, 2048).len() > 2000);
        let other = Scripted::data(3000, []);
        other.state().seed = 1;
        assert_eq!(other.image(&target).unwrap_err().kind(), ErrorKind::DifferentMedia);
        disc.state().ends = None;
        assert_eq!(disc.image(&target).unwrap().sha256, Some(Sha256::of(&disc.expected(16..2064))));
    }
}

#[test]
fn run_out_is_no_damage_and_a_blank_disc_or_a_dead_drive_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    assert!(
        Scripted::new(&[])
            .image(&folder.path().join("d.iso"))
            .unwrap_err()
            .message()
            .contains("blank")
    );
    assert!(
        Scripted::data(500, 0..500)
            .image(&folder.path().join("d.iso"))
            .unwrap_err()
            .message()
            .contains("fails every read")
    );
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    let imaged = Scripted::data(100, [98, 99]).image(&folder.path().join("d.iso")).unwrap();
    assert_eq!((codes(&imaged), imaged.bad_sectors), (vec!["run-out"], 0));
}

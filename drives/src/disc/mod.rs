//! Imaging optical discs and other media that have sectors.

mod map;
mod raw;
mod rescue;
mod source;
mod store;
mod toc;

use std::path::{Path, PathBuf};

use map::Map;
use rescue::Rescue;
use source::{Method, Source};
use store::Store;
use unspool_core::publish::PendingFile;
use unspool_core::source::{BlockStatus, RescueMap, extension, without_compression};
use unspool_core::{Code, Error, ErrorKind, IoContext, Place, Result, Stage, field, text};
use unspool_core::{ConvertOptions, invalid_argument};
use unspool_formats::disc::fresh::{self, Quality};
use unspool_formats::disc::{Track, TrackMode};

use crate::device::{DiscDrive, Scsi};
use crate::job::Job;
use crate::scsi::Failure;

/// How many places are tried to see that a drive reads, or that a medium is that of an image.
const SAMPLES: u64 = 8;

/// Runs a command that must answer with all of `length` bytes.
fn whole(drive: &mut dyn Scsi, block: &[u8], length: usize) -> Result<Vec<u8>, Failure> {
    let answer = drive.command(block, length)?;
    let short = || {
        Failure::System(std::io::Error::other(format!(
            "the drive gave {} of {length} bytes",
            answer.len()
        )))
    };
    if answer.len() == length { Ok(answer) } else { Err(short()) }
}

/// Whether raw sectors would keep more of the disc than its user data does.
pub(crate) fn is_worth_raw(drive: &mut dyn DiscDrive) -> bool {
    toc::read(drive).filter(|contents| contents.is_cd).is_some_and(|mut contents| {
        let abilities = raw::examine(drive, &mut contents.tracks);
        abilities.is_some_and(|able| {
            able.gives_codes || contents.tracks.iter().any(|track| track.mode != TrackMode::Mode1)
        })
    })
}

pub(crate) fn image(drive: &mut dyn DiscDrive, is_optical: bool, job: &mut Job<'_>) -> Result<()> {
    let (data, cue) = files(job.target)?;
    let (mut source, tracks) = source(drive, is_optical, cue.is_some(), job)?;
    let sheet =
        cue.map(|cue| fresh::cue_sheet(&data, &tracks).map(|text| (cue, text))).transpose()?;
    let theirs = Some(data.with_extension("map")).filter(|map| map.exists() && data.exists());
    let map_path =
        job.options.map.clone().or(theirs).unwrap_or_else(|| data.with_added_extension("map"));
    let (size, mut map) =
        (source.sector_bytes(), Map::untried(source.end(), source.sector_bytes()));

    job.outcome.resumed = data.symlink_metadata().is_ok();
    if job.outcome.resumed {
        let earlier =
            map_path.exists().then(|| text::read(&map_path)).ok_or_else(|| job.exists(&data))??;
        let blocks = RescueMap::blocks(&earlier).map_err(|error| error.in_file(&map_path))?;
        let length = data.metadata().reading(&data)?.len();
        if length > source.end() * size as u64
            || blocks
                .iter()
                .any(|block| block.status == BlockStatus::Finished && block.range.end > length)
        {
            return Err(job.other_medium("their sizes differ, or its map is not its own"));
        }
        map.adopt(&blocks);
    } else {
        // A map with no image is left from a run that was killed at once, unless it has anything read.
        let is_stale = |map: &Path| {
            text::read(map)
                .and_then(|text| RescueMap::blocks(&text))
                .is_ok_and(|blocks| blocks.len() == 1 && blocks[0].status == BlockStatus::NonTried)
        };
        let others = sheet
            .iter()
            .flat_map(|(cue, _)| store::sidecars(&data).into_iter().chain([cue.clone()]));
        if let Some(taken) = others
            .chain((!is_stale(&map_path)).then(|| map_path.clone()))
            .find(|path| path.symlink_metadata().is_ok())
        {
            return Err(job.exists(&taken));
        }
    }
    let sound = first_contact(&mut source, &map, &data, job)?;

    // The map comes first, so that there is never an image that looks finished and is not.
    PendingFile::write_whole(&map_path, map.text(false).as_bytes())?;
    let extras = if let Method::Raw(extras) = source.method { Some(extras) } else { None };
    let mut store = Store::open(&data, size, source.end(), extras)?;
    sheet
        .iter()
        .filter(|(cue, _)| !cue.exists())
        .try_for_each(|(cue, text)| PendingFile::write_whole(cue, text.as_bytes()))?;
    job.outcome.images.extend(
        sheet.map(|(cue, _)| cue).into_iter().chain(store.paths()).chain([map_path.clone()]),
    );
    (job.outcome.bytes, job.log.bytes) = (source.end() * size as u64, source.end() * size as u64);

    let read: u64 =
        map.with(BlockStatus::Finished).into_iter().map(|run| run.end - run.start).sum();
    job.report.observer().stage(Stage::Reading, Some((source.end() - read) * size as u64));
    let done = Rescue::new(&mut source, &mut store, (&mut map, &map_path), job, sound).run();
    report_bad(&source, &map, &tracks, job);
    job.outcome.complete = done?;
    job.outcome.sha256 =
        job.outcome.complete.then(|| store.digest(job.report.observer())).transpose()?;
    Ok(())
}

/// The file of the sectors, and the cue sheet if they are raw.
fn files(target: &Path) -> Result<(PathBuf, Option<PathBuf>)> {
    match extension(target).as_str() {
        _ if without_compression(target) != target => {
            Err(invalid_argument("an image is filled in any order, so compress it afterwards")
                .in_file(target))
        }
        "tap" | "aws" | "het" | "e11" | "tpc" | "p7b" | "nrg" | "chd" | "ccd" | "toc" => {
            Err(invalid_argument(
                "the name of a disc's image ends in .iso or .img, or in .cue for raw sectors",
            )
            .in_file(target))
        }
        "cue" => Ok((target.with_extension("bin"), Some(target.to_owned()))),
        "bin" | "raw" => Ok((target.to_owned(), Some(target.with_extension("cue")))),
        _ => Ok((target.to_owned(), None)),
    }
}

fn source<'d>(
    drive: &'d mut dyn DiscDrive,
    is_optical: bool,
    is_raw: bool,
    job: &Job<'_>,
) -> Result<(Source<'d>, Vec<Track>)> {
    let refuse = |kind, message| Err(Error::new(kind, message).in_file(job.device));
    let (is_cd, mut tracks) = match is_optical.then(|| toc::read(drive)).flatten() {
        Some(contents) if contents.tracks.is_empty() => {
            return refuse(
                ErrorKind::Unrecognised,
                "the disc is blank, or too faded for this drive to see anything on it",
            );
        }
        Some(contents) => (contents.is_cd, contents.tracks),
        None => (false, Vec::new()),
    };
    if is_raw && !is_cd {
        return refuse(
            ErrorKind::InvalidArgument,
            "only a CD in an optical drive has raw sectors; give a target that ends in .iso or .img",
        );
    }
    if tracks.is_empty() {
        return match drive.geometry().reading(job.device)? {
            (_, 0) => {
                refuse(ErrorKind::NotFound, "there is no medium in the drive, or it has no sectors")
            }
            (size, sectors) => Ok((
                Source::plain(drive, Method::Blocks(size), std::iter::once(0..sectors)),
                tracks,
            )),
        };
    }
    let limited = |what: &str| {
        job.report.add_finding(
            Code::DriveLimited,
            Place::default(),
            format!("The drive {} {what}", job.outcome.drive),
        )
    };
    if is_raw {
        let Some(abilities) = raw::examine(drive, &mut tracks) else {
            return Err(job.dead_drive(
                "it gives no raw sectors; a target that ends in .iso needs none",
                false,
            ));
        };
        if !abilities.gives_codes {
            limited("gives zeros for the EDC and the parity, so nothing confirms the sectors");
        }
        if abilities.extras.c2.is_none() {
            limited("gives no C2 pointers, so errors in audio go unseen");
        }
        if abilities.extras.subchannel.is_none() {
            limited("gives no subchannel");
        }
        return Ok((Source::raw(drive, abilities.extras, &tracks), tracks));
    }
    let mut lossy = ConvertOptions::default();
    lossy.allow_loss = job.options.allow_loss;
    for track in tracks.iter().filter(|track| track.mode == TrackMode::Audio) {
        let what = format!(
            "track {} is audio, which only a target that ends in .cue can hold",
            track.number
        );
        lossy
            .report_loss(Place::default(), &what, &job.report)
            .map_err(|error| error.in_file(job.device))?;
    }
    tracks.retain(|track| track.mode != TrackMode::Audio);
    if tracks.is_empty() {
        return refuse(
            ErrorKind::WouldLose,
            "the disc has only audio; give a target that ends in .cue",
        );
    }
    let ranges: Vec<_> =
        tracks.iter().map(|track| track.start..track.start + track.sectors).collect();
    Ok((
        Source::plain(drive, Method::Data, ranges.into_iter()),
        if is_cd { tracks } else { Vec::new() },
    ))
}

/// Finds a sector that the drive reads, and sees that the medium has what the image has so far.
fn first_contact(source: &mut Source<'_>, map: &Map, data: &Path, job: &Job<'_>) -> Result<u64> {
    let finished = source.within(map.with(BlockStatus::Finished));
    let is_new = finished.is_empty();
    let known = if is_new {
        source.stretches.iter().map(|stretch| stretch.sectors.clone()).collect()
    } else {
        finished
    };
    let count: u64 = known.iter().map(|run| run.end - run.start).sum();
    // A volume descriptor tells discs apart better than any other sector.
    let indexes = [16, 0].into_iter().chain((1..SAMPLES).map(|sample| count * sample / SAMPLES));
    let (mut sound, mut why) = (None, "it gives other sectors than are asked for".to_owned());
    for sector in indexes.filter_map(|index| known.iter().cloned().flatten().nth(index as usize)) {
        match source.read(sector..sector + 1) {
            Ok(read) if read[0].quality < Quality::Wrong && is_new => return Ok(sector),
            Ok(read) if read[0].quality <= Quality::Uncoded => {
                let stored = store::stored(data, sector, source.sector_bytes()).reading(data)?;
                if !is_same(&stored, &read[0].data, source.address(sector)) {
                    return Err(
                        job.other_medium(format!("sector {} differs", source.address(sector)))
                    );
                }
                sound = Some(sector);
            }
            Ok(_) => {}
            Err(fault) => why = fault.why,
        }
    }
    sound.ok_or_else(|| job.dead_drive(why, !is_new))
}

/// One drive may have left out the codes of a raw sector, or have given it with errors that they mend.
fn is_same(stored: &[u8], read: &[u8], address: u64) -> bool {
    const BEFORE_CODES: usize = 2064;
    match field::array(stored, 0).filter(|_| stored.len() == fresh::RAW) {
        Some(raw) => {
            stored[..BEFORE_CODES] == read[..BEFORE_CODES]
                || fresh::quality(&raw, address, None) == Quality::Mendable
        }
        None => stored == read,
    }
}

fn report_bad(source: &Source<'_>, map: &Map, cd_tracks: &[Track], job: &mut Job<'_>) {
    const RUN_OUT: u64 = 2;
    for run in source.within(map.with(BlockStatus::Bad)) {
        let (first, count, mut place) =
            (source.address(run.start), run.end - run.start, Place::default());
        place.sector = Some(first);
        let what = format!("{} cannot be read", text::counted(count, "sector", "sectors"));
        if count <= RUN_OUT
            && cd_tracks.iter().any(|track| {
                track.mode != TrackMode::Audio && track.start + track.sectors == first + count
            })
        {
            job.report.add_finding(Code::RunOut, place, format!("At the end of a track, {what}"));
        } else {
            job.outcome.bad_sectors += count;
            job.report.add_finding(Code::BadSectors, place, what);
        }
    }
}

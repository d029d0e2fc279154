//! Images a medium that has sectors, from the first look at it to the digest of its image.

use std::ops::Range;

use unspool_core::publish::PendingFile;
use unspool_core::source::BlockStatus;
use unspool_core::{Code, Place, Result, Stage, Track, TrackMode, text};
use unspool_formats::container::cue_sheet;

use super::map::{MapState, SectorMap};
use super::paths::ImagePaths;
use super::probe::{self, DriveKind, ImageKind, ReadPlan};
use super::reader::SectorReader;
use super::rescue::Rescue;
use super::store::ImageStore;
use super::{count_sectors, resume};
use crate::device::DiscDrive;
use crate::job::{Job, is_taken};

/// The number of run-out blocks that a recorder leaves at the end of a CD's data track. They cannot
/// be read, and are not damage.
const RUN_OUT_SECTORS: u64 = 2;

/// Images the medium in `drive`, or resumes its image, and fills in the outcome of `job`.
pub(crate) fn image(
    drive: &mut dyn DiscDrive,
    drive_kind: DriveKind,
    job: &mut Job<'_>,
) -> Result<()> {
    let paths = ImagePaths::new(job.target, job.options.map.as_deref())?;
    let image_kind = if paths.cue_sheet.is_some() { ImageKind::Raw } else { ImageKind::UserData };
    let ReadPlan { mut reader, cd_tracks } = probe::plan(drive, drive_kind, image_kind, job)?;
    let cue_text = match image_kind {
        ImageKind::Raw => Some(cue_sheet(&paths.data, &cd_tracks)?),
        ImageKind::UserData => None,
    };

    job.outcome.resumed = is_taken(&paths.data);
    let mut map = if job.outcome.resumed {
        resume::load_map(&paths, &reader, job)?
    } else {
        resume::check_nothing_is_replaced(&paths)?;
        SectorMap::untried(reader.sector_count(), reader.sector_bytes())
    };
    let readable_sector = resume::sample_medium(&mut reader, &map, &paths.data, job)?;

    // The map is saved first, so that there is never an image that looks finished and is not.
    map.save(&paths.map, MapState::InProgress)?;
    let mut store = ImageStore::open(&paths, &reader)?;
    if let (Some(cue_path), Some(cue_text)) = (&paths.cue_sheet, cue_text) {
        if !cue_path.exists() {
            PendingFile::write_whole(cue_path, cue_text.as_bytes())?;
        }
        job.outcome.images.push(cue_path.clone());
    }
    job.outcome.images.extend(store.paths());
    job.outcome.images.push(paths.map.clone());
    job.outcome.bytes = reader.image_bytes();
    job.log.bytes = reader.image_bytes();

    let finished_sectors = count_sectors(&map.ranges_with(BlockStatus::Finished));
    let remaining_bytes = reader.image_bytes() - finished_sectors * reader.sector_bytes() as u64;
    job.report.observer().begin_stage(Stage::Reading, Some(remaining_bytes));
    let rescue = Rescue::new(&mut reader, &mut store, &mut map, &paths.map, job, readable_sector);
    let result = rescue.run();
    report_bad_sectors(&reader, &map, &cd_tracks, job);

    if result? == MapState::Finished {
        hash_image(&mut store, job)?;
    }
    Ok(())
}

/// Hashes an image of which every sector has been tried, and marks the image as complete.
///
/// If the caller cancels the hashing, the image is left incomplete, and the next run hashes it.
fn hash_image(store: &mut ImageStore, job: &mut Job<'_>) -> Result<()> {
    // All sectors have been tried even if the file cannot be read back, and the log says so.
    job.outcome.complete = true;
    match store.hash(job.report.observer())? {
        Some(digest) => job.outcome.sha256 = Some(digest),
        None => job.outcome.complete = false,
    }
    Ok(())
}

/// Makes a finding for each run of bad sectors, and counts those that are not run-out blocks.
fn report_bad_sectors(
    reader: &SectorReader<'_>,
    map: &SectorMap,
    cd_tracks: &[Track],
    job: &mut Job<'_>,
) {
    for sectors in reader.clip_to_segments(&map.ranges_with(BlockStatus::Bad)) {
        let address = reader.address_of(sectors.start);
        let count = sectors.end - sectors.start;
        let mut place = Place::default();
        place.sector = Some(address);
        let what = format!("{} cannot be read", text::counted(count, "sector", "sectors"));

        if is_run_out(address..address + count, cd_tracks) {
            job.report.add_finding(Code::RunOut, place, format!("At the end of a track, {what}"));
        } else {
            job.outcome.bad_sectors += count;
            job.report.add_finding(Code::BadSectors, place, what);
        }
    }
}

/// Returns whether the unreadable sectors at `addresses` can be the run-out of a CD's data track.
fn is_run_out(addresses: Range<u64>, cd_tracks: &[Track]) -> bool {
    let ends_data_track = cd_tracks.iter().any(|track| {
        track.mode != TrackMode::Audio && track.start + track.sectors == addresses.end
    });
    ends_data_track && addresses.end - addresses.start <= RUN_OUT_SECTORS
}

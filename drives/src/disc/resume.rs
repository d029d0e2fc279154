//! The checks that are made before any file of a disc's image is written.
//!
//! A new image must not replace any file. An earlier image is resumed only if it has a map that
//! fits it, and if a sample of its sectors matches the medium. In both cases the drive must show
//! that it can read something.

use std::ops::Range;
use std::path::Path;

use unspool_core::source::{BlockStatus, RescueMap};
use unspool_core::{IoContext, Result, field, text};
use unspool_formats::cd::capture::{self, Quality};

use super::map::SectorMap;
use super::paths::ImagePaths;
use super::raw::VOLUME_DESCRIPTOR_SECTOR;
use super::reader::SectorReader;
use super::{MODE_1_DATA_END, count_sectors, store};
use crate::job::{Job, already_exists_error, is_taken};

/// The number of evenly spaced sectors that are sampled, besides the volume descriptor.
const SPACED_SAMPLES: u64 = 8;

/// Reads the map of the image that an earlier run has left, and checks that the sizes agree.
pub(super) fn load_map(
    paths: &ImagePaths,
    reader: &SectorReader<'_>,
    job: &Job<'_>,
) -> Result<SectorMap> {
    if !paths.map.exists() {
        return Err(already_exists_error(&paths.data));
    }
    let map_text = text::read(&paths.map)?;
    let blocks = RescueMap::parse_blocks(&map_text).map_err(|error| error.in_file(&paths.map))?;

    let file_bytes = paths.data.metadata().reading(&paths.data)?.len();
    let map_claims_too_much = blocks
        .iter()
        .any(|block| block.status == BlockStatus::Finished && block.range.end > file_bytes);
    if file_bytes > reader.image_bytes() || map_claims_too_much {
        return Err(job.wrong_medium_error("their sizes differ, or its map is not its own"));
    }

    let mut map = SectorMap::untried(reader.sector_count(), reader.sector_bytes());
    map.import(&blocks);
    Ok(map)
}

/// Fails if any of the files that go with a new image exists already.
pub(super) fn check_nothing_is_replaced(paths: &ImagePaths) -> Result<()> {
    let mut new_files = Vec::new();
    if let Some(cue_sheet) = &paths.cue_sheet {
        new_files.extend([paths.c2(), paths.subchannel(), cue_sheet.clone()]);
    }
    // A run that was killed at once leaves an unused map and no image. That map may be replaced.
    if !is_unused_map(&paths.map) {
        new_files.push(paths.map.clone());
    }

    match new_files.iter().find(|path| is_taken(path)) {
        Some(path) => Err(already_exists_error(path)),
        None => Ok(()),
    }
}

/// Returns whether the file at `path` is a map in which nothing has been tried.
fn is_unused_map(path: &Path) -> bool {
    let Ok(map_text) = text::read(path) else {
        return false;
    };
    let Ok(blocks) = RescueMap::parse_blocks(&map_text) else {
        return false;
    };
    blocks.len() == 1 && blocks[0].status == BlockStatus::NonTried
}

/// Reads a sample of sectors, and returns the number of one that the drive can read.
///
/// If the image in `data_path` has finished sectors, the sample is taken from those, and the medium
/// must match the image.
pub(super) fn sample_medium(
    reader: &mut SectorReader<'_>,
    map: &SectorMap,
    data_path: &Path,
    job: &Job<'_>,
) -> Result<u64> {
    let finished = reader.clip_to_segments(&map.ranges_with(BlockStatus::Finished));
    let is_new_image = finished.is_empty();
    let candidates = if is_new_image { reader.all_ranges() } else { finished };

    let mut readable_sector = None;
    let mut failure = "it gives other sectors than are asked for".to_owned();
    for number in choose_samples(&candidates) {
        let sector = match reader.read(number..number + 1) {
            Ok(mut sectors) => sectors.remove(0),
            Err(error) => {
                failure = error.to_string();
                continue;
            }
        };

        if is_new_image {
            if sector.quality != Quality::Wrong {
                return Ok(number);
            }
        } else if sector.quality <= Quality::Uncoded {
            let stored = store::read_stored_sector(data_path, number, reader.sector_bytes())
                .reading(data_path)?;
            let address = reader.address_of(number);
            if !is_same_sector(&stored, &sector.data, address) {
                return Err(job.wrong_medium_error(format!("sector {address} differs")));
            }
            readable_sector = Some(number);
        }
    }

    match readable_sector {
        Some(number) => Ok(number),
        None if is_new_image => Err(job.drive_failure(failure)),
        None => Err(job.resumable_drive_failure(failure)),
    }
}

/// Returns the sectors to sample from among `candidates`.
fn choose_samples(candidates: &[Range<u64>]) -> Vec<u64> {
    // The volume descriptor comes first, because it tells discs apart better than any other sector.
    let mut indexes = vec![VOLUME_DESCRIPTOR_SECTOR];
    let candidate_count = count_sectors(candidates);
    for sample in 0..SPACED_SAMPLES {
        indexes.push(candidate_count * sample / SPACED_SAMPLES);
    }

    let nth_candidate = |index: u64| candidates.iter().cloned().flatten().nth(index as usize);
    indexes.into_iter().filter_map(nth_candidate).collect()
}

/// Returns whether the sector `stored` in an image can be the one that was just `read` from
/// `address`.
///
/// Raw sectors need not be equal. One of the drives may have left out the EDC and ECC, or the
/// earlier drive may have given the sector with errors that the ECC can correct.
fn is_same_sector(stored: &[u8], read: &[u8], address: u64) -> bool {
    if stored.len() != capture::RAW_SECTOR_BYTES {
        return stored == read;
    }
    stored[..MODE_1_DATA_END] == read[..MODE_1_DATA_END]
        || capture::quality(&field::padded(stored, 0), address, None) == Quality::Mendable
}

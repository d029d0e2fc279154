//! redumper's state file, which has a byte for each part of the disc that says how it was read.
//!
//! For a DVD or a Blu-ray disc, each byte stands for a sector. For a CD, it stands for a sample of
//! four bytes, and the file starts ten minutes before the first track. The samples of a sector lie
//! later than its address says by the disc's write offset, which the log gives.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use unspool_core::{Code, Observer, Place, Result};

use super::BadSectors;
use crate::cd;
use crate::cd::track::TrackLayout;
use crate::container::format::OpenContext;

/// The state of what was skipped, or could not be read at all.
const NOT_READ: u8 = 0;
/// The state of what the drive gave with C2 errors. The higher states all mean success.
const C2_ERROR: u8 = 1;
const HIGHEST_STATE: u8 = 4;

const SAMPLES_PER_SECTOR: u64 = cd::RAW_SECTOR_BYTES as u64 / 4;
/// The number of sectors that the state file of a CD has before sector 0.
const CD_LEAD_IN_SECTORS: u64 = 45_150;
/// The same for the raw dumps of a Blu-ray disc and of a DVD. Other dumps of those have none.
const RAW_LEAD_IN_SECTORS: [u64; 2] = [0x10_0000, 0x3_0000];
/// How many sectors of the lead-out a raw dump is taken to have at most.
const MAX_LEAD_OUT_SECTORS: u64 = 0x1_0000;

/// Where a state file has the states of each sector.
struct StateLayout {
    /// The offset of the first state of sector 0.
    start: u64,
    states_per_sector: u64,
}

impl StateLayout {
    /// Works out the layout from the `length` of the file, and the sectors that the image has.
    fn detect(length: u64, sector_count: u64, write_offset: i64) -> Self {
        let cd_start = CD_LEAD_IN_SECTORS * SAMPLES_PER_SECTOR;
        if length > cd_start && sector_count <= cd::MAX_SECTORS {
            let start = cd_start.saturating_add_signed(write_offset);
            return Self { start, states_per_sector: SAMPLES_PER_SECTOR };
        }
        let surplus = length.saturating_sub(sector_count);
        let start = RAW_LEAD_IN_SECTORS
            .into_iter()
            .find(|&lead_in| (lead_in..lead_in + MAX_LEAD_OUT_SECTORS).contains(&surplus));
        Self { start: start.unwrap_or(0), states_per_sector: 1 }
    }
}

/// Reads the state file at `path` for the sectors of `layout`. Returns `None`, and makes a finding,
/// if the file cannot be used.
pub(super) fn read(
    path: &Path,
    layout: &TrackLayout,
    write_offset: i64,
    context: &OpenContext<'_>,
) -> Result<Option<BadSectors>> {
    let sector_count = layout.spans.last().map_or(0, |span| span.held_sectors().end);
    let result = scan(path, sector_count, write_offset, context.observer);
    context.observer.check_cancelled()?;

    let name = path.display();
    match result {
        Ok(Scan { bad_sectors, sectors_covered }) => {
            if sectors_covered < sector_count {
                let what = format!("{name} says nothing of the sectors from {sectors_covered} on");
                context.report.add_finding(Code::SidecarIgnored, Place::default(), what);
            }
            Ok(Some(bad_sectors))
        }
        Err(error) => {
            let what = format!("The state file {name} is not used: {error}");
            context.report.add_finding(Code::SidecarIgnored, Place::default(), what);
            Ok(None)
        }
    }
}

/// What a state file says.
struct Scan {
    bad_sectors: BadSectors,
    /// The number of sectors that it has the states of.
    sectors_covered: u64,
}

/// Reads the states of the first `sector_count` sectors, or of as many as the file has.
fn scan(
    path: &Path,
    sector_count: u64,
    write_offset: i64,
    observer: &Observer,
) -> io::Result<Scan> {
    let mut file = File::open(path)?;
    let length = file.metadata()?.len();
    let layout = StateLayout::detect(length, sector_count, write_offset);
    let sectors_in_file = length.saturating_sub(layout.start) / layout.states_per_sector;
    let sectors_covered = sectors_in_file.min(sector_count);
    file.seek(SeekFrom::Start(layout.start))?;

    let mut reader = BufReader::with_capacity(crate::block::CHUNK_BYTES as usize, file);
    let mut states = vec![0; layout.states_per_sector as usize];
    let mut bad_sectors = BadSectors::default();
    for sector in 0..sectors_covered {
        if observer.is_cancelled() {
            break;
        }
        reader.read_exact(&mut states)?;
        let worst = states.iter().copied().min().unwrap_or(NOT_READ);
        let best = states.iter().copied().max().unwrap_or(NOT_READ);
        if best > HIGHEST_STATE {
            return Err(io::Error::other("it holds values that redumper does not write"));
        }
        if best == NOT_READ {
            bad_sectors.unread.insert(sector..sector + 1);
        } else if worst <= C2_ERROR {
            bad_sectors.doubted.insert(sector..sector + 1);
        }
    }
    Ok(Scan { bad_sectors, sectors_covered })
}

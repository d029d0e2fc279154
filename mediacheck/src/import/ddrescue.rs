//! Imports the map file of a rescue by GNU ddrescue.
//!
//! A map divides the medium into ranges of bytes, and says of each whether it was read, has failed,
//! or has not been tried. It does not name a sector size, so that of an optical disc is assumed.

use unspool_core::source::{BlockStatus, MapBlock, RescueMap};
use unspool_core::{DISC_SECTOR_BYTES, RangeSet, Result, Time};

use super::log_text::trimmed_lines;
use super::session_gaps::excuse_normal_failures;
use crate::measure::Measure;
use crate::reading::{LogFormat, MEDIUM_SECTION, Reading};

/// The title of a map is on one of this many lines at its start.
const TITLE_LINES: usize = 3;

/// Reads a map file. Returns `None` if `log` is something else.
pub(super) fn import(log: &str) -> Result<Option<Vec<Reading>>> {
    let blocks = match RescueMap::parse_blocks(log) {
        Ok(blocks) => blocks,
        Err(error) if has_title(log) => return Err(error),
        Err(_) => return Ok(None),
    };

    let mut reading = Reading::new(LogFormat::Ddrescue);
    reading.date = trimmed_lines(log).find_map(time_of_saving);
    reading.complete = blocks.iter().all(|block| block.status != BlockStatus::NonTried);
    add_totals_by_status(&mut reading, &blocks);

    let end_offset = blocks.iter().map(|block| block.range.end).max().unwrap_or(0);
    let disc_sectors = end_offset.div_ceil(DISC_SECTOR_BYTES);
    reading.add_detail(MEDIUM_SECTION, "sectors", disc_sectors);

    let failed = failed_sectors(&blocks);
    reading.set_sectors(Measure::Unreadable, &failed);
    excuse_normal_failures(&mut reading, &failed, disc_sectors);
    Ok(Some(vec![reading]))
}

/// Returns whether the text starts with the comment that ddrescue puts at the top of a map.
fn has_title(log: &str) -> bool {
    let mut first_lines = trimmed_lines(log).take(TITLE_LINES);
    first_lines.any(|line| line.starts_with("# Mapfile") || line.starts_with("# Rescue Logfile"))
}

/// Returns the time at which the map was saved, if `line` is the comment that gives it.
fn time_of_saving(line: &str) -> Option<Time> {
    line.strip_prefix("# Current time:")?.trim().parse().ok()
}

/// Records how many bytes have each status, and in how many areas they lie.
fn add_totals_by_status(reading: &mut Reading, blocks: &[MapBlock]) {
    for &status in BlockStatus::ALL {
        let mut bytes: u64 = 0;
        let mut areas: u64 = 0;
        for block in blocks.iter().filter(|block| block.status == status) {
            bytes = bytes.saturating_add(block.range.end - block.range.start);
            areas += 1;
        }
        reading.add_detail("bytes", status.as_str(), bytes);
        reading.add_detail("areas", status.as_str(), areas);
    }
}

/// Returns the sectors that have a byte which ddrescue has tried to read, and has not got.
fn failed_sectors(blocks: &[MapBlock]) -> RangeSet {
    let mut failed = RangeSet::default();
    for block in blocks {
        if !matches!(block.status, BlockStatus::Finished | BlockStatus::NonTried) {
            let start = block.range.start / DISC_SECTOR_BYTES;
            let end = block.range.end.div_ceil(DISC_SECTOR_BYTES);
            failed.insert(start..end);
        }
    }
    failed
}

//! The map of a rescue by GNU ddrescue. It names no sector size, so that of a disc is assumed.

use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::source::{BlockStatus, RescueMap};
use unspool_core::{RangeSet, Result};

use super::{excuse_links, lines};
use crate::{LogFormat, Measure, Reading};

pub(super) fn read(text: &str) -> Option<Result<Vec<Reading>>> {
    let is_titled = lines(text)
        .take(3)
        .any(|(_, line)| line.starts_with("# Mapfile") || line.starts_with("# Rescue Logfile"));
    let blocks = match RescueMap::blocks(text) {
        Ok(blocks) => blocks,
        Err(error) => return is_titled.then_some(Err(error)),
    };
    let mut reading = Reading::new(LogFormat::Ddrescue);
    for &status in BlockStatus::ALL {
        let lengths = || {
            blocks
                .iter()
                .filter(|block| block.status == status)
                .map(|block| block.range.end - block.range.start)
        };
        reading.detail("bytes", status.as_str(), lengths().fold(0, u64::saturating_add));
        reading.detail("areas", status.as_str(), lengths().count() as u64);
    }
    let is_failed = |status| !matches!(status, BlockStatus::Finished | BlockStatus::NonTried);
    let failed = blocks.iter().filter(|block| is_failed(block.status));
    let failed: RangeSet =
        failed.map(|block| block.range.start / SECTOR..block.range.end.div_ceil(SECTOR)).collect();
    reading.set_sectors(Measure::Unreadable, &failed);
    reading.complete = blocks.iter().all(|block| block.status != BlockStatus::NonTried);
    reading.date =
        lines(text).find_map(|(_, line)| line.strip_prefix("# Current time:")?.trim().parse().ok());
    let end = blocks.iter().map(|block| block.range.end).max().unwrap_or(0);
    reading.detail("medium", "sectors", end.div_ceil(SECTOR));
    excuse_links(&mut reading, &failed, end.div_ceil(SECTOR));
    Some(Ok(vec![reading]))
}

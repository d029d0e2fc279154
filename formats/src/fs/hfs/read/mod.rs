//! Reading: from the tracks and partitions of a disk to a view for each volume.

mod attributes;
mod btree;
mod catalog;
mod compressed;
mod content;
mod extents;
mod header;
mod index;
mod mastered;
mod names;
mod node;
mod recover;
mod search;
mod volume;
mod walk;

use std::ops::Range;

use unspool_core::walk::Output;
use unspool_core::{DISC_SECTOR_BYTES, ReadOptions, Report, Result, View, ViewInfo};

use super::layout::Format;
use crate::block::{Runs, Slice};
use crate::fs::format::{Candidate, Rank};
use crate::partition::{self, PartitionKind, PartitionMap};
pub(super) use search::{TREE_SEARCH_BYTES, has_tree_header};
use volume::Volume;

/// Returns a view for each volume.
pub(super) fn views(disc: &Slice, options: &ReadOptions, report: &Report) -> Vec<Candidate> {
    let mut views = Vec::new();
    for track in disc.data_tracks() {
        let track_address = track.start * DISC_SECTOR_BYTES;
        let maps = partition::read_maps(&disc.starting_at(track_address));
        let map_bytes = maps.iter().map(|map| map.length).max().unwrap_or(0);

        let mut areas = possible_areas(&maps, track_address..track.range().end * DISC_SECTOR_BYTES);
        areas.retain(|area| area.start < disc.held().end);
        for volume in find_volumes(disc, &areas, report) {
            let view = VolumeView {
                disc: disc.clone(),
                partition_map: Runs::one(track_address, map_bytes),
                info: view_info(disc, &volume, options),
                volume,
            };
            views.push(Candidate { session: track.start, rank: Rank::Hfs, view: Box::new(view) });
        }
    }
    views
}

/// Opens the volume in each of `areas` that has one. If none has a header, they are searched.
fn find_volumes(disc: &Slice, areas: &[Range<u64>], report: &Report) -> Vec<Volume> {
    let mut volumes: Vec<Volume> = Vec::new();
    for area in areas {
        let Some(volume) = Volume::read(disc, area, report) else { continue };
        let address = volume.header.volume_address;
        if !volumes.iter().any(|known| known.header.volume_address == address) {
            volumes.push(volume);
        }
    }
    if volumes.is_empty() {
        volumes.extend(areas.iter().find_map(|area| Volume::search(disc, area, report)));
    }
    volumes
}

/// Returns the addresses that a volume may fill, in the `track` that has the partition `maps`.
fn possible_areas(maps: &[PartitionMap], track: Range<u64>) -> Vec<Range<u64>> {
    let mut areas = Vec::new();
    for partition in maps.iter().flat_map(|map| &map.partitions) {
        if partition.kind != PartitionKind::Hfs {
            continue;
        }
        let area_at = |start: u64| start..start.saturating_add(partition.length);
        // The map of a later session counts either from its own start or from that of the disc.
        areas.push(area_at(track.start.saturating_add(partition.offset)));
        if track.start > 0 && partition.offset >= track.start {
            areas.push(area_at(partition.offset));
        }
    }
    // A volume may also fill the track.
    areas.push(track);
    areas
}

/// Describes the view of a volume.
fn view_info(disc: &Slice, volume: &Volume, options: &ReadOptions) -> ViewInfo {
    let format_name = match volume.header.format {
        Format::Classic => "hfs",
        Format::Plus => "hfsplus",
    };
    let mut info = ViewInfo::new(format_name, &volume.name(disc, options));
    if let Some(time) = volume.header.created {
        info.set_attribute("created", time);
    }
    if let Some(time) = volume.header.modified {
        info.set_attribute("modified", time);
    }
    if volume.header.state.is_some_and(|state| !state.flags.is_unmounted()) {
        info.set_attribute("unmounted", false);
    }
    let bad_blocks = volume.extents.bad_block_count();
    if bad_blocks > 0 {
        info.set_attribute("bad_blocks", bad_blocks);
    }
    info
}

/// The files of one volume.
struct VolumeView {
    disc: Slice,
    volume: Volume,
    /// Where the partition map of the volume's track is. This is empty if there is none.
    partition_map: Runs,
    info: ViewInfo,
}

impl View for VolumeView {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        self.disc.claim_runs(&self.partition_map, out);
        self.volume.claim_structures(&self.disc, out);
        walk::walk(&self.disc, &self.volume, out)
    }
}

//! Reading: from the tracks and partitions of a disk to a view for each volume.

mod btree;
mod catalog;
mod extents;
mod volume;
mod walk;

use unspool_core::walk::Output;
use unspool_core::{DISC_SECTOR_BYTES, ReadOptions, Report, Result, View, ViewInfo};

use super::layout::Format;
use crate::block::{Runs, Slice};
use crate::fs::format::{Candidate, Rank};
use crate::partition::{self, PartitionKind, PartitionMap};
use volume::Volume;

/// Returns a view for each volume.
pub(super) fn views(disc: &Slice, options: &ReadOptions, report: &Report) -> Vec<Candidate> {
    let mut views = Vec::new();
    for track in disc.data_tracks() {
        let track_address = track.start * DISC_SECTOR_BYTES;
        let maps = partition::read_maps(&disc.starting_at(track_address));
        let map_bytes = maps.iter().map(|map| map.length).max().unwrap_or(0);

        let mut found_addresses = Vec::new();
        for address in possible_addresses(&maps, track_address) {
            let Some(volume) = Volume::read(disc, address, report) else { continue };
            if found_addresses.contains(&volume.address) {
                continue;
            }
            found_addresses.push(volume.address);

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

/// Returns the addresses at which a volume may start, in a track that has the partition `maps`.
fn possible_addresses(maps: &[PartitionMap], track_address: u64) -> Vec<u64> {
    let mut addresses = Vec::new();
    for partition in maps.iter().flat_map(|map| &map.partitions) {
        if partition.kind != PartitionKind::Hfs {
            continue;
        }
        // The map of a later session counts either from its own start or from that of the disc.
        addresses.push(track_address + partition.offset);
        if partition.offset >= track_address {
            addresses.push(partition.offset);
        }
    }
    // A volume may also fill the track.
    addresses.push(track_address);
    addresses
}

/// Describes the view of a volume.
fn view_info(disc: &Slice, volume: &Volume, options: &ReadOptions) -> ViewInfo {
    let format_name = match volume.format {
        Format::Classic => "hfs",
        Format::Plus => "hfsplus",
    };
    let mut info = ViewInfo::new(format_name, &volume.name(disc, options));
    if let Some(time) = volume.created {
        info.set_attribute("created", time);
    }
    if let Some(time) = volume.modified {
        info.set_attribute("modified", time);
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
        self.disc.claim_runs(&self.volume.structures, out);
        walk::walk(&self.disc, &self.volume, out)
    }
}

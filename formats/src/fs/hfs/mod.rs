//! HFS ("Inside Macintosh: Files") and HFS Plus (Apple Technical Note TN1150), bare or in a partition.

mod btree;
mod catalog;
mod read;
mod volume;

use std::sync::Arc;

use volume::Volume;

use crate::block::Slice;
use crate::fs::format::{Candidate, Rank};
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{ReadOptions, Report, Result, View, ViewInfo};

/// The size of a block of the driver descriptor and the partition map, on a disk at least.
const BLOCK: u64 = 512;
const MAX_PARTITIONS: u64 = 256;

pub(super) static FILE_SYSTEM: super::format::FileSystem = super::format::FileSystem {
    probe: |head| probe(head).then_some(unspool_core::detect::Evidence::InnerSignature),
    views,
    displacement: |_, _| None,
};

pub(super) fn probe(head: &mut Stream<'_>) -> bool {
    let has_map = [BLOCK, SECTOR].iter().any(|&at| head.peek_at(at as usize, 4) == Some(b"PM\0\0"));
    has_map || head.peek_at(volume::HEADER as usize, BLOCK as usize).is_some_and(volume::resembles)
}

/// A view for each volume.
pub(super) fn views(disc: &Slice, options: &ReadOptions, report: &Report) -> Vec<Candidate> {
    let mut views = Vec::new();
    for track in disc.data_tracks() {
        let (start, mut seen) = (track.start * SECTOR, Vec::new());
        let (offsets, map_bytes) = partitions(disc, start);
        // The map of a later session counts from its own start, or from the disc's.
        for address in offsets
            .into_iter()
            .flat_map(|offset| [start + offset, offset])
            .chain([start])
            .filter(|&address| address >= start)
        {
            let Some(volume) =
                Volume::read(disc, address, report).filter(|volume| !seen.contains(&volume.start))
            else {
                continue;
            };
            seen.push(volume.start);
            let mut info = ViewInfo::new(
                if volume.is_plus { "hfsplus" } else { "hfs" },
                &volume.name(disc, options),
            );
            volume.created.inspect(|time| info.set_attribute("created", time));
            volume.modified.inspect(|time| info.set_attribute("modified", time));
            views.push(Candidate {
                session: track.start,
                rank: Rank::Hfs,
                view: Box::new(Hfs { disc: disc.clone(), volume, map: (start, map_bytes), info }),
            });
        }
    }
    views
}

/// The offsets at which an Apple partition map may mean its HFS partitions, and the map's length.
/// Its blocks have 512 bytes or 2048, whatever the driver descriptor says.
fn partitions(disc: &Slice, start: u64) -> (Vec<u64>, u64) {
    let (mut offsets, mut length) = (Vec::new(), 0);
    for size in [BLOCK, SECTOR] {
        let entries = (1..=MAX_PARTITIONS)
            .map(|index| (index, disc.read(start + index * size, BLOCK as usize).bytes));
        for (index, entry) in entries.take_while(|(_, entry)| entry.starts_with(b"PM")) {
            length = length.max((index + 1) * size);
            let first = unspool_core::field::array(&entry, 8).map_or(0, u32::from_be_bytes);
            if entry[48..].starts_with(b"Apple_HFS") {
                offsets.extend([BLOCK, SECTOR].map(|unit| u64::from(first) * unit));
            }
        }
    }
    (offsets, length)
}

struct Hfs {
    disc: Slice,
    volume: Volume,
    /// The address and length of the partition map.
    map: (u64, u64),
    info: ViewInfo,
}

impl View for Hfs {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        self.disc.claim(self.map.0, self.map.1, out);
        self.disc.claim_runs(&self.volume.structures, out);
        read::walk(&self.disc, &self.volume, out)
    }
}

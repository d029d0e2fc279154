//! UDF 1.02 to 2.60 (ECMA-167, and OSTA's Universal Disk Format).

mod icb;
mod layout;
mod read;
mod space;
mod vat;
mod volume;
mod write;

use std::sync::Arc;

use icb::Icb;
use layout::{ANCHOR_BLOCK, Address, Extent, FileSet, Tag, id};
use space::Space;
use vat::Vat;
use volume::Volume;
pub(crate) use write::{IMPLEMENTATION, Plan};

use crate::block::Slice;
use crate::fs::format::{Candidate, Rank};
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Report, Result, View, ViewInfo, field, limits};

pub(super) static FILE_SYSTEM: super::format::FileSystem = super::format::FileSystem {
    probe: |head| probe(head).then_some(unspool_core::detect::Evidence::InnerSignature),
    views,
    displacement: volume::displacement,
};

pub(super) fn probe(head: &mut Stream<'_>) -> bool {
    let start = head.peek(2 << 20);
    start
        .get(volume::RECOGNITION as usize..)
        .is_some_and(|rest| volume::is_announced(&rest[..rest.len().min(32 * SECTOR as usize)]))
        || volume::has_anchor(start)
}

/// A view for each session, and on a write-once disc for each generation.
pub(super) fn views(
    disc: &Slice,
    _options: &unspool_core::ReadOptions,
    report: &Report,
) -> Vec<Candidate> {
    let volumes = sessions(disc, report);
    let mut views = Vec::new();
    let mut tables_seen = std::collections::HashSet::new();
    for (index, (volume, space)) in volumes.iter().enumerate() {
        let session = (volume.start * volume.block_size + space.disc.start_on_device()) / SECTOR;
        let end = volumes.get(index + 1).map_or(space.blocks().end(), |(next, _)| next.start);
        let Some((_, start)) = space.under_virtual() else {
            check_length(volume, space, report);
            let view = Generation::new(volume, space, end, None);
            views.push(Candidate {
                session,
                rank: if view.is_sound() { Rank::Udf } else { Rank::BrokenUdf },
                view: Box::new(view),
            });
            continue;
        };
        // A later session of the same volume leads back to the tables of the earlier ones.
        let chain =
            std::iter::successors(last_table(space, end, report), |vat| vat.earlier(space, report));
        let blocks: Vec<_> = chain
            .map(|vat| vat.block)
            .take_while(|&block| tables_seen.insert(start + u64::from(block)))
            .take(limits::MAX_GENERATIONS + 1)
            .collect();
        if blocks.len() > limits::MAX_GENERATIONS {
            report.add_finding(
                Code::LimitExceeded,
                Default::default(),
                format!("Only the newest {} generations are read", limits::MAX_GENERATIONS),
            );
        }
        for (age, &block) in blocks.iter().take(limits::MAX_GENERATIONS).enumerate() {
            let mut view = Generation::new(volume, space, end, Vat::read(space, block));
            view.info.set_attribute("generation", blocks.len() - age);
            if blocks.len() > 1 {
                view.info.id = format!("generation{}", blocks.len() - age);
            }
            views.push(Candidate {
                session,
                rank: if age == 0 { Rank::Udf } else { Rank::Earlier(age) },
                view: Box::new(view),
            });
        }
    }
    views
}

/// The volume of each session, the oldest first.
fn sessions(disc: &Slice, report: &Report) -> Vec<(Volume, Space)> {
    let mut found: Vec<(Volume, Space)> = Vec::new();
    for session in disc.tracks().chunk_by(|a, b| a.session == b.session) {
        let Some(start) =
            disc.data_tracks().map(|track| track.start).find(|&start| start >= session[0].start)
        else {
            continue;
        };
        let end = session[session.len() - 1].range().end;
        if start >= end
            || found.iter().any(|(known, _)| known.start * known.block_size == start * SECTOR)
        {
            continue;
        }
        // An image that was made for a disc of its own counts from its track.
        let counts_from_track = start > 0
            && disc
                .read_disc_sector(start + ANCHOR_BLOCK)
                .is_some_and(|bytes| Tag::sound(&bytes, ANCHOR_BLOCK).is_some());
        let (disc, shift) = if counts_from_track {
            (disc.starting_at(start * SECTOR), start)
        } else {
            (disc.clone(), 0)
        };
        let mut next = Volume::of_track(&disc, (start - shift, end - shift), report);
        while let Some(volume) = next {
            let space = Space::new(&disc, &volume, report);
            // A write-once partition is as large as the disc, but ends with its last table.
            let last_table = Vat::last(&space, space.blocks().end()).zip(space.under_virtual());
            next = volume.following(
                &disc,
                last_table.map_or(volume.partitions_end(), |(vat, (_, start))| {
                    start + u64::from(vat.block)
                }),
                report,
            );
            found.push((volume, space));
        }
    }
    found
}

fn last_table(space: &Space, end: u64, report: &Report) -> Option<Vat> {
    let (vat, place) = (Vat::last(space, end), space.disc.place(end * space.block_size));
    let Some((vat, (_, start))) = vat.zip(space.under_virtual()) else {
        report.add_finding(
            Code::DirectoryDamaged,
            place,
            "The write-once UDF volume has no sound virtual allocation table",
        );
        return None;
    };
    // Descriptors after the last table are those of a later generation, whose own table is lost.
    let after = start + u64::from(vat.block) + 1..end;
    let is_entry = |block: u64| {
        Tag::parse(&space.blocks().read(block)).is_some_and(|tag| {
            matches!(tag.id, id::FILE_SET | id::FILE_ENTRY | id::EXTENDED_FILE_ENTRY)
                && u64::from(tag.location) != u64::from(vat.block)
        })
    };
    if after
        .take(1 << 16)
        .any(|block| is_entry(block) && Vat::read(space, (block - start) as u32).is_none())
    {
        report.add_finding(Code::ImageTruncated, place, "Files were written after the last sound virtual allocation table, so the newest generation is lost");
    }
    Some(vat)
}

fn check_length(volume: &Volume, space: &Space, report: &Report) {
    const READ_ONLY: u32 = 1;
    let (held, stated) = (space.disc.held().end, volume.partitions_end() * volume.block_size);
    // A disc that can be written has a partition as large as itself, and need not be imaged in full.
    if stated > held + 2 * SECTOR
        && volume.partitions.values().all(|partition| partition.access == READ_ONLY)
    {
        report.add_finding(
            Code::ImageTruncated,
            space.disc.place(held),
            format!("The image ends {} bytes before the end of its UDF partition", stated - held),
        );
    }
}

/// One state of one volume.
struct Generation {
    volume: Volume,
    /// Without the table, which is read again for each walk: a disc may have thousands.
    space: Space,
    /// The block of its table.
    table: Option<u32>,
    /// The block at which its session ends.
    end: u64,
    info: ViewInfo,
}

impl Generation {
    fn new(volume: &Volume, space: &Space, end: u64, vat: Option<Vat>) -> Self {
        let label = vat
            .as_ref()
            .and_then(|vat| vat.label.clone())
            .unwrap_or_else(|| layout::decode_field(&volume.logical.identifier));
        let mut info = ViewInfo::new("udf", &label);
        let [minor, major, ..] = volume.logical.domain.suffix;
        info.set_attribute("revision", format!("{major:x}.{minor:02x}"));
        info.set_attribute("block_size", volume.block_size);
        info.set_attribute("implementation", volume.logical.implementation.name());
        info.set_attribute("partitions", space.kinds.join(","));
        info.set_attribute("volume_set", &volume.volume_set);
        if let Some(vat) = &vat {
            vat.written.get().inspect(|time| info.set_attribute("written", time));
            info.set_attribute(
                "vat_block",
                space.under_virtual().map_or(0, |(_, start)| start) + u64::from(vat.block),
            );
        }
        Self {
            volume: volume.clone(),
            space: space.clone(),
            table: vat.map(|vat| vat.block),
            end,
            info,
        }
    }

    /// The file set that prevails: the last of its sequence with the highest number (4/8.3.1).
    fn file_set(&self, space: &Space) -> Result<FileSet, Condition> {
        const MAX_DESCRIPTORS: u32 = 64;
        let (first, parse) =
            (self.volume.logical.file_set, |address| space.descriptor(address, &[id::FILE_SET]));
        let addresses =
            (0..(first.length / space.block_size as u32).clamp(1, MAX_DESCRIPTORS)).map(|index| {
                Address { block: first.address.block.wrapping_add(index), ..first.address }
            });
        let sets =
            addresses.map_while(|address| layout::body::<FileSet>(&parse(address).ok()?.bytes));
        sets.max_by_key(|set| (std::cmp::Reverse(set.number), set.descriptor_number))
            .ok_or_else(|| parse(first.address).err().unwrap_or(Condition::Damaged))
    }

    fn is_sound(&self) -> bool {
        self.file_set(&self.space).is_ok_and(|set| Icb::read(&self.space, set.root.address).is_ok())
    }

    /// Claims what the volume keeps for itself.
    fn claim_structures(&self, space: &Space, out: &mut Output<'_>) {
        const MAX_INTEGRITY_EXTENTS: usize = 64;
        let (disc, size, volume) = (&space.disc, space.block_size, &self.volume);
        let mut claim = |Extent { length, block }, start: u32| {
            disc.claim((u64::from(start) + u64::from(block)) * size, length.into(), out)
        };
        volume.structures.iter().for_each(|&extent| claim(extent, 0));
        let next_integrity = |extent: &Extent| {
            let bytes = space.blocks().read(extent.block.into());
            Tag::sound(&bytes, extent.block.into())
                .and_then(|_| field::parse::<Extent>(&bytes[32..]))
                .filter(|next| next.length > 0)
        };
        std::iter::successors(Some(volume.logical.integrity), next_integrity)
            .take(MAX_INTEGRITY_EXTENTS)
            .for_each(|extent| claim(extent, 0));
        for partition in volume.partitions.values() {
            partition.space.iter().for_each(|extent| {
                claim(Extent { length: extent.length & 0x3FFF_FFFF, ..*extent }, partition.start)
            });
        }
        disc.claim_runs(&space.structures, out);
        disc.claim_runs(
            &space.resolve(
                volume.logical.file_set.address,
                u64::from(volume.logical.file_set.length).max(2 * size),
            ),
            out,
        );
        let recognition =
            (volume.start * size + volume::RECOGNITION..).step_by(SECTOR as usize).take(32);
        for address in recognition.filter(|&address| {
            matches!(
                &disc.read(address + 1, 5).bytes[..],
                b"BEA01" | b"NSR02" | b"NSR03" | b"TEA01"
            )
        }) {
            disc.claim(address, SECTOR, out);
        }
        // Anchors are in two or three places, and some writers fill the end of the disc with them.
        let places = [ANCHOR_BLOCK, 2 * ANCHOR_BLOCK]
            .map(|block| volume.start + block)
            .into_iter()
            .chain(self.end.saturating_sub(ANCHOR_BLOCK + 320)..self.end);
        if out.is_claiming() {
            places
                .filter(|&block| space.blocks().anchor(block).is_some())
                .for_each(|block| disc.claim(block * size, size, out));
        }
    }
}

impl View for Generation {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let mut space = self.space.clone();
        if let Some(vat) = self.table.and_then(|block| Vat::read(&space, block)) {
            space.structures.extend(vat.structures.iter());
            space.vat = vat.entries.into();
        }
        self.claim_structures(&space, out);
        match self.file_set(&space) {
            Ok(set) => read::walk(&space, &set, out),
            Err(loss) => {
                read::report_lost(
                    &space,
                    self.volume.logical.file_set.address,
                    loss,
                    "The UDF file set descriptor",
                    out,
                );
                Ok(())
            }
        }
    }
}

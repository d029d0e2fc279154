//! The header of a volume, and where the forks of its files lie.

use std::collections::BTreeMap;

use binrw::BinRead;

use super::btree::BTree;
use super::catalog::{self, Item};
use crate::block::Slice;
use crate::block::{Run, Runs};
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::{Code, CodePage, ReadOptions, Report, Time, field};

/// The header is this far into a volume, and a copy is this far from its end.
pub(super) const HEADER: u64 = 1024;
const SECTOR_BYTES: u64 = 512;

const CATALOG_FILE: u32 = 4;
const ATTRIBUTES_FILE: u32 = 8;

/// A fork's size, and its first extents: each a first block and a count.
#[derive(Clone, Default)]
pub(super) struct Fork {
    pub size: u64,
    pub extents: Vec<[u32; 2]>,
}

impl Fork {
    pub fn classic(size: u32, extents: [[u16; 2]; 3]) -> Self {
        Self { size: size.into(), extents: extents.map(|extent| extent.map(u32::from)).to_vec() }
    }
}

#[derive(BinRead)]
#[br(big)]
pub(super) struct PlusFork {
    #[br(pad_after = 8)]
    size: u64,
    extents: [[u32; 2]; 8],
}

impl From<PlusFork> for Fork {
    fn from(fork: PlusFork) -> Self {
        Self { size: fork.size, extents: fork.extents.to_vec() }
    }
}

#[derive(BinRead)]
#[br(big, magic = b"BD")]
struct MasterDirectoryBlock {
    created: u32,
    #[br(pad_after = 8)]
    modified: u32,
    blocks: u16,
    #[br(pad_after = 4)]
    block_size: u32,
    /// Where the allocation blocks start, in units of 512 bytes.
    #[br(pad_after = 6)]
    first_block: u16,
    #[br(pad_after = 60)]
    name: [u8; 28],
    /// `H+` if the volume is only a wrapper for an HFS Plus one.
    embedded_signature: [u8; 2],
    embedded: [u16; 2],
    overflow: (u32, [[u16; 2]; 3]),
    catalog: (u32, [[u16; 2]; 3]),
}

#[derive(BinRead)]
#[br(big)]
struct PlusHeader {
    #[br(pad_after = 12)]
    signature: [u8; 4],
    created: u32,
    #[br(pad_after = 16)]
    modified: u32,
    block_size: u32,
    #[br(pad_after = 64)]
    blocks: u32,
    allocation: PlusFork,
    overflow: PlusFork,
    catalog: PlusFork,
    attributes: PlusFork,
}

fn classic(bytes: &[u8]) -> Option<MasterDirectoryBlock> {
    field::parse::<MasterDirectoryBlock>(bytes).filter(|block| {
        block.block_size > 0
            && block.block_size.is_multiple_of(512)
            && block.name[0] < 28
            && block.blocks > 0
    })
}

fn plus(bytes: &[u8]) -> Option<PlusHeader> {
    field::parse::<PlusHeader>(bytes).filter(|header| {
        matches!(&header.signature, b"H+\0\x04" | b"HX\0\x05")
            && header.block_size.is_power_of_two()
            && header.block_size >= 512
    })
}

pub(super) fn resembles(header: &[u8]) -> bool {
    classic(header).is_some() || plus(header).is_some()
}

/// Seconds since 1904. HFS counts them in local time, and HFS Plus in UTC.
pub(super) fn time(seconds: u32, is_utc: bool) -> Option<Time> {
    const SECONDS_TO_1970: i64 = 2_082_844_800;
    let time = Time::unix(i64::from(seconds) - SECONDS_TO_1970, 0).filter(|_| seconds != 0)?;
    Some(if is_utc { time } else { time.zoneless() })
}

pub(super) struct Volume {
    pub start: u64,
    pub is_plus: bool,
    pub created: Option<Time>,
    pub modified: Option<Time>,
    pub catalog: Runs,
    /// The tree of extended attributes, which only HFS Plus has.
    pub attributes: Runs,
    /// What the volume keeps for itself.
    pub structures: Runs,
    /// The name in the master directory block. HFS Plus has it only in the catalog.
    name: Vec<u8>,
    /// The address of allocation block 0, and the size of a block.
    blocks: (u64, u64),
    /// The extents that did not fit in the catalog, by file, fork and first block in the fork.
    overflow: BTreeMap<(u32, bool, u32), Vec<[u32; 2]>>,
}

impl Volume {
    /// The volume that starts at `start`, or the one that it wraps.
    pub fn read(disc: &Slice, start: u64, report: &Report) -> Option<Self> {
        let bytes = disc.read(start + HEADER, SECTOR_BYTES as usize).bytes;
        let Some(header) = classic(&bytes) else { return Self::read_plus(disc, start, report) };
        let blocks =
            (start + u64::from(header.first_block) * SECTOR_BYTES, u64::from(header.block_size));
        if &header.embedded_signature == b"H+" {
            return Self::read_plus(
                disc,
                blocks.0 + u64::from(header.embedded[0]) * blocks.1,
                report,
            );
        }
        let (created, modified) = (time(header.created, false), time(header.modified, false));
        let name = header.name[1..][..header.name[0].into()].to_vec();
        let mut volume = Self {
            created,
            modified,
            name,
            structures: Runs::one(start, blocks.0 - start),
            ..Self::new(start, blocks)
        };
        let end = blocks.0 + u64::from(header.blocks) * blocks.1;
        let [overflow, catalog] =
            [header.overflow, header.catalog].map(|(size, extents)| Fork::classic(size, extents));
        volume.load(
            disc,
            [overflow, catalog, Fork::default()],
            end..end + blocks.1 + HEADER,
            report,
        );
        Some(volume)
    }

    fn read_plus(disc: &Slice, start: u64, report: &Report) -> Option<Self> {
        let header = plus(&disc.read(start + HEADER, SECTOR_BYTES as usize).bytes)?;
        // Alone among its times, that of the volume's creation is local.
        let (created, modified) = (time(header.created, false), time(header.modified, true));
        let mut volume = Self {
            is_plus: true,
            created,
            modified,
            structures: Runs::one(start, HEADER + SECTOR_BYTES),
            ..Self::new(start, (start, header.block_size.into()))
        };
        volume.structures.extend(volume.runs(0, false, &header.allocation.into()).iter());
        let end = start + u64::from(header.blocks) * u64::from(header.block_size);
        volume.load(
            disc,
            [header.overflow, header.catalog, header.attributes].map(Fork::from),
            end.saturating_sub(HEADER)..end + HEADER,
            report,
        );
        Some(volume)
    }

    fn new(start: u64, blocks: (u64, u64)) -> Self {
        let (catalog, attributes, structures) = Default::default();
        Self {
            start,
            is_plus: false,
            created: None,
            modified: None,
            catalog,
            attributes,
            structures,
            name: Vec::new(),
            blocks,
            overflow: BTreeMap::new(),
        }
    }

    /// Finds the three trees. `tail` is where the volume ends, and so where the header's copy is.
    fn load(
        &mut self,
        disc: &Slice,
        [overflow, catalog, attributes]: [Fork; 3],
        tail: std::ops::Range<u64>,
        report: &Report,
    ) {
        let overflow = self.runs(0, false, &overflow);
        let number =
            |bytes: &[u8]| bytes.iter().fold(0, |value, &byte| value << 8 | u32::from(byte));
        // HFS Plus has a pad byte after the fork's type, and 32 bits for a block where HFS has 16.
        let (id, width, count) = if self.is_plus { (2, 4, 8) } else { (1, 2, 3) };
        for (key, data) in
            BTree::new(disc, &overflow, "extents overflow file", self.is_plus, report)
                .filter(|(key, _)| key.len() >= id + 4 + width)
        {
            let extents = data
                .chunks_exact(2 * width)
                .take(count)
                .map(|extent| [number(&extent[..width]), number(&extent[width..])]);
            self.overflow.insert(
                (number(&key[id..id + 4]), key[0] != 0, number(&key[id + 4..][..width])),
                extents.collect(),
            );
        }
        (self.catalog, self.attributes) = (
            self.runs(CATALOG_FILE, false, &catalog),
            self.runs(ATTRIBUTES_FILE, false, &attributes),
        );
        self.structures
            .extend(overflow.iter().chain(self.catalog.iter()).chain(self.attributes.iter()));
        let copies = tail
            .clone()
            .step_by(SECTOR_BYTES as usize)
            .take(256)
            .filter(|&address| resembles(&disc.read(address, SECTOR_BYTES as usize).bytes));
        self.structures.extend(copies.map(|address| Run::Stored { address, length: SECTOR_BYTES }));
        let held = disc.held().end;
        if tail.start > held + 2 * SECTOR {
            report.add_finding(
                Code::ImageTruncated,
                disc.place(held),
                format!(
                    "The image ends {} bytes before the end of its HFS volume",
                    tail.start - held
                ),
            );
        }
    }

    /// Where a fork's bytes are.
    pub fn runs(&self, file: u32, is_resource: bool, fork: &Fork) -> Runs {
        let further = self.overflow.range((file, is_resource, 0)..=(file, is_resource, u32::MAX));
        let (mut runs, (base, size)) = (Runs::default(), self.blocks);
        for (first, extents) in
            [(0, &fork.extents)].into_iter().chain(further.map(|(key, extents)| (key.2, extents)))
        {
            // A record that is missing from the overflow file must not shift those after it.
            runs = runs.part(0, u64::from(first) * size);
            runs.extend(extents.iter().map(|&[block, count]| Run::Stored {
                address: base + u64::from(block) * size,
                length: u64::from(count) * size,
            }));
        }
        runs.part(0, fork.size)
    }

    pub fn name(&self, disc: &Slice, options: &ReadOptions) -> String {
        let mut name = options.names.unwrap_or(CodePage::MAC_ROMAN).decode(&self.name).into_owned();
        if self.is_plus {
            let first = BTree::new(disc, &self.catalog, "catalog", true, &Report::default()).next();
            let root = first.and_then(|(key, data)| catalog::item(&key, &data, true, options));
            name = root.map(|Item { name, .. }| name.text().to_owned()).unwrap_or_default();
        }
        name
    }
}

//! Reading the label, the catalog and the free map of a pack, and comparing them.

use std::ops::Range;

use unspool_core::text::describe_range;
use unspool_core::{Code, Condition, Error, ErrorKind, Place, RangeSet, Report, Result, field};

use super::blocks::{
    CATALOG_BLOCKS, DATA_BLOCKS, Descriptor, FREE_MAP_BLOCKS, LABEL_BLOCKS, Label, MODULE,
    Overflow, Section, VERSION, free_map_bit,
};
use crate::platter::Platter;
use crate::seal::{self, text, unsealed};

/// A file of the catalog.
pub(super) struct Listed {
    pub descriptor: Descriptor,
    pub module: usize,
    /// Its whole storage map, as far as that can be read.
    pub sections: Vec<Section>,
    /// Whether the descriptor passes its CRC.
    pub is_sound: bool,
}

pub(super) struct Pack {
    pub label: Option<Label>,
    pub files: Vec<Listed>,
    /// The blocks that the free map calls used, if it can be read.
    pub marked: Option<RangeSet>,
    /// The blocks that hold the data of files.
    pub data: RangeSet,
    /// The blocks that hold anything that the catalog knows of, and the catalog.
    pub claimed: RangeSet,
}

pub(super) fn module_offset(module: usize) -> u64 {
    CATALOG_BLOCKS.start * super::BLOCK as u64 + (module * MODULE) as u64
}

impl Pack {
    pub fn read(platter: &Platter, report: &Report) -> Result<Self> {
        let labels: Vec<Option<Label>> =
            LABEL_BLOCKS.map(|block| unsealed(&platter.sector(block)?)).collect();
        labels
            .iter()
            .flatten()
            .try_for_each(|label| seal::check_version(label.version.into(), VERSION))?;
        let mut claimed: RangeSet =
            std::iter::once(FREE_MAP_BLOCKS.start..DATA_BLOCKS.start).collect();
        for (block, label) in LABEL_BLOCKS.zip(&labels) {
            match label {
                Some(_) => claimed.insert(block..block + 1),
                None => report.add_finding(
                    Code::RedundancyLost,
                    platter.place(block),
                    "A copy of the pack's label is bad",
                ),
            }
        }
        let marked = platter.sound(platter.bytes_of(&FREE_MAP_BLOCKS)).map(|map| {
            let is_marked = |&block: &u64| map[free_map_bit(block).0] & free_map_bit(block).1 != 0;
            DATA_BLOCKS.filter(is_marked).map(|block| block..block + 1).collect()
        });
        let mut pack = Self {
            label: labels.into_iter().flatten().next(),
            files: Vec::new(),
            marked,
            data: RangeSet::default(),
            claimed,
        };
        let catalog = platter.read(platter.bytes_of(&CATALOG_BLOCKS));
        for (flaw, _) in catalog.flaws.iter().filter(|flaw| flaw.1 == Condition::Damaged) {
            report.add_finding(
                Code::DirectoryDamaged,
                Place::byte(module_offset(0) + flaw.start as u64),
                "A part of the catalog was not read",
            );
        }
        catalog
            .bytes
            .chunks(MODULE)
            .enumerate()
            .for_each(|(module, bytes)| pack.read_module(module, bytes, platter, report));
        if pack.label.is_none() && !pack.files.iter().any(|file| file.is_sound) {
            return Err(Error::new(
                ErrorKind::Unrecognised,
                "it has neither the label nor the catalog of a STAR-100 pack",
            )
            .at(Place::byte(0)));
        }
        if platter.length() < platter.bytes_of(&DATA_BLOCKS).end {
            report.add_finding(
                Code::ImageTruncated,
                Place::byte(platter.length()),
                format!("The image ends before the pack's {} blocks do", DATA_BLOCKS.end),
            );
        }
        pack.files.sort_by_key(|file| file.descriptor.name);
        pack.compare_free_map(platter, report);
        Ok(pack)
    }

    fn read_module(&mut self, module: usize, bytes: &[u8], platter: &Platter, report: &Report) {
        let offset = module_offset(module);
        let is_sound = unsealed::<Descriptor>(bytes).is_some();
        if !is_sound && !field::is_zero(bytes) {
            report.add_finding(
                Code::DirectoryDamaged,
                Place::byte(offset),
                format!("The descriptor in module {module} fails its checksum"),
            );
        }
        let Some(descriptor) = field::parse::<Descriptor>(bytes) else { return };
        let (name, mut sections, mut next) = (
            text(descriptor.names().0),
            descriptor.storage.sections().to_vec(),
            u64::from(descriptor.storage.overflow),
        );
        while next != 0 {
            let is_new = DATA_BLOCKS.contains(&next) && !self.claimed.overlaps(next..next + 1);
            let Some(Overflow(more)) = is_new.then(|| unsealed(&platter.sector(next)?)).flatten()
            else {
                report.add_finding(
                    Code::DirectoryDamaged,
                    platter.place(next),
                    format!("The overflow area of {name:?} is bad"),
                );
                break;
            };
            self.claimed.insert(next..next + 1);
            sections.extend(more.sections());
            next = more.overflow.into();
        }
        for blocks in sections.iter().filter_map(|section| section.own_blocks()) {
            for shared in self.data.within(blocks.clone()) {
                report.add_finding(
                    Code::Inconsistent,
                    platter.place(shared.start),
                    format!(
                        "{name:?} shares {} with another file",
                        describe_range("block", &shared)
                    ),
                );
            }
            self.data.insert(blocks.clone());
            self.claimed.insert(blocks);
        }
        self.files.push(Listed { descriptor, module, sections, is_sound });
    }

    fn compare_free_map(&self, platter: &Platter, report: &Report) {
        let Some(marked) = &self.marked else {
            return report.add_finding(
                Code::RedundancyLost,
                platter.place(FREE_MAP_BLOCKS.start),
                "The free map was not read",
            );
        };
        let find = |blocks: Range<u64>, how: &str| {
            report.add_finding(
                Code::Inconsistent,
                platter.place(blocks.start),
                format!("The free map has {} as {how}", describe_range("block", &blocks)),
            );
        };
        let described: RangeSet = self.claimed.within(DATA_BLOCKS).collect();
        described
            .without(marked)
            .iter()
            .for_each(|blocks| find(blocks, "free, and a descriptor has them in use"));
        // A block that cannot be read is rightly kept from use.
        let unexplained = marked.without(&described).without(&platter.sectors_of(&platter.missing));
        unexplained.iter().for_each(|blocks| find(blocks, "used, and no descriptor leads there"));
    }
}

//! One directory hierarchy of a session, as a view.

use std::ops::Range;
use std::sync::Arc;

use super::layout::VolumeDescriptor;
use super::read;
use super::sessions::Session;
use crate::block::Slice;
use crate::fs::format::Rank;
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::walk::Output;
use unspool_core::{CodePage, ReadOptions, Result, View, ViewInfo, field, text};

/// The ways a session can name its files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NameSpace {
    RockRidge {
        /// How many bytes of each system use field belong to something else.
        skip: u8,
    },
    Joliet,
    /// Any other supplementary descriptor, such as the enhanced one of ISO 9660:1999.
    Supplementary,
    Primary,
    HighSierra,
}

impl NameSpace {
    fn format(self) -> &'static str {
        match self {
            Self::RockRidge { .. } => "rock-ridge",
            Self::Joliet => "joliet",
            Self::Supplementary => "iso9660-supplementary",
            Self::Primary => "iso9660",
            Self::HighSierra => "high-sierra",
        }
    }

    pub fn rank(self) -> Rank {
        match self {
            Self::RockRidge { .. } => Rank::RockRidge,
            Self::Joliet => Rank::Joliet,
            Self::Supplementary => Rank::Supplementary,
            Self::Primary | Self::HighSierra => Rank::Iso9660,
        }
    }
}

#[derive(Clone)]
pub(super) struct Tree {
    pub disc: Slice,
    pub volume: VolumeDescriptor,
    descriptor_sectors: Vec<Range<u64>>,
    pub space: NameSpace,
    info: ViewInfo,
}

impl Tree {
    pub fn new(
        session: &Session,
        space: NameSpace,
        volume: &VolumeDescriptor,
        options: &ReadOptions,
    ) -> Self {
        let text = |bytes: &[u8]| {
            let text = match space {
                NameSpace::Joliet => text::utf16_be(bytes),
                _ => CodePage::decode_or_guess(options.names, bytes).into_owned(),
            };
            field::unpadded(&text).to_owned()
        };
        let mut info = ViewInfo::new(space.format(), &text(&volume.volume));
        info.set_attribute("system", text(&volume.system));
        info.set_attribute("volume_set", text(&volume.volume_set));
        info.set_attribute("publisher", text(&volume.publisher));
        info.set_attribute("preparer", text(&volume.preparer));
        info.set_attribute("application", text(&volume.application));
        info.set_attribute("volume_blocks", volume.volume_blocks.0);
        for (key, time) in [
            ("created", volume.created),
            ("modified", volume.modified),
            ("expires", volume.expires),
        ] {
            time.get().into_iter().for_each(|time| info.set_attribute(key, time));
        }
        let descriptor_sectors = session.descriptor_sectors.clone();
        Self { disc: session.disc.clone(), volume: volume.clone(), descriptor_sectors, space, info }
    }
}

impl View for Tree {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let (disc, volume) = (&self.disc, &self.volume);
        for sectors in &self.descriptor_sectors {
            disc.claim(sectors.start * SECTOR, (sectors.end - sectors.start) * SECTOR, out);
        }
        for &table in volume
            .little_path_tables
            .iter()
            .chain(&volume.big_path_tables)
            .filter(|&&block| block > 0)
        {
            disc.claim(u64::from(table) * volume.block(), volume.path_table_size.0.into(), out);
        }
        read::walk(self, out)
    }
}

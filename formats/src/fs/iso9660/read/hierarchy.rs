//! The directory hierarchies of a session, and the name spaces in which they can be read.

use std::ops::Range;

use unspool_core::walk::Output;
use unspool_core::{CodePage, ReadOptions, ViewInfo, field, text};

use super::rock_ridge;
use super::session::Session;
use crate::block::{SectorSize, Slice};
use crate::fs::format::Rank;
use crate::fs::iso9660::layout::descriptor::VolumeDescriptor;

/// One of the ways in which a session names its files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NameSpace {
    /// The primary hierarchy, with its Rock Ridge entries.
    RockRidge {
        /// How many bytes at the start of each system use field belong to another extension.
        skipped_bytes: u8,
    },
    Joliet,
    /// Any other supplementary descriptor, such as the enhanced one of ISO 9660:1999.
    Supplementary,
    /// The primary hierarchy, with its plain identifiers.
    Primary,
    HighSierra,
}

impl NameSpace {
    /// Returns the name of the view's format, as it is shown to the user.
    fn format_name(self) -> &'static str {
        match self {
            Self::RockRidge { .. } => "rock-ridge",
            Self::Joliet => "joliet",
            Self::Supplementary => "iso9660-supplementary",
            Self::Primary => "iso9660",
            Self::HighSierra => "high-sierra",
        }
    }

    /// Returns where the view comes among those of its session.
    pub fn rank(self) -> Rank {
        match self {
            Self::RockRidge { .. } => Rank::RockRidge,
            Self::Joliet => Rank::Joliet,
            Self::Supplementary => Rank::Supplementary,
            Self::Primary | Self::HighSierra => Rank::Iso9660,
        }
    }
}

/// One directory hierarchy, read in one name space. The `walk` module makes a view of it.
#[derive(Clone)]
pub(super) struct Hierarchy {
    /// The disc, with the addresses that the session uses.
    pub disc: Slice,
    pub volume: VolumeDescriptor,
    pub name_space: NameSpace,
    pub info: ViewInfo,
    /// The sectors that hold the session's descriptors.
    descriptor_sectors: Vec<Range<u64>>,
}

impl Hierarchy {
    /// Returns one hierarchy for each name space of `session`, in the order of their ranks.
    pub fn all_of(session: &Session, options: &ReadOptions) -> Vec<Self> {
        let mut hierarchies = Vec::new();
        for volume in &session.volumes {
            for name_space in name_spaces(session, volume) {
                hierarchies.push(Self {
                    disc: session.disc.clone(),
                    volume: volume.clone(),
                    name_space,
                    info: view_info(volume, name_space, options),
                    descriptor_sectors: session.descriptor_sectors.clone(),
                });
            }
        }
        hierarchies.sort_by_key(|hierarchy| hierarchy.name_space.rank());
        hierarchies.dedup_by_key(|hierarchy| hierarchy.name_space);
        hierarchies
    }

    /// Claims the sectors of the descriptors and of the path tables, which a walk does not read.
    pub fn claim_descriptors_and_path_tables(&self, out: &mut Output<'_>) {
        for sectors in &self.descriptor_sectors {
            let bytes = SectorSize::DISC.bytes_of(sectors);
            self.disc.claim(bytes.start, bytes.end - bytes.start, out);
        }

        let volume = &self.volume;
        let table_bytes = u64::from(volume.path_table_size.get());
        for &first_block in volume.type_l_path_tables.iter().chain(&volume.type_m_path_tables) {
            if first_block > 0 {
                self.disc.claim(volume.blocks_to_bytes(first_block), table_bytes, out);
            }
        }
    }
}

/// Returns the name spaces in which the hierarchy of one descriptor can be read.
fn name_spaces(session: &Session, volume: &VolumeDescriptor) -> Vec<NameSpace> {
    if session.is_high_sierra {
        vec![NameSpace::HighSierra]
    } else if volume.is_joliet() {
        vec![NameSpace::Joliet]
    } else if !volume.is_primary() {
        vec![NameSpace::Supplementary]
    } else if let Some(skipped_bytes) = rock_ridge::detect(&session.disc, volume) {
        vec![NameSpace::RockRidge { skipped_bytes }, NameSpace::Primary]
    } else {
        vec![NameSpace::Primary]
    }
}

/// Describes a view from the fields of its volume descriptor.
fn view_info(volume: &VolumeDescriptor, name_space: NameSpace, options: &ReadOptions) -> ViewInfo {
    let decode = |bytes: &[u8]| {
        let padded = match name_space {
            NameSpace::Joliet => text::utf16_be(bytes),
            _ => CodePage::decode_or_guess(options.names, bytes).into_owned(),
        };
        field::unpadded(&padded).to_owned()
    };

    let mut info = ViewInfo::new(name_space.format_name(), &decode(&volume.volume_identifier));
    info.set_attribute("system", decode(&volume.system_identifier));
    info.set_attribute("volume_set", decode(&volume.volume_set_identifier));
    info.set_attribute("publisher", decode(&volume.publisher_identifier));
    info.set_attribute("preparer", decode(&volume.data_preparer_identifier));
    info.set_attribute("application", decode(&volume.application_identifier));
    info.set_attribute("volume_blocks", volume.volume_space_size.get());
    if let Some(time) = volume.creation_time.get() {
        info.set_attribute("created", time);
    }
    if let Some(time) = volume.modification_time.get() {
        info.set_attribute("modified", time);
    }
    if let Some(time) = volume.expiration_time.get() {
        info.set_attribute("expires", time);
    }
    info
}

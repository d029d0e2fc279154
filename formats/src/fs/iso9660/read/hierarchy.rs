//! The directory hierarchies of a session, and the name spaces in which they can be read.

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use unspool_core::walk::Output;
use unspool_core::{CodePage, DISC_SECTOR_BYTES, ReadOptions, ViewInfo, field, text};

use super::checksums::{FileChecksums, RangeChecksums};
use super::directory::{self, RecordFormat, read_self_record};
use super::inventory::Inventory;
use super::path_table::PathTables;
use super::rock_ridge::{self, RockRidge};
use super::session::Session;
use super::system_use;
use super::traces::for_each_sector;
use crate::block::{SectorSize, Slice};
use crate::fs::format::Rank;
use crate::fs::iso9660::layout::descriptor::{FIRST_DESCRIPTOR_SECTOR, VolumeDescriptor};
use crate::fs::iso9660::layout::directory::{DirectoryRecord, MAX_RECORD_BYTES};
use crate::fs::iso9660::layout::rock_ridge::signature;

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
}

/// One directory hierarchy, read in one name space. The `view` module makes a view of it.
#[derive(Clone)]
pub(super) struct Hierarchy {
    pub session: Arc<Session>,
    /// The disc, with the addresses that the session uses.
    pub disc: Slice,
    pub volume: VolumeDescriptor,
    /// The position of `volume` among the session's volumes.
    volume_index: usize,
    pub name_space: NameSpace,
    pub info: ViewInfo,
    pub range_checksums: Arc<RangeChecksums>,
    pub file_checksums: Option<FileChecksums>,
    /// The answer of [`Self::has_unlisted_data`], once it is known.
    has_unlisted_data: OnceLock<bool>,
}

impl Hierarchy {
    /// Returns one hierarchy for each name space of `session`, in the order of their ranks.
    pub fn all_of(
        session: &Arc<Session>,
        range_checksums: &Arc<RangeChecksums>,
        options: &ReadOptions,
    ) -> Vec<Self> {
        let mut hierarchies: Vec<Self> = Vec::new();
        for (volume_index, volume) in session.volumes.iter().enumerate() {
            for name_space in name_spaces(session, volume) {
                let is_duplicate = hierarchies.iter().any(|known| {
                    known.name_space == name_space
                        && known.volume.root_address() == volume.root_address()
                });
                if is_duplicate {
                    continue;
                }
                let mut hierarchy = Self {
                    session: session.clone(),
                    disc: session.disc.clone(),
                    volume: volume.clone(),
                    volume_index,
                    name_space,
                    info: view_info(volume, name_space, options),
                    range_checksums: range_checksums.clone(),
                    file_checksums: None,
                    has_unlisted_data: OnceLock::new(),
                };
                hierarchy.read_root_attributes();
                hierarchies.push(hierarchy);
            }
        }
        hierarchies.sort_by_key(Self::rank);
        hierarchies
    }

    /// Returns where the view comes among those of its session.
    pub fn rank(&self) -> Rank {
        let has_root = || read_self_record(&self.disc, self.volume.root_address()).is_some();
        match self.name_space {
            // Without its root, Rock Ridge has no better names for the top folders than Joliet has.
            NameSpace::RockRidge { .. } if !has_root() => Rank::Supplementary,
            NameSpace::RockRidge { .. } => Rank::RockRidge,
            NameSpace::Joliet => Rank::Joliet,
            NameSpace::Supplementary => Rank::Supplementary,
            NameSpace::Primary | NameSpace::HighSierra => Rank::Iso9660,
        }
    }

    /// Returns the summary of this hierarchy's records.
    pub fn inventory(&self) -> &Inventory {
        &self.session.inventories()[self.volume_index]
    }

    /// Returns whether the session has files, or sectors of data among its files, that this
    /// hierarchy does not list.
    pub fn has_unlisted_data(&self) -> bool {
        *self.has_unlisted_data.get_or_init(|| {
            let own_files = &self.inventory().files;
            let mut all_files = self.session.inventories().iter().flat_map(|it| &it.files);
            all_files.any(|file| file.length > 0 && !own_files.contains(file))
                || self.has_data_without_record()
        })
    }

    /// Returns whether any sector after the root directory holds data that no record accounts for.
    fn has_data_without_record(&self) -> bool {
        let addresses = self.volume.root_address()..self.session.addresses().end;
        for gap in self.inventory().used.gaps(addresses) {
            let found = for_each_sector(&self.disc, gap, |number, sector| {
                let address = number * DISC_SECTOR_BYTES;
                let is_accounted_for = field::is_zero(sector)
                    || self.session.uses(address)
                    || self.is_volume_structure(address)
                    || rock_ridge::is_continuation_area(sector);
                if is_accounted_for { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            if found.is_some() {
                return true;
            }
        }
        false
    }

    /// Reads a record's Rock Ridge entries. In any other name space, there are none.
    pub fn read_rock_ridge(&self, record: &DirectoryRecord) -> RockRidge {
        let NameSpace::RockRidge { skipped_bytes } = self.name_space else {
            return RockRidge::default();
        };
        let mut system_use = record.system_use.as_slice();
        if !system_use.starts_with(&signature::SHARING_PROTOCOL) {
            system_use = system_use.get(skipped_bytes.into()..).unwrap_or_default();
        }
        RockRidge::read(&self.disc, &self.volume, system_use)
    }

    /// Takes in what the root directory records. The root has no entry, so the view keeps that.
    fn read_root_attributes(&mut self) {
        let root_address = self.volume.root_address();
        let Some(record) = read_self_record(&self.disc, root_address) else { return };
        let root = self.read_rock_ridge(&record);
        self.file_checksums = FileChecksums::find(&root, root_address);
        system_use::add_rock_ridge_attributes(&root, &mut self.info.attributes);
    }

    /// Claims the sectors of the descriptors, the path tables and the checksums.
    pub fn claim_structures(&self, out: &mut Output<'_>) {
        for sectors in &self.session.descriptor_sectors {
            let bytes = SectorSize::DISC.bytes_of(sectors);
            self.disc.claim(bytes.start, bytes.end - bytes.start, out);
        }
        for address in path_table_addresses(&self.volume) {
            self.disc.claim(address, self.volume.path_table_size.get().into(), out);
        }
        for sector in &self.range_checksums.tag_sectors {
            self.disc.claim(sector * DISC_SECTOR_BYTES, DISC_SECTOR_BYTES, out);
        }
        if let Some(FileChecksums { addresses }) = &self.file_checksums {
            self.disc.claim(addresses.start, addresses.end - addresses.start, out);
        }
    }

    /// Returns whether `address` is in the system area, the descriptors or a path table.
    pub fn is_volume_structure(&self, address: u64) -> bool {
        let sector = address / DISC_SECTOR_BYTES;
        let is_in_path_table = |volume: &VolumeDescriptor| {
            let size = u64::from(volume.path_table_size.get());
            path_table_addresses(volume).any(|start| (start..start + size).contains(&address))
        };
        sector < FIRST_DESCRIPTOR_SECTOR
            || self.session.descriptor_sectors.iter().any(|sectors| sectors.contains(&sector))
            || self.session.volumes.iter().any(is_in_path_table)
    }
}

/// Returns the address of each copy of the path table.
fn path_table_addresses(volume: &VolumeDescriptor) -> impl Iterator<Item = u64> {
    let first_blocks = volume.type_l_path_tables.into_iter().chain(volume.type_m_path_tables);
    first_blocks.filter(|&block| block > 0).map(|block| volume.blocks_to_bytes(block))
}

/// Returns the name spaces in which the hierarchy of one descriptor can be read.
fn name_spaces(session: &Session, volume: &VolumeDescriptor) -> Vec<NameSpace> {
    if session.format == RecordFormat::HighSierra {
        vec![NameSpace::HighSierra]
    } else if volume.is_joliet() {
        vec![NameSpace::Joliet]
    } else if !volume.is_primary() {
        vec![NameSpace::Supplementary]
    } else if let Some(skipped_bytes) = detect_rock_ridge(&session.disc, volume) {
        vec![NameSpace::RockRidge { skipped_bytes }, NameSpace::Primary]
    } else {
        vec![NameSpace::Primary]
    }
}

/// If the volume has Rock Ridge, returns the number of bytes to skip in each system use field.
fn detect_rock_ridge(disc: &Slice, volume: &VolumeDescriptor) -> Option<u8> {
    let root_address = volume.root_address();
    let root = read_self_record(disc, root_address);
    if let Some(root) = &root
        && let Some(skipped_bytes) = rock_ridge::announced_in(root)
    {
        return Some(skipped_bytes);
    }

    // If the announcement is lost, the entries of any other record show that there was one.
    let mut addresses = vec![root_address];
    if let Some(root) = &root {
        addresses.push(root_address + u64::from(root.header.record_length));
    } else {
        let next_sector = root_address + DISC_SECTOR_BYTES;
        if directory::continues_directory(&disc.read(next_sector, MAX_RECORD_BYTES).bytes) {
            addresses.push(next_sector);
        }
        let tables = PathTables::read(disc, volume, RecordFormat::Iso9660);
        addresses.extend(tables.directories().map(|directory| directory.address));
    }
    addresses.into_iter().find_map(|address| {
        rock_ridge::offset_in(&DirectoryRecord::parse(&disc.read(address, MAX_RECORD_BYTES).bytes)?)
    })
}

/// Describes a view from the fields of its volume descriptor.
fn view_info(volume: &VolumeDescriptor, name_space: NameSpace, options: &ReadOptions) -> ViewInfo {
    let decode = |bytes: &[u8]| {
        let padded = match name_space {
            NameSpace::Joliet => text::utf16_be(&bytes[..bytes.len() / 2 * 2]),
            _ => CodePage::decode_or_guess(options.names, bytes).into_owned(),
        };
        field::unpadded(&padded).to_owned()
    };

    let mut info = ViewInfo::new(name_space.format_name(), &decode(&volume.volume_identifier));
    if volume.is_made_up() {
        info.set_attribute("descriptor", "lost");
        return info;
    }
    info.set_attribute("system", decode(&volume.system_identifier));
    info.set_attribute("volume_set", decode(&volume.volume_set_identifier));
    info.set_attribute("publisher", decode(&volume.publisher_identifier));
    info.set_attribute("preparer", decode(&volume.data_preparer_identifier));
    info.set_attribute("application", decode(&volume.application_identifier));
    let notices = ["copyright_file", "abstract_file", "bibliographic_file"];
    for (key, identifier) in notices.into_iter().zip(&volume.notice_file_identifiers) {
        info.set_attribute(key, decode(identifier));
    }
    let application_use = &volume.application_use;
    if let Some(last_used) = application_use.iter().rposition(|byte| ![0, b' '].contains(byte)) {
        info.set_attribute("application_use", text::text_or_hex(&application_use[..=last_used]));
    }
    info.set_attribute("volume_blocks", volume.volume_space_size.get());
    let block_bytes = volume.blocks_to_bytes(1_u8);
    if block_bytes != DISC_SECTOR_BYTES {
        info.set_attribute("block_size", block_bytes);
    }
    if volume.volume_set_size.get() > 1 {
        info.set_attribute("volume_set_size", volume.volume_set_size.get());
        info.set_attribute("volume_sequence_number", volume.volume_sequence_number.get());
    }
    for (key, time) in [
        ("created", volume.creation_time),
        ("modified", volume.modification_time),
        ("expires", volume.expiration_time),
        ("effective", volume.effective_time),
    ] {
        if let Some(time) = time.get() {
            info.set_attribute(key, time);
        }
    }
    info
}

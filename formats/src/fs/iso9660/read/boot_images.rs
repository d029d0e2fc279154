//! The view of a session's El Torito boot images, which need not be files in any directory.
//!
//! The catalog says only how much of an image the firmware is to load. The true size is taken from
//! the file at the same address, if there is one, or else from the image's own first sector.

use std::collections::HashMap;

use binrw::BinRead;
use unspool_core::walk::{Listing, Output};
use unspool_core::{
    Code, DISC_SECTOR_BYTES, Entry, EntryKind, Name, ReadOptions, Report, Result, View, ViewInfo,
    field,
};

use super::hierarchy::Hierarchy;
use crate::block::{Runs, Slice};
use crate::fs::iso9660::layout::el_torito::{
    BOOT_SIGNATURE, BootEntry, CATALOG_ENTRY_BYTES, Emulation, SectionHeader, VIRTUAL_SECTOR_BYTES,
    ValidationEntry, checksum_holds,
};

/// The boot images of one session, as files named `boot1.img`, `boot2.img` and so on.
pub(super) struct BootImages {
    /// A hierarchy of the same session, in which the images may also be files.
    hierarchy: Hierarchy,
    catalog_sector: u64,
    info: ViewInfo,
}

impl BootImages {
    /// Makes the view, which takes its label from `hierarchy`.
    pub fn new(hierarchy: Hierarchy, catalog_sector: u64) -> Self {
        let info = ViewInfo::new("el-torito", hierarchy.info.label.as_deref().unwrap_or_default());
        Self { hierarchy, catalog_sector, info }
    }

    /// Returns the size of each file in the hierarchy, by the address of its data.
    fn file_sizes(&self, options: &ReadOptions) -> Result<HashMap<u64, u64>> {
        let mut sizes = HashMap::new();
        let mut sink = Listing(|entry: Entry| {
            if let Some(location) = entry.data_location
                && let Some(address) = location.address
            {
                sizes.insert(address, location.length);
            }
            Ok(())
        });
        self.hierarchy.walk(&mut Output::new(&mut sink, options, &Report::default()))?;
        Ok(sizes)
    }
}

impl View for BootImages {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let disc = &self.hierarchy.disc;
        let catalog_address = self.catalog_sector * DISC_SECTOR_BYTES;
        disc.claim(catalog_address, DISC_SECTOR_BYTES, out);
        let catalog = disc.read_disc_sector(self.catalog_sector).unwrap_or_default();
        let Some(validation) = field::parse::<ValidationEntry>(&catalog) else {
            let what = "The boot catalog is not there, or is not one";
            out.report.add_finding(Code::StructureIrregular, disc.place(catalog_address), what);
            return Ok(());
        };

        if !checksum_holds(&catalog[..CATALOG_ENTRY_BYTES]) {
            let what = "The first entry of the boot catalog fails its checksum";
            out.report.add_finding(Code::StructureIrregular, disc.place(catalog_address), what);
        }

        let file_sizes = self.file_sizes(out.options)?;
        let mut platform = validation.platform;
        let mut image_number = 0;
        for bytes in catalog.chunks(CATALOG_ENTRY_BYTES).skip(1) {
            if field::is_zero(bytes) {
                break;
            }
            if let Some(section) = field::parse::<SectionHeader>(bytes) {
                platform = section.platform;
            } else if let Some(boot) = field::parse::<BootEntry>(bytes) {
                image_number += 1;
                let name = Name::plain(&format!("boot{image_number}.img"));
                let address = u64::from(boot.load_rba) * DISC_SECTOR_BYTES;
                let mut entry = Entry::new(EntryKind::File, vec![name], disc.place(address));
                entry.set_attribute("platform", platform.name());
                describe(&boot, &mut entry);

                let size = match file_sizes.get(&address) {
                    Some(&size) => size,
                    None => image_size(disc, address, &boot),
                };
                disc.deliver_file(entry, &[], &Runs::one(address, size), out)?;
            } else {
                let what =
                    format!("The boot catalog has an entry of the unknown type {}", bytes[0]);
                out.report.add_finding(Code::NotUnderstood, disc.place(catalog_address), what);
            }
        }
        Ok(())
    }
}

/// Gives `entry` the attributes that say how the firmware is to boot the image.
fn describe(boot: &BootEntry, entry: &mut Entry) {
    entry.set_attribute("emulation", boot.emulation.name());
    entry.set_attribute("bootable", boot.boot_indicator != 0);
    entry.set_attribute("load_sectors", boot.sector_count);
    if boot.load_segment != 0 {
        entry.set_attribute("load_segment", boot.load_segment);
    }
    if boot.system_type != 0 {
        entry.set_attribute("system_type", boot.system_type);
    }
    if !field::is_zero(&boot.selection_criteria) {
        entry.set_attribute("selection_criteria", hex::encode(boot.selection_criteria));
    }
}

/// Works out the size of the boot image at `address`, which is not a file.
fn image_size(disc: &Slice, address: u64, boot: &BootEntry) -> u64 {
    let first_sector = disc.read(address, VIRTUAL_SECTOR_BYTES as usize).bytes;
    match boot.emulation {
        Emulation::Floppy1200 => 1200 * 1024,
        Emulation::Floppy1440 => 1440 * 1024,
        Emulation::Floppy2880 => 2880 * 1024,
        Emulation::HardDisk => {
            end_of_partitions(&first_sector).unwrap_or(0).max(VIRTUAL_SECTOR_BYTES)
        }
        Emulation::None | Emulation::Other => {
            let loaded_size = u64::from(boot.sector_count) * VIRTUAL_SECTOR_BYTES;
            let stated_size = size_in_boot_info_table(&first_sector, boot)
                .or_else(|| size_of_fat_volume(&first_sector));
            stated_size.unwrap_or(0).max(loaded_size)
        }
    }
}

/// Returns the offset at which the last partition of a hard disk image ends.
fn end_of_partitions(first_sector: &[u8]) -> Option<u64> {
    #[derive(BinRead)]
    #[br(little)]
    struct MasterBootRecord {
        #[br(pad_before = 446)]
        partitions: [PartitionEntry; 4],
    }

    #[derive(BinRead)]
    #[br(little)]
    struct PartitionEntry {
        #[br(pad_before = 8)]
        first_sector: u32,
        sector_count: u32,
    }

    let record: MasterBootRecord = field::parse(first_sector)?;
    let end_sector =
        |entry: &PartitionEntry| u64::from(entry.first_sector) + u64::from(entry.sector_count);
    Some(record.partitions.iter().map(end_sector).max()? * VIRTUAL_SECTOR_BYTES)
}

/// Returns the size in the boot information table, if mkisofs has patched one into the image.
fn size_in_boot_info_table(first_sector: &[u8], boot: &BootEntry) -> Option<u64> {
    #[derive(BinRead)]
    #[br(little)]
    struct BootInfoTable {
        /// The table has no signature, and is recognised by this, the image's own sector number.
        #[br(pad_before = 12)]
        boot_file_location: u32,
        boot_file_length: u32,
    }

    let table: BootInfoTable = field::parse(first_sector)?;
    (table.boot_file_location == boot.load_rba).then_some(table.boot_file_length.into())
}

/// Returns the size of the image if it is a FAT file system, which is what EFI boots from.
fn size_of_fat_volume(first_sector: &[u8]) -> Option<u64> {
    /// The opcodes of the x86 jump instructions with which a FAT boot sector may start.
    const JUMP_OPCODES: [u8; 2] = [0xEB, 0xE9];

    /// FAT counts its sectors in one of two fields, and leaves the other at zero.
    #[derive(BinRead)]
    #[br(little)]
    struct FatBootSector {
        jump_opcode: u8,
        #[br(pad_before = 10)]
        bytes_per_sector: u16,
        #[br(pad_before = 6)]
        total_sectors_16: u16,
        #[br(pad_before = 11)]
        total_sectors_32: u32,
        #[br(pad_before = 474)]
        signature: [u8; 2],
    }

    let fat: FatBootSector = field::parse(first_sector)?;
    let is_fat = fat.signature == BOOT_SIGNATURE
        && u64::from(fat.bytes_per_sector) == VIRTUAL_SECTOR_BYTES
        && JUMP_OPCODES.contains(&fat.jump_opcode);
    let sectors = fat.total_sectors_32.max(fat.total_sectors_16.into());
    is_fat.then_some(u64::from(sectors) * VIRTUAL_SECTOR_BYTES)
}

//! The boot images of El Torito, which need not be files in any directory.

use std::collections::HashMap;

use super::tree::Tree;
use crate::block::Runs;
use crate::block::Slice;
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::walk::{Listing, Output};
use unspool_core::{Code, Entry, EntryKind, Name, Report, Result, View, ViewInfo, field};

const ENTRY: usize = 32;
/// What the catalog counts in.
const VIRTUAL_SECTOR: u64 = 512;

pub(super) struct BootImages {
    tree: Tree,
    catalog: u64,
    info: ViewInfo,
}

impl BootImages {
    pub fn new(tree: Tree, catalog: u64) -> Self {
        Self {
            info: ViewInfo::new("el-torito", tree.info().label.as_deref().unwrap_or_default()),
            tree,
            catalog,
        }
    }

    /// The size of each file, by its address.
    fn files(&self, out: &Output<'_>) -> Result<HashMap<u64, u64>> {
        let mut sizes = HashMap::new();
        let mut note = Listing(|entry: Entry| {
            sizes
                .extend(entry.data_location.and_then(|found| Some((found.address?, found.length))));
            Ok(())
        });
        self.tree.walk(&mut Output::new(&mut note, out.options, &Report::default()))?;
        Ok(sizes)
    }
}

impl View for BootImages {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let (disc, address) = (&self.tree.disc, self.catalog * SECTOR);
        disc.claim(address, SECTOR, out);
        let Some(catalog) = disc
            .read_disc_sector(self.catalog)
            .filter(|catalog| catalog[0] == 1 && catalog[30..ENTRY] == [0x55, 0xAA])
        else {
            out.report.add_finding(
                Code::StructureIrregular,
                disc.place(address),
                "The boot catalog is not there, or is not one",
            );
            return Ok(());
        };
        let (files, mut platform, mut number) = (self.files(out)?, catalog[1], 0);
        for item in catalog.chunks(ENTRY).skip(1).take_while(|item| !field::is_zero(item)) {
            match item[0] {
                // The header of a section.
                0x90 | 0x91 => platform = item[1],
                0x88 | 0x00 => {
                    number += 1;
                    let start = little(&item[8..12]) * SECTOR;
                    let mut entry = Entry::new(
                        EntryKind::File,
                        vec![Name::plain(&format!("boot{number}.img"))],
                        disc.place(start),
                    );
                    entry.set_attribute(
                        "platform",
                        [(0, "x86"), (1, "powerpc"), (2, "mac"), (0xEF, "efi")]
                            .iter()
                            .find(|known| known.0 == platform)
                            .map_or("other", |known| known.1),
                    );
                    entry.set_attribute(
                        "emulation",
                        ["none", "1.2M floppy", "1.44M floppy", "2.88M floppy", "hard disk"]
                            .get(usize::from(item[1] & 0xF))
                            .unwrap_or(&"other"),
                    );
                    let size =
                        files.get(&start).copied().unwrap_or_else(|| size(disc, start, item));
                    disc.deliver_file(entry, &[], &Runs::one(start, size), out)?;
                }
                _ => {}
            }
        }
        Ok(())
    }
}

fn little(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// The catalog gives only how much the firmware is to load. The image itself often knows more.
fn size(disc: &Slice, start: u64, item: &[u8]) -> u64 {
    let (first, loaded) =
        (disc.read(start, VIRTUAL_SECTOR as usize).bytes, little(&item[6..8]) * VIRTUAL_SECTOR);
    let is_boot_sector = first[510..] == [0x55, 0xAA];
    match item[1] & 0xF {
        floppy @ 1..=3 => [1200, 1440, 2880][usize::from(floppy) - 1] << 10,
        // The end of the last partition.
        4 => {
            first[446..510]
                .chunks(16)
                .map(|part| little(&part[8..12]) + little(&part[12..]))
                .max()
                .unwrap_or(0)
                .max(1)
                * VIRTUAL_SECTOR
        }
        // mkisofs's boot information table: the image's own address, then its length.
        _ if little(&first[12..16]) * SECTOR == start => little(&first[16..20]).max(loaded),
        // A FAT file system, as EFI boots from, counts its sectors in one of two fields.
        _ if is_boot_sector
            && little(&first[11..13]) == VIRTUAL_SECTOR
            && matches!(first[0], 0xEB | 0xE9) =>
        {
            (little(&first[19..21]).max(little(&first[32..36])) * VIRTUAL_SECTOR).max(loaded)
        }
        _ => loaded,
    }
}

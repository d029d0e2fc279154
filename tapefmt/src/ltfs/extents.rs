//! Reads the data of a file from the extents that an index lists for it.
//!
//! LTFS files can be sparse: any part of a file that no extent covers is a hole. The data is
//! checked against every digest that the index stores for the file.

use unspool_core::checksum::DigestCheck;
use unspool_core::walk::{self, FileWriter, Output};
use unspool_core::{Code, Condition, DataLocation, FileEnd, Place, Result};

use super::cartridge::Cartridge;
use super::index::{Extent, ListedFile, StoredDigest};
use crate::indexed::Cursor;

/// Reads the files of one cartridge.
pub(super) struct ExtentReader<'c> {
    cartridge: &'c Cartridge,
    /// A cursor for each of the cartridge's partitions. Each keeps its position from file to file.
    cursors: Vec<Cursor<'c>>,
}

impl<'c> ExtentReader<'c> {
    /// Makes a reader that stands at the start of each partition.
    pub fn new(cartridge: &'c Cartridge) -> Self {
        let cursors =
            cartridge.partitions.iter().map(|partition| partition.tape.cursor()).collect();
        Self { cartridge, cursors }
    }

    /// Adds a file to `out`, with its data.
    pub fn deliver_file(&mut self, listed: ListedFile, out: &mut Output<'_>) -> Result<()> {
        let ListedFile { mut entry, extents, digests } = listed;
        let size = entry.size;
        let Some(extents) = extents else {
            entry.mark_damage(Condition::Damaged, 0..size);
            return out.add_entry(entry);
        };
        entry.data_location = Some(DataLocation::from_identity(&(size, &extents)));

        let mut file = out.start_file(entry)?;
        let mut checks = Vec::new();
        if file.is_wanted() {
            for StoredDigest { algorithm, value } in digests {
                checks.push(DigestCheck::new(algorithm, value));
            }
        }

        for extent in extents {
            let start = extent.file_offset.min(size);
            let overlaps_previous = start < file.position();
            if overlaps_previous {
                file.entry.mark_damage(Condition::Damaged, start..file.position());
                continue;
            }
            write_hole(start - file.position(), &mut file, &mut checks)?;
            let byte_count = extent.byte_count.min(size - start);
            self.copy_extent(Extent { byte_count, ..extent }, &mut file, &mut checks)?;
        }
        write_hole(size - file.position(), &mut file, &mut checks)?;

        if !file.entry.condition.is_loss() {
            for check in checks {
                file.record_checksum(check.mismatch());
            }
        }
        file.finish(FileEnd::StatedSize)
    }

    /// Copies one extent into `file`, or marks its bytes as missing if they cannot be found.
    fn copy_extent(
        &mut self,
        extent: Extent,
        file: &mut FileWriter<'_, '_>,
        checks: &mut [DigestCheck],
    ) -> Result<()> {
        let partitions = &self.cartridge.partitions;
        let Some(number) = partitions.iter().position(|other| other.id == extent.partition) else {
            let what = format!(
                "Partition {} of the LTFS volume {:?} is missing, and files have data there",
                extent.partition, self.cartridge.serial
            );
            file.out.report.add_finding(Code::VolumeMissing, Place::default(), what);
            file.add_missing(Condition::Continued, extent.byte_count);
            return Ok(());
        };

        let partition = &partitions[number];
        let Some(image_block) = partition.image_block(extent.start_block) else {
            file.add_missing(Condition::Damaged, extent.byte_count);
            return Ok(());
        };
        if image_block >= partition.tape.block_count {
            file.add_missing(Condition::Truncated, extent.byte_count);
            return Ok(());
        }
        if !file.is_wanted() {
            file.skip_unwanted(extent.byte_count);
            return Ok(());
        }

        let cursor = &mut self.cursors[number];
        cursor.seek_block(image_block);
        if file.position() == 0 {
            file.entry.place = cursor.place();
        }
        cursor.copy(extent.byte_offset, extent.byte_count, file, |bytes| update_all(checks, bytes))
    }
}

/// Adds a hole of `length` bytes to `file`, and the same number of zeros to its digests.
fn write_hole(
    length: u64,
    file: &mut FileWriter<'_, '_>,
    checks: &mut [DigestCheck],
) -> Result<()> {
    // A file that has lost data is not padded to its full size with its last hole.
    let is_last_hole = length > 0 && file.position() + length == file.entry.size;
    if is_last_hole && file.entry.condition.is_loss() {
        file.add_missing_rest(file.entry.condition);
        return Ok(());
    }

    file.write_hole(length)?;
    // After a loss the digests are never compared, so hashing the hole would be wasted.
    if checks.is_empty() || file.entry.condition.is_loss() {
        return Ok(());
    }
    for zeros in walk::zeros(length) {
        file.out.report.observer().check_cancelled()?;
        update_all(checks, zeros);
    }
    Ok(())
}

/// Adds the next bytes of a file to each of its digests.
fn update_all(checks: &mut [DigestCheck], bytes: &[u8]) {
    for check in checks {
        check.update(bytes);
    }
}

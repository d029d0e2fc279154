//! A summary of all the records of one hierarchy.
//!
//! A walk asks for it only when it meets a record that it cannot judge by itself. A sound disc is
//! therefore never summarised.

use std::collections::BTreeSet;

use unspool_core::{DISC_SECTOR_BYTES, RangeSet};

use super::directory::{self, DirectoryLog, DirectoryReader, Extent, RecordFormat};
use super::path_table::PathTables;
use crate::block::Slice;
use crate::fs::iso9660::layout::descriptor::VolumeDescriptor;
use crate::fs::iso9660::layout::directory::{RecordHeader, file_flag};
use crate::fs::iso9660::layout::number::{Agreement, BothEndian32};

/// What the records of one hierarchy say, taken together.
#[derive(Default)]
pub(super) struct Inventory {
    /// The data of each file whose record has the same numbers in both byte orders.
    pub files: BTreeSet<Extent>,
    /// The addresses of the sectors that the directories and the files use.
    pub used: RangeSet,
    /// Whether the writer has allotted sectors that a directory plainly did not need.
    pub has_spare_sectors: bool,
    pub file_fields: FieldCounts,
    pub directory_fields: FieldCounts,
}

/// How well the byte orders agree in the two fields that say where a record's data is.
#[derive(Default)]
pub(super) struct FieldCounts {
    pub extent: AgreementCounts,
    pub size: AgreementCounts,
}

/// How well the two byte orders of one field agree, over many records.
#[derive(Default)]
pub(super) struct AgreementCounts {
    agreeing: u64,
    disagreeing: u64,
    /// How many of the disagreements are of more than one bit.
    beyond_one_bit: u64,
    /// How many of them are of a kind that faulty programs write.
    miswritten: u64,
    /// In how many of them only the little-endian half is a possible value.
    only_little_endian_fits: u64,
    only_big_endian_fits: u64,
}

impl AgreementCounts {
    /// Counts `number`, which can be right only if it is not above `limit`.
    fn add(&mut self, number: BothEndian32, limit: u64) {
        let [little_endian, big_endian] = number.halves();
        if number.halves_agree() {
            // Zero is the same in any byte order, and so shows nothing.
            self.agreeing += u64::from(little_endian != 0);
            return;
        }
        self.disagreeing += 1;
        let differs_in_one_bit = (little_endian ^ big_endian).is_power_of_two();
        if !differs_in_one_bit {
            self.beyond_one_bit += 1;
        }
        self.miswritten += u64::from(number.agreement() == Agreement::Miswritten);
        let fits = |half: u32| (1..=limit).contains(&half.into());
        self.only_little_endian_fits += u64::from(fits(little_endian) && !fits(big_endian));
        self.only_big_endian_fits += u64::from(fits(big_endian) && !fits(little_endian));
    }

    /// Returns whether the disagreements are the habit of the mastering program, and not decay.
    pub fn is_habit(&self) -> bool {
        /// Decay may flip a bit in each of a few records, but not in most of this many.
        const MANY_RECORDS: u64 = 4;

        let is_unlike_decay =
            self.miswritten + self.beyond_one_bit > 1 || self.disagreeing >= MANY_RECORDS;
        self.disagreeing > self.agreeing && is_unlike_decay
    }

    /// Returns the half of `number` that a program with this habit got right.
    pub fn right_half(&self, number: BothEndian32) -> u32 {
        let [little_endian, big_endian] = number.halves();
        let is_big_endian_right = self.only_big_endian_fits > self.only_little_endian_fits;
        if is_big_endian_right { big_endian } else { little_endian }
    }
}

impl FieldCounts {
    /// Counts the fields of `header`, on a disc whose image ends at `image_end`.
    fn add(&mut self, header: &RecordHeader, volume: &VolumeDescriptor, image_end: u64) {
        let volume_end = image_end.max(volume.blocks_to_bytes(volume.volume_space_size.get()));
        self.extent.add(header.extent_location, volume_end / volume.blocks_to_bytes(1_u8));
        self.size.add(header.data_length, volume_end);
    }
}

impl Inventory {
    /// Reads every directory that the root or the path tables of `volume` lead to.
    pub fn take(disc: &Slice, volume: &VolumeDescriptor, format: RecordFormat) -> Self {
        let mut inventory = Self::default();
        let mut log = DirectoryLog::default();
        let root = directory::locate(disc, volume, &volume.root_directory);
        inventory.add_tree(disc, volume, DirectoryReader::new(root, format), format, &mut log);

        for listed in PathTables::read(disc, volume, format).directories() {
            let address = listed.address;
            if !log.visited.overlaps(address..address + 1)
                && directory::read_directory_in_place(disc, volume, address).is_some()
            {
                let reader = DirectoryReader::new(directory::measure(disc, address), format);
                inventory.add_tree(disc, volume, reader, format, &mut log);
            }
        }
        inventory.used.extend(log.visited.iter());
        inventory.has_spare_sectors = log.has_spare_sectors;
        inventory
    }

    /// Adds a directory and everything below it.
    fn add_tree(
        &mut self,
        disc: &Slice,
        volume: &VolumeDescriptor,
        top: DirectoryReader,
        format: RecordFormat,
        log: &mut DirectoryLog,
    ) {
        let mut pending = vec![top];
        while let Some(mut reader) = pending.pop() {
            while let Some(found) = reader.next_record(disc, log) {
                let header = &found.record.header;
                if header.has_flag(file_flag::DIRECTORY) {
                    let extent = directory::locate(disc, volume, header);
                    self.add_directory(disc, volume, header, extent);
                    pending.push(DirectoryReader::new(extent, format));
                } else {
                    self.add_file(disc, volume, header);
                }
            }
            log.problems.clear();
        }
    }

    fn add_directory(
        &mut self,
        disc: &Slice,
        volume: &VolumeDescriptor,
        header: &RecordHeader,
        extent: Extent,
    ) {
        self.directory_fields.add(header, volume, disc.held().end);
        // A directory's own record, and that of the root, show a habit when there are few others.
        if !header.halves_agree() {
            for address in [extent.address, volume.root_address()] {
                if let Some(own) = directory::read_self_record(disc, address) {
                    self.directory_fields.add(&own.header, volume, disc.held().end);
                }
            }
        }
    }

    fn add_file(&mut self, disc: &Slice, volume: &VolumeDescriptor, header: &RecordHeader) {
        self.file_fields.add(header, volume, disc.held().end);
        if !header.halves_agree() {
            return;
        }
        let address = volume.data_address(header);
        let length = u64::from(header.data_length.get());
        self.files.insert(Extent { address, length });
        if length > 0 {
            self.used.insert(address..(address + length).next_multiple_of(DISC_SECTOR_BYTES));
        }
    }
}

//! One session of a disc, as its set of volume descriptors describes it.

use std::ops::Range;

use unspool_core::{Code, Condition, DISC_SECTOR_BYTES, Report, field};

use super::directory::read_self_record;
use crate::block::Slice;
use crate::fs::iso9660::layout::descriptor::{
    self, FIRST_DESCRIPTOR_SECTOR, VolumeDescriptor, descriptor_type,
};
use crate::fs::iso9660::layout::el_torito::BootRecord;
use crate::fs::iso9660::layout::high_sierra::HighSierraDescriptor;

/// No set of volume descriptors has more sectors than this.
const MAX_DESCRIPTORS: u64 = 64;

/// A set is still followed after this many sectors in a row that hold no descriptor.
const MAX_LOST_DESCRIPTORS: u64 = 3;

/// mkisofs and its heirs put their version after the terminator, in a sector that starts like this.
const MKISOFS_SIGNATURE: &[u8] = b"MKI ";

/// A recorded track ends with this many run-out sectors, which cannot be read.
const RUN_OUT_SECTORS: u64 = 2;

/// A session that has at least one primary or supplementary volume descriptor.
pub(super) struct Session {
    /// The disc, with the addresses that the session uses.
    pub disc: Slice,
    /// The session's first sector in `disc`.
    pub start: u64,
    /// The sectors that hold the descriptors, and any copies of them.
    pub descriptor_sectors: Vec<Range<u64>>,
    /// The primary and supplementary descriptors.
    pub volumes: Vec<VolumeDescriptor>,
    pub is_high_sierra: bool,
    /// The sector of the El Torito catalog, if the session is bootable.
    pub boot_catalog_sector: Option<u64>,
}

impl Session {
    /// Reads the descriptors of the session whose first sector is `start`, if there is one.
    pub fn read(disc: &Slice, start: u64) -> Option<Self> {
        let mut session = Self {
            disc: disc.clone(),
            start,
            descriptor_sectors: Vec::new(),
            volumes: Vec::new(),
            is_high_sierra: false,
            boot_catalog_sector: None,
        };

        let first = start + FIRST_DESCRIPTOR_SECTOR;
        let mut end = first;
        for number in first..first + MAX_DESCRIPTORS {
            let sector = disc.read_disc_sector(number).unwrap_or_default();
            let Some(kind) = descriptor::type_of(&sector) else {
                if number - end >= MAX_LOST_DESCRIPTORS {
                    break;
                }
                continue;
            };
            end = number + 1;
            if kind == descriptor_type::TERMINATOR {
                let next_sector = disc.read_disc_sector(end).unwrap_or_default();
                if next_sector.starts_with(MKISOFS_SIGNATURE) {
                    end += 1;
                }
                break;
            }
            session.add_descriptor(kind, &sector);
        }

        if session.volumes.is_empty() {
            return None;
        }
        session.descriptor_sectors.push(first..end);
        Some(session)
    }

    /// Takes in the descriptor in `sector`, whose type is `kind`.
    fn add_descriptor(&mut self, kind: u8, sector: &[u8]) {
        if kind == descriptor_type::BOOT_RECORD
            && let Some(boot_record) = BootRecord::parse(sector)
        {
            self.boot_catalog_sector = Some(boot_record.catalog_sector.into());
        }

        if let Some(high_sierra) = field::parse::<HighSierraDescriptor>(sector) {
            self.is_high_sierra = true;
            let volume = VolumeDescriptor::from(high_sierra);
            if volume.describes_volume() {
                self.volumes.push(volume);
            }
        } else if let Some(volume) = VolumeDescriptor::parse(sector) {
            self.volumes.push(volume);
        }
    }

    /// Returns the session's first sector, counted from the start of the device.
    pub fn start_on_device(&self) -> u64 {
        self.start + self.disc.start_on_device() / DISC_SECTOR_BYTES
    }

    /// Returns the address that the first descriptor gives for its root directory.
    pub fn root_address(&self) -> u64 {
        self.volumes[0].root_address()
    }

    /// Returns whether the directory at `address` says that it is this session's root.
    pub fn has_root_at(&self, address: u64) -> bool {
        read_self_record(&self.disc, address).is_some_and(|record| {
            self.volumes[0].data_address(&record.header) == self.root_address()
        })
    }

    /// Returns whether the root directory is where the descriptor says.
    ///
    /// This tells a true session from an image that is merely stored as a file on the disc.
    pub fn is_in_place(&self) -> bool {
        let root_address = self.root_address();
        root_address > self.start * DISC_SECTOR_BYTES && self.has_root_at(root_address)
    }

    /// Returns the address at which the session ends.
    pub fn end_address(&self) -> u64 {
        let volume = &self.volumes[0];
        let size = volume.blocks_to_bytes(volume.volume_space_size.get());
        // Some writers count the size from the start of the disc, and others from the session's.
        if size > self.root_address() { size } else { self.start * DISC_SECTOR_BYTES + size }
    }

    /// Reports a lost or damaged first descriptor, and an image that ends before the session does.
    pub fn report_damage(&self, report: &Report) {
        self.check_first_descriptor(report);
        self.check_image_length(report);
    }

    fn check_first_descriptor(&self, report: &Report) {
        let address = (self.start + FIRST_DESCRIPTOR_SECTOR) * DISC_SECTOR_BYTES;
        let place = self.disc.place(address);
        if !self.volumes.iter().any(VolumeDescriptor::is_primary) {
            let what = "The primary volume descriptor is lost";
            report.add_finding(Code::DirectoryDamaged, place, what);
            return;
        }
        if self.disc.read(address, DISC_SECTOR_BYTES as usize).loss() == Some(Condition::Damaged) {
            let what = "The sector of the first volume descriptor fails its check";
            report.add_finding(Code::StructureIrregular, place, what);
        }
    }

    fn check_image_length(&self, report: &Report) {
        // Some writers count the audio tracks into the volume.
        let mut image_end = self.disc.held().end;
        if let [_, .., last_track] = self.disc.tracks() {
            image_end = image_end.max(last_track.range().end * DISC_SECTOR_BYTES);
        }
        let missing_bytes = self.end_address().saturating_sub(image_end);
        if missing_bytes == 0 {
            return;
        }

        // Some count the run-out sectors too.
        let place = self.disc.place(image_end);
        let missing_sectors = missing_bytes / DISC_SECTOR_BYTES;
        if missing_bytes.is_multiple_of(DISC_SECTOR_BYTES) && missing_sectors <= RUN_OUT_SECTORS {
            let what =
                format!("The image lacks the last {missing_sectors} of the volume's sectors");
            report.add_finding(Code::RunOut, place, what);
        } else {
            let what = format!(
                "The image ends {missing_bytes} bytes before the end of its ISO 9660 volume"
            );
            report.add_finding(Code::ImageTruncated, place, what);
        }
    }
}

//! One session of a disc, as its set of volume descriptors describes it.

use std::ops::Range;
use std::sync::OnceLock;

use unspool_core::{Code, DISC_SECTOR_BYTES, Finding, Report, field};

use super::directory::{RecordFormat, read_directory_in_place, read_self_record};
use super::inventory::Inventory;
use super::traces::Traces;
use super::{descriptor_check, rebuild};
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

/// One session, with the hierarchies that are known of it.
pub(super) struct Session {
    /// The disc, with the addresses that the session uses.
    pub disc: Slice,
    /// The session's first sector in `disc`.
    pub start: u64,
    /// The sectors that hold the descriptors, and any copies of them. The session's own are first.
    pub descriptor_sectors: Vec<Range<u64>>,
    /// The primary and supplementary descriptors. Those that had to be made up come last.
    pub volumes: Vec<VolumeDescriptor>,
    pub format: RecordFormat,
    /// The sector of the El Torito catalog, if the session is bootable.
    pub boot_catalog_sector: Option<u64>,
    /// What is wrong with the descriptors.
    pub findings: Vec<Finding>,
    /// The first sector of the set that should hold a descriptor, and does not.
    first_gap: Option<u64>,
    /// A summary of each hierarchy in `volumes`, which is made when a walk first needs one.
    inventories: OnceLock<Vec<Inventory>>,
    /// The result of a search of the whole session, which is made when a walk first needs it.
    traces: OnceLock<Traces>,
}

impl Session {
    /// Makes a session that starts at the sector `start`, and of which no descriptor is known.
    pub fn without_descriptors(disc: &Slice, start: u64) -> Self {
        Self {
            disc: disc.clone(),
            start,
            descriptor_sectors: Vec::new(),
            volumes: Vec::new(),
            format: RecordFormat::Iso9660,
            boot_catalog_sector: None,
            findings: Vec::new(),
            first_gap: None,
            inventories: OnceLock::new(),
            traces: OnceLock::new(),
        }
    }

    /// Reads the descriptors of the session whose first sector is `start`. Returns `None` unless
    /// there is a primary or a supplementary one.
    pub fn read(disc: &Slice, start: u64) -> Option<Self> {
        let session = Self::read_remains(disc, start);
        (!session.volumes.is_empty()).then_some(session)
    }

    /// Reads whatever is left of the descriptors of the session whose first sector is `start`.
    pub fn read_remains(disc: &Slice, start: u64) -> Self {
        let mut session = Self::without_descriptors(disc, start);
        let first = start + FIRST_DESCRIPTOR_SECTOR;
        let mut end = first;
        let mut has_terminator = false;
        for number in first..first + MAX_DESCRIPTORS {
            let sector = disc.read_disc_sector(number).unwrap_or_default();
            let Some(kind) = descriptor::type_of(&sector) else {
                if !sector.is_empty() && !descriptor::is_udf_descriptor(&sector) {
                    session.first_gap.get_or_insert(number);
                }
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
                has_terminator = true;
                break;
            }
            session.add_descriptor(kind, &sector, number * DISC_SECTOR_BYTES);
        }
        if end > first {
            // A bad sector at the end of an unfinished set has held its terminator.
            if !has_terminator && disc.is_bad_disc_sector(end) {
                end += 1;
            }
            session.descriptor_sectors.push(first..end);
        }
        session
    }

    /// Takes in the descriptor in `sector`, whose type is `kind`.
    fn add_descriptor(&mut self, kind: u8, sector: &[u8], address: u64) {
        if kind == descriptor_type::BOOT_RECORD
            && let Some(boot_record) = BootRecord::parse(sector)
        {
            self.boot_catalog_sector = Some(boot_record.catalog_sector.into());
            return;
        }

        let mut volume = VolumeDescriptor::parse(sector);
        if let Some(high_sierra) = field::parse::<HighSierraDescriptor>(sector) {
            self.format = RecordFormat::HighSierra;
            volume = Some(high_sierra.into()).filter(VolumeDescriptor::describes_volume);
        }
        let Some(mut volume) = volume else {
            let what = format!("{} is not understood", descriptor::describe_type(kind));
            self.findings.push(Finding::new(Code::NotUnderstood, self.disc.place(address), what));
            return;
        };
        self.findings.extend(descriptor_check::settle(&self.disc, &mut volume, address));
        self.volumes.push(volume);
    }

    /// If descriptors are missing from the set, reports that, and searches for their hierarchies.
    pub fn rebuild_lost_descriptors(&mut self) {
        let has_primary = self.volumes.iter().any(VolumeDescriptor::is_primary);
        if has_primary && self.first_gap.is_none() {
            return;
        }
        let mut rebuilt = Vec::new();
        if self.format == RecordFormat::Iso9660 {
            let addresses = self.addresses();
            rebuilt =
                rebuild::missing_descriptors(&self.disc, self.traces(), &self.volumes, &addresses);
        }

        let (code, what) = if !has_primary {
            (Code::DirectoryDamaged, "The primary volume descriptor is lost")
        } else if !rebuilt.is_empty() {
            (Code::DirectoryDamaged, "A supplementary volume descriptor is lost")
        } else {
            (Code::StructureIrregular, "The set of volume descriptors has a gap, or no terminator")
        };
        let sector = self.first_gap.unwrap_or(self.start + FIRST_DESCRIPTOR_SECTOR);
        self.findings.push(Finding::new(code, self.disc.place(sector * DISC_SECTOR_BYTES), what));
        self.volumes.extend(rebuilt);
        self.inventories = OnceLock::new();
    }

    /// Returns a summary of each hierarchy, in the order of `volumes`.
    pub fn inventories(&self) -> &[Inventory] {
        self.inventories.get_or_init(|| {
            let take = |volume| Inventory::take(&self.disc, volume, self.format);
            self.volumes.iter().map(take).collect()
        })
    }

    /// Returns whether a directory or a file of any hierarchy uses the sector at `address`.
    pub fn uses(&self, address: u64) -> bool {
        self.uses_any(address..address + 1)
    }

    /// Returns whether a directory or a file of any hierarchy uses any of these `addresses`.
    pub fn uses_any(&self, addresses: Range<u64>) -> bool {
        self.inventories().iter().any(|inventory| inventory.used.overlaps(addresses.clone()))
    }

    /// Returns whether both sessions say when they were made, and this one was made first.
    pub fn is_older_than(&self, other: &Self) -> bool {
        let created =
            |session: &Self| Some(session.volumes.first()?.creation_time.get()?.unix_seconds());
        match (created(self), created(other)) {
            (Some(own_time), Some(other_time)) => own_time < other_time,
            _ => false,
        }
    }

    /// Returns the directories and path tables that a search of the session's sectors finds.
    pub fn traces(&self) -> &Traces {
        self.traces.get_or_init(|| Traces::search(&self.disc, self.addresses()))
    }

    /// Returns the session's first sector, counted from the start of the device.
    pub fn start_on_device(&self) -> u64 {
        self.start + self.disc.start_on_device() / DISC_SECTOR_BYTES
    }

    /// Returns the address that the first descriptor gives for its root directory.
    pub fn root_address(&self) -> u64 {
        self.volumes.first().map_or(0, VolumeDescriptor::root_address)
    }

    /// Returns whether both sessions have a hierarchy with the same root.
    pub fn shares_root_with(&self, other: &Self) -> bool {
        let mut roots = self.volumes.iter().map(VolumeDescriptor::root_address);
        roots.any(|root| other.volumes.iter().any(|volume| volume.root_address() == root))
    }

    /// Returns whether a root directory of this session lies `shift` bytes after its stated place.
    pub fn has_root_shifted_by(&self, shift: i64) -> bool {
        self.volumes.iter().any(|volume| {
            let stated = volume.root_address();
            let own_record = read_self_record(&self.disc, stated.saturating_add_signed(shift));
            own_record.is_some_and(|own| volume.possible_addresses(&own.header).contains(&stated))
        })
    }

    /// Returns whether a root directory is where its descriptor says.
    ///
    /// This tells a true session from an image that is merely stored as a file on the disc.
    pub fn is_in_place(&self) -> bool {
        self.volumes.iter().any(|volume| {
            let root_address = volume.root_address();
            root_address > self.start * DISC_SECTOR_BYTES
                && read_directory_in_place(&self.disc, volume, root_address).is_some()
        })
    }

    /// Returns whether any directory of the session is left.
    pub fn has_directories(&self) -> bool {
        self.is_in_place() || !self.traces().directories.is_empty()
    }

    /// Returns the addresses from the start of the session to its end.
    pub fn addresses(&self) -> Range<u64> {
        let start = self.start * DISC_SECTOR_BYTES;
        let Some(volume) = self.volumes.first() else { return start..start };
        let size = volume.blocks_to_bytes(volume.volume_space_size.get());
        // Some writers count the size from the start of the disc, and others from the session's.
        if size > self.root_address() { start..size } else { start..start + size }
    }

    /// Reports what is wrong with the descriptors, and an image that ends before the session does.
    pub fn report_damage(&self, report: &Report) {
        for finding in &self.findings {
            report.add(finding.clone());
        }
        if self.findings.iter().all(|finding| finding.code != Code::DirectoryDamaged) {
            self.check_first_descriptor(report);
        }
        self.check_image_length(report);
    }

    fn check_first_descriptor(&self, report: &Report) {
        let sector = self.start + FIRST_DESCRIPTOR_SECTOR;
        if self.disc.is_bad_disc_sector(sector) {
            let what = "The sector of the first volume descriptor fails its check";
            let place = self.disc.place(sector * DISC_SECTOR_BYTES);
            report.add_finding(Code::StructureIrregular, place, what);
        }
    }

    fn check_image_length(&self, report: &Report) {
        // Some writers count the audio tracks into the volume.
        let mut image_end = self.disc.held().end;
        if let [_, .., last_track] = self.disc.tracks() {
            image_end = image_end.max(last_track.range().end * DISC_SECTOR_BYTES);
        }
        let missing_bytes = self.addresses().end.saturating_sub(image_end);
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

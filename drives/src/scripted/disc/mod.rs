//! A simulated optical drive, which can also pose as a plain block device.

mod medium;

use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};

use unspool_core::{DISC_SECTOR_BYTES, field};
use unspool_formats::cd::capture;

use super::{FaultScript, ILLEGAL_REQUEST, ReadHook, fill_buffer, respond_to_inquiry};
use crate::Drive;
use crate::device::{Device, DiscDrive, Geometry};
use crate::disc::DriveKind;
use crate::scsi::mmc::{DiscInformation, Read10, ReadCd, ReadDiscInformation, ReadToc, TocFormat};
use crate::scsi::sense::{Sense, SenseKey};
use crate::scsi::spc::Inquiry;
use crate::scsi::{ScsiDevice, ScsiError};

pub(crate) use medium::{Q_CHANNEL_TEXT, ScriptedCd, ScriptedTrack, USER_DATA};

/// The error for a sector that cannot be read.
const UNRECOVERED_READ_ERROR: ScsiError =
    ScsiError::Sense(Sense { key: SenseKey::MEDIUM_ERROR, code: 0x11, qualifier: 0 });
/// The status of a disc to which nothing can be added.
const DISC_FINALIZED: u8 = 2;
/// The offset of the first byte that [`SectorFault::Corrupt`] changes.
const FIRST_CORRUPT_BYTE: usize = 100;

/// The habits in which optical drives differ.
#[derive(Clone, Copy, Default)]
pub(crate) struct Quirks {
    /// The drive gives the subchannel before the C2 pointers, rather than after them.
    pub subchannel_before_c2: bool,
    /// The drive accepts a request for C2 pointers or the subchannel, and gives neither.
    pub ignores_c2_and_subchannel: bool,
    /// The drive gives zeros in place of the EDC and ECC.
    pub zeroes_edc_and_ecc: bool,
    /// The drive gives the formatted table of contents, whichever format is asked for.
    pub ignores_toc_format: bool,
    /// The drive fails every read after this many.
    pub dies_after_reads: Option<usize>,
}

/// What can go wrong as a sector is read.
#[derive(Clone, Copy)]
pub(crate) enum SectorFault {
    /// The whole command fails.
    Unreadable,
    /// This many bytes are wrong, and have C2 pointers. The command succeeds.
    Corrupt { bytes: usize },
    /// The next sector comes in place of this one. The command succeeds.
    GivesNextSector,
}

/// All that there is to a scripted optical drive and its disc.
#[derive(Default)]
pub(crate) struct DiscState {
    pub cd: ScriptedCd,
    pub quirks: Quirks,
    /// The faults, by address.
    pub faults: FaultScript<SectorFault>,
    /// The hook that is called during each read, with the number of reads before that one.
    pub on_read: Option<ReadHook>,
    /// The addresses that each read has asked for.
    pub reads: Vec<Range<u64>>,
}

/// A raw sector as the drive has read it from the disc.
struct ReadSector {
    bytes: [u8; capture::RAW_SECTOR_BYTES],
    c2: [u8; capture::C2_BYTES],
}

/// A handle to a scripted optical drive. Clones are handles to the same drive.
#[derive(Clone)]
pub(crate) struct ScriptedDisc(Arc<Mutex<DiscState>>);

impl ScriptedDisc {
    /// Makes a faultless drive that holds a CD with these tracks.
    pub fn new(tracks: &[ScriptedTrack]) -> Self {
        let cd = ScriptedCd { tracks: tracks.to_vec(), seed: 0 };
        Self(Arc::new(Mutex::new(DiscState { cd, ..DiscState::default() })))
    }

    /// Locks the state of the drive, to change it or to inspect it.
    pub fn state(&self) -> MutexGuard<'_, DiscState> {
        self.0.lock().unwrap()
    }

    /// Opens the drive as one of this kind, under the name `/dev/sr9`.
    pub fn open(&self, kind: DriveKind) -> Drive {
        let device = match kind {
            DriveKind::Optical => Device::Optical(Box::new(self.clone())),
            DriveKind::Block => Device::Block(Box::new(self.clone())),
        };
        Drive::new(Path::new("/dev/sr9"), device)
    }
}

impl ScsiDevice for ScriptedDisc {
    fn execute(&mut self, cdb: &[u8], max_bytes: usize) -> Result<Vec<u8>, ScsiError> {
        let response = self.state().respond(cdb)?;
        Ok(fill_buffer(response, max_bytes))
    }
}

impl DiscDrive for ScriptedDisc {
    fn geometry(&mut self) -> io::Result<Geometry> {
        let sector_count = self.state().cd.end_address();
        Ok(Geometry { sector_bytes: DISC_SECTOR_BYTES as usize, sector_count })
    }

    fn read_at(&mut self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let addresses = offset / DISC_SECTOR_BYTES..(offset + length as u64) / DISC_SECTOR_BYTES;
        let result = self.state().read_user_data(addresses);
        result.map_err(|error| io::Error::other(error.to_string()))
    }

    fn eject(&mut self) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

impl DiscState {
    /// Responds to a SCSI command.
    fn respond(&mut self, cdb: &[u8]) -> Result<Vec<u8>, ScsiError> {
        if let Some(command) = field::parse::<Inquiry>(cdb) {
            return Ok(respond_to_inquiry(&command));
        }
        if field::parse::<ReadDiscInformation>(cdb).is_some() {
            return Ok(self.disc_information());
        }
        if let Some(command) = field::parse::<ReadToc>(cdb) {
            return self.read_toc(&command);
        }
        if let Some(command) = field::parse::<Read10>(cdb) {
            let addresses = address_range(command.logical_block_address, command.transfer_length);
            return self.read_user_data(addresses);
        }
        if let Some(command) = field::parse::<ReadCd>(cdb) {
            return self.read_cd(&command);
        }
        Err(ILLEGAL_REQUEST)
    }

    /// Responds to READ DISC INFORMATION.
    fn disc_information(&self) -> Vec<u8> {
        let is_blank = self.cd.tracks.is_empty();
        let status = if is_blank { DiscInformation::EMPTY } else { DISC_FINALIZED };
        field::to_bytes(&DiscInformation { data_length: 32, status, ..DiscInformation::default() })
    }

    /// Responds to READ TOC. The drive knows only the standard dialect.
    fn read_toc(&self, command: &ReadToc) -> Result<Vec<u8>, ScsiError> {
        if self.quirks.ignores_toc_format || command.format == TocFormat::Formatted as u8 {
            Ok(self.cd.formatted_toc())
        } else if command.format == TocFormat::Full as u8 {
            Ok(self.cd.full_toc())
        } else {
            Err(ILLEGAL_REQUEST)
        }
    }

    /// Returns the user data of the sectors at `addresses`.
    fn read_user_data(&mut self, addresses: Range<u64>) -> Result<Vec<u8>, ScsiError> {
        let mut response = Vec::new();
        for sector in self.read_sectors(addresses)? {
            response.extend_from_slice(&sector.bytes[USER_DATA]);
        }
        Ok(response)
    }

    /// Responds to READ CD.
    fn read_cd(&mut self, command: &ReadCd) -> Result<Vec<u8>, ScsiError> {
        let quirks = self.quirks;
        let gives_c2 = command.wants_c2() && !quirks.ignores_c2_and_subchannel;
        let gives_subchannel = command.wants_subchannel() && !quirks.ignores_c2_and_subchannel;
        let subchannel = if gives_subchannel { medium::subchannel().to_vec() } else { Vec::new() };

        let addresses = address_range(command.logical_block_address, command.transfer_length);
        let mut response = Vec::new();
        for mut sector in self.read_sectors(addresses)? {
            if quirks.zeroes_edc_and_ecc {
                sector.bytes[USER_DATA.end..].fill(0);
            }
            response.extend_from_slice(&sector.bytes);

            let c2: &[u8] = if gives_c2 { &sector.c2 } else { &[] };
            let mut extras = [c2, &subchannel];
            if quirks.subchannel_before_c2 {
                extras.reverse();
            }
            response.extend(extras.concat());
        }
        Ok(response)
    }

    /// Reads the sectors at `addresses` from the disc. Every kind of read goes through here.
    fn read_sectors(&mut self, addresses: Range<u64>) -> Result<Vec<ReadSector>, ScsiError> {
        let earlier_reads = self.reads.len();
        self.reads.push(addresses.clone());
        if let Some(hook) = &mut self.on_read {
            hook(earlier_reads);
        }
        if self.quirks.dies_after_reads.is_some_and(|limit| earlier_reads >= limit) {
            return Err(UNRECOVERED_READ_ERROR);
        }
        addresses.map(|address| self.read_sector(address)).collect()
    }

    /// Reads one sector from the disc, and applies its fault if it has one.
    fn read_sector(&mut self, address: u64) -> Result<ReadSector, ScsiError> {
        let bytes = self.cd.sector(address).ok_or(ILLEGAL_REQUEST)?;
        let mut sector = ReadSector { bytes, c2: [0; capture::C2_BYTES] };
        match self.faults.trigger(address) {
            Some(SectorFault::Unreadable) => return Err(UNRECOVERED_READ_ERROR),
            Some(SectorFault::GivesNextSector) => {
                sector.bytes = self.cd.sector(address + 1).unwrap();
            }
            Some(SectorFault::Corrupt { bytes }) => {
                for offset in FIRST_CORRUPT_BYTE..FIRST_CORRUPT_BYTE + bytes {
                    sector.bytes[offset] ^= 0xFF;
                    sector.c2[offset / 8] |= 0x80 >> (offset % 8);
                }
            }
            None => {}
        }
        Ok(sector)
    }
}

/// Returns the addresses that a command for `count` sectors from `start` on asks for.
fn address_range(start: u32, count: u16) -> Range<u64> {
    u64::from(start)..u64::from(start) + u64::from(count)
}

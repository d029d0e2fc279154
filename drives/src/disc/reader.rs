//! Reads the sectors of a medium by their numbers in the image, and judges each one.

use std::ops::Range;

use unspool_core::{DISC_SECTOR_BYTES, Track, TrackMode, field};
use unspool_formats::cd::capture::{self, Quality};

use super::raw::RawLayout;
use crate::device::{DiscDrive, Geometry};
use crate::scsi::mmc::{PREGAP_SECTORS, Read10};
use crate::scsi::sense::{self, SenseKey};
use crate::scsi::{self, ScsiError};

/// The most that one command reads. Every host adapter takes this much.
const MAX_TRANSFER_BYTES: usize = 64 << 10;

/// Linux's error number for "No such device or address".
const ENXIO: i32 = 6;
/// Linux's error number for "No such device".
const ENODEV: i32 = 19;
/// Linux's error number for "No medium found".
const ENOMEDIUM: i32 = 123;

/// The way in which sectors are read.
#[derive(Clone, Copy)]
enum ReadMethod {
    /// The operating system's driver reads sectors of this size.
    Driver { sector_bytes: usize },
    /// READ (10) reads the user data of an optical disc. The driver is bypassed, because it would
    /// retry by itself, and would stop where it believes the disc to end.
    UserData,
    /// READ CD reads raw sectors.
    Raw(RawLayout),
}

/// A run of sectors that are consecutive both on the medium and in the image, and are read alike.
struct Segment {
    /// The numbers of the sectors in the image.
    sectors: Range<u64>,
    /// The address of the first sector on the medium.
    start_address: u64,
    /// Whether the sectors are sure to be raw data sectors, whose address and EDC can be checked.
    is_raw_data: bool,
}

impl Segment {
    /// Makes a segment of sectors that lie at their own addresses in the image.
    fn at_own_addresses(addresses: Range<u64>) -> Self {
        Self { start_address: addresses.start, sectors: addresses, is_raw_data: false }
    }
}

/// A sector as the drive gave it.
pub(super) struct Sector {
    /// The user data, or the whole of a raw sector.
    pub data: Vec<u8>,
    /// The C2 pointers, if the drive gives them.
    pub c2: Option<Vec<u8>>,
    /// The eight channels of the subchannel one after another, if the drive gives them.
    pub subchannel: Option<[u8; capture::SUBCHANNEL_BYTES]>,
    pub quality: Quality,
}

/// Reads the sectors that an image is to hold.
pub(super) struct SectorReader<'d> {
    drive: &'d mut dyn DiscDrive,
    method: ReadMethod,
    /// The parts of the medium to read, in order.
    segments: Vec<Segment>,
}

impl<'d> SectorReader<'d> {
    /// Makes a reader for all sectors of a medium, through the operating system's driver.
    pub fn whole_device(drive: &'d mut dyn DiscDrive, geometry: Geometry) -> Self {
        let method = ReadMethod::Driver { sector_bytes: geometry.sector_bytes };
        Self { drive, method, segments: vec![Segment::at_own_addresses(0..geometry.sector_count)] }
    }

    /// Makes a reader for the user data of `tracks`. The image has each track at its own address.
    pub fn user_data(drive: &'d mut dyn DiscDrive, tracks: &[Track]) -> Self {
        let segments = tracks
            .iter()
            .map(|track| Segment::at_own_addresses(track.start..track.start + track.sectors))
            .collect();
        Self { drive, method: ReadMethod::UserData, segments }
    }

    /// Makes a reader for the raw sectors of `tracks`. The image has the tracks and their pregaps
    /// one after another.
    pub fn raw(drive: &'d mut dyn DiscDrive, layout: RawLayout, tracks: &[Track]) -> Self {
        let mut reader = Self { drive, method: ReadMethod::Raw(layout), segments: Vec::new() };
        for (index, track) in tracks.iter().enumerate() {
            // Where the kind of track changes, the sectors may be of either kind. That goes for the
            // pregap, and for as many sectors before it.
            let precedes_pregap = tracks.get(index + 1).is_some_and(|next| next.pregap > 0);
            let tail_sectors = if precedes_pregap { track.sectors.min(PREGAP_SECTORS) } else { 0 };
            let end = track.start + track.sectors;
            let tail_start = end - tail_sectors;

            reader.append_raw_segment(track.start - track.pregap..track.start, None);
            reader.append_raw_segment(track.start..tail_start, Some(track.mode));
            reader.append_raw_segment(tail_start..end, None);
        }
        reader
    }

    /// Adds the sectors at `addresses` to the end of a raw image. `mode` is their kind, if that is
    /// certain.
    fn append_raw_segment(&mut self, addresses: Range<u64>, mode: Option<TrackMode>) {
        if addresses.is_empty() {
            return;
        }
        let first = self.sector_count();
        self.segments.push(Segment {
            sectors: first..first + (addresses.end - addresses.start),
            start_address: addresses.start,
            is_raw_data: mode.is_some_and(|mode| mode != TrackMode::Audio),
        });
    }

    /// Returns what the drive gives with each sector, or `None` unless the sectors are raw.
    pub fn raw_layout(&self) -> Option<RawLayout> {
        match self.method {
            ReadMethod::Raw(layout) => Some(layout),
            ReadMethod::Driver { .. } | ReadMethod::UserData => None,
        }
    }

    /// Returns the size of a sector in the image.
    pub fn sector_bytes(&self) -> usize {
        match self.method {
            ReadMethod::Driver { sector_bytes } => sector_bytes,
            ReadMethod::UserData => DISC_SECTOR_BYTES as usize,
            ReadMethod::Raw(_) => capture::RAW_SECTOR_BYTES,
        }
    }

    /// Returns the length of the image in sectors, including any gaps between its tracks.
    pub fn sector_count(&self) -> u64 {
        self.segments.last().map_or(0, |last| last.sectors.end)
    }

    /// Returns the length of the image in bytes.
    pub fn image_bytes(&self) -> u64 {
        self.sector_count() * self.sector_bytes() as u64
    }

    /// Returns the number of sectors to read at a time while all goes well.
    pub fn sectors_per_read(&self) -> u64 {
        let bytes_per_sector = match self.raw_layout() {
            Some(layout) => layout.frame_bytes(),
            None => self.sector_bytes(),
        };
        (MAX_TRANSFER_BYTES / bytes_per_sector).max(1) as u64
    }

    /// Returns all sectors that are to be read, as one range for each segment.
    pub fn all_ranges(&self) -> Vec<Range<u64>> {
        self.segments.iter().map(|segment| segment.sectors.clone()).collect()
    }

    /// Returns the parts of `ranges` that are to be read, split so that each is within one segment.
    pub fn clip_to_segments(&self, ranges: &[Range<u64>]) -> Vec<Range<u64>> {
        let mut parts = Vec::new();
        for range in ranges {
            for segment in &self.segments {
                let start = range.start.max(segment.sectors.start);
                let end = range.end.min(segment.sectors.end);
                if start < end {
                    parts.push(start..end);
                }
            }
        }
        parts
    }

    /// Returns the address on the medium of a sector of the image.
    pub fn address_of(&self, sector: u64) -> u64 {
        let segment = self.segment_of(sector);
        segment.start_address + (sector - segment.sectors.start)
    }

    /// Returns the segment that has this sector of the image.
    fn segment_of(&self, sector: u64) -> &Segment {
        let index = self.segments.partition_point(|segment| segment.sectors.end <= sector);
        &self.segments[index]
    }

    /// Reads `sectors` with one command. They must all be in one segment.
    pub fn read(&mut self, sectors: Range<u64>) -> Result<Vec<Sector>, ScsiError> {
        let address = self.address_of(sectors.start);
        let count = sectors.end - sectors.start;
        match self.method {
            ReadMethod::Driver { sector_bytes } => {
                let offset = address * sector_bytes as u64;
                let length = count as usize * sector_bytes;
                let bytes = self.drive.read_at(offset, length).map_err(ScsiError::System)?;
                Ok(bytes.chunks(sector_bytes).map(Sector::from_user_data).collect())
            }
            ReadMethod::UserData => {
                let command =
                    Read10 { logical_block_address: address as u32, transfer_length: count as u16 };
                let bytes = scsi::read_exact(self.drive, &command)?;
                Ok(bytes.chunks(self.sector_bytes()).map(Sector::from_user_data).collect())
            }
            ReadMethod::Raw(layout) => {
                let bytes = layout.read(self.drive, address..address + count)?;
                let is_raw_data = self.segment_of(sectors.start).is_raw_data;
                let mut read = Vec::with_capacity(count as usize);
                for (address, frame) in (address..).zip(bytes.chunks(layout.frame_bytes())) {
                    read.push(if is_raw_data {
                        Sector::from_data_frame(frame, layout, address)
                    } else {
                        Sector::from_audio_frame(frame, layout)
                    });
                }
                Ok(read)
            }
        }
    }
}

impl Sector {
    /// Makes a sector of user data alone, which has nothing to check it by.
    fn from_user_data(data: &[u8]) -> Self {
        Self { data: data.to_vec(), c2: None, subchannel: None, quality: Quality::Uncoded }
    }

    /// Makes a raw data sector, which is judged by its codes and by whether it is from `address`.
    fn from_data_frame(frame: &[u8], layout: RawLayout, address: u64) -> Self {
        let data = capture::with_decimal_address(frame, address);
        let quality = capture::quality(&data, address, layout.c2(frame));
        Self::from_frame(&data, quality, frame, layout)
    }

    /// Makes a raw sector that is or may be audio, which only its C2 pointers can judge.
    fn from_audio_frame(frame: &[u8], layout: RawLayout) -> Self {
        let has_errors = layout.c2(frame).is_some_and(|pointers| !field::is_zero(pointers));
        let quality = if has_errors { Quality::Damaged } else { Quality::Uncoded };
        Self::from_frame(&frame[..capture::RAW_SECTOR_BYTES], quality, frame, layout)
    }

    /// Makes a raw sector with this `data`, and with the C2 pointers and subchannel of `frame`.
    fn from_frame(data: &[u8], quality: Quality, frame: &[u8], layout: RawLayout) -> Self {
        Self {
            data: data.to_vec(),
            c2: layout.c2(frame).map(<[u8]>::to_vec),
            subchannel: layout.subchannel(frame).map(capture::separate_channels),
            quality,
        }
    }
}

/// Returns whether a failed read means that the medium or the drive has gone.
///
/// That includes a change of medium, after which the next read would be from another disc.
pub(super) fn is_medium_gone(error: &ScsiError) -> bool {
    match error {
        ScsiError::Sense(sense) => match sense.key {
            SenseKey::NOT_READY => true,
            SenseKey::UNIT_ATTENTION => sense.code == sense::MEDIUM_MAY_HAVE_CHANGED,
            _ => false,
        },
        ScsiError::System(error) => {
            matches!(error.raw_os_error(), Some(ENXIO | ENODEV | ENOMEDIUM))
        }
    }
}

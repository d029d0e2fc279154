//! The sectors that describe a disk and its files.

use std::ops::Range;

use binrw::binrw;
use unspool_core::{RangeSet, Time, field};

use crate::seal::{blank_padded, text};

pub(super) const SECTOR: usize = 1024;
pub(super) const SECTORS: u64 = 1_000_000;
pub(super) const HEADER_AREA: Range<u64> = 500_000..500_100;
pub(super) const FIRST_DIRECTORY: u64 = HEADER_AREA.end;
/// The sectors of a directory allocation, with its header and trailer.
pub(super) const ALLOCATION: u64 = 256;
/// The last slots of an allocation are kept for the pointer to the next.
pub(super) const POINTER_SLOTS: u64 = 5;
/// How many sectors in a row may fail before a writer gives up.
pub(super) const TRIES: u64 = 10;
pub(super) const MAX_EXTENTS: usize = 64;
pub(super) const NAME: usize = 32;
pub(super) const OWNER: usize = 12;

pub(super) const ALLOCATION_PREFIX: &str = "##Directory_allocation_";
pub(super) const ERROR_PREFIX: &str = "##ERROR_FILE_";
/// What Unspool puts in the format field, before its version.
const FORMAT: &str = "STSCI UNSPOOL ";
pub(super) const VERSION: u16 = 1;

/// The three places in which a file is described.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Key {
    Directory,
    Header,
    Trailer,
}

impl Key {
    pub fn bytes(self) -> [u8; 4] {
        match self {
            Self::Directory => *b"DIRE",
            Self::Header => *b"FHDR",
            Self::Trailer => *b"FTLR",
        }
    }
}

/// Bytes 4 to 84 of every such sector.
#[binrw]
#[brw(big)]
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Stamp {
    pub name: [u8; NAME],
    pub format: [u8; 16],
    pub owner: [u8; OWNER],
    time: [u8; 21],
}

impl Stamp {
    pub fn new(name: &str, owner: &str, time: Time) -> Self {
        let format = blank_padded(&format!("{FORMAT}{VERSION}"));
        Self { name: blank_padded(name), format, owner: blank_padded(owner), time: [0; _] }.at(time)
    }

    /// The same, with another time.
    pub fn at(&self, time: Time) -> Self {
        let fields = time.utc_fields();
        let (year, [month, day, hour, minute, second]) = (fields.year, fields.rest);
        let time = blank_padded(&format!(
            "{year:04}-{month:02}-{day:02}   {hour:02}:{minute:02}:{second:02}"
        ));
        Self { time, ..self.clone() }
    }

    /// The separators are illegible in the paper, so any will do.
    pub fn time(&self) -> Option<Time> {
        let part = |at: usize| field::number(&self.time[at..at + 2], 10).map(|number| number as u8);
        Time::civil(
            field::number(&self.time[..4], 10)? as i16,
            [part(5)?, part(8)?, part(13)?, part(16)?, part(19)?],
            0,
        )
    }

    pub fn raw_name(&self) -> &[u8] {
        field::until_nul(&self.name).trim_ascii_end()
    }

    /// The version of the format, if Unspool wrote it.
    pub fn version(&self) -> Option<u64> {
        field::number(self.format.strip_prefix(FORMAT.as_bytes())?, 10)
    }
}

/// `HDR1`, which opens a disk, or `HDR2`, which closes it.
#[binrw]
#[brw(big, magic = b"HDR")]
#[derive(Clone, Debug)]
pub(super) struct DiskHeader {
    #[br(assert(matches!(number, b'1' | b'2')))]
    number: u8,
    pub stamp: Stamp,
    blank: [u8; 5],
    directory: u32,
    directory_sectors: u32,
    more_blank: [u8; 30],
    reserved: [u8; 384],
    pub comments: [u8; 512],
}

impl DiskHeader {
    pub fn opening(stamp: Stamp) -> Self {
        let (directory, directory_sectors) = (FIRST_DIRECTORY as u32, ALLOCATION as u32);
        Self {
            number: b'1',
            stamp,
            blank: [b' '; _],
            directory,
            directory_sectors,
            more_blank: [b' '; _],
            reserved: [0; _],
            comments: [b' '; _],
        }
    }

    /// The `HDR2` that goes with this `HDR1`.
    pub fn closing(&self, time: Time) -> Self {
        let blank = u32::from_be_bytes([b' '; _]);
        Self {
            number: b'2',
            directory: blank,
            directory_sectors: blank,
            ..Self::opening(self.stamp.at(time))
        }
    }

    pub fn parse(sector: &[u8]) -> Option<Self> {
        sector.starts_with(b"HDR").then(|| field::parse(sector))?
    }

    pub fn is_closing(&self) -> bool {
        self.number == b'2'
    }

    pub fn is_of_one_disk_with(&self, other: &Self) -> bool {
        Stamp { time: other.stamp.time, ..self.stamp.clone() } == other.stamp
    }

    pub fn directory(&self) -> Range<u64> {
        self.directory.into()
            ..SECTORS.min(u64::from(self.directory) + u64::from(self.directory_sectors))
    }
}

/// `DIRE`, `FHDR` or `FTLR`.
#[binrw]
#[brw(big)]
struct FileSector {
    key: [u8; 4],
    stamp: Stamp,
    blank: u8,
    file_type: [u8; 4],
    descriptor: [u8; 8],
    extent_count: [u8; 6],
    record_length: [u8; 12],
    last_bytes: [u8; 12],
    comments: [u8; 128],
    unused: [u8; 256],
    /// The first and the last sector of each.
    extents: [[u32; 2]; MAX_EXTENTS],
}

/// What a directory entry, a header or a trailer says of its file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Description {
    pub stamp: Stamp,
    /// `F`, `FB` or `V`.
    pub file_type: String,
    pub descriptor: String,
    pub record_length: u64,
    /// How many bytes of the last sector of data are used.
    pub last_bytes: u64,
    pub comments: String,
    /// Its sectors, of which the first is its header and the last its trailer.
    pub extents: Vec<Range<u64>>,
}

impl Description {
    /// A description that has no extents yet.
    pub fn new(stamp: Stamp, file_type: &str, record_length: usize) -> Self {
        let (descriptor, comments, extents) = Default::default();
        Self {
            stamp,
            file_type: file_type.to_owned(),
            descriptor,
            record_length: record_length as u64,
            last_bytes: 0,
            comments,
            extents,
        }
    }

    /// `None` unless the extents are two or more different sectors of a disk.
    pub fn parse(sector: &[u8]) -> Option<(Key, Self)> {
        let key = [Key::Directory, Key::Header, Key::Trailer]
            .into_iter()
            .find(|key| sector.starts_with(&key.bytes()))?;
        let sector: FileSector = field::parse(sector)?;
        let pairs = sector.extents.get(..field::number(&sector.extent_count, 10)? as usize)?;
        let extent = |&[first, last]: &[u32; 2]| {
            (first <= last && u64::from(last) < SECTORS).then(|| first.into()..u64::from(last) + 1)
        };
        let extents: Vec<Range<u64>> = pairs.iter().map(extent).collect::<Option<_>>()?;
        let count: u64 = extents.iter().map(|extent| extent.end - extent.start).sum();
        let is_sound = count >= 2 && extents.iter().cloned().collect::<RangeSet>().count() == count;
        let description = Self {
            stamp: sector.stamp,
            file_type: text(&sector.file_type),
            descriptor: text(&sector.descriptor),
            record_length: field::number(&sector.record_length, 10).unwrap_or(0),
            last_bytes: field::number(&sector.last_bytes, 10).unwrap_or(0),
            comments: text(&sector.comments),
            extents,
        };
        is_sound.then_some((key, description))
    }

    pub fn sector(&self, key: Key) -> Vec<u8> {
        fn number<const N: usize>(value: u64) -> [u8; N] {
            blank_padded(&format!("{value:N$}"))
        }
        let pair = |index| {
            self.extents
                .get(index)
                .map_or([0; 2], |extent: &Range<u64>| [extent.start as u32, extent.end as u32 - 1])
        };
        field::bytes(&FileSector {
            key: key.bytes(),
            stamp: self.stamp.clone(),
            blank: b' ',
            file_type: blank_padded(&self.file_type),
            descriptor: blank_padded(&self.descriptor),
            extent_count: number(self.extents.len() as u64),
            record_length: number(self.record_length),
            last_bytes: number(self.last_bytes),
            comments: blank_padded(&self.comments),
            unused: [0; _],
            extents: std::array::from_fn(pair),
        })
    }

    pub fn name(&self) -> String {
        text(self.stamp.raw_name())
    }

    pub fn is_allocation(&self) -> bool {
        self.stamp.name.starts_with(ALLOCATION_PREFIX.as_bytes()) && self.extents.len() == 1
    }

    /// Where its header or its trailer belongs.
    pub fn home(&self, key: Key) -> u64 {
        match key {
            Key::Trailer => self.extents.last().map_or(0, |last| last.end - 1),
            _ => self.extents.first().map_or(0, |first| first.start),
        }
    }

    /// The sectors between its header and its trailer.
    pub fn data(&self) -> Vec<Range<u64>> {
        let mut extents = self.extents.clone();
        extents.first_mut().into_iter().for_each(|first| first.start += 1);
        extents.last_mut().into_iter().for_each(|last| last.end -= 1);
        extents.retain(|extent| !extent.is_empty());
        extents
    }
}

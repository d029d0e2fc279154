//! The structures at the end of a Nero image. All numbers are big-endian.
//!
//! Nero 5.5 widened file offsets from 32 to 64 bits, and gave new ids to the chunks that have them.

use binrw::BinRead;
use unspool_core::TrackMode;

use crate::cd;
use crate::cd::track::StoredForm;
use crate::container::sector_format::TrackType;

/// An offset or a length in the image file: `u32` in the old chunks, and `u64` in the new ones.
pub(super) trait Offset: for<'a> BinRead<Args<'a> = ()> + Into<u64> + Copy {}

impl Offset for u32 {}
impl Offset for u64 {}

/// The last bytes of the file, which give the offset of the first chunk.
#[derive(BinRead)]
#[br(big)]
pub(super) enum Footer {
    #[br(magic = b"NER5")]
    New { first_chunk: u64 },
    Old {
        /// The old footer is shorter, so these bytes belong to the last chunk.
        _before_footer: [u8; 4],
        #[br(magic = b"NERO")]
        first_chunk: u32,
    },
}

impl Footer {
    pub const BYTES: usize = 12;

    pub fn first_chunk(&self) -> u64 {
        match *self {
            Self::New { first_chunk } => first_chunk,
            Self::Old { first_chunk, .. } => first_chunk.into(),
        }
    }
}

/// The start of each chunk.
#[derive(BinRead)]
#[br(big)]
pub(super) struct ChunkHeader {
    pub id: [u8; 4],
    /// The number of bytes after this header.
    pub body_size: u32,
}

impl ChunkHeader {
    pub const BYTES: usize = 8;
}

/// One entry of a `CUES` or `CUEX` chunk, which gives the address of one index of a track.
#[derive(BinRead)]
#[br(big)]
pub(super) struct CueEntry<A: CueAddress> {
    /// The track's control bits are the upper half of this.
    pub control_and_adr: u8,
    /// The number of the track, in BCD.
    pub track: u8,
    /// The number of the index, in BCD.
    pub index: u8,
    #[br(pad_before = 1)]
    pub address: A,
}

impl<A: CueAddress> CueEntry<A> {
    pub const BYTES: usize = 8;
}

/// The way in which a [`CueEntry`] gives an address: [`Msf`] in `CUES`, and [`Lba`] in `CUEX`.
pub(super) trait CueAddress: for<'a> BinRead<Args<'a> = ()> {
    /// Returns the address as a sector number, which is negative in the first pregap.
    fn sector(&self) -> i64;
}

/// A logical block address, which is the number of a sector.
#[derive(BinRead)]
#[br(big)]
pub(super) struct Lba(i32);

impl CueAddress for Lba {
    fn sector(&self) -> i64 {
        self.0.into()
    }
}

/// A time from the start of the first pregap. The fields are binary, not BCD.
#[derive(BinRead)]
pub(super) struct Msf {
    #[br(pad_before = 1)]
    minutes: u8,
    seconds: u8,
    frames: u8,
}

impl CueAddress for Msf {
    fn sector(&self) -> i64 {
        let sectors = cd::msf_to_sectors([self.minutes, self.seconds, self.frames].map(u64::from));
        sectors.cast_signed() - cd::FIRST_PREGAP.cast_signed()
    }
}

/// The start of a `DAOI` or `DAOX` chunk, which describes a session that is written disc-at-once.
#[derive(BinRead)]
#[br(big)]
pub(super) struct DaoHeader {
    /// The disc's catalog number in ASCII, or zeros.
    #[br(pad_before = 4)]
    pub catalog: [u8; 13],
    #[br(pad_before = 3)]
    pub first_track: u8,
}

impl DaoHeader {
    pub const BYTES: usize = 22;
}

/// One of the tracks that follow a [`DaoHeader`].
#[derive(BinRead)]
#[br(big)]
pub(super) struct DaoEntry<O: Offset> {
    pub isrc: [u8; 12],
    pub sector_size: u16,
    pub mode: ModeCode,
    #[br(pad_before = 3)]
    pub pregap_offset: O,
    pub start_offset: O,
    pub end_offset: O,
}

impl<O: Offset> DaoEntry<O> {
    pub const BYTES: usize = 18 + 3 * size_of::<O>();
}

/// One track of an `ETNF` or `ETN2` chunk, which describes a session that is written track-at-once.
#[derive(BinRead)]
#[br(big)]
pub(super) struct TaoEntry<O: Offset> {
    pub offset: O,
    /// The number of bytes that the track takes up in the file.
    pub size: O,
    #[br(pad_before = 3)]
    pub mode: ModeCode,
    /// The address of the track, as if there were no gaps between the tracks.
    pub address: u32,
}

impl<O: Offset> TaoEntry<O> {
    /// The size of an entry, which ends with one more offset-sized field that is not used.
    pub const BYTES: usize = 8 + 3 * size_of::<O>();
}

/// Nero's code for a type of track.
#[derive(BinRead, Clone, Copy)]
pub(super) struct ModeCode(u8);

impl ModeCode {
    /// Returns the type that the code stands for, or `None` if the code is not known.
    pub fn track_type(self) -> Option<TrackType> {
        let track_type = match self.0 {
            0x00 => TrackType::new(TrackMode::Mode1, StoredForm::Data),
            0x02 => TrackType::new(TrackMode::Mode2, StoredForm::Data),
            0x03 => TrackType::new(TrackMode::Mode2, StoredForm::Mode2),
            0x05 => TrackType::new(TrackMode::Mode1, StoredForm::Raw),
            0x06 => TrackType::new(TrackMode::Mode2, StoredForm::Raw),
            0x07 => TrackType::new(TrackMode::Audio, StoredForm::AUDIO),
            0x0F => TrackType::new(TrackMode::Mode1, StoredForm::Raw).with_subchannel(),
            0x10 => TrackType::new(TrackMode::Audio, StoredForm::AUDIO).with_subchannel(),
            0x11 => TrackType::new(TrackMode::Mode2, StoredForm::Raw).with_subchannel(),
            _ => return None,
        };
        Some(track_type)
    }
}

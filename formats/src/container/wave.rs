//! Finding the samples in a WAV file that a sheet names.
//!
//! A WAV file is a RIFF header and a list of chunks. Its `fmt ` chunk describes the samples, and
//! its `data` chunk holds them. Samples in a CD's own format are the same bytes as its audio
//! sectors.

use std::ops::Range;

use binrw::BinRead;
use unspool_core::field;

use crate::block::Store;

/// The size of the header before the first chunk: `RIFF`, a length and `WAVE`.
const RIFF_HEADER_BYTES: usize = 12;
const CHUNK_HEADER_BYTES: usize = 8;
/// How much of each chunk is read. That is enough for its header and a [`WaveFormat`].
const CHUNK_START_BYTES: usize = CHUNK_HEADER_BYTES + 16;
/// The search for the `data` chunk gives up after this many chunks.
const MAX_CHUNKS: usize = 64;

/// The start of each chunk.
#[derive(BinRead)]
#[br(little)]
struct ChunkHeader {
    id: [u8; 4],
    /// The size of the chunk's body. A body of an odd size is followed by a byte of padding.
    size: u32,
}

/// The body of a `fmt ` chunk.
///
/// Its first two bytes are the format tag, which names the encoding. The tag is not checked: if the
/// other fields match [`CD_AUDIO`], the samples are taken for a CD's, whatever the tag says.
#[derive(BinRead, PartialEq)]
#[br(little)]
struct WaveFormat {
    #[br(pad_before = 2)]
    channels: u16,
    samples_per_second: u32,
    bytes_per_second: u32,
    block_align: u16,
    bits_per_sample: u16,
}

/// The format of the samples on an audio CD.
const CD_AUDIO: WaveFormat = WaveFormat {
    channels: 2,
    samples_per_second: 44_100,
    bytes_per_second: 176_400,
    block_align: 4,
    bits_per_sample: 16,
};

/// What a data file holds, as far as its headers show.
pub(super) enum FileKind {
    /// The file is not in an audio format, so all of it is taken for sectors.
    Sectors,
    /// A WAV file in a CD's own format, whose samples are at these offsets.
    CdWave(Range<u64>),
    /// Audio that would have to be decoded first, or a WAV file that cannot be understood.
    OtherAudio,
}

/// Finds out whether a data file is in an audio format.
pub(super) fn identify(store: &dyn Store) -> FileKind {
    let header: [u8; CHUNK_START_BYTES] = read_padded(store, 0).unwrap_or_default();
    match header[..RIFF_HEADER_BYTES] {
        [b'R', b'I', b'F', b'F', .., b'W', b'A', b'V', b'E'] => match find_cd_samples(store) {
            Some(samples) => FileKind::CdWave(samples),
            None => FileKind::OtherAudio,
        },
        // These are FLAC, MP3 with an ID3 tag, Ogg, Monkey's Audio, WavPack and AIFF.
        [b'f', b'L', b'a', b'C', ..]
        | [b'I', b'D', b'3', 2..=4, 0, ..]
        | [b'O', b'g', b'g', b'S', ..]
        | [b'M', b'A', b'C', b' ', ..]
        | [b'w', b'v', b'p', b'k', ..]
        | [b'F', b'O', b'R', b'M', .., b'A', b'I', b'F', _] => FileKind::OtherAudio,
        _ => FileKind::Sectors,
    }
}

/// Returns the offsets of the body of the `data` chunk, if its samples are in a CD's format.
fn find_cd_samples(store: &dyn Store) -> Option<Range<u64>> {
    let mut offset = RIFF_HEADER_BYTES as u64;
    let mut is_cd_audio = false;
    for _ in 0..MAX_CHUNKS {
        let chunk = read_padded(store, offset)?;
        let header: ChunkHeader = field::parse(&chunk)?;
        let body_offset = offset + CHUNK_HEADER_BYTES as u64;
        let body_size = u64::from(header.size);

        match &header.id {
            b"fmt " => is_cd_audio = field::parse(&chunk[CHUNK_HEADER_BYTES..]) == Some(CD_AUDIO),
            b"data" => return is_cd_audio.then_some(body_offset..body_offset + body_size),
            _ => {}
        }
        offset = body_offset + body_size.next_multiple_of(2);
    }
    None
}

/// Reads the bytes at `offset`, with zeros for those past the end of the store. Returns `None` if
/// `offset` itself is past the end, or if the read fails.
fn read_padded(store: &dyn Store, offset: u64) -> Option<[u8; CHUNK_START_BYTES]> {
    let mut bytes = [0; CHUNK_START_BYTES];
    let length = store.length().checked_sub(offset)?.min(CHUNK_START_BYTES as u64);
    store.read(offset, &mut bytes[..length as usize]).ok()?;
    Some(bytes)
}

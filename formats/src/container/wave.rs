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

/// The `data` chunk of a WAV file.
pub(super) struct Samples {
    /// The offsets of the chunk's body. The file may end before the body does.
    pub bytes: Range<u64>,
    /// Whether the samples are in a CD's own format.
    pub is_cd_audio: bool,
}

/// Returns whether a file that starts with `head` is a WAV file.
pub(super) fn has_signature(head: &[u8]) -> bool {
    head.starts_with(b"RIFF") && head.get(CHUNK_HEADER_BYTES..RIFF_HEADER_BYTES) == Some(b"WAVE")
}

/// Finds the samples in a WAV file. Returns `None` if its chunks lead to none.
pub(super) fn find_samples(store: &dyn Store) -> Option<Samples> {
    let mut offset = RIFF_HEADER_BYTES as u64;
    let mut is_cd_audio = false;
    for _ in 0..MAX_CHUNKS {
        let chunk = read_padded(store, offset)?;
        let header: ChunkHeader = field::parse(&chunk)?;
        let body_offset = offset + CHUNK_HEADER_BYTES as u64;
        let body_end = body_offset + u64::from(header.size);

        match &header.id {
            b"fmt " => is_cd_audio = field::parse(&chunk[CHUNK_HEADER_BYTES..]) == Some(CD_AUDIO),
            b"data" if is_placeholder(header.size) => {
                let bytes = body_offset..store.length().max(body_offset);
                return Some(Samples { bytes, is_cd_audio });
            }
            b"data" => return Some(Samples { bytes: body_offset..body_end, is_cd_audio }),
            _ => {}
        }
        offset = body_end.next_multiple_of(2);
    }
    None
}

/// Returns whether `size` is what a program writes if it cannot go back to fill in the true size,
/// as in a pipe. That is zero, or a number near 2 or 4 GiB, which is far more than a CD holds.
fn is_placeholder(size: u32) -> bool {
    const MIN_LARGE_PLACEHOLDER: u32 = 0x7FFF_0000;
    size == 0 || size >= MIN_LARGE_PLACEHOLDER
}

/// Reads the bytes at `offset`, with zeros for those past the end of the store. Returns `None` if
/// `offset` itself is past the end, or if the read fails.
fn read_padded(store: &dyn Store, offset: u64) -> Option<[u8; CHUNK_START_BYTES]> {
    let mut bytes = [0; CHUNK_START_BYTES];
    let length = store.length().checked_sub(offset)?.min(CHUNK_START_BYTES as u64);
    store.read(offset, &mut bytes[..length as usize]).ok()?;
    Some(bytes)
}

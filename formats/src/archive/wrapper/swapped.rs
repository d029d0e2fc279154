//! An archive in which each pair of bytes is swapped.
//!
//! That comes of `dd conv=swab`, and of tape controllers that moved words of 16 bits between
//! machines with different byte orders.

use unspool_core::source::{Chunk, ChunkSource, Stream};
use unspool_core::{Attributes, Code, Report};

use super::chunks::RemainingChunks;
use super::{Contents, Wrapper, WrapperKind};

/// The table row for swapped bytes.
pub(super) static WRAPPER: Wrapper = Wrapper { kind: WrapperKind::Reordering, probe, open };

/// The machines that swapped bytes wrote far shorter records than this.
const MAX_RECORD_BYTES: usize = 1 << 20;

/// Swapped bytes have no signature, so this accepts any stream that is not too costly to try.
fn probe(stream: &mut Stream<'_>) -> Option<Attributes> {
    if stream.chunk_length(0) > MAX_RECORD_BYTES {
        return None;
    }
    Some(Attributes::from([("byte_swapped".to_owned(), "true".to_owned())]))
}

fn open<'s>(stream: &'s mut Stream<'_>, report: &Report) -> Contents<'s> {
    let message = "Each pair of bytes in the archive is swapped, and has been swapped back";
    report.add_finding(Code::StructureIrregular, stream.place(), message);
    Contents::unchecked(SwappedChunks(RemainingChunks(stream)))
}

/// Swaps each pair of `bytes`. An odd last byte stays as it is.
pub fn swap_pairs(bytes: &mut [u8]) {
    let (pairs, _) = bytes.as_chunks_mut::<2>();
    for pair in pairs {
        pair.swap(0, 1);
    }
}

/// The rest of a stream, with each pair of bytes swapped.
struct SwappedChunks<'s, 'a>(RemainingChunks<'s, 'a>);

impl ChunkSource for SwappedChunks<'_, '_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        let Self(source) = self;
        let start = buffer.len();
        let chunk = source.next_chunk(buffer);
        let Chunk::Bytes { place, mut bad } = chunk else { return chunk };

        // Each record of a tape was swapped by itself, but the chunks of a file may part a pair.
        let ends_inside_pair = place.record.is_none() && !(buffer.len() - start).is_multiple_of(2);
        let RemainingChunks(stream) = source;
        if ends_inside_pair && let Some(&[byte]) = stream.peek_at(0, 1) {
            buffer.push(byte);
            bad |= stream.is_bad(1);
            stream.consume(1);
        }
        swap_pairs(&mut buffer[start..]);
        Chunk::Bytes { place, bad }
    }
}

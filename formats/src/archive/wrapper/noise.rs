//! Records before an archive that a drive has made of noise on the tape.

use unspool_core::source::{Chunk, Stream};
use unspool_core::{Attributes, Code, Report};

use super::chunks::RemainingChunks;
use super::{Contents, Wrapper, WrapperKind};

/// The table row for noise records.
pub(super) static WRAPPER: Wrapper = Wrapper { kind: WrapperKind::Prefix, probe, open };

/// The records of an archive are multiples of this size.
const BLOCK_BYTES: usize = 512;

/// After more records than this, the tape file is simply one of short records.
const MAX_NOISE_RECORDS: usize = 8;

/// Returns how many bytes of noise records come next. Those are the records that are too short to
/// be a part of an archive, and the bad ones whose length no archive has.
fn noise_length(stream: &mut Stream<'_>) -> Option<usize> {
    stream.place().record?;
    let mut noise = 0;
    for _ in 0..=MAX_NOISE_RECORDS {
        let length = stream.chunk_length(noise);
        if length == 0 {
            return None;
        }
        let is_bad_and_odd = !length.is_multiple_of(BLOCK_BYTES)
            && matches!(
                stream.peek_chunk_at(noise, &mut Vec::new()),
                Chunk::Bytes { bad: true, .. }
            );
        if length >= BLOCK_BYTES && !is_bad_and_odd {
            return (noise > 0).then_some(noise);
        }
        noise += length;
    }
    None
}

fn probe(stream: &mut Stream<'_>) -> Option<Attributes> {
    let length = noise_length(stream)?;
    let start = stream.peek(length.min(MAX_NOISE_RECORDS * BLOCK_BYTES));
    Some(Attributes::from([("noise".to_owned(), hex::encode(start))]))
}

fn open<'s>(stream: &'s mut Stream<'_>, report: &Report) -> Contents<'s> {
    if let Some(length) = noise_length(stream) {
        let message = format!("{length} bytes before the archive are noise, and no part of it");
        report.add_finding(Code::StrayBytes, stream.place(), message);
        stream.consume(length);
    }
    Contents::unchecked(RemainingChunks(stream))
}

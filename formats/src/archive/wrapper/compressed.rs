//! An archive that was compressed as a whole, as by `tar cz`.

use unspool_core::source::{Compression, Stream};
use unspool_core::{Attributes, Report};

use super::chunks::RemainingChunks;
use super::{Contents, Wrapper, WrapperKind};

/// The table row for every kind of [`Compression`].
pub(super) static WRAPPER: Wrapper = Wrapper { kind: WrapperKind::Compression, probe, open };

fn peek_compression(stream: &mut Stream<'_>) -> Option<Compression> {
    Compression::of_signature(stream.peek(Compression::SIGNATURE_BYTES))
}

fn probe(stream: &mut Stream<'_>) -> Option<Attributes> {
    let compression = peek_compression(stream)?;
    Some(Attributes::from([("compression".to_owned(), compression.to_string())]))
}

fn open<'s>(stream: &'s mut Stream<'_>, report: &Report) -> Contents<'s> {
    let Some(compression) = peek_compression(stream) else {
        return Contents::unchecked(RemainingChunks(stream));
    };
    // The decompressor hands its checksums to the walk by itself.
    Contents { stream: stream.decompressed(compression, report), checksum_holds: None }
}

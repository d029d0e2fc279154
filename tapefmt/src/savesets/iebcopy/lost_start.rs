//! An unload on a tape that has lost its first control record, or both of them.
//!
//! Without them, neither the members' record format nor their addresses are known. So the unload is
//! recognised by its directory, and is salvaged as it is.

use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Result, limits};
use unspool_formats::archive::{Probe, Salvaged, salvage};

use super::header::DESCRIPTOR_BYTES;
use crate::records;

/// The count field of a directory block: no address, a key of 8 bytes, and 256 bytes of data.
const DIRECTORY_COUNT: &[u8] = &[0, 0, 0, 0, 0, 0, 0, 0, 0, 8, 1, 0];

/// The length of the tape block that holds the second control record.
const EXTENTS_BLOCK_BYTES: usize = 284;

/// Recognises an unload whose directory starts in the first or the second block of a tape file.
pub(super) fn probe(stream: &mut Stream<'_>) -> Option<Probe> {
    stream.place().record?;
    let starts_with_extents = stream.chunk_length(0) == EXTENTS_BLOCK_BYTES;
    let offset = if starts_with_extents { EXTENTS_BLOCK_BYTES } else { 0 };

    let block_length = stream.chunk_length(offset);
    let start = stream.peek_at(offset, DESCRIPTOR_BYTES + DIRECTORY_COUNT.len())?;
    let is_directory =
        records::block_length(start) == Some(block_length) && start.ends_with(DIRECTORY_COUNT);
    is_directory.then(Probe::default)
}

/// Delivers all of `stream` in `lost+found`.
pub(super) fn unpack(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    while !stream.at_gap_or_end() {
        let place = stream.place();
        let Salvaged { path, length } =
            salvage(stream, out, Condition::Damaged, |_| limits::MAX_LOOKAHEAD_BYTES)?;
        let message =
            format!("An IEBCOPY unload has lost its start; {length} bytes of it are in {path:?}");
        out.report.add_finding(Code::HeaderDamaged, place, message);
        while stream.skip_gap().is_some() {}
    }
    Ok(())
}

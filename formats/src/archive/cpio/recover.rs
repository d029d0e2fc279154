//! Accounting for the bytes that stand where a header should be, or that follow the trailer.

use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Report, Result};

use super::header::Dialect;
use super::resync;
use crate::archive::chain;
use crate::archive::salvage::{Salvaged, salvage};

/// The size of the blocks that `cpio -B` writes.
const TAPE_BLOCK_BYTES: usize = 5120;

/// The size of the longest block that is assumed in a file, which does not show its blocks.
const MAX_BLOCK_BYTES: usize = 64 << 10;

/// Salvages the bytes up to the next member in `dialect`, or in any dialect if that is not known.
pub(super) fn salvage_lost_member(
    stream: &mut Stream<'_>,
    dialect: Option<Dialect>,
    out: &mut Output<'_>,
) -> Result<()> {
    let place = stream.place();
    let distance = |stream: &mut Stream<'_>| resync::distance_to_member(stream, dialect);
    let Salvaged { path, length } = salvage(stream, out, Condition::Damaged, distance)?;
    let message = format!("{length} bytes have no sound cpio header; they are in {path:?}");
    out.report.add_finding(Code::HeaderDamaged, place, message);
    Ok(())
}

/// Accounts for what follows a trailer, up to a further archive, a gap or the end of the stream.
pub(super) fn read_after_trailer(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    stream.skip_zeros();
    if stream.at_gap_or_end() || skip_filler(stream, out.report) {
        return Ok(());
    }
    let distance = |stream: &mut Stream<'_>| resync::distance_to_member(stream, None);
    if distance(stream) == 0 {
        return Ok(());
    }

    let place = stream.place();
    let Salvaged { path, length } = salvage(stream, out, Condition::Intact, distance)?;
    let message = format!("{length} bytes follow the cpio trailer; they are in {path:?}");
    out.report.add_finding(Code::DataAfterEnd, place, message);
    Ok(())
}

/// Moves past the rest of the stream if that is only filler. Returns whether it did.
fn skip_filler(stream: &mut Stream<'_>, report: &Report) -> bool {
    let place = stream.place();
    if let Some(length) = length_of_left_over_bytes(stream) {
        let message = format!("{length} left-over bytes fill the cpio archive's last block");
        report.add_finding(Code::UnreferencedData, place, message);
        stream.consume(length);
        return true;
    }
    if let Some(length) = chain::length_of_padding(stream, 0) {
        let message = format!("{length} bytes of padding follow the cpio trailer");
        report.add_finding(Code::StrayBytes, place, message);
        stream.consume(length);
        return true;
    }
    false
}

/// Returns the length of the rest of the stream, if that is only the rest of the trailer's block.
/// Old versions of cpio filled that block with whatever their buffer held from the one before.
fn length_of_left_over_bytes(stream: &mut Stream<'_>) -> Option<usize> {
    let length = chain::length_to_end(stream, 0, MAX_BLOCK_BYTES)?;
    let start = stream.position();
    let end = start + length as u64;
    // Something that was appended to the archive would start after its zeros, with a new block.
    let is_rest_of_block =
        !start.is_multiple_of(resync::BLOCK_BYTES) && end.is_multiple_of(resync::BLOCK_BYTES);

    let is_left_over = length < TAPE_BLOCK_BYTES || is_rest_of_block;
    (is_left_over && !resync::holds_complete_archive(stream, length)).then_some(length)
}

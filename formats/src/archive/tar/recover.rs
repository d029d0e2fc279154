//! Accounting for the blocks that stand where a header should be.
//!
//! They may be the end marker, zeros that have wiped members, left-over bytes in the last record,
//! or the data of a member whose header is lost. Data is salvaged into `lost+found`.

use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Place, Report, Result, field};

use super::ending::{self, AfterZeros, Certainty};
use super::header::{BLOCK_BYTES, END_MARKER_BYTES};
use super::history::RecentHeaders;
use super::resync::{self, Context, Verdict};
use crate::archive::salvage::{Salvaged, salvage};

/// The state of an archive at the end of its stream.
pub(super) enum ArchiveEnd {
    /// Nothing is left to report.
    Complete,
    /// The stream ends after the first of the end marker's two blocks.
    HalfMarker,
    /// The stream ends without an end marker.
    NoMarker,
}

/// What came before the blocks that are to be accounted for.
pub(super) struct Preceding<'h> {
    /// The kind of gap that came just before them, if one did.
    pub gap: Option<Condition>,
    /// Whether the member before them does not end properly, so that they are no end marker.
    pub is_member_in_doubt: bool,
    pub recent_headers: &'h RecentHeaders,
}

/// A run of blocks of zeros that has been skipped.
struct Zeros {
    place: Place,
    length: u64,
    /// Whether any of the blocks was read with an error, so that the zeros may stand for data.
    is_bad: bool,
}

/// Moves past blocks that are not a member, and accounts for them.
///
/// Returns how the archive ended, or `None` if a header or a gap comes next.
pub(super) fn read_stray_blocks(
    stream: &mut Stream<'_>,
    preceding: &Preceding<'_>,
    out: &mut Output<'_>,
) -> Result<Option<ArchiveEnd>> {
    let place = stream.place();
    let gap = preceding.gap;
    // A single block of zeros is a wiped header, and what follows it is that member's data.
    if field::is_zero(stream.peek(END_MARKER_BYTES)) {
        return read_zeros(stream, preceding, out);
    }

    // The stream is cut inside a header.
    let is_partial_block = stream.peek(BLOCK_BYTES).len() < BLOCK_BYTES;
    if is_partial_block && stream.ending().is_some() && gap.is_none() {
        stream.skip(BLOCK_BYTES as u64);
        return Ok(Some(ArchiveEnd::NoMarker));
    }

    let salvaged = salvage_blocks(stream, gap.unwrap_or(Condition::Damaged), out)?;
    report_lost_header(&salvaged, place, gap, out.report);
    Ok(end_of_stream(stream))
}

/// Does the work of [`read_stray_blocks`] where zeros, or nothing at all, come next.
fn read_zeros(
    stream: &mut Stream<'_>,
    preceding: &Preceding<'_>,
    out: &mut Output<'_>,
) -> Result<Option<ArchiveEnd>> {
    let zeros = skip_zero_blocks(stream);
    if stream.at_gap_or_end() {
        return Ok(match stream.ending() {
            None => None,
            Some(_) if zeros.length == 0 => Some(ArchiveEnd::NoMarker),
            Some(_) if zeros.length == BLOCK_BYTES as u64 => Some(ArchiveEnd::HalfMarker),
            Some(_) => Some(ArchiveEnd::Complete),
        });
    }
    read_after_zeros(stream, &zeros, preceding, out)
}

/// Accounts for the `zeros` that have just been skipped, and for the data that follows them.
fn read_after_zeros(
    stream: &mut Stream<'_>,
    zeros: &Zeros,
    preceding: &Preceding<'_>,
    out: &mut Output<'_>,
) -> Result<Option<ArchiveEnd>> {
    let may_be_marker = !zeros.is_bad && !preceding.is_member_in_doubt;
    let is_end_marker = may_be_marker && ending::is_usual_padding(stream, 0, zeros.length);
    match ending::judge(stream, 0, zeros.length, preceding.recent_headers) {
        AfterZeros::LeftOver { length, certainty } if may_be_marker => {
            let code = match certainty {
                Certainty::Shown => Code::UnreferencedData,
                Certainty::Likely => Code::StrayBytes,
            };
            let message = format!("{length} left-over bytes fill the tar archive's last record");
            out.report.add_finding(code, stream.place(), message);
            stream.consume(length);
            Ok(Some(ArchiveEnd::Complete))
        }
        AfterZeros::Padding { length } if may_be_marker => {
            let message = format!("{length} bytes of padding follow the end of the tar archive");
            out.report.add_finding(Code::StrayBytes, stream.place(), message);
            stream.consume(length);
            Ok(Some(ArchiveEnd::Complete))
        }
        AfterZeros::Unrelated if may_be_marker => {
            read_data_after_end(stream, zeros.place, preceding.gap, out)
        }
        AfterZeros::Members if is_end_marker => {
            let message = "More tar members follow the end marker";
            out.report.add_finding(Code::DataAfterEnd, zeros.place, message);
            Ok(None)
        }
        _ if resync::is_resync_point(stream, 0) => {
            let message = format!("{} bytes of zeros stand where members should be", zeros.length);
            out.report.add_finding(Code::HeaderDamaged, zeros.place, message);
            Ok(None)
        }
        _ if is_end_marker => read_data_after_end(stream, zeros.place, preceding.gap, out),
        _ => {
            let condition = preceding.gap.unwrap_or(Condition::Damaged);
            let salvaged = salvage_blocks(stream, condition, out)?;
            report_lost_header(&salvaged, zeros.place, preceding.gap, out.report);
            Ok(end_of_stream(stream))
        }
    }
}

/// Delivers the data after the end marker at `place`. If members follow that data, the marker was
/// none, and the data has lost its header.
fn read_data_after_end(
    stream: &mut Stream<'_>,
    place: Place,
    gap: Option<Condition>,
    out: &mut Output<'_>,
) -> Result<Option<ArchiveEnd>> {
    let salvaged = salvage_blocks(stream, Condition::Intact, out)?;
    let end = end_of_stream(stream);
    if end.is_none() {
        report_lost_header(&salvaged, place, gap, out.report);
        return Ok(None);
    }
    let Salvaged { path, length } = salvaged;
    let message = format!("{length} bytes follow the end of the tar archive; they are in {path:?}");
    out.report.add_finding(Code::DataAfterEnd, place, message);
    Ok(end)
}

/// Moves past all the blocks of zeros that come next.
fn skip_zero_blocks(stream: &mut Stream<'_>) -> Zeros {
    let mut zeros = Zeros { place: stream.place(), length: 0, is_bad: false };
    while !stream.at_gap_or_end() && field::is_zero(stream.peek(BLOCK_BYTES)) {
        zeros.is_bad |= stream.is_bad(BLOCK_BYTES);
        zeros.length += stream.skip(BLOCK_BYTES as u64);
    }
    zeros
}

/// Salvages at least one byte, and then all up to where the archive's members go on.
fn salvage_blocks(
    stream: &mut Stream<'_>,
    condition: Condition,
    out: &mut Output<'_>,
) -> Result<Salvaged> {
    let start = stream.position();
    salvage(stream, out, condition, |stream| {
        let done = stream.position() - start;
        let context =
            if done == BLOCK_BYTES as u64 { Context::AfterLostHeader } else { Context::Anywhere };
        match resync::judge_block(stream, 0, context) {
            Verdict::Data { length: BLOCK_BYTES } => resync::length_before_shifted_member(stream),
            Verdict::Data { length } => length,
            Verdict::ResyncPoint if done == 0 => BLOCK_BYTES,
            Verdict::ResyncPoint => 0,
        }
    })
}

/// Returns [`ArchiveEnd::Complete`] if salvaging has reached the end of the stream.
fn end_of_stream(stream: &mut Stream<'_>) -> Option<ArchiveEnd> {
    let is_over = stream.at_gap_or_end() && stream.ending().is_some();
    is_over.then_some(ArchiveEnd::Complete)
}

/// Reports salvaged bytes as damage, unless they start a volume, which need not have a header.
fn report_lost_header(salvaged: &Salvaged, place: Place, gap: Option<Condition>, report: &Report) {
    if gap == Some(Condition::Continued) {
        return;
    }
    let Salvaged { path, length } = salvaged;
    let message = format!("{length} bytes have no sound tar header; they are in {path:?}");
    report.add_finding(Code::HeaderDamaged, place, message);
}

//! What to do where a header should be and is not.
//!
//! A header with a right checksum proves little here, since a member's data may be another tar
//! archive. So a candidate is judged by where the chain of members that starts with it leads.

use super::header::{self, BLOCK, Header, TypeFlag};
use crate::archive::salvage;
use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Result, field, limits};

/// tar's usual record. An archive is padded to a multiple of it.
const RECORD: usize = 20 * BLOCK;

/// Where a chain of members leads. Offsets count from the stream's position.
enum Chain {
    /// There is no sound header at its start.
    None,
    /// To an end marker at this offset.
    Ends(usize),
    /// To something that is not a header, at this offset.
    Breaks { members: usize, at: usize },
    /// To a gap or the end of the stream.
    Stops,
    /// Further than the look-ahead.
    Unknown,
}

fn follow(stream: &mut Stream<'_>, start: usize) -> Chain {
    let (mut at, mut members) = (start, 0);
    while at <= limits::MAX_LOOKAHEAD_BYTES {
        let Some(block) = stream.peek_at(at, BLOCK) else {
            return if members == 0 { Chain::None } else { Chain::Stops };
        };
        let header = match Header::sound(block) {
            Some(header) => header,
            None if members == 0 => return Chain::None,
            None if field::is_zero(block) => return Chain::Ends(at),
            None => return Chain::Breaks { members, at },
        };
        if header.type_flag() == TypeFlag::Sparse {
            break;
        }
        let data = usize::try_from(header::padded(header.data_size())).unwrap_or(usize::MAX);
        (at, members) = (at.saturating_add(BLOCK).saturating_add(data), members + 1);
    }
    if members == 0 && at > limits::MAX_LOOKAHEAD_BYTES { Chain::None } else { Chain::Unknown }
}

/// The offset of the first block from `at` on that is not zeros, and whether there is one.
fn after_zeros(stream: &mut Stream<'_>, mut at: usize) -> (usize, bool) {
    while at <= limits::MAX_LOOKAHEAD_BYTES {
        match stream.peek_at(at, BLOCK) {
            Some(block) if field::is_zero(block) => at += BLOCK,
            found => return (at, found.is_some()),
        }
    }
    (at, false)
}

/// Judges the block `offset` ahead: `None` if the archive's own members go on there, or else how
/// many bytes from there on are certainly some member's data.
fn stray_length(
    stream: &mut Stream<'_>,
    offset: usize,
    first_block_of_data: bool,
) -> Option<usize> {
    match follow(stream, offset) {
        Chain::None => Some(BLOCK),
        Chain::Stops | Chain::Unknown => None,
        Chain::Breaks { members, at } => {
            let more_damage =
                members > 1 || stream.peek_at(at, BLOCK).is_some_and(Header::resembles);
            (!more_damage).then_some(BLOCK)
        }
        Chain::Ends(end) => {
            // An inner archive's end marker has the outer archive's members or marker after it.
            let is_inner = match after_zeros(stream, end) {
                (next, true) => matches!(follow(stream, next), Chain::Ends(_) | Chain::Unknown),
                (last, false) => {
                    let inner_end = offset + (end - offset + 2 * BLOCK).next_multiple_of(RECORD);
                    first_block_of_data && last >= inner_end + 2 * BLOCK
                }
            };
            is_inner.then_some(end - offset)
        }
    }
}

/// Whether the archive's own members go on `offset` bytes ahead.
pub(super) fn starts_members(stream: &mut Stream<'_>, offset: usize) -> bool {
    stray_length(stream, offset, false).is_none()
}

/// The damaged header that comes next, if the size in it leads to another header or to the end.
pub(super) fn usable_header(stream: &mut Stream<'_>) -> Option<Header> {
    let block = stream.peek_at(0, BLOCK).filter(|block| Header::resembles(block))?;
    let header: Header = field::parse(block)?;
    header.stated_size()?;
    let next = header::padded(header.data_size()).saturating_add(BLOCK as u64);
    if next > limits::MAX_LOOKAHEAD_BYTES as u64 {
        return None;
    }
    let fits = match stream.peek_at(next as usize, BLOCK)? {
        block if field::is_zero(block) => !after_zeros(stream, next as usize).1,
        _ => starts_members(stream, next as usize),
    };
    // A size that has grown would swallow the members in between.
    let next = next as usize;
    let swallows = (BLOCK..next).step_by(BLOCK).find_map(|at| match follow(stream, at) {
        Chain::None => None,
        Chain::Ends(end) | Chain::Breaks { at: end, .. } => Some(end >= next),
        Chain::Stops | Chain::Unknown => Some(true),
    });
    (fits && swallows != Some(true)).then_some(header)
}

/// What is left to do after [`pass_stray_blocks`].
pub(super) enum Aftermath {
    /// A header or a gap comes next.
    GoOn,
    /// The archive and the stream are over.
    Ended,
    /// The stream is over after the first of the end marker's two blocks.
    HalfEnded,
    /// The stream is over, and the archive had no end marker.
    Unterminated,
}

/// Passes an end marker, a lost header, or whatever else is not a member, and accounts for it.
/// `lost` is the kind of gap that came just before.
pub(super) fn pass_stray_blocks(
    stream: &mut Stream<'_>,
    lost: Option<Condition>,
    out: &mut Output<'_>,
) -> Result<Aftermath> {
    let (start, place) = (stream.position(), stream.place());
    // A lone block of zeros is a wiped header, and what follows it is that member's data.
    let is_marker = field::is_zero(stream.peek(2 * BLOCK));
    let mut bad_zeros = false;
    while is_marker && !stream.at_gap_or_end() && field::is_zero(stream.peek(BLOCK)) {
        bad_zeros |= stream.is_bad(BLOCK);
        stream.skip(BLOCK as u64);
    }
    if stream.at_gap_or_end() {
        return Ok(match stream.ending() {
            None => Aftermath::GoOn,
            Some(_) if stream.position() == start + BLOCK as u64 => Aftermath::HalfEnded,
            Some(_) if stream.position() > start => Aftermath::Ended,
            Some(_) => Aftermath::Unterminated,
        });
    }
    if is_marker && !bad_zeros && pass_slack(stream, out) {
        return Ok(Aftermath::Ended);
    }
    // An archive is padded to a whole record. Zeros that stop anywhere else have wiped something.
    let zeros = stream.position() - start;
    let is_aligned = zeros == 2 * BLOCK as u64 || stream.position().is_multiple_of(RECORD as u64);
    let is_end = is_marker && is_aligned && !bad_zeros;
    if is_marker && starts_members(stream, 0) {
        if is_end {
            out.report.add_finding(
                Code::DataAfterEnd,
                place,
                "More tar members follow the end marker",
            );
        } else {
            let what = format!("{zeros} bytes of zeros stand where members should be");
            out.report.add_finding(Code::HeaderDamaged, place, what);
        }
        return Ok(Aftermath::GoOn);
    }
    if stream.peek(BLOCK).len() < BLOCK && stream.ending().is_some() && !is_marker && lost.is_none()
    {
        stream.skip(BLOCK as u64);
        return Ok(Aftermath::Unterminated);
    }

    let from = stream.position();
    let condition = lost.unwrap_or(Condition::Damaged);
    let (path, length) =
        salvage(stream, out, if is_end { Condition::Intact } else { condition }, |stream| {
            match stream.position() - from {
                0 => stray_length(stream, 0, false).unwrap_or(BLOCK),
                done => stray_length(stream, 0, done == BLOCK as u64).unwrap_or(0),
            }
        })?;
    let is_last = stream.at_gap_or_end() && stream.ending().is_some();
    if is_end && is_last {
        let what =
            format!("{length} bytes follow the end of the tar archive; they are in {path:?}");
        out.report.add_finding(Code::DataAfterEnd, place, what);
    } else if lost != Some(Condition::Continued) {
        let what = format!("{length} bytes have no sound tar header; they are in {path:?}");
        out.report.add_finding(Code::HeaderDamaged, place, what);
    }
    Ok(if is_last { Aftermath::Ended } else { Aftermath::GoOn })
}

/// Old tars filled their last record with whatever the buffer held from the record before.
/// Passes such bytes, if they are all that is left after the end marker.
fn pass_slack(stream: &mut Stream<'_>, out: &Output<'_>) -> bool {
    let (length, place) = (stream.peek(RECORD).len(), stream.place());
    let in_record = match place.record {
        Some(_) => stream.chunk_length(0) == length,
        None => RECORD - (stream.position() % RECORD as u64) as usize == length,
    };
    let is_slack = length < RECORD
        && in_record
        && stream.ending().is_some()
        && !matches!(follow(stream, 0), Chain::Ends(_));
    if is_slack {
        let what = format!("{length} left-over bytes fill the tar archive's last record");
        out.report.add_finding(Code::UnreferencedData, place, what);
        stream.consume(length);
    }
    is_slack
}

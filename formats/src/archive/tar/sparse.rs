//! The maps of sparse members (GNU tar manual, "Storing Sparse Files").

use super::header::{self, BLOCK, TypeFlag};
use super::member::Member;
use unspool_core::source::Stream;
use unspool_core::{field, limits};

/// Where the stored bytes of a member belong in the file.
pub(super) struct Map {
    /// The size of the file.
    pub size: u64,
    /// The offset and length of each stored run, in order.
    pub runs: Vec<(u64, u64)>,
}

/// A member says that it is sparse, but its map cannot be used.
pub(super) struct Malformed;

const MAX_NUMBERS: usize = limits::MAX_METADATA_BYTES / 8;

/// Reads the map of `member`, if it is sparse. `stored` is reduced by what the map takes up.
pub(super) fn read(
    stream: &mut Stream<'_>,
    member: &Member,
    stored: &mut u64,
) -> Result<Option<Map>, Malformed> {
    let pax = &member.keywords;
    let (size, numbers) = if member.header.type_flag() == TypeFlag::Sparse {
        old_gnu(stream, member).ok_or(Malformed)?
    } else if let Some(size) = pax.number("GNU.sparse.realsize") {
        (size, in_data(stream, stored).ok_or(Malformed)?)
    } else if let Some(size) = pax.number("GNU.sparse.size") {
        let is_map = |key: &str| {
            matches!(key, "GNU.sparse.map" | "GNU.sparse.offset" | "GNU.sparse.numbytes")
        };
        let values = pax.iter().filter(|(key, _)| is_map(key)).map(|(_, value)| value);
        let numbers = values.flat_map(|value| value.split(|&byte| byte == b','));
        (
            size,
            numbers
                .map(|digits| field::number(digits, 10))
                .collect::<Option<_>>()
                .ok_or(Malformed)?,
        )
    } else {
        return Ok(None);
    };
    let runs: Vec<_> = numbers.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect();
    let end = runs
        .iter()
        .try_fold(0, |end, &(offset, length)| offset.checked_add(length).filter(|_| offset >= end));
    let fits =
        end.is_some_and(|end| end <= size) && runs.iter().map(|run| run.1).sum::<u64>() == *stored;
    if fits { Ok(Some(Map { size, runs })) } else { Err(Malformed) }
}

/// Four runs in the header, and 21 in each further block.
fn old_gnu(stream: &mut Stream<'_>, member: &Member) -> Option<(u64, Vec<u64>)> {
    fn fields(bytes: &[u8]) -> impl Iterator<Item = Option<u64>> {
        let runs = bytes.chunks_exact(24).take_while(|run| run[0] != 0);
        runs.flat_map(|run| run.chunks(12)).map(header::unsigned)
    }

    let gnu = member.header.gnu_fields()?;
    let mut numbers: Vec<_> = fields(&gnu.sparse).collect::<Option<_>>()?;
    let mut extended = gnu.is_extended != 0;
    while extended && numbers.len() < MAX_NUMBERS {
        let block = stream.peek_at(0, BLOCK)?;
        numbers.extend(fields(&block[..504]).collect::<Option<Vec<_>>>()?);
        extended = block[504] != 0;
        stream.consume(BLOCK);
    }
    Some((header::unsigned(&gnu.real_size)?, numbers))
}

/// Format 1.0: the data starts with the count of runs and then the runs, a number a line.
fn in_data(stream: &mut Stream<'_>, stored: &mut u64) -> Option<Vec<u64>> {
    let mut length = 0;
    let mut line = || {
        let rest = stream.peek(length + 21).get(length..)?;
        let digits = &rest[..rest.iter().position(|&byte| byte == b'\n')?];
        length += digits.len() + 1;
        field::number(digits, 10).filter(|_| length <= limits::MAX_METADATA_BYTES)
    };
    let numbers = (0..line()?.checked_mul(2)?).map(|_| line()).collect::<Option<_>>()?;
    let length = header::padded(length as u64);
    *stored = stored.checked_sub(length)?;
    stream.skip(length);
    Some(numbers)
}

//! The maps of sparse members (GNU tar manual, "Storing Sparse Files").
//!
//! A sparse member stores only the runs of its file that are not holes, and a map says where each
//! run belongs. GNU tar has kept that map in three places: in the header and the blocks after it,
//! in pax keywords, and at the start of the member's data. star uses the first of those too.

use unspool_core::source::Stream;
use unspool_core::{field, limits};

use super::header::{self, BLOCK_BYTES, SparseBlock, SparseEntry, TypeFlag};
use super::member::Member;
use super::pax::{Keywords, MAX_NUMBER_BYTES};

/// The number of runs at which a map in the old GNU format is no longer followed.
const MAX_RUNS: usize = limits::MAX_METADATA_BYTES / size_of::<Run>();

/// The pax keywords whose values, taken in order, are the offsets and lengths of the runs.
const MAP_KEYWORDS: [&str; 3] = ["GNU.sparse.map", "GNU.sparse.offset", "GNU.sparse.numbytes"];

/// A stretch of a file whose bytes are stored in the archive.
#[derive(Clone, Copy)]
pub(super) struct Run {
    /// Where the stretch starts in the file.
    pub offset: u64,
    pub length: u64,
}

/// Where the stored bytes of a member belong in its file.
pub(super) struct SparseMap {
    /// The size of the file with its holes.
    pub file_size: u64,
    pub runs: Vec<Run>,
    /// Whether any part of the map lay in a block that is flagged as bad.
    pub is_bad: bool,
}

impl SparseMap {
    /// Whether the runs are in order, lie inside the file, and add up to `stored_size`.
    fn is_consistent(&self, stored_size: u64) -> bool {
        let mut end = 0;
        let mut total = 0;
        for run in &self.runs {
            if run.offset < end {
                return false;
            }
            let Some(run_end) = run.offset.checked_add(run.length) else { return false };
            end = run_end;
            total += run.length;
        }
        end <= self.file_size && total == stored_size
    }
}

/// The error for a member that says it is sparse, but whose map cannot be used.
pub(super) struct MalformedMap;

/// Reads the map of `member`, whose header has just been consumed. Returns `None` if the member is
/// not sparse.
///
/// If the map is a part of the member's data, its length is taken off `stored_size`, even when the
/// map then proves to be inconsistent.
pub(super) fn read_map(
    stream: &mut Stream<'_>,
    member: &Member,
    stored_size: &mut u64,
) -> Result<Option<SparseMap>, MalformedMap> {
    let keywords = &member.keywords;
    let map = if member.header.typeflag == TypeFlag::Sparse {
        read_map_from_header(stream, member, stored_size)
    } else if let Some(file_size) = keywords.number("GNU.sparse.realsize") {
        read_map_from_data(stream, file_size, stored_size)
    } else if let Some(file_size) = keywords.number("GNU.sparse.size") {
        runs_from_keywords(keywords).map(|runs| SparseMap { file_size, runs, is_bad: false })
    } else if keywords.get("GNU.sparse.major").is_some() {
        // The member is sparse in a later form than any that is known.
        None
    } else {
        return Ok(None);
    };

    match map {
        Some(map) if map.is_consistent(*stored_size) => Ok(Some(map)),
        _ => Err(MalformedMap),
    }
}

/// Reads a map that has four runs in the header, and 21 in each further block.
fn read_map_from_header(
    stream: &mut Stream<'_>,
    member: &Member,
    stored_size: &mut u64,
) -> Option<SparseMap> {
    let Some(star) = member.header.star_fields() else {
        let gnu = member.header.gnu_fields()?;
        let mut map = start_map(header::unsigned(&gnu.realsize)?, &gnu.sparse)?;
        if gnu.isextended != 0 {
            read_map_blocks(stream, &mut map)?;
        }
        return Some(map);
    };

    // Later versions of star keep a prefix of the path in the header, and all runs after it.
    let has_runs_in_header = !member.header.has_prefix() && star.sparse[0].offset[0] != 0;
    let file_size = member.real_size().or_else(|| header::unsigned(&star.realsize))?;
    let mut map = start_map(file_size, if has_runs_in_header { &star.sparse } else { &[] })?;
    let map_start = stream.position();
    if !has_runs_in_header || star.isextended != 0 {
        read_map_blocks(stream, &mut map)?;
    }
    // Unlike GNU tar, star counts the blocks of the map in the member's size.
    if !map.is_consistent(*stored_size) {
        *stored_size = stored_size.checked_sub(stream.position() - map_start)?;
    }
    Some(map)
}

/// Makes a map from the `entries` in a header.
fn start_map(file_size: u64, entries: &[SparseEntry]) -> Option<SparseMap> {
    Some(SparseMap { file_size, runs: decode_entries(entries)?, is_bad: false })
}

/// Adds the runs in the blocks that follow a header to `map`.
fn read_map_blocks(stream: &mut Stream<'_>, map: &mut SparseMap) -> Option<()> {
    let mut has_more = true;
    while has_more && map.runs.len() < MAX_RUNS {
        let block: SparseBlock = field::parse(stream.peek_at(0, BLOCK_BYTES)?)?;
        map.runs.extend(decode_entries(&block.sparse)?);
        map.is_bad |= stream.is_bad(BLOCK_BYTES);
        has_more = block.isextended != 0;
        stream.consume(BLOCK_BYTES);
    }
    Some(())
}

/// Decodes the entries that come before the first unused one.
fn decode_entries(entries: &[SparseEntry]) -> Option<Vec<Run>> {
    let mut runs = Vec::new();
    for entry in entries.iter().take_while(|entry| entry.offset[0] != 0) {
        runs.push(Run {
            offset: header::unsigned(&entry.offset)?,
            length: header::unsigned(&entry.numbytes)?,
        });
    }
    Some(runs)
}

/// Collects the runs of a map that is kept in pax keywords, as numbers with commas between them.
fn runs_from_keywords(keywords: &Keywords) -> Option<Vec<Run>> {
    let mut numbers = Vec::new();
    for keyword in keywords.iter() {
        if MAP_KEYWORDS.contains(&keyword.key.as_str()) {
            for digits in keyword.value.split(|&byte| byte == b',') {
                numbers.push(field::parse_number(digits, 10)?);
            }
        }
    }
    let (pairs, unpaired) = numbers.as_chunks();
    let stated_count = keywords.number("GNU.sparse.numblocks").unwrap_or(pairs.len() as u64);
    if !unpaired.is_empty() || stated_count != pairs.len() as u64 {
        return None;
    }
    Some(pairs.iter().map(|&[offset, length]| Run { offset, length }).collect())
}

/// Reads a map in format 1.0. The data starts with the count of runs and then the runs, one number
/// to a line, padded to whole blocks.
fn read_map_from_data(
    stream: &mut Stream<'_>,
    file_size: u64,
    stored_size: &mut u64,
) -> Option<SparseMap> {
    let mut map_length = 0;
    let count = peek_line(stream, &mut map_length)?;
    // Each run takes two lines, so a count that cannot be doubled cannot be right.
    if count > u64::MAX / 2 {
        return None;
    }

    let mut runs = Vec::new();
    for _ in 0..count {
        let offset = peek_line(stream, &mut map_length)?;
        let length = peek_line(stream, &mut map_length)?;
        runs.push(Run { offset, length });
    }

    let padded_length = header::padded(map_length as u64);
    *stored_size = stored_size.checked_sub(padded_length)?;
    let is_bad = stream.is_bad(map_length);
    stream.skip(padded_length);
    Some(SparseMap { file_size, runs, is_bad })
}

/// Returns the number on the line that starts `offset` bytes ahead, and moves `offset` past it.
fn peek_line(stream: &mut Stream<'_>, offset: &mut usize) -> Option<u64> {
    let line = stream.peek(*offset + MAX_NUMBER_BYTES).get(*offset..)?;
    let length = line.iter().position(|&byte| byte == b'\n')?;
    *offset += length + 1;
    if *offset > limits::MAX_METADATA_BYTES {
        return None;
    }
    field::parse_number(&line[..length], 10)
}

//! GNU ddrescue's mapfiles, which say which bytes of an image were not read from the medium.
//!
//! A map is a text file in which `#` starts a comment. The first line says where ddrescue stopped
//! and what it was doing. Each further line is a block, with a position, a size and a status:
//!
//! ```text
//! 0x00000800  ?  1
//! 0x00000000  0x00000800  +
//! 0x00000800  0x00000800  -
//! ```

use std::ops::Range;

use nom::branch::alt;
use nom::bytes::complete::tag_no_case;
use nom::character::complete::{anychar, hex_digit1, one_of, space1, u64 as decimal};
use nom::combinator::{all_consuming, opt};
use nom::sequence::preceded;
use nom::{IResult, Parser};

use crate::model::{Error, ErrorKind, Place, Result};
use crate::ranges::RangeSet;

/// Says which bytes of an image were read from its medium, and which were not.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RescueMap {
    missing: RangeSet,
    untried: RangeSet,
    finished: RangeSet,
}

crate::keywords! {
    /// How far ddrescue has come with a block.
    pub enum BlockStatus {
        /// `+`: the block was read.
        Finished = "finished",
        /// `-`: the block could not be read.
        Bad = "bad",
        /// `*`: a read of the block failed, and the edges of the damage have not been looked for.
        NonTrimmed = "non_trimmed",
        /// `/`: the block's edges are bad, and what lies between them has not been tried.
        NonScraped = "non_scraped",
        /// `?`: the block has not been tried.
        NonTried = "non_tried",
    }
}

impl BlockStatus {
    /// Returns the character that stands for the status in a map.
    fn symbol(self) -> char {
        match self {
            Self::Finished => '+',
            Self::Bad => '-',
            Self::NonTrimmed => '*',
            Self::NonScraped => '/',
            Self::NonTried => '?',
        }
    }

    fn from_symbol(symbol: char) -> Option<Self> {
        Self::ALL.iter().copied().find(|status| status.symbol() == symbol)
    }
}

/// One line of a map.
pub struct MapBlock {
    /// The bytes of the image that the line is about.
    pub range: Range<u64>,
    /// Whether those bytes were read.
    pub status: BlockStatus,
}

/// Consecutive bytes that are either all missing or all present.
pub(super) struct Run {
    pub length: u64,
    pub is_missing: bool,
}

impl RescueMap {
    /// Parses the text of a map.
    pub fn parse(text: &str) -> Result<Self> {
        let mut map = Self::default();
        for MapBlock { range, status } in Self::parse_blocks(text)? {
            if status == BlockStatus::NonTried {
                map.untried.insert(range.clone());
            }
            if status == BlockStatus::Finished {
                map.finished.insert(range);
            } else {
                map.missing.insert(range);
            }
        }
        Ok(map)
    }

    /// Parses the text of a map into its blocks. A map with no blocks is an error.
    pub fn parse_blocks(text: &str) -> Result<Vec<MapBlock>> {
        let mut blocks = Vec::new();
        let mut is_first_line = true;
        for (index, line) in text.lines().enumerate() {
            let content = line.split('#').next().unwrap_or_default().trim();
            if content.is_empty() {
                continue;
            }
            let is_status_line = is_first_line && parse_status_line(content).is_ok();
            is_first_line = false;
            if is_status_line {
                continue;
            }

            let Ok((_, block)) = parse_block(content) else {
                let message =
                    "a line of a ddrescue map has a position, a size and one of + - * / ?";
                return Err(Error::new(ErrorKind::Malformed, message).at(Place::line(index + 1)));
            };
            blocks.push(block);
        }

        if blocks.is_empty() {
            return Err(Error::new(ErrorKind::Malformed, "it lists no blocks"));
        }
        Ok(blocks)
    }

    /// Returns the text of a finished map for an image of `length` bytes, in which all but the
    /// `bad` bytes were read.
    pub fn format_bad_ranges(bad: &RangeSet, length: u64) -> String {
        let end_of_bad = bad.iter().last().map_or(0, |range| range.end);
        let mut blocks = Vec::new();
        for range in bad.gaps(0..length.max(end_of_bad)) {
            blocks.push(MapBlock { range, status: BlockStatus::Finished });
        }
        for range in bad.iter() {
            blocks.push(MapBlock { range, status: BlockStatus::Bad });
        }
        blocks.sort_by_key(|block| block.range.start);

        let is_finished = true;
        Self::format_blocks(blocks.into_iter(), is_finished)
    }

    /// Returns the text of a map that has `blocks`, which must follow each other from offset 0.
    /// `is_finished` says whether the rescue has come to its end.
    pub fn format_blocks(blocks: impl Iterator<Item = MapBlock>, is_finished: bool) -> String {
        let state = if is_finished { '+' } else { '?' };
        let mut text = format!("# Mapfile. Created by Unspool\n0x00000000  {state}  1\n");
        for MapBlock { range, status } in blocks {
            let size = range.end - range.start;
            text += &format!("{:#010X}  {size:#010X}  {}\n", range.start, status.symbol());
        }
        text
    }

    /// Returns the bytes that could not be read or were never tried.
    pub fn missing(&self) -> &RangeSet {
        &self.missing
    }

    /// Returns the bytes that were read.
    pub fn finished(&self) -> &RangeSet {
        &self.finished
    }

    /// Returns the bytes that were never tried.
    pub fn untried(&self) -> &RangeSet {
        &self.untried
    }

    /// Adds bytes that some other record gives as unread.
    pub fn add_missing(&mut self, range: Range<u64>) {
        self.missing.insert(range);
    }

    /// Returns whether the rescue that the map records would leave an image of `length` bytes.
    ///
    /// ddrescue does not lengthen an image for the blocks that fail at its end, so the image may
    /// end with the last block that was read.
    pub(super) fn fits_length(&self, length: u64) -> bool {
        let end_of = |ranges: &RangeSet| ranges.iter().last().map_or(0, |range| range.end);
        let end_of_finished = end_of(&self.finished);
        length == end_of_finished || length == end_of_finished.max(end_of(&self.missing))
    }

    /// Returns whether the map is for an image that does not have `length` bytes. A map that lists
    /// only some blocks, as one written by hand may, says nothing about the length.
    pub fn contradicts_length(&self, length: u64) -> bool {
        let listed: RangeSet = self.finished.iter().chain(self.missing.iter()).collect();
        let lists_every_block = listed.iter().all(|range| range.start == 0);
        lists_every_block && !self.fits_length(length)
    }

    /// Returns the run that starts at `start`, cut to at most `max_length` bytes.
    pub(super) fn run_at(&self, start: u64, max_length: u64) -> Run {
        match self.missing.within(start..start + max_length).next() {
            Some(missing) if missing.start == start => {
                Run { length: missing.end - start, is_missing: true }
            }
            Some(missing) => Run { length: missing.start - start, is_missing: false },
            None => Run { length: max_length, is_missing: false },
        }
    }
}

/// Parses a number, which is hexadecimal if it starts with `0x` and decimal otherwise.
fn parse_number(input: &str) -> IResult<&str, u64> {
    let hex_digits = preceded(tag_no_case("0x"), hex_digit1);
    let hexadecimal = hex_digits.map_res(|digits| u64::from_str_radix(digits, 16));
    alt((hexadecimal, decimal)).parse(input)
}

/// Parses the line that says where ddrescue stopped, what it was doing, and in newer maps the
/// number of its pass.
fn parse_status_line(input: &str) -> IResult<&str, ()> {
    let activity = one_of("?*/-FG+");
    let pass = opt((space1, parse_number));
    all_consuming((parse_number, space1, activity, pass)).map(drop).parse(input)
}

/// Parses a line that has the position, the size and the status of a block.
fn parse_block(input: &str) -> IResult<&str, MapBlock> {
    let size = preceded(space1, parse_number);
    let status = preceded(space1, anychar.map_opt(BlockStatus::from_symbol));
    let (rest, (start, size, status)) = all_consuming((parse_number, size, status)).parse(input)?;
    Ok((rest, MapBlock { range: start..start.saturating_add(size), status }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_failed_blocks_from_untried_ones() {
        let text = "# Mapfile.\n0x800 ? 1\n0x0 0x800 +\n0x800 2048 -\n0x1000\t0X800 ?\n";
        let map = RescueMap::parse(text).unwrap();
        assert!(map.missing().iter().eq(std::iter::once(0x800..0x1800)));
        assert!(map.untried().iter().eq(std::iter::once(0x1000..0x1800)));
    }

    #[test]
    fn names_the_line_that_is_wrong() {
        let error = RescueMap::parse("# Mapfile.\n0 +\n0 10 +\n10 ten -\n").unwrap_err();
        assert_eq!(error.place(), Some(Place::line(4)));
    }
}

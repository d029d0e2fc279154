//! GNU ddrescue's mapfiles, which say what an image lacks.

use std::ops::Range;
use std::path::PathBuf;

use nom::branch::alt;
use nom::bytes::complete::tag_no_case;
use nom::character::complete::{hex_digit1, one_of, space1, u64 as decimal};
use nom::combinator::{all_consuming, opt};
use nom::sequence::preceded;
use nom::{IResult, Parser};

use crate::{Code, Error, ErrorKind, Place, RangeSet, Report, Result, text};

/// The bytes of an image that were not read from its medium.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct RescueMap {
    missing: RangeSet,
    untried: RangeSet,
    finished: RangeSet,
}

crate::keywords! {
    /// How far ddrescue has come with a block.
    pub enum BlockStatus {
        /// `+`
        Finished = "finished",
        /// `-`
        Bad = "bad",
        /// `*`: a read of it failed, and its edges have not been looked for.
        NonTrimmed = "non_trimmed",
        /// `/`: its edges are bad, and what lies between has not been tried.
        NonScraped = "non_scraped",
        /// `?`
        NonTried = "non_tried",
    }
}

/// That of each [`BlockStatus`].
const MARKS: &str = "+-*/?";

/// A line of a map.
pub struct Block {
    /// Its bytes.
    pub range: Range<u64>,
    /// What became of them.
    pub status: BlockStatus,
}

impl RescueMap {
    /// The first map among an image's sidecars, or an empty one.
    pub(super) fn among(sidecars: &[PathBuf], report: &Report) -> Self {
        for path in sidecars {
            let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
            // Many programs write a `.log`, so only a `.map` is expected to be a map.
            let expected = match extension.to_str() {
                Some("map" | "mapfile") => true,
                Some("log" | "logfile") => false,
                _ => continue,
            };
            match text::read(path).and_then(|text| Self::parse(&text)) {
                Ok(map) => return map,
                Err(error) if expected => {
                    let what = format!("A rescue map is not used: {}", error.in_file(path));
                    report.add_finding(Code::SidecarIgnored, Place::default(), what);
                }
                Err(_) => {}
            }
        }
        Self::default()
    }

    /// Reads a map's text.
    pub fn parse(text: &str) -> Result<Self> {
        let mut map = Self::default();
        for Block { range, status } in Self::blocks(text)? {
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

    /// The blocks in a map's text, of which there is at least one.
    pub fn blocks(text: &str) -> Result<Vec<Block>> {
        let content = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
        let mut lines = (1..).zip(content).filter(|(_, line)| !line.is_empty()).peekable();
        lines.next_if(|(_, line)| status_line(line).is_ok());
        let malformed = |line: usize| {
            let message = "a line of a ddrescue map has a position, a size and one of + - * / ?";
            Error::new(ErrorKind::Malformed, message).at(Place::line(line))
        };
        let parse =
            |(number, line)| block(line).map(|(_, block)| block).map_err(|_| malformed(number));
        let blocks: Vec<_> = lines.map(parse).collect::<Result<_>>()?;
        if blocks.is_empty() {
            Err(Error::new(ErrorKind::Malformed, "it lists no blocks"))
        } else {
            Ok(blocks)
        }
    }

    /// The map for an image of `length` bytes that has these bad ones.
    pub fn text(bad: &RangeSet, length: u64) -> String {
        let length = bad.iter().last().map_or(length, |last| last.end.max(length));
        let mut blocks: Vec<_> = bad
            .gaps(0..length)
            .map(|range| Block { range, status: BlockStatus::Finished })
            .collect();
        blocks.extend(bad.iter().map(|range| Block { range, status: BlockStatus::Bad }));
        blocks.sort_by_key(|block| block.range.start);
        Self::text_of(blocks.into_iter(), true)
    }

    /// The map that has `blocks`, which follow each other from 0.
    pub fn text_of(blocks: impl Iterator<Item = Block>, is_finished: bool) -> String {
        let line = |Block { range, status }| {
            format!(
                "{:#010X}  {:#010X}  {}\n",
                range.start,
                range.end - range.start,
                &MARKS[status as usize..][..1]
            )
        };
        let state = if is_finished { '+' } else { '?' };
        format!(
            "# Mapfile. Created by Unspool\n0x00000000  {state}  1\n{}",
            blocks.map(line).collect::<String>()
        )
    }

    /// What failed or was never tried.
    pub fn missing(&self) -> &RangeSet {
        &self.missing
    }

    /// How many of the `most` bytes from `start` on are alike, and whether they are missing.
    pub(super) fn run(&self, start: u64, most: u64) -> (u64, bool) {
        match self.missing.within(start..start + most).next() {
            Some(missing) if missing.start == start => (missing.end - start, true),
            Some(missing) => (missing.start - start, false),
            None => (most, false),
        }
    }

    /// What was read.
    pub fn finished(&self) -> &RangeSet {
        &self.finished
    }

    /// What was never tried.
    pub fn untried(&self) -> &RangeSet {
        &self.untried
    }
}

fn number(input: &str) -> IResult<&str, u64> {
    let hex =
        preceded(tag_no_case("0x"), hex_digit1).map_res(|digits| u64::from_str_radix(digits, 16));
    alt((hex, decimal)).parse(input)
}

/// Where ddrescue stopped, what it was doing, and in newer maps the pass.
fn status_line(input: &str) -> IResult<&str, ()> {
    all_consuming((number, space1, one_of("?*/-FG+"), opt((space1, number)))).map(drop).parse(input)
}

fn block(input: &str) -> IResult<&str, Block> {
    let status = one_of(MARKS).map_opt(|mark| Some(BlockStatus::ALL[MARKS.find(mark)?]));
    all_consuming((number, preceded(space1, number), preceded(space1, status)))
        .map(|(start, length, status)| Block { range: start..start.saturating_add(length), status })
        .parse(input)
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

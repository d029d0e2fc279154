//! GNU ddrescue's mapfiles, which say what an image lacks.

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
                    report.find(Code::SidecarIgnored, Place::default(), what);
                }
                Err(_) => {}
            }
        }
        Self::default()
    }

    /// Reads a map's text.
    pub fn parse(text: &str) -> Result<Self> {
        let mut map = Self::default();
        let mut blocks = 0;
        let content = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
        let lines = content.enumerate().filter(|(_, line)| !line.is_empty());
        for (ordinal, (index, line)) in lines.enumerate() {
            let Ok((_, (start, length, status))) = block(line) else {
                if ordinal == 0 && status_line(line).is_ok() {
                    continue;
                }
                let message =
                    "a line of a ddrescue map has a position, a size and one of + - * / ?";
                return Err(Error::new(ErrorKind::Malformed, message).at(Place::line(index + 1)));
            };
            blocks += 1;
            let range = start..start.saturating_add(length);
            if status == '?' {
                map.untried.insert(range.clone());
            }
            if status != '+' {
                map.missing.insert(range);
            }
        }
        match blocks {
            0 => Err(Error::new(ErrorKind::Malformed, "it lists no blocks")),
            _ => Ok(map),
        }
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

fn block(input: &str) -> IResult<&str, (u64, u64, char)> {
    all_consuming((number, preceded(space1, number), preceded(space1, one_of("?*/-+"))))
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

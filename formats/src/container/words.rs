//! The words and times of which cue sheets and cdrdao's TOC files consist.

use nom::branch::alt;
use nom::bytes::complete::{is_not, take_till};
use nom::character::complete::{char, multispace0, u32 as number};
use nom::combinator::{all_consuming, opt};
use nom::multi::many0;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

use crate::cd;

/// Splits a line into words. A word in quotes may contain blanks, and its closing quote may be
/// missing.
pub(super) fn split(line: &str) -> Vec<&str> {
    let quoted = delimited(char('"'), take_till(|c| c == '"'), opt(char('"')));
    let unquoted = is_not(" \t");
    let word = preceded(multispace0, alt((quoted, unquoted)));

    let parsed: IResult<_, _> = many0(word).parse(line);
    parsed.map(|(_rest, words)| words).unwrap_or_default()
}

/// Parses a time of the form `MM:SS:FF`, and returns it as a number of sectors.
pub(super) fn parse_time(word: &str) -> Option<u64> {
    let time = (number, preceded(char(':'), number), preceded(char(':'), number));
    let parsed: IResult<_, _> = all_consuming(time).parse(word);
    let (_rest, (minutes, seconds, frames)) = parsed.ok()?;
    Some(cd::msf_to_sectors([minutes, seconds, frames].map(u64::from)))
}

/// Writes a number of sectors as a time of the form `MM:SS:FF`.
pub(super) fn format_time(sectors: u64) -> String {
    let [minutes, seconds, frames] = cd::sectors_to_msf(sectors);
    format!("{minutes:02}:{seconds:02}:{frames:02}")
}

//! The words of cue sheets and cdrdao's TOC files.

use nom::branch::alt;
use nom::bytes::complete::{is_not, take_till};
use nom::character::complete::{char, multispace0, u32 as number};
use nom::combinator::{all_consuming, opt};
use nom::multi::many0;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

use crate::cd;

/// The words of a line. Quotes keep blanks in a word, and the last may be missing.
pub(super) fn split(line: &str) -> Vec<&str> {
    let quoted = delimited(char('"'), take_till(|c| c == '"'), opt(char('"')));
    let parsed: IResult<_, _> =
        many0(preceded(multispace0, alt((quoted, is_not(" \t"))))).parse(line);
    parsed.map(|(_, words)| words).unwrap_or_default()
}

/// `MM:SS:FF`, in sectors.
pub(super) fn time(word: &str) -> Option<u64> {
    let parsed: IResult<_, _> =
        all_consuming((number, preceded(char(':'), number), preceded(char(':'), number)))
            .parse(word);
    parsed.ok().map(|(_, time)| cd::frames(<[u32; 3]>::from(time).map(u64::from)))
}

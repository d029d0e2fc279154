//! The text of queries and of responses, which is printable ASCII.

use nom::branch::alt;
use nom::bytes::complete::{is_not, tag, tag_no_case, take};
use nom::character::complete::{char, none_of, one_of};
use nom::combinator::{all_consuming, eof, not, opt, rest, value};
use nom::multi::{many0, many1};
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Request {
    Get,
    DataType,
    AsHex,
    Set(String),
}

fn escape(input: &str) -> IResult<&str, u8> {
    let hex = preceded(char('x'), take(2_usize)).map_res(|digits| u8::from_str_radix(digits, 16));
    let named = alt((
        value(b'\n', char('n')),
        value(b'\t', char('t')),
        value(b'\r', char('r')),
        one_of("\\\"'").map(|c| c as u8),
    ));
    preceded(char('\\'), alt((hex, named))).parse(input)
}

/// Text with C's escapes, up to one of the characters in `ends`.
fn escaped<'i>(
    ends: &'static str,
) -> impl Parser<&'i str, Output = String, Error = nom::error::Error<&'i str>> {
    let piece = alt((
        escape.map(|byte| vec![byte]),
        is_not(ends).map(|text: &str| text.as_bytes().to_vec()),
    ));
    many0(piece).map(|pieces| String::from_utf8_lossy(&pieces.concat()).into_owned())
}

fn quoted(input: &str) -> IResult<&str, String> {
    delimited(char('"'), escaped("\\\""), char('"')).parse(input)
}

fn suffix(input: &str) -> IResult<&str, Request> {
    let suffixes = (
        value(Request::DataType, tag_no_case(".DATA_TYPE")),
        value(Request::AsHex, tag_no_case(".AS_HEX")),
    );
    terminated(alt(suffixes), eof).parse(input)
}

/// The names in a query's path, and what it asks.
pub(super) fn parse(query: &str) -> Option<(Vec<String>, Request)> {
    let bare = many1(preceded(not(suffix), none_of("/=\"")))
        .map(|name| String::from_iter(name).trim().to_owned());
    let path = terminated(many0(preceded(char('/'), alt((quoted, bare)))), opt(char('/')));
    let request = alt((
        suffix,
        preceded(tag("="), rest).map(|text: &str| Request::Set(text.trim().to_owned())),
        value(Request::Get, eof),
    ));
    all_consuming((path, request))
        .parse(query.trim())
        .ok()
        .map(|(_, parsed)| parsed)
        .filter(|_| query.trim().starts_with('/'))
}

/// A string to be set, which may be in quotes.
pub(super) fn string(text: &str) -> Option<String> {
    alt((all_consuming(quoted), all_consuming(escaped("\\"))))
        .parse(text)
        .ok()
        .map(|(_, string)| string)
}

/// An integer as C writes it. In hexadecimal, all 32 bits may be used.
pub(super) fn integer(text: &str) -> Option<i32> {
    match text.to_ascii_lowercase().split_once("0x") {
        Some(("", digits)) => u32::from_str_radix(digits, 16).ok().map(u32::cast_signed),
        Some(("-", digits)) => i32::from_str_radix(&format!("-{digits}"), 16).ok(),
        _ => text.parse().ok(),
    }
}

pub(super) fn printable(text: &str) -> String {
    let byte = |byte: u8| match byte {
        b'\\' => "\\\\".to_owned(),
        b' '..=b'~' => char::from(byte).to_string(),
        _ => format!("\\x{byte:02X}"),
    };
    text.bytes().map(byte).collect()
}

/// A name in a container's list, in a form that a query takes.
pub(super) fn member(name: &str) -> String {
    let is_plain = !name.is_empty()
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    if is_plain { name.to_owned() } else { format!("\"{}\"", printable(name).replace('"', "\\\"")) }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_name_that_is_listed_can_be_asked_for(name in "(?s).{0,12}|[a/=\". \\\\]{1,6}") {
            let listed = member(&name);
            prop_assert!(listed.bytes().all(|byte| (b' '..=b'~').contains(&byte)));
            prop_assert_eq!(parse(&format!("/V/{listed}.as_hex")), Some((vec!["V".to_owned(), name], Request::AsHex)));
        }
    }
}

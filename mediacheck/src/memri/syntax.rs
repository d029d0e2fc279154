//! Parses MEMRI queries, and escapes the text of responses.
//!
//! ```text
//! query   = { "/" name } [ "/" ] [ suffix | "=" value ]
//! name    = quoted string | bare name
//! suffix  = ".DATA_TYPE" | ".AS_HEX"
//! ```
//!
//! Responses are printable ASCII. Any other byte is written as an escape in the style of C, such as
//! `\x1B`, and queries may use such escapes too.

use nom::branch::alt;
use nom::bytes::complete::{is_not, tag_no_case, take};
use nom::character::complete::{char, none_of};
use nom::combinator::{all_consuming, eof, not, opt, rest, value};
use nom::multi::{many0, many1};
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

/// A parsed query.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Query {
    /// The names that lead from the root to the object, without their quotes and escapes.
    pub path: Vec<String>,
    pub request: Request,
}

/// What a query asks of its object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Request {
    /// The bare path asks for the object's value.
    Get,
    /// `.DATA_TYPE` asks for the object's type.
    DataType,
    /// `.AS_HEX` asks for an integer in hexadecimal.
    AsHex,
    /// `=VALUE` sets the object. The value is still unparsed, as its syntax depends on the type.
    Set(String),
}

/// Parses a whole query. Returns `None` if it is malformed.
pub(super) fn parse_query(query: &str) -> Option<Query> {
    let query = query.trim();
    if !query.starts_with('/') {
        return None;
    }
    let (_, (path, request)) = all_consuming((path, request)).parse(query).ok()?;
    Some(Query { path, request })
}

/// Parses the value for a string object, which may be in quotes.
pub(super) fn parse_string(text: &str) -> Option<String> {
    let unquoted = |input| escaped_text(input, "\\");
    let (_, string) =
        alt((all_consuming(quoted_string), all_consuming(unquoted))).parse(text).ok()?;
    Some(string)
}

/// Parses the value for an integer object, in decimal or in `0x` hexadecimal.
///
/// Hexadecimal may use all 32 bits, so that `0xFFFFFFFF` is -1.
pub(super) fn parse_integer(text: &str) -> Option<i32> {
    let text = text.to_ascii_lowercase();
    if let Some(digits) = text.strip_prefix("0x") {
        u32::from_str_radix(digits, 16).ok().map(u32::cast_signed)
    } else if let Some(digits) = text.strip_prefix("-0x") {
        i32::from_str_radix(&format!("-{digits}"), 16).ok()
    } else {
        text.parse().ok()
    }
}

/// Escapes backslashes, and every byte of `text` that is not printable ASCII.
pub(super) fn escape_unprintable(text: &str) -> String {
    let mut escaped = String::new();
    for byte in text.bytes() {
        match byte {
            b'\\' => escaped.push_str(r"\\"),
            b' '..=b'~' => escaped.push(char::from(byte)),
            _ => escaped.push_str(&format!(r"\x{byte:02X}")),
        }
    }
    escaped
}

/// Returns a name in a form that a client can use in a query, which is in quotes if necessary.
pub(super) fn quote_name(name: &str) -> String {
    let is_plain_byte = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_';
    if !name.is_empty() && name.bytes().all(is_plain_byte) {
        return name.to_owned();
    }
    let escaped = escape_unprintable(name).replace('"', "\\\"");
    format!("\"{escaped}\"")
}

/// Parses the names of a path, each after a slash. The path may end with another slash.
fn path(input: &str) -> IResult<&str, Vec<String>> {
    let name = alt((quoted_string, bare_name));
    terminated(many0(preceded(char('/'), name)), opt(char('/'))).parse(input)
}

/// Parses a name without quotes. It may contain dots and blanks, but stops before a suffix.
fn bare_name(input: &str) -> IResult<&str, String> {
    let name_character = preceded(not(suffix), none_of("/=\""));
    let (remaining, characters) = many1(name_character).parse(input)?;
    Ok((remaining, String::from_iter(characters).trim().to_owned()))
}

/// Parses everything that follows the path.
fn request(input: &str) -> IResult<&str, Request> {
    let set = preceded(char('='), rest).map(|text: &str| Request::Set(text.trim().to_owned()));
    let get = value(Request::Get, eof);
    alt((suffix, set, get)).parse(input)
}

/// Parses `.DATA_TYPE` or `.AS_HEX` at the very end of a query.
fn suffix(input: &str) -> IResult<&str, Request> {
    let data_type = value(Request::DataType, tag_no_case(".DATA_TYPE"));
    let as_hex = value(Request::AsHex, tag_no_case(".AS_HEX"));
    terminated(alt((data_type, as_hex)), eof).parse(input)
}

/// Parses a string in double quotes.
fn quoted_string(input: &str) -> IResult<&str, String> {
    let content = |input| escaped_text(input, "\\\"");
    delimited(char('"'), content, char('"')).parse(input)
}

/// Parses text with escapes, up to the first of the `special` characters that is not part of an
/// escape. `special` must include the backslash.
fn escaped_text<'i>(input: &'i str, special: &str) -> IResult<&'i str, String> {
    // Several escapes can make up one UTF-8 character, so the pieces are joined as bytes.
    let escaped_byte = escape_sequence.map(|byte| vec![byte]);
    let literal_text = is_not(special).map(|text: &str| text.as_bytes().to_vec());
    let (remaining, pieces) = many0(alt((escaped_byte, literal_text))).parse(input)?;
    Ok((remaining, String::from_utf8_lossy(&pieces.concat()).into_owned()))
}

/// Parses one escape such as `\n` or `\x1B`, and returns the byte that it stands for.
fn escape_sequence(input: &str) -> IResult<&str, u8> {
    let hex = preceded(char('x'), take(2_usize)).map_res(|digits| u8::from_str_radix(digits, 16));
    let single_character = alt((
        value(b'\n', char('n')),
        value(b'\t', char('t')),
        value(b'\r', char('r')),
        value(b'\\', char('\\')),
        value(b'"', char('"')),
        value(b'\'', char('\'')),
    ));
    preceded(char('\\'), alt((hex, single_character))).parse(input)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Matches any short name, or one made of the characters that have a meaning in a query.
    const NAMES: &str = "(?s).{0,12}|[a/=\". \\\\]{1,6}";

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_name_that_is_listed_can_be_asked_for(name in NAMES) {
            let listed = quote_name(&name);
            prop_assert!(listed.bytes().all(|byte| (b' '..=b'~').contains(&byte)));

            let expected = Query { path: vec!["V".to_owned(), name], request: Request::AsHex };
            prop_assert_eq!(parse_query(&format!("/V/{listed}.as_hex")), Some(expected));
        }
    }
}

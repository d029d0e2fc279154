//! Parsing the statements of a TOC file.
//!
//! The functions here that return an `Option` return `None` for a statement that cdrdao would not
//! allow. A statement with an unknown keyword gets a finding.

use unspool_core::{Attributes, Error, ErrorKind, Report, Result, SetAttribute};

use super::tokens::{self, Token};
use super::{FilePart, Part, Pregap, TocSheet, TocTrack, cd_text};
use crate::container::metadata::{self, Control};
use crate::container::sector_format::TrackType;
use crate::container::sheet::{malformed_line, report_unknown_line};
use crate::container::words;

/// The keywords that say where the sectors of a track are.
const LAYOUT_KEYWORDS: [&str; 9] =
    ["TRACK", "SILENCE", "ZERO", "PREGAP", "START", "FILE", "AUDIOFILE", "DATAFILE", "FIFO"];

/// The keywords that describe the disc or a track.
const DESCRIPTION_KEYWORDS: [&str; 14] = [
    "CATALOG",
    "CD_DA",
    "CD_ROM",
    "CD_ROM_XA",
    "CD_I",
    "FIRST_TRACK_NO",
    "CD_TEXT",
    "ISRC",
    "INDEX",
    "NO",
    "COPY",
    "PRE_EMPHASIS",
    "TWO_CHANNEL_AUDIO",
    "FOUR_CHANNEL_AUDIO",
];

/// Parses a whole TOC file, which must have at least one track.
pub(super) fn parse(text: &str, report: &Report) -> Result<TocSheet> {
    let mut sheet = TocSheet { first_track: 1, ..TocSheet::default() };
    let tokens = tokens::split(text);
    let mut rest = &tokens[..];
    while let Some(first) = rest.first() {
        let Some(length) = statement_length(rest) else {
            return Err(malformed_line(first.line_number, "this CD_TEXT has no closing brace"));
        };
        let statement = &rest[..length];
        rest = &rest[length..];

        let words: Vec<_> = statement.iter().map(|token| token.text).collect();
        if first.is("CD_TEXT") {
            cd_text::add_attributes(&statement[1..], sheet.latest_attributes());
        } else if LAYOUT_KEYWORDS.iter().any(|keyword| first.is(keyword)) {
            if parse_layout_statement(&words, &mut sheet).is_none() {
                let message = format!("{:?} is not what cdrdao allows here", words.join(" "));
                return Err(malformed_line(first.line_number, message));
            }
        } else if parse_description(&words, &mut sheet).is_none() {
            report_unknown_line(first.line_number, &words.join(" "), report);
        }
    }

    if sheet.tracks.is_empty() {
        return Err(Error::new(ErrorKind::Malformed, "the TOC file has no TRACK"));
    }
    Ok(sheet)
}

/// Returns the number of tokens in the statement that `tokens` start with.
///
/// A statement ends before the next keyword, or before a word that starts a line.
fn statement_length(tokens: &[Token<'_>]) -> Option<usize> {
    if tokens[0].is("CD_TEXT") {
        return block_length(tokens);
    }
    for (index, token) in tokens.iter().enumerate().skip(1) {
        let previous = tokens[index - 1];
        let mut keywords = LAYOUT_KEYWORDS.iter().chain(&DESCRIPTION_KEYWORDS);
        let is_keyword = keywords.any(|keyword| token.is(keyword));
        let is_word = !token.is_string && token.text.starts_with(char::is_alphabetic);
        let starts_line = token.line_number > previous.line_number;
        if (is_keyword && !previous.is("NO")) || (is_word && starts_line) {
            return Some(index);
        }
    }
    Some(tokens.len())
}

/// Returns the number of tokens up to the brace that closes the first one, if that is there.
fn block_length(tokens: &[Token<'_>]) -> Option<usize> {
    let mut depth = 0;
    for (index, token) in tokens.iter().enumerate() {
        if token.is("{") {
            depth += 1;
        } else if token.is("}") {
            depth -= 1;
            if depth <= 0 {
                return Some(index + 1);
            }
        }
    }
    None
}

impl TocSheet {
    /// Returns the attributes of the latest track, or those of the disc if no track has started.
    fn latest_attributes(&mut self) -> &mut Attributes {
        match self.tracks.last_mut() {
            Some(track) => &mut track.attributes,
            None => &mut self.attributes,
        }
    }
}

/// Adds a statement that does not bear on the layout. Returns `None` if it is not understood.
fn parse_description(words: &[&str], sheet: &mut TocSheet) -> Option<()> {
    let (keyword, arguments) = words.split_first()?;
    match (keyword.to_ascii_uppercase().as_str(), arguments, sheet.tracks.last_mut()) {
        ("CATALOG", [number], _) => sheet.attributes.set("catalog", number),
        ("FIRST_TRACK_NO", [number], _) => sheet.first_track = number.parse().ok()?,
        ("CD_I", [], _) => sheet.attributes.set("type", "CD-i"),
        ("ISRC", [code], Some(track)) => track.attributes.set("isrc", code),
        ("INDEX", [time], Some(track)) => {
            metadata::add_index(&mut track.attributes, words::parse_time(time)?);
        }
        ("COPY", [], Some(track)) => track.control.0 |= Control::COPY_PERMITTED,
        ("PRE_EMPHASIS", [], Some(track)) => track.control.0 |= Control::PRE_EMPHASIS,
        ("FOUR_CHANNEL_AUDIO", [], Some(track)) => track.control.0 |= Control::FOUR_CHANNELS,
        // These state a default, or what follows from the types of the tracks.
        ("NO", [_], _) | ("TWO_CHANNEL_AUDIO" | "CD_DA" | "CD_ROM" | "CD_ROM_XA", [], _) => {}
        _ => return None,
    }
    Some(())
}

/// Adds a statement that starts a track, or says where some of its sectors are.
fn parse_layout_statement(words: &[&str], sheet: &mut TocSheet) -> Option<()> {
    let (keyword, arguments) = words.split_first()?;
    let keyword = keyword.to_ascii_uppercase();
    if keyword == "TRACK" {
        sheet.tracks.push(parse_track(arguments)?);
        return Some(());
    }

    let track = sheet.tracks.last_mut()?;
    match (keyword.as_str(), arguments) {
        ("SILENCE", [.., length]) => track.add_zeros(length, Unit::Samples)?,
        ("ZERO", [.., length]) => track.add_zeros(length, Unit::Bytes)?,
        ("PREGAP", [length]) => {
            track.parts.push(Part::Zeros { sectors: words::parse_time(length)? });
            track.pregap = Pregap::Parts(track.parts.len());
        }
        ("START", []) => track.pregap = Pregap::Parts(track.parts.len()),
        ("START", [length]) => track.pregap = Pregap::Sectors(words::parse_time(length)?),
        ("FILE" | "AUDIOFILE", [name, rest @ ..]) => {
            track.add_file(index_of_file(&mut sheet.file_names, name), rest, Unit::Samples)?;
        }
        ("DATAFILE", [name, rest @ ..]) => {
            track.add_file(index_of_file(&mut sheet.file_names, name), rest, Unit::Bytes)?;
        }
        _ => return None,
    }
    Some(())
}

/// Parses the arguments of `TRACK`: a type, and `RW` or `RW_RAW` if the subchannel is stored.
fn parse_track(arguments: &[&str]) -> Option<TocTrack> {
    let mut track_type = TrackType::from_cdrdao_name(arguments.first()?)?;
    if arguments.get(1).is_some_and(|word| word.starts_with("RW")) {
        track_type = track_type.with_subchannel();
    }
    Some(TocTrack {
        track_type,
        parts: Vec::new(),
        pregap: Pregap::Sectors(0),
        control: Control::default(),
        attributes: Attributes::new(),
    })
}

/// Returns the index of `name` in `file_names`, and adds the name first if it is new.
fn index_of_file(file_names: &mut Vec<String>, name: &str) -> usize {
    if let Some(index) = file_names.iter().position(|known| known == name) {
        return index;
    }
    file_names.push(name.to_owned());
    file_names.len() - 1
}

/// What a plain number counts: samples in a statement about audio, and bytes in one about data.
#[derive(Clone, Copy)]
enum Unit {
    Samples,
    Bytes,
}

impl Unit {
    fn bytes(self) -> u64 {
        match self {
            // A sample has 16 bits for each of two channels.
            Self::Samples => 4,
            Self::Bytes => 1,
        }
    }
}

impl TocTrack {
    /// Parses a time, or a plain number of `unit`, and returns that as a number of bytes.
    fn parse_bytes(&self, word: &str, unit: Unit) -> Option<u64> {
        if let Some(sectors) = words::parse_time(word) {
            return Some(sectors * self.track_type.format.stride());
        }
        word.parse::<u64>().ok()?.checked_mul(unit.bytes())
    }

    /// Adds silence or zeros of this `length`, rounded up to whole sectors.
    fn add_zeros(&mut self, length: &str, unit: Unit) -> Option<()> {
        let sectors = self.parse_bytes(length, unit)?.div_ceil(self.track_type.format.stride());
        self.parts.push(Part::Zeros { sectors });
        Some(())
    }

    /// Adds a piece of a file. The `arguments` after its name are `[SWAP] [#offset] start [length]`
    /// for audio, and the same without the start for data.
    fn add_file(&mut self, file: usize, arguments: &[&str], unit: Unit) -> Option<()> {
        let mut is_swapped = false;
        let mut offsets = Vec::new();
        let mut numbers = Vec::new();
        for &word in arguments {
            if word == "SWAP" {
                is_swapped = true;
            } else if let Some(offset) = word.strip_prefix('#') {
                offsets.push(offset);
            } else {
                numbers.push(word);
            }
        }

        let mut start = 0;
        let mut length = 0;
        match (unit, &numbers[..]) {
            (_, []) => {}
            (Unit::Bytes, [length_word]) => length = self.parse_bytes(length_word, unit)?,
            (Unit::Samples, [start_word]) => start = self.parse_bytes(start_word, unit)?,
            (Unit::Samples, [start_word, length_word]) => {
                start = self.parse_bytes(start_word, unit)?;
                length = self.parse_bytes(length_word, unit)?;
            }
            _ => return None,
        }

        let skipped_bytes: u64 = match offsets.first() {
            Some(offset) => offset.parse().ok()?,
            None => 0,
        };
        let offset = skipped_bytes.checked_add(start)?;
        self.parts.push(Part::File(FilePart { file, offset, length, is_swapped }));
        Some(())
    }
}

//! Parsing the text of a TOC file, which is taken to have one statement on each line.
//!
//! Statements that do not bear on the layout are ignored. The functions here that return an
//! `Option` return `None` for a statement that cdrdao would not allow.

use unspool_core::{Error, ErrorKind, Result};

use super::{FilePart, Part, Pregap, TocSheet, TocTrack};
use crate::container::sector_format::TrackType;
use crate::container::sheet::malformed_line;
use crate::container::words;

/// Parses a whole TOC file, which must have at least one track.
pub(super) fn parse(text: &str) -> Result<TocSheet> {
    let mut sheet = TocSheet::default();
    let mut brace_depth = 0;
    for (line_number, line) in (1..).zip(text.lines()) {
        // CD-Text lies between braces, and has keywords of its own.
        let deepest = brace_depth + count_outside_quotes(line, '{');
        brace_depth = deepest.saturating_sub(count_outside_quotes(line, '}'));
        if deepest > 0 {
            continue;
        }

        let words: Vec<_> =
            words::split(line).into_iter().take_while(|word| !word.starts_with("//")).collect();
        if parse_statement(&words, &mut sheet).is_none() {
            let message = format!("{:?} is not what cdrdao allows here", line.trim());
            return Err(malformed_line(line_number, message));
        }
    }

    if sheet.tracks.is_empty() {
        return Err(Error::new(ErrorKind::Malformed, "the TOC file has no TRACK"));
    }
    Ok(sheet)
}

/// Counts how often `character` occurs in `line`, leaving out quoted strings.
fn count_outside_quotes(line: &str, character: char) -> usize {
    let unquoted_parts = line.split('"').step_by(2);
    unquoted_parts.map(|part| part.matches(character).count()).sum()
}

/// Adds the statement that consists of `words` to `sheet`.
fn parse_statement(words: &[&str], sheet: &mut TocSheet) -> Option<()> {
    let Some((keyword, arguments)) = words.split_first() else { return Some(()) };
    let keyword = keyword.to_ascii_uppercase();
    if keyword == "TRACK" {
        sheet.tracks.push(parse_track(arguments)?);
        return Some(());
    }
    // The statements before the first track are about the disc as a whole.
    let Some(track) = sheet.tracks.last_mut() else { return Some(()) };

    match (keyword.as_str(), arguments) {
        ("ISRC", [code, ..]) => track.isrc = (*code).to_owned(),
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
        ("SILENCE" | "ZERO" | "PREGAP" | "START" | "FILE" | "AUDIOFILE" | "DATAFILE", _) => {
            return None;
        }
        _ => {}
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
        isrc: String::new(),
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

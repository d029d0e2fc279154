//! Parsing the text of a cue sheet. Lines with unknown keywords are ignored.

use std::fmt::Display;

use unspool_core::{Attributes, Error, ErrorKind, Result, SetAttribute, TrackMode};

use super::{CueFile, CueSheet, CueTrack, Position};
use crate::container::sector_format::SectorFormat;
use crate::container::sheet::malformed_line;
use crate::container::words;

/// The words that may end a `FILE` line.
const FILE_TYPES: [&str; 6] = ["BINARY", "MOTOROLA", "WAVE", "AIFF", "MP3", "FLAC"];

/// Parses a whole sheet, which must have at least one track.
pub(super) fn parse(text: &str) -> Result<CueSheet> {
    let mut parser = Parser { sheet: CueSheet::default(), session: 1 };
    for (number, text) in (1..).zip(text.lines()) {
        parser.parse_line(Line { number, text })?;
    }
    let sheet = parser.sheet;

    for track in &sheet.tracks {
        if track.index0.is_none() && track.index1.is_none() {
            return Err(malformed_line(track.line_number, "this track has no INDEX 01"));
        }
    }
    if sheet.tracks.is_empty() {
        return Err(Error::new(ErrorKind::Malformed, "the cue sheet has no TRACK"));
    }
    Ok(sheet)
}

/// One line of the sheet.
#[derive(Clone, Copy)]
struct Line<'a> {
    number: usize,
    text: &'a str,
}

impl Line<'_> {
    fn error(self, message: impl Display) -> Error {
        malformed_line(self.number, message)
    }

    /// Parses a word of this line as a time, and returns that as a number of sectors.
    fn parse_time(self, word: &str) -> Result<u64> {
        words::parse_time(word)
            .ok_or_else(|| self.error(format!("{word:?} is not a time such as 00:02:00")))
    }
}

/// Builds a sheet from one line after another.
struct Parser {
    sheet: CueSheet,
    /// The number that the latest `REM SESSION` line gave.
    session: u32,
}

impl Parser {
    /// Adds what `line` says to the sheet. Most lines are about the latest track.
    fn parse_line(&mut self, line: Line<'_>) -> Result<()> {
        let words = words::split(line.text);
        let Some((keyword, arguments)) = words.split_first() else { return Ok(()) };
        let keyword = keyword.to_ascii_uppercase();
        let CueSheet { files, tracks } = &mut self.sheet;

        match (keyword.as_str(), arguments, tracks.last_mut()) {
            ("FILE", [_, ..], _) => files.push(parse_file(line.text.trim(), arguments)),
            ("REM", [word, number, ..], _) if word.eq_ignore_ascii_case("SESSION") => {
                self.session = number.parse().unwrap_or(self.session);
            }
            ("TRACK", [number, track_type, ..], _) if !files.is_empty() => {
                tracks.push(parse_track(line, number, track_type, self.session)?);
            }
            ("INDEX", [index, time, ..], Some(track)) => {
                parse_index(line, index, time, files.len() - 1, track)?;
            }
            ("PREGAP", [time, ..], Some(track)) => track.unstored_pregap = line.parse_time(time)?,
            ("POSTGAP", [time, ..], Some(track)) => {
                track.unstored_postgap = line.parse_time(time)?;
            }
            ("TITLE" | "PERFORMER" | "SONGWRITER" | "ISRC" | "FLAGS", _, Some(track)) => {
                track.attributes.set(&keyword.to_ascii_lowercase(), arguments.join(" "));
            }
            ("FILE" | "TRACK" | "INDEX" | "PREGAP" | "POSTGAP", ..) => {
                return Err(line.error(format!(
                    "this {keyword} is incomplete, or comes before its FILE or TRACK"
                )));
            }
            _ => {}
        }
        Ok(())
    }
}

/// Parses a trimmed `FILE` line that has at least one argument.
///
/// The name may have blanks in it and yet no quotes round it, and the type may be missing.
fn parse_file(line: &str, arguments: &[&str]) -> CueFile {
    let file_type = match arguments {
        [_, .., last] if FILE_TYPES.iter().any(|known| known.eq_ignore_ascii_case(last)) => last,
        _ => "",
    };
    let name = if line.contains('"') {
        arguments[0]
    } else {
        line["FILE".len()..line.len() - file_type.len()].trim()
    };
    CueFile { name: name.to_owned(), is_big_endian: file_type.eq_ignore_ascii_case("MOTOROLA") }
}

/// Parses the arguments of a `TRACK` line, such as `01` and `MODE1/2352`.
fn parse_track(line: Line<'_>, number: &str, track_type: &str, session: u32) -> Result<CueTrack> {
    let upper_case = track_type.to_ascii_uppercase();
    let (mode, sector_size) = match upper_case.split_once('/') {
        None if upper_case == "AUDIO" => (TrackMode::Audio, "2352"),
        None if upper_case == "CDG" => (TrackMode::Audio, "2448"),
        Some(("AUDIO", size)) => (TrackMode::Audio, size),
        Some(("MODE1" | "MODEX", size)) => (TrackMode::Mode1, size),
        Some(("MODE2" | "CDI", size)) => (TrackMode::Mode2, size),
        _ => {
            return Err(line.error(format!(
                "{track_type:?} is not a type of track, such as AUDIO or MODE1/2352"
            )));
        }
    };
    let Ok(number) = number.parse() else {
        return Err(line.error(format!("{number:?} is not the number of a track")));
    };

    // A size that is not a number is a placeholder, and the sectors have to show their size.
    let mut format = None;
    if let Ok(bytes) = sector_size.parse() {
        format = SectorFormat::of_size(mode, bytes);
        if format.is_none() {
            return Err(line.error(format!("no sector has {bytes} bytes")));
        }
    }

    Ok(CueTrack {
        line_number: line.number,
        number,
        session,
        mode,
        format,
        unstored_pregap: 0,
        unstored_postgap: 0,
        index0: None,
        index1: None,
        attributes: Attributes::new(),
    })
}

/// Adds an `INDEX` line to `track`. `file` is the index of the latest `FILE` line.
fn parse_index(
    line: Line<'_>,
    index: &str,
    time: &str,
    file: usize,
    track: &mut CueTrack,
) -> Result<()> {
    let Ok(index) = index.parse::<usize>() else {
        return Err(line.error(format!("{index:?} is not the number of an index")));
    };
    match index {
        0 => track.index0 = Some(Position { file, sector: line.parse_time(time)? }),
        1 => track.index1 = Some(Position { file, sector: line.parse_time(time)? }),
        // Later indexes only mark points inside the track.
        _ => track.attributes.set(&format!("index{index:02}"), time),
    }
    Ok(())
}

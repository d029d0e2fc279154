//! Parsing the text of a cue sheet. A line with an unknown keyword gets a finding.

use std::fmt::Display;

use unspool_core::{Attributes, Error, ErrorKind, Report, Result, SetAttribute, TrackMode};

use super::{CueFile, CueSheet, CueTrack, Position, remarks};
use crate::container::metadata;
use crate::container::sector_format::SectorFormat;
use crate::container::sheet::{StatedType, malformed_line, report_unknown_line};
use crate::container::words;

/// The words that may end a `FILE` line whose name has no quotes round it.
const FILE_TYPES: [&str; 10] =
    ["BINARY", "MOTOROLA", "WAVE", "WAV", "AIFF", "MP3", "FLAC", "OGG", "APE", "OPUS"];

/// Parses a whole sheet, which must have at least one track.
pub(super) fn parse(text: &str, report: &Report) -> Result<CueSheet> {
    let mut parser = Parser { sheet: CueSheet::default(), session: 1, report };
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
struct Parser<'a> {
    sheet: CueSheet,
    /// The number that the latest `REM SESSION` line gave.
    session: u32,
    report: &'a Report,
}

impl Parser<'_> {
    /// Adds what `line` says to the sheet. Most lines are about the latest track.
    fn parse_line(&mut self, line: Line<'_>) -> Result<()> {
        // Some programs pad a sheet with NULs.
        let line = Line { text: line.text.trim_matches('\0').trim(), ..line };
        let words = words::split(line.text);
        let Some((keyword, arguments)) = words.split_first() else { return Ok(()) };
        let keyword = keyword.to_ascii_uppercase();
        let CueSheet { files, tracks, .. } = &mut self.sheet;

        match (keyword.as_str(), arguments, tracks.last_mut()) {
            ("FILE", [_, ..], _) => files.push(parse_file(line.text, arguments)),
            ("REM", [word, number, ..], _) if word.eq_ignore_ascii_case("SESSION") => {
                self.session = number.parse().unwrap_or(self.session);
            }
            ("TRACK", [number, track_type, ..], _) if !files.is_empty() => {
                tracks.push(parse_track(line, number, track_type, self.session)?);
            }
            ("INDEX", [index, time, ..], Some(track)) => {
                let file = files.len() - 1;
                parse_index(line, index, time, file, track)?;
                if track.mode != TrackMode::Audio && track.index1.is_some_and(|at| at.file == file)
                {
                    files[file].stated_type = StatedType::Data;
                }
            }
            ("PREGAP", [time, ..], Some(track)) => track.unstored_pregap = line.parse_time(time)?,
            ("POSTGAP", [time, ..], Some(track)) => {
                track.unstored_postgap = line.parse_time(time)?;
            }
            ("FILE" | "TRACK" | "INDEX" | "PREGAP" | "POSTGAP", ..) => {
                return Err(line.error(format!(
                    "this {keyword} is incomplete, or comes before its FILE or TRACK"
                )));
            }
            _ => self.parse_description(line, &keyword, arguments),
        }
        Ok(())
    }

    /// Adds a line that does not bear on the layout. It describes the latest track, or the disc if
    /// no track has started.
    fn parse_description(&mut self, line: Line<'_>, keyword: &str, arguments: &[&str]) {
        let attributes = match self.sheet.tracks.last_mut() {
            Some(track) if keyword != "CATALOG" => &mut track.attributes,
            _ => &mut self.sheet.attributes,
        };
        let key = keyword.to_ascii_lowercase();
        let value = text_value(line.text, arguments);
        match keyword {
            "REM" => remarks::add(arguments, attributes),
            "CDTEXTFILE" => self.sheet.cd_text_file = Some(value),
            "CATALOG" | "FLAGS" => attributes.set(&key, value),
            _ if metadata::TEXT_KEYS.contains(&key.as_str()) => attributes.set(&key, value),
            _ if keyword.starts_with(';') || keyword.starts_with("//") => {
                metadata::append(attributes, "comment", line.text, "; ");
            }
            _ => report_unknown_line(line.number, line.text, self.report),
        }
    }
}

/// Returns the text that follows the keyword of a trimmed `line`. A sheet has no way to escape a
/// quote, so all that lies between the outermost quotes is the text.
fn text_value(line: &str, arguments: &[&str]) -> String {
    let (_keyword, rest) = line.split_once(char::is_whitespace).unwrap_or_default();
    match rest.trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(quoted) => quoted.to_owned(),
        None => arguments.join(" "),
    }
}

/// Parses a trimmed `FILE` line that has at least one argument.
///
/// The name may have blanks in it and yet no quotes round it, and the type may be missing.
fn parse_file(line: &str, arguments: &[&str]) -> CueFile {
    let is_quoted = line.contains('"');
    let file_type = match *arguments {
        [_, word, ..] if is_quoted && word.starts_with(char::is_alphabetic) => word,
        [_, .., last] if FILE_TYPES.iter().any(|known| known.eq_ignore_ascii_case(last)) => last,
        _ => "",
    };
    let name = if is_quoted {
        arguments[0]
    } else {
        line["FILE".len()..line.len() - file_type.len()].trim()
    };
    let stated_type = match file_type.to_ascii_uppercase().as_str() {
        "" | "BINARY" | "MOTOROLA" => StatedType::Audio,
        "WAVE" | "WAV" => StatedType::Wave,
        _ => StatedType::EncodedAudio,
    };
    let is_big_endian = file_type.eq_ignore_ascii_case("MOTOROLA");
    CueFile { name: name.to_owned(), stated_type, is_big_endian }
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
    // A second index of one number belongs to a track whose `TRACK` line is lost.
    let is_repeated =
        (index == 0 && track.index0.is_some()) || (index == 1 && track.index1.is_some());
    if is_repeated {
        return Err(line.error(format!("track {} has an INDEX {index:02} already", track.number)));
    }
    match index {
        0 => track.index0 = Some(Position { file, sector: line.parse_time(time)? }),
        1 => track.index1 = Some(Position { file, sector: line.parse_time(time)? }),
        // Later indexes only mark points inside the track.
        _ => {
            track.attributes.set(&format!("index{index:02}"), time);
            if let Some(start) = track.index1.filter(|start| start.file == file)
                && let Some(sector) = words::parse_time(time)
            {
                metadata::add_index(&mut track.attributes, sector.saturating_sub(start.sector));
            }
        }
    }
    Ok(())
}

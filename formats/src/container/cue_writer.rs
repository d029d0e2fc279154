//! Writing the cue sheet for a disc whose sectors are all in one BIN file.
//!
//! The text is built with `\n`, and gets DOS line ends when it is written.

use std::path::{Path, PathBuf};

use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::{Attributes, Result, Track, TrackMode, invalid_argument, source, text};

use super::cue::remarks;
use super::metadata::INDEX_OFFSETS;
use super::words::{format_time, parse_time};
use crate::cd;
use crate::cd::details::DiscDetails;

/// The start of the line that opens a session. The number of the session follows.
pub(super) const SESSION_KEYWORD: &str = "  REM SESSION";

/// The attributes that a cue sheet has keywords for. Their keys are those keywords.
const QUOTED_ATTRIBUTES: [&str; 3] = ["title", "performer", "songwriter"];
const UNQUOTED_ATTRIBUTES: [&str; 3] = ["catalog", "isrc", "flags"];

/// The extension of the file that holds the CD-TEXT.
const CD_TEXT_EXTENSION: &str = "cdt";

/// The two files of a BIN/CUE image.
pub(crate) struct BinCuePaths {
    pub cue: PathBuf,
    pub bin: PathBuf,
}

impl BinCuePaths {
    /// Names both files after `target`, which may be the name of either.
    pub fn for_target(target: &Path) -> Self {
        if source::extension(target) == "bin" {
            Self { cue: target.with_extension("cue"), bin: target.to_owned() }
        } else {
            Self { cue: target.to_owned(), bin: target.with_extension("bin") }
        }
    }
}

/// How many sectors of a track the BIN file holds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SectorCounts {
    /// The sectors of the pregap.
    pub pregap: u64,
    /// The sectors from index 1 on.
    pub body: u64,
}

/// Builds a cue sheet while the tracks are written to the BIN file, one after another.
pub(crate) struct CueWriter<'t> {
    /// All tracks of the disc. A track's lines depend on its neighbours.
    tracks: &'t [Track],
    text: String,
    /// The CD-TEXT that is written to a file beside the sheet.
    cd_text: &'t [u8],
    added_tracks: usize,
    /// The number of sectors that the tracks which have been added take up in the BIN file.
    added_sectors: u64,
}

impl<'t> CueWriter<'t> {
    /// Starts the sheet for the file `bin`. This fails if a sheet cannot hold that name.
    pub fn new(bin: &Path, tracks: &'t [Track], details: &'t DiscDetails) -> Result<Self> {
        let mut text = attribute_lines(&details.attributes, "");
        if !details.cd_text.is_empty() {
            text +=
                &format!("CDTEXTFILE {}\n", quoted_name(&bin.with_extension(CD_TEXT_EXTENSION))?);
        }
        text += &file_line(bin)?;
        Ok(Self { tracks, text, cd_text: &details.cd_text, added_tracks: 0, added_sectors: 0 })
    }

    /// Adds the next track, whose sectors have `sector_bytes` each in the BIN file.
    pub fn add_track(&mut self, track: &Track, sector_bytes: usize, stored: SectorCounts) {
        if self.needs_session_line(track) {
            self.add_line(&format!("{SESSION_KEYWORD} {:02}", track.session));
        }
        let track_type = match track.mode {
            TrackMode::Audio => "AUDIO".to_owned(),
            mode => format!("{}/{sector_bytes}", mode.as_str().to_uppercase()),
        };
        self.add_line(&format!("  TRACK {:02} {track_type}", track.number));
        self.text += &attribute_lines(&track.attributes, "    ");
        self.add_gaps_and_indexes(track, stored);

        self.added_tracks += 1;
        self.added_sectors += stored.pregap + stored.body;
    }

    /// Returns whether `track` opens a session of a disc that has several.
    fn needs_session_line(&self, track: &Track) -> bool {
        match self.tracks[..self.added_tracks].last() {
            Some(previous) => previous.session != track.session,
            None => self.tracks.iter().any(|other| other.session > 1),
        }
    }

    /// Adds the `PREGAP`, `INDEX` and `POSTGAP` lines of `track`.
    fn add_gaps_and_indexes(&mut self, track: &Track, stored: SectorCounts) {
        // The two seconds before a first data track are taken for granted.
        let is_pregap_implied = self.added_tracks == 0 && track.mode != TrackMode::Audio;
        let unstored_pregap = track.pregap - stored.pregap;
        if unstored_pregap > 0 && !is_pregap_implied {
            self.add_time("PREGAP", unstored_pregap);
        }

        if stored.pregap > 0 {
            self.add_time("INDEX 00", self.added_sectors);
        }
        self.add_time("INDEX 01", self.added_sectors + stored.pregap);
        let index_offsets = track.attributes.get(INDEX_OFFSETS).map_or("", String::as_str);
        for (index, offset) in (2..).zip(index_offsets.split(' ').filter_map(parse_time)) {
            self.add_time(
                &format!("INDEX {index:02}"),
                self.added_sectors + stored.pregap + offset,
            );
        }

        if let Some(next) = self.tracks.get(self.added_tracks + 1)
            && next.session == track.session
        {
            let next_pregap_start = next.start.saturating_sub(next.pregap);
            let postgap = next_pregap_start.saturating_sub(track.range().end);
            if postgap > 0 {
                self.add_time("POSTGAP", postgap);
            }
        }
    }

    /// Adds a line that gives a number of `sectors` as a time.
    fn add_time(&mut self, keyword: &str, sectors: u64) {
        self.add_line(&format!("    {keyword} {}", format_time(sectors)));
    }

    fn add_line(&mut self, line: &str) {
        self.text.push_str(line);
        self.text.push('\n');
    }

    /// Writes the sheet and any CD-TEXT to files that are ready to be published.
    pub fn finish(self, paths: &BinCuePaths) -> Result<Vec<FinishedFile>> {
        let mut sheet = PendingFile::create(&paths.cue)?;
        sheet.write(with_dos_line_ends(&self.text).as_bytes())?;
        let mut files = vec![sheet.finish()?];
        if !self.cd_text.is_empty() {
            let mut file = PendingFile::create(&paths.bin.with_extension(CD_TEXT_EXTENSION))?;
            file.write(self.cd_text)?;
            files.push(file.finish()?);
        }
        Ok(files)
    }
}

/// Returns the lines for the `attributes` of a disc or a track. Those that have no keyword become
/// remarks.
fn attribute_lines(attributes: &Attributes, indent: &str) -> String {
    // A sheet has no way to escape a character.
    let writable = |value: &str| value.replace(|c| c == '"' || text::is_unprintable(c), "'");
    let keywords = [&QUOTED_ATTRIBUTES[..], &UNQUOTED_ATTRIBUTES].concat();

    let mut lines = String::new();
    for key in &keywords {
        let Some(value) = attributes.get(*key) else { continue };
        let quote = if QUOTED_ATTRIBUTES.contains(key) { "\"" } else { "" };
        lines += &format!("{indent}{} {quote}{}{quote}\n", key.to_uppercase(), writable(value));
    }
    for (key, value) in attributes {
        if !keywords.contains(&key.as_str())
            && let Some(name) = remarks::name_for(key)
        {
            lines += &format!("{indent}REM {name} \"{}\"\n", writable(value));
        }
    }
    lines
}

/// Returns the cue sheet for the file `bin`, which has the raw sectors of `tracks` and their
/// pregaps.
pub fn cue_sheet(bin: &Path, tracks: &[Track]) -> Result<String> {
    let no_details = DiscDetails::default();
    let mut writer = CueWriter::new(bin, tracks, &no_details)?;
    for track in tracks {
        writer.add_track(
            track,
            cd::RAW_SECTOR_BYTES,
            SectorCounts { pregap: track.pregap, body: track.sectors },
        );
    }
    Ok(with_dos_line_ends(&writer.text))
}

/// Returns the `FILE` line that names `bin`.
pub(super) fn file_line(bin: &Path) -> Result<String> {
    Ok(format!("FILE {} BINARY\n", quoted_name(bin)?))
}

/// Returns the name of the file at `path` in quotes.
fn quoted_name(path: &Path) -> Result<String> {
    if let Some(name) = path.file_name().and_then(|name| name.to_str())
        && !name.contains(['"', '\\'])
        && !name.contains(text::is_unprintable)
    {
        return Ok(format!("\"{name}\""));
    }
    Err(invalid_argument("a cue sheet has no way to write this name").in_file(path))
}

/// Turns each line feed into a carriage return and a line feed.
pub(super) fn with_dos_line_ends(text: &str) -> String {
    text.replace('\n', "\r\n")
}

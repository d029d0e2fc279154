//! Writing the cue sheet for a disc whose sectors are all in one BIN file.
//!
//! The text is built with `\n`, and gets DOS line ends when it is written.

use std::path::{Path, PathBuf};

use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::{Result, Track, TrackMode, invalid_argument, source, text};

use super::words::format_time;
use crate::cd;

/// The start of the line that opens a session. The number of the session follows.
pub(super) const SESSION_KEYWORD: &str = "  REM SESSION";

/// The attributes of a track that a cue sheet can hold. Their keys are its keywords.
const QUOTED_ATTRIBUTES: [&str; 3] = ["title", "performer", "songwriter"];
const UNQUOTED_ATTRIBUTES: [&str; 2] = ["isrc", "flags"];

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
    added_tracks: usize,
    /// The number of sectors that the tracks which have been added take up in the BIN file.
    added_sectors: u64,
}

impl<'t> CueWriter<'t> {
    /// Starts the sheet for the file `bin`. This fails if a sheet cannot hold that name.
    pub fn new(bin: &Path, tracks: &'t [Track]) -> Result<Self> {
        Ok(Self { tracks, text: file_line(bin)?, added_tracks: 0, added_sectors: 0 })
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
        self.add_attributes(track);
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

    /// Adds a line for each attribute of `track` that a cue sheet has a keyword for.
    fn add_attributes(&mut self, track: &Track) {
        for key in QUOTED_ATTRIBUTES.into_iter().chain(UNQUOTED_ATTRIBUTES) {
            let Some(value) = track.attributes.get(key) else { continue };
            // A sheet has no way to escape a character.
            let value = value.replace(|c| c == '"' || text::is_unprintable(c), "'");
            let quote = if QUOTED_ATTRIBUTES.contains(&key) { "\"" } else { "" };
            self.add_line(&format!("    {} {quote}{value}{quote}", key.to_uppercase()));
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

    /// Writes the sheet to a file that is ready to be published as `path`.
    pub fn finish(self, path: &Path) -> Result<FinishedFile> {
        let mut file = PendingFile::create(path)?;
        file.write(with_dos_line_ends(&self.text).as_bytes())?;
        file.finish()
    }
}

/// Returns the cue sheet for the file `bin`, which has the raw sectors of `tracks` and their
/// pregaps.
pub fn cue_sheet(bin: &Path, tracks: &[Track]) -> Result<String> {
    let mut writer = CueWriter::new(bin, tracks)?;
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
    if let Some(name) = bin.file_name().and_then(|name| name.to_str())
        && !name.contains(['"', '\\'])
        && !name.contains(text::is_unprintable)
    {
        return Ok(format!("FILE \"{name}\" BINARY\n"));
    }
    Err(invalid_argument("a cue sheet has no way to write this name").in_file(bin))
}

/// Turns each line feed into a carriage return and a line feed.
pub(super) fn with_dos_line_ends(text: &str) -> String {
    text.replace('\n', "\r\n")
}

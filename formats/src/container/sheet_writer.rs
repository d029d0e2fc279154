//! The cue sheet for a copy of a disc's tracks in one file.

use std::fmt::Write as _;
use std::path::Path;

use super::sector_writer::{file_line, time};
use unspool_core::Track;
use unspool_core::TrackMode;
use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::{Result, text};

pub(crate) struct Sheet<'t> {
    tracks: &'t [Track],
    text: String,
    /// How many tracks, and how many sectors, it has so far.
    added: usize,
    written: u64,
}

impl<'t> Sheet<'t> {
    pub fn new(bin: &Path, tracks: &'t [Track]) -> Result<Self> {
        Ok(Self { tracks, text: file_line(bin)?, added: 0, written: 0 })
    }

    /// Adds the next track, of whose pregap and of whose rest so many sectors are in the file.
    pub fn add(&mut self, track: &Track, sector_bytes: usize, [pregap, rest]: [u64; 2]) {
        let (before, after) = (self.tracks[..self.added].last(), self.tracks.get(self.added + 1));
        let has_sessions = self.tracks.iter().any(|other| other.session > 1);
        if before.map_or(has_sessions, |before| before.session != track.session) {
            let _ = writeln!(self.text, "  REM SESSION {:02}", track.session);
        }
        let _ = match track.mode {
            TrackMode::Audio => writeln!(self.text, "  TRACK {:02} AUDIO", track.number),
            mode => writeln!(
                self.text,
                "  TRACK {:02} {}/{sector_bytes}",
                track.number,
                mode.as_str().to_uppercase()
            ),
        };
        for key in ["title", "performer", "songwriter", "isrc", "flags"] {
            let Some(value) = track.attributes.get(key) else { continue };
            let value = value.replace(|c| c == '"' || text::is_unprintable(c), "'");
            let quote = if matches!(key, "isrc" | "flags") { "" } else { "\"" };
            let _ = writeln!(self.text, "    {} {quote}{value}{quote}", key.to_uppercase());
        }
        // The two seconds before a first data track are taken for granted.
        let is_implied = before.is_none() && track.mode != TrackMode::Audio;
        let postgap = after
            .filter(|next| next.session == track.session)
            .map(|next| next.start.saturating_sub(next.pregap).saturating_sub(track.range().end));
        let times = [
            ("PREGAP", Some(track.pregap - pregap).filter(|&gap| gap > 0 && !is_implied)),
            ("INDEX 00", (pregap > 0).then_some(self.written)),
            ("INDEX 01", Some(self.written + pregap)),
            ("POSTGAP", postgap.filter(|&gap| gap > 0)),
        ];
        for (keyword, sectors) in
            times.into_iter().filter_map(|(keyword, sectors)| Some((keyword, sectors?)))
        {
            let _ = writeln!(self.text, "    {keyword} {}", time(sectors));
        }
        (self.added, self.written) = (self.added + 1, self.written + pregap + rest);
    }

    pub fn text(&self) -> String {
        self.text.replace('\n', "\r\n")
    }

    pub fn finish(self, path: &Path) -> Result<FinishedFile> {
        let mut file = PendingFile::create(path)?;
        file.write(self.text().as_bytes())?;
        file.finish()
    }
}

/// The cue sheet for a file that has the raw sectors of `tracks`, with their pregaps.
pub fn cue_sheet(bin: &Path, tracks: &[Track]) -> Result<String> {
    let mut sheet = Sheet::new(bin, tracks)?;
    tracks.iter().for_each(|track| sheet.add(track, crate::cd::RAW, [track.pregap, track.sectors]));
    Ok(sheet.text())
}

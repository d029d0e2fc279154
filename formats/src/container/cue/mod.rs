//! Cue sheets, as CDRWIN defined them and as other programs and people write them.
//!
//! ```text
//! FILE "disc.bin" BINARY
//!   TRACK 01 MODE1/2352
//!     INDEX 01 00:00:00
//!   TRACK 02 AUDIO
//!     INDEX 00 10:00:00
//!     INDEX 01 10:02:00
//! ```
//!
//! An index is a position in the latest `FILE`, in minutes, seconds and sectors. Index 0 is the
//! start of a track's pregap, and index 1 that of the track proper. A sheet gives no lengths: a
//! track goes on to where the next one starts, through as many files as lie between.

mod layout;
mod parse;
pub(super) mod remarks;

use std::path::Path;
use std::sync::Arc;

use unspool_core::{Attributes, Container, Report, Result, TrackMode};

use super::format::{Format, OpenContext, Opener, Probe};
use super::sector_format::SectorFormat;
use super::sheet::{DataFile, NamedFile, Sheet, StatedType};
use super::words;
use crate::cd::track::TrackLayout;

/// This container's row in the table of containers.
pub(super) static FORMAT: Format = Format {
    container: Container::Cue,
    extensions: &["cue"],
    probe: Probe::Keywords(has_keywords),
    opener: Opener::Sheet { extension: "cue", parse: parse_sheet },
};

/// A parsed cue sheet.
#[derive(Debug, Default)]
struct CueSheet {
    files: Vec<CueFile>,
    tracks: Vec<CueTrack>,
    /// What the lines before the first track say about the disc.
    attributes: Attributes,
    /// The name that a `CDTEXTFILE` line gives.
    cd_text_file: Option<String>,
}

/// What a `FILE` line says.
#[derive(Debug)]
struct CueFile {
    name: String,
    stated_type: StatedType,
    /// Whether the type is `MOTOROLA`, which means that audio samples have their high byte first.
    is_big_endian: bool,
}

/// What a `TRACK` line and the lines after it say.
#[derive(Debug)]
struct CueTrack {
    /// The number of the `TRACK` line, for messages.
    line_number: usize,
    number: u32,
    session: u32,
    mode: TrackMode,
    /// `None` if the sheet has a placeholder where the size of the sectors should be.
    format: Option<SectorFormat>,
    /// The sectors of silence before the track that the files do not hold (`PREGAP`).
    unstored_pregap: u64,
    /// The sectors of silence after the track that the files do not hold (`POSTGAP`).
    unstored_postgap: u64,
    /// Where the part of the pregap that the files hold starts.
    index0: Option<Position>,
    /// Where the track proper starts. The parser makes sure that a track has at least one index.
    index1: Option<Position>,
    attributes: Attributes,
}

/// A sector in the sheet's files. Positions compare in the order in which they lie on the disc.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    /// An index into the sheet's files.
    file: usize,
    /// The number of sectors before this one in that file.
    sector: u64,
}

impl Position {
    /// The first sector of the file with this index.
    fn start_of(file: usize) -> Self {
        Self { file, sector: 0 }
    }
}

impl Sheet for CueSheet {
    fn named_files(&self) -> Vec<NamedFile> {
        let named =
            |file: &CueFile| NamedFile { name: file.name.clone(), stated_type: file.stated_type };
        self.files.iter().map(named).collect()
    }

    fn cd_text_file(&self) -> Option<&str> {
        self.cd_text_file.as_deref()
    }

    fn layout(&self, files: &[DataFile], context: &OpenContext<'_>) -> Result<TrackLayout> {
        layout::lay_out(self, files, context)
    }
}

fn parse_sheet(text: &str, _path: &Path, report: &Report) -> Result<Arc<dyn Sheet>> {
    Ok(Arc::new(parse::parse(text, report)?))
}

/// Returns whether `text` has both a `FILE` line and a `TRACK` line.
fn has_keywords(text: &str) -> bool {
    text.lines().any(is_file_line) && text.lines().any(is_track_line)
}

fn is_file_line(line: &str) -> bool {
    line.split_whitespace().next().is_some_and(|keyword| keyword.eq_ignore_ascii_case("FILE"))
}

/// A TOC file has `TRACK` lines too, but without a number.
fn is_track_line(line: &str) -> bool {
    let [keyword, number, _type, ..] = words::split(line)[..] else { return false };
    keyword.eq_ignore_ascii_case("TRACK") && number.parse::<u8>().is_ok()
}

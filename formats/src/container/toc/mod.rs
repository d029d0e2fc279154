//! cdrdao's TOC files (cdrdao(1), "TOC FILES").
//!
//! ```text
//! TRACK AUDIO
//! SILENCE 00:02:00
//! START
//! FILE "disc.bin" 0 03:10:00
//! ```
//!
//! Each track is a list of parts, which are silence or pieces of files. `START` or `PREGAP` says
//! how much of that list is the pregap.

mod parse;

use std::path::Path;
use std::sync::Arc;

use unspool_core::{Container, Result, SetAttribute};

use super::format::{Format, OpenContext, Opener, Probe};
use super::sector_format::{SectorFormat, TrackType};
use super::sheet::{DataFile, Sheet};
use super::words;
use crate::cd::track::{StoredSectors, TrackLayout};

/// This container's row in the table of containers.
pub(super) static FORMAT: Format = Format {
    container: Container::Toc,
    // Many files that have nothing to do with discs end in `.toc`, so that name promises nothing.
    extensions: &[],
    probe: Probe::Keywords(has_keywords),
    opener: Opener::Sheet { extension: "toc", parse: parse_sheet },
};

/// A parsed TOC file.
#[derive(Debug, Default)]
struct TocSheet {
    /// The names of the data files. Each is listed once, however many parts use it.
    file_names: Vec<String>,
    tracks: Vec<TocTrack>,
}

/// What a `TRACK` statement and the statements after it say.
#[derive(Debug)]
struct TocTrack {
    track_type: TrackType,
    parts: Vec<Part>,
    pregap: Pregap,
    isrc: String,
}

/// How much of the start of a track's parts is its pregap.
#[derive(Clone, Copy, Debug)]
enum Pregap {
    /// This many sectors.
    Sectors(u64),
    /// This many whole parts. Their length may not be known until the files are open.
    Parts(usize),
}

/// A stretch of a track, as the TOC file gives it.
#[derive(Clone, Copy, Debug)]
enum Part {
    /// Silence or zeros, which no file holds.
    Zeros {
        sectors: u64,
    },
    File(FilePart),
}

/// A stretch of a track that a data file holds.
#[derive(Clone, Copy, Debug)]
struct FilePart {
    /// An index into the sheet's files.
    file: usize,
    /// The number of bytes before the part, not counting the header of a WAV file.
    offset: u64,
    /// The number of bytes. Zero means the rest of the file.
    length: u64,
    /// Whether audio samples have the opposite of the usual byte order for their kind of file.
    is_swapped: bool,
}

/// A [`Part`] whose place and length are known, now that the files are open.
struct LocatedPart {
    /// `None` if no file holds the part.
    stored: Option<StoredSectors>,
    sectors: u64,
}

impl Part {
    /// Finds the part in `files`, for a track whose sectors are in this `format`.
    fn locate(self, format: SectorFormat, files: &[DataFile]) -> LocatedPart {
        let part = match self {
            Self::Zeros { sectors } => return LocatedPart { stored: None, sectors },
            Self::File(part) => part,
        };
        let file = &files[part.file];
        // cdrdao keeps raw audio with the high byte first. WAV files have the low byte first.
        let is_big_endian = if file.is_wave { part.is_swapped } else { !part.is_swapped };
        let format = format.with_audio_byte_order(is_big_endian);

        let rest_of_file = file.length().saturating_sub(part.offset);
        let bytes = if part.length == 0 { rest_of_file } else { part.length };
        LocatedPart {
            stored: Some(file.sectors_at(part.offset, format)),
            sectors: bytes.div_ceil(format.stride()),
        }
    }
}

impl LocatedPart {
    /// Adds `count` sectors of the part to the last track of `layout`, after skipping `skip`.
    fn add_to(&self, layout: &mut TrackLayout, skip: u64, count: u64) {
        match &self.stored {
            Some(stored) => layout.add_stored(stored.starting_at(skip), count),
            None => layout.add_unstored(count),
        }
    }
}

impl TocTrack {
    /// Adds the sectors of this track to `layout`, in which the track has just been started.
    fn add_parts(&self, layout: &mut TrackLayout, files: &[DataFile]) {
        let format = self.track_type.format;
        let parts: Vec<_> = self.parts.iter().map(|part| part.locate(format, files)).collect();
        let mut pregap_left = match self.pregap {
            Pregap::Sectors(sectors) => sectors,
            Pregap::Parts(count) => {
                parts[..count].iter().map(|part| part.sectors).fold(0, u64::saturating_add)
            }
        };

        for part in parts {
            // The pregap may end in the middle of a part.
            let in_pregap = part.sectors.min(pregap_left);
            part.add_to(layout, 0, in_pregap);
            pregap_left -= in_pregap;
            if pregap_left == 0 {
                layout.end_pregap();
            }
            part.add_to(layout, in_pregap, part.sectors - in_pregap);
        }
    }
}

impl Sheet for TocSheet {
    fn file_names(&self) -> Vec<String> {
        self.file_names.clone()
    }

    fn layout(&self, files: &[DataFile], _context: &OpenContext<'_>) -> Result<TrackLayout> {
        let mut layout = TrackLayout::default();
        for (number, track) in (1..).zip(&self.tracks) {
            layout
                .start_track(number, 1, track.track_type.mode)
                .attributes
                .set("isrc", &track.isrc);
            track.add_parts(&mut layout, files);
        }
        Ok(layout)
    }
}

fn parse_sheet(text: &str, _path: &Path) -> Result<Arc<dyn Sheet>> {
    Ok(Arc::new(parse::parse(text)?))
}

/// Returns whether `text` has a `TRACK` line with one of cdrdao's track types.
fn has_keywords(text: &str) -> bool {
    text.lines().any(|line| match words::split(line)[..] {
        ["TRACK", name, ..] => TrackType::from_cdrdao_name(name).is_some(),
        _ => false,
    })
}

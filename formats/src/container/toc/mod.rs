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

mod cd_text;
mod parse;
mod tokens;

use std::path::Path;
use std::sync::Arc;

use unspool_core::{Attributes, Code, Container, Place, Report, Result, SetAttribute, TrackMode};

use super::format::{Format, OpenContext, Opener, Probe};
use super::metadata::Control;
use super::sector_format::{SectorFormat, TrackType};
use super::sheet::{DataFile, FileContent, NamedFile, Sheet, StatedType};
use super::words;
use crate::cd::track::{Span, StoredSectors, TrackLayout};
use crate::cd::undecoded::UndecodedFile;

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
    /// The number of the first of the `tracks`.
    first_track: u8,
    /// What the statements before the first track say about the disc.
    attributes: Attributes,
}

/// What a `TRACK` statement and the statements after it say.
#[derive(Debug)]
struct TocTrack {
    track_type: TrackType,
    parts: Vec<Part>,
    pregap: Pregap,
    control: Control,
    attributes: Attributes,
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
struct LocatedPart<'f> {
    place: PartPlace<'f>,
    sectors: u64,
}

/// Where the sectors of a part are.
enum PartPlace<'f> {
    Unstored,
    Stored(StoredSectors),
    Undecoded(&'f UndecodedFile),
}

impl Part {
    /// Finds the part in `files`, for a track whose sectors are in this `format`.
    fn locate(self, format: SectorFormat, files: &[DataFile]) -> LocatedPart<'_> {
        let part = match self {
            Self::Zeros { sectors } => return LocatedPart { place: PartPlace::Unstored, sectors },
            Self::File(part) => part,
        };
        let file = &files[part.file];
        // cdrdao keeps raw audio with the high byte first. WAV files have the low byte first.
        let is_big_endian = if file.is_wave() { part.is_swapped } else { !part.is_swapped };
        let format = format.with_audio_byte_order(is_big_endian);

        let rest_of_file = file.length().saturating_sub(part.offset);
        let bytes = if part.length == 0 { rest_of_file } else { part.length };
        let sectors = bytes.div_ceil(format.stride());
        if let FileContent::Undecoded(undecoded) = &file.content {
            return LocatedPart { place: PartPlace::Undecoded(undecoded), sectors };
        }

        let mut stored = file.sectors_at(part.offset, format);
        if format.form.is_audio() && part.length > 0 && part.length <= rest_of_file {
            // A length in samples need not be whole sectors.
            stored.sectors.stated_end = Some(stored.sectors.offset + part.length);
        }
        LocatedPart { place: PartPlace::Stored(stored), sectors }
    }
}

impl LocatedPart<'_> {
    /// Adds `count` sectors of the part to the last track of `layout`, after skipping `skip`.
    fn add_to(&self, layout: &mut TrackLayout, skip: u64, count: u64) {
        match &self.place {
            PartPlace::Unstored => layout.add_unstored(count),
            PartPlace::Stored(stored) => layout.add_stored(stored.starting_at(skip), count),
            PartPlace::Undecoded(file) => layout.add_undecoded(file, count),
        }
    }

    /// Returns whether the part is whole audio that ends inside a sector.
    fn ends_inside_sector(&self) -> bool {
        let PartPlace::Stored(stored) = &self.place else { return false };
        Span::new(0, self.sectors, stored.clone()).unfilled_bytes() > 0
    }
}

impl TocTrack {
    /// Returns whether this is a data track that has sectors in the file with this index.
    fn has_data_in(&self, file: usize) -> bool {
        let is_in_file = |part: &Part| matches!(part, Part::File(part) if part.file == file);
        self.track_type.mode != TrackMode::Audio && self.parts.iter().any(is_in_file)
    }

    /// Adds the sectors of this track to `layout`, in which the track has just been started.
    fn add_parts(&self, layout: &mut TrackLayout, files: &[DataFile], report: &Report) {
        let format = self.track_type.format;
        let parts: Vec<_> = self.parts.iter().map(|part| part.locate(format, files)).collect();
        let mut pregap_left = match self.pregap {
            Pregap::Sectors(sectors) => sectors,
            Pregap::Parts(count) => {
                parts[..count].iter().map(|part| part.sectors).fold(0, u64::saturating_add)
            }
        };

        if parts.iter().rev().skip(1).any(LocatedPart::ends_inside_sector) {
            let what = format!(
                "A piece of track {} ends inside a sector, and silence is added to fill that",
                layout.tracks.last().map_or(0, |track| track.number)
            );
            report.add_finding(Code::StructureIrregular, Place::default(), what);
        }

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
    fn named_files(&self) -> Vec<NamedFile> {
        let mut files = Vec::new();
        for (index, name) in self.file_names.iter().enumerate() {
            let has_data = self.tracks.iter().any(|track| track.has_data_in(index));
            let stated_type = if has_data { StatedType::Data } else { StatedType::Audio };
            files.push(NamedFile { name: name.clone(), stated_type });
        }
        files
    }

    fn layout(&self, files: &[DataFile], context: &OpenContext<'_>) -> Result<TrackLayout> {
        let mut layout = TrackLayout::default();
        layout.details.attributes.clone_from(&self.attributes);
        for (number, track) in (u32::from(self.first_track)..).zip(&self.tracks) {
            let mode = track.track_type.mode;
            let attributes = &mut layout.start_track(number, 1, mode).attributes;
            attributes.clone_from(&track.attributes);
            attributes.set("flags", track.control.flags(mode));
            track.add_parts(&mut layout, files, context.report);
        }
        Ok(layout)
    }
}

/// Parses the `text` of a TOC file.
pub(super) fn parse_sheet(text: &str, _path: &Path, report: &Report) -> Result<Arc<dyn Sheet>> {
    Ok(Arc::new(parse::parse(text, report)?))
}

/// Returns whether `text` has a `TRACK` line with one of cdrdao's track types.
fn has_keywords(text: &str) -> bool {
    text.lines().any(|line| match words::split(line)[..] {
        ["TRACK", name, ..] => TrackType::from_cdrdao_name(name).is_some(),
        _ => false,
    })
}

//! CloneCD images: a control file (`.ccd`), raw sectors (`.img`) and perhaps subchannel (`.sub`).
//!
//! The control file is an INI file. Each `[Entry N]` section is a copy of one entry of the disc's
//! table of contents, and each `[TRACK N]` section adds the mode and the indexes of a track. The
//! image holds the sessions one after another, without the gaps that lie between them on the disc.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use unspool_core::{Container, Error, ErrorKind, Result, TrackMode};

use super::format::{Format, OpenContext, Opener, Probe};
use super::sector_format::SectorFormat;
use super::sheet::{DataFile, Sheet, malformed_line};
use crate::cd;
use crate::cd::track::{StoredForm, StoredSectors, Strided, TrackLayout};

/// This container's row in the table of containers.
pub(super) static FORMAT: Format = Format {
    container: Container::Ccd,
    extensions: &["ccd"],
    probe: Probe::Keywords(has_keywords),
    opener: Opener::Sheet { extension: "ccd", parse: parse_sheet },
};

/// The `Point` of an entry that describes a track is the number of that track.
const TRACK_POINTS: RangeInclusive<u32> = 1..=99;
/// The `Point` of the entry that gives the end of a session.
const LEAD_OUT_POINT: i64 = 0xA2;
/// The `ADR` of an entry that gives a position on the disc.
const POSITION_ADR: i64 = 1;
/// The bit in an entry's `Control` that is set for a data track.
const DATA_TRACK_BIT: i64 = 0x04;

/// A parsed control file.
#[derive(Debug)]
struct CcdSheet {
    /// The name of the image, and then that of the subchannel file if there is one.
    file_names: Vec<String>,
    /// The tracks, in order of their numbers and of their addresses.
    tracks: Vec<CcdTrack>,
}

/// What an entry and its `[TRACK N]` section say about a track.
#[derive(Debug)]
struct CcdTrack {
    number: u32,
    session: u32,
    mode: TrackMode,
    /// The address at which the pregap starts. It equals `start` if there is no pregap.
    pregap_start: u64,
    /// The address at which the track proper starts.
    start: u64,
    /// The address at which the track's session ends.
    lead_out: Option<u64>,
}

/// Returns whether `text` has the section with which a control file announces itself.
fn has_keywords(text: &str) -> bool {
    text.lines().any(|line| line.trim().eq_ignore_ascii_case("[CloneCD]"))
}

/// Parses the `text` of the control file at `path`.
fn parse_sheet(text: &str, path: &Path) -> Result<Arc<dyn Sheet>> {
    let control = ControlFile::parse(text)?;

    let mut tracks: Vec<_> = control.entries().filter_map(|entry| control.track(entry)).collect();
    tracks.sort_by_key(|track| track.number);
    let is_out_of_order = tracks.windows(2).any(|pair| pair[0].start > pair[1].pregap_start);
    if tracks.is_empty() || is_out_of_order {
        let message = "its entries give no tracks, or give them out of order";
        return Err(Error::new(ErrorKind::Malformed, message));
    }
    if control.has_scrambled_data() {
        let message = "its data tracks are scrambled, which Unspool does not undo";
        return Err(Error::new(ErrorKind::Unrecognised, message));
    }
    Ok(Arc::new(CcdSheet { file_names: data_file_names(path), tracks }))
}

/// A control file does not name its data files. They have the same name as it has.
fn data_file_names(control_file: &Path) -> Vec<String> {
    let stem = control_file.file_stem().unwrap_or_default().to_string_lossy();
    let mut names = vec![format!("{stem}.img")];
    if ["sub", "SUB"].iter().any(|extension| control_file.with_extension(extension).is_file()) {
        names.push(format!("{stem}.sub"));
    }
    names
}

/// The sections of a control file by name. Names and keys are in lower case.
struct ControlFile(BTreeMap<String, Section>);

/// The values of a section that are numbers, by key.
#[derive(Default)]
struct Section(BTreeMap<String, i64>);

impl Section {
    fn get(&self, key: &str) -> Option<i64> {
        self.0.get(key).copied()
    }

    /// Like [`get`](Self::get), but a value that is negative or too large counts as missing.
    fn get_unsigned(&self, key: &str) -> Option<u32> {
        u32::try_from(self.get(key)?).ok()
    }
}

impl ControlFile {
    /// Parses the text. A value that is not a number is an error in an entry, and is otherwise
    /// ignored.
    fn parse(text: &str) -> Result<Self> {
        let mut sections = BTreeMap::<String, Section>::new();
        let text = text.to_lowercase();
        let mut section_name = "";

        for (line_number, line) in (1..).zip(text.lines().map(str::trim)) {
            if let Some(name) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
                section_name = name;
                continue;
            }
            let Some((key, value)) = line.split_once('=') else { continue };
            let key = key.trim();
            if let Some(number) = parse_number(value.trim()) {
                let section = sections.entry(section_name.to_owned()).or_default();
                section.0.insert(key.to_owned(), number);
            } else if is_entry(section_name) {
                let message = format!("the value of {key} is not a number");
                return Err(malformed_line(line_number, message));
            }
        }
        Ok(Self(sections))
    }

    /// Returns the entries of the table of contents.
    fn entries(&self) -> impl Iterator<Item = &Section> {
        self.0.iter().filter(|(name, _)| is_entry(name)).map(|(_, section)| section)
    }

    /// Returns whether the `[Disc]` section says that the data sectors are stored scrambled.
    fn has_scrambled_data(&self) -> bool {
        let flag = self.0.get("disc").and_then(|disc| disc.get("datatracksscrambled"));
        flag.is_some_and(|flag| flag != 0)
    }

    /// Returns the track that `entry` describes, or `None` if the entry is about something else.
    fn track(&self, entry: &Section) -> Option<CcdTrack> {
        let number = entry.get_unsigned("point")?;
        let is_position = entry.get("adr").is_none_or(|adr| adr == POSITION_ADR);
        if !is_position || !TRACK_POINTS.contains(&number) {
            return None;
        }
        let start = entry.get_unsigned("plba")?;

        let no_details = Section::default();
        let details = self.0.get(&format!("track {number}")).unwrap_or(&no_details);
        let is_data = entry.get("control").is_some_and(|control| control & DATA_TRACK_BIT != 0);
        let mode = if !is_data {
            TrackMode::Audio
        } else if details.get("mode") == Some(2) {
            TrackMode::Mode2
        } else {
            TrackMode::Mode1
        };
        let pregap_start = details.get_unsigned("index 0").unwrap_or(start).min(start);

        Some(CcdTrack {
            number,
            session: entry.get_unsigned("session").unwrap_or(1),
            mode,
            pregap_start: pregap_start.into(),
            start: start.into(),
            lead_out: self.lead_out(entry.get("session")),
        })
    }

    /// Returns the address of the lead-out among the entries that have this `Session` value.
    fn lead_out(&self, session: Option<i64>) -> Option<u64> {
        let entry = self.entries().find(|entry| {
            entry.get("point") == Some(LEAD_OUT_POINT) && entry.get("session") == session
        })?;
        entry.get_unsigned("plba").map(u64::from)
    }
}

/// Returns whether a section holds an entry of the table of contents.
fn is_entry(section_name: &str) -> bool {
    section_name.starts_with("entry")
}

/// Parses a number that is decimal, or hexadecimal after `0x`.
fn parse_number(text: &str) -> Option<i64> {
    match text.strip_prefix("0x") {
        Some(digits) => i64::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    }
}

impl Sheet for CcdSheet {
    fn file_names(&self) -> Vec<String> {
        self.file_names.clone()
    }

    fn layout(&self, files: &[DataFile], _context: &OpenContext<'_>) -> Result<TrackLayout> {
        let mut layout = TrackLayout::default();
        // The number of sectors of the image that earlier tracks have taken.
        let mut used_sectors = 0;

        for (index, track) in self.tracks.iter().enumerate() {
            let stored = whole_image(files, track.mode).starting_at(used_sectors);
            let first_stored = match self.tracks[..index].last() {
                None => 0,
                Some(previous) if previous.session == track.session => track.pregap_start,
                Some(_) => first_stored_in_session(track, &stored, layout.next),
            };
            let end = match self.tracks.get(index + 1) {
                Some(next) if next.session == track.session => next.pregap_start,
                _ => track.lead_out.unwrap_or(first_stored + stored.sectors_in_store()),
            };
            let pregap_sectors = track.start - first_stored;
            let track_sectors = end.saturating_sub(track.start);

            layout.add_unstored(first_stored.saturating_sub(layout.next));
            layout.start_track(track.number, track.session, track.mode);
            layout.add_stored(stored.clone(), pregap_sectors);
            layout.end_pregap();
            layout.add_stored(stored.starting_at(pregap_sectors), track_sectors);
            used_sectors += pregap_sectors + track_sectors;
        }
        Ok(layout)
    }
}

/// Returns all sectors of the image with their subchannel, as a track of this `mode` reads them.
fn whole_image(files: &[DataFile], mode: TrackMode) -> StoredSectors {
    let form = if mode == TrackMode::Audio { StoredForm::AUDIO } else { StoredForm::Raw };
    let mut stored = files[0].sectors_at(0, SectorFormat::new(form));
    if let Some(subchannel_file) = files.get(1) {
        let store = subchannel_file.store.clone();
        stored.subchannel = Some(Strided { store, offset: 0, stride: cd::SUBCHANNEL_BYTES as u64 });
    }
    stored
}

/// Returns the address of the first of the `stored` sectors, which open a later session.
///
/// Some programs store the pregap of the session's first `track`, and others do not. Only the
/// addresses in the sectors' headers tell which.
fn first_stored_in_session(
    track: &CcdTrack,
    stored: &StoredSectors,
    previous_session_end: u64,
) -> u64 {
    if let Some(address) = stored.address_in_headers(0)
        && let Ok(address) = u64::try_from(address)
        && (previous_session_end..track.start).contains(&address)
    {
        return address;
    }
    track.start
}

//! CloneCD images: a control file (`.ccd`), raw sectors (`.img`) and perhaps subchannel (`.sub`).
//!
//! The control file is an INI file. Each `[Entry N]` section is a copy of one entry of the disc's
//! table of contents, and each `[TRACK N]` section adds the mode and the indexes of a track. The
//! image holds the sessions one after another, without the gaps that lie between them on the disc.

mod ini;

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use unspool_core::{
    Attributes, Code, Container, Error, ErrorKind, Place, Report, Result, SetAttribute, TrackMode,
};

use self::ini::{IniFile, Section};
use super::format::{Format, OpenContext, Opener, Probe};
use super::metadata::{self, Control};
use super::sector_format::SectorFormat;
use super::sheet::{DataFile, NamedFile, Sheet, StatedType};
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

/// A parsed control file.
#[derive(Debug)]
struct CcdSheet {
    /// The name of the image, and then that of the subchannel file if there is one.
    file_names: Vec<String>,
    /// The tracks, in order of their numbers and of their addresses.
    tracks: Vec<CcdTrack>,
    /// The catalog number, which is empty if the disc has none.
    catalog: String,
    cd_text: Vec<u8>,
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
    attributes: Attributes,
}

/// Returns whether `text` has the section with which a control file announces itself.
fn has_keywords(text: &str) -> bool {
    text.lines().any(|line| line.trim().eq_ignore_ascii_case("[CloneCD]"))
}

/// Parses the `text` of the control file at `path`.
fn parse_sheet(text: &str, path: &Path, report: &Report) -> Result<Arc<dyn Sheet>> {
    let control = ControlFile(IniFile::parse(text, report)?);
    control.check_duplicate_fields(report);

    let mut tracks: Vec<_> = control.0.entries().filter_map(|entry| control.track(entry)).collect();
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
    Ok(Arc::new(CcdSheet {
        file_names: data_file_names(path),
        tracks,
        catalog: control.0.section("disc").text("catalog").to_owned(),
        cd_text: control.cd_text(),
    }))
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

/// A control file, with the meaning of its sections.
struct ControlFile(IniFile);

impl ControlFile {
    /// Returns whether the `[Disc]` section says that the data sectors are stored scrambled.
    fn has_scrambled_data(&self) -> bool {
        self.0.section("disc").get("datatracksscrambled").is_some_and(|flag| flag != 0)
    }

    /// Returns the packs of the `[CDText]` section, each of which is a line of hexadecimal bytes.
    fn cd_text(&self) -> Vec<u8> {
        let mut packs = Vec::new();
        for index in 0.. {
            let digits = self.0.section("cdtext").text(&format!("entry {index}")).replace(' ', "");
            if digits.is_empty() {
                break;
            }
            packs.extend(metadata::pack_with_crc(&hex::decode(digits).unwrap_or_default()));
        }
        packs
    }

    /// Makes a finding wherever the file gives one thing twice, and disagrees with itself.
    fn check_duplicate_fields(&self, report: &Report) {
        let entry_count = self.0.entries().count();
        if let Some(stated) = self.0.section("disc").get_unsigned("tocentries")
            && stated as usize != entry_count
        {
            let what = format!(
                "The control file counts {stated} entries and has {entry_count}, so a track may \
                 be joined to the one before it"
            );
            report.add_finding(Code::Inconsistent, Place::default(), what);
        }
        for entry in self.0.entries() {
            let time = ["pmin", "psec", "pframe"].map(|key| entry.get_unsigned(key).map(u64::from));
            if let [Some(minutes), Some(seconds), Some(frames)] = time
                && let Some(track) = self.track(entry)
                && cd::msf_to_sectors([minutes, seconds, frames]) != track.start + cd::FIRST_PREGAP
            {
                let what = format!(
                    "The control file gives track {} a time that is not that of its sector {}",
                    track.number, track.start
                );
                report.add_finding(Code::Inconsistent, Place::default(), what);
            }
        }
    }

    /// Returns the track that `entry` describes, or `None` if the entry is about something else.
    fn track(&self, entry: &Section) -> Option<CcdTrack> {
        let number = entry.get_unsigned("point")?;
        let is_position = entry.get("adr").is_none_or(|adr| adr == POSITION_ADR);
        if !is_position || !TRACK_POINTS.contains(&number) {
            return None;
        }
        let start = entry.get_unsigned("plba")?;

        let details = self.0.section(&format!("track {number}"));
        let control = Control(entry.get("control").unwrap_or(0) as u8);
        let mode = if !control.has(Control::DATA_TRACK) {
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
            attributes: track_attributes(details, &control.flags(mode), start),
        })
    }

    /// Returns the address of the lead-out among the entries that have this `Session` value.
    fn lead_out(&self, session: Option<i64>) -> Option<u64> {
        let entry = self.0.entries().find(|entry| {
            entry.get("point") == Some(LEAD_OUT_POINT) && entry.get("session") == session
        })?;
        entry.get_unsigned("plba").map(u64::from)
    }
}

/// Returns the attributes of a track that starts at `start`, and has the section `details`.
fn track_attributes(details: &Section, control_flags: &str, start: u32) -> Attributes {
    /// A track has at most this many indexes.
    const MAX_INDEX: u32 = 99;

    let mut attributes = Attributes::new();
    attributes.set("isrc", details.text("isrc"));
    attributes.set("flags", details.text("flags"));
    for flag in control_flags.split_whitespace() {
        if !details.text("flags").contains(flag) {
            metadata::append(&mut attributes, "flags", flag, " ");
        }
    }
    for index in 2..=MAX_INDEX {
        let Some(address) = details.get_unsigned(&format!("index {index}")) else { break };
        metadata::add_index(&mut attributes, address.saturating_sub(start).into());
    }
    attributes
}

impl Sheet for CcdSheet {
    fn named_files(&self) -> Vec<NamedFile> {
        let named = |name: &String| NamedFile { name: name.clone(), stated_type: StatedType::Data };
        self.file_names.iter().map(named).collect()
    }

    fn layout(&self, files: &[DataFile], _context: &OpenContext<'_>) -> Result<TrackLayout> {
        let mut layout = TrackLayout::default();
        layout.details.attributes.set("catalog", &self.catalog);
        layout.details.cd_text.clone_from(&self.cd_text);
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
            let added = layout.start_track(track.number, track.session, track.mode);
            added.attributes.clone_from(&track.attributes);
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
        stored.subchannel = Some(Strided::new(store, 0, cd::SUBCHANNEL_BYTES as u64));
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

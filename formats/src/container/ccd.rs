//! CloneCD: a copy of the table of contents in `.ccd`, raw sectors in `.img`, subchannel in `.sub`.

use std::collections::BTreeMap;
use std::path::Path;

use super::data_files::Opened;
use super::malformed;
use crate::cd;
use crate::cd::track::{Form, Layout, Strided, TrackMode};
use unspool_core::{Error, ErrorKind, Result};

/// The entry of the table of contents that gives the end of a session.
const LEAD_OUT: i64 = 0xA2;
/// In an entry's control bits.
const DATA_TRACK: i64 = 0x04;

#[derive(Clone, Debug)]
pub(super) struct Sheet {
    files: Vec<String>,
    tracks: Vec<Track>,
}

#[derive(Clone, Debug)]
struct Track {
    number: u32,
    session: u32,
    mode: TrackMode,
    /// Where its pregap and the track proper start, and where its session ends.
    pregap: u64,
    start: u64,
    lead_out: Option<u64>,
}

/// The numbers in a section, by key.
type Section = BTreeMap<String, i64>;

pub(super) fn resembles(text: &str) -> bool {
    text.lines().any(|line| line.trim().eq_ignore_ascii_case("[CloneCD]"))
}

impl Sheet {
    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        let sections = sections(text)?;
        let entries = || {
            sections.iter().filter(|(name, _)| name.starts_with("entry")).map(|(_, entry)| entry)
        };
        let unsigned = |section: &Section, key: &str| {
            section.get(key).and_then(|&value| u32::try_from(value).ok())
        };
        let track = |entry: &Section| {
            let (number, session) = (
                unsigned(entry, "point").filter(|point| (1..=99).contains(point))?,
                unsigned(entry, "session").unwrap_or(1),
            );
            let own = sections.get(&format!("track {number}"));
            let start = unsigned(entry, "plba")?;
            let mode = match own.and_then(|own| own.get("mode")) {
                _ if entry.get("control").is_none_or(|control| control & DATA_TRACK == 0) => {
                    TrackMode::Audio
                }
                Some(2) => TrackMode::Mode2,
                _ => TrackMode::Mode1,
            };
            let lead_out = entries().find(|other| {
                other.get("point") == Some(&LEAD_OUT)
                    && other.get("session") == entry.get("session")
            });
            let pregap = own.and_then(|own| unsigned(own, "index 0")).unwrap_or(start).min(start);
            Some(Track {
                number,
                session,
                mode,
                pregap: pregap.into(),
                start: start.into(),
                lead_out: lead_out.and_then(|entry| unsigned(entry, "plba")).map(Into::into),
            })
        };
        let mut tracks: Vec<_> = entries()
            .filter(|entry| entry.get("adr").is_none_or(|&kind| kind == 1))
            .filter_map(track)
            .collect();
        tracks.sort_by_key(|track| track.number);
        if tracks.is_empty() || tracks.windows(2).any(|pair| pair[0].start > pair[1].pregap) {
            return Err(Error::new(
                ErrorKind::Malformed,
                "its entries give no tracks, or give them out of order",
            ));
        }
        if sections
            .get("disc")
            .and_then(|disc| disc.get("datatracksscrambled"))
            .is_some_and(|&flag| flag != 0)
        {
            return Err(Error::new(
                ErrorKind::Unrecognised,
                "its data tracks are scrambled, which Unspool does not undo",
            ));
        }
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let has_subchannel =
            ["sub", "SUB"].iter().any(|extension| path.with_extension(extension).is_file());
        let files = ["img", "sub"][..1 + usize::from(has_subchannel)]
            .iter()
            .map(|extension| format!("{stem}.{extension}"))
            .collect();
        Ok(Self { files, tracks })
    }

    pub fn file_names(&self) -> Vec<String> {
        self.files.clone()
    }

    /// The image has the sessions one after another, without what lies between them.
    pub fn layout(&self, files: &[Opened]) -> Layout {
        let (mut layout, mut stored_sectors) = (Layout::default(), 0);
        for (index, track) in self.tracks.iter().enumerate() {
            let form = if track.mode == TrackMode::Audio { Form::AUDIO } else { Form::Raw };
            let mut all = files[0].stored(0, (form, false));
            all.subchannel = files.get(1).map(|file| Strided {
                store: file.store.clone(),
                offset: 0,
                stride: cd::SUBCHANNEL as u64,
            });
            let starts_session = index > 0 && self.tracks[index - 1].session != track.session;
            let first = match index {
                0 => 0,
                // Some programs store the pregap of a later session. Its sectors' addresses tell.
                _ if starts_session => all
                    .own_address(stored_sectors)
                    .and_then(|own| u64::try_from(own).ok())
                    .filter(|own| (layout.next..track.start).contains(own))
                    .unwrap_or(track.start),
                _ => track.pregap,
            };
            layout.pass(first.saturating_sub(layout.next));
            layout.track(track.number, track.session, track.mode);
            let next = self
                .tracks
                .get(index + 1)
                .filter(|next| next.session == track.session)
                .map(|next| next.pregap);
            let end =
                next.or(track.lead_out).unwrap_or(first + all.from(stored_sectors).available());
            for count in [track.start - first, end.saturating_sub(track.start)] {
                layout.add(all.from(stored_sectors), count);
                layout.index_one();
                stored_sectors += count;
            }
        }
        layout
    }
}

fn sections(text: &str) -> Result<BTreeMap<String, Section>> {
    let (mut sections, mut name) = (BTreeMap::<String, Section>::new(), String::new());
    for (number, line) in (1..).zip(text.to_lowercase().lines().map(str::trim)) {
        if let Some(section) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            section.clone_into(&mut name);
        } else if let Some((key, value)) =
            line.split_once('=').map(|(key, value)| (key.trim(), value.trim()))
        {
            let value = value
                .strip_prefix("0x")
                .map_or_else(|| value.parse(), |digits| i64::from_str_radix(digits, 16));
            match value {
                Ok(value) => {
                    sections.entry(name.clone()).or_default().insert(key.to_owned(), value);
                }
                Err(_) if name.starts_with("entry") => {
                    return Err(malformed(number, format!("the value of {key} is not a number")));
                }
                Err(_) => {}
            }
        }
    }
    Ok(sections)
}

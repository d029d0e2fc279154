//! Cue sheets, as CDRWIN defined them and as other programs and people write them.

use super::data_files::Opened;
use super::{bare, malformed, words};
use crate::cd::track::{Form, Layout, TrackMode};
use unspool_core::{Attributes, Code, Error, ErrorKind, Place, Report, Result, SetAttribute};

#[derive(Clone, Debug, Default)]
pub(super) struct Sheet {
    /// Each file's name, and whether its sound has the high byte first.
    files: Vec<(String, bool)>,
    tracks: Vec<Track>,
}

#[derive(Clone, Debug)]
struct Track {
    line: usize,
    number: u32,
    session: u32,
    mode: TrackMode,
    /// `None` where the sheet gives a placeholder for the size of its sectors.
    form: Option<(Form, bool)>,
    /// Silence that the files do not hold, before and after it.
    pregap: u64,
    postgap: u64,
    /// Where its pregap and the track proper start: a file, and a sector in that file.
    indexes: [Option<(usize, u64)>; 2],
    attributes: Attributes,
}

pub(super) fn resembles(text: &str) -> bool {
    let starts = |keyword: &str| {
        text.lines()
            .filter_map(|line| line.split_whitespace().next())
            .any(|word| word.eq_ignore_ascii_case(keyword))
    };
    let is_track = |line: &str| matches!(words::split(line)[..], [track, number, _, ..] if track.eq_ignore_ascii_case("TRACK") && number.parse::<u8>().is_ok());
    starts("FILE") && text.lines().any(is_track)
}

impl Sheet {
    pub fn parse(text: &str) -> Result<Self> {
        let (mut sheet, mut session) = (Self::default(), 1);
        for (number, line) in (1..).zip(text.lines()) {
            let words = words::split(line);
            let Some((keyword, rest)) = words.split_first() else { continue };
            let time = |word: &str| {
                words::time(word).ok_or_else(|| {
                    malformed(number, format!("{word:?} is not a time such as 00:02:00"))
                })
            };
            match (keyword.to_ascii_uppercase().as_str(), rest, sheet.tracks.last_mut()) {
                ("FILE", [_, ..], _) => sheet.files.push(file(line.trim(), rest)),
                ("REM", [word, value, ..], _) if word.eq_ignore_ascii_case("SESSION") => {
                    session = value.parse().unwrap_or(session)
                }
                ("TRACK", [track, mode, ..], _) if !sheet.files.is_empty() => {
                    sheet.tracks.push(Track::new(number, track, session, mode)?)
                }
                ("INDEX", [index, at, ..], Some(track)) => {
                    let index: usize = index.parse().map_err(|_| {
                        malformed(number, format!("{index:?} is not the number of an index"))
                    })?;
                    match track.indexes.get_mut(index) {
                        Some(slot) => *slot = Some((sheet.files.len() - 1, time(at)?)),
                        None => track.attributes.set(&format!("index{index:02}"), at),
                    }
                }
                ("PREGAP", [length, ..], Some(track)) => track.pregap = time(length)?,
                ("POSTGAP", [length, ..], Some(track)) => track.postgap = time(length)?,
                (
                    key @ ("TITLE" | "PERFORMER" | "SONGWRITER" | "ISRC" | "FLAGS"),
                    _,
                    Some(track),
                ) => {
                    track.attributes.set(&key.to_ascii_lowercase(), rest.join(" "));
                }
                (key @ ("FILE" | "TRACK" | "INDEX" | "PREGAP" | "POSTGAP"), ..) => {
                    return Err(malformed(
                        number,
                        format!("this {key} is incomplete, or comes before its FILE or TRACK"),
                    ));
                }
                _ => {}
            }
        }
        if let Some(track) = sheet.tracks.iter().find(|track| track.indexes == [None; 2]) {
            return Err(malformed(track.line, "this track has no INDEX 01"));
        }
        if sheet.tracks.is_empty() {
            Err(Error::new(ErrorKind::Malformed, "the cue sheet has no TRACK"))
        } else {
            Ok(sheet)
        }
    }

    pub fn file_names(&self) -> Vec<String> {
        self.files.iter().map(|(name, _)| name.clone()).collect()
    }

    /// A track goes on to where the next starts, through as many files as lie between.
    pub fn layout(&self, files: &[Opened], report: &Report) -> Result<Layout> {
        let mut layout = Layout::default();
        // What comes before the first index is a hidden part of the first pregap.
        let mut at = Position { file: 0, sector: 0, offset: 0 };
        for (index, track) in self.tracks.iter().enumerate() {
            let (file, start) = track.indexes[1].or(track.indexes[0]).unwrap_or_default();
            let (mode, form) = track.form(&files[file], file > at.file || at.sector == 0, report);
            layout
                .track(track.number, track.session, mode)
                .attributes
                .clone_from(&track.attributes);
            layout.pass(track.pregap);
            let is_overshot = (at.file, at.sector) == (file, 0)
                && (1..start).contains(&files[file].stored(0, form).available());
            if is_overshot {
                let what = format!(
                    "Track {} starts past the end of its file, so the file is taken to lack the pregap",
                    track.number
                );
                report.add_finding(Code::StructureIrregular, Place::line(track.line), what);
                layout.pass(start);
            } else {
                self.advance(&mut at, (file, start), (form, track.line), files, &mut layout)?;
            }
            layout.index_one();
            let next =
                self.tracks.get(index + 1).and_then(|next| next.indexes[0].or(next.indexes[1]));
            self.advance(
                &mut at,
                next.unwrap_or((files.len(), 0)),
                (form, track.line),
                files,
                &mut layout,
            )?;
            layout.pass(track.postgap);
        }
        Ok(layout)
    }

    /// Adds the sectors from `at` up to `to`.
    fn advance(
        &self,
        at: &mut Position,
        to: (usize, u64),
        (form, line): ((Form, bool), usize),
        files: &[Opened],
        layout: &mut Layout,
    ) -> Result<()> {
        if to < (at.file, at.sector) {
            return Err(malformed(line, "the indexes of this track and the next are out of order"));
        }
        while (at.file, at.sector) < to {
            let (file, is_big_endian) = (&files[at.file], self.files[at.file].1);
            let form = if form.0.is_audio() {
                (Form::Audio { is_big_endian: is_big_endian && !file.is_wave }, form.1)
            } else {
                form
            };
            let stored = file.stored(at.offset, form);
            let stride = stored.sectors.stride;
            let count = if at.file == to.0 {
                to.1 - at.sector
            } else {
                file.length().saturating_sub(at.offset).div_ceil(stride)
            };
            layout.add(stored, count);
            *at = match at.file == to.0 {
                true => {
                    Position { file: at.file, sector: to.1, offset: at.offset + count * stride }
                }
                false => Position { file: at.file + 1, sector: 0, offset: 0 },
            };
        }
        Ok(())
    }
}

/// A point in the files. Their sectors may differ in size, so the offset has to be summed.
struct Position {
    file: usize,
    sector: u64,
    offset: u64,
}

/// A name may have blanks in it and no quotes round it, and the type may be missing.
fn file(line: &str, words: &[&str]) -> (String, bool) {
    const TYPES: [&str; 6] = ["BINARY", "MOTOROLA", "WAVE", "AIFF", "MP3", "FLAC"];
    let kind =
        words[1..].last().filter(|last| TYPES.iter().any(|kind| kind.eq_ignore_ascii_case(last)));
    let name = if line.contains('"') {
        words[0]
    } else {
        line["FILE".len()..line.len() - kind.map_or(0, |kind| kind.len())].trim()
    };
    (name.to_owned(), kind.is_some_and(|kind| kind.eq_ignore_ascii_case("MOTOROLA")))
}

impl Track {
    fn new(line: usize, number: &str, session: u32, mode: &str) -> Result<Self> {
        let name = mode.to_ascii_uppercase();
        let (mode, size) = match name.split_once('/') {
            None if name == "AUDIO" => (TrackMode::Audio, "2352"),
            None if name == "CDG" => (TrackMode::Audio, "2448"),
            Some(("AUDIO", size)) => (TrackMode::Audio, size),
            Some(("MODE1" | "MODEX", size)) => (TrackMode::Mode1, size),
            Some(("MODE2" | "CDI", size)) => (TrackMode::Mode2, size),
            _ => {
                return Err(malformed(
                    line,
                    format!("{mode:?} is not a type of track, such as AUDIO or MODE1/2352"),
                ));
            }
        };
        let form = size.parse().ok().map(|size| {
            Form::of_size(mode, size)
                .ok_or_else(|| malformed(line, format!("no sector has {size} bytes")))
        });
        let number = number
            .parse()
            .map_err(|_| malformed(line, format!("{number:?} is not the number of a track")))?;
        Ok(Self {
            line,
            number,
            session,
            mode,
            form: form.transpose()?,
            pregap: 0,
            postgap: 0,
            indexes: [None; 2],
            attributes: Attributes::new(),
        })
    }

    /// Sheets are often made by hand for an image, so its own sectors have the last word.
    fn form(&self, file: &Opened, starts_file: bool, report: &Report) -> (TrackMode, (Form, bool)) {
        let found = (starts_file && self.mode != TrackMode::Audio)
            .then(|| bare::sniff(&*file.store))
            .flatten();
        match (found, self.form) {
            (Some((mode, form)), stated) => {
                if stated.is_some_and(|stated| stated != form) {
                    let what = format!(
                        "The sectors of track {} have {} bytes, whatever the sheet says",
                        self.number,
                        form.0.bytes()
                    );
                    report.add_finding(Code::StructureIrregular, Place::line(self.line), what);
                }
                (if form.0 == Form::Data { self.mode } else { mode }, form)
            }
            (None, stated) => (
                self.mode,
                stated.unwrap_or((
                    if self.mode == TrackMode::Audio { Form::AUDIO } else { Form::Data },
                    false,
                )),
            ),
        }
    }
}

//! cdrdao's TOC files (cdrdao(1), "TOC FILES").

use super::data_files::Opened;
use super::{malformed, words};
use crate::cd;
use crate::cd::track::{Form, Layout, TrackMode};
use unspool_core::{Error, ErrorKind, Result};

/// The bytes of one stereo sample.
const SAMPLE: u64 = 4;

#[derive(Clone, Debug, Default)]
pub(super) struct Sheet {
    files: Vec<String>,
    tracks: Vec<Track>,
}

#[derive(Clone, Debug)]
struct Track {
    mode: TrackMode,
    form: (Form, bool),
    parts: Vec<Part>,
    /// How much of the parts is pregap.
    pregap: Pregap,
    isrc: String,
}

#[derive(Clone, Copy, Debug)]
enum Pregap {
    Sectors(u64),
    Parts(usize),
}

#[derive(Clone, Copy, Debug)]
enum Part {
    Zeros(u64),
    /// Offsets and lengths are in bytes. A length of zero means the rest of the file.
    File {
        file: usize,
        offset: u64,
        length: u64,
        is_swapped: bool,
    },
}

/// What a track of this type holds. CHD uses the same names.
pub(super) fn mode(name: &str) -> Option<(TrackMode, Form)> {
    Some(match name.to_ascii_uppercase().as_str() {
        "AUDIO" => (TrackMode::Audio, Form::AUDIO),
        "MODE1" => (TrackMode::Mode1, Form::Data),
        "MODE1_RAW" => (TrackMode::Mode1, Form::Raw),
        "MODE2" | "MODE2_FORM_MIX" => (TrackMode::Mode2, Form::Mode2),
        "MODE2_FORM1" => (TrackMode::Mode2, Form::Data),
        "MODE2_FORM2" => (TrackMode::Mode2, Form::Form2),
        "MODE2_RAW" => (TrackMode::Mode2, Form::Raw),
        _ => return None,
    })
}

pub(super) fn resembles(text: &str) -> bool {
    text.lines()
        .any(|line| matches!(words::split(line)[..], ["TRACK", name, ..] if mode(name).is_some()))
}

impl Sheet {
    pub fn parse(text: &str) -> Result<Self> {
        let (mut sheet, mut depth) = (Self::default(), 0_usize);
        for (number, line) in (1..).zip(text.lines()) {
            let words: Vec<_> =
                words::split(line).into_iter().take_while(|word| !word.starts_with("//")).collect();
            // CD-Text lies between braces, and has words of its own.
            let unquoted = || line.split('"').step_by(2).flat_map(str::chars);
            let is_in_braces = depth > 0 || unquoted().any(|c| c == '{');
            depth = (depth + unquoted().filter(|&c| c == '{').count())
                .saturating_sub(unquoted().filter(|&c| c == '}').count());
            if !is_in_braces {
                sheet.statement(&words).ok_or_else(|| {
                    malformed(number, format!("{:?} is not what cdrdao allows here", line.trim()))
                })?;
            }
        }
        if sheet.tracks.is_empty() {
            Err(Error::new(ErrorKind::Malformed, "the TOC file has no TRACK"))
        } else {
            Ok(sheet)
        }
    }

    fn statement(&mut self, words: &[&str]) -> Option<()> {
        let Some((keyword, rest)) = words.split_first() else { return Some(()) };
        let keyword = keyword.to_ascii_uppercase();
        if keyword == "TRACK" {
            let (mode, form) = mode(rest.first()?)?;
            let form = (form, rest.get(1).is_some_and(|word| word.starts_with("RW")));
            self.tracks.push(Track {
                mode,
                form,
                parts: Vec::new(),
                pregap: Pregap::Sectors(0),
                isrc: String::new(),
            });
            return Some(());
        }
        let Some(track) = self.tracks.last_mut() else { return Some(()) };
        let stride = (track.form.0.bytes() + usize::from(track.form.1) * cd::SUBCHANNEL) as u64;
        // A bare number counts samples of sound, and bytes of data.
        let bytes = |word: &str, unit: u64| {
            words::time(word)
                .map(|sectors| sectors * stride)
                .or_else(|| word.parse::<u64>().ok()?.checked_mul(unit))
        };
        match (keyword.as_str(), rest) {
            ("ISRC", [code, ..]) => track.isrc = (*code).to_owned(),
            ("SILENCE" | "ZERO", [.., length]) => track.parts.push(Part::Zeros(
                bytes(length, if keyword == "ZERO" { 1 } else { SAMPLE })?.div_ceil(stride),
            )),
            ("PREGAP", [length]) => {
                track.parts.push(Part::Zeros(words::time(length)?));
                track.pregap = Pregap::Parts(track.parts.len());
            }
            ("START", []) => track.pregap = Pregap::Parts(track.parts.len()),
            ("START", [length]) => track.pregap = Pregap::Sectors(words::time(length)?),
            ("FILE" | "AUDIOFILE" | "DATAFILE", [name, rest @ ..]) => {
                let is_swapped = rest.contains(&"SWAP");
                let (offsets, numbers): (Vec<&str>, Vec<_>) = rest
                    .iter()
                    .filter(|word| **word != "SWAP")
                    .partition(|word| word.starts_with('#'));
                let (start, length) = match (keyword == "DATAFILE", &numbers[..]) {
                    (_, []) => (0, 0),
                    (true, [length]) => (0, bytes(length, 1)?),
                    (false, [start]) => (bytes(start, SAMPLE)?, 0),
                    (false, [start, length]) => (bytes(start, SAMPLE)?, bytes(length, SAMPLE)?),
                    _ => return None,
                };
                let offset = offsets
                    .first()
                    .map_or(Some(0_u64), |word| word[1..].parse().ok())?
                    .checked_add(start)?;
                let file = self.files.iter().position(|known| known == name).unwrap_or_else(|| {
                    self.files.push((*name).to_owned());
                    self.files.len() - 1
                });
                track.parts.push(Part::File { file, offset, length, is_swapped });
            }
            ("SILENCE" | "ZERO" | "PREGAP" | "START" | "FILE" | "AUDIOFILE" | "DATAFILE", _) => {
                return None;
            }
            _ => {}
        }
        Some(())
    }

    pub fn file_names(&self) -> Vec<String> {
        self.files.clone()
    }

    pub fn layout(&self, files: &[Opened]) -> Layout {
        let mut layout = Layout::default();
        for (number, track) in (1..).zip(&self.tracks) {
            unspool_core::SetAttribute::set(
                &mut layout.track(number, 1, track.mode).attributes,
                "isrc",
                &track.isrc,
            );
            let parts: Vec<_> = track
                .parts
                .iter()
                .map(|&part| match part {
                    Part::Zeros(count) => (None, count),
                    Part::File { file, offset, length, is_swapped } => {
                        let file = &files[file];
                        // cdrdao keeps raw sound with the high byte first.
                        let form = if track.form.0.is_audio() {
                            Form::Audio { is_big_endian: file.is_wave == is_swapped }
                        } else {
                            track.form.0
                        };
                        let stored = file.stored(offset, (form, track.form.1));
                        let count =
                            if length == 0 { file.length().saturating_sub(offset) } else { length }
                                .div_ceil(stored.sectors.stride);
                        (Some(stored), count)
                    }
                })
                .collect();
            let mut pregap = match track.pregap {
                Pregap::Sectors(count) => count,
                Pregap::Parts(count) => {
                    parts[..count].iter().map(|part| part.1).fold(0, u64::saturating_add)
                }
            };
            for (stored, count) in parts {
                let before = count.min(pregap);
                pregap -= before;
                for (skip, count) in [(0, before), (before, count - before)] {
                    match &stored {
                        Some(stored) => layout.add(stored.from(skip), count),
                        None => layout.pass(count),
                    }
                    if pregap == 0 {
                        layout.index_one();
                    }
                }
            }
        }
        layout
    }
}

//! Writing sectors in order: their user data alone, or raw with a cue sheet.

use std::path::{Path, PathBuf};

use crate::cd;
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::invalid_argument;
use unspool_core::publish::{PendingFile, Written, publish};
use unspool_core::write::in_blocks;
use unspool_core::{Container, Report, Result, text};

/// The sheet and the data file for a target that may be named after either.
pub(crate) fn cue_and_bin(target: &Path) -> (PathBuf, PathBuf) {
    match unspool_core::source::extension(target).as_str() {
        "bin" => (target.with_extension("cue"), target.to_owned()),
        _ => (target.to_owned(), target.with_extension("bin")),
    }
}

/// The line with which a sheet names `bin`.
pub(crate) fn file_line(bin: &Path) -> Result<String> {
    let name = bin
        .file_name()
        .and_then(|name| name.to_str())
        .filter(|name| !name.contains(['"', '\\']) && !name.contains(text::is_unprintable));
    name.map(|name| format!("FILE \"{name}\" BINARY\n"))
        .ok_or_else(|| invalid_argument("a cue sheet has no way to write this name").in_file(bin))
}

/// A number of sectors as a sheet writes it.
pub(crate) fn time(sectors: u64) -> String {
    cd::msf(sectors).map(|part| format!("{part:02}")).join(":")
}

const SESSION: &str = "  REM SESSION";

fn track(number: u32, start: u64) -> String {
    format!("  TRACK {number:02} MODE1/2352\n    INDEX 01 {}\n", time(start))
}

/// Takes a session out of a sheet if the command that added it was stopped before its sectors were in place.
pub(crate) fn undo_unfinished_session(target: &Path) -> Result<()> {
    let (cue, bin) = cue_and_bin(target);
    let (text, end) =
        (text::read(&cue)?, bin.metadata().map_or(0, |bin| bin.len() / cd::RAW as u64));
    let is_empty = |(_, last): &(&str, &str)| {
        last.split_once('\n')
            .is_some_and(|(_, last)| end > 0 && (2..100).any(|number| last == track(number, end)))
    };
    text.rsplit_once(SESSION).filter(is_empty).map_or(Ok(()), |(before, _)| {
        PendingFile::write_whole(&cue, before.replace('\n', "\r\n").as_bytes())
    })
}

/// The disc that a session or a generation is being added to.
pub(crate) struct Earlier {
    pub label: String,
    /// The file that holds its sectors.
    pub data: PathBuf,
    /// The sector after its last, and the one at which what is added starts.
    pub end: u64,
    pub next_start: u64,
    /// The number of its last track, and of its last session.
    pub last: (u32, u32),
    /// The sector of its newest virtual allocation table.
    pub table: Option<u64>,
}

pub(crate) struct Sectors {
    data: PendingFile,
    /// If there is a sheet, the sectors are raw.
    sheet: Option<PendingFile>,
    next: u64,
    /// The start of the sector in hand.
    pending: Vec<u8>,
}

impl Sectors {
    /// Starts a new image, or a copy of `earlier` that will take its place.
    pub(crate) fn create(
        target: &Path,
        container: Container,
        earlier: Option<&Earlier>,
        starts_session: bool,
    ) -> Result<Self> {
        let (cue, bin) = cue_and_bin(target);
        let data = match earlier {
            Some(earlier) => PendingFile::extending(&earlier.data)?,
            None => PendingFile::create(if container == Container::Cue { &bin } else { target })?,
        };
        let (mut sheet, mut next) = (None, earlier.map_or(0, |earlier| earlier.end));
        if container == Container::Cue {
            let start = data.length() / cd::RAW as u64;
            let (mut file, text) = match earlier {
                None => (PendingFile::create(&cue)?, file_line(&bin)? + &track(1, start)),
                Some(Earlier { last: (number, session), .. }) => {
                    let more = if starts_session {
                        format!("{SESSION} {:02}\n{}", session + 1, track(number + 1, start))
                    } else {
                        String::new()
                    };
                    (
                        PendingFile::replacing(&cue)?,
                        format!("{}\n{more}", text::read(&cue)?.trim_end()),
                    )
                }
            };
            file.write(text.replace('\n', "\r\n").as_bytes())?;
            // What lies between two sessions is not stored. The sectors' own addresses skip it.
            (sheet, next) = (Some(file), earlier.map_or(0, |earlier| earlier.next_start));
        }
        Ok(Self { data, sheet, next, pending: Vec::new() })
    }

    /// Adds bytes.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        in_blocks(&mut self.pending, bytes, SECTOR as usize, |sector| {
            self.next += 1;
            if self.sheet.is_some() {
                self.data.write(&cd::mode1(self.next - 1, sector))
            } else {
                self.data.write(sector)
            }
        })
    }

    /// Fills up the sector in hand with zeros.
    pub fn end_sector(&mut self) -> Result<()> {
        self.write(&[0; SECTOR as usize][..self.pending.len().wrapping_neg() % SECTOR as usize])
    }

    /// Adds a structure, in as many whole sectors as it takes.
    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.write(bytes).and_then(|()| self.end_sector())
    }

    /// Adds blank sectors up to `sector`.
    pub fn skip_to(&mut self, sector: u64) -> Result<()> {
        (self.next..sector).try_for_each(|_| self.put(&[0]))
    }

    /// A new sheet gets its name after its data. One that is added to gets it first, which can be undone.
    pub(crate) fn publish(self, is_appended: bool, report: &Report) -> Result<Written> {
        let mut files = self
            .sheet
            .into_iter()
            .chain([self.data])
            .map(PendingFile::finish)
            .collect::<Result<Vec<_>>>()?;
        if !is_appended {
            return publish(files, report);
        }
        files.reverse();
        let mut written = publish(files, report)?;
        written.images.reverse();
        Ok(written)
    }
}

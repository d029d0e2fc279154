//! Writing the sectors of a new disc, or of an addition to one, in order.
//!
//! The target is either a plain image, or raw Mode 1 sectors with a cue sheet. Nothing has its
//! final name until [`Sectors::publish`] is called.

use std::path::{Path, PathBuf};

use unspool_core::publish::{PendingFile, Written, publish};
use unspool_core::write::emit_full_blocks;
use unspool_core::{Container, DISC_SECTOR_BYTES, Observer, Report, Result, text};

use super::cue_writer::{BinCuePaths, SESSION_KEYWORD, file_line, with_dos_line_ends};
use super::words::format_time;
use crate::cd;

const BLANK_SECTOR: [u8; DISC_SECTOR_BYTES as usize] = [0; _];
/// The highest number that a track of a CD can have.
const MAX_TRACK_NUMBER: u32 = 99;

/// Where an addition to an existing image goes.
pub(crate) struct AppendPoint {
    /// The file that holds the existing sectors.
    pub data_file: PathBuf,
    /// The sector after the last existing one.
    pub end: u64,
    /// The sector at which the addition starts. A gap may lie between `end` and this.
    pub start: u64,
    /// `None` if the addition continues the last track.
    pub new_session: Option<NewSession>,
}

/// The numbers of a session that is being added, and of its only track.
pub(crate) struct NewSession {
    pub session: u32,
    pub track: u32,
}

/// Takes the user data of one sector after another, and writes it to an image.
pub(crate) struct Sectors {
    data: PendingFile,
    /// The cue sheet. If there is one, `data` gets raw sectors.
    sheet: Option<PendingFile>,
    /// Whether the files will replace those of an existing image.
    is_appending: bool,
    /// The address of the sector that is being filled.
    next_sector: u64,
    /// The bytes that this sector has so far.
    partial_sector: Vec<u8>,
    observer: Observer,
}

impl Sectors {
    /// Starts a new image. `container` is either [`Container::Iso`] or [`Container::Cue`].
    pub fn create(target: &Path, container: Container, observer: &Observer) -> Result<Self> {
        if container != Container::Cue {
            return Ok(Self::new(PendingFile::create(target)?, observer));
        }
        let paths = BinCuePaths::for_target(target);
        let data = PendingFile::create(&paths.bin)?;
        let mut sheet = PendingFile::create(&paths.cue)?;
        let text = file_line(&paths.bin)? + &track_lines(1, 0);
        sheet.write(with_dos_line_ends(&text).as_bytes())?;
        Ok(Self { sheet: Some(sheet), ..Self::new(data, observer) })
    }

    /// Starts a copy of the image `target`, which will be added to and then take its place.
    pub fn append(
        target: &Path,
        container: Container,
        point: &AppendPoint,
        observer: &Observer,
    ) -> Result<Self> {
        let mut sectors = Self::new(PendingFile::extending(&point.data_file)?, observer);
        sectors.is_appending = true;
        if container != Container::Cue {
            sectors.next_sector = point.end;
            return Ok(sectors);
        }

        let cue = BinCuePaths::for_target(target).cue;
        let mut sheet = PendingFile::replacing(&cue)?;
        let mut text = format!("{}\n", text::read(&cue)?.trim_end());
        if let Some(NewSession { session, track }) = point.new_session {
            text += &format!("{SESSION_KEYWORD} {session:02}\n");
            text += &track_lines(track, sectors.data.length() / cd::RAW_SECTOR_BYTES as u64);
        }
        sheet.write(with_dos_line_ends(&text).as_bytes())?;
        sectors.sheet = Some(sheet);
        // The gap between two sessions is not stored. The addresses in the sectors skip it.
        sectors.next_sector = point.start;
        Ok(sectors)
    }

    /// Starts a plain image in `data`, at sector 0.
    fn new(data: PendingFile, observer: &Observer) -> Self {
        Self {
            data,
            sheet: None,
            is_appending: false,
            next_sector: 0,
            partial_sector: Vec::new(),
            observer: observer.clone(),
        }
    }

    /// Adds bytes, which need not end where a sector does. Fails if the work has been cancelled.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.observer.check_cancelled()?;
        emit_full_blocks(&mut self.partial_sector, bytes, DISC_SECTOR_BYTES as usize, |user_data| {
            let address = self.next_sector;
            self.next_sector += 1;
            if self.sheet.is_some() {
                self.data.write(&cd::mode1(address, user_data))
            } else {
                self.data.write(user_data)
            }
        })
    }

    /// Fills up the current sector with zeros, if it has been begun.
    pub fn end_sector(&mut self) -> Result<()> {
        if self.partial_sector.is_empty() {
            return Ok(());
        }
        self.write(&BLANK_SECTOR[self.partial_sector.len()..])
    }

    /// Adds a structure, and pads it to whole sectors.
    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.write(bytes)?;
        self.end_sector()
    }

    /// Adds zeros up to the start of `sector`.
    pub fn skip_to(&mut self, sector: u64) -> Result<()> {
        while self.next_sector < sector {
            self.write(&BLANK_SECTOR[self.partial_sector.len()..])?;
        }
        Ok(())
    }

    /// Gives the files their final names.
    ///
    /// A new sheet gets its name after its data, so that it never names a missing file. A sheet
    /// that has been added to gets its name first, because [`undo_unfinished_session`] can reverse
    /// that.
    pub fn publish(self, report: &Report) -> Result<Written> {
        self.observer.check_cancelled()?;
        // `publish` names the files from the last to the first.
        let mut files = Vec::new();
        if let Some(sheet) = self.sheet {
            files.push(sheet.finish()?);
        }
        files.push(self.data.finish()?);
        if !self.is_appending {
            return publish(files, report);
        }

        files.reverse();
        let mut written = publish(files, report)?;
        written.images.reverse();
        Ok(written)
    }
}

/// Returns the lines of a cue sheet for a track that starts at `first_sector` of the BIN file.
fn track_lines(number: u32, first_sector: u64) -> String {
    format!("  TRACK {number:02} MODE1/2352\n    INDEX 01 {}\n", format_time(first_sector))
}

/// Takes the last session out of a cue sheet, if the command that added it was stopped before the
/// session's sectors were in place. Such a session starts exactly at the end of the BIN file.
pub(crate) fn undo_unfinished_session(paths: &BinCuePaths) -> Result<()> {
    let text = text::read(&paths.cue)?;
    let bin_sectors = paths.bin.metadata().map_or(0, |bin| bin.len() / cd::RAW_SECTOR_BYTES as u64);

    let Some((earlier_sessions, last_session)) = text.rsplit_once(SESSION_KEYWORD) else {
        return Ok(());
    };
    let Some((_session_number, last_track)) = last_session.split_once('\n') else {
        return Ok(());
    };
    let is_unfinished = bin_sectors > 0
        && (2..=MAX_TRACK_NUMBER).any(|number| last_track == track_lines(number, bin_sectors));
    if is_unfinished {
        PendingFile::write_whole(&paths.cue, with_dos_line_ends(earlier_sessions).as_bytes())?;
    }
    Ok(())
}

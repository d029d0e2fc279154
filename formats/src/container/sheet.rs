//! What the sheets have in common: cue sheets, cdrdao's TOC files and CloneCD's control files.

use std::fmt::{Debug, Display};
use std::ops::Range;
use std::sync::Arc;

use unspool_core::{Code, Error, ErrorKind, Place, Report, Result};

use super::format::OpenContext;
use super::sector_format::SectorFormat;
use crate::block::{MissingFile, Store};
use crate::cd::track::{StoredSectors, TrackLayout};
use crate::cd::undecoded::UndecodedFile;

/// How many characters of a line are quoted in a finding.
const MAX_QUOTED_CHARACTERS: usize = 80;

/// A parsed text file that describes tracks whose sectors are in other files.
pub(super) trait Sheet: Debug + Send + Sync {
    /// Returns the data files that the sheet names.
    fn named_files(&self) -> Vec<NamedFile>;

    /// Returns the name of the file that holds the disc's CD-TEXT, if the sheet names one.
    fn cd_text_file(&self) -> Option<&str> {
        None
    }

    /// Lays out the tracks. `files` has one item for each of [`named_files`](Self::named_files).
    fn layout(&self, files: &[DataFile], context: &OpenContext<'_>) -> Result<TrackLayout>;
}

/// What a sheet says about one of its data files.
#[derive(Clone, Debug)]
pub(super) struct NamedFile {
    /// The name, as the sheet spells it.
    pub name: String,
    pub stated_type: StatedType,
}

/// What a sheet says that a data file holds. The file's content counts for more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StatedType {
    /// Sectors, of which some or all are data.
    Data,
    /// Audio in a CD's own format, with or without a header.
    Audio,
    /// A WAV file. Sheets also say this of FLAC files and the like.
    Wave,
    /// Audio in a format that would have to be decoded, such as MP3.
    EncodedAudio,
}

/// An open file that a sheet names.
#[derive(Clone)]
pub(super) struct DataFile {
    pub store: Arc<dyn Store>,
    pub content: FileContent,
}

/// What a data file has been found to hold.
#[derive(Clone)]
pub(super) enum FileContent {
    /// The whole file is sectors.
    Sectors,
    /// It is a WAV file in a CD's own format, whose samples are at these offsets.
    Wave(Range<u64>),
    /// It is audio that Unspool does not decode, and so it gives no sectors.
    Undecoded(UndecodedFile),
}

impl DataFile {
    /// Returns an empty stand-in for a file that is not there or cannot be used.
    pub fn missing() -> Self {
        Self { store: Arc::new(MissingFile), content: FileContent::Sectors }
    }

    pub fn is_wave(&self) -> bool {
        matches!(self.content, FileContent::Wave(_))
    }

    /// Returns the bytes of the store that hold sectors. A WAV file may end before they do.
    pub fn sector_bytes(&self) -> Range<u64> {
        match &self.content {
            FileContent::Sectors => 0..self.store.length(),
            FileContent::Wave(samples) => samples.clone(),
            FileContent::Undecoded(_) => 0..0,
        }
    }

    /// Returns the number of bytes that hold sectors.
    pub fn length(&self) -> u64 {
        let bytes = self.sector_bytes();
        bytes.end - bytes.start
    }

    /// Returns the sectors that start `offset` bytes after the file's first sector.
    pub fn sectors_at(&self, offset: u64, format: SectorFormat) -> StoredSectors {
        let bytes = self.sector_bytes();
        let mut stored = format.stored_in(self.store.clone(), bytes.start.saturating_add(offset));
        if !matches!(self.content, FileContent::Sectors) {
            stored.sectors.stated_end = Some(bytes.end);
        }
        stored
    }
}

/// Makes a finding for a line of a sheet that is passed over, because its meaning is not known.
pub(super) fn report_unknown_line(line_number: usize, text: &str, report: &Report) {
    let quoted: String = text.trim().chars().take(MAX_QUOTED_CHARACTERS).collect();
    let what = format!("The sheet says {quoted:?}, which is not understood");
    report.add_finding(Code::NotUnderstood, Place::line(line_number), what);
}

/// Makes the error for a line of a sheet that cannot be understood.
pub(super) fn malformed_line(line_number: usize, message: impl Display) -> Error {
    Error::new(ErrorKind::Malformed, message).at(Place::line(line_number))
}

//! What the sheets have in common: cue sheets, cdrdao's TOC files and CloneCD's control files.

use std::fmt::{Debug, Display};
use std::ops::Range;
use std::sync::Arc;

use unspool_core::{Error, ErrorKind, Place, Result};

use super::format::OpenContext;
use super::sector_format::SectorFormat;
use crate::block::{MissingFile, Store};
use crate::cd::track::{StoredSectors, TrackLayout};

/// A parsed text file that describes tracks whose sectors are in other files.
pub(super) trait Sheet: Debug + Send + Sync {
    /// Returns the names of the data files, as the sheet spells them.
    fn file_names(&self) -> Vec<String>;

    /// Lays out the tracks. `files` has one item for each of [`file_names`](Self::file_names).
    fn layout(&self, files: &[DataFile], context: &OpenContext<'_>) -> Result<TrackLayout>;
}

/// An open file that a sheet names.
pub(super) struct DataFile {
    pub store: Arc<dyn Store>,
    /// The bytes of the store that hold sectors. In a WAV file, that is the `data` chunk.
    pub sector_bytes: Range<u64>,
    pub is_wave: bool,
}

impl DataFile {
    /// Returns an empty stand-in for a file that is not there or cannot be used.
    pub fn missing() -> Self {
        Self { store: Arc::new(MissingFile), sector_bytes: 0..0, is_wave: false }
    }

    /// Returns the number of bytes that hold sectors.
    pub fn length(&self) -> u64 {
        self.sector_bytes.end - self.sector_bytes.start
    }

    /// Returns the sectors that start `offset` bytes after the file's first sector.
    pub fn sectors_at(&self, offset: u64, format: SectorFormat) -> StoredSectors {
        format.stored_in(self.store.clone(), self.sector_bytes.start.saturating_add(offset))
    }
}

/// Makes the error for a line of a sheet that cannot be understood.
pub(super) fn malformed_line(line_number: usize, message: impl Display) -> Error {
    Error::new(ErrorKind::Malformed, message).at(Place::line(line_number))
}

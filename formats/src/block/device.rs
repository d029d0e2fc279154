//! What a container provides to the steps after it.

use std::fmt::Debug;
use std::ops::Range;

use unspool_core::{Condition, SectorSurvey, Track};

use super::data::Data;
use super::sector_size::SectorSize;

/// The bytes that follow the header of a CD-ROM XA sector: a subheader, the data and the codes.
pub const XA_SECTOR_BYTES: usize = 2336;

/// The sectors of one disk or disc, as far as an image holds them.
///
/// Addresses count bytes of user data from the start of the medium. They do not depend on how the
/// image stores the sectors. The methods that have a default matter only to CDs.
pub trait BlockDevice: Debug + Send + Sync {
    /// The bytes of user data in each sector.
    fn sector_size(&self) -> SectorSize;

    /// The ranges of addresses that the image holds, in order.
    fn held_ranges(&self) -> Vec<Range<u64>>;

    /// The parts of [`held_ranges`](Self::held_ranges) that may hold something other than zeros.
    fn allocated_ranges(&self) -> Vec<Range<u64>> {
        self.held_ranges()
    }

    /// Divides `wanted` into consecutive stretches, each of which the image either holds or lacks.
    fn stretches(&self, wanted: Range<u64>) -> Vec<Stretch>;

    /// Reads a range that lies inside one stretch that the image holds.
    fn read_held(&self, range: Range<u64>) -> Data;

    /// The parts of `range` that the imaging program did not get from the medium. They may lie past
    /// the end of the image.
    fn unread(&self, range: Range<u64>, which: Unread) -> Vec<Range<u64>>;

    /// The offset in the image file of the byte at `address`, or of its sector if the sectors are
    /// stored with headers. `None` if the image does not store that byte at any one offset.
    fn image_offset(&self, address: u64) -> Option<u64>;

    /// Whether the image holds the bytes around `address` one after another, with no headers or
    /// checksums between the sectors.
    fn is_stored_contiguously(&self, address: u64) -> bool;

    /// The tracks of a disc. Other media have none.
    fn tracks(&self) -> &[Track] {
        &[]
    }

    /// Like [`read_held`](Self::read_held), but for the content of a file. On a CD, this gives all
    /// 2324 bytes of a Form 2 sector, although a file system counts only 2048 for it.
    fn read_file_data(&self, range: Range<u64>) -> FileData {
        FileData { data: self.read_held(range), is_verified: false }
    }

    /// How many bytes [`read_file_data`](Self::read_file_data) gives for `range` beyond its length.
    fn extra_file_bytes(&self, _range: Range<u64>) -> u64 {
        0
    }

    /// Whether `range` has any Form 2 sector whose subheader is in the image.
    fn has_form2_subheaders(&self, _range: Range<u64>) -> bool {
        false
    }

    /// Reads [`XA_SECTOR_BYTES`] for each sector of a held range. A device that does not have those
    /// bytes gives none.
    fn read_xa_sectors(&self, _range: Range<u64>) -> FileData {
        FileData { data: Data::default(), is_verified: false }
    }

    /// What a finished survey of this device shows about a held range, which then need not be read
    /// again: [`Condition::Verified`] or [`Condition::Intact`]. `None` if the range must be read.
    fn condition_in_survey(&self, _survey: &SectorSurvey, _range: Range<u64>) -> Option<Condition> {
        None
    }
}

/// A range of addresses that the image either holds in full or lacks in full.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stretch {
    /// The addresses.
    pub range: Range<u64>,
    /// If the image lacks the range, the condition that this gives to a file that lies there.
    pub loss: Option<Condition>,
}

/// Which of the sectors that an imaging program did not get are meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unread {
    /// Those that failed, and those that were never tried.
    All,
    /// Only those that were never tried.
    Untried,
}

/// A piece of a file's content.
pub struct FileData {
    /// The bytes, with their flaws.
    pub data: Data,
    /// Whether the sectors' own checksums confirm every byte.
    pub is_verified: bool,
}

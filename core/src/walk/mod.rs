//! The path from a format's reader to whatever receives its entries.
//!
//! A reader pushes entries and their bytes into an [`Output`], which gives each a unique path,
//! keeps the tally, and passes them on to a [`Sink`].

mod file;
mod hashing;
mod output;
mod paths;
mod relay;
mod summary;

pub use file::FileWriter;
pub use hashing::Hashing;
pub use output::SectorUsage;
pub use output::{Folder, Output};
pub use relay::relayed;
pub use summary::{Summary, TapeCounts};

use crate::SectorSurvey;
use crate::{Entry, Place, Result, SplitPoint};

/// Receives the entries of a view, one at a time. Each gets a `begin` and an `end`.
pub trait Sink {
    /// An entry starts. Returns whether its bytes are wanted.
    fn begin(&mut self, entry: &Entry) -> Result<bool>;

    /// The next bytes of a wanted entry.
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    /// The next `length` bytes of a wanted entry are zeros that the medium does not store.
    fn hole(&mut self, length: u64) -> Result<()> {
        zeros(length).try_for_each(|chunk| self.write(chunk))
    }

    /// The entry is over, and its size and condition are final.
    fn end(&mut self, entry: Entry) -> Result<()>;

    /// Whether it maps files to records, and so wants only files that lie on the tape as they are.
    fn is_mapping(&self) -> bool {
        false
    }

    /// The bytes of the next `write` lie here.
    fn origin(&mut self, _origin: RecordPosition) {}

    /// If it only checks, what a survey of the same disc has found. Good sectors are then not read again.
    fn survey(&self) -> Option<&SectorSurvey> {
        None
    }

    /// The medium stops where another volume could go on.
    fn split_point(&mut self, _seam: SplitPoint) {}
}

/// Where on a tape some bytes lie.
#[derive(Clone, Copy, Debug)]
pub struct RecordPosition {
    /// Their record.
    pub record: Place,
    /// How many bytes of the record come before them.
    pub skip: u64,
    /// The length of the record.
    pub record_length: u64,
}

/// A sink that wants no bytes, and hands each finished entry to a function.
pub struct Listing<F>(pub F);

impl<F: FnMut(Entry) -> Result<()>> Sink for Listing<F> {
    fn begin(&mut self, _: &Entry) -> Result<bool> {
        Ok(false)
    }

    fn write(&mut self, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        (self.0)(entry)
    }
}

/// A sink that has every file read, keeps none of its bytes, and hands each finished entry to a function.
pub struct Checking<'s, F>(pub F, pub Option<&'s SectorSurvey>);

impl<F: FnMut(Entry) -> Result<()>> Sink for Checking<'_, F> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        Ok(entry.has_data())
    }

    fn write(&mut self, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn hole(&mut self, _: u64) -> Result<()> {
        Ok(())
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        (self.0)(entry)
    }

    fn survey(&self) -> Option<&SectorSurvey> {
        self.1
    }
}

/// `length` zeros, in chunks.
pub fn zeros(length: u64) -> impl Iterator<Item = &'static [u8]> {
    static ZEROS: [u8; 1 << 16] = [0; _];
    let chunk = ZEROS.len() as u64;
    (0..length.div_ceil(chunk))
        .map(move |index| &ZEROS[..chunk.min(length - index * chunk) as usize])
}

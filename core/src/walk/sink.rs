//! The receiving end of a walk, and the two simplest receivers.

use crate::model::{Entry, Place, Result, SectorSurvey, SplitPoint};

/// Receives the entries of a view, one at a time.
///
/// Each entry gets a call to [`begin`](Self::begin), then its bytes if they are wanted, and then a
/// call to [`end`](Self::end). An error from any method stops the walk.
pub trait Sink {
    /// Starts an entry, and returns whether the sink wants the entry's bytes.
    fn begin(&mut self, entry: &Entry) -> Result<bool>;

    /// Takes the next bytes of a wanted entry.
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    /// Takes the next `length` bytes of a wanted entry, which are zeros that the medium does not
    /// store.
    fn hole(&mut self, length: u64) -> Result<()> {
        for chunk in zeros(length) {
            self.write(chunk)?;
        }
        Ok(())
    }

    /// Ends an entry. Its size and its condition are now final.
    fn end(&mut self, entry: Entry) -> Result<()>;

    /// Ends the bytes of an entry whose verdict waits for a later check, such as a gzip CRC. The
    /// entry has the condition that it will have if the check passes.
    ///
    /// A sink that records conditions returns `true`. It gets the call to [`end`](Self::end) once
    /// the verdict is known, perhaps after later entries, but in the entries' order. Any other sink
    /// returns `false`, and gets that call at once.
    fn postpone(&mut self, _entry: &mut Entry) -> Result<bool> {
        Ok(false)
    }

    /// Returns whether the sink wants no bytes at all.
    fn is_listing(&self) -> bool {
        false
    }

    /// Returns whether the sink maps files to tape records. Such a sink wants only files whose
    /// bytes lie on the tape exactly as they are delivered.
    fn is_mapping(&self) -> bool {
        false
    }

    /// Tells the sink where on the tape the bytes of the next [`write`](Self::write) lie.
    fn origin(&mut self, _position: RecordPosition) {}

    /// Returns the results of an earlier check of the disc's sectors, if the sink has them and
    /// only checks files. The reader then does not read the good sectors again.
    fn survey(&self) -> Option<&SectorSurvey> {
        None
    }

    /// Tells the sink that the medium stops at a point where another volume could continue.
    fn split_point(&mut self, _split_point: SplitPoint) {}
}

/// Where on a tape some bytes lie.
#[derive(Clone, Copy, Debug)]
pub struct RecordPosition {
    /// The record that holds the bytes.
    pub record: Place,
    /// How many bytes of the record come before them.
    pub skip: u64,
    /// The length of the whole record.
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
        let Self(on_entry) = self;
        on_entry(entry)
    }

    fn postpone(&mut self, _: &mut Entry) -> Result<bool> {
        Ok(true)
    }

    fn is_listing(&self) -> bool {
        true
    }
}

/// A sink that has every file read, discards the bytes, and hands each finished entry to a
/// function.
pub struct Checking<'s, F> {
    /// The function that takes the entries.
    pub on_entry: F,
    /// The results of an earlier check of the sectors. See [`Sink::survey`].
    pub survey: Option<&'s SectorSurvey>,
}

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
        (self.on_entry)(entry)
    }

    fn postpone(&mut self, _: &mut Entry) -> Result<bool> {
        Ok(true)
    }

    fn survey(&self) -> Option<&SectorSurvey> {
        self.survey
    }
}

/// Returns `length` zeros in chunks, without allocating.
pub fn zeros(length: u64) -> impl Iterator<Item = &'static [u8]> {
    const CHUNK_BYTES: u64 = 64 << 10;
    static ZEROS: [u8; CHUNK_BYTES as usize] = [0; _];

    (0..length.div_ceil(CHUNK_BYTES)).map(move |index| {
        let remaining = length - index * CHUNK_BYTES;
        &ZEROS[..remaining.min(CHUNK_BYTES) as usize]
    })
}

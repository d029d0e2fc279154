//! Searching a tape whose first labels are lost for a later record that shows its format.
//!
//! Every tape without labels is searched like this, so the search is short unless the start of the
//! tape gives a reason to suspect damage.

use unspool_core::Report;

use crate::tape::{Item, Record, Tape};
use crate::volume::Volume;

/// How far a tape with an ordinary start is searched.
const MAX_BYTES_WITHOUT_SUSPICION: usize = 512 << 10;
const MAX_ITEMS_WITHOUT_SUSPICION: usize = 1024;

/// The search ends after this many tape marks. In each format, fewer come before the labels or the
/// index that follow the first data.
const MAX_MARKS: usize = 4;

/// The number of items at the start of a tape that are examined for signs of damage.
const START_ITEMS: usize = 3;

/// Returns what `recognise` makes of the first record that it accepts.
///
/// `tape` stands at the start of `volume`, and is only peeked at. The search ends at a double tape
/// mark after data, because what follows that is left from an earlier use of the tape.
pub(crate) fn search<T>(
    volume: &Volume,
    tape: &mut Tape,
    recognise: impl Fn(&Record) -> Option<T>,
) -> Option<T> {
    let mut progress = Progress::default();
    if has_suspect_start(tape) {
        // The search may be long, so it uses a tape of its own, which keeps no records in memory.
        let mut tape = volume.mount(None, &Report::default()).ok()?;
        while !progress.has_passed_first_files() {
            if let Some(found) = progress.count(&tape.next()?).and_then(&recognise) {
                return Some(found);
            }
        }
        return None;
    }

    for index in 0..MAX_ITEMS_WITHOUT_SUSPICION {
        if let Some(found) = progress.count(tape.peek(index)?).and_then(&recognise) {
            return Some(found);
        }
        if progress.has_passed_first_files() || progress.bytes > MAX_BYTES_WITHOUT_SUSPICION {
            break;
        }
    }
    None
}

/// Whether the tape starts with a tape mark, a bad record or broken framing, or with a tape file
/// that is as small as a few labels.
fn has_suspect_start(tape: &mut Tape) -> bool {
    const LABEL_BYTES: usize = 80;

    for index in 0..START_ITEMS {
        match tape.peek(index) {
            Some(Item::Record(record)) if record.bad => return true,
            Some(Item::Record(record)) if record.data.len() == LABEL_BYTES => {}
            Some(Item::Record(_)) | None => return false,
            Some(Item::Mark | Item::Break) => return true,
        }
    }
    false
}

/// How much of the tape a search has seen.
#[derive(Default)]
struct Progress {
    bytes: usize,
    marks: usize,
    marks_in_a_row: usize,
    /// Whether there has been a sound record that is too long to be a label.
    has_seen_data: bool,
}

impl Progress {
    /// Counts the next item, and returns it if it is a record.
    fn count<'i>(&mut self, item: &'i Item) -> Option<&'i Record> {
        /// An LTFS label, which is the longest kind, is shorter than this.
        const MAX_LABEL_BYTES: usize = 512;

        match item {
            Item::Record(record) => {
                self.bytes = self.bytes.saturating_add(record.data.len());
                self.marks_in_a_row = 0;
                self.has_seen_data |= !record.bad && record.data.len() >= MAX_LABEL_BYTES;
                return Some(record);
            }
            Item::Mark => {
                self.marks += 1;
                self.marks_in_a_row += 1;
            }
            Item::Break => {}
        }
        None
    }

    fn has_passed_first_files(&self) -> bool {
        self.marks > MAX_MARKS || (self.has_seen_data && self.marks_in_a_row >= 2)
    }
}

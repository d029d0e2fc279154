//! Looking ahead for the trailer labels of a file, before its data is read.
//!
//! The trailer tells whether a tape mark is the end of the data, and names a file whose header is
//! lost. It may be far ahead, so a scout mounts the volume a second time and reads on by itself.
//! It is needed only on a damaged tape, or to confirm that blocks have a prefix. It only moves
//! forward, so it reads a volume at most once.

use unspool_core::{Observer, Place, Report};

use crate::labels::{FileHeader, GroupKind, GroupReader, Label, LabelGroup, Standard};
use crate::tape::{Item, Tape};
use crate::volume::Volume;

/// Trailer labels that a [`Scout`] has found.
#[derive(Clone)]
pub(super) struct TrailerAhead {
    pub labels: LabelGroup,
    /// Where the labels start.
    pub place: Place,
    /// The file that the labels end.
    pub file: FileHeader,
    /// Whether the labels count exactly the blocks of the tape file before them.
    pub has_right_block_count: bool,
}

/// The labels at which a search has ended.
struct SearchResult {
    /// Where the labels start. It is `None` if the volume has no more labels.
    place: Option<Place>,
    /// This is `None` unless the labels are a trailer that names its file.
    trailer: Option<TrailerAhead>,
}

/// A second reader of the volumes of a set.
pub(super) struct Scout<'v> {
    volumes: &'v [Volume],
    standard: Standard,
    observer: Observer,
    /// The tape that the scout has mounted.
    tape: Option<Tape>,
    /// The number of that tape's volume in the set, counted from 1.
    volume_number: Option<u32>,
    last_result: Option<SearchResult>,
}

impl<'v> Scout<'v> {
    /// Makes a scout that has mounted nothing yet.
    pub fn new(volumes: &'v [Volume], standard: Standard, observer: &Observer) -> Self {
        let observer = observer.clone();
        Self { volumes, standard, observer, tape: None, volume_number: None, last_result: None }
    }

    /// Returns the standard of the labels that the scout looks for.
    pub fn standard(&self) -> Standard {
        self.standard
    }

    /// Returns the first labels at or after the record at `start`, if they are a trailer.
    pub fn next_trailer(&mut self, start: Place) -> Option<TrailerAhead> {
        if self.tape.is_none() || self.volume_number != start.volume {
            let index = start.volume.map_or(0, |number| number as usize - 1);
            self.tape = self.volumes.get(index)?.mount(start.volume, &Report::default()).ok();
            self.volume_number = start.volume;
            self.last_result = None;
        }

        // The last search still holds, unless the walk has since passed the labels that it found.
        let is_answer_known = match &self.last_result {
            Some(SearchResult { place: Some(found), .. }) => !is_before(*found, start),
            Some(SearchResult { place: None, .. }) => true,
            None => false,
        };
        if !is_answer_known {
            self.last_result = Some(self.search(start));
        }
        self.last_result.as_ref()?.trailer.clone()
    }

    /// Reads on to the first labels at or after `start`.
    fn search(&mut self, start: Place) -> SearchResult {
        let nothing = SearchResult { place: None, trailer: None };
        let Some(tape) = &mut self.tape else { return nothing };
        // Records are numbered from 1 in each tape file. So the number of the last record before
        // the labels is the count of the data blocks.
        let mut blocks = 0;
        while !self.observer.is_cancelled() {
            if let Some(record) = tape.peek_record()
                && !is_before(record.place, start)
                && Label::from_record(record, self.standard).is_some()
            {
                let place = Some(record.place);
                return SearchResult { place, trailer: read_trailer(tape, self.standard, blocks) };
            }
            match tape.next() {
                Some(Item::Record(record)) if !is_before(record.place, start) => {
                    blocks = record.place.record.unwrap_or(0);
                }
                Some(_) => {}
                None => break,
            }
        }
        nothing
    }
}

/// Takes the trailer labels that come next, after a tape file of `blocks` blocks.
fn read_trailer(tape: &mut Tape, standard: Standard, blocks: u64) -> Option<TrailerAhead> {
    let place = tape.place();
    // The findings are made when the walk itself comes to these labels.
    let labels = GroupReader::read(tape, standard, GroupKind::Trailer, &Report::default()).labels;
    let file = labels.file_header()?;
    let has_right_block_count = labels.block_count().is_some_and(|count| count.matches(blocks));
    Some(TrailerAhead { labels, place, file, has_right_block_count })
}

/// Whether the record at `place` comes before the one at `other`, which is on the same volume.
fn is_before(place: Place, other: Place) -> bool {
    (place.tape_file, place.record) < (other.tape_file, other.record)
}

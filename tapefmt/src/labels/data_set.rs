//! The blocks of one labelled file, across volumes, checked against its trailer labels.

use unspool_core::source::{Chunk, ChunkSource, StreamEnd};
use unspool_core::{Attributes, Code, Condition, Entry, Place, Report, SplitPoint};

use super::group::{FileHeader, Group, Label};
use super::layout::Standard;
use crate::content::TapeFile;
use crate::tape::Item;
use crate::volumes::Loader;

pub(super) struct DataSet<'l, 'v> {
    loader: &'l mut Loader<'v>,
    standard: Standard,
    /// The header of the section in hand.
    header: FileHeader,
    report: Report,
    /// The blocks of that section so far.
    blocks: u64,
    /// The blocks of the sections before it.
    earlier_blocks: u64,
    /// Whether the framing has just broken, so that a tape mark may be lost.
    is_after_break: bool,
    ended: Option<StreamEnd>,
    /// What the trailers add to the entry.
    attributes: Attributes,
    is_miscounted: bool,
    is_closed: bool,
    changed_volume: bool,
}

impl<'l, 'v> DataSet<'l, 'v> {
    /// Starts on the file whose header labels have just been read.
    pub fn new(
        loader: &'l mut Loader<'v>,
        standard: Standard,
        header: FileHeader,
        report: &Report,
    ) -> Self {
        let mut this = Self {
            loader,
            standard,
            header,
            report: report.clone(),
            blocks: 0,
            earlier_blocks: 0,
            is_after_break: false,
            ended: None,
            attributes: Attributes::new(),
            is_miscounted: false,
            is_closed: false,
            changed_volume: false,
        };
        this.pass_to_data();
        this
    }

    /// Whether trailer labels ended the file.
    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub fn changed_volume(&self) -> bool {
        self.changed_volume
    }

    /// Where the file goes on, if that is on a volume that did not follow.
    pub fn split_point(&self) -> Option<SplitPoint> {
        (self.ended == Some(StreamEnd::Continued))
            .then(|| self.header.split_point(self.header.section + 1))
    }

    /// Passes the mark that ends the header labels.
    fn pass_to_data(&mut self) {
        let tape = &mut self.loader.tape;
        // A label that is too damaged to be known as one must not be taken for the data.
        let is_lost_label = |item: Option<&Item>| match item {
            Some(Item::Record(record)) => record.data.len() == super::layout::LABEL_BYTES,
            item => matches!(item, Some(Item::Break)),
        };
        if is_lost_label(tape.peek(0)) && matches!(tape.peek(1), Some(Item::Mark)) {
            let is_trailer =
                Label::ahead(tape, 2, self.standard).is_some_and(|label| label.is_trailer());
            if !is_trailer {
                let what = format!(
                    "A header label of {:?} cannot be read, so its record format may be unknown",
                    self.header.name
                );
                self.report.add_finding(Code::HeaderDamaged, tape.place(), what);
                tape.next();
            }
        }
        if !tape.pass_mark() && tape.peek_record().is_some() {
            let what = format!("No tape mark follows the header labels of {:?}", self.header.name);
            self.report.add_finding(Code::LabelIrregular, tape.place(), what);
        }
    }

    fn next_label(&mut self) -> Option<Label> {
        Label::ahead(&mut self.loader.tape, 0, self.standard)
    }

    /// Reads the trailer labels, and goes on to the next volume if they say so.
    /// Returns what the stream is to see, which is nothing at a clean change of volume.
    fn end_section(&mut self, has_mark: bool) -> Option<Chunk> {
        let place = self.loader.tape.place();
        let trailers = Group::read(&mut self.loader.tape, self.standard, Label::is_trailer);
        if trailers.is_empty() {
            return Some(Chunk::End(self.without_trailer(has_mark, place)));
        }
        self.loader.tape.pass_mark();
        self.attributes.extend(trailers.texts());
        self.check_count(&trailers, place);
        if !trailers.has(*b"EOV1") {
            self.is_closed = true;
            return Some(Chunk::End(StreamEnd::Complete));
        }
        self.next_section(place)
    }

    fn without_trailer(&mut self, has_mark: bool, place: Place) -> StreamEnd {
        let name = &self.header.name;
        if has_mark && self.loader.tape.peek_record().is_some() {
            let what = format!(
                "Other data follows {name:?} where its trailer labels should, so its blocks cannot be counted"
            );
            self.report.add_finding(Code::LabelIrregular, place, what);
            return StreamEnd::Complete;
        }
        if self.is_after_break {
            return StreamEnd::Complete;
        }
        let what = format!(
            "{name:?} has no trailer labels: the tape ends after {} of its blocks",
            self.blocks
        );
        self.report.add_finding(Code::TrailerMissing, place, what);
        StreamEnd::Cut
    }

    fn check_count(&mut self, trailers: &Group, place: Place) {
        let (name, blocks) = (&self.header.name, self.blocks);
        match trailers.block_count() {
            _ if !self.loader.tape.keeps_blocks() => {
                let what =
                    "The dumps do not keep the lengths of blocks, so no block count is checked";
                self.report.add_finding(Code::LabelIrregular, Place::default(), what);
            }
            Some((stated, wrap)) if stated == blocks % wrap => {}
            None | Some((0, _)) => {
                let what = format!(
                    "The trailer of {name:?} gives no block count to check its {blocks} blocks against"
                );
                self.report.add_finding(Code::LabelIrregular, place, what);
            }
            Some((stated, _)) => {
                let what = format!(
                    "The trailer of {name:?} counts {stated} blocks, but the tape holds {blocks}"
                );
                self.report.add_finding(Code::BlockCount, place, what);
                self.is_miscounted = true;
            }
        }
    }

    fn next_section(&mut self, place: Place) -> Option<Chunk> {
        let (standard, ours) = (self.standard, self.header.clone());
        let next =
            self.loader.upcoming().and_then(|tape| Group::peek(tape, standard).file_header());
        let next = next.filter(|next| next.continues(&ours));
        let last_missing = next.as_ref().map_or(ours.section + 1, |next| next.section - 1);
        for section in ours.section + 1..=last_missing {
            let what =
                format!("{} is missing: {:?} goes on there", ours.volume_name(section), ours.name);
            self.report.add_finding(Code::VolumeMissing, place, what);
        }
        let Some(next) = next else {
            self.is_closed = true;
            return Some(Chunk::End(StreamEnd::Continued));
        };
        self.loader.change();
        self.loader.tape.pass_to_record();
        let serial = Group::read(&mut self.loader.tape, standard, Label::is_header).serial();
        let later = self.attributes.entry("later_volumes".to_owned()).or_default();
        later.extend([if later.is_empty() { "" } else { "," }, &serial.unwrap_or_default()]);
        self.earlier_blocks += std::mem::take(&mut self.blocks);
        (self.header, self.changed_volume) = (next, true);
        self.pass_to_data();
        (last_missing > ours.section).then_some(Chunk::Gap(Condition::Continued))
    }
}

impl ChunkSource for DataSet<'_, '_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        loop {
            if let Some(ending) = self.ended {
                return Chunk::End(ending);
            }
            let is_label_next = self.is_after_break
                && self.next_label().is_some_and(|label| label.is_trailer() || label.is_header());
            let has_mark = !is_label_next && self.loader.tape.pass_mark();
            if !is_label_next && !has_mark && self.loader.tape.peek(0).is_some() {
                let piece = self.loader.tape.next_chunk(buffer);
                self.is_after_break = matches!(piece, Chunk::Gap(_));
                self.blocks += u64::from(!self.is_after_break);
                return piece;
            }
            match self.end_section(has_mark) {
                Some(Chunk::End(ending)) => self.ended = Some(ending),
                Some(piece) => return piece,
                None => {}
            }
        }
    }
}

impl TapeFile for DataSet<'_, '_> {
    fn conclude(&mut self, entry: &mut Entry) {
        entry.attributes.append(&mut self.attributes);
        entry.set_attribute("blocks", self.earlier_blocks + self.blocks);
        if self.is_miscounted {
            entry.worsen(Condition::Damaged);
        }
    }
}

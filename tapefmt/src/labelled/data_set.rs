//! The blocks of one labelled file, read across volumes and checked against its trailer labels.

use unspool_core::source::{Chunk, ChunkSource, StreamEnd};
use unspool_core::{Attributes, Code, Condition, Entry, Place, Report, SplitPoint};

use crate::content::TapeFile;
use crate::labels::{FileHeader, LABEL_BYTES, Label, LabelGroup, Standard};
use crate::tape::Item;
use crate::volumes::VolumeLoader;

/// The source of the blocks of a labelled file. It reads the labels between sections itself.
pub(super) struct DataSet<'l, 'v> {
    loader: &'l mut VolumeLoader<'v>,
    standard: Standard,
    /// The header of the current section.
    header: FileHeader,
    report: Report,
    /// The number of blocks that have been read from the current section.
    blocks: u64,
    /// The number of blocks in the sections before the current one.
    earlier_blocks: u64,
    /// Whether the framing has just broken, so that a tape mark may have been lost.
    is_after_break: bool,
    /// How the file ended, once it has.
    ending: Option<StreamEnd>,
    /// What the trailer labels and the later volumes add to the entry.
    attributes: Attributes,
    /// Whether a trailer gave another number of blocks than was read.
    is_miscounted: bool,
    is_closed: bool,
    has_changed_volume: bool,
}

/// What comes after a section.
enum SectionEnd {
    /// Nothing more of the file can be read.
    EndOfFile(StreamEnd),
    /// The next section follows.
    NextSection,
    /// A later section follows, but those between are on volumes that were not given.
    SectionsMissing,
}

impl<'l, 'v> DataSet<'l, 'v> {
    /// Starts on the file whose header labels have just been read.
    pub fn new(
        loader: &'l mut VolumeLoader<'v>,
        standard: Standard,
        header: FileHeader,
        report: &Report,
    ) -> Self {
        let mut data_set = Self {
            loader,
            standard,
            header,
            report: report.clone(),
            blocks: 0,
            earlier_blocks: 0,
            is_after_break: false,
            ending: None,
            attributes: Attributes::new(),
            is_miscounted: false,
            is_closed: false,
            has_changed_volume: false,
        };
        data_set.skip_to_data();
        data_set
    }

    /// Whether trailer labels ended the file.
    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    /// Whether reading the file went on to another volume.
    pub fn has_changed_volume(&self) -> bool {
        self.has_changed_volume
    }

    /// Returns the point at which the file goes on, if that is on a volume that did not follow.
    pub fn split_point(&self) -> Option<SplitPoint> {
        if self.ending != Some(StreamEnd::Continued) {
            return None;
        }
        Some(self.header.split_point(self.header.section + 1))
    }

    /// Moves past the tape mark that ends the header labels.
    fn skip_to_data(&mut self) {
        if self.is_unreadable_header_next() {
            let message = format!(
                "A header label of {:?} cannot be read, so its record format may be unknown",
                self.header.name
            );
            self.report.add_finding(Code::HeaderDamaged, self.loader.tape.place(), message);
            self.loader.tape.next();
        }
        let tape = &mut self.loader.tape;
        if !tape.skip_mark() && tape.peek_record().is_some() {
            let name = &self.header.name;
            let message = format!("No tape mark follows the header labels of {name:?}");
            self.report.add_finding(Code::LabelIrregular, tape.place(), message);
        }
    }

    /// Whether the next item is a header label that is too damaged to be recognised as one. Such a
    /// label must not be taken for the data.
    fn is_unreadable_header_next(&mut self) -> bool {
        let tape = &mut self.loader.tape;
        let could_be_label = match tape.peek(0) {
            Some(Item::Record(record)) => record.data.len() == LABEL_BYTES,
            Some(Item::Break) => true,
            Some(Item::Mark) | None => false,
        };
        if !could_be_label || !matches!(tape.peek(1), Some(Item::Mark)) {
            return false;
        }
        // If a trailer follows the mark, the item is the file's only block.
        !Label::peek(tape, 2, self.standard).is_some_and(|label| label.is_trailer())
    }

    /// Whether a label follows broken framing, in which the tape mark after the data was lost.
    fn is_at_label_after_break(&mut self) -> bool {
        if !self.is_after_break {
            return false;
        }
        let next = Label::peek(&mut self.loader.tape, 0, self.standard);
        next.is_some_and(|label| label.is_trailer() || label.is_header())
    }

    /// Reads the next block, or the break that stands in its place.
    fn read_block(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        let chunk = self.loader.tape.next_chunk(buffer);
        self.is_after_break = matches!(chunk, Chunk::Gap(_));
        if !self.is_after_break {
            self.blocks += 1;
        }
        chunk
    }

    /// Reads the trailer labels, and goes on to the next volume if they say so. `has_mark` tells
    /// whether a tape mark ended the data.
    fn end_section(&mut self, has_mark: bool) -> SectionEnd {
        let place = self.loader.tape.place();
        let trailers = LabelGroup::read_trailers(&mut self.loader.tape, self.standard);
        if trailers.is_empty() {
            return SectionEnd::EndOfFile(self.end_without_trailer(has_mark, place));
        }

        self.loader.tape.skip_mark();
        for attribute in trailers.attributes() {
            self.attributes.insert(attribute.key, attribute.value);
        }
        self.check_block_count(&trailers, place);
        if trailers.has(b"EOV1") {
            return self.go_to_next_section(place);
        }
        self.is_closed = true;
        SectionEnd::EndOfFile(StreamEnd::Complete)
    }

    /// Decides how a file ends that has no trailer labels at `place`, and reports it.
    fn end_without_trailer(&mut self, has_mark: bool, place: Place) -> StreamEnd {
        let name = &self.header.name;
        if has_mark && self.loader.tape.peek_record().is_some() {
            let message = format!(
                "Other data follows {name:?} where its trailer labels should, so its blocks cannot \
                 be counted"
            );
            self.report.add_finding(Code::LabelIrregular, place, message);
            return StreamEnd::Complete;
        }
        if self.is_after_break {
            // The break has been reported, and has already marked the file as damaged.
            return StreamEnd::Complete;
        }
        let blocks = self.blocks;
        let message =
            format!("{name:?} has no trailer labels: the tape ends after {blocks} of its blocks");
        self.report.add_finding(Code::TrailerMissing, place, message);
        StreamEnd::Cut
    }

    /// Compares the number of blocks that were read with the count in the `trailers` at `place`.
    fn check_block_count(&mut self, trailers: &LabelGroup, place: Place) {
        if !self.loader.tape.keeps_blocks() {
            let message =
                "The dumps do not keep the lengths of blocks, so no block count is checked";
            self.report.add_finding(Code::LabelIrregular, Place::default(), message);
            return;
        }
        let name = &self.header.name;
        let blocks = self.blocks;
        match trailers.block_count() {
            Some(count) if count.matches(blocks) => {}
            Some(count) if count.stated > 0 => {
                let message = format!(
                    "The trailer of {name:?} counts {} blocks, but the tape holds {blocks}",
                    count.stated
                );
                self.report.add_finding(Code::BlockCount, place, message);
                self.is_miscounted = true;
            }
            _ => {
                let message = format!(
                    "The trailer of {name:?} gives no block count to check its {blocks} blocks \
                     against"
                );
                self.report.add_finding(Code::LabelIrregular, place, message);
            }
        }
    }

    /// Changes to the next volume if it has a later section of this file. Missing sections are
    /// reported at `place`.
    fn go_to_next_section(&mut self, place: Place) -> SectionEnd {
        let wanted = self.header.section + 1;
        let Some(next_header) = self.peek_later_section() else {
            self.report_missing_section(wanted, place);
            self.is_closed = true;
            return SectionEnd::EndOfFile(StreamEnd::Continued);
        };
        for section in wanted..next_header.section {
            self.report_missing_section(section, place);
        }

        self.loader.load_next_volume();
        self.loader.tape.skip_to_record();
        let labels = LabelGroup::read_headers(&mut self.loader.tape, self.standard);
        self.note_later_volume(&labels.serial().unwrap_or_default());
        self.earlier_blocks += self.blocks;
        self.blocks = 0;
        self.header = next_header;
        self.has_changed_volume = true;
        self.skip_to_data();

        if self.header.section == wanted {
            SectionEnd::NextSection
        } else {
            SectionEnd::SectionsMissing
        }
    }

    /// Returns the first header of the next volume, if it announces a later section of this file.
    fn peek_later_section(&mut self) -> Option<FileHeader> {
        let next_tape = self.loader.peek_next_volume()?;
        let header = LabelGroup::peek_headers(next_tape, self.standard).file_header()?;
        header.continues(&self.header).then_some(header)
    }

    fn report_missing_section(&self, section: u64, place: Place) {
        let volume = self.header.describe_volume(section);
        let message = format!("{volume} is missing: {:?} goes on there", self.header.name);
        self.report.add_finding(Code::VolumeMissing, place, message);
    }

    /// Adds `serial` to the list in the `later_volumes` attribute.
    fn note_later_volume(&mut self, serial: &str) {
        let list = self.attributes.entry("later_volumes".to_owned()).or_default();
        if !list.is_empty() {
            list.push(',');
        }
        list.push_str(serial);
    }
}

impl ChunkSource for DataSet<'_, '_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        loop {
            if let Some(ending) = self.ending {
                return Chunk::End(ending);
            }
            let mut has_mark = false;
            if !self.is_at_label_after_break() {
                has_mark = self.loader.tape.skip_mark();
                if !has_mark && self.loader.tape.peek(0).is_some() {
                    return self.read_block(buffer);
                }
            }
            match self.end_section(has_mark) {
                SectionEnd::EndOfFile(ending) => self.ending = Some(ending),
                SectionEnd::NextSection => {}
                SectionEnd::SectionsMissing => return Chunk::Gap(Condition::Continued),
            }
        }
    }
}

impl TapeFile for DataSet<'_, '_> {
    fn complete_entry(&mut self, entry: &mut Entry) {
        entry.attributes.append(&mut self.attributes);
        entry.set_attribute("blocks", self.earlier_blocks + self.blocks);
        if self.is_miscounted {
            entry.worsen(Condition::Damaged);
        }
    }
}

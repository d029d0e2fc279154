//! The blocks of one labelled file, read across volumes and checked against its trailer labels.

use unspool_core::source::{Chunk, ChunkSource, StreamEnd};
use unspool_core::{Attributes, Check, Code, Condition, Entry, Place, Report, SplitPoint};

use super::header::{self, ExpectedFile};
use super::scout::Scout;
use super::start::first_file_labels;
use super::trailer::{Section, TrailerCheck};
use crate::content::TapeFile;
use crate::labels::{FileHeader, GroupKind, GroupReader, Label, LabelGroup};
use crate::volumes::VolumeLoader;

/// The findings by which an archive's reader says where blocks are lost or repeated.
const CODES_THAT_LOCATE_LOSS: [Code; 5] = [
    Code::HeaderDamaged,
    Code::RecordDamaged,
    Code::BlockCount,
    Code::FramingBroken,
    Code::Repaired,
];

/// The source of the blocks of a labelled file. It reads the labels between sections itself.
pub(super) struct DataSet<'l, 'v> {
    loader: &'l mut VolumeLoader<'v>,
    scout: &'l mut Scout<'v>,
    section: Section,
    /// The report of the walk.
    walk_report: Report,
    /// How many findings with one of the [`CODES_THAT_LOCATE_LOSS`] were in `walk_report` when the
    /// file started. Any further ones are about this file.
    earlier_located_losses: usize,
    /// The findings about the labels. They are kept apart until the file ends, so that they are not
    /// taken for those of an archive in the file.
    label_report: Report,
    /// The number of blocks in the sections before the current one.
    earlier_blocks: u64,
    /// Whether the last item was a break: a damaged stretch of the image in which records cannot be
    /// told apart. A tape mark may have been lost in it.
    is_after_break: bool,
    /// How the file ended, once it has.
    ending: Option<StreamEnd>,
    /// What the trailer labels and the later volumes add to the entry.
    attributes: Attributes,
    /// The checks against the trailers that the file has failed.
    failed_checks: Vec<Check>,
    has_ended_with_trailer: bool,
    has_changed_volume: bool,
}

/// How a run of blocks has ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Boundary {
    Mark,
    /// Labels, or the end of the image, have come with no tape mark before them.
    NoMark,
}

/// What comes after a run of blocks.
enum SectionEnd {
    /// Nothing more of the file can be read.
    EndOfFile(StreamEnd),
    /// More of the file follows, after a false tape mark or in the next section.
    MoreData,
    /// A later section follows, but those between are on volumes that were not given.
    SectionsMissing,
}

impl<'l, 'v> DataSet<'l, 'v> {
    /// Starts on the file whose header labels, and the tape mark after them, have just been read.
    pub fn new(
        loader: &'l mut VolumeLoader<'v>,
        scout: &'l mut Scout<'v>,
        section: Section,
        report: &Report,
    ) -> Self {
        Self {
            loader,
            scout,
            section,
            walk_report: report.clone(),
            earlier_located_losses: count_located_losses(report),
            label_report: Report::default(),
            earlier_blocks: 0,
            is_after_break: false,
            ending: None,
            attributes: Attributes::new(),
            failed_checks: Vec::new(),
            has_ended_with_trailer: false,
            has_changed_volume: false,
        }
    }

    /// Whether trailer labels ended the file.
    pub fn has_ended_with_trailer(&self) -> bool {
        self.has_ended_with_trailer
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
        let header = &self.section.header;
        Some(header.split_point(header.section + 1))
    }

    /// Whether labels come next that end the data, although no tape mark has come before them.
    fn is_at_label_without_mark(&mut self) -> bool {
        let standard = self.scout.standard();
        let Some(label) = Label::peek(&mut self.loader.tape, 0, standard) else { return false };
        if self.is_after_break {
            // The mark was lost in the break, which has been reported.
            return true;
        }

        // A block of data may look like a label, but it will not also name this file and give the
        // right count of blocks.
        let mut labels = LabelGroup::new(standard);
        labels.push(label);
        if !self.section.is_ended_by(&labels) {
            return false;
        }
        let message = format!("No tape mark ends the data of {:?}", self.section.header.name);
        self.label_report.add_finding(Code::MarkMisplaced, self.loader.tape.place(), message);
        true
    }

    /// Reads the next block, or the break that stands in its place.
    fn read_block(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        let length = self.loader.tape.peek_record().map_or(0, |record| record.data.len());
        let chunk = self.loader.tape.next_chunk(buffer);
        self.is_after_break = matches!(chunk, Chunk::Gap(_));
        let Chunk::Bytes { place, bad } = chunk else { return chunk };
        self.section.blocks += 1;
        Chunk::Bytes { place, bad: bad || self.has_lost_part_of_record(length, place) }
    }

    /// Returns whether the block of `length` bytes that was just read from `place` has lost a part
    /// of a fixed-length record, and reports it if so. Some programs end a file's last block inside
    /// a record, so such a block is reported too, but does not count as a loss.
    fn has_lost_part_of_record(&mut self, length: usize, place: Place) -> bool {
        /// Systems pad a block to this length, because drives do not write shorter ones.
        const PADDED_BLOCK_BYTES: usize = 18;

        let Some(record_length) = self.section.fixed_record_length() else { return false };
        let excess = length % record_length;
        let is_padded_to_even_length = excess == 1 && length.is_multiple_of(2);
        let is_padded = length == PADDED_BLOCK_BYTES || is_padded_to_even_length;
        let tape = &mut self.loader.tape;
        if excess == 0 || is_padded || !tape.keeps_blocks() || tape.is_cut() {
            return false;
        }

        let has_next_block =
            tape.peek_record().is_some() && Label::peek(tape, 0, self.scout.standard()).is_none();
        let code = if has_next_block { Code::RecordDamaged } else { Code::LabelIrregular };
        let message = format!(
            "A block of {length} bytes does not hold whole records of {record_length} bytes"
        );
        self.label_report.add_finding(code, place, message);
        has_next_block
    }

    /// Reads the trailer labels that come next. There may be none.
    fn read_trailers(&mut self) -> LabelGroup {
        let standard = self.scout.standard();
        GroupReader::read(&mut self.loader.tape, standard, GroupKind::Trailer, &self.label_report)
            .labels
    }

    /// Decides whether the tape mark that was just passed lies inside the data. It does if the
    /// next labels on the tape are the trailer of this file. Further marks are passed too.
    fn skip_false_marks(&mut self) -> bool {
        while self.loader.tape.skip_mark() {}
        if self.loader.tape.peek(0).is_none() {
            return false;
        }
        let start = self.loader.tape.place();
        let Some(trailer) = self.scout.next_trailer(start) else { return false };
        if !self.section.header.is_same_file(&trailer.file) {
            return false;
        }

        self.section.has_false_mark = true;
        let name = &self.section.header.name;
        let message = format!("A tape mark lies inside the data of {name:?}, and is passed over");
        self.label_report.add_finding(Code::MarkMisplaced, start, message);
        true
    }

    /// Reads what follows the data, after its tape mark if it has one.
    fn end_data(&mut self, boundary: Boundary) -> SectionEnd {
        let place = self.loader.tape.place();
        let mut trailers = self.read_trailers();
        if trailers.is_empty() && boundary == Boundary::Mark && self.skip_false_marks() {
            trailers = self.read_trailers();
            if trailers.is_empty() {
                return SectionEnd::MoreData;
            }
        }
        if trailers.is_empty() {
            return SectionEnd::EndOfFile(self.end_without_trailer(place));
        }

        self.skip_mark_after_trailers();
        for attribute in trailers.attributes() {
            self.attributes.insert(attribute.key, attribute.value);
        }
        self.check_against_trailers(&trailers, place);
        if trailers.ends_volume() {
            return self.go_to_next_section(place);
        }
        self.has_ended_with_trailer = true;
        SectionEnd::EndOfFile(StreamEnd::Complete)
    }

    /// Moves past the tape mark that ends the trailer labels, and reports it if there is none.
    fn skip_mark_after_trailers(&mut self) {
        let tape = &mut self.loader.tape;
        if tape.skip_mark() {
            return;
        }
        let name = &self.section.header.name;
        if tape.peek(0).is_none() {
            let message =
                format!("The tape ends in the trailer labels of {name:?}, so files may be missing");
            self.label_report.add_finding(Code::ImageTruncated, tape.place(), message);
        } else if tape.peek_record().is_some() {
            let message = format!("No tape mark follows the trailer labels of {name:?}");
            self.label_report.add_finding(Code::MarkMisplaced, tape.place(), message);
        }
    }

    /// Decides how a file ends that has no trailer labels at `place`, and reports it.
    fn end_without_trailer(&mut self, place: Place) -> StreamEnd {
        if self.is_after_break {
            // The break has been reported, and has already marked the file as damaged.
            return StreamEnd::Complete;
        }
        let name = &self.section.header.name;
        let blocks = self.section.blocks;
        self.loader.tape.skip_to_record();
        if self.loader.tape.peek_record().is_some() {
            let message = format!(
                "Other data follows {name:?} where its trailer labels should be, so its blocks \
                 cannot be counted"
            );
            if self.section.may_lack_trailer() {
                self.label_report.add_finding(Code::LabelIrregular, place, message);
            } else {
                self.label_report.add_finding(Code::TrailerMissing, place, message);
                self.failed_checks.push(Check::NextHeader);
            }
            return StreamEnd::Complete;
        }
        let message =
            format!("{name:?} has no trailer labels: the tape ends after {blocks} of its blocks");
        self.label_report.add_finding(Code::TrailerMissing, place, message);
        StreamEnd::Cut
    }

    /// Compares the section that has been read with the `trailers` at `place`.
    fn check_against_trailers(&mut self, trailers: &LabelGroup, place: Place) {
        let check =
            TrailerCheck { section: &self.section, trailers, place, report: &self.label_report };
        self.failed_checks.extend(check.check_identity());
        self.failed_checks.extend(check.check_record_format());
        if !self.loader.tape.keeps_blocks() {
            let message =
                "The dumps do not keep the lengths of blocks, so no block count is checked";
            self.label_report.add_finding(Code::LabelIrregular, Place::default(), message);
        } else if trailers.file_header().is_some() {
            self.failed_checks.extend(check.check_block_count());
        }
    }

    /// Changes to the next volume if it has a later section of this file. Missing sections are
    /// reported at `place`.
    fn go_to_next_section(&mut self, place: Place) -> SectionEnd {
        let wanted = self.section.header.section + 1;
        let Some(next_header) = self.peek_later_section() else {
            self.report_missing_section(wanted, place);
            self.has_ended_with_trailer = true;
            return SectionEnd::EndOfFile(StreamEnd::Continued);
        };
        for section in wanted..next_header.section {
            self.report_missing_section(section, place);
        }

        self.loader.load_next_volume();
        self.loader.tape.skip_to_record();
        let start = self.loader.tape.place();
        let tape = &mut self.loader.tape;
        let labels = header::read(tape, self.scout, ExpectedFile::Any, &self.label_report);
        header::check_volume_label(&labels, start, &self.label_report);
        self.note_later_volume(&labels.serial().unwrap_or_default());
        self.earlier_blocks += self.section.blocks;
        self.section = Section::new(next_header, &labels);
        self.is_after_break = false;
        self.has_changed_volume = true;

        if self.section.header.section == wanted {
            SectionEnd::MoreData
        } else {
            SectionEnd::SectionsMissing
        }
    }

    /// Returns the first header of the next volume, if it announces a later section of this file.
    fn peek_later_section(&mut self) -> Option<FileHeader> {
        let volume = self.loader.next_volume()?;
        let next_tape = self.loader.peek_next_volume()?;
        let header = first_file_labels(volume, next_tape)?.file_header()?;
        header.continues(&self.section.header).then_some(header)
    }

    fn report_missing_section(&self, section: u64, place: Place) {
        let header = &self.section.header;
        let volume = header.describe_volume(section);
        let message = format!("{volume} is missing: {:?} goes on there", header.name);
        self.label_report.add_finding(Code::VolumeMissing, place, message);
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
            let boundary = if self.loader.tape.skip_mark() {
                Boundary::Mark
            } else if self.loader.tape.peek(0).is_none() || self.is_at_label_without_mark() {
                Boundary::NoMark
            } else {
                return self.read_block(buffer);
            };
            match self.end_data(boundary) {
                SectionEnd::EndOfFile(ending) => self.ending = Some(ending),
                SectionEnd::MoreData => {}
                SectionEnd::SectionsMissing => return Chunk::Gap(Condition::Continued),
            }
        }
    }
}

impl TapeFile for DataSet<'_, '_> {
    fn has_trailer(&self) -> bool {
        true
    }

    fn has_unlocated_loss(&self) -> bool {
        let is_miscounted = self.failed_checks.contains(&Check::BlockCount);
        let is_located = count_located_losses(&self.walk_report) > self.earlier_located_losses;
        (is_miscounted && !is_located) || self.failed_checks.contains(&Check::DuplicateFields)
    }

    fn complete_entry(&mut self, entry: &mut Entry) {
        for finding in self.label_report.findings() {
            self.walk_report.add(finding);
        }
        entry.attributes.append(&mut self.attributes);
        entry.set_attribute("blocks", self.earlier_blocks + self.section.blocks);
        for &check in &self.failed_checks {
            entry.record_check(check, false);
        }
    }
}

/// Counts the findings in `report` that say where blocks are lost or repeated.
fn count_located_losses(report: &Report) -> usize {
    CODES_THAT_LOCATE_LOSS.iter().map(|&code| report.count(code)).sum()
}

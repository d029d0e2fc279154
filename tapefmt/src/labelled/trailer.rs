//! Checking a section of a file against its trailer labels.

use unspool_core::{Check, Code, Place, Report};

use crate::labels::{FileHeader, LabelGroup};
use crate::records::{Format, RecordLayout};

/// The part of a file that is on one volume, as its header announces it and as it has been read.
pub(super) struct Section {
    pub header: FileHeader,
    /// The record format in `HDR2`, if there is such a label.
    layout: Option<RecordLayout>,
    /// The number of blocks that have been read.
    pub blocks: u64,
    /// Whether a tape mark inside the data has been passed over.
    pub has_false_mark: bool,
}

impl Section {
    /// Starts the section that `labels` announce as `header`.
    pub fn new(header: FileHeader, labels: &LabelGroup) -> Self {
        let layout = labels.has_record_format().then(|| labels.layout());
        Self { header, layout, blocks: 0, has_false_mark: false }
    }

    /// Whether `trailers` name this file, and count the blocks that have been read.
    pub fn is_ended_by(&self, trailers: &LabelGroup) -> bool {
        trailers.file_header().is_some_and(|file| self.header.is_same_file(&file))
            && trailers.block_count().is_some_and(|count| count.matches(self.blocks))
    }

    /// Whether the header is of the early kind that has no file number and no `HDR2`. Systems such
    /// as BOS/360 wrote one at the start of a tape, and no trailer.
    pub fn may_lack_trailer(&self) -> bool {
        self.header.sequence == 0 && self.layout.is_none()
    }

    /// Returns the length of the records, if each block must hold a whole number of them.
    pub fn fixed_record_length(&self) -> Option<usize> {
        match self.layout?.format {
            Format::Fixed { length: length @ 1.., padded: false } => Some(length),
            _ => None,
        }
    }
}

/// The comparison of a section with the trailer labels at `place`. Each method reports what it
/// finds, and returns the check that the file has failed, if any.
pub(super) struct TrailerCheck<'c> {
    pub section: &'c Section,
    pub trailers: &'c LabelGroup,
    pub place: Place,
    pub report: &'c Report,
}

impl TrailerCheck<'_> {
    /// Checks that the trailer names the file that the header did.
    pub fn check_identity(&self) -> Option<Check> {
        let header = &self.section.header;
        let Some(trailer) = self.trailers.file_header() else {
            let message = format!(
                "The first trailer label of {:?} is lost, so its blocks cannot be counted",
                header.name
            );
            self.report.add_finding(Code::HeaderDamaged, self.place, message);
            return Some(Check::NextHeader);
        };
        if !header.is_same_file(&trailer) {
            let message = format!(
                "File {}, {:?}, ends with the trailer of file {}, {:?}",
                header.sequence, header.name, trailer.sequence, trailer.name
            );
            self.report.add_finding(Code::HeaderDamaged, self.place, message);
            return Some(Check::DuplicateFields);
        }

        let is_other_set = !trailer.set.is_empty() && trailer.set != header.set;
        if is_other_set || trailer.section != header.section {
            let message = format!(
                "The header and the trailer of {:?} give different sets or sections",
                header.name
            );
            self.report.add_finding(Code::LabelIrregular, self.place, message);
        }
        None
    }

    /// Checks that the trailer gives the record format by which the blocks were split into records.
    pub fn check_record_format(&self) -> Option<Check> {
        if !self.trailers.has_record_format() || self.trailers.has_bad_label() {
            return None;
        }
        let name = &self.section.header.name;
        let in_trailer = self.trailers.layout();
        let Some(in_header) = self.section.layout else {
            let message = format!("The header label with the record format of {name:?} is lost");
            self.report.add_finding(Code::HeaderDamaged, self.place, message);
            // Without that label the blocks were delivered whole. That is right only if they have
            // no prefixes, record lengths or padding.
            let blocks_hold_only_data = in_trailer.prefix == 0
                && matches!(in_trailer.format, Format::Fixed { padded: false, .. });
            return (!blocks_hold_only_data).then_some(Check::DuplicateFields);
        };

        // A program that does not know the record length in advance puts zero in the header.
        let is_length_unstated = matches!(in_header.format, Format::Fixed { length: 0, .. });
        if in_header == in_trailer || is_length_unstated {
            return None;
        }
        let message =
            format!("The header and the trailer of {name:?} give different record formats");
        self.report.add_finding(Code::HeaderDamaged, self.place, message);
        Some(Check::DuplicateFields)
    }

    /// Compares the number of blocks that were read with the trailer's count.
    pub fn check_block_count(&self) -> Option<Check> {
        let name = &self.section.header.name;
        let blocks = self.section.blocks;
        match self.trailers.block_count() {
            Some(count) if count.matches(blocks) => None,
            Some(count) if count.stated > 0 => {
                let message = format!(
                    "The trailer of {name:?} counts {} blocks, but the tape holds {blocks}",
                    count.stated
                );
                self.report.add_finding(Code::BlockCount, self.place, message);
                Some(Check::BlockCount)
            }
            _ => {
                let message = format!(
                    "The trailer of {name:?} gives no block count to check its {blocks} blocks \
                     against"
                );
                self.report.add_finding(Code::LabelIrregular, self.place, message);
                // Only a count can show that the false mark has not taken the place of a block.
                self.section.has_false_mark.then_some(Check::Position)
            }
        }
    }
}

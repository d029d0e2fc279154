//! Taking a group of labels from a tape, on which some may be unreadable, or parted by a tape mark.

use unspool_core::{Code, Report};

use super::fields::{LABEL_BYTES, Standard};
use super::group::{LabelGroup, MAX_LABELS};
use super::label::Label;
use crate::tape::{Item, Tape};

/// The most unreadable records in a row that are taken for labels.
const MAX_UNREADABLE_LABELS: usize = 6;

/// Drives do not write shorter blocks than this, so a shorter record among labels is noise.
const MIN_BLOCK_BYTES: usize = 18;

/// Which of a file's two groups of labels is meant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum GroupKind {
    /// The volume labels, if there are any, and the header labels.
    Header,
    Trailer,
}

/// Reads one group of labels.
pub(crate) struct GroupReader<'r> {
    kind: GroupKind,
    report: &'r Report,
    /// The labels so far.
    pub labels: LabelGroup,
    /// Whether a record that was probably a label has been passed over.
    pub has_lost_label: bool,
}

impl<'r> GroupReader<'r> {
    /// Takes the labels of this `kind` that come next on `tape`. There may be none. The tape mark
    /// that ends the group is left on the tape.
    pub fn read(tape: &mut Tape, standard: Standard, kind: GroupKind, report: &'r Report) -> Self {
        let labels = LabelGroup::new(standard);
        let mut reader = Self { kind, report, labels, has_lost_label: false };
        while !reader.labels.is_full() {
            if let Some(label) = reader.peek_label(tape, 0) {
                tape.next();
                reader.labels.push(label);
            } else if !reader.skip_false_mark(tape) && !reader.skip_unreadable_labels(tape) {
                break;
            }
        }
        reader
    }

    /// Returns the item that is `index` ahead, if it is a label that belongs in this group.
    fn peek_label(&self, tape: &mut Tape, index: usize) -> Option<Label> {
        let label = Label::peek(tape, index, self.labels.standard())?;
        let is_of_this_kind = label.is_header() == (self.kind == GroupKind::Header);
        is_of_this_kind.then_some(label)
    }

    /// Moves past a tape mark that stands between two labels of the group. Returns whether it did.
    fn skip_false_mark(&self, tape: &mut Tape) -> bool {
        if self.labels.is_empty() || !matches!(tape.peek(0), Some(Item::Mark)) {
            return false;
        }
        let Some(next) = self.peek_label(tape, 1) else { return false };
        let is_after_file_labels = self.labels.has_file_labels();
        let starts_new_group =
            next.tag() == b"VOL1" || (next.is_first_of_file() && is_after_file_labels);
        if starts_new_group || self.is_data_after_mark(tape) {
            return false;
        }

        tape.next();
        let message = "A tape mark stands inside a group of labels, and is passed over";
        self.report.add_finding(Code::MarkMisplaced, tape.place(), message);
        true
    }

    /// Whether the records like header labels after the next tape mark are the start of the file's
    /// data. The rest of a header would end with another mark, which no trailer follows.
    fn is_data_after_mark(&self, tape: &mut Tape) -> bool {
        if self.kind == GroupKind::Trailer || !self.labels.has_file_labels() {
            return false;
        }
        let mut index = 1;
        while index < MAX_LABELS && self.peek_label(tape, index).is_some() {
            index += 1;
        }
        !self.is_mark_that_ends_group(tape, index)
    }

    /// Whether the item that is `index` ahead is a tape mark, and not the one before a trailer.
    fn is_mark_that_ends_group(&self, tape: &mut Tape, index: usize) -> bool {
        if !matches!(tape.peek(index), Some(Item::Mark)) {
            return false;
        }
        let after_mark = Label::peek(tape, index + 1, self.labels.standard());
        !after_mark.is_some_and(|label| label.is_trailer())
    }

    /// Moves past records that stand where labels should, but are too damaged to be recognised.
    /// They must not be taken for data. Returns whether there were any.
    fn skip_unreadable_labels(&mut self, tape: &mut Tape) -> bool {
        let count = count_possible_labels(tape, self.labels.standard());
        if count == 0 || !self.group_goes_on_to(tape, count) {
            return false;
        }
        self.skip_items(tape, count);
        true
    }

    /// Whether what is `index` items ahead shows that the items before it are a part of the group.
    fn group_goes_on_to(&self, tape: &mut Tape, index: usize) -> bool {
        if self.peek_label(tape, index).is_some() {
            return true;
        }
        !self.labels.is_empty() && self.is_mark_that_ends_group(tape, index)
    }

    /// Takes `count` items that are no readable labels, and reports each record among them.
    pub fn skip_items(&mut self, tape: &mut Tape, count: usize) {
        for _ in 0..count {
            let Some(Item::Record(record)) = tape.next() else {
                self.has_lost_label = true;
                continue;
            };
            let length = record.data.len();
            if length < MIN_BLOCK_BYTES {
                let message = format!("A record of {length} bytes among the labels is noise");
                self.report.add_finding(Code::StrayBytes, record.place, message);
            } else {
                let message = format!("A label of {length} bytes is unreadable, and is left out");
                self.report.add_finding(Code::HeaderDamaged, record.place, message);
                self.has_lost_label = true;
            }
        }
    }
}

/// Counts the next items that are no labels, but may be what is left of some. They are breaks in
/// the framing, and records that are no longer than a label.
pub(crate) fn count_possible_labels(tape: &mut Tape, standard: Standard) -> usize {
    for index in 0..MAX_UNREADABLE_LABELS {
        let could_be_label = match tape.peek(index) {
            Some(Item::Record(record)) => {
                record.data.len() <= LABEL_BYTES && Label::from_record(record, standard).is_none()
            }
            Some(Item::Break) => true,
            Some(Item::Mark) | None => false,
        };
        if !could_be_label {
            return index;
        }
    }
    MAX_UNREADABLE_LABELS
}

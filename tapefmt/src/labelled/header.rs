//! Reading the header labels of a file, and making up for lost ones from its trailer.

use unspool_core::{Code, Place, Report};

use super::scout::Scout;
use crate::labels::{GroupKind, GroupReader, LabelGroup, count_possible_labels};
use crate::records::RecordLayout;
use crate::tape::{Item, Tape};

/// Which file can come next on the tape. It decides whether data with no header labels is a file
/// that has lost them, or the rest of an older file that has been partly overwritten.
#[derive(Clone, Copy)]
pub(super) enum ExpectedFile {
    /// The volume has not ended, so a file is due.
    Any,
    /// A double tape mark seems to have ended the volume. What follows counts as a file only if its
    /// trailer has this sequence number, and the right count of blocks.
    Only { sequence: u64 },
    /// The volume has ended, so data without header labels is left from an earlier use.
    Nothing,
}

/// Takes the volume and header labels that come next on `tape`, and the tape mark after those of a
/// file. If the header is lost or damaged, the result also has the labels of the file's trailer.
pub(super) fn read(
    tape: &mut Tape,
    scout: &mut Scout<'_>,
    expected: ExpectedFile,
    report: &Report,
) -> LabelGroup {
    let place = tape.place();
    let mut reader = GroupReader::read(tape, scout.standard(), GroupKind::Header, report);
    let has_name = reader.labels.has(b"HDR1");
    if is_initialised_volume(&reader.labels, tape) {
        return reader.labels;
    }

    let is_damaged = !has_name || reader.has_lost_label || reader.labels.has_bad_label();
    if is_damaged {
        complete_from_trailer(&mut reader, tape, scout, expected);
    }
    let Some(header) = reader.labels.file_header() else { return reader.labels };
    if !has_name {
        report_lost_header(&header.name, place, report);
    }

    // A file that has lost all its header labels has usually lost the mark after them too.
    let has_mark = tape.skip_mark();
    if !has_mark && has_name && tape.peek_record().is_some() {
        let message = format!("No tape mark follows the header labels of {:?}", header.name);
        report.add_finding(Code::MarkMisplaced, tape.place(), message);
    }
    reader.labels
}

/// Whether `labels`, which have just been taken from `tape`, are those of a freshly initialised
/// volume. It has a dummy header, or else two tape marks after its volume label.
pub(super) fn is_initialised_volume(labels: &LabelGroup, tape: &mut Tape) -> bool {
    if labels.has_file_labels() {
        return labels.has(b"HDR1") && labels.file_header().is_none();
    }
    let is_double_mark_next = (0..2).all(|index| matches!(tape.peek(index), Some(Item::Mark)));
    !labels.is_empty() && is_double_mark_next
}

/// Reports a volume whose first `labels`, which are at `place`, do not include `VOL1`.
pub(super) fn check_volume_label(labels: &LabelGroup, place: Place, report: &Report) {
    if !labels.has(b"VOL1") {
        let message = "The volume label is missing, so the start of the tape may be lost";
        report.add_finding(Code::HeaderDamaged, place, message);
    }
}

fn report_lost_header(name: &str, place: Place, report: &Report) {
    let message = format!("The header label of {name:?} is lost, so its trailer describes it");
    report.add_finding(Code::HeaderDamaged, place, message);
}

/// Adds the labels of the next trailer to those that `reader` has found, if they end this file.
fn complete_from_trailer(
    reader: &mut GroupReader<'_>,
    tape: &mut Tape,
    scout: &mut Scout<'_>,
    expected: ExpectedFile,
) {
    if matches!(expected, ExpectedFile::Nothing) {
        return;
    }
    let Some(start) = place_of_next_record(tape) else { return };
    let Some(trailer) = scout.next_trailer(start) else { return };
    if let ExpectedFile::Only { sequence } = expected
        && !(trailer.file.sequence == sequence && trailer.has_right_block_count)
    {
        return;
    }

    // No header label was readable. If the next tape file has only records that could be labels, it
    // is the damaged header, and is skipped. But if the trailer comes right after that tape file,
    // it must be the file's data.
    if reader.labels.is_empty() {
        let count = count_possible_labels(tape, scout.standard());
        let is_whole_tape_file = matches!(tape.peek(count), Some(Item::Mark));
        let trailer_tape_file = trailer.place.tape_file.unwrap_or(0);
        let is_data = trailer_tape_file <= start.tape_file.unwrap_or(0) + 1;
        if is_whole_tape_file && !is_data {
            reader.skip_items(tape, count);
        }
    }
    reader.labels.add_trailers(&trailer.labels);
}

/// Returns the place of the next record, if it comes within the next few items.
fn place_of_next_record(tape: &mut Tape) -> Option<Place> {
    /// An empty file has two tape marks before its trailer, and the framing may be broken too.
    const MAX_ITEMS_BEFORE_RECORD: usize = 4;

    for index in 0..=MAX_ITEMS_BEFORE_RECORD {
        if let Item::Record(record) = tape.peek(index)? {
            return Some(record.place);
        }
    }
    None
}

/// Returns the layout of the records that follow the header `labels`.
///
/// The prefix of each block is not delivered, so one wrong digit in its length would discard data.
/// If the trailer gives a shorter prefix, that one is used.
pub(super) fn confirmed_layout(
    labels: &LabelGroup,
    tape: &mut Tape,
    scout: &mut Scout<'_>,
) -> RecordLayout {
    let mut layout = labels.layout();
    if layout.prefix > 0
        && let Some(start) = place_of_next_record(tape)
        && let Some(trailer) = scout.next_trailer(start)
        && trailer.labels.has_record_format()
    {
        layout.prefix = layout.prefix.min(trailer.labels.layout().prefix);
    }
    layout
}

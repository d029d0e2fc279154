//! Finding the labels that show a tape to be labelled, and that describe its first file.

use unspool_core::{Observer, Report};

use super::scout::Scout;
use crate::labels::{GroupKind, GroupReader, Label, LabelGroup, Standard, first_labels};
use crate::lost_start;
use crate::tape::{Record, Tape};
use crate::volume::Volume;

/// Returns labels that describe the first file of `volume`, at whose start `tape` stands. If the
/// file's header is lost or bad, they include its trailer.
pub(super) fn first_file_labels(volume: &Volume, tape: &mut Tape) -> Option<LabelGroup> {
    let first = first_labels(tape);
    if first.as_ref().is_some_and(|labels| labels.has(b"HDR1") && !labels.has_bad_label()) {
        return first;
    }
    match first {
        Some(labels) => labels_after_damaged_header(volume, labels.standard()).or(Some(labels)),
        None => lost_start::search(volume, tape, labels_from_trailer),
    }
}

/// Reads the first header group of `volume` as a walk does, and completes it from the trailer.
fn labels_after_damaged_header(volume: &Volume, standard: Standard) -> Option<LabelGroup> {
    let report = Report::default();
    let mut tape = volume.mount(None, &report).ok()?;
    tape.skip_to_record();
    let mut labels = GroupReader::read(&mut tape, standard, GroupKind::Header, &report).labels;
    tape.skip_to_record();

    let is_header_sound = labels.has(b"HDR1") && !labels.has_bad_label();
    let mut scout = Scout::new(std::slice::from_ref(volume), standard, &Observer::default());
    if !is_header_sound && let Some(trailer) = scout.next_trailer(tape.place()) {
        labels.add_trailers(&trailer.labels);
    }
    (!labels.is_empty()).then_some(labels)
}

/// Returns `record` as a group of one label, if it is a well-formed trailer label that starts a
/// tape file. Such a trailer shows that the tape has lost its first labels. A header label would
/// not show that, because a sound tape may start with a boot program before its labelled files.
fn labels_from_trailer(record: &Record) -> Option<LabelGroup> {
    for standard in Standard::ALL {
        let Some(label) = Label::from_record(record, standard) else { continue };
        let is_trailer = label.is_trailer();
        let mut labels = LabelGroup::new(standard);
        labels.push(label);
        let is_well_formed = labels.block_count().is_some() || labels.block_size().is_some();
        if is_trailer && is_well_formed && record.place.record == Some(1) {
            return Some(labels);
        }
    }
    None
}

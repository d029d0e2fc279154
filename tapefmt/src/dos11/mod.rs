//! DOS-11 labels, which the systems of the PDP-11 share.
//!
//! There is no volume label, and there are no trailer labels. The first record of each tape file is
//! a label of 12 or 14 bytes, with the file's name, owner and date. The data follows in blocks of
//! 512 bytes, up to the tape mark.

mod data;
mod label;

use unspool_core::walk::Output;
use unspool_core::{Code, Result, View, ViewInfo};

use self::data::{
    BLOCK_BYTES, FileData, is_labelled_file_at, is_short_record_next, skip_noise_record,
};
use self::label::{entry_from_label, is_label};
use crate::Volume;
use crate::content;
use crate::records::FileHandling;
use crate::tape::{Item, Tape};
use crate::unlabelled::{self, DoubleMark};
use crate::volumes::VolumeLoader;

/// How many items of a tape whose first label is lost are searched for the second.
const MAX_ITEMS_BEFORE_SECOND_LABEL: usize = 1024;

/// Returns the view by labels, if the tape `first`, which is the first of `volumes`, has them.
pub(crate) fn view(volumes: &[Volume], first: &mut Tape) -> Option<Box<dyn View>> {
    if !is_labelled_file_at(first, 0) && !has_lost_first_label(first) {
        return None;
    }
    Some(Box::new(Dos11View { volumes: volumes.to_vec(), info: ViewInfo::new("dos11", "") }))
}

/// Whether `tape` starts with what is left of a labelled file, and then has one that is whole.
fn has_lost_first_label(tape: &mut Tape) -> bool {
    for index in 0..MAX_ITEMS_BEFORE_SECOND_LABEL {
        match tape.peek(index) {
            // Nearly any short record passes for a name, so the label must have a date as well.
            Some(Item::Record(record))
                if entry_from_label(record).is_some_and(|entry| entry.created.is_some()) =>
            {
                if is_labelled_file_at(tape, index) {
                    return true;
                }
            }
            Some(Item::Record(record)) if record.bad || record.data.len() == BLOCK_BYTES => {}
            Some(Item::Record(record)) if index == 0 && record.data.len() < BLOCK_BYTES => {}
            Some(Item::Mark | Item::Break) => {}
            Some(Item::Record(_)) | None => return false,
        }
    }
    false
}

/// The view that shows the files of a tape under the names in their labels.
struct Dos11View {
    volumes: Vec<Volume>,
    info: ViewInfo,
}

impl View for Dos11View {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        unlabelled::for_each_tape_file(&self.volumes, DoubleMark::Report, out, deliver_file)
    }
}

/// Delivers the tape file that comes next. A file without a label goes by its number.
fn deliver_file(loader: &mut VolumeLoader<'_>, out: &mut Output<'_>) -> Result<()> {
    let handling = FileHandling { unpack: out.options.unpack, ..FileHandling::default() };
    if is_short_record_next(&mut loader.tape) && is_labelled_file_at(&mut loader.tape, 1) {
        skip_noise_record(&mut loader.tape, out.report);
    }
    skip_repeated_label(&mut loader.tape, out);

    if let Some(record) = loader.tape.peek_record()
        && let Some(entry) = entry_from_label(record)
    {
        if record.bad {
            let message = "A label was read with an error, so its file's name may be wrong";
            out.report.add_finding(Code::HeaderDamaged, entry.place, message);
        }
        loader.tape.next();
        let mut data = FileData::new(&mut loader.tape, out.report);
        return content::deliver(&mut data, entry, handling, out);
    }

    let place = loader.tape.place();
    let message = "A tape file has no DOS-11 label, and goes by its number";
    let has_lost_label = place.tape_file == Some(1) || is_at_unreadable_label(&mut loader.tape);
    let code = if has_lost_label { Code::HeaderDamaged } else { Code::LabelIrregular };
    out.report.add_finding(code, place, message);
    unlabelled::deliver(loader, handling, out)
}

/// Whether a record that is no full block comes next, and a full block after it.
fn is_at_unreadable_label(tape: &mut Tape) -> bool {
    let is_short = tape.peek_record().is_some_and(|record| record.data.len() < BLOCK_BYTES);
    is_short && matches!(tape.peek(1), Some(Item::Record(next)) if next.data.len() == BLOCK_BYTES)
}

/// Moves past a label that comes twice, so that the second is not taken for data.
fn skip_repeated_label(tape: &mut Tape, out: &Output<'_>) {
    let Some(first) = tape.peek_record().filter(|record| is_label(record)) else { return };
    let first_label = first.data.clone();
    if matches!(tape.peek(1), Some(Item::Record(second)) if second.data == first_label) {
        out.report.add_finding(Code::LabelIrregular, tape.place(), "A label comes twice");
        tape.next();
    }
}

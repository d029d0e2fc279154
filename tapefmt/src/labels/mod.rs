//! IBM standard labels and ANSI (ECMA-13) labels, which differ in their code and in a few fields.
//!
//! A label is a record of 80 characters that starts with a tag of four. A labelled volume is laid
//! out like this, where `*` is a tape mark:
//!
//! ```text
//! VOL1 HDR1 HDR2 * data * EOF1 EOF2 * HDR1 HDR2 * data * EOF1 EOF2 * *
//! ```
//!
//! A file that goes on on the next volume has `EOV` labels in place of `EOF`. The part of a file
//! that is on one volume is called a section.
//!
//! This module parses and writes labels. The `labelled` module uses them to walk a tape.

mod entry;
mod fields;
mod group;
mod label;
mod read;
mod write;

pub(crate) use fields::{LABEL_BYTES, Standard};
pub(crate) use group::{FileHeader, LabelGroup};
pub(crate) use label::Label;
pub(crate) use read::{GroupKind, GroupReader, count_possible_labels};
use unspool_core::{CodePage, VolumeLink, VolumeRank};
pub(crate) use write::{LabelWriter, ltfs_volume_label, volume_serial};

use crate::tape::Tape;

/// Returns the header labels at the start of `tape`, in whichever standard, without taking them.
pub(crate) fn first_labels(tape: &mut Tape) -> Option<LabelGroup> {
    let groups = Standard::ALL.map(|standard| LabelGroup::peek_headers(tape, standard));
    groups.into_iter().find(|labels| labels.has(b"VOL1") || labels.has(b"HDR1"))
}

/// Returns what the `labels` of a volume and its first file say about its place in a set.
pub(crate) fn volume_link(labels: &LabelGroup) -> VolumeLink {
    let mut link = VolumeLink { format: labels.standard().name(), ..VolumeLink::default() };
    if let Some(header) = labels.file_header() {
        link.rank = Some(VolumeRank { number: header.sequence, section: header.section });
        if header.section > 1 {
            link.starts_at = Some(header.split_point(header.section));
        }
        if !header.set.is_empty() {
            link.set = Some(header.set);
        }
    }
    link
}

/// What the volume label says about a tape. A field is empty if the labels do not give it.
#[derive(Default)]
pub(crate) struct VolumeIdentity {
    pub serial: String,
    /// The system that wrote the tape, such as `LTFS`.
    pub system: String,
}

/// Returns what the volume label of `tape` says, if the tape is labelled.
pub(crate) fn volume_label(tape: &mut Tape) -> Option<VolumeIdentity> {
    let mut info = first_labels(tape)?.describe_volume();
    let serial = info.label.unwrap_or_default();
    let system = info.attributes.remove("implementation").unwrap_or_default();
    Some(VolumeIdentity { serial, system })
}

/// Returns the serial in `block`, if the block is a volume label in ASCII or in EBCDIC.
pub fn serial_in_volume_label(block: &[u8]) -> Option<String> {
    const TAG_AND_SERIAL_BYTES: usize = 10;

    if block.len() < LABEL_BYTES {
        return None;
    }
    let start = &block[..TAG_AND_SERIAL_BYTES];
    let as_ascii = String::from_utf8_lossy(start);
    let as_ebcdic = CodePage::EBCDIC.decode(start);
    let serial = as_ascii.strip_prefix("VOL1").or_else(|| as_ebcdic.strip_prefix("VOL1"))?.trim();
    if serial.is_empty() { None } else { Some(serial.to_owned()) }
}

//! One label, and what its tag says about where it belongs.

use unspool_core::field;

use super::fields::{LABEL_BYTES, Standard};
use crate::tape::{Item, Record, Tape};

/// The length of the tag that starts a label, such as `HDR1`.
pub(super) const TAG_BYTES: usize = 4;

/// A record that has the size of a label.
#[derive(Clone)]
pub(crate) struct Label {
    /// The bytes as they are on the tape.
    pub(super) raw: [u8; LABEL_BYTES],
    /// The same characters in Latin-1.
    pub(super) text: [u8; LABEL_BYTES],
    /// Whether the record was read with an error.
    pub(super) is_bad: bool,
}

impl Label {
    /// Returns the item that is `index` ahead on `tape`, if it is a label of any kind.
    pub fn peek(tape: &mut Tape, index: usize, standard: Standard) -> Option<Self> {
        let Item::Record(record) = tape.peek(index)? else { return None };
        Self::from_record(record, standard)
    }

    /// Returns the label that `record` is, if it is one.
    pub fn from_record(record: &Record, standard: Standard) -> Option<Self> {
        Some(Self { is_bad: record.bad, ..Self::parse(&record.data, standard)? })
    }

    /// Returns the label that `bytes` are, if they have the size and the tag of one.
    pub(super) fn parse(bytes: &[u8], standard: Standard) -> Option<Self> {
        // Every block of data comes here, and nearly all fail this quick test.
        if !standard.first_letters_of_tags().contains(bytes.first()?) {
            return None;
        }
        let text = standard.decode(bytes)?;
        let label = Self { text, raw: field::array(bytes, 0)?, is_bad: false };
        (label.is_header() || label.is_trailer()).then_some(label)
    }

    pub fn tag(&self) -> &[u8] {
        &self.text[..TAG_BYTES]
    }

    /// Returns the bytes after the tag, as they are on the tape.
    pub(super) fn raw_body(&self) -> &[u8] {
        &self.raw[TAG_BYTES..]
    }

    /// Whether the label is about the volume, and not about a file.
    pub fn is_about_volume(&self) -> bool {
        matches!(&self.tag()[..3], b"VOL" | b"UVL")
    }

    /// Whether the label is the one with which the header or the trailer of a file starts.
    pub fn is_first_of_file(&self) -> bool {
        matches!(self.tag(), b"HDR1" | b"EOF1" | b"EOV1")
    }

    /// Whether the label is of a kind that stands before a file: a volume label or a header label.
    pub fn is_header(&self) -> bool {
        match self.tag().split_at(3) {
            (b"VOL" | b"UVL" | b"HDR", [digit]) => digit.is_ascii_digit(),
            (kind, _) => kind == b"UHL",
        }
    }

    /// Whether the label is of a kind that stands after a file.
    pub fn is_trailer(&self) -> bool {
        match self.tag().split_at(3) {
            (b"EOF" | b"EOV", [digit]) => digit.is_ascii_digit(),
            (kind, _) => kind == b"UTL",
        }
    }
}

//! What describes a disc and its tracks: the catalog number, ISRCs, flags and CD-TEXT.
//!
//! Each container records these in its own way. They all become attributes, with the names and the
//! spelling that a cue sheet has for them.

mod cd_text;
mod q_channel;

use unspool_core::{Attributes, Report, SetAttribute, TrackMode};

pub(super) use self::cd_text::{pack_with_crc, read_cd_text_file};
use super::words;
use crate::cd::track::TrackLayout;

/// The attribute that has the times from index 1 of a track to each of its later indexes.
pub(super) const INDEX_OFFSETS: &str = "index_offsets";

/// The attributes that CD-TEXT has for a disc or a track. In a language other than the first, each
/// has the number of that language added, as in `title.1`.
pub(super) const TEXT_KEYS: [&str; 10] = [
    "title",
    "performer",
    "songwriter",
    "composer",
    "arranger",
    "message",
    "disc_id",
    "genre",
    "upc_ean",
    "isrc",
];

/// Returns the key of an attribute from CD-TEXT in the block or `language` of this number.
pub(super) fn text_key(name: &str, language: u8) -> String {
    if language == 0 { name.to_owned() } else { format!("{name}.{language}") }
}

/// The four control bits that a CD has for each track.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Control(pub u8);

impl Control {
    pub const PRE_EMPHASIS: u8 = 0x01;
    pub const COPY_PERMITTED: u8 = 0x02;
    pub const DATA_TRACK: u8 = 0x04;
    pub const FOUR_CHANNELS: u8 = 0x08;

    pub fn has(self, bit: u8) -> bool {
        self.0 & bit != 0
    }

    /// Returns the `flags` attribute of a track of this `mode`, in the words of a cue sheet.
    pub fn flags(self, mode: TrackMode) -> String {
        let mut flags = Vec::new();
        if self.has(Self::COPY_PERMITTED) {
            flags.push("DCP");
        }
        // In a data track, the other bits say how it was recorded.
        if mode == TrackMode::Audio && self.has(Self::FOUR_CHANNELS) {
            flags.push("4CH");
        }
        if mode == TrackMode::Audio && self.has(Self::PRE_EMPHASIS) {
            flags.push("PRE");
        }
        flags.join(" ")
    }
}

/// Records the next index of a track, which lies `offset` sectors after its index 1.
pub(super) fn add_index(attributes: &mut Attributes, offset: u64) {
    append(attributes, INDEX_OFFSETS, &words::format_time(offset), " ");
}

/// Adds `value` to an attribute, after `separator` if the attribute has a value already.
pub(super) fn append(attributes: &mut Attributes, key: &str, value: &str, separator: &str) {
    match attributes.get_mut(key) {
        Some(known) => known.extend([separator, value]),
        None => attributes.set(key, value),
    }
}

/// Sets an attribute, unless it has a value already.
pub(super) fn set_if_missing(attributes: &mut Attributes, key: &str, value: &str) {
    if !attributes.contains_key(key) {
        attributes.set(key, value);
    }
}

/// Adds those of `others` that `attributes` lacks.
pub(super) fn add_missing_attributes(attributes: &mut Attributes, others: &Attributes) {
    for (key, value) in others {
        set_if_missing(attributes, key, value);
    }
}

/// Adds what the CD-TEXT and the subchannel of `layout` say, where its container is silent.
pub(super) fn decode_stored_metadata(layout: &mut TrackLayout, report: &Report) {
    cd_text::add_attributes(layout, report);
    q_channel::add_attributes(layout);
}

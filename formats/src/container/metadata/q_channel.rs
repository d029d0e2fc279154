//! The flags, the ISRCs and the catalog number in the Q channel (ISO/IEC 10149, clause 22.3).
//!
//! A CHD has no other place for them. Most sectors' Q channel gives their position, but at least
//! one in a hundred gives the disc's catalog number, and one the track's ISRC, if those exist.

use binrw::BinRead;
use unspool_core::field;

use super::{Control, set_if_missing};
use crate::cd;
use crate::cd::track::TrackLayout;

/// How many sectors at the start of each track are looked at.
const SEARCHED_SECTORS: u64 = 120;

/// The values of the ADR field, which says what the rest of the channel holds.
const POSITION_ADR: u8 = 1;
const CATALOG_ADR: u8 = 2;
const ISRC_ADR: u8 = 3;

/// The start of the Q channel of one sector.
#[derive(BinRead)]
#[br(big)]
struct QChannel {
    control_and_adr: u8,
    data: [u8; 8],
}

impl QChannel {
    fn control(&self) -> Control {
        Control(self.control_and_adr >> 4)
    }

    fn adr(&self) -> u8 {
        self.control_and_adr & 0x0F
    }

    /// Returns the number of the track, if the channel gives a position.
    fn track(&self) -> u64 {
        cd::from_bcd(self.data[0])
    }

    /// Returns the catalog number, which is 13 digits of four bits each.
    fn catalog(&self) -> String {
        const DIGITS: usize = 13;
        hex::encode(self.data)[..DIGITS].to_owned()
    }

    /// Returns the ISRC. That is five characters of six bits, two unused bits, and seven digits.
    fn isrc(&self) -> String {
        const CHARACTERS: u32 = 5;
        const CHARACTER_BITS: u32 = 6;
        const DIGITS: usize = 7;

        let (characters, digits) = self.data.split_at(size_of::<u32>());
        let characters = u32::from_be_bytes(field::padded(characters, 0));
        let mut isrc = String::new();
        for position in 1..=CHARACTERS {
            let code = (characters >> (u32::BITS - position * CHARACTER_BITS)) as u8 & 0x3F;
            isrc.push(char::from(b'0' + code));
        }
        isrc + &hex::encode(digits)[..DIGITS]
    }
}

/// Adds what the subchannel at the start of each track says to the attributes in `layout`.
pub(super) fn add_attributes(layout: &mut TrackLayout) {
    for track in &mut layout.tracks {
        let Some(span) = layout.spans.iter().find(|span| span.range().contains(&track.start))
        else {
            continue;
        };
        let Some(subchannel) = &span.stored.subchannel else { continue };

        for number in track.start..span.range().end.min(track.start + SEARCHED_SECTORS) {
            let Some(bytes) = subchannel.peek(number - span.first) else { break };
            let Some(q) = cd::valid_q(&bytes).and_then(|q| field::parse::<QChannel>(&q)) else {
                continue;
            };
            match q.adr() {
                POSITION_ADR if q.track() == u64::from(track.number) => {
                    set_if_missing(&mut track.attributes, "flags", &q.control().flags(track.mode));
                }
                CATALOG_ADR => {
                    set_if_missing(&mut layout.details.attributes, "catalog", &q.catalog());
                }
                ISRC_ADR => set_if_missing(&mut track.attributes, "isrc", &q.isrc()),
                _ => {}
            }
        }
    }
}

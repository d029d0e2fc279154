//! Taking a block apart into records.

use unspool_core::{field, limits};

use super::{Format, Layout, Segment};

/// The length of IBM's block, record and segment descriptor words.
pub(super) const DESCRIPTOR: usize = 4;

/// In a segment descriptor word: more of the record follows, and some of it came before.
pub(super) const NOT_LAST: u8 = 0x01;
pub(super) const NOT_FIRST: u8 = 0x02;

/// Set in the descriptor of a large block, whose length then has 31 bits.
pub(super) const EXTENDED: u32 = 1 << 31;

/// What ANSI's spanning indicator, from `0` to `3`, says.
pub(super) const SPANNING: [u8; 4] = [0, NOT_LAST, NOT_LAST | NOT_FIRST, NOT_FIRST];

/// ANSI's padding character.
pub(super) const CIRCUMFLEX: u8 = b'^';

/// The segments of one block. Where its descriptors stop making sense, the rest is one segment.
pub(crate) struct Deblocker<'a> {
    rest: &'a [u8],
    format: Format,
    is_malformed: bool,
}

impl<'a> Deblocker<'a> {
    pub fn new(block: &'a [u8], layout: Layout) -> Self {
        let block = block.get(layout.prefix..).unwrap_or(block);
        let rest = match layout.format {
            Format::Variable => inside_descriptor(block),
            Format::Fixed { length, padded: true } => Some(without_padding(block, length)),
            _ => Some(block),
        };
        Self { rest: rest.unwrap_or(block), format: layout.format, is_malformed: rest.is_none() }
    }

    /// The length of the next segment's descriptor and its own, and its continuation flags.
    fn describe(&self) -> Option<(usize, usize, u8)> {
        let rest = self.rest;
        let digits = |range| field::number(rest.get(range)?, 10).map(|number| number as usize);
        let (descriptor, length, flags) = match self.format {
            Format::Fixed { length: length @ 1.., .. } => (0, length.min(rest.len()), 0),
            Format::Unknown | Format::Undefined | Format::Fixed { .. } => (0, rest.len(), 0),
            Format::Variable => match *rest {
                [high, low, flags @ 0..=3, _, ..] => {
                    (DESCRIPTOR, u16::from_be_bytes([high, low]).into(), flags)
                }
                _ => return None,
            },
            Format::Decimal => (4, digits(0..4)?, 0),
            Format::Spanned => (5, digits(1..5)?, *SPANNING.get(digits(0..1)?)?),
        };
        (descriptor..=rest.len()).contains(&length).then_some((descriptor, length, flags))
    }

    fn is_padding(&self) -> bool {
        match self.format {
            Format::Decimal | Format::Spanned => {
                self.rest.iter().all(|&byte| matches!(byte, CIRCUMFLEX | 0))
            }
            // DOS fills a block with a segment that has only its top bit set.
            Format::Variable if !self.is_malformed => {
                matches!(self.rest, [0x80 | 0, rest @ ..] if field::is_zero(rest))
                    || self.rest.is_empty()
            }
            _ => self.rest.is_empty(),
        }
    }
}

impl<'a> Iterator for Deblocker<'a> {
    type Item = Segment<'a>;

    fn next(&mut self) -> Option<Segment<'a>> {
        if self.is_padding() {
            return None;
        }
        let described = self.describe().filter(|_| !self.is_malformed);
        let (descriptor, length, flags) = described.unwrap_or((0, self.rest.len(), 0));
        let (segment, rest) = self.rest.split_at(length);
        self.rest = rest;
        Some(Segment {
            data: &segment[descriptor..],
            is_first: flags & NOT_FIRST == 0,
            is_last: flags & NOT_LAST == 0,
            is_malformed: described.is_none(),
        })
    }
}

/// The length that the descriptor word at the start of a block gives it.
pub(crate) fn block_length(block: &[u8]) -> Option<usize> {
    let word = u32::from_be_bytes(field::array(block, 0)?);
    let length = if word & EXTENDED == 0 { word >> 16 } else { word & !EXTENDED } as usize;
    (DESCRIPTOR..=limits::MAX_RECORD_BYTES).contains(&length).then_some(length)
}

/// What follows a block descriptor word, if the block is as long as that says.
fn inside_descriptor(block: &[u8]) -> Option<&[u8]> {
    /// Drives do not write shorter blocks than this, so systems pad them.
    const SHORTEST_BLOCK: usize = 18;
    let (block, excess) = block.split_at_checked(block_length(block)?)?;
    let is_padding =
        block.len() + excess.len() <= SHORTEST_BLOCK || excess.len() == 1 || field::is_zero(excess);
    block.get(DESCRIPTOR..).filter(|_| is_padding)
}

/// No fixed record may consist of circumflexes alone, so those at the end of a block are padding.
fn without_padding(block: &[u8], length: usize) -> &[u8] {
    let used = block.iter().rposition(|&byte| byte != CIRCUMFLEX).map_or(0, |last| last + 1);
    used.checked_next_multiple_of(length).and_then(|end| block.get(..end)).unwrap_or(block)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn records(block: &[u8], format: Format) -> Vec<(&[u8], bool, bool)> {
        let segments = Deblocker::new(block, Layout { format, ..Layout::default() });
        segments.map(|segment| (segment.data, segment.is_last, segment.is_malformed)).collect()
    }

    #[test]
    fn circumflexes_pad_blocks_but_may_end_records() {
        let fixed = Format::Fixed { length: 3, padded: true };
        assert_eq!(
            records(b"abca^^^^^^", fixed),
            [(&b"abc"[..], true, false), (b"a^^", true, false)]
        );
        assert_eq!(
            records(b"0006a^0004^^^", Format::Decimal),
            [(&b"a^"[..], true, false), (b"", true, false)]
        );
    }

    #[test]
    fn spanned_segments_say_whether_more_follows() {
        assert_eq!(
            records(b"30007ab10006c", Format::Spanned),
            [(&b"ab"[..], true, false), (b"c", false, false)]
        );
        assert_eq!(
            records(b"\0\x09\0\0\0\x05\x01\0x", Format::Variable),
            [(&b"x"[..], false, false)]
        );
    }

    #[test]
    fn a_large_block_has_an_extended_descriptor() {
        assert_eq!(
            records(b"\x80\0\0\x09\0\x05\0\0x", Format::Variable),
            [(&b"x"[..], true, false)]
        );
    }

    #[test]
    fn what_makes_no_sense_is_delivered_whole() {
        assert_eq!(
            records(b"0005a9999bc", Format::Decimal),
            [(&b"a"[..], true, false), (b"9999bc", true, true)]
        );
        assert_eq!(
            records(b"\x7f\0\0\0abc", Format::Variable),
            [(&b"\x7f\0\0\0abc"[..], true, true)]
        );
    }
}

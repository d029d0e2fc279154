//! Taking a block apart into records.

use unspool_core::field;

use super::descriptor::{
    ANSI_PADDING, DECIMAL_DESCRIPTOR_BYTES, DESCRIPTOR_BYTES, Descriptor, SPANNED_DESCRIPTOR_BYTES,
    block_length,
};
use super::format::{Format, RecordLayout, Segment};

/// An iterator over the segments of one block.
///
/// Where the descriptors stop making sense, the rest of the block is one malformed segment.
pub(crate) struct Deblocker<'a> {
    /// The part of the block that has not been delivered.
    rest: &'a [u8],
    format: Format,
    /// Whether the block descriptor word is wrong, so that nothing in the block can be trusted.
    is_malformed: bool,
}

impl<'a> Deblocker<'a> {
    /// Starts on `block`, after any prefix and block descriptor word.
    pub fn new(block: &'a [u8], layout: RecordLayout) -> Self {
        let block = block.get(layout.prefix..).unwrap_or(block);
        let records = match layout.format {
            Format::Variable => without_block_descriptor(block),
            Format::Fixed { length, padded: true } => Some(without_padding(block, length)),
            _ => Some(block),
        };
        let is_malformed = records.is_none();
        Self { rest: records.unwrap_or(block), format: layout.format, is_malformed }
    }

    /// Whether the rest of the block is empty, or only padding.
    fn is_at_end(&self) -> bool {
        /// DOS fills a block with a segment that has only this bit set.
        const DOS_NULL_SEGMENT: u8 = 0x80;

        let Some((&first, others)) = self.rest.split_first() else { return true };
        match self.format {
            Format::Decimal | Format::Spanned => {
                self.rest.iter().all(|&byte| matches!(byte, ANSI_PADDING | 0))
            }
            Format::Variable if !self.is_malformed => {
                matches!(first, DOS_NULL_SEGMENT | 0) && field::is_zero(others)
            }
            _ => false,
        }
    }

    /// Takes the next segment, unless its descriptor is invalid or reaches past the block.
    fn take_segment(&mut self) -> Option<Segment<'a>> {
        if self.is_malformed {
            return None;
        }
        let rest = self.rest;
        let (descriptor_bytes, descriptor) = match self.format {
            Format::Variable => (DESCRIPTOR_BYTES, Descriptor::parse_ibm(rest)?),
            Format::Decimal => (DECIMAL_DESCRIPTOR_BYTES, Descriptor::parse_decimal(rest)?),
            Format::Spanned => (SPANNED_DESCRIPTOR_BYTES, Descriptor::parse_spanned(rest)?),
            Format::Fixed { length: length @ 1.., .. } => {
                (0, Descriptor::whole(length.min(rest.len())))
            }
            Format::Fixed { .. } | Format::Unknown | Format::Undefined => {
                (0, Descriptor::whole(rest.len()))
            }
        };
        let data = rest.get(descriptor_bytes..descriptor.length)?;
        self.rest = &rest[descriptor.length..];
        Some(Segment {
            data,
            is_first: descriptor.part.is_first(),
            is_last: descriptor.part.is_last(),
            is_malformed: false,
        })
    }
}

impl<'a> Iterator for Deblocker<'a> {
    type Item = Segment<'a>;

    fn next(&mut self) -> Option<Segment<'a>> {
        if self.is_at_end() {
            return None;
        }
        if let Some(segment) = self.take_segment() {
            return Some(segment);
        }
        let rest = std::mem::take(&mut self.rest);
        Some(Segment { is_malformed: true, ..Segment::whole(rest) })
    }
}

/// Returns what follows the block descriptor word, if the block is as long as the word says, or
/// longer only by padding.
fn without_block_descriptor(block: &[u8]) -> Option<&[u8]> {
    /// Drives do not write shorter blocks than this, so systems pad them.
    const MIN_BLOCK_LENGTH: usize = 18;

    let (described, excess) = block.split_at_checked(block_length(block)?)?;
    let is_padding = block.len() <= MIN_BLOCK_LENGTH || excess.len() == 1 || field::is_zero(excess);
    if is_padding { described.get(DESCRIPTOR_BYTES..) } else { None }
}

/// Removes the padding from an ANSI block of fixed records. No record may consist of circumflexes
/// alone, so such records at the end of a block are padding.
fn without_padding(block: &[u8], record_length: usize) -> &[u8] {
    let used = block.iter().rposition(|&byte| byte != ANSI_PADDING).map_or(0, |last| last + 1);
    match used.checked_next_multiple_of(record_length) {
        Some(end) if end <= block.len() => &block[..end],
        _ => block,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the data of each segment, whether it ends a record, and whether it is malformed.
    fn records(block: &[u8], format: Format) -> Vec<(&[u8], bool, bool)> {
        let segments = Deblocker::new(block, RecordLayout { format, ..RecordLayout::default() });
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

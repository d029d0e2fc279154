//! The structures at fixed places, by which a volume is recognised and entered.
//!
//! The recognition sequence only says that UDF is present. An anchor leads to the volume
//! descriptors, and shows the block size too, since its tag gives the number of its own block.

use std::ops::Range;

use unspool_core::{DISC_SECTOR_BYTES, Place};

use super::layout::{ANCHOR_BLOCK, Anchor, RECOGNITION_OFFSET, Tag, parse_body, tag_id};
use crate::block::Slice;

/// The block sizes that a volume may have, in the order in which they are tried.
pub(super) const BLOCK_SIZES: [u64; 7] = [2048, 512, 4096, 1024, 8192, 16384, 32768];

/// A disc whose session is still open has its only anchor in this block (UDF 6.11.2).
pub(super) const OPEN_SESSION_ANCHOR_BLOCK: u64 = 512;

/// How many blocks at the end of a session are searched for anchors. An image may have padding, or
/// unreadable run-out, after the last one.
pub(super) const END_ANCHOR_SEARCH_BLOCKS: u64 = ANCHOR_BLOCK + 320;

/// How many sectors of the recognition sequence are looked at. Each descriptor takes a whole
/// block, and this is enough for three of the largest.
pub(super) const RECOGNITION_SECTORS: usize = 48;

/// A disc that is read in the blocks of a volume.
#[derive(Clone, Copy)]
pub(super) struct Blocks<'d> {
    pub disc: &'d Slice,
    /// The size of a block in bytes.
    pub size: u64,
}

impl Blocks<'_> {
    /// Reads one block. Zeros stand for the bytes that the image lacks.
    pub fn read(self, block: u64) -> Vec<u8> {
        self.disc.read(block.saturating_mul(self.size), self.size as usize).bytes
    }

    /// Returns whether the block is known to be damaged or unread.
    pub fn is_bad(self, block: u64) -> bool {
        self.disc.is_bad(self.addresses(block..block + 1))
    }

    /// Returns the block after the last whole one that the image holds.
    pub fn end(self) -> u64 {
        self.disc.held().end / self.size
    }

    /// Returns the byte addresses of a range of blocks.
    pub fn addresses(self, blocks: Range<u64>) -> Range<u64> {
        blocks.start * self.size..blocks.end * self.size
    }

    /// Returns the place of a block, for a finding.
    pub fn place(self, block: u64) -> Place {
        self.disc.place(block * self.size)
    }

    /// Returns the anchor in `block`, if there is a sound one.
    pub fn read_anchor(self, block: u64) -> Option<Anchor> {
        // Hundreds of blocks may be tried, so the others are told apart by a short read.
        let start = self.disc.read(block.saturating_mul(self.size), Tag::SIZE).bytes;
        if Tag::parse(&start)?.id != tag_id::ANCHOR {
            return None;
        }
        parse_anchor(&self.read(block), block)
    }
}

/// Returns the anchor in `bytes`, which were read from `block`, if there is a sound one.
pub(super) fn parse_anchor(bytes: &[u8], block: u64) -> Option<Anchor> {
    if !bytes.starts_with(&tag_id::ANCHOR.to_le_bytes()) {
        return None;
    }
    Tag::parse_verified(bytes, block)?;
    parse_body(bytes)
}

/// Whether the recognition sequence at the start of `bytes` says that the volume has UDF.
pub(super) fn announces_udf(bytes: &[u8]) -> bool {
    let mut sectors = bytes.chunks(DISC_SECTOR_BYTES as usize).take(RECOGNITION_SECTORS);
    sectors.any(|sector| matches!(standard_identifier(sector), Some(b"NSR02" | b"NSR03")))
}

/// Whether the session that starts at the address `session_start` announces UDF.
pub(super) fn session_announces_udf(disc: &Slice, session_start: u64) -> bool {
    let length = RECOGNITION_SECTORS * DISC_SECTOR_BYTES as usize;
    announces_udf(&disc.read(session_start + RECOGNITION_OFFSET, length).bytes)
}

/// Whether the sector at `address` holds one of UDF's descriptors in a recognition sequence.
pub(super) fn is_recognition_descriptor(disc: &Slice, address: u64) -> bool {
    let start = disc.read(address, IDENTIFIER_END).bytes;
    matches!(standard_identifier(&start), Some(b"BEA01" | b"NSR02" | b"NSR03" | b"TEA01"))
}

/// A descriptor of the recognition sequence has a type byte, and then five letters that end here.
const IDENTIFIER_END: usize = 6;

fn standard_identifier(descriptor: &[u8]) -> Option<&[u8]> {
    descriptor.get(1..IDENTIFIER_END)
}

/// Whether the start of a plain image has an anchor in the usual block, at any block size.
pub(super) fn has_first_anchor(image_start: &[u8]) -> bool {
    BLOCK_SIZES.iter().any(|block_size| {
        let offset = (ANCHOR_BLOCK * block_size) as usize;
        let block = image_start.get(offset..).unwrap_or_default();
        parse_anchor(block, ANCHOR_BLOCK).is_some()
    })
}

/// Whether a disc has the anchor of a first session, and that lies in `sector` or after it.
pub(crate) fn has_first_anchor_after(disc: &Slice, sector: u64) -> bool {
    let blocks = Blocks { disc, size: DISC_SECTOR_BYTES };
    sector <= ANCHOR_BLOCK && blocks.read_anchor(ANCHOR_BLOCK).is_some()
}

/// Returns how many sectors further out a track belongs, by the location in its anchor's tag.
pub(super) fn displacement(disc: &Slice, track_start: u64) -> Option<u64> {
    let anchor_sector = track_start + ANCHOR_BLOCK;
    let bytes = disc.read_disc_sector(anchor_sector)?;
    let tag = Tag::parse(&bytes)?;
    if tag.id != tag_id::ANCHOR || !tag.crc_matches(&bytes) {
        return None;
    }
    let distance = u64::from(tag.location).saturating_sub(anchor_sector);
    (distance > 0).then_some(distance)
}

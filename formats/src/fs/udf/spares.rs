//! Checks the structures that a volume can be read without, so that their decay is not missed.

use unspool_core::{Code, Report, field};

use super::anchor::{Blocks, session_announces_udf};
use super::layout::{
    ANCHOR_BLOCK, Extent, IntegrityDescriptor, IntegrityImplementationUse, Tag, VolumeSummary,
    parse_body, tag_id,
};
use super::volume::{Origin, Volume};

/// The most blocks that are read of a sequence of integrity descriptors.
const MAX_INTEGRITY_BLOCKS: usize = 1024;

/// Reports a lost recognition sequence, and decayed anchors, in a session that ends at `end_block`.
pub(super) fn check_way_in(volume: &Volume, blocks: Blocks<'_>, end_block: u64, report: &Report) {
    // If the volume was not found by an anchor, an error has said so.
    if volume.origin != Origin::Anchor {
        return;
    }
    let has_first_anchor = blocks.read_anchor(volume.start_block + ANCHOR_BLOCK).is_some();
    if has_first_anchor && !session_announces_udf(blocks.disc, volume.start_address()) {
        report.add_finding(
            Code::RedundancyLost,
            blocks.place(volume.start_block),
            "The UDF recognition sequence is lost, so the volume was found by its anchor",
        );
    }

    let last_block = end_block.saturating_sub(1);
    for block in [last_block.saturating_sub(ANCHOR_BLOCK), last_block] {
        if Tag::is_decayed(&blocks.read(block), tag_id::ANCHOR, block) {
            let message = "A spare UDF anchor is damaged";
            report.add_finding(Code::RedundancyLost, blocks.place(block), message);
        }
    }
}

/// What the sequence of a volume's integrity descriptors says.
#[derive(Clone, Default)]
pub(super) struct Integrity {
    /// The extents that hold the sequence.
    pub extents: Vec<Extent>,
    /// How much the volume holds, if it was closed properly and its last descriptor says so.
    pub summary: Option<VolumeSummary>,
}

impl Integrity {
    /// Reads the sequence that starts in `first_extent`, and reports a descriptor that has decayed.
    pub fn read(blocks: Blocks<'_>, first_extent: Extent, report: &Report) -> Self {
        let mut integrity = Self { extents: vec![first_extent], summary: None };
        let mut unread = first_extent.whole_blocks(blocks.size);
        for _ in 0..MAX_INTEGRITY_BLOCKS {
            let Some(block) = unread.next() else { break };
            let bytes = blocks.read(block);
            if Tag::is_decayed(&bytes, tag_id::INTEGRITY, block) {
                let message = "A UDF integrity descriptor is damaged";
                report.add_finding(Code::RedundancyLost, blocks.place(block), message);
                integrity.summary = None;
                break;
            }
            if Tag::parse_verified(&bytes, block).is_none_or(|tag| tag.id != tag_id::INTEGRITY) {
                break;
            }
            let Some(descriptor) = parse_body::<IntegrityDescriptor>(&bytes) else { break };
            integrity.summary = parse_summary(&descriptor, &bytes);
            if descriptor.next_extent.length > 0 {
                integrity.extents.push(descriptor.next_extent);
                unread = descriptor.next_extent.whole_blocks(blocks.size);
            }
        }
        integrity
    }
}

/// Returns the counts at the end of a descriptor. Those of an open volume are out of date.
fn parse_summary(descriptor: &IntegrityDescriptor, bytes: &[u8]) -> Option<VolumeSummary> {
    if descriptor.integrity_type != IntegrityDescriptor::CLOSED {
        return None;
    }
    let tables = IntegrityDescriptor::BYTES_PER_PARTITION
        .checked_mul(descriptor.partition_count as usize)?;
    let rest = bytes.get(IntegrityDescriptor::SIZE..)?.get(tables..)?;
    let used = rest.get(..descriptor.implementation_use_length as usize)?;
    field::parse::<IntegrityImplementationUse>(used).map(|counts| counts.summary)
}

//! Checks that the parts of a manifest agree, and sorts its segments by file.
//!
//! Manifests are written by hand or by other systems, so each problem has a message that says where
//! to look.

use std::collections::{HashMap, HashSet};

use unspool_core::{Error, ErrorKind, Result};

use super::document::{Cartridge, Node, Segment};

/// A segment whose position in its file is known, even if the manifest leaves that out.
pub(super) struct PlacedSegment {
    pub file_offset: u64,
    pub segment: Segment,
}

impl PlacedSegment {
    /// Returns the offset in the file just after the segment's last byte.
    pub fn end(&self) -> u64 {
        self.file_offset.saturating_add(self.segment.length)
    }
}

/// The segments of each file in the order of the file, by the `id` of its node.
pub(super) type SegmentsByFile = HashMap<u64, Vec<PlacedSegment>>;

/// Groups the segments by file. Fails if the manifest contradicts itself.
pub(super) fn segments_by_file(
    segments: Vec<Segment>,
    cartridges: &[Cartridge],
    tree: &[Node],
) -> Result<SegmentsByFile> {
    let mut files = empty_segment_lists(tree)?;
    let cartridge_ids = unique_cartridge_ids(cartridges)?;
    check_modes(tree)?;

    for (number, segment) in (1..).zip(segments) {
        let Some(file_segments) = files.get_mut(&segment.file) else {
            return Err(malformed(format!(
                "segment {number} is of file {}, which the tree does not have",
                segment.file
            )));
        };
        check_tape_position(number, &segment, &cartridge_ids)?;

        let previous_end = file_segments.last().map_or(0, PlacedSegment::end);
        let file_offset = segment.file_offset.unwrap_or(previous_end);
        file_segments.push(PlacedSegment { file_offset, segment });
    }

    for (id, file_segments) in &mut files {
        file_segments.sort_by_key(|placed| placed.file_offset);
        if file_segments.windows(2).any(|pair| pair[0].end() > pair[1].file_offset) {
            return Err(malformed(format!("the segments of file {id} overlap")));
        }
    }
    Ok(files)
}

/// Returns an empty list for each node that has an id. Fails if two nodes have the same id.
fn empty_segment_lists(tree: &[Node]) -> Result<SegmentsByFile> {
    let mut files = SegmentsByFile::new();
    for id in tree.iter().filter_map(|node| node.id) {
        if files.insert(id, Vec::new()).is_some() {
            return Err(malformed(format!("two files in the tree have the id {id}")));
        }
    }
    Ok(files)
}

/// Returns the ids of the cartridges. Fails if two cartridges have the same id.
fn unique_cartridge_ids(cartridges: &[Cartridge]) -> Result<HashSet<&str>> {
    let mut ids = HashSet::new();
    for cartridge in cartridges {
        if !ids.insert(cartridge.id.as_str()) {
            return Err(malformed(format!("two cartridges have the id {:?}", cartridge.id)));
        }
    }
    Ok(ids)
}

/// Fails if a node has a mode that cannot be parsed.
fn check_modes(tree: &[Node]) -> Result<()> {
    for node in tree {
        if node.mode.is_some() && node.permissions().is_none() {
            return Err(malformed(format!("the mode of {:?} is not an octal number", node.path)));
        }
    }
    Ok(())
}

/// Fails if a segment gives a position that cannot exist. `number` counts the segments from 1.
fn check_tape_position(
    number: usize,
    segment: &Segment,
    cartridge_ids: &HashSet<&str>,
) -> Result<()> {
    if !cartridge_ids.contains(segment.cartridge.as_str()) {
        return Err(malformed(format!(
            "segment {number} is on {:?}, which is not among the cartridges",
            segment.cartridge
        )));
    }
    if segment.tape_file == 0 || segment.record == 0 {
        return Err(malformed(format!(
            "segment {number} has a zero, but tape files and records count from 1"
        )));
    }
    Ok(())
}

/// Makes the error for a manifest that contradicts itself.
fn malformed(message: String) -> Error {
    Error::new(ErrorKind::Malformed, message)
}

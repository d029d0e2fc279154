//! Decides at which blocks of the images the extents of a file are read.
//!
//! On a sound partition, each extent has one position. After records have been lost or repeated, it
//! may have several. A digest of the file can then confirm one. Without that, the file is read from
//! a position at which the lengths of the records fit, but stays in doubt.

use unspool_core::{Observer, Result};

use super::block_map::Position;
use super::cartridge::Cartridge;
use super::digests::Digests;
use super::index::{Extent, StoredDigest};
use crate::indexed::Piece;

/// Where an extent is to be read.
#[derive(Clone, Copy)]
pub(super) enum ExtentStart {
    /// At this block of the image of the partition that has this position in its cartridge.
    Block { partition_number: usize, image_block: u64 },
    /// The partition was given, but the block cannot be found on it.
    Lost,
    /// The partition was not given.
    PartitionMissing,
}

/// Where the extents of a file are to be read.
pub(super) struct Placement {
    /// The start of each extent, in the order of the extents.
    pub starts: Vec<ExtentStart>,
    /// Whether the indexes or a digest show that these are the right blocks.
    pub is_certain: bool,
}

/// What the index says about the data of a file.
pub(super) struct FileLayout<'f> {
    pub size: u64,
    /// The extents, sorted by file offset.
    pub extents: &'f [Extent],
    pub digests: &'f [StoredDigest],
}

/// How well a file fits a choice of blocks. A later variant is a better fit.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    /// Some of the bytes are not there.
    Incomplete,
    /// All the bytes are there, but not in records of the lengths that LTFS writes.
    WrongLengths,
    /// The records could be those of a file that was shortened after it was written.
    Possible,
    /// Each extent ends just where a record does.
    Exact,
    /// The digests match.
    Confirmed,
}

/// Chooses the blocks of `cartridge` from which the file is read.
pub(super) fn place(
    cartridge: &Cartridge,
    layout: &FileLayout<'_>,
    observer: &Observer,
) -> Result<Placement> {
    let mut is_certain = true;
    let mut options = Vec::new();
    for extent in layout.extents {
        let Some(partition_number) = cartridge.partition_number(extent.partition) else {
            options.push(vec![ExtentStart::PartitionMissing]);
            continue;
        };
        let start_at = |image_block| ExtentStart::Block { partition_number, image_block };
        match cartridge.partitions[partition_number].block_map.locate(extent.start_block) {
            Position::Known(block) => options.push(vec![start_at(block)]),
            Position::InDoubt(blocks) => {
                is_certain = false;
                options.push(blocks.into_iter().map(start_at).collect());
            }
        }
    }

    let mut best_starts = choose(&options, 0);
    if is_certain {
        return Ok(Placement { starts: best_starts, is_certain });
    }
    let mut best_fit = Fit::Incomplete;
    for choice in 0..options.iter().map(Vec::len).max().unwrap_or(0) {
        let starts = choose(&options, choice);
        let fit = try_reading(cartridge, layout, &starts, observer)?;
        if fit > best_fit {
            best_fit = fit;
            best_starts = starts;
        }
        if fit == Fit::Confirmed {
            break;
        }
    }
    Ok(Placement { starts: best_starts, is_certain: best_fit == Fit::Confirmed })
}

/// Takes the option with the index `choice` for each extent, or its last if it has fewer.
fn choose(options: &[Vec<ExtentStart>], choice: usize) -> Vec<ExtentStart> {
    let mut starts = Vec::new();
    for extent_options in options {
        let start = extent_options.get(choice).or(extent_options.last());
        starts.push(start.copied().unwrap_or(ExtentStart::Lost));
    }
    starts
}

/// Reads the file from `starts` without delivering it, to see how well it fits there.
fn try_reading(
    cartridge: &Cartridge,
    layout: &FileLayout<'_>,
    starts: &[ExtentStart],
    observer: &Observer,
) -> Result<Fit> {
    let mut fit = Fit::Exact;
    let mut digests = Digests::new(layout.digests);
    let mut position = 0;
    for (extent, &start) in layout.extents.iter().zip(starts) {
        let ExtentStart::Block { partition_number, image_block } = start else {
            return Ok(Fit::Incomplete);
        };
        let file_offset = extent.file_offset.min(layout.size);
        let length = extent.byte_count.min(layout.size - file_offset);
        digests.add_zeros(file_offset.saturating_sub(position), observer)?;
        position = file_offset + length;

        let mut cursor = cartridge.partitions[partition_number].tape.cursor();
        cursor.seek_block(image_block);
        let missing = cursor.read(extent.byte_offset, length, |piece| {
            digests.add(piece.bytes);
            fit = fit.min(fit_of_record(piece, cartridge));
            observer.check_cancelled()
        })?;
        if missing > 0 {
            return Ok(Fit::Incomplete);
        }
    }
    digests.add_zeros(layout.size - position, observer)?;
    Ok(if digests.confirm_file() { Fit::Confirmed } else { fit })
}

/// Returns how well the length of its record suits a piece of an extent.
fn fit_of_record(piece: &Piece<'_>, cartridge: &Cartridge) -> Fit {
    let end_of_piece = piece.position.skip.saturating_add(piece.bytes.len() as u64);
    if has_wrong_length(piece, cartridge) {
        Fit::WrongLengths
    } else if end_of_piece < piece.position.record_length {
        Fit::Possible
    } else {
        Fit::Exact
    }
}

/// Whether LTFS cannot have written the record that holds a piece of an extent. Every record of an
/// extent has the block size of the cartridge, except that the last may be shorter.
pub(super) fn has_wrong_length(piece: &Piece<'_>, cartridge: &Cartridge) -> bool {
    let Some(label) = &cartridge.label else { return false };
    let length = piece.position.record_length;
    if piece.is_last { length > label.block_size } else { length != label.block_size }
}

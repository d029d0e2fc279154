//! zisofs: files that are stored deflated, block by block.
//!
//! Such a file has a header, a table of 32-bit pointers, and then the blocks. The table gives the
//! offset of each block in the file, and lastly the offset of the end. A block of no length stands
//! for zeros. Each block is a zlib stream of its own, so one that fails costs only its own bytes.

use std::ops::Range;

use flate2::{Decompress, FlushDecompress, Status};
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{Check, Condition, Entry, Result, field};

use super::directory::Extent;
use crate::block::{Data, Slice, Unread};
use crate::fs::iso9660::layout::rock_ridge::ZisofsParameters;

/// The length of one pointer in the table.
const POINTER_BYTES: usize = 4;

/// Returns whether this is the form of zisofs that Linux reads. No other is decoded.
pub(super) fn is_supported(parameters: &ZisofsParameters) -> bool {
    &parameters.algorithm == b"pz" && (15..=17).contains(&parameters.log2_block_size)
}

/// Writes the inflated content of the file in `stored`, and returns the file for the caller to
/// finish. The parameters must be supported.
pub(super) fn write<'o, 'a>(
    disc: &Slice,
    mut entry: Entry,
    stored: Extent,
    parameters: &ZisofsParameters,
    out: &'o mut Output<'a>,
) -> Result<FileWriter<'o, 'a>> {
    let size = u64::from(parameters.uncompressed_size.get());
    entry.size = size;
    entry.set_attribute("compression", "zisofs");

    let mut file = out.start_file(entry)?;
    disc.claim(stored.address, stored.length, file.out);
    if !file.is_wanted() && is_all_in_image(disc, stored) {
        file.skip_unwanted(size);
    } else {
        file.entry
            .record_check(Check::DuplicateFields, !header_disagrees(disc, stored, parameters));
        inflate(disc, stored, parameters, &mut file)?;
    }
    Ok(file)
}

/// Returns whether the file's own header gives another size than its Rock Ridge entry does.
fn header_disagrees(disc: &Slice, stored: Extent, parameters: &ZisofsParameters) -> bool {
    const MAGIC: [u8; 8] = [0x37, 0xE4, 0x53, 0x96, 0xC9, 0xDB, 0xD6, 0x07];

    let expected = [&MAGIC[..], &parameters.uncompressed_size.get().to_le_bytes()].concat();
    let header = disc.read_good(stored.address..stored.address + expected.len() as u64);
    header.is_some_and(|header| header != expected)
}

/// Returns whether the image has all of `stored`, as far as can be told without reading.
fn is_all_in_image(disc: &Slice, stored: Extent) -> bool {
    let end = stored.address + stored.length;
    disc.held().contains(&stored.address)
        && end <= disc.held().end
        && disc.unread(stored.address..end, Unread::All).is_empty()
}

/// Inflates each block into `file`, and marks those that fail as missing.
fn inflate(
    disc: &Slice,
    stored: Extent,
    parameters: &ZisofsParameters,
    file: &mut FileWriter<'_, '_>,
) -> Result<()> {
    let size = u64::from(parameters.uncompressed_size.get());
    let block_bytes = 1_u64 << parameters.log2_block_size;
    let block_count = size.div_ceil(block_bytes) as usize;
    // The size has 32 bits and a block at least 32 KiB, so the table has about 512 KiB at most.
    let table_address = stored.address + u64::from(parameters.header_words) * 4;
    let table = PointerTable {
        data: disc.read(table_address, (block_count + 1) * POINTER_BYTES),
        stored_bytes: stored.length,
        block_bytes,
    };

    let mut inflated = vec![0; block_bytes as usize];
    for index in 0..block_count {
        let length = block_bytes.min(size - file.position());
        match table.block_offsets(index) {
            Err(loss) => file.add_missing(loss, length),
            Ok(offsets) if offsets.is_empty() => file.write_hole(length)?,
            Ok(offsets) => {
                let deflated =
                    disc.read_range(stored.address + offsets.start..stored.address + offsets.end);
                if inflate_block(&deflated.bytes, &mut inflated).is_some_and(|got| got >= length) {
                    file.write(&inflated[..length as usize])?;
                } else {
                    file.add_missing(deflated.loss().unwrap_or(Condition::Damaged), length);
                }
            }
        }
    }
    file.out.report.observer().add_progress(stored.length);
    Ok(())
}

/// Inflates a whole zlib stream into `buffer`. Returns the number of bytes, or `None` if it fails.
fn inflate_block(deflated: &[u8], buffer: &mut [u8]) -> Option<u64> {
    let has_zlib_header = true;
    let mut inflater = Decompress::new(has_zlib_header);
    match inflater.decompress(deflated, buffer, FlushDecompress::Finish) {
        Ok(Status::StreamEnd) => Some(inflater.total_out()),
        _ => None,
    }
}

/// A file's table of pointers, with the bounds against which they are checked.
struct PointerTable {
    data: Data,
    /// The length of the file as it is stored.
    stored_bytes: u64,
    /// The length of a block once it is inflated.
    block_bytes: u64,
}

impl PointerTable {
    /// Returns where a block lies in the stored file. If its pointers are lost or make no sense,
    /// the error is the condition of its bytes.
    fn block_offsets(&self, index: usize) -> Result<Range<u64>, Condition> {
        let both_pointers = index * POINTER_BYTES..(index + 2) * POINTER_BYTES;
        for flaw in &self.data.flaws {
            if flaw.range.start < both_pointers.end && both_pointers.start < flaw.range.end {
                return Err(flaw.condition);
            }
        }

        let start = self.pointer(index);
        let end = self.pointer(index + 1);
        let is_in_file = start > 0 && start <= end && end <= self.stored_bytes;
        if !is_in_file || end - start > 2 * self.block_bytes {
            return Err(Condition::Damaged);
        }
        Ok(start..end)
    }

    fn pointer(&self, index: usize) -> u64 {
        let bytes = field::array(&self.data.bytes, index * POINTER_BYTES).unwrap_or_default();
        u32::from_le_bytes(bytes).into()
    }
}

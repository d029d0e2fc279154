//! zisofs: files that are deflated block by block, and marked by a `ZF` entry.

use binrw::BinRead;
use flate2::{Decompress, FlushDecompress, Status};

use super::layout::Both32;
use crate::block::Slice;
use unspool_core::walk::FileWriter;
use unspool_core::{Condition, Result, field};

/// The data of a `ZF` entry.
#[derive(BinRead, Clone, Copy)]
#[br(little)]
pub(super) struct Parameters {
    algorithm: [u8; 2],
    header_words: u8,
    block_shift: u8,
    size: Both32,
}

impl Parameters {
    /// The inflated size, if this is the form of zisofs that Linux reads.
    pub fn size(&self) -> Option<u64> {
        let is_known = &self.algorithm == b"pz" && (15..=17).contains(&self.block_shift);
        is_known.then_some(self.size.0.into())
    }
}

/// Inflates the `stored` bytes at `address`. A block that fails costs only its own bytes.
pub(super) fn inflate(
    disc: &Slice,
    (address, stored): (u64, u64),
    parameters: Parameters,
    file: &mut FileWriter<'_, '_>,
) -> Result<()> {
    let (size, block_size) = (u64::from(parameters.size.0), 1_u64 << parameters.block_shift);
    disc.claim(address, stored, file.out);
    let is_all_there = disc.held().contains(&address)
        && address + stored <= disc.held().end
        && disc.unread(address..address + stored, crate::block::Unread::All).is_empty();
    if !file.is_wanted() && is_all_there {
        file.skip_unread(size);
        return Ok(());
    }
    // After the header come the offset of each block and that of the end: 512 KiB at most.
    let blocks = size.div_ceil(block_size) as usize;
    let table = disc.read(address + u64::from(parameters.header_words) * 4, (blocks + 1) * 4);
    let pointer = |index: usize| {
        field::array(&table.bytes, index * 4).map_or(0, |word| u64::from(u32::from_le_bytes(word)))
    };
    let mut inflated = vec![0; block_size as usize];
    for index in 0..blocks {
        let (start, end) = (pointer(index), pointer(index + 1));
        let length = block_size.min(size - file.position());
        let pointers = index * 4..index * 4 + 8;
        let unread = table
            .flaws
            .iter()
            .find(|flaw| flaw.range.start < pointers.end && pointers.start < flaw.range.end);
        if let Some(&crate::block::Flaw { condition: loss, .. }) = unread {
            file.add_missing(loss, length);
        } else if start == 0 || end < start || end > stored || end - start > 2 * block_size {
            file.add_missing(Condition::Damaged, length);
        } else if start == end {
            file.write_hole(length)?;
        } else {
            let deflated = disc.read(address + start, (end - start) as usize);
            let mut inflater = Decompress::new(true);
            match inflater.decompress(&deflated.bytes, &mut inflated, FlushDecompress::Finish) {
                Ok(Status::StreamEnd) if inflater.total_out() >= length => {
                    file.write(&inflated[..length as usize])?
                }
                _ => file.add_missing(deflated.loss().unwrap_or(Condition::Damaged), length),
            }
        }
    }
    file.out.report.observer().advance(stored);
    Ok(())
}

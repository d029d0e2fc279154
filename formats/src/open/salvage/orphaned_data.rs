//! Delivering the data to which no view leads, as files in `lost+found`.
//!
//! A file starts at a block, and the rest of its last block is normally zeros. So the data is cut
//! into pieces wherever a block ends in zeros, which gives back most files exactly. Each piece is
//! named by its address, so that pieces that belong together can be joined again.

use std::ops::Range;

use unspool_core::text::counted;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, Name, Observer, RangeSet, Result};

use super::LOST_AND_FOUND;
use crate::block::{Runs, SectorSize, Slice};

/// A block that ends in at least this many zeros is taken for the last one of a file.
const MIN_PADDING_BYTES: usize = 16;

/// After this many pieces, the data is cut only where a claimed block interrupts it.
const MAX_CUT_PIECES: usize = 100_000;

/// Returns the addresses of the pieces of data that lie outside `claimed`, in order.
pub(super) fn find(
    disc: &Slice,
    claimed: &RangeSet,
    block_size: SectorSize,
    observer: &Observer,
) -> Result<Vec<Range<u64>>> {
    let mut cutter = PieceCutter::default();
    for held in disc.held_ranges() {
        for unclaimed in claimed.gaps(held) {
            for chunk in block_size.split_into_chunks(unclaimed) {
                observer.check_cancelled()?;
                let data = disc.read_range(chunk.clone());
                let mut address = chunk.start;
                for block in data.bytes.chunks(block_size.bytes() as usize) {
                    cutter.add_block(address, block);
                    address += block.len() as u64;
                }
            }
            cutter.end_piece();
        }
    }
    Ok(cutter.pieces)
}

/// Cuts consecutive blocks into pieces that neither start with a blank block nor end in zeros.
#[derive(Default)]
struct PieceCutter {
    pieces: Vec<Range<u64>>,
    /// The piece that the next block may continue.
    current: Option<Range<u64>>,
}

impl PieceCutter {
    fn add_block(&mut self, address: u64, block: &[u8]) {
        let used_bytes = block.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        if used_bytes > 0 {
            let piece = self.current.get_or_insert(address..address);
            piece.end = address + used_bytes as u64;
        }
        let (used, padding) = block.split_at(used_bytes);
        // Text has no zeros of its own, so even a single one ends it.
        let has_padding =
            padding.len() >= MIN_PADDING_BYTES || (!padding.is_empty() && !used.contains(&0));
        if has_padding && self.pieces.len() < MAX_CUT_PIECES {
            self.end_piece();
        }
    }

    fn end_piece(&mut self) {
        self.pieces.extend(self.current.take());
    }
}

/// Delivers each of the `pieces` as a file, and sums them up in one finding.
pub(super) fn deliver(disc: &Slice, pieces: &[Range<u64>], out: &mut Output<'_>) -> Result<()> {
    let (Some(first), Some(last)) = (pieces.first(), pieces.last()) else { return Ok(()) };
    let total_bytes: u64 = pieces.iter().map(|piece| piece.end - piece.start).sum();
    let what = format!(
        "No directory leads to {total_bytes} bytes of data in {}. They are delivered in \
         {LOST_AND_FOUND} as {}, without the zeros between them",
        disc.describe_sectors(&(first.start..last.end)),
        counted(pieces.len() as u64, "piece", "pieces"),
    );
    out.report.add_finding(Code::DataOrphaned, disc.place(first.start), what);

    for piece in pieces {
        let name = format!("offset-{}", piece.start);
        let names = vec![Name::plain(LOST_AND_FOUND), Name::plain(&name)];
        let mut entry = Entry::new(EntryKind::File, names, disc.place(piece.start));
        // Nothing confirms that a piece is one whole file.
        entry.worsen(Condition::Damaged);
        disc.deliver_file(entry, &[], &Runs::one(piece.start, piece.end - piece.start), out)?;
    }
    Ok(())
}

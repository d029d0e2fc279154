//! The lengths of a file's blocks, which joining the blocks would otherwise lose.

use unspool_core::walk::FileWriter;
use unspool_core::{Code, Records};

/// How many runs of equal lengths are kept.
const MAX_RUNS: usize = 1 << 16;

#[derive(Default)]
pub(super) struct BlockLengths {
    /// How many blocks in a row had each length.
    runs: Vec<(u64, usize)>,
    has_overflowed: bool,
}

impl BlockLengths {
    pub fn add(&mut self, length: usize) {
        let is_full = self.runs.len() == MAX_RUNS;
        match self.runs.last_mut() {
            Some((count, last)) if *last == length => *count += 1,
            _ if is_full => self.has_overflowed = true,
            _ => self.runs.push((1, length)),
        }
    }

    /// Sets `block_lengths` to a list such as `3x80,1x2640`.
    pub fn describe(self, shape: Records, file: &mut FileWriter<'_, '_>) {
        if !self.has_overflowed {
            let runs: Vec<_> =
                self.runs.iter().map(|(count, length)| format!("{count}x{length}")).collect();
            file.entry.set_attribute("block_lengths", runs.join(","));
        } else if shape != Records::Rdw {
            let what = format!(
                "The blocks of {:?} change length too often for a list of them to be kept",
                file.entry.path
            );
            file.out.report.add_finding(Code::BoundariesDropped, file.entry.place, what);
        }
    }
}

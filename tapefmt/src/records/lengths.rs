//! The lengths of a file's blocks, which joining the blocks would otherwise lose.

use unspool_core::walk::FileWriter;
use unspool_core::{Code, Records};

/// The most runs that are kept for one file.
const MAX_RUNS: usize = 1 << 16;

/// Some blocks in a row that have the same length.
struct Run {
    count: u64,
    length: usize,
}

/// A run-length encoded list of the lengths of blocks.
#[derive(Default)]
pub(super) struct BlockLengths {
    runs: Vec<Run>,
    /// Whether there were too many runs, so that the list is incomplete.
    has_overflowed: bool,
}

impl BlockLengths {
    /// Notes the length of the next block.
    pub fn add(&mut self, length: usize) {
        if let Some(last) = self.runs.last_mut()
            && last.length == length
        {
            last.count += 1;
        } else if self.runs.len() < MAX_RUNS {
            self.runs.push(Run { count: 1, length });
        } else {
            self.has_overflowed = true;
        }
    }

    /// Sets the file's `block_lengths` attribute to a list such as `3x80,1x2640`.
    ///
    /// If the list is incomplete, the loss is reported instead, unless the file was delivered in
    /// a `shape` that keeps the lengths.
    pub fn add_to_entry(self, shape: Records, file: &mut FileWriter<'_, '_>) {
        if !self.has_overflowed {
            let runs: Vec<String> =
                self.runs.iter().map(|run| format!("{}x{}", run.count, run.length)).collect();
            file.entry.set_attribute("block_lengths", runs.join(","));
        } else if shape != Records::Rdw {
            let message = format!(
                "The blocks of {:?} change length too often for a list of them to be kept",
                file.entry.path
            );
            file.out.report.add_finding(Code::BoundariesDropped, file.entry.place, message);
        }
    }
}

//! Checking the padding after the files of a volume that a mastering program has written.
//!
//! The size of a file has no checksum. But such a program fills the rest of each last block with
//! zeros, so data after just one file suggests that its recorded size has become too small.

use unspool_core::{Code, Entry, Report, field};

use super::extents::LocatedFork;
use crate::block::Slice;

/// How many bytes after a file are looked at.
const SAMPLE_BYTES: u64 = 32;

/// How many files must have blank padding before that counts as the program's habit.
const MIN_BLANK_FILES: u64 = 4;

/// What has been seen after the files so far.
#[derive(Default)]
pub(super) struct PaddingCheck {
    blank_files: u64,
    files_with_data: u64,
    /// The last file that has data after it.
    suspect: Option<Entry>,
}

impl PaddingCheck {
    /// Looks at the bytes after `fork`, which is the data fork of `entry`.
    pub fn add_file(&mut self, disc: &Slice, entry: &Entry, fork: &LocatedFork) {
        let size = fork.data.length();
        let length = fork.blocks.length().saturating_sub(size).min(SAMPLE_BYTES);
        // Once two files have data after them, the program is known to leave stale bytes.
        if length == 0 || self.files_with_data > 1 {
            return;
        }
        if field::is_zero(&disc.read_runs(&fork.blocks.part(size, length)).bytes) {
            self.blank_files += 1;
        } else {
            self.files_with_data += 1;
            self.suspect = Some(entry.clone());
        }
    }

    /// Reports a file that is the only one with data after it.
    pub fn report(&self, report: &Report) {
        if self.files_with_data == 1
            && self.blank_files >= MIN_BLANK_FILES
            && let Some(Entry { path, place, .. }) = &self.suspect
        {
            let what = format!(
                "Data follows the end of {path:?}, where every other file has zeros, so its \
                 recorded size may be too small"
            );
            report.add_finding(Code::StrayBytes, *place, what);
        }
    }
}

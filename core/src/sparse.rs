//! Finding the holes in a sparse file, so that they need not be read.

use std::fs::File;
use std::ops::Range;

/// Returns the ranges of the first `length` bytes of `file` that are not holes.
///
/// This moves the file's position.
#[cfg(target_os = "linux")]
pub fn stored_ranges(file: &File, length: u64) -> Vec<Range<u64>> {
    let mut ranges = Vec::new();
    let mut offset = 0;
    while offset < length {
        let range = match next_stored_range(file, offset) {
            Ok(range) if range.end > offset => range.start.min(length)..range.end.min(length),
            // There is no data after `offset`.
            Err(rustix::io::Errno::NXIO) => break,
            // The file system gives no usable answer, so the rest counts as stored.
            _ => offset..length,
        };
        offset = range.end;
        ranges.push(range);
    }
    ranges
}

/// Asks the file system for the first range of data at or after `offset`.
#[cfg(target_os = "linux")]
fn next_stored_range(file: &File, offset: u64) -> rustix::io::Result<Range<u64>> {
    use rustix::fs::{SeekFrom, seek};

    let start = seek(file, SeekFrom::Data(offset))?;
    let end = seek(file, SeekFrom::Hole(start))?;
    Ok(start..end)
}

/// Returns one range for the whole file, because this system does not show holes.
#[cfg(not(target_os = "linux"))]
pub fn stored_ranges(_: &File, length: u64) -> Vec<Range<u64>> {
    std::iter::once(0..length).collect()
}

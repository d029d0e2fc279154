//! Files with holes.

use std::fs::File;
use std::ops::Range;

/// The stretches of a file's first `length` bytes that are not holes. It moves the file's position.
#[cfg(target_os = "linux")]
pub fn stored_ranges(file: &File, length: u64) -> Vec<Range<u64>> {
    use rustix::fs::{SeekFrom, seek};

    let (mut ranges, mut at) = (Vec::new(), 0);
    while at < length {
        let next = seek(file, SeekFrom::Data(at))
            .and_then(|start| Ok(start..seek(file, SeekFrom::Hole(start))?));
        let range = match next {
            Err(rustix::io::Errno::NXIO) => break,
            Ok(range) if range.end > at => range.start.min(length)..range.end.min(length),
            _ => at..length,
        };
        at = range.end;
        ranges.push(range);
    }
    ranges
}

/// Where the system does not show holes, all of a file is stored.
#[cfg(not(target_os = "linux"))]
pub fn stored_ranges(_: &File, length: u64) -> Vec<Range<u64>> {
    std::iter::once(0..length).collect()
}

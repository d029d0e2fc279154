//! Small tools for files on the host: reading in large chunks, the page cache, and times.

use std::fs::File;
use std::io;
use std::time::SystemTime;

const CHUNK_SIZE: usize = 256 << 10;

/// Returns a buffer of a good size for [`read_chunks`].
pub(crate) fn chunk_buffer() -> Vec<u8> {
    vec![0; CHUNK_SIZE]
}

/// Reads `source` to its end through `buffer`, and calls `use_chunk` with each chunk.
///
/// `read_error` turns a failure to read into the caller's kind of error.
pub(crate) fn read_chunks<E>(
    mut source: impl io::Read,
    buffer: &mut [u8],
    read_error: impl FnOnce(io::Error) -> E,
    mut use_chunk: impl FnMut(&[u8]) -> Result<(), E>,
) -> Result<(), E> {
    loop {
        match source.read(buffer) {
            Ok(0) => return Ok(()),
            Ok(count) => use_chunk(&buffer[..count])?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(read_error(error)),
        }
    }
}

/// Starts to write a file to the disk, and drops from the cache the pages that are there already,
/// so that a later read comes from the disk. The system may ignore this advice.
#[cfg(target_os = "linux")]
pub(crate) fn drop_from_cache(file: &File) {
    let _ = rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed);
}

/// Does nothing, because the advice is given only on Linux.
#[cfg(not(target_os = "linux"))]
pub(crate) fn drop_from_cache(_: &File) {}

/// Sets the modification time of a stored file, if the time is known.
///
/// That time is only a convenience. The package's metadata has it exactly, so a failure is ignored.
pub(crate) fn set_modified(file: &File, time: Option<SystemTime>) {
    if let Some(time) = time {
        let _ = file.set_modified(time);
    }
}

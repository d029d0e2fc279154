//! Recognising Apple's disk images (UDIF), which Unspool does not read.
//!
//! The only signature is in a trailer. An image whose chunks are not compressed starts like a plain
//! disk, but leaves out the empty sectors, so reading it as one would give wrong bytes.

use binrw::BinRead;
use unspool_core::source::{Image, Source};
use unspool_core::{Observer, Report, field};

const SECTOR_BYTES: u64 = 512;

/// The last 512 bytes of an image.
#[derive(BinRead)]
#[br(big, magic = b"koly\0\0\0\x04")]
struct Trailer {
    #[br(pad_before = 16)]
    data_fork_offset: u64,
    data_fork_length: u64,
    #[br(pad_before = 452)]
    sector_count: u64,
}

/// Returns whether `image` is in UDIF, unless it starts with every sector of its disk. Such an
/// image can be read as a plain one.
pub(super) fn is_udif(image: &Image) -> bool {
    let mut bytes = [0; SECTOR_BYTES as usize];
    let Some(offset) = image.length().checked_sub(SECTOR_BYTES) else { return false };
    if image.read(offset, &mut bytes).is_err() {
        return false;
    }
    let Some(trailer) = field::parse::<Trailer>(&bytes) else { return false };
    let disk_bytes = trailer.sector_count.saturating_mul(SECTOR_BYTES);
    trailer.data_fork_offset != 0 || trailer.data_fork_length != disk_bytes
}

/// Does the same test on a source that has not been opened. The answer is no if its end is out of
/// reach, as that of a compressed file is.
pub fn is_udif_file(source: &Source) -> bool {
    if source.is_forward_only() {
        return false;
    }
    Image::open(source, &Observer::default(), &Report::default()).is_ok_and(|image| is_udif(&image))
}

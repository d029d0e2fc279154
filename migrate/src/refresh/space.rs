//! Estimates how much of a volume's image is taken by files, folders and the format itself.
//!
//! Files are assigned to volumes before anything is written, so every estimate is an upper bound.
//! The price is that a volume of many small files is not quite full.

use unspool_core::{WriteFormat, text};

const KIB: u64 = 1024;
const SECTOR_BYTES: u64 = 2048;
const TAR_BLOCK_BYTES: u64 = 512;
/// A path of this length or more needs an extra header in a tar archive.
const TAR_NAME_FIELD_BYTES: usize = 100;

/// UDF has 254 bytes for a name, and needs two for each character unless all are Latin-1.
const MAX_NAME_UTF16_UNITS: usize = 127;
/// The most names that a path may consist of.
const MAX_PATH_DEPTH: usize = 200;

/// Gives upper bounds, in bytes of the image, for one format.
#[derive(Clone, Copy)]
pub(super) struct SpaceEstimator {
    format: WriteFormat,
}

impl SpaceEstimator {
    pub fn new(format: WriteFormat) -> Self {
        Self { format }
    }

    /// Returns the size of an empty volume, with its labels and the padding at its end.
    pub fn empty_volume(self) -> u64 {
        match self.format {
            WriteFormat::Iso9660 => 180 * SECTOR_BYTES,
            WriteFormat::Udf => 552 * SECTOR_BYTES,
            WriteFormat::UdfVat => 298 * SECTOR_BYTES,
            WriteFormat::Ltfs => 6 * KIB,
            // The other formats all hold a tar archive.
            _ => 13 * KIB,
        }
    }

    /// Returns the space for the content of a file of `size` bytes.
    pub fn file_data(self, size: u64) -> u64 {
        if self.format.is_for_discs() {
            // A file of over 1 GiB has several extents, and each extent needs a record.
            let extent_records = size >> 20;
            size.next_multiple_of(SECTOR_BYTES) + extent_records
        } else if self.format == WriteFormat::Ltfs {
            // The last record of the file may be short, and needs its framing all the same.
            with_tape_framing(size) + 9
        } else {
            with_tape_framing(size.next_multiple_of(TAR_BLOCK_BYTES))
        }
    }

    /// Returns the size of the largest file whose content takes no more than `room`.
    pub fn largest_file_within(self, room: u64) -> u64 {
        // This is a binary search, which decides one bit of the size at a time. The top two bits
        // stay clear, so that the estimate cannot overflow.
        let mut size = 0;
        for bit in (0..u64::BITS - 2).rev() {
            let larger = size | (1 << bit);
            if self.file_data(larger) <= room {
                size = larger;
            }
        }
        size
    }

    /// Returns the space for the headers or directory entries of the file at `path`.
    pub fn file_metadata(self, path: &str) -> u64 {
        let name_length = path.rsplit('/').next().unwrap_or(path).len() as u64;
        match self.format {
            // A directory record never crosses a sector, which wastes up to a seventh of each.
            WriteFormat::Iso9660 => 400 + 5 * name_length,
            WriteFormat::Udf | WriteFormat::UdfVat => SECTOR_BYTES + 48 + 2 * name_length,
            // The index has one XML element on each line, and indents each line by its depth.
            WriteFormat::Ltfs => {
                let depth = path.split('/').count() as u64;
                with_tape_framing(1100 + 6 * name_length + 120 * depth)
            }
            _ => with_tape_framing(tar_header_bytes(path)),
        }
    }

    /// Returns the space for the folder at `path`, without the entries of what the folder holds.
    pub fn folder_metadata(self, path: &str) -> u64 {
        let directory = match self.format {
            // There is a second directory for Joliet, and an entry in each of four path tables.
            WriteFormat::Iso9660 => 3 * SECTOR_BYTES,
            WriteFormat::Udf | WriteFormat::UdfVat => SECTOR_BYTES + 48,
            _ => 0,
        };
        self.file_metadata(path) + directory
    }
}

/// Returns whether every format, and a BagIt manifest, can hold `path` unchanged.
pub(super) fn is_portable_path(path: &str) -> bool {
    let needs_escaping = |c: char| text::is_unprintable(c) || c == '%' || c == '\\';
    let is_portable_name =
        |name: &str| name.encode_utf16().count() <= MAX_NAME_UTF16_UNITS && name.trim() == name;
    !path.contains(needs_escaping)
        && path.split('/').all(is_portable_name)
        && path.split('/').count() <= MAX_PATH_DEPTH
}

/// Returns the size of the tar header for `path`, with the extra blocks that a long path needs.
fn tar_header_bytes(path: &str) -> u64 {
    if path.len() < TAR_NAME_FIELD_BYTES {
        return TAR_BLOCK_BYTES;
    }
    let long_name_bytes = (path.len() as u64 + 2).next_multiple_of(TAR_BLOCK_BYTES);
    2 * TAR_BLOCK_BYTES + long_name_bytes
}

/// Adds the framing that a tape image puts around records of 10 KiB or more.
fn with_tape_framing(bytes: u64) -> u64 {
    bytes + bytes.div_ceil(KIB)
}

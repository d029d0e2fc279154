//! The most room that things take on a volume of each format.

use unspool_core::WriteFormat;

const SECTOR: u64 = 2048;
const TAR_BLOCK: u64 = 512;

/// Upper bounds, in bytes of the image.
#[derive(Clone, Copy)]
pub(super) struct Space(pub WriteFormat);

impl Space {
    /// An empty volume, with its labels and the padding at its end.
    pub fn fixed(self) -> u64 {
        match self.0 {
            WriteFormat::Iso9660 => 180 * SECTOR,
            WriteFormat::Udf => 552 * SECTOR,
            WriteFormat::UdfVat => 298 * SECTOR,
            WriteFormat::Ltfs => 6 << 10,
            _ => 13 << 10,
        }
    }

    /// The bytes of a file.
    pub fn data(self, size: u64) -> u64 {
        match self.0 {
            // A file of over 1 GiB has several extents, each with a record.
            format if format.is_for_discs() => size.next_multiple_of(SECTOR) + (size >> 20),
            WriteFormat::Ltfs => framed(size) + 9,
            _ => framed(size.next_multiple_of(TAR_BLOCK)),
        }
    }

    /// The greatest size whose data takes no more than `room`.
    pub fn size_within(self, room: u64) -> u64 {
        (0..u64::BITS - 2).rev().fold(0, |size, bit| {
            if self.data(size | 1 << bit) <= room { size | 1 << bit } else { size }
        })
    }

    /// What describes the file at `path`.
    pub fn file(self, path: &str) -> u64 {
        let name = path.rsplit('/').next().unwrap_or(path).len() as u64;
        match self.0 {
            // A record never crosses a sector, which wastes up to a seventh of each.
            WriteFormat::Iso9660 => 400 + 5 * name,
            WriteFormat::Udf | WriteFormat::UdfVat => SECTOR + 48 + 2 * name,
            // An element a line, each indented by its depth.
            WriteFormat::Ltfs => {
                framed(1100 + 6 * name + 120 * (path.matches('/').count() as u64 + 1))
            }
            _ => framed(
                TAR_BLOCK
                    + if path.len() < 100 {
                        0
                    } else {
                        TAR_BLOCK + (path.len() as u64 + 2).next_multiple_of(TAR_BLOCK)
                    },
            ),
        }
    }

    /// What describes the folder at `path`.
    pub fn folder(self, path: &str) -> u64 {
        self.file(path)
            + match self.0 {
                // A directory for Joliet too, and four path tables.
                WriteFormat::Iso9660 => 3 * SECTOR,
                WriteFormat::Udf | WriteFormat::UdfVat => SECTOR + 48,
                _ => 0,
            }
    }

    /// Whether the format and a manifest hold `path` as it is.
    pub fn holds(self, path: &str) -> bool {
        /// UDF has 254 bytes for a name, and two for each character unless all are Latin-1.
        const LONGEST_NAME: usize = 127;
        const DEEPEST: usize = 200;
        let is_plain =
            |name: &str| name.encode_utf16().count() <= LONGEST_NAME && name.trim() == name;
        !path.contains(|c| unspool_core::text::is_unprintable(c) || c == '%' || c == '\\')
            && path.split('/').all(is_plain)
            && path.matches('/').count() < DEEPEST
    }
}

/// With the framing of tape records of 10 KiB or more.
fn framed(bytes: u64) -> u64 {
    bytes + bytes.div_ceil(1024)
}

//! Recognising the compression of an image.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

crate::keywords! {
    /// What a whole image is compressed with.
    #[non_exhaustive]
    pub enum Compression {
        /// The gzip format of RFC 1952.
        Gzip = "gzip",
        /// The bzip2 format.
        Bzip2 = "bzip2",
        /// The .xz format.
        Xz = "xz",
    }
}

impl Compression {
    /// How many bytes [`of_signature`](Self::of_signature) needs.
    #[doc(hidden)]
    pub const SIGNATURE_BYTES: usize = 10;

    /// Returns the compression whose signature `head` starts with.
    #[doc(hidden)]
    pub fn of_signature(head: &[u8]) -> Option<Self> {
        match head {
            // The magic number, the method "deflate", and flags with no reserved bit set.
            [0x1f, 0x8b, 8, ..0x20, ..] => Some(Self::Gzip),
            // The magic number, the block size, and the start of a block or of the end marker.
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            _ => None,
        }
    }

    /// Returns the bytes with which every stream of this kind starts.
    pub(super) fn magic(self) -> &'static [u8] {
        match self {
            Self::Gzip => b"\x1f\x8b\x08",
            Self::Bzip2 => b"BZh",
            Self::Xz => b"\xfd7zXZ\0",
        }
    }

    /// Reads the first bytes from `reader`, and returns the compression whose signature they have.
    pub(super) fn detect(reader: impl Read) -> io::Result<Option<Self>> {
        let mut head = Vec::new();
        reader.take(Self::SIGNATURE_BYTES as u64).read_to_end(&mut head)?;
        Ok(Self::of_signature(&head))
    }
}

/// Returns the extension of `path` in lower case, ignoring one that compression has added.
/// For `a.ISO.gz`, that is `iso`.
pub fn extension(path: &Path) -> String {
    let inner = without_compression(path);
    inner.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// Returns `path` without a last extension that only names a compression.
pub fn without_compression(path: &Path) -> PathBuf {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    match extension.to_str() {
        Some("gz" | "bz2" | "xz") => path.with_extension(""),
        _ => path.to_owned(),
    }
}

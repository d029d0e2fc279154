//! Recognising a checksum file by its name, and what else that name says.

use std::path::Path;

/// The characters that separate the words of a name.
const SEPARATORS: [char; 4] = ['.', '_', '-', ' '];

/// The extensions that may follow the rest of the name, as in `disc.md5.txt`.
const TEXT_EXTENSIONS: [&str; 4] = [".txt", ".asc", ".lst", ".csv"];

const DIGEST_WORDS: [&str; 12] = [
    "md5",
    "sha",
    "sha1",
    "sha224",
    "sha256",
    "sha384",
    "sha512",
    "checksum",
    "checksums",
    "hash",
    "hashes",
    "fixity",
];
const CRC_WORDS: [&str; 3] = ["sfv", "crc", "crc32"];
const UNSUPPORTED_WORDS: [&str; 15] = [
    "b2sum",
    "b2sums",
    "b3sum",
    "b3sums",
    "blake2",
    "blake2b",
    "blake3",
    "cksum",
    "cksums",
    "md4",
    "ripemd160",
    "sha3",
    "whirlpool",
    "xxh",
    "xxh128",
];

/// What the name of a checksum file says about the values in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Values {
    /// They are MD5 or SHA digests, which their length tells apart.
    Digests,
    /// They may be CRCs. In any other file, eight digits are more likely a date or a size.
    Crcs,
    /// They come from another algorithm, even if they are as long as a SHA digest.
    Unsupported,
}

/// The name of a checksum file.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct ChecksumFileName {
    /// What the file is named after, such as `disc.iso` for `disc.iso.md5`. A general list, such
    /// as `MD5SUMS`, is named after nothing.
    pub named_after: Option<String>,
    pub values: Values,
}

impl ChecksumFileName {
    /// Parses a name in lower case. Returns `None` if it is not that of a checksum file.
    pub fn parse(name: &str) -> Option<Self> {
        let without_text =
            TEXT_EXTENSIONS.iter().find_map(|extension| name.strip_suffix(extension));
        let name = without_text.unwrap_or(name);

        if let Some((start, last_word)) = name.rsplit_once(SEPARATORS)
            && let Some(values) = values_of_word(last_word)
        {
            let is_general = start.is_empty() || values_of_word(start).is_some();
            let named_after = if is_general { None } else { Some(start.to_owned()) };
            return Some(Self { named_after, values });
        }

        // A name such as `md5-tools.iso` has the word too, but its extension says what it is.
        if without_text.is_none() && name.contains('.') {
            return None;
        }
        let values = name.split(SEPARATORS).filter_map(values_of_word).max()?;
        Some(Self { named_after: None, values })
    }
}

/// Returns whether `path` is named like a checksum file.
pub fn is_checksum_file(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    ChecksumFileName::parse(&name.to_lowercase()).is_some()
}

/// Returns what a word such as `md5` or `sha256sums` says, if it marks a checksum file.
fn values_of_word(word: &str) -> Option<Values> {
    let algorithm = word.strip_suffix("sums").or(word.strip_suffix("sum")).unwrap_or(word);
    let is_among = |words: &[&str]| words.contains(&word) || words.contains(&algorithm);
    if is_among(&DIGEST_WORDS) {
        Some(Values::Digests)
    } else if is_among(&CRC_WORDS) {
        Some(Values::Crcs)
    } else if is_among(&UNSUPPORTED_WORDS) {
        Some(Values::Unsupported)
    } else {
        None
    }
}

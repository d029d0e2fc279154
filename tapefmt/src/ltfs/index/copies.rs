//! Compares the two copies of an index that a cartridge has, one on each partition.
//!
//! An index has no checksum, so only the other copy can show that a number in it has changed. The
//! copies may rightly differ about a file that also has its data on the index partition.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use unspool_core::Result;
use unspool_core::source::Stream;

use super::document::{self, Document};
use super::entry::ListedFile;
use crate::ltfs::names::read_name;

/// The tree starts within this many bytes of an index, unless the index has a very long header.
const MAX_HEADER_BYTES: usize = 64 << 10;

/// A hash of the name, the length and the extents of a file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct FileFingerprint(u64);

impl FileFingerprint {
    /// Returns the fingerprint of `file`, in which its folder has no part.
    pub fn of(file: &ListedFile) -> Self {
        let mut hasher = DefaultHasher::new();
        file.entry.names.last().map(|name| name.raw()).hash(&mut hasher);
        file.entry.size.hash(&mut hasher);
        file.extents.hash(&mut hasher);
        Self(hasher.finish())
    }
}

/// Whether two indexes have the same bytes from the start of their trees on. Most pairs of copies
/// do, and this is much quicker than parsing them.
pub fn have_same_tree(mut first: Stream<'_>, mut second: Stream<'_>) -> bool {
    skip_to_tree(&mut first);
    skip_to_tree(&mut second);
    loop {
        let bytes = first.peek_chunk();
        let length = bytes.len();
        if length == 0 {
            return second.at_gap_or_end();
        }
        if bytes != second.peek(length) {
            return false;
        }
        first.consume(length);
        second.consume(length);
    }
}

fn skip_to_tree(index: &mut Stream<'_>) {
    const TREE_START: &[u8] = b"<directory";

    let header = index.peek(MAX_HEADER_BYTES);
    let offset = header.windows(TREE_START.len()).position(|bytes| bytes == TREE_START);
    index.consume(offset.unwrap_or(0));
}

/// Returns the fingerprints of the files in an index, except those of the files that have data on
/// the partition with the letter `index_partition`.
pub fn file_fingerprints(
    index: Stream<'_>,
    index_partition: char,
) -> Result<HashSet<FileFingerprint>> {
    let Document { mut parser, .. } = document::open(index)?;
    let mut fingerprints = HashSet::new();
    let mut open_elements = 1;
    while open_elements > 0 {
        match parser.enter()? {
            Some(element) if element.name == "file" => {
                let element = parser.read_content(element)?;
                let name = element.child("name").map(read_name);
                let file = ListedFile::parse(&element, name.into_iter().collect());
                let mut extents = file.extents.iter().flatten();
                if !extents.any(|extent| extent.partition == index_partition) {
                    fingerprints.insert(FileFingerprint::of(&file));
                }
            }
            Some(_) => open_elements += 1,
            None => open_elements -= 1,
        }
    }
    Ok(fingerprints)
}

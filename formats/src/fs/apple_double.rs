//! AppleDouble (RFC 1740): a Macintosh file's resource fork and Finder information, as a file
//! named `._NAME` beside its data fork.

use crate::block::Runs;
use crate::block::Slice;
use unspool_core::walk::Output;
use unspool_core::{CodePage, Entry, EntryKind, Name, Result, field};

const MAGIC: u32 = 0x0005_1607;
const VERSION: u32 = 0x0002_0000;
const RESOURCE_FORK: u32 = 2;
const FINDER_INFO: u32 = 9;

/// What the Finder keeps about a file. The type and the creator come first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct FinderInfo(pub [u8; 32]);

impl FinderInfo {
    pub fn has_type(&self) -> bool {
        !field::is_zero(&self.0[..8])
    }

    pub fn describe(&self, entry: &mut Entry) {
        for (key, code) in ["mac.type", "mac.creator"].into_iter().zip(self.0.chunks(4)) {
            entry.set_attribute(key, field::unpadded(&CodePage::MAC_ROMAN.decode(code)));
        }
    }
}

/// Delivers the companion of the file `owner`.
pub(super) fn deliver(
    disc: &Slice,
    owner: &Entry,
    finder: FinderInfo,
    fork: &Runs,
    out: &mut Output<'_>,
) -> Result<()> {
    let mut entry = Entry::new(EntryKind::File, owner.names.clone(), owner.place);
    entry
        .names
        .last_mut()
        .into_iter()
        .for_each(|name| *name = Name::new(name.raw(), &format!("._{}", name.text())));
    (entry.modified, entry.created) = (owner.modified, owner.created);
    entry.set_attribute("apple_double", true);

    // Two descriptors, each with an id, an offset and a length, follow the 26 bytes of the header.
    let (first, fork_length) = (26 + 2 * 12, u32::try_from(fork.length()).unwrap_or(u32::MAX));
    let descriptors = [FINDER_INFO, first, 32, RESOURCE_FORK, first + 32, fork_length]
        .map(u32::to_be_bytes)
        .concat();
    let header = [
        &MAGIC.to_be_bytes()[..],
        &VERSION.to_be_bytes(),
        &[0; 16],
        &[0, 2],
        &descriptors,
        &finder.0,
    ]
    .concat();
    disc.deliver_file(entry, &header, fork, out)
}

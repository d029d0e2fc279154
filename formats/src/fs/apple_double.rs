//! AppleDouble (RFC 1740): how a Macintosh file's resource fork and Finder information are
//! delivered, in a file named `._NAME` beside its data fork.
//!
//! That file is not on the medium. Unspool makes up a header, which holds the Finder information,
//! and puts the resource fork after it.

use binrw::BinWrite;
use unspool_core::walk::{APPLE_DOUBLE_PREFIX, Namesake, Output};
use unspool_core::{CodePage, Entry, EntryKind, Name, Result, field};

use crate::block::{Runs, Slice};

/// What the Finder keeps about a file. It starts with the type and the creator, four bytes each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct FinderInfo(pub [u8; 32]);

impl FinderInfo {
    /// Returns the code that says what kind of file this is, such as `TEXT`.
    pub fn file_type(&self) -> &[u8] {
        &self.0[..4]
    }

    /// Returns the code of the application that made the file.
    pub fn creator(&self) -> &[u8] {
        &self.0[4..8]
    }

    /// Returns whether the type or the creator is set.
    pub fn has_type(&self) -> bool {
        !field::is_zero(self.file_type()) || !field::is_zero(self.creator())
    }

    /// Adds the type and the creator to the attributes of `entry`.
    pub fn describe(&self, entry: &mut Entry) {
        let file_type = CodePage::MAC_ROMAN.decode(self.file_type());
        let creator = CodePage::MAC_ROMAN.decode(self.creator());
        entry.set_attribute("mac.type", field::unpadded(&file_type));
        entry.set_attribute("mac.creator", field::unpadded(&creator));
    }
}

/// All of an AppleDouble file that comes before the resource fork.
#[derive(BinWrite)]
#[bw(big, magic = 0x0005_1607_u32)]
struct Header {
    version: u32,
    filler: [u8; 16],
    entry_count: u16,
    entries: [EntryDescriptor; 2],
    /// The data of the first entry.
    finder_info: [u8; 32],
}

/// Says where one part of an AppleDouble file is.
#[derive(BinWrite)]
#[bw(big)]
struct EntryDescriptor {
    entry_id: u32,
    offset: u32,
    length: u32,
}

impl Header {
    const VERSION_2: u32 = 0x0002_0000;
    const RESOURCE_FORK_ID: u32 = 2;
    const FINDER_INFO_ID: u32 = 9;
    /// The Finder information follows 26 bytes of fixed fields and two descriptors of 12 bytes.
    const FINDER_INFO_OFFSET: u32 = 26 + 2 * 12;

    fn new(finder_info: FinderInfo, resource_fork_bytes: u64) -> Self {
        let finder_entry = EntryDescriptor {
            entry_id: Self::FINDER_INFO_ID,
            offset: Self::FINDER_INFO_OFFSET,
            length: finder_info.0.len() as u32,
        };
        let fork_entry = EntryDescriptor {
            entry_id: Self::RESOURCE_FORK_ID,
            offset: finder_entry.offset + finder_entry.length,
            length: u32::try_from(resource_fork_bytes).unwrap_or(u32::MAX),
        };
        Self {
            version: Self::VERSION_2,
            filler: [0; _],
            entry_count: 2,
            entries: [finder_entry, fork_entry],
            finder_info: finder_info.0,
        }
    }
}

/// Delivers the AppleDouble file of `owner`, in a file system that records the resource fork before
/// the data fork.
pub(super) fn deliver_before_owner(
    disc: &Slice,
    owner: &Entry,
    finder_info: FinderInfo,
    resource_fork: &Runs,
    out: &mut Output<'_>,
) -> Result<()> {
    let entry = make_entry(owner, Namesake::Next, out);
    deliver(disc, entry, finder_info, resource_fork, out)
}

/// Delivers an AppleDouble file as `entry`, which comes from [`entry_for`].
pub(super) fn deliver(
    disc: &Slice,
    entry: Entry,
    finder_info: FinderInfo,
    resource_fork: &Runs,
    out: &mut Output<'_>,
) -> Result<()> {
    let header = Header::new(finder_info, resource_fork.length());
    disc.deliver_file(entry, &field::to_bytes(&header), resource_fork, out)
}

/// Returns the entry of the AppleDouble file of `owner`, which has just been delivered.
pub(super) fn entry_for(owner: &Entry, out: &mut Output<'_>) -> Entry {
    make_entry(owner, Namesake::Latest, out)
}

/// Makes the entry of an AppleDouble file. If its owner is renamed, it is renamed likewise.
fn make_entry(owner: &Entry, which: Namesake, out: &mut Output<'_>) -> Entry {
    let mut entry = Entry::new(EntryKind::File, owner.names.clone(), owner.place);
    let owner_name = out.assigned_name(&owner.names, which).unwrap_or_default();
    if let Some(name) = entry.names.last_mut() {
        *name = Name::new(name.raw(), &format!("{APPLE_DOUBLE_PREFIX}{owner_name}"));
    }
    entry.modified = owner.modified;
    entry.created = owner.created;
    entry.set_attribute("apple_double", true);
    entry
}

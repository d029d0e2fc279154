//! The records of folders and files in the catalog.

use binrw::BinRead;

use super::volume::{self, Fork, PlusFork};
use crate::fs::apple_double::FinderInfo;
use unspool_core::{CodePage, Entry, EntryKind, Name, Place, ReadOptions, field, text};

/// A folder or a file.
#[derive(Clone)]
pub(super) struct Item {
    pub parent: u32,
    pub name: Name,
    pub id: u32,
    /// Its kind, times and permissions. It has no names yet.
    pub entry: Entry,
    pub finder: FinderInfo,
    /// The data fork and the resource fork.
    pub forks: [Fork; 2],
    /// For a hard link, the number of the hidden file that has its data.
    pub special: u32,
    /// Whether macOS has moved its data, compressed, into an attribute or the resource fork.
    pub is_compressed: bool,
}

#[derive(BinRead)]
#[br(big, magic = 0x0100_u16)]
struct ClassicFolder {
    #[br(pad_before = 4)]
    id: u32,
    times: [u32; 2],
}

#[derive(BinRead)]
#[br(big, magic = 0x0200_u16)]
struct ClassicFile {
    #[br(pad_before = 2)]
    finder: [u8; 16],
    #[br(pad_after = 2)]
    id: u32,
    #[br(pad_after = 6)]
    data_size: u32,
    #[br(pad_after = 4)]
    resource_size: u32,
    #[br(pad_after = 4)]
    times: [u32; 2],
    #[br(pad_after = 2)]
    more_finder: [u8; 16],
    extents: [[[u16; 2]; 3]; 2],
}

/// HFS Plus has the same fields for both, and forks after them for a file.
#[derive(BinRead)]
#[br(big)]
struct PlusItem {
    #[br(pad_after = 6)]
    kind: u16,
    id: u32,
    /// Created, content modified, attributes modified, accessed.
    #[br(pad_after = 4)]
    times: [u32; 4],
    uid: u32,
    #[br(pad_after = 1)]
    gid: u32,
    owner_flags: u8,
    mode: u16,
    special: u32,
    #[br(pad_after = 8)]
    finder: [u8; 32],
    #[br(if(kind == 2))]
    forks: Option<[PlusFork; 2]>,
}

/// The folder or file that a record is for. `None` for a thread, which only points back.
pub(super) fn item(key: &[u8], data: &[u8], is_plus: bool, options: &ReadOptions) -> Option<Item> {
    let (parent, name) = if is_plus {
        let raw = key.get(6..6 + 2 * usize::from(u16::from_be_bytes(field::array(key, 4)?)))?;
        (field::array(key, 0)?, Name::new(raw, &text::utf16_be(raw)))
    } else {
        let raw = key.get(6..6 + usize::from(*key.get(5)?))?;
        (
            field::array(key, 1)?,
            Name::new(raw, &options.names.unwrap_or(CodePage::MAC_ROMAN).decode(raw)),
        )
    };
    let entry = Entry::new(EntryKind::Directory, Vec::new(), Place::default());
    let mut item = Item {
        parent: u32::from_be_bytes(parent),
        name,
        id: 0,
        entry,
        finder: FinderInfo::default(),
        forks: Default::default(),
        special: 0,
        is_compressed: false,
    };
    if is_plus { plus(data, &mut item) } else { classic(data, &mut item) }.map(|()| item)
}

fn classic(data: &[u8], item: &mut Item) -> Option<()> {
    let times = if let Some(folder) = field::parse::<ClassicFolder>(data) {
        item.id = folder.id;
        folder.times
    } else {
        let file: ClassicFile = field::parse(data)?;
        (item.id, item.entry.kind) = (file.id, EntryKind::File);
        item.finder = FinderInfo(field::padded([file.finder, file.more_finder].concat(), 0));
        item.forks = [
            Fork::classic(file.data_size, file.extents[0]),
            Fork::classic(file.resource_size, file.extents[1]),
        ];
        file.times
    };
    [item.entry.created, item.entry.modified] = times.map(|seconds| volume::time(seconds, false));
    Some(())
}

fn plus(data: &[u8], item: &mut Item) -> Option<()> {
    const COMPRESSED: u8 = 0x20;
    let record = field::parse::<PlusItem>(data).filter(|record| matches!(record.kind, 1 | 2))?;
    let entry = &mut item.entry;
    [entry.created, entry.modified, entry.changed, entry.accessed] =
        record.times.map(|seconds| volume::time(seconds, true));
    // The classic Mac OS leaves the permissions at zero.
    if record.mode != 0 {
        entry.set_unix_mode(record.mode.into());
        (entry.owner.uid, entry.owner.gid) = (Some(record.uid.into()), Some(record.gid.into()));
    }
    match record.forks {
        None => entry.kind = EntryKind::Directory,
        Some(forks) => {
            (item.forks, item.finder) = (forks.map(Fork::from), FinderInfo(record.finder));
            if entry.kind == EntryKind::Directory
                || entry.kind != EntryKind::Symlink && item.forks[0].size > 0
            {
                entry.kind = EntryKind::File;
            }
        }
    }
    (item.id, item.special, item.is_compressed) =
        (record.id, record.special, record.owner_flags & COMPRESSED != 0);
    Some(())
}

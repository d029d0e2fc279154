//! Turning the catalog records of both formats into one type, for folders and files alike.

use unspool_core::{CodePage, Entry, EntryKind, Name, Place, ReadOptions, field, text};

use crate::fs::apple_double::FinderInfo;
use crate::fs::hfs::layout::Format;
use crate::fs::hfs::layout::btree::LeafRecord;
use crate::fs::hfs::layout::catalog::{CatalogKey, ClassicFile, ClassicFolder, Forks, PlusRecord};
use crate::fs::hfs::layout::fork::Fork;

/// A folder or a file in the catalog.
#[derive(Clone)]
pub(super) struct Item {
    pub id: u32,
    pub parent_id: u32,
    pub name: Name,
    /// The item's kind, times and permissions. The entry has no names yet.
    pub entry: Entry,
    /// The Finder information of a file. It is all zeros for a folder.
    pub finder_info: FinderInfo,
    /// The forks of a file. They are empty for a folder.
    pub forks: Forks,
    /// For a hard link, the number of the hidden file that has its data.
    pub inode_number: u32,
    /// Whether macOS has moved the data, compressed, to an attribute or the resource fork.
    pub is_compressed: bool,
}

impl Item {
    /// Parses a catalog record. Returns `None` for a thread record, and for one that is malformed.
    pub fn parse(record: &LeafRecord, format: Format, options: &ReadOptions) -> Option<Self> {
        let key = CatalogKey::parse(&record.key, format)?;
        let mut item = Self {
            id: 0,
            parent_id: key.parent_id,
            name: Name::new(key.name, &decode_name(key.name, format, options)),
            entry: Entry::new(EntryKind::Directory, Vec::new(), Place::default()),
            finder_info: FinderInfo::default(),
            forks: Forks::default(),
            inode_number: 0,
            is_compressed: false,
        };

        if format == Format::Plus {
            item.fill_from_plus(PlusRecord::parse(&record.data)?);
        } else if let Some(folder) = field::parse(&record.data) {
            item.fill_from_classic_folder(&folder);
        } else {
            item.fill_from_classic_file(&field::parse(&record.data)?);
        }
        Some(item)
    }

    fn fill_from_classic_folder(&mut self, folder: &ClassicFolder) {
        self.id = folder.folder_id;
        self.entry.created = folder.create_date.local();
        self.entry.modified = folder.modify_date.local();
    }

    fn fill_from_classic_file(&mut self, file: &ClassicFile) {
        self.id = file.file_id;
        self.entry.kind = EntryKind::File;
        self.entry.created = file.create_date.local();
        self.entry.modified = file.modify_date.local();
        self.finder_info =
            FinderInfo(field::padded([file.user_info, file.extended_finder_info].concat(), 0));
        self.forks = Forks {
            data: Fork::from_classic(file.data_logical_size, file.data_extents),
            resource: Fork::from_classic(file.resource_logical_size, file.resource_extents),
        };
    }

    fn fill_from_plus(&mut self, record: PlusRecord) {
        let permissions = &record.permissions;
        self.id = record.id;
        self.inode_number = permissions.special;
        self.is_compressed = permissions.is_compressed();

        let entry = &mut self.entry;
        entry.created = record.create_date.utc();
        entry.modified = record.content_mod_date.utc();
        entry.changed = record.attribute_mod_date.utc();
        entry.accessed = record.access_date.utc();
        if permissions.file_mode != 0 {
            entry.set_unix_mode(permissions.file_mode.into());
            entry.owner.uid = Some(permissions.owner_id.into());
            entry.owner.gid = Some(permissions.group_id.into());
        }

        // The mode has set a kind, but must not hide the content of a folder or the data of a file.
        let Some(forks) = record.forks else {
            entry.kind = EntryKind::Directory;
            return;
        };
        let has_file_data = forks.data.logical_size > 0 && entry.kind != EntryKind::Symlink;
        if has_file_data || entry.kind == EntryKind::Directory {
            entry.kind = EntryKind::File;
        }
        self.forks = forks;
        self.finder_info = FinderInfo(record.finder_info);
    }
}

/// Decodes a name. HFS does not record its code page, so Mac Roman is the default.
pub(super) fn decode_name(raw: &[u8], format: Format, options: &ReadOptions) -> String {
    match format {
        Format::Classic => options.names.unwrap_or(CodePage::MAC_ROMAN).decode(raw).into_owned(),
        Format::Plus => text::utf16_be(raw),
    }
}

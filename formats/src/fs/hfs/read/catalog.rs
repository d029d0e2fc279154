//! Turning the catalog records of both formats into one type, for folders and files alike.

use unspool_core::{Condition, Entry, EntryKind, Name, Place, ReadOptions, Time, field};

use super::names::decode_name;
use super::node::Record;
use crate::fs::apple_double::FinderInfo;
use crate::fs::hfs::layout::Format;
use crate::fs::hfs::layout::catalog::{
    BsdInfo, CatalogKey, ClassicFile, ClassicFolder, FILE_IS_LOCKED, Forks, PlusRecord, RecordType,
    parse_thread,
};
use crate::fs::hfs::layout::fork::Fork;

/// What one record of the catalog says.
pub(super) enum CatalogRecord {
    Item(Box<Item>),
    Thread(Thread),
}

/// The name and the parent of a folder or a file, which the catalog repeats under its id.
pub(super) struct Thread {
    pub id: u32,
    pub parent_id: u32,
    pub name: Name,
    pub is_folder: bool,
    /// Whether the record was salvaged, and may be out of date.
    pub is_in_doubt: bool,
}

impl CatalogRecord {
    /// Parses a record. Returns `None` if it is malformed.
    pub fn parse(record: &Record, format: Format, options: &ReadOptions) -> Option<Self> {
        let key = CatalogKey::parse(&record.key, format)?;
        let record_type = RecordType::parse(&record.data, format)?;
        let name_in =
            |key: &CatalogKey<'_>| Name::new(key.name, &decode_name(key.name, format, options));
        if !record_type.is_thread() {
            let mut item = Item::new(key.parent_id, name_in(&key), record);
            item.fill(record, record_type, format)?;
            return Some(Self::Item(Box::new(item)));
        }

        if !key.name.is_empty() {
            return None;
        }
        let item_key = parse_thread(&record.data, format)?;
        Some(Self::Thread(Thread {
            id: key.parent_id,
            parent_id: item_key.parent_id,
            name: name_in(&item_key),
            is_folder: record_type == RecordType::FolderThread,
            is_in_doubt: record.is_in_doubt,
        }))
    }
}

/// A folder or a file in the catalog.
#[derive(Clone)]
pub(super) struct Item {
    pub id: u32,
    pub parent_id: u32,
    pub name: Name,
    /// The item's kind, times and permissions. The entry has no names yet.
    pub entry: Entry,
    /// For a folder, the number of items that it says are directly in it.
    pub valence: u32,
    pub finder_info: FinderInfo,
    /// The forks of a file. They are empty for a folder.
    pub forks: Forks,
    /// For a hard link, the number of the hidden file that has its data.
    pub inode_number: u32,
    /// Whether macOS has moved the data, compressed, to an attribute or the resource fork.
    pub is_compressed: bool,
    /// Whether the record was salvaged, and may be incomplete or out of date.
    pub is_in_doubt: bool,
}

impl Item {
    fn new(parent_id: u32, name: Name, record: &Record) -> Self {
        let mut entry = Entry::new(EntryKind::Directory, Vec::new(), Place::default());
        if record.is_in_doubt {
            entry.worsen(Condition::Damaged);
        }
        Self {
            id: 0,
            parent_id,
            name,
            entry,
            valence: 0,
            finder_info: FinderInfo::default(),
            forks: Forks::default(),
            inode_number: 0,
            is_compressed: false,
            is_in_doubt: record.is_in_doubt,
        }
    }

    pub fn is_folder(&self) -> bool {
        self.entry.kind == EntryKind::Directory
    }

    /// Takes the fields of a folder's or a file's record. Returns `None` if it is too short.
    fn fill(&mut self, record: &Record, record_type: RecordType, format: Format) -> Option<()> {
        if format == Format::Plus {
            self.fill_from_plus(field::parse(&record.data)?);
        } else if record_type == RecordType::Folder {
            self.fill_from_classic_folder(&field::parse(&record.data)?);
        } else {
            self.fill_from_classic_file(&field::parse(&record.data)?);
        }
        Some(())
    }

    fn fill_from_classic_folder(&mut self, folder: &ClassicFolder) {
        self.id = folder.folder_id;
        self.entry.created = folder.create_date.local();
        self.entry.modified = folder.modify_date.local();
        self.valence = folder.valence.into();
        self.finder_info = FinderInfo(folder.finder_info);
        set_backup_time(&mut self.entry, folder.backup_date.local());
    }

    fn fill_from_classic_file(&mut self, file: &ClassicFile) {
        self.id = file.file_id;
        self.entry.kind = EntryKind::File;
        self.entry.created = file.create_date.local();
        self.entry.modified = file.modify_date.local();
        set_backup_time(&mut self.entry, file.backup_date.local());
        set_file_flags(&mut self.entry, file.flags);
        self.finder_info =
            FinderInfo(field::padded([file.user_info, file.extended_finder_info].concat(), 0));
        self.forks = Forks {
            data: Fork::from_classic(
                file.data_logical_size,
                file.data_physical_size,
                file.data_extents,
            ),
            resource: Fork::from_classic(
                file.resource_logical_size,
                file.resource_physical_size,
                file.resource_extents,
            ),
        };
    }

    fn fill_from_plus(&mut self, record: PlusRecord) {
        let permissions = &record.permissions;
        self.id = record.id;
        self.inode_number = permissions.special;
        self.is_compressed = permissions.is_compressed();
        self.finder_info = FinderInfo(record.finder_info);

        let entry = &mut self.entry;
        entry.created = record.create_date.utc();
        entry.modified = record.content_mod_date.utc();
        entry.changed = record.attribute_mod_date.utc();
        entry.accessed = record.access_date.utc();
        set_backup_time(entry, record.backup_date.utc());
        if permissions.file_mode != 0 {
            set_permissions(entry, permissions);
        }

        // The mode has set a kind, but must not hide the content of a folder or the data of a file.
        let Some(forks) = record.forks else {
            entry.kind = EntryKind::Directory;
            self.valence = record.valence;
            return;
        };
        let has_file_data = forks.data.logical_size > 0 && entry.kind != EntryKind::Symlink;
        if has_file_data || entry.kind == EntryKind::Directory {
            entry.kind = EntryKind::File;
        }
        set_file_flags(entry, record.flags);
        self.forks = forks;
    }
}

fn set_backup_time(entry: &mut Entry, time: Option<Time>) {
    if let Some(time) = time {
        entry.set_attribute("mac.backed_up", time);
    }
}

fn set_file_flags(entry: &mut Entry, flags: u8) {
    if flags & FILE_IS_LOCKED != 0 {
        entry.set_attribute("mac.locked", true);
    }
}

fn set_permissions(entry: &mut Entry, permissions: &BsdInfo) {
    entry.set_unix_mode(permissions.file_mode.into());
    entry.owner.uid = Some(permissions.owner_id.into());
    entry.owner.gid = Some(permissions.group_id.into());
    // The two bytes are put where `st_flags` has them.
    let flags = u32::from(permissions.admin_flags) << 16 | u32::from(permissions.owner_flags);
    if flags != 0 {
        entry.set_attribute("mac.bsd_flags", format!("{flags:#x}"));
    }
    if matches!(entry.kind, EntryKind::BlockDevice | EntryKind::CharacterDevice) {
        let major = permissions.special >> 24;
        let minor = permissions.special & 0xFF_FFFF;
        entry.set_attribute("device", format!("{major},{minor}"));
    }
}

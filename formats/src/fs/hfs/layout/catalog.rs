//! The keys and records of the catalog.
//!
//! Every file and folder has an id. Its record's key is the id of its parent folder and its own
//! name. The catalog also has thread records, which lead from an id back to a key. The reader needs
//! them only if the record that they lead to is lost.

use binrw::BinRead;
use unspool_core::field;

use super::Format;
use super::btree::LeafRecord;
use super::fork::{ClassicExtentRecord, Fork};
use super::time::MacTime;

/// The id that the root folder gives as that of its parent.
pub const ROOT_PARENT_ID: u32 = 1;
/// The id of the root folder.
pub const ROOT_FOLDER_ID: u32 = 2;
/// The id under which the overflow file lists the further extents of the catalog itself.
pub const CATALOG_FILE_ID: u32 = 4;
/// The id under which the overflow file lists the blocks that must not be used.
pub const BAD_BLOCKS_FILE_ID: u32 = 5;
/// The id under which the overflow file lists the further extents of the bitmap of used blocks.
pub const ALLOCATION_FILE_ID: u32 = 6;
/// The id under which the overflow file lists the further extents of the attributes file.
pub const ATTRIBUTES_FILE_ID: u32 = 8;

/// The key of a catalog record, in either format.
pub struct CatalogKey<'a> {
    pub parent_id: u32,
    /// The name as it is stored: in a Macintosh code page for HFS, and in UTF-16 for HFS Plus.
    pub name: &'a [u8],
}

/// The part of an HFS key that comes before the name.
#[derive(BinRead)]
#[br(big)]
struct ClassicKeyHeader {
    #[br(pad_before = 1)]
    parent_id: u32,
    name_bytes: u8,
}

/// The part of an HFS Plus key that comes before the name.
#[derive(BinRead)]
#[br(big)]
struct PlusKeyHeader {
    parent_id: u32,
    /// The length of the name in UTF-16 code units.
    name_units: u16,
}

impl<'a> CatalogKey<'a> {
    /// Where the name starts, in both formats.
    const NAME_OFFSET: usize = 6;

    /// Parses a key. Returns `None` if it is too short for its name.
    pub fn parse(key: &'a [u8], format: Format) -> Option<Self> {
        let after_header = key.get(Self::NAME_OFFSET..)?;
        match format {
            Format::Classic => {
                let ClassicKeyHeader { parent_id, name_bytes } = field::parse(key)?;
                Some(Self { parent_id, name: after_header.get(..name_bytes.into())? })
            }
            Format::Plus => {
                let PlusKeyHeader { parent_id, name_units } = field::parse(key)?;
                Some(Self { parent_id, name: after_header.get(..2 * usize::from(name_units))? })
            }
        }
    }
}

/// The record of a folder in HFS.
#[derive(BinRead)]
#[br(big, magic = 0x0100_u16)]
pub struct ClassicFolder {
    /// The number of files and folders directly in the folder.
    #[br(pad_before = 2)]
    pub valence: u16,
    pub folder_id: u32,
    pub create_date: MacTime,
    pub modify_date: MacTime,
    pub backup_date: MacTime,
    pub finder_info: [u8; 32],
}

/// The record of a file in HFS.
#[derive(BinRead)]
#[br(big, magic = 0x0200_u16)]
pub struct ClassicFile {
    pub flags: u8,
    /// The first half of the Finder information.
    #[br(pad_before = 1)]
    pub user_info: [u8; 16],
    pub file_id: u32,
    #[br(pad_before = 2)]
    pub data_logical_size: u32,
    pub data_physical_size: u32,
    #[br(pad_before = 2)]
    pub resource_logical_size: u32,
    pub resource_physical_size: u32,
    pub create_date: MacTime,
    pub modify_date: MacTime,
    pub backup_date: MacTime,
    /// The second half of the Finder information.
    pub extended_finder_info: [u8; 16],
    #[br(pad_before = 2)]
    pub data_extents: ClassicExtentRecord,
    pub resource_extents: ClassicExtentRecord,
}

/// The record of a folder or a file in HFS Plus. They differ only in that a file has forks.
#[derive(BinRead)]
#[br(big)]
pub struct PlusRecord {
    _record_type: u16,
    /// The low byte of the flags, whose bits are the same as in HFS.
    #[br(pad_before = 1)]
    pub flags: u8,
    /// For a folder, the number of files and folders directly in it.
    pub valence: u32,
    pub id: u32,
    pub create_date: MacTime,
    pub content_mod_date: MacTime,
    pub attribute_mod_date: MacTime,
    pub access_date: MacTime,
    pub backup_date: MacTime,
    pub permissions: BsdInfo,
    #[br(pad_after = 8)]
    pub finder_info: [u8; 32],
    #[br(if(_record_type == PLUS_FILE_RECORD))]
    pub forks: Option<Forks>,
}

/// The bit in the flags of a file's record that says that the file is locked.
pub const FILE_IS_LOCKED: u8 = 0x01;

/// The type of a [`PlusRecord`] that has forks.
const PLUS_FILE_RECORD: u16 = 2;

/// The two forks of a file.
#[derive(BinRead, Clone, Default)]
#[br(big)]
pub struct Forks {
    pub data: Fork,
    pub resource: Fork,
}

/// The Unix permissions of a folder or a file (`HFSPlusBSDInfo`).
#[derive(BinRead)]
#[br(big)]
pub struct BsdInfo {
    pub owner_id: u32,
    pub group_id: u32,
    pub admin_flags: u8,
    pub owner_flags: u8,
    /// The type and the permissions, as in `st_mode`. The classic Mac OS leaves this at zero.
    pub file_mode: u16,
    /// For a hard link, the number of the hidden file that has its data. For a device, its numbers.
    pub special: u32,
}

impl BsdInfo {
    /// Returns whether macOS has moved the data, compressed, to an attribute or the resource fork.
    pub fn is_compressed(&self) -> bool {
        const UF_COMPRESSED: u8 = 0x20;
        self.owner_flags & UF_COMPRESSED != 0
    }
}

/// What a catalog record describes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RecordType {
    Folder,
    File,
    FolderThread,
    FileThread,
}

impl RecordType {
    /// Reads the type with which the data of a record starts.
    pub fn parse(data: &[u8], format: Format) -> Option<Self> {
        let number = match (format, data) {
            (Format::Classic, &[number, 0, ..]) | (Format::Plus, &[0, number, ..]) => number,
            _ => return None,
        };
        match number {
            1 => Some(Self::Folder),
            2 => Some(Self::File),
            3 => Some(Self::FolderThread),
            4 => Some(Self::FileThread),
            _ => None,
        }
    }

    pub fn is_thread(self) -> bool {
        matches!(self, Self::FolderThread | Self::FileThread)
    }
}

/// Parses the data of a thread record, which repeats the key of its folder or file.
pub fn parse_thread(data: &[u8], format: Format) -> Option<CatalogKey<'_>> {
    // These offsets skip the type and the reserved bytes, up to what has the form of a key.
    let key_offset = match format {
        Format::Classic => 9,
        Format::Plus => 4,
    };
    CatalogKey::parse(data.get(key_offset..)?, format)
}

/// If `bytes` start with what looks like a catalog record, returns how many bytes it has at least.
///
/// This is for finding records in a node whose table of offsets is lost.
pub fn recognise_record(bytes: &[u8], format: Format) -> Option<usize> {
    let record = LeafRecord::parse(bytes, format)?;
    let key = CatalogKey::parse(record.key, format)?;
    let record_type = RecordType::parse(record.data, format)?;
    // HFS may count the byte that pads a key to an even length.
    let padding = record.key.len() - CatalogKey::NAME_OFFSET - key.name.len();
    if key.parent_id == 0 || padding > 1 || key.name.is_empty() != record_type.is_thread() {
        return None;
    }
    let data_bytes = match (record_type, format) {
        (RecordType::Folder, Format::Classic) => 70,
        (RecordType::Folder, Format::Plus) => 88,
        (RecordType::File, Format::Classic) => 102,
        (RecordType::File, Format::Plus) => 248,
        (_, Format::Classic) => 46,
        (_, Format::Plus) => 10 + parse_thread(record.data, format)?.name.len(),
    };
    (data_bytes <= record.data.len()).then_some(bytes.len() - record.data.len() + data_bytes)
}

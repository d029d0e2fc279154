//! The keys and records of the catalog.
//!
//! Every file and folder has an id. Its record's key is the id of its parent folder and its own
//! name. The catalog also has thread records, which lead from an id back to a key, and which the
//! reader does not need.

use binrw::BinRead;
use unspool_core::field;

use super::Format;
use super::fork::{ClassicExtentRecord, Fork};
use super::time::MacTime;

/// The id of the root folder.
pub const ROOT_FOLDER_ID: u32 = 2;
/// The id under which the overflow file lists the further extents of the catalog itself.
pub const CATALOG_FILE_ID: u32 = 4;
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
    #[br(pad_before = 4)]
    pub folder_id: u32,
    pub create_date: MacTime,
    pub modify_date: MacTime,
}

/// The record of a file in HFS.
#[derive(BinRead)]
#[br(big, magic = 0x0200_u16)]
pub struct ClassicFile {
    /// The first half of the Finder information.
    #[br(pad_before = 2)]
    pub user_info: [u8; 16],
    pub file_id: u32,
    #[br(pad_before = 2)]
    pub data_logical_size: u32,
    #[br(pad_before = 6)]
    pub resource_logical_size: u32,
    #[br(pad_before = 4)]
    pub create_date: MacTime,
    pub modify_date: MacTime,
    /// The second half of the Finder information.
    #[br(pad_before = 4)]
    pub extended_finder_info: [u8; 16],
    #[br(pad_before = 2)]
    pub data_extents: ClassicExtentRecord,
    pub resource_extents: ClassicExtentRecord,
}

/// The record of a folder or a file in HFS Plus. They differ only in that a file has forks.
#[derive(BinRead)]
#[br(big)]
pub struct PlusRecord {
    record_type: u16,
    #[br(pad_before = 6)]
    pub id: u32,
    pub create_date: MacTime,
    pub content_mod_date: MacTime,
    pub attribute_mod_date: MacTime,
    pub access_date: MacTime,
    #[br(pad_before = 4)]
    pub permissions: BsdInfo,
    #[br(pad_after = 8)]
    pub finder_info: [u8; 32],
    #[br(if(record_type == PLUS_FILE_RECORD))]
    pub forks: Option<Forks>,
}

/// The types of a [`PlusRecord`]. The other types are threads.
const PLUS_FOLDER_RECORD: u16 = 1;
const PLUS_FILE_RECORD: u16 = 2;

impl PlusRecord {
    /// Parses a record's data, if it is that of a folder or a file.
    pub fn parse(data: &[u8]) -> Option<Self> {
        field::parse::<Self>(data)
            .filter(|record| matches!(record.record_type, PLUS_FOLDER_RECORD | PLUS_FILE_RECORD))
    }
}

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
    #[br(pad_before = 1)]
    owner_flags: u8,
    /// The type and the permissions, as in `st_mode`. The classic Mac OS leaves this at zero.
    pub file_mode: u16,
    /// For a hard link, the number of the hidden file that has its data.
    pub special: u32,
}

impl BsdInfo {
    /// Returns whether macOS has moved the data, compressed, to an attribute or the resource fork.
    pub fn is_compressed(&self) -> bool {
        const UF_COMPRESSED: u8 = 0x20;
        self.owner_flags & UF_COMPRESSED != 0
    }
}

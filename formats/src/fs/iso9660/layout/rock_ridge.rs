//! Rock Ridge (IEEE P1282), and the System Use Sharing Protocol that carries it (IEEE P1281).
//!
//! The system use field of a directory record holds a sequence of entries. Each has a signature of
//! two letters, a length, a version, and then its data. Entries that do not fit in the record go
//! into a continuation area elsewhere on the disc, to which a `CE` entry points.

use binrw::{BinRead, binrw};

use super::number::BothEndian32;

/// The two letters that say what an entry is.
pub type Signature = [u8; 2];

/// The signatures of the entries that are read or written.
pub mod signature {
    use super::Signature;

    /// Announces the protocol, in the first record of the root directory.
    pub const SHARING_PROTOCOL: Signature = *b"SP";
    /// Names the extension that uses the protocol.
    pub const EXTENSION_REFERENCE: Signature = *b"ER";
    pub const CONTINUATION_AREA: Signature = *b"CE";
    pub const TERMINATOR: Signature = *b"ST";
    /// Lists the other Rock Ridge entries that the record has.
    pub const ROCK_RIDGE: Signature = *b"RR";
    pub const POSIX_ATTRIBUTES: Signature = *b"PX";
    pub const DEVICE_NUMBER: Signature = *b"PN";
    pub const ALTERNATE_NAME: Signature = *b"NM";
    pub const SYMBOLIC_LINK: Signature = *b"SL";
    pub const TIME_STAMPS: Signature = *b"TF";
    /// Stands in for a directory that was too deep and was moved, and gives its first block.
    pub const CHILD_LINK: Signature = *b"CL";
    /// Marks the record of such a directory in the place to which it was moved.
    pub const RELOCATED_DIRECTORY: Signature = *b"RE";
    pub const SPARSE_FILE: Signature = *b"SF";
    pub const ZISOFS: Signature = *b"ZF";
    pub const ZISOFS_2: Signature = *b"Z2";
    /// Holds part of the list of attributes that [`aaip`](crate::fs::iso9660::layout::aaip) reads.
    pub const ATTRIBUTE_LIST: Signature = *b"AL";
    /// Gives the true parent of a moved directory, in that directory's record for its parent.
    pub const PARENT_LINK: Signature = *b"PL";
    pub const PADDING: Signature = *b"PD";
    /// Says to which of several extensions the following entries belong.
    pub const EXTENSION_SELECTOR: Signature = *b"ES";
}

/// The flags of a component of a symbolic link's target.
pub mod component_flag {
    /// The next component is the rest of this one. In the flags of a whole `NM` or `SL` entry, the
    /// same bit says that the entry continues in the next.
    pub const CONTINUES: u8 = 0x01;
    /// The component is `.`.
    pub const CURRENT: u8 = 0x02;
    /// The component is `..`.
    pub const PARENT: u8 = 0x04;
    /// The component is the leading `/`.
    pub const ROOT: u8 = 0x08;
}

/// The flags of a `TF` entry. They say which times follow, and the times are in this order.
pub mod time_flag {
    pub const CREATED: u8 = 0x01;
    pub const MODIFIED: u8 = 0x02;
    pub const ACCESSED: u8 = 0x04;
    pub const ATTRIBUTES_CHANGED: u8 = 0x08;
    pub const BACKED_UP: u8 = 0x10;
    pub const EXPIRES: u8 = 0x20;
    pub const EFFECTIVE: u8 = 0x40;
    /// The times are in the long form, not the short one.
    pub const LONG_FORM: u8 = 0x80;
}

/// The data of an `SP` entry starts with these bytes. The next byte says how many bytes at the
/// start of every other system use field are not entries.
pub const CHECK_BYTES: [u8; 2] = [0xBE, 0xEF];

/// The length of an entry's signature, length and version.
pub const ENTRY_HEADER_BYTES: usize = 4;

/// The version that every entry has.
const VERSION: u8 = 1;

/// One entry of a system use field or a continuation area.
pub struct SystemUseEntry<'a> {
    pub signature: Signature,
    pub data: &'a [u8],
}

impl SystemUseEntry<'_> {
    /// Returns the entry as it is stored.
    pub fn to_bytes(&self) -> Vec<u8> {
        let length = (ENTRY_HEADER_BYTES + self.data.len()) as u8;
        [&self.signature, &[length, VERSION], self.data].concat()
    }
}

/// Returns the entries in `area`, up to a terminator or to the first entry that is malformed.
pub fn entries(mut area: &[u8]) -> impl Iterator<Item = SystemUseEntry<'_>> {
    std::iter::from_fn(move || {
        let [first, second, length, ..] = *area else { return None };
        let signature = [first, second];
        if signature == signature::TERMINATOR {
            return None;
        }
        let (entry, rest) = area.split_at_checked(length.into())?;
        let data = entry.get(ENTRY_HEADER_BYTES..)?;
        area = rest;
        Some(SystemUseEntry { signature, data })
    })
}

/// Returns whether `bytes` start with one of the entries that a record of Rock Ridge starts with.
pub fn starts_with_entry(bytes: &[u8]) -> bool {
    const USUAL_ENTRIES: [Signature; 6] = [
        signature::ROCK_RIDGE,
        signature::POSIX_ATTRIBUTES,
        signature::ALTERNATE_NAME,
        signature::TIME_STAMPS,
        signature::CONTINUATION_AREA,
        signature::SHARING_PROTOCOL,
    ];
    let [first, second, length, VERSION, ..] = *bytes else { return false };
    USUAL_ENTRIES.contains(&[first, second])
        && (ENTRY_HEADER_BYTES..=bytes.len()).contains(&length.into())
}

/// Returns the offset of the first Rock Ridge entry in `bytes`, if they have any.
pub fn find_entries(bytes: &[u8]) -> Option<usize> {
    (0..bytes.len()).find(|&offset| starts_with_entry(&bytes[offset..]))
}

/// The data of a `CE` entry.
#[binrw]
#[brw(little)]
pub struct ContinuationArea {
    pub block: BothEndian32,
    /// Where the area starts in that block, in bytes.
    pub offset: BothEndian32,
    pub length: BothEndian32,
}

impl ContinuationArea {
    /// The length of a whole `CE` entry.
    pub const ENTRY_BYTES: usize = 28;
}

/// The data of a `PX` entry.
#[binrw]
#[brw(little)]
pub struct PosixAttributes {
    /// The type and the permissions, as in `st_mode`.
    pub mode: BothEndian32,
    pub links: BothEndian32,
    pub uid: BothEndian32,
    pub gid: BothEndian32,
}

/// The data of a `PN` entry.
#[derive(BinRead)]
#[br(little)]
pub struct DeviceNumber {
    high: BothEndian32,
    low: BothEndian32,
}

impl DeviceNumber {
    /// Returns the major number. Without a high half, the low one is an old 16-bit device number.
    pub fn major(&self) -> u32 {
        if self.high.get() == 0 { self.low.get() >> 8 } else { self.high.get() }
    }

    /// Returns the minor number.
    pub fn minor(&self) -> u32 {
        if self.high.get() == 0 { self.low.get() & 0xFF } else { self.low.get() }
    }
}

/// The data of a `ZF` or `Z2` entry, which marks a file as compressed with zisofs.
#[derive(BinRead)]
#[br(little)]
pub struct ZisofsParameters {
    pub algorithm: [u8; 2],
    /// The length of the header at the start of the file, in words of four bytes.
    pub header_words: u8,
    /// The base-2 logarithm of the number of bytes that each block inflates to.
    pub log2_block_size: u8,
    pub uncompressed_size: BothEndian32,
}

//! Extended attributes (4/14.10).
//!
//! They are stored in a file entry, or in a file of their own if they do not fit there. Either way,
//! a header descriptor comes first, and then the attributes one after another.

use binrw::BinRead;

use super::common::EntityId;

/// The size of the descriptor that comes before the first attribute.
pub const ATTRIBUTES_HEADER_BYTES: usize = 24;

/// The fields with which every attribute starts.
#[derive(BinRead)]
#[br(little)]
pub struct AttributeHeader {
    /// A subtype and three reserved bytes follow this field.
    #[br(pad_after = 4)]
    pub attribute_type: u32,
    /// The length of the whole attribute in bytes.
    pub length: u32,
}

impl AttributeHeader {
    /// The size of these fields in bytes.
    pub const SIZE: u32 = 12;
    const DEVICE_SPECIFICATION: u32 = 12;
    const IMPLEMENTATION_USE: u32 = 2048;
}

/// The attribute that gives the numbers of a device file. Other attributes do not parse as this.
#[derive(BinRead)]
#[br(little)]
pub struct DeviceAttribute {
    #[br(assert(_header.attribute_type == AttributeHeader::DEVICE_SPECIFICATION))]
    _header: AttributeHeader,
    _implementation_use_length: u32,
    pub major: u32,
    pub minor: u32,
}

/// The start of an attribute whose meaning is given by an entity identifier. Other attributes do
/// not parse as this.
#[derive(BinRead)]
#[br(little)]
pub struct ImplementationUseAttribute {
    #[br(assert(header.attribute_type == AttributeHeader::IMPLEMENTATION_USE))]
    pub header: AttributeHeader,
    pub implementation_use_length: u32,
    pub identifier: EntityId,
}

impl ImplementationUseAttribute {
    /// The offset of the content, which follows these fields and a checksum of two bytes.
    pub const CONTENT_OFFSET: u64 = 50;
    /// The identifier of a [`FinderInfoAttribute`].
    pub const MAC_FINDER_INFO: &str = "*UDF Mac FinderInfo";
    /// The identifier of an attribute whose content is a resource fork.
    pub const MAC_RESOURCE_FORK: &str = "*UDF Mac ResourceFork";
}

/// The start of the attribute that holds what the Macintosh Finder knows about a file.
///
/// The two codes are stored as numbers, so their four letters are in reverse order. A code is
/// `None` if the attribute ends before it.
#[derive(BinRead)]
#[br(little)]
pub struct FinderInfoAttribute {
    #[br(pad_after = 8)]
    pub start: ImplementationUseAttribute,
    #[br(try)]
    pub file_type: Option<u32>,
    #[br(try)]
    pub creator: Option<u32>,
}

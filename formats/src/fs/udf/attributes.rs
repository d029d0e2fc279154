//! Turns the metadata in a file entry, and its extended attributes, into those of an [`Entry`].
//!
//! Three extended attributes are understood: the numbers of a device, and the Finder information
//! and the resource fork of a Macintosh file. All are also passed on as they are.

use unspool_core::{Condition, Entry, EntryKind, field};

use super::icb::Icb;
use super::layout::{
    ATTRIBUTES_HEADER_BYTES, AttributeHeader, DeviceAttribute, FileEntry, FinderInfoAttribute,
    ImplementationUseAttribute, Tag, Timestamp, file_type, tag_id,
};
use crate::block::{Runs, Slice};
use crate::fs::apple_double::FinderInfo;

/// Fills in `entry` from `icb`. Returns the file's Finder information, which may be blank.
pub(super) fn describe_entry(icb: &Icb, entry: &mut Entry) -> FinderInfo {
    let fields = &icb.entry;
    entry.kind = entry_kind(fields.icb_tag.file_type);
    entry.modified = fields.modification_time.to_time();
    entry.accessed = fields.access_time.to_time();
    entry.changed = fields.attribute_time.to_time();
    entry.created = fields.creation_time.and_then(Timestamp::to_time);
    // Some mastering programs leave all the permissions empty, which carries no meaning.
    let permissions = fields.unix_permissions();
    entry.mode = (permissions != 0).then_some(permissions);
    entry.owner.uid = (fields.uid != FileEntry::NO_OWNER).then_some(fields.uid.into());
    entry.owner.gid = (fields.gid != FileEntry::NO_OWNER).then_some(fields.gid.into());
    if !is_known_file_type(fields.icb_tag.file_type) {
        entry.set_attribute("udf.file_type", fields.icb_tag.file_type);
    }
    if fields.record_format != 0 {
        entry.set_attribute("udf.record_format", fields.record_format);
        entry.set_attribute("udf.record_length", fields.record_length);
    }
    if icb.is_in_doubt() {
        entry.worsen(Condition::Damaged);
    }
    apply_extended_attributes(&icb.extended_attributes, entry)
}

/// Whether Unspool knows what an entry of this type is. Any other is delivered as a plain file.
pub(super) fn is_known_file_type(file_type: u8) -> bool {
    let is_plain_file =
        matches!(file_type, file_type::UNSPECIFIED | file_type::FILE | file_type::REAL_TIME_FILE);
    is_plain_file || entry_kind(file_type) != EntryKind::File
}

fn entry_kind(file_type: u8) -> EntryKind {
    match file_type {
        file_type::DIRECTORY => EntryKind::Directory,
        file_type::SYMLINK => EntryKind::Symlink,
        file_type::BLOCK_DEVICE => EntryKind::BlockDevice,
        file_type::CHARACTER_DEVICE => EntryKind::CharacterDevice,
        file_type::FIFO => EntryKind::Fifo,
        file_type::SOCKET => EntryKind::Socket,
        _ => EntryKind::File,
    }
}

/// Records the extended attributes of a file entry in `entry`, and returns the Finder information.
fn apply_extended_attributes(bytes: &[u8], entry: &mut Entry) -> FinderInfo {
    let mut rest = bytes.get(ATTRIBUTES_HEADER_BYTES..).unwrap_or_default();
    entry.set_attribute("extended_attributes", hex::encode(rest));

    let mut finder_info = FinderInfo::default();
    while let Some(header) = field::parse::<AttributeHeader>(rest)
        && header.length >= AttributeHeader::SIZE
        && let Some(attribute) = rest.split_off(..header.length as usize)
    {
        // `DeviceAttribute` asserts the type in the header, so no other attribute parses as one.
        if let Some(device) = field::parse::<DeviceAttribute>(attribute) {
            entry.set_attribute("device", format!("{},{}", device.major, device.minor));
        } else if let Some(parsed) = parse_finder_info(attribute) {
            finder_info = parsed;
        }
    }
    if entry.kind == EntryKind::File {
        finder_info.describe(entry);
    }
    finder_info
}

/// Returns the type and the creator in `attribute`, or `None` if it is of another kind.
fn parse_finder_info(attribute: &[u8]) -> Option<FinderInfo> {
    let attribute: FinderInfoAttribute = field::parse(attribute)?;
    if attribute.start.identifier.name() != ImplementationUseAttribute::MAC_FINDER_INFO {
        return None;
    }
    let file_type = attribute.file_type.unwrap_or(0).to_be_bytes();
    let creator = attribute.creator.unwrap_or(0).to_be_bytes();
    Some(FinderInfo(field::padded([file_type, creator].concat(), 0)))
}

/// Whether the file of attributes whose data is at `attributes` starts with a sound header.
pub(super) fn has_sound_header(disc: &Slice, attributes: &Runs) -> bool {
    let length = attributes.length().min(Tag::SIZE as u64 + u64::from(u16::MAX));
    let bytes = disc.read_runs(&attributes.part(0, length)).bytes;
    Tag::parse(&bytes)
        .is_some_and(|tag| tag.id == tag_id::ATTRIBUTES_HEADER && tag.crc_matches(&bytes))
}

/// A resource fork that is the first attribute in a file of attributes, as in UDF 1.50.
pub(super) struct ResourceFork {
    pub data: Runs,
    /// Whether the file of attributes holds nothing else.
    pub is_only_attribute: bool,
}

/// Looks for a resource fork in the file of attributes whose data is at `attributes`.
///
/// The attribute comes after the file's header, and has these bytes:
///
/// ```text
///  0..12   attribute header, with the length of the whole attribute
/// 12..16   implementation use length
/// 16..48   entity identifier, "*UDF Mac ResourceFork"
/// 48..50   checksum, which is not checked
/// 50..     the fork, at CONTENT_OFFSET
/// ```
pub(super) fn find_resource_fork(disc: &Slice, attributes: &Runs) -> Option<ResourceFork> {
    const START: u64 = ATTRIBUTES_HEADER_BYTES as u64;
    const CONTENT_OFFSET: u64 = ImplementationUseAttribute::CONTENT_OFFSET;

    let head = disc.read_runs(&attributes.part(START, CONTENT_OFFSET));
    let attribute: ImplementationUseAttribute = field::parse(&head.bytes)?;
    if attribute.identifier.name() != ImplementationUseAttribute::MAC_RESOURCE_FORK {
        return None;
    }
    let attribute_length = u64::from(attribute.header.length);
    let room = attribute_length.checked_sub(CONTENT_OFFSET)?;
    // Apple's implementation use length does not count the two bytes of the checksum, which
    // `CONTENT_OFFSET` skips as well. So it is the length of the fork, with nothing to subtract.
    let fork_length = u64::from(attribute.implementation_use_length).min(room);
    Some(ResourceFork {
        data: attributes.part(START + CONTENT_OFFSET, fork_length),
        is_only_attribute: START + attribute_length >= attributes.length(),
    })
}

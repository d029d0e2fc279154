//! Turns the `file` and `directory` elements of an index into entries.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use unspool_core::checksum::Algorithm;
use unspool_core::xml::Element;
use unspool_core::{Attributes, Entry, EntryKind, Name, Place, text};

use super::other_elements::keep_other_elements;
use crate::ltfs::names::read_name;

/// The children of a file or a directory that become attributes of the same name.
const ATTRIBUTE_ELEMENTS: [&str; 4] = ["fileuid", "backuptime", "readonly", "openforwrite"];

/// The other children of a file or a directory that are understood.
const FIELD_ELEMENTS: [&str; 10] = [
    "name",
    "length",
    "creationtime",
    "changetime",
    "modifytime",
    "accesstime",
    "extendedattributes",
    "extentinfo",
    "symlink",
    "contents",
];

/// A run of a file's bytes that lies in consecutive blocks.
#[derive(Clone, Copy, Hash)]
pub struct Extent {
    /// The letter of the partition that holds the run.
    pub partition: char,
    /// The number of the block in which the run starts.
    pub start_block: u64,
    /// The number of bytes of that block that come before the run.
    pub byte_offset: u64,
    /// The length of the run.
    pub byte_count: u64,
    /// The position of the run in its file.
    pub file_offset: u64,
}

impl Extent {
    /// Parses an `extent` element. In version 1.0 an extent has no file offset, and starts at
    /// `previous_end`, where the extent before it ends.
    fn parse(element: &Element, previous_end: u64) -> Option<Self> {
        let has_file_offset = element.child("fileoffset").is_some();
        Some(Self {
            partition: element.parse_child("partition")?,
            start_block: element.parse_child("startblock")?,
            byte_offset: element.parse_child("byteoffset")?,
            byte_count: element.parse_child("bytecount")?,
            file_offset: if has_file_offset {
                element.parse_child("fileoffset")?
            } else {
                previous_end
            },
        })
    }
}

/// A digest of a file's data, from an extended attribute such as `ltfs.hash.sha256sum`.
pub struct StoredDigest {
    pub algorithm: Algorithm,
    pub value: Vec<u8>,
}

impl StoredDigest {
    /// Parses an attribute of an entry. Returns `None` unless it holds a well-formed digest.
    fn from_attribute(key: &str, hex_digits: &str) -> Option<Self> {
        let algorithm_name = key.strip_prefix("xattr.ltfs.hash.")?.strip_suffix("sum")?;
        let algorithm: Algorithm = algorithm_name.parse().ok()?;
        let value = hex::decode(hex_digits.trim()).ok()?;
        if value.len() != algorithm.hasher().output_size() {
            return None;
        }
        Some(Self { algorithm, value })
    }
}

/// A regular file as an index lists it, before its data is read.
pub struct ListedFile {
    pub entry: Entry,
    /// The extents, sorted by file offset. `None` if any of them, or the length, is malformed.
    pub extents: Option<Vec<Extent>>,
    pub digests: Vec<StoredDigest>,
}

impl ListedFile {
    /// Parses a `file` element that is not a symbolic link.
    pub(super) fn parse(element: &Element, path: Vec<Name>) -> Self {
        let mut entry = parse_entry(element, EntryKind::File, path);
        let length: Option<u64> = element.parse_child("length");
        entry.size = length.unwrap_or(0);

        let digests = entry
            .attributes
            .iter()
            .filter_map(|(key, value)| StoredDigest::from_attribute(key, value))
            .collect();

        let extents = if length.is_some() { parse_extents(element) } else { None };
        if let Some([first, ..]) = extents.as_deref() {
            let start = format!("{}:{}+{}", first.partition, first.start_block, first.byte_offset);
            entry.set_attribute("start", start);
        }
        Self { entry, extents, digests }
    }
}

/// Makes an entry with the times and attributes that files, links and directories all have.
pub(super) fn parse_entry(element: &Element, kind: EntryKind, path: Vec<Name>) -> Entry {
    let mut entry = Entry::new(kind, path, Place::default());
    entry.modified = element.parse_child("modifytime");
    entry.created = element.parse_child("creationtime");
    entry.accessed = element.parse_child("accesstime");
    entry.changed = element.parse_child("changetime");

    for name in ATTRIBUTE_ELEMENTS {
        if let Some(value) = element.parse_child::<String>(name)
            && value != "false"
        {
            entry.set_attribute(name, value);
        }
    }
    let known = [&ATTRIBUTE_ELEMENTS[..], &FIELD_ELEMENTS].concat();
    keep_other_elements(element, &known, &mut entry.attributes);
    keep_extended_attributes(element, &mut entry.attributes);
    entry
}

/// Adds the extended attributes of a file or a directory to `attributes`.
pub(super) fn keep_extended_attributes(element: &Element, attributes: &mut Attributes) {
    for xattr in
        element.children_named("extendedattributes").flat_map(|list| list.children_named("xattr"))
    {
        if let Some(key) = xattr.child("key") {
            let key = format!("xattr.{}", read_name(key).text());
            // An extended attribute is kept even if its value is empty.
            attributes.insert(key, xattr_value(xattr));
        }
    }
}

/// Returns the value of an `xattr` element as text, or in hexadecimal if it is not text. A value
/// that claims to be Base64 but does not decode is taken as it stands.
fn xattr_value(xattr: &Element) -> String {
    let Some(value) = xattr.child("value") else {
        return text::text_or_hex(b"");
    };
    if value.attr("type") == Some("base64")
        && let Ok(bytes) = BASE64_STANDARD.decode(value.text.replace(char::is_whitespace, ""))
    {
        return text::text_or_hex(&bytes);
    }
    text::text_or_hex(value.text.as_bytes())
}

/// Returns the extents of a `file` element, sorted by file offset, or `None` if any is malformed.
fn parse_extents(file: &Element) -> Option<Vec<Extent>> {
    let mut extents = Vec::new();
    let mut previous_end = 0;
    for element in file.children_named("extentinfo").flat_map(|list| list.children_named("extent"))
    {
        let extent = Extent::parse(element, previous_end)?;
        previous_end = extent.file_offset.checked_add(extent.byte_count)?;
        extents.push(extent);
    }
    extents.sort_by_key(|extent| extent.file_offset);
    Some(extents)
}

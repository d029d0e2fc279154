//! The Arbitrary Attribute Interchange Protocol (AAIP 2.0), in which xorriso records extended
//! attributes, access control lists and the places of its checksums.
//!
//! The data of a record's `AL` entries is joined into one list of components. They come in pairs of
//! a name and a value.

use super::rock_ridge::component_flag;

/// The attribute of the root directory that says where the array of file checksums is.
pub const CHECKSUM_ARRAY: &[u8] = b"isofs.ca";
/// The attribute of a file that gives the position of its checksum in that array.
pub const CHECKSUM_INDEX: &[u8] = b"isofs.cx";

/// One attribute. An empty name means that the value holds access control lists.
pub struct Attribute {
    pub name: Vec<u8>,
    pub value: Vec<u8>,
}

/// Parses the joined data of `AL` entries. Returns `None` if it stops in mid-attribute.
pub fn parse_attributes(mut list: &[u8]) -> Option<Vec<Attribute>> {
    let mut attributes = Vec::new();
    while !list.is_empty() {
        let name = take_component(&mut list)?;
        let value = take_component(&mut list)?;
        attributes.push(Attribute { name: expand_name(&name), value });
    }
    Some(attributes)
}

/// Takes one component from the front of `list`. It may be split over several records.
fn take_component(list: &mut &[u8]) -> Option<Vec<u8>> {
    let mut component = Vec::new();
    loop {
        let [flags, length, after_header @ ..] = *list else { return None };
        let (part, rest) = after_header.split_at_checked(usize::from(*length))?;
        component.extend(part);
        *list = rest;
        if flags & component_flag::CONTINUES == 0 {
            return Some(component);
        }
    }
}

/// Spells out the name space for which the first byte of a name may stand.
fn expand_name(name: &[u8]) -> Vec<u8> {
    let prefix: &[u8] = match name.first() {
        Some(1) => b"",
        Some(2) => b"system.",
        Some(3) => b"user.",
        Some(4) => b"isofs.",
        Some(5) => b"trusted.",
        Some(6) => b"security.",
        _ => return name.to_vec(),
    };
    [prefix, &name[1..]].concat()
}

/// Decodes a number of up to four bytes, whose most significant byte comes first.
pub fn parse_number(bytes: &[u8]) -> Option<u32> {
    let mut padded = [0; 4];
    padded[4_usize.checked_sub(bytes.len())?..].copy_from_slice(bytes);
    Some(u32::from_be_bytes(padded))
}

/// Takes a byte that gives a length from the front of `bytes`, and then a number of that length.
fn take_number(bytes: &mut &[u8]) -> Option<u32> {
    let (&length, after_length) = bytes.split_first()?;
    let (number, rest) = after_length.split_at_checked(length.into())?;
    *bytes = rest;
    parse_number(number)
}

/// The value of [`CHECKSUM_ARRAY`].
#[derive(Clone, Copy)]
pub struct ChecksumArray {
    pub first_sector: u32,
    /// The number of digests. The first is of the session, and the last is of the array itself.
    pub count: u32,
}

impl ChecksumArray {
    /// The length of each digest.
    pub const DIGEST_BYTES: u32 = 16;

    /// Parses the value, unless it names an algorithm other than MD5.
    pub fn parse(mut value: &[u8]) -> Option<Self> {
        let _session_start = take_number(&mut value)?;
        let first_sector = take_number(&mut value)?;
        let count = take_number(&mut value)?;
        let digest_bytes = take_number(&mut value)?;
        let is_md5 = digest_bytes == Self::DIGEST_BYTES && value == b"MD5";
        is_md5.then_some(Self { first_sector, count })
    }
}

/// The access control lists of a file. Each entry is in the words of `getfacl -n`.
#[derive(Default)]
pub struct AccessControlLists {
    pub access: Vec<String>,
    /// The list that a directory passes on to new files.
    pub default: Vec<String>,
}

impl AccessControlLists {
    /// Parses the value of the attribute that has no name. Returns `None` if it has an entry of a
    /// type that is not known.
    pub fn parse(mut value: &[u8]) -> Option<Self> {
        /// The entry after which the default list starts.
        const SWITCH_MARK: u8 = 0x81;
        /// The bit that says that the number of a user or a group follows.
        const HAS_QUALIFIER: u8 = 0x08;

        let mut lists = Self::default();
        let mut is_default = false;
        while let Some((&flags, rest)) = value.split_first() {
            value = rest;
            if flags == SWITCH_MARK {
                is_default = true;
                continue;
            }
            let tag = match flags >> 4 {
                1 | 10 => "user",
                3 | 12 => "group",
                5 => "mask",
                6 => "other",
                _ => return None,
            };
            let mut qualifier = String::new();
            if flags & HAS_QUALIFIER != 0 {
                qualifier = take_number(&mut value)?.to_string();
            }
            let letter = |bit: u8, letter: char| if flags & bit == 0 { '-' } else { letter };
            let permissions = String::from_iter([letter(4, 'r'), letter(2, 'w'), letter(1, 'x')]);
            let list = if is_default { &mut lists.default } else { &mut lists.access };
            list.push(format!("{tag}:{qualifier}:{permissions}"));
        }
        Some(lists)
    }
}

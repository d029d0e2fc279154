//! The lines of text in which programs record an MD5 digest of a range of the image.
//!
//! xorriso writes three tags in each session, each at the start of a sector of its own. They follow
//! the volume descriptors, the directories and the data, and each covers the session up to itself.
//!
//! implantisomd5 puts one digest of nearly the whole volume into the primary descriptor.

use std::ops::Range;

use unspool_core::checksum::{Algorithm, DigestCheck};
use unspool_core::field;

/// Every one of xorriso's tags starts with these bytes.
pub const TAG_PREFIX: &[u8] = b"libisofs_";

/// The field of a primary descriptor that is left to applications (8.4.32).
pub const APPLICATION_USE: Range<usize> = 883..1395;

/// One of xorriso's tags.
pub struct ChecksumTag {
    /// The sector in which the tag was written.
    pub position: u64,
    pub covered_sectors: Range<u64>,
    /// The sector of the session's next tag.
    pub next: Option<u64>,
    pub md5: Vec<u8>,
}

impl ChecksumTag {
    /// Parses the tag at the start of `sector`, if there is one and its own checksum holds.
    pub fn parse(sector: &[u8]) -> Option<Self> {
        let line = std::str::from_utf8(sector.split(|&byte| byte == b'\n').next()?).ok()?;
        let (tag, own_md5) = line.split_once(" self=")?;
        let mut check = DigestCheck::new(Algorithm::Md5, hex::decode(own_md5).ok()?);
        check.update(tag.as_bytes());
        if !sector.starts_with(TAG_PREFIX) || check.mismatch().is_some() {
            return None;
        }

        let number = |key: &str| value_of(tag, ' ', key)?.parse::<u32>().ok().map(u64::from);
        let start = number("range_start")?;
        Some(Self {
            position: number("pos")?,
            covered_sectors: start..start + number("range_size")?,
            next: number("next"),
            md5: hex::decode(value_of(tag, ' ', "md5")?).ok()?,
        })
    }
}

/// What implantisomd5 records. The digest was computed with spaces in [`APPLICATION_USE`].
pub struct ImplantedChecksum {
    /// The number of sectors at the end of the volume that the digest leaves out.
    pub skipped_sectors: u32,
    pub md5: Vec<u8>,
}

impl ImplantedChecksum {
    /// Parses the checksum in the sector of a primary descriptor, if it has one.
    pub fn parse(descriptor: &[u8]) -> Option<Self> {
        let text = String::from_utf8_lossy(field::until_nul(descriptor.get(APPLICATION_USE)?));
        let md5 = hex::decode(value_of(&text, ';', "ISO MD5SUM")?).ok()?;
        let skipped_sectors = value_of(&text, ';', "SKIPSECTORS")?.parse().ok()?;
        Some(Self { skipped_sectors, md5 })
    }
}

/// Returns the value of `key` in a list of `key=value` pairs.
fn value_of<'t>(list: &'t str, separator: char, key: &str) -> Option<&'t str> {
    for pair in list.split(separator) {
        if let Some((name, value)) = pair.split_once('=')
            && name.trim() == key
        {
            return Some(value.trim());
        }
    }
    None
}

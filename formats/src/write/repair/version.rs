//! One image's version of a sector, and how far that can be trusted.

use unspool_core::{Condition, field};

use crate::cd::span::Sector;
use crate::cd::track::Span;
use crate::cd::{self, RawRead};

/// How far a version of a sector can be trusted. Earlier variants are better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Trust {
    /// The sector's EDC confirms it.
    Confirmed,
    /// Nothing confirms the sector, and nothing speaks against it.
    Plausible,
    /// The sector is all zeros, which some programs write for one that they cannot read.
    Blank,
    /// The user data seems right, but something around it is wrong.
    Flawed,
    /// The sector is damaged, or was not read.
    Bad,
    /// The image ends inside the sector.
    Cut,
}

impl Trust {
    /// Returns whether nothing is known to be wrong with the sector.
    pub fn is_good(self) -> bool {
        self < Self::Flawed
    }
}

/// A sector of one image, mended as far as that image alone allows.
#[derive(Clone)]
pub(super) struct Version {
    /// The address of the sector.
    pub number: u64,
    /// The sector in the form in which its track is stored.
    pub bytes: Vec<u8>,
    pub trust: Trust,
    /// Whether `bytes` were computed from parity, or put together from several bad versions.
    pub is_mended: bool,
    /// What this version can give to a combination with other bad versions.
    raw_read: Option<RawRead>,
}

impl Version {
    /// Judges a `sector` of `span`, and mends it from its own parity if that is needed and
    /// possible.
    pub fn new(span: &Span, sector: &Sector<'_>) -> Self {
        let number = sector.number;
        let raw = span.raw(sector);
        let raw_read = as_read(span, sector, raw.as_ref());
        let is_flawed =
            raw.is_some_and(|raw| !cd::faults(&raw, span.expected_address(number)).is_empty());

        if is_flawed && let Some(mended) = span.mend(sector) {
            let bytes = stored_part(&mended, sector.stored.len());
            return Self { number, bytes, trust: Trust::Confirmed, is_mended: true, raw_read };
        }

        let trust = match sector.condition {
            Condition::Truncated => Trust::Cut,
            Condition::Damaged => Trust::Bad,
            _ if is_flawed => Trust::Flawed,
            Condition::Verified => Trust::Confirmed,
            _ if field::is_zero(sector.payload) => Trust::Blank,
            _ => Trust::Plausible,
        };
        Self { number, bytes: sector.stored.to_vec(), trust, is_mended: false, raw_read }
    }

    /// Tries to put one good version together from bad `versions` of a sector of `span`.
    pub fn combine(span: &Span, versions: &[Self]) -> Option<Self> {
        let reads: Vec<_> = versions.iter().filter_map(|version| version.raw_read).collect();
        if reads.len() < 2 {
            return None;
        }
        let number = versions[0].number;
        let combined =
            |bytes, trust| Self { number, bytes, trust, is_mended: true, raw_read: None };

        if span.stored.form.is_audio() {
            return Some(combined(combine_audio(&reads)?, Trust::Plausible));
        }
        let raw = cd::combine_copies(&reads, span.expected_address(number))?;
        Some(combined(stored_part(&raw, span.stored.form.bytes()), Trust::Confirmed))
    }

    /// Returns whether a drive read the whole sector, and from the right place on the disc.
    pub fn is_as_read(&self) -> bool {
        self.raw_read.is_some()
    }
}

/// Returns what the drive read for `sector`, if the image has that. `raw` is the whole sector,
/// if it is a data sector with its codes.
fn as_read(
    span: &Span,
    sector: &Sector<'_>,
    raw: Option<&[u8; cd::RAW_SECTOR_BYTES]>,
) -> Option<RawRead> {
    let bytes = match raw {
        Some(raw) if !span.has_slipped(sector.number, raw) => *raw,
        _ if span.stored.form.is_audio() && !sector.is_unread => sector.stored.try_into().ok()?,
        _ => return None,
    };
    Some(RawRead { bytes, suspects: sector.suspects() })
}

/// Takes each byte of an audio sector from the first read in which the drive did not doubt it.
/// Audio has no code by which the result could be checked.
fn combine_audio(reads: &[RawRead]) -> Option<Vec<u8>> {
    let mut bytes = Vec::with_capacity(cd::RAW_SECTOR_BYTES);
    for index in 0..cd::RAW_SECTOR_BYTES {
        let read = reads.iter().find(|read| !read.suspects.has(index))?;
        bytes.push(read.bytes[index]);
    }
    Some(bytes)
}

/// Returns the last `stored_bytes` of a raw sector. That drops the header, if it is not stored.
fn stored_part(raw: &[u8; cd::RAW_SECTOR_BYTES], stored_bytes: usize) -> Vec<u8> {
    raw[cd::RAW_SECTOR_BYTES - stored_bytes..].to_vec()
}

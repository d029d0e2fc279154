//! Checksums, versions and text fields for the structures that Unspool had to design itself.
//!
//! Where a paper does not give the bytes of a structure, Unspool uses a "sealed" one: a `binrw`
//! structure, zeros up to a fixed length, and a big-endian CRC-32 in the last four bytes. Labels
//! also carry a format version, so that an older Unspool does not misread what a newer one wrote.

use binrw::meta::{ReadEndian, WriteEndian};
use binrw::{BinRead, BinWrite};
use crc_fast::{CrcAlgorithm, Digest};
use unspool_core::{Error, ErrorKind, Result, field};

/// The size of the CRC at the end of a sealed structure.
const CRC_BYTES: usize = 4;

/// A running CRC-32, with the same parameters as gzip's.
pub(crate) struct Crc(Digest);

impl Crc {
    /// Starts a CRC of no bytes.
    pub fn new() -> Self {
        Self(Digest::new(CrcAlgorithm::Crc32IsoHdlc))
    }

    /// Returns the CRC of all the `parts`, taken one after another.
    pub fn of(parts: &[&[u8]]) -> u32 {
        let mut crc = Self::new();
        for part in parts {
            crc.add(part);
        }
        crc.value()
    }

    /// Includes `bytes` in the CRC.
    pub fn add(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    /// Returns the CRC of the bytes that have been added so far.
    pub fn value(&self) -> u32 {
        self.0.finalize() as u32
    }
}

/// Returns `value` padded to `length` bytes, of which the last four are the CRC of the rest.
pub(crate) fn to_sealed_bytes<T>(value: &T, length: usize) -> Vec<u8>
where
    T: for<'a> BinWrite<Args<'a> = ()> + WriteEndian,
{
    let mut bytes = field::to_bytes(value);
    bytes.resize(length - CRC_BYTES, 0);
    let crc = Crc::of(&[&bytes]);
    bytes.extend(crc.to_be_bytes());
    bytes
}

/// Parses a structure that [`to_sealed_bytes`] wrote. Returns `None` if its CRC or its magic is
/// wrong.
pub(crate) fn parse_sealed<T>(bytes: &[u8]) -> Option<T>
where
    T: for<'a> BinRead<Args<'a> = ()> + ReadEndian,
{
    let (body, stored_crc) = bytes.split_last_chunk::<CRC_BYTES>()?;
    if Crc::of(&[body]) != u32::from_be_bytes(*stored_crc) {
        return None;
    }
    field::parse(body)
}

/// Fails if the format version `found` on a medium is later than the `newest` that can be read.
pub(crate) fn check_version(found: u64, newest: u16) -> Result<()> {
    if found <= u64::from(newest) {
        return Ok(());
    }
    let message = format!(
        "it has format version {found}, and this Unspool reads up to {newest}; upgrade Unspool"
    );
    Err(Error::new(ErrorKind::NewerVersion, message))
}

/// Returns the text of a field without its padding. Bytes that are not UTF-8 are replaced.
pub(crate) fn field_text(bytes: &[u8]) -> String {
    field::unpadded(&String::from_utf8_lossy(bytes)).to_owned()
}

/// Returns a field that holds as many whole characters of `text` as fit, and then blanks.
pub(crate) fn blank_padded<const N: usize>(text: &str) -> [u8; N] {
    field::padded(&text[..text.floor_char_boundary(N)], b' ')
}

//! Structures of our own design, which end in a checksum and start with a version.

use binrw::meta::{ReadEndian, WriteEndian};
use binrw::{BinRead, BinWrite};
use crc_fast::{CrcAlgorithm, Digest};
use unspool_core::{Error, ErrorKind, Result, field};

/// A CRC-32, as in gzip, that is being taken.
pub(crate) struct Crc(Digest);

impl Crc {
    pub fn new() -> Self {
        Self(Digest::new(CrcAlgorithm::Crc32IsoHdlc))
    }

    pub fn of(parts: &[&[u8]]) -> u32 {
        let mut crc = Self::new();
        parts.iter().for_each(|part| crc.add(part));
        crc.value()
    }

    pub fn add(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    pub fn value(&self) -> u32 {
        self.0.finalize() as u32
    }
}

/// `value` in `length` bytes, of which the last four are the CRC of the rest.
pub(crate) fn sealed<T>(value: &T, length: usize) -> Vec<u8>
where
    T: for<'a> BinWrite<Args<'a> = ()> + WriteEndian,
{
    let mut bytes = field::bytes(value);
    bytes.resize(length - 4, 0);
    bytes.extend(Crc::of(&[&bytes]).to_be_bytes());
    bytes
}

/// The structure in `bytes`, if their CRC is right.
pub(crate) fn unsealed<T>(bytes: &[u8]) -> Option<T>
where
    T: for<'a> BinRead<Args<'a> = ()> + ReadEndian,
{
    let (body, crc) = bytes.split_last_chunk()?;
    (Crc::of(&[body]) == u32::from_be_bytes(*crc)).then(|| field::parse(body))?
}

/// Refuses what a later Unspool has written.
pub(crate) fn check_version(found: u64, newest: u16) -> Result<()> {
    if found <= newest.into() {
        return Ok(());
    }
    let message = format!(
        "it has format version {found}, and this Unspool reads up to {newest}; upgrade Unspool"
    );
    Err(Error::new(ErrorKind::NewerVersion, message))
}

/// The text of a field, without its padding.
pub(crate) fn text(bytes: &[u8]) -> String {
    field::unpadded(&String::from_utf8_lossy(bytes)).to_owned()
}

/// As much of `text` as fits a field, with blanks after it.
pub(crate) fn blank_padded<const N: usize>(text: &str) -> [u8; N] {
    field::padded(&text[..text.floor_char_boundary(N)], b' ')
}

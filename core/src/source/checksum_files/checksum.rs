//! A checksum as a checksum file records it.

use crate::checksum::Algorithm;

/// How a checksum is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ChecksumKind {
    /// The CRC-32 of zip, which SFV files record.
    Crc32,
    Digest(Algorithm),
}

impl ChecksumKind {
    const ALL: [Self; 7] = [
        Self::Crc32,
        Self::Digest(Algorithm::Md5),
        Self::Digest(Algorithm::Sha1),
        Self::Digest(Algorithm::Sha224),
        Self::Digest(Algorithm::Sha256),
        Self::Digest(Algorithm::Sha384),
        Self::Digest(Algorithm::Sha512),
    ];

    /// Returns the kind that `tag` names, in a spelling such as `SHA256`, `sha-256` or `SHA2-256`.
    pub(super) fn from_tag(tag: &str) -> Option<Self> {
        let tag = tag.to_ascii_uppercase().replace("SHA2-", "SHA").replace('-', "");
        Self::ALL.into_iter().find(|kind| kind.name().replace('-', "") == tag)
    }

    /// Returns the usual name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Crc32 => "CRC-32",
            Self::Digest(Algorithm::Md5) => "MD5",
            Self::Digest(Algorithm::Sha1) => "SHA-1",
            Self::Digest(Algorithm::Sha224) => "SHA-224",
            Self::Digest(Algorithm::Sha256) => "SHA-256",
            Self::Digest(Algorithm::Sha384) => "SHA-384",
            Self::Digest(Algorithm::Sha512) => "SHA-512",
        }
    }

    /// Returns how many bytes a value has.
    fn length(self) -> usize {
        match self {
            Self::Crc32 => size_of::<u32>(),
            Self::Digest(algorithm) => algorithm.hasher().output_size(),
        }
    }
}

/// A checksum and its kind.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Checksum {
    pub kind: ChecksumKind,
    pub value: Vec<u8>,
}

impl Checksum {
    /// Parses hexadecimal digits in either case. Their number tells the kind.
    pub(super) fn from_hex(digits: &str) -> Option<Self> {
        let value = hex::decode(digits).ok()?;
        let kind = ChecksumKind::ALL.into_iter().find(|kind| kind.length() == value.len())?;
        Some(Self { kind, value })
    }
}

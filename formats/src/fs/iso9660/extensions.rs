//! What CD-ROM XA and Apple put in the system use field of a directory record.

use crate::fs::apple_double::FinderInfo;
use unspool_core::field;

/// XA's record has this length, and comes first.
pub(super) const XA_BYTES: usize = 14;

/// The attributes in XA's record.
#[derive(Clone, Copy)]
pub(super) struct Xa(u16);

impl Xa {
    pub fn parse(system_use: &[u8]) -> Option<Self> {
        let &[_, _, _, _, high, low, b'X', b'A', ..] = system_use else { return None };
        Some(Self(u16::from_be_bytes([high, low])))
    }

    /// Whether any of its sectors are Form 2: all of them, or those that are interleaved.
    pub fn has_form2(self) -> bool {
        self.0 & 0x3000 != 0
    }

    /// Whether it is a name for an audio track.
    pub fn is_audio(self) -> bool {
        self.0 & 0x4000 != 0
    }
}

/// The type, creator and Finder flags, from an `AA` entry or the older `BA`.
pub(super) fn finder_info(system_use: &[u8]) -> Option<FinderInfo> {
    let mut area = system_use.get(if Xa::parse(system_use).is_some() { XA_BYTES } else { 0 }..)?;
    loop {
        match area {
            [b'A', b'A', 14, 2, fields @ ..] | [b'B', b'A', 6, fields @ ..] => {
                return Some(FinderInfo(field::padded(fields.get(..10)?, 0)));
            }
            [b'B', b'A', 2..=5, fields @ ..] => {
                return Some(FinderInfo(field::padded(fields.get(..8)?, 0)));
            }
            [_, _, length @ 4..=255, ..] => area = area.get(usize::from(*length)..)?,
            _ => return None,
        }
    }
}

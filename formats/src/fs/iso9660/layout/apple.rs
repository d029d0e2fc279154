//! Apple's extension, which keeps a Macintosh file's Finder information in the system use field.
//!
//! An `AA` entry has a signature, a length, a type and then its data. The older `BA` entry has no
//! length.

use unspool_core::field;

use super::xa::{XA_RECORD_BYTES, XaAttributes};
use crate::fs::apple_double::FinderInfo;

/// The length of a file's type and creator codes.
const CODES_BYTES: usize = 8;
/// The length of the two codes and the Finder flags after them.
const CODES_AND_FLAGS_BYTES: usize = 10;

/// Returns the Finder information in a system use field, if it has any.
pub fn finder_info(system_use: &[u8]) -> Option<FinderInfo> {
    let mut rest = system_use;
    if XaAttributes::parse(system_use).is_some() {
        rest = rest.get(XA_RECORD_BYTES..)?;
    }

    let fields = loop {
        match rest {
            [b'A', b'A', 14, 2, data @ ..] | [b'B', b'A', 6, data @ ..] => {
                break data.get(..CODES_AND_FLAGS_BYTES)?;
            }
            [b'B', b'A', 2..=5, data @ ..] => break data.get(..CODES_BYTES)?,
            // Skip the entry of another extension.
            [_, _, length @ 4..=255, ..] => rest = rest.get(usize::from(*length)..)?,
            _ => return None,
        }
    };
    Some(FinderInfo(field::padded(fields, 0)))
}

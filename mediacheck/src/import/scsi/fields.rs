//! Decodes the fields of a SCSI response. All its numbers are big-endian.

use std::io::Cursor;

use binrw::BinRead;

use crate::reading::Detail;

/// Parses the header at the start of `bytes`, and advances `bytes` past it.
/// Returns `None` if there are too few bytes.
pub(super) fn take_header<H>(bytes: &mut &[u8]) -> Option<H>
where
    H: for<'a> BinRead<Args<'a> = ()>,
{
    let mut cursor = Cursor::new(*bytes);
    let header = H::read_be(&mut cursor).ok()?;
    *bytes = &bytes[cursor.position() as usize..];
    Some(header)
}

/// Decodes an unsigned number of any width. One that does not fit gives `u64::MAX`.
pub(super) fn decode_number(bytes: &[u8]) -> u64 {
    let mut number: u64 = 0;
    for &byte in bytes {
        number = number.saturating_mul(256).saturating_add(byte.into());
    }
    number
}

/// Decodes a text field, without the blanks or NUL bytes that pad it.
pub(super) fn decode_text(bytes: &[u8]) -> Detail {
    let text = String::from_utf8_lossy(bytes);
    Detail::Text(text.trim_matches([' ', '\0']).to_owned())
}

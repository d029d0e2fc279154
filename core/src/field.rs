//! Reads and writes the fixed structures of a medium, and the padded fields that they consist of.

use std::io::Cursor;

use binrw::meta::{ReadEndian, WriteEndian};
use binrw::{BinRead, BinWrite};

/// Reads a `binrw` structure from the start of `bytes`.
///
/// Returns `None` if there are too few bytes, or if the structure's magic number is wrong.
pub fn parse<T>(bytes: &[u8]) -> Option<T>
where
    T: for<'a> BinRead<Args<'a> = ()> + ReadEndian,
{
    T::read(&mut Cursor::new(bytes)).ok()
}

/// Returns the bytes of a `binrw` structure as they are stored on the medium.
pub fn to_bytes<T>(value: &T) -> Vec<u8>
where
    T: for<'a> BinWrite<Args<'a> = ()> + WriteEndian,
{
    let mut cursor = Cursor::new(Vec::new());
    value.write(&mut cursor).expect("a structure of fixed fields can always be written to memory");
    cursor.into_inner()
}

/// Puts `text` into a field of `N` bytes. Longer text is cut off, and shorter text is padded with
/// `fill`.
pub fn padded<const N: usize>(text: impl AsRef<[u8]>, fill: u8) -> [u8; N] {
    let text = text.as_ref();
    let length = text.len().min(N);
    let mut field = [fill; N];
    field[..length].copy_from_slice(&text[..length]);
    field
}

/// Returns the `N` bytes at `offset`, or `None` if `bytes` is too short to have them.
pub fn array<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}

/// Returns the bytes before the first NUL, or all of them if there is no NUL.
pub fn until_nul(bytes: &[u8]) -> &[u8] {
    match bytes.iter().position(|&byte| byte == 0) {
        Some(nul) => &bytes[..nul],
        None => bytes,
    }
}

/// Parses a number that is written in ASCII digits. It may have blanks around it, but no sign.
pub fn parse_number(bytes: &[u8], radix: u32) -> Option<u64> {
    let digits = std::str::from_utf8(bytes.trim_ascii()).ok()?;
    // `from_str_radix` would accept a plus sign.
    if digits.starts_with('+') {
        return None;
    }
    u64::from_str_radix(digits, radix).ok()
}

/// Returns whether every byte is zero.
pub fn is_zero(bytes: &[u8]) -> bool {
    // Comparing whole slices is faster than testing one byte at a time.
    static ZEROS: [u8; 4096] = [0; _];
    bytes.chunks(ZEROS.len()).all(|chunk| *chunk == ZEROS[..chunk.len()])
}

/// Returns `text` without the spaces and NULs that pad the end of its field.
pub fn unpadded(text: &str) -> &str {
    text.trim_end_matches([' ', '\0'])
}

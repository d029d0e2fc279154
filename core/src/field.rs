//! The small fields that fixed structures are made of.

use std::io::Cursor;

use binrw::meta::{ReadEndian, WriteEndian};
use binrw::{BinRead, BinWrite};

/// Reads a structure from the start of `bytes`. `None` if they are too few, or its magic is wrong.
pub fn parse<T>(bytes: &[u8]) -> Option<T>
where
    T: for<'a> BinRead<Args<'a> = ()> + ReadEndian,
{
    T::read(&mut Cursor::new(bytes)).ok()
}

/// The bytes of a structure.
pub fn bytes<T>(value: &T) -> Vec<u8>
where
    T: for<'a> BinWrite<Args<'a> = ()> + WriteEndian,
{
    let mut cursor = Cursor::new(Vec::new());
    value.write(&mut cursor).expect("a structure of fixed fields can always be written to memory");
    cursor.into_inner()
}

/// `text` in a field of `N` bytes: cut short, or filled up with `fill`.
pub fn padded<const N: usize>(text: impl AsRef<[u8]>, fill: u8) -> [u8; N] {
    std::array::from_fn(|index| text.as_ref().get(index).copied().unwrap_or(fill))
}

/// The `N` bytes at `offset`.
pub fn array<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}

/// The bytes before the first NUL.
pub fn until_nul(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().position(|&byte| byte == 0).unwrap_or(bytes.len())]
}

/// A number written in ASCII digits, with blanks around it allowed.
pub fn number(bytes: &[u8], radix: u32) -> Option<u64> {
    let digits = std::str::from_utf8(bytes.trim_ascii()).ok()?;
    u64::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))
}

/// Whether every byte is zero.
pub fn is_zero(bytes: &[u8]) -> bool {
    static ZEROS: [u8; 4096] = [0; _];
    bytes.chunks(ZEROS.len()).all(|chunk| *chunk == ZEROS[..chunk.len()])
}

/// Text without the blanks and NULs that pad its field.
pub fn unpadded(text: &str) -> &str {
    text.trim_end_matches([' ', '\0'])
}

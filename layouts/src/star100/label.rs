//! The label of a pack. The paper gives its place, but its fields are Unspool's own design.
//!
//! The paper is "The Control Data STAR-100 file storage station".

use binrw::binrw;

/// The version of the format that Unspool writes, which is also the newest that it reads.
pub(super) const VERSION: u16 = 1;
/// The size of the field for the name of a pack.
pub(super) const PACK_NAME_BYTES: usize = 32;

/// The start of each of the two label blocks. The block ends in a CRC.
#[binrw]
#[brw(big, magic = b"STAR-100 PACK 844")]
pub(super) struct Label {
    #[brw(pad_before = 1)]
    pub version: u16,
    pub name: [u8; PACK_NAME_BYTES],
    /// When the pack was made, in seconds since 1970.
    pub created: i64,
}

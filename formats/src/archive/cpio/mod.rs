//! cpio: the binary form in both byte orders, POSIX's `odc`, and System V's `newc` and `crc`.
//!
//! Each member is a header, then its path, then its data. The dialects differ in how they write
//! the header's numbers and in how they pad. A member named `TRAILER!!!` ends the archive. No
//! dialect has a checksum of the header, and only `crc` has one of the data.

mod header;
mod links;
mod read;

use unspool_core::detect::Evidence;
use unspool_core::source::Stream;

use super::format::{Format, Probe};
use header::{Dialect, Header};

/// The table row for all dialects of cpio.
pub(super) static FORMAT: Format = Format {
    name: "cpio",
    probe,
    unpack: Some(read::unpack),
    is_verbatim: true,
    // The bid rests on the magic number at the start, and on a header that makes sense.
    evidence: Evidence::Signature,
    extensions: &["cpio"],
};

/// Recognises a cpio archive by its first header.
fn probe(stream: &mut Stream<'_>) -> Option<Probe> {
    let header = Header::peek(stream, 0)?;

    // The binary magic is only two bytes long, so it also occurs by chance.
    let is_binary = matches!(header.dialect, Dialect::Binary(_));
    if is_binary && Header::peek_confirmed(stream, 0).is_none() {
        return None;
    }
    Some(Probe::with("dialect", header.dialect.name()))
}

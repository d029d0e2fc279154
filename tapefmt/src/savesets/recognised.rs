//! Formats that are named but not unpacked.

use unspool_core::source::Stream;
use unspool_formats::archive::{Format, Probe};

fn if_so(is_so: bool) -> Option<Probe> {
    is_so.then(Probe::default)
}

/// Each block starts with 0x02 and `CMS` in EBCDIC.
pub(super) static CMS_TAPE_DUMP: Format =
    Format::recognised("cms-tape-dump", |stream| if_so(stream.peek(4) == b"\x02\xC3\xD4\xE2"));

/// Each block starts with 0x02 and `PLC` in EBCDIC.
pub(super) static CMS_VMFPLC2: Format =
    Format::recognised("cms-vmfplc2", |stream| if_so(stream.peek(4) == b"\x02\xD7\xD3\xC3"));

/// Records have 544 words. The first is the record's type, and the second counts the records.
pub(super) static TOPS10_BACKUP: Format = Format::recognised("tops10-backup", |stream| {
    let [kind, sequence, ..] = pdp10_record(stream, 544)?;
    if_so((1..=8).contains(&kind) && (1..1 << 18).contains(&sequence))
});

/// Records have 518 words. The fifth is the record's type, negated; a tape starts with a header.
pub(super) static TOPS20_DUMPER: Format = Format::recognised("tops20-dumper", |stream| {
    let [.., kind, sequence] = pdp10_record(stream, 518)?;
    if_so((1..=7).contains(&((1 << 36) - kind)) && sequence < 1 << 18)
});

/// Microsoft Tape Format. A descriptor block starts with 26 words whose exclusive-or is zero.
pub(super) static MTF: Format = Format {
    extensions: &["bkf"],
    ..Format::recognised("mtf", |stream| {
        let header = stream.peek_at(0, 52)?;
        let parity =
            header.as_chunks().0.iter().fold(0, |parity, &word| parity ^ u16::from_le_bytes(word));
        if_so(parity == 0 && matches!(&header[..4], b"TAPE" | b"SSET" | b"ESET" | b"EOTM"))
    })
};

/// The first card of a primary header is fixed.
pub(super) static FITS: Format = Format::recognised("fits", |stream| {
    let value = stream.peek_at(0, 80)?.strip_prefix(b"SIMPLE  =")?;
    if_so(matches!(value.trim_ascii_start(), [b'T' | b'F', b' ' | b'/', ..]))
});

/// The first six 36-bit words, if the block is made of records of this many, five bytes to a word.
fn pdp10_record(stream: &mut Stream<'_>, words: usize) -> Option<[u64; 6]> {
    stream.place().record?;
    let block = Some(stream.peek_chunk())
        .filter(|block| !block.is_empty() && block.len().is_multiple_of(words * 5))?;
    let word = |bytes: &[u8]| {
        bytes[..4].iter().fold(0, |word, &byte| word << 8 | u64::from(byte)) << 4
            | u64::from(bytes[4] & 0xF)
    };
    Some(std::array::from_fn(|index| word(&block[index * 5..])))
}

//! Formats that are recognised and named, but delivered whole because they have no reader.

use unspool_core::detect::Evidence;
use unspool_core::source::Stream;
use unspool_formats::archive::{Format, Probe, amanda};

/// CMS TAPE DUMP. The bid rests on the signature at the start of the first block.
pub(super) static CMS_TAPE_DUMP: Format = Format::recognised("cms-tape-dump", probe_cms_tape_dump);

/// CMS VMFPLC2. The bid rests on the signature at the start of the first block.
pub(super) static CMS_VMFPLC2: Format = Format::recognised("cms-vmfplc2", probe_cms_vmfplc2);

/// TOPS-10 BACKUP.
pub(super) static TOPS10_BACKUP: Format = Format {
    // There is no signature. The bid rests on the length of a tape block and two plausible words.
    evidence: Evidence::PlausibleLengths,
    ..Format::recognised("tops10-backup", probe_tops10_backup)
};

/// TOPS-20 DUMPER.
pub(super) static TOPS20_DUMPER: Format = Format {
    // There is no signature. The bid rests on the length of a tape block and two plausible words.
    evidence: Evidence::PlausibleLengths,
    ..Format::recognised("tops20-dumper", probe_tops20_dumper)
};

/// Microsoft Tape Format. The bid rests on the type of the first descriptor block, which is a
/// signature. The block's 16 bits of parity are too few to raise the bid.
pub(super) static MTF: Format =
    Format { extensions: &["bkf"], ..Format::recognised("mtf", probe_mtf) };

/// FITS. The bid rests on the first card, which is fixed and so is a signature.
pub(super) static FITS: Format = Format::recognised("fits", probe_fits);

/// Data behind a header of Amanda. The bid rests on the header's first words.
pub(super) static AMANDA: Format = Format::recognised("amanda", probe_amanda);

/// Unix `compress`. The bid rests on the magic number.
pub(super) static COMPRESS: Format = Format::recognised("compress", probe_compress);

/// Zstandard. The bid rests on the magic number.
pub(super) static ZSTD: Format = Format::recognised("zstd", probe_zstd);

fn probe_amanda(stream: &mut Stream<'_>) -> Option<Probe> {
    Some(Probe::with(amanda::HEADER_ATTRIBUTE, amanda::Header::peek(stream)?.text))
}

/// The magic number is followed by the width of the widest code, and perhaps a flag in the top bit.
fn probe_compress(stream: &mut Stream<'_>) -> Option<Probe> {
    matches!(stream.peek(3), [0x1F, 0x9D, 0x09..=0x10 | 0x89..=0x90]).then(Probe::default)
}

fn probe_zstd(stream: &mut Stream<'_>) -> Option<Probe> {
    probe_signature(stream, b"\x28\xB5\x2F\xFD")
}

/// Each block starts with 0x02 and `CMS` in EBCDIC.
fn probe_cms_tape_dump(stream: &mut Stream<'_>) -> Option<Probe> {
    probe_signature(stream, b"\x02\xC3\xD4\xE2")
}

/// Each block starts with 0x02 and `PLC` in EBCDIC.
fn probe_cms_vmfplc2(stream: &mut Stream<'_>) -> Option<Probe> {
    probe_signature(stream, b"\x02\xD7\xD3\xC3")
}

/// Accepts a stream that starts with `signature`.
fn probe_signature(stream: &mut Stream<'_>, signature: &[u8]) -> Option<Probe> {
    (stream.peek(signature.len()) == signature).then(Probe::default)
}

/// The first word of a record is its type, and the second counts the records.
fn probe_tops10_backup(stream: &mut Stream<'_>) -> Option<Probe> {
    const RECORD_WORDS: usize = 544;

    let block = peek_pdp10_block(stream, RECORD_WORDS)?;
    let record_type = pdp10_word(block, 0);
    let sequence = pdp10_word(block, 1);
    let is_plausible = (1..=8).contains(&record_type) && (1..HALF_WORD_LIMIT).contains(&sequence);
    is_plausible.then(Probe::default)
}

/// The fifth word of a record is its type, negated, and the sixth counts the records. A tape starts
/// with a header record, so the type is not zero.
fn probe_tops20_dumper(stream: &mut Stream<'_>) -> Option<Probe> {
    const RECORD_WORDS: usize = 518;

    let block = peek_pdp10_block(stream, RECORD_WORDS)?;
    let record_type = WORD_LIMIT - pdp10_word(block, 4);
    let sequence = pdp10_word(block, 5);
    let is_plausible = (1..=7).contains(&record_type) && sequence < HALF_WORD_LIMIT;
    is_plausible.then(Probe::default)
}

/// A descriptor block starts with 26 words whose exclusive-or is zero. The first two are its type.
fn probe_mtf(stream: &mut Stream<'_>) -> Option<Probe> {
    const HEADER_BYTES: usize = 52;
    const FIRST_BLOCK_TYPES: [&[u8]; 4] = [b"TAPE", b"SSET", b"ESET", b"EOTM"];

    let header = stream.peek_at(0, HEADER_BYTES)?;
    let (words, _) = header.as_chunks();
    let parity = words.iter().fold(0, |parity, &word| parity ^ u16::from_le_bytes(word));
    let has_known_type = FIRST_BLOCK_TYPES.iter().any(|name| header.starts_with(name));
    (parity == 0 && has_known_type).then(Probe::default)
}

/// The first card of a primary header sets `SIMPLE` to `T` or `F`.
fn probe_fits(stream: &mut Stream<'_>) -> Option<Probe> {
    const CARD_BYTES: usize = 80;

    let value = stream.peek_at(0, CARD_BYTES)?.strip_prefix(b"SIMPLE  =")?;
    let is_logical = matches!(value.trim_ascii_start(), [b'T' | b'F', b' ' | b'/', ..]);
    is_logical.then(Probe::default)
}

/// How many bytes a 36-bit word of the PDP-10 takes on tape.
const WORD_BYTES: usize = 5;

/// One more than the largest value of such a word.
const WORD_LIMIT: u64 = 1 << 36;

/// One more than the largest value of half of such a word.
const HALF_WORD_LIMIT: u64 = 1 << 18;

/// Returns the next tape block, if it is made of whole records of `record_words` words. Returns
/// `None` if the stream does not come from a tape.
fn peek_pdp10_block<'s>(stream: &'s mut Stream<'_>, record_words: usize) -> Option<&'s [u8]> {
    let is_tape = stream.place().record.is_some();
    if !is_tape {
        return None;
    }
    let block = stream.peek_chunk();
    let has_whole_records =
        !block.is_empty() && block.len().is_multiple_of(record_words * WORD_BYTES);
    has_whole_records.then_some(block)
}

/// Returns the word at `index`: four whole bytes, and then the low half of the fifth.
fn pdp10_word(block: &[u8], index: usize) -> u64 {
    let (words, _) = block.as_chunks::<WORD_BYTES>();
    let [high @ .., last] = words[index];
    u64::from(u32::from_be_bytes(high)) << 4 | u64::from(last & 0xF)
}

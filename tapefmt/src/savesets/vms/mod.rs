//! Save sets of VMS BACKUP.
//!
//! A save set is a series of numbered blocks of one size. Each block has a 256-byte header, usually
//! with a CRC, and then records. The first record is a summary of the save set. Each file is a file
//! record with its attributes, followed by records that hold its disk blocks.
//!
//! Blocks come in groups. Each group is followed by a redundancy block, the exclusive-or of the
//! group's blocks, from which any one of them can be rebuilt.
//!
//! The reader has three layers: `blocks` checks and repairs blocks, `records` finds the records in
//! them, and `read` turns records into files.

mod attributes;
mod blocks;
mod data;
mod file;
mod header;
mod read;
mod records;
mod redundancy;
mod rms;
mod summary;
mod text;

use unspool_core::detect::Evidence;
use unspool_core::source::Stream;
use unspool_formats::archive::{Format, Probe};

use header::{BLOCK_HEADER_BYTES, FirstHeader, Record, RecordType};
use summary::Summary;

/// The table row for VMS BACKUP.
pub(super) static FORMAT: Format = Format {
    name: "vms-backup",
    probe,
    unpack: Some(read::unpack),
    is_verbatim: false,
    // The bid rests on the fixed values in a block header. It does not rest on the CRC, which may
    // be absent or wrong. The probe also looks past the start, where a tape image has its records,
    // so the bid must stay below the `FrameChain` of a tape container.
    evidence: Evidence::Signature,
    extensions: &["bck"],
};

/// Recognises a save set by the header of its first or second block.
fn probe(stream: &mut Stream<'_>) -> Option<Probe> {
    let FirstHeader { offset, header } = FirstHeader::find(stream)?;
    let block = stream.peek(offset + header.block_size()).get(offset..)?;

    let mut probe = Probe { label: header.save_set_name(), ..Probe::default() };
    if let Some(record) = Record::parse(block, BLOCK_HEADER_BYTES)
        && record.record_type == RecordType::Summary
    {
        Summary::parse(&block[record.data]).describe(&mut probe);
    }
    probe.set("block_size", header.block_size());
    Some(probe)
}

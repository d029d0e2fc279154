//! Save sets of VMS BACKUP.

mod attributes;
mod blocks;
mod read;
mod rms;

use attributes::Attributes;
use blocks::{Header, Record, record_type};
use unspool_core::detect::Evidence;
use unspool_core::source::Stream;
use unspool_formats::archive::{Format, Probe};

pub(super) static FORMAT: Format = Format {
    name: "vms-backup",
    probe,
    unpack: Some(read::unpack),
    is_verbatim: false,
    evidence: Evidence::Signature,
    extensions: &["bck"],
};

fn probe(stream: &mut Stream<'_>) -> Option<Probe> {
    let (offset, header) = Header::first(stream)?;
    let block = stream.peek(offset + header.block_size as usize).get(offset..)?;
    let summary =
        Record::at(block, blocks::HEADER).filter(|record| record.kind == record_type::SUMMARY);
    let mut probe =
        summary.map(|record| Attributes::parse(&block[record.data]).summary()).unwrap_or_default();
    probe.label = header.save_set();
    probe.set("block_size", header.block_size);
    Some(probe)
}

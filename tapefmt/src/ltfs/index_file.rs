//! An LTFS index that has been saved as a file. Its entries can be listed, but have no data.

use unspool_core::detect::Evidence;
use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Place, Result};
use unspool_formats::archive::{Format, Probe};

use super::index::{self, Header};

/// The header is read from this many bytes at the start of the file.
const HEADER_PROBE_BYTES: usize = 1 << 20;

/// The format of an index that has been saved as a file.
pub static INDEX_FILE: Format = Format {
    name: "ltfs-index",
    probe,
    unpack: Some(list_entries),
    is_verbatim: false,
    evidence: Evidence::Signature,
    extensions: &[],
};

/// Describes the index at the start of `stream`, if there is one.
fn probe(stream: &mut Stream<'_>) -> Option<Probe> {
    let start = stream.peek(HEADER_PROBE_BYTES);
    if !index::is_start_of_index(start) {
        return None;
    }
    let header = Header::read_leniently(start).ok()?;
    Some(Probe { attributes: header.attributes(), label: header.volume_name, volume_link: None })
}

/// Adds every entry of the index to `out`, with the files marked as unchecked.
fn list_entries(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    let what = "This is an LTFS index alone, with none of the files that it lists";
    out.report.add_finding(Code::NoData, Place::default(), what);
    index::walk(stream, out, |mut file, out| {
        file.entry.worsen(Condition::Unchecked);
        out.add_entry(file.entry)
    })
}

//! IEBCOPY's unload of a partitioned data set (z/OS DFSMSdfp Utilities, "Unload partitioned data
//! set format").
//!
//! An unload is a series of variable-length spanned records. The first two are control records: one
//! describes the data set, and one lists its extents on the disk. The others hold the blocks of the
//! disk, each behind its count field: first the directory, and then the members.
//!
//! Members are not named where their data is. The directory gives the address at which each member
//! starts, and a block's address is worked out from its count field and the extents. A block with
//! no data ends a member. Nothing has a checksum.

mod blocks;
mod directory;
mod header;
mod ispf;
mod lost_start;
mod member;
mod read;

use unspool_core::detect::Evidence;
use unspool_core::source::Stream;
use unspool_formats::archive::{Format, Probe};

use header::DataSetDescription;

/// The table row for the unload of an ordinary partitioned data set.
pub(super) static FORMAT: Format = Format {
    name: "iebcopy",
    probe,
    unpack: Some(read::unpack),
    is_verbatim: false,
    // The bid rests on three signature bytes in the first control record. They lie a few bytes in,
    // where the first record of a tape image could put them too, so the bid must stay below the
    // `FrameChain` of a tape container.
    evidence: Evidence::Signature,
    extensions: &[],
};

/// The table row for the unload of a PDSE, or for one that IEBCOPY itself marked as incomplete.
///
/// The probe accepts every unload and the bid rests on the same signature, so this row must come
/// after [`FORMAT`].
pub(super) static PDSE_OR_INCOMPLETE: Format = Format::recognised("iebcopy-pdse", probe_any_unload);

/// The table row for an unload whose first control record is lost.
pub(super) static FIRST_RECORD_LOST: Format = Format {
    probe: lost_start::probe,
    unpack: Some(lost_start::unpack),
    // The bid rests on the count field of the directory's first block, which is mostly zeros.
    evidence: Evidence::InnerSignature,
    ..FORMAT
};

/// Recognises an unload that can be unpacked by its first control record.
fn probe(stream: &mut Stream<'_>) -> Option<Probe> {
    let description = DataSetDescription::peek(stream)?;
    description.is_complete_pds().then(|| describe(&description))
}

/// Recognises any unload by its first control record.
fn probe_any_unload(stream: &mut Stream<'_>) -> Option<Probe> {
    Some(describe(&DataSetDescription::peek(stream)?))
}

/// Returns the attributes of the data set that was unloaded.
fn describe(description: &DataSetDescription) -> Probe {
    let mut probe = Probe::with("pds_recfm", description.record_format().code);
    probe.set("pds_lrecl", description.lrecl);
    probe.set("pds_blksize", description.blksize);
    probe
}

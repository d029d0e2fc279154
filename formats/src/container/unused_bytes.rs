//! Naming the bytes of an image that belong to no track.

use std::ops::Range;
use std::sync::Arc;

use unspool_core::{Code, Place, RangeSet, Report, field};

use crate::block::{CHUNK_BYTES, Store, split_range};
use crate::cd::track::{Span, TrackLayout};

/// Returns the bytes of `stores`, which are all of one file, that hold the sectors or the
/// subchannel of `spans`.
pub(super) fn used_bytes(spans: &[Span], stores: &[&Arc<dyn Store>]) -> RangeSet {
    let mut used = RangeSet::default();
    for span in spans {
        for pieces in std::iter::once(&span.stored.sectors).chain(&span.stored.subchannel) {
            if stores.iter().any(|store| Arc::ptr_eq(store, &pieces.store)) {
                let end = pieces.offset_of(span.count).min(pieces.stated_end.unwrap_or(u64::MAX));
                used.insert(pieces.offset..end);
            }
        }
    }
    used
}

/// Makes a finding for each range of `unused` bytes. `file` describes the file that they are in.
pub(super) fn report_unused_bytes(
    unused: impl Iterator<Item = Range<u64>>,
    file: &str,
    report: &Report,
) {
    for bytes in unused {
        let what = format!("No track has bytes {} to {} of {file}", bytes.start, bytes.end - 1);
        report.add_finding(Code::UnreferencedData, Place::default(), what);
    }
}

/// Makes a finding for the data before `end` in `store` that belongs to no track. The store is the
/// only one of `layout`, and its container fills gaps with zeros.
pub(super) fn report_data_between_tracks(
    layout: &TrackLayout,
    store: &Arc<dyn Store>,
    end: u64,
    report: &Report,
) {
    let mut used = used_bytes(&layout.spans, &[store]);
    used.extend(used_bytes(&layout.first_pregap, &[store]).iter());
    for gap in used.gaps(0..end) {
        if !is_zeros(&**store, gap.clone()) {
            let what = format!(
                "No track has bytes {} to {} of the image's sectors, which are not blank",
                gap.start,
                gap.end - 1
            );
            report.add_finding(Code::StrayBytes, Place::default(), what);
        }
    }
}

/// Makes a finding if there is anything in the sectors before sector 0, which are not delivered.
pub(super) fn report_data_in_first_pregap(layout: &TrackLayout, report: &Report) {
    if !layout.first_pregap.iter().all(Span::is_blank) {
        let what = "The pregap before sector 0 is not blank, and is not delivered";
        report.add_finding(Code::StrayBytes, Place::default(), what);
    }
}

/// Returns whether the `bytes` of `store` can be read, and are zeros.
fn is_zeros(store: &dyn Store, bytes: Range<u64>) -> bool {
    split_range(bytes, CHUNK_BYTES).all(|chunk| {
        let mut buffer = vec![0; (chunk.end - chunk.start) as usize];
        store.read(chunk.start, &mut buffer).is_ok() && field::is_zero(&buffer)
    })
}

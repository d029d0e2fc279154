//! Correcting the record of which sectors the imaging program could not read.
//!
//! That record is the rescue map of a span's store. Once the tracks are laid out, the sectors
//! themselves may disprove a map, and other sidecars may name more unread sectors.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use unspool_core::source::RescueMap;
use unspool_core::{Code, Condition, Place, RangeSet, Report};

use crate::block::{SectorSize, Store};
use crate::cd;
use crate::cd::track::{Span, StoredForm, TrackLayout};

/// Stops using each rescue map that does not fit its file, and that the sectors contradict.
pub(super) fn drop_disproved_maps(layout: &mut TrackLayout, report: &Report) {
    for index in 0..layout.spans.len() {
        let store = layout.spans[index].stored.sectors.store.clone();
        let is_in_store = |span: &Span| Arc::ptr_eq(&span.stored.sectors.store, &store);
        let Some(map) = store.rescue_map() else { continue };
        let is_first_in_store = !layout.spans[..index].iter().any(is_in_store);
        if !is_first_in_store
            || map.missing().count() == 0
            || !map.contradicts_length(store.length())
        {
            continue;
        }

        let mut unexplained = map.missing().clone();
        for span in layout.spans.iter().filter(|span| is_in_store(span)) {
            unexplained = unexplained.without(&bytes_read_after_all(span, map.missing()));
        }
        if unexplained.count() > 0 {
            continue;
        }
        for span in layout.spans.iter_mut().filter(|span| is_in_store(span)) {
            replace_map(span, RescueMap::default());
        }
        let what = "A rescue map is not used: it is for an image of another size, and the sectors \
                    that it gives as unread pass their EDC";
        report.add_finding(Code::SidecarIgnored, Place::default(), what);
    }
}

/// Returns the bytes of `span` that are said to be `missing`, but lie in sectors whose EDC shows
/// that they were read. The search ends at the first sector that does not show that.
fn bytes_read_after_all(span: &Span, missing: &RangeSet) -> RangeSet {
    let stored = &span.stored.sectors;
    let mut confirmed = RangeSet::default();
    for bytes in missing.within(stored.offset..stored.offset_of(span.held_count())) {
        let from_first_sector = bytes.start - stored.offset..bytes.end - stored.offset;
        let mut indexes = SectorSize::new(stored.stride).sectors_of(&from_first_sector);
        if !indexes.all(|index| passes_edc(span, index)) {
            break;
        }
        confirmed.insert(bytes);
    }
    confirmed
}

/// Returns whether the sector `index` of `span` is stored with an EDC that confirms it.
fn passes_edc(span: &Span, index: u64) -> bool {
    const MODE_2_BYTES: usize = cd::RAW_SECTOR_BYTES - cd::HEADER_BYTES;
    let sectors = &span.stored.sectors;
    let condition = match span.stored.form {
        StoredForm::Raw => sectors
            .peek::<{ cd::RAW_SECTOR_BYTES }>(index)
            .map(|bytes| cd::decode_raw(&bytes).condition),
        StoredForm::Mode2 => sectors
            .peek::<MODE_2_BYTES>(index)
            .map(|bytes| cd::decode_headerless_mode2(&bytes).condition),
        StoredForm::Data | StoredForm::Form2 | StoredForm::Audio { .. } => None,
    };
    condition == Some(Condition::Verified)
}

/// Marks those of the disc's `sectors` as unread that lie in `span`.
pub(super) fn mark_unread(span: &mut Span, sectors: &RangeSet) {
    if !sectors.overlaps(span.range()) {
        return;
    }
    let stored = &span.stored.sectors;
    let mut map = stored.store.rescue_map().cloned().unwrap_or_default();
    for run in sectors.within(span.range()) {
        map.add_missing(
            stored.offset_of(run.start - span.first)..stored.offset_of(run.end - span.first),
        );
    }
    replace_map(span, map);
}

fn replace_map(span: &mut Span, map: RescueMap) {
    let store = span.stored.sectors.store.clone();
    span.stored.sectors.store = Arc::new(RemappedStore { store, map });
}

/// A store with another rescue map than its own.
#[derive(Debug)]
struct RemappedStore {
    store: Arc<dyn Store>,
    map: RescueMap,
}

impl Store for RemappedStore {
    fn length(&self) -> u64 {
        self.store.length()
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.store.read(offset, buffer)
    }

    fn allocated_ranges(&self) -> Vec<Range<u64>> {
        self.store.allocated_ranges()
    }

    fn rescue_map(&self) -> Option<&RescueMap> {
        Some(&self.map)
    }

    fn c2_pointers(&self, sectors: Range<u64>) -> Vec<u8> {
        self.store.c2_pointers(sectors)
    }

    fn is_image_file(&self) -> bool {
        self.store.is_image_file()
    }

    fn best_condition(&self, user_data_bytes: usize) -> Condition {
        self.store.best_condition(user_data_bytes)
    }
}

//! A disc as a block device.
//!
//! A container describes a disc as tracks, and as spans of sectors that are stored alike. This file
//! presents the data sectors among them as 2048 bytes of user data each. Audio sectors have
//! addresses too, but a file system sees them as a gap.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use unspool_core::{Condition, RangeSet, SectorSurvey, Track, TrackMode};

use super::details::DiscDetails;
use super::pregap_data::with_pregap_tracks;
use super::raw::{FORM_1_BYTES, FORM_2_BYTES};
use super::span::DEAD_SECTOR_MARKER;
use super::track::{Span, Strided, TrackLayout};
use crate::block::{BlockDevice, Data, FileData, SectorSize, Slice, Stretch, Unread, read_plain};

/// The bytes of user data in a sector.
const SECTOR: u64 = SectorSize::DISC.bytes();

/// A disc, or as much of one as an image holds.
#[derive(Debug)]
pub(crate) struct Disc {
    /// The tracks as the table of contents lists them.
    pub listed_tracks: Vec<Track>,
    /// The tracks as they are read. Data in the pregap of an audio track counts as one more.
    pub tracks: Vec<Track>,
    /// Where the image keeps the sectors of those tracks, in order of their addresses.
    pub spans: Vec<Span>,
    /// The numbers of the Form 2 sectors. They are found when a file first needs them.
    form2_sectors: OnceLock<RangeSet>,
    pub details: DiscDetails,
}

impl Disc {
    pub fn new(layout: &TrackLayout) -> Arc<Self> {
        Arc::new(Self {
            listed_tracks: layout.tracks.clone(),
            tracks: with_pregap_tracks(&layout.tracks, &layout.spans),
            spans: layout.spans.clone(),
            details: layout.details.clone(),
            form2_sectors: OnceLock::new(),
        })
    }

    /// The number of sectors that the image holds, in whole or in part.
    pub fn held_sector_count(&self) -> u64 {
        self.spans.iter().map(Span::held_count).sum()
    }

    /// The whole disc, as file systems read it.
    pub fn as_slice(self: &Arc<Self>) -> Slice {
        Slice::new(self.clone())
    }

    fn data_spans(&self) -> impl Iterator<Item = &Span> {
        self.spans.iter().filter(|span| !span.stored.form.is_audio())
    }

    /// The span of data sectors that holds `address` in the image.
    fn span_holding(&self, address: u64) -> Option<&Span> {
        self.data_spans().find(|span| held_addresses(span).contains(&address))
    }

    /// The numbers of the Form 2 sectors that start at an address in `range`.
    ///
    /// Any sector of an XA track may be of Form 2, whatever its file's directory record says. So
    /// the first call reads the subheaders of all those tracks.
    fn form2_sectors_in(&self, range: &Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let all = self.form2_sectors.get_or_init(|| {
            let mut found = RangeSet::default();
            for track in self.tracks.iter().filter(|track| track.mode == TrackMode::Mode2) {
                let with_pregap = track.start.saturating_sub(track.pregap)..track.range().end;
                for span in self.data_spans() {
                    span.find_form2_sectors(with_pregap.clone(), &mut found);
                }
            }
            found
        });
        all.within(range.start.div_ceil(SECTOR)..range.end.div_ceil(SECTOR))
    }

    /// Reads from a span that stores only user data, as a plain image does.
    fn read_user_data_span(&self, span: &Span, range: Range<u64>) -> Data {
        let store = &*span.stored.sectors.store;
        let store_offset = |address| span.stored.sectors.offset + (address - span.first * SECTOR);
        let mut bad: RangeSet = self.unread(range.clone(), Unread::All).into_iter().collect();
        let mut bytes =
            read_plain(store, store_offset(range.start), range.clone(), SectorSize::DISC, &mut bad);

        for part in SectorSize::DISC.split_at_sectors(range.clone()) {
            let indexes = (part.start - range.start) as usize..(part.end - range.start) as usize;
            let part_bytes = &mut bytes[indexes];
            let sector_start = part.start / SECTOR * SECTOR;
            let is_dead =
                if part.start == sector_start && part_bytes.len() >= DEAD_SECTOR_MARKER.len() {
                    part_bytes.starts_with(DEAD_SECTOR_MARKER)
                } else {
                    // The start of the sector is not among the bytes that were asked for.
                    let mut start = [0; DEAD_SECTOR_MARKER.len()];
                    store.read(store_offset(sector_start), &mut start).is_ok()
                        && start == DEAD_SECTOR_MARKER
                };
            if is_dead {
                part_bytes.fill(0);
                bad.insert(part);
            }
        }
        Data::with_damage(bytes, range.start, &bad)
    }
}

impl BlockDevice for Disc {
    fn sector_size(&self) -> SectorSize {
        SectorSize::DISC
    }

    fn held_ranges(&self) -> Vec<Range<u64>> {
        self.data_spans().map(held_addresses).collect()
    }

    fn stretches(&self, wanted: Range<u64>) -> Vec<Stretch> {
        let mut stretches = Vec::new();
        let mut next = wanted.start;
        let mut add_up_to = |end: u64, loss: Option<Condition>| {
            let end = end.min(wanted.end);
            if next < end {
                stretches.push(Stretch { range: next..end, loss });
                next = end;
            }
        };
        for (index, span) in self.data_spans().enumerate() {
            // What lies before the first data track is in a session that the image does not have.
            let gap = if index == 0 { Condition::Continued } else { Condition::Damaged };
            add_up_to(span.first * SECTOR, Some(gap));
            add_up_to(held_addresses(span).end, None);
            add_up_to(span.range().end * SECTOR, Some(Condition::Truncated));
        }
        add_up_to(u64::MAX, Some(Condition::Truncated));
        stretches
    }

    /// A Form 2 sector gives only its first 2048 bytes here.
    fn read_held(&self, range: Range<u64>) -> Data {
        let Some(span) = self.span_holding(range.start) else {
            return Data::zeros((range.end - range.start) as usize, Condition::Truncated);
        };
        if span.is_contiguous_user_data() {
            return self.read_user_data_span(span, range);
        }
        let mut data = Data::default();
        span.for_each_sector(SectorSize::DISC.sectors_of(&range), |sector| {
            data.push(&sector.payload[part_of_sector(sector.number, &range)], sector.condition);
        });
        data
    }

    fn unread(&self, range: Range<u64>, which: Unread) -> Vec<Range<u64>> {
        let last_span_start = self.spans.last().map(|span| span.first);
        let mut unread = RangeSet::default();
        for span in self.data_spans() {
            // ddrescue does not lengthen an image for the sectors that fail at its end, so the map
            // of the last span may name sectors beyond it.
            let mut end = range.end;
            if Some(span.first) != last_span_start {
                end = end.min(span.range().end * SECTOR);
            }
            add_unread_in_span(span, range.start..end, which, &mut unread);
        }
        unread.iter().collect()
    }

    fn image_offset(&self, address: u64) -> Option<u64> {
        let sector = address / SECTOR;
        let span = self.spans.iter().find(|span| {
            span.range().contains(&sector) && span.stored.sectors.store.is_image_file()
        })?;
        if !held_addresses(span).contains(&address) {
            return None;
        }
        let sector_offset = span.stored.sectors.offset_of(sector - span.first);
        Some(if span.is_contiguous_user_data() {
            sector_offset + address % SECTOR
        } else {
            sector_offset
        })
    }

    fn is_stored_contiguously(&self, address: u64) -> bool {
        self.span_holding(address).is_some_and(Span::is_contiguous_user_data)
    }

    fn tracks(&self) -> &[Track] {
        &self.tracks
    }

    fn read_file_data(&self, range: Range<u64>) -> FileData {
        let Some(span) =
            self.span_holding(range.start).filter(|span| !span.is_contiguous_user_data())
        else {
            return FileData { data: self.read_held(range), is_verified: false };
        };
        let mut content = FileData { data: Data::default(), is_verified: true };
        span.for_each_sector(SectorSize::DISC.sectors_of(&range), |sector| {
            let part = part_of_sector(sector.number, &range);
            // A Form 2 sector holds 2324 bytes, but has only 2048 addresses. A file's size counts
            // those addresses, and so cannot say where in such a sector the data ends. A range that
            // includes the sector's first byte therefore gets all 2324, wherever the range ends.
            // `extra_file_bytes` tells the caller to expect more than it asked for.
            let starts_form2_sector = sector.payload.len() == FORM_2_BYTES && part.start == 0;
            let bytes = if starts_form2_sector { sector.payload } else { &sector.payload[part] };
            content.data.push(bytes, sector.condition);
            content.is_verified &= sector.condition == Condition::Verified;
        });
        content
    }

    fn extra_file_bytes(&self, range: Range<u64>) -> u64 {
        let mut form2_sectors = 0;
        for sectors in self.form2_sectors_in(&range) {
            form2_sectors += sectors.end - sectors.start;
        }
        form2_sectors * (FORM_2_BYTES - FORM_1_BYTES) as u64
    }

    fn has_form2_subheaders(&self, range: Range<u64>) -> bool {
        self.form2_sectors_in(&range).any(|sectors| {
            self.span_holding(sectors.start * SECTOR).is_some_and(Span::keeps_subheaders)
        })
    }

    fn read_xa_sectors(&self, range: Range<u64>) -> FileData {
        match self.span_holding(range.start).filter(|span| span.keeps_subheaders()) {
            Some(span) => span.read_xa_sectors(SectorSize::DISC.sectors_of(&range)),
            None => FileData { data: Data::default(), is_verified: false },
        }
    }

    fn condition_in_survey(&self, survey: &SectorSurvey, range: Range<u64>) -> Option<Condition> {
        let sectors = SectorSize::DISC.sectors_of(&range);
        if survey.irregular.overlaps(sectors.clone()) {
            return None;
        }
        let has_checksums = self.span_holding(range.start)?.stored.form.has_edc();
        if has_checksums && !survey.unconfirmed.overlaps(sectors) {
            return Some(Condition::Verified);
        }
        Some(Condition::Intact)
    }
}

/// The addresses of a span that its store is long enough to hold.
///
/// A plain image may end anywhere. A sector with headers counts only if all of it is there.
fn held_addresses(span: &Span) -> Range<u64> {
    let stride = span.stored.sectors.stride;
    let bytes_in_store = span.stored.sectors.bytes_in_store();
    let held_bytes = if span.is_contiguous_user_data() {
        bytes_in_store
    } else {
        // The last sector is whole even if the subchannel that should follow it is not.
        let bytes_after_sector = stride - span.stored.form.bytes() as u64;
        (bytes_in_store + bytes_after_sector) / stride * SECTOR
    };
    let start = span.first * SECTOR;
    start..start + held_bytes.min(span.count * SECTOR)
}

/// Adds to `unread` the addresses in `range` that the rescue map of the span's store names.
///
/// Three kinds of byte position are involved:
///
/// - Disc addresses, as in `range` and `unread`, count 2048 bytes for each sector of the disc.
/// - Span addresses are the same, but count from the span's first sector.
/// - Store offsets, as in the map, count `stride` bytes for each sector, starting at `offset`.
fn add_unread_in_span(span: &Span, range: Range<u64>, which: Unread, unread: &mut RangeSet) {
    let Strided { ref store, offset, stride, .. } = span.stored.sectors;
    let Some(map) = store.rescue_map() else { return };
    let unread_in_store = match which {
        Unread::All => map.missing(),
        Unread::Untried => map.untried(),
    };

    // Convert disc addresses to span addresses, and those to the store offsets of whole sectors.
    let span_start = span.first * SECTOR;
    let in_span = range.start.saturating_sub(span_start)..range.end.saturating_sub(span_start);
    let stored_size = SectorSize::new(stride);
    let stored = stored_size.bytes_of(&SectorSize::DISC.sectors_of(&in_span));
    let in_store = offset.saturating_add(stored.start)..offset.saturating_add(stored.end);

    // Convert each unread range back. Unless the store holds bare user data, a sector is unread
    // as a whole if any of its stored bytes is.
    for store_offsets in unread_in_store.within(in_store) {
        let from_first_sector = store_offsets.start - offset..store_offsets.end - offset;
        let span_addresses = if span.is_contiguous_user_data() {
            from_first_sector
        } else {
            SectorSize::DISC.bytes_of(&stored_size.sectors_of(&from_first_sector))
        };
        let start = span_start.saturating_add(span_addresses.start).max(range.start);
        let end = span_start.saturating_add(span_addresses.end).min(range.end);
        unread.insert(start..end);
    }
}

/// The indexes, in the user data of the sector `number`, of the bytes that lie in `range`.
fn part_of_sector(number: u64, range: &Range<u64>) -> Range<usize> {
    let sector_start = number * SECTOR;
    let start = range.start.saturating_sub(sector_start);
    let end = (range.end - sector_start).min(SECTOR);
    start as usize..end as usize
}

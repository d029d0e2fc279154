//! The sectors of a disc, and their user data addressed in bytes from the disc's start.

use std::ops::Range;

use super::track::{Layout, Span, Strided, Track, TrackMode};
use unspool_core::{Condition, Place, RangeSet};

/// The user data in a sector.
pub const SECTOR: u64 = 2048;

/// How much is read at a time.
pub(super) const CHUNK: u64 = 128 * SECTOR;

/// What dvdisaster writes in place of a sector that it could not read.
pub(super) const DEAD_SECTOR_START: &[u8] =
    b"dvdisaster dead sector marker\nThis sector could not be read";

/// Bytes from a disc, with zeros where there are none.
#[derive(Default)]
pub(super) struct Data {
    pub bytes: Vec<u8>,
    /// The stretches of `bytes` that cannot be trusted, in order.
    pub flaws: Vec<(Range<usize>, Condition)>,
    /// The stretches that were mended.
    pub repaired: Vec<Range<usize>>,
}

impl Data {
    /// The worst of its flaws.
    pub fn loss(&self) -> Option<Condition> {
        self.flaws.iter().map(|flaw| flaw.1).max()
    }

    pub fn push(&mut self, bytes: &[u8], condition: Condition) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(bytes);
        self.flaws.extend(condition.is_loss().then_some((start..self.bytes.len(), condition)));
        self.repaired.extend((condition == Condition::Repaired).then_some(start..self.bytes.len()));
    }

    pub fn append(&mut self, other: Self) {
        let start = self.bytes.len();
        self.flaws.extend(
            other
                .flaws
                .into_iter()
                .map(|(range, loss)| (start + range.start..start + range.end, loss)),
        );
        self.repaired
            .extend(other.repaired.into_iter().map(|range| start + range.start..start + range.end));
        if start == 0 { self.bytes = other.bytes } else { self.bytes.extend(other.bytes) }
    }

    pub fn lost(length: usize, condition: Condition) -> Self {
        let flaw = (condition.is_loss() && length > 0).then_some((0..length, condition));
        Self { bytes: vec![0; length], flaws: Vec::from_iter(flaw), ..Self::default() }
    }
}

/// What an image has for a stretch of addresses.
#[derive(Clone, Copy)]
pub(super) enum Holding<'d> {
    Span(&'d Span),
    Absent(Condition),
}

/// A disc, or as much of one as an image holds.
#[derive(Clone, Debug)]
pub(super) struct Disc {
    pub tracks: Vec<Track>,
    pub spans: Vec<Span>,
    /// The true address of what this calls address 0, for a file system that counts from its track.
    pub bias: u64,
}

impl Disc {
    pub fn new(layout: &Layout) -> Self {
        Self { tracks: layout.tracks.clone(), spans: layout.spans.clone(), bias: 0 }
    }

    /// The disc as a file system sees it that takes `sector` for the first.
    pub fn relative_to(&self, sector: u64) -> Self {
        let shifted = |span: &Span| {
            let skipped = sector.saturating_sub(span.first);
            let header_offset = span.header_offset.map(|offset| offset + sector.cast_signed());
            (skipped < span.count).then(|| Span {
                first: span.first + skipped - sector,
                count: span.count - skipped,
                stored: span.stored.from(skipped),
                header_offset,
            })
        };
        let tracks = self.tracks.iter().filter_map(|track| {
            Some({
                let mut changed = track.clone();
                changed.start = track.start.checked_sub(sector)?;
                changed
            })
        });
        Self {
            tracks: tracks.collect(),
            spans: self.spans.iter().filter_map(shifted).collect(),
            bias: self.bias + sector * SECTOR,
        }
    }

    pub fn data_tracks(&self) -> impl Iterator<Item = &Track> {
        self.tracks.iter().filter(|track| track.mode != TrackMode::Audio)
    }

    fn data_spans(&self) -> impl DoubleEndedIterator<Item = &Span> {
        self.spans.iter().filter(|span| !span.stored.form.is_audio())
    }

    /// The addresses of each stretch of data sectors that the image holds.
    pub fn held(&self) -> impl DoubleEndedIterator<Item = Range<u64>> {
        self.data_spans().map(held)
    }

    /// From the first address that the image holds to the last.
    pub fn range(&self) -> Range<u64> {
        self.held().next().map_or(0, |first| first.start)
            ..self.held().next_back().map_or(0, |last| last.end)
    }

    pub fn place(&self, address: u64) -> Place {
        let sector = address / SECTOR;
        let span = self
            .spans
            .iter()
            .find(|span| span.range().contains(&sector) && span.stored.sectors.store.is_file());
        let offset = span.filter(|span| held(span).contains(&address)).map(|span| {
            span.stored.sectors.from(sector - span.first).offset
                + if span.is_linear() { address % SECTOR } else { 0 }
        });
        {
            let mut changed = Place::default();
            changed.sector = Some(sector + self.bias / SECTOR);
            changed.offset = offset;
            changed
        }
    }

    /// Divides `wanted` by what the image has for it.
    pub fn holdings(&self, wanted: Range<u64>) -> Vec<(Range<u64>, Holding<'_>)> {
        let (mut parts, mut at) = (Vec::new(), wanted.start);
        let mut take = |end: u64, holding| {
            let end = end.min(wanted.end);
            parts.extend((at < end).then_some((at..end, holding)));
            at = at.max(end);
        };
        // What lies before the first data track is in a session that the image does not have.
        let mut gap = Condition::Continued;
        for span in self.data_spans() {
            take(
                span.first * SECTOR,
                Holding::Absent(std::mem::replace(&mut gap, Condition::Damaged)),
            );
            take(held(span).end, Holding::Span(span));
            take(span.range().end * SECTOR, Holding::Absent(Condition::Truncated));
        }
        take(u64::MAX, Holding::Absent(Condition::Truncated));
        parts
    }

    /// The addresses that a rescue map calls failed or, if `only_untried`, never tried.
    pub fn unread(&self, range: Range<u64>, only_untried: bool) -> Vec<Range<u64>> {
        let (mut unread, last) = (RangeSet::default(), self.spans.last().map(|span| span.first));
        for span in self.data_spans() {
            let (Strided { store, offset, stride }, base) =
                (&span.stored.sectors, span.first * SECTOR);
            let Some(map) = store.map().filter(|map| map.missing().iter().next().is_some()) else {
                continue;
            };
            // ddrescue does not lengthen an image for the sectors that fail at its end.
            let end = if Some(span.first) == last {
                range.end
            } else {
                range.end.min(span.range().end * SECTOR)
            };
            let in_store = |sectors: u64| offset.saturating_add(sectors.saturating_mul(*stride));
            let stored = in_store(range.start.saturating_sub(base) / SECTOR)
                ..in_store(end.saturating_sub(base).div_ceil(SECTOR));
            for part in if only_untried { map.untried() } else { map.missing() }.within(stored) {
                let (from, to) = (part.start - offset, part.end - offset);
                let (from, to) = if span.is_linear() {
                    (from, to)
                } else {
                    (from / stride * SECTOR, to.div_ceil(*stride).saturating_mul(SECTOR))
                };
                unread.insert(
                    base.saturating_add(from).max(range.start)..base.saturating_add(to).min(end),
                );
            }
        }
        unread.iter().collect()
    }

    /// Reads `length` bytes, which the caller has bounded. A Form 2 sector gives its first 2048.
    pub fn read(&self, address: u64, length: usize) -> Data {
        let (mut data, end) = (Data::default(), address.saturating_add(length as u64));
        for (range, holding) in self.holdings(address..end) {
            match holding {
                Holding::Absent(loss) => {
                    data.append(Data::lost((range.end - range.start) as usize, loss))
                }
                Holding::Span(span) if span.is_linear() => {
                    data.append(self.read_linear(span, range))
                }
                Holding::Span(span) => {
                    span.each_sector(range.start / SECTOR..range.end.div_ceil(SECTOR), |sector| {
                        data.push(
                            &sector.payload[within_sector(sector.number, &range)],
                            sector.condition,
                        );
                    })
                }
            }
        }
        data.append(Data::lost(length - data.bytes.len(), Condition::Truncated));
        data
    }

    /// A sector's bytes, good or not, if the image has all of them.
    pub fn sector(&self, number: u64) -> Option<Vec<u8>> {
        let data = self.read(number.checked_mul(SECTOR)?, SECTOR as usize);
        data.loss().is_none_or(|loss| loss == Condition::Damaged).then_some(data.bytes)
    }

    fn read_linear(&self, span: &Span, range: Range<u64>) -> Data {
        let Strided { store, offset, .. } = &span.stored.sectors;
        let read = |address: u64, bytes: &mut [u8]| {
            store.read(offset + (address - span.first * SECTOR), bytes).is_ok()
        };
        let index = |part: &Range<u64>| {
            (part.start - range.start) as usize..(part.end - range.start) as usize
        };
        let (mut bytes, mut bad) = (vec![0; index(&range).end], RangeSet::default());
        self.unread(range.clone(), false).into_iter().for_each(|part| bad.insert(part));
        let is_read = read(range.start, &mut bytes);
        for start in
            (range.start / SECTOR..range.end.div_ceil(SECTOR)).map(|sector| sector * SECTOR)
        {
            let part = range.start.max(start)..range.end.min(start + SECTOR);
            let (bytes, mut head) = (&mut bytes[index(&part)], [0; DEAD_SECTOR_START.len()]);
            let is_unreadable = !is_read && !read(part.start, bytes);
            let is_dead = match bytes.get(..head.len()).filter(|_| part.start == start) {
                Some(head) => head == DEAD_SECTOR_START,
                None => read(start, &mut head) && head == DEAD_SECTOR_START,
            };
            if is_unreadable || is_dead {
                bytes.fill(0);
                bad.insert(part);
            }
        }
        let flaws = bad.iter().map(|part| (index(&part), Condition::Damaged)).collect();
        Data { bytes, flaws, ..Data::default() }
    }
}

/// The addresses of a span that its store is long enough for.
fn held(span: &Span) -> Range<u64> {
    let Strided { stride, .. } = span.stored.sectors;
    let available = span.stored.sectors.available();
    let bytes = if span.is_linear() {
        available
    } else {
        (available + stride - span.stored.form.bytes() as u64) / stride * SECTOR
    };
    span.first * SECTOR..span.first * SECTOR + bytes.min(span.count * SECTOR)
}

/// The part of a sector's 2048 bytes that lies in `range`.
pub(super) fn within_sector(sector: u64, range: &Range<u64>) -> Range<usize> {
    let start = sector * SECTOR;
    range.start.saturating_sub(start) as usize..(range.end - start).min(SECTOR) as usize
}

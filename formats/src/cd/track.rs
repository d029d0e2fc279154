//! Where an image keeps the sectors of each track.
//!
//! A container reads its table of contents into a [`TrackLayout`]. That holds the disc's tracks,
//! and a [`Span`] for each run of sectors that the image stores. A track may have several spans, or
//! none.

use std::ops::Range;
use std::sync::Arc;

use unspool_core::{DISC_SECTOR_BYTES, SetAttribute, Track, TrackMode, field};

use super::details::DiscDetails;
use super::raw::{self, FORM_1_BYTES, FORM_2_BYTES, HEADER_BYTES, MAX_SECTORS, RAW_SECTOR_BYTES};
use super::undecoded::UndecodedFile;
use crate::block::Store;

/// Which bytes of each sector an image stores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StoredForm {
    /// The 2048 bytes of user data.
    Data,
    /// The 2324 bytes of user data of a Form 2 sector.
    Form2,
    /// The 2336 bytes that follow the header of a Mode 2 sector.
    Mode2,
    /// All 2352 bytes of a data sector.
    Raw,
    /// 2352 bytes of 16-bit samples.
    Audio { is_big_endian: bool },
}

impl StoredForm {
    /// Audio in the usual byte order.
    pub const AUDIO: Self = Self::Audio { is_big_endian: false };

    /// The number of bytes that are stored for each sector.
    pub fn bytes(self) -> usize {
        match self {
            Self::Data => FORM_1_BYTES,
            Self::Form2 => FORM_2_BYTES,
            Self::Mode2 => RAW_SECTOR_BYTES - HEADER_BYTES,
            Self::Raw | Self::Audio { .. } => RAW_SECTOR_BYTES,
        }
    }

    /// Whether the sectors are stored with their EDC.
    pub fn has_edc(self) -> bool {
        matches!(self, Self::Raw | Self::Mode2)
    }

    pub fn is_audio(self) -> bool {
        matches!(self, Self::Audio { .. })
    }
}

/// Items that lie at even distances in a store, such as the sectors of a track.
#[derive(Clone, Debug)]
pub(crate) struct Strided {
    pub store: Arc<dyn Store>,
    /// The offset of the first item.
    pub offset: u64,
    /// The distance from the start of one item to the start of the next.
    pub stride: u64,
    /// The offset at which the items end, if a header or a sheet states that. The last item may
    /// then be shorter than the others.
    pub stated_end: Option<u64>,
}

impl Strided {
    /// Items that go on to the end of the store.
    pub fn new(store: Arc<dyn Store>, offset: u64, stride: u64) -> Self {
        Self { store, offset, stride, stated_end: None }
    }

    /// The offset in the store of the item `index`.
    pub fn offset_of(&self, index: u64) -> u64 {
        self.offset.saturating_add(index.saturating_mul(self.stride))
    }

    /// The items from `index` on.
    pub fn starting_at(&self, index: u64) -> Self {
        Self { offset: self.offset_of(index), ..self.clone() }
    }

    /// The number of bytes from the first item to the end of the store, or to the stated end.
    pub fn bytes_in_store(&self) -> u64 {
        let end = self.store.length().min(self.stated_end.unwrap_or(u64::MAX));
        end.saturating_sub(self.offset)
    }

    /// Reads the first `N` bytes of the item `index`.
    pub fn peek<const N: usize>(&self, index: u64) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        self.store.read(self.offset_of(index), &mut bytes).ok()?;
        Some(bytes)
    }
}

/// Sectors as an image stores them, before they are given addresses on the disc.
#[derive(Clone, Debug)]
pub(crate) struct StoredSectors {
    pub form: StoredForm,
    pub sectors: Strided,
    /// The subchannel of each sector. It follows the sector, or lies in a file of its own.
    pub subchannel: Option<Strided>,
}

impl StoredSectors {
    /// The sectors from `index` on.
    pub fn starting_at(&self, index: u64) -> Self {
        Self {
            form: self.form,
            sectors: self.sectors.starting_at(index),
            subchannel: self.subchannel.as_ref().map(|subchannel| subchannel.starting_at(index)),
        }
    }

    /// The number of sectors up to the end of the store, including a last one that is cut short.
    pub fn sectors_in_store(&self) -> u64 {
        self.sectors.bytes_in_store().div_ceil(self.sectors.stride)
    }

    /// Like [`sectors_in_store`](Self::sectors_in_store), but stray padding at the end of the store
    /// does not count as a sector that is cut short.
    pub fn sectors_before_padding(&self) -> u64 {
        let whole_sectors = self.sectors.bytes_in_store() / self.sectors.stride;
        let mut rest = vec![0; (self.sectors.bytes_in_store() % self.sectors.stride) as usize];
        let is_read =
            self.sectors.store.read(self.sectors.offset_of(whole_sectors), &mut rest).is_ok();
        let is_padding = match self.form {
            StoredForm::Raw | StoredForm::Mode2 => is_one_byte_repeated(&rest),
            StoredForm::Audio { .. } => self.sectors.stated_end.is_none() && field::is_zero(&rest),
            // Zeros may be the last bytes of a file.
            StoredForm::Data | StoredForm::Form2 => false,
        };
        if is_read && is_padding { whole_sectors } else { self.sectors_in_store() }
    }

    /// The sector number that the headers give to the sector `index`.
    ///
    /// One header may be damaged, so the number is taken from the first two neighbours, at or
    /// shortly after `index`, that agree. Only raw sectors have headers.
    pub fn address_in_headers(&self, index: u64) -> Option<i64> {
        const SEARCHED_SECTORS: u64 = 16;
        if self.form != StoredForm::Raw {
            return None;
        }
        let implied_by = |ahead: u64| {
            let header = self.sectors.peek::<HEADER_BYTES>(index + ahead)?;
            Some(raw::address(&header)? - ahead.cast_signed())
        };
        for ahead in 0..SEARCHED_SECTORS {
            let address = implied_by(ahead);
            if address.is_some() && address == implied_by(ahead + 1) {
                return address;
            }
        }
        None
    }
}

/// Whether `bytes` are all the same, as padding is.
pub(super) fn is_one_byte_repeated(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| *byte == bytes[0])
}

/// Consecutive sectors of the disc that the image stores in one way.
#[derive(Clone, Debug)]
pub(crate) struct Span {
    /// The number of the first sector.
    pub first: u64,
    /// How many sectors the table of contents gives it. The image may end before they do.
    pub count: u64,
    pub stored: StoredSectors,
    /// What to add to a sector's number to get the number in its header. This is `None` unless the
    /// sectors have headers that count up properly.
    pub header_offset: Option<i64>,
}

impl Span {
    /// Makes a span whose headers, if it has any, have not been looked at.
    pub fn new(first: u64, count: u64, stored: StoredSectors) -> Self {
        Self { first, count, stored, header_offset: None }
    }

    /// The span of some of these sectors.
    pub fn part(&self, sectors: Range<u64>) -> Self {
        Self {
            first: sectors.start,
            count: sectors.end - sectors.start,
            stored: self.stored.starting_at(sectors.start - self.first),
            header_offset: self.header_offset,
        }
    }

    /// The numbers of the sectors.
    pub fn range(&self) -> Range<u64> {
        self.first..self.first + self.count
    }

    /// The numbers of the sectors that the image holds, in whole or in part.
    pub fn held_sectors(&self) -> Range<u64> {
        self.first..self.first + self.held_count()
    }

    /// The number of sectors that the image holds, in whole or in part.
    pub fn held_count(&self) -> u64 {
        self.count.min(self.stored.sectors_in_store())
    }

    /// The number of bytes by which whole audio ends before the end of its last sector, as the
    /// samples in a WAV file may. A recorder fills those with silence, so they are no loss.
    pub fn unfilled_bytes(&self) -> u64 {
        let sectors = &self.stored.sectors;
        let Some(end) = sectors.stated_end else { return 0 };
        let unfilled = sectors.offset_of(self.count).saturating_sub(end);
        let is_whole = end <= sectors.store.length() && unfilled < sectors.stride;
        if self.stored.form.is_audio() && is_whole { unfilled } else { 0 }
    }

    /// Whether the store holds only user data, with nothing between the sectors.
    pub fn is_contiguous_user_data(&self) -> bool {
        self.stored.form == StoredForm::Data && self.stored.sectors.stride == DISC_SECTOR_BYTES
    }
}

/// Builds up the tracks of a disc one after another, as a container describes them.
///
/// For each track, call [`start_track`](Self::start_track), give the sectors of its pregap, call
/// [`end_pregap`](Self::end_pregap), and give its remaining sectors.
#[derive(Default)]
pub(crate) struct TrackLayout {
    pub tracks: Vec<Track>,
    pub spans: Vec<Span>,
    /// The stored sectors that lie before sector 0. They have no addresses, and are not delivered.
    pub first_pregap: Vec<Span>,
    pub details: DiscDetails,
    /// The number of the next sector.
    pub next: u64,
    is_in_pregap: bool,
}

impl TrackLayout {
    /// A longer run of sectors is cut to this, so that sums of sector numbers cannot overflow.
    const MAX_RUN: u64 = u32::MAX as u64;

    /// Starts a track, at the start of its pregap.
    pub fn start_track(&mut self, number: u32, session: u32, mode: TrackMode) -> &mut Track {
        self.end_pregap();
        self.is_in_pregap = true;
        self.tracks.push_mut(Track::new(number, session, mode, self.next))
    }

    /// Ends the pregap of the last track. A cue sheet calls this point `INDEX 01`.
    pub fn end_pregap(&mut self) {
        if !self.is_in_pregap {
            return;
        }
        self.is_in_pregap = false;
        // A file system counts its sectors from the end of the first pregap, so that is dropped.
        if let [first] = &mut self.tracks[..]
            && first.mode != TrackMode::Audio
        {
            self.next -= first.pregap;
            first.start = self.next;
            self.first_pregap.append(&mut self.spans);
        }
    }

    /// Adds `count` sectors that the image stores to the last track.
    pub fn add_stored(&mut self, stored: StoredSectors, count: u64) {
        let count = count.min(Self::MAX_RUN);
        if let Some(track) = self.tracks.last_mut() {
            track.sector_bytes = stored.form.bytes() as u32;
            track.subchannel |= stored.subchannel.is_some();
            if !self.is_in_pregap {
                track.sectors = self.next + count - track.start;
            }
        }
        if count > 0 {
            self.spans.push(Span::new(self.next, count, stored));
        }
        self.add_unstored(count);
    }

    /// Notes that some of the last track lies in `file`, and moves past the `count` sectors that
    /// the sheet gives to it there.
    pub fn add_undecoded(&mut self, file: &UndecodedFile, count: u64) {
        let Some(track) = self.tracks.last_mut() else { return };
        track.attributes.set("file", file.name());

        let files = &mut self.details.undecoded_files;
        let known = match files.iter().position(|known| known.path == file.path) {
            Some(index) => &mut files[index],
            None => files.push_mut(file.clone()),
        };
        if known.tracks.last() != Some(&track.number) {
            known.tracks.push(track.number);
        }
        self.add_unstored(count);
    }

    /// Moves past `count` sectors that are on the disc, but not in the image.
    pub fn add_unstored(&mut self, count: u64) {
        let count = count.min(Self::MAX_RUN);
        self.next += count;
        if self.is_in_pregap
            && let Some(track) = self.tracks.last_mut()
        {
            track.pregap += count;
            track.start = self.next;
        }
    }

    /// Moves the track at `track_index`, and all after it, `distance` sectors further out.
    ///
    /// That is needed because images leave out the gaps between sessions.
    pub fn move_out(&mut self, track_index: usize, distance: u64) {
        let first_moved = with_pregap(&self.tracks[track_index]).start;
        for span in &mut self.spans {
            if span.first >= first_moved {
                span.first += distance;
            }
        }
        for track in &mut self.tracks[track_index..] {
            track.start += distance;
        }
    }

    /// Moves each raw track to where its sectors' headers say that it lies, and notes for each span
    /// what its headers should say.
    pub fn follow_headers(&mut self) {
        for index in 0..self.tracks.len() {
            let start = self.tracks[index].start;
            let Some(span) = self.spans.iter().find(|span| span.range().contains(&start)) else {
                continue;
            };
            if let Some(by_headers) = span.stored.address_in_headers(start - span.first)
                && by_headers > start.cast_signed()
            {
                self.move_out(index, by_headers.cast_unsigned() - start);
            }
        }
        for span in &mut self.spans {
            span.header_offset = match span.stored.address_in_headers(0) {
                Some(by_headers) if span.range().end < MAX_SECTORS => {
                    Some(by_headers - span.first.cast_signed())
                }
                _ => None,
            };
        }
    }
}

/// The numbers of a track's sectors, including its pregap.
pub(crate) fn with_pregap(track: &Track) -> Range<u64> {
    track.start.saturating_sub(track.pregap)..track.range().end
}

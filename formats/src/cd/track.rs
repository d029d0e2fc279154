//! Tracks, and where an image keeps their sectors.

use std::fmt::Debug;
use std::io;
use std::ops::Range;
use std::sync::Arc;

pub use unspool_core::{Session, Track, TrackMode};

pub(crate) use crate::block::{MissingFile, Store};
use crate::cd;
use unspool_core::Condition;
use unspool_core::source::{Image, RescueMap};

/// How much of each sector is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// The 2048 bytes of user data.
    Data,
    /// The 2324 bytes of user data of Form 2.
    Form2,
    /// All of a Mode 2 sector after its header.
    Mode2,
    /// All of a data sector.
    Raw,
    Audio {
        is_big_endian: bool,
    },
}

impl Form {
    pub const AUDIO: Self = Self::Audio { is_big_endian: false };

    pub fn bytes(self) -> usize {
        match self {
            Self::Data => cd::FORM_1_DATA,
            Self::Form2 => cd::FORM_2_DATA,
            Self::Mode2 => cd::RAW - cd::HEADER,
            Self::Raw | Self::Audio { .. } => cd::RAW,
        }
    }

    /// Whether its sectors come with their EDC.
    pub fn has_codes(self) -> bool {
        matches!(self, Self::Raw | Self::Mode2)
    }

    pub fn is_audio(self) -> bool {
        matches!(self, Self::Audio { .. })
    }

    /// The form that has this many bytes, and whether a subchannel makes up the rest of them.
    pub fn of_size(mode: TrackMode, bytes: u64) -> Option<(Self, bool)> {
        let forms = if mode == TrackMode::Audio {
            &[Self::AUDIO][..]
        } else {
            &[Self::Data, Self::Form2, Self::Mode2, Self::Raw]
        };
        let mut choices = forms.iter().flat_map(|&form| [(form, false), (form, true)]);
        choices.find(|&(form, has_subchannel)| {
            (form.bytes() + usize::from(has_subchannel) * cd::SUBCHANNEL) as u64 == bytes
        })
    }
}

/// Pieces of one size at even distances in a store.
#[derive(Clone, Debug)]
pub(crate) struct Strided {
    pub store: Arc<dyn Store>,
    pub offset: u64,
    pub stride: u64,
}

impl Strided {
    /// The same, from the `index`th piece on.
    pub fn from(&self, index: u64) -> Self {
        Self {
            offset: self.offset.saturating_add(index.saturating_mul(self.stride)),
            ..self.clone()
        }
    }

    /// How many bytes the store has from the first piece on.
    pub fn available(&self) -> u64 {
        self.store.length().saturating_sub(self.offset)
    }

    /// The start of the `index`th piece.
    pub fn peek<const N: usize>(&self, index: u64) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        self.store.read(self.from(index).offset, &mut bytes).ok().map(|()| bytes)
    }
}

/// Sectors as an image stores them.
#[derive(Clone, Debug)]
pub(crate) struct Stored {
    pub form: Form,
    pub sectors: Strided,
    pub subchannel: Option<Strided>,
}

impl Stored {
    /// Sectors one after another from `offset` on, each followed by its subchannel if it has one.
    pub fn new(store: Arc<dyn Store>, offset: u64, (form, has_subchannel): (Form, bool)) -> Self {
        let stride = (form.bytes() + usize::from(has_subchannel) * cd::SUBCHANNEL) as u64;
        let sectors = Strided { store, offset, stride };
        let subchannel = has_subchannel.then(|| Strided {
            offset: offset.saturating_add(form.bytes() as u64),
            ..sectors.clone()
        });
        Self { form, sectors, subchannel }
    }

    pub fn from(&self, index: u64) -> Self {
        Self {
            form: self.form,
            sectors: self.sectors.from(index),
            subchannel: self.subchannel.as_ref().map(|sub| sub.from(index)),
        }
    }

    /// How many sectors the store has from the first on, counting one that is cut short.
    pub fn available(&self) -> u64 {
        self.sectors.available().div_ceil(self.sectors.stride)
    }

    /// The address that the sectors' own headers give to the `index`th, if two in a row agree.
    pub fn own_address(&self, index: u64) -> Option<i64> {
        let address = |ahead: u64| {
            Some(
                cd::address(&self.sectors.peek::<{ cd::HEADER }>(index + ahead)?)?
                    - ahead.cast_signed(),
            )
        };
        (0..16)
            .filter(|_| self.form == Form::Raw)
            .find_map(|ahead| address(ahead).filter(|&found| address(ahead + 1) == Some(found)))
    }
}

/// Consecutive sectors that are stored alike.
#[derive(Clone, Debug)]
pub(crate) struct Span {
    pub first: u64,
    pub count: u64,
    pub stored: Stored,
    /// If the sectors' headers count on properly, how far their addresses are from the disc's.
    pub header_offset: Option<i64>,
}

impl Span {
    pub fn range(&self) -> Range<u64> {
        self.first..self.first + self.count
    }

    /// Whether its user data lies in the store with nothing between.
    pub fn is_linear(&self) -> bool {
        self.stored.form == Form::Data
            && self.stored.sectors.stride == unspool_core::DISC_SECTOR_BYTES
    }
}

/// Lays out tracks one after another, as a container describes them.
#[derive(Default)]
pub(crate) struct Layout {
    pub tracks: Vec<Track>,
    pub spans: Vec<Span>,
    /// The address of the next sector.
    pub next: u64,
    is_in_pregap: bool,
}

impl Layout {
    /// Starts a track at its pregap.
    pub fn track(&mut self, number: u32, session: u32, mode: TrackMode) -> &mut Track {
        self.index_one();
        self.is_in_pregap = true;
        let track = Track::new(number, session, mode, self.next);
        let index = self.tracks.len();
        self.tracks.push(track);
        &mut self.tracks[index]
    }

    /// Ends the pregap of the last track.
    pub fn index_one(&mut self) {
        // A file system counts from the end of the first pregap.
        if let (true, [first]) = (std::mem::take(&mut self.is_in_pregap), &mut self.tracks[..])
            && first.mode != TrackMode::Audio
        {
            self.next -= first.pregap;
            first.start = self.next;
            self.spans.clear();
        }
    }

    /// Adds sectors to the last track.
    pub fn add(&mut self, stored: Stored, count: u64) {
        let count = count.min(u32::MAX.into());
        if let Some(track) = self.tracks.last_mut() {
            track.sector_bytes = stored.form.bytes() as u32;
            track.subchannel |= stored.subchannel.is_some();
            if !self.is_in_pregap {
                track.sectors = self.next + count - track.start;
            }
        }
        self.spans.extend((count > 0).then_some(Span {
            first: self.next,
            count,
            stored,
            header_offset: None,
        }));
        self.pass(count);
    }

    /// Passes sectors that are on the disc but not in the image.
    pub fn pass(&mut self, count: u64) {
        let count = count.min(u32::MAX.into());
        self.next += count;
        if let Some(track) = self.tracks.last_mut().filter(|_| self.is_in_pregap) {
            (track.pregap, track.start) = (track.pregap + count, self.next);
        }
    }

    /// Moves a track, and all after it, further out: images leave out the gaps between sessions.
    pub fn move_out(&mut self, track: usize, distance: u64) {
        let from = self.tracks[track].start.saturating_sub(self.tracks[track].pregap);
        self.spans
            .iter_mut()
            .filter(|span| span.first >= from)
            .for_each(|span| span.first += distance);
        self.tracks[track..].iter_mut().for_each(|track| track.start += distance);
    }

    /// Puts each raw track where its sectors say that it is.
    pub fn follow_headers(&mut self) {
        for index in 0..self.tracks.len() {
            let start = self.tracks[index].start;
            let Some(span) = self.spans.iter().find(|span| span.range().contains(&start)) else {
                continue;
            };
            if let Some(Ok(distance @ 1..)) = span
                .stored
                .own_address(start - span.first)
                .map(|own| u64::try_from(own - start.cast_signed()))
            {
                self.move_out(index, distance);
            }
        }
        for span in &mut self.spans {
            let offset = |index: u64| {
                Some(span.stored.own_address(index)? - (span.first + index).cast_signed())
            };
            span.header_offset = offset(0).filter(|_| span.range().end < cd::MAX_SECTORS);
        }
    }
}

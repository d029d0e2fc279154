//! Data sectors where the table of contents says that there is audio.
//!
//! A CD-i Ready disc hides its data in the pregap of its first audio track, so that CD players skip
//! it. Such sectors are read as data. To file systems they are a track of their own, which has the
//! number of the audio track that follows it.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use unspool_core::source::RescueMap;
use unspool_core::{Code, Condition, Place, Report, Track, TrackMode, field};

use super::capture::track_mode;
use super::raw::{self, HEADER_BYTES, RAW_SECTOR_BYTES};
use super::track::{Span, StoredForm, TrackLayout, with_pregap};
use crate::block::Store;

/// One sector in this many is looked at, to tell whether a pregap has any data sectors.
const SAMPLE_DISTANCE: usize = 50;

/// Makes the data sectors in the pregaps of audio tracks readable as data. Those that cannot be
/// read in that way get a finding.
pub(crate) fn find(layout: &mut TrackLayout, report: &Report) {
    let mut spans = Vec::new();
    for span in std::mem::take(&mut layout.spans) {
        let owner = layout.tracks.iter().find(|track| with_pregap(track).contains(&span.first));
        match owner {
            Some(track) if span.stored.form.is_audio() => {
                spans.extend(separate_data(span, track, report));
            }
            _ => spans.push(span),
        }
    }
    layout.spans = spans;
}

/// Divides a `span` of the audio `track` into the spans that hold audio and data.
fn separate_data(span: Span, track: &Track, report: &Report) -> Vec<Span> {
    let number = track.number;
    let add_finding = |code: Code, what: String| {
        let mut place = Place::default();
        place.sector = Some(span.first);
        report.add_finding(code, place, what);
    };
    let report_delivered_as_audio = |part: &str| {
        let what = format!("{part} {number} holds data sectors, which are delivered as audio");
        add_finding(Code::NotUnpacked, what);
    };

    if span.first >= track.start {
        if has_data_header(&span, span.first) && has_data_header(&span, span.first + 1) {
            report_delivered_as_audio("The audio track");
        }
        return vec![span];
    }
    let Some(sectors) = find_data_sectors(&span) else { return vec![span] };
    // After a data track, the pregap of an audio track normally starts with empty data sectors.
    if is_empty_data(&span, sectors.clone()) {
        return vec![span];
    }
    let data = as_data(span.part(sectors.clone()));
    let before = span.part(span.first..sectors.start);
    let has_right_address = data.stored.address_in_headers(0) == Some(data.first.cast_signed());
    if !has_right_address || !before.is_blank() {
        report_delivered_as_audio("The pregap of the audio track");
        return vec![span];
    }

    let what = format!("The pregap of the audio track {number} holds data, and is read as that");
    add_finding(Code::StructureIrregular, what);
    let mut parts = vec![before, data, span.part(sectors.end..span.range().end)];
    parts.retain(|part| part.count > 0);
    parts
}

/// Returns the same sectors as the span of `audio`, to be read as data.
fn as_data(mut audio: Span) -> Span {
    // A container that stores audio with the high byte first has swapped these bytes too.
    if audio.stored.form != StoredForm::AUDIO {
        audio.stored.sectors.store = Arc::new(SwappedStore(audio.stored.sectors.store));
    }
    audio.stored.form = StoredForm::Raw;
    Span { header_offset: Some(0), ..audio }
}

/// A store with each pair of bytes swapped. Every read must start at a sector.
#[derive(Debug)]
struct SwappedStore(Arc<dyn Store>);

impl Store for SwappedStore {
    fn length(&self) -> u64 {
        self.0.length()
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read(offset, buffer)?;
        raw::swap_bytes(buffer);
        Ok(())
    }

    fn rescue_map(&self) -> Option<&RescueMap> {
        self.0.rescue_map()
    }
}

/// Returns whether a sector starts with a sync pattern, in either byte order.
fn has_data_header(span: &Span, number: u64) -> bool {
    let Some(mut header) = span.stored.sectors.peek::<HEADER_BYTES>(number - span.first) else {
        return false;
    };
    // The mode is not looked at, because a drive that reads data as audio leaves it scrambled.
    if header.starts_with(&raw::SYNC) {
        return true;
    }
    raw::swap_bytes(&mut header);
    header.starts_with(&raw::SYNC)
}

/// Returns the sectors from the first data sector of `span` to its last, if it has several.
fn find_data_sectors(span: &Span) -> Option<Range<u64>> {
    let is_data = |&number: &u64| has_data_header(span, number);
    span.held_sectors().step_by(SAMPLE_DISTANCE).find(is_data)?;
    let first = span.held_sectors().find(is_data)?;
    let last = span.held_sectors().rfind(is_data)?;
    (first < last).then_some(first..last + 1)
}

/// Returns whether none of the `sectors` is known to have user data other than zeros. Scrambled
/// sectors cannot be decoded, and count as empty unless there are more than a pregap normally has.
fn is_empty_data(span: &Span, sectors: Range<u64>) -> bool {
    /// The standard asks for a pregap of three seconds between a data track and an audio track.
    const MAX_NORMAL_SECTORS: u64 = 225;

    let may_be_normal = sectors.end - sectors.start <= MAX_NORMAL_SECTORS;
    for number in sectors {
        let Some(mut bytes) = span.stored.sectors.peek::<RAW_SECTOR_BYTES>(number - span.first)
        else {
            continue;
        };
        if !bytes.starts_with(&raw::SYNC) {
            raw::swap_bytes(&mut bytes);
        }
        let decoded = raw::decode_raw(&bytes);
        let is_empty = match decoded.condition {
            Condition::Damaged => may_be_normal,
            _ => field::is_zero(decoded.data),
        };
        if !is_empty {
            return false;
        }
    }
    true
}

/// Returns the `listed` tracks, and before each audio track one for any data in its pregap.
pub(super) fn with_pregap_tracks(listed: &[Track], spans: &[Span]) -> Vec<Track> {
    let mut tracks = Vec::new();
    for track in listed {
        let mut track = track.clone();
        if track.mode == TrackMode::Audio {
            for span in spans.iter().filter(|span| span.stored.form == StoredForm::Raw) {
                if (with_pregap(&track).start..track.start).contains(&span.first) {
                    tracks.push(split_off_data(&mut track, span));
                }
            }
        }
        tracks.push(track);
    }
    tracks
}

/// Makes a track of a `span` of data, and takes that out of the pregap of the `audio` track.
fn split_off_data(audio: &mut Track, span: &Span) -> Track {
    let header = span.stored.sectors.peek::<HEADER_BYTES>(0).unwrap_or_default();
    let mut data = Track::new(audio.number, audio.session, track_mode(&header), span.first);
    data.pregap = span.first - with_pregap(audio).start;
    data.sectors = span.count;
    data.sector_bytes = RAW_SECTOR_BYTES as u32;
    data.subchannel = audio.subchannel;
    audio.pregap = audio.start.saturating_sub(span.range().end);
    data
}

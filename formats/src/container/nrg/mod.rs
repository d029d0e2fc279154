//! Nero's images.
//!
//! The file holds the sectors, then a list of chunks that describe them, and last a footer that
//! points to the first chunk. Each session has one chunk that lists its tracks. For a session that
//! is written disc-at-once, a cue chunk before that one gives the addresses of the tracks.

mod chunks;

use std::sync::Arc;

use unspool_core::source::{self, Image, Source, Stream};
use unspool_core::{
    Attributes, Code, Container, Error, ErrorKind, Observer, Place, Report, Result, SetAttribute,
    TrackMode, field, limits, text,
};

use self::chunks::{
    ChunkHeader, CueAddress, CueEntry, DaoEntry, DaoHeader, Footer, Lba, Msf, Offset, TaoEntry,
};
use super::format::{Format, OpenContext, Opener, Probe};
use super::metadata::{self, Control};
use super::sector_format::{SectorFormat, TrackType};
use super::unused_bytes::report_data_between_tracks;
use crate::block::Store;
use crate::cd;
use crate::cd::track::{Span, TrackLayout};

/// This container's row in the table of containers.
pub(super) static FORMAT: Format = Format {
    container: Container::Nrg,
    extensions: &["nrg"],
    probe: Probe::Signature(has_footer),
    opener: Opener::Image(open),
};

/// Returns whether `source` ends as a Nero image does.
fn has_footer(source: &Source, _head: &mut Stream<'_>) -> bool {
    // The end of a file that can only be read forward is out of reach, so its name has to do.
    if source.is_forward_only() {
        return source::extension(source.path()) == "nrg";
    }
    let image = Image::open(source, &Observer::default(), &Report::default());
    image.is_ok_and(|image| find_first_chunk(&image).is_some())
}

/// Returns the offset of the first chunk, if the image has a footer that gives a plausible one.
fn find_first_chunk(image: &Image) -> Option<u64> {
    let mut footer = [0; Footer::BYTES];
    let footer_offset = image.length().checked_sub(Footer::BYTES as u64)?;
    image.read(footer_offset, &mut footer).ok()?;

    let first_chunk = field::parse::<Footer>(&footer)?.first_chunk();
    let chunk_bytes = image.length().checked_sub(first_chunk)?;
    (chunk_bytes <= limits::MAX_METADATA_BYTES as u64).then_some(first_chunk)
}

/// Reads the chunks, and lays out the tracks that they describe.
fn open(source: &Source, context: &OpenContext<'_>) -> Result<TrackLayout> {
    let image = context.open_image(source)?;
    let Some(first_chunk) = find_first_chunk(&image) else {
        let message = "it has no Nero footer; read a cut image with --container iso or raw";
        return Err(malformed(image.length(), message));
    };
    let mut chunks = vec![0; (image.length() - first_chunk) as usize];
    image.read(first_chunk, &mut chunks).map_err(|error| Error::io(ErrorKind::Read, &error))?;

    let mut builder = LayoutBuilder {
        image,
        layout: TrackLayout::default(),
        session: 0,
        indexes: Vec::new(),
        report: context.report,
    };
    let mut offset = 0;
    while let Some(header) = field::parse::<ChunkHeader>(&chunks[offset..])
        && &header.id != b"END!"
    {
        let body_offset = offset + ChunkHeader::BYTES;
        let body = chunks[body_offset..].get(..header.body_size as usize);
        if body.and_then(|body| builder.add_chunk(&header.id, body)).is_none() {
            let message = "this chunk is cut short, or has a type of track that is not known";
            return Err(malformed(first_chunk + offset as u64, message));
        }
        offset = body_offset + header.body_size as usize;
    }

    if builder.layout.tracks.is_empty() {
        return Err(malformed(first_chunk, "its chunks give no tracks"));
    }
    report_data_between_tracks(&builder.layout, &builder.image, first_chunk, context.report);
    Ok(builder.layout)
}

fn malformed(offset: u64, message: &str) -> Error {
    Error::new(ErrorKind::Malformed, message).at(Place::byte(offset))
}

/// Builds a layout from one chunk after another. A method returns `None` if its chunk is malformed.
struct LayoutBuilder<'a> {
    image: Arc<dyn Store>,
    layout: TrackLayout,
    /// The number of the latest session.
    session: u32,
    /// What the latest cue chunk says about the session whose tracks come next.
    indexes: Vec<TrackIndex>,
    report: &'a Report,
}

/// What a cue chunk says about one index of a track.
struct TrackIndex {
    track: u64,
    index: u64,
    address: i64,
    control: Control,
}

impl LayoutBuilder<'_> {
    /// Takes in one chunk.
    fn add_chunk(&mut self, id: &[u8; 4], body: &[u8]) -> Option<()> {
        match id {
            b"CUES" => self.read_indexes::<Msf>(body),
            b"CUEX" => self.read_indexes::<Lba>(body),
            b"DAOI" => self.add_disc_at_once_session::<u32>(body),
            b"DAOX" => self.add_disc_at_once_session::<u64>(body),
            b"ETNF" => self.add_track_at_once_session::<u32>(body),
            b"ETN2" => self.add_track_at_once_session::<u64>(body),
            _ => {
                self.add_description(id, body);
                Some(())
            }
        }
    }

    /// Takes in a chunk that does not bear on the layout.
    fn add_description(&mut self, id: &[u8; 4], body: &[u8]) {
        let name = id.escape_ascii().to_string();
        match id {
            b"CDTX" => self.layout.details.cd_text.extend(body),
            // These count a session's tracks, and say how Nero is to record the disc.
            b"SINF" | b"MTYP" | b"DINF" | b"TOCT" | b"RELO" => {}
            // These hold the names of the audio files and of the volume, each ended by a NUL.
            b"AFNM" | b"VOLM" => {
                let key = format!("nero.{}", name.to_ascii_lowercase());
                for part in body.split(|&byte| byte == 0).filter(|part| !part.is_empty()) {
                    let value = text::text_or_hex(part);
                    metadata::append(&mut self.layout.details.attributes, &key, &value, "; ");
                }
            }
            _ => {
                let what = format!(
                    "The image has a chunk \"{name}\" of {} bytes, which is not understood",
                    body.len()
                );
                self.report.add_finding(Code::NotUnderstood, Place::default(), what);
            }
        }
    }

    /// Keeps the addresses in a cue chunk for the session that follows.
    fn read_indexes<A: CueAddress>(&mut self, body: &[u8]) -> Option<()> {
        /// A disc has at most 99 tracks of 100 indexes, and a lead-in and a lead-out.
        const MAX_INDEXES: usize = 10_000;

        self.indexes.clear();
        for bytes in body.chunks_exact(CueEntry::<A>::BYTES).take(MAX_INDEXES) {
            let entry: CueEntry<A> = field::parse(bytes)?;
            self.indexes.push(TrackIndex {
                track: cd::from_bcd(entry.track),
                index: cd::from_bcd(entry.index),
                address: entry.address.sector(),
                control: Control(entry.control_and_adr >> 4),
            });
        }
        Some(())
    }

    /// Returns the indexes of a track from index 1 on, as the cue chunk gives them.
    fn indexes_of_track(&self, number: u32) -> impl Iterator<Item = &TrackIndex> {
        self.indexes.iter().filter(move |index| index.track == u64::from(number) && index.index > 0)
    }

    /// Returns the address that the cue chunk gives for a track, unless that is negative.
    fn start_of_track(&self, number: u32) -> Option<u64> {
        u64::try_from(self.indexes_of_track(number).next()?.address).ok()
    }

    /// Returns the flags and the later indexes that the cue chunk gives for a track.
    fn track_attributes(&self, number: u32, mode: TrackMode) -> Attributes {
        let mut attributes = Attributes::new();
        let mut indexes = self.indexes_of_track(number);
        let Some(start) = indexes.next() else { return attributes };
        attributes.set("flags", start.control.flags(mode));
        for later in indexes {
            metadata::add_index(&mut attributes, later.address.abs_diff(start.address));
        }
        attributes
    }

    /// Adds the tracks in a `DAOI` or `DAOX` chunk.
    fn add_disc_at_once_session<O: Offset>(&mut self, body: &[u8]) -> Option<()> {
        self.session += 1;
        let header: DaoHeader = field::parse(body)?;
        let catalog = String::from_utf8_lossy(field::until_nul(&header.catalog));
        self.layout.details.attributes.set("catalog", catalog);
        let entries = body.get(DaoHeader::BYTES..)?.chunks_exact(DaoEntry::<O>::BYTES);
        for (number, bytes) in (u32::from(header.first_track)..).zip(entries) {
            let entry: DaoEntry<O> = field::parse(bytes)?;
            self.add_disc_at_once_track(number, &entry)?;
        }
        Some(())
    }

    /// Adds a track that is stored with its pregap.
    fn add_disc_at_once_track<O: Offset>(
        &mut self,
        number: u32,
        entry: &DaoEntry<O>,
    ) -> Option<()> {
        let TrackType { mode, format } = entry.mode.track_type()?;
        // The stated sector size overrules the mode code, if it is a size that sectors can have.
        let format = SectorFormat::of_size(mode, entry.sector_size.into()).unwrap_or(format);

        let pregap_offset: u64 = entry.pregap_offset.into();
        let start_offset: u64 = entry.start_offset.into();
        let end_offset: u64 = entry.end_offset.into();
        let mut pregap_sectors = start_offset.checked_sub(pregap_offset)? / format.stride();
        let track_sectors = end_offset.checked_sub(start_offset)? / format.stride();
        let mut stored = format.stored_in(self.image.clone(), pregap_offset);

        // The two seconds before the first track have no addresses, so they are left out.
        if self.layout.tracks.is_empty() {
            let skipped = pregap_sectors.min(cd::FIRST_PREGAP);
            self.layout.first_pregap.push(Span::new(0, skipped, stored.clone()));
            stored = stored.starting_at(skipped);
            pregap_sectors -= skipped;
        }

        let start = self.start_of_track(number).unwrap_or(0);
        self.skip_to(start.saturating_sub(pregap_sectors));
        let attributes = self.track_attributes(number, mode);
        let track = self.layout.start_track(number, self.session, mode);
        track.attributes = attributes;
        track.attributes.set("isrc", String::from_utf8_lossy(field::until_nul(&entry.isrc)));
        self.layout.add_stored(stored.clone(), pregap_sectors);
        self.layout.end_pregap();
        self.layout.add_stored(stored.starting_at(pregap_sectors), track_sectors);
        Some(())
    }

    /// Adds tracks that are stored without their pregaps.
    fn add_track_at_once_session<O: Offset>(&mut self, body: &[u8]) -> Option<()> {
        self.session += 1;
        for (index, bytes) in body.chunks_exact(TaoEntry::<O>::BYTES).enumerate() {
            let entry: TaoEntry<O> = field::parse(bytes)?;
            let TrackType { mode, format } = entry.mode.track_type()?;
            let number = self.layout.tracks.last().map_or(1, |last| last.number + 1);

            // The addresses leave the pregaps out of account, so only the first one is of use.
            if index == 0 {
                self.skip_to(entry.address.into());
            }
            self.layout.start_track(number, self.session, mode);
            if index > 0 {
                self.layout.add_unstored(cd::FIRST_PREGAP);
            }
            self.layout.end_pregap();

            let stored = format.stored_in(self.image.clone(), entry.offset.into());
            self.layout.add_stored(stored, entry.size.into() / format.stride());
        }
        Some(())
    }

    /// Leaves a gap up to `address`, unless the layout has already got that far.
    fn skip_to(&mut self, address: u64) {
        self.layout.add_unstored(address.saturating_sub(self.layout.next));
    }
}

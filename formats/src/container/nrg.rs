//! Nero's images: the sectors, then chunks that describe them, then a pointer to the first chunk.

use std::sync::Arc;

use crate::cd;
use crate::cd::track::{Form, Layout, Stored, TrackMode};
use unspool_core::source::{self, Image, Source};
use unspool_core::{
    Error, ErrorKind, Observer, Place, Report, Result, SetAttribute, field, limits,
};

const FOOTER: u64 = 12;

/// The offset of the first chunk. Since version 5.5 it has 64 bits.
fn first_chunk(image: &Image) -> Option<u64> {
    let mut footer = [0; FOOTER as usize];
    image.read(image.length().checked_sub(FOOTER)?, &mut footer).ok()?;
    let offset = match (footer.strip_prefix(b"NER5"), footer[4..].strip_prefix(b"NERO")) {
        (Some(offset), _) | (_, Some(offset)) => number(offset),
        _ => return None,
    };
    (image.length().checked_sub(offset)? <= limits::MAX_METADATA_BYTES as u64).then_some(offset)
}

/// The end of a compressed file is out of reach, so there its name has to do.
pub(super) fn has_footer(source: &Source) -> bool {
    if source.is_compressed() {
        return source::extension(source.path()) == "nrg";
    }
    Image::open(source, &Observer::default(), &Report::default())
        .is_ok_and(|image| first_chunk(&image).is_some())
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn mode(code: u8) -> Option<(TrackMode, (Form, bool))> {
    Some(match code {
        0x00 => (TrackMode::Mode1, (Form::Data, false)),
        0x02 => (TrackMode::Mode2, (Form::Data, false)),
        0x03 => (TrackMode::Mode2, (Form::Mode2, false)),
        0x05 | 0x0F => (TrackMode::Mode1, (Form::Raw, code == 0x0F)),
        0x06 | 0x11 => (TrackMode::Mode2, (Form::Raw, code == 0x11)),
        0x07 | 0x10 => (TrackMode::Audio, (Form::AUDIO, code == 0x10)),
        _ => return None,
    })
}

pub(super) fn layout(image: Arc<Image>) -> Result<Layout> {
    let malformed = |offset: u64, message: &str| {
        Error::new(ErrorKind::Malformed, message).at(Place::byte(offset))
    };
    let start = first_chunk(&image).ok_or_else(|| {
        malformed(
            image.length(),
            "it has no Nero footer; read a cut image with --container iso or raw",
        )
    })?;
    let mut chunks = vec![0; (image.length() - start) as usize];
    image.read(start, &mut chunks).map_err(|error| Error::io(ErrorKind::Read, &error))?;

    let mut reader = Reader { image, layout: Layout::default(), session: 0, cue: Vec::new() };
    let mut at = 0;
    while let Some(header) = chunks.get(at..at + 8).filter(|header| !header.starts_with(b"END!")) {
        let body = chunks.get(at + 8..).and_then(|rest| rest.get(..number(&header[4..]) as usize));
        let read = body.and_then(|body| reader.chunk(&header[..4], body).map(|()| body.len()));
        at += 8 + read.ok_or_else(|| {
            malformed(
                start + at as u64,
                "this chunk is cut short, or has a type of track that is not known",
            )
        })?;
    }
    if reader.layout.tracks.is_empty() {
        Err(malformed(start, "its chunks give no tracks"))
    } else {
        Ok(reader.layout)
    }
}

struct Reader {
    image: Arc<Image>,
    layout: Layout,
    session: u32,
    /// The address of each track of the session whose tracks come next.
    cue: Vec<(u64, i64)>,
}

impl Reader {
    fn chunk(&mut self, id: &[u8], body: &[u8]) -> Option<()> {
        match id {
            b"CUES" | b"CUEX" => {
                let address = |bytes: &[u8]| match id {
                    b"CUEX" => i64::from((number(bytes) as u32).cast_signed()),
                    _ => {
                        cd::frames([bytes[1], bytes[2], bytes[3]].map(u64::from)).cast_signed()
                            - cd::FIRST_PREGAP.cast_signed()
                    }
                };
                self.cue = body
                    .chunks_exact(8)
                    .filter(|entry| entry[2] == 1)
                    .map(|entry| (cd::from_bcd(entry[1]), address(&entry[4..])))
                    .collect();
                Some(())
            }
            b"DAOI" | b"DAOX" => self.disc_at_once(body, if id == b"DAOX" { 8 } else { 4 }),
            b"ETNF" | b"ETN2" => self.track_at_once(body, if id == b"ETN2" { 8 } else { 4 }),
            _ => Some(()),
        }
    }

    fn next_number(&self) -> u32 {
        self.layout.tracks.last().map_or(1, |last| last.number + 1)
    }

    /// Each track has the offsets of its pregap, its start and its end.
    fn disc_at_once(&mut self, body: &[u8], width: usize) -> Option<()> {
        self.session += 1;
        for (track, entry) in
            (u32::from(*body.get(20)?)..).zip(body.get(22..)?.chunks_exact(18 + 3 * width))
        {
            let (mode, form) = mode(entry[14])?;
            let form = Form::of_size(mode, number(&entry[12..14])).unwrap_or(form);
            let [pregap, start, end] =
                [0, 1, 2].map(|index| number(&entry[18 + index * width..][..width]));
            let stored = Stored::new(self.image.clone(), pregap, form);
            let [mut before, sectors] = [start.checked_sub(pregap)?, end.checked_sub(start)?]
                .map(|bytes| bytes / stored.sectors.stride);
            // The two seconds before the first track have no addresses.
            let unaddressed =
                if self.layout.tracks.is_empty() { before.min(cd::FIRST_PREGAP) } else { 0 };
            before -= unaddressed;
            let address = self
                .cue
                .iter()
                .find(|entry| entry.0 == u64::from(track))
                .and_then(|entry| u64::try_from(entry.1).ok());
            self.layout
                .pass(address.unwrap_or(0).saturating_sub(before).saturating_sub(self.layout.next));
            self.layout
                .track(track, self.session, mode)
                .attributes
                .set("isrc", String::from_utf8_lossy(field::until_nul(&entry[..12])));
            self.layout.add(stored.from(unaddressed), before);
            self.layout.index_one();
            self.layout.add(stored.from(unaddressed + before), sectors);
        }
        Some(())
    }

    /// Each track has an offset, a size, a mode, and an address that leaves the gaps out of account.
    fn track_at_once(&mut self, body: &[u8], width: usize) -> Option<()> {
        self.session += 1;
        for (index, entry) in body.chunks_exact(3 * width + 8).enumerate() {
            let [offset, size] = [0, 1].map(|field| number(&entry[field * width..][..width]));
            let (mode, form) = mode(entry[2 * width + 3])?;
            if index == 0 {
                self.layout
                    .pass(number(&entry[2 * width + 4..][..4]).saturating_sub(self.layout.next));
            }
            self.layout.track(self.next_number(), self.session, mode);
            self.layout.pass(if index == 0 { 0 } else { cd::FIRST_PREGAP });
            self.layout.index_one();
            let stored = Stored::new(self.image.clone(), offset, form);
            let count = size / stored.sectors.stride;
            self.layout.add(stored, count);
        }
        Some(())
    }
}

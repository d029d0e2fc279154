//! MAME's CHD ("compressed hunks of data"), which the `chd` crate decompresses.
//!
//! The data is divided into hunks of one size, each of which is compressed by itself. The CHD of a
//! CD has a metadata record for each track, and gives every sector a frame of 2448 bytes, however
//! much of the sector is stored. That of a DVD has no such records, and holds a plain image.

mod checksums;
mod hunks;
mod panic_guard;

use std::fmt::Display;
use std::sync::Arc;

use ::chd::Chd;
use ::chd::header::Header;
use ::chd::metadata::Metadata;
use unspool_core::source::{Source, Stream};
use unspool_core::{Code, Container, Error, ErrorKind, Place, Report, Result, field, limits, text};

use self::checksums::ChdChecksums;
use self::hunks::{HunkStore, ImageReader};
use self::panic_guard::catch_panic;
pub use self::panic_guard::is_panic_guarded;
use super::format::{Format, OpenContext, Opener, Probe};
use super::sector_format::TrackType;
use super::unused_bytes::report_data_between_tracks;
use super::{bare, metadata};
use crate::block::Store;
use crate::cd;
use crate::cd::track::{StoredForm, StoredSectors, Strided, TrackLayout};

/// This container's row in the table of containers.
pub(super) static FORMAT: Format = Format {
    container: Container::Chd,
    extensions: &["chd"],
    probe: Probe::Signature(has_signature),
    opener: Opener::Image(open),
};

const MAGIC: &[u8] = b"MComprHD";
/// The tags of the metadata records that describe a track.
const TRACK_TAGS: [[u8; 4]; 4] = [*b"CHT2", *b"CHTR", *b"CHGD", *b"CHGT"];
/// The tags of the records that give the kind of medium, or a hard disk's geometry and identity.
const MEDIUM_TAGS: [[u8; 4]; 3] = [*b"DVD ", *b"GDDD", *b"IDNT"];
/// The keys in the record of a track.
const TRACK_KEYS: [&str; 9] =
    ["TRACK", "TYPE", "SUBTYPE", "FRAMES", "PAD", "PREGAP", "PGTYPE", "PGSUB", "POSTGAP"];

/// The room that every sector of a CD takes up.
const FRAME_BYTES: u64 = (cd::RAW_SECTOR_BYTES + cd::SUBCHANNEL_BYTES) as u64;
/// Every track starts at a multiple of this many frames.
const TRACK_ALIGNMENT: u64 = 4;

// The `chd` crate allocates memory by the numbers in the file, so those are limited. chdman's own
// hunks have 19,584 bytes for a CD, and 4096 for a DVD.
const MAX_HUNK_BYTES: u32 = 16 << 20;
const MAX_HUNKS: u32 = 8 << 20;
const MAX_RECORDS: usize = 1000;
/// A longer record that is not understood is only named, and is not kept as an attribute.
const MAX_ATTRIBUTE_BYTES: usize = 4096;

fn has_signature(_source: &Source, head: &mut Stream<'_>) -> bool {
    head.peek(MAGIC.len()) == MAGIC
}

/// Opens the CHD, and lays out the tracks that its metadata describes.
fn open(source: &Source, context: &OpenContext<'_>) -> Result<TrackLayout> {
    let mut reader = ImageReader::new(context.open_image(source)?);
    let header = Header::try_read_header(&mut reader).map_err(unreadable)?;
    check_header(&header)?;

    let mut chd = catch_panic(|| Chd::open(reader, None)).map_err(unreadable)?;
    let records = read_records(&mut chd, context.report);
    let store: Arc<dyn Store> = Arc::new(HunkStore::new(chd, &header));

    let mut layout = if records.iter().any(is_track_record) {
        lay_out_tracks(&records, &store, context.report)?
    } else if u64::from(header.unit_bytes()) == FRAME_BYTES {
        return Err(malformed("the CHD of a CD lists no tracks that Unspool can read"));
    } else {
        bare::plain_layout(store.clone())
    };
    for record in records.iter().filter(|record| !is_track_record(record)) {
        keep_other_record(record, &mut layout, context.report);
    }
    layout.details.checks.add(ChdChecksums::new(
        source.path().to_owned(),
        &header,
        &records,
        store,
    ));
    Ok(layout)
}

fn is_track_record(record: &Metadata) -> bool {
    TRACK_TAGS.contains(&record.metatag.to_be_bytes())
}

/// Lays out the tracks that `records` describe, whose frames are in `store`.
fn lay_out_tracks(
    records: &[Metadata],
    store: &Arc<dyn Store>,
    report: &Report,
) -> Result<TrackLayout> {
    let mut layout = TrackLayout::default();
    let mut first_frame = 0;
    for record in records.iter().filter(|record| is_track_record(record)) {
        let value = field::until_nul(&record.value);
        let text = String::from_utf8_lossy(&value[..value.len().min(MAX_ATTRIBUTE_BYTES)]);
        let Some(track) = TrackRecord::parse(&text) else {
            return Err(malformed(format!("{text:?} does not describe a track")));
        };
        for pair in text.split_whitespace() {
            if !pair.split_once(':').is_some_and(|(key, _value)| TRACK_KEYS.contains(&key)) {
                let number = track.number;
                let what =
                    format!("The CHD says {pair:?} of track {number}, which is not understood");
                report.add_finding(Code::NotUnderstood, Place::default(), what);
            }
        }
        track.add_to(&mut layout, store, first_frame);
        first_frame += track.frames.next_multiple_of(TRACK_ALIGNMENT);
    }
    report_data_between_tracks(&layout, store, store.length(), report);
    Ok(layout)
}

/// Keeps a record that describes no track as an attribute of the disc.
fn keep_other_record(record: &Metadata, layout: &mut TrackLayout, report: &Report) {
    let tag = record.metatag.to_be_bytes();
    let name = tag.trim_ascii().escape_ascii().to_string();
    if record.value.len() <= MAX_ATTRIBUTE_BYTES {
        let value = record.value.strip_suffix(b"\0").unwrap_or(&record.value);
        let key = format!("chd.{}", name.to_ascii_lowercase());
        metadata::append(&mut layout.details.attributes, &key, &text::text_or_hex(value), "; ");
    }
    if !MEDIUM_TAGS.contains(&tag) {
        let what = format!("The CHD has a metadata record \"{name}\", which is not understood");
        report.add_finding(Code::NotUnderstood, Place::default(), what);
    }
}

/// Fails if the CHD cannot be read by itself, or would take too much memory.
fn check_header(header: &Header) -> Result<()> {
    if header.has_parent() {
        let message =
            "the CHD holds only its differences from a parent; merge them with chdman copy";
        return Err(Error::new(ErrorKind::Unrecognised, message));
    }
    if !(1..=MAX_HUNK_BYTES).contains(&header.hunk_size()) || header.hunk_count() > MAX_HUNKS {
        let max_mebibytes = MAX_HUNK_BYTES >> 20;
        let message = format!("a CHD may have {MAX_HUNKS} hunks of {max_mebibytes} MiB at most");
        return Err(Error::new(ErrorKind::Limit, message));
    }
    Ok(())
}

/// Returns the metadata records, up to the first that cannot be read.
fn read_records(chd: &mut Chd<ImageReader>, report: &Report) -> Vec<Metadata> {
    let references: Vec<_> = chd.metadata_refs().take(MAX_RECORDS + 1).collect();
    let mut records = Vec::new();
    let mut total_bytes = 0;
    for reference in references {
        let Ok(record) = reference.and_then(|reference| reference.read(chd.inner())) else {
            let what = "The CHD's list of metadata records is broken, so tracks may be missing";
            report.add_finding(Code::DirectoryDamaged, Place::default(), what);
            break;
        };
        total_bytes += record.value.len();
        if records.len() == MAX_RECORDS || total_bytes > limits::MAX_METADATA_BYTES {
            let what = "The CHD has too much metadata, and the rest of it is not read";
            report.add_finding(Code::LimitExceeded, Place::default(), what);
            break;
        }
        records.push(record);
    }
    records
}

/// What a metadata record says about a track. All lengths are in sectors.
struct TrackRecord {
    number: u32,
    track_type: TrackType,
    /// The frames that the track has in the data, including any stored pregap and `padding`.
    frames: u64,
    pregap: u64,
    is_pregap_stored: bool,
    /// How many of the last frames are only filler.
    padding: u64,
    postgap: u64,
}

impl TrackRecord {
    /// Parses a record such as
    /// `TRACK:1 TYPE:MODE1 SUBTYPE:NONE FRAMES:100 PREGAP:0 PGTYPE:MODE1 PGSUB:NONE POSTGAP:0`.
    fn parse(text: &str) -> Option<Self> {
        let value =
            |key: &str| text.split(' ').find_map(|pair| pair.strip_prefix(key)?.strip_prefix(':'));
        let number = |key: &str| value(key)?.parse::<u32>().ok();

        let mut track_type = TrackType::from_cdrdao_name(value("TYPE")?)?;
        if value("SUBTYPE").is_some_and(|subtype| subtype != "NONE") {
            track_type = track_type.with_subchannel();
        }
        Some(Self {
            number: number("TRACK")?,
            track_type,
            frames: number("FRAMES")?.into(),
            pregap: number("PREGAP").unwrap_or(0).into(),
            // A `V` before the pregap's type says that its sectors are among the frames.
            is_pregap_stored: value("PGTYPE").is_some_and(|name| name.starts_with('V')),
            padding: number("PAD").unwrap_or(0).into(),
            postgap: number("POSTGAP").unwrap_or(0).into(),
        })
    }

    /// Adds the track, whose frames start at `first_frame` of `store`, to `layout`.
    fn add_to(&self, layout: &mut TrackLayout, store: &Arc<dyn Store>, first_frame: u64) {
        let stored = self.stored_in(store, first_frame);
        let stored_pregap = if self.is_pregap_stored { self.pregap.min(self.frames) } else { 0 };
        let track_sectors = (self.frames - stored_pregap).saturating_sub(self.padding);

        layout.start_track(self.number, 1, self.track_type.mode);
        layout.add_unstored(self.pregap - stored_pregap);
        layout.add_stored(stored.clone(), stored_pregap);
        layout.end_pregap();
        layout.add_stored(stored.starting_at(stored_pregap), track_sectors);
        layout.add_unstored(self.padding + self.postgap);
    }

    /// Returns where the track's sectors and their subchannel lie in `store`.
    fn stored_in(&self, store: &Arc<dyn Store>, first_frame: u64) -> StoredSectors {
        let format = self.track_type.format;
        let form = if format.form.is_audio() {
            StoredForm::Audio { is_big_endian: true }
        } else {
            format.form
        };

        let offset = first_frame * FRAME_BYTES;
        let sectors = Strided::new(store.clone(), offset, FRAME_BYTES);
        let mut subchannel = None;
        if format.has_subchannel {
            subchannel = Some(Strided { offset: offset + form.bytes() as u64, ..sectors.clone() });
        }
        StoredSectors { form, sectors, subchannel }
    }
}

/// Makes the error for a CHD that the `chd` crate cannot open.
fn unreadable(error: ::chd::Error) -> Error {
    malformed(format!("the CHD's header or map cannot be read ({error})"))
}

fn malformed(message: impl Display) -> Error {
    Error::new(ErrorKind::Malformed, message).at(Place::byte(0))
}

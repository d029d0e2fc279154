//! MAME's CHD, through the `chd` crate: compressed hunks of sectors, and a text record for each track.

use std::cell::Cell;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use ::chd::Chd;
use ::chd::header::Header;
use ::chd::metadata::MetadataTag;

use super::{bare, toc};
use crate::cd;
use crate::cd::track::{Form, Layout, Store, Stored, Strided};
use unspool_core::source::Image;
use unspool_core::{Error, ErrorKind, Place, Result};

pub(super) const MAGIC: &[u8] = b"MComprHD";

/// Every sector has this much room, and every track a multiple of four sectors.
const FRAME: u64 = (cd::RAW + cd::SUBCHANNEL) as u64;
const TRACK_PADDING: u64 = 4;

/// The crate allocates by these numbers. chdman's hunks have 19,584 bytes for a CD, 4096 for a DVD.
const LARGEST_HUNK: u32 = 16 << 20;
const MAX_HUNKS: u32 = 8 << 20;
const LONGEST_RECORD: u32 = 4096;
const MAX_RECORDS: usize = 1000;

fn malformed(message: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Malformed, message).at(Place::byte(0))
}

pub(super) fn layout(image: Arc<Image>) -> Result<Layout> {
    let unreadable = |error| malformed(format!("the CHD's header or map cannot be read ({error})"));
    let mut file = Reader { image, position: 0 };
    let header = Header::try_read_header(&mut file).map_err(unreadable)?;
    if header.has_parent() {
        return Err(Error::new(
            ErrorKind::Unrecognised,
            "the CHD holds only its differences from a parent; merge them with chdman copy",
        ));
    }
    if !(1..=LARGEST_HUNK).contains(&header.hunk_size()) || header.hunk_count() > MAX_HUNKS {
        return Err(Error::new(
            ErrorKind::Limit,
            format!("a CHD may have {MAX_HUNKS} hunks of {} MiB at most", LARGEST_HUNK >> 20),
        ));
    }
    let mut chd = guarded(|| Chd::open(file, None)).map_err(unreadable)?;
    let records: Vec<_> = chd.metadata_refs().take(MAX_RECORDS).flatten().collect();
    let tracks: Vec<_> = records
        .iter()
        .filter(|record| matches!(&record.metatag().to_be_bytes(), b"CHT2" | b"CHTR" | b"CHGD"))
        .filter_map(|record| record.read(chd.inner()).ok())
        .filter(|record| record.length <= LONGEST_RECORD)
        .map(|record| String::from_utf8_lossy(&record.value).into_owned())
        .collect();

    let hunk = chd.get_hunksized_buffer();
    let length = header.logical_bytes().min(u64::from(header.hunk_count()) * hunk.len() as u64);
    let store = Arc::new(Hunks {
        length,
        state: Mutex::new(State { chd, hunk, number: None, compressed: Vec::new() }),
    });
    match tracks[..] {
        [] if u64::from(header.unit_bytes()) == FRAME => {
            Err(malformed("the CHD of a CD lists no tracks that Unspool can read"))
        }
        [] => Ok(bare::plain(store)),
        _ => {
            let (mut layout, mut frame) = (Layout::default(), 0);
            for text in &tracks {
                add_track(text, &store, &mut frame, &mut layout).ok_or_else(|| {
                    malformed(format!(
                        "{:?} does not describe a track",
                        text.trim_end_matches('\0')
                    ))
                })?;
            }
            Ok(layout)
        }
    }
}

/// `TRACK:1 TYPE:MODE1 SUBTYPE:NONE FRAMES:100 PREGAP:0 PGTYPE:MODE1 PGSUB:NONE POSTGAP:0`.
fn add_track(text: &str, store: &Arc<Hunks>, frame: &mut u64, layout: &mut Layout) -> Option<()> {
    let field = |key: &str| {
        text.trim_end_matches('\0')
            .split(' ')
            .find_map(|pair| pair.strip_prefix(key)?.strip_prefix(':'))
    };
    let number = |key| field(key).and_then(|value| value.parse::<u32>().ok()).map(u64::from);
    let (mode, form) = toc::mode(field("TYPE")?)?;
    let (frames, pregap, padding) =
        (number("FRAMES")?, number("PREGAP").unwrap_or(0), number("PAD").unwrap_or(0));
    let sectors = Strided { store: store.clone(), offset: *frame * FRAME, stride: FRAME };
    let subchannel = field("SUBTYPE")
        .filter(|&kind| kind != "NONE")
        .map(|_| Strided { offset: sectors.offset + form.bytes() as u64, ..sectors.clone() });
    let stored = Stored {
        form: if form.is_audio() { Form::Audio { is_big_endian: true } } else { form },
        sectors,
        subchannel,
    };
    // A `V` before the pregap's type says that its sectors are among the frames.
    let stored_pregap = if field("PGTYPE").is_some_and(|kind| kind.starts_with('V')) {
        pregap.min(frames)
    } else {
        0
    };
    layout.track(number("TRACK")? as u32, 1, mode);
    layout.pass(pregap - stored_pregap);
    layout.add(stored.clone(), stored_pregap);
    layout.index_one();
    layout.add(stored.from(stored_pregap), (frames - stored_pregap).saturating_sub(padding));
    layout.pass(padding + number("POSTGAP").unwrap_or(0));
    *frame += frames.next_multiple_of(TRACK_PADDING);
    Some(())
}

/// The crate's decoders trust some of what they read, and a damaged file must not end the program.
fn guarded<T>(call: impl FnOnce() -> ::chd::Result<T>) -> ::chd::Result<T> {
    IS_GUARDED.set(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(call));
    IS_GUARDED.set(false);
    outcome.unwrap_or(Err(::chd::Error::InvalidData))
}

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread will become a finding, and so needs no message of its own.
pub fn is_panic_guarded() -> bool {
    IS_GUARDED.get()
}

struct Hunks {
    length: u64,
    state: Mutex<State>,
}

struct State {
    chd: Chd<Reader>,
    /// The last hunk that was read, and its number.
    hunk: Vec<u8>,
    number: Option<u64>,
    compressed: Vec<u8>,
}

impl std::fmt::Debug for Hunks {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Hunks").field("length", &self.length).finish_non_exhaustive()
    }
}

impl Store for Hunks {
    fn length(&self) -> u64 {
        self.length
    }

    fn read(&self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        let State { chd, hunk, number, compressed } =
            &mut *self.state.lock().unwrap_or_else(PoisonError::into_inner);
        while !buffer.is_empty() {
            let wanted = offset / hunk.len() as u64;
            if number.take() != Some(wanted) {
                let index = u32::try_from(wanted).map_err(io::Error::other)?;
                guarded(|| chd.hunk(index)?.read_hunk_in(compressed, hunk))
                    .map_err(io::Error::other)?;
            }
            *number = Some(wanted);
            let count = (&hunk[(offset % hunk.len() as u64) as usize..]).read(buffer)?;
            (offset, buffer) = (offset + count as u64, &mut buffer[count..]);
        }
        Ok(())
    }
}

struct Reader {
    image: Arc<Image>,
    position: u64,
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count =
            (buffer.len() as u64).min(self.image.length().saturating_sub(self.position)) as usize;
        self.image.read(self.position, &mut buffer[..count])?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Reader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(distance) => self.image.length().checked_add_signed(distance),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

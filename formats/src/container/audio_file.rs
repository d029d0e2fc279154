//! Telling whether a file that a sheet names holds sectors, or audio that must be decoded first.
//!
//! The type that a sheet gives is often wrong: FLAC files are called `WAVE`, and MP3 files
//! `BINARY`. So the content is looked at first. To take encoded audio for samples would give noise,
//! whereas a file that is delivered as it is loses nothing. Doubt is therefore settled that way.

use std::path::Path;
use std::sync::Arc;

use unspool_core::{Code, Condition, Place, Report, source};

use super::sheet::{FileContent, StatedType};
use super::{bare, wave};
use crate::block::Store;
use crate::cd::undecoded::UndecodedFile;

/// How much of the start of a file is looked at.
const HEAD_BYTES: u64 = 16 << 10;

/// The extensions of encoded audio. They count if the start of the file shows nothing.
const ENCODED_EXTENSIONS: [&str; 20] = [
    "mp3", "mp2", "flac", "ape", "ogg", "oga", "opus", "wv", "m4a", "aac", "wma", "tak", "tta",
    "shn", "mpc", "ofr", "aif", "aiff", "ac3", "dts",
];

/// The extensions of files that hold nothing but sectors, even if a sheet calls them `WAVE`.
const HEADERLESS_EXTENSIONS: [&str; 5] = ["bin", "img", "raw", "pcm", "cdr"];

/// Finds out what the data file at `path` holds. One that is not decoded gets a finding.
pub(super) fn identify(
    path: &Path,
    store: &Arc<dyn Store>,
    stated_type: StatedType,
    report: &Report,
) -> FileContent {
    let mut head = vec![0; store.length().min(HEAD_BYTES) as usize];
    if head.is_empty() || store.read(0, &mut head).is_err() {
        return FileContent::Sectors;
    }

    let mut loss = None;
    if wave::has_signature(&head) {
        match wave::find_samples(&**store) {
            Some(samples) if samples.is_cd_audio => return FileContent::Wave(samples.bytes),
            Some(samples) if samples.bytes.end <= store.length() => {}
            Some(_) => loss = Some(Condition::Truncated),
            None => loss = Some(Condition::Damaged),
        }
    } else if !is_encoded(path, &head, &**store, stated_type) {
        return FileContent::Sectors;
    }

    let file = UndecodedFile { path: path.to_owned(), store: store.clone(), loss, tracks: vec![] };
    let what = format!(
        "{:?} is not audio in a CD's own format, so it is delivered as it is, in place of its \
         tracks",
        file.name()
    );
    report.add_finding(Code::NotUnpacked, Place::default(), what);
    FileContent::Undecoded(file)
}

/// Returns whether a file that starts with `head`, and has no WAV header, is encoded audio.
fn is_encoded(path: &Path, head: &[u8], store: &dyn Store, stated_type: StatedType) -> bool {
    if stated_type == StatedType::Data {
        return false;
    }
    if has_audio_signature(head) || has_mpeg_frames(head) {
        return true;
    }
    let extension = source::extension(path);
    let is_said_to_be_encoded = match stated_type {
        StatedType::EncodedAudio => true,
        StatedType::Wave => !HEADERLESS_EXTENSIONS.contains(&extension.as_str()),
        StatedType::Audio | StatedType::Data => ENCODED_EXTENSIONS.contains(&extension.as_str()),
    };
    is_said_to_be_encoded && bare::detect_raw_sectors_in(store).is_none()
}

/// Returns whether a file starts with the signature of an audio format other than WAV.
fn has_audio_signature(head: &[u8]) -> bool {
    const SIGNATURES: [&[u8]; 18] = [
        b"fLaC",
        b"ID3\x02",
        b"ID3\x03",
        b"ID3\x04",
        b"OggS",
        b"MAC ",
        b"wvpk",
        b"tBaK",
        b"TTA1",
        b"ajkg",
        b"MPCK",
        b"OFR ",
        b"FORM",
        b"RF64",
        b"riff",
        b"caff",
        b".snd",
        // This starts the GUID of Windows Media files.
        b"\x30\x26\xB2\x75",
    ];
    let is_mpeg4 = head.get(4..8) == Some(b"ftyp");
    is_mpeg4 || SIGNATURES.iter().any(|signature| head.starts_with(signature))
}

/// Returns whether `head` is a chain of MPEG audio frames, after any zeros. An MP3 file without a
/// tag has no other signature.
fn has_mpeg_frames(head: &[u8]) -> bool {
    const REQUIRED_FRAMES: usize = 5;
    let Some(mut offset) = head.iter().position(|&byte| byte != 0) else { return false };
    for _ in 0..REQUIRED_FRAMES {
        match head.get(offset..).and_then(mpeg_frame_length) {
            Some(length) => offset += length,
            None => return false,
        }
    }
    true
}

/// Returns the length of the frame at the start of `bytes`, if that is MPEG-1 audio of Layer II
/// or III (ISO/IEC 11172-3). Only MPEG-1 has a CD's sample rate.
fn mpeg_frame_length(bytes: &[u8]) -> Option<usize> {
    /// The bit rates in kbit/s, by the index in a header less one.
    const LAYER_2_RATES: [usize; 14] =
        [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384];
    const LAYER_3_RATES: [usize; 14] =
        [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
    const SAMPLE_RATES: [usize; 3] = [44_100, 48_000, 32_000];
    const SAMPLES_PER_FRAME: usize = 1152;

    let (bit_rates, rates_byte) = match *bytes {
        [0xFF, 0xFA | 0xFB, rates_byte, ..] => (LAYER_3_RATES, usize::from(rates_byte)),
        [0xFF, 0xFC | 0xFD, rates_byte, ..] => (LAYER_2_RATES, usize::from(rates_byte)),
        _ => return None,
    };
    let bytes_per_second = bit_rates.get((rates_byte >> 4).checked_sub(1)?)? * 1000 / 8;
    let sample_rate = SAMPLE_RATES.get((rates_byte >> 2) & 0b11)?;
    let padding_bytes = (rates_byte >> 1) & 1;
    Some(SAMPLES_PER_FRAME * bytes_per_second / sample_rate + padding_bytes)
}

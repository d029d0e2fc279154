//! Sheets, tracks and sectors of CD images that are easily misread.

mod audio_files;
mod checksums;
mod data_tracks;
mod metadata;
mod shared_inputs;
mod sheets;
mod unread_sectors;

use crate::support::cd::{self, RAW};
use crate::support::media::{iso_data, reports_iso};
use crate::support::{Bench, noise};

/// A file of the shelf's disc, which takes up two sectors.
const REPORT: &str = "1999/Quarterly reports/q2.txt";

const WAV_HEADER_BYTES: usize = 44;

/// The sheet for one raw data track in `d.bin`.
const DATA_CUE: &str = "FILE \"d.bin\" BINARY\nTRACK 01 MODE1/2352\nINDEX 01 00:00:00\n";

/// Returns the first sector of [`REPORT`].
fn report_sector() -> usize {
    iso_data(&reports_iso(), "Q2.TXT;1") / 2048
}

/// Returns the shelf's disc in raw sectors.
fn reports_bin() -> Vec<u8> {
    cd::mode1(0, &reports_iso())
}

/// Returns the samples of this many sectors of audio.
fn sound(sectors: usize) -> Vec<u8> {
    noise(11, sectors * RAW)
}

/// Returns `samples` in the other byte order.
fn swapped(samples: &[u8]) -> Vec<u8> {
    samples.chunks(2).flat_map(|pair| [pair[1], pair[0]]).collect()
}

/// Returns a WAV file in a CD's format whose header states `data_bytes`, followed by `rest`.
fn wav_stating(data_bytes: u32, rest: &[u8]) -> Vec<u8> {
    let mut file = b"RIFF".to_vec();
    file.extend(data_bytes.saturating_add(36).to_le_bytes());
    file.extend(b"WAVEfmt \x10\0\0\0\x01\0\x02\0\x44\xAC\0\0\x10\xB1\x02\0\x04\0\x10\0data");
    file.extend(data_bytes.to_le_bytes());
    file.extend(rest);
    file
}

fn wav(samples: &[u8]) -> Vec<u8> {
    wav_stating(samples.len() as u32, samples)
}

/// Returns a sheet that has one audio track for each of `files`, which are of this type.
fn audio_cue(files: &[&str], file_type: &str) -> String {
    let mut sheet = String::new();
    for (number, name) in (1..).zip(files) {
        sheet += &format!("FILE \"{name}\" {file_type}\n");
        sheet += &format!("TRACK {number:02} AUDIO\nINDEX 01 00:00:00\n");
    }
    sheet
}

/// Returns the samples in the WAV file `path` of `source`.
#[track_caller]
fn samples_of(bench: &Bench, source: &str, path: &str) -> Vec<u8> {
    bench.cat(&format!("{source} {path}")).split_off(WAV_HEADER_BYTES)
}

/// Returns a version 5 CHD that is not compressed, and has one frame in each hunk.
fn chd(frames: &[u8], records: &[(&[u8; 4], &str)]) -> Vec<u8> {
    const FRAME_BYTES: usize = RAW + 96;
    const HEADER_BYTES: usize = 124;

    // The header and the map take up the place of the first hunk.
    let mut file = b"MComprHD".to_vec();
    file.extend((HEADER_BYTES as u32).to_be_bytes());
    file.extend(5_u32.to_be_bytes());
    file.extend([0; 16]);
    for number in [frames.len(), HEADER_BYTES, FRAME_BYTES + frames.len()] {
        file.extend((number as u64).to_be_bytes());
    }
    file.extend((FRAME_BYTES as u32).to_be_bytes().repeat(2));
    file.resize(HEADER_BYTES, 0);
    for hunk in 1..=frames.len() / FRAME_BYTES {
        file.extend((hunk as u32).to_be_bytes());
    }
    file.resize(FRAME_BYTES, 0);
    file.extend(frames);

    for (index, (tag, value)) in records.iter().enumerate() {
        let next = if index + 1 < records.len() { file.len() + 16 + value.len() } else { 0 };
        file.extend(*tag);
        file.extend((value.len() as u32).to_be_bytes());
        file.extend((next as u64).to_be_bytes());
        file.extend(value.as_bytes());
    }
    file
}

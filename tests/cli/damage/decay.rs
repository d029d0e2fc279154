//! The ways in which tapes and discs decay, applied at random places.

use std::ops::Range;

use crate::support::random::Random;
use crate::support::tape::Tape;
use crate::support::{cd, noise, patch};
use crate::tape_salvage::build::Member;

const SECTOR_BYTES: usize = 2048;

/// The flag in a SIMH length that says that the drive could not read the record well.
const SIMH_BAD_RECORD: u8 = 0x80;

/// Returns the records and the tape marks of a sound SIMH image.
pub fn records_of(mut image: &[u8]) -> Tape {
    let mut tape = Tape::default();
    while let Some((word, rest)) = image.split_first_chunk() {
        let length = u32::from_le_bytes(*word) as usize;
        if length == u32::MAX as usize {
            break;
        } else if length == 0 {
            tape = tape.mark();
            image = rest;
        } else {
            tape = tape.record(&rest[..length]);
            image = &rest[length.next_multiple_of(2) + word.len()..];
        }
    }
    tape
}

/// What a drive, or the program that images a tape, can do to it.
#[derive(Clone, Copy, Debug)]
pub enum TapeDecay {
    LostRecord,
    RepeatedRecord,
    NoiseRecord,
    /// A record is read wrongly, and is flagged as bad.
    BadRecord,
    LostMark,
    AddedMark,
    /// The image ends inside a record.
    Cut,
}

impl TapeDecay {
    pub const ALL: [Self; 7] = [
        Self::LostRecord,
        Self::RepeatedRecord,
        Self::NoiseRecord,
        Self::BadRecord,
        Self::LostMark,
        Self::AddedMark,
        Self::Cut,
    ];

    /// Returns the SIMH image of the decayed tape, and the index of the record or mark concerned.
    pub fn apply(self, sound: &Tape, random: &mut Random) -> (Vec<u8>, usize) {
        let mut items = sound.0.clone();
        let is_about_mark = matches!(self, Self::LostMark);
        let mut indexes: Vec<usize> = (0..items.len()).collect();
        indexes.retain(|&index| items[index].is_none() == is_about_mark);
        // Without its first record, an archive may look like a whole one, or like none at all.
        if matches!(self, Self::LostRecord) {
            indexes.remove(0);
        }
        let index = *random.choose(&indexes);
        let start = Tape(items[..index].to_vec()).simh().len();
        let length = items[index].as_ref().map_or(0, Vec::len);

        match self {
            Self::LostRecord | Self::LostMark => drop(items.remove(index)),
            Self::RepeatedRecord => items.insert(index, items[index].clone()),
            Self::NoiseRecord => {
                items.insert(index, Some(noise(random.next(), random.within(1..14))))
            }
            Self::BadRecord => items[index] = Some(noise(random.next(), length)),
            Self::AddedMark => items.insert(index, None),
            Self::Cut => {}
        }

        let mut image = Tape(items).simh();
        match self {
            Self::BadRecord => {
                // The length comes before and after the record, and the flag is in its last byte.
                image[start + 3] |= SIMH_BAD_RECORD;
                image[start + 4 + length.next_multiple_of(2) + 3] |= SIMH_BAD_RECORD;
            }
            Self::Cut => image.truncate(start + 4 + random.within(0..length)),
            _ => {}
        }
        (image, index)
    }
}

/// What can happen to the image of a disc.
#[derive(Clone, Copy, Debug)]
pub enum DiscDecay {
    Cut,
    /// Any sector is unread, and a rescue map says so.
    MappedSector,
    /// A sector that holds no file's data is zeros, and nothing says so.
    ZeroedStructure,
    /// A bit is flipped in a sector that holds no file's data.
    FlippedStructure,
    /// A bit is flipped in the extent or the size of an ISO 9660 directory record.
    FlippedExtentOrSize,
    /// Many bytes in a row are wrong.
    Scratch,
}

/// A disc after its decay.
pub struct DecayedDisc {
    pub image: Vec<u8>,
    pub map: Option<String>,
    /// Where in the image the decay starts.
    pub offset: usize,
}

impl DiscDecay {
    /// Decays the `sound` image, which holds `files`.
    pub fn apply(self, sound: &[u8], files: &[Member], random: &mut Random) -> DecayedDisc {
        let mut sectors = used_sectors(sound);
        if matches!(self, Self::ZeroedStructure | Self::FlippedStructure) {
            sectors.retain(|sector| !holds_data(&sound[sector.clone()], files));
        }
        let sector = random.choose(&sectors).clone();
        let used_bytes: Vec<usize> = sector.clone().filter(|&offset| sound[offset] != 0).collect();

        let mut image = sound.to_vec();
        let mut map = None;
        let mut offset = *random.choose(&used_bytes);
        match self {
            Self::Cut => image.truncate(offset),
            Self::MappedSector => {
                image[sector.clone()].fill(0);
                map = Some(cd::map(sound.len(), sector, '-'));
            }
            Self::ZeroedStructure => image[sector].fill(0),
            Self::FlippedStructure => image[offset] ^= 1 << random.within(0..8),
            Self::FlippedExtentOrSize => {
                let name = format!("{}.;1", random.choose(files).name.to_uppercase());
                let record = crate::support::media::iso_record(sound, &name);
                offset = record + random.within(2..18);
                image[offset] ^= 1 << random.within(0..8);
            }
            Self::Scratch => {
                let length = random.within(1..3000).min(sound.len() - offset);
                patch(&mut image, offset, &noise(random.next(), length));
            }
        }
        DecayedDisc { image, map, offset }
    }
}

/// Returns the byte ranges of the sectors that are not all zeros.
fn used_sectors(image: &[u8]) -> Vec<Range<usize>> {
    let mut sectors = Vec::new();
    for (number, sector) in image.chunks_exact(SECTOR_BYTES).enumerate() {
        if sector.iter().any(|&byte| byte != 0) {
            sectors.push(number * SECTOR_BYTES..(number + 1) * SECTOR_BYTES);
        }
    }
    sectors
}

/// Returns whether `sector` holds a part of one of the files.
fn holds_data(sector: &[u8], files: &[Member]) -> bool {
    files.iter().any(|file| file.data.chunks(SECTOR_BYTES).any(|part| sector.starts_with(part)))
}

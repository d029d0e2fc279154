//! CD-TEXT, as a drive gives it (MMC-3, annex J).
//!
//! It is a list of packs of 18 bytes. The packs of one type, such as the titles, hold one string
//! for the disc and then one for each track. A string ends with a NUL, and may run on from one pack
//! into the next. The packs form up to eight blocks, one for each language.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use binrw::BinRead;
use crc::{CRC_16_GSM, Crc};
use unspool_core::text::CodePage;
use unspool_core::{Code, Place, Report, field, limits};

use super::{set_if_missing, text_key};
use crate::cd::track::TrackLayout;

const PACK_BYTES: usize = 18;
const CRC_BYTES: usize = 2;
/// The size of the header that a drive puts before the packs, and that some files keep.
const HEADER_BYTES: usize = 4;

const GENRE_PACK: u8 = 0x87;
/// The size of the number with which the genre's text starts.
const GENRE_CODE_BYTES: usize = 2;

static PACK_CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_GSM);

/// One pack of CD-TEXT.
#[derive(BinRead)]
#[br(big)]
struct Pack {
    pack_type: u8,
    /// The track that the first character belongs to. The disc as a whole is track 0.
    track: u8,
    /// From the top: one bit that marks characters of two bytes, three for the block, and four for
    /// the number of characters that the first string has in earlier packs.
    #[br(pad_before = 1)]
    block_and_position: u8,
    text: [u8; 12],
    crc: u16,
}

impl Pack {
    /// Parses a pack, unless it fails its checks. Some programs leave the CRC zero.
    fn parse(bytes: &[u8]) -> Option<Self> {
        let pack: Self = field::parse(bytes)?;
        let crc = PACK_CRC.checksum(&bytes[..PACK_BYTES - CRC_BYTES]);
        let is_known_type = (0x80..=0x8F).contains(&pack.pack_type);
        (is_known_type && (pack.crc == crc || pack.crc == 0)).then_some(pack)
    }

    fn block(&self) -> u8 {
        (self.block_and_position >> 4) & 0b111
    }

    fn has_double_bytes(&self) -> bool {
        self.block_and_position & 0x80 != 0
    }

    fn starts_inside_string(&self) -> bool {
        self.block_and_position & 0x0F != 0
    }

    /// Returns the name of the attribute that a pack of this type gives to `track`. The other types
    /// repeat the table of contents, or count the packs.
    fn attribute_name(&self, track: u32) -> Option<&'static str> {
        let name = match self.pack_type {
            0x80 => "title",
            0x81 => "performer",
            0x82 => "songwriter",
            0x83 => "composer",
            0x84 => "arranger",
            0x85 => "message",
            0x86 => "disc_id",
            GENRE_PACK => "genre",
            0x8E if track == 0 => "upc_ean",
            0x8E => "isrc",
            _ => return None,
        };
        Some(name)
    }
}

/// Completes a pack that is stored without its CRC. Any other is returned as it is.
pub(in crate::container) fn pack_with_crc(bytes: &[u8]) -> Vec<u8> {
    let mut pack = bytes.to_vec();
    if pack.len() == PACK_BYTES - CRC_BYTES {
        pack.extend(PACK_CRC.checksum(bytes).to_be_bytes());
    }
    pack
}

/// Reads the file of CD-TEXT that a sheet names. One that cannot be read gets a finding.
pub(in crate::container) fn read_cd_text_file(path: &Path, report: &Report) -> Vec<u8> {
    let mut bytes = Vec::new();
    let result = File::open(path)
        .and_then(|file| file.take(limits::MAX_METADATA_BYTES as u64).read_to_end(&mut bytes));
    if let Err(error) = result {
        let what = format!("The CD-TEXT file {} is not used: {error}", path.display());
        report.add_finding(Code::SidecarIgnored, Place::default(), what);
        return Vec::new();
    }
    bytes
}

/// Decodes the CD-TEXT of `layout` into the attributes of the disc and of its tracks.
pub(super) fn add_attributes(layout: &mut TrackLayout, report: &Report) {
    // A file may have a header before the packs, and a NUL after them.
    let mut bytes = &layout.details.cd_text[..];
    if bytes.len() % PACK_BYTES >= HEADER_BYTES {
        bytes = &bytes[HEADER_BYTES..];
    }
    let packs: Vec<_> = bytes.chunks_exact(PACK_BYTES).map(Pack::parse).collect();
    if packs.iter().any(Option::is_none) {
        let what = "Some or all of the disc's CD-TEXT is not valid, and is not decoded";
        report.add_finding(Code::NotUnderstood, Place::default(), what);
    }

    let series_of = |pack: &Option<Pack>| pack.as_ref().map(|pack| (pack.block(), pack.pack_type));
    for series in packs.chunk_by(|a, b| series_of(a) == series_of(b)) {
        let series: Vec<&Pack> = series.iter().flatten().collect();
        add_strings(&series, layout);
    }
}

/// Adds the strings in consecutive `packs` of one type and block to the attributes in `layout`.
fn add_strings(packs: &[&Pack], layout: &mut TrackLayout) {
    let Some(first) = packs.first() else { return };
    let mut text: Vec<u8> = packs.iter().flat_map(|pack| pack.text).collect();
    if first.pack_type == GENRE_PACK {
        text.drain(..GENRE_CODE_BYTES);
    }
    let text = if first.has_double_bytes() {
        encoding_rs::SHIFT_JIS.decode_without_bom_handling(&text).0.replace("\0\0", "\0")
    } else {
        CodePage::LATIN_1.decode(&text).into_owned()
    };

    // A string that has lost its start or its end to a bad pack is left out.
    let Some((whole_strings, _rest)) = text.rsplit_once('\0') else { return };
    let strings = (u32::from(first.track)..).zip(whole_strings.split('\0'));
    let mut previous = "";
    for (number, mut string) in strings.skip(usize::from(first.starts_inside_string())) {
        // A tab stands for the same text as the track before has.
        if string.starts_with('\t') {
            string = previous;
        }
        previous = string;

        let Some(name) = first.attribute_name(number) else { return };
        let key = text_key(name, first.block());
        if number == 0 {
            set_if_missing(&mut layout.details.attributes, &key, string);
        } else if let Some(track) = layout.tracks.iter_mut().find(|track| track.number == number) {
            set_if_missing(&mut track.attributes, &key, string);
        }
    }
}

//! Reading the extension headers, whose data describes the members that come after them.

use unspool_core::source::Stream;
use unspool_core::{Code, Place, Report, field, limits};

use super::header::{self, Header, TypeFlag};
use super::pax::Keywords;
use super::volume::VolumeTracker;

/// The length of the number, with its NUL, that starts an access control list of Solaris.
const ACL_NUMBER_BYTES: usize = 8;

/// What extension headers have said about the member that comes next.
#[derive(Default)]
pub(super) struct Extensions {
    pub long_name: Option<Vec<u8>>,
    pub long_link: Option<Vec<u8>>,
    /// The global keywords followed by the member's own, if it has a pax header.
    pub keywords: Option<Keywords>,
    /// The member's access control list, as text.
    pub acl: Option<Vec<u8>>,
    /// Where the first extension header lies. That is where the member starts.
    pub place: Option<Place>,
    /// Whether any of the headers or their data is bad, malformed or missing.
    pub is_damaged: bool,
}

impl Extensions {
    /// Returns the path that the extensions give their member, if they give one.
    pub fn path(&self) -> Option<&[u8]> {
        let from_pax = self.keywords.as_ref().and_then(|keywords| keywords.get("path"));
        from_pax.or(self.long_name.as_deref().map(field::until_nul))
    }

    /// Takes in the `data` of an extension header of the type `typeflag`, which lies at `place`.
    /// The keywords of a global header go to `global`.
    pub fn add(
        &mut self,
        typeflag: TypeFlag,
        data: Vec<u8>,
        global: &mut Keywords,
        place: Place,
        report: &Report,
    ) {
        let mut is_well_formed = true;
        match typeflag {
            TypeFlag::LongName => self.long_name = Some(data),
            TypeFlag::LongLink => self.long_link = Some(data),
            TypeFlag::SolarisAcl => {
                let text = data.get(ACL_NUMBER_BYTES..).unwrap_or_default();
                self.acl = Some(field::until_nul(text).to_vec());
            }
            TypeFlag::PaxGlobal => {
                let mut keywords = Keywords::default();
                is_well_formed = keywords.add_records(&data);
                for key in global.merge_global(keywords) {
                    let message = format!("There are too many global pax keywords to keep {key:?}");
                    report.add_finding(Code::NotUnderstood, place, message);
                }
            }
            _ => {
                let keywords = self.keywords.get_or_insert_with(|| global.clone());
                is_well_formed = keywords.add_records(&data);
            }
        }

        if !is_well_formed {
            let message =
                "A pax header is malformed, so the next member's name, size or times may be wrong";
            report.add_finding(Code::HeaderDamaged, place, message);
            self.is_damaged = true;
        }
    }
}

/// Whether `header`, which has just been consumed, only says something about later members.
pub(super) fn is_extension(header: &Header, stream: &mut Stream<'_>) -> bool {
    if header.typeflag != TypeFlag::SolarisAcl {
        return header.typeflag.is_extension();
    }
    // Other systems use the same letter for other things, so the data must look like a list.
    match stream.peek_at(0, ACL_NUMBER_BYTES) {
        Some([digits @ .., 0]) => field::parse_number(digits, 8).is_some(),
        _ => false,
    }
}

/// The data of a header that is read into memory, such as a long name.
pub(super) struct Metadata {
    /// The data, or `None` if it is too long or is not all there.
    pub bytes: Option<Vec<u8>>,
    /// Whether any of it is bad or missing.
    pub is_damaged: bool,
}

/// Reads the `size` bytes of data after the header at `place`. They may go on on the next volume.
pub(super) fn read_metadata(
    stream: &mut Stream<'_>,
    volumes: &mut VolumeTracker,
    size: u64,
    place: Place,
    report: &Report,
) -> Metadata {
    const MISSING: Metadata = Metadata { bytes: None, is_damaged: true };

    let padded_size = header::padded(size);
    if size > limits::MAX_METADATA_BYTES as u64 {
        let message = format!("A tar extension header of {size} bytes is passed over");
        report.add_finding(Code::LimitExceeded, place, message);
        stream.skip(padded_size);
        return MISSING;
    }

    let mut bytes = Vec::new();
    let mut is_damaged = false;
    loop {
        let part = stream.peek(padded_size as usize - bytes.len());
        let part_length = part.len();
        bytes.extend_from_slice(part);
        is_damaged |= stream.is_bad(part_length);
        stream.consume(part_length);
        if bytes.len() as u64 >= size {
            bytes.truncate(size as usize);
            return Metadata { bytes: Some(bytes), is_damaged };
        }

        if !stream.skip_volume_gap() {
            return MISSING;
        }
        let preamble = volumes.start_volume(stream, report);
        stream.consume(preamble.length);
    }
}

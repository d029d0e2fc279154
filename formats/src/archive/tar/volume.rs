//! Sets of volumes, as `tar -M` writes them (GNU tar manual, "Using Multiple Tapes").
//!
//! A volume may start with a label. If the volume before it ended inside a member, headers follow
//! that name the member and say at which byte it goes on. Together these are the volume's preamble.
//! In the pax format, the same facts are `GNU.volume.*` keywords in a global header.

use unspool_core::source::Stream;
use unspool_core::{
    Code, Condition, Place, Report, SplitPoint, UnmarkedStart, VolumeLink, VolumeRank, field,
};

use super::header::{self, BLOCK_BYTES, Header, NAME_BYTES, TypeFlag};
use super::pax::Keywords;

/// The start of the pax keywords that describe a volume.
pub(super) const KEYWORD_PREFIX: &str = "GNU.volume.";

/// The largest pax header in a preamble. Such headers hold little more than two names.
const MAX_KEYWORD_BYTES: u64 = 64 << 10;

/// How far a preamble is followed.
const MAX_PREAMBLE_BYTES: usize = 16 * MAX_KEYWORD_BYTES as usize;

/// Returns the point `position` bytes into the member at `path`. The path is cut to what a
/// continuation header has room for, so that both sides of a break give the same result.
pub(super) fn split_point(path: &[u8], position: u64) -> SplitPoint {
    let path = field::until_nul(path);
    SplitPoint { file_id: path[..path.len().min(NAME_BYTES)].to_vec(), position }
}

/// The headers that come before the first member of a volume, or before the rest of a member.
#[derive(Default)]
pub(super) struct Preamble {
    /// The volume's label, which is empty if it has none.
    pub label: String,
    /// The member that goes on here, and the byte at which it does.
    split_point: Option<SplitPoint>,
    /// How many bytes the headers take up.
    pub length: usize,
}

/// The parts of a label such as `NAME Volume 2`, which `tar -M -V NAME` writes.
struct NumberedLabel<'a> {
    set_name: &'a str,
    number: u64,
}

impl Preamble {
    /// Reads the preamble that comes next, without consuming it. It may be empty.
    pub fn peek(stream: &mut Stream<'_>) -> Self {
        let mut preamble = Self::default();
        while preamble.length < MAX_PREAMBLE_BYTES
            && let Some(header) = Header::peek(stream, preamble.length)
        {
            let size = header.data_size();
            let is_continued = preamble.split_point.is_some();
            match header.typeflag {
                TypeFlag::VolumeLabel => {
                    let label = field::until_nul(&header.name);
                    preamble.label = String::from_utf8_lossy(label).into_owned();
                }
                TypeFlag::Continuation => {
                    let position = header.continuation_offset();
                    preamble.split_point = Some(split_point(&header.name, position));
                    preamble.length += BLOCK_BYTES;
                    break;
                }
                TypeFlag::PaxGlobal if size <= MAX_KEYWORD_BYTES => {
                    let data = stream.peek_at(preamble.length + BLOCK_BYTES, size as usize);
                    let mut keywords = Keywords::default();
                    keywords.add_records(data.unwrap_or_default());
                    if !keywords.iter().any(|keyword| keyword.key.starts_with(KEYWORD_PREFIX)) {
                        break;
                    }
                    preamble.apply(&keywords);
                }
                // In the pax format, the rest of a member has the headers of an ordinary file.
                TypeFlag::PaxExtended if is_continued && size <= MAX_KEYWORD_BYTES => {}
                TypeFlag::File if is_continued => {
                    preamble.length += BLOCK_BYTES;
                    break;
                }
                _ => break,
            }
            preamble.length += BLOCK_BYTES + header::padded(size.min(MAX_KEYWORD_BYTES)) as usize;
        }
        preamble
    }

    /// Returns what links this volume to the others of its set.
    pub fn volume_link(&self) -> VolumeLink {
        let label = self.numbered_label();
        VolumeLink {
            format: "tar",
            set: label.as_ref().map(|label| label.set_name.to_owned()),
            rank: label.as_ref().map(|label| VolumeRank::numbered(label.number)),
            is_set_unique: false,
            starts_at: self.split_point.clone(),
            unmarked_start: Some(UnmarkedStart::AtMember),
        }
    }

    /// Takes the label and the continued member from the keywords of a global header.
    fn apply(&mut self, keywords: &Keywords) {
        if let Some(label) = keywords.get("GNU.volume.label") {
            self.label = String::from_utf8_lossy(label).into_owned();
        }
        if let Some(path) = keywords.get("GNU.volume.filename") {
            let position = keywords.number("GNU.volume.offset").unwrap_or(0);
            self.split_point = Some(split_point(path, position));
        }
    }

    /// Splits the label into the set's name and the volume's number, if it has that form.
    fn numbered_label(&self) -> Option<NumberedLabel<'_>> {
        let (set_name, number) = self.label.rsplit_once(" Volume ")?;
        Some(NumberedLabel { set_name, number: number.parse().ok()? })
    }
}

/// Follows the reader from volume to volume, and reports the volumes that are missing.
#[derive(Default)]
pub(super) struct VolumeTracker {
    /// The number in the last numbered label.
    pub number: Option<u64>,
    /// Whether a label or a continued member has shown that an earlier volume was not given.
    pub is_earlier_volume_missing: bool,
    /// Whether any volume has announced a member that goes on there.
    has_continued_member: bool,
    /// Where a volume first follows one that stops between two members.
    first_join: Option<Place>,
}

impl VolumeTracker {
    /// Whether the archive is known to be a set, so that an early end means a missing volume
    /// rather than a cut image.
    pub fn is_set(&self) -> bool {
        self.number.is_some() || self.is_earlier_volume_missing
    }

    /// Returns the condition of a hard link whose target has not been seen.
    pub fn missing_target_condition(&self) -> Condition {
        if self.is_earlier_volume_missing { Condition::Continued } else { Condition::Damaged }
    }

    /// Notes that the volume at `place` follows one that stops between two members.
    pub fn note_join(&mut self, place: Place) {
        self.first_join.get_or_insert(place);
    }

    /// Reports such a join if no volume has shown that it belongs to a set. The earlier one may
    /// then be a cut archive, and the later one an archive of its own.
    pub fn report_unproven_join(&self, report: &Report) {
        if let Some(place) = self.first_join
            && !self.is_set()
            && !self.has_continued_member
        {
            let message = "The tar archive before this one has no end marker, and nothing shows \
                           that this one continues it";
            report.add_finding(Code::ImageTruncated, place, message);
        }
    }

    /// Peeks at the preamble of the volume that starts here, and checks its number.
    pub fn start_volume(&mut self, stream: &mut Stream<'_>, report: &Report) -> Preamble {
        let preamble = Preamble::peek(stream);
        self.has_continued_member |= preamble.split_point.is_some();
        let Some(NumberedLabel { number, .. }) = preamble.numbered_label() else { return preamble };

        let expected = self.number.unwrap_or(0).saturating_add(1);
        self.number = Some(number);
        if number > expected {
            let last_missing = number - 1;
            let message = if last_missing == expected {
                format!("Volume {expected} of the tar set is missing")
            } else {
                format!("Volumes {expected} to {last_missing} of the tar set are missing")
            };
            report.add_finding(Code::VolumeMissing, stream.place(), message);
            self.is_earlier_volume_missing = true;
        }
        preamble
    }

    /// Starts a volume while no member's data is being read.
    ///
    /// Where a volume breaks among a member's headers, GNU tar announces that member as continued
    /// from its first byte, and then goes on with the headers. That announcement is skipped.
    pub fn start_between_members(&mut self, stream: &mut Stream<'_>, report: &Report) {
        let preamble = self.start_volume(stream, report);
        let continues_at_zero = preamble.split_point.is_some_and(|point| point.position == 0);
        if continues_at_zero && Header::peek(stream, preamble.length).is_some() {
            stream.consume(preamble.length);
        }
    }

    /// Goes on to the next volume, in the middle of a member whose data has stopped at `stop`.
    ///
    /// Returns the position in the member at which that volume goes on, which is later than `stop`
    /// if a volume between them is missing. Returns `None` if no volume goes on with the member.
    pub fn resume_member(
        &mut self,
        stop: &SplitPoint,
        stream: &mut Stream<'_>,
        report: &Report,
    ) -> Option<u64> {
        if !stream.skip_volume_gap() {
            return None;
        }
        let preamble = self.start_volume(stream, report);

        let mut resumed_at = None;
        if let Some(start) = preamble.split_point
            && start.file_id == stop.file_id
            && start.position >= stop.position
        {
            stream.consume(preamble.length);
            resumed_at = Some(start.position);
        }

        // Where labels are numbered, `start_volume` reports the missing volumes.
        if resumed_at != Some(stop.position) && self.number.is_none() {
            let message = format!(
                "The volume that goes on from byte {} of {:?} is missing",
                stop.position,
                String::from_utf8_lossy(&stop.file_id)
            );
            report.add_finding(Code::VolumeMissing, stream.place(), message);
        }
        resumed_at
    }
}

//! Reading a tar archive, header by header.

use unspool_core::limits::MAX_LOOKAHEAD_BYTES;
use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, Place, Report, Result, SplitPoint, field};

use super::boundary::BoundaryChecker;
use super::data::{DataEnd, DataReader};
use super::extension::{self, Extensions};
use super::header::{self, BLOCK_BYTES, Header, TypeFlag};
use super::member::{self, Member};
use super::pax::Keywords;
use super::recover::{self, ArchiveEnd, Preceding};
use super::resync;
use super::volume::{self, VolumeTracker};
use crate::archive::chain;
use crate::archive::record_filter::RecordFilter;
use crate::archive::salvage::{Salvaged, salvage_exactly};

/// Delivers the members of the tar archive in `stream`.
pub(super) fn unpack(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    if !chain::is_on_tape(stream) {
        return read_archive(stream, out);
    }
    let holds_header = |record: &[u8]| record.chunks_exact(BLOCK_BYTES).any(Header::is_valid);
    read_archive(&mut Stream::new(RecordFilter::new(stream, out.report, holds_header)), out)
}

/// Does the work of [`unpack`], on a stream that has no stray records.
fn read_archive(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    let mut reader = Reader {
        stream,
        volumes: VolumeTracker::default(),
        boundaries: BoundaryChecker::default(),
        global_keywords: Keywords::default(),
        extensions: Extensions::default(),
        preceding_gap: None,
        last_data_end: DataEnd::Complete,
        is_after_zeros: false,
    };
    reader.volumes.start_between_members(reader.stream, out.report);

    match reader.read_members(out)? {
        ArchiveEnd::Complete => {}
        // The other half of the end marker may be on a further volume.
        ArchiveEnd::HalfMarker => out.report_split_point(SplitPoint::between_files()),
        ArchiveEnd::NoMarker => reader.report_missing_end_marker(out),
    }
    reader.volumes.report_unproven_join(out.report);
    Ok(())
}

/// The state of one pass over an archive.
struct Reader<'r, 's> {
    stream: &'r mut Stream<'s>,
    volumes: VolumeTracker,
    boundaries: BoundaryChecker,
    /// The keywords of all global pax headers so far.
    global_keywords: Keywords,
    /// What extension headers have said about the member that comes next.
    extensions: Extensions,
    /// The kind of gap that has just been passed, if one has. A gap may end anywhere in a member.
    preceding_gap: Option<Condition>,
    /// How the data of the last member ended.
    last_data_end: DataEnd,
    /// Whether zeros, such as an end marker, have come since the last header.
    is_after_zeros: bool,
}

impl Reader<'_, '_> {
    /// Reads to the end of the stream, and returns how the archive ended there.
    fn read_members(&mut self, out: &mut Output<'_>) -> Result<ArchiveEnd> {
        loop {
            let place = self.stream.place();
            if let Some(header) = self.peek_trusted_header() {
                self.preceding_gap = None;
                self.read_header(header, place, out)?;
            } else if let Some(gap) = self.stream.skip_gap() {
                self.resume_after_gap(gap, out.report);
            } else if let Some(header) = resync::peek_damaged_header(self.stream)
                && self.preceding_gap.is_none()
            {
                let message = "A tar header fails its checksum; its size fits, but its name and \
                               times may be wrong";
                out.report.add_finding(Code::HeaderDamaged, place, message);
                self.extensions.is_damaged = true;
                self.read_header(header, place, out)?;
            } else if let Some(end) = self.read_stray_blocks(out)? {
                return Ok(end);
            }
        }
    }

    /// Returns the valid header that comes next. After a gap, even a valid header may be a part of
    /// some member's data, so the headers that follow must confirm it.
    fn peek_trusted_header(&mut self) -> Option<Header> {
        let header = Header::peek(self.stream, 0)?;
        if self.preceding_gap.is_some() && !resync::is_resync_point(self.stream, 0) {
            return None;
        }
        Some(header)
    }

    /// Accounts for what stands where a header should be. Returns how the archive ended, if it has.
    fn read_stray_blocks(&mut self, out: &mut Output<'_>) -> Result<Option<ArchiveEnd>> {
        self.drop_extensions(out.report);
        self.is_after_zeros = field::is_zero(self.stream.peek(BLOCK_BYTES));
        let preceding = Preceding {
            gap: self.preceding_gap.take(),
            is_member_in_doubt: self.last_data_end == DataEnd::InDoubt,
            recent_headers: &self.boundaries.recent_headers,
        };
        recover::read_stray_blocks(self.stream, &preceding, out)
    }

    /// Starts the next volume, or else notes that an unknown number of bytes is missing.
    fn resume_after_gap(&mut self, gap: Condition, report: &Report) {
        if gap != Condition::Continued || Header::peek(self.stream, 0).is_none() {
            self.preceding_gap = Some(gap);
            self.drop_extensions(report);
            return;
        }
        if !self.is_after_zeros {
            self.volumes.note_join(self.stream.place());
        }
        self.volumes.start_between_members(self.stream, report);
    }

    /// Forgets the extensions of a member whose own header does not follow them, and reports them.
    fn drop_extensions(&mut self, report: &Report) {
        let extensions = std::mem::take(&mut self.extensions);
        let Some(place) = extensions.place else { return };
        // At the end of the stream, the missing end marker is reported instead.
        let is_at_end = self.stream.at_gap_or_end() && self.stream.ending().is_some();
        if is_at_end {
            return;
        }

        let message = match extensions.path() {
            Some(path) => format!("The header of {:?} is lost", String::from_utf8_lossy(path)),
            None => "A tar extension header is not followed by its member".to_owned(),
        };
        report.add_finding(Code::HeaderDamaged, place, message);
    }

    /// Reports that the stream is over, although the archive had no end marker.
    fn report_missing_end_marker(&mut self, out: &mut Output<'_>) {
        let place = self.stream.place();
        let is_last_member_cut = self.last_data_end == DataEnd::Cut;
        // A member that was cut has reported a split point of its own.
        if !is_last_member_cut {
            out.report_split_point(SplitPoint::between_files());
        }

        if let Some(number) = self.volumes.number {
            let message = format!(
                "Volume {} of the tar set is missing: volume {number} has no end marker",
                number.saturating_add(1)
            );
            out.report.add_finding(Code::VolumeMissing, place, message);
        } else if !is_last_member_cut && self.stream.missing_condition() == Condition::Truncated {
            let message =
                "The tar archive has no end marker, so members or a further volume may be missing";
            out.report.add_finding(Code::ImageTruncated, place, message);
        }
    }

    /// Reads the `header` that comes next, at `place`, and whatever it announces.
    fn read_header(&mut self, header: Header, place: Place, out: &mut Output<'_>) -> Result<()> {
        self.consume_header(&header, place, out.report);
        self.last_data_end = DataEnd::Complete;
        self.is_after_zeros = false;

        if extension::is_extension(&header, self.stream) {
            self.read_extension(&header, place, out.report);
            return Ok(());
        }
        if header.typeflag == TypeFlag::VolumeLabel {
            // Extensions at the end of the previous volume belong to the member after this label.
            if self.extensions.place.is_some_and(|start| start.volume == place.volume) {
                self.extensions = Extensions::default();
            }
            let label = String::from_utf8_lossy(field::until_nul(&header.name)).into_owned();
            return self.salvage_data(header.data_size(), &label, out);
        }
        let extensions = std::mem::take(&mut self.extensions);
        let member = Member::new(header, place, extensions, &self.global_keywords);
        self.deliver(&member, out)
    }

    /// Moves past the `header` at `place`, and notes whether it is bad or repeats an earlier one.
    fn consume_header(&mut self, header: &Header, place: Place, report: &Report) {
        // An archive that follows another may well have the same members.
        if self.is_after_zeros {
            self.boundaries = BoundaryChecker::default();
        }
        // Extension headers are often alike, and so are the headers of the members that they name.
        if !header.typeflag.is_extension()
            && let Some(block) = field::array(self.stream.peek(BLOCK_BYTES), 0)
        {
            let starts_repeat = self.boundaries.recent_headers.add(block, self.stream.position());
            if starts_repeat && self.extensions.place.is_none() {
                let message = "A record of the tar archive is repeated, so some members come twice";
                report.add_finding(Code::StructureIrregular, place, message);
            }
        }
        // The checksum is a plain sum, and is too weak to clear a block that is flagged as bad.
        self.extensions.is_damaged |= self.stream.is_bad(BLOCK_BYTES);
        self.stream.consume(BLOCK_BYTES);
    }

    /// Reads the data of the extension `header` at `place`, and keeps it for the next member.
    fn read_extension(&mut self, header: &Header, place: Place, report: &Report) {
        // A global header belongs to no member, so the next member does not start here.
        if header.typeflag != TypeFlag::PaxGlobal {
            self.extensions.place.get_or_insert(place);
        }
        let size = header.data_size();
        let data = extension::read_metadata(self.stream, &mut self.volumes, size, place, report);
        self.extensions.is_damaged |= data.is_damaged;
        if let Some(bytes) = data.bytes {
            self.extensions.add(header.typeflag, bytes, &mut self.global_keywords, place, report);
        }
    }

    /// Delivers `member`, and moves past its data.
    fn deliver(&mut self, member: &Member, out: &mut Output<'_>) -> Result<()> {
        let mut entry = member.entry(out);
        let typeflag = member.header.typeflag;
        if typeflag == TypeFlag::DumpDirectory {
            return self.deliver_dump_directory(member, entry, out);
        }
        if entry.kind == EntryKind::File && !member.header.is_without_data() {
            return self.deliver_file(member, entry, out);
        }

        let stray_size = self.size_of_unexpected_data(member);
        let path = entry.original_path();
        if typeflag == TypeFlag::HardLink {
            let target = member.hard_link_target(out);
            out.add_hard_link(entry, &target, self.volumes.missing_target_condition())?;
        } else if typeflag == TypeFlag::MetadataOnly {
            let message = format!("Only the metadata of {path:?} was archived");
            out.report.add_finding(Code::NoData, entry.place, message);
            entry.size = member.real_size().unwrap_or(0);
            out.add_entry(entry)?;
        } else {
            out.add_entry(entry)?;
        }
        self.salvage_data(stray_size, &path, out)
    }

    /// Delivers `member` as the file `entry`.
    fn deliver_file(&mut self, member: &Member, entry: Entry, out: &mut Output<'_>) -> Result<()> {
        if let Some(letter) = member.header.typeflag.unknown_letter() {
            let message = format!(
                "{:?} has the unknown tar type '{}', and is delivered as a file",
                entry.original_path(),
                letter.escape_ascii()
            );
            out.report.add_finding(Code::NotUnderstood, entry.place, message);
        }
        // The keywords that announce a continued member are global, but apply to one file only.
        // `member` took its own copy of them when it was made, and takes its path and its offset
        // from that copy. They are removed here so that later members do not inherit them. A GNU
        // continuation header gives its own offset, and does not count as the file they announce.
        if !member.is_continuation() {
            self.global_keywords.remove_with_prefix(volume::KEYWORD_PREFIX);
        }
        let reader = DataReader::new(self.stream, &mut self.volumes, &mut self.boundaries, member);
        self.last_data_end = reader.deliver(entry, out)?;
        Ok(())
    }

    /// Delivers a folder of an incremental archive, whose data lists what the folder held.
    fn deliver_dump_directory(
        &mut self,
        member: &Member,
        mut entry: Entry,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let size = member.stored_size();
        let list =
            extension::read_metadata(self.stream, &mut self.volumes, size, entry.place, out.report);
        if list.is_damaged {
            entry.worsen(Condition::Damaged);
        }
        member::set_dump_directory(&mut entry, &list.bytes.unwrap_or_default(), out);
        out.add_entry(entry)
    }

    /// Returns how many bytes of data follow a member of a type that has none.
    ///
    /// Old tars give links and folders a size but no data, while pax lets a hard link have data.
    /// So the size counts only if the next header lies after that many bytes, and not at once.
    fn size_of_unexpected_data(&mut self, member: &Member) -> u64 {
        let size = member.stated_size();
        let end = header::padded(size);
        if size == 0 || end > MAX_LOOKAHEAD_BYTES as u64 {
            return 0;
        }
        let has_data = !resync::is_member_or_end(self.stream, 0)
            && resync::is_member_or_end(self.stream, end as usize);
        if has_data { size } else { 0 }
    }

    /// Delivers the `size` bytes of data that follow the header of `owner`, which is no file.
    fn salvage_data(&mut self, size: u64, owner: &str, out: &mut Output<'_>) -> Result<()> {
        if size == 0 {
            return Ok(());
        }
        let place = self.stream.place();
        let Salvaged { path, length } = salvage_exactly(self.stream, out, Condition::Intact, size)?;
        self.stream.skip(header::padded(size).saturating_sub(length));

        let message = format!("{owner:?} is no plain file, yet has data; that is in {path:?}");
        out.report.add_finding(Code::NotUnderstood, place, message);
        Ok(())
    }
}

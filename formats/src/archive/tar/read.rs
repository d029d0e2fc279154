//! Reading a tar archive, header by header.

use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, Place, Report, Result, SplitPoint, limits};

use super::data::{DataEnd, DataReader};
use super::header::{self, BLOCK_BYTES, Header, TypeFlag};
use super::member::{Extensions, Member};
use super::pax::Keywords;
use super::recover::{self, ArchiveEnd};
use super::resync;
use super::volume::{self, VolumeTracker};

/// Delivers the members of the tar archive in `stream`.
pub(super) fn unpack(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    let mut reader = Reader {
        stream,
        volumes: VolumeTracker::default(),
        global_keywords: Keywords::default(),
        extensions: Extensions::default(),
        preceding_gap: None,
        is_last_member_cut: false,
    };
    reader.volumes.start_between_members(reader.stream, out.report);

    match reader.read_members(out)? {
        ArchiveEnd::Complete => {}
        // The other half of the end marker may be on a further volume.
        ArchiveEnd::HalfMarker => out.report_split_point(SplitPoint::between_files()),
        ArchiveEnd::NoMarker => reader.report_missing_end_marker(out),
    }
    Ok(())
}

/// The state of one pass over an archive.
struct Reader<'r, 's> {
    stream: &'r mut Stream<'s>,
    volumes: VolumeTracker,
    /// The keywords of all global pax headers so far.
    global_keywords: Keywords,
    /// What extension headers have said about the member that comes next.
    extensions: Extensions,
    /// The kind of gap that has just been passed, if one has. A gap may end anywhere in a member.
    preceding_gap: Option<Condition>,
    /// Whether the data of the last member ran into a gap or the end of the stream.
    is_last_member_cut: bool,
}

impl Reader<'_, '_> {
    /// Reads to the end of the stream, and returns how the archive ended there.
    fn read_members(&mut self, out: &mut Output<'_>) -> Result<ArchiveEnd> {
        loop {
            let place = self.stream.place();
            if let Some(header) = self.peek_trusted_header() {
                self.preceding_gap = None;
                self.stream.consume(BLOCK_BYTES);
                self.read_header(header, place, out)?;
            } else if let Some(gap) = self.stream.skip_gap() {
                self.resume_after_gap(gap, out.report);
            } else if let Some(header) = resync::peek_damaged_header(self.stream)
                && self.preceding_gap.is_none()
            {
                self.stream.consume(BLOCK_BYTES);
                self.read_damaged_header(header, place, out)?;
            } else {
                self.extensions = Extensions::default();
                let gap = self.preceding_gap.take();
                if let Some(end) = recover::read_stray_blocks(self.stream, gap, out)? {
                    return Ok(end);
                }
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

    /// Starts the next volume, or else notes that an unknown number of bytes is missing.
    fn resume_after_gap(&mut self, gap: Condition, report: &Report) {
        if gap == Condition::Continued && Header::peek(self.stream, 0).is_some() {
            self.volumes.start_between_members(self.stream, report);
        } else {
            self.preceding_gap = Some(gap);
            self.extensions = Extensions::default();
        }
    }

    /// Reports that the stream is over, although the archive had no end marker.
    fn report_missing_end_marker(&mut self, out: &mut Output<'_>) {
        let place = self.stream.place();
        // A member that was cut has reported a split point of its own.
        if !self.is_last_member_cut {
            out.report_split_point(SplitPoint::between_files());
        }

        if let Some(number) = self.volumes.number {
            let message = format!(
                "Volume {} of the tar set is missing: volume {number} has no end marker",
                number.saturating_add(1)
            );
            out.report.add_finding(Code::VolumeMissing, place, message);
        } else if !self.is_last_member_cut
            && self.stream.missing_condition() == Condition::Truncated
        {
            let message =
                "The tar archive has no end marker, so members or a further volume may be missing";
            out.report.add_finding(Code::ImageTruncated, place, message);
        }
    }

    /// Reads whatever the `header` at `place` announces. The header has been consumed.
    fn read_header(&mut self, header: Header, place: Place, out: &mut Output<'_>) -> Result<()> {
        let report = out.report;
        match header.typeflag {
            TypeFlag::LongName => {
                self.extensions.long_name = self.read_extension_data(&header, place, report);
            }
            TypeFlag::LongLink => {
                self.extensions.long_link = self.read_extension_data(&header, place, report);
            }
            TypeFlag::PaxExtended => {
                let earlier = self.extensions.keywords.take();
                let mut keywords = earlier.unwrap_or_else(|| self.global_keywords.clone());
                self.read_keywords(&mut keywords, &header, place, report);
                self.extensions.keywords = Some(keywords);
            }
            TypeFlag::PaxGlobal => {
                let mut keywords = Keywords::default();
                self.read_keywords(&mut keywords, &header, place, report);
                self.global_keywords.merge_global(keywords);
                // A global header belongs to no member, so the next member does not start here.
                self.extensions.place = None;
            }
            TypeFlag::VolumeLabel => {
                self.stream.skip(header::padded(header.data_size()));
            }
            _ => {
                let member = self.start_member(header, place);
                self.deliver(&member, member.entry(out), out)?;
            }
        }
        Ok(())
    }

    /// Reads what follows a header that fails its checksum, but whose size leads to the next one.
    fn read_damaged_header(
        &mut self,
        header: Header,
        place: Place,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let message =
            "A tar header fails its checksum; its size fits, but its name and times may be wrong";
        out.report.add_finding(Code::HeaderDamaged, place, message);
        if header.typeflag.is_extension() {
            return self.read_header(header, place, out);
        }

        let member = self.start_member(header, place);
        let mut entry = member.entry(out);
        entry.worsen(Condition::Damaged);
        self.deliver(&member, entry, out)
    }

    /// Reads the data of an extension header, which may go on on the next volume. Returns `None` if
    /// the data is too long or is not all there.
    fn read_extension_data(
        &mut self,
        header: &Header,
        place: Place,
        report: &Report,
    ) -> Option<Vec<u8>> {
        self.extensions.place.get_or_insert(place);
        let size = header.data_size();
        let padded_size = header::padded(size);
        if size > limits::MAX_METADATA_BYTES as u64 {
            let message = format!("A tar extension header of {size} bytes is passed over");
            report.add_finding(Code::LimitExceeded, place, message);
            self.stream.skip(padded_size);
            return None;
        }

        let mut data = Vec::new();
        loop {
            let part = self.stream.peek(padded_size as usize - data.len());
            let part_length = part.len();
            data.extend_from_slice(part);
            self.stream.consume(part_length);
            if data.len() as u64 >= size {
                data.truncate(size as usize);
                return Some(data);
            }

            if !self.stream.skip_volume_gap() {
                return None;
            }
            let preamble = self.volumes.start_volume(self.stream, report);
            self.stream.consume(preamble.length);
        }
    }

    /// Reads the data of a pax header, and adds its records to `keywords`.
    fn read_keywords(
        &mut self,
        keywords: &mut Keywords,
        header: &Header,
        place: Place,
        report: &Report,
    ) {
        let Some(data) = self.read_extension_data(header, place, report) else { return };
        let is_well_formed = keywords.add_records(&data);
        if !is_well_formed {
            let message =
                "A pax header is malformed, so the next member's name, size or times may be wrong";
            report.add_finding(Code::HeaderDamaged, place, message);
        }
    }

    /// Joins a member's header with the extensions that were collected for it.
    fn start_member(&mut self, header: Header, place: Place) -> Member {
        let extensions = std::mem::take(&mut self.extensions);
        Member::new(header, place, extensions, &self.global_keywords)
    }

    /// Delivers `member` as `entry`, and moves past its data.
    fn deliver(&mut self, member: &Member, entry: Entry, out: &mut Output<'_>) -> Result<()> {
        self.is_last_member_cut = false;
        if member.header.typeflag == TypeFlag::HardLink {
            let target = member.hard_link_target(out);
            return out.add_hard_link(entry, &target, self.volumes.missing_target_condition());
        }
        if entry.kind != EntryKind::File {
            self.stream.skip(header::padded(member.stored_size()));
            return out.add_entry(entry);
        }

        // The keywords that announce a continued member are global, but apply to one file only.
        // `member` took its own copy of them when it was made, and takes its path and its offset
        // from that copy. They are removed here so that later members do not inherit them. A GNU
        // continuation header gives its own offset, and does not count as the file they announce.
        if !member.is_continuation() {
            self.global_keywords.remove_with_prefix(volume::KEYWORD_PREFIX);
        }
        let end = DataReader::new(self.stream, &mut self.volumes, member).deliver(entry, out)?;
        self.is_last_member_cut = end == DataEnd::Cut;
        Ok(())
    }
}

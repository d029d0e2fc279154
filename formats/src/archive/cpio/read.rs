//! Reading a cpio archive, header by header.

use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Place, Result, SplitPoint};

use super::data::DataEnd;
use super::header::{Dialect, Header, MAX_HEADER_BYTES};
use super::links::HardLinks;
use super::{member, recover, resync, volume};
use crate::archive::chain;
use crate::archive::record_filter::RecordFilter;

/// Delivers the members of the cpio archive in `stream`.
pub(super) fn unpack(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    if !chain::is_on_tape(stream) {
        return read_archive(stream, out);
    }
    let holds_header =
        |record: &[u8]| (0..record.len()).any(|at| Header::parse(&record[at..]).is_some());
    read_archive(&mut Stream::new(RecordFilter::new(stream, out.report, holds_header)), out)
}

/// Does the work of [`unpack`], on a stream that has no stray records.
fn read_archive(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    let mut reader = Reader {
        stream,
        links: HardLinks::default(),
        passed: Passed::Member,
        dialect: None,
        has_lost_members: false,
    };
    reader.read_members(out)?;
    reader.finish(out)
}

/// What the reader has just passed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Passed {
    /// A member has ended, so a header is due.
    Member,
    /// The data of a member has run into a gap or the end of the stream.
    CutMember,
    /// A gap has been passed, which may end anywhere in a member.
    Gap,
    /// The archive has ended.
    Trailer,
}

/// The state of one pass over an archive.
struct Reader<'r, 's> {
    stream: &'r mut Stream<'s>,
    links: HardLinks,
    passed: Passed,
    /// The dialect of the members since the last trailer.
    dialect: Option<Dialect>,
    /// Whether members may have been lost since the last trailer.
    has_lost_members: bool,
}

impl Reader<'_, '_> {
    /// Reads to the end of the stream.
    fn read_members(&mut self, out: &mut Output<'_>) -> Result<()> {
        loop {
            if self.passed == Passed::Trailer {
                recover::read_after_trailer(self.stream, out)?;
            }
            if let Some(header) = self.peek_trusted_header() {
                let place = self.stream.place();
                let is_bad = self.stream.is_bad(header.length);
                self.stream.skip(header.length as u64);
                self.read_member(&header, HeaderOrigin { place, is_bad }, out)?;
            } else if let Some(gap) = self.stream.skip_gap() {
                self.resume_after_gap(gap, out);
            } else if self.stream.at_gap_or_end() {
                return Ok(());
            } else if self.passed == Passed::Member && Header::is_cut(self.stream, 0) {
                self.read_cut_header(out)?;
            } else {
                self.salvage(out)?;
            }
        }
    }

    /// Returns the header that comes next. Unless one is due, it may be a part of some member's
    /// data, so the headers that follow must confirm it.
    fn peek_trusted_header(&mut self) -> Option<Header> {
        let header = Header::peek(self.stream, 0)?;
        let is_trusted = match self.passed {
            Passed::Member => self.dialect.is_none_or(|known| known.matches(header.dialect)),
            _ => resync::distance_to_member(self.stream, self.dialect) == 0,
        };
        is_trusted.then_some(header)
    }

    /// Salvages the bytes up to the next member.
    fn salvage(&mut self, out: &mut Output<'_>) -> Result<()> {
        self.has_lost_members = true;
        self.passed = Passed::Member;
        recover::salvage_lost_member(self.stream, self.dialect, out)
    }

    /// Notes that an unknown number of bytes is missing, or that another volume has started.
    fn resume_after_gap(&mut self, gap: Condition, out: &Output<'_>) {
        if self.passed == Passed::Trailer {
            return;
        }
        if gap == Condition::Continued && self.passed == Passed::Member {
            let message = "The cpio archive before this volume has no trailer, and nothing shows \
                           that this volume continues it";
            out.report.add_finding(Code::ImageTruncated, self.stream.place(), message);
        }
        self.passed = Passed::Gap;
        self.has_lost_members = true;
    }

    /// Reads a header that runs into a gap or the end of the stream. The next volume may have the
    /// rest of it.
    fn read_cut_header(&mut self, out: &mut Output<'_>) -> Result<()> {
        let place = self.stream.place();
        let first_part = self.stream.peek(MAX_HEADER_BYTES).to_vec();
        let is_volume_end = self.stream.ending().is_none()
            && self.stream.missing_condition() == Condition::Continued;
        if !is_volume_end {
            out.report_split_point(SplitPoint { file_id: first_part, position: 0 });
            return self.salvage(out);
        }

        let is_first_part_bad = self.stream.is_bad(first_part.len());
        self.stream.consume(first_part.len());
        self.stream.skip_volume_gap();
        let Some(header) = volume::resume_header(self.stream, &first_part) else {
            let message = format!(
                "The volume with the rest of the cpio header \"{}\" is missing",
                first_part.escape_ascii()
            );
            out.report.add_finding(Code::VolumeMissing, place, message);
            self.passed = Passed::Gap;
            self.has_lost_members = true;
            return Ok(());
        };

        let rest = header.length.saturating_sub(first_part.len());
        let is_bad = is_first_part_bad || self.stream.is_bad(rest);
        self.stream.skip(rest as u64);
        self.read_member(&header, HeaderOrigin { place, is_bad }, out)
    }

    /// Reads the member or the trailer whose `header` has just been consumed.
    fn read_member(
        &mut self,
        header: &Header,
        origin: HeaderOrigin,
        out: &mut Output<'_>,
    ) -> Result<()> {
        if self.passed == Passed::Trailer {
            let message = "More cpio members follow the trailer";
            out.report.add_finding(Code::DataAfterEnd, origin.place, message);
        }
        if header.is_trailer() {
            let loss = self.has_lost_members.then_some(Condition::Damaged);
            self.passed = Passed::Trailer;
            self.dialect = None;
            self.has_lost_members = false;
            return self.links.flush(loss, out);
        }

        let mut entry = member::entry(header, origin.place, out);
        if origin.is_bad {
            entry.worsen(Condition::Damaged);
        }
        let end = member::deliver(self.stream, header, entry, &mut self.links, out)?;
        let is_cut = matches!(end, DataEnd::Cut(_));
        self.passed = if is_cut { Passed::CutMember } else { Passed::Member };
        self.dialect = Some(header.dialect);
        self.has_lost_members |= end != DataEnd::Complete || origin.is_bad;
        Ok(())
    }

    /// Reports a missing trailer, and delivers the hard links that still wait for their data.
    fn finish(&mut self, out: &mut Output<'_>) -> Result<()> {
        if self.passed == Passed::Trailer {
            return Ok(());
        }
        let loss = self.stream.missing_condition();
        if loss == Condition::Truncated && self.passed != Passed::CutMember {
            let message = "The cpio archive has no trailer, so members may be missing";
            out.report.add_finding(Code::ImageTruncated, self.stream.place(), message);
        }
        self.links.flush(Some(loss), out)
    }
}

/// Where a header was read from.
struct HeaderOrigin {
    place: Place,
    /// Whether any of the header lay in a block that is flagged as bad.
    is_bad: bool,
}

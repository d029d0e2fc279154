//! Reading members, one after another.

use super::header::{self, BLOCK, Header, TypeFlag};
use super::member::{Extensions, Member};
use super::pax::Keywords;
use super::recover::{self, Aftermath};
use super::sparse;
use super::volume::Preamble;
use unspool_core::source::Stream;
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{Code, Condition, Entry, EntryKind, Place, Result, SplitPoint, field, limits};

pub(super) fn unpack(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    let mut reader = Reader {
        stream,
        global: Keywords::default(),
        next: Extensions::default(),
        unlinked: Condition::Damaged,
        cut_member: false,
        volume: None,
    };
    reader.start_between_members(out);
    reader.run(out)
}

struct Reader<'r, 's> {
    stream: &'r mut Stream<'s>,
    global: Keywords,
    next: Extensions,
    /// The condition of a hard link whose target has not been seen.
    unlinked: Condition,
    /// Whether the last member ran into a gap or the end.
    cut_member: bool,
    /// The number in the label of the volume in hand.
    volume: Option<u64>,
}

impl Reader<'_, '_> {
    fn run(&mut self, out: &mut Output<'_>) -> Result<()> {
        let mut lost = None;
        loop {
            let place = self.stream.place();
            // After a gap, a sound header may yet be part of some member's data.
            let header = Header::sound(self.stream.peek(BLOCK))
                .filter(|_| lost.is_none() || recover::starts_members(self.stream, 0));
            if let Some(header) = header {
                lost = None;
                self.stream.consume(BLOCK);
                self.member(header, place, out)?;
                continue;
            }
            if let Some(gap) = self.stream.skip_gap() {
                if gap == Condition::Continued && Header::sound(self.stream.peek(BLOCK)).is_some() {
                    self.start_between_members(out);
                } else {
                    (lost, self.next) = (Some(gap), Extensions::default());
                }
                continue;
            }
            if let Some(header) = recover::usable_header(self.stream).filter(|_| lost.is_none()) {
                self.stream.consume(BLOCK);
                self.damaged_member(header, place, out)?;
                continue;
            }
            self.next = Extensions::default();
            match recover::pass_stray_blocks(self.stream, lost.take(), out)? {
                Aftermath::GoOn => {}
                Aftermath::Ended => return Ok(()),
                Aftermath::HalfEnded => {
                    out.report_split_point(SplitPoint::default());
                    return Ok(());
                }
                Aftermath::Unterminated => {
                    self.report_open_end(out);
                    return Ok(());
                }
            }
        }
    }

    fn report_open_end(&mut self, out: &mut Output<'_>) {
        let place = self.stream.place();
        if !self.cut_member {
            out.report_split_point(SplitPoint::default());
        }
        if let Some(number) = self.volume {
            let what = format!(
                "Volume {} of the tar set is missing: volume {number} has no end marker",
                number.saturating_add(1)
            );
            out.report.add_finding(Code::VolumeMissing, place, what);
        } else if !self.cut_member && self.stream.missing_condition() == Condition::Truncated {
            let what =
                "The tar archive has no end marker, so members or a further volume may be missing";
            out.report.add_finding(Code::ImageTruncated, place, what);
        }
    }

    /// Looks at the headers that start a volume, and checks its number against the last.
    fn start_volume(&mut self, out: &Output<'_>) -> Preamble {
        let preamble = Preamble::peek(self.stream);
        if let Some((_, number)) = preamble.numbered() {
            let expected = self.volume.replace(number).unwrap_or(0).saturating_add(1);
            if number > expected {
                let which = if number == expected + 1 {
                    format!("Volume {expected} of the tar set is")
                } else {
                    format!("Volumes {expected} to {} of the tar set are", number - 1)
                };
                out.report.add_finding(
                    Code::VolumeMissing,
                    self.stream.place(),
                    format!("{which} missing"),
                );
                self.unlinked = Condition::Continued;
            }
        }
        preamble
    }

    /// Where a volume breaks among a member's headers, GNU tar announces that member as continued
    /// from its first byte, and then goes on with the headers.
    fn start_between_members(&mut self, out: &Output<'_>) {
        let Preamble { split_point, length, .. } = self.start_volume(out);
        if split_point.is_some_and(|split_point| split_point.position == 0)
            && self.stream.peek_at(length, BLOCK).and_then(Header::sound).is_some()
        {
            self.stream.consume(length);
        }
    }

    /// Goes on to the next volume, if it takes up `member` at `at` or later. Returns where.
    fn resume_member(&mut self, member: &Member, at: u64, out: &Output<'_>) -> Option<u64> {
        if !self.stream.skip_volume_gap() {
            return None;
        }
        let (ours, Preamble { split_point, length, .. }) =
            (member.split_point(at), self.start_volume(out));
        let resumed = split_point
            .filter(|split_point| split_point.file_id == ours.file_id && split_point.position >= at)
            .map(|split_point| split_point.position);
        if resumed.is_some() {
            self.stream.consume(length);
        }
        if resumed != Some(at) && self.volume.is_none() {
            let what = format!(
                "The volume that goes on from byte {at} of {:?} is missing",
                String::from_utf8_lossy(&ours.file_id)
            );
            out.report.add_finding(Code::VolumeMissing, self.stream.place(), what);
        }
        resumed
    }

    fn member(&mut self, header: Header, place: Place, out: &mut Output<'_>) -> Result<()> {
        match header.type_flag() {
            TypeFlag::LongName => self.next.long_name = self.metadata(&header, place, out),
            TypeFlag::LongLink => self.next.long_link = self.metadata(&header, place, out),
            TypeFlag::Extended => {
                let known = self.next.keywords.take().unwrap_or_else(|| self.global.clone());
                self.next.keywords = Some(self.keywords(known, &header, place, out));
            }
            TypeFlag::Global => {
                let newer = self.keywords(Keywords::default(), &header, place, out);
                self.global.update(newer);
                self.next.place = None;
            }
            TypeFlag::VolumeLabel => {
                self.stream.skip(header::padded(header.data_size()));
            }
            _ => {
                let member =
                    Member::new(header, place, std::mem::take(&mut self.next), &self.global);
                let entry = member.entry(out);
                return self.deliver(&member, entry, out);
            }
        }
        Ok(())
    }

    /// Delivers a member whose header fails its checksum, but whose size leads to the next header.
    fn damaged_member(&mut self, header: Header, place: Place, out: &mut Output<'_>) -> Result<()> {
        let what =
            "A tar header fails its checksum; its size fits, but its name and times may be wrong";
        out.report.add_finding(Code::HeaderDamaged, place, what);
        let is_extension = matches!(
            header.type_flag(),
            TypeFlag::LongName | TypeFlag::LongLink | TypeFlag::Extended | TypeFlag::Global
        );
        if is_extension {
            return self.member(header, place, out);
        }
        let member = Member::new(header, place, std::mem::take(&mut self.next), &self.global);
        let mut entry = member.entry(out);
        entry.worsen(Condition::Damaged);
        self.deliver(&member, entry, out)
    }

    /// The data of an extension header.
    fn metadata(&mut self, header: &Header, place: Place, out: &Output<'_>) -> Option<Vec<u8>> {
        self.next.place.get_or_insert(place);
        let size = header.data_size();
        if size > limits::MAX_METADATA_BYTES as u64 {
            let what = format!("A tar extension header of {size} bytes is passed over");
            out.report.add_finding(Code::LimitExceeded, place, what);
            self.stream.skip(header::padded(size));
            return None;
        }
        let mut data = Vec::new();
        loop {
            let part = self.stream.peek(header::padded(size) as usize - data.len());
            data.extend_from_slice(part);
            let length = part.len();
            self.stream.consume(length);
            if data.len() as u64 >= size {
                data.truncate(size as usize);
                return Some(data);
            }
            self.stream.skip_volume_gap().then_some(())?;
            let preamble = self.start_volume(out);
            self.stream.consume(preamble.length);
        }
    }

    fn keywords(
        &mut self,
        mut known: Keywords,
        header: &Header,
        place: Place,
        out: &Output<'_>,
    ) -> Keywords {
        if self.metadata(header, place, out).is_some_and(|data| !known.read(&data)) {
            let what =
                "A pax header is malformed, so the next member's name, size or times may be wrong";
            out.report.add_finding(Code::HeaderDamaged, place, what);
        }
        known
    }

    fn deliver(&mut self, member: &Member, mut entry: Entry, out: &mut Output<'_>) -> Result<()> {
        let mut stored = member.stored_size();
        self.cut_member = false;
        if member.header.type_flag() == TypeFlag::HardLink {
            let target = member.linked(out);
            return out.add_hard_link(entry, &target, self.unlinked);
        }
        if entry.kind != EntryKind::File {
            self.stream.skip(header::padded(stored));
            return out.add_entry(entry);
        }
        let map = sparse::read(self.stream, member, &mut stored).unwrap_or_else(|sparse::Malformed| {
            let what = "The map of a sparse member is malformed; its data is delivered without the holes";
            out.report.add_finding(Code::HeaderDamaged, entry.place, what);
            entry.worsen(Condition::Damaged);
            None
        });
        let earlier = self.bytes_on_earlier_volumes(member);
        entry.size = map.as_ref().map_or(earlier.saturating_add(stored), |map| map.size);
        entry.extents.extend(self.stream.extent(stored));
        let mut file = out.start_file(entry)?;
        if earlier > 0 {
            self.unlinked = Condition::Continued;
            file.add_missing(Condition::Continued, earlier);
        }
        let runs = map.map_or_else(|| vec![(earlier, stored)], |map| map.runs);
        self.cut_member = !self.copy(member, (earlier, &runs), &mut file)?;
        if !self.cut_member {
            self.pass_padding(member, earlier.wrapping_add(stored), &mut file);
        }
        file.finish()
    }

    /// How much of a member lies before this volume of a `tar -M` set.
    fn bytes_on_earlier_volumes(&mut self, member: &Member) -> u64 {
        if member.header.type_flag() == TypeFlag::Continuation {
            return member
                .header
                .gnu_fields()
                .and_then(|gnu| header::unsigned(&gnu.offset))
                .unwrap_or(0);
        }
        self.global.forget("GNU.volume.");
        member.keywords.number("GNU.volume.offset").unwrap_or(0)
    }

    /// Copies the runs of a member, of which `done` stored bytes came before. Returns whether the
    /// stream is then at the member's end.
    fn copy(
        &mut self,
        member: &Member,
        (mut done, runs): (u64, &[(u64, u64)]),
        file: &mut FileWriter<'_, '_>,
    ) -> Result<bool> {
        for &(offset, length) in runs {
            file.write_hole(offset.saturating_sub(file.position()))?;
            let end = done.saturating_add(length);
            loop {
                done += self.stream.copy(end - done, file)?;
                if done == end {
                    break;
                }
                // A numbered label or a continued member shows that this is a set, and no cut archive.
                let loss = match self.stream.missing_condition() {
                    Condition::Truncated
                        if self.volume.is_some() || self.unlinked == Condition::Continued =>
                    {
                        Condition::Continued
                    }
                    loss => loss,
                };
                let Some(resumed) =
                    self.resume_member(member, done, file.out).filter(|&at| at <= end)
                else {
                    file.out.report_split_point(member.split_point(done));
                    file.add_missing_rest(loss);
                    return Ok(false);
                };
                if resumed > done {
                    file.add_missing(
                        Condition::Continued,
                        resumed - std::mem::replace(&mut done, resumed),
                    );
                }
            }
        }
        file.write_hole(file.entry.size.saturating_sub(file.position()))?;
        Ok(true)
    }

    /// Passes the padding after a member's data, and checks that the member ended in step.
    fn pass_padding(&mut self, member: &Member, stored: u64, file: &mut FileWriter<'_, '_>) {
        let padding = stored.wrapping_neg() as usize % BLOCK;
        // Tars before ustar left old bytes in the padding, so theirs is no evidence.
        let is_dirty = member.header.is_ustar() && !field::is_zero(self.stream.peek(padding));
        self.stream.skip(padding as u64);
        let next = self.stream.peek(BLOCK);
        if is_dirty && !field::is_zero(next) && !Header::resembles(next) {
            let what = format!(
                "{:?} does not end where its header says; blocks are missing or repeated",
                file.entry.path
            );
            file.out.report.add_finding(Code::HeaderDamaged, file.entry.place, what);
            file.entry.worsen(Condition::Damaged);
        }
    }
}

//! Reading members, one after another.

use super::header::{self, BLOCK, Header, TypeFlag};
use super::member::{Extensions, Member};
use super::pax::Keywords;
use super::recover::{self, Aftermath};
use super::sparse;
use crate::source::Stream;
use crate::walk::{FileWriter, Output};
use crate::{Code, Condition, Entry, EntryKind, Extent, Place, Result, field, limits};

pub(super) fn unpack(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    let mut reader = Reader {
        stream,
        global: Keywords::default(),
        next: Extensions::default(),
        unlinked: Condition::Damaged,
        cut_member: false,
    };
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
            if let Some(gap) = self.stream.resume() {
                (lost, self.next) = (Some(gap), Extensions::default());
                if gap == Condition::Continued {
                    self.unlinked = gap;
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
                Aftermath::Unterminated => {
                    if !self.cut_member && self.stream.shortfall() == Condition::Truncated {
                        let what = "The tar archive has no end marker, so members may be missing";
                        out.report.find(Code::ImageTruncated, self.stream.place(), what);
                    }
                    return Ok(());
                }
            }
        }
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
                let member = Member::new(header, place, std::mem::take(&mut self.next), &self.global);
                let entry = member.entry(out);
                return self.deliver(&member, entry, out);
            }
        }
        Ok(())
    }

    /// Delivers a member whose header fails its checksum, but whose size leads to the next header.
    fn damaged_member(&mut self, header: Header, place: Place, out: &mut Output<'_>) -> Result<()> {
        let what = "A tar header fails its checksum; its size fits, but its name and times may be wrong";
        out.report.find(Code::HeaderDamaged, place, what);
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
        let data = if size > limits::METADATA_BYTES as u64 {
            let what = format!("A tar extension header of {size} bytes is passed over");
            out.report.find(Code::LimitExceeded, place, what);
            None
        } else {
            self.stream.peek_at(0, size as usize).map(<[u8]>::to_vec)
        };
        self.stream.skip(header::padded(size));
        data
    }

    fn keywords(&mut self, mut known: Keywords, header: &Header, place: Place, out: &Output<'_>) -> Keywords {
        if self.metadata(header, place, out).is_some_and(|data| !known.read(&data)) {
            let what = "A pax header is malformed, so the next member's name, size or times may be wrong";
            out.report.find(Code::HeaderDamaged, place, what);
        }
        known
    }

    fn deliver(&mut self, member: &Member, mut entry: Entry, out: &mut Output<'_>) -> Result<()> {
        let mut stored = member.stored_size();
        self.cut_member = false;
        if member.header.type_flag() == TypeFlag::HardLink {
            let target = member.linked(out);
            return out.hard_link(entry, &target, self.unlinked);
        }
        if entry.kind != EntryKind::File {
            self.stream.skip(header::padded(stored));
            return out.add(entry);
        }
        let map = sparse::read(self.stream, member, &mut stored).unwrap_or_else(|sparse::Malformed| {
            let what = "The map of a sparse member is malformed; its data is delivered without the holes";
            out.report.find(Code::HeaderDamaged, entry.place, what);
            entry.worsen(Condition::Damaged);
            None
        });
        let earlier = self.bytes_on_earlier_volumes(member);
        entry.size = map.as_ref().map_or(earlier.saturating_add(stored), |map| map.size);
        if let (Place { record: None, offset: Some(offset), .. }, 1..) = (self.stream.place(), stored) {
            entry.extents.push(Extent::new(offset, stored));
        }
        let mut file = out.file(entry)?;
        if earlier > 0 {
            self.unlinked = Condition::Continued;
            file.lose(Condition::Continued, earlier);
        }
        let runs = map.map_or_else(|| vec![(earlier, stored)], |map| map.runs);
        self.cut_member = !self.copy(&runs, &mut file)?;
        if self.cut_member {
            file.lose_rest(self.stream.shortfall());
        } else {
            self.pass_padding(member, stored, &mut file);
        }
        file.finish()
    }

    /// How much of a member lies before this volume of a `tar -M` set.
    fn bytes_on_earlier_volumes(&mut self, member: &Member) -> u64 {
        if member.header.type_flag() == TypeFlag::Continuation {
            return member.header.gnu_fields().and_then(|gnu| header::unsigned(&gnu.offset)).unwrap_or(0);
        }
        self.global.forget("GNU.volume.");
        member.keywords.number("GNU.volume.offset").unwrap_or(0)
    }

    /// Returns whether all the runs were there.
    fn copy(&mut self, runs: &[(u64, u64)], file: &mut FileWriter<'_, '_>) -> Result<bool> {
        for &(offset, length) in runs {
            file.hole(offset.saturating_sub(file.position()))?;
            if self.stream.copy(length, file)? < length {
                return Ok(false);
            }
        }
        file.hole(file.entry.size.saturating_sub(file.position()))?;
        Ok(true)
    }

    /// Passes the padding after a member's data, and checks that the member ended in step.
    fn pass_padding(&mut self, member: &Member, stored: u64, file: &mut FileWriter<'_, '_>) {
        let padding = (header::padded(stored) - stored) as usize;
        // Tars before ustar left old bytes in the padding, so theirs is no evidence.
        let is_dirty = member.header.is_ustar() && !field::is_zero(self.stream.peek(padding));
        self.stream.skip(padding as u64);
        let next = self.stream.peek(BLOCK);
        if is_dirty && !field::is_zero(next) && !Header::resembles(next) {
            let what = format!("{:?} does not end where its header says; blocks are missing or repeated", file.entry.path);
            file.out.report.find(Code::HeaderDamaged, file.entry.place, what);
            file.entry.worsen(Condition::Damaged);
        }
    }
}

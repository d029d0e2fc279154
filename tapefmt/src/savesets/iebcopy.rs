//! IEBCOPY's unload of a partitioned data set (z/OS DFSMSdfp Utilities, "Unload partitioned data
//! set format"): two control records, then the directory and the members as the disk had them,
//! each block behind its count field.

use std::collections::{BTreeMap, VecDeque};

use binrw::BinRead;
use unspool_core::detect::Evidence;
use unspool_core::source::{Chunk, ChunkSource, Stream, StreamEnd};
use unspool_core::walk::Output;
use unspool_core::{
    Code, CodePage, Condition, Entry, EntryKind, Name, Place, RecordFormat, Report, Result, field,
    limits,
};
use unspool_formats::archive::{Format, Probe};

use super::pds_directory::{self, Member, Ttr};
use crate::content::Handling;
use crate::records::{self, Control, Deblocker, Layout};

pub(super) static FORMAT: Format = Format {
    name: "iebcopy",
    probe: |stream| {
        Description::peek(stream)
            .filter(|found| found.flags & NOT_PLAIN == 0)
            .map(|found| found.probe())
    },
    unpack: Some(unpack),
    is_verbatim: false,
    evidence: Evidence::Signature,
    extensions: &[],
};

/// The unload of a PDSE, or one that IEBCOPY itself marked as incomplete.
pub(super) static EXTENDED: Format = Format::recognised("iebcopy-pdse", |stream| {
    Description::peek(stream).map(|found| found.probe())
});

const NOT_PLAIN: u8 = 0xC1;

/// The first control record.
#[derive(BinRead)]
#[br(big)]
struct Description {
    flags: u8,
    #[br(magic = b"\xCA\x6D\x0F", pad_before = 2)]
    block_size: u16,
    record_length: u16,
    #[br(pad_after = 15)]
    recfm: u8,
    tracks_per_cylinder: u16,
}

impl Description {
    fn peek(stream: &mut Stream<'_>) -> Option<Self> {
        field::parse(stream.peek(64).get(8..)?)
    }

    fn record_format(&self) -> RecordFormat {
        let letters = [(0x10, "B"), (0x08, "S"), (0x04, "A"), (0x02, "M")]
            .map(|(bit, letter)| if self.recfm & bit == 0 { "" } else { letter });
        let code =
            ["U", "V", "F", "U"][usize::from(self.recfm >> 6)].to_owned() + &letters.concat();
        RecordFormat::new(code, self.record_length.into(), self.block_size.into())
    }

    fn layout(&self) -> Layout {
        let format = match self.recfm >> 6 {
            1 => records::Format::Variable,
            2 => records::Format::Fixed { length: self.record_length.into(), padded: false },
            _ => records::Format::Undefined,
        };
        let control = [Control::None, Control::Machine, Control::Asa, Control::None]
            [usize::from(self.recfm >> 1 & 3)];
        Layout { format, control, prefix: 0 }
    }

    fn probe(&self) -> Probe {
        let mut probe = Probe::with("pds_recfm", self.record_format().code);
        probe.set("pds_lrecl", self.record_length);
        probe.set("pds_blksize", self.block_size);
        probe
    }
}

/// One of the data set's extents on its disk, from the second control record.
#[derive(BinRead)]
#[br(big)]
struct DiskExtent {
    #[br(pad_before = 6)]
    cylinder: u16,
    #[br(pad_after = 4)]
    head: u16,
    tracks: u16,
}

#[derive(BinRead)]
#[br(big)]
struct Count {
    #[br(pad_before = 1, pad_after = 2)]
    extent: u8,
    cylinder: u16,
    head: u16,
    record: u8,
    key_length: u8,
    data_length: u16,
}

const COUNT: usize = 12;

/// A block of the disk. One with no data ends a member.
struct Block {
    ttr: Option<Ttr>,
    data: Vec<u8>,
    has_key: bool,
    place: Place,
    bad: bool,
}

/// The blocks of the disk, out of the tape's spanned records.
struct Blocks<'r, 's> {
    stream: &'r mut Stream<'s>,
    report: Report,
    /// The segments so far of a record, and whether any was bad. `None` between records.
    record: Option<(Vec<u8>, bool)>,
    records_seen: u64,
    tracks_per_cylinder: u32,
    extents: Vec<DiskExtent>,
    /// `None` stands for something lost.
    queue: VecDeque<Option<Block>>,
}

impl Blocks<'_, '_> {
    fn peek(&mut self) -> Option<&Option<Block>> {
        while self.queue.is_empty() && self.read_tape_block() {}
        self.queue.front()
    }

    fn next(&mut self) -> Option<Option<Block>> {
        self.peek()?;
        self.queue.pop_front()
    }

    fn read_tape_block(&mut self) -> bool {
        if self.stream.skip_gap().is_some() {
            self.record = None;
            self.queue.push_back(None);
            return true;
        }
        let place = self.stream.place();
        // In a file of its own, only the descriptors show where the tape's blocks were.
        let described =
            records::block_length(self.stream.peek(4)).filter(|_| place.record.is_none());
        let length = described.unwrap_or_else(|| self.stream.chunk_length(0));
        let block = self.stream.peek(length).to_vec();
        let bad = self.stream.is_bad(block.len());
        self.stream.consume(block.len());
        for segment in Deblocker::new(
            &block,
            Layout { format: records::Format::Variable, ..Layout::default() },
        ) {
            if segment.is_malformed || segment.is_first == self.record.is_some() {
                self.lose(
                    segment.data.len() + self.record.as_ref().map_or(0, |record| record.0.len()),
                    place,
                );
                self.record = None;
            }
            if segment.is_malformed || !segment.is_first && self.record.is_none() {
                continue;
            }
            let (data, is_bad) = self.record.get_or_insert_default();
            data.extend_from_slice(segment.data);
            *is_bad |= bad;
            if let Some((data, bad)) = self
                .record
                .take_if(|(data, _)| segment.is_last || data.len() > limits::MAX_RECORD_BYTES)
            {
                self.read_record(&data, place, bad);
            }
        }
        !block.is_empty()
    }

    fn read_record(&mut self, mut record: &[u8], place: Place, bad: bool) {
        self.records_seen += 1;
        if self.records_seen == 2 {
            self.extents = record.chunks(16).skip(1).take(16).filter_map(field::parse).collect();
        }
        while self.records_seen > 2 && !record.is_empty() {
            let parts = field::parse::<Count>(record).and_then(|count| {
                let (key, data) = (usize::from(count.key_length), usize::from(count.data_length));
                Some((record.split_off(..COUNT + key + data)?[COUNT + key..].to_vec(), count))
            });
            let Some((data, count)) = parts else { return self.lose(record.len(), place) };
            self.queue.push_back(Some(Block {
                ttr: self.ttr(&count),
                data,
                has_key: count.key_length > 0,
                place,
                bad,
            }));
        }
    }

    fn lose(&mut self, bytes: usize, place: Place) {
        self.report.add_finding(
            Code::RecordDamaged,
            place,
            format!(
                "{bytes} bytes of an IEBCOPY unload are not whole disk blocks, and are left out"
            ),
        );
        self.queue.push_back(None);
    }

    fn ttr(&self, count: &Count) -> Option<Ttr> {
        // Large volumes keep more bits of the cylinder in the top of the head.
        let track = |cylinder: u16, head: u16| match self.tracks_per_cylinder {
            15 => (u64::from(head >> 4) << 16 | u64::from(cylinder)) * 15 + u64::from(head & 0xF),
            heads => u64::from(cylinder) * u64::from(heads) + u64::from(head),
        };
        let (before, [extent, ..]) = self.extents.split_at_checked(count.extent.into())? else {
            return None;
        };
        let within =
            track(count.cylinder, count.head).checked_sub(track(extent.cylinder, extent.head))?;
        let relative = u16::try_from(
            before.iter().map(|extent| u64::from(extent.tracks)).sum::<u64>() + within,
        )
        .ok()?;
        Some(u32::from(relative) << 8 | u32::from(count.record))
    }
}

fn unpack(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    let Some(description) = Description::peek(stream) else { return Ok(()) };
    let mut blocks = Blocks {
        stream,
        report: out.report.clone(),
        record: None,
        records_seen: 0,
        tracks_per_cylinder: description.tracks_per_cylinder.into(),
        extents: Vec::new(),
        queue: VecDeque::new(),
    };
    let mut members = read_directory(&mut blocks);
    let starts: Vec<_> = members.keys().copied().collect();
    let page = out.options.names.unwrap_or(CodePage::EBCDIC);
    let handling = Handling {
        layout: description.layout(),
        page: Some(CodePage::EBCDIC),
        ..Handling::default()
    };
    let mut has_lost = false;
    while let Some(next) = blocks.peek() {
        let Some(&Block { ttr, place, ref data, .. }) = next.as_ref() else {
            has_lost = true;
            blocks.next();
            continue;
        };
        // After a loss, a block belongs to the last member that starts before it.
        let index = ttr.map(|ttr| starts.partition_point(|&start| start <= ttr));
        let start = index
            .and_then(|index| starts.get(index.checked_sub(1)?))
            .copied()
            .filter(|&start| has_lost || Some(start) == ttr);
        let names = start.and_then(|start| members.remove(&start)).unwrap_or_default();
        if names.is_empty() && data.is_empty() {
            blocks.next();
            continue;
        }
        let mut entry =
            names.first().map_or_else(|| unlisted(ttr, place), |member| member.entry(page, place));
        entry.record_format = Some(description.record_format());
        let first = entry.names.clone();
        let mut file = out.start_file(entry)?;
        if start != ttr || names.is_empty() {
            file.add_missing(Condition::Damaged, 0);
        }
        let limit = index.and_then(|index| starts.get(index)).copied();
        let mut data =
            Stream::new(MemberBlocks { blocks: &mut blocks, last: None, limit, ended: None });
        records::copy(&mut data, handling, false, &mut file)?;
        if data.ending() != Some(StreamEnd::Complete) {
            file.add_missing(data.missing_condition(), 0);
        }
        has_lost = file.entry.condition.is_loss();
        file.finish()?;
        names.iter().skip(1).try_for_each(|alias| {
            out.add_hard_link(alias.entry(page, place), &first, Condition::Damaged)
        })?;
    }
    let loss = if blocks.stream.ending() == Some(StreamEnd::Complete) {
        Condition::Damaged
    } else {
        blocks.stream.missing_condition()
    };
    members.values().flatten().try_for_each(|member| {
        let mut entry = member.entry(page, Place::default());
        entry.worsen(loss);
        out.add_entry(entry)
    })
}

/// The names of each member, its own before its aliases.
fn read_directory(blocks: &mut Blocks<'_, '_>) -> BTreeMap<Ttr, Vec<Member>> {
    const DIRECTORY_BLOCK: usize = 256;
    let (mut listed, mut is_whole, mut is_damaged) = (Vec::new(), false, false);
    let is_directory = |block: &Option<Block>| {
        block.as_ref().is_none_or(|block| block.has_key && block.data.len() == DIRECTORY_BLOCK)
    };
    while !is_whole && blocks.peek().is_some_and(is_directory) {
        let block = blocks.next().flatten();
        is_damaged |= block.as_ref().is_none_or(|block| block.bad);
        is_whole = block.is_some_and(|block| pds_directory::read_block(&block.data, &mut listed));
    }
    // Unused directory blocks, and the block that ends the directory.
    while blocks.peek().is_some_and(|block| block.is_some() && is_directory(block)) {
        blocks.next();
    }
    if is_damaged || !is_whole {
        blocks.report.add_finding(
            Code::DirectoryDamaged,
            blocks.stream.place(),
            "The directory of an IEBCOPY unload is not whole",
        );
    }
    listed.sort_by_key(|member| member.is_alias);
    let mut members: BTreeMap<_, Vec<_>> = BTreeMap::new();
    listed.into_iter().for_each(|member| members.entry(member.ttr).or_default().push(member));
    members
}

fn unlisted(ttr: Option<Ttr>, place: Place) -> Entry {
    let name = ttr.map_or("ttr-unknown".to_owned(), |ttr| format!("ttr-{ttr:06X}"));
    Entry::new(EntryKind::File, vec![Name::plain("lost+found"), Name::plain(&name)], place)
}

/// The blocks of one member.
struct MemberBlocks<'b, 'r, 's> {
    blocks: &'b mut Blocks<'r, 's>,
    /// The address of the last block, unless a gap has come since.
    last: Option<Ttr>,
    /// Where the next member starts.
    limit: Option<Ttr>,
    ended: Option<StreamEnd>,
}

impl ChunkSource for MemberBlocks<'_, '_, '_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        if let Some(ending) = self.ended {
            return Chunk::End(ending);
        }
        let Some(next) = self.blocks.peek() else {
            return Chunk::End(
                self.blocks
                    .stream
                    .ending()
                    .filter(|&ending| ending != StreamEnd::Complete)
                    .unwrap_or(StreamEnd::Cut),
            );
        };
        if let Some(&Block { ttr: Some(ttr), ref data, .. }) = next.as_ref() {
            // Blocks follow one another on a track, and each track starts with record 1.
            let is_next = |last: Ttr| ttr == last + 1 || ttr == (last | 0xFF) + 2;
            if !data.is_empty()
                && self.limit.is_some_and(|limit| ttr >= limit)
                && self.last.is_none_or(|last| !is_next(last))
            {
                self.ended = Some(StreamEnd::Complete);
                return Chunk::Gap(Condition::Damaged);
            }
            if self.last.take_if(|last| !is_next(*last) && !data.is_empty()).is_some() {
                return Chunk::Gap(Condition::Damaged);
            }
        }
        let Some(Some(block)) = self.blocks.next() else {
            self.last = None;
            return Chunk::Gap(Condition::Damaged);
        };
        self.last = block.ttr;
        self.ended = block.data.is_empty().then_some(StreamEnd::Complete);
        buffer.extend(block.data);
        Chunk::Bytes { place: block.place, bad: block.bad }
    }
}

//! The blocks of a save set: checked against their CRCs, and rebuilt from their redundancy groups.

use std::collections::VecDeque;
use std::ops::Range;

use binrw::BinRead;
use unspool_core::source::Stream;
use unspool_core::{Code, CodePage, Condition, Place, Report, field};

use super::attributes::Attributes;

pub(super) const HEADER: usize = 256;

/// The start of the header is the block's own, and is left out of a redundancy block.
const COMMON: usize = 32;
const CRC: Range<usize> = 36..40;
const FILE_NAME: Range<usize> = 92..220;
const HEADER_CHECKSUM: Range<usize> = 254..256;

const BLOCK_SIZES: std::ops::RangeInclusive<u32> = 2048..=65_535;

/// BACKUP allows groups of no more blocks.
const LARGEST_GROUP: usize = 100;

#[derive(BinRead)]
#[br(little, magic = 256_u16)]
pub(super) struct Header {
    #[br(pad_before = 2)]
    subsystem: u16,
    application: u16,
    #[br(pad_after = 20)]
    number: u32,
    #[br(pad_after = 2)]
    structure_level: u16,
    crc: u32,
    pub block_size: u32,
    flags: u32,
    save_set: [u8; 32],
}

impl Header {
    const DATA: u16 = 1;
    const REDUNDANCY: u16 = 2;
    const NO_CRC: u32 = 1;

    fn parse(block: &[u8]) -> Option<Self> {
        field::parse::<Self>(block).filter(|header| {
            header.subsystem == 1 && matches!(header.application, Self::DATA | Self::REDUNDANCY)
        })
    }

    /// The first sound header and its offset: that of the first block, or else of the second.
    pub fn first(stream: &mut Stream<'_>) -> Option<(usize, Self)> {
        let offsets = (*BLOCK_SIZES.start() as usize..=*BLOCK_SIZES.end() as usize).step_by(512);
        std::iter::once(0).chain(offsets).find_map(|offset| {
            let is_sound = |header: &Self| {
                header.structure_level >> 8 == 1 && BLOCK_SIZES.contains(&header.block_size)
            };
            let header = Self::parse(stream.peek_at(offset, HEADER)?).filter(is_sound)?;
            let size = header.block_size as usize;
            let is_in_place = match offset {
                0 => {
                    stream
                        .peek_at(0, size)
                        .is_none_or(|block| header.has_right_crc(block) != Some(false))
                        || stream
                            .peek_at(size, HEADER)
                            .is_none_or(|next| Self::parse(next).is_some())
                }
                _ => offset == size && header.number == 2,
            };
            is_in_place.then_some((offset, header))
        })
    }

    pub fn save_set(&self) -> String {
        CodePage::LATIN_1.decode(counted(&self.save_set)).into_owned()
    }

    /// `None` if the save set was written without CRCs.
    fn has_right_crc(&self, block: &[u8]) -> Option<bool> {
        let mut crc = flate2::Crc::new();
        for part in [
            &block[..CRC.start],
            &[0; 4],
            &block[CRC.end..HEADER_CHECKSUM.start],
            &[0; 2],
            block.get(HEADER..)?,
        ] {
            crc.update(part);
        }
        // In a redundancy block, the flags are the sum of other blocks' flags.
        let has_none = self.crc == 0
            && (self.flags & Self::NO_CRC != 0 || self.application == Self::REDUNDANCY);
        (!has_none).then(|| crc.sum() == self.crc)
    }
}

/// A string behind a byte for its length.
fn counted(bytes: &[u8]) -> &[u8] {
    bytes.split_first().and_then(|(&length, rest)| rest.get(..length.into())).unwrap_or_default()
}

pub(super) mod record_type {
    pub const NULL: u16 = 0;
    pub const SUMMARY: u16 = 1;
    pub const FILE: u16 = 3;
    /// Blocks of a file.
    pub const VIRTUAL_BLOCKS: u16 = 4;
    /// Blocks of the disk, in a physical backup.
    pub const LOGICAL_BLOCKS: u16 = 6;
    pub const LAST_KNOWN: u16 = 11;
}

/// A record in a block.
pub(super) struct Record {
    pub kind: u16,
    /// Whether BACKUP could not read the data from its disk.
    pub is_bad: bool,
    /// The number of the first disk block in it.
    pub address: u32,
    pub data: Range<usize>,
}

impl Record {
    pub fn at(block: &[u8], offset: usize) -> Option<Self> {
        #[derive(BinRead)]
        #[br(little)]
        struct Fixed(u16, u16, u32, u32, u32);

        let Fixed(size, kind, flags, address, _spare) = field::parse(block.get(offset..)?)?;
        let data = offset + 16..offset + 16 + usize::from(size);
        (data.end <= block.len() && kind <= record_type::LAST_KNOWN).then_some(Self {
            kind,
            is_bad: flags & 1 != 0,
            address,
            data,
        })
    }
}

/// A block of records. One that is lost has no bytes.
pub(super) struct Block {
    pub bytes: Vec<u8>,
    pub condition: Condition,
    pub place: Place,
    number: u32,
}

impl Block {
    /// The file that is in progress at its start.
    pub fn file_name(&self) -> &[u8] {
        self.bytes.get(FILE_NAME).map_or(&[], counted)
    }
}

pub(super) struct Blocks<'r, 's> {
    pub stream: &'r mut Stream<'s>,
    report: Report,
    size: usize,
    /// The number that the next block should have.
    expected: u32,
    /// How many blocks a group has, if the summary says.
    group_size: Option<usize>,
    /// How many blocks of the present group have come or gone missing.
    in_group: usize,
    /// The exclusive-or of the good ones among them.
    sum: Vec<u8>,
    /// The blocks from the group's first bad one on, which wait for its redundancy block.
    held: Vec<Block>,
    ready: VecDeque<Block>,
    /// Whether the last block is not all there.
    pub is_cut: bool,
}

impl<'r, 's> Blocks<'r, 's> {
    pub fn new(stream: &'r mut Stream<'s>, report: &Report) -> Option<Self> {
        let (offset, header) = Header::first(stream)?;
        let size = header.block_size as usize;
        let summary = stream
            .peek_at(0, size)
            .filter(|block| offset == 0 && header.has_right_crc(block) != Some(false));
        let group_size = summary.and_then(|block| {
            Attributes::parse(&block[Record::at(block, HEADER)?.data]).group_size()
        });
        Some(Self {
            stream,
            report: report.clone(),
            size,
            expected: 1,
            group_size,
            in_group: 0,
            sum: vec![0; size],
            held: Vec::new(),
            ready: VecDeque::new(),
            is_cut: false,
        })
    }

    pub fn next(&mut self) -> Option<Block> {
        while self.ready.is_empty() {
            if self.stream.skip_gap().is_none() && !self.read() {
                if self.in_group > 0
                    && !self.is_cut
                    && self.group_size > Some(0)
                    && self.stream.missing_condition() == Condition::Truncated
                {
                    let what = "The save set does not end with a redundancy block, so files may be missing";
                    self.report.add_finding(Code::ImageTruncated, self.stream.place(), what);
                }
                self.end_group(None);
                break;
            }
        }
        self.ready.pop_front()
    }

    /// Returns false at the end of the save set.
    fn read(&mut self) -> bool {
        let place = self.stream.place();
        // On tape, a block that the drive has lengthened or shortened must not put the next out of step.
        let is_own_record = place.record.is_some()
            && self.stream.chunk_length(0).abs_diff(self.size) < self.size / 2;
        let length = if is_own_record { self.stream.chunk_length(0) } else { self.size };
        let mut bytes = self.stream.peek(length).to_vec();
        let is_flagged = self.stream.is_bad(bytes.len());
        self.stream.consume(bytes.len());
        if bytes.is_empty() || field::is_zero(&bytes) && self.stream.at_gap_or_end() {
            return !bytes.is_empty();
        }
        bytes.truncate(self.size);
        let header = Header::parse(&bytes).filter(|_| bytes.len() == self.size);
        let condition = match header.as_ref().map(|header| header.has_right_crc(&bytes)) {
            Some(Some(true)) => Condition::Verified,
            Some(None) if !is_flagged => Condition::Intact,
            _ if bytes.len() < self.size && self.stream.at_gap_or_end() => {
                self.stream.missing_condition()
            }
            _ => Condition::Damaged,
        };
        self.is_cut = condition == Condition::Truncated;
        match header.filter(|_| !condition.is_loss()) {
            Some(header) => {
                self.good(&header, Block { bytes, condition, place, number: header.number })
            }
            None => self.add(Block { bytes, condition, place, number: self.expected }),
        }
        true
    }

    fn good(&mut self, header: &Header, block: Block) {
        // After a write error, BACKUP writes the block again.
        while self
            .held
            .pop_if(|bad| bad.condition.is_loss() && bad.number >= block.number)
            .is_some()
        {
            (self.expected, self.in_group) = (self.expected - 1, self.in_group.saturating_sub(1));
        }
        if block.number < self.expected {
            return;
        }
        // A long run of missing blocks is beyond repair however long it is.
        for _ in 0..(block.number - self.expected).min(2 * LARGEST_GROUP as u32) {
            self.add(Block {
                bytes: Vec::new(),
                condition: Condition::Damaged,
                place: block.place,
                number: self.expected,
            });
        }
        self.expected = block.number;
        if header.application == Header::REDUNDANCY {
            self.expected = self.expected.saturating_add(1);
            self.end_group(Some(&block));
        } else {
            self.add(block);
        }
    }

    fn add(&mut self, block: Block) {
        self.expected = self.expected.saturating_add(1);
        // The last group is short, so its redundancy block is known only by what its header says.
        let is_redundancy = self.group_size.is_some_and(|size| size > 0 && size == self.in_group)
            || Header::parse(&block.bytes)
                .is_some_and(|header| header.application == Header::REDUNDANCY);
        if block.condition == Condition::Damaged && is_redundancy {
            self.report.add_finding(
                Code::StructureIrregular,
                block.place,
                format!(
                    "Block {} of the save set, a redundancy block, is bad or missing",
                    block.number
                ),
            );
            return self.end_group(None);
        }
        if self.in_group > LARGEST_GROUP {
            self.end_group(None);
        }
        self.in_group += 1;
        if !block.condition.is_loss() {
            self.sum.iter_mut().zip(&block.bytes).for_each(|(sum, byte)| *sum ^= byte);
        }
        if block.condition.is_loss() || !self.held.is_empty() {
            self.held.push(block)
        } else {
            self.ready.push_back(block)
        }
    }

    fn end_group(&mut self, redundancy: Option<&Block>) {
        let mut sum = std::mem::replace(&mut self.sum, vec![0; self.size]);
        let is_one_lost = self.held.iter().filter(|block| block.condition.is_loss()).count() == 1;
        if let (Some(redundancy), true) = (redundancy, is_one_lost) {
            sum.iter_mut().zip(&redundancy.bytes).for_each(|(sum, byte)| *sum ^= byte);
            sum[..COMMON].copy_from_slice(&redundancy.bytes[..COMMON]);
            // Every block of a group has the same size, so a wrong sum would not give it.
            if Header::parse(&sum).is_some_and(|header| {
                header.block_size as usize == self.size && header.structure_level >> 8 == 1
            }) {
                (self.held[0].bytes, self.held[0].condition) = (sum, Condition::Repaired);
            }
        }
        for block in &self.held {
            let (code, how) = match block.condition {
                Condition::Repaired => {
                    (Code::Repaired, "was bad or missing, and is rebuilt from its redundancy group")
                }
                Condition::Damaged if block.bytes.is_empty() => (Code::BlockCount, "is missing"),
                Condition::Damaged => (Code::ChecksumMismatch, "fails its check"),
                Condition::Truncated => (Code::ImageTruncated, "is cut short"),
                _ => continue,
            };
            self.report.add_finding(
                code,
                block.place,
                format!("Block {} of the save set {how}", block.number),
            );
        }
        self.ready.extend(self.held.drain(..));
        self.in_group = 0;
    }
}

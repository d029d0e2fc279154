//! Delivering a file that macOS has compressed.
//!
//! zlib and the methods that do not compress are decoded. With any other, the file gets its stored
//! bytes and is damaged, so that they are never taken for its content.

use std::io::Read;

use flate2::bufread::ZlibDecoder;
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{Code, Condition, Entry, FileEnd, Result, field};

use crate::block::{Data, Runs, Slice};
use crate::fs::hfs::layout::decmpfs::{
    BLOCK_BYTES, BlockBounds, CompressionHeader, ResourceHeader, STORED_MARKER, ZLIB_STORED_MARKER,
    ZlibBlockEntry, method,
};

/// A block never grows this much when it is coded, so a longer one has a damaged table entry.
const MAX_STORED_BLOCK_BYTES: u64 = 2 * BLOCK_BYTES;

/// The size of a count, an offset or a length in the table of blocks.
const TABLE_FIELD_BYTES: u64 = 4;

/// How each block of a file is coded.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Coding {
    Plain,
    /// The bytes follow a marker.
    Stored,
    Zlib,
}

/// A compressed file.
pub(super) struct CompressedFile<'a> {
    disc: &'a Slice,
    header: CompressionHeader,
    /// The whole value of the attribute that says how the file is compressed.
    attribute: &'a [u8],
    resource_fork: &'a Runs,
}

impl<'a> CompressedFile<'a> {
    /// Returns `None` if `attribute` does not start with the right header.
    pub fn new(disc: &'a Slice, attribute: &'a [u8], resource_fork: &'a Runs) -> Option<Self> {
        Some(Self { disc, header: field::parse(attribute)?, attribute, resource_fork })
    }

    /// Whether the resource fork holds the file's data, and so is no resource fork.
    pub fn is_in_resource_fork(&self) -> bool {
        self.payload().is_empty() && self.header.size > 0
    }

    /// Whether the attribute says no more than the delivered file does.
    pub fn can_be_decoded(&self) -> bool {
        self.coding().is_some()
    }

    /// Delivers the file as `entry`.
    pub fn deliver(&self, mut entry: Entry, out: &mut Output<'_>) -> Result<()> {
        entry.set_attribute("mac.compression", self.header.method);
        let stored = if self.is_in_resource_fork() { self.resource_fork } else { &Runs::default() };
        let Some(coding) = self.coding() else {
            let what = format!(
                "{:?} is compressed by macOS with method {}, which Unspool cannot decode, so its \
                 stored bytes are delivered",
                entry.original_path(),
                self.header.method
            );
            out.report.add_finding(Code::NotUnpacked, entry.place, what);
            entry.worsen(Condition::Damaged);
            return self.disc.deliver_file(entry, self.payload(), stored, out);
        };

        self.disc.set_location(&mut entry, self.attribute, stored);
        // The image does not hold the bytes as they are delivered.
        entry.extents.clear();
        entry.size = self.header.size;
        self.disc.claim_runs(stored, out);

        let mut file = out.start_file(entry)?;
        if !file.is_wanted() {
            file.skip_unwanted(self.header.size);
        } else if self.is_in_resource_fork() {
            self.write_blocks(coding, &mut file)?;
        } else if self.header.size > 0 || !self.payload().is_empty() {
            write_decoded(self.payload(), coding, self.header.size, &mut file)?;
        }
        file.finish(FileEnd::StatedSize)
    }

    fn payload(&self) -> &[u8] {
        &self.attribute[CompressionHeader::BYTES..]
    }

    fn coding(&self) -> Option<Coding> {
        match self.header.method {
            method::PLAIN_IN_ATTRIBUTE => Some(Coding::Plain),
            method::ZLIB_IN_ATTRIBUTE | method::ZLIB_IN_FORK => Some(Coding::Zlib),
            method::STORED_IN_ATTRIBUTE | method::STORED_IN_FORK => Some(Coding::Stored),
            _ => None,
        }
    }

    /// Decodes the blocks in the resource fork. One that is damaged does not affect the others.
    fn write_blocks(&self, coding: Coding, file: &mut FileWriter<'_, '_>) -> Result<()> {
        // Each block has an entry in the table, so the fork's length limits their number.
        let max_blocks = self.resource_fork.length().min(self.disc.held().end) / TABLE_FIELD_BYTES;
        for index in 0..self.header.size.div_ceil(BLOCK_BYTES).min(max_blocks) {
            file.out.check_cancelled()?;
            let length = BLOCK_BYTES.min(self.header.size - index * BLOCK_BYTES);
            let Some(block) = self.read_block(coding, index) else {
                file.add_missing(Condition::Damaged, length);
                continue;
            };
            if let Some(loss) = block.loss() {
                file.mark_next(loss, length);
            }
            write_decoded(&block.bytes, coding, length, file)?;
        }
        file.add_missing_rest(Condition::Damaged);
        Ok(())
    }

    /// Reads the stored bytes of a block. Returns `None` if the table does not lead to it.
    fn read_block(&self, coding: Coding, index: u64) -> Option<Data> {
        let read = |offset, length| self.disc.read_runs(&self.resource_fork.part(offset, length));
        let read_table = |offset| {
            let data = read(offset, 2 * TABLE_FIELD_BYTES);
            data.loss().is_none().then_some(data.bytes)
        };
        let stored = if coding == Coding::Zlib {
            let header: ResourceHeader = field::parse(&read_table(0)?)?;
            let count_offset = u64::from(header.data_offset) + TABLE_FIELD_BYTES;
            let entry_offset = count_offset + TABLE_FIELD_BYTES + index * 2 * TABLE_FIELD_BYTES;
            let entry: ZlibBlockEntry = field::parse(&read_table(entry_offset)?)?;
            let start = count_offset + u64::from(entry.offset);
            start..start + u64::from(entry.length)
        } else {
            let bounds: BlockBounds = field::parse(&read_table(index * TABLE_FIELD_BYTES)?)?;
            bounds.start.into()..bounds.end.into()
        };
        let length = stored.end.checked_sub(stored.start)?;
        (length <= MAX_STORED_BLOCK_BYTES).then(|| read(stored.start, length))
    }
}

/// Adds exactly `length` bytes to `file`. If `stored` does not decode to so many, they are damaged.
fn write_decoded(
    stored: &[u8],
    coding: Coding,
    length: u64,
    file: &mut FileWriter<'_, '_>,
) -> Result<()> {
    let mut has_checksum = false;
    let mut decoder: Box<dyn Read> = match (coding, stored) {
        (Coding::Plain, bytes)
        | (Coding::Stored, [STORED_MARKER, bytes @ ..])
        | (Coding::Zlib, [ZLIB_STORED_MARKER, bytes @ ..]) => Box::new(bytes),
        (Coding::Stored, _) => Box::new(std::io::empty()),
        (Coding::Zlib, bytes) => {
            has_checksum = true;
            Box::new(ZlibDecoder::new(bytes))
        }
    };

    // Asking for one byte more makes the decoder check its checksum, and shows if there are more.
    // zlib expands its input about a thousand times at most, which bounds the memory.
    let mut decoded = Vec::new();
    let is_decoded =
        decoder.by_ref().take(length.saturating_add(1)).read_to_end(&mut decoded).is_ok();
    let is_sound = is_decoded && decoded.len() as u64 == length;
    decoded.truncate(usize::try_from(length).unwrap_or(usize::MAX));

    file.record_part_checksum(is_sound && has_checksum);
    if !is_sound {
        file.mark_next(Condition::Damaged, length);
    }
    file.write(&decoded)?;
    let missing = length - decoded.len() as u64;
    if missing > 0 {
        file.add_missing(Condition::Damaged, missing);
    }
    Ok(())
}

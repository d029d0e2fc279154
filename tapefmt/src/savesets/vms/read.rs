//! From the records of a save set to its files.

use unspool_core::source::{Stream, StreamEnd};
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{Code, Condition, Entry, EntryKind, Name, Records, Result, field};

use super::attributes::Attributes;
use super::blocks::{Block, Blocks, HEADER, Record, record_type};
use super::rms::Lines;

const DISK_BLOCK: u64 = 512;

/// The records of a save set, with one of look-ahead.
struct Cursor<'r, 's> {
    blocks: Blocks<'r, 's>,
    block: Option<Block>,
    /// Where the next record starts in that block.
    offset: usize,
    /// Whether records have been lost since the last one that was taken.
    has_lost: bool,
}

impl Cursor<'_, '_> {
    /// The next record that holds a file's attributes or data, and its block.
    fn peek(&mut self) -> Option<(Record, &Block)> {
        loop {
            let bytes = self.block.as_ref().map_or(&[][..], |block| &block.bytes);
            match Record::at(bytes, self.offset) {
                Some(record)
                    if matches!(
                        record.kind,
                        record_type::FILE
                            | record_type::VIRTUAL_BLOCKS
                            | record_type::LOGICAL_BLOCKS
                    ) =>
                {
                    return Some((record, self.block.as_ref()?));
                }
                Some(record) if record.kind != record_type::NULL || !record.data.is_empty() => {
                    self.offset = record.data.end
                }
                _ => {
                    let is_bad = self.block.as_ref().is_some_and(|block| block.condition.is_loss());
                    self.has_lost |= is_bad
                        && (self.offset == HEADER
                            || !field::is_zero(bytes.get(self.offset..).unwrap_or_default()));
                    (self.block, self.offset) = (self.blocks.next(), HEADER);
                    self.block.as_ref()?;
                }
            }
        }
    }

    fn take(&mut self, record: &Record) {
        (self.offset, self.has_lost) = (record.data.end, false);
    }

    /// Why a file's data stopped short.
    fn shortfall(&mut self) -> Condition {
        let is_last = self.peek().is_none();
        if is_last
            && (!self.has_lost
                || self.blocks.stream.ending() != Some(StreamEnd::Complete)
                || self.blocks.is_cut)
        {
            self.blocks.stream.missing_condition()
        } else {
            Condition::Damaged
        }
    }
}

pub(super) fn unpack(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    let Some(blocks) = Blocks::new(stream, out.report) else { return Ok(()) };
    let mut cursor = Cursor { blocks, block: None, offset: HEADER, has_lost: false };
    while let Some((record, block)) = cursor.peek() {
        let (place, condition) = (block.place, block.condition);
        if record.kind != record_type::FILE {
            // Data whose file record is lost, or the blocks of a whole disk.
            let is_disk = record.kind == record_type::LOGICAL_BLOCKS;
            let name = if is_disk { b"disk.img".to_vec() } else { block.file_name().to_vec() };
            let mut entry = Entry::new(EntryKind::File, names(&name, out), place);
            entry.condition = if is_disk { Condition::Verified } else { Condition::Damaged };
            let mut file = out.start_file(entry)?;
            cursor.has_lost = false;
            Data { kind: record.kind, name: &name, size: None, lines: None, position: 0 }
                .copy(&mut cursor, &mut file)?;
            file.finish()?;
            continue;
        }
        let bytes = block.bytes[record.data.clone()].to_vec();
        cursor.take(&record);
        let attributes = Attributes::parse(&bytes);
        let mut entry = Entry::new(EntryKind::File, names(attributes.name(), out), place);
        attributes.describe(&mut entry);
        entry.condition = condition;
        file(entry, &attributes, &mut cursor, out)?;
    }
    Ok(())
}

fn file(
    mut entry: Entry,
    attributes: &Attributes<'_>,
    cursor: &mut Cursor<'_, '_>,
    out: &mut Output<'_>,
) -> Result<()> {
    let has_data = cursor.peek().is_some_and(|(next, _)| next.kind == record_type::VIRTUAL_BLOCKS);
    if attributes.is_directory() && !has_data {
        let name = entry.names.pop().map(|name| {
            Name::new(name.raw(), name.text().split(".DIR").next().unwrap_or_default())
        });
        entry.names.extend(name);
        (entry.kind, entry.record_format) = (EntryKind::Directory, None);
        return out.add_entry(entry);
    }
    let (records, options) = (attributes.records(), out.options);
    let lines =
        Lines::new(records, options.text).filter(|_| options.records == Some(Records::Text));
    entry.size = if lines.is_some() { 0 } else { records.size() };
    let mut file = out.start_file(entry)?;
    // An image backup lists each further name of a file without its data.
    let is_left_out = attributes.is_no_backup() || !cursor.has_lost && cursor.peek().is_some();
    if !has_data && records.size() > 0 && is_left_out {
        let what = format!("BACKUP saved {:?} without its data", file.entry.path);
        file.out.report.add_finding(Code::NoData, file.entry.place, what);
        file.skip_unread(records.size());
        return file.finish();
    }
    let mut data = Data {
        kind: record_type::VIRTUAL_BLOCKS,
        name: attributes.name(),
        size: Some(records.size()),
        lines,
        position: 0,
    };
    data.copy(cursor, &mut file)?;
    let missing = records.size().saturating_sub(data.position);
    if missing > 0 {
        data.lose(cursor.shortfall(), missing, &mut file);
    }
    if let Some(lines) = data.lines {
        file.write(&lines.finish())?;
    }
    file.finish()
}

/// The data records of one file.
struct Data<'n> {
    kind: u16,
    name: &'n [u8],
    /// Where the file ends, if that is known. BACKUP saves whole disk blocks.
    size: Option<u64>,
    lines: Option<Lines>,
    position: u64,
}

impl Data<'_> {
    fn copy(&mut self, cursor: &mut Cursor<'_, '_>, file: &mut FileWriter<'_, '_>) -> Result<()> {
        while cursor.peek().is_some() {
            let has_lost = cursor.has_lost;
            let Some((record, block)) =
                cursor.peek().filter(|(record, _)| record.kind == self.kind)
            else {
                break;
            };
            // Virtual blocks count from 1, and logical ones from 0.
            let first = u64::from(record.address)
                .saturating_sub((self.kind == record_type::VIRTUAL_BLOCKS).into());
            // The address in a bad block may be what is bad about it.
            let offset = if block.condition.is_loss() && !has_lost {
                self.position
            } else {
                first * DISK_BLOCK
            };
            let is_other_file =
                has_lost && !block.condition.is_loss() && !self.name.starts_with(block.file_name());
            if is_other_file || offset < self.position {
                break;
            }
            let size = self.size.unwrap_or(u64::MAX);
            if offset.min(size) > self.position {
                self.lose(Condition::Damaged, offset.min(size) - self.position, file);
            }
            let bytes = &block.bytes[record.data.clone()];
            let wanted = &bytes[..size.saturating_sub(offset).min(bytes.len() as u64) as usize];
            let text = self.lines.as_mut().map(|lines| lines.push(wanted));
            let is_bad =
                !wanted.is_empty() && (record.is_bad || block.condition == Condition::Damaged);
            file.write_marked(text.as_deref().unwrap_or(wanted), is_bad)?;
            file.entry.worsen(if block.condition.is_loss() {
                Condition::Intact
            } else {
                block.condition
            });
            self.position = offset + bytes.len() as u64;
            cursor.take(&record);
        }
        Ok(())
    }

    fn lose(&mut self, condition: Condition, length: u64, file: &mut FileWriter<'_, '_>) {
        file.add_missing(condition, if self.lines.is_some() { 0 } else { length });
    }
}

/// `[A.B]NAME.TYPE;1` as `A`, `B` and `NAME.TYPE;1`. On ODS-5, `^` escapes the next character.
fn names(specification: &[u8], out: &Output<'_>) -> Vec<Name> {
    let (mut parts, mut part, mut is_in_directory) = (Vec::new(), Vec::new(), false);
    let mut bytes = specification.iter().copied();
    while let Some(byte) = bytes.next() {
        match byte {
            b'^' => part
                .extend(bytes.next().map(|escaped| if escaped == b'_' { b' ' } else { escaped })),
            b'[' | b'<' if part.is_empty() => is_in_directory = true,
            b'.' | b']' | b'>' if is_in_directory => {
                is_in_directory = byte == b'.';
                parts.push(std::mem::take(&mut part));
            }
            _ => part.push(byte),
        }
    }
    // The master directory is the root.
    parts.retain(|part| part != b"000000");
    parts.iter().chain([&part]).map(|part| out.decode_name(part)).collect()
}

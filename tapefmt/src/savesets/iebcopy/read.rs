//! Matching the blocks of an unload with the names in its directory, and delivering the members.

use unspool_core::source::{Stream, StreamEnd};
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{Code, CodePage, Condition, Entry, EntryKind, FileEnd, Name, Place, Result};

use super::blocks::{BlockReader, Item};
use super::directory::{Directory, DirectoryEntry};
use super::header::{DataSetDescription, Ttr};
use super::member::MemberBlocks;
use crate::records::{self, AtGap, FileHandling};

/// Delivers the members of the unload in `stream`.
pub(super) fn unpack(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    let Some(description) = DataSetDescription::peek(stream) else { return Ok(()) };
    let mut blocks = BlockReader::new(stream, &description, out.report);
    let directory = Directory::read(&mut blocks, out.report);

    let mut reader = Reader {
        blocks,
        description,
        directory,
        name_page: out.options.names.unwrap_or(CodePage::EBCDIC),
        is_after_loss: false,
        note_list: Vec::new(),
    };
    reader.read_members(out)?;
    reader.deliver_missing_members(out)
}

/// The state of one pass over the members of an unload.
struct Reader<'r, 's> {
    blocks: BlockReader<'r, 's>,
    description: DataSetDescription,
    directory: Directory,
    /// The code page of the names in the directory.
    name_page: CodePage,
    /// Whether blocks were lost in or after the last member, so that the next block may come from
    /// the middle of a member.
    is_after_loss: bool,
    /// The copy of a note list that has come since the last member.
    note_list: Vec<u8>,
}

/// The first block that is there of a member, and what the directory says about that member.
struct MemberStart {
    /// The address of the block, if it is known.
    ttr: Option<Ttr>,
    place: Place,
    /// The member's own name and then its aliases. This is empty if the directory has no name.
    names: Vec<DirectoryEntry>,
    /// Whether the directory says that a member starts at exactly this block.
    is_first_block: bool,
}

impl Reader<'_, '_> {
    /// Reads to the end of the stream.
    fn read_members(&mut self, out: &mut Output<'_>) -> Result<()> {
        while let Some(item) = self.blocks.peek() {
            let Item::Block(block) = item else {
                self.is_after_loss = true;
                self.blocks.next();
                continue;
            };
            if block.is_note_list_copy {
                self.note_list.clone_from(&block.data);
                self.blocks.next();
                continue;
            }
            let ttr = block.ttr;
            let place = block.place;
            let is_end_block = block.data.is_empty();

            let start = self.look_up_member(ttr, place);
            if is_end_block && start.names.is_empty() {
                // The block ends the directory, or a member of which nothing else is left.
                self.blocks.next();
            } else {
                self.deliver_member(&start, out)?;
            }
        }
        Ok(())
    }

    /// Finds the member that the block at `ttr` belongs to, and takes its names from the directory.
    fn look_up_member(&mut self, ttr: Option<Ttr>, place: Place) -> MemberStart {
        let mut member = MemberStart { ttr, place, names: Vec::new(), is_first_block: false };
        if let Some(ttr) = ttr
            && let Some(start) = self.directory.start_at_or_before(ttr)
        {
            member.is_first_block = start == ttr;
            // After a loss, a block belongs to the last member that starts before it.
            if member.is_first_block || self.is_after_loss {
                member.names = self.directory.take_names(start);
            }
        }
        member
    }

    /// Delivers the member whose blocks come next, and then its aliases as hard links.
    fn deliver_member(&mut self, start: &MemberStart, out: &mut Output<'_>) -> Result<()> {
        let mut entry = match start.names.first() {
            Some(name) => name.to_entry(self.name_page, start.place),
            None => lost_and_found_entry(start.ttr, start.place),
        };
        entry.record_format = Some(self.description.record_format());
        entry.set_attribute("note_list", hex::encode(std::mem::take(&mut self.note_list)));
        let path = entry.names.clone();

        let mut file = out.start_file(entry)?;
        if !start.is_first_block || start.names.is_empty() {
            file.add_missing(Condition::Damaged, 0);
            report_missing_blocks(start.place, file.out);
        }
        let next_member = start.ttr.and_then(|ttr| self.directory.start_after(ttr));
        self.copy_records(next_member, &mut file)?;
        self.is_after_loss = file.entry.condition.is_loss();
        file.finish(FileEnd::Delimiter)?;

        for alias in start.names.iter().skip(1) {
            let entry = alias.to_entry(self.name_page, start.place);
            out.add_hard_link(entry, &path, Condition::Damaged)?;
        }
        Ok(())
    }

    /// Copies the records of one member into `file`. `next_member` is where the next one starts.
    fn copy_records(
        &mut self,
        next_member: Option<Ttr>,
        file: &mut FileWriter<'_, '_>,
    ) -> Result<()> {
        let handling = FileHandling {
            layout: self.description.layout(),
            page: Some(CodePage::EBCDIC),
            ..FileHandling::default()
        };

        let mut blocks = MemberBlocks::new(&mut self.blocks, next_member);
        let mut member = Stream::new(&mut blocks);
        // The addresses show that the blocks after a gap still belong to this member.
        records::copy(&mut member, handling, AtGap::Continue, file)?;
        if member.ending() != Some(StreamEnd::Complete) {
            file.add_missing(member.missing_condition(), 0);
        }
        drop(member);
        if blocks.has_missing_blocks {
            report_missing_blocks(file.entry.place, file.out);
        }
        if blocks.has_keys {
            let message = format!("The keys of the blocks of {:?} are left out", file.entry.path);
            file.out.report.add_finding(Code::NotUnderstood, file.entry.place, message);
        }
        Ok(())
    }

    /// Lists the members that the directory names, but whose blocks never came.
    fn deliver_missing_members(&self, out: &mut Output<'_>) -> Result<()> {
        let stream = &self.blocks.stream;
        let condition = if stream.ending() == Some(StreamEnd::Complete) {
            Condition::Damaged
        } else {
            stream.missing_condition()
        };
        for name in self.directory.remaining_names() {
            if condition == Condition::Damaged {
                report_missing_blocks(Place::default(), out);
            }
            let mut entry = name.to_entry(self.name_page, Place::default());
            entry.worsen(condition);
            out.add_entry(entry)?;
        }
        Ok(())
    }
}

/// Reports that blocks are missing in or before the member at `place`.
fn report_missing_blocks(place: Place, out: &Output<'_>) {
    let message = "The addresses in an IEBCOPY unload show that some of its blocks are missing";
    out.report.add_finding(Code::BlockCount, place, message);
}

/// Returns the entry for blocks that no name leads to. They go by their address, in `lost+found`.
fn lost_and_found_entry(ttr: Option<Ttr>, place: Place) -> Entry {
    let name = match ttr {
        Some(ttr) => format!("ttr-{ttr}"),
        None => "ttr-unknown".to_owned(),
    };
    Entry::new(EntryKind::File, vec![Name::plain("lost+found"), Name::plain(&name)], place)
}

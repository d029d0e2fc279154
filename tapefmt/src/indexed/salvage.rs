//! Delivering blocks that no file has used, on a tape where the positions of files are in doubt.

use std::ops::Range;

use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, FileEnd, Name, Result};

use super::Cursor;
use crate::tape::Item;

/// Delivers the records among `blocks` in `lost+found`, with one file for each unbroken run of
/// them. A file's name is `name_prefix` and the number of its first block.
pub(crate) fn deliver_unused_blocks(
    cursor: &mut Cursor<'_>,
    blocks: Range<u64>,
    name_prefix: &str,
    out: &mut Output<'_>,
) -> Result<()> {
    cursor.seek_block(blocks.start);
    while cursor.block() < blocks.end {
        match cursor.peek() {
            Some(Item::Record(_)) => deliver_run(cursor, blocks.end, name_prefix, out)?,
            Some(Item::Mark | Item::Break) => cursor.advance(),
            None => break,
        }
    }
    Ok(())
}

/// Delivers the records that come next as one file, up to the block `end` at most.
fn deliver_run(
    cursor: &mut Cursor<'_>,
    end: u64,
    name_prefix: &str,
    out: &mut Output<'_>,
) -> Result<()> {
    let name = format!("{name_prefix}-block-{}", cursor.block());
    let path = vec![Name::plain("lost+found"), Name::plain(&name)];
    let mut entry = Entry::new(EntryKind::File, path, cursor.place());
    entry.worsen(Condition::Damaged);

    let mut file = out.start_file(entry)?;
    while cursor.block() < end
        && let Some(Item::Record(record)) = cursor.peek()
    {
        match record.data.len() {
            0 => cursor.advance(),
            length => cursor.copy(0, length as u64, &mut file, |_| {})?,
        }
    }

    let message = format!(
        "{} bytes are in blocks that no file was seen to use, and are delivered as {:?}",
        file.position(),
        file.entry.path
    );
    file.out.report.add_finding(Code::DataOrphaned, file.entry.place, message);
    file.finish(FileEnd::Delimiter)
}

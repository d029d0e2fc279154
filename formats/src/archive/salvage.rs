//! Delivering stray bytes: the bytes of an archive that belong to no member.

use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Condition, Entry, EntryKind, FileEnd, Name, Result};

/// The file that [`salvage`] has delivered. The caller names it in a finding.
pub struct Salvaged {
    /// The file's path in the view.
    pub path: String,
    /// The file's length in bytes.
    pub length: u64,
}

/// Delivers stray bytes as a file in `lost+found`, which is named by its offset in the archive.
///
/// `stray_length` is called before each step. It returns how many of the stream's next bytes are
/// stray, or zero where a valid header comes next. The file also ends at a gap or at the end of
/// the stream.
pub fn salvage(
    stream: &mut Stream<'_>,
    out: &mut Output<'_>,
    condition: Condition,
    mut stray_length: impl FnMut(&mut Stream<'_>) -> usize,
) -> Result<Salvaged> {
    let mut entry = Entry::new(EntryKind::File, path_for_next_bytes(stream), stream.place());
    entry.worsen(condition);

    let mut file = out.start_file(entry)?;
    loop {
        let length = stray_length(stream);
        let copied = stream.copy(length as u64, &mut file)?;
        if copied == 0 {
            break;
        }
    }

    let salvaged = Salvaged { path: file.entry.path.clone(), length: file.position() };
    file.finish(FileEnd::Delimiter)?;
    Ok(salvaged)
}

/// Delivers the next `length` bytes as a file in `lost+found`.
pub(super) fn salvage_exactly(
    stream: &mut Stream<'_>,
    out: &mut Output<'_>,
    condition: Condition,
    length: u64,
) -> Result<Salvaged> {
    let end = stream.position().saturating_add(length);
    salvage(stream, out, condition, |stream| (end - stream.position()) as usize)
}

/// Returns the path in `lost+found` for a file that starts with the next byte of `stream`.
pub(super) fn path_for_next_bytes(stream: &Stream<'_>) -> Vec<Name> {
    vec![Name::plain("lost+found"), Name::plain(&format!("offset-{}", stream.position()))]
}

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
    let name = format!("offset-{}", stream.position());
    let names = vec![Name::plain("lost+found"), Name::plain(&name)];
    let mut entry = Entry::new(EntryKind::File, names, stream.place());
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

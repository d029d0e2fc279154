//! Delivering the bytes of an archive that belong to no member.

use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Condition, Entry, EntryKind, Name, Result};

/// Delivers the bytes up to the next sound header as a file in `lost+found`, named by its offset
/// in the archive. Returns that name and the number of bytes.
///
/// `extent` says how many of the stream's next bytes are still stray, or zero to stop.
pub fn salvage(
    stream: &mut Stream<'_>,
    out: &mut Output<'_>,
    condition: Condition,
    mut extent: impl FnMut(&mut Stream<'_>) -> usize,
) -> Result<(String, u64)> {
    let names =
        vec![Name::plain("lost+found"), Name::plain(&format!("offset-{}", stream.position()))];
    let mut entry = Entry::new(EntryKind::File, names, stream.place());
    entry.worsen(condition);
    let mut file = out.start_file(entry)?;
    while let count @ 1.. = extent(stream)
        && stream.copy(count as u64, &mut file)? > 0
    {}
    let salvaged = (file.entry.path.clone(), file.position());
    file.finish()?;
    Ok(salvaged)
}

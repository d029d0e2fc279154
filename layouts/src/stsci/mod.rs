//! The write-once disk in appendix A of "A Report on the ST ScI Optical Disk Workstation".

mod contents;
mod disk;
mod folder;
mod read;
mod sectors;
#[cfg(test)]
mod tests;
mod write;

pub use folder::write;
use sectors::{FIRST_DIRECTORY, HEADER_AREA, Key, SECTOR, TRIES};
use unspool_core::source::{Source, Stream};
use unspool_core::{Container, Report, field};

use crate::Layout;
use crate::platter::Platter;

pub(crate) static LAYOUT: Layout = Layout {
    container: Container::Stsci,
    is_marked_at_start: false,
    probe,
    volume_link: |_| None,
    open: read::open,
};

/// A disk shows by its header, or else by the start of its directory.
fn probe(source: &Source, head: &mut Stream<'_>) -> bool {
    let sectors = HEADER_AREA.start..FIRST_DIRECTORY + TRIES;
    let (start, length) =
        (sectors.start * SECTOR as u64, (sectors.end - sectors.start) as usize * SECTOR);
    let read = || {
        if !source.is_compressed() {
            let platter =
                Platter::open(source, SECTOR, &Default::default(), &Report::default()).ok()?;
            return Some(platter.read(platter.bytes_of(&sectors)).bytes);
        }
        let mut stream = source.stream(&Report::default()).ok()?;
        stream.skip(start);
        Some(stream.peek(length).to_vec())
    };
    // Only a start that could be a disk's is worth decompressing half a gigabyte for.
    let first = head.peek(SECTOR);
    let is_worth = if source.is_compressed() {
        field::is_zero(first) || first.starts_with(&Key::Header.bytes())
    } else {
        source.length() > start
    };
    is_worth.then(read).flatten().is_some_and(|bytes| {
        bytes.chunks(SECTOR).zip(sectors.clone()).any(|(sector, number)| match number {
            ..FIRST_DIRECTORY => sectors::DiskHeader::parse(sector)
                .is_some_and(|header| header.stamp.time().is_some()),
            _ => sectors::Description::parse(sector).is_some(),
        })
    })
}

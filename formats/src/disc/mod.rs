//! Discs: sectors that can be read in any order, and the file systems on them.

mod audit;
mod iso9660;
mod sectors;

use std::sync::Arc;

pub use sectors::{Disc, SECTOR};

use crate::source::{Image, Source, Stream};
use crate::{Container, MediumKind, ReadOptions, Recognised, Report, Result};

/// Whether the start of a source shows a disc.
pub fn probe(head: &mut Stream<'_>) -> bool {
    iso9660::probe(head)
}

/// Opens a disc image. `None` if it turns out to hold no file system.
pub fn open(source: &Source, options: &ReadOptions, report: &Report) -> Result<Option<Recognised>> {
    let mut disc = Disc::new(Image::open(source, &options.observer, report)?);
    iso9660::place_lone_session(&mut disc, report);
    let disc = Arc::new(disc);
    let views = iso9660::views(&disc, options, report);
    if views.is_empty() {
        return Ok(None);
    }
    Ok(Some(Recognised {
        bytes: Some(disc.range().end - disc.range().start),
        audit: Some(Box::new(audit::Unclaimed(disc))),
        ..Source::recognised(std::slice::from_ref(source), MediumKind::Disc, Container::Iso, views)
    }))
}

//! Tapes: the containers that hold their records, the labels on them, and record formats.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.

mod container;
mod content;
mod labels;
mod records;
mod tape;
mod unlabelled;
mod volumes;

pub use container::{detect, detect_damaged};
pub use tape::Volume;

use unspool_formats::source::Source;
use unspool_formats::{MediumKind, Recognised, Report, Result, View};

/// Opens the volumes of a tape set, which are given in order.
pub fn open(volumes: &[Volume]) -> Result<Recognised> {
    let mut first = volumes[0].mount(None, &Report::default())?;
    let mut views: Vec<Box<dyn View>> = Vec::from_iter(labels::view(volumes, &mut first));
    views.push(Box::new(unlabelled::TapeFiles::new(volumes, !views.is_empty())));
    let sources: Vec<_> = volumes.iter().map(|volume| volume.source.clone()).collect();
    Ok(Source::recognised(&sources, MediumKind::Tape, volumes[0].container, views))
}

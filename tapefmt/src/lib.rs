//! Tapes: the containers that hold their records, the labels and save sets on them, and LTFS.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.

mod container;
mod content;
mod dos11;
mod indexed;
mod labels;
mod ltfs;
pub mod manifest;
mod records;
mod savesets;
mod tape;
mod unlabelled;
mod volume;
mod volumes;
mod write;

pub use container::{Encoder, bid, detect_damaged, for_target as container_for, is_tape_extension};
pub use labels::serial_in;
pub use ltfs::INDEX_FILE;
pub use records::{RecordCutter, RecordLength, RecordShaper};
pub use savesets::FORMATS;
pub use tape::{Item, Record, Tape};
use unspool_core::{OpenedMedium, ReadOptions, Report, Result, View};
pub use volume::Volume;
pub use write::{convert, repair, write};

/// Opens the volumes of a tape set, which are given in order.
pub fn open(volumes: &[Volume], options: &ReadOptions, report: &Report) -> Result<OpenedMedium> {
    let mut first = volumes[0].mount(None, &Report::default())?;
    let mut views: Vec<Box<dyn View>> = match &options.manifest {
        Some(manifest) => vec![manifest::view(manifest, volumes, options, report)?],
        None if ltfs::is_ltfs(&mut first) => ltfs::views(volumes, options, report)?,
        None => Vec::from_iter(
            labels::view(volumes, &mut first).or_else(|| dos11::view(volumes, &mut first)),
        ),
    };
    views.push(Box::new(unlabelled::TapeFiles::new(volumes, !views.is_empty())));
    let mut found = Volume::recognised(volumes, views);
    found.files.extend(options.manifest.clone());
    Ok(found)
}

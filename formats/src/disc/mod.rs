//! Discs: containers that hold sectors, and the file systems on them.

mod apple_double;
mod audit;
mod cd;
mod compare;
mod container;
pub mod fresh;
mod hfs;
mod iso9660;
mod runs;
mod sector;
mod sectors;
mod survey;
mod track;
mod tracks;
mod udf;
mod views;
mod write;

use std::sync::Arc;

pub use container::{DiscImage, is_panic_guarded, sheet_beside};
use sectors::Disc;
pub use sectors::SECTOR;
pub use survey::of_plain;
pub use track::{Session, Track, TrackMode};
use unspool_core::SectorSurvey;
pub use write::{convert, repair, write};

use unspool_core::source::{Source, Stream};
use unspool_core::{
    Code, Container, Error, ErrorKind, MediumKind, OpenedMedium, Place, ReadOptions, Report, Result,
};

/// Whether the start of a plain image shows a file system.
fn has_file_system(head: &mut Stream<'_>) -> bool {
    iso9660::probe(head) || udf::probe(head) || hfs::probe(head)
}

/// The disc in an image, with each track at its true address.
fn load(image: &DiscImage, options: &ReadOptions, report: &Report) -> Result<Disc> {
    let mut layout = image.layout(&options.observer, report)?;
    layout.follow_headers();
    // A track that has no headers may have a file system that says where it is.
    for index in 0..layout.tracks.len() {
        let (disc, start) = (Arc::new(Disc::new(&layout)), layout.tracks[index].start);
        let is_data = layout.tracks[index].mode != TrackMode::Audio;
        if let Some(distance) = is_data
            .then(|| {
                iso9660::displacement(&disc, start).or_else(|| udf::displacement(&disc, start))
            })
            .flatten()
        {
            layout.move_out(index, distance);
        }
    }
    Ok(Disc::new(&layout))
}

/// Opens a disc image.
pub fn open(image: &DiscImage, options: &ReadOptions, report: &Report) -> Result<OpenedMedium> {
    let disc = Arc::new(load(image, options, report)?);
    let found = views::find(&disc, options, report)?;
    // A plain image has nothing but a file system to show that it is a disc.
    if !found.has_file_system
        && image.container() == Container::Iso
        && options.container.is_none()
        && !report.has(Code::DirectoryDamaged)
    {
        return Err(Error::new(ErrorKind::Unrecognised, "it has no sound volume descriptor")
            .at(Place::byte(16 * SECTOR)));
    }
    if let Some(first) = disc
        .tracks
        .first()
        .filter(|first| first.start > 0 && first.mode != TrackMode::Audio && found.has_file_system)
    {
        report.add_finding(
            Code::LaterSession,
            Place::default(),
            format!("The image holds only what starts at sector {}", first.start),
        );
    }
    Ok(OpenedMedium {
        files: image.files(),
        bytes: Some(
            disc.spans.iter().map(|span| span.count.min(span.stored.available()) * SECTOR).sum(),
        ),
        tracks: disc.tracks.clone(),
        lacks_data: image.lacks_data(),
        read_errors: image
            .data_files()
            .chain([image.source()])
            .map(|source| source.read_errors.clone())
            .collect(),
        audit: Some(Box::new(audit::Unclaimed {
            disc,
            is_packet_written: found.is_packet_written,
            sessions: found.sessions.iter().map(|session| session.start).collect(),
        })),
        sessions: found.sessions,
        ..Source::opened_medium(
            std::slice::from_ref(image.source()),
            MediumKind::Disc,
            image.container(),
            found.views,
        )
    })
}

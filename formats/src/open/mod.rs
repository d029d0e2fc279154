//! Opening a disc image as a medium: container, then sectors, then file systems.

mod audit;
mod compare;
mod default_view;
mod listing;
mod partitions;
mod salvage;
mod views;

use std::sync::Arc;

use unspool_core::detect::Bid;
use unspool_core::source::{Source, Stream};
use unspool_core::{
    Code, Container, DISC_SECTOR_BYTES as SECTOR, Error, ErrorKind, MediumKind, OpenedMedium,
    Place, ReadOptions, Report, Result, TrackMode,
};

use crate::cd::{Disc, Recording};
use crate::container::{self, DiscImage, OpenContext};
use crate::fs::{self, FILE_SYSTEMS};
use salvage::Salvage;

/// Returns the bid of the container for a file that holds nothing but sectors, raw or plain.
///
/// This peeks far into `head`, so it is slower than [`container::bid_on_signature`].
pub fn bid_on_sectors(head: &mut Stream<'_>) -> Option<Bid<Container>> {
    container::bid_on_sectors(head, has_file_system)
}

/// Returns whether `head` starts as a plain image of a known file system does.
fn has_file_system(head: &mut Stream<'_>) -> bool {
    fs::bid(head).is_some()
}

/// Reads the disc in `image`, and puts each track at its true address.
pub(crate) fn load(image: &DiscImage, options: &ReadOptions, report: &Report) -> Result<Arc<Disc>> {
    let context = OpenContext { observer: &options.observer, report, has_file_system };
    let mut layout = image.layout(&context)?;
    // A track whose sectors have no headers may have a file system that says where it lies.
    for index in 0..layout.tracks.len() {
        let track = &layout.tracks[index];
        if track.mode == TrackMode::Audio {
            continue;
        }
        let disc = Disc::new(&layout).as_slice();
        let displacement = FILE_SYSTEMS
            .iter()
            .find_map(|file_system| (file_system.displacement)(&disc, track.start));
        if let Some(sectors) = displacement {
            layout.move_out(index, sectors);
        }
    }
    Ok(Disc::new(&layout))
}

/// Opens a disc image.
pub fn open(image: &DiscImage, options: &ReadOptions, report: &Report) -> Result<OpenedMedium> {
    let disc = load(image, options, report)?;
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
    let salvage = Salvage::new(disc.as_slice(), found.block_size, found.system_areas, report);
    Ok(OpenedMedium {
        files: image.files(),
        bytes: Some(disc.held_sector_count() * SECTOR),
        tracks: disc.listed_tracks.clone(),
        image_checks: vec![Box::new(disc.details.checks.clone())],
        lacks_data: image.lacks_data(),
        read_errors: image
            .data_files()
            .chain([image.source()])
            .map(|source| source.read_errors.clone())
            .collect(),
        audit: Some(Box::new(audit::DiscAudit {
            salvage,
            recording: Recording {
                padding: Recording::find_padding(&disc),
                is_packet_written: found.is_packet_written,
                sessions: found.sessions.iter().map(|session| session.start).collect(),
            },
            disc,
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

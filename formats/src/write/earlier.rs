//! Reading the disc to which a session, or a generation of write-once UDF, is to be added.
//!
//! The addition has a new directory tree, which refers to the old files' data where it lies. So the
//! disc is refused if it has anything that the new tree could not describe.

use std::path::{Path, PathBuf};

use unspool_core::source::Source;
use unspool_core::walk::Listing;
use unspool_core::{
    Container, DISC_SECTOR_BYTES, Entry, Error, ErrorKind, Medium, Observer, ReadOptions, Report,
    Result, Track, TrackMode, ViewInfo, WriteFormat, invalid_argument,
};

use crate::container::DiscImage;
use crate::container::cue_writer::BinCuePaths;
use crate::container::sector_writer::{AppendPoint, NewSession, undo_unfinished_session};
use crate::fs::udf;
use crate::fs::write::Tree;
use crate::{cd, open};

/// The sectors between a CD's first two sessions: a lead-out, a lead-in and a pregap.
const FIRST_SESSION_GAP: u64 = 11_400;
/// The sectors between later sessions, whose lead-outs are shorter.
const LATER_SESSION_GAP: u64 = 6900;
/// In a plain image, a session starts at a multiple of this many sectors, as on a DVD or a BD.
const SESSION_ALIGNMENT: u64 = 32;

/// What an addition needs to know about the existing disc.
pub(super) struct EarlierDisc {
    pub label: String,
    /// The block of the newest virtual allocation table, if the disc is write-once UDF.
    pub vat_block: Option<u64>,
    pub append_point: AppendPoint,
}

impl EarlierDisc {
    /// Reads the image `target`, checks that `format` can be added to it, and adds its files to
    /// `tree`. The `observer` is only asked whether the work has been cancelled.
    pub fn read(
        target: &Path,
        container: Container,
        format: WriteFormat,
        tree: &mut Tree,
        observer: &Observer,
    ) -> Result<Self> {
        let report = Report::default();
        let mut options = ReadOptions::default();
        let image = open_image(target, container, &report)?;
        let opened = open::open(&image, &options, &report)?;

        let newest = opened.views[0].info().clone();
        let vat_block = newest.attributes.get("vat_block").and_then(|block| block.parse().ok());
        check_file_system(&newest, vat_block, format, target)?;
        let append_point = find_append_point(&image, &opened.tracks, format, target)?;

        options.view = Some(newest.id);
        let mut sink = Listing(|entry: Entry| {
            observer.check_cancelled()?;
            let sector = first_data_sector(&entry, target)?;
            tree.add(entry, Some(sector));
            Ok(())
        });
        let summary = Medium::new(target, opened, &report, &options)?.walk(&mut sink)?;
        if summary.condition.is_loss() {
            return Err(refusal(target, "it is damaged or cut short; `unspool info` says how"));
        }
        Ok(Self { label: newest.label.unwrap_or_default(), vat_block, append_point })
    }
}

/// Opens the existing image, after tidying up what an interrupted addition has left in its sheet.
fn open_image(target: &Path, container: Container, report: &Report) -> Result<DiscImage> {
    let mut path = target.to_owned();
    if container == Container::Cue {
        let paths = BinCuePaths::for_target(target);
        undo_unfinished_session(&paths)?;
        path = paths.cue;
    }
    DiscImage::new(Source::open(&path, report)?, container, None, report)
}

/// Fails unless the disc's `newest` file system is in `format`, and is one that can be continued.
fn check_file_system(
    newest: &ViewInfo,
    vat_block: Option<u64>,
    format: WriteFormat,
    target: &Path,
) -> Result<()> {
    let is_udf = newest.format == "udf";
    let is_same_family = if format == WriteFormat::Iso9660 {
        matches!(newest.format.as_str(), "rock-ridge" | "joliet" | "iso9660")
    } else {
        is_udf
    };
    let needs_vat = format == WriteFormat::UdfVat;
    if !is_same_family || vat_block.is_some() != needs_vat {
        let message =
            format!("its newest file system is not {format}, so that cannot be added to it");
        return Err(invalid_argument(message).in_file(target));
    }

    let implementation = newest.attributes.get("implementation");
    if is_udf && implementation.is_none_or(|name| name != udf::IMPLEMENTATION) {
        return Err(refusal(target, "another program wrote its UDF"));
    }
    Ok(())
}

/// Decides where an addition in `format` goes, after the existing `tracks`.
fn find_append_point(
    image: &DiscImage,
    tracks: &[Track],
    format: WriteFormat,
    target: &Path,
) -> Result<AppendPoint> {
    let data_file = extendable_file(image, tracks, target)?;
    let last = tracks.last().expect("an image that can be extended has a track");
    let end = last.range().end;

    // A generation of write-once UDF continues the last track.
    if format == WriteFormat::UdfVat {
        return Ok(AppendPoint { data_file, end, start: end, new_session: None });
    }
    let start = match image.container() {
        Container::Cue if last.session == 1 => end + FIRST_SESSION_GAP,
        Container::Cue => end + LATER_SESSION_GAP,
        _ => end.next_multiple_of(SESSION_ALIGNMENT),
    };
    let new_session = NewSession { session: last.session + 1, track: last.number + 1 };
    Ok(AppendPoint { data_file, end, start, new_session: Some(new_session) })
}

/// Returns the one file that holds all `tracks`, if it has sectors like those that will be added.
fn extendable_file(image: &DiscImage, tracks: &[Track], target: &Path) -> Result<PathBuf> {
    let is_bin_cue = image.container() == Container::Cue;
    let files: Vec<_> =
        if is_bin_cue { image.data_files().collect() } else { vec![image.source()] };
    let sector_bytes = if is_bin_cue { cd::RAW_SECTOR_BYTES as u64 } else { DISC_SECTOR_BYTES };

    let starts_at_zero = tracks.first().is_some_and(|first| first.start == 0);
    let is_all_mode1 = tracks.iter().all(|track| {
        track.mode == TrackMode::Mode1
            && u64::from(track.sector_bytes) == sector_bytes
            && !track.subchannel
    });
    if files.len() != 1 || !starts_at_zero || !is_all_mode1 {
        let reason = "it is not one file of Mode 1 sectors from the start of a disc";
        return Err(refusal(target, reason));
    }

    let file = files[0];
    if file.is_forward_only() || !file.length().is_multiple_of(sector_bytes) {
        return Err(refusal(target, "it is compressed, or ends inside a sector"));
    }
    Ok(file.path().to_owned())
}

/// Returns the sector at which the data of an existing entry starts, or 0 if it has no data.
///
/// This fails for a device, and for data that does not lie in one piece from the start of a sector.
fn first_data_sector(entry: &Entry, target: &Path) -> Result<u64> {
    if !entry.attributes.contains_key("device") {
        let Some(location) = entry.data_location else { return Ok(0) };
        if entry.size == 0 {
            return Ok(0);
        }
        if let Some(address) = location.address
            && address.is_multiple_of(DISC_SECTOR_BYTES)
            && location.length == entry.size
        {
            return Ok(address / DISC_SECTOR_BYTES);
        }
    }
    let reason =
        format!("{:?} is stored in a way that a new session could not refer to", entry.path);
    Err(refusal(target, &reason))
}

/// Makes the error for a disc that would lose something if it were added to.
fn refusal(target: &Path, reason: &str) -> Error {
    Error::new(ErrorKind::WouldLose, format!("nothing can be added to it: {reason}"))
        .in_file(target)
}
